within ORC.Numerics;
function profileMean "Mean over x in [0, 1] of (1 - exp(-decay x))/(1 - exp(-decay)), which rises from 0 to 1"
  input Real decay;
  output Real mean;
protected
  Real half = sqrt(decay*decay/4 + 1e-6) "|decay|/2, kept off zero";
algorithm
  mean := 0.5 + decay/(4*half)*(1/tanh(half) - 1/half);
end profileMean;
