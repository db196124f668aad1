program switches(output);
const wanted = 1; spare = 0;
var i : integer; s : 1..5;
begin
  {$ifdecl wanted $then} write('a'); {$end} {$ifdecl unknown $then} write('b'); {$else} write('c'); {$end}
  i := 9;;
  {$push, $rangeck+} s := 5;; {$pop} s := i; write(s:2);;
  {$mathck+} i := maxint; i := i + 1; {$mathck-}
  writeln(i:7);
  {$rangeck:wanted} i := 6;
  s := i; { FAULT 2056 }
  writeln('never')
end.
