//! The language server, on the compiler's own front ends.
//!
//! An internal part of `rc3502`: its items may change in any release.
//!
//! `server` answers messages. `workspace` finds the build that a file belongs to and has the driver survey it, and
//! `analysis` puts the result into the protocol's terms.

mod analysis;
mod server;
mod uri;
mod workspace;

pub use server::serve;
pub use workspace::{Build, ReadScenario};
