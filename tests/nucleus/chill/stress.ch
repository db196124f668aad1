-- Processes of all priorities send, receive, delay and time out at once, pre-empted anywhere. Nothing may be lost
-- or received twice, and all memory must come back.
ledger: REGION
  GRANT book, close, audit;
  DCL balance, count LONG := 0, closed INT := 0, all_closed EVENT;
  book: PROC (amount LONG); balance +:= amount; count +:= 1; END book;
  close: PROC (); closed +:= 1; CONTINUE all_closed; END close;
  audit: PROC (processes INT, entries LONG OUT) RETURNS (LONG);
    DO WHILE closed < processes; DELAY all_closed; OD;
    entries := count;
    RETURN balance;
  END audit;
END ledger;

stress: MODULE
  SEIZE book, close, audit;
  SYN pairs = 6;
  SYNMODE parcel = STRUCT (padding ARRAY (1:80) INT, n INT);
  SIGNAL light = (INT), heavy = (parcel), direct = (INT);
  DCL rendezvous BUFFER (0) INT, narrow BUFFER (2) INT, wide BUFFER INT, bulky BUFFER (1) parcel;
  DCL bell, gong, chime EVENT, crowded EVENT (1), takers ARRAY (1:pairs) INSTANCE, is_over BOOL := FALSE;
  DCL before, entries LONG, seed INT;

  dice: PROC (state LONG INOUT, sides INT) RETURNS (INT);
    state := (state * 75 + 74) MOD 65537;
    RETURN INT(state MOD LONG(sides));
  END dice;

  giver: PROCESS (id INT);
    DCL state LONG := LONG(seed * 100 + id), n INT, p parcel;
    SETPRIORITY(id MOD 3 - 1);
    DO FOR round := 1 TO 60;
      n := dice(state, 1000) + 1;
      p.n := n;
      AFTER MILLISECS(dice(state, 4)) IN
        CASE dice(state, 9) OF
          (0): SEND rendezvous(n);
          (1): SEND narrow(n) PRIORITY 1;
          (2): SEND narrow(n);
          (3): SEND wide(n);
          (4): SEND bulky(p);
          (5): SEND light(n);
          (6): SEND heavy(p) PRIORITY 2;
          (7): SEND direct(n) TO takers(dice(state, pairs) + 1);
          ELSE n := 0; CONTINUE bell; CONTINUE crowded; CONTINUE chime;
        ESAC;
        book(LONG(n));
      TIMEOUT END;
      AFTER MILLISECS(dice(state, 12)) IN WAIT(); TIMEOUT END;
    OD;
    close();
  END giver;

  taker: PROCESS (id INT);
    DCL state LONG := LONG(seed * 100 + 50 + id), n, choice INT, last_rounds INT := 0;
    SETPRIORITY(id MOD 3 - 1);
    DO WHILE last_rounds < 4;
      n := 0;
      choice := IF is_over THEN last_rounds MOD 2 ELSE dice(state, 3) FI;
      AFTER MILLISECS(dice(state, 6) + 8) IN
        CASE choice OF
          (0): RECEIVE CASE (rendezvous IN v): n := v; (narrow IN v): n := v; (wide IN v): n := v; (bulky IN v): n := v.n; ESAC;
          (1): RECEIVE CASE (light IN v): n := v; (heavy IN v): n := v.n; (direct IN v): n := v; ESAC;
          ELSE DELAY CASE (bell): ; (gong): ; (chime): ; (crowded): ; ESAC ON (DELAYFAIL): END;
        ESAC;
        book(-LONG(n));
      TIMEOUT
        IF is_over THEN last_rounds +:= 1; FI;
      END;
    OD;
    close();
  END taker;

  IF NOT ARGUMENT(1, seed) THEN seed := 0; FI;
  before := FREEMEMORY();
  DO FOR i := 1 TO pairs; takers(i) := START taker(i); OD;
  DO FOR i := 1 TO pairs; START giver(i); OD;
  audit(pairs, entries);
  is_over := TRUE;
  WRITETEXT(stdout, "balance %C%/", audit(2 * pairs, entries));
  AFTER MILLISECS(50) IN WAIT(); TIMEOUT END;
  WRITETEXT(stdout, "leaked %C, busy %C%/", before - FREEMEMORY(), entries > 400);
END stress;
