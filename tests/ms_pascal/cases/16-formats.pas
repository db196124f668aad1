program formats(output);
var x : real; d : real8; p : ^integer; n : integer;
begin
  x := 1.5; writeln('[', x::2, '][', x:-8:2, '][', x:-12, '][', x:0:0, '][', 0.5:1:0, '][', 1e20:1:1, ']');
  x := -0.001; writeln(x:6:2, x:9:3, x:9:5); x := 999.9996; writeln(x:9:3, x:12:6); x := 123456789; writeln(x:14:2);
  d := 0.1; writeln(d:24:20, 0.05:5:1, 0.95:5:1, 9.5:4:0, 0.0:5:2, 0.04:5:1, 1e-5:9:3);
  writeln('[', 'abc':-2, '][', true:-7, '][', true:-2, '][', 'c':-3, '][', 'c':0, '][', false:-4, ']');
  n := -32767; n := n - 1; p := nil; writeln(n:7, n:7:16, p:3, 35:2:36, maxint4:1:2, 255:-5:2, 7:40)
end.
