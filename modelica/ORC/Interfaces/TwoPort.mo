within ORC.Interfaces;
partial model TwoPort "A component with one inlet and one outlet"
  replaceable package Medium = Media.PartialFluid constrainedby Media.PartialFluid "Working fluid"
    annotation (choicesAllMatching=true);

  FluidPort inlet annotation (Placement(transformation(extent={{-110, -10}, {-90, 10}})));
  FluidPort outlet annotation (Placement(transformation(extent={{90, -10}, {110, 10}})));

  annotation (Icon(graphics={
    Text(extent={{-150, -90}, {150, -130}}, textString="%name", textColor={0, 0, 255})}));
end TwoPort;
