-- 500 processes that are started, delayed, continued, time out together and end, twice over, beside an urgent one.
crowd: MODULE
  SYN size = 500;
  SYNMODE large = ARRAY (1:8000) INT;
  DCL gate EVENT, many ARRAY (1:6) EVENT, done BUFFER INT, freight BUFFER (1) large, load large;
  DCL before LONG, ended INT := 0, is_over BOOL := FALSE;
  SIGNAL unread = (INT);

  metronome: PROCESS ();
    SETPRIORITY(1);
    DO WHILE NOT is_over;
      OUTBYTE(H'70, 1); AFTER MILLISECS(2) IN WAIT(); TIMEOUT END; OUTBYTE(H'70, 0);
    OD;
  END metronome;

  member: PROCESS (id INT, until LONG);
    SEND unread(id) TO THIS;
    IF id MOD 2 = 0 THEN DELAY gate; ELSE DELAY gate PRIORITY 1; FI;
    AFTER MILLISECS(until - CLOCK()) IN
      DELAY CASE (many(1), many(2), many(3), many(4), many(5), many(6)): ; ESAC;
    TIMEOUT SEND done(id);
    END;
  END member;

  START metronome();
  AFTER MILLISECS(5) IN WAIT(); TIMEOUT END;
  before := FREEMEMORY();
  DO FOR round := 1 TO 2;
    DO FOR id := 1 TO size; START member(id, LONG(round) * 4500 - 2000); OD;
    AFTER MILLISECS(200) IN WAIT(); TIMEOUT END;
    DO FOR id := 1 TO size; CONTINUE gate; OD;
    DO FOR id := 1 TO size; RECEIVE CASE (done IN n): ended +:= 1; ESAC; OD;
    SEND freight(load);
    RECEIVE (freight IN load);
    AFTER MILLISECS(LONG(round) * 4500 - CLOCK()) IN WAIT(); TIMEOUT END;
  OD;
  WRITETEXT(stdout, "%C ended, leaked %C%/", ended, before - FREEMEMORY());
  is_over := TRUE;
END crowd;
