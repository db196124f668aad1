//! Observing nodes from the host: traces, charts and profiles.
//!
//! An internal part of `rc3502`: its items may change in any release. The trace format may not: see
//! `docs/traces.md`.

mod chart;
mod compare;
mod event;
mod file;
mod filter;
mod profile;
mod record;
#[cfg(test)]
mod tests;
mod timeline;

pub use chart::{Chart, ChartOptions};
pub use compare::{Comparison, Divergence, Side, Strictness};
pub use event::{DiskRequest, Event, Fate, FrameSummary, ImcCall, ImcEvent, Instruction, Name, Pid, What};
pub use file::{Header, Reader, TraceError, Writer};
pub use filter::{Filter, Kind, Kinds, Pattern};
pub use profile::Profile;
pub use rc3502_symbolic::nucleus;
pub use rc3502_text::{counted, grouped, printable, shortened, unknown_name, xml_escaped};
pub use record::{Recorded, Recording};
pub use timeline::Timeline;
