within ORC.Components;
partial model PartialFluidChannel "The balances of the working fluid's side of an exchanger"
  extends Interfaces.TwoPort;

  parameter Integer cells(min=2) = 20 "Number of equal cells";
  parameter Units.Volume volume "Fluid volume";
  parameter Units.Area area "Heat transfer area";
  parameter Real drift_time(unit="s", min=0) = 0.2
    "[assumed] Time in which an integration error in a cell's mass is undone";
  parameter Units.Pressure p_start[:] "Start pressures along the channel, for any number of cells";
  parameter Units.Enthalpy h_start[:] "Start enthalpies along the channel, for any number of cells";

  Interfaces.HeatPort surface[cells]
    annotation (Placement(transformation(extent={{-10, 40}, {10, 60}})));

  Units.Pressure p[cells](start=Numerics.resample(p_start, cells),
    each fixed=true) "Pressure in each cell";
  Units.Enthalpy h[cells](start=Numerics.resample(h_start, cells),
    each fixed=true) "Enthalpy in each cell";
  Media.State state[cells] "Properties in each cell";
  Units.MassFlow m_flow[cells + 1] "Flow through each face, from inlet to outlet";
  Units.Mass mass "Fluid held";
  Units.Power heat_flow "Heat taken from the wall";
protected
  Units.Mass booked[cells] "Mass of each cell, as the integral of its flows";
  Units.MassFlow forward[cells + 1] "The part of m_flow that carries the enthalpy of the cell before";
  Units.Enthalpy h_around[cells + 2] "h, with the enthalpies beyond both ports";
  Units.HeatTransferCoefficient alpha[cells] "Heat transfer coefficient in each cell";
initial equation
  for i in 1:cells loop
    booked[i] = volume/cells*state[i].rho;
  end for;
equation
  inlet.p = p[1];
  outlet.p = p[cells];
  inlet.h_outflow = h[1];
  outlet.h_outflow = h[cells];
  h_around[1] = inStream(inlet.h_outflow);
  h_around[cells + 2] = inStream(outlet.h_outflow);
  m_flow[1] = inlet.m_flow;
  m_flow[cells + 1] = -outlet.m_flow;

  for i in 1:cells + 1 loop
    forward[i] = Numerics.ramp(m_flow[i], Numerics.reversal_band);
  end for;

  for i in 1:cells loop
    h_around[i + 1] = h[i];
    state[i] = Medium.properties(p[i], h[i]);
    surface[i].Q_flow = alpha[i]*area/cells*(surface[i].T - state[i].T);

    der(booked[i]) = m_flow[i] - m_flow[i + 1];
    volume/cells*(state[i].drho_dp*der(p[i]) + state[i].drho_dh*der(h[i])) = der(booked[i])
      + (booked[i] - volume/cells*state[i].rho)/drift_time;
    volume/cells*(state[i].rho*der(h[i]) - der(p[i])) = surface[i].Q_flow
      + forward[i]*(h_around[i] - h[i])
      + (forward[i + 1] - m_flow[i + 1])*(h_around[i + 2] - h[i]);
  end for;

  mass = volume/cells*sum(state.rho);
  heat_flow = sum(surface.Q_flow);

  annotation (
    Icon(graphics={
      Rectangle(extent={{-90, -40}, {90, 40}}, fillColor={170, 213, 255}, fillPattern=FillPattern.Solid),
      Line(points={{-30, -40}, {-30, 40}}, pattern=LinePattern.Dash),
      Line(points={{30, -40}, {30, 40}}, pattern=LinePattern.Dash)}),
    Documentation(info="<html>
<p>Each cell is well mixed, homogeneous and in phase equilibrium, with the states p and h:</p>
<p>V (&part;&rho;/&part;p dp/dt + &part;&rho;/&part;h dh/dt) = m<sub>in</sub> - m<sub>out</sub></p>
<p>V (&rho; dh/dt - dp/dt) = Q + &Sigma; m<sub>entering</sub> (h<sub>neighbour</sub> - h)</p>
<p>A channel that extends this one gives <code>alpha</code> in each cell, and the flow through each inner face
from the pressures beside it, so the channel is an explicit ODE. With one pressure for the whole channel the
mass balances would form an algebraic loop. Enthalpy is taken from upwind, in either direction of flow.</p>
<p>Density falls so steeply at the bubble line that a small integration error in h is a large one in mass,
and such errors add up. So each cell also integrates its flows, which a solver does without losing
mass, and pulls &rho; V back to that integral within <code>drift_time</code> (Baumgarte stabilisation). The term
is zero in the exact solution.</p>
<h4>Limits</h4>
<p>No slip between the phases, no gravity and no fluid inertia. The scheme is of first order in the cell
size.</p>
</html>"));
end PartialFluidChannel;
