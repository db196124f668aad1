/* A value of each mode, and processes that are left waiting at each kind of queue. */
queues: MODULE
NEWMODE colour = SET (red, green, blue);
NEWMODE shape = STRUCT (kind colour, CASE kind OF (red): radius INT, (green, blue): width, height UBYTE ESAC);
SYNMODE palette = POWERSET colour;
SIGNAL order = (INT, BOOL), halt;
DCL bell EVENT, tray BUFFER (2) INT, worker INSTANCE;
DCL figure shape := [.kind: green, .width: 3, .height: 4], paints palette := [red, blue], large LONG := 70000,
  name CHARS (8) VARYING := "Bodil", bits BOOLS (6) := B'101100', row ARRAY (1:3) INT := [5, 6, 7],
  which REF shape := ->figure, action PROC (INT) RETURNS (INT) := twice;

gate: REGION
  GRANT pass;
  DCL opened EVENT;
  pass: PROC ();
    DELAY opened;
  END pass;
END gate;

twice: PROC (n INT) RETURNS (INT) GENERAL;
  RETURN 2 * n;
END twice;

sleeper: PROCESS ();
  DELAY bell;
  pass();
END sleeper;

server: PROCESS ();
  DO FOR EVER;
    RECEIVE CASE
      (order IN n, urgent): SEND tray(twice(n));
      (halt): STOP;
    ESAC;
  OD;
END server;

START sleeper();
worker := START server();
START server();
SEND order(1, FALSE) TO worker;
SEND order(2, TRUE) TO worker;
SEND order(3, TRUE) TO worker;
AFTER MILLISECS(5) IN DELAY bell; TIMEOUT END;
CONTINUE bell;
END queues;
