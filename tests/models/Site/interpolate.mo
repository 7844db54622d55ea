within Site;
function interpolate
  input Real x;
  input Real table[:, 2];
  output Real y;
protected
  Integer i;
algorithm
  i := 1;
  while i < size(table, 1) - 1 and x >= table[i + 1, 1] loop
    i := i + 1;
  end while;
  y := table[i, 2] + (table[i + 1, 2] - table[i, 2])*(x - table[i, 1])/(table[i + 1, 1] - table[i, 1]);
end interpolate;
