program rules;
label 1, 2;
const big = 200 * 200; ! error: too large
  long = 70000 + 1; ! error: not a constant
  positive = abs(-1); ! error: not a constant
  zero = 1 div 0; ! error: division by zero
type range = 0..50000; ! error: WRD(0)..50000
  longs = 0..70000; ! error: INTEGER4 is not one
  wide = set of integer; ! error: within 0..255
  nested = file of text; ! error: cannot hold files
  twice = record a: char; a: word end; ! error: two fields
  short = lstring(256); ! error: outside the range
  lost = ^nowhere; ! error: not declared
  three = array [1..3] of real; many = array [1..200] of word; five = lstring(5);
const reals = three(1, 2.0, 3.0); ! error: decimal point
  table = many(do 200 of 1); ! error: at most 255 bytes
var i: integer; w: word; l: integer4; x: real; b: byte; s: lstring(3); far: ads of integer; f: file of integer;
  huge: array [1..20000] of integer4; ! error: at most 65000
  both [public, extern]: word; ! error: exclude each other
  i: char; ! error: declared twice
procedure near(var n: integer); begin end;
procedure fixed(var t: five); begin end;
procedure copies(t: text); begin end; ! error: by value
procedure open(var t: lstring);
begin t := s end; ! error: COPYLST
procedure constant(const n: integer);
begin near(n) end; ! error: cannot be changed
procedure apply(function g(x: real): real); begin end;
procedure promised; forward; ! error: never gets its block
procedure outer; var k: integer;
  procedure inner; begin for k := 1 to 2 do end; ! error: FOR VAR
begin end;
function silent: integer; begin
end; ! error: never gets a result
begin
  b := 256; ! error: outside the range
  s := 'four'; ! error: too long
  x := w; ! error: FLOAT4
  i := x div 2; ! error: TRUNC
  case l of 1: end; ! error: ordinal
  near(far^); ! error: another segment
  near(b); ! error: a variable of type
  fixed(s); ! error: without bounds
  apply(sin); ! error: cannot be passed
  apply(silent); ! error: does not agree
  silent; ! error: EVAL
  writeln(f); ! error: text file
  write(far); ! error: `.R` and `.S`
  read(i:2); ! error: a width
  break; ! error: not within a loop
  goto 2; ! error: no statement has
  1: ; 1: ; ! error: two statements
  writln(i); ! error: did you mean `writeln`
  with i do; ! error: needs a record
  for i := 1 to 2 do read(i) ! error: cannot be changed
end.
