{ Predeclared variables, and the predeclared routines that have headings. The library calls each ms_NAME. }
INTERFACE; UNIT predeclared;

VAR input, output: text;
VALUE
  input.mode := terminal; input.device := 1; input.is_text := true; input.is_reading := true;
  input.size := 255; input.name := 'USER';
  output.mode := terminal; output.device := 1; output.is_text := true;
  output.size := 255; output.name := 'USER';

PROCEDURE assign(VAR f: fcbfqq; CONSTS name: string);
PROCEDURE reset(VAR f: fcbfqq);
PROCEDURE rewrite(VAR f: fcbfqq);
PROCEDURE close(VAR f: fcbfqq);
PROCEDURE discard(VAR f: fcbfqq);
PROCEDURE get(VAR f: fcbfqq);
PROCEDURE put(VAR f: fcbfqq);
PROCEDURE seek(VAR f: fcbfqq; number: integer4);
PROCEDURE locking(VAR f: fcbfqq; mode: lockmodes; first, count: integer4);

PROCEDURE concat(VARS target: lstring; CONSTS source: string);
PROCEDURE delete(VARS target: lstring; first, count: integer);
PROCEDURE insert(CONSTS source: string; VARS target: lstring; before: integer);
PROCEDURE copylst(CONSTS source: string; VARS target: lstring);
PROCEDURE copystr(CONSTS source: string; VARS target: string);
FUNCTION positn(CONSTS pattern, source: string; first: integer): integer;
FUNCTION scaneq(count: integer; pattern: char; CONSTS source: string; first: integer): integer;
FUNCTION scanne(count: integer; pattern: char; CONSTS source: string; first: integer): integer;

PROCEDURE movel(source, target: adrmem; count: word);
PROCEDURE mover(source, target: adrmem; count: word);
PROCEDURE fillc(target: adrmem; count: word; filling: char);
PROCEDURE movesl(source, target: adsmem; count: word);
PROCEDURE movesr(source, target: adsmem; count: word);
PROCEDURE fillsc(target: adsmem; count: word; filling: char);

PROCEDURE abort(CONST message: string; code, status: word);

END;
