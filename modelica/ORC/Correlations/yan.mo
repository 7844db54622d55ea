within ORC.Correlations;
function yan "Condensation, after Yan, Lio and Lin (1999)"
  extends partialTwoPhase;
protected
  Real x = mixture.quality;
  Real v = x/mixture.rho_vapour + (1 - x)/mixture.rho_liquid;
  Real Re = G*diameter/liquid.viscosity;
  Real Re_equivalent = Re*(1 - x + x*sqrt(mixture.rho_liquid/mixture.rho_vapour));
  Real alpha = liquid.conductivity/diameter*4.118*Re_equivalent^0.4*liquid.prandtl^(1/3);
  Real Bo = alpha*difference/(G*mixture.latent_heat);
algorithm
  transfer.alpha := alpha;
  transfer.gradient := 2*G*G*v/diameter
    *94.75*Re_equivalent^(-0.0467)*Re^(-0.4)*sqrt(Bo)*mixture.reduced_pressure^0.8;

  annotation (Documentation(info="<html>
<p>Yan, Lio and Lin (1999), <em>Condensation heat transfer and pressure drop of refrigerant R-134a in a plate
heat exchanger</em>. It was measured on one plate, and does not depend on the chevron angle.</p>
</html>"));
end yan;
