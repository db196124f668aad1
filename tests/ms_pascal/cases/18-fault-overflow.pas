program huge(output);
{ The original's default library gives an infinity instead. }
var x : real4;
begin
  x := 1e30; writeln(x:8);
  x := x * x; { FAULT 2101 }
  writeln(x)
end.
