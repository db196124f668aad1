//! Where a value can be: at an address or in a register.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A segment and an offset.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct FarAddress {
    pub segment: u16,
    pub offset: u16,
}

impl FarAddress {
    pub const fn new(segment: u16, offset: u16) -> FarAddress {
        FarAddress { segment, offset }
    }

    /// The 20-bit address on the bus.
    pub const fn linear(self) -> u32 {
        crate::memory::linear(self.segment, self.offset)
    }
}

impl fmt::Display for FarAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}:{:04X}", self.segment, self.offset)
    }
}

/// A register in which compiled code can keep a word: a variable, or an argument or result of a service.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Register {
    Ax,
    Cx,
    Dx,
    Bx,
    Bp,
    Si,
    Di,
    Es,
}
