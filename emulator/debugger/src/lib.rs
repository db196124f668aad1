//! The reversible debugger, and its faces for a terminal, for gdb and for editors.
//!
//! A place in a run is just a time: [`Debugger`] finds places by replaying stretches of the run with watchers,
//! and goes to them from snapshots. So going backwards is no different from going forwards, and no command can
//! change a clock of the run.
//!
//! An internal part of `rc3502`: its items may change in any release.

mod breakpoint;
mod code;
mod console;
pub mod dap;
mod engine;
mod files;
pub mod gdb;
mod motion;
mod scout;
mod sites;
mod timeline;
mod watch;

use breakpoint::Breakpoint;
pub use breakpoint::{Limits, Trigger};
pub use console::{Console, Host, Reply};
pub use engine::Debugger;
use engine::Focus;
pub use motion::{Direction, Motion, Stop};
pub use rc3502_symbolic::{Error, Result};
use rc3502_symbolic::{Expression, Radix, Scope, Value};
use watch::Watch;
