within ORC.Media;
record DiagramPoint "A point of a T-s diagram"
  Units.Temperature T "Temperature";
  Units.Entropy s "Specific entropy";
end DiagramPoint;
