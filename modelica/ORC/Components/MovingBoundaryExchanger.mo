within ORC.Components;
partial model MovingBoundaryExchanger "Working fluid and wall in three zones whose boundaries move"
  extends Interfaces.TwoPort;

  parameter Units.Volume volume "Fluid volume";
  parameter Units.Area area "Heat transfer area of the fluid side";
  parameter Units.HeatTransferCoefficient alpha[3] "Heat transfer coefficient of the fluid in each zone";
  parameter Units.HeatCapacity first_heat_capacity "Mean heat capacity in zone 1; shapes its profile only";
  parameter Units.HeatCapacity last_heat_capacity "Mean heat capacity in zone 3; shapes its profile only";
  parameter Units.Enthalpy h_design "Inlet enthalpy from which the contents of zone 1 are reckoned";
  parameter Units.Mass wall_mass "Mass of the tubes and fins";
  parameter Units.HeatCapacity wall_heat_capacity "Specific heat capacity of the tubes and fins";
  parameter Units.Pressure p_start "Start pressure";
  parameter Units.Enthalpy h_start "Start enthalpy at the outlet";
  parameter Units.Fraction first_start "Start value of first";
  parameter Units.Fraction last_start "Start value of last";
  parameter Units.Temperature wall_T_start[3] "Start temperatures of the wall";

  Units.Pressure p(start=p_start, fixed=true) "Pressure";
  Units.Enthalpy h(start=h_start, fixed=true) "Enthalpy at the outlet";
  Units.Fraction first(start=first_start, fixed=true, nominal=0.1)
    "Above 0, the share that zone 1 can lose; below 0, the share of the phase change done before the inlet";
  Units.Fraction last(start=last_start, fixed=true, nominal=0.1)
    "Above 0, the share that zone 3 can lose; below 0, the share of the phase change left undone";
  Units.Temperature wall_T[3](start=wall_T_start, each fixed=true) "Mean wall temperature of each zone";

  Units.Fraction share[3] "Share of the length in each zone";
  Media.Saturation sat "The saturated phases";
  Media.State leaving "Properties at the outlet";
  Units.Mass mass "Fluid held";
  Real energy(unit="J") "Internal energy of the fluid and the wall";
  Units.Power heat_flow "Heat taken by the fluid";
protected
  constant Units.Fraction entry_quality "Quality at which the phase change starts: 0 evaporates, 1 condenses";
  constant Units.Fraction least_share = 0.005 "No zone shrinks further";
  constant Units.Enthalpy h_scale = 1e5 "Brings the energy balances to the size of the mass balances";

  // The secondary side, which the extending model gives.
  Units.Power outer_heat[3] "Heat from the secondary side to the wall";
  Units.Conductance outer_conductance "From the secondary side to the whole wall";
  Real outer_slope(unit="K/W") "Change of the secondary temperature along the tubes, per heat passed";
  Units.Fraction first_weight "Where the fluid's mean temperature in zone 1 lies between its ends";

  Units.Fraction exit_quality "Quality between zones 2 and 3";
  Units.Fraction first_quality "Quality between zones 1 and 2";
  Real direction(unit="1") = 1 - 2*entry_quality "1 if the quality rises along the tube, -1 if it falls";
  Units.Fraction room[2] "For zones 1 and 3: 1 while it can shrink, 0 once it cannot";
  Real growth[3](each unit="1/s") "Rate of change of share";
  Units.Enthalpy h_face[4] "Enthalpy at the inlet, both boundaries and the outlet";
  Media.State entering "Properties at the inlet";
  Units.Enthalpy h_first "Mean enthalpy of zone 1";
  Real dh_first[4] "Derivatives of h_first by first, last, p and h";
  Media.State first_state "Properties at h_first";
  TwoPhaseContents mixture "Contents of zone 2";
  Units.Density rho[3] "Mean density";
  Real rho_h[3](each unit="J/m3") "Mean of density times enthalpy";
  Real dshare[3, 4] "Derivatives of share by first, last, p and h";
  Real drho[3, 4] "Derivatives of rho by them";
  Real drho_h[3, 4] "Derivatives of rho_h by them, less that of p";
  Real dmass[3, 4] "Derivatives of each zone's mass by them";
  Real denergy[3, 4] "The same of its internal energy, with the work on its boundaries";
  Real inverse_capacity[3](each unit="K/W") "Warming of the fluid per heat taken";
  Units.Fraction weight[3] "Where a zone's mean temperatures lie between its ends: 0 at the fluid's inlet";
  Units.Temperature fluid_T[3] "Mean temperature of the fluid";
  Units.Temperature wall_T_face[2] "Temperature of the wall under both boundaries";
  Units.Power inner_heat[3] "Heat from the wall to the fluid";
  Units.Power backflow_heat "What fluid that comes back through the outlet brings, beyond h";
equation
  inlet.p = p;
  outlet.p = p;
  inlet.h_outflow = h_first;
  outlet.h_outflow = h;

  // One state covers both regimes of an end zone: it shrinks, and then its boundary moves into the dome.
  room = {Numerics.step(first, least_share), Numerics.step(last, least_share)};
  share[1] = least_share + Numerics.ramp(first, least_share);
  share[3] = least_share + Numerics.ramp(last, least_share);
  share[2] = 1 - share[1] - share[3];
  dshare = {{room[1], 0, 0, 0}, {-room[1], -room[2], 0, 0}, {0, room[2], 0, 0}};
  first_quality = entry_quality + direction*Numerics.ramp(-first, least_share);
  exit_quality = 1 - entry_quality - direction*Numerics.ramp(-last, least_share);

  sat = Medium.saturation(p);
  h_face[1] = inStream(inlet.h_outflow);
  h_face[2] = sat.h_liquid + first_quality*(sat.h_vapour - sat.h_liquid);
  h_face[3] = sat.h_liquid + exit_quality*(sat.h_vapour - sat.h_liquid);
  h_face[4] = h;

  // What each zone holds is a function of the states alone, so nothing is lost when the inlet changes.
  h_first = (h_design + h_face[2])/2;
  dh_first = {-direction*(1 - room[1])*(sat.h_vapour - sat.h_liquid)/2, 0,
    (sat.dh_liquid + first_quality*(sat.dh_vapour - sat.dh_liquid))/2, 0};
  entering = Medium.properties(p, h_face[1]);
  first_state = Medium.properties(p, h_first);
  mixture = homogeneousZone(sat, entry_quality, exit_quality);
  leaving = Medium.properties(p, h);
  rho = {first_state.rho, mixture.rho, leaving.rho};
  rho_h = {first_state.rho*h_first, mixture.rho_h, leaving.rho*h};
  drho[1, :] = first_state.drho_dh*dh_first + {0, 0, first_state.drho_dp, 0};
  drho[2, :] = {0, mixture.drho_dx*direction*(1 - room[2]), mixture.drho_dp, 0};
  drho[3, :] = {0, 0, leaving.drho_dp, leaving.drho_dh};
  drho_h[1, :] = drho[1, :]*h_first + rho[1]*dh_first - {0, 0, 1, 0};
  drho_h[2, :] = {0, mixture.drho_h_dx*direction*(1 - room[2]), mixture.drho_h_dp - 1, 0};
  drho_h[3, :] = drho[3, :]*h + {0, 0, -1, rho[3]};

  // At rest, temperatures approach each other exponentially along a zone.
  inverse_capacity = {1/(first_heat_capacity*(abs(inlet.m_flow) + Numerics.reversal_band)), 0,
    1/(last_heat_capacity*(abs(outlet.m_flow) + Numerics.reversal_band))};
  fluid_T = {entering.T + first_weight*(sat.T - entering.T), sat.T, sat.T + weight[3]*(leaving.T - sat.T)};
  backflow_heat = Numerics.ramp(outlet.m_flow, Numerics.reversal_band)*(inStream(outlet.h_outflow) - h);

  for i in 1:3 loop
    weight[i] = Numerics.profileMean(share[i]*(inverse_capacity[i] - outer_slope)
      *outer_conductance*alpha[i]*area/(outer_conductance + alpha[i]*area));
    inner_heat[i] = alpha[i]*area*share[i]*(wall_T[i] - fluid_T[i]);
    for j in 1:4 loop
      dmass[i, j] = volume*(rho[i]*dshare[i, j] + share[i]*drho[i, j]);
      denergy[i, j] = volume*(rho_h[i]*dshare[i, j] + share[i]*drho_h[i, j]);
    end for;
  end for;

  // Eqs. 1 and 2, integrated over each zone by Leibniz's rule. The mass balances of zones 1 and 3 give the
  // flows across the boundaries, which leaves that of the whole tube, and the energy of each zone.
  (dmass[1, :] + dmass[2, :] + dmass[3, :])*{der(first), der(last), der(p), der(h)}
    = inlet.m_flow + outlet.m_flow;
  (denergy[1, :] - h_face[2]*dmass[1, :])*{der(first), der(last), der(p), der(h)}/h_scale
    = (inlet.m_flow*(h_face[1] - h_face[2]) + inner_heat[1])/h_scale;
  (denergy[2, :] + h_face[2]*dmass[1, :] + h_face[3]*dmass[3, :])
    *{der(first), der(last), der(p), der(h)}/h_scale
    = (inlet.m_flow*h_face[2] + outlet.m_flow*h_face[3] + inner_heat[2])/h_scale;
  (denergy[3, :] - h_face[3]*dmass[3, :])*{der(first), der(last), der(p), der(h)}/h_scale
    = (outlet.m_flow*(h_face[4] - h_face[3]) + backflow_heat + inner_heat[3])/h_scale;
  growth = {room[1]*der(first), -room[1]*der(first) - room[2]*der(last), room[2]*der(last)};

  // Energy of the wall, eq. 4. A boundary that moves hands wall from one zone to the next.
  wall_T_face = {wall_T[2], (share[3]*wall_T[2] + share[2]*wall_T[3])/(share[2] + share[3])};
  wall_mass*wall_heat_capacity*(share[1]*der(wall_T[1]) + (wall_T[1] - wall_T_face[1])*growth[1])
    = outer_heat[1] - inner_heat[1];
  wall_mass*wall_heat_capacity*(share[2]*der(wall_T[2]) + (wall_T_face[1] - wall_T[2])*growth[1]
    + (wall_T_face[2] - wall_T[2])*growth[3]) = outer_heat[2] - inner_heat[2];
  wall_mass*wall_heat_capacity*(share[3]*der(wall_T[3]) + (wall_T[3] - wall_T_face[2])*growth[3])
    = outer_heat[3] - inner_heat[3];

  mass = volume*(share*rho);
  energy = volume*(share*rho_h - p) + wall_mass*wall_heat_capacity*(share*wall_T);
  heat_flow = sum(inner_heat);

  assert(noEvent(direction*(sat.h_liquid + entry_quality*(sat.h_vapour - sat.h_liquid) - h_design) > 0),
    getInstanceName() + ": at " + String(p) + " Pa the zone ahead of the phase change has vanished for good");
  assert(noEvent(share[2] > least_share and direction*(exit_quality - first_quality) > 0.05),
    getInstanceName() + ": the two-phase zone has vanished, at " + String(p) + " Pa and an inflow of "
    + String(inlet.m_flow) + " kg/s");

  annotation (Documentation(info="<html>
<p>One long tube at one pressure. Zone 1 is single-phase, zone 2 is a homogeneous mixture, and zone 3 is the
other phase. With the share z of the length, each zone obeys</p>
<p>V d(z &rho;)/dt = m<sub>in</sub> - m<sub>out</sub></p>
<p>V (d(z &rho;h)/dt - z dp/dt) = m<sub>in</sub> h<sub>in</sub> - m<sub>out</sub> h<sub>out</sub> + Q</p>
<p>where the flows cross the boundaries as these move. The six balances are linear in the rates of p, h and two
lengths, and in the two inner flows, which are eliminated by hand. The wall adds three states. Equation numbers are those of Zhang, Ren, Xiong
and Lin, <em>Multi-objective Optimal Temperature Control for Organic Rankine Cycle Systems</em>.</p>
<p>Heat flows use the mean of the exponential temperature profile that a zone has at rest. With a constant heat
capacity, the steady state is then that of the logarithmic mean temperature difference.</p>
<h4>Zones that vanish</h4>
<p>Zones 1 and 3 may vanish and return, without an event. Each keeps a least length, and its state
(<code>first</code> or <code>last</code>) goes on to move the quality at its boundary. So an evaporator can
deliver wet vapour, and a condenser can take it in and pass it on. If the two-phase zone vanishes, or the
saturation line passes <code>h_design</code>, the run stops with a message.</p>
<h4>Limits</h4>
<p>No pressure drop and no slip. Zone 1 stores as if its inlet were at <code>h_design</code>, zone 2 as if it
began on the saturation line, and zone 3 as if it were well mixed. The flow at the inlet must not reverse.</p>
</html>"));
end MovingBoundaryExchanger;
