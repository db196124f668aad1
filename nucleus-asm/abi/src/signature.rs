//! How a service is called, as data. Every value is a whole word; bytes are zero-extended.

pub use rc3502_board::Register;

/// What a service does through a pointer. It keeps no pointer beyond the call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    /// It may read, and may write some, all or none of the object.
    ReadWrite,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParameterKind {
    /// A number or a handle.
    Word,
    /// An offset in the caller's segment.
    Near(Access),
    /// The segment of the next parameter.
    Segment,
    /// An offset in the segment that the previous parameter gives.
    Offset(Access),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Parameter {
    pub name: &'static str,
    pub register: Register,
    pub kind: ParameterKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature {
    pub parameters: &'static [Parameter],
    /// A 32-bit result is two words, the low one first.
    pub results: &'static [Register],
    /// Every register whose value may be lost, the results included. The flags are always lost.
    pub clobbers: &'static [Register],
}
