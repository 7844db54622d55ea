within Site;
model Rig "A pump, two tanks, a chain of lags and two pipes in series"
  parameter Tuning tuning = Tuning.fast;
  parameter Integer stages = 3;
  parameter Real opening = 0.8;
  parameter Real curve[:, 2] = [0, 0; 1, 0.5; 2, 1.2; 4, 1.6];
  parameter Real lag = if tuning == Tuning.fast then 0.5 else 5;
  parameter Design design(area=2);
  input Real speed(start=1.5);
  output Real delivered "From a table";
  output Real level = lower.level;
  output Real filtered = stage[stages];
  output Real piped(start=1) "From a nonlinear loop";
  output Real alarm "From an algorithm";
  Tank upper(design=design, opening=opening, inflow=delivered);
  Tank lower(design.area=0.5, design.height=6, steady=false, inflow=upper.outflow);
  Real stage[stages](each start=0, each fixed=true);
  Real middle;
equation
  delivered = interpolate(speed, curve);
  lag*der(stage) = cat(1, {lower.outflow}, stage[1:stages - 1]) - stage;
  upper.level - middle = 2*piped*abs(piped);
  middle = ORC.Numerics.ramp(piped, 0.01) + piped^3;
algorithm
  alarm := 0;
  if noEvent(lower.level > 2) then
    alarm := lower.level - 2;
  end if;
end Rig;
