//! The routines whose results IEEE 754 fixes, on the host: for folding constants and for interpreting.

use crate::status::{DIVIDE_BY_ZERO, DOMAIN, OK, OVERFLOW, UNDERFLOW};

/// Singles are worked out as doubles, whose precision is so much greater that rounding twice does no harm.
#[derive(Clone, Copy)]
struct Format {
    is_double: bool,
}

impl Format {
    fn argument(self, arguments: &[u32], index: usize) -> Option<f64> {
        let value = if self.is_double {
            let (low, high) = (*arguments.get(2 * index)?, *arguments.get(2 * index + 1)?);
            f64::from_bits(u64::from(high) << 32 | u64::from(low))
        } else {
            f32::from_bits(*arguments.get(index)?).into()
        };
        value.is_finite().then_some(value)
    }

    fn result(self, value: f64) -> Vec<u32> {
        if self.is_double {
            vec![value.to_bits() as u32, (value.to_bits() >> 32) as u32]
        } else {
            vec![(value as f32).to_bits()]
        }
    }

    fn failure(self, status: i16) -> Vec<u32> {
        with_status(self.result(0.0), status)
    }

    /// `is_zero` tells whether the exact result is 0.
    fn checked(self, value: f64, is_zero: bool) -> Vec<u32> {
        let (is_finite, is_normal) = match self.is_double {
            true => (value.is_finite(), value.is_normal()),
            false => ((value as f32).is_finite(), (value as f32).is_normal()),
        };
        match is_finite {
            true => with_status(self.result(value), if is_normal || is_zero { OK } else { UNDERFLOW }),
            false => self.failure(OVERFLOW),
        }
    }
}

fn with_status(mut results: Vec<u32>, status: i16) -> Vec<u32> {
    results.push(u32::from(status as u16));
    results
}

fn integer(value: f64, least: f64, greatest: f64) -> Vec<u32> {
    match (least..=greatest).contains(&value) {
        true => with_status(vec![value as i64 as u32], OK),
        false => with_status(vec![0], OVERFLOW),
    }
}

pub fn evaluate(name: &str, arguments: &[u32]) -> Option<Vec<u32>> {
    let (format, operation) = match name.split_once('_')? {
        ("f32", operation) => (Format { is_double: false }, operation),
        ("f64", operation) => (Format { is_double: true }, operation),
        _ => return None,
    };
    let other = Format { is_double: !format.is_double };
    let (x, y) = (format.argument(arguments, 0), format.argument(arguments, 1));
    let first = *arguments.first()?;
    Some(match operation {
        "add" => format.checked(x? + y?, x? == -y?),
        "subtract" => format.checked(x? - y?, x? == y?),
        "multiply" => format.checked(x? * y?, x? == 0.0 || y? == 0.0),
        "divide" | "modulo" if y? == 0.0 => format.failure(DIVIDE_BY_ZERO),
        "divide" => format.checked(x? / y?, x? == 0.0),
        "modulo" => format.checked(x? % y?, x? % y? == 0.0),
        "compare" => vec![u32::from(x?.partial_cmp(&y?)? as i16 as u16)],
        "sqrt" if x? < 0.0 => format.failure(DOMAIN),
        "sqrt" => format.checked(x?.sqrt(), x? == 0.0),
        "from_i16" => format.result((first as i16).into()),
        "from_i32" => format.result((first as i32).into()),
        "from_u32" => format.result(first.into()),
        "from_f32" => format.result(other.argument(arguments, 0)?),
        "from_f64" => other.argument(arguments, 0).map(|x| format.checked(x, x == 0.0))?,
        "to_i32" => integer(x?.trunc(), i32::MIN.into(), i32::MAX.into()),
        "to_u32" => integer(x?.trunc(), 0.0, u32::MAX.into()),
        "round_i32" => integer(x?.round_ties_even(), i32::MIN.into(), i32::MAX.into()),
        "truncate" => format.result(x?.trunc()),
        "round_away" => format.result(x?.round()),
        "minimum" => format.result(if y? < x? { y? } else { x? }),
        "maximum" => format.result(if y? > x? { y? } else { x? }),
        _ => return None,
    })
}
