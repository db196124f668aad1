//! Run-time errors, under the original's numbers.

use rc3502_ir::{Fault, FaultCode};
use rc3502_lower::Test;

use super::Lowering;

macro_rules! failures {
    ($($name:ident = $code:literal $text:literal,)*) => {
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub enum Failure { $($name = $code,)* }

        const TEXTS: &[(Failure, &str)] = &[$((Failure::$name, $text),)*];
    };
}

failures! {
    HeapFull = 2001 "no room in the heap",
    LongHeapFull = 2002 "no room in the long heap",
    NotInLongHeap = 2003 "not a block of the long heap",
    NilPointer = 2031 "pointer is NIL",
    UnsetPointer = 2032 "pointer is uninitialised",
    InvalidPointer = 2033 "pointer leads to no variable",
    Disposed = 2034 "pointer to a disposed variable",
    DisposeSize = 2035 "DISPOSE with another size than NEW",
    NoCase = 2050 "no case constant matches",
    UnsignedDivision = 2051 "unsigned division by zero",
    SignedDivision = 2052 "signed division by zero",
    UnsignedOverflow = 2053 "unsigned overflow",
    SignedOverflow = 2054 "signed overflow",
    UnsignedRange = 2055 "unsigned value out of range",
    SignedRange = 2056 "signed value out of range",
    UnsetWord = 2057 "uninitialised 16-bit integer",
    UnsetByte = 2058 "uninitialised 8-bit integer",
    RealDivision = 2100 "real division by zero",
    RealOverflow = 2101 "real overflow",
    SquareRoot = 2104 "SQRT of a negative number",
    Logarithm = 2105 "logarithm of a number that is not positive",
    RealDomain = 2107 "argument outside the function's domain",
    RealToInteger = 2136 "real is too large for the integer",
    StringTooLong = 2150 "string too long in COPYSTR",
    LstringBounds = 2151 "LSTRING too long, or position outside it",
    SetElement = 2180 "set element outside 0..255",
    SetRange = 2181 "set element out of range",
    LongDivision = 2200 "INTEGER4 division by zero",
    LongOverflow = 2201 "INTEGER4 overflow",
}

impl Lowering<'_> {
    pub(super) fn fault_code(&mut self, failure: Failure) -> FaultCode {
        self.numbered_fault(failure as u16)
    }

    pub(super) fn numbered_fault(&mut self, code: u16) -> FaultCode {
        if let Some((_, text)) = TEXTS.iter().find(|entry| entry.0 as u16 == code) {
            self.code.module.name_fault(FaultCode(code), *text);
        }
        FaultCode(code)
    }

    pub(super) fn require(&mut self, test: Test, failure: Failure) {
        let fault = self.fault_code(failure);
        self.code.check(test.condition, test.ty, test.left, test.right, fault);
    }
}

/// For a call through a value that is no routine, which only a stray store can bring about.
pub const NO_ROUTINE: Fault = Fault::NilPointer;
