program redirect(input,output);
var f,g: text; s: lstring(80); c: char; i,j: integer; t: string(5); big: lstring(255);
begin
 reset(input); rewrite(output); writeln('a');
 read(t); writeln('[',t,']', eoln); readln; read(t); writeln('[',t,']',eoln); readln;
 assign(f,'con'); reset(f); assign(g,'CON:'); rewrite(g); writeln(g,'to con'); close(g);
 readln(i,j); writeln(i,j);
 readln(c); writeln(ord(c));
 read(c); write(ord(c)); read(c); writeln(ord(c));
 readfn(input,g); readln; rewrite(g); writeln(g,'line one'); write(g,'two'); close(g);
 close(input); assign(input,'b.tmp'); reset(input); readln(s); writeln(s); readln(s); writeln(s, eof); close(input);
 assign(input,'USER'); reset(input);
 close(output); assign(output,'c.tmp'); rewrite(output); writeln('in file'); page; write('x'); page(output); close(output);
 assign(output,'USER'); rewrite(output);
 close(f); assign(f,'c.tmp'); reset(f); while not eof(f) do [write(ord(f^):4); get(f)]; writeln; discard(f);
 
 assign(f,'b.tmp'); rewrite(f); for i := 1 to 700 do write(f,chr(48+i mod 10)); writeln(f); writeln(f,'next'); reset(f);
 readln(f,big); writeln(big.len); readln(f,s); writeln(s); discard(f);
end.
