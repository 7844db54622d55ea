within ORC.Interfaces;
connector FluidPort "Working fluid, in either direction"
  Units.Pressure p "Pressure";
  flow Units.MassFlow m_flow "Flow into the component";
  stream Units.Enthalpy h_outflow "Enthalpy of fluid that leaves the component here";

  annotation (
    Icon(graphics={Ellipse(extent={{-100, -100}, {100, 100}}, lineColor={0, 127, 255},
      fillColor={0, 127, 255}, fillPattern=FillPattern.Solid)}),
    Diagram(graphics={Ellipse(extent={{-40, -40}, {40, 40}}, lineColor={0, 127, 255},
      fillColor={0, 127, 255}, fillPattern=FillPattern.Solid)}));
end FluidPort;
