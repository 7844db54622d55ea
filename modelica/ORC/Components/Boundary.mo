within ORC.Components;
model Boundary "An endless reservoir at a given pressure and enthalpy"
  Interfaces.RealInput p(unit="Pa") "Pressure"
    annotation (Placement(transformation(extent={{-130, 25}, {-100, 55}})));
  Interfaces.RealInput h(unit="J/kg") "Enthalpy of the fluid that it delivers"
    annotation (Placement(transformation(extent={{-130, -55}, {-100, -25}})));
  Interfaces.FluidPort port annotation (Placement(transformation(extent={{90, -10}, {110, 10}})));
equation
  port.p = p;
  port.h_outflow = h;

  annotation (
    Icon(graphics={
      Ellipse(extent={{-100, -100}, {100, 100}}, fillColor={0, 127, 255}, fillPattern=FillPattern.Sphere),
      Text(extent={{-150, -110}, {150, -150}}, textString="%name", textColor={0, 0, 255})}),
    Documentation(info="<html><p>Ends an open circuit, as on a test bench.</p></html>"));
end Boundary;
