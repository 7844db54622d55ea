model Rod "Two masses in a row, heated at one end"
  parameter Real lag(unit="s", min=0) = 4;
  input Real heater(unit="K", start=300, min=200, max=500);
  input Real ambient(unit="K", start=300, min=200, max=500);
  Real T[2](each unit="K", each start=300, each fixed=true);
  output Real near(unit="K") = T[1];
  output Real far(unit="K", min=200, max=500) = T[2];
equation
  lag*der(T[1]) = heater - 2*T[1] + T[2];
  lag*der(T[2]) = T[1] - 2*T[2] + ambient;
end Rod;
