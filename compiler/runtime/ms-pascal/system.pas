{ Arithmetic that tells of overflow, the heaps, the console, the clock, the command line and the program's end. }
MODULE system [];
{$INCLUDE:'files.inc'}

CONST no_room_in_heap = 2001; no_room_in_long_heap = 2002; not_in_long_heap = 2003; largest_block = 65520;

VAR
  { Each argument is followed by a line feed. }
  command_line: lstring(255);
  taken: integer;
  { Where the line of INPUT came from that the last program parameter has not finished. }
  parameter_line: (no_line, given, typed);

FUNCTION ms_eoln(VAR f: fcbfqq): boolean; EXTERN;
PROCEDURE ms_read_line_end(VAR f: fcbfqq); EXTERN;
FUNCTION heap_new(size: word): word; EXTERN;
FUNCTION heap_count(size: word): word; EXTERN;
FUNCTION heap_available: word; EXTERN;
FUNCTION service_allocate(size: word): word; EXTERN;
FUNCTION service_free(segment: word): word; EXTERN;
FUNCTION service_clock: integer4; EXTERN;
PROCEDURE service_put_bytes(source: adsmem; count: word); EXTERN;
PROCEDURE service_terminate; EXTERN;
{ The compiler supplies it: it calls ENDOQQ and closes the files. }
PROCEDURE ms_hook_finish; EXTERN;

FUNCTION ms_saddok(a, b: integer; VAR sum: integer): boolean [PUBLIC];
BEGIN
  sum := a + b;
  ms_saddok := ((a XOR (a + b)) AND (b XOR (a + b))) >= 0
END;

FUNCTION ms_smulok(a, b: integer; VAR product: integer): boolean [PUBLIC];
VAR exact: integer4;
BEGIN
  exact := a * b;
  product := ord(exact);
  ms_smulok := exact = ord(exact)
END;

FUNCTION ms_uaddok(a, b: word; VAR sum: word): boolean [PUBLIC];
BEGIN
  sum := a + b;
  ms_uaddok := a + b >= a
END;

FUNCTION ms_umulok(a, b: word; VAR product: word): boolean [PUBLIC];
BEGIN
  product := a * b;
  ms_umulok := hiword(mulwords(a, b)) = 0
END;

FUNCTION ms_laddok(a, b: integer4; VAR sum: integer4): boolean [PUBLIC];
BEGIN
  sum := a + b;
  ms_laddok := ((a XOR (a + b)) AND (b XOR (a + b))) >= 0
END;

FUNCTION ms_lmulok(a, b: integer4; VAR product: integer4): boolean [PUBLIC];
BEGIN
  product := a * b;
  IF a = 0 THEN ms_lmulok := true
  ELSE IF a = -1 THEN ms_lmulok := (b = 0) OR (-b <> b)
  ELSE ms_lmulok := a * b DIV a = b
END;

FUNCTION ms_allhqq(size: word): word [PUBLIC];
BEGIN ms_allhqq := heap_new(size) END;

FUNCTION ms_gethqq(size: word): word [PUBLIC];
BEGIN
  ms_gethqq := heap_new(size);
  IF result(ms_gethqq) = 0 THEN fault(no_room_in_heap)
END;

FUNCTION ms_freect(size: word): word [PUBLIC];
BEGIN ms_freect := heap_count(size) END;

FUNCTION ms_memavl: word [PUBLIC];
BEGIN ms_memavl := heap_available END;

FUNCTION ms_allmqq(size: word): adsmem [PUBLIC];
BEGIN
  ms_allmqq.s := 0;
  IF size <= largest_block THEN ms_allmqq.s := service_allocate(size);
  IF result(ms_allmqq).s = 0 THEN ms_allmqq.r := 0 ELSE ms_allmqq.r := block_data
END;

FUNCTION ms_getmqq(size: word): adsmem [PUBLIC];
BEGIN
  ms_getmqq := ms_allmqq(size);
  IF result(ms_getmqq).r = 0 THEN fault(no_room_in_long_heap)
END;

FUNCTION ms_fremqq(block: adsmem): word [PUBLIC];
BEGIN
  IF block.r = block_data THEN ms_fremqq := 1 - service_free(block.s) ELSE ms_fremqq := 1
END;

PROCEDURE ms_dismqq(block: adsmem) [PUBLIC];
BEGIN
  IF ms_fremqq(block) <> 0 THEN fault(not_in_long_heap)
END;

FUNCTION ms_locked(VARS semaphore: word): boolean [PUBLIC];
BEGIN
  ms_locked := semaphore = 0;
  semaphore := 1
END;

PROCEDURE ms_unlock(VARS semaphore: word) [PUBLIC];
BEGIN semaphore := 0 END;

PROCEDURE ms_ptyuqq(count: word; source: adsmem) [PUBLIC];
BEGIN service_put_bytes(source, count) END;

PROCEDURE ms_plyuqq [PUBLIC];
BEGIN service_put_bytes(ADS (cr * lf), 2) END;

{ Three numbers of two digits, cut or filled up with blanks. }
PROCEDURE write_triple(VAR target: string; first, second, third: word; mark: char);
VAR text: string(8);

  PROCEDURE place(number: word; at: integer);
  BEGIN
    text[at] := chr(48 + number DIV 10);
    text[at + 1] := chr(48 + number MOD 10)
  END;

BEGIN
  place(first, 1);
  text[3] := mark;
  place(second, 4);
  text[6] := mark;
  place(third, 7);
  FOR VAR at := 1 TO upper(target) DO
    IF at <= 8 THEN target[at] := text[at] ELSE target[at] := ' '
END;

PROCEDURE ms_time(VAR target: string) [PUBLIC];
VAR seconds: integer4; minutes: word;
BEGIN
  seconds := service_clock DIV 1000;
  minutes := loword(seconds DIV 60);
  write_triple(target, minutes DIV 60 MOD 24, minutes MOD 60, loword(seconds MOD 60), ':')
END;

{ A node starts on the first day of 1980, as DOS does without a clock, and its own clock runs for 24 days. }
PROCEDURE ms_date(VAR target: string) [PUBLIC];
BEGIN write_triple(target, 1, 1 + loword(service_clock DIV 86400000), 80, '-') END;

FUNCTION ms_tics: word [PUBLIC];
BEGIN ms_tics := loword(service_clock MOD 1000) DIV 10 END;

PROCEDURE ms_set_command_line(CONST arguments: lstring) [PUBLIC];
BEGIN copybytes(ADS arguments, ADS command_line, arguments.len + 1) END;

{ Takes the next argument, or all that are left with blanks between them. Gives the number of characters. }
FUNCTION take(target: adrmem; room: word; takes_all: boolean): word;
VAR count: word; next: char;
BEGIN
  count := 0;
  WHILE taken < ord(command_line.len) DO BEGIN
    taken := taken + 1;
    next := command_line[taken];
    IF next = lf THEN
      IF takes_all AND (taken < ord(command_line.len)) THEN next := ' ' ELSE BREAK;
    IF count < room THEN [target^[count] := wrd(next); count := count + 1]
  END;
  take := count
END;

FUNCTION line_goes_on(VAR f: fcbfqq): boolean;
BEGIN
  line_goes_on := false;
  IF NOT ms_eoln(f) THEN
    FOR VAR at := f.cursor TO f.used DO
      IF at > 0 AND THEN f.bytes[at - 1] > ' ' THEN line_goes_on := true
END;

{ Makes the next argument the next line of INPUT, or else asks for that line. One answer may serve several prompts. }
PROCEDURE ms_next_parameter(VAR f: fcbfqq; CONSTS prompt: string; is_last: boolean) [PUBLIC];
BEGIN
  IF parameter_line <> typed OR ELSE NOT line_goes_on(f) THEN BEGIN
    IF parameter_line <> no_line THEN ms_read_line_end(f);
    IF taken = ord(command_line.len) THEN BEGIN
      service_put_bytes(ADS prompt, wrd(upper(prompt)));
      parameter_line := typed
    END
    ELSE BEGIN
      f.cursor := 0;
      f.used := take(ADR f.bytes, 255, is_last) + 1;
      f.bytes[f.used - 1] := lf;
      parameter_line := given
    END
  END;
  IF is_last THEN parameter_line := no_line
END;

FUNCTION ms_ppmuqq(unused: word; also_unused: adrmem; VAR line: lstring): word [PUBLIC];
BEGIN
  line.len := take(ADR line[1], wrd(upper(line)), true);
  ms_ppmuqq := 0
END;

{ For a program that has none of its own. }
PROCEDURE ms_begoqq [PUBLIC];
BEGIN END;

PROCEDURE ms_endoqq [PUBLIC];
BEGIN END;

PROCEDURE ms_endxqq [PUBLIC];
BEGIN
  ms_hook_finish;
  service_terminate
END;

END.
