within ORC;
package Plants "Closed cycles, ready to export as FMUs"
  extends Icons.Package;

  annotation (Documentation(info="<html>
<p>Each plant starts at rest at its nominal point. A quantity has the same name on every plant.</p>
</html>"));
end Plants;
