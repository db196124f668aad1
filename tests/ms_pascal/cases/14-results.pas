program results(output);
type name = lstring(10); vec = super array [1..*] of integer; pvec = ^vec; trio = array [1..3] of real8; far = ads of integer;
var n : integer; l : name; p : pvec;
function twice(s : name) : name; begin concat(s, s); twice := s end;
function made(n : integer) : pvec; var p : pvec;
begin new(p, n); for var k := 1 to n do p^[k] := k * k; made := p end;
function scaled(t : trio; by : real8) : trio; begin for var k := 1 to 3 do scaled[k] := t[k] * by end;
function where(vars n : integer) : far; begin where := ads n end;
function counter : integer; var calls [static] : integer; value calls := 10; begin calls := calls + 1; counter := calls end;
procedure join(procedure add(vars d : lstring; consts s : string)); begin add(l, '!') end;
function through(function f(s : name) : name) : name; begin through := f(f('ab')) end;
begin
  l := 'ox'; l := twice(l); writeln(l, twice('a'):4, twice(l).len:3, twice(l)[3]:2, twice(l) = 'oxoxoxox':6);
  p := made(4); writeln(upper(p^):2, made(5)^[5]:3, scaled(trio(1.0, 2.0, 3.0), 1.5)[2]:5:1);
  n := 8; writeln(where(n)^:2, counter:3, counter:3); join(concat); writeln(l, through(twice):9)
end.
