program neighbours(output);
var first : integer; second : word; third : string(4); last : integer; a : adr of integer;
begin
  first := 1; second := 2; third := 'abcd'; last := 4;
  fillc(adr first, 8, chr(0)); writeln(first:2, second:2, ord(third[4]):2, last:2);
  second := 7; a := adr first; a.r := a.r + 2; writeln(a^:2, (adr last).r - (adr first).r:3)
end.
