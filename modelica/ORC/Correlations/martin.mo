within ORC.Correlations;
function martin "One phase, after Martin (2010)"
  input Real G(unit="kg/(m2.s)") "Mass flux";
  input Real diameter(unit="m") "Hydraulic diameter";
  input Real angle(unit="deg") "Chevron angle";
  input Units.Density rho;
  input Media.Transport phase;
  output Transfer transfer;
protected
  Real c = cos(angle*Numerics.pi/180);
  Real s = sqrt(1 - c*c);
  Real Re = G*diameter/phase.viscosity;
  Real turbulent = Numerics.step(Re - 2000, 200);
  Real log_Re = log(max(Re, 1000)) "For the turbulent laws alone";
  Real along, across "Friction factors of flow along and across the furrows";
  Real friction "Darcy friction factor";
algorithm
  along := (1 - turbulent)*64/Re + turbulent/(1.8*log_Re/log(10) - 1.5)^2;
  across := (1 - turbulent)*(597/Re + 3.85) + turbulent*39*exp(-0.289*log_Re);
  friction := 1/(c/sqrt(0.18*s/c + 0.36*s + along/c) + (1 - c)/sqrt(3.8*across))^2;
  transfer.alpha := phase.conductivity/diameter*0.122*phase.prandtl^(1/3)*(friction*Re*Re*2*s*c)^0.374;
  transfer.gradient := friction*G*G/(2*rho*diameter);

  annotation (Documentation(info="<html>
<p>H. Martin (2010), <em>Pressure Drop and Heat Transfer in Plate Heat Exchangers</em>, VDI Heat Atlas,
section N6. Its jump at Re = 2000 is blended from 1800 to 2200, and its correction for the viscosity at the
wall is left out.</p>
</html>"));
end martin;
