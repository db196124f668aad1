//! The wording and the excerpts of the most common errors.

use insta::assert_snapshot;

use crate::errors;

#[test]
fn names() {
    assert_snapshot!(errors(&["\
PROGRAM names;
CONST limit = 10;
TYPE node = RECORD count: integer END;
VAR counter: longint;
    total, total: integer;
    head: ^node;
PROGRAM inner;
BEGIN writeln(limit) END;
PROCEDURE first;
BEGIN second END;
PROCEDURE second;
BEGIN END;
BEGIN
  countr := 1;
  countr := counter + 1;
  head^.cuont := 0;
  head.count := 0;
  head := NIL
END."]));
}

#[test]
fn types() {
    assert_snapshot!(errors(&["\
PROGRAM types;
TYPE row = ARRAY(1..3) OF integer;
     twin = ARRAY(1..3) OF integer;
VAR a: row;
    b: twin;
    text: string(4);
    small: 0..9;
    r: reference;
    m: mailbox;
PROCEDURE bump(VAR n: integer);
BEGIN END;
BEGIN
  a := b;
  text := 'x';
  bump(small);
  signal(m, r);
  small := 200 * 200;
  FOR i := 1 TO 3 DO i := 2
END."]));
}

#[test]
fn linking() {
    let user = "\
PROGRAM user;
PROCEDURE show(INSPECT text: string); EXTERNAL;
FUNCTION chekcsum(n: integer): integer; EXTERNAL;
PROCEDURE unused; EXTERNAL;
BEGIN
  show(\"x\");
  writeln(chekcsum(1))
END.";
    let library = "\
PROCEDURE show(text: string(12));
BEGIN END;
FUNCTION checksum(n: integer): integer;
BEGIN checksum := n END.";
    assert_snapshot!(errors(&[user, library]));
}

#[test]
fn a_wrong_declaration_causes_no_errors_at_its_uses() {
    let report = errors(&["\
PROGRAM quiet;
TYPE view = RECORD first: byte END; holder = RECORD part: missing END; list(n: missing) = ARRAY(1..n) OF char;
VAR bad: missing; first: char; h: holder; l: list(3); many: ARRAY(missing) OF integer;
FUNCTION f(x: missing): missing; BEGIN f := x END;
BEGIN
  WITH bad DO BEGIN first := 1; other := 2 END;
  WITH bad AS v: view DO v.first := 1;
  h.part(1).x^ := f(l) + many(1);
  FOR i := bad TO 3 DO CASE i OF 'a': writeln(i, bad IN (. bad .)) END;
  LOCKBUF bad TO data DO signal(bad, bad)
END."]);
    assert_eq!(report.matches("error:").count(), 1, "{report}");
}

#[test]
fn units_must_agree_however_many_pointers_away() {
    let unit = |last: &str, block: &str| {
        format!(
            "links; TYPE a = ^{last}; b = ^a; c = ^b; d = ^c; e = ^d; list = RECORD far: e; next: ^list END;.
             PROCEDURE walk(VAR l: list); {block}"
        )
    };
    let (user, library) = (unit("integer", "EXTERNAL; PROGRAM p; BEGIN END."), unit("integer", "BEGIN END."));
    assert!(crate::compile(&[&user, &library]).is_ok());
    assert!(errors(&[&user, &unit("reference", "BEGIN END.")]).contains("does not agree"));
}
