-- Two processes send a signal there and back, for about half a simulated minute.
signals: MODULE
  SIGNAL ping = (INT), pong = (INT);
  DCL partner INSTANCE, n INT;

  echo: PROCESS (caller INSTANCE);
    DO FOR EVER;
      RECEIVE CASE (ping IN k): SEND pong(k + 1) TO caller; ESAC;
    OD;
  END echo;

  partner := START echo(THIS);
  DO FOR pass := 1 TO 100;
    n := 0;
    DO WHILE n < 1000;
      SEND ping(n) TO partner;
      RECEIVE (pong IN n);
    OD;
  OD;
  WRITETEXT(stdout, "done%/");
END signals;
