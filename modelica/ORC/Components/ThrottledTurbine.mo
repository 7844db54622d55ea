within ORC.Components;
model ThrottledTurbine "A throttle valve, a turbine at constant speed, and its generator"
  extends Interfaces.TwoPort;

  parameter Units.Area nozzle_area "Effective area in Stodola's cone law";
  parameter Units.Fraction efficiency(min=0, max=1) "Isentropic efficiency, from behind the valve";
  parameter Units.Fraction generator_efficiency(min=0, max=1) "Electric over shaft power";
  parameter Real valve_time(unit="s", min=0) "Time constant of the valve's drive and the chest behind it";
  parameter Units.Fraction opening_start "Start opening";

  Interfaces.RealInput throttle(unit="1") "Opening that the valve is told to take"
    annotation (Placement(transformation(extent={{-15, -15}, {15, 15}}, origin={0, 95}, rotation=-90)));

  Units.Fraction opening(start=opening_start, fixed=true) "Opening in effect";
  Media.State supply "Properties at the inlet";
  Units.Pressure chest_pressure "Pressure between valve and turbine";
  Units.MassFlow m_flow "Flow from inlet to outlet";
  Units.Power power "Electric power";
  Units.Power heat_lost "Heat lost to the surroundings by the generator";
protected
  Units.Enthalpy h_supply = inStream(inlet.h_outflow) "Enthalpy at the inlet";
  Units.Enthalpy flow_work = inlet.p/supply.rho "p v at the inlet, which throttling leaves as it is";
  Real cone(unit="1") "1 - (outlet pressure/chest pressure)^2";
  Real span(unit="1") "Logarithm of the turbine's pressure ratio";
  Media.State stage[4] "Properties at the four stages of a Runge-Kutta step along the isentrope";
  Units.Pressure p_middle = sqrt(chest_pressure*outlet.p) "Pressure halfway through that step";
  Units.Enthalpy work "Shaft work";
equation
  valve_time*der(opening) = min(max(throttle, 0), 1) - opening;
  supply = Medium.properties(inlet.p, h_supply);
  chest_pressure = outlet.p + opening*(inlet.p - outlet.p);
  // Stodola's law has the root of cone, whose slope is infinite at zero flow.
  cone = 1 - (outlet.p/chest_pressure)^2;
  m_flow = nozzle_area*chest_pressure/sqrt(flow_work)*cone/sqrt(sqrt(cone^2 + 1e-4));

  // Along an isentrope, dh = p v d(log p), and p v varies little.
  span = log(chest_pressure/outlet.p);
  stage[1] = Medium.properties(chest_pressure, h_supply);
  stage[2] = Medium.properties(p_middle, h_supply - span/2*chest_pressure/stage[1].rho);
  stage[3] = Medium.properties(p_middle, h_supply - span/2*p_middle/stage[2].rho);
  stage[4] = Medium.properties(outlet.p, h_supply - span*p_middle/stage[3].rho);
  work = efficiency*span/6
    *(chest_pressure/stage[1].rho + 2*p_middle*(1/stage[2].rho + 1/stage[3].rho) + outlet.p/stage[4].rho);
  power = generator_efficiency*m_flow*work;
  heat_lost = m_flow*work - power;

  inlet.m_flow = m_flow;
  outlet.m_flow = -m_flow;
  outlet.h_outflow = h_supply - work;
  inlet.h_outflow = inStream(outlet.h_outflow);

  annotation (
    Icon(graphics={
      Polygon(points={{-90, 20}, {-40, -20}, {-40, 20}, {-90, -20}}, fillColor={255, 255, 255},
        fillPattern=FillPattern.Solid),
      Line(points={{-65, 0}, {-65, 80}, {0, 80}}, color={0, 0, 127}),
      Polygon(points={{-30, 30}, {90, 80}, {90, -80}, {-30, -30}}, fillColor={255, 200, 170},
        fillPattern=FillPattern.Solid)}),
    Documentation(info="<html>
<p>The valve has a linear installed characteristic, as a governor's cam gives it: the turbine gets the share
<code>opening</code> of the pressure difference, and the rest is throttled away at constant enthalpy. The
turbine swallows by Stodola's cone law,</p>
<p>m = nozzle_area &radic;(&rho; p) &radic;(1 - (p<sub>out</sub>/p)<sup>2</sup>)</p>
<p>with p and &rho; in the chest, so the flow is nearly proportional to the opening.</p>
<h4>Limits</h4>
<p>The efficiencies are constant, and wet vapour does no harm. The inlet pressure must exceed the outlet's.</p>
</html>"));
end ThrottledTurbine;
