{ Counts its runs in a file. }
program tally(input, output);
var f : text; count : integer;
begin
  assign(f, 'Tally.txt');
  f.trap := true;
  reset(f);
  count := 0;
  if f.errs = 0 then readln(f, count);
  f.errs := 0;
  close(f);
  assign(f, 'Tally.txt');
  rewrite(f);
  writeln(f, count + 1:1);
  close(f);
  writeln('saved ', count + 1:1);
  if not eof then readln
end.
