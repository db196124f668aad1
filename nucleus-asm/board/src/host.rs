//! What a node can learn from the world outside it: where its input comes from, and random numbers.

/// Read, byte: bits of [`source`], for the console and for the second line. After any write the end of that line's
/// input raises its receiver's interrupt.
pub const CONSOLE_SOURCE: u8 = 0xA0;
pub const SECOND_LINE_SOURCE: u8 = 0xA2;
/// Read, byte or word: the next of a stream that is keyed by the seed, the node and the boot.
pub const RANDOM: u8 = 0xA4;
pub const RANDOM_HIGH: u8 = RANDOM + 1;

pub mod source {
    /// The input comes from a pipe or a file, so nobody expects an echo.
    pub const PIPED: u8 = 0x01;
    /// The last character has been read from the 8251A.
    pub const ENDED: u8 = 0x02;
}
