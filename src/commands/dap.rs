//! `rc3502 dap`.

use std::ffi::OsString;

use clap::Parser;
use rc3502_debugger::dap::{self, Launch, Launched};
use serde_json::Value;

use super::debug::Target;
use crate::failure::{Failure, Outcome, Status};
use crate::{files, output};

const EXAMPLES: &str = r#"An editor starts this command, and names what to debug in its launch request:
  {"program": "hello.rtp", "args": [3, "hub"], "stopOnEntry": true}
  {"program": "ring.json", "options": ["--seed", "17"], "stopAtEnd": true}
`options` are those of `rc3502 debug`."#;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {}

#[derive(Parser)]
#[command(name = "options", no_binary_name = true, disable_help_flag = true)]
struct Options {
    #[command(flatten)]
    target: Target,
}

pub fn run(_: Args) -> Outcome {
    let mut launcher = |launch: &Launch| {
        start(launch).map_err(|(Failure::Message(text) | Failure::Rendered(text))| {
            anstream::adapter::strip_str(&text).to_string()
        })
    };
    if let Err(error) = dap::serve(std::io::stdin(), &mut std::io::stdout().lock(), &mut launcher) {
        output::stdout_failed(&error);
    }
    Ok(Status::Done)
}

fn start(launch: &Launch) -> Result<Launched, Failure> {
    if let Some(folder) = &launch.cwd {
        std::env::set_current_dir(folder).map_err(|error| Failure::in_file(folder, files::cause(&error)))?;
    }
    let argument =
        |value: &Value| format!("--arg={}", value.as_str().map_or_else(|| value.to_string(), str::to_owned));
    let words = launch.options.iter().cloned().chain(launch.args.iter().map(argument)).map(OsString::from);
    let is_rom = launch
        .program
        .extension()
        .is_some_and(|extension| ["bin", "rom", "hex"].iter().any(|known| extension == *known));
    let program = is_rom.then(|| "--rom".into()).into_iter().chain([launch.program.clone().into()]);
    Options::try_parse_from(program.chain(words))?.target.start()
}
