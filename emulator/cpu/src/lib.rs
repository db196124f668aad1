//! A cycle-exact Intel 8086.
//!
//! There are two engines and one timing. `exact` is the per-clock model. `fast` runs cached decoded
//! instructions and looks their clocks up in tables that the model fills. [`Cpu::run`] moves between them
//! freely; [`Cpu::step`] uses the model alone.
//!
//! An internal part of `rc3502`: its items may change in any release.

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

pub use alu::Width;
pub use bus::{Bus, Clock, EmptyBus, NEVER, Signals};
pub use cpu::{Cpu, Stop};
pub use events::{QueueOperation, Recording, Transfer, TransferKind};
pub use fast::{Rare, SharedCode, left_to_model};
pub use memory::{MEMORY_SIZE, Memory, linear};
pub use prefetch::QUEUE_SIZE;
pub use registers::{Registers, flag};
