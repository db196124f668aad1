//! Microsoft Pascal in one image with Real-Time Pascal.

use crate::with_files;

#[test]
fn a_module_serves_each_process_of_another_language() {
    let main = "PROGRAM main;
        TYPE pair = RECORD a: integer; c: char END;
        VAR p: pair; name: string(5) := \"abcde\"; worker: process;
        FUNCTION root(n: double): integer; EXTERNAL;
        PROCEDURE turn(VAR p: pair; VAR text: string); EXTERNAL;
        FUNCTION kept: integer; EXTERNAL;
        PROGRAM child; FUNCTION kept: integer; EXTERNAL; BEGIN writeln(kept:4) END;
        BEGIN
          p.a := 1; p.c := 'x'; turn(p, name);
          writeln(root(1000000):5, p.a:3, p.c, name, kept:4, kept:4);
          IF create(\"child\", child, worker, 2000, stdpriority) = create_ok THEN delay(100)
        END.";
    let module = "module maths;
        type pair = record a: integer; c: char end;
        var calls: integer; f: file of integer; value calls := 40;
        function root(n: integer4): integer; begin root := trunc(sqrt(n)) end;
        procedure turn(var p: pair; var text: string); begin p.a := upper(text); text[1] := p.c; p.c := '/' end;
        function kept: integer;
        begin calls := calls + 1; rewrite(f); write(f, calls); reset(f); kept := f^; close(f) end;
        end.";
    for level in ["--verify-ir", "-O0"] {
        let command = format!("run @main.rtp @maths.pas {level}");
        let ran = with_files(&[("main.rtp", main), ("maths.pas", module)], &command, "").0;
        assert_eq!(ran.stdout, " 1000  5/xbcde  41  42\n  41\n", "{ran:?}");
    }
}

#[test]
fn a_program_calls_another_language_if_the_headings_agree() {
    let main = "program p(output); var n: integer;
        function count(consts text: string; c: char; var last: integer): integer; extern;
        begin write(count('banana', 'a', n):2); writeln(n:2) end.";
    let unit = "FUNCTION count(INSPECT text: string; c: char; VAR last: integer): integer;
        VAR found: integer := 0;
        BEGIN
          FOR k := 1 TO text!length DO IF text(k) = c THEN BEGIN found := found + 1; last := k END;
          count := found
        END.";
    let run = |main: &str| with_files(&[("p.pas", main), ("count.rtp", unit)], "run @p.pas @count.rtp", "").0;
    let ran = run(main);
    assert_eq!(ran.stdout, " 3 6\n", "{ran:?}");
    let refused = run(&main.replace("text: string", "text: lstring"));
    assert!(refused.status == 2 && refused.stderr.contains("consts text: lstring"), "{refused:?}");
    assert!(refused.stderr.contains("INSPECT text: string"), "{refused:?}");
}

#[test]
fn reals_enumerations_and_data_in_a_message_are_passed() {
    let main = "PROCESS main;
        TYPE colour = (red, green, blue); text = string(3); big = 0..65535;
        VAR p: POOL 1 OF string(4); r: reference; s: semaphore;
        FUNCTION half(x: real): real; EXTERNAL;
        FUNCTION next(c: colour; w: big): colour; EXTERNAL;
        FUNCTION most: big; EXTERNAL;
        PROCEDURE name(VAR t: text); EXTERNAL;
        BEGIN
          writeln(half(5), ' ', next(green, 40000), ' ', most);
          alloc(r, p, s);
          LOCK r AS m: RECORD t: text; behind: char END DO
          BEGIN m.t := 'a--'; m.behind := '!'; name(m.t); writeln(m.t, m.behind) END
        END.";
    let module = "module parts;
        type colour = (red, green, blue); three = string(3);
        function half(const x: real4): real4; begin half := x / 2 end;
        function next(c: colour; w: word): colour; begin if w = 40000 then next := succ(c) else next := c end;
        function most: word; begin most := maxword end;
        procedure name(var t: three); var own: three; begin own := 'xyz'; own[2] := t[1]; t := own end;
        end.";
    for level in ["--verify-ir", "-O0"] {
        let command = format!("run @main.p80 @parts.pas {level}");
        let ran = with_files(&[("main.p80", main), ("parts.pas", module)], &command, "").0;
        assert_eq!(ran.stdout, "2.5 blue 65535\nxaz!\n", "{ran:?}");
    }
}
