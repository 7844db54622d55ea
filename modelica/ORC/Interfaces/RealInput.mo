within ORC.Interfaces;
connector RealInput = input Real "An input signal" annotation (
  Icon(graphics={Polygon(points={{-100, 100}, {100, 0}, {-100, -100}}, lineColor={0, 0, 127},
    fillColor={0, 0, 127}, fillPattern=FillPattern.Solid)}),
  Diagram(graphics={
    Polygon(points={{0, 50}, {100, 0}, {0, -50}}, lineColor={0, 0, 127}, fillColor={0, 0, 127},
      fillPattern=FillPattern.Solid),
    Text(extent={{-300, 110}, {100, 60}}, textString="%name", textColor={0, 0, 127})}));
