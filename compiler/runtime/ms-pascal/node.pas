{ The built-in unit `node`. }
MODULE node_library;

FUNCTION service_clock: integer4; EXTERN;
PROCEDURE service_delay(milliseconds: integer); EXTERN;
FUNCTION service_random(bound: integer): integer; EXTERN;
FUNCTION service_free_memory: integer4; EXTERN;
FUNCTION service_read_byte(milliseconds: integer): integer; EXTERN;
PROCEDURE service_use_line(line: integer); EXTERN;
PROCEDURE service_set_lamps(pattern: word); EXTERN;
PROCEDURE service_wait_interrupt(level: integer); EXTERN;
FUNCTION service_wait_interrupt_delay(level, milliseconds: integer): word; EXTERN;

CONST out_of_range = 2056;

FUNCTION ms_node_clock: integer4;
BEGIN ms_node_clock := service_clock END;

PROCEDURE ms_node_delay(milliseconds: integer);
BEGIN service_delay(milliseconds) END;

FUNCTION ms_node_random(bound: integer): integer;
BEGIN
  IF bound < 1 THEN fault(out_of_range);
  ms_node_random := service_random(bound)
END;

FUNCTION ms_node_freememory: integer4;
BEGIN ms_node_freememory := service_free_memory END;

FUNCTION ms_node_readbyte(milliseconds: integer): integer;
BEGIN ms_node_readbyte := service_read_byte(milliseconds) END;

PROCEDURE ms_node_useline(line: integer);
BEGIN
  IF wrd(line) > 1 THEN fault(out_of_range);
  service_use_line(line)
END;

PROCEDURE ms_node_setlamps(pattern: byte);
BEGIN service_set_lamps(pattern) END;

FUNCTION ms_node_inbyte(address: word): byte;
BEGIN ms_node_inbyte := portin(address, false) END;

FUNCTION ms_node_inword(address: word): word;
BEGIN ms_node_inword := portin(address, true) END;

PROCEDURE ms_node_outbyte(address: word; item: byte);
BEGIN portout(address, item, false) END;

PROCEDURE ms_node_outword(address, item: word);
BEGIN portout(address, item, true) END;

PROCEDURE ms_node_waitinterrupt(level: integer);
BEGIN
  IF wrd(level) > 7 THEN fault(out_of_range);
  service_wait_interrupt(level)
END;

FUNCTION ms_node_waitinterruptdelay(level, milliseconds: integer): boolean;
BEGIN
  IF wrd(level) > 7 THEN fault(out_of_range);
  ms_node_waitinterruptdelay := service_wait_interrupt_delay(level, milliseconds) = 0
END;

END.
