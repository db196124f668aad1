program widening(output);
var i, j, k : integer; w, v : word; l : integer4; x : real; d : real8;
procedure long(n : integer4); begin write(n:8) end;
begin
  i := 300; j := 400; k := 7; w := 3; v := 5;
  long(i * j div k); long(i * j mod k); long(w - v); long(-(i * j)); long(sqr(i)); long(abs(i * j)); writeln;
  long((i * j) and 16#7FFF); long(not w); long(succ(i * j)); long(ord(w) * i * j); long(wrd(i * j)); long(w + (-1)); writeln;
  x := i * j div k; write(x:10:1); x := i * j / k; write(x:10:2); l := 120000; writeln(l = i * j:6, i * j > 32000:6);
  writeln(float(i * j):10:1, sqrt(i * j):10:3, trunc4(i * j):8, i * j:8, ord(i * j):8);
  d := 1 / k; writeln(d:18:15); w := 65535; l := w * 30000; writeln(l); l := 70000 * 2; writeln(l, 40000 - 50000)
end.
