//! What each node of a scenario boots with. Its arguments may depend on the seed.

use std::sync::Arc;

use rc3502_disk::Files;
use rc3502_image::Image;
use rc3502_network::{Firmware, NodeSetup};
use rustc_hash::FxHashMap;

use crate::error::Mistake;
use crate::file::{Argument, NodeGroup};
use crate::plan::Directory;

const SEED: &str = "$seed";

/// What the files that a group of nodes names have given.
pub(crate) struct Role {
    pub software: Software,
    pub disk: Files,
}

pub(crate) enum Software {
    Image(Arc<Image>),
    /// It has no nucleus, and takes no arguments.
    Bare(Firmware),
}

pub(crate) fn depends_on_seed(groups: &[NodeGroup]) -> bool {
    let mut arguments = groups.iter().flat_map(|group| &group.args);
    arguments.any(|argument| matches!(argument, Argument::Text(text) if text.contains(SEED)))
}

/// `roles` has an entry for each of `groups`.
pub(crate) fn nodes(
    groups: &[NodeGroup],
    roles: &[Role],
    directory: &Directory,
    seed: u64,
) -> Result<Arc<[NodeSetup]>, Mistake> {
    let mut nodes = Vec::new();
    let mut regions = FxHashMap::default();
    for (number, (group, role)) in groups.iter().zip(roles).enumerate() {
        let next_region = regions.len() as u16;
        let region = *regions.entry(&group.region).or_insert(next_region);
        let mut last: Option<(Vec<String>, Firmware)> = None;
        for index in 0..group.count.unwrap_or(1) {
            let name = directory.names[nodes.len()].to_string();
            let texts: Vec<String> =
                group.args.iter().map(|it| spell(it, group, index, &name, seed)).collect();
            let firmware = match last.filter(|(earlier, _)| *earlier == texts) {
                Some((_, firmware)) => firmware,
                None => role.firmware(&texts).map_err(|cause| {
                    Mistake::new(format!("/nodes/{number}/args"), format!("node `{name}`: {cause}"))
                })?,
            };
            last = Some((texts, firmware.clone()));
            nodes.push(NodeSetup { name, region, firmware });
        }
    }
    Ok(nodes.into())
}

impl Role {
    fn firmware(&self, arguments: &[String]) -> Result<Firmware, String> {
        let firmware = match &self.software {
            Software::Image(image) => {
                let block = image.root.encode(arguments).map_err(|error| error.to_string())?;
                Firmware::image(image.clone(), &block).map_err(|error| error.to_string())?
            }
            Software::Bare(firmware) => firmware.clone(),
        };
        Ok(firmware.with_disk(self.disk.clone()))
    }
}

fn spell(argument: &Argument, group: &NodeGroup, index: u64, name: &str, seed: u64) -> String {
    match argument {
        Argument::Boolean(value) => value.to_string(),
        Argument::Number(number) => number.to_string(),
        Argument::Text(text) => text
            .replace("$index", &index.to_string())
            .replace("$count", &group.count.unwrap_or(1).to_string())
            .replace(SEED, &seed.to_string())
            .replace("$name", name),
    }
}
