-- The conversion and editing clauses of formats (Z.200 7.5.5 and 7.5.6).
styles: MODULE
  GRANT ALL;
  -- A style has the padding character in its low byte. Its code is one of C, B, O, H and F.
  SYN code_unit = H'100, code_mask = H'700, left = H'800, evidence = H'1000, padded = H'2000, decimals = H'4000;
  SYN code_c = 0, code_b = H'100, code_o = H'200, code_h = H'300, code_f = H'400;

  padding_of: PROC (style UINT) RETURNS (CHAR);
    RETURN CHAR(style AND 255);
  END padding_of;

  require_plain: PROC (style UINT) EXCEPTIONS (TEXTFAIL);
    IF (style AND (code_mask + decimals)) /= 0 THEN CAUSE TEXTFAIL; FI;
  END require_plain;

  radix_of: PROC (style UINT) RETURNS (UINT) EXCEPTIONS (TEXTFAIL);
    CASE style AND (code_mask + decimals) OF
      (code_c): RETURN 10;
      (code_b): RETURN 2;
      (code_o): RETURN 8;
      (code_h): RETURN 16;
      ELSE CAUSE TEXTFAIL;
    ESAC;
  END radix_of;

  -- An entry of a set's table of names. The last has an empty name.
  SYNMODE name_entry = STRUCT (value LONG, length INT, letters ARRAY (0:999) CHAR);

  next_name: PROC (entry REF name_entry) RETURNS (REF name_entry);
    RETURN ->PTR(->entry->.letters(entry->.length))->name_entry;
  END next_name;
END styles;

writing: MODULE
  SEIZE ALL;
  GRANT edit, put_text, put_chars, put_char, put_bits, put_name, put_integer, put_single, put_double;

  -- Moves the actual index on, and gives the characters that it has passed.
  reserve: PROC (t text_head LOC, count INT) RETURNS (PTR) EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    DCL record text_record_state LOC := present_record(t)->;
    IF count < 0 OR count > t.capacity - t.index THEN CAUSE TEXTFAIL; FI;
    IF t.index > record.length THEN fill(->record.characters(record.length), t.index - record.length, ' '); FI;
    RESULT ->record.characters(t.index);
    t.index +:= count;
    IF t.index > record.length THEN record.length := t.index; FI;
  END reserve;

  -- Lays out the field for a text of this length. `count` of its characters, from `first` on, go to the result.
  field: PROC (t text_head LOC, length INT, style UINT, width INT, first, count INT OUT) RETURNS (PTR)
         EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    DCL room PTR := reserve(t, IF width = 0 THEN length ELSE width FI);
    first := 0; count := length;
    IF width >= length THEN
      fill(room, width, padding_of(style));
      IF (style AND left) = 0 THEN room := ->room->bytes(width - length); FI;
    ELSIF width > 0 AND (style AND evidence) /= 0 THEN
      fill(room, width, '*');
      count := 0;
    ELSIF width > 0 THEN
      count := width;
      IF (style AND left) = 0 THEN first := length - width; FI;
    FI;
    RETURN room;
  END field;

  put_field: PROC (t text_head LOC, text PTR, length INT, style UINT, width INT) EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    DCL first, count INT, room PTR := field(t, length, style, width, first, count);
    move(room, ->text->bytes(first), count);
  END put_field;

  put_text: PROC (t text_head LOC, text PTR, length INT) EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    copy(reserve(t, length), text, length);
  END put_text;

  put_chars: PROC (t text_head LOC, text PTR, length INT, style UINT, width INT) EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    require_plain(style);
    put_field(t, text, length, style, width);
  END put_chars;

  put_char: PROC (t text_head LOC, c CHAR, style UINT, width INT) EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    put_chars(t, ->c, 1, style, width);
  END put_char;

  put_bits: PROC (t text_head LOC, string PTR, length INT, style UINT, width INT) EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    DCL first, count INT, room PTR;
    require_plain(style);
    room := field(t, length, style, width, first, count);
    DO FOR i := 0 TO count - 1; room->bytes(i) := IF bit_at(string, first + i) THEN '1' ELSE '0' FI; OD;
  END put_bits;

  put_name: PROC (t text_head LOC, entry REF name_entry, value LONG, style UINT, width INT) EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    DO WHILE entry->.length > 0 AND entry->.value /= value; entry := next_name(entry); OD;
    IF entry->.length = 0 THEN CAUSE TEXTFAIL; FI;
    put_chars(t, ->entry->.letters, entry->.length, style, width);
  END put_name;

  put_integer: PROC (t text_head LOC, value LONG, is_signed BOOL, style UINT, width INT) EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    SYN digit = "0123456789ABCDEF";
    DCL text CHARS (33), first INT := 33, radix UINT := radix_of(style), is_negative BOOL := is_signed AND value < 0;
    DCL rest ULONG := ULONG(IF is_negative THEN -value ELSE value FI), short UINT;
    DO WHILE rest > H'FFFF; first -:= 1; text(first) := digit(rest MOD radix); rest /:= radix; OD;
    short := UINT(rest);
    DO WHILE short > 0 OR first = 33; first -:= 1; text(first) := digit(short MOD radix); short /:= radix; OD;
    IF is_negative THEN first -:= 1; text(first) := '-'; FI;
    put_field(t, ->text(first), 33 - first, style, width);
  END put_integer;

  -- Digits beyond so many are written as zeros.
  SYN most_digits = 40;
  -- The number is 0.DIGITS times ten to the `point`.
  SYNMODE decimal = STRUCT (is_negative BOOL, length, point INT, digits CHARS (most_digits));

  -- A width of -1 is one that the clause does not give.
  put_decimal: PROC (t text_head LOC, d decimal LOC, style UINT, width, fraction, exponent_width INT)
               EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    DCL is_scientific BOOL := (style AND code_mask) = code_f, exponent INT := 0, sign INT := NUM(d.is_negative);
    DCL whole, mantissa, first, count, place, rest INT, room PTR, c CHAR;
    IF NOT is_scientific AND ((style AND code_mask) /= code_c OR exponent_width >= 0) THEN CAUSE TEXTFAIL; FI;
    IF is_scientific THEN
      exponent := d.point - 1; d.point := 1;
      IF exponent_width < 0 THEN exponent_width := 3; FI;
      rest := 1 + NUM(ABS(exponent) > 9) + NUM(ABS(exponent) > 99);
      IF exponent_width < rest THEN exponent_width := rest; FI;
    FI;
    IF fraction < 0 THEN fraction := IF d.length > d.point THEN d.length - d.point ELSE 0 FI; FI;
    IF fraction > 16_000 OR exponent_width > 16_000 THEN CAUSE TEXTFAIL; FI;
    whole := IF d.point > 0 THEN d.point ELSE 1 FI;
    mantissa := sign + whole + NUM(fraction > 0) + fraction;
    room := field(t, IF is_scientific THEN mantissa + 2 + exponent_width ELSE mantissa FI, style, width, first, count);
    DO FOR i := first TO first + count - 1;
      IF i < sign THEN c := '-';
      ELSIF i = mantissa THEN c := 'E';
      ELSIF i = mantissa + 1 THEN c := IF exponent < 0 THEN '-' ELSE '+' FI;
      ELSIF i > mantissa THEN
        rest := ABS(exponent);
        DO FOR k := i TO mantissa + exponent_width WHILE rest > 0; rest /:= 10; OD;
        c := CHAR(NUM('0') + rest MOD 10);
      ELSIF i = sign + whole THEN c := '.';
      ELSE
        place := i - sign - whole + d.point - NUM(i > sign + whole);
        c := IF place >= 0 AND place < d.length THEN d.digits(place) ELSE '0' FI;
      FI;
      room->bytes(i - first) := c;
    OD;
  END put_decimal;

  round: PROC (x LONG_FLOAT, style UINT, fraction INT, d decimal LOC);
    IF (style AND code_mask) /= code_f THEN
      d.length := f64_digits(x, most_digits, fraction, d.digits(0), d.point);
    ELSE
      d.length := f64_digits(x, IF fraction < most_digits THEN fraction + 1 ELSE most_digits FI, 32767, d.digits(0), d.point);
    FI;
  END round;

  put_single: PROC (t text_head LOC, x FLOAT, style UINT, width, fraction, exponent_width INT) EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    DCL d decimal;
    d.is_negative := ULONG#(x) > H'8000_0000;
    IF fraction < 0 THEN d.length := f32_shortest(x, d.digits(0), d.point); ELSE round(f64_from_f32(x), style, fraction, d); FI;
    put_decimal(t, d, style, width, fraction, exponent_width);
  END put_single;

  put_double: PROC (t text_head LOC, x LONG_FLOAT, style UINT, width, fraction, exponent_width INT) EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    SYNMODE halves = ARRAY (0:1) ULONG;
    DCL d decimal;
    d.is_negative := halves#(x)(1) > H'8000_0000;
    IF fraction < 0 THEN d.length := f64_shortest(x, d.digits(0), d.point); ELSE round(x, style, fraction, d); FI;
    put_decimal(t, d, style, width, fraction, exponent_width);
  END put_double;

  edit: PROC (t text_head LOC, code CHAR, width INT, reads BOOL) EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    DCL record text_record_state LOC := present_record(t)->;
    DCL index LONG := CASE code OF ('T'): width; ('<'): t.index - width; ELSE LONG(t.index) + width ESAC;
    IF width < 0 OR index < 0 OR index > t.capacity OR reads AND index > record.length THEN CAUSE TEXTFAIL; FI;
    IF code = 'X' AND NOT reads THEN fill(reserve(t, width), width, ' '); FI;
    DO FOR i := t.index TO INT(index) - 1 WHILE code = 'X';
      IF NOT (record.characters(i) IN [' ', '^I']) THEN CAUSE TEXTFAIL; FI;
    OD;
    t.index := INT(index);
    IF NOT reads THEN reserve(t, 0); FI;
  END edit;
END writing;

reading: MODULE
  SEIZE ALL;
  GRANT get_text, get_chars, get_char, get_bits, get_name, get_integer, get_single, get_double;

  -- The characters from `next` up to `stop` are still to be read. A fixed field must be used up, and ends at `after`.
  SYNMODE input = STRUCT (text PTR, next, stop, after INT, is_fixed BOOL);

  -- At least `kept` characters of a fixed field are no padding. In the free format, `skips` tells whether any is.
  open: PROC (t text_head LOC, style UINT, width, kept INT, skips BOOL, i input LOC) EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    DCL record text_record_state LOC := present_record(t)->, padding CHAR := padding_of(style);
    IF t.index > record.length OR width < 0 OR width > record.length - t.index THEN CAUSE TEXTFAIL; FI;
    i := [->record.characters, t.index, IF width > 0 THEN t.index + width ELSE record.length FI, t.index + width, width > 0];
    IF i.is_fixed AND (style AND left) /= 0 THEN
      DO WHILE i.stop - i.next > kept ANDIF record.characters(i.stop - 1) = padding; i.stop -:= 1; OD;
    ELSIF i.is_fixed THEN
      DO WHILE i.stop - i.next > kept ANDIF record.characters(i.next) = padding; i.next +:= 1; OD;
    ELSIF skips THEN
      DO WHILE i.next < i.stop ANDIF (peek(i) = padding OR padding IN [' ', '^I'] AND peek(i) IN [' ', '^I']);
        i.next +:= 1;
      OD;
    FI;
  END open;

  close: PROC (t text_head LOC, i input LOC) EXCEPTIONS (TEXTFAIL);
    IF i.is_fixed AND i.next < i.stop THEN CAUSE TEXTFAIL; FI;
    t.index := IF i.is_fixed THEN i.after ELSE i.next FI;
  END close;

  peek: PROC (i input LOC) RETURNS (CHAR);
    RETURN IF i.next < i.stop THEN i.text->bytes(i.next) ELSE '^(0)' FI;
  END peek;

  takes: PROC (i input LOC, c CHAR) RETURNS (BOOL);
    RESULT capital(peek(i)) = c;
    IF capital(peek(i)) = c THEN i.next +:= 1; FI;
  END takes;

  -- Tells whether it is a minus.
  takes_sign: PROC (i input LOC) RETURNS (BOOL);
    RETURN NOT takes(i, '+') ANDIF takes(i, '-');
  END takes_sign;

  -- Gives -1 if no digit comes, after any underlines.
  take_digit: PROC (i input LOC, radix INT) RETURNS (INT);
    DCL c CHAR, digit INT;
    DO WHILE takes(i, '_'); OD;
    c := capital(peek(i));
    digit := IF c IN ['0':'9'] THEN NUM(c) - NUM('0') ELSIF c >= 'A' THEN NUM(c) - NUM('A') + 10 ELSE radix FI;
    IF digit >= radix THEN RETURN -1; FI;
    i.next +:= 1;
    RETURN digit;
  END take_digit;

  get_text: PROC (t text_head LOC, text PTR, length INT) EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    DCL record text_record_state LOC := present_record(t)->;
    IF length > record.length - t.index ORIF compare_chars(->record.characters(t.index), length, text, length) /= 0 THEN
      CAUSE TEXTFAIL;
    FI;
    t.index +:= length;
  END get_text;

  -- A varying string takes what there is, even of a field that the record cuts short.
  open_string: PROC (t text_head LOC, room INT, is_varying BOOL, style UINT, width INT, skips BOOL, i input LOC)
               EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    DCL rest INT := present_record(t)->.length - t.index;
    require_plain(style);
    open(t, style, IF is_varying AND width > rest THEN rest ELSE width FI, IF is_varying THEN 0 ELSE room FI, skips, i);
  END open_string;

  get_chars: PROC (t text_head LOC, target PTR, room INT, is_varying BOOL, style UINT, width INT) RETURNS (INT)
             EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    DCL i input, length INT := room;
    open_string(t, room, is_varying, style, width, (style AND padded) /= 0, i);
    IF i.stop - i.next < room THEN length := i.stop - i.next; FI;
    IF length < room AND NOT is_varying THEN CAUSE TEXTFAIL; FI;
    i.next +:= length;
    close(t, i);
    move(target, ->i.text->bytes(i.next - length), length);
    RETURN length;
  END get_chars;

  get_char: PROC (t text_head LOC, style UINT, width INT) RETURNS (CHAR) EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    DCL c CHAR;
    get_chars(t, ->c, 1, FALSE, style, width);
    RETURN c;
  END get_char;

  get_bits: PROC (t text_head LOC, target PTR, room INT, is_varying BOOL, style UINT, width INT) RETURNS (INT)
            EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    DCL i input, length INT := 0;
    open_string(t, room, is_varying, style, width, TRUE, i);
    DO WHILE length < room AND peek(i) IN ['0', '1']; length +:= 1; i.next +:= 1; OD;
    IF length < room AND NOT is_varying THEN CAUSE TEXTFAIL; FI;
    close(t, i);
    DO FOR n := 0 TO length - 1; set_bit(target, n, i.text->bytes(i.next - length + n) = '1'); OD;
    RETURN length;
  END get_bits;

  -- A name that matches exactly comes before one in another letter case.
  get_name: PROC (t text_head LOC, entry REF name_entry, style UINT, width INT) RETURNS (LONG) EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    DCL i input, word PTR, length INT := 0, same INT, is_found BOOL := FALSE;
    require_plain(style);
    open(t, style, width, 1, TRUE, i);
    word := ->i.text->bytes(i.next);
    DO WHILE capital(peek(i)) IN ['A':'Z', '0':'9', '_']; i.next +:= 1; length +:= 1; OD;
    DO WHILE entry->.length > 0;
      same := 0;
      DO WHILE same < length ANDIF capital(word->bytes(same)) = capital(entry->.letters(same)); same +:= 1; OD;
      IF same = length AND length = entry->.length
         AND (NOT is_found ORIF compare_chars(word, length, ->entry->.letters, length) = 0) THEN
        RESULT entry->.value;
        is_found := TRUE;
      FI;
      entry := next_name(entry);
    OD;
    IF NOT is_found THEN CAUSE TEXTFAIL; FI;
    close(t, i);
  END get_name;

  get_integer: PROC (t text_head LOC, is_signed BOOL, style UINT, width INT) RETURNS (LONG) EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    DCL i input, radix UINT := radix_of(style), value ULONG := 0, is_negative BOOL, digit INT;
    open(t, style, width, 1, TRUE, i);
    is_negative := takes_sign(i);
    digit := take_digit(i, INT(radix));
    IF digit < 0 THEN CAUSE TEXTFAIL; FI;
    DO WHILE digit >= 0;
      value := value * radix + UINT#(digit) ON (OVERFLOW): CAUSE TEXTFAIL; END;
      digit := take_digit(i, INT(radix));
    OD;
    IF is_signed AND value > H'7FFF_FFFF + ULONG(NUM(is_negative)) OR NOT is_signed AND is_negative AND value > 0 THEN
      CAUSE TEXTFAIL;
    FI;
    close(t, i);
    RETURN IF is_negative THEN -LONG(value) ELSE LONG(value) FI;
  END get_integer;

  -- The number is DIGITS times ten to the `exponent`. The last digit stands for any that found no room.
  SYN most_digits = 40;
  SYNMODE decimal = STRUCT (is_negative BOOL, length, exponent INT, digits CHARS (most_digits));

  get_decimal: PROC (t text_head LOC, style UINT, width INT, d decimal LOC) EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    DCL i input, digit, power INT := 0, has_digits, is_down BOOL := FALSE;
    IF NOT ((style AND code_mask) IN [code_c, code_f]) THEN CAUSE TEXTFAIL; FI;
    open(t, style, width, 1, TRUE, i);
    d.is_negative := takes_sign(i); d.length, d.exponent := 0;
    DO FOR is_fraction IN BOOL WHILE NOT is_fraction ORIF takes(i, '.');
      digit := take_digit(i, 10);
      DO WHILE digit >= 0;
        has_digits := TRUE;
        IF is_fraction AND d.exponent > -9999 THEN d.exponent -:= 1; FI;
        IF d.length = most_digits THEN
          IF d.exponent < 9999 THEN d.exponent +:= 1; FI;
          IF digit > 0 AND d.digits(most_digits - 1) = '0' THEN d.digits(most_digits - 1) := '1'; FI;
        ELSIF digit > 0 OR d.length > 0 THEN
          d.digits(d.length) := CHAR(NUM('0') + digit); d.length +:= 1;
        FI;
        digit := take_digit(i, 10);
      OD;
    OD;
    IF NOT has_digits THEN CAUSE TEXTFAIL; FI;
    IF (style AND code_mask) = code_f ANDIF takes(i, 'E') THEN
      is_down := takes_sign(i);
      digit := take_digit(i, 10);
      IF digit < 0 THEN CAUSE TEXTFAIL; FI;
      DO WHILE digit >= 0;
        IF power < 2000 THEN power := power * 10 + digit; FI;
        digit := take_digit(i, 10);
      OD;
      IF is_down THEN d.exponent -:= power; ELSE d.exponent +:= power; FI;
    FI;
    close(t, i);
  END get_decimal;

  get_single: PROC (t text_head LOC, style UINT, width INT) RETURNS (FLOAT) EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    DCL d decimal, status INT, x FLOAT;
    get_decimal(t, style, width, d);
    x := f32_from_digits(d.digits(0), d.length, d.exponent, status);
    IF status /= 0 THEN CAUSE TEXTFAIL; FI;
    RETURN IF d.is_negative THEN -x ELSE x FI;
  END get_single;

  get_double: PROC (t text_head LOC, style UINT, width INT) RETURNS (LONG_FLOAT) EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    DCL d decimal, status INT, x LONG_FLOAT;
    get_decimal(t, style, width, d);
    x := f64_from_digits(d.digits(0), d.length, d.exponent, status);
    IF status /= 0 THEN CAUSE TEXTFAIL; FI;
    RETURN IF d.is_negative THEN -x ELSE x FI;
  END get_double;
END reading;
