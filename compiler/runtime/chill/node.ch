devices: MODULE
  SEIZE ALL;
  GRANT readbyte, waitinterrupt;

  readbyte: PROC () RETURNS (INT) EXCEPTIONS (TIME_INTERRUPT);
    DCL byte INT;
    DO FOR EVER;
      byte := service_read_byte(-1);
      IF byte >= 0 THEN RETURN byte; FI;
      IF has_expired() THEN CAUSE TIME_INTERRUPT; FI;
    OD;
  END readbyte;

  waitinterrupt: PROC (level INT) EXCEPTIONS (TIME_INTERRUPT);
    DO WHILE service_wait_interrupt_supervised(level) /= has_message;
      IF has_expired() THEN CAUSE TIME_INTERRUPT; FI;
    OD;
  END waitinterrupt;
END devices;

-- Messages for IMC, from pools that the outermost process owns: one for each power of two, grown as needed.
messages: MODULE
  SEIZE ALL;
  GRANT message_state, message_at, start_imc, enter, leave, new_mailbox, new_message, has_event, drain;

  SYNMODE message_state = STRUCT (header ARRAY (1:message_top) UBYTE, top, byte_count UINT, users ULONG,
                                  kind, reason UBYTE, locks, index INT, rest ARRAY (1:3) UINT, data ARRAY (0:0) CHAR);

  DCL lock UINT STATIC, pools ARRAY (0:11) UINT STATIC;

  start_imc: PROC ();
    lock := service_new_region();
  END start_imc;

  -- The lock guards all ports. Nobody waits for the network while holding it.
  enter: PROC ();
    service_enter_region(lock);
  END enter;

  leave: PROC ();
    service_leave_region(lock);
  END leave;

  message_at: PROC (handle UINT) RETURNS (message_state LOC);
    RETURN at_segment(handle, 0)->message_state;
  END message_at;

  -- Makes the mailbox unless it is there, and tells whether it is.
  new_mailbox: PROC (mailbox UINT LOC) RETURNS (BOOL);
    IF mailbox = 0 THEN
      mailbox := service_new_mailbox();
      IF mailbox /= 0 THEN service_give_to_root(); FI;
    FI;
    RETURN mailbox /= 0;
  END new_mailbox;

  -- A message with room for at least so many bytes, or 0.
  new_message: PROC (size, answer UINT) RETURNS (UINT);
    DCL class INT := 0, room UINT := 16, message UINT := 0;
    IF size > 32767 THEN RETURN 0; FI;
    DO WHILE room < size; room *:= 2; class +:= 1; OD;
    IF pools(class) = 0 THEN
      pools(class) := service_new_pool();
      IF pools(class) = 0 THEN RETURN 0; FI;
      service_give_to_root();
    FI;
    DO WHILE service_alloc_delay(message, pools(class), answer, 0) /= has_message;
      IF service_alloc_pool(pools(class), 1, INT(room - UINT(NUM(class = 11)))) = 0 THEN RETURN 0; FI;
    OD;
    RETURN message;
  END new_message;

  -- Takes an event, if one comes within the time, and gives its reason.
  has_event: PROC (mailbox UINT, milliseconds INT, reason UBYTE LOC) RETURNS (BOOL);
    DCL message UINT := 0;
    IF service_wait_delay(message, mailbox, milliseconds) /= has_message THEN RETURN FALSE; FI;
    reason := message_at(message).reason;
    service_release(message);
    RETURN TRUE;
  END has_event;

  -- Gives the number of events that it throws away.
  drain: PROC (mailbox UINT) RETURNS (INT);
    DCL count INT := 0, reason UBYTE;
    DO WHILE mailbox /= 0 ANDIF has_event(mailbox, 0, reason); count +:= 1; OD;
    RETURN count;
  END drain;
END messages;

-- The nucleus faults at a call in a wrong state, so the state of each end-point is followed here.
ports: MODULE
  SEIZE ALL;
  GRANT port_location, imc_open, imc_close, imc_sendletter, imc_receiveletter, imc_connect, imc_accept;
  GRANT imc_disconnect, imc_send, imc_receive, imc_receiveall, imc_why;

  SYN letter_size = 1024, posted_letters = 8, longest_name = 12, receives_all = 256;

  -- `posted` messages are with the IMC or in the mailbox, and `waiting` processes wait for them. A time
  -- interrupt leaves one over.
  SYNMODE queue = STRUCT (mailbox UINT, posted, waiting INT);
  SYNMODE phase = SET (free, accepting, calling, connected, disconnecting);
  SYNMODE end_point = STRUCT (state phase, reason UBYTE, gone UINT, calls, sent, arrived queue);
  -- The nucleus's objects cannot be freed, so the record of a closed port serves the next that is opened.
  NEWMODE port = STRUCT (next REF port, handle, closed UINT, is_open BOOL, reason UBYTE, room, count INT,
                         letters, units queue, ends ARRAY (1:255) end_point);
  SYNMODE port_location = STRUCT (port REF port, reason UBYTE);

  SYNMODE port_fits = RANGE (SIZE(port_location):SIZE(IMC_PORT));

  DCL spare REF port STATIC, spent UINT STATIC;

  reset: PROC (q queue LOC);
    drain(q.mailbox);
    q.posted := q.waiting;
  END reset;

  -- Tells whether the port is open, after any news that the IMC has closed it.
  is_open: PROC (p REF port, patience INT) RETURNS (BOOL);
    IF p = NULL THEN RETURN FALSE; FI;
    IF p->.is_open ANDIF has_event(p->.closed, patience, p->.reason) THEN p->.is_open := FALSE; FI;
    RETURN p->.is_open;
  END is_open;

  is_free: PROC (e end_point LOC, patience INT) RETURNS (BOOL);
    IF e.state /= free ANDIF has_event(e.gone, patience, e.reason) THEN e.state := free; FI;
    RETURN e.state = free;
  END is_free;

  closed_port: PROC (count INT) RETURNS (REF port);
    DCL link REF REF port := ->spare, p REF port;
    DO WHILE link-> /= NULL;
      p := link->;
      IF p->.room >= count ANDIF NOT is_open(p, 0) THEN link-> := p->.next; RETURN p; FI;
      link := ->p->.next;
    OD;
    p := ->new_block(SIZE(port) - (255 - count) * SIZE(end_point))->port;
    IF p /= NULL THEN p->.room := count; FI;
    RETURN p;
  END closed_port;

  post_letters: PROC (p port LOC);
    DCL message UINT;
    DO WHILE p.letters.posted < posted_letters;
      message := new_message(letter_size, p.letters.mailbox);
      IF message = 0 THEN RETURN; FI;
      service_receive_letter(p.handle, message);
      p.letters.posted +:= 1;
    OD;
  END post_letters;

  retire: PROC (l port_location LOC);
    l.reason := l.port->.reason;
    l.port->.next := spare; spare := l.port;
    l.port := NULL;
  END retire;

  open: PROC (l port_location LOC, name PTR, length, scope, count INT) RETURNS (BOOL);
    DCL message UINT := 0;
    IF is_open(l.port, 0) THEN RETURN FALSE; FI;
    IF l.port /= NULL THEN retire(l); FI;
    l.reason := reason_name;
    IF length > longest_name THEN RETURN FALSE; FI;
    l := [closed_port(count), reason_resource];
    IF l.port = NULL THEN RETURN FALSE; FI;
    DO WITH l.port->;
      reason := reason_resource;
      IF handle = 0 THEN
        handle := service_new_port();
        IF handle /= 0 THEN service_give_to_root(); FI;
      FI;
      IF handle /= 0 AND new_mailbox(closed) AND new_mailbox(letters.mailbox) AND new_mailbox(units.mailbox) THEN
        message := new_message(0, closed);
      FI;
      IF message = 0 THEN RETURN FALSE; FI;
      reset(letters); reset(units);
      DO FOR i := 1 TO room; drain(ends(i).gone); ends(i).state := free; ends(i).reason := reason_ok; OD;
      is_open := TRUE; reason := reason_ok;
    OD;
    l.port->.count := count;
    service_open_port(l.port->.handle, message, name, length, scope + receives_all, count);
    IF scope /= NUM(ANONYMOUS) THEN post_letters(l.port->); FI;
    RETURN TRUE;
  END open;

  imc_open: PROC (l port_location LOC, name PTR, length, scope, count INT) EXCEPTIONS (IMCFAIL);
    enter();
    finish(open(l, name, trimmed(name, length), scope, count));
  END imc_open;

  finish: PROC (succeeded BOOL) EXCEPTIONS (IMCFAIL);
    leave();
    IF NOT succeeded THEN CAUSE IMCFAIL; FI;
  END finish;

  imc_close: PROC (l port_location LOC) EXCEPTIONS (IMCFAIL);
    enter();
    IF is_open(l.port, 0) THEN service_close_port(l.port->.handle); l.port->.reason := reason_closed; FI;
    IF l.port /= NULL THEN retire(l); FI;
    finish(TRUE);
  END imc_close;

  -- Gives the lock up, waits for a message of the queue, and takes the lock again.
  await: PROC (q queue LOC, message UINT LOC) EXCEPTIONS (TIME_INTERRUPT);
    q.waiting +:= 1;
    leave();
    DO WHILE service_wait_supervised(message, q.mailbox) /= has_message ANDIF NOT has_expired(); OD;
    enter();
    q.waiting -:= 1;
    IF message = 0 THEN leave(); CAUSE TIME_INTERRUPT; FI;
    q.posted -:= 1;
  END await;

  filled: PROC (unit PTR, size, answer UINT) RETURNS (UINT);
    DCL message UINT := new_message(size, answer);
    IF message /= 0 THEN
      copy(->message_at(message).data, unit, size);
      message_at(message).top := size;
    FI;
    RETURN message;
  END filled;

  imc_sendletter: PROC (name PTR, length INT, unit PTR, size UINT) EXCEPTIONS (IMCFAIL);
    DCL message UINT := 0, is_sent BOOL;
    enter();
    length := trimmed(name, length);
    drain(spent);
    IF length <= longest_name AND size <= letter_size AND new_mailbox(spent) THEN message := filled(unit, size, spent); FI;
    is_sent := message /= 0;
    IF is_sent THEN service_send_letter(message, name, length); FI;
    finish(is_sent);
  END imc_sendletter;

  -- Copies what has arrived, and releases its message. Tells whether that was a whole unit.
  delivered: PROC (message UINT LOC, target PTR, room UINT, size UINT OUT, is_dummy BOOL OUT) RETURNS (BOOL);
    DCL m message_state LOC := message_at(message);
    is_dummy := NOT (m.kind IN [letter_arrived, data_arrived, data_overrun]);
    size := IF is_dummy THEN 0 ELSIF m.byte_count > room THEN room ELSE m.byte_count FI;
    RESULT NOT is_dummy AND m.kind /= data_overrun AND m.byte_count <= room;
    copy(target, ->m.data, size);
    service_release(message);
  END delivered;

  -- The news of why comes right behind a dummy.
  SYN news_time = 20;

  -- Receives into `target` through one of a port's own two queues.
  receive_at_port: PROC (l port_location LOC, is_letter BOOL, target PTR, room UINT, index INT OUT) RETURNS (UINT)
                   EXCEPTIONS (IMCFAIL, TIME_INTERRUPT);
    DCL p REF port := l.port, q REF queue, message UINT := 0, size UINT, is_whole, is_dummy BOOL;
    enter();
    IF p = NULL THEN finish(FALSE); FI;
    q := IF is_letter THEN ->p->.letters ELSE ->p->.units FI;
    IF q->.posted = q->.waiting THEN
      IF is_open(p, 0) THEN message := new_message(IF is_letter THEN letter_size ELSE room FI, q->.mailbox); FI;
      IF message = 0 THEN finish(FALSE); FI;
      IF is_letter THEN service_receive_letter(p->.handle, message); ELSE service_receive_all(p->.handle, message); FI;
      q->.posted +:= 1;
    FI;
    await(q->, message);
    index := message_at(message).index;
    is_whole := delivered(message, target, room, size, is_dummy);
    IF is_dummy THEN
      is_open(p, news_time);
    ELSIF is_letter AND l.port = p THEN
      post_letters(p->);
    FI;
    IF NOT is_dummy AND NOT is_whole THEN p->.reason := reason_resource; FI;
    finish(is_whole);
    RETURN size;
  END receive_at_port;

  imc_receiveletter: PROC (l port_location LOC, target PTR, room UINT) RETURNS (UINT) EXCEPTIONS (IMCFAIL, TIME_INTERRUPT);
    DCL index INT;
    RETURN receive_at_port(l, TRUE, target, room, index);
  END imc_receiveletter;

  imc_receiveall: PROC (l port_location LOC, target PTR, room UINT, index INT OUT) RETURNS (UINT)
                  EXCEPTIONS (IMCFAIL, TIME_INTERRUPT);
    RETURN receive_at_port(l, FALSE, target, room, index);
  END imc_receiveall;

  -- Takes the lock, and keeps it if the port has this end-point.
  entered: PROC (l port_location LOC, index INT) RETURNS (end_point LOC) EXCEPTIONS (IMCFAIL);
    enter();
    IF l.port = NULL ORIF index < 1 ORIF index > l.port->.count THEN finish(FALSE); FI;
    RETURN l.port->.ends(index);
  END entered;

  -- Waits until the end-point is free, if it is on its way there.
  settle: PROC (e end_point LOC) EXCEPTIONS (TIME_INTERRUPT);
    DCL message UINT := 0;
    DO WHILE e.state = disconnecting;
      leave();
      IF service_wait_supervised(message, e.gone) /= has_message ANDIF has_expired() THEN CAUSE TIME_INTERRUPT; FI;
      enter();
      IF message /= 0 THEN e.reason := message_at(message).reason; e.state := free; service_release(message); FI;
    OD;
  END settle;

  -- Without a name it accepts. A call that a time interrupt has left under way is taken up again.
  establish: PROC (l port_location LOC, index INT, name PTR, options INT) EXCEPTIONS (IMCFAIL, TIME_INTERRUPT);
    DCL e end_point LOC := entered(l, index), p REF port := l.port, wanted phase := IF name = NULL THEN accepting ELSE calling FI;
    DCL completion, disconnected UINT := 0, is_connected BOOL;
    settle(e);
    IF is_free(e, 0) THEN
      IF l.port = p AND is_open(p, 0) AND new_mailbox(e.gone) AND new_mailbox(e.calls.mailbox) AND new_mailbox(e.sent.mailbox)
         AND new_mailbox(e.arrived.mailbox) THEN
        completion := new_message(0, e.calls.mailbox); disconnected := new_message(0, e.gone);
      FI;
      IF completion = 0 OR disconnected = 0 THEN
        IF completion /= 0 THEN service_release(completion); FI;
        IF disconnected /= 0 THEN service_release(disconnected); FI;
        e.reason := IF p->.is_open THEN reason_resource ELSE reason_closed FI;
        finish(FALSE);
      FI;
      reset(e.calls); reset(e.sent); reset(e.arrived);
      e.state := wanted; e.calls.posted +:= 1;
      IF name = NULL THEN
        service_get_connection(p->.handle, index, completion, disconnected);
      ELSE
        service_connect(p->.handle, index, completion, disconnected, name, options);
      FI;
    FI;
    IF e.state /= wanted OR e.calls.posted = e.calls.waiting THEN finish(FALSE); FI;
    await(e.calls, completion);
    is_connected := message_at(completion).kind IN [local_connect, remote_connect];
    service_release(completion);
    IF is_connected AND e.state = wanted THEN e.state := connected; FI;
    IF NOT is_connected THEN is_free(e, news_time); FI;
    finish(is_connected);
  END establish;

  imc_connect: PROC (l port_location LOC, index INT, name PTR, length INT, is_high BOOL) EXCEPTIONS (IMCFAIL, TIME_INTERRUPT);
    length := trimmed(name, length);
    IF length > longest_name THEN entered(l, index).reason := reason_name; finish(FALSE); FI;
    establish(l, index, name, length + 256 * NUM(is_high));
  END imc_connect;

  imc_accept: PROC (l port_location LOC, index INT) EXCEPTIONS (IMCFAIL, TIME_INTERRUPT);
    establish(l, index, NULL, 0);
  END imc_accept;

  imc_disconnect: PROC (l port_location LOC, index INT) EXCEPTIONS (IMCFAIL);
    DCL e end_point LOC := entered(l, index);
    IF NOT is_free(e, 0) THEN service_disconnect(l.port->.handle, index); e.state := disconnecting; FI;
    finish(TRUE);
  END imc_disconnect;

  imc_send: PROC (l port_location LOC, index INT, unit PTR, size UINT) EXCEPTIONS (IMCFAIL, TIME_INTERRUPT);
    DCL e end_point LOC := entered(l, index), message UINT := 0, earlier INT := e.sent.posted - e.sent.waiting, is_sent BOOL;
    IF e.state IN [calling, connected] THEN message := filled(unit, size, e.sent.mailbox); FI;
    IF message = 0 THEN finish(FALSE); FI;
    service_send(l.port->.handle, index, message);
    e.sent.posted +:= 1;
    DO FOR answer := 0 TO earlier WHILE e.sent.posted > e.sent.waiting;
      await(e.sent, message);
      is_sent := message_at(message).kind = data_sent;
      service_release(message);
    OD;
    IF NOT is_sent THEN is_free(e, news_time); FI;
    finish(is_sent);
  END imc_send;

  imc_receive: PROC (l port_location LOC, index INT, target PTR, room UINT) RETURNS (UINT) EXCEPTIONS (IMCFAIL, TIME_INTERRUPT);
    DCL e end_point LOC := entered(l, index), message UINT := 0, size UINT, is_whole, is_dummy BOOL;
    IF e.arrived.posted = e.arrived.waiting THEN
      IF e.state IN [calling, connected] THEN message := new_message(room, e.arrived.mailbox); FI;
      IF message = 0 THEN finish(FALSE); FI;
      service_receive(l.port->.handle, index, message);
      e.arrived.posted +:= 1;
    FI;
    await(e.arrived, message);
    is_whole := delivered(message, target, room, size, is_dummy);
    IF is_dummy THEN is_free(e, news_time); ELSIF NOT is_whole THEN e.reason := reason_resource; FI;
    finish(is_whole);
    RETURN size;
  END imc_receive;

  imc_why: PROC (l port_location LOC, index INT) RETURNS (UBYTE) EXCEPTIONS (IMCFAIL);
    IF l.port = NULL THEN RETURN l.reason; FI;
    IF index = 0 THEN RETURN l.port->.reason; FI;
    RESULT entered(l, index).reason;
    finish(TRUE);
  END imc_why;
END ports;
