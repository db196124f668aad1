program copying(output);
var s : string(3);
begin
  copystr('abc', s); writeln(s);
  copystr('abcd', s) { FAULT 2150 }
end.
