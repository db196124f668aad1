//! The bytes on the wire and in a capture.

use std::collections::BTreeSet;

use pcap_file::DataLink;
use pcap_file::pcapng::blocks::interface_description::InterfaceDescriptionOption::{IfDescription, IfName};
use pcap_file::pcapng::{Block, PcapNgReader};
use rc3502_board::imc::Operation::*;
use rc3502_board::imc::Scope;
use rc3502_board::{Cycles, NodeId};
use rc3502_imc::frame::{Body, DecodeError, Incarnation, LONGEST_FRAME, Lateness, Letter, SHORTEST_FRAME};
use rc3502_imc::{Fate, Frame, LinkSettings, Name, PcapWriter, Transmission};

use crate::rig::{Call, Rig, ms};

/// The frames of three nodes that use every kind.
pub fn conversation() -> Vec<Transmission> {
    let mut rig = Rig::new(3, 0, LinkSettings::DEFAULT);
    rig.wire = Some(Vec::new());
    rig.join(0, 1);
    let letter = Call::new(SendLetter, 0, 0).to("desk").with(vec![7; 5]);
    for (node, call) in [
        (1, Call::new(Receive, 1, 1).with(vec![0; 2000])),
        (0, Call::new(Send, 1, 1).with(vec![1; 2000])),
        (1, Call::new(Reset, 1, 1)),
        (0, Call::new(Connect, 1, 2).to("server")),
        (0, Call::new(Disconnect, 1, 1)),
        (0, Call::open(2, "desk", Scope::Global, 0)),
        (2, Call::open(2, "desk", Scope::Global, 0)),
        (1, letter.clone()),
        (0, Call::new(ClosePort, 2, 0)),
        (1, letter),
        (1, Call::new(GetConnection, 1, 1)),
        (0, Call::new(Connect, 1, 1).to("server")),
    ] {
        rig.call(node, call);
        rig.rest();
    }
    rig.crash(1);
    rig.run_for(ms(500));
    rig.restart(1);
    rig.rest();
    rig.wire.unwrap()
}

pub fn reseal(bytes: &mut [u8]) {
    let (covered, checksum) = bytes.split_last_chunk_mut().unwrap();
    *checksum = crc32fast::hash(covered).to_le_bytes();
}

#[test]
fn every_kind_of_frame_survives_decoding_and_is_in_the_dissector() {
    let dissector = std::fs::read_to_string("wireshark/imc.lua").unwrap();
    let (mut kinds, mut sizes) = (BTreeSet::new(), BTreeSet::new());
    for sent in conversation() {
        let frame = Frame::decode(&sent.bytes).unwrap();
        assert_eq!(frame.encode(), *sent.bytes);
        assert_eq!((frame.from, frame.to, frame.sent), (sent.from, sent.to, sent.end));
        assert!(dissector.contains(&format!("[{}] = {{ \"{}\",", sent.bytes[1], frame.kind())), "{frame}");
        kinds.insert(frame.kind());
        sizes.insert(sent.bytes.len());
    }
    assert_eq!(kinds.len(), 20, "{kinds:?}");
    assert_eq!((sizes.first(), sizes.last()), (Some(&SHORTEST_FRAME), Some(&LONGEST_FRAME)));
}

#[test]
fn a_letter_has_the_documented_layout() {
    let letter = Letter {
        name: Name::new(b"hub").unwrap(),
        scope: Scope::Global,
        region: 5,
        number: 6,
        resent: false,
        data: [0xAA, 0xBB].into(),
    };
    let (from, to, incarnation) = (NodeId(0x102), NodeId(3), Incarnation(1));
    let frame = Frame {
        from,
        to,
        incarnation,
        sent: Cycles(0x800),
        routine: false,
        lateness: Lateness::default(),
        body: Body::Letter(letter),
    };
    let header = b"\x01\x08\x00\x02\x01\x03\x00\x01\0\0\0\x00\x08\0\0\0\0\0\0";
    let mut expected =
        [&header[..], b"hub\0\0\0\0\0\0\0\0\0\x03\x05\0\x06\0\0\0\0\xAA\xBB", &[0; 4]].concat();
    reseal(&mut expected);
    assert_eq!(frame.encode(), expected);
    assert_eq!(frame.to_string(), "letter \"hub\", 2 bytes");
}

#[test]
fn damaged_frames_are_refused() {
    let mut bytes = conversation()[0].bytes.to_vec();
    for length in 0..bytes.len() {
        assert!(Frame::decode(&bytes[..length]).is_err());
        bytes[length] ^= 0x10;
        assert_eq!(Frame::decode(&bytes), Err(DecodeError::Checksum));
        bytes[length] ^= 0x10;
    }
    bytes.push(0);
    reseal(&mut bytes);
    assert_eq!(Frame::decode(&bytes), Err(DecodeError::Malformed));
    bytes[0] = 2;
    reseal(&mut bytes);
    assert_eq!(Frame::decode(&bytes), Err(DecodeError::Version(2)));
}

#[test]
fn a_capture_holds_each_frame_at_its_time_between_its_nodes() {
    let frames = conversation();
    let name = |node: NodeId| format!("station {}", node.0);
    let mut writer = PcapWriter::new(Vec::new(), (0..9).map(NodeId).map(name).collect()).unwrap();
    frames.iter().for_each(|sent| writer.write(sent).unwrap());
    let file = writer.into_inner();
    let mut reader = PcapNgReader::new(&file[..]).unwrap();
    let (mut interfaces, mut frames) = (Vec::new(), frames.iter());
    while let Some(block) = reader.next_block() {
        match block.unwrap().into_owned() {
            Block::InterfaceDescription(interface) => interfaces.push(interface),
            Block::EnhancedPacket(packet) => {
                let (sent, interface) = (frames.next().unwrap(), &interfaces[packet.interface_id as usize]);
                assert_eq!(
                    (packet.timestamp.as_nanos(), &*packet.data),
                    (sent.start.as_nanos().into(), &*sent.bytes)
                );
                assert_eq!(packet.options.is_empty(), sent.fate == Fate::Delivered);
                assert_eq!(interface.linktype, DataLink::USER0);
                let ends =
                    [IfName(name(sent.from).into()), IfDescription(format!("to {}", name(sent.to)).into())];
                assert_eq!(interface.options[..2], ends);
            }
            other => panic!("{other:?}"),
        }
    }
    assert!(frames.next().is_none());
}
