{ Lazy input, and the reading of all but reals. }
MODULE reading [];
{$INCLUDE:'files.inc'}

CONST end_mark = 26;

TYPE
  setofchar = SET OF char;
  { A text file. }
  with_window = RECORD f: fcbfqq; window: char END;
  text_address = ADR OF with_window;
  line_status = (whole_line, part_of_line, no_more);
  console_line = RECORD count: word; status: word END;

FUNCTION service_read_text(target: adsmem; room, have: word): console_line; EXTERN;
FUNCTION service_read_byte(milliseconds: integer): integer; EXTERN;
PROCEDURE ms_hook_refill(VAR f: fcbfqq); EXTERN;
PROCEDURE ms_assign(VAR f: fcbfqq; CONSTS name: string); EXTERN;

FUNCTION window(VAR f: fcbfqq): char;
BEGIN window := retype(text_address, ADR f)^.window END;

PROCEDURE refill(VAR f: fcbfqq);
VAR line: console_line;
BEGIN
  IF f.device <> console THEN ms_hook_refill(f)
  ELSE IF NOT f.is_drained THEN BEGIN
    line := service_read_text(ADS f.bytes, 255, 0);
    f.cursor := 0;
    f.used := line.count;
    f.is_drained := line.status = wrd(no_more);
    IF line.status = wrd(whole_line) THEN [f.bytes[f.used] := lf; f.used := f.used + 1]
  END
END;

{ The next byte, which stays; -1 at the end. }
FUNCTION peek(VAR f: fcbfqq): integer;
BEGIN
  IF f.cursor = f.used THEN refill(f);
  IF f.cursor = f.used THEN peek := -1 ELSE peek := ord(f.bytes[f.cursor])
END;

PROCEDURE fill_text(VAR f: fcbfqq);
VAR next: integer; target: text_address;
BEGIN
  target := ADR f;
  next := peek(f);
  f.is_full := true;
  IF (next < 0) OR (next = end_mark) THEN BEGIN
    { A last line always has its end. }
    target^.window := ' ';
    f.ahead := 0;
    f.at_eoln := true;
    f.at_eof := NOT f.in_line;
    f.in_line := false;
    RETURN
  END;
  f.cursor := f.cursor + 1;
  f.ahead := 1;
  IF next = ord(cr) AND THEN peek(f) = ord(lf) THEN [f.cursor := f.cursor + 1; f.ahead := 2; next := ord(lf)];
  f.at_eoln := next = ord(lf);
  f.in_line := NOT f.at_eoln;
  IF f.at_eoln THEN target^.window := ' ' ELSE target^.window := chr(next)
END;

{ A binary file on the console takes keys as they are struck. }
PROCEDURE fill_keys(VAR f: fcbfqq);
VAR target: adrmem;
BEGIN
  target := ADR f;
  FOR VAR at := sizeof(f) TO sizeof(f) + f.size - 1 DO target^[at] := wrd(service_read_byte(-1));
  f.is_full := true
END;

PROCEDURE fill(VAR f: fcbfqq);
BEGIN
  IF f.is_text THEN fill_text(f) ELSE IF f.device = console THEN fill_keys(f)
END;

PROCEDURE ms_fill_buffer(VAR f: fcbfqq) [PUBLIC];
BEGIN
  IF f.is_reading AND NOT f.is_full THEN fill(f)
END;

FUNCTION ms_eof(VAR f: fcbfqq): boolean [PUBLIC];
BEGIN
  ms_eof := true;
  IF f.errs <> 0 THEN ms_fail(f, f.errs, f.errc)
  ELSE IF f.device = closed THEN ms_fail(f, wrong_operation, 1105)
  ELSE IF f.is_reading THEN [ms_fill_buffer(f); ms_eof := f.at_eof]
END;

FUNCTION becomes_readable(VAR f: fcbfqq): boolean;
BEGIN
  becomes_readable := false;
  IF NOT ms_is_sound(f) THEN RETURN;
  IF f.is_direct AND NOT f.is_reading THEN [f.is_reading := true; f.is_full := false; f.at_eof := false];
  ms_fill_buffer(f);
  IF f.device = closed THEN ms_fail(f, wrong_operation, 1102)
  ELSE IF f.at_eof OR NOT f.is_reading THEN ms_fail(f, wrong_operation, 1103)
  ELSE becomes_readable := true
END;

{ Whether the buffer variable of a text file holds a character or a line end; it is an error if not. }
FUNCTION ms_can_read(VAR f: fcbfqq): boolean [PUBLIC];
BEGIN
  IF f.is_reading AND (f.errs = 0) THEN BEGIN
    IF NOT f.is_full THEN fill_text(f);
    IF NOT f.at_eof THEN [ms_can_read := true; RETURN]
  END;
  ms_can_read := becomes_readable(f)
END;

FUNCTION ms_eoln(VAR f: fcbfqq): boolean [PUBLIC];
BEGIN
  IF ms_can_read(f) THEN ms_eoln := f.at_eoln ELSE ms_eoln := true
END;

FUNCTION ms_read_char(VAR f: fcbfqq): char [PUBLIC];
BEGIN
  IF ms_can_read(f) THEN f.is_full := false;
  ms_read_char := window(f)
END;

PROCEDURE ms_read_line_end(VAR f: fcbfqq) [PUBLIC];
BEGIN
  IF NOT ms_can_read(f) THEN RETURN;
  WHILE NOT f.at_eoln DO fill_text(f);
  f.is_full := false;
  f.column := 0
END;

{ Reads up to the end of the line, and gives the number of characters. }
FUNCTION read_characters(VAR f: fcbfqq; target: adsmem; room: word): word;
VAR count: word;
BEGIN
  count := 0;
  IF room > 0 AND THEN ms_can_read(f) THEN
    WHILE NOT f.at_eoln DO BEGIN
      target^[count] := wrd(window(f));
      count := count + 1;
      IF count = room THEN [f.is_full := false; BREAK];
      fill_text(f)
    END;
  read_characters := count
END;

PROCEDURE ms_read_lstring(VAR f: fcbfqq; VARS target: lstring) [PUBLIC];
BEGIN target.len := read_characters(f, ADS target[1], wrd(upper(target))) END;

PROCEDURE ms_read_string(VAR f: fcbfqq; VARS target: string) [PUBLIC];
VAR count: word;
BEGIN
  count := read_characters(f, ADS target, wrd(upper(target)));
  fillbytes(ADS target[count + 1], wrd(upper(target)) - count, ' ')
END;

{ Skips blanks and line ends, and reads what is allowed. It is an error with `code` if that does not fit. }
FUNCTION read_allowed(VAR f: fcbfqq; VARS target: lstring; CONSTS allowed: setofchar; code: word): boolean;
BEGIN
  read_allowed := false;
  target.len := 0;
  REPEAT
    IF NOT ms_can_read(f) THEN RETURN;
    f.is_full := NOT (window(f) IN [' ', tab, form_feed])
  UNTIL f.is_full;
  WHILE NOT f.at_eoln AND (window(f) IN allowed) DO BEGIN
    IF target.len = wrd(upper(target)) THEN [ms_fail(f, bad_format, code); RETURN];
    target.len := target.len + 1;
    target[target.len] := window(f);
    fill_text(f)
  END;
  read_allowed := true
END;

PROCEDURE ms_read_set(VAR f: fcbfqq; VARS target: lstring; CONSTS allowed: setofchar) [PUBLIC];
BEGIN eval(read_allowed(f, target, allowed, 1117)) END;

FUNCTION ms_read_item(VAR f: fcbfqq; VAR item: lstring; is_real: boolean): boolean [PUBLIC];
BEGIN
  IF is_real THEN ms_read_item := read_allowed(f, item, ['0'..'9', '+', '-', '.', 'D', 'E', 'd', 'e'], 1116)
  ELSE ms_read_item := read_allowed(f, item, ['0'..'9', '+', '-', '#', 'A'..'Z', 'a'..'z'], 1114)
END;

PROCEDURE ms_read_name(VAR f, named: fcbfqq) [PUBLIC];
CONST in_names = setofchar['!', '#'..')', '*', '-'..':', '?'..'Z', '\', '^'..'{', '}'..chr(255)];
VAR name: lstring(127);
BEGIN
  IF read_allowed(f, name, in_names, 1117) THEN ms_assign(named, name)
END;

PROCEDURE trim(CONST source: lstring; VAR first, last: integer);
BEGIN
  first := 1;
  last := ord(source.len);
  WHILE last > 0 AND THEN source[last] IN [' ', tab] DO last := last - 1;
  WHILE first < last AND THEN source[first] IN [' ', tab] DO first := first + 1
END;

FUNCTION ms_decode_whole(CONST source: lstring; VAR item: integer4; low, high: integer4): boolean [PUBLIC];
VAR first, last: integer; is_negative, has_radix, is_complete: boolean; radix, digit: word; number, upper_part: integer4;
BEGIN
  ms_decode_whole := false;
  trim(source, first, last);
  IF last = 0 THEN RETURN;
  is_negative := source[first] = '-';
  IF source[first] IN ['+', '-'] THEN first := first + 1;
  number := 0;
  radix := 10;
  has_radix := false;
  { A sign alone is 0. }
  is_complete := true;
  FOR VAR at := first TO last DO BEGIN
    digit := wrd(source[at]) - 48;
    IF digit > 9 THEN
      IF source[at] IN ['A'..'Z', 'a'..'z'] THEN digit := (wrd(source[at]) AND 31) + 9
      ELSE IF (source[at] <> '#') OR has_radix OR (number < 2) OR (number > 36) THEN RETURN
      ELSE [radix := loword(number); number := 0; has_radix := true; is_complete := false; CYCLE];
    IF digit >= radix THEN RETURN;
    upper_part := 0;
    IF hiword(number) <> 0 THEN upper_part := mulwords(hiword(number), radix);
    IF upper_part > maxint THEN RETURN;
    number := bylong(loword(upper_part), digit) + mulwords(loword(number), radix);
    IF number < 0 THEN RETURN;
    is_complete := true
  END;
  IF is_negative THEN number := -number;
  item := number;
  ms_decode_whole := is_complete AND (number >= low) AND (number <= high)
END;

FUNCTION ms_read_whole(VAR f: fcbfqq; low, high: integer4): integer4 [PUBLIC];
VAR text: lstring(80); item: integer4;
BEGIN
  IF low > 0 THEN ms_read_whole := low ELSE IF high < 0 THEN ms_read_whole := high ELSE ms_read_whole := 0;
  IF ms_read_item(f, text, false) THEN
    IF ms_decode_whole(text, item, low, high) THEN ms_read_whole := item ELSE ms_fail(f, bad_format, 1114)
END;

FUNCTION ms_decode_boolean(CONST source: lstring; VAR item: boolean): boolean [PUBLIC];
VAR first, last: integer; text: lstring(5);
BEGIN
  ms_decode_boolean := false;
  trim(source, first, last);
  IF last - first > 4 THEN RETURN;
  text.len := 0;
  FOR VAR at := first TO last DO BEGIN
    text.len := text.len + 1;
    IF source[at] >= 'a' THEN text[text.len] := chr(ord(source[at]) - 32) ELSE text[text.len] := source[at]
  END;
  item := (text = 'TRUE') OR (text = '1');
  ms_decode_boolean := item OR (text = 'FALSE') OR (text = '0')
END;

FUNCTION ms_read_boolean(VAR f: fcbfqq): boolean [PUBLIC];
CONST allowed = setofchar['0', '1', 'A', 'E', 'F', 'L', 'R'..'U', 'a', 'e', 'f', 'l', 'r'..'u'];
VAR text: lstring(80); item: boolean;
BEGIN
  ms_read_boolean := false;
  IF read_allowed(f, text, allowed, 1112) THEN
    IF ms_decode_boolean(text, item) THEN ms_read_boolean := item ELSE ms_fail(f, bad_format, 1112)
END;

FUNCTION ms_gtyuqq(room: word; target: adsmem): word [PUBLIC];
VAR line: console_line; rest: string(32);
BEGIN
  line := service_read_text(target, room, 0);
  ms_gtyuqq := line.count;
  WHILE line.status = wrd(part_of_line) DO line := service_read_text(ADS rest, 32, 0)
END;

END.
