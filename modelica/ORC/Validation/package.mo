within ORC;
package Validation "Components on test benches"
  extends Icons.Package;
end Validation;
