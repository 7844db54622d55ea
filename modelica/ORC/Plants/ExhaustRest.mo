within ORC.Plants;
record ExhaustRest "The states of an exhaust-gas plant at rest"
  Units.Pressure evaporator_p;
  Units.Enthalpy evaporator_h;
  Units.Fraction evaporator_first;
  Units.Fraction evaporator_last;
  Units.Temperature evaporator_wall_T[3];
  Units.Temperature evaporator_gas_T[3];
  Units.Pressure condenser_p;
  Units.Enthalpy condenser_h;
  Units.Fraction condenser_first;
  Units.Fraction condenser_last;
  Units.Temperature condenser_wall_T[3];
  Units.Pressure receiver_p;
end ExhaustRest;
