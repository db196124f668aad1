program turbo;
{$I tools.inc} ! warning: $INCLUDE
{$R+} ! warning: $RANGECK
const start: integer = 1; ! error: `VALUE` section
  mask = $FF; ! error: 16#FF
type name = string[20]; ! warning: LSTRING(n)
var big: longint; ! error: INTEGER4
  line: string; ! error: LSTRING(80)
  raw: file; ! error: FILE OF BYTE
  s: lstring(20); c: char; i: integer; f: text;
procedure nothing(); begin end; ! error: leave the parentheses out
begin
  // a comment ! error: ends with the line
  inc(i); ! error: n + 1
  i := length(s); ! error: s.LEN
  s := s + 'x'; ! error: CONCAT
  s := ''; ! error: NULL
  s := c; ! error: COPYLST
  c := #13; ! error: CHR(n)
  i := i shl 1; ! error: lacks it
  i := integer(c); ! error: RETYPE
  i := i * -1; ! error: parentheses
  reset(f, 'name'); ! error: ASSIGN
  i := sizeof(name); ! error: not a type
  case i of 1: i := 2;
  else i := 3 end; ! error: OTHERWISE
  if i > 1 and i < 5 then i := 0; ! error: parentheses
  i := random(6); ! error: USES node
  i := ord(tics); ! error: EXTERN
  halt ! error: ENDXQQ
end.
