within ORC.Components;
model Pipe "The pressure drop of a pipe, as a power of its flow"
  extends Interfaces.TwoPort;

  parameter Units.MassFlow flow_nominal(min=0) "Reference flow";
  parameter Units.Pressure dp_nominal(min=0) "Reference pressure drop";
  parameter Real factor(unit="1", min=0) "Pressure drop at flow_nominal over dp_nominal";
  parameter Real exponent(unit="1", min=0) "The pressure drop scales with this power of the flow";

  Units.Pressure dp = inlet.p - outlet.p "Pressure drop";
  Units.MassFlow m_flow "Flow from inlet to outlet";
protected
  constant Real linear_below(unit="1") = 2e-3 "Below this share of the nominal drop the law turns linear";
  Real share(unit="1") = dp/(factor*dp_nominal) "Pressure drop over that at flow_nominal";
equation
  m_flow = flow_nominal*share*(share^2 + linear_below^2)^((1/exponent - 1)/2);
  inlet.m_flow = m_flow;
  outlet.m_flow = -m_flow;
  inlet.h_outflow = inStream(outlet.h_outflow);
  outlet.h_outflow = inStream(inlet.h_outflow);

  annotation (
    Icon(graphics={
      Rectangle(extent={{-90, -25}, {90, 25}}, fillColor={0, 127, 255},
        fillPattern=FillPattern.HorizontalCylinder)}),
    Documentation(info="<html>
<p>dp = factor dp_nominal (m_flow/flow_nominal)<sup>exponent</sup>, which is eq. 1 of Pili et al. Adiabatic,
stores nothing, and passes flow in both directions. The law does not depend on density.</p>
</html>"));
end Pipe;
