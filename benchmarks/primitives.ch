-- Prints what CHILL's primitives cost, in clocks, as a Markdown table.
-- A figure is the time of 800 rounds, and is good to about 10 clocks.
primitives: MODULE
  SYN rounds = 800;
  SIGNAL ping = (INT), pong = (INT), call = (INT), answer = (INT), request = (INT), other, quit, note = (INT);
  DCL there, back BUFFER (1) INT, go, come EVENT, partner, main INSTANCE, since LONG, n INT;

  restart: PROC ();
    AFTER MILLISECS(100) IN WAIT(); TIMEOUT END;
    since := CLOCK();
  END restart;
  row: PROC (what CHARS (80) VARYING);
    WRITETEXT(stdout, "| %C | %C |%/", what, (CLOCK() - since) * (8000 / rounds));
    restart();
  END row;

  to_instance: PROCESS ();
    DO FOR EVER; RECEIVE CASE SET main; (ping IN n): SEND pong(n) TO main; ESAC; OD;
  END to_instance;
  to_anybody: PROCESS ();
    DO FOR EVER; RECEIVE CASE (call IN n): SEND answer(n); ESAC; OD;
  END to_anybody;
  with_a_choice: PROCESS ();
    DCL client INSTANCE;
    DO FOR EVER;
      RECEIVE CASE SET client; (request IN n): SEND pong(n) TO client; (quit): STOP; ESAC;
    OD;
  END with_a_choice;
  by_buffers: PROCESS ();
    DO FOR EVER; RECEIVE CASE (there IN n): SEND back(n); ESAC; OD;
  END by_buffers;
  by_events: PROCESS ();
    DO FOR EVER; DELAY go; CONTINUE come; OD;
  END by_events;
  nothing: PROCESS (); SEND other; END nothing;

  WRITETEXT(stdout, "| primitive | clocks |%/| --- | ---: |%/");
  partner := START to_instance();
  restart();
  DO FOR i := 1 TO rounds; SEND ping(i) TO partner; RECEIVE CASE (pong IN m): n := m; ESAC; OD;
  row("a signal to an instance, there and back");
  START to_anybody();
  restart();
  DO FOR i := 1 TO rounds; SEND call(i); RECEIVE CASE (answer IN m): n := m; ESAC; OD;
  row("the same without TO");
  partner := START with_a_choice();
  restart();
  DO FOR i := 1 TO rounds; SEND request(i) TO partner; RECEIVE CASE (pong IN m): n := m; ESAC; OD;
  SEND quit TO partner;
  row("the same to a server with two alternatives");
  START by_buffers();
  restart();
  DO FOR i := 1 TO rounds; SEND there(i); RECEIVE CASE (back IN m): n := m; ESAC; OD;
  row("a value there and back, by two buffers");
  START by_events();
  restart();
  DO FOR i := 1 TO rounds; CONTINUE go; DELAY come; OD;
  row("there and back by two events");
  DO FOR i := 1 TO rounds; SEND note(i); OD;
  row("`SEND`, nobody waits");
  DO FOR i := 1 TO rounds; RECEIVE CASE (note IN m): n := m; ESAC; OD;
  row("`RECEIVE`, a signal is there");
  DO FOR i := 1 TO rounds; START nothing(); RECEIVE CASE (other): ESAC; OD;
  row("`START`, a signal back, and the end of the process");
END primitives;
