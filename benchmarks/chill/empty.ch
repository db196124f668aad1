-- What every benchmark pays for starting and for writing its result.
empty: MODULE
  WRITETEXT(stdout, "%C%/", 12345);
END empty;
