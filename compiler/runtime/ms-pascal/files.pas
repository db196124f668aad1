{ Opening and closing, components, and the disk. }
MODULE files [];
{$INCLUDE:'files.inc'}

TYPE
  disk_status = (done, missing, exists, wrong_name, full, too_many);
  disk_mode = (existing, replaced, kept, fresh, temporary);
  opened = RECORD status, handle, size_low, size_high: word END;
  moved = RECORD status, count: word END;

VAR open_files: ADR OF fcbfqq;

FUNCTION service_disk_open(name: adsmem; length: word; mode: disk_mode): opened; EXTERN;
FUNCTION service_disk_read(handle, low, high: word; target: adsmem; count: word): moved; EXTERN;
FUNCTION service_disk_write(handle, low, high: word; source: adsmem; count: word): word; EXTERN;
FUNCTION service_disk_resize(handle, low, high: word): word; EXTERN;
FUNCTION service_disk_close(handle: word): word; EXTERN;
FUNCTION service_disk_delete(handle: word): word; EXTERN;
FUNCTION ms_can_read(VAR f: fcbfqq): boolean; EXTERN;
FUNCTION ms_can_write(VAR f: fcbfqq): boolean; EXTERN;
PROCEDURE ms_emit(VAR f: fcbfqq; source: adsmem; count: word); EXTERN;
PROCEDURE ms_write_line_end(VAR f: fcbfqq); EXTERN;

FUNCTION window(VAR f: fcbfqq): adsmem;
VAR start: adsmem;
BEGIN
  start := ADS f;
  start.r := start.r + sizeof(f);
  window := start
END;

PROCEDURE check(VAR f: fcbfqq; status: word);
BEGIN
  IF status = wrd(done) THEN RETURN;
  f.ests := status;
  IF status = wrd(missing) THEN ms_fail(f, not_found, 1032)
  ELSE IF status = wrd(wrong_name) THEN ms_fail(f, bad_name, 1026)
  ELSE IF status = wrd(full) THEN ms_fail(f, device_full, 1027)
  ELSE IF status = wrd(too_many) THEN ms_fail(f, device_full, 1033)
  ELSE ms_fail(f, file_system, 1028)
END;

{ Empties the buffer, which goes on at `place`. }
PROCEDURE move_to(VAR f: fcbfqq; place: integer4);
VAR status: word;
BEGIN
  status := wrd(done);
  IF f.is_dirty THEN status := service_disk_write(f.handle, loword(f.start), hiword(f.start), ADS f.bytes, f.used);
  f.is_dirty := false;
  f.start := place;
  f.cursor := 0;
  f.used := 0;
  check(f, status)
END;

PROCEDURE ms_disk_refill(VAR f: fcbfqq) [PUBLIC];
VAR outcome: moved;
BEGIN
  IF f.device <> on_disk THEN RETURN;
  move_to(f, f.start + f.cursor);
  outcome := service_disk_read(f.handle, loword(f.start), hiword(f.start), ADS f.bytes, buffer_bytes);
  IF outcome.status = wrd(done) THEN f.used := outcome.count ELSE check(f, outcome.status)
END;

{ A DIRECT text file is written from where the character in its buffer variable was. }
PROCEDURE turn_to_writing(VAR f: fcbfqq);
BEGIN
  f.is_reading := false;
  IF NOT f.is_text THEN RETURN;
  IF f.is_full THEN move_to(f, f.start + f.cursor - f.ahead);
  f.column := loword((f.start + f.cursor) MOD (f.size + 2));
  IF f.column > f.size THEN f.column := f.size
END;

PROCEDURE ms_disk_put(VAR f: fcbfqq; source: adsmem; count: word) [PUBLIC];
VAR part: word;
BEGIN
  IF (f.device <> on_disk) OR (f.errs <> 0) THEN RETURN;
  IF f.is_reading THEN turn_to_writing(f);
  { A column of MAXWORD lets the line end through. }
  IF f.is_direct AND f.is_text AND (f.column <> maxword) THEN BEGIN
    IF count > f.size - f.column THEN [ms_fail(f, line_too_long, 1111); RETURN];
    f.column := f.column + count
  END;
  WHILE count > 0 DO BEGIN
    IF f.cursor = buffer_bytes THEN move_to(f, f.start + buffer_bytes);
    part := buffer_bytes - f.cursor;
    IF part > count THEN part := count;
    copybytes(source, ADS f.bytes[f.cursor], part);
    f.is_dirty := true;
    f.cursor := f.cursor + part;
    IF f.used < f.cursor THEN f.used := f.cursor;
    source.r := source.r + part;
    count := count - part
  END
END;

PROCEDURE ms_prepare_file(VAR f: fcbfqq; size: word; is_text: boolean) [PUBLIC];
BEGIN
  fillbytes(ADS f, (ADR f.name).r + 2 - (ADR f).r, chr(0));
  f.size := size;
  f.is_text := is_text
END;

PROCEDURE ms_assign(VAR f: fcbfqq; CONSTS name: string) [PUBLIC];
VAR length: integer;
BEGIN
  IF NOT ms_is_sound(f) THEN RETURN;
  IF f.device <> closed THEN [ms_fail(f, wrong_operation, 1100); RETURN];
  length := upper(name);
  WHILE length > 0 AND THEN name[length] = ' ' DO length := length - 1;
  { What is left of a name that is too long is still too long for the disk. }
  IF length > upper(f.name) THEN length := upper(f.name);
  f.name.len := wrd(length);
  copybytes(ADS name, ADS f.name[1], f.name.len);
  IF length = 0 THEN f.name := ' '
END;

PROCEDURE unlist(VAR f: fcbfqq);
VAR link: ADR OF ADR OF fcbfqq;
BEGIN
  link := ADR open_files;
  WHILE link^.r <> 0 DO
    IF link^ = ADR f THEN link^ := f.next ELSE link := ADR link^^.next
END;

{ Ends the last line, and writes what has been held back. }
PROCEDURE finish(VAR f: fcbfqq);
BEGIN
  f.errs := 0;
  IF f.is_text AND f.in_line AND NOT f.is_reading THEN ms_write_line_end(f);
  move_to(f, 0)
END;

PROCEDURE shut(VAR f: fcbfqq; deletes: boolean);
VAR status: word;
BEGIN
  IF f.device = closed THEN f.errs := 0
  ELSE BEGIN
    unlist(f);
    IF deletes THEN [f.is_dirty := false; f.in_line := false];
    finish(f);
    status := wrd(done);
    IF f.device = on_disk THEN
      IF deletes THEN status := service_disk_delete(f.handle) ELSE status := service_disk_close(f.handle);
    f.device := closed;
    f.is_reading := false;
    f.is_direct := false;
    f.is_temporary := false;
    { Another variable may have deleted the file. }
    IF status <> wrd(missing) THEN check(f, status);
    f.trap := false
  END
END;

PROCEDURE ms_close(VAR f: fcbfqq) [PUBLIC];
BEGIN shut(f, false) END;

PROCEDURE ms_discard(VAR f: fcbfqq) [PUBLIC];
BEGIN shut(f, true) END;

PROCEDURE ms_close_all [PUBLIC];
BEGIN
  WHILE open_files.r <> 0 DO shut(open_files^, false)
END;

FUNCTION device_of(CONST name: lstring): byte;
VAR short: lstring(4);
BEGIN
  device_of := on_disk;
  IF name.len > 4 THEN RETURN;
  short.len := name.len;
  FOR VAR at := 1 TO ord(name.len) DO short[at] := chr(wrd(name[at]) AND 16#DF);
  IF (short = 'USER') OR (short = 'CON') OR (short = 'ERR') THEN device_of := console
  ELSE IF short = 'NUL' THEN device_of := nowhere
END;

{ The name without a drive before it, or the colon that may follow a device. }
PROCEDURE plain_name(VAR f: fcbfqq; VAR name: lstring);
VAR drive: word;
BEGIN
  drive := 0;
  IF (f.name.len > 2) AND (f.name[2] = ':') AND (f.name.len < wrd(upper(f.name))) THEN drive := 2;
  name.len := f.name.len - drive;
  copybytes(ADS f.name[drive + 1], ADS name[1], name.len);
  IF name.len > 1 AND THEN name[name.len] = ':' THEN name.len := name.len - 1
END;

PROCEDURE attach(VAR f: fcbfqq; reads: boolean);
VAR name: lstring(66); device: byte; mode: disk_mode; outcome: opened;
BEGIN
  plain_name(f, name);
  device := device_of(name);
  IF device = on_disk THEN BEGIN
    IF reads THEN mode := existing ELSE IF f.mode = direct THEN mode := kept ELSE mode := replaced;
    IF (name.len = 0) OR (name = chr(0)) THEN mode := temporary;
    FOR VAR at := 1 TO ord(name.len) DO
      IF name[at] IN ['*', '?'] THEN [check(f, wrd(wrong_name)); RETURN];
    IF reads AND ((mode = temporary) OR (name = ' ')) THEN [check(f, wrd(missing)); RETURN];
    outcome := service_disk_open(ADS name[1], name.len, mode);
    IF outcome.status <> wrd(done) THEN [check(f, outcome.status); RETURN];
    f.handle := outcome.handle;
    f.is_temporary := mode = temporary
  END
  ELSE IF device = console THEN f.mode := terminal;
  f.device := device;
  f.next := open_files;
  open_files := ADR f
END;

PROCEDURE ms_get(VAR f: fcbfqq) [PUBLIC]; FORWARD;

PROCEDURE open(VAR f: fcbfqq; reads: boolean);
BEGIN
  IF NOT ms_is_sound(f) THEN RETURN;
  { The console has no beginning to go back to. }
  IF (f.device = console) AND (f.is_reading = reads) THEN [f.trap := false; RETURN];
  IF f.is_temporary THEN BEGIN
    finish(f);
    IF NOT reads AND (f.mode <> direct) THEN check(f, service_disk_resize(f.handle, 0, 0));
    f.trap := false
  END
  ELSE BEGIN
    IF f.device <> closed THEN shut(f, false);
    attach(f, reads)
  END;
  IF f.device = closed THEN RETURN;
  f.is_direct := (f.mode = direct) AND (f.device = on_disk);
  f.is_reading := reads;
  f.is_full := false;
  f.at_eof := false;
  f.in_line := false;
  f.is_drained := false;
  f.column := 0;
  IF reads AND NOT f.is_text AND (f.device <> console) THEN ms_get(f)
END;

PROCEDURE ms_reset(VAR f: fcbfqq) [PUBLIC];
BEGIN open(f, true) END;

PROCEDURE ms_rewrite(VAR f: fcbfqq) [PUBLIC];
BEGIN open(f, false) END;

PROCEDURE get_component(VAR f: fcbfqq);
VAR target: adsmem; count, part: word;
BEGIN
  target := window(f);
  count := f.size;
  f.is_reading := true;
  f.is_full := true;
  WHILE count > 0 DO BEGIN
    IF f.cursor = f.used THEN ms_disk_refill(f);
    part := f.used - f.cursor;
    IF part = 0 THEN BREAK;
    IF part > count THEN part := count;
    copybytes(ADS f.bytes[f.cursor], target, part);
    f.cursor := f.cursor + part;
    target.r := target.r + part;
    count := count - part
  END;
  { A last component counts even if the file ends within it. }
  f.at_eof := count = f.size
END;

PROCEDURE ms_get;
BEGIN
  IF f.is_text THEN [IF ms_can_read(f) THEN f.is_full := false]
  ELSE IF NOT ms_is_sound(f) THEN
  ELSE IF f.device = closed THEN ms_fail(f, wrong_operation, 1106)
  ELSE IF f.is_direct THEN get_component(f)
  ELSE IF NOT f.is_reading THEN ms_fail(f, wrong_operation, 1108)
  ELSE IF f.at_eof THEN ms_fail(f, wrong_operation, 1107)
  ELSE IF f.device = console THEN f.is_full := false
  ELSE get_component(f)
END;

PROCEDURE ms_put(VAR f: fcbfqq) [PUBLIC];
BEGIN
  IF ms_can_write(f) THEN
    IF f.is_text THEN ms_emit(f, window(f), 1) ELSE ms_emit(f, window(f), f.size)
END;

PROCEDURE ms_seek(VAR f: fcbfqq; number: integer4) [PUBLIC];
VAR place: integer4; size: word;
BEGIN
  IF NOT ms_is_sound(f) THEN RETURN;
  IF f.device = closed THEN [ms_fail(f, wrong_operation, 1120); RETURN];
  size := f.size + 2 * wrd(f.is_text);
  IF NOT f.is_direct OR (number < 1) OR (number > maxint4 DIV size) THEN [ms_fail(f, wrong_operation, 1121); RETURN];
  place := (number - 1) * size;
  IF (place >= f.start) AND (place <= f.start + f.used) THEN f.cursor := loword(place - f.start) ELSE move_to(f, place);
  IF f.is_text THEN [f.is_reading := true; f.is_full := false; f.at_eof := false; f.in_line := false]
END;

{ No other program shares the disk, so every lock is granted. }
PROCEDURE ms_locking(VAR f: fcbfqq; mode: lockmodes; first, count: integer4) [PUBLIC];
BEGIN
  IF ms_is_sound(f) AND (f.device = closed) THEN ms_fail(f, wrong_operation, 1102)
END;

END.
