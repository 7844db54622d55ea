within ORC.Numerics;
function polynomial "A polynomial and its derivative, by Horner's rule"
  input Real c[:] "Coefficients, highest power first";
  input Real x;
  output Real y;
  output Real dy_dx;
algorithm
  y := 0;
  dy_dx := 0;
  for i in 1:size(c, 1) loop
    dy_dx := dy_dx*x + y;
    y := y*x + c[i];
  end for;
end polynomial;
