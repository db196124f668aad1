PROGRAM sum(OUTPUT);
VAR total, i: INTEGER;

BEGIN
  total := 0;
  FOR i := 1 TO 3 DO
    total := total + i;
  WRITELN(total)
END.
