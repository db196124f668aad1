//! The library's IR is made from its CHILL text.

use std::fs;

use rc3502_abi::{EventKind, Reason, TextStatus, block, message};
use rc3502_board::disk;
use rc3502_source::{Charset, HostFiles, Session, Source, Style};

const FOLDER: &str = "../runtime/chill";

/// What the library must know of the nucleus, as a module.
fn constants() -> Source {
    let constants = [
        ("block_data", block::DATA),
        ("disk_existing", disk::Mode::Existing as u16),
        ("disk_new", disk::Mode::New as u16),
        ("disk_done", disk::Status::Done as u16),
        ("disk_not_found", disk::Status::NotFound as u16),
        ("text_line", TextStatus::Line as u16),
        ("text_full", TextStatus::Full as u16),
        ("text_end", TextStatus::End as u16),
        ("has_message", rc3502_abi::Activation::Mailbox as u16),
        ("message_top", message::TOP),
        ("reason_ok", Reason::Ok as u16),
        ("reason_name", Reason::Name as u16),
        ("reason_resource", Reason::Resource as u16),
        ("reason_closed", Reason::Closed as u16),
        ("letter_arrived", EventKind::LetterArrived as u16),
        ("data_arrived", EventKind::DataArrived as u16),
        ("data_overrun", EventKind::DataOverrun as u16),
        ("local_connect", EventKind::LocalConnect as u16),
        ("remote_connect", EventKind::RemoteConnect as u16),
        ("data_sent", EventKind::DataSent as u16),
    ];
    let synonyms = constants.map(|(name, value)| format!("SYN {name} = {value};")).join("\n");
    Source::new("abi.ch", format!("abi: MODULE GRANT ALL; {synonyms} END abi;"))
}

/// After a change to the library, to lowering or to the optimiser, `UPDATE_LIBRARY=1` writes the file anew.
#[test]
fn the_library_is_current() {
    let mut paths: Vec<_> = fs::read_dir(FOLDER).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|ending| ending == "ch"));
    paths.sort();
    let files = paths.iter().map(|path| Source::new(path.to_str().unwrap(), fs::read(path).unwrap()));
    let sources: Vec<Source> = files.chain([constants()]).collect();
    let mut session = Session::new(&HostFiles, Charset::Auto);
    let module = rc3502_chill::compile_library(&sources, &mut session);
    assert!(session.diagnostics.is_empty(), "{}", session.diagnostics.render(&session.map, Style::Plain));
    let mut module = module.unwrap();
    rc3502_opt::optimise(&mut module, &mut |pass, module| {
        rc3502_ir::verify(module).unwrap_or_else(|cause| panic!("after {pass}: {cause}"));
    });
    let (text, path) = (rc3502_ir::text::library_text(&module), format!("{FOLDER}/library.ir"));
    if std::env::var_os("UPDATE_LIBRARY").is_some() {
        return fs::write(path, text).unwrap();
    }
    assert!(
        text == fs::read_to_string(path).unwrap(),
        "run `UPDATE_LIBRARY=1 cargo test -p rc3502-chill library`"
    );
}
