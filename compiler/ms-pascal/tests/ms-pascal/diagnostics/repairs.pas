program repairs;
{$bogus+} ! warning: no metacommand
{$real:6} ! warning: 4 or 8
{$pop} ! warning: no `$PUSH`
const a := 1; ! warning: taken for `=`
  b = "text"; ! warning: single quotes
  c = 1.; ! warning: digit on each side
  d = 3 %; ! warning: no meaning
  e = 1; {$if e $then} {$end} ! warning: not yet declared
type t : integer; ! warning: taken for `=`
  row = array (1..2) of char; ! warning: taken for `[`
  cell = array [1..2] char; ! warning: `OF` is missing
var i, j: integer; w: word; r: row; p: packed record n: integer end;
  a2345678901234567890123456789012: char; ! warning: first 31
  screen [origin 16#B800:0]: word; ! warning: not laid out like a PC
procedure take(var n: integer); forward;
procedure take(var n: integer); begin end; ! warning: only the name
begin
  i = 1; ! warning: taken for `:=`
  i := 1 ! warning: `;` is missing
  j := 2;
  if i = j i := 3; ! warning: `THEN` is missing
  if i = j then i := 3; else i := 4; ! warning: before `ELSE`
  case i of 1: ; otherwise: i := 0 end; ! warning: follows `OTHERWISE`
  r(1) := 'a'; ! warning: taken for brackets
  writeln(i; j); ! warning: taken for `,`
  i := (1 + j; ! warning: `)` is missing
  i := w; ! warning: mixed
  take(p.n); ! warning: PACKED
  r := retype(row, 70000); ! warning: changes the size
  goto 5; ! warning: not declared
  5: {$goto+} goto 5; ! warning: `$GOTO` is on
  {$warn-} i := w
end.
