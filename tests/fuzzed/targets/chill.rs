//! CHILL text, through the whole compiler.

use rc3502_driver::{FrontOptions, Language, Options, Source, Style, compile};

/// The text's length chooses the dialect and the level. Returns whether it compiles.
pub fn chill(input: &[u8]) -> bool {
    let language = Some(if input.len() % 4 == 3 { Language::GnuChill } else { Language::Chill });
    let front = FrontOptions { language, ..FrontOptions::default() };
    let options = Options { front, optimise: input.len() % 8 != 1, verify: true, ..Options::default() };
    let compilation = compile(&[Source::new("input.ch", input)], &options);
    let report = compilation.report.render(Style::Plain);
    assert!(!report.contains("error: defect in rc3502"), "{report}");
    assert!(compilation.image.is_some() || !report.is_empty(), "a refusal has a reason");
    compilation.image.is_some()
}
