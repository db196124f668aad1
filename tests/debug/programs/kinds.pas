{ A value of each of Microsoft Pascal's kinds of type. }
PROGRAM kinds(output);
TYPE
  colour = (red, green, blue);
  shape = RECORD CASE kind: colour OF red: (radius: INTEGER); green, blue: (width, height: BYTE) END;
  vector = SUPER ARRAY [1..*] OF INTEGER;
VAR
  figure: shape; paints: SET OF colour; mask: WORD; ratio: REAL; name: LSTRING(8); row: vector(3);
  which: ^shape; near: ADR OF WORD; far: ADS OF WORD; done: BOOLEAN;

FUNCTION half(n: INTEGER): REAL;
BEGIN
  half := n / 2
END;

PROCEDURE show(VAR numbers: vector; CONST text: STRING; FUNCTION f(n: INTEGER): REAL);
  PROCEDURE inner;
  BEGIN
    ratio := f(numbers[UPPER(numbers)])
  END;
BEGIN
  inner
END;

BEGIN
  figure.kind := green; figure.width := 3; figure.height := 4;
  paints := [red, blue]; mask := 16#8001; name := 'Bodil'; done := TRUE;
  row[1] := 5; row[2] := 6; row[3] := 7;
  NEW(which); which^ := figure; near := ADR mask; far := ADS mask;
  show(row, 'it''s', half);
  WRITELN(ratio)
END.
