within ORC;
package Media "Working fluids, as polynomial fits of CoolProp"
  extends Icons.Package;

  annotation (Documentation(info="<html>
<p>The equations are in <a href=\"modelica://ORC.Media.PartialFluid\">PartialFluid</a>. Each fluid
holds only coefficients, written by <code>orcloop fluid NAME</code>.</p>
</html>"));
end Media;
