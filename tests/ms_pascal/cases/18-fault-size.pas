{$debug+}
program sizes(output);
type r = record case big : boolean of true : (a : array [1..9] of word); false : (b : word) end;
var p : ^r;
begin
  new(p, false); writeln('made');
  dispose(p, true) { FAULT 2035 }
end.
