//! Why a node without a nucleus does nothing that shows.

use rc3502_board::Cycles;

use super::Node;
use crate::event::Hit;
use crate::line::Line;
use crate::wiring::Device;

/// The instructions that are tried out on a copy of the node. A loop that only waits is much shorter.
const LOOK_AHEAD: usize = 200;
/// A program that asks for input this often in them does nothing else.
const POLLS: usize = 8;

const RESET_SEGMENT: u16 = 0xFFFF;

/// What a running CPU is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Idleness {
    Busy,
    /// It goes round a loop that waits for input or an interrupt.
    Waiting,
    /// The same, and nothing on the node will ever end the loop.
    Stuck,
}

impl Node {
    /// Whether the CPU comes back to its present state within the next instructions, and the ports that they read.
    /// `None` if they write to one, or halt.
    fn look_ahead(&self) -> Option<(bool, Vec<u16>)> {
        let (mut cpu, mut board) = (self.cpu.clone(), self.board.clone());
        board.log.keeps_ports = true;
        let repeats = (0..LOOK_AHEAD).any(|_| {
            cpu.step(&mut board);
            cpu.registers() == self.registers() && cpu.memory() == self.memory()
        });
        let reads = board.log.ports.iter().map(|hit| match *hit {
            Hit::Port { port, written: false, .. } => Some(port),
            _ => None,
        });
        Some((repeats, reads.collect::<Option<_>>()?)).filter(|_| !cpu.is_halted())
    }

    /// A halted CPU is `Waiting`, unless a character is under way.
    pub fn idleness(&self) -> Idleness {
        if self.board.is_transferring() {
            return Idleness::Busy;
        } else if self.is_halted() {
            return Idleness::Waiting;
        }
        let Some((repeats, reads)) = self.look_ahead() else { return Idleness::Busy };
        let devices = || reads.iter().map(|&port| self.board.circuit.device_at(port));
        let is_steady = |device| {
            matches!(device, Device::SerialControl(_) | Device::Source(_) | Device::Lamps | Device::Nothing)
        };
        let has_future =
            self.board.next_event(self.cpu.interrupts_enabled()).min(self.board.next_dma()) != Cycles::NEVER;
        // A loop that waits for nothing is how some programs end, or wait for NMI.
        let listens = self.cpu.interrupts_enabled()
            && Line::BOTH.iter().any(|&line| self.board.usart(line).is_receiving());
        if !devices().all(is_steady) || !repeats && reads.len() < POLLS {
            Idleness::Busy
        } else if repeats && (listens || !reads.is_empty()) && !has_future && self.inbox.is_empty() {
            Idleness::Stuck
        } else {
            Idleness::Waiting
        }
    }

    /// What keeps it from being heard, in sentences. They name only what is surely amiss.
    pub fn hindrances(&self) -> Vec<String> {
        let waits = !self.is_halted() && self.idleness() != Idleness::Busy;
        let ports = self.look_ahead().filter(|_| waits).map(|(_, reads)| reads).unwrap_or_default();
        let devices: Vec<Device> = ports.iter().map(|&port| self.board.circuit.device_at(port)).collect();
        let mut found = Vec::new();
        for (line, name) in Line::BOTH.into_iter().zip(["the console's 8251A", "the second line's 8251A"]) {
            found
                .extend(self.hindrance_of(line, &devices).map(|(what, why)| format!("{what} {name}, {why}")));
        }
        let polled = devices.iter().position(|&device| device == Device::Nothing).map(|index| ports[index]);
        found.extend(
            polled.map(|port| format!("the CPU polls port {port:02X}, and nothing is there: it reads FF")),
        );
        if !self.board.serial.iter().any(|serial| serial.has_sent) {
            let others: Vec<String> = self
                .board
                .log
                .unused_ports
                .iter()
                .filter(|&&port| Some(port) != polled)
                .map(|port| format!("{port:02X}"))
                .collect();
            if !others.is_empty() {
                let plural = if others.len() > 1 { "s" } else { "" };
                found.push(format!(
                    "the CPU has used port{plural} {}, and nothing is there",
                    others.join(", ")
                ));
            }
        }
        let mut code = [0; 16];
        self.memory().read(self.cpu.program_counter(), &mut code);
        if !self.is_halted() && [[0; 16], [0xFF; 16]].contains(&code) {
            found.push(format!("the CPU has strayed into empty memory, which reads {:02X}", code[0]));
            if self.registers().cs == RESET_SEGMENT {
                found.push("a near jump cannot leave FFFF:0000; a ROM that expects CS = F000 must start at F000:FFF0".into());
            }
        }
        found
    }

    fn hindrance_of(&self, line: Line, polled: &[Device]) -> Option<(&'static str, &'static str)> {
        let usart = self.board.usart(line);
        let (has_output, has_input) = (usart.unsent().next().is_some(), self.typed_ahead(line) > 0);
        let why = match usart.format() {
            Some(format) if format.is_synchronous() => {
                return Some(("nothing passes", "which is in synchronous mode"));
            }
            None if has_output => "which has not been given its mode",
            _ if has_output && usart.next_event().is_none() => "whose transmitter is not enabled",
            Some(_) if (has_output || has_input) && !self.board.has_serial_clock() => {
                "since counter 2, which clocks it, is not running"
            }
            _ if has_input && !usart.is_receiving() && polled.contains(&Device::SerialControl(line)) => {
                "whose receiver is not enabled"
            }
            _ => return None,
        };
        Some((if has_output { "a character waits in" } else { "input waits for" }, why))
    }
}
