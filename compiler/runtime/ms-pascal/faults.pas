{ Errors that stop the program with a text of their own. }
MODULE faults [];

VAR last_text: lstring(99);

PROCEDURE service_fault(code: word); EXTERN;
PROCEDURE service_fault_with_text(code: word; text: adsmem; length: word); EXTERN;

PROCEDURE ms_raise_again(code: word) [PUBLIC];
BEGIN
  IF last_text.len = 0 THEN service_fault(code)
  ELSE service_fault_with_text(code, ADS last_text[1], last_text.len)
END;

PROCEDURE add(CONSTS part: string);
VAR count: word;
BEGIN
  count := wrd(upper(last_text)) - last_text.len;
  IF count > wrd(upper(part)) THEN count := wrd(upper(part));
  copybytes(ADS part, ADS last_text[last_text.len + 1], count);
  last_text.len := last_text.len + count
END;

PROCEDURE ms_abort(CONST message: string; code, status: word) [PUBLIC];
BEGIN
  last_text.len := 0;
  add(message);
  ms_raise_again(code)
END;

PROCEDURE ms_emseqq(CONST message: lstring; code, status: word) [PUBLIC];
BEGIN ms_abort(message, code, status) END;

PROCEDURE stop(VAR f: fcbfqq);
BEGIN
  last_text.len := 0;
  CASE f.errs OF
    3: add('operation');
    7: add('file name');
    8: add('device full');
    10: add('file not found');
    14: add('data format');
    15: add('line too long');
    OTHERWISE add('file system')
  END;
  add(' error in file ');
  IF f.name.len = 0 THEN add('without a name') ELSE add(f.name);
  ms_raise_again(f.errc)
END;

{ Stops the program, unless it traps the errors of this file. }
PROCEDURE ms_fail(VAR f: fcbfqq; errs: byte; code: word) [PUBLIC];
BEGIN
  f.errs := errs;
  f.errc := code;
  IF NOT f.trap THEN stop(f)
END;

{ An operation is ignored for as long as a trapped error stands. }
FUNCTION ms_is_sound(VAR f: fcbfqq): boolean [PUBLIC];
BEGIN
  ms_is_sound := f.errs = 0;
  IF f.errs <> 0 THEN ms_fail(f, f.errs, f.errc)
END;

END.
