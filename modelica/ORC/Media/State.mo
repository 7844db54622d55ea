within ORC.Media;
record State "Properties at one pressure and enthalpy"
  Units.Temperature T "Temperature";
  Units.Density rho "Density";
  Real drho_dp(unit="s2/m2", nominal=1e-4) "Derivative of density by pressure, at constant enthalpy";
  Real drho_dh(unit="kg.s2/m5", nominal=1e-3) "Derivative of density by enthalpy, at constant pressure";
  Units.Fraction quality "(h - h_liquid)/(h_vapour - h_liquid): below 0 subcooled, above 1 superheated";
end State;
