within ORC.Media;
partial package PartialTransport "Transport properties of a working fluid's liquid and vapour"
  extends PartialLiquidTransport;

  constant Units.Pressure p_critical "Critical pressure";
  constant Units.Density rho_max "Highest density of the vapour fits";
  constant Real vapour_viscosity_fit[:, :] "Pa s, over t and r";
  constant Real vapour_conductivity_fit[:, :] "W/(m K), over t and r";
  constant Real vapour_prandtl_fit[:, :] "Over t and r";
  constant Real tension_scale(unit="N/m") "Surface tension is tension_scale (1 - T/tension_end)^tension_exponent";
  constant Units.Temperature tension_end "Temperature at which the surface tension vanishes";
  constant Real tension_exponent(unit="1") "Exponent of the surface tension";

  function vapour "The vapour at a temperature and a density"
    input Units.Temperature T;
    input Units.Density rho;
    output Transport phase;
  protected
    Real t = temperatureCoordinate(T);
    Real r = min(2*rho/rho_max - 1, 1);
  algorithm
    phase.viscosity := Numerics.surface(vapour_viscosity_fit, t, r);
    phase.conductivity := Numerics.surface(vapour_conductivity_fit, t, r);
    phase.prandtl := Numerics.surface(vapour_prandtl_fit, t, r);
  end vapour;

  function surfaceTension "Surface tension at a saturation temperature"
    input Units.Temperature T;
    output Real sigma(unit="N/m");
  algorithm
    sigma := tension_scale*(1 - min(T, T_max)/tension_end)^tension_exponent;
  end surfaceTension;

  annotation (Documentation(info="<html>
<p>Kept apart from <a href=\"modelica://ORC.Media.PartialFluid\">PartialFluid</a>, because only exchangers
with correlations need these properties, and they are not known for every fluid.</p>
</html>"));
end PartialTransport;
