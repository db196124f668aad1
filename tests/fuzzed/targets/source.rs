//! Source text, through the whole compiler.

use rc3502_driver::{Options, Source, Style, compile};
use rc3502_image::Image;

/// The text chooses its dialect with `$DIALECT`; its length chooses the options. Returns whether it compiles.
pub fn source(input: &[u8]) -> bool {
    let options = Options {
        optimise: input.len() % 8 != 1,
        listing: input.len() % 8 == 2,
        verify: true,
        ..Options::default()
    };
    let compilation = compile(&[Source::new("input.rtp", input)], &options);
    let report = compilation.report.render(Style::Plain);
    assert!(!report.contains("error: defect in rc3502"), "{report}");
    let Some(image) = compilation.image else {
        assert!(!report.is_empty(), "a refusal has a reason");
        return false;
    };
    if options.listing {
        assert!(Image::from_bytes(&image.to_bytes()) == Ok(image), "what is built can be read");
    }
    true
}
