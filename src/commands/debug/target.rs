//! What `debug` and `dap` debug.

use std::path::{Path, PathBuf};

use rc3502_debugger::Debugger;
use rc3502_debugger::dap::Launched;
use rc3502_network::{Cycles, Line, NodeId};
use rc3502_scenario::{MAX_RANDOM_FAULTS, Run, Scenario};

use crate::commands::build::BuildOptions;
use crate::commands::run::{self, BootOptions};
use crate::commands::scenario::load;
use crate::failure::Failure;
use crate::files;

#[derive(clap::Args)]
pub struct Target {
    /// Source files, an image, a scenario or a folder with one. Sources are built with -O0 unless -O1 is given
    #[arg(value_name = "TARGET", required_unless_present = "bare")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    boot: BootOptions,
    /// Start at this simulated time
    #[arg(long, value_name = "TIME")]
    at: Option<Cycles>,
    /// Type this file on the console of the first node
    #[arg(long, value_name = "FILE")]
    input: Option<PathBuf>,
    /// Add a scenario's random crashes, as `rc3502 scenario` does
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=i64::from(MAX_RANDOM_FAULTS)))]
    crashes: Option<u32>,
    /// Add its random partitions
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=i64::from(MAX_RANDOM_FAULTS)))]
    partitions: Option<u32>,
    #[command(flatten)]
    options: BuildOptions,
}

impl Target {
    pub fn start(&self) -> Result<Launched, Failure> {
        let path = match &self.files[..] {
            [folder] if folder.is_dir() => Some(only_scenario(folder)?),
            [path] if load::is_scenario(path) => Some(path.clone()),
            _ => None,
        };
        let mut run = Run::new(&path.as_deref().map_or_else(|| self.program(), |path| self.scenario(path))?);
        if let Some(path) = &self.input {
            let bytes = files::read(path)?;
            let set = run.network().node(NodeId(0)).image().map(|image| image.character_set());
            let bytes = run::narrowed(&bytes, set);
            let network = run.network_mut();
            network.pipe_input(NodeId(0), Line::Console);
            network.type_text(NodeId(0), Line::Console, &bytes);
            network.end_input(NodeId(0), Line::Console);
        }
        Ok(Launched { debugger: Debugger::new(run), is_program: path.is_none(), at: self.at })
    }

    fn scenario(&self, path: &Path) -> Result<Scenario, Failure> {
        if !self.boot.arguments.is_empty() || self.boot.until.is_some() || self.boot.disk.is_some() {
            return Err(Failure::in_file(path, "a scenario has its own `args`, `until` and `disk`"));
        }
        if let Some(option) = (BuildOptions { set: Vec::new(), ..self.options.clone() }).option_for_sources()
        {
            let complaint = format!("a scenario has its own compiler options, so {option} does not apply");
            return Err(Failure::in_file(path, complaint));
        }
        let mut library =
            load::library(self.options.optimisation != Some(0)).with_switches(&self.options.set);
        let scenario = load::scenario(&mut library, path)?;
        load::check_switches(&library)?;
        let scenario = scenario.with_chaos(self.crashes, self.partitions);
        Ok(scenario.with_seed(self.boot.seed.unwrap_or(scenario.seed()))?)
    }

    fn program(&self) -> Result<Scenario, Failure> {
        if self.crashes.is_some() || self.partitions.is_some() {
            return Err(Failure::new("--crashes and --partitions are for a scenario"));
        }
        let options =
            BuildOptions { optimisation: self.options.optimisation.or(Some(0)), ..self.options.clone() };
        let (path, firmware) = self.boot.load(&self.files, &options)?;
        let scenario = Scenario::single(path, "node", firmware, self.boot.end());
        Ok(scenario.with_seed(self.boot.seed.unwrap_or(scenario.seed()))?)
    }
}

fn only_scenario(folder: &Path) -> Result<PathBuf, Failure> {
    match &load::find(&[folder.to_owned()])?[..] {
        [only] => Ok(only.clone()),
        several => {
            let (count, first) = (several.len(), several[0].display());
            Err(Failure::in_file(
                folder,
                format!("this folder holds {count} scenarios; name one, such as {first}"),
            ))
        }
    }
}
