program layout(output);
var a : record p, q : char; case t : boolean of true : (c : char); false : (e : char; case boolean of true : (h : char)) end;
  b : record case boolean of true : (x : char); false : (y : char) end;
  s0 : set of 0..7; s1 : set of 0..16; s2 : set of 100..120; s3 : set of char; one : string(1); none : lstring(0);
  grid : array [1..3, 1..3] of char; ones : array [1..3] of string(1); far : ads of char; near : adr of char;
  wide : ^super array [1..*, 1..*] of char; small : 0..100; k : integer;
begin
  writeln(sizeof(a):3, (adr a.c).r - (adr a).r:3, (adr a.h).r - (adr a).r:3, sizeof(a, true):3, sizeof(b):3);
  writeln(sizeof(s0):3, sizeof(s1):3, sizeof(s2):3, sizeof(s3):3, sizeof(one):3, sizeof(none):3);
  writeln(sizeof(grid):3, sizeof(grid[1]):3, sizeof(ones):3, sizeof(far):3, sizeof(near):3, sizeof(wide):3);
  k := 200; small := k; writeln(small:5)
end.
