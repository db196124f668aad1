//! The contract between compiled code and the nucleus. The host knows only what an image describes.
//!
//! An internal part of `rc3502`: its items may change in any release.
//!
//! # A process
//!
//! A process runs with `DS = SS =` its segment, the direction flag clear and `SP` even. `SS` never changes in compiled
//! code; `DS` may, between calls. From offset 0 the segment holds the [`process`] header, the program's static
//! data, the heap (growing up) and the stack (growing down).
//!
//! The nucleus enters a program's body by a far call with `AX` = the offset of the parameter block, and its
//! exception procedure by a far call with `AX` = the fault code and `DX` = that offset. Either ends the process by `RETF`, and need
//! preserve only `DS` and `SS`. The parameter block lies above the stack and lasts as long as the process.
//!
//! Compiled code faults with [`Fault::StackOverflow`] when `SP` would fall below the word at
//! [`process::STACK_LIMIT`]. It may use [`STACK_GRACE`] bytes beyond the limit without asking. Services and
//! interrupts need no allowance.
//!
//! # Calls and faults
//!
//! A [`Service`] is a far call to segment [`NUCLEUS_SEGMENT`], with `DS = SS`. It preserves `BP`, `DS` and `SS`,
//! and what its [`Signature`] does not list. Compiled code raises a fault in any of four ways, with any `DS`:
//! `INT` [`Fault::vector`], `INTO`, a divide error, or [`Service::Fault`]. The address that each of these leaves
//! on the stack, and that of every call, needs a [`tables::Site`].
//!
//! # Shielded types
//!
//! | type | representation | initial value |
//! | --- | --- | --- |
//! | `reference` | a [`message`] handle | 0 |
//! | `chain` | see [`chain`] | zeros |
//! | `process` | a handle | 0 |
//! | program object | a program number, see [`tables::Program`] | the number, or 0 if external |
//! | a pointer to a mailbox | a ticket, see [`Service::MailboxPointer`] | 0 |
//! | `mailbox`, `pool`, `port`, the lock of a shared variable | a handle | from [`Service::NewMailbox`] and its like |

pub mod channel;
mod creation;
mod fault;
mod fault_code;
mod layout;
mod predefined;
mod service;
mod signature;
pub mod tables;

pub use creation::Creation;
pub use fault::Fault;
pub use fault_code::FaultCode;
pub use layout::{
    IDLE_SEGMENT, NUCLEUS_SEGMENT, STACK_GRACE, STACK_SLACK, block, chain, create_block, message, object,
    process, variables,
};
pub use predefined::{
    Activation, CreateResult, EventKind, LinkResult, MAX_CONNECTIONS, MAX_LETTER_SIZE, MAX_PORT_NAME,
    MailboxState, MemoryKind, Priority, Reason, Scope, ServiceClass, TextStatus, UnlinkResult,
};
pub use service::Service;
pub use signature::{Access, Parameter, ParameterKind, Register, Signature};
