within ORC;
package Interfaces "Connectors"
  extends Icons.Package;
end Interfaces;
