//! The controller without a CPU: a driver in Rust makes the calls, and the links do their worst.
//!
//! The seeded tests run `RC3502_HISTORIES` times their usual number of histories.

mod bystanders;
mod chaos;
mod lockstep;
mod model;
mod names;
mod nonsense;
mod rig;
mod slow;
mod timing;
mod wire;
