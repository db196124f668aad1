//! What the fuzzers in `fuzz/` do with an input. Any panic is a defect.

mod chill;
mod debugger;
mod frames;
mod image;
mod ms_pascal;
mod mutate;
mod programs;
mod scenario;
mod source;
mod trace;

pub use chill::chill;
pub use debugger::debugger;
pub use frames::frames;
pub use image::{edited_image, image};
pub use ms_pascal::ms_pascal;
pub use mutate::mutate_tokens;
pub use scenario::scenario;
pub use source::source;
pub use trace::trace;
