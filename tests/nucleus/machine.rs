//! One node that runs a program.

use std::sync::Arc;

use rc3502_abi::Service;
use rc3502_board::{Cycles, NodeId};
use rc3502_driver::{Options, Source, compile};
use rc3502_image::Image;
use rc3502_network::{Firmware, Hit, Interest, Line, Network, Node, Statistics, Watcher};
use rc3502_nucleus::Nucleus;

use crate::contracts::Contracts;
use crate::punctuality::Punctuality;

pub const NODE: NodeId = NodeId(0);
/// The longest time for which interrupts may be off.
const LONGEST_INTERRUPTS_OFF: Cycles = Cycles(500);

pub fn build(file: &str, text: &str, optimise: bool) -> Arc<Image> {
    let options = Options { optimise, ..Options::default() };
    let built = compile(&[Source::new(file, text)], &options).into_result();
    Arc::new(built.unwrap_or_else(|report| panic!("{report}")))
}

/// A process logs by writing bytes to one of so many unused ports.
pub const LOG_PORTS: usize = 20;

#[derive(Clone, Default)]
pub struct Log(pub Vec<(u16, u8)>);

impl Watcher for Log {
    fn interest(&self) -> Interest {
        Interest { ports: true, ..Interest::default() }
    }

    fn hit(&mut self, _: &Node, hit: Hit) {
        if let Hit::Port { port, value, written: true } = hit
            && usize::from(port) < LOG_PORTS
        {
            self.0.push((port, value));
        }
    }
}

pub struct Machine {
    pub network: Network,
}

impl Machine {
    pub fn boot(image: &Arc<Image>, arguments: &[&str]) -> Machine {
        let arguments: Vec<String> = arguments.iter().map(|&argument| argument.to_owned()).collect();
        let block = image.root.encode(&arguments).unwrap();
        Machine { network: Network::single(Firmware::image(Arc::clone(image), &block).unwrap()) }
    }

    pub fn new(text: &str) -> Machine {
        Machine::boot(&build("test.rtp", text, true), &[])
    }

    /// From now on the nucleus's routines are held to their contracts, and its punctuality is measured.
    pub fn checked(mut self) -> Machine {
        let debug = &self.node().image().unwrap().debug;
        let linked = Service::ALL.iter().copied().filter(|service| debug.symbol(service.name()).is_some());
        let contracts = Contracts::new(Nucleus::with(linked));
        self.network.watch(NODE, contracts);
        self.network.watch(NODE, Punctuality::of(self.node()));
        self
    }

    pub fn node(&self) -> &Node {
        self.network.node(NODE)
    }

    pub fn statistics(&self) -> Statistics {
        self.network.statistics()
    }

    pub fn output(&mut self, line: Line) -> String {
        let bytes = self.network.take_output(NODE, line).into_iter().map(|(_, byte)| char::from(byte));
        bytes.collect::<String>().replace("\r\n", "\n")
    }

    /// Runs until nothing more can happen, checks what must hold of every run, and gives the console.
    pub fn finish(&mut self) -> String {
        self.network.run_until(self.network.now() + Cycles::from_secs(4000));
        let console = self.output(Line::Console);
        assert!(self.network.is_quiet(), "it does not come to rest\n{console}");
        let off = self.statistics().longest_interrupts_off;
        println!("interrupts off: {}", off.0);
        assert!(off <= LONGEST_INTERRUPTS_OFF, "interrupts were off for {} clocks", off.0);
        crate::invariants::check(&self.node().view());
        console
    }
}
