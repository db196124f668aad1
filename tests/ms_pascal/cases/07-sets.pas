program sets(output);
type day = (mo, tu, we, th, fr, sa, su); days = set of day; small = set of 0..15; big = set of 0..255;
const weekend = days[sa, su]; primes = [2, 3, 5, 7, 11, 13, 97, 251];
var d : days; s : small; b : big; i, j : integer; x : day; w : set of byte; y : byte;
procedure show(v : big); var k : integer; begin for k := 0 to 255 do if k in v then write(k:4); writeln end;
function evens(top : integer) : big; var k : integer;
begin evens := []; for k := 0 to top do if not odd(k) then evens := result(evens) + [k] end;
begin
  d := [mo..fr] - [we]; for x := mo to su do write(ord(x in d + weekend):1); writeln(d * weekend = []:6, upper(d):2);
  i := 3; j := 9; s := [i..j, 15]; show(s); b := s + [200, j * 10]; show(b); s := b * [0..7]; show(s);
  show(evens(12) * primes + [j..i]); show(primes - evens(254)); b := primes; writeln(s < b:6, [3, 5] < b:6, b > b:6, b >= primes:6);
  i := 300; writeln(i in b:6, i - 297 in b:6, -i in [1..j]:6, i - 43 in s:6);
  y := 250; w := [y, 1]; writeln(y in w:6, y + 1 in w:6)
end.
