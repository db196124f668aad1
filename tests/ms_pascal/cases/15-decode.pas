program decoding(output);
type hue = (red, green, blue);
var b : boolean; x : real; d : real8; h : hue; s : lstring(40); y : byte;
procedure number(const s : lstring); begin if decode(s, d) then write(d:13) else write('-':13) end;
procedure truth(const s : lstring); begin if decode(s, b) then write(b:6) else write('-':6) end;
begin
  number('1.'); number('.5'); number('1e'); number('5 '); number(' 5'); writeln;
  number('1d2'); number('-2.5E-3'); number('1.2.3'); number('+7'); number('1e+'); writeln;
  truth('  true '); truth('False'); truth('t'); truth('1'); truth('0'); truth('2'); writeln;
  writeln(decode('2', h), h:2, decode('3', h):6, decode('256', y):6, decode('#FF', y):6, decode('16#FF', y):6, y:4);
  writeln(decode('0.1', x), x = 0.1:6, x:12:9, encode(s, x:1:3):6, s:6)
end.
