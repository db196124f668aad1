program sides(output);
{ Between INTEGER and WORD, the operand that is said to be the smaller decides whether the sign counts. }
var b: byte; w, big: word; i, five: integer; l: lstring(9);
begin
  b := 4; w := 4; big := 40000; i := -1; five := 5; l := 'abcd';
  writeln(w > i:6, w >= i:6, w < i:6, w <= i:6, l.len > i:6, b < i:6, big > five:6, big < five:6);
  writeln(i > w:6, i >= w:6, i < w:6, i <= w:6, i > l.len:6, i < b:6, five > big:6, five < big:6);
  writeln(w > -1:6, -1 < w:6, -1 > w:6, big > 5:6, 5 > big:6, five < 40000:6, five > 40000:6, 40000 > five:6);
  writeln(i > wrd(3):6, i < wrd(3):6, i > #10:6, i > sizeof(l):6, i < sizeof(l):6, i > lobyte(five):6)
end.
