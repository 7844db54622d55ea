within ORC.Components;
partial model PartialSecondaryChannel "The balances of the oil or water side of an exchanger"
  parameter Integer cells(min=2) = 20 "Number of equal cells";
  parameter Units.Volume volume "Liquid volume";
  parameter Units.Area area "Heat transfer area";
  parameter Units.Density density(min=0) "Density of the liquid";
  parameter Units.HeatCapacity heat_capacity "Specific heat capacity of the liquid";
  parameter Units.Temperature T_start[:] "Start temperatures along the channel, for any number of cells";

  Interfaces.RealInput inlet_temperature(unit="K") "Temperature of the entering liquid"
    annotation (Placement(transformation(extent={{-130, 10}, {-100, 40}})));
  Interfaces.RealInput m_flow(unit="kg/s") "Flow of the liquid"
    annotation (Placement(transformation(extent={{-130, -40}, {-100, -10}})));
  Interfaces.HeatPort surface[cells]
    annotation (Placement(transformation(extent={{-10, 40}, {10, 60}})));

  Units.Temperature T[cells](start=Numerics.resample(T_start, cells),
    each fixed=true) "Temperature in each cell";
  Units.Temperature outlet_temperature = T[cells] "Temperature of the leaving liquid";
protected
  Units.Temperature T_upstream[cells] "Temperature of the liquid that enters each cell";
  Units.HeatTransferCoefficient alpha[cells] "Heat transfer coefficient in each cell";
equation
  assert(noEvent(m_flow >= 0), getInstanceName() + ": the flow is negative, " + String(m_flow) + " kg/s");

  T_upstream[1] = inlet_temperature;
  for i in 2:cells loop
    T_upstream[i] = T[i - 1];
  end for;
  for i in 1:cells loop
    surface[i].Q_flow = alpha[i]*area/cells*(surface[i].T - T[i]);
    density*volume/cells*heat_capacity*der(T[i])
      = m_flow*heat_capacity*(T_upstream[i] - T[i]) + surface[i].Q_flow;
  end for;

  annotation (
    Icon(graphics={
      Rectangle(extent={{-100, -40}, {100, 40}}, fillColor={255, 200, 170}, fillPattern=FillPattern.Solid),
      Line(points={{-30, -40}, {-30, 40}}, pattern=LinePattern.Dash),
      Line(points={{30, -40}, {30, 40}}, pattern=LinePattern.Dash),
      Text(extent={{-150, -50}, {150, -90}}, textString="%name", textColor={0, 0, 255})}),
    Documentation(info="<html>
<p>An incompressible liquid of constant density and heat capacity, which stores heat in each cell. Its flow is
imposed, and may stop but not reverse. A channel that extends this one gives <code>alpha</code>.</p>
</html>"));
end PartialSecondaryChannel;
