program leaving(output);
{ The original does not close the file that the last GOTO passes. }
label 9;
var depth, k : integer; l : lstring(20); g : text;
procedure apply(procedure p(n : integer); n : integer); begin p(n); write('a') end;
function search(n : integer) : integer;
  label found;
  var f : text; at : integer;
  procedure try(m : integer); begin if m = n then [at := m * 10; goto found] end;
  procedure nested(procedure p(n : integer); m : integer);
  begin if m > 0 then [apply(p, m); nested(p, m - 1)] else write(search(1):3) end;
begin
  at := -1; nested(try, 3); write('!');
  found: search := at
end;
procedure writes; var f : text;
begin assign(f, 'OUT.TMP'); rewrite(f); write(f, 'kept'); goto 9 end;
begin
  writeln(search(2):4); writeln(search(5):4);
  for k := 1 to 3 do; write(k:2); for k := 3 downto 1 do; write(k:2); depth := 0; k := 77; for k := 5 to depth do; writeln(k:3);
  for var c := 'a' to 'c' do for var k := 1 to 2 do write(c, k:1); writeln(k:3);
  writes; writeln('never');
  9: assign(g, 'OUT.TMP'); reset(g); readln(g, l); writeln(l); discard(g)
end.
