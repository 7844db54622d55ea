within ORC.Numerics;
function ramp "max(x, 0), twice differentiable, and exact for |x| > band"
  input Real x;
  input Real band;
  output Real y;
protected
  Real s = min(max(x/band, -1), 1);
algorithm
  y := band*(1 + s)*(1 + s)*(1 + s)*(3 - s)/16 + max(x - band, 0);
end ramp;
