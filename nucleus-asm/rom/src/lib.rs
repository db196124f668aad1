//! The boot ROM, as 8086 code generated from Rust.
//!
//! It tests the board, has the boot store copy the program to RAM, checks it and jumps to it. It keeps nothing
//! in RAM during the copy, so a program may load anywhere. [`rc3502_board::boot`] gives the state that it leaves.
//!
//! An internal part of `rc3502`: its items may change in any release.

use rc3502_assembler::Assembled;
use rc3502_assembler::prelude::*;
use rc3502_board::boot::{self, failure};
use rc3502_board::memory::{RESET_ADDRESS, ROM_SEGMENT};
use rc3502_board::{port, setup};

/// The ROM fills the last 512 bytes of the address space.
const START: u16 = 0xFE00;
const ERASED: u8 = 0xFF;
/// The last 64 KiB of RAM.
const TOP_SEGMENT: u16 = ROM_SEGMENT - 0x1000;

const FAILURES: [(&str, u8, &str); 5] = [
    ("ram_failed", failure::RAM, "RAM failed"),
    ("pic_failed", failure::INTERRUPT_CONTROLLER, "8259A failed"),
    ("timer_failed", failure::TIMER, "8253 failed"),
    ("no_program", failure::NO_PROGRAM, "no program"),
    ("bad_checksum", failure::CHECKSUM, "bad checksum"),
];

/// The ROM's bytes, which end at FFFFF, and its listing.
pub fn assemble() -> Assembled {
    let mut a = Assembler::new(ROM_SEGMENT, START);
    let start = a.routine("start");
    test_ram(&mut a);
    test_interrupt_controller(&mut a);
    test_timer(&mut a);
    load(&mut a);
    enter(&mut a);
    failures(&mut a);
    report(&mut a);

    a.origin(RESET_ADDRESS as u16, ERASED);
    a.routine("reset");
    a.jmp_far(start);
    a.bytes(b"RC3502 boot");
    a.finish().expect("the ROM fits its space")
}

fn output(a: &mut Assembler, port: u8, value: u8) {
    a.mov(AL, value);
    a.out(port, AL);
}

fn fail_unless_equal(a: &mut Assembler, failure: &str) {
    let failure = a.named(failure);
    a.jne(failure);
}

/// Out: DS = 0, SS:SP = the top of RAM.
fn test_ram(a: &mut Assembler) {
    a.comment("The first and the last word of RAM hold a pattern and its inverse, and are left zero.");
    a.cli();
    a.cld();
    a.mov(AX, TOP_SEGMENT);
    a.mov(SS, AX);
    a.xor(SP, SP);
    a.mov(DS, SP);
    a.xor(BX, BX);
    a.mov(BP, 0xFFFE);
    a.mov(word(BX), 0x55AA);
    a.mov(word(BP), 0xAA55);
    a.xor(word(BX), 0x55AA);
    fail_unless_equal(a, "ram_failed");
    a.xor(word(BP), 0xAA55);
    fail_unless_equal(a, "ram_failed");
}

fn test_interrupt_controller(a: &mut Assembler) {
    a.comment("The 8259A's mask reads back, and is left all ones.");
    output(a, port::PIC_COMMAND, setup::PIC_EDGE_TRIGGERED);
    output(a, port::PIC_DATA, 0x20);
    output(a, port::PIC_DATA, setup::PIC_8086);
    a.in_(AL, port::PIC_DATA);
    a.cmp(AL, 0);
    fail_unless_equal(a, "pic_failed");
    output(a, port::PIC_DATA, 0xFF);
}

fn test_timer(a: &mut Assembler) {
    a.comment("Counter 1 counts down from 0300h into the 0200s, and is left stopped with OUT high.");
    let mode = setup::timer_mode(1, 4);
    output(a, port::TIMER_CONTROL, mode);
    output(a, port::TIMER_1, 0x00);
    output(a, port::TIMER_1, 0x03);
    output(a, port::TIMER_CONTROL, setup::timer_latch(1));
    a.in_(AL, port::TIMER_1);
    a.in_(AL, port::TIMER_1);
    a.cmp(AL, 0x02);
    fail_unless_equal(a, "timer_failed");
    output(a, port::TIMER_CONTROL, mode);
}

/// Reads the header up to its checksum.
fn load(a: &mut Assembler) {
    a.routine("load");
    output(a, port::BOOT_CONTROL, boot::command::REWIND);
    a.in_(AX, port::BOOT_DATA);
    a.cmp(AX, boot::MAGIC);
    fail_unless_equal(a, "no_program");
    a.in_(AX, port::BOOT_DATA);
    a.out(port::BOOT_SEGMENT, AX);
    output(a, port::BOOT_CONTROL, boot::command::COPY);
    a.comment("A long rotation is a pause of 128 us that keeps off the bus.");
    a.mov(CL, 255);
    let copying = a.routine("copying");
    a.rol(AH, CL);
    a.in_(AL, port::BOOT_CONTROL);
    a.test(AL, boot::status::BUSY);
    a.jnz(copying);
    a.in_(AX, port::BOOT_CHECKSUM);
    a.xchg(AX, BX);
    a.in_(AX, port::BOOT_DATA);
    a.cmp(AX, BX);
    fail_unless_equal(a, "bad_checksum");
}

/// Reads the rest of the header.
fn enter(a: &mut Assembler) {
    a.routine("enter");
    a.comment("BX = argument segment, CX = argument bytes, DX = first free segment.");
    for register in [BX, CX, DX] {
        a.in_(AX, port::BOOT_DATA);
        a.xchg(AX, register);
    }
    a.comment("The entry point goes by way of the last two words of RAM.");
    a.in_(AX, port::BOOT_DATA);
    a.xchg(AX, SI);
    a.in_(AX, port::BOOT_DATA);
    a.push(AX);
    a.push(SI);
    a.retf();
}

fn failures(a: &mut Assembler) {
    for (name, lamps, _) in FAILURES {
        a.routine(name);
        let text = a.named(&format!("{name}_text"));
        a.mov(AL, lamps);
        a.mov(SI, text);
        a.jmp_named("report");
    }
    for (name, _, text) in FAILURES {
        a.routine(&format!("{name}_text"));
        a.bytes(format!("boot: {text}\r\n\0").as_bytes());
    }
}

/// In: AL = lamps, CS:SI = text that ends with NUL. Halts for good.
fn report(a: &mut Assembler) {
    a.routine("report");
    a.out(port::LAMPS, AL);
    output(a, port::TIMER_CONTROL, setup::timer_mode(2, 3));
    for byte in setup::COUNT_FOR_9600_BAUD.to_le_bytes() {
        output(a, port::TIMER_2, byte);
    }
    output(a, port::CONSOLE_CONTROL, setup::SERIAL_8N1_X16);
    output(a, port::CONSOLE_CONTROL, setup::SERIAL_TRANSMIT_ENABLE);
    let stop = a.named("stop");
    let next = a.here();
    a.in_(AL, port::CONSOLE_CONTROL);
    a.test(AL, setup::SERIAL_TX_READY);
    a.jz(next);
    a.seg(CS).lodsb();
    a.test(AL, AL);
    a.jz(stop);
    a.out(port::CONSOLE_DATA, AL);
    a.jmp(next);
    a.bind(stop);
    a.hlt();
    a.jmp(stop);
}

#[cfg(test)]
mod tests {
    use std::fs;

    /// With `UPDATE_ROMS` set, writes the files instead.
    #[test]
    fn the_files_in_roms_are_current() {
        let rom = super::assemble();
        assert_eq!(rom.bytes.len(), 0x1_0000 - usize::from(super::START));
        for (path, built) in
            [("../../roms/boot.lst", rom.listing().as_bytes()), ("../../roms/boot.bin", &rom.bytes)]
        {
            if std::env::var_os("UPDATE_ROMS").is_some() {
                fs::write(path, built).unwrap();
            }
            let current = fs::read(path).is_ok_and(|found| found == built);
            assert!(current, "{path} is stale: run `UPDATE_ROMS=1 cargo test -p rc3502-rom`");
        }
    }
}
