//! The debugger through each of its faces.

#[path = "../common/mod.rs"]
mod common;
mod dap;
mod gdb;
mod time_travel;
#[path = "../common/tools.rs"]
mod tools;
mod transcripts;
mod truth;

const PIPELINE: &str = "tests/debug/programs/pipeline.rtp";
