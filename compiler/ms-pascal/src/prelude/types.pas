{ Predeclared constants and types. All names of the compiler's own interfaces are constituents. }
INTERFACE; UNIT types;

CONST
  maxint = 32767;
  maxword = 65535;
  maxint4 = 2147483647;

TYPE
  integer2 = integer;
  integerc = integer;
  sint = -127..127;
  integer1 = sint;
  memqqq = ARRAY [wrd(0)..65534] OF byte;
  adrmem = ADR OF memqqq;
  adsmem = ADS OF memqqq;
  adsproc = ADS OF RECORD END;
  adsfunc = ADS OF RECORD END;
  filemodes = (sequential, terminal, direct);
  sharemodes = (sm_compat, sm_denyrw, sm_denywr, sm_denyrd, sm_denynone);
  accessmodes = (am_read, am_write, am_readwrite);
  lockmodes = (lm_unlck, lm_lock, lm_nblck, lm_rlck, lm_nbrlck);

  { A file is this, followed by its buffer variable. Only the library sees the fields after `access`. }
  fcbfqq = RECORD
    trap: boolean;
    errs: byte;
    mode: filemodes;
    share: sharemodes;
    errc, ests: word;
    access: accessmodes;
    device: byte;
    is_text, is_direct, is_temporary: boolean;
    is_reading: boolean;       { the last operation read }
    is_full: boolean;          { the buffer variable holds the present component }
    at_eof, at_eoln: boolean;
    in_line: boolean;          { characters have passed since the last line end }
    is_drained: boolean;       { the console has no more }
    is_dirty: boolean;         { `bytes` has not been written }
    ahead: byte;               { the bytes that the buffer variable of a text file was made of }
    size: word;                { of a component, or of a line in DIRECT mode }
    column: word;
    handle: word;              { the disk's }
    next: ADR OF fcbfqq;       { among the open files }
    start: integer4;           { the place of `bytes` in the file }
    cursor, used: word;        { in `bytes` }
    name: lstring(66);
    bytes: ARRAY [wrd(0)..511] OF char
  END;

CONST
  fm_sequential = sequential;
  fm_terminal = terminal;
  fm_direct = direct;

END;
