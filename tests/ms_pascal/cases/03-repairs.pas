program slips(output);
label 5;
type name = lstring[8]; pair = record a; b : integer, c : char end;
const greeting = "it's"; limit := 3;
var i, j : integer; n : name; p : pair; w : word; row : array (1..3) of char;
procedure show(a : integer, b : integer); forward;
procedure show; begin writeln(a:3; b:3) end;
begin
  i = 2 j := 3;
  if i = 2 then write('two'); else write('other');
  case j of 1 : write('one'); otherwise: write(' many') end;
  for i := 1 to limit row(i) := chr(96 + i);
  writeln(' ', greeting, row[2]);
  w := j; i := w + j; show(i, j); n := 'ok'; p.b := 1;
  goto 7;
  write('skipped');
  7: writeln(n, p.b:2, 1.:4:1)
end.
