within ORC.Numerics;
function byPhase "One of three values by the phase, blended within heat_transfer_band"
  input Units.Fraction quality;
  input Real liquid;
  input Real two_phase;
  input Real vapour;
  output Real y;
algorithm
  y := liquid + (two_phase - liquid)*step(quality, heat_transfer_band)
    + (vapour - two_phase)*step(quality - 1, heat_transfer_band);
end byPhase;
