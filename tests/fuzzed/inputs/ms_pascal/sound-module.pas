program client(output);
var count [extern] : integer; title [public] : lstring(10);
procedure add(n : integer); extern;
function mean : real; external;
procedure report(const s : string) [public]; begin writeln(title, ': ', s) end;
begin title := 'scores'; add(4); add(9); add(-1); writeln(count:2, mean:6:2) end.
module stats;
var count [public] : integer; sum : integer4;
value count := 0; sum := 0;
procedure report(const s : string); extern;
procedure add(n : integer); begin if n < 0 then report('skipped') else [count := count + 1; sum := sum + n] end;
function mean : real; begin mean := sum / count end;
end.
