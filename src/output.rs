//! Printing. Colour reaches only a terminal that wants it, and a closed pipe ends the command quietly.

use std::fmt::{Arguments, Display};
use std::io::{ErrorKind, Write};

pub use rc3502_text::printable_lines as printable;

use crate::failure::Status;

/// `print!` for commands.
macro_rules! out {
    ($($argument:tt)*) => { $crate::output::to_stdout(format_args!($($argument)*)) };
}

/// `println!` for commands.
macro_rules! outln {
    () => { $crate::output::out!("\n") };
    ($($argument:tt)*) => { $crate::output::out!("{}\n", format_args!($($argument)*)) };
}

/// `eprintln!` for commands.
macro_rules! errln {
    ($($argument:tt)*) => { $crate::output::to_stderr(format_args!("{}\n", format_args!($($argument)*))) };
}

pub(crate) use {errln, out, outln};

pub fn to_stdout(text: Arguments<'_>) {
    let mut stdout = anstream::stdout().lock();
    if let Err(error) = stdout.write_all(text.to_string().as_bytes()).and_then(|()| stdout.flush()) {
        stdout_failed(&error);
    }
}

pub fn to_stderr(text: Arguments<'_>) {
    // With stderr gone there is nobody left to tell.
    let _ = anstream::stderr().lock().write_all(text.to_string().as_bytes());
}

/// Ends the command because its output cannot be written.
pub fn stdout_failed(error: &std::io::Error) -> ! {
    if error.kind() == ErrorKind::BrokenPipe {
        std::process::exit(Status::Done as i32);
    }
    errln!("{}: cannot write the output: {error}", red("error"));
    std::process::exit(Status::BadInput as i32)
}

pub fn red(text: impl Display) -> String {
    format!("\x1b[1;31m{text}\x1b[0m")
}

pub fn green(text: impl Display) -> String {
    format!("\x1b[1;32m{text}\x1b[0m")
}
