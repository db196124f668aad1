//! The library's IR is made from its Pascal text.

use rc3502_source::{Charset, HostFiles, Session, Source, Style};

const FOLDER: &str = "../runtime/ms-pascal";

/// After a change to the library, to lowering or to the optimiser, `UPDATE_LIBRARY=1` writes the file anew.
#[test]
fn the_library_is_current() {
    let mut paths: Vec<_> = std::fs::read_dir(FOLDER).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|ending| ending == "pas"));
    paths.sort();
    let sources: Vec<_> =
        paths.iter().map(|path| Source::new(path.to_str().unwrap(), std::fs::read(path).unwrap())).collect();
    let mut session = Session::new(&HostFiles, Charset::Auto);
    let module = rc3502_ms_pascal::compile_library(&sources, &mut session);
    assert!(session.diagnostics.is_empty(), "{}", session.diagnostics.render(&session.map, Style::Plain));
    let mut module = module.unwrap();
    rc3502_opt::optimise(&mut module, &mut |pass, module| {
        rc3502_ir::verify(module).unwrap_or_else(|cause| panic!("after {pass}: {cause}"));
    });
    let (text, path) = (rc3502_ir::text::library_text(&module), format!("{FOLDER}/library.ir"));
    assert!(!text.contains("@service_"), "the library names a service that the nucleus does not have");
    if std::env::var_os("UPDATE_LIBRARY").is_some() {
        return std::fs::write(path, text).unwrap();
    }
    assert!(
        text == std::fs::read_to_string(path).unwrap(),
        "run `UPDATE_LIBRARY=1 cargo test -p rc3502-ms-pascal library`"
    );
}
