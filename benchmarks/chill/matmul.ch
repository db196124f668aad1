-- The product of two 24 x 24 matrices.
matmul: MODULE
  SYN last = 23;
  SYNMODE matrix = ARRAY (0:last, 0:last) INT, word = BOOLS (16);
  DCL a, b, c matrix;

  multiply: PROC ();
    DCL s INT;
    DO FOR i := 0 TO last;
      DO FOR j := 0 TO last;
        s := 0;
        DO FOR k := 0 TO last; s +:= a(i, k) * b(k, j); OD;
        c(i, j) := s;
      OD;
    OD;
  END multiply;

  bench: PROC () RETURNS (INT);
    DCL sum INT := 0;
    DO FOR i := 0 TO last;
      DO FOR j := 0 TO last;
        a(i, j) := (i + j + j) MOD 16;
        b(i, j) := INT#(word#(i + i + i) XOR word#(j)) MOD 16;
      OD;
    OD;
    multiply();
    DO FOR i := 0 TO last;
      DO FOR j := 0 TO last; sum := (sum + INT#(word#(c(i, j)) XOR word#(i + i + j))) MOD 16384; OD;
    OD;
    RETURN sum;
  END bench;

  WRITETEXT(stdout, "%C%/", bench());
END matmul;
