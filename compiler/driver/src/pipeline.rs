//! The whole way from text to image.

use std::path::Path;

use rc3502_image::Image;
use rc3502_ir::Module;
use rc3502_source::Survey;

use crate::failure::Failure;
use crate::front::{self, Translation};
use crate::{Compilation, Options, Report, Source, limits, listing};

/// The parser and the checker recurse as deep as the text nests. This is ample for
/// the 1,000 levels that front ends allow; pages that are never touched cost nothing.
const STACK_BYTES: usize = 128 << 20;

/// Sees the IR after each pass, with the pass's name.
type Observer<'a> = &'a mut (dyn FnMut(&str, &Module) + Send);

/// Compiles each source as a unit, and links them with the nucleus.
pub fn compile(sources: &[Source], options: &Options) -> Compilation {
    compile_observed(sources, options, &mut |_, _| {})
}

/// [`compile`], showing `observer` the IR as the front end and each pass leave it.
pub fn compile_observed(sources: &[Source], options: &Options, observer: Observer) -> Compilation {
    on_large_stack(|| {
        let Translation { modules, mut session } = front::translate(sources, options);
        let image = modules.and_then(|modules| {
            let image = generate(modules, options, observer);
            image.map_err(|failure| session.diagnostics.extend(failure.explain(&session.map))).ok()
        });
        let listing = options.listing.then(|| listing::write(&session, image.as_ref()));
        Compilation { image, report: Report::of(session, sources), listing }
    })
}

/// The IR as the front ends make it, joined.
pub fn lower(sources: &[Source], options: &Options) -> Result<Module, Report> {
    let Translation { modules, mut session } = on_large_stack(|| front::translate(sources, options));
    let module = modules.and_then(|modules| {
        join(modules, options)
            .map_err(|failure| session.diagnostics.extend(failure.explain(&session.map)))
            .ok()
    });
    module.ok_or_else(|| Report::of(session, sources))
}

/// For editors: the front ends' errors, and what the names mean. The sources need not make a whole program.
pub fn survey(sources: &[Source], options: &Options) -> (Report, Survey) {
    let (session, survey) = on_large_stack(|| front::survey(sources, options));
    (Report::of(session, sources), survey)
}

fn generate(modules: Vec<Module>, options: &Options, observer: Observer) -> Result<Image, Failure> {
    let mut module = join(modules, options)?;
    let mut verdict = Ok(());
    let mut after_pass = |pass: &str, module: &Module| {
        observer(pass, module);
        if options.verify && verdict.is_ok() {
            verdict = rc3502_ir::verify(module)
                .map_err(|cause| Failure::Malformed { pass: pass.to_owned(), cause });
        }
    };
    after_pass("front", &module);
    limits::check(&module).map_err(Failure::TooLarge)?;
    if options.optimise {
        rc3502_opt::optimise(&mut module, &mut after_pass);
    }
    verdict?;
    rc3502_link::link(&module, &rc3502_link::Options { optimise: options.optimise })
        .map_err(Failure::DoesNotFit)
}

fn join(mut modules: Vec<Module>, options: &Options) -> Result<Module, Failure> {
    if let Some(main) = options.front.main.as_ref().filter(|_| modules.len() > 1) {
        let is_main = |module: &Module| {
            module.programs.get(module.root.index()).is_some_and(|root| root.name == main.to_lowercase())
        };
        let holder =
            modules.iter().position(is_main).ok_or_else(|| Failure::NoProgram(Some(main.clone())))?;
        // Files keep their numbers, since each module lists those of all before it.
        modules[..=holder].rotate_right(1);
    }
    let mut module = rc3502_ir::join(modules, rc3502_link::library()).map_err(Failure::Unjoinable)?;
    if module.programs.is_empty() {
        return Err(Failure::NoProgram(None));
    }
    for file in module.source.files.iter_mut().filter(|_| options.bare_names) {
        file.path = Some(file.name.clone().into());
        file.name = Path::new(&file.name).file_name().unwrap_or_default().display().to_string();
    }
    Ok(module)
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
        code.resize(limits::MAX_OPERATIONS, code[0].clone());
        let outcome = generate(vec![module], &options, &mut |pass, _| assert_eq!(pass, "front"));
        assert!(matches!(outcome, Err(Failure::TooLarge(limits::Excess::Code(_)))));
    }
}
