within ORC.Components;
model Line "The pressure drop of a line: a linear and a quadratic term"
  extends Interfaces.TwoPort;

  parameter Real linear(unit="Pa.s/kg", min=0) "Pressure drop per unit of flow; above zero";
  parameter Real quadratic(unit="Pa.s2/kg2", min=0) = 0 "Pressure drop per square of flow";

  Units.Pressure dp = inlet.p - outlet.p "Pressure drop";
  Units.MassFlow m_flow "Flow from inlet to outlet";
equation
  // dp = linear*m_flow + quadratic*m_flow*|m_flow|, solved for the flow
  m_flow = 2*dp/(linear + sqrt(linear^2 + 4*quadratic*abs(dp)));
  inlet.m_flow = m_flow;
  outlet.m_flow = -m_flow;
  inlet.h_outflow = inStream(outlet.h_outflow);
  outlet.h_outflow = inStream(inlet.h_outflow);

  annotation (
    Icon(graphics={
      Line(points={{-90, 0}, {90, 0}}, color={0, 127, 255}),
      Line(points={{-60, 50}, {0, 10}, {60, 50}}, smooth=Smooth.Bezier, thickness=0.5),
      Line(points={{-60, -50}, {0, -10}, {60, -50}}, smooth=Smooth.Bezier, thickness=0.5)}),
    Documentation(info="<html>
<p>Adiabatic, stores nothing, and passes flow in both directions. The coefficients hold for the density at
which they were measured.</p>
</html>"));
end Line;
