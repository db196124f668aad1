//! Intervals of integers that enclose a value.

/// The least and the greatest value that something can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Hull {
    pub low: i64,
    pub high: i64,
}

impl Hull {
    pub const EMPTY: Hull = Hull::new(1, 0);
    pub const BYTE: Hull = Hull::new(0, u8::MAX as i64);
    pub const SIGNED_BYTE: Hull = Hull::new(i8::MIN as i64, i8::MAX as i64);
    pub const WORD: Hull = Hull::new(0, u16::MAX as i64);
    pub const INTEGER: Hull = Hull::new(i16::MIN as i64, i16::MAX as i64);
    pub const NATURAL: Hull = Hull::new(0, i16::MAX as i64);
    pub const DOUBLE: Hull = Hull::new(i32::MIN as i64, i32::MAX as i64);

    pub const fn new(low: i64, high: i64) -> Hull {
        Hull { low, high }
    }

    pub fn contains(self, value: i64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub fn within(self, outer: Hull) -> bool {
        outer.low <= self.low && self.high <= outer.high
    }
}
