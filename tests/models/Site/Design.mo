within Site;
record Design
  Real area = 1;
  Real height = 5;
end Design;
