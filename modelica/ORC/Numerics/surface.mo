within ORC.Numerics;
function surface "A polynomial in two variables and its partial derivatives"
  input Real c[:, :] "Coefficients, highest powers first: x down the rows, y along them";
  input Real x;
  input Real y;
  output Real z;
  output Real dz_dx;
  output Real dz_dy;
protected
  Real row;
  Real drow_dy;
algorithm
  z := 0;
  dz_dx := 0;
  dz_dy := 0;
  row := 0;
  drow_dy := 0;
  for i in 1:size(c, 1) loop
    row := 0;
    drow_dy := 0;
    for j in 1:size(c, 2) loop
      drow_dy := drow_dy*y + row;
      row := row*y + c[i, j];
    end for;
    dz_dx := dz_dx*x + z;
    dz_dy := dz_dy*x + drow_dy;
    z := z*x + row;
  end for;
end surface;
