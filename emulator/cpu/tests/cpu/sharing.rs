//! CPUs that share a program cannot tell.

use std::sync::Arc;

use rc3502_cpu::{Cpu, EmptyBus, Memory, NEVER, Registers, SharedCode, Stop};

const START: u16 = 0xFF0;
const IMMEDIATE: u32 = START as u32 + 1;
const VARIABLE: u32 = 0x1010;

/// `mov ax, 1; add ax, [VARIABLE]; mov [VARIABLE], ax; hlt`, over the end of a page.
fn shared() -> (Arc<SharedCode>, Arc<SharedCode>) {
    let mut program = vec![0xB8, 1, 0, 0x03, 0x06, 0x10, 0x10, 0xA3, 0x10, 0x10, 0xF4];
    program.resize(0x2020, 0);
    let rom = SharedCode::new(&Memory::with_rom(0xF_0000, &[0xF4]), Vec::new());
    let loaded = rom.with_program(START.into(), &program);
    (Arc::new(rom), Arc::new(loaded))
}

fn booted((rom, loaded): &(Arc<SharedCode>, Arc<SharedCode>)) -> Cpu {
    let mut cpu = Cpu::sharing(rom);
    for address in [0x10, IMMEDIATE, VARIABLE, 0x3010] {
        cpu.memory_mut().write_byte(address, 0x55);
    }
    cpu.load(loaded);
    cpu
}

fn result(cpu: &mut Cpu, ip: u16) -> u16 {
    cpu.set_registers(Registers { ip, ..Registers::default() });
    assert_eq!(cpu.run(&mut EmptyBus, NEVER), Stop::Halted);
    cpu.registers().ax
}

#[test]
fn loading_replaces_the_program_and_nothing_else() {
    let cpu = booted(&shared());
    assert_eq!([0x10, IMMEDIATE, VARIABLE, 0x3010].map(|at| cpu.memory().read_byte(at)), [0x55, 1, 0, 0x55]);
    let mut stranger = Cpu::new(Memory::new());
    stranger.load(&shared().1);
    assert_eq!((result(&mut stranger, START), stranger.shares_code()), (1, false));
}

#[test]
fn variables_among_the_code_stay_private_and_the_code_stays_shared() {
    let code = shared();
    let (mut one, mut other) = (booted(&code), booted(&code));
    assert_eq!([(); 3].map(|()| result(&mut one, START)), [1, 2, 3]);
    let mut clone = one.clone();
    assert_eq!([&mut other, &mut clone, &mut one].map(|cpu| result(cpu, START)), [1, 4, 4]);
    assert!([one, other, clone].iter().all(Cpu::shares_code));
}

#[test]
fn a_change_of_code_is_seen_only_by_its_cpu_whether_it_comes_before_or_after_decoding() {
    for decoded_first in [false, true] {
        let code = shared();
        let (mut changed, mut other) = (booted(&code), booted(&code));
        if decoded_first {
            result(&mut booted(&code), START);
        }
        changed.memory_mut().write_byte(IMMEDIATE, 7);
        assert_eq!([&mut changed, &mut other].map(|cpu| result(cpu, START)), [7, 1]);
        assert_eq!([&mut changed, &mut other].map(|cpu| result(cpu, START)), [14, 2]);
        assert!(other.shares_code());
    }
}

#[test]
fn code_that_each_cpu_puts_in_its_ram_is_its_own() {
    let code = shared();
    for (value, address) in [(1, 0x8000), (2, 0x8000), (3, 0x2000), (4, 0x2000)] {
        let mut cpu = booted(&code);
        cpu.memory_mut().write(address.into(), &[0xB8, value, 0, 0xF4]);
        assert_eq!(result(&mut cpu, address), value.into());
    }
}

#[test]
fn breakpoints_and_watches_are_not_shared() {
    let code = shared();
    let (mut watched, mut other) = (booted(&code), booted(&code));
    watched.set_breakpoints([u32::from(START) + 3]);
    watched.memory_mut().set_watches(&[VARIABLE..VARIABLE + 1, 0..1]);
    for round in 1..4 {
        assert_eq!(result(&mut other, START), round);
        watched.set_registers(Registers { ip: START, ..Registers::default() });
        let stops = [(); 3].map(|()| watched.run(&mut EmptyBus, NEVER));
        assert_eq!(stops, [Stop::Breakpoint(u32::from(START) + 3), Stop::Watchpoint(VARIABLE), Stop::Halted]);
    }
}
