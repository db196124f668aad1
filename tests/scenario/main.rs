//! Scenarios, sweeps, traces and the front panel, on real nodes.

#[path = "../common/mod.rs"]
mod common;

mod distributed;
mod expectations;
mod files;
mod outputs;
mod project;
mod schema;
mod script;
mod suites;
#[path = "../common/tools.rs"]
mod tools;
mod traces;
mod watching;
