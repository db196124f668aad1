program scanning(input, output);
type chars = set of char;
const letters = chars['a'..'z']; digits = chars['0'..'9'];
var l : lstring(8); b, c : boolean; x : real; d : real8; e : (p, q, r); s : 1..9;
begin
  readset(input, l, letters); write(l, '|'); readset(l, digits); write(l, '|'); readset(input, l, digits); writeln(l.len:2, input^:2);
  readln; readln(b, c, e); writeln(b, c:6, e:2); readln(x, d); writeln(x, d);
  input.trap := true; read(s); writeln(input.errs:3); input.errs := 0; readset(input, l, letters); writeln(input.errs:3)
end.
