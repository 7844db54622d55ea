within ORC.Correlations;
function nearerPhase "Martin's correlation for the liquid below a quality of 0.5, and for the vapour above"
  input Real G(unit="kg/(m2.s)") "Mass flux";
  input Real diameter(unit="m") "Hydraulic diameter";
  input Real angle(unit="deg") "Chevron angle";
  input Units.Fraction quality;
  input Units.Density rho_liquid;
  input Units.Density rho_vapour;
  input Media.Transport liquid;
  input Media.Transport vapour;
  output Transfer transfer;
protected
  Media.Transport phase;
algorithm
  // The jump does no harm: in the middle of the dome a single phase has no weight.
  phase.viscosity := if quality < 0.5 then liquid.viscosity else vapour.viscosity;
  phase.conductivity := if quality < 0.5 then liquid.conductivity else vapour.conductivity;
  phase.prandtl := if quality < 0.5 then liquid.prandtl else vapour.prandtl;
  transfer := martin(G, diameter, angle, if quality < 0.5 then rho_liquid else rho_vapour, phase);
end nearerPhase;
