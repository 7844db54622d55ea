within ORC.Plants;
model ExhaustTurbine "The 100 kW R245fa plant on exhaust gas of Zhang et al., with a throttle and a turbine"
  extends ExhaustCycle(rest(
    evaporator_p=1999999.9,
    evaporator_h=509401.711,
    evaporator_first=0.546980328,
    evaporator_last=0.0720989552,
    evaporator_wall_T={371.08335, 401.454101, 427.969875},
    evaporator_gas_T={364.478318, 407.843244, 445.243627},
    condenser_p=260584.963,
    condenser_h=246997.602,
    condenser_first=0.175223205,
    condenser_last=0.0485233837,
    condenser_wall_T={310.435964, 310.850268, 303.835343},
    receiver_p=215793.34));

  Interfaces.RealInput throttle(unit="1", start=0.88, min=0, max=1) "Opening of the throttle valve"
    annotation (Placement(transformation(extent={{-200, 130}, {-180, 150}})));

  Components.ThrottledTurbine turbine(
    redeclare package Medium = Medium,
    nozzle_area=0.0002547913 "[fitted] Effective area in Stodola's cone law",
    efficiency=0.8 "[assumed] Isentropic efficiency",
    generator_efficiency=0.96 "[assumed] Electric over shaft power",
    valve_time=0.5 "[assumed] Time constant of the valve's drive and the chest",
    opening_start=0.88 "[published] Opening at the nominal point")
    annotation (Placement(transformation(extent={{60, 50}, {100, 90}})));
equation
  expander_power = turbine.power;
  heat_lost = turbine.heat_lost + pump.heat_lost + fan_power;
  h_expanded = turbine.outlet.h_outflow;

  connect(evaporator.outlet, turbine.inlet)
    annotation (Line(points={{-20, 70}, {60, 70}}, color={0, 127, 255}));
  connect(turbine.outlet, condenser.inlet)
    annotation (Line(points={{100, 70}, {130, 70}, {130, -70}, {80, -70}}, color={0, 127, 255}));
  connect(throttle, turbine.throttle)
    annotation (Line(points={{-190, 140}, {80, 140}, {80, 89}}, color={0, 0, 127}));

  annotation (
    Diagram(coordinateSystem(extent={{-180, -140}, {160, 160}})),
    experiment(StopTime=600, Tolerance=1e-6),
    Documentation(info="<html>
<p>The <a href=\"modelica://ORC.Plants.ExhaustCycle\">ExhaustCycle</a> as it follows an electric load. It starts
at rest at the published point: 100 kW, 2 MPa and 137.6 &deg;C, with the throttle at 0.88, the pump at
2850 rev/min and the gas at 4.06 m/s.</p>
</html>"));
end ExhaustTurbine;
