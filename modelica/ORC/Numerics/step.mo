within ORC.Numerics;
function step "The derivative of ramp: 0 below -band, 1 above band"
  input Real x;
  input Real band;
  output Real y;
protected
  Real s = min(max(x/band, -1), 1);
algorithm
  y := (1 + s)*(1 + s)*(2 - s)/4;
end step;
