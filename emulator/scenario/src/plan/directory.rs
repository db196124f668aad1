//! The names of a scenario's nodes and groups.

use std::ops::Range;
use std::sync::Arc;

use rc3502_network::NodeId;
use rc3502_trace::{Name, grouped, unknown_name};
use rustc_hash::FxHashMap;

use crate::error::Mistake;
use crate::file::NodeGroup;
use crate::limits::{MAX_NAME_LENGTH, MAX_NODES};

/// Some nodes, in order and each once.
pub type Nodes = Arc<[NodeId]>;

const EVERY_NODE: &str = "*";

#[derive(Default)]
pub(crate) struct Directory {
    pub names: Vec<Name>,
    /// The nodes that each name of a node or group stands for.
    ranges: FxHashMap<Name, Range<u16>>,
    groups: Vec<Name>,
}

impl Directory {
    pub fn new(groups: &[NodeGroup]) -> Result<Directory, Mistake> {
        if groups.is_empty() {
            return Err(Mistake::new("/nodes", "a scenario needs at least one node"));
        }
        let mut directory = Directory::default();
        let mut group_ranges = Vec::new();
        for (number, group) in groups.iter().enumerate() {
            let mistake =
                |key: &str, message: String| Mistake::new(format!("/nodes/{number}/{key}"), message);
            check_name(&group.name).map_err(|message| mistake("name", message))?;
            let (first, count) = (directory.names.len(), group.count.unwrap_or(1));
            if count == 0 {
                return Err(mistake("count", "`count` is at least 1".to_owned()));
            }
            if count > (MAX_NODES - first) as u64 {
                return Err(mistake(
                    "count",
                    format!("a scenario has at most {} nodes", grouped(MAX_NODES as u64)),
                ));
            }
            for index in 0..count {
                let number = group.count.map(|_| index.to_string()).unwrap_or_default();
                let (name, node) =
                    (Name::from(format!("{}{number}", group.name)), directory.names.len() as u16);
                if directory.ranges.insert(name.clone(), node..node + 1).is_some() {
                    return Err(mistake("name", format!("there is already a node called `{name}`")));
                }
                directory.names.push(name);
            }
            if group.count.is_some() {
                group_ranges
                    .push((Name::from(group.name.as_str()), first as u16..directory.names.len() as u16));
            }
        }
        // Where a node and a group share a name, it means the node.
        for (name, range) in group_ranges {
            directory.groups.push(name.clone());
            directory.ranges.entry(name).or_insert(range);
        }
        Ok(directory)
    }

    pub fn of_one(name: &str) -> Directory {
        Directory {
            names: vec![name.into()],
            ranges: [(name.into(), 0..1)].into_iter().collect(),
            groups: Vec::new(),
        }
    }

    /// The nodes that a name stands for.
    pub fn find(&self, name: &str) -> Result<Range<u16>, String> {
        match self.ranges.get(name) {
            Some(range) => Ok(range.clone()),
            None if name == EVERY_NODE => Ok(0..self.names.len() as u16),
            None => {
                Err(unknown_name("node", name, self.names.iter().chain(&self.groups).map(|name| &**name)))
            }
        }
    }
}

fn check_name(name: &str) -> Result<(), String> {
    let is_odd = |character: char| character.is_control() || matches!(character, '*' | ',');
    if name.trim().is_empty() || name.chars().count() > MAX_NAME_LENGTH {
        Err(format!("a node's name has 1 to {MAX_NAME_LENGTH} characters"))
    } else if let Some(character) = name.chars().find(|&character| is_odd(character)) {
        Err(format!("a node's name cannot hold {character:?}"))
    } else {
        Ok(())
    }
}
