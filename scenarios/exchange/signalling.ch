-- What telephones and exchanges tell each other. The tens of a number are its exchange.
signalling: MODULE
  GRANT ALL;

  SYN lines_per_exchange = 4, exchanges = 3;
  SYNMODE number = INT (0:99), words = CHARS (30) VARYING;
  NEWMODE act = SET (lift, dial, say, replace, setup, alerting, answer, speech, release),
          ending = SET (normal, busy, no_answer, unobtainable, congestion, no_digits, line_lost);
  NEWMODE message = STRUCT (from, to number, what act,
                            CASE what OF
                              (say, speech): said words,
                              (release): why ending
                            ELSE
                            ESAC);

  SIGNAL handset = (message), peer = (message);
END signalling;
