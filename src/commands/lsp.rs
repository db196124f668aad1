//! `rc3502 lsp`.

use std::path::Path;

use rc3502_driver::Language;
use rc3502_lsp::Build;

use super::scenario::load;
use crate::failure::{Failure, Outcome, Status};

#[derive(clap::Args)]
#[command(after_help = "An editor starts this command. docs/editors.md has set-ups for VS Code and Neovim.")]
pub struct Args {
    /// Accepted because editors pass it; there is no other transport
    #[arg(long)]
    stdio: bool,
}

pub fn run(_: Args) -> Outcome {
    let is_orderly =
        rc3502_lsp::serve(builds).map_err(|error| Failure::new(format!("the editor's message: {error}")))?;
    Ok(if is_orderly { Status::Done } else { Status::Failed })
}

fn builds(scenario: &Path) -> Vec<Build> {
    let build = |build: rc3502_scenario::Build| Build {
        language: build.dialect.as_deref().and_then(Language::named),
        charset: build.charset.and_then(|name| name.parse().ok()).unwrap_or_default(),
        switches: build.switches.into_iter().collect(),
        sources: build.sources,
        contexts: build.contexts,
    };
    let text = load::json_text(scenario).unwrap_or_default();
    rc3502_scenario::builds(scenario, &text).into_iter().map(build).collect()
}
