{ Reals to text and back. }
MODULE reals [];
{$INCLUDE:'files.inc'}

TYPE
  digit_buffer = ARRAY [1..255] OF char;
  { The number 0.DIGITS times 10 to the power of `point`. }
  decimal = RECORD length, point: integer END;
  read4 = RECORD item: real4; status: integer END;
  read8 = RECORD item: real8; status: integer END;

FUNCTION f64_digits(x: real8; most, decimals: integer; digits: adrmem): decimal; EXTERN;
FUNCTION f32_from_digits(digits: adrmem; length, exponent: integer): read4; EXTERN;
FUNCTION f64_from_digits(digits: adrmem; length, exponent: integer): read8; EXTERN;
FUNCTION ms_can_write(VAR f: fcbfqq): boolean; EXTERN;
PROCEDURE ms_emit(VAR f: fcbfqq; source: adsmem; count: word); EXTERN;
PROCEDURE ms_repeat(VAR f: fcbfqq; filling: char; count: integer); EXTERN;
PROCEDURE ms_start_string(VAR f: fcbfqq); EXTERN;
FUNCTION ms_end_string(VAR f: fcbfqq; VAR target: lstring): boolean; EXTERN;
FUNCTION ms_read_item(VAR f: fcbfqq; VAR item: lstring; is_real: boolean): boolean; EXTERN;

{ The value is rounded to 16 digits, and that again, with ties away from zero, to those that are asked for. }
PROCEDURE ms_write_real(VAR f: fcbfqq; item: real8; is_single: boolean; width, decimals: integer) [PUBLIC];
VAR digits: ARRAY [1..16] OF char; number: decimal; is_negative: boolean;

  PROCEDURE round_to(count: integer);
  BEGIN
    IF is_single AND (count > 7) THEN count := 7;
    WITH number DO
      IF count < 0 THEN length := 0
      ELSE IF count < length THEN BEGIN
        length := count;
        IF digits[count + 1] < '5' THEN RETURN;
        WHILE length > 0 AND THEN digits[length] = '9' DO length := length - 1;
        IF length > 0 THEN digits[length] := succ(digits[length])
        ELSE [digits[1] := '1'; length := 1; point := point + 1]
      END
  END;

  { Those before the first digit and after the last are zeros. }
  PROCEDURE write_digits(first, count: integer);
  VAR part: integer;
  BEGIN
    part := 1 - first;
    IF part > count THEN part := count;
    IF part > 0 THEN [ms_repeat(f, '0', part); first := first + part; count := count - part];
    part := number.length + 1 - first;
    IF part > count THEN part := count;
    IF part > 0 THEN [ms_emit(f, ADS digits[first], wrd(part)); count := count - part];
    ms_repeat(f, '0', count)
  END;

  PROCEDURE write_fixed;
  VAR whole, spare: integer;
  BEGIN
    IF decimals < 400 THEN round_to(number.point + decimals) ELSE round_to(16);
    whole := number.point;
    IF whole < 1 THEN whole := 1;
    spare := abs(width) - decimals;
    IF spare > 0 THEN spare := spare - whole - 1 - ord(is_negative);
    IF width > 0 THEN ms_repeat(f, ' ', spare);
    IF is_negative THEN ms_emit(f, ADS '-', 1);
    write_digits(number.point - whole + 1, whole);
    ms_emit(f, ADS '.', 1);
    write_digits(number.point + 1, decimals);
    IF width < 0 THEN ms_repeat(f, ' ', spare)
  END;

  PROCEDURE write_floating;
  VAR scale: string(5); last, exponent: integer;
  BEGIN
    last := 5 - ord(is_single);
    decimals := abs(width) - 3 - last;
    IF decimals < 1 THEN decimals := 1;
    round_to(decimals + 1);
    IF is_negative THEN ms_emit(f, ADS '-', 1) ELSE ms_emit(f, ADS ' ', 1);
    write_digits(1, 1);
    ms_emit(f, ADS '.', 1);
    write_digits(2, decimals);
    scale := 'E+000';
    IF number.point < 1 THEN scale[2] := '-';
    exponent := abs(number.point - 1);
    FOR VAR place := last DOWNTO 3 DO [scale[place] := chr(48 + exponent MOD 10); exponent := exponent DIV 10];
    ms_emit(f, ADS scale, wrd(last))
  END;

BEGIN
  IF NOT ms_can_write(f) THEN RETURN;
  is_negative := item < 0;
  number := f64_digits(item, 16, maxint, ADR digits);
  IF width = omitted THEN width := 16;
  IF (decimals = omitted) OR (decimals < 0) THEN write_floating ELSE write_fixed
END;

FUNCTION ms_encode_real(VAR target: lstring; item: real8; is_single: boolean; width, decimals: integer): boolean [PUBLIC];
VAR f: fcbfqq;
BEGIN
  ms_start_string(f);
  ms_write_real(f, item, is_single, width, decimals);
  ms_encode_real := ms_end_string(f, target)
END;

{ Finds the number DIGITS times 10 to the power of `exponent`. As in the original, digits may be missing on
  either side of the point, and blanks may only follow. }
FUNCTION scan(CONST source: lstring; VAR digits: digit_buffer; VAR length, exponent: integer): boolean;
VAR at, last, scale: integer; is_fraction, is_small: boolean;
BEGIN
  scan := false;
  last := ord(source.len);
  WHILE last > 0 AND THEN source[last] IN [' ', tab] DO last := last - 1;
  IF last = 0 THEN RETURN;
  at := 1 + ord(source[1] IN ['+', '-']);
  length := 0;
  exponent := 0;
  is_fraction := false;
  WHILE at <= last DO BEGIN
    IF source[at] IN ['0'..'9'] THEN BEGIN
      length := length + 1;
      digits[length] := source[at];
      exponent := exponent - ord(is_fraction)
    END
    ELSE IF (source[at] = '.') AND NOT is_fraction THEN is_fraction := true
    ELSE BREAK;
    at := at + 1
  END;
  IF at <= last THEN BEGIN
    IF (at = last) OR NOT (source[at] IN ['D', 'E', 'd', 'e']) THEN RETURN;
    is_small := source[at + 1] = '-';
    at := at + 1 + ord(source[at + 1] IN ['+', '-']);
    IF at > last THEN RETURN;
    scale := 0;
    FOR at := at TO last DO
      IF NOT (source[at] IN ['0'..'9']) THEN RETURN
      ELSE IF scale < 1000 THEN scale := 10 * scale + ord(source[at]) - 48;
    IF is_small THEN exponent := exponent - scale ELSE exponent := exponent + scale
  END;
  scan := true
END;

FUNCTION ms_decode_real4(CONST source: lstring; VAR item: real4): boolean [PUBLIC];
VAR digits: digit_buffer; length, exponent: integer; found: read4;
BEGIN
  ms_decode_real4 := false;
  IF NOT scan(source, digits, length, exponent) THEN RETURN;
  found := f32_from_digits(ADR digits, length, exponent);
  IF source[1] = '-' THEN item := -found.item ELSE item := found.item;
  ms_decode_real4 := found.status <= 0
END;

FUNCTION ms_decode_real8(CONST source: lstring; VAR item: real8): boolean [PUBLIC];
VAR digits: digit_buffer; length, exponent: integer; found: read8;
BEGIN
  ms_decode_real8 := false;
  IF NOT scan(source, digits, length, exponent) THEN RETURN;
  found := f64_from_digits(ADR digits, length, exponent);
  IF source[1] = '-' THEN item := -found.item ELSE item := found.item;
  ms_decode_real8 := found.status <= 0
END;

FUNCTION ms_read_real4(VAR f: fcbfqq): real4 [PUBLIC];
VAR text: lstring(255); item: real4;
BEGIN
  ms_read_real4 := 0;
  IF ms_read_item(f, text, true) THEN
    IF ms_decode_real4(text, item) THEN ms_read_real4 := item ELSE ms_fail(f, bad_format, 1116)
END;

FUNCTION ms_read_real8(VAR f: fcbfqq): real8 [PUBLIC];
VAR text: lstring(255); item: real8;
BEGIN
  ms_read_real8 := 0;
  IF ms_read_item(f, text, true) THEN
    IF ms_decode_real8(text, item) THEN ms_read_real8 := item ELSE ms_fail(f, bad_format, 1116)
END;

END.
