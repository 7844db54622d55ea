within ORC;
package Components "Exchangers, machines, vessels and lines"
  extends Icons.Package;
end Components;
