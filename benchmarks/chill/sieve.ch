-- Three passes of a sieve over 8190 flags.
sieve: MODULE
  SYN last = 8189;
  DCL flags ARRAY (0:last) BOOL;

  bench: PROC () RETURNS (INT);
    DCL k, prime INT, count INT := 0;
    DO FOR pass := 1 TO 3;
      DO FOR i := 0 TO last; flags(i) := TRUE; OD;
      DO FOR i := 0 TO last;
        IF flags(i) THEN
          prime := i + i + 3;
          k := i + prime;
          DO WHILE k <= last;
            flags(k) := FALSE;
            k +:= prime;
          OD;
          count +:= 1;
        FI;
      OD;
    OD;
    RETURN count;
  END bench;

  WRITETEXT(stdout, "%C%/", bench());
END sieve;
