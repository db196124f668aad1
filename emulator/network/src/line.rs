//! A node's two serial lines.

use rc3502_board::{Cycles, irq};

/// How long a character takes along a wire between two serial lines.
pub(crate) const WIRE_DELAY: Cycles = Cycles::from_micros(100);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Line {
    Console,
    Second,
}

impl Line {
    pub const BOTH: [Line; 2] = [Line::Console, Line::Second];

    /// The 8259A's inputs for RxRDY and TxRDY.
    pub(crate) fn levels(self) -> (u8, u8) {
        match self {
            Line::Console => (irq::CONSOLE_RECEIVE, irq::CONSOLE_TRANSMIT),
            Line::Second => (irq::SECOND_LINE_RECEIVE, irq::SECOND_LINE_TRANSMIT),
        }
    }
}
