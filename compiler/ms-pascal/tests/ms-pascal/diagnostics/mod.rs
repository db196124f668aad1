//! Each file of this folder marks its lines with `! error: text` and `! warning: text`. The text must be part of
//! what is said about that line, and nothing may be said about any other.

use rc3502_source::{Charset, NoFiles, Options, Session, Severity, Source};

fn mismatches(name: &str, text: &str) -> Vec<String> {
    let mut session = Session::new(&NoFiles, Charset::Auto);
    rc3502_ms_pascal::compile(&[Source::new(name, text)], &Options::default(), &mut session);
    let said_of = |number: u32| -> Vec<String> {
        let diagnostics = session
            .diagnostics
            .iter()
            .filter(|found| session.map.line_of(found.span).map_or(1, |place| place.1) == number);
        let spelt = |found: &rc3502_source::Diagnostic| {
            let severity = if found.severity == Severity::Error { "error" } else { "warning" };
            format!(
                "{severity}: {} | {} | {} | {}",
                found.message,
                found.label,
                found.notes.join(" "),
                found.hints.join(" ")
            )
        };
        diagnostics.map(spelt).collect()
    };
    let mismatch = |(line, number): (&str, u32)| {
        let said = said_of(number);
        let is_right = match line.split_once("! ").and_then(|(_, mark)| mark.split_once(": ")) {
            Some((severity, part)) => {
                said.iter().all(|said| said.starts_with(severity))
                    && said.iter().any(|said| said.contains(part))
            }
            None => said.is_empty(),
        };
        (!is_right).then(|| format!("{name}:{number}: {line}\n    {said:?}"))
    };
    text.lines().zip(1..).filter_map(mismatch).collect()
}

#[test]
fn each_line_gets_what_it_is_marked_with() {
    let files = [
        ("habits.pas", include_str!("habits.pas")),
        ("links.pas", include_str!("links.pas")),
        ("repairs.pas", include_str!("repairs.pas")),
        ("rules.pas", include_str!("rules.pas")),
        ("syntax.pas", include_str!("syntax.pas")),
    ];
    let wrong: Vec<String> = files.iter().flat_map(|(name, text)| mismatches(name, text)).collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
