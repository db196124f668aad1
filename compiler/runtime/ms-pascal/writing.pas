{ The way of bytes to a file, and the writing of all but reals. }
MODULE writing [];
{$INCLUDE:'files.inc'}

TYPE digit_buffer = ARRAY [1..32] OF char;

PROCEDURE service_put_bytes(source: adsmem; count: word); EXTERN;
{ The compiler supplies it, so that only a program which opens files has the code for the disk. }
PROCEDURE ms_hook_put(VAR f: fcbfqq; source: adsmem; count: word); EXTERN;

FUNCTION ms_can_write(VAR f: fcbfqq): boolean [PUBLIC];
BEGIN
  ms_can_write := ms_is_sound(f);
  IF result(ms_can_write) AND ((f.device = closed) OR (f.is_reading AND NOT f.is_direct)) THEN BEGIN
    ms_can_write := false;
    IF f.device = closed THEN ms_fail(f, wrong_operation, 1102) ELSE ms_fail(f, wrong_operation, 1104)
  END
END;

PROCEDURE ms_emit(VAR f: fcbfqq; source: adsmem; count: word) [PUBLIC];
BEGIN
  IF count = 0 THEN RETURN;
  f.in_line := true;
  IF f.device = console THEN service_put_bytes(source, count)
  ELSE IF f.device <> in_string THEN ms_hook_put(f, source, count)
  ELSE IF count > 255 - f.used THEN f.errs := line_too_long
  ELSE BEGIN
    copybytes(source, ADS f.bytes[f.used], count);
    f.used := f.used + count
  END
END;

PROCEDURE ms_repeat(VAR f: fcbfqq; filling: char; count: integer) [PUBLIC];
VAR run: ARRAY [1..16] OF char; part: integer;
BEGIN
  WHILE count > 0 DO BEGIN
    part := count;
    IF part > 16 THEN part := 16;
    fillbytes(ADS run, wrd(part), filling);
    ms_emit(f, ADS run, wrd(part));
    count := count - part
  END
END;

PROCEDURE ms_write_string(VAR f: fcbfqq; CONSTS item: string; width: integer) [PUBLIC];
VAR start: adsmem; length: integer;
BEGIN
  IF NOT ms_can_write(f) THEN RETURN;
  start := ADS item;
  length := upper(item);
  IF width = omitted THEN width := length;
  IF width > length THEN ms_repeat(f, ' ', width - length);
  IF abs(width) < length THEN BEGIN
    IF width < 0 THEN start.r := start.r + wrd(length + width);
    length := abs(width)
  END;
  ms_emit(f, start, wrd(length));
  IF width < -length THEN ms_repeat(f, ' ', -width - length)
END;

PROCEDURE ms_write_char(VAR f: fcbfqq; item: char; width: integer) [PUBLIC];
BEGIN ms_write_string(f, item, width) END;

PROCEDURE ms_write_boolean(VAR f: fcbfqq; item: boolean; width: integer) [PUBLIC];
VAR name: lstring(5);
BEGIN
  IF item THEN name := 'TRUE ' ELSE name := 'FALSE';
  IF width = omitted THEN name.len := 5 - wrd(item)
  ELSE IF abs(width) < 5 THEN name.len := wrd(abs(width));
  ms_write_string(f, name, width)
END;

PROCEDURE ms_write_line_end(VAR f: fcbfqq) [PUBLIC];
BEGIN
  IF NOT ms_can_write(f) THEN RETURN;
  IF f.is_direct THEN BEGIN
    IF f.is_reading THEN ms_hook_put(f, ADS f.bytes, 0);
    ms_repeat(f, ' ', ord(f.size - f.column));
    f.column := maxword
  END;
  ms_emit(f, ADS (cr * lf), 2);
  f.column := 0;
  f.in_line := false
END;

PROCEDURE ms_page(VAR f: fcbfqq) [PUBLIC];
BEGIN
  IF f.in_line THEN ms_write_line_end(f);
  ms_write_char(f, form_feed, omitted);
  { A PC shows a form feed as a symbol, which this rubs out. }
  IF f.device = console THEN ms_write_string(f, chr(8) * ' ' * cr, omitted)
END;

{ Sets the radix that is meant, and tells whether the number is to be written. }
FUNCTION starts_number(VAR f: fcbfqq; VAR radix: integer): boolean;
BEGIN
  starts_number := ms_can_write(f);
  IF radix = omitted THEN radix := 10
  ELSE IF result(starts_number) AND ((radix < 2) OR (radix > 36)) THEN BEGIN
    starts_number := false;
    ms_fail(f, bad_format, 1123)
  END
END;

FUNCTION digit(number: word): char;
BEGIN
  IF number < 10 THEN digit := chr(48 + number) ELSE digit := chr(55 + number)
END;

{ Writes a number whose last digits are those of `digits` from `first` on, and whose others are those of `rest`. }
PROCEDURE finish_number(VAR f: fcbfqq; VAR digits: digit_buffer; first: integer; rest: word; is_negative: boolean;
  width, radix: integer);
VAR length: integer;
BEGIN
  REPEAT
    first := first - 1;
    digits[first] := digit(rest MOD wrd(radix));
    rest := rest DIV wrd(radix)
  UNTIL rest = 0;
  IF width = omitted THEN width := 14;
  length := 33 - first + ord(is_negative);
  IF (width > length) AND (radix = 10) THEN ms_repeat(f, ' ', width - length);
  IF is_negative THEN ms_emit(f, ADS '-', 1);
  IF (width > length) AND (radix <> 10) THEN ms_repeat(f, '0', width - length);
  ms_emit(f, ADS digits[first], wrd(33 - first));
  IF width < -length THEN ms_repeat(f, ' ', -width - length)
END;

PROCEDURE ms_write_word(VAR f: fcbfqq; item: word; width, radix: integer) [PUBLIC];
VAR digits: digit_buffer;
BEGIN
  IF starts_number(f, radix) THEN finish_number(f, digits, 33, item, false, width, radix)
END;

PROCEDURE ms_write_integer(VAR f: fcbfqq; item, width, radix: integer) [PUBLIC];
VAR digits: digit_buffer;
BEGIN
  IF starts_number(f, radix) THEN finish_number(f, digits, 33, wrd(abs(item)), item < 0, width, radix)
END;

PROCEDURE ms_write_integer4(VAR f: fcbfqq; item: integer4; width, radix: integer) [PUBLIC];
VAR digits: digit_buffer; first: integer; high, low: word; part: integer4;
BEGIN
  IF NOT starts_number(f, radix) THEN RETURN;
  high := hiword(abs(item));
  low := loword(abs(item));
  first := 33;
  WHILE high <> 0 DO BEGIN
    part := bylong(high MOD wrd(radix), low);
    high := high DIV wrd(radix);
    low := loword(part DIV radix);
    first := first - 1;
    digits[first] := digit(loword(part) - low * wrd(radix))
  END;
  finish_number(f, digits, first, low, item < 0, width, radix)
END;

{ Makes `f` collect what ENCODE writes. }
PROCEDURE ms_start_string(VAR f: fcbfqq) [PUBLIC];
BEGIN
  f.trap := true;
  f.errs := 0;
  f.device := in_string;
  f.is_reading := false;
  f.used := 0
END;

FUNCTION ms_end_string(VAR f: fcbfqq; VAR target: lstring): boolean [PUBLIC];
BEGIN
  ms_end_string := (f.errs = 0) AND (f.used <= wrd(upper(target)));
  IF result(ms_end_string) THEN BEGIN
    target.len := f.used;
    copybytes(ADS f.bytes, ADS target[1], f.used)
  END
END;

FUNCTION ms_encode_boolean(VAR target: lstring; item: boolean; width: integer): boolean [PUBLIC];
VAR f: fcbfqq;
BEGIN
  ms_start_string(f);
  ms_write_boolean(f, item, width);
  ms_encode_boolean := ms_end_string(f, target)
END;

FUNCTION ms_encode_integer(VAR target: lstring; item, width, radix: integer): boolean [PUBLIC];
VAR f: fcbfqq;
BEGIN
  ms_start_string(f);
  ms_write_integer(f, item, width, radix);
  ms_encode_integer := ms_end_string(f, target)
END;

FUNCTION ms_encode_word(VAR target: lstring; item: word; width, radix: integer): boolean [PUBLIC];
VAR f: fcbfqq;
BEGIN
  ms_start_string(f);
  ms_write_word(f, item, width, radix);
  ms_encode_word := ms_end_string(f, target)
END;

FUNCTION ms_encode_integer4(VAR target: lstring; item: integer4; width, radix: integer): boolean [PUBLIC];
VAR f: fcbfqq;
BEGIN
  ms_start_string(f);
  ms_write_integer4(f, item, width, radix);
  ms_encode_integer4 := ms_end_string(f, target)
END;

END.
