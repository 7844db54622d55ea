within ORC;
package Observers "Simpler models of a plant's evaporator, for state estimators and model-based controllers"
  extends Icons.Package;

  annotation (Documentation(info="<html>
<p>An observer model's inputs are signals of the plant that can be measured, and its outputs are signals to
estimate. Both go by the plant's names. Its states carry <code>min</code> and <code>max</code> where its
equations would otherwise be undefined: an estimator keeps within them. The ranges of its inputs and outputs
tell a sensor's fault, or a wrong unit, from a reading.</p>
</html>"));
end Observers;
