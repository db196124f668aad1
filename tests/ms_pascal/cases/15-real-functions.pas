program functions(output);
function acdrqq(consts a : real8) : real8; extern;
function asdrqq(consts a : real8) : real8; extern;
function aidrqq(consts a : real8) : real8; extern;
function andrqq(consts a : real8) : real8; extern;
function a2drqq(consts a, b : real8) : real8; extern;
function chdrqq(consts a : real8) : real8; extern;
function shsrqq(consts a : real4) : real4; extern;
function thsrqq(consts a : real4) : real4; extern;
function tnsrqq(consts a : real4) : real4; extern;
function ldsrqq(consts a : real4) : real4; extern;
function mdsrqq(consts a, b : real4) : real4; extern;
function mnsrqq(consts a, b : real4) : real4; extern;
function mxdrqq(consts a, b : real8) : real8; extern;
function pidrqq(consts a : real8; consts b : integer4) : real8; extern;
function prsrqq(consts a, b : real4) : real4; extern;
function snsrqq(consts a : real4) : real4; extern;
procedure table(function f(consts a : real4) : real4); begin writeln(f(0.5):10:5, f(2.0):10:5) end;
begin
  writeln(acdrqq(0.5):12:8, asdrqq(0.5):12:8, aidrqq(-2.7):5:1, andrqq(-2.5):5:1, andrqq(2.4):5:1, a2drqq(1.0, -1.0):12:8);
  writeln(chdrqq(1.0):12:8, mdsrqq(-7.5, 2.0):5:1, mnsrqq(1.0, -1.0):5:1, mxdrqq(1.0, -1.0):5:1, pidrqq(2.0, -3):7:3, prsrqq(2.0, 0.5):9:5);
  table(shsrqq); table(thsrqq); table(tnsrqq); table(ldsrqq); table(snsrqq);
  writeln(trunc4(-70000.9):7, round4(70000.5):7, round4(70001.5):7, float4(123456789):12:1)
end.
