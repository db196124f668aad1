//! The front end alone, with the IR's interpreter as the machine. The rules of the languages are
//! tested by the conformance programs of the root package.

mod debug_information;
mod diagnostics;
mod layout;
mod limits;

use rc3502_ir::Module;
use rc3502_ir::interpret::{self, End};
use rc3502_source::{Charset, NoFiles, Options, Session, Source, Style};

/// The parser and the checker recurse as deep as the text nests.
const STACK_BYTES: usize = 256 << 20;

/// The verified module of some units, or their diagnostics.
fn compile(sources: &[&str]) -> Result<Module, String> {
    let work = || {
        let sources: Vec<_> = (1..)
            .zip(sources)
            .map(|(number, text)| Source::new(format!("unit{number}.rtp"), *text))
            .collect();
        let mut session = Session::new(&NoFiles, Charset::Auto);
        let module = rc3502_rtp::compile(&sources, &Options::default(), &mut session);
        module.ok_or_else(|| session.diagnostics.render(&session.map, Style::Plain))
    };
    let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
    let module = std::thread::scope(|scope| thread.spawn_scoped(scope, work).unwrap().join().unwrap())?;
    rc3502_ir::verify(&module).unwrap();
    Ok(module)
}

fn module(source: &str) -> Module {
    compile(&[source]).unwrap_or_else(|errors| panic!("{errors}"))
}

fn errors(sources: &[&str]) -> String {
    compile(sources).map(drop).expect_err("the program has errors")
}

fn output(source: &str) -> String {
    let outcome = interpret::run(&module(source), 10_000_000);
    assert_eq!(outcome.end, End::Finished, "{source}");
    outcome.output
}
