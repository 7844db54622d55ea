within ORC.Components;
model Generator "An induction generator behind a four-quadrant inverter"
  parameter Units.Speed speed_rated(min=0) "Rated speed";
  parameter Units.Torque torque_rated(min=0) "Rated torque";
  parameter Units.Power no_load_loss(min=0) "Iron and windage loss at rated speed";
  parameter Units.Power load_loss(min=0) "Copper loss at rated torque";
  parameter Units.Power inverter_idle_loss(min=0) "Loss of the inverter without load";
  parameter Units.Fraction inverter_loss_share(min=0, max=1) "Loss of the inverter per power passed";

  Interfaces.RealInput speed(unit="rev/min") "Shaft speed"
    annotation (Placement(transformation(extent={{-130, 25}, {-100, 55}})));
  Interfaces.RealInput torque(unit="N.m") "Torque that drives the generator"
    annotation (Placement(transformation(extent={{-130, -55}, {-100, -25}})));

  Units.Power shaft_power = torque*speed*Numerics.pi/30 "Mechanical power";
  Units.Power terminal_power "Electric power from generator to inverter";
  Units.Power power "Electric power to the grid; negative when motoring";
  Units.Power heat_lost = shaft_power - power "Heat lost to the surroundings";
equation
  terminal_power = shaft_power - no_load_loss*speed/speed_rated - load_loss*(torque/torque_rated)^2;
  power = terminal_power - inverter_idle_loss - inverter_loss_share*abs(terminal_power);

  annotation (
    Icon(graphics={
      Ellipse(extent={{-100, -100}, {100, 100}}, fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Text(extent={{-60, 60}, {60, -60}}, textString="G"),
      Text(extent={{-150, -110}, {150, -150}}, textString="%name", textColor={0, 0, 255})}),
    Documentation(info="<html>
<p>The losses are written as powers, not as efficiencies, so that they hold down to zero load and when the
grid drives the shaft. The inverter holds the speed exactly.</p>
</html>"));
end Generator;
