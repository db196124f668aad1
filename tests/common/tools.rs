//! Outside programs that tests use as independent peers.

use std::io::Write;

/// Whether a program is on the path. If it is not, CI fails, and elsewhere the test says that it is skipped.
pub fn is_installed(program: &str) -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    if std::env::split_paths(&path).any(|folder| folder.join(program).is_file()) {
        return true;
    }
    assert!(std::env::var_os("CI").is_none(), "CI needs `{program}`");
    let thread = std::thread::current();
    let notice = format!("SKIPPED {}: `{program}` is not installed\n", thread.name().unwrap_or("a test"));
    // The harness hides what `eprintln!` prints in a test that passes, but not this.
    std::io::stderr().write_all(notice.as_bytes()).expect("stderr can be written");
    false
}
