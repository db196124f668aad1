//! Nodes, and networks of them.
//!
//! A [`Network`] is a value: running it is deterministic, however the run is sliced and on however many
//! threads, and a clone is a cheap snapshot. A single node is a network of one. A [`Watcher`] sees what a node
//! does without changing a clock of it.
//!
//! An internal part of `rc3502`: its items may change in any release.

mod board;
mod event;
mod firmware;
mod line;
mod network;
mod node;
mod statistics;
mod wiring;

pub use board::Board;
pub use event::{Event, Hit, Step, StepKind};
pub use firmware::{Bare, Firmware, FirmwareError, Label};
pub use line::Line;
pub use network::{Network, NodeSetup, Outcome};
pub use node::{Demand, Idleness, Interest, Node, RootState, Watcher};
pub use rc3502_board::{Cycles, NodeId, ParseTimeError};
pub use rc3502_cpu::{Cpu, Memory, Registers};
pub use statistics::Statistics;
pub use wiring::{Clash, LineWiring, Wiring};
