program full(output);
var p : ^array [1..1000] of integer;
begin
  writeln('filling');
  while true do new(p) { FAULT 2001 }
end.
