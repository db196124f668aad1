//! What someone at the terminal of a bare ROM would do. A nucleus says what it waits for; a ROM has to be watched.

use std::time::{Duration, Instant};

use rc3502_network::{Cycles, Idleness, Line, Network};

use super::session::NODE;
use super::terminal;
use crate::output::errln;

const CTRL_C: u8 = 0x03;
/// A second Ctrl-C this soon after the first ends the run.
const DOUBLE_PRESS: Duration = Duration::from_secs(1);
/// An XOFF holds the input no longer than this, since it may have been just a byte of data.
const LONGEST_HOLD: Cycles = Cycles::from_secs(2);
/// How long a ROM may be silent before the reason is given.
const PATIENCE: Cycles = Cycles::from_secs(3);
/// A look at a busy CPU costs as much as a slice, so it is not taken after each.
const SLICES_PER_LOOK: u8 = 8;

pub struct Operator {
    /// Types a character only when the ROM waits for one.
    pub is_patient: bool,
    /// The keys are those of a terminal on stdin.
    pub has_keyboard: bool,
    idleness: Idleness,
    slices: u8,
    held_since: [Option<Cycles>; 2],
    last_interrupt: Option<Instant>,
    has_explained: bool,
}

impl Operator {
    pub fn new(network: &mut Network, is_patient: bool, has_keyboard: bool) -> Self {
        Line::BOTH.into_iter().for_each(|line| network.obey_xoff(NODE, line));
        Self {
            is_patient,
            has_keyboard,
            idleness: Idleness::Busy,
            slices: 0,
            held_since: [None; 2],
            last_interrupt: None,
            has_explained: false,
        }
    }

    pub fn idleness(&self) -> Idleness {
        self.idleness
    }

    /// After something has been typed.
    pub fn expect_work(&mut self) {
        self.idleness = Idleness::Busy;
    }

    /// Between two slices.
    pub fn attend(&mut self, network: &mut Network) {
        let now = network.now();
        self.slices = (self.slices + 1) % SLICES_PER_LOOK;
        if self.slices == 0 || self.is_patient || self.idleness != Idleness::Busy {
            self.idleness = network.node(NODE).idleness();
        }
        for line in Line::BOTH {
            let since = &mut self.held_since[line as usize];
            *since = network.node(NODE).is_input_held(line).then(|| since.unwrap_or(now));
            let is_in_vain = self.idleness == Idleness::Stuck || network.is_quiet();
            if since.take_if(|since| is_in_vain || now - *since >= LONGEST_HOLD).is_some() {
                network.release_input(NODE, line);
                self.expect_work();
            }
        }
        if self.has_keyboard && terminal::is_interrupted() {
            self.pass_interrupt(network);
        }
        if self.has_keyboard && now >= PATIENCE && !std::mem::replace(&mut self.has_explained, true) {
            network.node(NODE).hindrances().iter().for_each(|hindrance| errln!("note: {hindrance}"));
        }
    }

    fn pass_interrupt(&mut self, network: &mut Network) {
        let listens = network.node(NODE).board().usart(Line::Console).is_receiving();
        if listens && self.last_interrupt.is_none_or(|last| last.elapsed() > DOUBLE_PRESS) {
            if self.last_interrupt.replace(Instant::now()).is_none() {
                errln!("\n(Ctrl-C has gone to the ROM. Press it twice to end the run.)");
            }
            terminal::take_interrupt();
            network.type_text(NODE, Line::Console, &[CTRL_C]);
            self.expect_work();
        }
    }
}
