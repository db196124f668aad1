program updating(output);
{ The original loses the line that is written after a read. }
type entry = record key : integer; pad : string(98) end;
var f : file of entry; t : text(8); k : integer; l : lstring(20); c : char;
begin
  assign(f, 'D.TMP'); f.mode := direct; rewrite(f);
  for k := 1 to 30 do [f^.key := k; put(f)];
  for k := 30 downto 1 do if k mod 4 = 0 then [seek(f, k); get(f); f^.key := -f^.key; seek(f, k); put(f)];
  close(f); rewrite(f); seek(f, 12); get(f); write(f^.key:4); reset(f);
  while not eof(f) do [write(f^.key:4); get(f)]; writeln; seek(f, 99); get(f); writeln(eof(f)); discard(f);
  assign(t, 'T.TMP'); t.mode := direct; rewrite(t); writeln(t, 'one'); writeln(t, 'two'); writeln(t, '12345678');
  seek(t, 1); readln(t, l); seek(t, 2); writeln(t, 'TWO'); seek(t, 3); readln(t, l); writeln('[', l, ']');
  t.trap := true; seek(t, 4); write(t, 'far too long'); writeln(t.errs:3); t.errs := 0; close(t);
  t.mode := sequential; reset(t); for k := 1 to 3 do [readln(t, l); write('[', l, ']')]; writeln; discard(t)
end.
