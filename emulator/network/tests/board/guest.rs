//! Building guest ROMs, and running those that check themselves.

use rc3502_assembler::prelude::*;
use rc3502_board::memory::{RESET_ADDRESS, ROM_SEGMENT};
use rc3502_board::{port, setup};
use rc3502_network::{Cycles, Firmware, Line, Network, NodeId, Outcome};

pub const ONLY: NodeId = NodeId(0);
/// The vector of IR0.
pub const VECTORS: u8 = 0x20;
const PASSED: u8 = 0x5A;

/// A ROM that sets up a stack with DS = 0, runs `body` and halts for good.
pub fn rom(body: impl FnOnce(&mut Assembler)) -> Firmware {
    let mut a = Assembler::new(ROM_SEGMENT, 0xF000);
    let start = a.here();
    a.xor(AX, AX);
    a.mov(DS, AX);
    a.mov(SS, AX);
    a.mov(SP, 0x8000);
    body(&mut a);
    output(&mut a, port::LAMPS, PASSED);
    a.routine("stop");
    a.cli();
    a.hlt();
    a.origin(RESET_ADDRESS as u16, 0xFF);
    a.jmp_far(start);
    a.zeros(11);
    Firmware::rom(&a.finish().unwrap().bytes).unwrap()
}

/// Runs a self-checking ROM, with its second line joined to itself.
#[track_caller]
pub fn check(body: impl FnOnce(&mut Assembler)) -> Network {
    let mut network = Network::single(rom(body));
    network.wire((ONLY, Line::Second), (ONLY, Line::Second));
    assert_eq!(network.run_until(Cycles::from_secs(2)), Outcome::Quiet, "the ROM never halts for good");
    let node = network.node(ONLY);
    let registers = node.registers();
    assert!(node.lamps() == PASSED, "the check on line {} fails: {registers:04X?}", registers.bp);
    network
}

/// Stops the ROM unless the flags meet `condition`, with the caller's line in BP.
#[track_caller]
pub fn expect(a: &mut Assembler, condition: Cond) {
    let good = a.label();
    a.mov(BP, std::panic::Location::caller().line() as u16);
    a.jcc(condition, good);
    a.jmp_named("stop");
    a.bind(good);
}

#[track_caller]
pub fn expect_port(a: &mut Assembler, port: u8, mask: u8, value: u8) {
    a.in_(AL, port);
    a.and(AL, mask);
    a.cmp(AL, value);
    expect(a, Cond::E);
}

pub fn output(a: &mut Assembler, port: u8, value: u8) {
    a.mov(AL, value);
    a.out(port, AL);
}

/// Waits until a port shows one of `bits`.
pub fn poll(a: &mut Assembler, port: u8, bits: u8) {
    let again = a.here();
    a.in_(AL, port);
    a.test(AL, bits);
    a.jz(again);
}

/// Wastes at least this many clocks, and little more. Changes CX.
pub fn pause(a: &mut Assembler, clocks: u32) {
    a.mov(CX, clocks.div_ceil(17) as u16 + 1);
    let again = a.here();
    a.loop_(again);
}

pub fn start_pic(a: &mut Assembler, icw1: u8, unmasked: u8) {
    output(a, port::PIC_COMMAND, icw1);
    output(a, port::PIC_DATA, VECTORS);
    output(a, port::PIC_DATA, setup::PIC_8086);
    output(a, port::PIC_DATA, !unmasked);
}

pub fn start_timer(a: &mut Assembler, counter: u8, mode: u8, count: u16) {
    output(a, port::TIMER_CONTROL, setup::timer_mode(counter, mode));
    for byte in count.to_le_bytes() {
        output(a, port::TIMER_0 + 2 * counter, byte);
    }
}

/// Enables a line both ways, at 9600 baud if the mode says x16.
pub fn start_line(a: &mut Assembler, control: u8, mode: u8) {
    start_timer(a, 2, 3, setup::COUNT_FOR_9600_BAUD);
    output(a, control, mode);
    output(a, control, setup::SERIAL_TRANSMIT_ENABLE | setup::SERIAL_RECEIVE_ENABLE);
}

/// Installs a handler that keeps AX, for a level of the 8259A.
pub fn on_level(a: &mut Assembler, level: u8, body: impl FnOnce(&mut Assembler)) {
    let over = a.label();
    a.jmp(over);
    let handler = a.here();
    a.push(AX);
    body(a);
    a.pop(AX);
    a.iret();
    a.bind(over);
    let vector = 4 * u16::from(VECTORS + level);
    a.mov(Field::<Word>::new(vector), handler);
    a.mov(Field::<Word>::new(vector + 2), CS);
}

pub fn end_of_interrupt(a: &mut Assembler) {
    output(a, port::PIC_COMMAND, setup::PIC_EOI);
}

pub fn text(network: &mut Network, node: NodeId, line: Line) -> String {
    network.take_output(node, line).into_iter().map(|(_, byte)| char::from(byte)).collect()
}
