//! Tests of the compiler as a whole that need no node.

mod files;
mod limits;
mod listing;

use rc3502_driver::{Compilation, Options, Source, compile};

fn build(bytes: impl Into<Vec<u8>>, options: &Options) -> Compilation {
    compile(&[Source::new("test.rtp", bytes)], &Options { verify: true, ..options.clone() })
}

/// The diagnostics of a build that must fail.
fn errors(bytes: impl Into<Vec<u8>>) -> String {
    build(bytes, &Options::default()).into_result().map(drop).unwrap_err().to_string()
}
