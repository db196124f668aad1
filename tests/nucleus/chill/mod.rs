//! CHILL's concurrency.

mod generate;
mod model;
mod programs;
mod source;
