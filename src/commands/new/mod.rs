//! `rc3502 new`.

use std::fs;
use std::path::PathBuf;

use crate::failure::{Failure, Outcome, Status};
use crate::files;
use crate::output::{outln, printable};

const FILES: [(&str, &str); 4] = [
    ("client.rtp", include_str!("client.rtp")),
    ("server.rtp", include_str!("server.rtp")),
    ("network.json", include_str!("network.json")),
    ("README.md", include_str!("README.md")),
];

#[derive(clap::Args)]
#[command(after_help = "Example:\n  rc3502 new demo && rc3502 scenario demo")]
pub struct Args {
    /// The folder to write into; it is made if need be, and no file in it is replaced
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub fn run(Args { folder }: Args) -> Outcome {
    if let Some(taken) =
        FILES.iter().map(|(name, _)| folder.join(name)).find(|path| path.symlink_metadata().is_ok())
    {
        return Err(Failure::in_file(&taken, "exists already; nothing was written"));
    }
    fs::create_dir_all(&folder).map_err(|error| files::unwritable(&folder, &error))?;
    for (name, text) in FILES {
        files::write(&folder.join(name), text.as_bytes())?;
    }
    let shown = folder.display().to_string();
    let quote = if shown.contains(' ') { "\"" } else { "" };
    outln!(
        "Wrote a client, a server and their network. Run them with:\n  rc3502 scenario {quote}{}{quote}",
        printable(&shown)
    );
    Ok(Status::Done)
}
