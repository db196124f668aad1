//! Intel HEX.

use ihex::{ReaderError, Record};
use rc3502_board::FarAddress;
use rc3502_board::memory::SIZE;

/// What a file puts where.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Hex {
    /// Linear addresses and their bytes, in the file's order.
    pub bytes: Vec<(u32, u8)>,
    pub start: Option<FarAddress>,
    /// Whether any record gives a segment or the upper half of an address.
    pub has_bases: bool,
}

/// What editors and CP/M leave around the records.
fn is_padding(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\0' | '\x1A' | '\u{FEFF}')
}

/// The file as text, if its first record looks like one. No 8086 program starts so.
pub(super) fn as_text(file: &[u8]) -> Option<String> {
    let text = super::text_of(file);
    let digits = text
        .trim_start_matches(is_padding)
        .strip_prefix(':')?
        .bytes()
        .take_while(u8::is_ascii_hexdigit)
        .count();
    (digits >= 8).then_some(text)
}

/// A mistake comes with the number of its line.
pub(super) fn parse(text: &str) -> Result<Hex, (usize, String)> {
    let (mut hex, mut base, mut last_line) = (Hex::default(), Base::Segment(0), 1);
    let text = text.replace("\r\n", "\n");
    for (number, line) in (1..).zip(text.split(['\n', '\r'])) {
        let line = line.trim_matches(is_padding);
        if line.is_empty() {
            continue;
        }
        last_line = number;
        match Record::from_record_string(line).map_err(|error| (number, explain(error)))? {
            // Intel's tools for the 8080 end a file with an empty data record.
            Record::Data { offset: 0, value } if value.is_empty() => return Ok(hex),
            Record::EndOfFile => return Ok(hex),
            Record::Data { offset, value } => {
                for (index, byte) in (0..).zip(value) {
                    hex.bytes.push((base.address(offset, index).map_err(|cause| (number, cause))?, byte));
                }
            }
            Record::ExtendedSegmentAddress(segment) => (base, hex.has_bases) = (Base::Segment(segment), true),
            Record::ExtendedLinearAddress(upper) => (base, hex.has_bases) = (Base::Linear(upper), true),
            Record::StartSegmentAddress { cs, ip } => {
                hex.start = Some(FarAddress { segment: cs, offset: ip })
            }
            Record::StartLinearAddress(address) => {
                let address = Base::Linear((address >> 16) as u16)
                    .address(address as u16, 0)
                    .map_err(|cause| (number, cause))?;
                hex.start =
                    Some(FarAddress { segment: (address >> 16 << 12) as u16, offset: address as u16 });
            }
        }
    }
    Err((
        last_line,
        "the file ends here, without an end record (:00000001FF); it may have been cut short".into(),
    ))
}

#[derive(Clone, Copy)]
enum Base {
    Segment(u16),
    Linear(u16),
}

impl Base {
    fn address(self, offset: u16, index: u16) -> Result<u32, String> {
        match self {
            Self::Segment(segment) => Ok(FarAddress { segment, offset: offset.wrapping_add(index) }.linear()),
            Self::Linear(upper) => match (u64::from(upper) << 16) + u64::from(offset) + u64::from(index) {
                address if address < SIZE as u64 => Ok(address as u32),
                address => Err(format!("address {address:X} is beyond the 8086's megabyte")),
            },
        }
    }
}

fn explain(error: ReaderError) -> String {
    match error {
        ReaderError::MissingStartCode => "a record of Intel HEX starts with a colon".into(),
        ReaderError::ContainsInvalidCharacters => {
            "a record has only hexadecimal digits after its colon".into()
        }
        ReaderError::ChecksumMismatch(right, found) => {
            format!("the checksum is {found:02X}, but the record's bytes need {right:02X}")
        }
        ReaderError::UnsupportedRecordType(kind) => {
            format!("record type {kind:02X} is unknown; Intel's are 00 to 05")
        }
        ReaderError::InvalidLengthForType => "a record of this type cannot have this length".into(),
        ReaderError::RecordTooShort
        | ReaderError::RecordTooLong
        | ReaderError::RecordNotEvenLength
        | ReaderError::PayloadLengthMismatch => "the record is not as long as its first byte says".into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offsets_wrap_in_a_segment_and_not_under_a_linear_base() {
        let hex = parse(
            ":02000002F0000C\r\n:02FFFF000102FD\r\n:020000040001F9\n:02FFFF000304F9\n:0400000312345678E5\n:00000001FF\n\x1A",
        );
        let start = Some(FarAddress { segment: 0x1234, offset: 0x5678 });
        let bytes = vec![(0xF_FFFF, 1), (0xF_0000, 2), (0x1_FFFF, 3), (0x2_0000, 4)];
        assert_eq!(hex, Ok(Hex { bytes, start, has_bases: true }));
    }

    #[test]
    fn mistakes_name_their_line() {
        for (text, line, words) in [
            (":0100000001FE\r\r:0100010002FB\r", 3, "checksum is FB, but the record's bytes need FC"),
            (":0100000001FE\n", 1, "without an end record"),
            (":020000040010EA\n:0100000001FE\n", 2, "100000 is beyond"),
            (":0100000001FE\n:01000000é1FE\n", 2, "only hexadecimal digits"),
        ] {
            let (number, message) = parse(text).unwrap_err();
            assert!(number == line && message.contains(words), "{text:?}: {number}: {message}");
        }
    }
}
