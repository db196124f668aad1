//! The `rc3502` command.

mod claims;
mod commands;
mod failure;
mod files;
mod output;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::Cli;
use crate::failure::Status;

fn main() -> ExitCode {
    let status = Cli::parse().command.run().unwrap_or_else(|failure| {
        failure.report();
        Status::BadInput
    });
    ExitCode::from(status as u8)
}
