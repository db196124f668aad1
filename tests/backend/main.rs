//! The back end, on IR that no front end would make: the node must do what the IR's interpreter does.
//!
//! ```sh
//! SEEDS=0..20000 cargo test --release --test backend random
//! ```

#[path = "../common/mod.rs"]
mod common;

mod arithmetic;
mod code;
mod debug_information;
mod inspect;
mod languages;
mod linking;
mod random;
mod shrink;

use std::sync::Arc;

use rc3502_driver::Source;
use rc3502_image::Image;
use rc3502_ir::Module;
use rc3502_ir::interpret::{self, End};
use rc3502_link::Options;
use rc3502_network::{Cycles, Firmware, Line, Network, NodeId, Outcome};

const MOST_STEPS: u64 = 5_000_000;

/// Parses IR, joins it with the library, and gives its values the ranges that let the back end pick narrower
/// instructions.
fn module(text: &str) -> Module {
    let module = rc3502_ir::text::parse_module(text).unwrap_or_else(|error| panic!("{error}\n{text}"));
    rc3502_ir::verify(&module).unwrap_or_else(|error| panic!("{error}\n{text}"));
    let mut module = rc3502_ir::join(vec![module], rc3502_link::library()).unwrap();
    rc3502_ir::verify(&module).unwrap_or_else(|error| panic!("{error}\n{text}"));
    assert!(rc3502_opt::run_pass(&mut module, "record-ranges"));
    module
}

fn build(source: &str, optimise: bool) -> Result<Image, String> {
    let options = rc3502_driver::Options { optimise, ..Default::default() };
    rc3502_driver::compile(&[Source::new("t.rtp", source)], &options)
        .into_result()
        .map_err(|report| report.to_string())
}

/// The instructions of all the compiled functions.
fn code(image: &Image) -> String {
    let mut text = String::new();
    for function in &image.debug.functions {
        text += &format!("{}:\n", function.name);
        for line in rc3502_link::disassembly(image, function) {
            text += &format!("  {:04x}  {}\n", line.address.offset, line.text);
        }
    }
    text
}

/// All that an image writes on the console.
fn console(image: Image) -> String {
    let mut network = Network::single(Firmware::image(Arc::new(image), &[]).unwrap());
    let outcome = network.run_until(Cycles::from_millis(60_000));
    let bytes = network.take_output(NodeId(0), Line::Console).into_iter().map(|(_, byte)| char::from(byte));
    let text = bytes.filter(|&letter| letter != '\r').collect::<String>();
    if outcome == Outcome::Quiet { text } else { text + "(it does not finish)" }
}

/// Runs a module on the node and in the interpreter. Returns whether it faults, or how they differ.
fn compare(module: &Module, optimise: bool) -> Result<bool, String> {
    let expected = interpret::run(module, MOST_STEPS);
    let found = console(rc3502_link::link(module, &Options { optimise }).unwrap());
    let agrees = match &expected.end {
        End::Finished => found == expected.output,
        End::Fault { fault, .. } => found.split_once("*** fault ").is_some_and(|(output, report)| {
            output.trim_end() == expected.output.trim_end()
                && report.split(|letter: char| !letter.is_ascii_digit()).next() == Some(&fault.0.to_string())
        }),
        other => return Err(format!("the interpreter ends with {other:?}")),
    };
    if agrees {
        Ok(expected.end != End::Finished)
    } else {
        Err(format!("expected {expected:?}\nfound {found:?}"))
    }
}
