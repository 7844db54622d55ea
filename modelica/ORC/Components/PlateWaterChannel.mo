within ORC.Components;
model PlateWaterChannel "The water's side of a plate pack, with Martin's heat transfer"
  extends PartialSecondaryChannel;
  extends PlateGeometry;
protected
  Correlations.Transfer transfer[cells] "At each cell's temperature";
equation
  for i in 1:cells loop
    transfer[i] = Correlations.martin(sqrt((m_flow/flow_area)^2 + least_flux^2), diameter, angle, density,
      Media.WaterTransport.liquid(T[i]));
    alpha[i] = transfer[i].alpha;
  end for;

  annotation (Documentation(info="<html>
<p>The balances are those of
<a href=\"modelica://ORC.Components.PartialSecondaryChannel\">PartialSecondaryChannel</a>. The water is under
enough pressure not to boil, and its pressure drop is not modelled.</p>
</html>"));
end PlateWaterChannel;
