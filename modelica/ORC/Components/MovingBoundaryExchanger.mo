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
  parameter Units.Fraction first_start "Start share of zone 1";
  parameter Units.Fraction reserve_start "Start reserve";
  parameter Units.Temperature wall_T_start[3] "Start temperatures of the wall";

  Units.Pressure p(start=p_start, fixed=true) "Pressure";
  Units.Enthalpy h(start=h_start, fixed=true) "Enthalpy at the outlet";
  Units.Fraction first(start=first_start, fixed=true, nominal=0.1) "Share of the length in zone 1";
  Units.Fraction reserve(start=reserve_start, fixed=true, nominal=0.1)
    "Above 0, the share that zone 3 can lose; below 0, the share of the phase change left undone";
  Units.Temperature wall_T[3](start=wall_T_start, each fixed=true) "Mean wall temperature of each zone";

  Units.Fraction share[3] "Share of the length in each zone";
  Media.Saturation sat "The saturated phases";
  Media.State leaving "Properties at the outlet";
  Units.Mass mass "Fluid held";
  Real energy(unit="J") "Internal energy of the fluid and the wall";
  Units.Power heat_flow "Heat taken by the fluid";
protected
  constant Units.Fraction entry_quality "Quality between zones 1 and 2: 0 evaporates, 1 condenses";
  constant Units.Fraction least_share = 0.005 "Zone 3 shrinks no further; the other zones end the run there";
  constant Units.Enthalpy h_scale = 1e5 "Brings the energy balances to the size of the mass balances";

  // The secondary side, which the extending model gives.
  Units.Power outer_heat[3] "Heat from the secondary side to the wall";
  Units.Conductance outer_conductance "From the secondary side to the whole wall";
  Real outer_slope(unit="K/W") "Change of the secondary temperature along the tubes, per heat passed";

  Units.Fraction exit_quality "Quality between zones 2 and 3";
  Real dexit_quality(unit="1") "Derivative of exit_quality by reserve";
  Units.Fraction opened "1 while zone 3 has room to shrink, 0 once it has none";
  Real growth[3](each unit="1/s") "Rate of change of share";
  Units.Enthalpy h_face[4] "Enthalpy at the inlet, both boundaries and the outlet";
  Media.State entering "Properties at the inlet";
  Units.Enthalpy h_first "Mean enthalpy of zone 1";
  Real dh_first_dp(unit="m3/kg") "Derivative of h_first by pressure";
  Media.State first_state "Properties at h_first";
  TwoPhaseContents mixture "Contents of zone 2";
  Units.Density rho[3] "Mean density";
  Real rho_h[3](each unit="J/m3") "Mean of density times enthalpy";
  Real dshare[3, 4] "Derivatives of share by first, reserve, p and h";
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

  // One state covers both regimes: first zone 3 shrinks, then the phase change stays unfinished.
  opened = Numerics.step(reserve, least_share);
  share = {first, 1 - first - share[3], least_share + Numerics.ramp(reserve, least_share)};
  dshare = {{1, 0, 0, 0}, {-1, -opened, 0, 0}, {0, opened, 0, 0}};
  exit_quality = 1 - entry_quality + (2*entry_quality - 1)*Numerics.ramp(-reserve, least_share);
  dexit_quality = (1 - 2*entry_quality)*(1 - opened);

  sat = Medium.saturation(p);
  h_face[1] = inStream(inlet.h_outflow);
  h_face[2] = sat.h_liquid + entry_quality*(sat.h_vapour - sat.h_liquid);
  h_face[3] = sat.h_liquid + exit_quality*(sat.h_vapour - sat.h_liquid);
  h_face[4] = h;

  // What each zone holds is a function of the states alone, so nothing is lost when the inlet changes.
  h_first = (h_design + h_face[2])/2;
  dh_first_dp = (sat.dh_liquid + entry_quality*(sat.dh_vapour - sat.dh_liquid))/2;
  entering = Medium.properties(p, h_face[1]);
  first_state = Medium.properties(p, h_first);
  mixture = homogeneousZone(sat, entry_quality, exit_quality);
  leaving = Medium.properties(p, h);
  rho = {first_state.rho, mixture.rho, leaving.rho};
  rho_h = {first_state.rho*h_first, mixture.rho_h, leaving.rho*h};
  drho = {
    {0, 0, first_state.drho_dp + first_state.drho_dh*dh_first_dp, 0},
    {0, mixture.drho_dx*dexit_quality, mixture.drho_dp, 0},
    {0, 0, leaving.drho_dp, leaving.drho_dh}};
  drho_h = {
    {0, 0, (first_state.drho_dp + first_state.drho_dh*dh_first_dp)*h_first + rho[1]*dh_first_dp - 1, 0},
    {0, mixture.drho_h_dx*dexit_quality, mixture.drho_h_dp - 1, 0},
    {0, 0, leaving.drho_dp*h - 1, leaving.drho_dh*h + rho[3]}};

  // At rest, temperatures approach each other exponentially along a zone.
  inverse_capacity = {1/(first_heat_capacity*(abs(inlet.m_flow) + Numerics.reversal_band)), 0,
    1/(last_heat_capacity*(abs(outlet.m_flow) + Numerics.reversal_band))};
  fluid_T = {entering.T + weight[1]*(sat.T - entering.T), sat.T, sat.T + weight[3]*(leaving.T - sat.T)};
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
  (dmass[1, :] + dmass[2, :] + dmass[3, :])*{der(first), der(reserve), der(p), der(h)}
    = inlet.m_flow + outlet.m_flow;
  (denergy[1, :] - h_face[2]*dmass[1, :])*{der(first), der(reserve), der(p), der(h)}/h_scale
    = (inlet.m_flow*(h_face[1] - h_face[2]) + inner_heat[1])/h_scale;
  (denergy[2, :] + h_face[2]*dmass[1, :] + h_face[3]*dmass[3, :])
    *{der(first), der(reserve), der(p), der(h)}/h_scale
    = (inlet.m_flow*h_face[2] + outlet.m_flow*h_face[3] + inner_heat[2])/h_scale;
  (denergy[3, :] - h_face[3]*dmass[3, :])*{der(first), der(reserve), der(p), der(h)}/h_scale
    = (outlet.m_flow*(h_face[4] - h_face[3]) + backflow_heat + inner_heat[3])/h_scale;
  growth = {der(first), -der(first) - opened*der(reserve), opened*der(reserve)};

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

  assert(noEvent(share[1] > least_share and (h_face[2] - h_design)*(1 - 2*entry_quality) > 0),
    getInstanceName() + ": the zone ahead of the phase change has vanished, at " + String(p)
    + " Pa and an inlet quality of " + String(entering.quality));
  assert(noEvent(share[2] > least_share and reserve > -0.95),
    getInstanceName() + ": the two-phase zone has vanished, at " + String(p) + " Pa and an inflow of "
    + String(inlet.m_flow) + " kg/s");

  annotation (Documentation(info="<html>
<p>One long tube at one pressure. Zone 1 is single-phase, zone 2 is a homogeneous mixture, and zone 3 is the
other phase. With the share z of the length, each zone obeys</p>
<p>V d(z &rho;)/dt = m<sub>in</sub> - m<sub>out</sub></p>
<p>V (d(z &rho;h)/dt - z dp/dt) = m<sub>in</sub> h<sub>in</sub> - m<sub>out</sub> h<sub>out</sub> + Q</p>
<p>where the flows cross the boundaries as these move. The six balances are linear in the rates of p, h and two
lengths, and in the two inner flows. The wall adds three states. Equation numbers are those of Zhang, Ren, Xiong
and Lin, <em>Multi-objective Optimal Temperature Control for Organic Rankine Cycle Systems</em>.</p>
<p>Heat flows use the mean of the exponential temperature profile that a zone has at rest. With a constant heat
capacity, the steady state is then that of the logarithmic mean temperature difference.</p>
<h4>Zones that vanish</h4>
<p>Zone 3 may vanish and return, without an event: it keeps a least length, and <code>reserve</code> goes on to
move the quality at the end of zone 2. So an evaporator can deliver wet vapour, and a condenser can pass vapour.
If zone 1 or 2 vanishes, the run stops with a message.</p>
<h4>Limits</h4>
<p>No pressure drop and no slip. Zone 1 stores as if its inlet were at <code>h_design</code>, and zone 3 as if it
were well mixed. The flow at the inlet must not reverse.</p>
</html>"));
end MovingBoundaryExchanger;
