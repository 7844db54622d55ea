within ORC.Components;
model SecondaryChannel "The oil or water side of an exchanger, with a power law for heat transfer"
  extends PartialSecondaryChannel;

  parameter Units.HeatTransferCoefficient alpha_nominal "Heat transfer coefficient at flow_nominal";
  parameter Units.MassFlow flow_nominal(min=0) "Flow at which alpha_nominal holds";
  parameter Real flow_exponent(unit="1", min=0) = 0.8
    "[assumed] The coefficient scales with this power of the flow";
equation
  alpha = fill(alpha_nominal*(max(m_flow, 0)/flow_nominal)^flow_exponent, cells);

  annotation (Documentation(info="<html>
<p>The balances are those of
<a href=\"modelica://ORC.Components.PartialSecondaryChannel\">PartialSecondaryChannel</a>.</p>
</html>"));
end SecondaryChannel;
