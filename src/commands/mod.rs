//! The command line, and a module for each command.

mod build;
mod completions;
mod cpu;
mod dap;
mod debug;
mod inspect;
mod lsp;
mod new;
mod run;
mod scenario;
mod trace;

use clap::{Parser, Subcommand};

use crate::failure::Outcome;

const EXAMPLES: &str = "\
Examples:
  rc3502 new demo                     start a project with two nodes
  rc3502 scenario demo                run its network and check what the nodes print
  rc3502 run hello.rtp                compile a program and boot one node with it
  rc3502 debug hello.rtp              step through it, forwards and backwards

Exit status: 0 done, 1 a fault or a failed expectation, 2 bad input, 3 `run` could not finish.";

/// Compiles Real-Time Pascal and runs it on cycle-exact emulated 8086 network nodes.
#[derive(Parser)]
#[command(name = "rc3502", version, after_help = EXAMPLES, max_term_width = 110)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Write a small two-node project to start from
    New(new::Args),
    /// Compile source files and link them with the nucleus into a node image
    Build(build::Args),
    /// Boot one node, with its console on stdin and stdout
    Run(run::Args),
    /// Run networks of nodes as scenario files describe them
    Scenario(scenario::Args),
    /// Step through a program, an image or a scenario, forwards and backwards
    Debug(debug::Args),
    /// Serve the Debug Adapter Protocol on stdin and stdout
    Dap(dap::Args),
    /// Serve the Language Server Protocol on stdin and stdout
    Lsp(lsp::Args),
    /// Read, compare and draw traces
    Trace(trace::Args),
    /// Show an image's programs, sizes, symbols and code
    Inspect(inspect::Args),
    /// Test and measure the bare 8086
    Cpu(cpu::Args),
    /// Print a shell's completion script
    Completions(completions::Args),
}

impl Command {
    pub fn run(self) -> Outcome {
        match self {
            Command::New(args) => new::run(args),
            Command::Build(args) => build::run(args),
            Command::Run(args) => run::run(args),
            Command::Scenario(args) => scenario::run(args),
            Command::Debug(args) => debug::run(args),
            Command::Dap(args) => dap::run(args),
            Command::Lsp(args) => lsp::run(args),
            Command::Trace(args) => trace::run(args),
            Command::Inspect(args) => inspect::run(args),
            Command::Cpu(args) => cpu::run(args),
            Command::Completions(args) => completions::run(args),
        }
    }
}
