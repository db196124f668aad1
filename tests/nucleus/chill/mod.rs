//! CHILL's concurrency.

mod generate;
mod ir;
mod model;
mod source;
