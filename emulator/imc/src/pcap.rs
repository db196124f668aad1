//! Frames as a pcapng capture (draft-ietf-opsawg-pcapng).

use std::io::{self, Write};

use rc3502_board::Cycles;

use crate::frame::LONGEST_FRAME;

const SECTION_HEADER: u32 = 0x0A0D_0D0A;
const INTERFACE_DESCRIPTION: u32 = 1;
const ENHANCED_PACKET: u32 = 6;

const BYTE_ORDER_MARK: u32 = 0x1A2B_3C4D;
const MAJOR_VERSION: u32 = 1;
const UNKNOWN_LENGTH: [u32; 2] = [u32::MAX; 2];
const LINK_TYPE_USER0: u32 = 147;

const END_OF_OPTIONS: u16 = 0;
const COMMENT: u16 = 1;
const INTERFACE_NAME: u16 = 2;
const TIME_RESOLUTION: u16 = 9;
const NANOSECOND_DIGITS: u8 = 9;

/// Writes a capture with the link type `USER0`, which the dissector in `wireshark/` takes for IMC.
/// Time stamps are simulated time, as if the run began in 1970.
pub struct PcapWriter<W: Write>(W);

impl<W: Write> PcapWriter<W> {
    pub fn new(out: W) -> io::Result<Self> {
        let mut writer = Self(out);
        let [low, high] = UNKNOWN_LENGTH;
        writer.block(SECTION_HEADER, &[BYTE_ORDER_MARK, MAJOR_VERSION, low, high], &[], &[])?;
        let options = [(INTERFACE_NAME, &b"imc"[..]), (TIME_RESOLUTION, &[NANOSECOND_DIGITS])];
        writer.block(INTERFACE_DESCRIPTION, &[LINK_TYPE_USER0, LONGEST_FRAME as u32], &[], &options)?;
        Ok(writer)
    }

    /// Adds a frame. Wireshark shows the comment, such as "lost", beside it.
    pub fn write(&mut self, time: Cycles, frame: &[u8], comment: Option<&str>) -> io::Result<()> {
        let (interface, time, length) = (0, time.as_nanos(), frame.len() as u32);
        let fields = [interface, (time >> 32) as u32, time as u32, length, length];
        self.block(ENHANCED_PACKET, &fields, frame, comment.map(|text| (COMMENT, text.as_bytes())).as_slice())
    }

    /// Gives the output back, to be flushed.
    pub fn into_inner(self) -> W {
        self.0
    }

    fn block(&mut self, kind: u32, fields: &[u32], data: &[u8], options: &[(u16, &[u8])]) -> io::Result<()> {
        let add_padded = |body: &mut Vec<u8>, bytes: &[u8]| {
            body.extend(bytes);
            body.resize(body.len().next_multiple_of(4), 0);
        };
        let mut body: Vec<u8> = fields.iter().flat_map(|field| field.to_le_bytes()).collect();
        add_padded(&mut body, data);
        let end = options.first().map(|_| (END_OF_OPTIONS, &[][..]));
        for (code, value) in options.iter().copied().chain(end) {
            body.extend([code, value.len() as u16].map(u16::to_le_bytes).as_flattened());
            add_padded(&mut body, value);
        }
        let length = (body.len() as u32 + 3 * u32::BITS / 8).to_le_bytes();
        [&kind.to_le_bytes()[..], &length, &body, &length]
            .into_iter()
            .try_for_each(|part| self.0.write_all(part))
    }
}
