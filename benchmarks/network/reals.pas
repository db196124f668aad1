program reals(output);
var x, sum : real8; k, pass : integer;
begin
  for pass := 1 to 100 do
    begin
      sum := 0;
      for k := 1 to 150 do
        begin
          x := k;
          x := x / 40;
          sum := sum + sin(x) * cos(x) + arctan(x) + ln(x) * exp(-x) + sqrt(x)
        end
    end;
  if sum > 0 then writeln('done')
end.
