"""Modelica to FMU, and the C shell that plants and controllers share."""
