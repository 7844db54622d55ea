within ORC.Numerics;
function surface "A polynomial in two variables and its partial derivatives"
  input Real c[:, :] "Coefficients, highest powers first: x down the rows, y along them";
  input Real x;
  input Real y;
  output Real z;
  output Real dz_dx;
  output Real dz_dy;
protected
  Real column;
  Real dcolumn_dx;
algorithm
  z := 0;
  dz_dx := 0;
  dz_dy := 0;
  column := 0;
  dcolumn_dx := 0;
  // x goes first: cells that share a pressure then share all but the last sum.
  for j in 1:size(c, 2) loop
    column := 0;
    dcolumn_dx := 0;
    for i in 1:size(c, 1) loop
      dcolumn_dx := dcolumn_dx*x + column;
      column := column*x + c[i, j];
    end for;
    dz_dy := dz_dy*y + z;
    dz_dx := dz_dx*y + dcolumn_dx;
    z := z*y + column;
  end for;
end surface;
