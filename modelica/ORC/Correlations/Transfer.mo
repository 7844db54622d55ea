within ORC.Correlations;
record Transfer "What a correlation gives"
  Units.HeatTransferCoefficient alpha "Heat transfer coefficient";
  Real gradient(unit="Pa/m", nominal=1e4) "Pressure lost to friction per length of plate";
end Transfer;
