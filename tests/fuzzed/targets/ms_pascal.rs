//! Microsoft Pascal, through the whole compiler.

use rc3502_driver::{FrontOptions, Language, Options, Source, Style, compile};

/// A form feed parts one compiland from the next; the length chooses the options. Returns whether it compiles.
pub fn ms_pascal(input: &[u8]) -> bool {
    let options = Options {
        front: FrontOptions { language: Some(Language::MsPascal), ..FrontOptions::default() },
        optimise: input.len() % 8 != 1,
        listing: input.len() % 8 == 2,
        verify: true,
        ..Options::default()
    };
    let parts = input.splitn(3, |&byte| byte == 0x0C).zip(["main.pas", "second.pas", "third.pas"]);
    let sources: Vec<Source> = parts.map(|(text, name)| Source::new(name, text)).collect();
    let compilation = compile(&sources, &options);
    let report = compilation.report.render(Style::Plain);
    assert!(!report.contains("error: defect in rc3502"), "{report}");
    assert!(compilation.image.is_some() || !report.is_empty(), "a refusal has a reason");
    compilation.image.is_some()
}
