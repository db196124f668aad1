-- What the library takes from the nucleus and from the routines for reals. A LOC parameter of theirs is a near
-- address, and OUT parameters are further results.
externals: SPEC MODULE
  service_allocate: PROC (bytes UINT) RETURNS (UINT);
  service_free: PROC (segment UINT) RETURNS (BOOL);
  service_new_region: PROC () RETURNS (UINT);
  service_enter_region: PROC (lock UINT);
  service_leave_region: PROC (lock UINT);
  service_clock: PROC () RETURNS (ULONG);
  service_supervise: PROC (deadline ULONG);
  service_unsupervise: PROC ();
  service_sleep: PROC ();

  service_put_bytes: PROC (bytes PTR, count UINT);
  service_read_text: PROC (line PTR, capacity, have INT, status INT OUT) RETURNS (INT);
  service_read_byte: PROC (milliseconds INT) RETURNS (INT);
  service_use_line: PROC (line INT);
  service_wait_interrupt_supervised: PROC (level INT) RETURNS (INT);

  service_disk_open: PROC (name PTR, length, mode INT, file UINT OUT, size ULONG OUT) RETURNS (INT);
  service_disk_read: PROC (file UINT, position ULONG, bytes PTR, count UINT, done UINT OUT) RETURNS (INT);
  service_disk_write: PROC (file UINT, position ULONG, bytes PTR, count UINT) RETURNS (INT);
  service_disk_size: PROC (file UINT, size ULONG OUT) RETURNS (INT);
  service_disk_resize: PROC (file UINT, size ULONG) RETURNS (INT);
  service_disk_flush: PROC (file UINT) RETURNS (INT);
  service_disk_rename: PROC (file UINT, name PTR, length INT, replace BOOL) RETURNS (INT);
  service_disk_delete: PROC (file UINT) RETURNS (INT);

  service_new_mailbox: PROC () RETURNS (UINT);
  service_new_pool: PROC () RETURNS (UINT);
  service_new_port: PROC () RETURNS (UINT);
  service_give_to_root: PROC ();
  service_alloc_pool: PROC (pool UINT, count, size INT) RETURNS (INT);
  service_alloc_delay: PROC (message UINT LOC, pool, answer UINT, milliseconds INT) RETURNS (INT);
  service_release: PROC (message UINT LOC);
  service_wait_delay: PROC (message UINT LOC, mailbox UINT, milliseconds INT) RETURNS (INT);
  service_wait_supervised: PROC (message UINT LOC, mailbox UINT) RETURNS (INT);
  service_open_port: PROC (port UINT, message UINT LOC, name PTR, length, options, end_points INT);
  service_close_port: PROC (port UINT);
  service_send_letter: PROC (message UINT LOC, name PTR, length INT);
  service_receive_letter: PROC (port UINT, message UINT LOC);
  service_get_connection: PROC (port UINT, index INT, completion, disconnected UINT LOC);
  service_connect: PROC (port UINT, index INT, completion, disconnected UINT LOC, name PTR, options INT);
  service_disconnect: PROC (port UINT, index INT);
  service_send: PROC (port UINT, index INT, message UINT LOC);
  service_receive: PROC (port UINT, index INT, message UINT LOC);
  service_receive_all: PROC (port UINT, message UINT LOC);

  f64_from_f32: PROC (x FLOAT) RETURNS (LONG_FLOAT);
  f64_digits: PROC (x LONG_FLOAT, most, decimals INT, digits CHAR LOC, point INT OUT) RETURNS (INT);
  f32_shortest: PROC (x FLOAT, digits CHAR LOC, point INT OUT) RETURNS (INT);
  f64_shortest: PROC (x LONG_FLOAT, digits CHAR LOC, point INT OUT) RETURNS (INT);
  f32_from_digits: PROC (digits CHAR LOC, length, exponent INT, status INT OUT) RETURNS (FLOAT);
  f64_from_digits: PROC (digits CHAR LOC, length, exponent INT, status INT OUT) RETURNS (LONG_FLOAT);
  GRANT ALL;
END externals;

memory: MODULE
  SEIZE ALL;
  GRANT bytes, octets, at_segment, segment_of, new_block, free_block, copy, move, fill, trimmed, capital;

  SYNMODE bytes = ARRAY (UINT (0:64999)) CHAR, octets = ARRAY (UINT (0:64999)) UBYTE;
  SYNMODE address = STRUCT (offset, segment UINT);

  at_segment: PROC (segment, offset UINT) RETURNS (PTR);
    RETURN PTR#(address [offset, segment]);
  END at_segment;

  segment_of: PROC (p PTR) RETURNS (UINT);
    RETURN address#(p).segment;
  END segment_of;

  -- Zeroed memory of the node, or NULL.
  new_block: PROC (size UINT) RETURNS (PTR);
    DCL segment UINT := service_allocate(size);
    RETURN IF segment = 0 THEN NULL ELSE at_segment(segment, block_data) FI;
  END new_block;

  free_block: PROC (p PTR);
    IF p /= NULL THEN service_free(segment_of(p)); FI;
  END free_block;

  copy: PROC (target, source PTR, count UINT);
    target->bytes(0 UP count) := source->bytes(0 UP count);
  END copy;

  -- The areas may overlap.
  move: PROC (target, source PTR, count UINT);
    DCL to UINT := address#(target).offset, from UINT := address#(source).offset;
    IF segment_of(target) /= segment_of(source) OR to - from >= count AND from - to >= count THEN
      copy(target, source, count);
    ELSIF to < from THEN
      DO FOR i := 0 TO count - 1; target->bytes(i) := source->bytes(i); OD;
    ELSIF to > from THEN
      DO FOR i := count - 1 DOWN TO 0; target->bytes(i) := source->bytes(i); OD;
    FI;
  END move;

  fill: PROC (target PTR, count INT, c CHAR);
    DO FOR i := 0 TO count - 1; target->bytes(i) := c; OD;
  END fill;

  -- The length of a name without its trailing spaces and NULs.
  trimmed: PROC (name PTR, length INT) RETURNS (INT);
    DO WHILE length > 0 ANDIF name->bytes(length - 1) IN [' ', '^(0)']; length -:= 1; OD;
    RETURN length;
  END trimmed;

  capital: PROC (c CHAR) RETURNS (CHAR);
    RETURN IF c IN ['a':'z'] THEN CHAR(NUM(c) - 32) ELSE c FI;
  END capital;
END memory;

-- Bit strings, powersets, and the order of strings. Bit 0 is the lowest of the first byte.
bits: MODULE
  SEIZE ALL;
  GRANT bit_at, set_bit, copy_bits, set_bits, compare_bits, compare_chars;
  GRANT count_members, next_member, previous_member;

  SYN mask ARRAY (0:7) UBYTE = [1, 2, 4, 8, 16, 32, 64, 128];

  bit_at: PROC (p PTR, n UINT) RETURNS (BOOL);
    RETURN (p->octets(n / 8) AND mask(n MOD 8)) /= 0;
  END bit_at;

  set_bit: PROC (p PTR, n UINT, value BOOL);
    DCL byte UBYTE LOC := p->octets(n / 8);
    IF value THEN byte OR:= mask(n MOD 8); ELSE byte AND:= 255 - mask(n MOD 8); FI;
  END set_bit;

  copy_bits: PROC (target PTR, to UINT, source PTR, from, count UINT);
    DCL done UINT := 0;
    IF to MOD 8 = 0 AND from MOD 8 = 0 THEN
      copy(->target->bytes(to / 8), ->source->bytes(from / 8), count / 8);
      done := count / 8 * 8;
    FI;
    DO WHILE done < count;
      set_bit(target, to + done, bit_at(source, from + done));
      done +:= 1;
    OD;
  END copy_bits;

  set_bits: PROC (p PTR, first, last UINT, value BOOL);
    DO FOR n := first TO last; set_bit(p, n, value); OD;
  END set_bits;

  compare_bits: PROC (left PTR, left_length INT, right PTR, right_length INT) RETURNS (INT);
    DO FOR i := 0 TO left_length - 1 WHILE i < right_length;
      IF bit_at(left, i) /= bit_at(right, i) THEN RETURN IF bit_at(left, i) THEN 1 ELSE -1 FI; FI;
    OD;
    RETURN left_length - right_length;
  END compare_bits;

  compare_chars: PROC (left PTR, left_length INT, right PTR, right_length INT) RETURNS (INT);
    DO FOR i := 0 TO left_length - 1 WHILE i < right_length;
      IF left->bytes(i) /= right->bytes(i) THEN RETURN NUM(left->bytes(i)) - NUM(right->bytes(i)); FI;
    OD;
    RETURN left_length - right_length;
  END compare_chars;

  count_members: PROC (members PTR, size INT) RETURNS (LONG);
    DCL count LONG := 0, rest INT;
    DO FOR i := 0 TO size - 1;
      rest := members->octets(i);
      DO WHILE rest /= 0; rest AND:= rest - 1; count +:= 1; OD;
    OD;
    RETURN count;
  END count_members;

  -- These give the number of the first bit that is set, from `from` on, or -1.
  next_member: PROC (members PTR, size INT, from LONG) RETURNS (LONG);
    DCL byte INT := INT(ULONG(from) / 8), bit INT := INT(from AND 7), rest UINT;
    DO WHILE byte < size;
      rest := members->octets(byte) AND (256 - INT(mask(bit)));
      IF rest /= 0 THEN
        bit := 0;
        DO WHILE rest MOD 2 = 0; rest /:= 2; bit +:= 1; OD;
        RETURN UINT(byte) * 8 + UINT(bit);
      FI;
      byte +:= 1;
      bit := 0;
      DO WHILE byte + 4 <= size ANDIF PTR(->members->octets(byte))->ULONG = 0; byte +:= 4; OD;
    OD;
    RETURN -1;
  END next_member;

  previous_member: PROC (members PTR, size INT, from LONG) RETURNS (LONG);
    DCL byte INT := INT(ULONG(from) / 8), bit INT := INT(from AND 7), rest UINT;
    DO WHILE byte >= 0 AND byte < size;
      rest := members->octets(byte) AND (2 * INT(mask(bit)) - 1);
      IF rest /= 0 THEN
        bit := 0;
        DO WHILE rest > 1; rest /:= 2; bit +:= 1; OD;
        RETURN UINT(byte) * 8 + UINT(bit);
      FI;
      byte -:= 1;
      bit := 7;
      DO WHILE byte >= 3 ANDIF PTR(->members->octets(byte - 3))->ULONG = 0; byte -:= 4; OD;
    OD;
    RETURN -1;
  END previous_member;
END bits;
