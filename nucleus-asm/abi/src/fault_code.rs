//! The code of any fault: one of the nucleus's, or one that a language adds.

use crate::Fault;

/// Codes below 64 are those of [`Fault`]. The image's tables give the meanings of the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FaultCode(pub u16);

impl FaultCode {
    pub const fn of(fault: Fault) -> FaultCode {
        FaultCode(fault.code())
    }

    /// The nucleus's fault of this code.
    pub fn standard(self) -> Option<Fault> {
        Fault::from_code(self.0)
    }
}

impl From<Fault> for FaultCode {
    fn from(fault: Fault) -> FaultCode {
        FaultCode::of(fault)
    }
}

impl From<Fault> for Option<FaultCode> {
    fn from(fault: Fault) -> Option<FaultCode> {
        Some(fault.into())
    }
}
