within ORC.Components;
model GasEvaporator "A moving-boundary evaporator in counterflow with hot gas: 10 states"
  extends MovingBoundaryExchanger(final entry_quality=0);

  parameter Units.Area gas_area "Heat transfer area of the gas side, fins included";
  parameter Units.HeatTransferCoefficient gas_alpha "Heat transfer coefficient of the gas at gas_flow_nominal";
  parameter Units.MassFlow gas_flow_nominal(min=0) "Flow at which gas_alpha holds";
  parameter Units.Volume gas_volume "Gas volume";
  parameter Units.Area duct_area "Cross-section of the gas duct";
  parameter Units.Density gas_density(min=0) "Density of the gas";
  parameter Units.HeatCapacity gas_heat_capacity "Specific heat capacity of the gas";
  parameter Units.Temperature gas_T_start[3] "Start temperatures of the gas";

  Interfaces.RealInput gas_temperature(unit="K") "Temperature of the entering gas"
    annotation (Placement(transformation(extent={{120, 50}, {100, 70}})));
  Interfaces.RealInput gas_flow(unit="kg/s") "Flow of the gas"
    annotation (Placement(transformation(extent={{120, 20}, {100, 40}})));

  Units.Temperature gas_T[3](start=gas_T_start, each fixed=true) "Temperature of the gas leaving each zone";
  Real gas_velocity(unit="m/s") = gas_flow/(gas_density*duct_area) "Velocity of the gas in the duct";
protected
  Units.Temperature gas_T_in[3] "Temperature of the gas entering each zone";
  Units.TemperatureDifference wall_offset[3] "Mean wall temperature as the gas meets it, less wall_T";
  Media.State halfway "Properties at the middle enthalpy of the liquid zone";
  Real advance[3](each unit="1/s") "Speed of each zone's end towards the gas inlet, in lengths";
equation
  assert(noEvent(gas_flow > 0), getInstanceName() + ": the gas flow is " + String(gas_flow) + " kg/s");
  outer_conductance = gas_alpha*gas_area*(gas_flow/gas_flow_nominal)^0.8;
  outer_slope = 1/(gas_flow*gas_heat_capacity);
  gas_T_in = {gas_T[2], gas_T[3], gas_temperature};
  advance = {growth[1], -growth[3], 0};

  // The liquid's profile follows a change of flow only as fast as the wall does. So the liquid keeps one
  // shape, and the departure from it acts on the wall, which gives the same heat flow at rest.
  first_weight = 0.6;
  // Its heat capacity rises as it warms, which bends the profile upwards, nearly as a parabola.
  halfway = Medium.properties(p, (h_face[1] + h_face[2])/2);
  wall_offset = {(weight[1] - first_weight)*(sat.T - entering.T)
    + 2/3*(halfway.T - (entering.T + sat.T)/2), 0, 0};

  // Energy of the gas, eq. 3.
  for i in 1:3 loop
    outer_heat[i] = outer_conductance*share[i]
      *(gas_T[i] + weight[i]*(gas_T_in[i] - gas_T[i]) - wall_T[i] - wall_offset[i]);
    gas_density*gas_volume*gas_heat_capacity*share[i]*der(gas_T[i]) = -outer_heat[i]
      + (gas_flow + gas_density*gas_volume*advance[i])*gas_heat_capacity*(gas_T_in[i] - gas_T[i]);
  end for;

  annotation (
    Icon(graphics={
      Rectangle(extent={{-100, 70}, {100, 25}}, fillColor={255, 200, 170}, fillPattern=FillPattern.Solid),
      Rectangle(extent={{-90, -25}, {-20, 25}}, fillColor={0, 127, 255}, fillPattern=FillPattern.Solid),
      Rectangle(extent={{-20, -25}, {55, 25}}, fillColor={170, 213, 255}, fillPattern=FillPattern.Solid),
      Rectangle(extent={{55, -25}, {90, 25}}, fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Line(points={{80, 48}, {-80, 48}, {-60, 58}}, color={191, 0, 0}, thickness=0.5)}),
    Documentation(info="<html>
<p>A <a href=\"modelica://ORC.Components.MovingBoundaryExchanger\">MovingBoundaryExchanger</a> whose zones are
liquid, mixture and vapour, with one gas temperature for each. The gas has constant properties, and its heat
transfer coefficient scales with flow<sup>0.8</sup>. No heat is lost to the surroundings.</p>
</html>"));
end GasEvaporator;
