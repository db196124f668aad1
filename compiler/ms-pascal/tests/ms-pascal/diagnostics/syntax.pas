program syntax;
var value: integer; ! error: reserved word
  i, j: integer;
  k: ; ! error: expected a type
procedure p(s: lstring(5)); begin end; ! error: name of a type
procedure q;
begin
  if i > 0 then begin
    i := 1
end;
procedure r; ! error: expected `END`
begin
  i := 1 + ; ! error: expected an operand
  writeln(i j); ! error: expected `,` or `)`
  j := 2;
  if i := 1 then j := 3; ! error: `=` compares
  if (i > 0 and then j > 0) then j := 3; ! error: outside all parentheses
  if i > 0 then i := 1; j := 2
  else i := 2; ! error: belongs to no `IF`
  k := 1;
  i := unknown ! error: not declared
end;
begin
end.
