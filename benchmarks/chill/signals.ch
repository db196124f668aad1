-- The clocks of a signal there and back.
signals: MODULE
  SYN rounds = 1000, clocks_per_millisecond = 8000;
  SIGNAL ping = (INT), pong = (INT);
  DCL partner INSTANCE, n INT := 0, started LONG;

  echo: PROCESS (caller INSTANCE);
    DO FOR EVER;
      RECEIVE CASE (ping IN k): SEND pong(k + 1) TO caller; ESAC;
    OD;
  END echo;

  partner := START echo(THIS);
  started := CLOCK();
  DO WHILE n < rounds;
    SEND ping(n) TO partner;
    RECEIVE (pong IN n);
  OD;
  WRITETEXT(stdout, "%C%/", (CLOCK() - started) * clocks_per_millisecond / rounds);
END signals;
