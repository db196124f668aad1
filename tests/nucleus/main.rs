//! The nucleus on the emulator: against a model, under stress, and against its targets.
//!
//! `NUCLEUS_SEEDS=1000 cargo test --test nucleus` runs the seeded tests for longer, and
//! `NUCLEUS_STORIES=1` with `--show-output` lists the routines that ran while a process was latest.

mod chaos;
mod chill;
mod contracts;
mod devices;
mod generate;
mod invariants;
mod loads;
mod machine;
mod model;
mod punctuality;
mod random;
mod report;
mod services;
mod source;
mod targets;
