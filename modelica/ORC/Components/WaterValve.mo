within ORC.Components;
model WaterValve "A motorised valve on a water main, which feeds two branches"
  parameter Units.MassFlow flow_open(min=0) "Flow through the open valve";
  parameter Real lag(unit="s", min=0) "Time constant of the motor";
  parameter Units.Fraction branch_share(min=0, max=1) "Share of the flow that takes the branch";
  parameter Units.Fraction position_start(min=0, max=1) "Start position";

  Interfaces.RealInput opening(unit="1") "Demanded position: 0 shut, 1 open"
    annotation (Placement(transformation(extent={{-130, -15}, {-100, 15}})));
  Interfaces.RealOutput main_flow(unit="kg/s") "Flow that does not take the branch"
    annotation (Placement(transformation(extent={{100, -55}, {130, -25}})));
  Interfaces.RealOutput branch_flow(unit="kg/s") "Flow through the branch"
    annotation (Placement(transformation(extent={{100, 25}, {130, 55}})));

  Units.Fraction position(start=position_start, fixed=true) "Position";
  Units.MassFlow m_flow "Flow through the valve";
equation
  lag*der(position) = opening - position;
  m_flow = flow_open*max(position, 0);
  branch_flow = branch_share*m_flow;
  main_flow = m_flow - branch_flow;

  annotation (
    Icon(graphics={
      Polygon(points={{-100, 50}, {100, -50}, {100, 50}, {-100, -50}}, fillColor={255, 255, 255},
        fillPattern=FillPattern.Solid),
      Text(extent={{-150, -60}, {150, -100}}, textString="%name", textColor={0, 0, 255})}),
    Documentation(info="<html>
<p>The main's pressure is constant, and the installed characteristic is linear.</p>
</html>"));
end WaterValve;
