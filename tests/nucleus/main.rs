//! The nucleus on the emulator: against a model, under stress, and against its targets.
//!
//! `NUCLEUS_SEEDS=1000 cargo test --test nucleus` runs the seeded tests for longer.

mod chaos;
mod contracts;
mod devices;
mod generate;
mod invariants;
mod machine;
mod model;
mod random;
mod report;
mod source;
mod targets;
