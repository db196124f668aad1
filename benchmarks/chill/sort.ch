-- Quicksort of 2000 pseudo-random numbers.
sort: MODULE
  SYN last = 1999;
  SYNMODE word = BOOLS (16);
  DCL a ARRAY (0:last) INT, seed INT;

  next: PROC () RETURNS (INT);
    seed := 171 * (seed REM 177) - 2 * (seed / 177);
    IF seed < 0 THEN seed +:= 30269; FI;
    RETURN seed;
  END next;

  quick: PROC (left, right INT);
    DCL i INT := left, j INT := right, pivot INT := a((left + right) / 2), t INT;
    partition: DO FOR EVER;
      DO WHILE a(i) < pivot; i +:= 1; OD;
      DO WHILE pivot < a(j); j -:= 1; OD;
      IF i <= j THEN
        t := a(i);
        a(i) := a(j);
        a(j) := t;
        i +:= 1;
        j -:= 1;
      FI;
      IF i > j THEN EXIT partition; FI;
    OD partition;
    IF left < j THEN quick(left, j); FI;
    IF i < right THEN quick(i, right); FI;
  END quick;

  bench: PROC () RETURNS (INT);
    DCL sum INT := 0;
    seed := 1;
    DO FOR i := 0 TO last; a(i) := next(); OD;
    quick(0, last);
    DO FOR i := 0 TO last;
      sum := (sum + INT#(word#(a(i)) XOR word#(i)) MOD 16384) MOD 16384;
    OD;
    RETURN sum;
  END bench;

  WRITETEXT(stdout, "%C%/", bench());
END sort;
