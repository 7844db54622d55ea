within ORC.Plants;
model ExhaustExpander "The 100 kW R245fa plant on exhaust gas, with the variable-speed expander of Li et al."
  extends ExhaustCycle(rest(
    evaporator_p=1999999.96,
    evaporator_h=509356.56,
    evaporator_first=0.54727774,
    evaporator_last=0.0719193445,
    evaporator_wall_T={371.034749, 401.457062, 427.965451},
    evaporator_gas_T={364.412473, 407.852503, 445.25794},
    condenser_p=259473.103,
    condenser_h=246793.7,
    condenser_first=0.169389207,
    condenser_last=0.049137316,
    condenser_wall_T={309.998441, 310.740786, 303.751057},
    receiver_p=214682.02));

  Interfaces.RealInput expander_speed(unit="rev/min", start=2000, min=0, max=3000) "Speed of the expander"
    annotation (Placement(transformation(extent={{-200, 130}, {-180, 150}})));

  Components.ScrewExpander expander(
    redeclare package Medium = Medium,
    intake_volume=0.0008850546 "[fitted] Volume closed off at the inlet per revolution",
    volume_ratio=6 "[assumed] Built-in volume ratio",
    supply_area=1e-3 "[assumed] Effective area of the supply port",
    leakage_area=2.5e-5 "[assumed] Effective area of all leaks",
    friction_torque=15 "[assumed] Friction torque that does not depend on load",
    friction_share=0.05 "[assumed] Share of the internal torque lost to friction",
    ambient_conductance=15 "[assumed] Conductance from the fluid to the surroundings",
    ambient_temperature=293.15 "[assumed] Temperature of the surroundings",
    generator(
      speed_rated=2000 "[assumed] Rated speed",
      torque_rated=520 "[assumed] Rated torque",
      no_load_loss=1500 "[assumed] Iron and windage loss at rated speed",
      load_loss=2500 "[assumed] Copper loss at rated torque",
      inverter_idle_loss=300 "[assumed] Loss of the inverter without load",
      inverter_loss_share=0.02 "[assumed] Loss of the inverter per power passed"))
    annotation (Placement(transformation(extent={{60, 50}, {100, 90}})));
equation
  expander_power = expander.power;
  heat_lost = expander.heat_lost + pump.heat_lost + fan_power;
  h_expanded = expander.outlet.h_outflow;

  connect(evaporator.outlet, expander.inlet)
    annotation (Line(points={{-20, 70}, {60, 70}}, color={0, 127, 255}));
  connect(expander.outlet, condenser.inlet)
    annotation (Line(points={{100, 70}, {130, 70}, {130, -70}, {80, -70}}, color={0, 127, 255}));
  connect(expander_speed, expander.speed)
    annotation (Line(points={{-190, 140}, {80, 140}, {80, 89}}, color={0, 0, 127}));

  annotation (
    Diagram(coordinateSystem(extent={{-180, -140}, {160, 160}})),
    experiment(StopTime=600, Tolerance=1e-6),
    Documentation(info="<html>
<p>The <a href=\"modelica://ORC.Plants.ExhaustCycle\">ExhaustCycle</a> as it follows its heat source. Li et al.
(2020), <em>Economic Model Predictive Control of Organic Rankine Cycle Based Waste Heat Energy Conversion
Systems</em>, give the ranges of both speeds, but neither the machine nor a nominal point. Here it is a screw
expander, sized to hold 2 MPa at 2000 rev/min, where the plant starts at rest.</p>
</html>"));
end ExhaustExpander;
