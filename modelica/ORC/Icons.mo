within ORC;
package Icons "Icons that several classes share"
  partial package Package "Icon of a package"
    annotation (Icon(graphics={
      Rectangle(extent={{-100, -100}, {100, 100}}, radius=25, lineColor={128, 128, 128},
        fillColor={245, 245, 245}, fillPattern=FillPattern.Solid)}));
  end Package;

  partial model Plant "Icon of a model that is ready to export"
    annotation (Icon(graphics={
      Rectangle(extent={{-100, -100}, {100, 100}}, fillColor={255, 255, 255},
        fillPattern=FillPattern.Solid),
      Line(points={{-80, -70}, {-40, 30}, {0, 60}, {30, 40}, {50, -70}}, color={128, 128, 128},
        smooth=Smooth.Bezier),
      Line(points={{-70, -45}, {-45, 15}, {35, 15}, {60, 50}, {70, -10}, {45, -45}, {-70, -45}},
        color={191, 0, 0}, thickness=0.5),
      Text(extent={{-150, 150}, {150, 110}}, textString="%name", textColor={0, 0, 255})}));
  end Plant;

  partial model Exchanger "Icon of a counterflow heat exchanger"
    annotation (Icon(graphics={
      Rectangle(extent={{-100, -60}, {100, 60}}, fillColor={255, 255, 255},
        fillPattern=FillPattern.Solid),
      Rectangle(extent={{-100, -5}, {100, 5}}, fillColor={135, 135, 135},
        fillPattern=FillPattern.Solid),
      Line(points={{-80, -40}, {80, -40}, {60, -30}}, color={0, 127, 255}, thickness=0.5),
      Line(points={{80, 40}, {-80, 40}, {-60, 30}}, color={191, 0, 0}, thickness=0.5),
      Text(extent={{-150, -70}, {150, -110}}, textString="%name", textColor={0, 0, 255})}));
  end Exchanger;
end Icons;
