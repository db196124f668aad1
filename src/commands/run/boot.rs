//! How one node is booted, by `run` and by the debugger.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rc3502_disk::Folder;
use rc3502_network::{Cycles, Firmware};
use rc3502_scenario::{Address, BareFiles, Placed};

use crate::commands::build::BuildOptions;
use crate::commands::scenario::load::{is_scenario, message};
use crate::failure::Failure;
use crate::{claims, files};

/// The command names its files in an argument called `files`.
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("bare").multiple(true).conflicts_with_all(["files", "arguments", "BuildOptions"]))]
pub struct BootOptions {
    /// Boot this ROM instead of a program: a binary that ends at FFFFF, Intel HEX, or two EPROM halves as EVEN,ODD
    #[arg(long, value_name = "FILE", group = "bare")]
    rom: Option<PathBuf>,
    /// Put a binary or Intel HEX in memory before the start; may be repeated
    #[arg(long, value_name = "FILE[@ADDRESS]", group = "bare")]
    load: Vec<PathBuf>,
    /// Start at this address instead of FFFF:0000
    #[arg(long, value_name = "SEG:OFF", requires = "bare")]
    start: Option<Address>,
    /// Use the board that this JSON file describes: its clock, memory, ports and interrupt levels
    #[arg(long, value_name = "FILE", requires = "bare")]
    board: Option<PathBuf>,
    /// Take labels for the debugger from a listing or a map of NASM's; may be repeated
    #[arg(long, value_name = "FILE[@ADDRESS]", requires = "bare")]
    labels: Vec<PathBuf>,
    /// The next value parameter of the root program
    #[arg(long = "arg", value_name = "VALUE", allow_hyphen_values = true)]
    pub arguments: Vec<String>,
    /// Put the files of this folder on the node's disk; `run` also stores there what the program closes or flushes
    #[arg(long, value_name = "DIR")]
    pub disk: Option<PathBuf>,
    /// Stop at this simulated time, such as 250ms or 10s
    #[arg(long, value_name = "TIME")]
    pub until: Option<Cycles>,
    /// The seed of the numbers that `random` gives, or one to use instead of a scenario's [default: 1]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
}

impl BootOptions {
    /// The firmware for the ROM, or for source files or an image with the root's arguments, and the file to name it by.
    pub fn load<'a>(
        &'a self,
        files: &'a [PathBuf],
        options: &BuildOptions,
    ) -> Result<(&'a Path, Firmware), Failure> {
        self.disk.iter().try_for_each(|folder| claims::input_folder(folder))?;
        let path = self
            .rom
            .as_ref()
            .or(self.load.first())
            .or(files.first())
            .ok_or_else(|| Failure::new("there is nothing to run"))?;
        let firmware = if self.is_bare() {
            self.load_bare()?
        } else if is_scenario(path) {
            return Err(Failure::in_file(path, "this is a scenario; `rc3502 scenario` runs it"));
        } else {
            let image = options.load(files)?;
            let block = image.root.encode(&self.arguments)?;
            Firmware::image(Arc::new(image), &block).map_err(|error| Failure::in_file(path, error))?
        };
        let disk = self.disk.as_deref().map(Folder::load).transpose()?.unwrap_or_default();
        Ok((path, firmware.with_disk(disk)))
    }

    /// Whether the node has no nucleus.
    pub fn is_bare(&self) -> bool {
        self.rom.is_some() || !self.load.is_empty()
    }

    fn load_bare(&self) -> Result<Firmware, Failure> {
        let place =
            |text: &PathBuf| Placed::parse(text, "".as_ref()).map_err(|cause| Failure::in_file(text, cause));
        let files = BareFiles {
            rom: self.rom.as_ref().map(place).transpose()?,
            load: self.load.iter().map(place).collect::<Result<_, _>>()?,
            start: self.start.map(|start| start.0),
            board: self.board.clone(),
            labels: self.labels.iter().map(place).collect::<Result<_, _>>()?,
        };
        files.load(&mut |path| files::read(path).map_err(message)).map_err(Failure::new)
    }

    pub fn end(&self) -> Cycles {
        self.until.unwrap_or(Cycles::NEVER)
    }
}
