within ORC.Numerics;
function valueAt "Interpolate between the centres of equal cells"
  input Real profile[:] "Value of each cell";
  input Real position "From 0 at the first cell's start to 1 at the last cell's end";
  output Real y;
protected
  Real index = min(max(position*size(profile, 1) + 0.5, 1), size(profile, 1));
algorithm
  y := sum({profile[k]*max(1 - abs(index - k), 0) for k in 1:size(profile, 1)});
end valueAt;
