{$mode fpc}{$R+}{$Q+}{$B-}
PROGRAM generated;
TYPE integer = smallint; double = longint; colour = (red, green, blue, white);

{ Free Pascal computes in 64 bits; these give each result the width that Real-Time Pascal has. }
FUNCTION word_sized(value: int64): int64;
BEGIN
  IF (value < -32768) OR (value > 32767) THEN runerror(215);
  word_sized := value
END;

FUNCTION double_sized(value: int64): int64;
BEGIN
  IF (value < -2147483648) OR (value > 2147483647) THEN runerror(215);
  double_sized := value
END;

{ Hides a value from the compiler, which would reject a fault that it can foresee. }
FUNCTION opaque(value: int64): int64;
BEGIN
  opaque := value
END;

FUNCTION shifted(value, count: int64): int64;
BEGIN
  IF abs(count) > 15 THEN shifted := 0
  ELSE IF count < 0 THEN shifted := (value AND 65535) SHR -count
  ELSE shifted := (((value AND 65535) SHL count) AND 65535 XOR 32768) - 32768
END;
