//! The disk, driven by a guest's own code.

use std::collections::BTreeSet;

use rc3502_assembler::prelude::*;
use rc3502_board::disk::{self, Command, Mode, Status, block};
use rc3502_board::{irq, setup};
use rc3502_imc::{LinkSettings, Links};
use rc3502_network::{Cycles, Network, NodeSetup, Outcome};

use crate::guest::{ONLY, check, end_of_interrupt, expect, on_level, rom, start_pic};

const BLOCK_SEGMENT: u16 = 0x100;
const BUFFER: u16 = 0x2000;
const REPORTED: u16 = 0x3000;

fn field(index: usize) -> Mem<Word> {
    word(BLOCK_SEGMENT * 16 + 2 * index as u16)
}

/// Opens the file `ab`, whose name stays in the buffer.
fn start(a: &mut Assembler) {
    a.mov(AL, setup::timer_mode(1, 0));
    a.out(rc3502_board::port::TIMER_CONTROL, AL);
    start_pic(a, setup::PIC_EDGE_TRIGGERED, 1 << irq::DISK);
    on_level(a, irq::DISK, |a| {
        a.in_(AX, disk::DONE);
        a.mov(word(REPORTED), AX);
        end_of_interrupt(a);
    });
    a.mov(word(BUFFER), u16::from_le_bytes(*b"ab"));
    request(a, Command::Open, Mode::Keep as u16, 2);
    a.mov(SI, field(block::FILE));
}

/// For the file SI.
fn request(a: &mut Assembler, command: Command, argument: u16, count: u16) {
    for (index, value) in [command as u16, 0, argument, 0, count, BUFFER, 0].into_iter().enumerate() {
        a.mov(field(index), value);
    }
    a.mov(field(block::FILE), SI);
    a.mov(word(REPORTED), 0);
    for (port, value) in [(disk::OFFSET, 0), (disk::SUBMIT, BLOCK_SEGMENT)] {
        a.mov(AX, value);
        a.out(port, AX);
    }
    a.sti();
    a.hlt();
    a.mov(AX, word(REPORTED));
    a.out(disk::COLLECT, AX);
    a.cmp(field(block::COMMAND), Status::Done as u16);
    expect(a, Cond::E);
}

#[test]
fn it_interrupts_and_answers_before_the_next_instruction() {
    let network = check(|a| {
        start(a);
        request(a, Command::Write, 1, 2);
        request(a, Command::Read, 0, 100);
        a.cmp(field(block::COUNT), 3);
        expect(a, Cond::E);
        a.cmp(word(BUFFER + 1), u16::from_le_bytes(*b"ab"));
        expect(a, Cond::E);
    });
    assert_eq!(network.node(ONLY).disk().files().find("AB").unwrap().contents(), b"\0ab");
}

#[test]
fn the_seed_decides_what_a_crash_leaves() {
    let firmware = rom(|a| {
        start(a);
        request(a, Command::Write, 0, 2);
        request(a, Command::Flush, 0, 0);
        request(a, Command::Write, 2, 2);
    });
    let left = |seed| {
        let node = NodeSetup { name: "node".into(), region: 0, firmware: firmware.clone() };
        let mut network = Network::new(Links::new(seed, LinkSettings::DEFAULT), vec![node]);
        assert_eq!(network.run_until(Cycles::from_secs(1)), Outcome::Quiet);
        let before = network.clone();
        network.crash(ONLY);
        assert_eq!(before.node(ONLY).disk().files().find("ab").unwrap().contents(), b"abab");
        network.node(ONLY).disk().files().find("ab").unwrap().contents()
    };
    let outcomes: Vec<Vec<u8>> = (0..40).map(left).collect();
    assert_eq!(outcomes, (0..40).map(left).collect::<Vec<_>>());
    assert_eq!(BTreeSet::from_iter(outcomes), [2, 3, 4].map(|length| b"abab"[..length].to_vec()).into());
}
