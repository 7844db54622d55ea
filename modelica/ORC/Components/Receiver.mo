within ORC.Components;
model Receiver "A liquid receiver in phase equilibrium, with non-condensable gas"
  extends Interfaces.TwoPort;

  parameter Units.Volume volume "Volume of the vessel";
  parameter Units.Pressure gas_pressure(min=0) = 0 "Partial pressure of non-condensable gas";
  parameter Units.Fraction level_start(min=0, max=1) "Start share of the volume that is liquid";
  parameter Units.Pressure p_start "Start partial pressure of the vapour";

  Units.Pressure p(start=p_start, fixed=true) "Partial pressure of the vapour";
  Units.Fraction level(start=level_start, fixed=true) "Share of the volume that is liquid";
  Media.Saturation sat "The two phases";
  Units.Mass mass "Fluid held";
protected
  constant Units.Fraction port_height = 0.02 "Level at the centre of both ports";
  Units.Power enthalpy_inflow "Net flow of enthalpy through both ports";
equation
  sat = Medium.saturation(p);
  inlet.p = p + gas_pressure;
  outlet.p = p + gas_pressure;
  outlet.h_outflow = sat.h_vapour
    + (sat.h_liquid - sat.h_vapour)*Numerics.step(level - port_height, port_height/2);
  inlet.h_outflow = outlet.h_outflow;
  enthalpy_inflow = inlet.m_flow*inlet.h_outflow + outlet.m_flow*outlet.h_outflow
    + Numerics.ramp(inlet.m_flow, Numerics.reversal_band)*(inStream(inlet.h_outflow) - inlet.h_outflow)
    + Numerics.ramp(outlet.m_flow, Numerics.reversal_band)*(inStream(outlet.h_outflow) - outlet.h_outflow);

  mass = volume*(level*sat.rho_liquid + (1 - level)*sat.rho_vapour);
  volume*((sat.rho_liquid - sat.rho_vapour)*der(level)
    + (level*sat.drho_liquid + (1 - level)*sat.drho_vapour)*der(p)) = inlet.m_flow + outlet.m_flow;
  volume*((sat.rho_liquid*sat.h_liquid - sat.rho_vapour*sat.h_vapour)*der(level)
    + (level*(sat.drho_liquid*sat.h_liquid + sat.rho_liquid*sat.dh_liquid)
      + (1 - level)*(sat.drho_vapour*sat.h_vapour + sat.rho_vapour*sat.dh_vapour) - 1)*der(p))
    = enthalpy_inflow;

  assert(noEvent(level > 0 and level < 1),
    getInstanceName() + ": the level is " + String(level) + ", so the vessel is empty or full");

  annotation (
    Icon(graphics={
      Rectangle(extent={{-90, -80}, {90, 80}}, radius=20, fillColor={255, 255, 255},
        fillPattern=FillPattern.Solid),
      Rectangle(extent={{-90, -80}, {90, 10}}, radius=20, fillColor={0, 127, 255},
        fillPattern=FillPattern.Solid)}),
    Documentation(info="<html>
<p>Saturated liquid under saturated vapour, at one temperature, in an adiabatic vessel. The two balances are
those of mass and internal energy, expanded in the states <code>level</code> and <code>p</code>.</p>
<p>The gas adds a constant partial pressure, so the liquid leaves subcooled. Both ports are at the
bottom: a receiver that runs low passes vapour, and a centrifugal pump behind it loses its head. An inlet at
the top would return vapour at the total pressure, compressed by the gas at no cost, and so cool the receiver
below the coolant.</p>
</html>"));
end Receiver;
