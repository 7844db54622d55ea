within ORC.Components;
model PlateWaterChannel "The water's side of a plate pack, with Martin's heat transfer"
  extends PartialSecondaryChannel;
  extends PlateGeometry;

  parameter Real cleanliness(unit="1", min=0) = 1
    "[assumed] Factor on the heat transfer coefficient; below 1 for fouled plates";
protected
  Correlations.Transfer transfer[cells] "At each cell's temperature";
equation
  for i in 1:cells loop
    transfer[i] = Correlations.martin(sqrt((m_flow/flow_area)^2 + least_flux^2), diameter, angle, density,
      Media.WaterTransport.liquid(T[i]));
    alpha[i] = cleanliness*transfer[i].alpha;
  end for;

  annotation (Documentation(info="<html>
<p>The balances are those of
<a href=\"modelica://ORC.Components.PartialSecondaryChannel\">PartialSecondaryChannel</a>. The water is under
enough pressure not to boil, and its pressure drop is not modelled.</p>
</html>"));
end PlateWaterChannel;
