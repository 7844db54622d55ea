within Site;
model Tank
  parameter Design design;
  parameter Real opening = 1;
  parameter Boolean steady = true;
  input Real inflow;
  Real outflow = opening*sqrt(level);
  Real level(start=1);
initial equation
  if steady then
    der(level) = 0;
  else
    level = design.height/2;
  end if;
equation
  design.area*der(level) = inflow - outflow;
  assert(level < design.height, "the tank overflows");
end Tank;
