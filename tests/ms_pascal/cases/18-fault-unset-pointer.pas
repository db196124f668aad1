{$debug+}
program unset(output);
type link = ^node; node = record n : integer; next : link end;
var p : link;
begin
  new(p); p^.n := 1; writeln(p^.n:2);
  writeln(p^.next^.n) { FAULT 2032 }
end.
