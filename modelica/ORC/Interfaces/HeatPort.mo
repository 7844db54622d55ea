within ORC.Interfaces;
connector HeatPort "The surface of one cell"
  Units.Temperature T "Surface temperature";
  flow Units.Power Q_flow "Heat flow into the component";

  annotation (
    Icon(graphics={Rectangle(extent={{-100, -100}, {100, 100}}, lineColor={191, 0, 0},
      fillColor={191, 0, 0}, fillPattern=FillPattern.Solid)}),
    Diagram(graphics={Rectangle(extent={{-40, -40}, {40, 40}}, lineColor={191, 0, 0},
      fillColor={191, 0, 0}, fillPattern=FillPattern.Solid)}));
end HeatPort;
