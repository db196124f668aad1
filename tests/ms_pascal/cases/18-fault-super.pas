{$debug+}
program bounds(output);
type v = super array [wrd(0)..*] of char;
var a : v(3);
procedure fill(var x : v); var k : word;
begin
  for k := 0 to 4 do begin write(k:2); if k = 4 then writeln;
    x[k] := 'x' { FAULT 2055 }
  end
end;
begin fill(a) end.
