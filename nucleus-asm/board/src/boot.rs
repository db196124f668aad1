//! The boot store, and what the ROM and a booted program may expect of each other.
//!
//! The store holds a [`header`] and a payload. The payload is the program, padded to a paragraph, and then the
//! root's argument block, padded likewise. The ROM reads the header through [`port::BOOT_DATA`], has the store
//! copy the payload to RAM, compares the checksum and jumps to the entry point with:
//!
//! | what | state |
//! | --- | --- |
//! | `BX:0000` | the argument block, on the first paragraph behind the program |
//! | `CX` | its length in bytes, perhaps 0 |
//! | `DX` | the first free paragraph behind it |
//! | `SS:SP` | the top of RAM, `E000:0000`; `DS` and `ES` are 0 |
//! | flags | interrupts disabled, direction clear |
//! | RAM outside the payload | zero but for its last two words; a program may load at address 0 |
//! | 8259A | every level masked; initialise it before use |
//! | 8253 | no counter is counting |
//! | 8251As | as after reset: the next control byte is the mode |
//!
//! [`port::BOOT_DATA`]: crate::port::BOOT_DATA

use std::fmt;
use std::sync::Arc;

use crate::memory::{PARAGRAPH, RAM_SIZE};

/// The first word of a boot store that holds a program: "RC".
pub const MAGIC: u16 = u16::from_le_bytes(*b"RC");
/// The copy moves one word in a bus cycle.
pub const CYCLES_PER_WORD: u64 = 4;
/// Where the payload must end: the ROM needs the last paragraph of RAM.
pub const LOAD_LIMIT: usize = RAM_SIZE - PARAGRAPH;
/// The longest argument block, in bytes.
pub const LONGEST_ARGUMENTS: usize = 0x8000;

/// The header's words, numbered in the order in which they are read.
pub mod header {
    pub const MAGIC: usize = 0;
    pub const LOAD_SEGMENT: usize = 1;
    /// [`checksum`](super::checksum) of the payload.
    pub const CHECKSUM: usize = 2;
    pub const ARGUMENT_SEGMENT: usize = 3;
    pub const ARGUMENT_BYTES: usize = 4;
    pub const FREE_SEGMENT: usize = 5;
    pub const ENTRY_OFFSET: usize = 6;
    pub const ENTRY_SEGMENT: usize = 7;
    pub const WORDS: usize = 8;
}

/// Written to [`BOOT_CONTROL`](crate::port::BOOT_CONTROL).
pub mod command {
    /// The next word read is the header's first.
    pub const REWIND: u8 = 0;
    /// Copies the payload to the segment last written to [`BOOT_SEGMENT`](crate::port::BOOT_SEGMENT).
    pub const COPY: u8 = 1;
}

/// Read from [`BOOT_CONTROL`](crate::port::BOOT_CONTROL).
pub mod status {
    pub const BUSY: u8 = 0x01;
}

/// What the ROM shows on the lamps when it gives up. It also says so on the console, and halts.
pub mod failure {
    pub const RAM: u8 = 0xF1;
    pub const INTERRUPT_CONTROLLER: u8 = 0xF2;
    pub const TIMER: u8 = 0xF3;
    pub const NO_PROGRAM: u8 = 0xF4;
    pub const CHECKSUM: u8 = 0xF5;
}

/// Rotates left and adds, word by word, so that the order of the words counts too. `so_far` is that of the
/// words before, or 0.
pub fn checksum(so_far: u16, bytes: &[u8]) -> u16 {
    let words = bytes.chunks(2).map(|pair| u16::from_le_bytes([pair[0], *pair.get(1).unwrap_or(&0)]));
    words.fold(so_far, |sum, word| sum.rotate_left(1).wrapping_add(word))
}

/// What a boot store holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Contents {
    pub header: [u16; header::WORDS],
    /// The two parts of the payload, each padded.
    pub program: Arc<[u8]>,
    pub arguments: Vec<u8>,
    program_checksum: u16,
}

/// Why a program cannot be put in a boot store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ContentsError {
    ArgumentsTooLong { bytes: usize },
    BeyondRam { end: usize },
}

impl fmt::Display for ContentsError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ArgumentsTooLong { bytes } => {
                write!(f, "the root's arguments take {bytes} bytes, and the most is {LONGEST_ARGUMENTS}")
            }
            Self::BeyondRam { end } => {
                write!(f, "the program would end at address {end:05X}, and the limit is {LOAD_LIMIT:05X}")
            }
        }
    }
}

impl std::error::Error for ContentsError {}

impl Contents {
    /// Lays out `program` for `load_segment:0000`. `entry` is a segment and an offset.
    pub fn new(
        load_segment: u16,
        program: &[u8],
        entry: (u16, u16),
        arguments: &[u8],
    ) -> Result<Self, ContentsError> {
        let mut words = [0; header::WORDS];
        words[header::MAGIC] = MAGIC;
        words[header::LOAD_SEGMENT] = load_segment;
        (words[header::ENTRY_SEGMENT], words[header::ENTRY_OFFSET]) = entry;
        let program = padded(program);
        let program_checksum = checksum(0, &program);
        Self { header: words, program: program.into(), arguments: Vec::new(), program_checksum }
            .with_arguments(arguments)
    }

    /// The same program, which is not copied, with other arguments.
    pub fn with_arguments(&self, arguments: &[u8]) -> Result<Self, ContentsError> {
        if arguments.len() > LONGEST_ARGUMENTS {
            return Err(ContentsError::ArgumentsTooLong { bytes: arguments.len() });
        }
        let mut contents = Self { arguments: padded(arguments), ..self.clone() };
        let start = usize::from(self.header[header::LOAD_SEGMENT]) * PARAGRAPH;
        let end = start + contents.payload_bytes();
        if end > LOAD_LIMIT {
            return Err(ContentsError::BeyondRam { end });
        }
        let words = &mut contents.header;
        words[header::CHECKSUM] = checksum(self.program_checksum, &contents.arguments);
        words[header::ARGUMENT_SEGMENT] = ((start + self.program.len()) / PARAGRAPH) as u16;
        words[header::ARGUMENT_BYTES] = arguments.len() as u16;
        words[header::FREE_SEGMENT] = (end / PARAGRAPH) as u16;
        Ok(contents)
    }

    pub fn payload_bytes(&self) -> usize {
        self.program.len() + self.arguments.len()
    }
}

fn padded(bytes: &[u8]) -> Vec<u8> {
    let mut padded = bytes.to_vec();
    padded.resize(bytes.len().next_multiple_of(PARAGRAPH), 0);
    padded
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arguments_start_on_the_paragraph_behind_the_program() {
        let contents = Contents::new(0x100, &[0x90; 17], (0x100, 2), &[7, 8, 9]).unwrap();
        assert_eq!(contents.header[header::ARGUMENT_SEGMENT..], [0x102, 3, 0x103, 2, 0x100]);
        let payload = [&contents.program[..], &contents.arguments].concat();
        assert_eq!((&payload[31..36], payload.len()), (&[0, 7, 8, 9, 0][..], 48));
        assert_eq!(contents.header[header::CHECKSUM], checksum(0, &payload));
    }

    #[test]
    fn a_program_must_fit_in_ram() {
        assert!(Contents::new(0xEFFE, &[0; 16], (0, 0), &[]).is_ok());
        assert_eq!(
            Contents::new(0xEFFE, &[0; 16], (0, 0), &[1]),
            Err(ContentsError::BeyondRam { end: 0xF0000 })
        );
    }

    #[test]
    fn the_checksum_sees_words_change_places() {
        assert_eq!(checksum(0, &[1, 0, 2, 0]), 4);
        assert_eq!(checksum(0, &[2, 0, 1, 0]), 5);
    }
}
