//! Frames as a pcapng capture (draft-ietf-opsawg-pcapng).

use std::io::{self, Write};

use rc3502_board::NodeId;
use rustc_hash::FxHashMap;

use crate::frame::LONGEST_FRAME;
use crate::link::{Fate, Transmission};

/// The Wireshark dissector for these captures, in Lua.
pub const DISSECTOR: &str = include_str!("../wireshark/imc.lua");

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
const INTERFACE_COMMENT: u16 = 3;
const TIME_RESOLUTION: u16 = 9;
const NANOSECOND_DIGITS: u8 = 9;

/// Writes a capture with the link type `USER0`, which the dissector takes for IMC. Each link is an interface,
/// named after the node that it leaves and described by the one that it reaches. Time stamps are simulated time,
/// as if the run began in 1970.
pub struct PcapWriter<W: Write> {
    out: W,
    names: Vec<String>,
    interfaces: FxHashMap<(NodeId, NodeId), u32>,
}

impl<W: Write> PcapWriter<W> {
    /// `names` are those of all nodes, in order.
    pub fn new(out: W, names: Vec<String>) -> io::Result<Self> {
        let mut writer = Self { out, names, interfaces: FxHashMap::default() };
        let [low, high] = UNKNOWN_LENGTH;
        writer.block(SECTION_HEADER, &[BYTE_ORDER_MARK, MAJOR_VERSION, low, high], &[], &[])?;
        // Some readers refuse a capture without any interface.
        writer.describe_interface(&[(INTERFACE_NAME, b"imc")])?;
        Ok(writer)
    }

    /// Adds a frame. Wireshark shows its fate beside it.
    pub fn write(&mut self, frame: &Transmission) -> io::Result<()> {
        let comment = match frame.fate {
            Fate::Lost => Some("lost"),
            Fate::Blocked => Some("blocked by a partition or cut"),
            _ if frame.deliveries().any(|delivery| delivery.corrupted) => Some("damaged on the way"),
            Fate::Duplicated => Some("duplicated"),
            Fate::Delivered => None,
        };
        let (time, length) = (frame.start.as_nanos(), frame.bytes.len() as u32);
        let fields =
            [self.interface(frame.from, frame.to)?, (time >> 32) as u32, time as u32, length, length];
        let comment = comment.map(|text| (COMMENT, text.as_bytes()));
        self.block(ENHANCED_PACKET, &fields, &frame.bytes, comment.as_slice())
    }

    /// Gives the output back, to be flushed.
    pub fn into_inner(self) -> W {
        self.out
    }

    fn interface(&mut self, from: NodeId, to: NodeId) -> io::Result<u32> {
        let next = self.interfaces.len() as u32 + 1;
        let interface = *self.interfaces.entry((from, to)).or_insert(next);
        if interface == next {
            let (from, to) = (self.names[from.index()].clone(), format!("to {}", self.names[to.index()]));
            self.describe_interface(&[
                (INTERFACE_NAME, from.as_bytes()),
                (INTERFACE_COMMENT, to.as_bytes()),
            ])?;
        }
        Ok(interface)
    }

    fn describe_interface(&mut self, options: &[(u16, &[u8])]) -> io::Result<()> {
        let options = [options, &[(TIME_RESOLUTION, &[NANOSECOND_DIGITS])]].concat();
        self.block(INTERFACE_DESCRIPTION, &[LINK_TYPE_USER0, LONGEST_FRAME as u32], &[], &options)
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
            .try_for_each(|part| self.out.write_all(part))
    }
}
