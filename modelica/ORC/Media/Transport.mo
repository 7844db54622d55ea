within ORC.Media;
record Transport "What a heat transfer correlation needs to know of one phase"
  Real viscosity(unit="Pa.s", nominal=1e-4) "Dynamic viscosity";
  Real conductivity(unit="W/(m.K)", nominal=0.1) "Thermal conductivity";
  Real prandtl(unit="1") "Prandtl number";
end Transport;
