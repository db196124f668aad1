program handles(output);
type cell = record n : integer; c : char end; cells = file of cell;
var f : text; g : cells; b : boolean; c : char; i : integer; l : lstring(20); x : real; v : cell;
procedure any(var h : fcbfqq); begin write(h.errs:3, h.trap:6); h.errs := 0 end;
procedure count(var h : cells); var n : integer;
begin n := 0; reset(h); while not eof(h) do [n := n + h^.n; get(h)]; writeln(n:4) end;
begin
  f.trap := true; b := eof(f); any(f); writeln;
  f.trap := false; assign(f, 'Q.TMP'); rewrite(f); writeln(f, '1.5x 12abc 77'); f.trap := true;
  assign(f, 'Z'); any(f); b := eoln(f); any(f); writeln;
  reset(f); f.trap := true; read(f, x, c); write(x:4:1, c); read(f, i); any(f); read(f, i); writeln(i:3);
  readln(f); b := eoln(f); any(f); c := f^; any(f); read(f, l); any(f); readln(f); any(f); get(f); any(f); writeln;
  discard(f);
  rewrite(g); for i := 1 to 300 do [g^.n := i mod 7; put(g)]; count(g); g.trap := true; get(g); any(g); put(g); any(g); writeln;
  rewrite(g); v.n := 5; write(g, v, v); count(g);
  assign(f, 'user'); rewrite(f); write(f, 'console', ord(f.mode):2); close(f);
  assign(f, 'NUL'); rewrite(f); writeln(f, 'gone'); close(f);
  write('x'); close(output); assign(output, 'O.TMP'); rewrite(output); writeln('hidden'); close(output);
  assign(output, 'USER'); rewrite(output);
  close(input); assign(input, 'O.TMP'); reset(input); readln(l); writeln(l, eof:6); discard(input)
end.
