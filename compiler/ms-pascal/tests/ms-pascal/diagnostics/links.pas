interface; unit tools(tool);
procedure tool; ! error: nothing that is `PUBLIC`
end;
interface; unit started(count);
var count: integer; ! error: nothing that is `PUBLIC`
begin end;
program links;
uses tools, started; ! error: has no implementation
var cesxqq [extern]: word; ! error: needs DOS
  unused [extern]: word;
  w: word;
function dosxqq(command, parameter: word): byte; extern; ! error: needs DOS
procedure vectin(level: word); extern; ! error: WAITINTERRUPT
procedure markas(var mark: integer4); extern; ! error: DISPOSE
procedure getuqq; extern; ! error: library for DOS
function tics(extra: word): word; extern; ! error: FUNCTION tics: WORD
function snsrqq(a: real8): real4; extern; ! error: CONSTS a: REAL4
procedure rom [origin 16#F000:0]; extern; ! error: ORIGIN
procedure never; extern;
var mark: integer4;
begin
  tool; count := 1; w := cesxqq + dosxqq(1, 2) + tics(1);
  vectin(1); markas(mark); getuqq; eval(snsrqq(1.0)); rom
end.
