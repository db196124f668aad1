syntax: MODULE
  DCL a INT, b: INT; -- ERROR: no `:` stands
  DCL c INT = 1; -- ERROR: follows `:=`
  DCL d ARRAY (1:) INT; -- ERROR: expected
  DCL _e INT; -- ERROR: start with a letter
  p: PROC (); END q; -- ERROR: ends `p`
  a := 1 -- ERROR: `;` is missing
  a = 2; -- ERROR: `=` compares
  a := (1 + ; -- ERROR: expected a value
  a := B'12; -- ERROR: no digit in base 2
  p; -- ERROR: name alone
  IF a > THEN a := d(1); FI; -- ERROR: expected a value
  IF a > 1 THEN DCL f INT; FI; -- ERROR: cannot stand here
  DCL late INT; -- ERROR: before the actions
  CAUSE x ON ELSE END; -- ERROR: cannot have a handler
  CALL p(); -- ERROR: no part of Z.200
  a := NUM('ab'(0)); -- ERROR: one character
  a := a$; -- ERROR: no symbol
  a := undefined; -- ERROR: not defined
END syntax;
