-- Time supervision where the clock of milliseconds wraps, after 49.7 days.
uptime: MODULE
  DCL rounds INT := 0;
  day: PROC () RETURNS (ULONG); RETURN ULONG#(CLOCK()) / 86_400_000; END day;
  AT ABSTIME(2100, 1, 1, 0, 0, 0) IN AFTER DAYS(48) IN WAIT(); TIMEOUT END; TIMEOUT ASSERT FALSE; END;
  ASSERT day() = 48;
  AFTER DAYS(5) IN AFTER DAYS(1) IN WAIT(); TIMEOUT ASSERT day() = 49; END; WAIT(); TIMEOUT ASSERT day() = 3; END;
  AFTER DAYS(49) IN CYCLE DAYS(2) IN rounds +:= 1; END; TIMEOUT ASSERT rounds = 25 AND day() = 2; END;
  WRITETEXT(stdout, "done%/");
END uptime;
