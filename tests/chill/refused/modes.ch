modes: MODULE
  NEWMODE unsafe = STRUCT (inner unsafe); -- ERROR: in terms of itself
  SYN a = b, b = a; -- ERROR: in terms of itself
  SYNMODE twice = SET (x, y, x); -- ERROR: two elements
  SYNMODE same = SET (p = 1, q = 1); -- ERROR: has the number 1
  SYNMODE mixed = SET (r = 1, s); -- ERROR: all elements
  SYNMODE numbered = SET (one = 1, two = 2), by_numbered = ARRAY (numbered) INT; -- ERROR: numbered set
  SYNMODE empty = INT (5:1); -- ERROR: is empty
  SYNMODE small = INT (1:5), wider = small (1:6); -- ERROR: 6 is no value
  SYNMODE unlike = RANGE ('a':9); -- ERROR: not compatible
  SYNMODE reals = POWERSET FLOAT; -- ERROR: discrete mode
  SYNMODE members = POWERSET LONG; -- ERROR: at most 32768
  SYNMODE rows = ROW INT; -- ERROR: parameterisable
  SYNMODE never = EVENT (0); -- ERROR: lies in 1:
  SYNMODE queues = BUFFER EVENT; -- ERROR: has no values
  SYNMODE records = ACCESS INT DYNAMIC; -- ERROR: parameterisable
  SYNMODE line = CHARS (5), longer = line (6); -- ERROR: 6 is no value
  SYNMODE huge = ARRAY (1:40_000) INT; -- ERROR: at most 65000
  SYNMODE fields = STRUCT (f INT, f BOOL); -- ERROR: two fields
  SYNMODE late = STRUCT (CASE t OF (TRUE): n INT, (FALSE): ESAC, t BOOL); -- ERROR: no fixed field
  SYNMODE partial = STRUCT (t INT (1:3), CASE t OF (1): n INT, (2): ESAC); -- ERROR: no label matches `(3)`
  SYNMODE waiting = STRUCT (t BOOL, CASE t OF (TRUE): e EVENT ELSE ESAC); -- ERROR: variant field
  SYNMODE bare = STRUCT (CASE OF : n INT, : c CHAR ESAC), chosen = bare (1); -- ERROR: no parameters
  SYNMODE narrow = STRUCT (n INT (0:8) POS (0, 0, 3)); -- ERROR: needs 4 bits
  SYNMODE clash = STRUCT (m INT (0:7) POS (0, 0), n BOOL POS (0, 2)); -- ERROR: shares bits
  SYNMODE half = STRUCT (m BOOL POS (0), n BOOL); -- ERROR: needs a `POS`
  SYNMODE tight = ARRAY (1:2) CHAR STEP (POS (0), 7); -- ERROR: step is smaller
  SYNMODE takes = PROC (EVENT); -- ERROR: has no values
  SYNMODE causes = PROC () EXCEPTIONS (e, e); -- ERROR: named twice
  SIGNAL carries = (ASSOCIATION); -- ERROR: has no values
  DCL n INT, varying ARRAY (1:n) INT; -- ERROR: must be a constant
  DCL fixed READ INT; -- ERROR: needs an initial value
  DCL once INT INIT := n; -- ERROR: must be a constant
  DCL alias LONG LOC := n; -- ERROR: location of mode `LONG`
  SYN broken = 1 / 0; -- ERROR: divides by zero
  SYN beyond = 4_000_000_000 * 2; -- ERROR: must lie in
  DCL n BOOL; -- ERROR: defined twice
END modes;
