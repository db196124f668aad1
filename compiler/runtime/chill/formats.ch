-- Formats that are made at run time. Compiled code asks for the clause of each element of the list in turn.
formats: MODULE
  SEIZE ALL;
  GRANT format_state, begin_format, next_element, end_format;

  SYN most_depth = 16;
  -- `again` counts the repetitions that are left of the clause at `clause`. While `muted` is not 0, it is the depth
  -- of a group that is repeated 0 times.
  SYNMODE format_state = STRUCT (text REF text_head, format PTR, length, next INT, index ULONG,
                                 reads, width_is_taken BOOL, clause, again, depth, muted INT,
                                 groups ARRAY (1:most_depth) STRUCT (start, again INT));
  SYNMODE conversion = STRUCT (style UINT, width, fraction, exponent INT);
  SYNMODE outcome = SET (ended, converts, is_width);

  begin_format: PROC (f format_state LOC, text REF text_head, format PTR, length INT, reads BOOL, index ULONG);
    f.text := text; f.format := format; f.length := length; f.reads := reads; f.index := index;
    f.next, f.again, f.depth, f.muted := 0;
    f.width_is_taken := FALSE;
  END begin_format;

  ahead: PROC (f format_state LOC, distance INT) RETURNS (CHAR);
    RETURN IF f.next + distance < f.length THEN f.format->bytes(f.next + distance) ELSE '^(0)' FI;
  END ahead;

  takes: PROC (f format_state LOC, c CHAR) RETURNS (BOOL);
    RESULT ahead(f, 0) = c;
    IF ahead(f, 0) = c THEN f.next +:= 1; FI;
  END takes;

  number: PROC (f format_state LOC, default INT) RETURNS (INT);
    DCL value LONG := 0;
    IF NOT (ahead(f, 0) IN ['0':'9']) THEN RETURN default; FI;
    DO WHILE ahead(f, 0) IN ['0':'9'];
      value := value * 10 + NUM(ahead(f, 0)) - NUM('0');
      IF value > 32767 THEN value := 32767; FI;
      f.next +:= 1;
    OD;
    RETURN INT(value);
  END number;

  marked_number: PROC (f format_state LOC, mark CHAR) RETURNS (INT);
    RETURN IF ahead(f, 1) IN ['0':'9'] ANDIF takes(f, mark) THEN number(f, 0) ELSE -1 FI;
  END marked_number;

  end_clause: PROC (f format_state LOC);
    IF ahead(f, 0) = '%' AND ahead(f, 1) = '.' THEN f.next +:= 2; FI;
  END end_clause;

  -- Reads a conversion clause after its code, and tells whether its width is variable.
  read_conversion: PROC (f format_state LOC, code UINT, c conversion LOC) RETURNS (BOOL) EXCEPTIONS (TEXTFAIL);
    DCL flag UINT, padding CHAR := ' ';
    c.style := code;
    DO WHILE ahead(f, 0) IN ['L', 'E', 'P'];
      flag := CASE ahead(f, 0) OF ('L'): left; ('E'): evidence; ELSE padded ESAC;
      f.next +:= 1;
      IF (c.style AND flag) /= 0 OR flag = padded AND f.next = f.length THEN CAUSE TEXTFAIL; FI;
      c.style OR:= flag;
      IF flag = padded THEN padding := ahead(f, 0); f.next +:= 1; FI;
    OD;
    RESULT ahead(f, 0) = 'V';
    IF NOT takes(f, 'V') THEN c.width := number(f, 0); FI;
    c.fraction := marked_number(f, '.');
    c.exponent := marked_number(f, ':');
    c.style OR:= NUM(padding) + decimals * NUM(c.fraction >= 0 OR c.exponent >= 0);
    end_clause(f);
  END read_conversion;

  -- Passes over format text up to the next specification, and tells whether there is one.
  plain_text: PROC (f format_state LOC) RETURNS (BOOL) EXCEPTIONS (TEXTFAIL, SPACEFAIL);
    DCL start PTR, length INT;
    DO WHILE f.next < f.length;
      IF ahead(f, 0) = '%' AND ahead(f, 1) /= '%' THEN RETURN TRUE; FI;
      takes(f, '%');
      start := ->f.format->bytes(f.next);
      length := 1;
      DO WHILE f.next + length < f.length AND ahead(f, length) /= '%'; length +:= 1; OD;
      f.next +:= length;
      IF f.muted = 0 THEN
        IF f.reads THEN get_text(f.text->, start, length); ELSE put_text(f.text->, start, length); FI;
      FI;
    OD;
    RETURN FALSE;
  END plain_text;

  close_group: PROC (f format_state LOC) EXCEPTIONS (TEXTFAIL);
    IF f.depth = 0 THEN CAUSE TEXTFAIL; FI;
    IF f.groups(f.depth).again > 0 AND f.muted = 0 THEN
      f.groups(f.depth).again -:= 1;
      f.next := f.groups(f.depth).start;
    ELSE
      IF f.muted = f.depth THEN f.muted := 0; FI;
      f.depth -:= 1;
    FI;
  END close_group;

  -- Carries out the format until it needs an element. `own` is that element as a width, and `following` the next.
  advance: PROC (f format_state LOC, own, following INT, c conversion LOC) RETURNS (outcome)
           EXCEPTIONS (TEXTFAIL, SPACEFAIL, NOTCONNECTED, READFAIL, WRITEFAIL, TIME_INTERRUPT);
    DCL code CHAR, times, width INT, is_variable, is_active BOOL;
    DO FOR EVER;
      IF f.again > 0 THEN
        f.next := f.clause; times := f.again;
      ELSIF NOT plain_text(f) THEN
        IF f.depth > 0 THEN CAUSE TEXTFAIL; FI;
        RETURN ended;
      ELSE
        f.next +:= 1;
        IF ahead(f, 0) = ')' THEN times := -1; ELSE times := number(f, 1); FI;
        f.clause := f.next;
      FI;
      code := ahead(f, 0);
      f.next +:= 1;
      is_active := f.muted = 0 AND times > 0;
      f.again := IF is_active AND code /= '(' THEN times - 1 ELSE 0 FI;
      CASE code OF
        ('('):
          IF f.depth = most_depth THEN CAUSE TEXTFAIL; FI;
          f.depth +:= 1;
          f.groups(f.depth) := [f.next, times - 1];
          IF times = 0 AND f.muted = 0 THEN f.muted := f.depth; FI;
        (')'):
          IF times >= 0 THEN CAUSE TEXTFAIL; FI;
          close_group(f);
        ('/', '-', '+', '?', '!', '='):
          end_clause(f);
          IF is_active AND f.reads THEN read_control(f.text->, code, f.index); FI;
          IF is_active AND NOT f.reads THEN write_control(f.text->, code, f.index); FI;
        ('X', '<', '>', 'T'):
          is_variable := takes(f, 'V');
          width := IF is_variable THEN own ELSE number(f, NUM(code /= 'T')) FI;
          end_clause(f);
          IF is_active THEN
            edit(f.text->, code, width, f.reads);
            IF is_variable THEN RETURN is_width; FI;
          FI;
        ('C', 'B', 'O', 'H', 'F'):
          is_variable := read_conversion(f, CASE code OF ('C'): code_c; ('B'): code_b; ('O'): code_o; ('H'): code_h; ELSE code_f ESAC, c);
          IF is_active THEN
            IF is_variable THEN c.width := following; f.width_is_taken := TRUE; FI;
            RETURN converts;
          FI;
        ELSE CAUSE TEXTFAIL;
      ESAC;
    OD;
  END advance;

  -- Tells whether the element is to be converted, and how. If not, it has served as a width.
  next_element: PROC (f format_state LOC, own, following INT, style UINT OUT, width, fraction, exponent INT OUT) RETURNS (BOOL)
                EXCEPTIONS (TEXTFAIL, SPACEFAIL, NOTCONNECTED, READFAIL, WRITEFAIL, TIME_INTERRUPT);
    DCL c conversion := [0, 0, 0, 0], found outcome := is_width;
    IF f.width_is_taken THEN f.width_is_taken := FALSE; ELSE found := advance(f, own, following, c); FI;
    IF found = ended THEN CAUSE TEXTFAIL; FI;
    style := c.style; width := c.width; fraction := c.fraction; exponent := c.exponent;
    RETURN found = converts;
  END next_element;

  end_format: PROC (f format_state LOC) EXCEPTIONS (TEXTFAIL, SPACEFAIL, NOTCONNECTED, READFAIL, WRITEFAIL, TIME_INTERRUPT);
    DCL c conversion;
    IF advance(f, -1, -1, c) /= ended THEN CAUSE TEXTFAIL; FI;
  END end_format;
END formats;
