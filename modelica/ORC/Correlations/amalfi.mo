within ORC.Correlations;
function amalfi "Flow boiling, after Amalfi, Vakili-Farahani and Thome (2016)"
  extends partialTwoPhase;
protected
  Real v = mixture.quality/mixture.rho_vapour + (1 - mixture.quality)/mixture.rho_liquid;
  Real bond = (mixture.rho_liquid - mixture.rho_vapour)*9.80665*diameter*diameter/mixture.surface_tension;
  // Each group is held as its logarithm, so that a product of powers is a sum.
  Real beta = log(angle/70);
  Real Bd = log(bond);
  Real We = log(G*G*diameter*v/mixture.surface_tension);
  Real Re_liquid = log(G*diameter/liquid.viscosity);
  Real Re_vapour = log(G*mixture.quality*diameter/vapour.viscosity);
  Real densities = log(mixture.rho_liquid/mixture.rho_vapour);
  Real Bo_per_Nu = log(liquid.conductivity/diameter*difference/(G*mixture.latent_heat));
  Real Nu_narrow, Nu_wide;
algorithm
  Nu_narrow := (log(982) + 1.101*beta + 0.315*We - 0.224*densities + 0.320*Bo_per_Nu)/(1 - 0.320);
  Nu_wide := (log(18.495) + 0.248*beta + 0.135*Re_vapour + 0.351*Re_liquid - 0.223*densities + 0.235*Bd
    + 0.198*Bo_per_Nu)/(1 - 0.198);
  transfer.alpha := liquid.conductivity/diameter
    *exp(Nu_narrow + (Nu_wide - Nu_narrow)*Numerics.step(bond - 4, 0.2));
  transfer.gradient := 2*G*G*v/diameter
    *(2.125*exp(9.993*beta) + 0.955)*15.698*exp(-0.475*We + 0.255*Bd - 0.571*densities);

  annotation (Documentation(info="<html>
<p>Amalfi, Vakili-Farahani and Thome (2016), <em>Flow boiling and frictional pressure gradients in plate heat
exchangers. Part 2</em>.</p>
<p>The Nusselt number grows with a power n of the boiling number, which holds the heat flux, which is the
coefficient times <code>difference</code>. Solving for the coefficient gives the divisors 1 - n. The jump
between the laws for narrow and wide channels at a Bond number of 4 is blended from 3.8 to 4.2.</p>
</html>"));
end amalfi;
