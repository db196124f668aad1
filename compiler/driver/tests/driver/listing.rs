//! The listing, as the directives of chapter 12 shape it.

use rc3502_driver::Options;

use crate::build;

fn listing(text: &str) -> String {
    build(text, &Options { listing: true, ..Options::default() }).listing.unwrap()
}

#[test]
fn pages_have_titles_a_length_and_a_width() {
    let text = "\
$PAGELENGTH 6
$PAGEWIDTH 30
$TITLE \"Demo\"
$LIST
PROGRAM p;
$SUBTITLE \"Body\"
BEGIN
\twriteln(\"a long line\")
$NOLIST
;
$EJECT
$LIST
END.
";
    let expected = "\
Demo  (test.rtp)        page 1


     4  $LIST
     5  PROGRAM p;
     6  $SUBTITLE \"Body\"
\x0cDemo  (test.rtp)        page 2
Body

     7  BEGIN
     8          writeln(\"a lon
        g line\")
\x0cDemo  (test.rtp)        page 3
Body

    12  $LIST
    13  END.
";
    assert_eq!(listing(text), expected);
}

#[test]
fn excluded_lines_are_marked() {
    let text = listing("$IF 1 = 2\nnot this\n$ELSE\nPROGRAM p; BEGIN END.\n$ENDIF\n");
    let lines: Vec<&str> = text.lines().skip(3).collect();
    assert_eq!(
        lines[..4],
        ["     1  $IF 1 = 2", "--   2  not this", "     3  $ELSE", "     4  PROGRAM p; BEGIN END."]
    );
}

#[test]
fn code_follows_its_line_while_it_is_asked_for() {
    let text = listing(
        "PROGRAM p(n: integer);\nBEGIN\n$CODE\n  writeln(n XOR 77);\n$NOCODE\n  writeln(n OR 99)\nEND.\n",
    );
    let (listed, unlisted) = text.split_once("$NOCODE").unwrap();
    assert!(listed.split_once("XOR 77").unwrap().1.contains(" xor "), "{text}");
    assert_eq!(unlisted.trim().lines().count(), 2, "{text}");
}

#[test]
fn errors_are_listed_even_without_their_surroundings() {
    let text = listing("$NOLIST\nPROGRAM p;\nBEGIN\n  n := \nEND.\n");
    let lines: Vec<&str> = text.lines().skip(3).collect();
    assert_eq!(
        lines,
        ["     5  END.", "******  error in column 1: expected an expression, found the keyword `END`"]
    );
}
