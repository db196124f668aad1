//! The constants of the functions, worked out from their series with 100 bits behind the point.

use crate::wide::Constant;

const POINT: u32 = 100;

/// A number from 0 to below 2^28.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct Fixed(u128);

impl Fixed {
    pub const ONE: Fixed = Fixed(1 << POINT);

    pub fn plus(self, other: Fixed) -> Fixed {
        Fixed(self.0 + other.0)
    }

    pub fn minus(self, other: Fixed) -> Fixed {
        Fixed(self.0 - other.0)
    }

    /// Times `numerator / denominator`.
    pub fn scaled(self, numerator: u32, denominator: u32) -> Fixed {
        Fixed(self.0 * u128::from(numerator) / u128::from(denominator))
    }

    pub fn times(self, other: Fixed) -> Fixed {
        let halves = |x: Fixed| (x.0 >> (POINT / 2), x.0 % (1 << (POINT / 2)));
        let ((left_high, left_low), (right_high, right_low)) = (halves(self), halves(other));
        Fixed(left_high * right_high + ((left_high * right_low + left_low * right_high) >> (POINT / 2)))
    }

    /// Of a number above one half.
    pub fn reciprocal(self) -> Fixed {
        let (mut quotient, mut remainder) = (0, Fixed::ONE.0);
        for _ in 0..=POINT {
            let fits = remainder >= self.0;
            quotient = 2 * quotient + u128::from(fits);
            remainder = 2 * (remainder - if fits { self.0 } else { 0 });
        }
        Fixed(quotient)
    }

    /// The nearest 64-bit fraction.
    pub fn fraction(self) -> u64 {
        u64::try_from(((self.0 >> (POINT - 65)) + 1) >> 1).unwrap_or(u64::MAX)
    }

    /// The first five words behind the point, the most significant first.
    pub fn fraction_words(self) -> [u16; 5] {
        std::array::from_fn(|index| (self.0 >> (POINT - 16 * (index as u32 + 1))) as u16)
    }

    pub fn wide(self) -> Constant {
        let Some(top) = self.0.checked_ilog2() else { return Constant::ZERO };
        let mantissa = (((self.0 >> (top - 64)) + 1) >> 1).min(u64::MAX.into()) as u64;
        Constant { mantissa, exponent: top as i16 + 1 - POINT as i16 }
    }
}

/// The terms of a series, each made from the last and its own number, until they vanish.
pub fn terms(first: Fixed, next: impl Fn(Fixed, u32) -> Fixed) -> Vec<Fixed> {
    let mut terms = vec![first];
    while let Some(&last) = terms.last().filter(|term| term.0 > 0) {
        terms.push(next(last, terms.len() as u32));
    }
    terms
}

fn sum(terms: Vec<Fixed>) -> Fixed {
    terms.into_iter().fold(Fixed(0), Fixed::plus)
}

/// The magnitude of ln(p / q), which is twice the hyperbolic arc tangent of (p - q) / (p + q).
pub fn ln(p: u32, q: u32) -> Fixed {
    let (near, far) = (p.abs_diff(q), p + q);
    let next = |term: Fixed, k: u32| term.scaled(near * near * (2 * k - 1), far * far * (2 * k + 1));
    sum(terms(Fixed::ONE.scaled(2 * near, far), next))
}

/// The arc tangent of p / q, by Euler's series.
pub fn arctan(p: u32, q: u32) -> Fixed {
    if p > q {
        return half_pi().minus(arctan(q, p));
    }
    let squares = p * p + q * q;
    sum(terms(Fixed::ONE.scaled(p * q, squares), |term, k| term.scaled(2 * k * p * p, (2 * k + 1) * squares)))
}

pub fn half_pi() -> Fixed {
    arctan(1, 1).scaled(2, 1)
}

pub fn exp(x: Fixed) -> Fixed {
    sum(terms(Fixed::ONE, |term, k| term.times(x).scaled(1, k)))
}

/// The first 1,184 bits of 2 / pi, enough to reduce the greatest double.
#[rustfmt::skip]
pub const TWO_OVER_PI: [u16; 74] = [
    0xA2F9, 0x836E, 0x4E44, 0x1529, 0xFC27, 0x57D1, 0xF534, 0xDDC0, 0xDB62, 0x9599, 0x3C43, 0x9041,
    0xFE51, 0x63AB, 0xDEBB, 0xC561, 0xB724, 0x6E3A, 0x424D, 0xD2E0, 0x0649, 0x2EEA, 0x09D1, 0x921C,
    0xFE1D, 0xEB1C, 0xB129, 0xA73E, 0xE882, 0x35F5, 0x2EBB, 0x4484, 0xE99C, 0x7026, 0xB45F, 0x7E41,
    0x3991, 0xD639, 0x8353, 0x39F4, 0x9C84, 0x5F8B, 0xBDF9, 0x283B, 0x1FF8, 0x97FF, 0xDE05, 0x980F,
    0xEF2F, 0x118B, 0x5A0A, 0x6D1F, 0x6D36, 0x7ECF, 0x27CB, 0x09B7, 0x4F46, 0x3F66, 0x9E5F, 0xEA2D,
    0x7527, 0xBAC7, 0xEBE5, 0xF17B, 0x3D07, 0x39F7, 0x8A52, 0x92EA, 0x6BFB, 0x5FB1, 0x1F8D, 0x5D08,
    0x5603, 0x3046,
];
