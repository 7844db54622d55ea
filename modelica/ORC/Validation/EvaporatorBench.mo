within ORC.Validation;
model EvaporatorBench "ExhaustTurbine beside a finite-volume twin of its moving-boundary evaporator"
  extends Plants.ExhaustTurbine;

  parameter Integer cells(min=2) = 40 "Number of cells in the twin";

  output Units.Pressure twin_pressure = fluid.outlet.p "Pressure at the twin's outlet";
  output Units.Temperature twin_outlet_temperature = fluid.state[cells].T "Temperature at the twin's outlet";
  output Units.Power twin_power = twin_turbine.power "Electric power of the twin's turbine";
  output Units.Power twin_heat_input = fluid.heat_flow "Heat taken by the fluid in the twin";
  output Units.Mass twin_mass = fluid.mass "Fluid in the twin";
  output Units.Mass evaporator_mass = evaporator.mass "Fluid in the moving-boundary evaporator";

  Components.Boundary suction annotation (Placement(transformation(extent={{-160, -200}, {-140, -180}})));
  Components.CentrifugalPump twin_pump(
    redeclare package Medium = Medium,
    final speed_nominal=pump.speed_nominal,
    final shutoff_head=pump.shutoff_head,
    final droop_linear=pump.droop_linear,
    final droop_quadratic=pump.droop_quadratic,
    final efficiency=pump.efficiency,
    final idle_power=pump.idle_power)
    annotation (Placement(transformation(extent={{-120, -200}, {-100, -180}})));
  Components.FluidChannel fluid(
    redeclare package Medium = Medium,
    final cells=cells,
    final volume=evaporator.volume,
    final area=evaporator.area,
    final alpha_liquid=evaporator.alpha[1],
    final alpha_two_phase=evaporator.alpha[2],
    final alpha_vapour=evaporator.alpha[3],
    resistance=100,
    p_start={2.0003e6, 2e6},
    h_start={2.5e5, 3.3e5, 3.8e5, 4.4e5, 5.1e5})
    annotation (Placement(transformation(extent={{-60, -200}, {-20, -180}})));
  Components.Wall wall(
    final cells=cells,
    final mass=evaporator.wall_mass,
    final heat_capacity=evaporator.wall_heat_capacity,
    T_start={330, 378, 397, 400, 420})
    annotation (Placement(transformation(extent={{-60, -185}, {-20, -165}})));
  Components.SecondaryChannel gas(
    final cells=cells,
    final volume=evaporator.gas_volume,
    final area=evaporator.gas_area,
    final density=evaporator.gas_density,
    final heat_capacity=evaporator.gas_heat_capacity,
    final alpha_nominal=evaporator.gas_alpha,
    final flow_nominal=evaporator.gas_flow_nominal,
    T_start={450, 425, 410, 397, 370})
    annotation (Placement(transformation(extent={{-20, -150}, {-60, -170}})));
  Components.ThrottledTurbine twin_turbine(
    redeclare package Medium = Medium,
    final nozzle_area=turbine.nozzle_area,
    final efficiency=turbine.efficiency,
    final generator_efficiency=turbine.generator_efficiency,
    final valve_time=turbine.valve_time,
    final opening_start=turbine.opening_start)
    annotation (Placement(transformation(extent={{20, -200}, {40, -180}})));
  Components.Boundary exhaust annotation (Placement(transformation(extent={{100, -200}, {80, -180}})));
equation
  suction.p = pump.inlet.p;
  suction.h = receiver.outlet.h_outflow;
  exhaust.p = condenser.p;
  exhaust.h = condenser.h_design;
  twin_pump.speed = pump_speed;
  twin_turbine.throttle = throttle;
  gas.inlet_temperature = source_temperature;
  gas.m_flow = source_flow;

  connect(suction.port, twin_pump.inlet)
    annotation (Line(points={{-140, -190}, {-120, -190}}, color={0, 127, 255}));
  connect(twin_pump.outlet, fluid.inlet)
    annotation (Line(points={{-100, -190}, {-60, -190}}, color={0, 127, 255}));
  connect(fluid.outlet, twin_turbine.inlet)
    annotation (Line(points={{-20, -190}, {20, -190}}, color={0, 127, 255}));
  connect(twin_turbine.outlet, exhaust.port)
    annotation (Line(points={{40, -190}, {80, -190}}, color={0, 127, 255}));
  connect(fluid.surface, wall.along) annotation (Line(points={{-40, -185}, {-40, -177}}, color={191, 0, 0}));
  connect(gas.surface, wall.against) annotation (Line(points={{-40, -165}, {-40, -173}}, color={191, 0, 0}));

  annotation (
    Diagram(coordinateSystem(extent={{-180, -220}, {160, 160}})),
    Documentation(info="<html>
<p>The twin has the same geometry, coefficients, pump and turbine, and works between the plant's receiver and
condenser without acting on them. It starts from a rough profile: let it settle for 300 s.</p>
</html>"));
end EvaporatorBench;
