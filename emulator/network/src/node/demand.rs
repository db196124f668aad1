//! Whether input on a serial line would be of any use.

use rc3502_view::{Process, State};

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
            let [level, _] = self.board.wiring().lines[line as usize].levels;
            let listens = self.board.usart(line).listens()
                && level.is_some_and(|level| self.board.pic().would_pass(level));
            return (listens && self.is_halted() && self.cpu.interrupts_enabled()).then_some(Demand::Bytes);
        }
        let view = self.view();
        let demand = |process: &Process| match process.state {
            State::Input { line: number } if number == line as u8 => {
                Some(if view.reads_line(process.handle) { Demand::Line } else { Demand::Bytes })
            }
            State::Interrupt { level: awaited } if awaited == level => Some(Demand::Bytes),
            _ => None,
        };
        view.processes().iter().filter_map(demand).max()
    }
}
