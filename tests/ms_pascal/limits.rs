//! Absurd input is compiled or refused, and never takes the compiler down.

use rc3502_driver::{FrontOptions, Language, Options, Source, Style, lower};

use crate::with_files;

/// What is said of a program. Each part is on a line of its own, since a line ends after 142 characters.
fn report(declarations: &str, body: &str) -> String {
    let text = format!(
        "program p;\nvar i: integer; b: boolean; l: integer4; s: set of char;\n{declarations}\nbegin\n{body}\nend."
    );
    let front = FrontOptions { language: Some(Language::MsPascal), ..FrontOptions::default() };
    let outcome = lower(&[Source::new("p.pas", text)], &Options { front, ..Options::default() });
    outcome.err().map_or(String::new(), |report| report.render(Style::Plain))
}

fn lines(text: &str, count: usize) -> String {
    format!("{text}\n").repeat(count)
}

#[test]
fn nesting_has_one_limit() {
    type Make = fn(usize) -> (String, String);
    let kinds: [Make; 7] = [
        |n| (String::new(), format!("i := {}1{}", lines("(", n), lines(")", n))),
        |n| (String::new(), format!("b := {}b", lines("not", n))),
        |n| (String::new(), format!("{}{}", lines("begin", n), lines("end", n))),
        |n| (String::new(), lines("if b then", n)),
        |n| (format!("var v: {}char\n{};", lines("record f:", n), lines("end", n)), String::new()),
        |n| (format!("{}{}", lines("procedure q;", n), lines("begin end;", n)), String::new()),
        |n| {
            (
                "function f(n: integer): integer; begin f := n end;".into(),
                format!("i := {}1{}", lines("f(", n), lines(")", n)),
            )
        },
    ];
    for make in kinds {
        let ((declarations, body), (deeper, deeper_body)) = (make(990), make(5000));
        assert_eq!(report(&declarations, &body), "");
        let refusal = report(&deeper, &deeper_body);
        assert!(
            refusal.contains("nests more than 1000 levels") && refusal.matches("error:").count() == 1,
            "{refusal}"
        );
    }
}

#[test]
fn chains_are_no_nesting() {
    let chains = [
        ("i := i", "+ i"),
        ("l := i", "div i"),
        ("b := b", "and b"),
        ("s := s", "- s"),
        ("i := ord(p", "^.next"),
    ];
    for (start, link) in chains {
        let declarations = "type link = ^node; node = record next: link end; var p: link;";
        let closer = if start.ends_with('p') { ")" } else { "" };
        let count = if closer.is_empty() { 19_990 } else { 9_990 };
        assert_eq!(report(declarations, &format!("{start}\n{}{closer}", lines(link, count))), "");
        assert!(
            report(declarations, &format!("{start}\n{}{closer}", lines(link, 20_001)))
                .contains("more than 20000 operators")
        );
    }
    assert_eq!(report("", &format!("{}i := 1", lines("if b then i := 2 else", 3000))), "");
    assert_eq!(report("", &format!("if {}b then i := 1", lines("b and then", 19_000))), "");
}

#[test]
fn types_and_constants_cannot_grow_without_bound() {
    let chain: String = (1..1100).map(|n| format!("t{n} = array [1..1] of t{};\n", n - 1)).collect();
    assert!(report(&format!("type t0 = char;\n{chain}"), "").contains("nests more than 1000"));
    let doubling: String = (1..40).map(|n| format!("t{n} = record a, b: t{} end;\n", n - 1)).collect();
    assert!(report(&format!("type t0 = text;\n{doubling}"), "").contains("at most 65536 bytes"));
    let joined: String = (1..40).map(|n| format!("c{n} = c{0} * c{0};\n", n - 1)).collect();
    assert!(report(&format!("const c0 = 'ab';\n{joined}"), "").contains("at most 255 bytes"));
    assert!(
        report("type r = record end; var v: r;", &format!("with {}v do", lines("v,", 300)))
            .contains("more than 250 records")
    );
}

#[test]
fn inclusion_comes_to_an_end() {
    let itself =
        with_files(&[("main.pas", "{$include:'main.pas'}")], "run @main.pas --dialect ms-pascal", "").0;
    assert!(itself.status == 2 && itself.stderr.contains("nest more than 32 deep"), "{itself:?}");

    let mut files: Vec<(String, String)> =
        (0..30).map(|n| (format!("f{n}"), format!("{{$include:'f{}'}}\n", n + 1).repeat(2))).collect();
    files.extend([
        ("f30".into(), String::new()),
        ("main.pas".into(), "{$include:'f0'} program p; begin end.".into()),
    ]);
    let files: Vec<(&str, &String)> = files.iter().map(|(name, text)| (name.as_str(), text)).collect();
    let doubling = with_files(&files, "run @main.pas --dialect ms-pascal", "").0;
    assert!(doubling.status == 2 && doubling.stderr.contains("larger than 64 MiB"), "{doubling:?}");
}
