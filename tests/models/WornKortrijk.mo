model WornKortrijk "The shipped plant with a worn pump and a fouled evaporator"
  extends ORC.Plants.Kortrijk(
    pump.efficiency=0.25,
    evaporator.area=14,
    evaporator.fluid(alpha_vapour=1500),
    evaporator.secondary.alpha_nominal=alpha_nominal);
  parameter Real alpha_nominal = 800;
  output Real efficiency = net_power/heat_input;
end WornKortrijk;
