within ORC.Media;
record Saturation "Properties of the saturated phases at one pressure, and their slopes along the line"
  Units.Temperature T "Saturation temperature";
  Units.Enthalpy h_liquid "Enthalpy of the liquid";
  Units.Enthalpy h_vapour "Enthalpy of the vapour";
  Units.Density rho_liquid "Density of the liquid";
  Units.Density rho_vapour "Density of the vapour";
  Real dh_liquid(unit="m3/kg") "Derivative of h_liquid by pressure";
  Real dh_vapour(unit="m3/kg") "Derivative of h_vapour by pressure";
  Real drho_liquid(unit="s2/m2", nominal=1e-4) "Derivative of rho_liquid by pressure";
  Real drho_vapour(unit="s2/m2", nominal=1e-4) "Derivative of rho_vapour by pressure";
end Saturation;
