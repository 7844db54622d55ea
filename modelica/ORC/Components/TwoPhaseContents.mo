within ORC.Components;
record TwoPhaseContents "Means over a two-phase zone, and their derivatives by pressure and by exit quality"
  Units.Density rho "Mean density";
  Real drho_dp(unit="s2/m2") "Derivative of rho by pressure";
  Real drho_dx(unit="kg/m3") "Derivative of rho by exit quality";
  Real rho_h(unit="J/m3") "Mean of density times enthalpy";
  Real drho_h_dp(unit="1") "Derivative of rho_h by pressure";
  Real drho_h_dx(unit="J/m3") "Derivative of rho_h by exit quality";
end TwoPhaseContents;
