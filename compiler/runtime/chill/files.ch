-- Associations, accesses and records. Nothing is buffered: each transfer is a request to the disk.
files: MODULE
  SEIZE ALL;
  GRANT device, association_state, access_state, indexed, dynamic;
  GRANT start_files, finish_files, associate, isassociated, dissociate, create, delete, modify;
  GRANT existing, readable, writeable, sequencible, indexable, variable;
  GRANT connect, disconnect, getassociation, getusage, outoffile, read_record, write_record;
  GRANT reading_from, writing_to, read_bytes, write_bytes;

  -- `own_line` is the line that the process has chosen.
  SYNMODE device = SET (disk, console, second_line, own_line);
  -- The name of an associated file. It is not in the association, whose life may end without DISSOCIATE.
  NEWMODE claim = STRUCT (next REF claim, length INT, name CHARS (64));
  NEWMODE association_state = STRUCT (is_associated, is_variable BOOL, kind device, file UINT,
                                      name REF claim, access REF access_state, position ULONG);
  NEWMODE access_state = STRUCT (association REF association_state, base ULONG, usage USAGE, is_out BOOL,
                                 size UINT, flags UINT, store UINT);

  -- These ranges are refused unless the compiler leaves room for the states.
  SYNMODE plain_access = ACCESS, association_fits = RANGE (SIZE(association_state):SIZE(ASSOCIATION)), access_fits = RANGE (SIZE(access_state):SIZE(plain_access));

  -- What CONNECT is told of an access mode.
  SYN indexed = 1, dynamic = 2, for_text = 4, no_records = 8;

  DCL lock UINT STATIC, claims REF claim STATIC;
  -- The files that this process has written and not made durable.
  DCL written ARRAY (0:3) UINT;

  start_files: PROC ();
    lock := service_new_region();
  END start_files;

  flush: PROC (file UINT);
    DO FOR kept IN written; IF kept = file THEN kept := 0; FI; OD;
    IF file /= 0 THEN service_disk_flush(file); FI;
  END flush;

  finish_files: PROC ();
    DO FOR file IN written; flush(file); OD;
  END finish_files;

  note_written: PROC (file UINT);
    DO FOR kept IN written; IF kept = file THEN RETURN; FI; OD;
    DO FOR kept IN written; IF kept = 0 THEN kept := file; RETURN; FI; OD;
    flush(written(0));
    written(0) := file;
  END note_written;

  is_spelt: PROC (text PTR, length INT, word PTR, word_length INT) RETURNS (BOOL);
    IF length /= word_length THEN RETURN FALSE; FI;
    DO FOR i := 0 TO length - 1;
      IF capital(text->bytes(i)) /= capital(word->bytes(i)) THEN RETURN FALSE; FI;
    OD;
    RETURN TRUE;
  END is_spelt;

  is_word: PROC (text PTR, length INT, word CHARS (8) VARYING) RETURNS (BOOL);
    DCL letters CHARS (8);
    letters(0 UP LENGTH(word)) := word;
    RETURN is_spelt(text, trimmed(text, length), ->letters, LENGTH(word));
  END is_word;

  -- NULL if an association other than that of `own` has the name.
  new_claim: PROC (name PTR, length INT, own REF claim) RETURNS (REF claim);
    DCL other, made REF claim;
    IF length < 1 OR length > 64 THEN RETURN NULL; FI;
    service_enter_region(lock);
    other := claims;
    DO WHILE other /= NULL ANDIF (other = own ORIF NOT is_spelt(name, length, ->other->.name, other->.length));
      other := other->.next;
    OD;
    made := IF other = NULL THEN as_claim(new_block(SIZE(claim))) ELSE NULL FI;
    IF made /= NULL THEN
      made->.next := claims; made->.length := length;
      copy(->made->.name, name, length);
      claims := made;
    FI;
    service_leave_region(lock);
    RETURN made;
  END new_claim;

  as_claim: PROC (p PTR) RETURNS (REF claim);
    RETURN ->p->claim;
  END as_claim;

  drop_claim: PROC (name REF claim);
    DCL link REF REF claim := ->claims;
    IF name = NULL THEN RETURN; FI;
    service_enter_region(lock);
    DO WHILE link-> /= name; link := ->link->->.next; OD;
    link-> := name->.next;
    service_leave_region(lock);
    free_block(->name->);
  END drop_claim;

  -- A length of -1 stands for an argument that is left out.
  associate: PROC (a association_state LOC, name PTR, length INT, option PTR, option_length INT)
             EXCEPTIONS (ASSOCIATEFAIL);
    DCL size ULONG, status INT;
    IF a.is_associated ORIF option_length >= 0 ANDIF NOT is_word(option, option_length, "VARIABLE") THEN
      CAUSE ASSOCIATEFAIL;
    FI;
    a := [FALSE, option_length >= 0, disk, 0, NULL, NULL, 0];
    IF is_word(name, length, "CONSOLE:") THEN
      a.kind := console;
    ELSIF is_word(name, length, "LINE1:") THEN
      a.kind := second_line;
    ELSE
      a.name := new_claim(name, trimmed(name, length), NULL);
      IF a.name = NULL THEN CAUSE ASSOCIATEFAIL; FI;
      status := service_disk_open(name, a.name->.length, disk_existing, a.file, size);
      IF status /= disk_done THEN a.file := 0; FI;
      IF status /= disk_done AND status /= disk_not_found THEN drop_claim(a.name); CAUSE ASSOCIATEFAIL; FI;
    FI;
    a.is_associated := TRUE;
  END associate;

  isassociated: PROC (a association_state LOC) RETURNS (BOOL);
    RETURN a.is_associated;
  END isassociated;

  -- Either end's life may have ended, so each believes the other only if that points back.
  is_connected: PROC (f REF access_state) RETURNS (BOOL);
    RETURN f->.association /= NULL ANDIF f->.association->.is_associated ANDIF f->.association->.access = f;
  END is_connected;

  release: PROC (a association_state LOC);
    IF a.access /= NULL ANDIF a.access->.association = ->a THEN
      IF a.access->.store /= 0 THEN service_free(a.access->.store); FI;
      IF a.access->.usage /= READONLY THEN flush(a.file); FI;
      a.access->.association := NULL; a.access->.store := 0;
    FI;
    a.access := NULL;
  END release;

  existing: PROC (a association_state LOC) RETURNS (BOOL) EXCEPTIONS (NOTASSOCIATED);
    IF NOT a.is_associated THEN CAUSE NOTASSOCIATED; FI;
    RETURN a.kind /= disk OR a.file /= 0;
  END existing;

  readable: PROC (a association_state LOC) RETURNS (BOOL) EXCEPTIONS (NOTASSOCIATED);
    RETURN existing(a);
  END readable;

  writeable: PROC (a association_state LOC) RETURNS (BOOL) EXCEPTIONS (NOTASSOCIATED);
    RETURN existing(a);
  END writeable;

  sequencible: PROC (a association_state LOC) RETURNS (BOOL) EXCEPTIONS (NOTASSOCIATED);
    RETURN existing(a);
  END sequencible;

  indexable: PROC (a association_state LOC) RETURNS (BOOL) EXCEPTIONS (NOTASSOCIATED);
    RETURN existing(a) AND a.kind = disk AND NOT a.is_variable;
  END indexable;

  variable: PROC (a association_state LOC) RETURNS (BOOL) EXCEPTIONS (NOTASSOCIATED);
    RETURN existing(a) AND a.is_variable;
  END variable;

  dissociate: PROC (a association_state LOC) EXCEPTIONS (NOTASSOCIATED);
    existing(a);
    IF a.kind = own_line THEN RETURN; FI;
    release(a);
    drop_claim(a.name);
    a.is_associated := FALSE;
  END dissociate;

  create: PROC (a association_state LOC) EXCEPTIONS (NOTASSOCIATED, CREATEFAIL);
    DCL size ULONG, file UINT;
    IF existing(a) ORIF service_disk_open(->a.name->.name, a.name->.length, disk_new, file, size) /= disk_done THEN
      CAUSE CREATEFAIL;
    FI;
    a.file := file;
    note_written(file);
  END create;

  delete: PROC (a association_state LOC) EXCEPTIONS (NOTASSOCIATED, DELETEFAIL);
    IF NOT existing(a) ORIF a.kind /= disk THEN CAUSE DELETEFAIL; FI;
    release(a);
    IF service_disk_delete(a.file) /= disk_done THEN CAUSE DELETEFAIL; FI;
    a.file := 0;
  END delete;

  modify: PROC (a association_state LOC, name PTR, length INT) EXCEPTIONS (NOTASSOCIATED, MODIFYFAIL);
    DCL renamed REF claim;
    IF NOT existing(a) ORIF a.kind /= disk THEN CAUSE MODIFYFAIL; FI;
    IF length < 0 THEN RETURN; FI;
    renamed := new_claim(name, trimmed(name, length), a.name);
    IF renamed = NULL ORIF service_disk_rename(a.file, name, renamed->.length, FALSE) /= disk_done THEN
      drop_claim(renamed);
      CAUSE MODIFYFAIL;
    FI;
    drop_claim(a.name);
    a.name := renamed;
  END modify;

  -- The bytes from one indexed record to the next. Those of a dynamic text start with their length.
  spacing: PROC (f access_state LOC) RETURNS (ULONG);
    RETURN ULONG(f.size) + ULONG(2 * NUM((f.flags AND (for_text + dynamic)) = for_text + dynamic));
  END spacing;

  connect: PROC (f access_state LOC, a association_state LOC, usage USAGE, place WHERE, index ULONG, size, flags UINT)
           EXCEPTIONS (NOTASSOCIATED, CONNECTFAIL);
    DCL base ULONG := 0;
    DCL is_indexed BOOL := (flags AND indexed) /= 0, is_dynamic BOOL := (flags AND dynamic) /= 0;
    IF NOT existing(a) ORIF a.kind = own_line ORIF is_indexed AND NOT indexable(a) ORIF NOT is_indexed AND usage = READWRITE
       ORIF place = SAME AND (a.access = NULL ORIF a.access->.association /= ->a)
       ORIF is_connected(->f) ANDIF f.association->.kind = own_line
       ORIF (flags AND for_text) = 0 AND a.kind /= disk
       ORIF (flags AND (for_text + no_records)) = 0 AND (NOT a.is_variable AND is_dynamic AND usage /= READONLY
                                                        OR a.is_variable AND NOT is_dynamic AND usage /= WRITEONLY) THEN
      CAUSE CONNECTFAIL;
    FI;
    IF place = SAME THEN base := a.position; FI;
    IF place = LAST AND a.kind = disk THEN service_disk_size(a.file, base); FI;
    IF is_connected(->f) THEN release(f.association->); FI;
    release(a);
    IF f.store /= 0 THEN service_free(f.store); FI;
    f := [->a, base, usage, FALSE, size, flags, 0];
    a.position := base + index * spacing(f);
    IF usage = WRITEONLY AND NOT is_indexed AND a.kind = disk THEN
      IF service_disk_resize(a.file, a.position) /= disk_done THEN CAUSE CONNECTFAIL; FI;
      note_written(a.file);
    FI;
    a.access := ->f;
  END connect;

  getassociation: PROC (f REF access_state) RETURNS (REF association_state);
    RETURN IF is_connected(f) THEN f->.association ELSE NULL FI;
  END getassociation;

  getusage: PROC (f REF access_state) RETURNS (USAGE) EXCEPTIONS (NOTCONNECTED);
    IF NOT is_connected(f) THEN CAUSE NOTCONNECTED; FI;
    RETURN f->.usage;
  END getusage;

  outoffile: PROC (f REF access_state) RETURNS (BOOL) EXCEPTIONS (NOTCONNECTED);
    getusage(f);
    RETURN f->.is_out;
  END outoffile;

  disconnect: PROC (f REF access_state) EXCEPTIONS (NOTCONNECTED);
    getusage(f);
    IF f->.association->.kind /= own_line THEN release(f->.association->); FI;
  END disconnect;

  -- These two check that a transfer is allowed, and give the position of its record.
  reading_from: PROC (f access_state LOC, index ULONG) RETURNS (ULONG) EXCEPTIONS (NOTCONNECTED, READFAIL);
    IF getusage(->f) = WRITEONLY OR f.is_out AND (f.flags AND indexed) = 0 THEN CAUSE READFAIL; FI;
    RETURN position_of(f, index);
  END reading_from;

  writing_to: PROC (f access_state LOC, index ULONG) RETURNS (ULONG) EXCEPTIONS (NOTCONNECTED, WRITEFAIL);
    IF getusage(->f) = READONLY THEN CAUSE WRITEFAIL; FI;
    RETURN position_of(f, index);
  END writing_to;

  position_of: PROC (f access_state LOC, index ULONG) RETURNS (ULONG);
    SYN beyond_any_disk = H'7000_0000;
    IF (f.flags AND indexed) = 0 THEN RETURN f.association->.position; FI;
    IF index > H'3FFF ANDIF index > beyond_any_disk / (spacing(f) + 1) THEN RETURN beyond_any_disk; FI;
    RETURN f.base + index * spacing(f);
  END position_of;

  -- These two leave the file's position behind what they transfer.
  read_bytes: PROC (a association_state LOC, position ULONG, target PTR, count UINT) RETURNS (UINT) EXCEPTIONS (READFAIL);
    DCL done UINT;
    IF service_disk_read(a.file, position, target, count, done) /= disk_done THEN CAUSE READFAIL; FI;
    IF done > 0 THEN a.position := position + done; FI;
    RETURN done;
  END read_bytes;

  write_bytes: PROC (a association_state LOC, position ULONG, source PTR, count UINT) EXCEPTIONS (WRITEFAIL);
    IF service_disk_write(a.file, position, source, count) /= disk_done THEN CAUSE WRITEFAIL; FI;
    a.position := position + count;
    note_written(a.file);
  END write_bytes;

  write_record: PROC (f access_state LOC, index ULONG, record PTR, size UINT) EXCEPTIONS (NOTCONNECTED, WRITEFAIL);
    DCL position ULONG := writing_to(f, index);
    IF f.association->.is_variable THEN
      write_bytes(f.association->, position, ->size, 2);
      position +:= 2;
    FI;
    write_bytes(f.association->, position, record, size);
  END write_record;

  -- Gives the location that has the record, which is the access's own unless there is a store; NULL out of the file.
  read_record: PROC (f access_state LOC, index ULONG, store PTR, has_length BOOL, size UINT OUT) RETURNS (PTR)
               EXCEPTIONS (NOTCONNECTED, READFAIL, RANGEFAIL);
    DCL position ULONG := reading_from(f, index), a association_state LOC := f.association->, done UINT;
    IF store = NULL THEN
      IF f.store = 0 THEN f.store := service_allocate(f.size + 2); FI;
      IF f.store = 0 THEN CAUSE READFAIL; FI;
      store := at_segment(f.store, block_data);
    FI;
    size := f.size;
    IF a.is_variable THEN
      done := read_bytes(a, position, ->size, 2);
      f.is_out := done = 0;
      IF done = 1 THEN CAUSE READFAIL; ELSIF f.is_out THEN RETURN NULL; FI;
      position +:= 2;
      IF size > f.size THEN a.position := position + size; CAUSE RANGEFAIL; FI;
    FI;
    done := read_bytes(a, position, ->store->bytes(2 * NUM(has_length)), size);
    f.is_out := done = 0 AND NOT a.is_variable;
    IF f.is_out THEN RETURN NULL; ELSIF done < size THEN CAUSE READFAIL; FI;
    IF has_length THEN store->UINT := size; FI;
    RETURN store;
  END read_record;
END files;
