//! Noting the faults that reach a node's default exception procedure.

use std::fmt;

use rc3502_image::ProbeKind;
use rc3502_network::{Cycles, Hit, Interest, Node, Watcher};
use rc3502_trace::nucleus::Nucleus;
use rc3502_view::Observation;

/// Different faults that are remembered of one node.
const MOST_KEPT: usize = 256;

#[derive(Clone, Debug)]
pub(crate) struct SeenFault {
    /// When it first happened.
    pub time: Cycles,
    pub code: u16,
    meaning: String,
    process: String,
    place: Option<String>,
}

impl SeenFault {
    pub fn meaning(&self) -> &str {
        &self.meaning
    }
}

impl fmt::Display for SeenFault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "fault {}: {} in process {}", self.code, self.meaning(), self.process)?;
        self.place.iter().try_for_each(|place| write!(f, " at {place}"))
    }
}

/// The node stops at this probe in any case, so the watch costs nothing.
#[derive(Clone)]
pub(super) struct FaultWatch {
    addresses: Vec<u32>,
    pub seen: Vec<SeenFault>,
}

impl FaultWatch {
    pub fn new(node: &Node) -> FaultWatch {
        let probes =
            node.image().into_iter().flat_map(|image| image.debug.probes_of(ProbeKind::UnhandledFault));
        FaultWatch { addresses: probes.map(|probe| probe.address.linear()).collect(), seen: Vec::new() }
    }
}

impl Watcher for FaultWatch {
    fn interest(&self) -> Interest {
        Interest { addresses: self.addresses.clone(), ..Interest::default() }
    }

    fn hit(&mut self, node: &Node, hit: Hit) {
        let (Hit::Address(address), Some(nucleus)) = (hit, Nucleus::of(node)) else { return };
        let fault = nucleus.observations(address).find_map(|observation| {
            let Observation::UnhandledFault { code } = observation else { return None };
            let process = nucleus.view.current();
            Some(SeenFault {
                time: node.clock(),
                code,
                meaning: nucleus.fault_meaning(code).to_owned(),
                process: process.map_or_else(|| "?".to_owned(), |process| nucleus.process_name(process)),
                place: process.and_then(|process| nucleus.line(process)).map(|line| line.to_string()),
            })
        });
        let is_new = |new: &SeenFault| {
            !self
                .seen
                .iter()
                .any(|old| (old.code, &old.process, &old.place) == (new.code, &new.process, &new.place))
        };
        if let Some(fault) = fault.filter(|fault| self.seen.len() < MOST_KEPT && is_new(fault)) {
            self.seen.push(fault);
        }
    }
}
