within ORC.Correlations;
record Mixture "What the two-phase correlations need to know of the fluid"
  Units.Fraction quality "Mass share of the vapour; above zero";
  Units.Density rho_liquid "Density of the liquid";
  Units.Density rho_vapour "Density of the vapour";
  Units.Enthalpy latent_heat "Heat of evaporation";
  Real surface_tension(unit="N/m", nominal=0.01) "Surface tension";
  Real reduced_pressure(unit="1") "Pressure over the critical pressure";
end Mixture;
