//! What to write for the names that other Pascals predeclare.

pub fn instead_of(name: &str) -> Option<&'static str> {
    Some(match name {
        "longint" | "longword" | "cardinal" => "the type of 32 bits is `INTEGER4`",
        "shortint" => "the signed type of 8 bits is `SINT`",
        "single" | "double" | "extended" => "the real types are `REAL4` and `REAL8`",
        "pointer" => "`ADRMEM` and `ADSMEM` hold the address of anything",
        "maxlong" | "maxlongint" => "the greatest `INTEGER4` is `MAXINT4`",
        "floatlong" | "trunclong" | "roundlong" => {
            "the functions for `INTEGER4` are `FLOAT4`, `TRUNC4` and `ROUND4`"
        }
        "inc" | "dec" => "write an assignment, such as `n := n + 1`",
        "length" => "the length of an `LSTRING` is `s.LEN`, and that of a `STRING` is `UPPER(s)`",
        "copy" => "copy the string with `COPYLST`, and cut it with `DELETE` and `.LEN`",
        "pos" => "write `POSITN(pattern, s, 1)`",
        "str" => "`ENCODE(s, value)` makes a string of a number",
        "val" => "`DECODE(s, variable)` makes a number of a string",
        "upcase" => "write `IF c IN ['a'..'z'] THEN c := CHR(ORD(c) - 32)`",
        "halt" => "declare `PROCEDURE ENDXQQ; EXTERN;` and call that",
        "exit" => "`RETURN` leaves a routine, and `BREAK` a loop",
        "continue" => "`CYCLE` starts the next turn of a loop",
        "others" => "the part of a `CASE` for all other values starts with `OTHERWISE`",
        "fillchar" => "write `FILLC(ADR variable, count, character)`",
        "move" | "moveleft" | "moveright" => "write `MOVEL(ADR source, ADR target, count)`, or `MOVER`",
        "addr" | "ofs" | "seg" | "ptr" => {
            "`ADR x` and `ADS x` are addresses; `.R` is an offset and `.S` a segment"
        }
        "hi" | "lo" | "swap" => "the bytes of a word are `HIBYTE(w)` and `LOBYTE(w)`, and `BYWORD` joins two",
        "high" | "low" => "the bounds of a variable's type are `UPPER(x)` and `LOWER(x)`",
        "int" | "frac" => "`TRUNC` and `TRUNC4` give the whole part of a real",
        "pi" => "declare `CONST pi = 3.14159265358979;`",
        "getmem" | "freemem" => "`NEW(p, n)` allocates a super array of any size, and `DISPOSE` frees it",
        "mark" | "release" => "`DISPOSE` frees what `NEW` has allocated",
        "memavail" | "maxavail" => "declare `FUNCTION MEMAVL: WORD; EXTERN;` and call that",
        "ioresult" => "after `f.TRAP := TRUE`, `f.ERRS` tells whether an operation has failed",
        "erase" => "`DISCARD(f)` closes and deletes a file",
        "append" | "filesize" | "filepos" | "blockread" | "blockwrite" => {
            "with `f.MODE := DIRECT`, `SEEK`, `GET` and `PUT` reach any component of a file"
        }
        "paramstr" | "paramcount" => {
            "a variable that the program's heading lists is read from the command line"
        }
        "clrscr" | "gotoxy" | "clreol" | "textcolor" | "textbackground" => {
            "the console is a terminal: write its control sequences, which start with `CHR(27)`"
        }
        "randomize" => "`USES node` gives `RANDOM`, and `--seed` chooses its numbers",
        "keypressed" | "readkey" | "kbd" => "`USES node` gives `READBYTE`, which takes one key",
        _ => return None,
    })
}
