program tokens(input,output);
var f: text; b: boolean; i: integer; s: lstring(20); w: word; l: integer4; x: real; fc: file of char; k: 1..9; y: byte;
 fs: file of string(4); d: (aa,bb,cc); c: char;
procedure st; begin write('<', f.errs:1, '>'); f.errs := 0 end;
procedure w1(const z: string); begin rewrite(f); writeln(f,z); reset(f); f.trap := true; write(z:8,': ') end;
procedure rest; begin read(f,s); writeln(' [',s,']') end;
procedure all(const z: string);
begin
 w1(z); read(f,b); if f.errs = 0 then write(b); st; rest;
 w1(z); read(f,i); if f.errs = 0 then write(i:1); st; rest;
 w1(z); read(f,w); if f.errs = 0 then write(w:1); st; rest;
 w1(z); read(f,l); if f.errs = 0 then write(l:1); st; rest;
 w1(z); read(f,x); if f.errs = 0 then write(x:1:2); st; rest;
end;
begin
 assign(f,'A.TMP');
 all('true'); all('True x'); all('t'); all('+'); all('5-3'); all('1.2.3'); all('.'); all('007'); all('65535');
 all('-1'); all('2'); all('10:30'); all('1/2/85'); all('1-2-85'); all('1e+2'); all('--1'); all('e5'); all('1,000'); all('0FFh');
 w1('12'); read(f,k); st; writeln; w1('300'); read(f,y); st; writeln; w1('2'); read(f,d); st; writeln(ord(d));
 close(f); assign(fc,'A.TMP'); rewrite(fc); write(fc,'a','b','c','d','e','f'); close(fc);
 assign(fs,'A.TMP'); reset(fs); while not eof(fs) do [writeln(fs^); get(fs)]; close(fs);
 fs.mode := direct; reset(fs); seek(fs,2); get(fs); writeln(fs^, eof(fs)); get(fs); writeln(eof(fs)); discard(fs);
 f.trap := true; assign(f,'NOSUCH'); reset(f); f.errs := 0; close(f); writeln(f.trap, f.errs);
 f.trap := true; assign(f,'NOSUCH'); reset(f); writeln(f.errs); assign(f,'A.TMP'); rewrite(f); writeln(f.errs); f.errs := 0;
 rewrite(f); writeln(f.errs, f.trap); discard(f); writeln(f.trap)
end.
