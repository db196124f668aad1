//! A cycle-exact Intel 8086.
//!
//! There are two engines and one timing. `exact` is the per-clock model. `fast` interprets cached decoded
//! instructions, looks their clocks up in tables that the model fills, and translates what runs often.
//! [`Cpu::run`] moves between them freely; [`Cpu::step`] uses the model alone.
//!
//! An internal part of `rc3502`: its items may change in any release.

mod ahead;
mod alu;
mod bus;
mod cpu;
mod encoding;
mod events;
mod exact;
mod fast;
mod memory;
mod prefetch;
mod registers;
mod state;

pub use ahead::Checkpoint;
pub use alu::Width;
pub use bus::{Bus, Clock, EmptyBus, NEVER, Signals};
pub use cpu::{Cpu, Stop, Tally};
pub use events::{QueueOperation, Recording, Transfer, TransferKind};
pub use fast::{Rare, SharedCode, Translation, left_to_model};
pub use memory::{MEMORY_SIZE, Memory, linear};
pub use prefetch::QUEUE_SIZE;
pub use registers::{Registers, flag};
