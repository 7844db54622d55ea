within ORC.Correlations;
partial function partialTwoPhase "The arguments of a correlation for boiling or condensation"
  input Real G(unit="kg/(m2.s)") "Mass flux";
  input Real diameter(unit="m") "Hydraulic diameter";
  input Real angle(unit="deg") "Chevron angle";
  input Units.TemperatureDifference difference "Between wall and fluid; above zero";
  input Mixture mixture;
  input Media.Transport liquid;
  input Media.Transport vapour;
  output Transfer transfer;
end partialTwoPhase;
