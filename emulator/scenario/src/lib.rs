//! Scenario files, their runner and seed sweeps.
//!
//! A [`Library`] reads a file and builds its programs into a [`Scenario`]. A [`Run`] is that scenario at one
//! instant: a value that can be advanced, cloned and judged.
//!
//! An internal part of `rc3502`: its items may change in any release. The file format may not: see
//! `docs/scenarios.md`.

mod bare;
mod cast;
mod chaos;
mod check;
mod error;
mod file;
mod junit;
mod library;
mod limits;
mod parallel;
mod plan;
mod report;
mod run;
mod scenario;
mod shrink;
#[cfg(test)]
mod tests;
mod warnings;

pub use bare::{Address, BareFiles, Placed};
pub use check::{Failure, Verdict};
pub use error::ScenarioError;
pub use junit::{Case, CaseResult, junit};
pub use library::{Build, Library, Loader, builds, is_other_json};
pub use limits::{MAX_FILE_BYTES, MAX_RANDOM_FAULTS, MAX_SEEDS};
pub use parallel::in_order;
pub use plan::{Action, Golden, Nodes};
pub use report::explain;
pub use run::{Ending, Run};
pub use scenario::Scenario;
pub use shrink::{Shrunk, shrink};
