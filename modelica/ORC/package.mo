within;
package ORC "Two-phase organic Rankine cycle plants for control studies"
  extends Icons.Package;

  annotation (Documentation(info="<html>
<p>Dynamic models of organic Rankine cycle plants. The library needs no other library and no
external code. Start at <a href=\"modelica://ORC.Plants.Kortrijk\">Plants.Kortrijk</a>.</p>
<h4>How components connect</h4>
<p>A component either <em>stores</em> fluid and sets the pressure at its ports (exchanger, volume,
receiver), or <em>moves</em> fluid and sets the flow from the pressures at its ports (pump, line,
expander). Alternate the two kinds, and the plant is an explicit ODE with a sparse Jacobian.</p>
<h4>Conventions</h4>
<ul>
<li>Units are SI, with shaft speeds in rev/min.</li>
<li>No equation raises an event. Every switch is blended, over the widths in
<a href=\"modelica://ORC.Numerics\">Numerics</a>.</li>
<li>Where a plant sets a parameter, its comment starts with [published], [fitted] or [assumed].</li>
</ul>
</html>"));
end ORC;
