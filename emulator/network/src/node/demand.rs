//! Whether input on a serial line would be of any use.

use rc3502_abi::Service;
use rc3502_abi::view::{Process, State, View};
use rc3502_board::memory::linear;

use super::{Node, RootState};
use crate::Line;

/// What a node is waiting to be sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Demand {
    Bytes,
    /// A process is in `readln`.
    Line,
}

impl Node {
    /// With a nucleus, whether a process waits for the line. Without one, whether a character would wake the CPU.
    pub fn demand(&self, line: Line) -> Option<Demand> {
        let (level, _) = line.levels();
        if self.root == RootState::NotStarted {
            let listens = self.board.usart(line).listens() && self.board.pic().would_pass(level);
            return (listens && self.is_halted() && self.cpu.interrupts_enabled()).then_some(Demand::Bytes);
        }
        self.with_view(|view| {
            let demand = |process: &Process| match process.state {
                State::Input { line: number } if number == line as u8 => {
                    Some(if self.is_reading_line(view, process) { Demand::Line } else { Demand::Bytes })
                }
                State::Interrupt { level: awaited } if awaited == level => Some(Demand::Bytes),
                _ => None,
            };
            view.processes().iter().filter_map(demand).max()
        })
    }

    /// A service is a far call, whose target's offset lies four bytes before the return address.
    fn is_reading_line(&self, view: View<'_>, process: &Process) -> bool {
        let entry = self.image().and_then(|image| image.debug.symbol(Service::ReadLine.name()));
        entry.zip(view.continuation(process.handle)).is_some_and(|(entry, continuation)| {
            let rc3502_board::FarAddress { segment, offset } = continuation.address;
            self.memory().read_word(linear(segment, offset.wrapping_sub(4))) == entry.address.offset
        })
    }
}
