{ Strings, and the moving of bytes. }
MODULE strings [];

CONST too_long_for_string = 2150; too_long_for_lstring = 2151;

PROCEDURE ms_concat(VARS target: lstring; CONSTS source: string) [PUBLIC];
VAR length: word;
BEGIN
  length := target.len;
  IF length + wrd(upper(source)) > wrd(upper(target)) THEN fault(too_long_for_lstring);
  IF upper(source) = 1 THEN target[length + 1] := source[1]
  ELSE copybytes(ADS source, ADS target[length + 1], wrd(upper(source)));
  target.len := length + wrd(upper(source))
END;

{ Both this and INSERT go by way of a copy, as two block moves are faster than a loop. }
PROCEDURE ms_delete(VARS target: lstring; first, count: integer) [PUBLIC];
VAR tail: string(255); rest: word;
BEGIN
  IF count = 0 THEN RETURN;
  IF (first < 1) OR (count < 0) OR (wrd(first) + wrd(count) > target.len + 1) THEN fault(too_long_for_lstring);
  rest := target.len + 1 - wrd(first + count);
  copybytes(ADS target[first + count], ADS tail, rest);
  copybytes(ADS tail, ADS target[first], rest);
  target.len := target.len - wrd(count)
END;

PROCEDURE ms_insert(CONSTS source: string; VARS target: lstring; before: integer) [PUBLIC];
VAR tail: string(256); count, rest: word;
BEGIN
  count := wrd(upper(source));
  IF (wrd(before) - 1 > target.len) OR (target.len + count > wrd(upper(target))) THEN fault(too_long_for_lstring);
  rest := target.len + 1 - wrd(before);
  copybytes(ADS source, ADS tail, count);
  copybytes(ADS target[before], ADS tail[count + 1], rest);
  copybytes(ADS tail, ADS target[before], count + rest);
  target.len := target.len + count
END;

PROCEDURE ms_copylst(CONSTS source: string; VARS target: lstring) [PUBLIC];
BEGIN
  IF upper(source) > upper(target) THEN fault(too_long_for_lstring);
  copybytes(ADS source, ADS target[1], wrd(upper(source)));
  target.len := wrd(upper(source))
END;

PROCEDURE ms_copystr(CONSTS source: string; VARS target: string) [PUBLIC];
BEGIN
  IF upper(source) > upper(target) THEN fault(too_long_for_string);
  copybytes(ADS source, ADS target, wrd(upper(source)));
  fillbytes(ADS target[upper(source) + 1], wrd(upper(target) - upper(source)), ' ')
END;

FUNCTION ms_positn(CONSTS pattern, source: string; first: integer): integer [PUBLIC];
VAR leader: char; matched: integer;
BEGIN
  ms_positn := 0;
  IF first = 0 THEN first := 1;
  IF (first < 0) OR (first > upper(source) - upper(pattern) + 1) THEN RETURN;
  IF upper(pattern) = 0 THEN [ms_positn := first; RETURN];
  leader := pattern[1];
  FOR VAR at := first TO upper(source) - upper(pattern) + 1 DO
    IF source[at] = leader THEN BEGIN
      matched := 1;
      WHILE matched < upper(pattern) AND THEN source[at + matched] = pattern[matched + 1] DO matched := matched + 1;
      IF matched = upper(pattern) THEN [ms_positn := at; RETURN]
    END
END;

FUNCTION scan(count: integer; pattern: char; CONSTS source: string; first: integer; stops_at_equal: boolean): integer;
VAR at, step, beyond: integer;
BEGIN
  scan := 0;
  IF (first < 1) OR (first > upper(source)) THEN RETURN;
  IF count >= 0 THEN BEGIN
    step := 1;
    IF count > upper(source) - first THEN count := upper(source) - first + 1
  END
  ELSE BEGIN
    step := -1;
    IF count < -first THEN count := -first
  END;
  at := first;
  beyond := first + count;
  IF stops_at_equal THEN WHILE at <> beyond AND THEN source[at] <> pattern DO at := at + step
  ELSE WHILE at <> beyond AND THEN source[at] = pattern DO at := at + step;
  scan := at - first
END;

FUNCTION ms_scaneq(count: integer; pattern: char; CONSTS source: string; first: integer): integer [PUBLIC];
BEGIN ms_scaneq := scan(count, pattern, source, first, true) END;

FUNCTION ms_scanne(count: integer; pattern: char; CONSTS source: string; first: integer): integer [PUBLIC];
BEGIN ms_scanne := scan(count, pattern, source, first, false) END;

FUNCTION ms_compare_strings(CONSTS left, right: string): integer [PUBLIC];
VAR common: integer;
BEGIN
  common := upper(left);
  IF common > upper(right) THEN common := upper(right);
  FOR VAR at := 1 TO common DO
    IF left[at] <> right[at] THEN [ms_compare_strings := ord(left[at]) - ord(right[at]); RETURN];
  ms_compare_strings := upper(left) - upper(right)
END;

{ How far `target` lies after `source`, whatever their segments. }
FUNCTION distance(source, target: adsmem): integer4;
BEGIN
  distance := bylong(0, target.r) - bylong(0, source.r);
  IF source.s <> target.s THEN distance := result(distance) + (bylong(0, target.s) - bylong(0, source.s)) SHL 4
END;

{ Moves overlapping bytes through a copy, from the lowest or from the highest on. }
PROCEDURE shift(source, target: adsmem; count: word; upwards: boolean);
VAR run: string(128); at, part: word;
BEGIN
  at := 0;
  WHILE count > 0 DO BEGIN
    part := count;
    IF part > 128 THEN part := 128;
    count := count - part;
    IF NOT upwards THEN at := count;
    copybytes(ADS source^[at], ADS run, part);
    copybytes(ADS run, ADS target^[at], part);
    at := at + part
  END
END;

PROCEDURE ms_movesl(source, target: adsmem; count: word) [PUBLIC];
VAR gap: integer4;
BEGIN
  gap := distance(source, target);
  IF abs(gap) >= count THEN copybytes(source, target, count)
  ELSE IF gap < 0 THEN shift(source, target, count, true)
  ELSE FOR VAR at := wrd(0) TO count - 1 DO target^[at] := source^[at]
END;

PROCEDURE ms_movesr(source, target: adsmem; count: word) [PUBLIC];
VAR gap: integer4;
BEGIN
  gap := distance(source, target);
  IF abs(gap) >= count THEN copybytes(source, target, count)
  ELSE IF gap > 0 THEN shift(source, target, count, false)
  ELSE FOR VAR at := count - 1 DOWNTO 0 DO target^[at] := source^[at]
END;

PROCEDURE ms_movel(source, target: adrmem; count: word) [PUBLIC];
BEGIN
  IF (target.r - source.r >= count) AND (source.r - target.r >= count) THEN copybytes(ADS source^, ADS target^, count)
  ELSE ms_movesl(ADS source^, ADS target^, count)
END;

PROCEDURE ms_mover(source, target: adrmem; count: word) [PUBLIC];
BEGIN
  IF (target.r - source.r >= count) AND (source.r - target.r >= count) THEN copybytes(ADS source^, ADS target^, count)
  ELSE ms_movesr(ADS source^, ADS target^, count)
END;

PROCEDURE ms_fillsc(target: adsmem; count: word; filling: char) [PUBLIC];
BEGIN fillbytes(target, count, filling) END;

PROCEDURE ms_fillc(target: adrmem; count: word; filling: char) [PUBLIC];
BEGIN fillbytes(ADS target^, count, filling) END;

END.
