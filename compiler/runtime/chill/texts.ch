-- Text locations, and the transfer of their records.
texts: MODULE
  SEIZE ALL;
  GRANT text_record_state, text_head, present_record, text_record, eoln, settextrecord;
  GRANT standard_text, start_console, finish_console;
  GRANT read_control, write_control, read_line_control, write_line_control, useline, keep_arguments, argument;

  SYNMODE text_record_state = STRUCT (length INT, characters ARRAY (0:32766) CHAR);
  SYNMODE text_head = STRUCT (record REF text_record_state, access REF access_state, capacity, index INT, flags UINT);
  -- A standard text's record is a block with room for a line end. Unless it is kept, each line gets a new one,
  -- so that a process has none between lines.
  SYN pads_records = 1, is_string = 2, ends_page = 4, has_block = 8, keeps_block = 16, is_interrupted = 32;
  SYN standard_length = 1024, line_end = "^M^J";

  DCL standard ARRAY (0:2) text_head, line INT;
  DCL terminal ARRAY (BOOL) STRUCT (access access_state, association association_state) STATIC;
  DCL arguments PTR STATIC;

  standard_text: PROC (number INT) RETURNS (REF text_head);
    DO WITH standard(number);
      IF capacity = 0 THEN
        access := ->terminal(number > 0).access; capacity := standard_length; flags := has_block;
      FI;
    OD;
    RETURN ->standard(number);
  END standard_text;

  -- The outermost process keeps its record, so that it can still write when the node's memory is used up.
  start_console: PROC ();
    DO FOR writes IN BOOL;
      DO WITH terminal(writes);
        association.is_associated := TRUE; association.kind := own_line; association.access := ->access;
        access.association := ->association; access.usage := IF writes THEN WRITEONLY ELSE READONLY FI;
      OD;
    OD;
    text_record(standard_text(1)->) ON (SPACEFAIL): END;
  END start_console;

  finish_console: PROC ();
    DO FOR number := 0 TO 2;
      DO WITH standard(number);
        IF record /= NULL THEN
          IF number > 0 AND record->.length > 0 THEN service_put_bytes(->record->.characters, record->.length); FI;
          IF (flags AND has_block) /= 0 THEN free_block(->record->); FI;
          record := NULL;
        FI;
      OD;
    OD;
  END finish_console;

  present_record: PROC (t text_head LOC) RETURNS (REF text_record_state) EXCEPTIONS (SPACEFAIL);
    IF t.record = NULL THEN
      t.record := ->new_block(standard_length + 4)->text_record_state;
      IF t.record = NULL THEN CAUSE SPACEFAIL; FI;
    FI;
    RETURN t.record;
  END present_record;

  text_record: PROC (t text_head LOC) RETURNS (REF text_record_state) EXCEPTIONS (SPACEFAIL);
    t.flags OR:= keeps_block;
    RETURN present_record(t);
  END text_record;

  settextrecord: PROC (t text_head LOC, record REF text_record_state);
    t.record := record;
    t.flags AND:= H'FFFF - has_block;
  END settextrecord;

  eoln: PROC (t text_head LOC) RETURNS (BOOL);
    RETURN t.record = NULL ORIF t.index >= t.record->.length;
  END eoln;

  useline: PROC (number INT);
    line := number;
    service_use_line(number);
  END useline;

  take_line: PROC (kind device);
    IF kind /= own_line THEN service_use_line(NUM(kind = second_line)); FI;
  END take_line;

  give_line_back: PROC (kind device);
    IF kind /= own_line THEN service_use_line(line); FI;
  END give_line_back;

  -- Gives the length of the record that is about to be written, or -1 if the code writes none.
  closed_record: PROC (t text_head LOC, code CHAR) RETURNS (INT) EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    DCL record text_record_state LOC := present_record(t)->;
    IF (t.flags AND is_string) /= 0 THEN CAUSE TEXTFAIL; FI;
    IF code IN ['=', '+'] THEN t.flags OR:= ends_page; FI;
    IF code = '=' THEN RETURN -1; FI;
    IF (t.flags AND pads_records) /= 0 THEN
      fill(->record.characters(record.length), t.capacity - record.length, ' ');
      record.length := t.capacity;
    FI;
    RETURN record.length;
  END closed_record;

  empty: PROC (t text_head LOC);
    t.index, t.record->.length := 0;
    t.flags AND:= H'FFFF - ends_page;
    IF (t.flags AND (has_block + keeps_block)) = has_block THEN free_block(->t.record->); t.record := NULL; FI;
  END empty;

  send_line: PROC (t text_head LOC, code CHAR, kind device);
    DCL ending CHARS (2) := line_end, page CHAR := '^L', raw bytes LOC := PTR(t.record)->bytes;
    DCL length INT := t.record->.length, first INT := 2;
    DCL ending_length INT := CASE code OF ('/', '+'): 2; ('-'): 1; ELSE 0 ESAC;
    take_line(kind);
    IF (t.flags AND has_block) /= 0 THEN
      -- One call, so that the lines of processes never mix.
      IF (t.flags AND ends_page) /= 0 THEN first := 1; raw(1) := page; FI;
      raw(length + 2) := ending(0); raw(length + 3) := ending(1);
      service_put_bytes(->raw(first), length + 2 - first + ending_length);
    ELSE
      IF (t.flags AND ends_page) /= 0 THEN service_put_bytes(->page, 1); FI;
      service_put_bytes(->raw(2), length);
      service_put_bytes(->ending, ending_length);
    FI;
    give_line_back(kind);
  END send_line;

  -- The programs that have no associations use these two, which know nothing of the disk.
  write_line_control: PROC (t text_head LOC, code CHAR, index ULONG) EXCEPTIONS (TEXTFAIL, SPACEFAIL, NOTCONNECTED, WRITEFAIL);
    IF closed_record(t, code) < 0 THEN RETURN; FI;
    IF getusage(t.access) = READONLY THEN CAUSE WRITEFAIL; FI;
    send_line(t, code, t.access->.association->.kind);
    empty(t);
  END write_line_control;

  read_line_control: PROC (t text_head LOC, code CHAR, index ULONG)
                     EXCEPTIONS (TEXTFAIL, SPACEFAIL, NOTCONNECTED, READFAIL, TIME_INTERRUPT);
    DCL record text_record_state LOC := present_record(t)->, kind device, status INT, rest CHARS (16), count INT;
    IF (t.flags AND is_string) /= 0 THEN CAUSE TEXTFAIL; FI;
    IF code = '=' THEN RETURN; FI;
    IF getusage(t.access) = WRITEONLY THEN CAUSE READFAIL; FI;
    kind := t.access->.association->.kind;
    -- What was typed before a time interrupt is still there, and the index tells how much.
    count := IF (t.flags AND is_interrupted) /= 0 THEN t.index ELSE 0 FI;
    t.index, record.length := 0;
    t.flags AND:= H'FFFF - is_interrupted;
    take_line(kind);
    line_read: DO FOR EVER;
      count := service_read_text(->record.characters, t.capacity, count, status);
      DO WHILE status = text_full; service_read_text(->rest, 16, 0, status); OD;
      IF status = text_line OR status = text_end AND count > 0 THEN EXIT line_read; FI;
      -- A line has no end, so a reader at the end of piped input waits.
      IF status = text_end THEN await_expiry(); FI;
      IF has_expired() THEN
        t.index := count;
        t.flags OR:= is_interrupted;
        give_line_back(kind);
        CAUSE TIME_INTERRUPT;
      FI;
    OD line_read;
    give_line_back(kind);
    take_record(t, count);
  END read_line_control;

  take_record: PROC (t text_head LOC, length INT);
    IF (t.flags AND pads_records) /= 0 THEN
      fill(->t.record->.characters(length), t.capacity - length, ' ');
      length := t.capacity;
    FI;
    t.record->.length := length;
  END take_record;

  is_on_disk: PROC (t text_head LOC) RETURNS (BOOL);
    RETURN (t.flags AND is_string) = 0 ANDIF getassociation(t.access) /= NULL ANDIF t.access->.association->.kind = disk;
  END is_on_disk;

  write_control: PROC (t text_head LOC, code CHAR, index ULONG) EXCEPTIONS (TEXTFAIL, SPACEFAIL, NOTCONNECTED, WRITEFAIL);
    DCL length INT, position ULONG, mark CHAR := '^L';
    IF NOT is_on_disk(t) THEN write_line_control(t, code, index); RETURN; FI;
    length := closed_record(t, code);
    IF length < 0 THEN RETURN; FI;
    position := writing_to(t.access->, index);
    BEGIN
      DCL a association_state LOC := t.access->.association->;
      IF (t.access->.flags AND indexed) /= 0 THEN
        fill(->t.record->.characters(length), t.capacity - length, '^(0)');
        IF (t.access->.flags AND dynamic) /= 0 THEN
          write_bytes(a, position, ->t.record->, UINT(t.capacity) + 2);
        ELSE
          write_bytes(a, position, ->t.record->.characters, t.capacity);
        FI;
      ELSE
        IF (t.flags AND ends_page) /= 0 THEN write_bytes(a, position, ->mark, 1); FI;
        write_bytes(a, a.position, ->t.record->.characters, length);
        mark := IF code = '-' THEN '^M' ELSE '^J' FI;
        IF code IN ['/', '+', '-'] THEN write_bytes(a, a.position, ->mark, 1); FI;
      FI;
    END;
    empty(t);
  END write_control;

  -- Gives the line's length, or -1 at the end of the file. A line that is too long is passed over.
  read_line: PROC (a association_state LOC, target PTR, capacity INT) RETURNS (INT) EXCEPTIONS (READFAIL);
    DCL start ULONG := a.position, rest CHARS (16), excess LONG := 0, last CHAR := ' ';
    DCL count INT := read_bytes(a, start, target, capacity), more INT;
    DO FOR i := 0 TO count - 1;
      IF target->bytes(i) = '^J' THEN
        a.position := start + ULONG(i) + 1;
        RETURN i - NUM(i > 0 ANDIF target->bytes(i - 1) = '^M');
      FI;
    OD;
    beyond: DO FOR EVER;
      start := a.position;
      more := read_bytes(a, start, ->rest, 16);
      IF more = 0 THEN
        IF count = 0 AND excess = 0 THEN RETURN -1; FI;
        EXIT beyond;
      FI;
      DO FOR i := 0 TO more - 1;
        IF rest(i) = '^J' THEN a.position := start + ULONG(i) + 1; EXIT beyond; FI;
        excess +:= 1; last := rest(i);
      OD;
    OD beyond;
    IF excess > NUM(last = '^M') THEN CAUSE READFAIL; FI;
    RETURN count - NUM(excess = 0 AND count > 0 ANDIF target->bytes(count - 1) = '^M');
  END read_line;

  read_control: PROC (t text_head LOC, code CHAR, index ULONG)
                EXCEPTIONS (TEXTFAIL, SPACEFAIL, NOTCONNECTED, READFAIL, TIME_INTERRUPT);
    DCL record text_record_state LOC := present_record(t)->, length INT := t.capacity, position ULONG, done UINT;
    IF code = '=' OR NOT is_on_disk(t) THEN read_line_control(t, code, index); RETURN; FI;
    position := reading_from(t.access->, index);
    t.index, record.length := 0;
    DO WITH t.access->;
      IF (flags AND indexed) = 0 THEN
        length := read_line(association->, ->record.characters, t.capacity);
      ELSE
        IF (flags AND dynamic) /= 0 THEN
          IF read_bytes(association->, position, ->length, 2) = 0 THEN length := -1; FI;
          position +:= 2;
        FI;
        done := read_bytes(association->, position, ->record.characters, t.capacity);
        IF done = 0 AND (flags AND dynamic) = 0 THEN length := -1; FI;
        IF length /= -1 AND (done < t.capacity OR length < 0 OR length > t.capacity) THEN CAUSE READFAIL; FI;
      FI;
      is_out := length < 0;
    OD;
    IF length >= 0 THEN take_record(t, length); FI;
  END read_control;

  -- The command line is a byte with its length, and each argument with a line feed after it. What is kept is their
  -- number, and then each as a varying string.
  keep_arguments: PROC (command PTR);
    DCL next PTR;
    arguments := new_block(2 * INT(command->UBYTE) + 4);
    IF arguments = NULL THEN RETURN; FI;
    next := ->arguments->bytes(2);
    DO FOR i := 1 TO command->UBYTE;
      IF command->bytes(i) = '^J' THEN
        arguments->INT +:= 1;
        next := ->next->bytes(2 + next->INT);
      ELSE
        next->bytes(2 + next->INT) := command->bytes(i);
        next->INT +:= 1;
      FI;
    OD;
  END keep_arguments;

  -- Makes `t` a text that reads an argument, if there is one of that number.
  argument: PROC (number INT, t text_head LOC) RETURNS (BOOL);
    DCL next PTR := ->arguments->bytes(2);
    IF number < 1 OR arguments = NULL ORIF number > arguments->INT THEN RETURN FALSE; FI;
    DO FOR earlier := 2 TO number; next := ->next->bytes(2 + next->INT); OD;
    t := [->next->text_record_state, NULL, next->INT, 0, is_string];
    RETURN TRUE;
  END argument;
END texts;
