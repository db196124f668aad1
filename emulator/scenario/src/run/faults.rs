//! Noting the faults that reach a node's default exception procedure.

use std::fmt;

use rc3502_abi::{Fault, Observation, ProbeKind};
use rc3502_network::{Cycles, Hit, Interest, Node, Watcher};
use rc3502_trace::nucleus::Nucleus;

/// Different faults that are remembered of one node.
const MOST_KEPT: usize = 256;

#[derive(Clone, Debug)]
pub(crate) struct SeenFault {
    /// When it first happened.
    pub time: Cycles,
    pub code: u16,
    process: String,
    place: Option<String>,
}

impl SeenFault {
    pub fn meaning(&self) -> &'static str {
        Fault::from_code(self.code).map_or("unknown fault", Fault::meaning)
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
        let probes = node.image().into_iter().flat_map(|image| &image.debug.probes);
        let probes = probes.filter(|probe| probe.kind == ProbeKind::UnhandledFault);
        FaultWatch { addresses: probes.map(|probe| probe.address.linear()).collect(), seen: Vec::new() }
    }
}

impl Watcher for FaultWatch {
    fn interest(&self) -> Interest {
        Interest { addresses: self.addresses.clone(), ..Interest::default() }
    }

    fn hit(&mut self, node: &Node, _: Hit) {
        let fault = node.with_view(|view| {
            let nucleus = Nucleus { view, debug: &node.image()?.debug };
            let Observation::UnhandledFault { code } = ProbeKind::UnhandledFault.observe(&view) else {
                return None;
            };
            let process = view.current();
            Some(SeenFault {
                time: node.clock(),
                code,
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
