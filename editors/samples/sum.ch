sum: MODULE
  DCL total INT := 0;

  /* 1 + 2 + 3 */
  DO FOR i := 1 TO 3;

    total := total + i;
  OD;
  WRITETEXT(stdout, "%C%/", total);
END sum;
