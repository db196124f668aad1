//! Files as people have them give the same image as clean ones.

use rc3502_driver::{Charset, FrontOptions, Language, Options, Source, compile};

use crate::{build, errors};

const CLEAN: &str =
    "PROGRAM søg;\n-- på dansk\nVAR tæller: integer := 1;\nBEGIN\n  writeln(\"blåbær\", TÆLLER)\nEND.\n";

fn machine_code(bytes: impl Into<Vec<u8>>, charset: Charset) -> Vec<u8> {
    build(
        bytes,
        &Options { front: FrontOptions { charset, ..FrontOptions::default() }, ..Options::default() },
    )
    .into_result()
    .unwrap()
    .bytes
}

fn in_iso_646(text: &str) -> String {
    text.replace('Æ', "[").replace('æ', "{").replace('ø', "|").replace('å', "}")
}

#[test]
fn editors_and_archives_change_nothing() {
    let even_parity = |byte: u8| byte | (byte.count_ones() as u8 & 1) << 7;
    let tape = format!("\0\0\0\0{}\x19\0\0\0", in_iso_646(CLEAN).replace('\n', "\r\n"));
    let expected = machine_code(CLEAN, Charset::Auto);
    for bytes in [
        format!("\u{feff}{CLEAN}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        CLEAN.chars().map(|character| character as u8).collect(),
        CLEAN.replace("  ", "\t").replace("BEGIN", "\x0cBEGIN").replace('\n', "\r").trim_end().into(),
        CLEAN.replace("VAR ", "VAR\u{a0}").into_bytes(),
        tape.bytes().map(even_parity).collect::<Vec<u8>>(),
    ] {
        assert!(machine_code(bytes.clone(), Charset::Auto) == expected, "{bytes:02x?}");
    }
}

#[test]
fn the_charset_decides_what_only_strings_show() {
    let program = "PROGRAM p; BEGIN writeln(\"blå\") END.";
    let expected = machine_code(program, Charset::Auto);
    assert!(machine_code(in_iso_646(program), Charset::Danish) == expected);
    assert!(machine_code(in_iso_646(program), Charset::Auto) != expected);
}

#[test]
fn an_error_tells_of_a_guessed_charset() {
    assert!(errors("PROGRAM p; BEGIN k|b END.").contains("`--charset ascii`"));
}

#[test]
fn the_extension_chooses_the_dialect_in_any_case() {
    let sources = [Source::new("OLD.P80", "PROCESS p; BEGIN END.")];
    assert!(compile(&sources, &Options::default()).image.is_some());
}

#[test]
fn what_holds_no_program_is_refused_by_name() {
    assert!(errors(&b"\x01\x02\x03\x04\x05"[..]).contains("test.rtp: this is a binary file"));
    for empty in ["", "-- only a comment"] {
        assert!(errors(empty).contains("test.rtp"), "{}", errors(empty));
    }
}

#[test]
fn correct_real_time_pascal_stays_that_under_a_newer_ending() {
    for (name, flag) in [("OLD.PAS", "`--dialect ms-pascal`"), ("old.ch", "`--dialect chill`")] {
        let sources = [Source::new(name, CLEAN)];
        let compilation = compile(&sources, &Options::default());
        assert!(
            compilation.image.is_some() && compilation.report.to_string().contains(flag),
            "{}",
            compilation.report
        );
        let front = FrontOptions { language: Some(Language::Rtp), ..FrontOptions::default() };
        assert!(compile(&sources, &Options { front, ..Options::default() }).report.is_empty());
    }
}

#[test]
fn a_file_in_the_wrong_language_gets_one_error_that_names_the_right_one() {
    let microsoft = "PROGRAM p; VAR a: ARRAY [1..2] OF WORD; BEGIN { none } a[1] := 16#FF END.";
    let options = |language| Options {
        front: FrontOptions { language, ..FrontOptions::default() },
        ..Options::default()
    };
    for (name, text, language, flag) in [
        ("p.rtp", microsoft, None, "`--dialect ms-pascal`"),
        (
            "p.pas",
            "PROGRAM p; VAR m: mailbox; BEGIN LOOP writeln(open(m)) ENDLOOP END.",
            Some(Language::MsPascal),
            "`--dialect rtp`",
        ),
        (
            "p.pas",
            "PROCESS p; VAR s: semaphore; BEGIN END.",
            Some(Language::MsPascal),
            "`--dialect pascal80`",
        ),
    ] {
        let report = compile(&[Source::new(name, text)], &options(language)).report;
        assert!(report.diagnostics.error_count() == 1 && report.to_string().contains(flag), "{report}");
    }
}
