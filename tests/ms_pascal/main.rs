//! Microsoft Pascal programs, compiled and run by the command.

mod benchmarks;
mod cases;
#[path = "../common/mod.rs"]
mod common;
mod docs;
mod generated;
mod generator;
mod joined;
mod limits;
mod node;
mod sources;
#[path = "../common/tools.rs"]
mod tools;

use std::path::Path;

use common::{Ran, rc3502};

/// Writes the files into a new folder, and runs a command in which `@name` is the path of such a file.
fn with_files<T: AsRef<[u8]>>(files: &[(&str, T)], command: &str, stdin: &str) -> (Ran, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    (in_folder(folder.path(), command, stdin), folder)
}

fn in_folder(folder: &Path, command: &str, stdin: &str) -> Ran {
    let word = |word: &str| {
        word.strip_prefix('@').map_or(word.to_owned(), |name| folder.join(name).display().to_string())
    };
    let words: Vec<String> = command.split(' ').map(word).collect();
    rc3502(&words.iter().map(String::as_str).collect::<Vec<_>>(), stdin)
}

/// Runs one program with further options.
fn run(text: &str, options: &str, stdin: &str) -> Ran {
    with_files(
        &[("main.pas", text)],
        format!("run @main.pas --dialect ms-pascal {options}").trim_end(),
        stdin,
    )
    .0
}
