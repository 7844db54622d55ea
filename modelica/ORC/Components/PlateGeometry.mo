within ORC.Components;
partial model PlateGeometry "What the correlations need to know of one side of a plate pack"
  parameter Units.Area flow_area "Cross-section of all channels of this side";
  parameter Real diameter(unit="m", min=0) "Hydraulic diameter";
  parameter Real angle(unit="deg", min=10, max=80) "Chevron angle, from the direction of flow";
protected
  constant Real least_flux(unit="kg/(m2.s)") = 0.1 "Keeps the correlations finite when the flow stops";
end PlateGeometry;
