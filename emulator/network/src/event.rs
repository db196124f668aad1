//! What a node can tell those who watch it.

use rc3502_board::Cycles;
use rc3502_cpu::Registers;
use rc3502_disk::Record;
use rc3502_imc::{Activity, Transmission};

use crate::line::Line;

/// A moment at which the CPU stands still for its watchers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hit {
    /// The instruction at this linear address is about to be executed.
    Address(u32),
    /// The CPU has just written this byte, and perhaps other watched bytes with it.
    Write(u32),
    /// The same for DMA, which comes between this instant's two instructions.
    Dma(u32),
    /// The last instruction moved a byte through a port.
    Port { port: u16, value: u8, written: bool },
    /// The handler of this vector has just been entered.
    Interrupt(u8),
    /// This step has just been taken.
    Step(Step),
}

/// The CPU's way from one boundary to the next. Steps cover all its busy clocks; it is halted in the gaps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    pub kind: StepKind,
    pub start: Cycles,
    /// The registers at `start`.
    pub before: Registers,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StepKind {
    /// An instruction, or its first prefix.
    Instruction,
    /// The rest of an instruction after a prefix, or another round of a `REP`.
    Continuation,
    /// The answer to INTR.
    InterruptEntry,
}

#[derive(Clone, Debug)]
pub enum Event {
    Restarted,
    Crashed,
    Lamps(u8),
    /// A character has left a serial line's transmitter.
    SerialOut {
        line: Line,
        byte: u8,
    },
    /// A character has reached a serial line's receive buffer.
    SerialIn {
        line: Line,
        byte: u8,
    },
    /// A frame, with what the network will do to it.
    FrameSent(Transmission),
    /// Something that the IMC controller did.
    Imc(Activity),
    /// The disk has carried out a request.
    Disk(Box<Record>),
}
