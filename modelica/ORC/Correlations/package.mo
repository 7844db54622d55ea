within ORC;
package Correlations "Heat transfer and friction between chevron plates"
  extends Icons.Package;

  annotation (Documentation(info="<html>
<p>Each function takes a mass flux above zero. The hydraulic diameter is twice the gap over the area
enlargement, and the chevron angle is measured from the direction of flow.</p>
</html>"));
end Correlations;
