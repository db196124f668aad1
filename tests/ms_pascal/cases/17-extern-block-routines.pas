program older(output);
{ Programs for earlier versions declare these, and the library has them under their own names. }
var s : string(8);
procedure fillc(target : adrmem; count : word; filling : char); extern;
procedure movesl(source, target : adsmem; count : word); extern;
begin
  fillc(adr s, 8, '.'); s[1] := 'a'; movesl(ads s[1], ads s[2], 3); writeln(s)
end.
