within ORC.Components;
model Drain "A condensate line with a check valve, which passes far less vapour than liquid"
  extends Interfaces.TwoPort;

  parameter Real resistance(unit="Pa.s/kg", min=0)
    "Pressure drop per unit of flow at density_nominal; above zero";
  parameter Units.Density density_nominal(min=0) "Density at which resistance holds";

  Media.State upstream "Properties at the inlet";
  Units.MassFlow m_flow "Flow from inlet to outlet";
equation
  upstream = Medium.properties(inlet.p, inStream(inlet.h_outflow));
  m_flow = Numerics.ramp(inlet.p - outlet.p, Numerics.check_valve_band)/resistance
    *sqrt(upstream.rho/density_nominal);
  inlet.m_flow = m_flow;
  outlet.m_flow = -m_flow;
  inlet.h_outflow = inStream(outlet.h_outflow);
  outlet.h_outflow = inStream(inlet.h_outflow);

  annotation (
    Icon(graphics={
      Line(points={{-90, 0}, {90, 0}}, color={0, 127, 255}),
      Polygon(points={{-50, 50}, {50, 0}, {-50, -50}}, fillColor={255, 255, 255},
        fillPattern=FillPattern.Solid),
      Line(points={{50, 50}, {50, -50}}, thickness=0.5)}),
    Documentation(info="<html>
<p>Adiabatic, and stores nothing. The flow scales with the root of the density, as through an orifice. That
seals a condenser whose liquid has run out: the vapour that still passes warms the receiver.</p>
</html>"));
end Drain;
