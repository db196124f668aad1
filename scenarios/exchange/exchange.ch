-- A telephone exchange with a process for each line. Its console stands in for the telephones:
-- `11 lift`, `11 dial 23`, `11 say hello`, `11 replace`.
signalling: REMOTE "signalling.ch";
trunks: REMOTE "trunks.ch";

network: MODULE
  SEIZE ALL;
  GRANT own_exchange, lines, is_ours, route, charge;

  DCL own_exchange INT (1:exchanges), lines ARRAY (1:lines_per_exchange) INSTANCE, port IMC_PORT;

  name_of: PROC (exchange INT) RETURNS (CHARS (9));
    RETURN "exchange" // CHAR(NUM('0') + exchange);
  END name_of;

  is_ours: PROC (n INT) RETURNS (BOOL);
    RETURN n / 10 = own_exchange AND n MOD 10 IN [1:lines_per_exchange];
  END is_ours;

  route: PROC (m message);
    IF is_ours(m.to) THEN
      SEND peer(m) TO lines(m.to MOD 10);
    ELSIF m.to / 10 /= own_exchange AND m.to / 10 IN [1:exchanges] THEN
      IMC_SENDLETTER(name_of(m.to / 10), m);
    ELSIF m.what = setup THEN
      route([m.to, m.from, release, unobtainable]);
    FI;
  END route;

  -- The office is written in Real-Time Pascal.
  charge: PROC (caller, called number, pulses INT);
    SYNMODE ticket = STRUCT (caller, called, pulses INT);
    IMC_SENDLETTER("billing", ticket [caller, called, pulses]);
  END charge;

  incoming: PROCESS ();
    DCL m message;
    DO FOR EVER;
      IMC_RECEIVELETTER(port, m);
      route(m);
    OD;
  END incoming;

  ASSERT ARGUMENT(1, own_exchange);
  IMC_OPEN(port, name_of(own_exchange), GLOBAL, 0);
  START incoming();
END network;

calls: MODULE
  SEIZE ALL;

  SYN dial_time = SECS(2), setup_time = SECS(1), ring_time = SECS(3), longest_bell = SECS(4),
      pulse_time = MILLISECS(500);

  -- Counts until its signal comes.
  SIGNAL read_meter TO meter, reading = (INT);
  meter: PROCESS ();
    DCL pulses INT := 0, reader INSTANCE;
    CYCLE pulse_time IN
      pulses +:= 1;
      RECEIVE SET reader (read_meter);
      SEND reading(pulses) TO reader;
      STOP;
    END;
  END meter;

  line: PROCESS (own number);
    -- `partner` is the line itself while there is no other party.
    DCL partner number, is_lifted, is_idle BOOL, why ending, first message;

    show: PROC (news CHARS (40) VARYING);
      WRITETEXT(stdout, "%C: %C%/", own, news);
    END show;

    -- The next thing that this telephone or its partner does. Other callers find the line busy.
    next: PROC () RETURNS (message) EXCEPTIONS (cleared);
      DO FOR EVER;
        RECEIVE CASE
          (handset IN m):
            IF m.what /= replace THEN RETURN m; FI;
            IF is_lifted THEN is_lifted := FALSE; CAUSE cleared; FI;
          (peer IN m):
            IF m.what = setup THEN
              IF is_idle THEN RETURN m; FI;
              route([own, m.from, release, busy]);
            ELSIF m.from = partner THEN
              IF m.what /= release THEN RETURN m; FI;
              partner := own;
              why := m.why;
              CAUSE cleared;
            FI;
        ESAC;
      OD;
    END next;

    await: PROC (what act) RETURNS (message) EXCEPTIONS (cleared);
      DCL m message;
      DO FOR EVER;
        m := next();
        IF m.what = what THEN RETURN m; FI;
      OD;
    END await;

    converse: PROC () EXCEPTIONS (cleared);
      DCL m message;
      show("connected");
      DO FOR EVER;
        m := next();
        CASE m.what OF
          (say): route([own, partner, speech, m.said]);
          (speech): show("hears " // m.said);
          ELSE
        ESAC;
      OD;
    END converse;

    call: PROC ();
      DCL called number, has_trunk BOOL := FALSE, counter INSTANCE := NULL;
      attempt: BEGIN
        show("dial tone");
        AFTER dial_time IN called := await(dial).to; TIMEOUT why := no_digits; EXIT attempt; END;
        IF called / 10 /= own_exchange THEN
          AFTER setup_time IN take_trunk(); TIMEOUT why := congestion; EXIT attempt; END;
          has_trunk := TRUE;
        FI;
        partner := called;
        route([own, partner, setup]);
        AFTER setup_time IN await(alerting); TIMEOUT why := line_lost; EXIT attempt; END;
        show("ringing tone");
        AFTER ring_time IN await(answer); TIMEOUT why := no_answer; EXIT attempt; END;
        counter := START meter();
        converse();
      END ON (cleared): END attempt;
      IF has_trunk THEN return_trunk(); FI;
      IF counter /= NULL THEN
        SEND read_meter TO counter;
        RECEIVE CASE (reading IN pulses): charge(own, called, pulses); ESAC;
      FI;
    END call;

    be_called: PROC ();
      route([own, partner, alerting]);
      show("bell");
      -- The caller gives up first, unless its exchange has failed.
      AFTER longest_bell IN await(lift); TIMEOUT why := line_lost; RETURN; END;
      is_lifted := TRUE;
      route([own, partner, answer]);
      converse();
    END ON (cleared): END be_called;

    DO FOR EVER;
      partner := own; is_lifted := FALSE; is_idle := TRUE; why := normal;
      first := next();
      is_idle := FALSE;
      IF first.what IN [lift, setup] THEN
        IF first.what = lift THEN is_lifted := TRUE; call(); ELSE partner := first.from; be_called(); FI;
        IF partner /= own THEN route([own, partner, release, why]); partner := own; FI;
        WRITETEXT(stdout, "%C: cleared, %C%/", own, why);
        DO WHILE is_lifted; next() ON (cleared): END; OD;
      FI;
    OD;
  END line;

  DO FOR n := 1 TO lines_per_exchange; lines(n) := START line(10 * own_exchange + n); OD;
END calls;

desk: MODULE
  SEIZE ALL;
  DCL from, to number, what act (lift:replace), said words;

  DO FOR EVER;
    BEGIN
      READTEXT(stdin, "%/%C%C", from, what);
      ASSERT is_ours(from);
      IF what = dial THEN READTEXT(stdin, "%C", to); ELSE to := from; FI;
      IF what = say THEN
        READTEXT(stdin, "%X%C", said);
        SEND handset([from, to, say, said]) TO lines(from MOD 10);
      ELSE
        SEND handset(CASE what OF (lift): message [from, to, lift]; (dial): message [from, to, dial];
                     ELSE message [from, to, replace] ESAC) TO lines(from MOD 10);
      FI;
    END ON ELSE WRITETEXT(stdout, "type a number of this exchange, and lift, dial, say or replace%/"); END;
  OD;
END desk;
