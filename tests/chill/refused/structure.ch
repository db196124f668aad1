vault: REGION
  GRANT lend, keep, again;
  DCL gold INT, kept REF INT;
  SEIZE touch;
  lend: PROC () RETURNS (REF INT); RETURN ->gold; END lend; -- ERROR: must not leave
  keep: PROC (r REF INT); kept := r; END keep; -- ERROR: extra-regional
  leak: PROC (); touch(gold); END leak; -- ERROR: intra-regional
  again: PROC (); again(); END again; -- ERROR: critical procedure
  free: PROC () GENERAL; END free; -- ERROR: defined in a region
  worker: PROCESS (); END worker; -- ERROR: process cannot be defined
END vault;

owner: MODULE
  GRANT touch, secret FORBID ALL, twin;
  GRANT missing; -- ERROR: neither defined
  NEWMODE secret = STRUCT (key INT);
  DCL twin INT;
  touch: PROC (n INT LOC); END touch;
  fast: PROC () INLINE; fast(); END fast; -- ERROR: inline procedure
END owner;

rival: MODULE
  GRANT twin; -- ERROR: two meanings
  DCL twin INT;
END rival;

promise: SPEC MODULE
  GRANT kept, broken, absent;
  kept: PROC (n INT);
  broken: PROC (n LONG); -- ERROR: does not match
  DCL absent INT; -- ERROR: no part of the program
END promise;

MODULE
  GRANT kept, broken;
  kept: PROC (n INT); END kept;
  broken: PROC (n INT); END broken;
END;

lonely: MODULE BODY END lonely; -- ERROR: no `MODULE SPEC`

user: MODULE
  SEIZE secret;
  SEIZE gold; -- ERROR: not visible
  SIGNAL ping = (INT), pong;
  DCL s secret, b BUFFER INT, e EVENT, n INT;
  job: PROCESS (); END job;
  s.key := 1; -- ERROR: not visible here
  s := [1]; -- ERROR: not visible here
  job(); -- ERROR: cannot be called
  SEND ping; -- ERROR: carries 1 value
  SEND b(1) TO THIS; -- ERROR: only a signal
  SEND pong PRIORITY -1; -- ERROR: a priority
  CONTINUE b; -- ERROR: an event location
  RECEIVE CASE (pong): ; (pong): ; ESAC; -- ERROR: alternative already
  RECEIVE CASE (pong): ; (b IN v): ; ESAC; -- ERROR: not both
  RECEIVE CASE SET n; (pong): ; ESAC; -- ERROR: instance location
  AFTER 5 IN TIMEOUT END; -- ERROR: mode `DURATION`
  AFTER SECS(1) DELAY IN n := 1; TIMEOUT END; -- ERROR: exactly one action
END user;
