-- The circuits to the other exchanges. A caller queues for one.
trunks: REGION
  GRANT take_trunk, return_trunk;

  DCL idle INT INIT := 2, returned EVENT;

  take_trunk: PROC ();
    DO WHILE idle = 0; DELAY returned; OD;
    idle -:= 1;
  END take_trunk;

  return_trunk: PROC ();
    idle +:= 1;
    CONTINUE returned;
  END return_trunk;
END trunks;
