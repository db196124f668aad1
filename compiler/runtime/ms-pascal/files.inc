{ What the modules about files share. }
CONST
  { Values of `device`. The prelude gives INPUT and OUTPUT the second. }
  closed = 0; console = 1; on_disk = 2; nowhere = 3; in_string = 4;
  buffer_bytes = 512;
  omitted = maxint;
  lf = chr(10); cr = chr(13); tab = chr(9); form_feed = chr(12);
  { Values of ERRS. }
  wrong_operation = 3; file_system = 4; lost_file = 6; bad_name = 7; device_full = 8; not_found = 10;
  bad_format = 14; line_too_long = 15;

PROCEDURE ms_fail(VAR f: fcbfqq; errs: byte; code: word); EXTERN;
FUNCTION ms_is_sound(VAR f: fcbfqq): boolean; EXTERN;
