//! The instructions that the fast engine never runs. The decoder has no catch-all: it names one of these.

/// Why an instruction is left to the per-clock model, at the price of some 40 others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rare {
    /// HLT.
    Halt,
    /// INT and INT 3. INTO is the model's only when it interrupts.
    SoftwareInterrupt,
    /// DAA, DAS, AAA, AAS, AAM and AAD.
    Decimal,
    /// WAIT and ESC.
    Coprocessor,
    /// PUSH SP, and the long forms of PUSH and POP for any register.
    UnusualPush,
    /// The first and last rounds of REP CMPS, SCAS and LODS.
    RepeatedRead,
    /// SALC, SETMO, MOV and POP to CS, REP before a multiplication or division, a jump, call or push of a byte,
    /// and a register where an address is needed.
    Undocumented,
    /// More than two prefixes.
    ManyPrefixes,
    /// The instruction, with the queue behind it, wraps in its segment.
    EndOfSegment,
}
