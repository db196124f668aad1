{$debug+}
program element(output);
var s : set of 0..255; k : integer;
begin
  k := 255; s := [k]; writeln(k in s); k := 256;
  s := [k] { FAULT 2180 }
end.
