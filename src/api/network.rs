//! Networks in the public interface.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use rc3502_imc::{LinkSettings, Links};
use rc3502_network::{Cycles, Firmware, Line, NodeId, NodeSetup};

use crate::{Error, Image};

fn cycles(duration: Duration) -> Cycles {
    Cycles::from_secs_f64(duration.as_secs_f64().min(rc3502_board::LONGEST_SECONDS as f64))
}

/// Describes a [`Network`]. Links start as in a scenario: 100 µs, 10 Mbit/s and no faults.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct NetworkBuilder {
    seed: u64,
    links: LinkSettings,
    nodes: Vec<(String, Image, Vec<String>)>,
}

impl NetworkBuilder {
    /// Adds a node, with one argument for each value parameter of the image's root program.
    pub fn node(mut self, name: &str, image: &Image, arguments: &[&str]) -> Self {
        self.nodes.push((
            name.to_owned(),
            image.clone(),
            arguments.iter().map(|&argument| argument.to_owned()).collect(),
        ));
        self
    }

    /// Fixes every random choice of the links.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Sets the time that every frame takes, and the most that is added to it at random.
    pub fn latency(mut self, latency: Duration, jitter: Duration) -> Self {
        (self.links.latency, self.links.jitter) = (cycles(latency), cycles(jitter));
        self
    }

    /// Sets the probability that a frame is lost.
    pub fn loss(mut self, probability: f64) -> Self {
        self.links.loss = probability;
        self
    }

    /// Switches the nodes on, at time 0.
    pub fn build(self) -> Result<Network, Error> {
        if !(0.0..=1.0).contains(&self.links.loss) {
            return Err(Error::new(format!(
                "a loss of {} is not a probability from 0 to 1",
                self.links.loss
            )));
        }
        if self.nodes.len() > NodeId::LIMIT {
            return Err(Error::new(format!("a network has at most {} nodes", NodeId::LIMIT)));
        }
        let mut ids = BTreeMap::new();
        let mut setups = Vec::new();
        for (name, image, arguments) in self.nodes {
            let about_node = |cause: &dyn fmt::Display| Error::new(format!("node `{name}`: {cause}"));
            let block = image.0.root.encode(&arguments).map_err(|cause| about_node(&cause))?;
            let firmware = Firmware::image(image.0, &block).map_err(|cause| about_node(&cause))?;
            if ids.insert(name.clone(), NodeId(setups.len() as u16)).is_some() {
                return Err(about_node(&"another node has this name"));
            }
            setups.push(NodeSetup { name, region: 0, firmware });
        }
        let consoles = vec![String::new(); setups.len()];
        Ok(Network {
            inner: rc3502_network::Network::new(Links::new(self.seed, self.links), setups),
            ids,
            consoles,
        })
    }
}

/// Running nodes. The same calls always give the same clocks, and a clone is a cheap snapshot.
///
/// A method that takes a node's name fails if there is no such node.
#[derive(Clone)]
pub struct Network {
    inner: rc3502_network::Network,
    ids: BTreeMap<String, NodeId>,
    consoles: Vec<String>,
}

impl Network {
    /// Starts to describe a network.
    pub fn builder() -> NetworkBuilder {
        NetworkBuilder::default()
    }

    /// Lets simulated time pass. Time in which the nodes are idle costs almost nothing.
    pub fn run_for(&mut self, duration: Duration) {
        self.inner.advance_to(self.inner.now() + cycles(duration));
        for id in self.inner.take_nodes_that_ran() {
            let (set, console) = (self.character_set(id), &mut self.consoles[id.index()]);
            for (_, byte) in self.inner.take_output(id, Line::Console) {
                if byte == b'\n' && console.ends_with('\r') {
                    console.pop();
                }
                console.push(set.character(byte));
            }
        }
    }

    fn character_set(&self, id: NodeId) -> rc3502_image::CharacterSet {
        self.inner.node(id).image().map(|image| image.character_set()).unwrap_or_default()
    }

    /// The simulated time since the network was built.
    pub fn elapsed(&self) -> Duration {
        Duration::from_nanos(self.inner.now().as_nanos())
    }

    /// Whether nothing more can happen unless the network is changed from outside.
    pub fn is_quiet(&self) -> bool {
        self.inner.is_quiet()
    }

    /// All that a node has printed, with `\n` for CR LF.
    pub fn console(&self, node: &str) -> Result<&str, Error> {
        Ok(&self.consoles[self.id(node)?.index()])
    }

    /// How many faults have reached a node's default exception procedure.
    pub fn faults(&self, node: &str) -> Result<u64, Error> {
        Ok(self.inner.node(self.id(node)?).faults().into())
    }

    /// Types on a node's console. Fails for a character outside the node's character set: code page 437 for
    /// Microsoft Pascal, else Latin-1.
    pub fn type_text(&mut self, node: &str, text: &str) -> Result<(), Error> {
        let set = self.character_set(self.id(node)?);
        let narrow = |character: char| {
            set.code(character).ok_or_else(|| Error::new(format!("{character:?} is not in {}", set.name())))
        };
        let bytes = text.chars().map(narrow).collect::<Result<Vec<u8>, Error>>()?;
        self.inner.type_text(self.id(node)?, Line::Console, &bytes);
        Ok(())
    }

    /// Cuts a node's power.
    pub fn crash(&mut self, node: &str) -> Result<(), Error> {
        self.id(node).map(|id| self.inner.crash(id))
    }

    /// Boots a node afresh, whether it is up or down.
    pub fn restart(&mut self, node: &str) -> Result<(), Error> {
        self.id(node).map(|id| self.inner.restart(id))
    }

    /// Lets frames pass only within each group. The nodes that no group names form one more.
    pub fn partition(&mut self, groups: &[&[&str]]) -> Result<(), Error> {
        let ids = |group: &&[&str]| group.iter().map(|node| self.id(node)).collect();
        let groups = groups.iter().map(ids).collect::<Result<Vec<Vec<NodeId>>, Error>>()?;
        self.inner.links_mut().partition(&groups);
        Ok(())
    }

    /// Ends a partition.
    pub fn heal(&mut self) {
        self.inner.links_mut().heal();
    }

    fn id(&self, node: &str) -> Result<NodeId, Error> {
        self.ids.get(node).copied().ok_or_else(|| Error::new(format!("there is no node `{node}`")))
    }
}

impl fmt::Debug for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Network")
            .field("nodes", &self.ids.keys())
            .field("elapsed", &self.elapsed())
            .finish_non_exhaustive()
    }
}
