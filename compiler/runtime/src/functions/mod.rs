//! The real functions. Each reduces its argument, sums a short series in fixed point and rounds once.

mod constants;
pub mod exponential;
pub mod reduce;
pub mod rounding;
mod series;
pub mod trigonometric;

use rc3502_assembler::prelude::*;

use crate::code::{Code, Format, Part};
use crate::wide::pack::{ENTER, FAIL, LEAVE};

/// A function that has a value everywhere, from its kernel on wide numbers.
fn total(a: &mut Code, format: Format, kernel: Part) {
    a.run(ENTER.of(format));
    a.run(kernel);
    a.end_with(LEAVE.of(format));
}

/// Ends a function, after the code that `label` leaves with `status`.
fn leave_or_fail(a: &mut Code, format: Format, label: Label, status: i16) {
    a.go_to(LEAVE.of(format));
    a.bind(label);
    a.mov(DI, status);
    a.end_with(FAIL);
}
