//! The whole way from text to image.

use rc3502_image::{Image, Origin};
use rc3502_ir::graph::Loops;
use rc3502_ir::{Module, VerifyError};
use rc3502_source::{Diagnostic, SourceMap, Span};

use crate::analysis::{self, Analysis};
use crate::{Compilation, Options, Report, Source, listing};

/// The parser and the checker recurse as deep as the text nests. This is ample for
/// `rc3502_rtp::syntax::MAX_NESTING` levels; pages that are never touched cost nothing.
const STACK_BYTES: usize = 128 << 20;

/// Instructions and blocks, as the front end makes them. So many are far more than a node has room for, and
/// finding that out by compiling them takes a gigabyte.
const MAX_OPERATIONS: usize = 1_000_000;

/// Much of the work on a block is repeated for each loop around it. The parser's limit on nesting does not see
/// the loops that are made with `GOTO`.
const MAX_LOOP_DEPTH: u32 = 250;

/// Sees the IR after each pass, with the pass's name.
type Observer<'a> = &'a mut (dyn FnMut(&str, &Module) + Send);

/// Compiles each source as a unit, and links them with the nucleus.
pub fn compile(sources: &[Source], options: &Options) -> Compilation {
    compile_observed(sources, options, &mut |_, _| {})
}

/// [`compile`], showing `observer` the IR as the front end and each pass leave it.
pub fn compile_observed(sources: &[Source], options: &Options, observer: Observer) -> Compilation {
    on_large_stack(|| {
        let Analysis { module, mut report, plans } = analysis::analyse(sources, options);
        let image = module.and_then(|module| {
            generate(module, options, observer)
                .map_err(|failure| {
                    report.diagnostics.push(failure.explain(&report.map, sources));
                })
                .ok()
        });
        let listing = options.listing.then(|| listing::write(&report, &plans, image.as_ref()));
        Compilation { image, report, listing }
    })
}

/// The IR as the front end makes it.
pub fn lower(sources: &[Source], options: &Options) -> Result<Module, Report> {
    let Analysis { module, report, .. } = on_large_stack(|| analysis::analyse(sources, options));
    module.ok_or(report)
}

fn generate(mut module: Module, options: &Options, observer: Observer) -> Result<Image, Failure> {
    let mut verdict = Ok(());
    let mut after_pass = |pass: &str, module: &Module| {
        observer(pass, module);
        if options.verify && verdict.is_ok() {
            verdict = rc3502_ir::verify(module)
                .map_err(|cause| Failure::Malformed { pass: pass.to_owned(), cause });
        }
    };
    after_pass("front", &module);
    check_limits(&module)?;
    if options.optimise {
        rc3502_opt::optimise(&mut module, &mut after_pass);
    }
    verdict?;
    rc3502_link::link(&module, &rc3502_link::Options { optimise: options.optimise })
        .map_err(Failure::DoesNotFit)
}

fn check_limits(module: &Module) -> Result<(), Failure> {
    let mut operations = 0;
    for function in &module.functions {
        operations += function.blocks.iter().map(|block| block.instructions.len() + 1).sum::<usize>();
        if operations > MAX_OPERATIONS {
            return Err(Failure::TooMuchCode(function.origin));
        }
        if let Some(header) = Loops::first_within(function, MAX_LOOP_DEPTH) {
            let origin = function.block(header).origin;
            return Err(Failure::LoopsTooDeep(if origin.line == 0 { function.origin } else { origin }));
        }
    }
    Ok(())
}

/// Why a correct program gives no image.
enum Failure {
    Malformed { pass: String, cause: VerifyError },
    TooMuchCode(Origin),
    LoopsTooDeep(Origin),
    DoesNotFit(rc3502_link::Error),
}

impl Failure {
    fn explain(self, map: &SourceMap, sources: &[Source]) -> Diagnostic {
        let (message, origin) = match self {
            Failure::Malformed { pass, cause } => {
                (format!("defect in rc3502: the IR is malformed after `{pass}`: {cause}"), None)
            }
            Failure::TooMuchCode(origin) => (
                format!(
                    "with this block the build has more than {MAX_OPERATIONS} operations, too many for a node"
                ),
                Some(origin).filter(|origin| origin.line != 0),
            ),
            Failure::LoopsTooDeep(origin) => (
                format!("loops nest more than {MAX_LOOP_DEPTH} deep here, counting those made with `GOTO`"),
                Some(origin),
            ),
            Failure::DoesNotFit(error) => (error.to_string(), error.origin()),
        };
        match origin.and_then(|origin| Some((map.files().nth(origin.file.index())?.1, origin.line))) {
            Some((file, line)) => Diagnostic::error(file.line_span(line), message),
            None => Diagnostic::error(Span::NONE, message)
                .note(format!("while building {}", analysis::names_of(sources))),
        }
    }
}

fn on_large_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().name("compiler".into()).stack_size(STACK_BYTES);
        let running = thread.spawn_scoped(scope, work).expect("the system starts the compiler's thread");
        running.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A text with so many operations would take seconds to read.
    #[test]
    fn far_too_much_code_is_refused_before_it_is_optimised() {
        let options = Options::default();
        let mut module = lower(&[Source::new("p.rtp", "PROGRAM p; BEGIN writeln END.")], &options).unwrap();
        let code = &mut module.functions.last_mut().unwrap().blocks[0].instructions;
        code.resize(MAX_OPERATIONS, code[0].clone());
        let outcome = generate(module, &options, &mut |pass, _| assert_eq!(pass, "front"));
        assert!(matches!(outcome, Err(Failure::TooMuchCode(_))));
    }
}
