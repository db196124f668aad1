{$debug+}
program stops(output);
procedure down(n : integer); var a : array [1..20] of integer; begin a[1] := n; down(n); write(a[1]) end; { FAULT 7 }
begin
  writeln('diving'); down(1)
end.
