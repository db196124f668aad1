{ What compiled code calls in the library, and no program can name. A width or precision of MAXINT is none. }
INTERFACE; UNIT support;

TYPE setofchar = SET OF char;

PROCEDURE prepare_file(VAR f: fcbfqq; size: word; is_text: boolean);
PROCEDURE close_all;
PROCEDURE fill_buffer(VAR f: fcbfqq);
FUNCTION eof(VAR f: fcbfqq): boolean;
FUNCTION eoln(VAR f: fcbfqq): boolean;
PROCEDURE page(VAR f: fcbfqq);

PROCEDURE write_char(VAR f: fcbfqq; item: char; width: integer);
PROCEDURE write_string(VAR f: fcbfqq; CONSTS item: string; width: integer);
PROCEDURE write_boolean(VAR f: fcbfqq; item: boolean; width: integer);
PROCEDURE write_integer(VAR f: fcbfqq; item, width, radix: integer);
PROCEDURE write_word(VAR f: fcbfqq; item: word; width, radix: integer);
PROCEDURE write_integer4(VAR f: fcbfqq; item: integer4; width, radix: integer);
PROCEDURE write_real(VAR f: fcbfqq; item: real8; is_single: boolean; width, decimals: integer);
PROCEDURE write_line_end(VAR f: fcbfqq);

FUNCTION encode_boolean(VAR target: lstring; item: boolean; width: integer): boolean;
FUNCTION encode_integer(VAR target: lstring; item, width, radix: integer): boolean;
FUNCTION encode_word(VAR target: lstring; item: word; width, radix: integer): boolean;
FUNCTION encode_integer4(VAR target: lstring; item: integer4; width, radix: integer): boolean;
FUNCTION encode_real(VAR target: lstring; item: real8; is_single: boolean; width, decimals: integer): boolean;

FUNCTION read_char(VAR f: fcbfqq): char;
FUNCTION read_boolean(VAR f: fcbfqq): boolean;
FUNCTION read_whole(VAR f: fcbfqq; low, high: integer4): integer4;
FUNCTION read_real4(VAR f: fcbfqq): real4;
FUNCTION read_real8(VAR f: fcbfqq): real8;
PROCEDURE read_string(VAR f: fcbfqq; VARS target: string);
PROCEDURE read_lstring(VAR f: fcbfqq; VARS target: lstring);
PROCEDURE read_set(VAR f: fcbfqq; VARS target: lstring; CONSTS allowed: setofchar);
PROCEDURE read_name(VAR f, named: fcbfqq);
PROCEDURE read_line_end(VAR f: fcbfqq);

FUNCTION decode_boolean(CONST source: lstring; VAR item: boolean): boolean;
FUNCTION decode_whole(CONST source: lstring; VAR item: integer4; low, high: integer4): boolean;
FUNCTION decode_real4(CONST source: lstring; VAR item: real4): boolean;
FUNCTION decode_real8(CONST source: lstring; VAR item: real8): boolean;

PROCEDURE set_command_line(CONST arguments: lstring);
PROCEDURE next_parameter(VAR f: fcbfqq; CONSTS prompt: string; is_last: boolean);

{ Less than, equal to or greater than 0. }
FUNCTION compare_strings(CONSTS left, right: string): integer;

{ For a program that opens files, what the library's hook_put and hook_refill lead to. }
PROCEDURE disk_put(VAR f: fcbfqq; source: adsmem; count: word);
PROCEDURE disk_refill(VAR f: fcbfqq);
{ Ends an exception procedure. }
PROCEDURE raise_again(code: word);

END;
