values: MODULE
  SYNMODE shape = STRUCT (round BOOL, CASE round OF (TRUE): radius INT, (FALSE): wide, high INT ESAC), circle = shape (TRUE);
  SYNMODE loose = STRUCT (CASE OF : a INT, : b CHAR ESAC), code = SET (low = 1, high = 4), one = SET (p, q), two = SET (q, r);
  DCL n INT, x FLOAT, s CHARS (3), v CHARS (3) VARYING, bits BOOLS (4), f shape, c circle, l loose, e EVENT, k code;
  DCL fixed READ INT := 1, r REF INT, any PTR, digits ARRAY (1:2) INT (0:9), ok BOOL;
  twice: PROC (m INT INOUT); END twice;
  place: PROC (m INT LOC) SIMPLE; END place;
  x := n; -- ERROR: mode `FLOAT`
  n := n AND 1; -- ERROR: does not apply
  s := "ab"; -- ERROR: 2 elements
  s(0) := "a"; -- ERROR: mode `CHAR`
  bits := bits AND B'1'; -- ERROR: different lengths
  r := ->fixed; -- ERROR: reference to `READ INT`
  any := r; -- ERROR: mode `PTR`
  n := any->; -- ERROR: free reference
  any := ->bits(0); -- ERROR: not referable
  any := ->v(0); -- ERROR: not referable
  f := [ok, 1]; -- ERROR: tag field
  f := [FALSE, 1]; -- ERROR: has 3 fields
  f := [.round: TRUE, .radius: 1, .wide: 2]; -- ERROR: another variant
  c := [FALSE, 1, 2]; -- ERROR: not the parameters
  c.round := TRUE; -- ERROR: read-only
  n := c.wide; -- ERROR: no field `wide`
  f := c; -- ERROR: mode `shape`
  l := [1]; -- ERROR: names of its fields
  digits := [1, 10]; -- ERROR: 10 is no value
  digits := [*, *]; -- ERROR: must be defined
  digits := [(1): 0, (1:2): 1]; -- ERROR: matches two
  n := CARD([1]); -- ERROR: mode of this tuple
  n := NUM(q); -- ERROR: several set modes
  k := SUCC(k); -- ERROR: numbered set
  ok := SUCC(TRUE); -- ERROR: after TRUE
  n := UPPER(5); -- ERROR: no bounds
  n := INT#(x); -- ERROR: has 4 bytes
  n := INT(s); -- ERROR: cannot be converted
  ok := f < f; -- ERROR: does not apply
  ok := e = NULL; -- ERROR: has no value
  n := NUM(IF ok THEN 1 ELSE 2 FI); -- ERROR: conditional expression
  n := twice(n); -- ERROR: gives no result
  twice(5); -- ERROR: expected a location
  twice(fixed); -- ERROR: read-only
  place(fixed); -- ERROR: location of mode `INT`
  place(n, n); -- ERROR: takes 1 argument
  ok := place = NULL; -- ERROR: it is `SIMPLE`
  n, x := *; -- ERROR: equivalent modes
  DO FOR i := 1 TO 2; i := 0; OD; -- ERROR: names a value
  DO FOR i IN code; OD; -- ERROR: numbered set
  DO WITH f, c; OD; -- ERROR: earlier structure
  CASE n OF (1:5): ; (5): ; ELSE ESAC; -- ERROR: `(5)` matches two
  CASE ok, ok OF (TRUE), (*): ; (FALSE), (TRUE): ; ESAC; -- ERROR: `(FALSE), (FALSE)`
  CASE digits(1) OF (10): ; ELSE ESAC; -- ERROR: outside 0:9
  WRITETEXT(s, "%C", 1); -- ERROR: varying string
  WRITETEXT(stdout, "%C", f); -- ERROR: a discrete value
  IMC_SENDLETTER("a", r); -- ERROR: between nodes
  RETURN; -- ERROR: in no procedure
  plain: n := 1;
  EXIT plain; -- ERROR: does not stand inside
  IF ok THEN hidden: ; FI;
  GOTO hidden; -- ERROR: not defined
  n := 1 ON (e1, e1): END; -- ERROR: named twice
  n := digts(1); -- ERROR: `digts` is not defined
END values;
