//! What a debugger or a profiler asks of the CPU.

use rc3502_assembler::prelude::*;
use rc3502_cpu::{Cpu, EmptyBus, Memory, NEVER, Registers, Stop, Translation, linear};

use crate::board::{Board, INTR_TIMER, INTR_VECTOR, ROM_SEGMENT, boot, handle, start_timer};

#[test]
fn a_breakpoint_stops_once_before_each_execution() {
    let (mut cpu, rom) = boot(|a| {
        a.mov(DX, 3);
        let again = a.here();
        a.mov(CX, 50);
        a.routine("fill");
        a.rep().stosb();
        a.dec(DX);
        a.jnz(again);
    });
    let address = linear(ROM_SEGMENT, rom.symbol("fill").unwrap().offset);
    // Set once the code has been decoded.
    cpu.run(&mut EmptyBus, 200);
    cpu.set_breakpoints([address]);
    for slice in [1, 10_000] {
        let (mut cpu, mut seen) = (cpu.clone(), Vec::new());
        loop {
            match cpu.run(&mut EmptyBus, cpu.clock() + slice) {
                Stop::Breakpoint(at) => seen.push((at, cpu.registers().dx, cpu.registers().cx)),
                Stop::Halted => break,
                _ => {}
            }
        }
        assert_eq!(seen, [(address, 2, 50), (address, 1, 50)]);
    }
}

#[test]
fn a_watchpoint_stops_after_the_iteration_that_writes() {
    let (mut cpu, _) = boot(|a| {
        a.mov(CX, 1000);
        a.mov(DI, 0x2000);
        a.rep().stosw();
    });
    cpu.memory_mut().set_watches(std::slice::from_ref(&(0x2101..0x2103)));
    assert_eq!((cpu.run(&mut EmptyBus, NEVER), cpu.registers().di), (Stop::Watchpoint(0x2101), 0x2102));
    assert_eq!((cpu.run(&mut EmptyBus, NEVER), cpu.registers().di), (Stop::Watchpoint(0x2102), 0x2104));
    assert!(cpu.is_mid_instruction());
    assert_eq!(cpu.run(&mut EmptyBus, NEVER), Stop::Halted);
    cpu.memory_mut().write(0x2100, &[0; 2]);
    assert_eq!(cpu.run(&mut EmptyBus, NEVER), Stop::Watchpoint(0x2101));
}

#[test]
fn handlers_can_be_stopped_at() {
    let (mut cpu, _) = boot(|a| {
        handle(a, 0x21, |_| {});
        handle(a, INTR_VECTOR, |_| {});
        a.int(0x21);
        a.sti();
        start_timer(a, INTR_TIMER, 0);
    });
    cpu.stop_on_interrupts(true);
    let mut board = Board::new();
    let stops = [(); 3].map(|()| board.run(&mut cpu, NEVER));
    assert_eq!(stops, [Stop::Interrupt(0x21), Stop::Interrupt(INTR_VECTOR), Stop::Halted]);
}

#[test]
fn the_longest_stretch_with_interrupts_off_runs_from_cli_to_the_end_of_sti() {
    let (mut cpu, rom) = boot(|a| {
        a.sti();
        a.routine("start");
        for (count, name) in [(10, "short"), (200, "long"), (20, "last")] {
            a.mov(CL, count);
            a.routine(&format!("{name}_cli"));
            a.cli();
            a.shl(AX, CL);
            a.sti();
            a.routine(&format!("{name}_end"));
        }
    });
    let run_to = |cpu: &mut Cpu, name: &str| {
        cpu.set_breakpoints([linear(ROM_SEGMENT, rom.symbol(name).unwrap().offset)]);
        assert!(matches!(cpu.run(&mut EmptyBus, NEVER), Stop::Breakpoint(_)));
        cpu.clock()
    };
    assert_eq!(run_to(&mut cpu, "start"), cpu.longest_interrupts_off());
    let (from, to) = (run_to(&mut cpu, "long_cli"), run_to(&mut cpu, "long_end"));
    assert_eq!((to - from, cpu.longest_interrupts_off()), (2 + 8 + 4 * 200 + 2, to - from));
    cpu.reset_longest_interrupts_off();
    assert_eq!(cpu.run(&mut EmptyBus, NEVER), Stop::Halted);
    cpu.idle_until(1_000_000);
    assert_eq!(cpu.longest_interrupts_off(), 2 + 8 + 4 * 20 + 2);
}

#[test]
fn a_segment_full_of_prefixes_does_not_hold_the_host() {
    let mut cpu = Cpu::new(Memory::with_rom(0xF_0000, &[0x2E; 0x1_0000]));
    cpu.set_registers(Registers { cs: ROM_SEGMENT, ..Registers::default() });
    assert_eq!(cpu.run(&mut EmptyBus, 1_000_000), Stop::Deadline);
    assert_eq!((cpu.instructions(), cpu.registers().ip), (0, 0));
}

#[test]
fn a_restarted_cpu_counts_from_its_own_reset() {
    let (mut first, _) = boot(|a| a.aam());
    let mut later = first.clone().starting_at(1 << 40);
    first.run(&mut EmptyBus, NEVER);
    later.run(&mut EmptyBus, NEVER);
    assert_eq!(later.clock() - (1 << 40), first.clock());
    assert_eq!((later.busy_clocks(), later.longest_interrupts_off()), (first.clock(), first.clock()));
}

#[test]
fn a_lock_is_timed_alike_by_all_engines() {
    const LOCK: u8 = 0x80;
    // Each round takes the lock, adds work to it, waits a little longer than before and gives it up in two steps.
    let write = |opcode, modrm, value| [0x2E, opcode, modrm, LOCK, 0, value];
    let (take, add_work, take_work, release) =
        (write(0xC6, 0x06, 1), write(0x80, 0x0E, 2), write(0xC6, 0x06, 1), write(0x80, 0x2E, 1));
    let wait = [0x43, 0x89, 0xD9, 0xE2, 0xFE];
    let code =
        [&take[..], &add_work, &wait, &add_work, &take_work, &release, &[0x80, 0xFB, 60, 0x75, 0xD8, 0xF4]]
            .concat();
    let mut model = Cpu::new(Memory::new());
    model.memory_mut().write(0x100, &code);
    model.set_registers(Registers { ip: 0x100, ..Registers::default() });
    model.time_lock(LOCK.into());
    let copies = [Translation::Never, Translation::AtOnce].map(|translation| {
        let mut cpu = model.clone();
        cpu.set_translation(translation);
        cpu.run(&mut EmptyBus, NEVER);
        cpu
    });
    while model.step(&mut EmptyBus) != Stop::Halted {}
    assert_eq!(copies, [model.clone(), model.clone()]);
    // Sixty rounds of LOOP at 17 or 18 clocks, and three writes.
    assert!((1_050..1_200).contains(&model.longest_locked()), "{}", model.longest_locked());
}
