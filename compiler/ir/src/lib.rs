//! The typed control-flow-graph IR, its text form and its verifier.
//!
//! An internal part of `rc3502`: its items may change in any release.
//!
//! A [`Module`] knows no source language; [`join`] makes one of several. Functions are in SSA form with block
//! parameters. A front end need not build that form: it keeps variables in [`Slot`]s and
//! [`Global`]s, and uses each [`Value`] only where its definition dominates.
//!
//! **Memory.** An [`Address`] is near (in the process's own segment) or far. An access through a
//! [`Symbol`] touches only that object. Any other access may touch the heap, another segment, or an
//! object whose address was taken with [`Op::AddressOf`]. A static link is the address of a slot
//! that holds the variables which inner routines use. [`Sharing`] tells what other processes can change.
//!
//! **Faults.** A failed check leaves its block by a side exit that never comes back. All stores,
//! calls and checks before it have happened, and none after it.

mod address;
mod builder;
mod function;
mod global;
pub mod graph;
mod handwritten;
mod instruction;
pub mod interpret;
mod join;
mod library;
mod linkage;
mod module;
mod operand;
mod operator;
mod sharing;
mod terminator;
pub mod text;
mod verify;

pub use address::{Address, Segment, Symbol};
pub use builder::Builder;
pub use function::{Block, BlockId, Function, Slot, SlotId, TrackedCell, Value, ValueData};
pub use global::{Global, GlobalId, Owner};
pub use handwritten::{Handwritten, Place};
pub use instruction::{Callee, Instruction, Op};
pub use join::{Declaration, JoinError, join};
pub use library::Library;
pub use linkage::{Heading, Item, Linkage};
pub use module::{Data, DataId, FunctionId, Module, Program, ProgramId};
pub use operand::{Operand, Type, Width};
pub use operator::{BinaryOp, Condition, Conversion, Signedness};
pub use rc3502_abi::{Creation, Fault, FaultCode, Service};
pub use rc3502_image::{CellId, FileId, InlineId, InlinedCall, Origin, RoutineId};
pub use sharing::{Exposure, Sharing};
pub use terminator::{Edge, SwitchArm, Terminator};
pub use verify::{VerifyError, verify};
