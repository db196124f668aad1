program routines(output);
type pw = ^word;
function saddok(a, b : integer; var c : integer) : boolean; extern;
function smulok(a, b : integer; var c : integer) : boolean; extern;
function uaddok(a, b : word; var c : word) : boolean; extern;
function umulok(a, b : word; var c : word) : boolean; extern;
function laddok(a, b : integer4; var c : integer4) : boolean; extern;
function lmulok(a, b : integer4; var c : integer4) : boolean; extern;
function locked(vars s : word) : boolean; extern;
procedure unlock(vars s : word); extern;
function allhqq(size : word) : word; extern;
function allmqq(size : word) : adsmem; extern;
function fremqq(block : adsmem) : word; extern;
procedure ptyuqq(consts s : string); extern;
procedure plyuqq; extern;
function gtyuqq(len : word; loc : adsmem) : word; extern;
var i : integer; w : word; l : integer4; p : pw; m : adsmem; s : lstring(5); t : string(8);
begin
  write(saddok(32767, 1, i):6); write(i:7); write(saddok(-32767, -1, i):6); write(smulok(200, 200, i):6); write(i:7);
  write(smulok(-181, 181, i):6); writeln(i:7);
  write(uaddok(65535, 2, w):6); write(w:6); write(umulok(256, 256, w):6); write(w:6); write(umulok(255, 257, w):6); writeln(w:6);
  write(laddok(maxint4, 1, l):6); write(laddok(-5, 70000, l):6); write(l:7); write(lmulok(65536, 32768, l):6);
  write(lmulok(-46340, 46340, l):6); writeln(l:12);
  unlock(w); write(w:2, locked(w):6); write(w:2, locked(w):6); unlock(w); writeln(locked(w):6);
  p := retype(pw, allhqq(2)); p^ := 9; writeln(p^:2, allhqq(65000):2); dispose(p);
  m := allmqq(100); t := 'far away'; movesl(ads t, m, 8); movesr(m, ads m^[2], 6); fillsc(m, 1, '*'); movesl(m, ads t, 8);
  writeln(t, fremqq(m):2); ptyuqq('raw'); plyuqq
end.
