within ORC.Components;
model AirCooledCondenser "A moving-boundary condenser in a cross-flow of air, with its fan: 7 states"
  extends MovingBoundaryExchanger(final entry_quality=1);

  parameter Units.Area air_area "Heat transfer area of the air side, fins included";
  parameter Units.HeatTransferCoefficient air_alpha "Heat transfer coefficient of the air at air_flow_nominal";
  parameter Units.MassFlow air_flow_nominal(min=0) "Flow at which air_alpha and fan_power_nominal hold";
  parameter Units.HeatCapacity air_heat_capacity "Specific heat capacity of the air";
  parameter Units.Power fan_power_nominal(min=0) "Electric power of the fan at air_flow_nominal";

  Interfaces.RealInput air_temperature(unit="K") "Temperature of the entering air"
    annotation (Placement(transformation(extent={{120, 50}, {100, 70}})));
  Interfaces.RealInput air_flow(unit="kg/s") "Flow of the air"
    annotation (Placement(transformation(extent={{120, 20}, {100, 40}})));

  Units.Temperature air_outlet_temperature "Mixed temperature of the air behind the tubes";
  Units.Power fan_power = fan_power_nominal*(air_flow/air_flow_nominal)^3 "Electric power of the fan";
protected
  Units.Conductance air_capacity = air_flow*air_heat_capacity "Heat capacity flow of the air";
equation
  assert(noEvent(air_flow > 0), getInstanceName() + ": the air flow is " + String(air_flow) + " kg/s");
  // Each zone meets fresh air, and warms its share of it towards the wall's temperature.
  outer_conductance = air_capacity*(1 - exp(-air_alpha*air_area*(air_flow/air_flow_nominal)^0.6/air_capacity));
  outer_slope = 0;
  first_weight = weight[1];
  for i in 1:3 loop
    outer_heat[i] = outer_conductance*share[i]*(air_temperature - wall_T[i]);
  end for;
  air_outlet_temperature = air_temperature - sum(outer_heat)/air_capacity;

  annotation (
    Icon(graphics={
      Rectangle(extent={{-90, -25}, {-55, 25}}, fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Rectangle(extent={{-55, -25}, {65, 25}}, fillColor={170, 213, 255}, fillPattern=FillPattern.Solid),
      Rectangle(extent={{65, -25}, {90, 25}}, fillColor={0, 127, 255}, fillPattern=FillPattern.Solid),
      Ellipse(extent={{-70, 40}, {0, 60}}),
      Ellipse(extent={{0, 40}, {70, 60}})}),
    Documentation(info="<html>
<p>A <a href=\"modelica://ORC.Components.MovingBoundaryExchanger\">MovingBoundaryExchanger</a> whose zones are
vapour, mixture and liquid. The air stores no heat, and its heat transfer coefficient scales with
flow<sup>0.6</sup>, as across finned tubes. The fan's power scales with flow<sup>3</sup>; it sits behind the
tubes, so its power leaves with the air and does not reach the fluid.</p>
</html>"));
end AirCooledCondenser;
