//! Sharing, ROM, and decoded code that goes out of date.

use rc3502_cpu::{Cpu, EmptyBus, MEMORY_SIZE, Memory, NEVER, Registers};

#[test]
fn clones_never_see_each_others_writes() {
    let mut original = Memory::new();
    original.write(0x1000, &[1; 0x3000]);
    let mut clone = original.clone();
    original.write_byte(0x1000, 2);
    clone.write_word(0x2FFF, 0x0303);
    assert_eq!([0x1000, 0x2FFF, 0x3000].map(|at| original.read_byte(at)), [2, 1, 1]);
    assert_eq!([0x1000, 0x2FFF, 0x3000].map(|at| clone.read_byte(at)), [1, 3, 3]);
    assert_eq!(Memory::new().read_byte(0x1000), 0);
}

#[test]
fn rom_ends_at_the_top_ignores_writes_and_may_start_within_a_page() {
    let mut memory = Memory::with_rom(0xF_F800, &[1, 2]);
    memory.write(0xF_F000, &[9; 0x1002]);
    let mut bytes = [0; 5];
    memory.read(MEMORY_SIZE - 3, &mut bytes);
    assert_eq!(bytes, [0xFF, 1, 2, 9, 9]);
    assert_eq!(memory.read_word(0xF_F7FF), 0xFF09);
}

/// Runs from 0000:0100 to a HLT and returns AX.
fn result(cpu: &mut Cpu) -> u16 {
    cpu.set_registers(Registers { ip: 0x100, ..Registers::default() });
    cpu.run(&mut EmptyBus, NEVER);
    cpu.registers().ax
}

#[test]
fn code_is_decoded_again_after_dma_and_after_memory_is_replaced() {
    let mut cpu = Cpu::new(Memory::new());
    cpu.memory_mut().write(0x100, &[0xB8, 1, 0, 0xF4]);
    let first = cpu.memory().clone();
    assert_eq!(result(&mut cpu), 1);
    let mut replaced = Memory::new();
    replaced.write(0x100, &[0xB8, 7, 7, 0xF4]);
    *cpu.memory_mut() = replaced;
    assert_eq!(result(&mut cpu), 0x0707);
    *cpu.memory_mut() = first;
    for value in [2, 0x300, 4] {
        cpu.memory_mut().write_word(0x101, value);
        assert_eq!(result(&mut cpu), value);
    }
}

#[test]
fn more_code_than_the_cache_holds_runs_all_the_same() {
    const SEGMENTS: u16 = 4;
    const INCREMENTS: u16 = 50_000;
    let mut cpu = Cpu::new(Memory::new());
    for segment in 0..SEGMENTS {
        let next = ((segment + 1) << 12).to_le_bytes();
        let code = [vec![0x40; INCREMENTS.into()], vec![0xEA, 0, 1, next[0], next[1]]].concat();
        cpu.memory_mut().write((u32::from(segment) << 16) + 0x100, &code);
    }
    cpu.memory_mut().write_byte((u32::from(SEGMENTS) << 16) + 0x100, 0xF4);
    for _ in 0..2 {
        assert_eq!(result(&mut cpu), SEGMENTS.wrapping_mul(INCREMENTS));
    }
}
