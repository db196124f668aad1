//! Absurd input is compiled or refused, and never takes the compiler down.

use rc3502_driver::{FrontOptions, Language, Options, Source, Style, lower};

/// What is said of a module with this body.
fn report(body: &str) -> String {
    let text = format!(
        "m: MODULE NEWMODE node = STRUCT (next REF node); DCL i INT, b BOOL, s CHARS (9) VARYING, p REF node, a ARRAY (0:1) INT;\n{body} END m;"
    );
    let options = Options {
        front: FrontOptions { language: Some(Language::Chill), ..FrontOptions::default() },
        ..Options::default()
    };
    lower(&[Source::new("m.ch", text)], &options)
        .err()
        .map_or(String::new(), |report| report.render(Style::Plain))
}

fn assert_refused(body: &str, words: &str) {
    let refusal = report(body);
    assert!(refusal.contains(words), "{body:.80}: {refusal:.400}");
}

#[test]
fn nesting_has_one_limit() {
    let kinds = [
        ("i := ", "(", "i", ")", ";"),
        ("i := ", "a(", "i", ")", ";"),
        ("i := ", "IF b THEN 1 ELSE ", "i", " FI", ";"),
        ("", "BEGIN ", "", "END; ", ""),
        ("", "MODULE ", "", "END; ", ""),
        ("", "IF b THEN ", "", "FI; ", ""),
        ("", "DO OD ON ELSE ", "", "END; ", ""),
        ("", "q: PROC (); ", "", "END; ", ""),
        ("DCL v ", "STRUCT (f ", "INT", ")", ";"),
        ("DCL v ", "REF ", "INT", "", ";"),
    ];
    for (before, opener, core, closer, after) in kinds {
        let nested = |depth| format!("{before}{}{core}{}{after}", opener.repeat(depth), closer.repeat(depth));
        assert_eq!(report(&nested(990)), "", "{opener}");
        assert_refused(&nested(1100), "more than 1000 levels");
    }
}

#[test]
fn chains_are_no_nesting() {
    for (start, link) in
        [("i := i", " + i"), ("b := b", " ANDIF b"), ("s := s", " // s"), ("p := p", "->.next")]
    {
        assert_eq!(report(&format!("{start}{};", link.repeat(1500))), "", "{link}");
        assert_refused(&format!("{start}{};", link.repeat(20_001)), "more than 20000 operators");
    }
    assert_eq!(report(&format!("IF b THEN {} FI;", "ELSIF b THEN i := 1; ".repeat(1500))), "");
    assert_refused(&format!("i := a(1{});", ", 1".repeat(30_000)), "so many indices");
}

#[test]
fn definitions_cannot_grow_without_bound() {
    let chain = |count: usize, link: fn(usize, usize) -> String| {
        (1..count).rev().map(|n| link(n, n - 1)).collect::<String>()
    };
    let arrays = chain(1100, |n, inner| format!("SYNMODE t{n} = ARRAY (1:1) t{inner};\n"));
    assert_refused(&format!("{arrays} SYNMODE t0 = INT;"), "more than 1000");
    let doubled = chain(60, |n, half| format!("SYNMODE t{n} = STRUCT (a, b t{half});\n"));
    assert_refused(&format!("{doubled} SYNMODE t0 = INT;"), "at most 65000");
    assert_refused(&format!("{doubled} SYNMODE t0 = CHARS (0);"), "100000");
    let joined = chain(60, |n, half| format!("SYN c{n} = c{half} // c{half};\n"));
    assert_refused(&format!("{joined} SYN c0 = \"ab\";"), "32767");
    let synonyms = chain(1100, |n, next| format!("SYN c{n} = c{next};\n"));
    assert_refused(&format!("{synonyms} SYN c0 = 1;"), "more than 1000 others");
}

#[test]
fn modes_that_share_their_parts_are_compared_quickly() {
    let family = |name: &str| {
        (1..200)
            .map(|n| format!("SYNMODE {name}{n} = STRUCT (a, b REF {name}{});\n", n - 1))
            .collect::<String>()
    };
    let body = format!("SYNMODE t0, u0 = INT; {} {} DCL x t199, y u199; x := y;", family("t"), family("u"));
    assert_eq!(report(&body), "");
}
