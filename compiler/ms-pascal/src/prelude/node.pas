{ The node library. }
INTERFACE; UNIT node;

FUNCTION clock: integer4;
PROCEDURE delay(milliseconds: integer);
FUNCTION random(bound: integer): integer;
FUNCTION freememory: integer4;
FUNCTION readbyte(milliseconds: integer): integer;
PROCEDURE useline(line: integer);
PROCEDURE setlamps(pattern: byte);
FUNCTION inbyte(address: word): byte;
FUNCTION inword(address: word): word;
PROCEDURE outbyte(address: word; item: byte);
PROCEDURE outword(address, item: word);
PROCEDURE waitinterrupt(level: integer);
FUNCTION waitinterruptdelay(level, milliseconds: integer): boolean;

END;
