//! The fast engine against the per-clock model, on random code cut into random slices.
//!
//! `RC3502_CPU_SEEDS=100000` makes a long search of it.

use std::sync::LazyLock;

use rc3502_cpu::{Clock, Cpu, MEMORY_SIZE, Memory, Registers, Stop, Translation, flag, linear};

use crate::board::{Board, INTR_TIMER, INTR_VECTOR};

const HLT: u8 = 0xF4;
const IRET: u8 = 0xCF;

/// SplitMix64.
struct Random(u64);

impl Random {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }

    fn below(&mut self, limit: u64) -> u64 {
        self.next() % limit
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize]
    }

    /// Often small, or near a wrap, a page's end or `near`.
    fn word(&mut self, near: u16) -> u16 {
        let anywhere = self.next() as u16;
        self.pick(&[0, 8, 0x1000, near, near, anywhere, anywhere])
            .wrapping_add(self.below(40) as u16)
            .wrapping_sub(8)
    }
}

fn seeds(default: u64) -> std::ops::Range<u64> {
    0..std::env::var("RC3502_CPU_SEEDS").map_or(default, |count| {
        count.parse::<std::num::NonZeroU64>().expect("RC3502_CPU_SEEDS is a number above 0").get()
    })
}

static NOISE: LazyLock<Memory> = LazyLock::new(|| {
    let mut random = Random(1);
    let mut memory = Memory::with_rom(0xF_F800, &[IRET; 0x800]);
    let bytes: Vec<u8> = (0..MEMORY_SIZE / 8).flat_map(|_| random.next().to_le_bytes()).collect();
    memory.write(0, &bytes);
    memory
});

/// Code and data share a segment half of the time, so that stores hit code.
fn random_registers(random: &mut Random) -> Registers {
    let (cs, ip) = (random.word(0xFFF0), random.word(0x0FF0));
    let mut segment = || if random.below(2) == 0 { cs } else { random.word(cs) };
    let [ds, es, ss] = [segment(), segment(), segment()];
    let [ax, dx, bx, sp, bp, si, di] = std::array::from_fn(|_| random.word(ip));
    let flags = random.next() as u16 & if random.below(20) == 0 { !0 } else { !flag::TRAP };
    Registers { ax, cx: random.word(8), dx, bx, sp, bp, si, di, es, cs, ss, ds, ip, flags }
}

/// A few instructions, most of which go on to the next, and a jump back to the first.
fn random_loop(random: &mut Random) -> Vec<u8> {
    let mut code = Vec::new();
    for _ in 0..1 + random.below(12) {
        if random.below(6) == 0 {
            code.push(random.pick(&[0x26, 0x2E, 0x36, 0x3E, 0xF0, 0xF2, 0xF3]));
        }
        let [any, modrm, low, high, ..] = random.next().to_le_bytes();
        let displacement: &[u8] = match (modrm >> 6, modrm & 7) {
            (2, _) | (0, 6) => &[low, high],
            (1, _) => &[low],
            _ => &[],
        };
        let operand = [&[modrm], displacement].concat();
        code.extend(match random.below(17) {
            0..=2 => [&[any & 0x3B], &operand[..]].concat(),
            3..=5 => [&[0x84 + any % 12], &operand[..]].concat(),
            6 => [&[random.pick(&[0x80, 0x83, 0xC6])], &operand[..], &[any]].concat(),
            7 => [&[0xD0 | any & 3], &operand[..]].concat(),
            8 => [&[random.pick(&[0xF6, 0xF7, 0xFF, 0xC4]), modrm | 0x20], displacement].concat(),
            9 => vec![0x40 | any & 0x1F],
            10 => vec![random.pick(&[0x70 | any & 15, 0xE0 | any & 3, 0xEB]), 1, 0x90],
            11 => vec![
                0xB9,
                low % 12,
                0,
                random.pick(&[0xF2, 0xF3, 0x90]),
                random.pick(&[0xA4, 0xA6, 0xAA, 0xAC, 0xAE]) | any & 1,
            ],
            12 => vec![random.pick(&[
                0xFA, 0xFB, 0xFB, 0xFC, 0xFD, 0x9C, 0x9D, 0x1E, 0x07, 0x98, 0x99, 0xCE, 0xD7, 0xEC, 0xEF, HLT,
            ])],
            13 => vec![0xE4 | any & 3, random.pick(&[INTR_TIMER, low])],
            // A near or far call of a return, which is then jumped over.
            14 => {
                random.pick(&[[0x90, 0xE8, 2, 0, 0xEB, 1, 0xC3], [0x0E, 0xE8, 2, 0, 0xEB, 1, 0xCB]]).to_vec()
            }
            // An IRET to the next instruction, and a call through a register.
            15 => random
                .pick::<&[u8]>(&[
                    &[0x9C, 0x0E, 0xE8, 2, 0, 0xEB, 1, 0xCF],
                    &[0xE8, 2, 0, 0xEB, 5, 0x5B, 0xFF, 0xD3, 0x90, 0x90],
                ])
                .to_vec(),
            _ => vec![any],
        });
    }
    let back = (code.len() as u16 + 3).wrapping_neg().to_le_bytes();
    code.extend([0xE9, back[0], back[1]]);
    code
}

fn machine(random: &mut Random, code: &[u8]) -> Cpu {
    let registers = random_registers(random);
    let mut cpu = Cpu::new(NOISE.clone());
    for vector in [0, 1, 2, 3, 4, INTR_VECTOR] {
        cpu.memory_mut().write(4 * u32::from(vector), &[vector, 0, 0x80, 0xFF]);
    }
    for (distance, &byte) in (0..).zip(code) {
        cpu.memory_mut().write_byte(linear(registers.cs, registers.ip.wrapping_add(distance)), byte);
    }
    cpu.set_translation(random.pick(&[Translation::Never, Translation::WhenHot, Translation::AtOnce]));
    cpu.set_registers(registers);
    // Only a queue that ends at a word boundary can come about.
    let length = (2 * random.below(4) as u16).saturating_sub(registers.ip & 1);
    let at = |distance| cpu.memory().read_byte(linear(registers.cs, registers.ip.wrapping_add(distance)));
    cpu.set_queue(&(0..length).map(at).collect::<Vec<u8>>());
    cpu
}

/// Runs both engines for `clocks`, with DMA near the code between some slices. Returns the instructions run.
fn compare(seed: u64, random: &mut Random, mut fast: Cpu, mut board: Board, clocks: Clock) -> u64 {
    let (mut model, mut model_board) = (fast.clone(), board.clone());
    let longest_slice = random.pick(&[3, 50, 1000, 20_000]);
    while fast.clock() < clocks {
        let deadline = fast.clock() + 1 + random.below(longest_slice);
        let stop = board.run(&mut fast, deadline);
        model_board.run_model(&mut model, deadline);
        assert_eq!(fast, model, "seed {seed}");
        if stop == Stop::Halted {
            break;
        }
        if random.below(30) == 0 {
            let (address, value) = (fast.program_counter() + random.below(16) as u32, random.next() as u8);
            fast.memory_mut().write_byte(address, value);
            model.memory_mut().write_byte(address, value);
        }
    }
    assert_eq!(board, model_board, "seed {seed}");
    fast.instructions()
}

fn random_board(random: &mut Random) -> Board {
    let intr_period = random.pick(&[150, 700, 5000]) + random.below(100);
    Board { intr_at: random.below(2000), nmi_at: random.below(50_000), intr_period, ..Board::new() }
}

fn search(seeds: std::ops::Range<u64>, code: fn(&mut Random) -> Vec<u8>) {
    let mut instructions = 0;
    for seed in seeds.clone() {
        let random = &mut Random(seed);
        let code = code(random);
        let (cpu, board) = (machine(random, &code), random_board(random));
        instructions += compare(seed, random, cpu, board, 5000);
    }
    assert!(instructions > 100 * seeds.end, "the programs stop too soon: {instructions} instructions");
}

#[test]
fn on_noise() {
    search(seeds(1000), |_| Vec::new());
}

#[test]
fn on_loops_that_may_modify_themselves() {
    search(seeds(2000), random_loop);
}

#[test]
fn on_every_opcode_and_modrm_byte_in_a_random_state() {
    for seed in seeds(0x1_0000) {
        let random = &mut Random(seed);
        // The instructions in front leave the queue and the bus in one of many states.
        let lead: &[&[u8]] =
            &[&[], &[0x90], &[0x89, 0xC0, 0x89, 0xC0], &[0xEB, 0], &[0x99], &[0x50], &[0x26]];
        let code = [random.pick(lead), random.pick(lead), &(seed as u16).to_le_bytes()].concat();
        let mut fast = machine(random, &code);
        let mut model = fast.clone();
        // A write to a page that is still shared would be left to the model.
        let Registers { ds, es, ss, sp, di, bx, .. } = fast.registers();
        for address in [linear(ss, sp), linear(es, di), linear(ds, bx), linear(ds, di)] {
            let value = fast.memory().read_byte(address);
            fast.memory_mut().write_byte(address, value);
        }
        Board::new().run(&mut fast, 70);
        Board::new().run_model(&mut model, 70);
        assert_eq!(fast, model, "seed {seed}");
    }
}

/// Whether this host runs translated code.
fn translates() -> bool {
    #[cfg(all(target_arch = "x86_64", unix))]
    return is_x86_feature_detected!("bmi2");
    #[cfg(not(all(target_arch = "x86_64", unix)))]
    false
}

/// Starts `code` again and again with other registers, so that its blocks and side traces meet what they were not
/// recorded with. Returns the instructions that ran translated.
fn compare_translated(seed: u64, random: &mut Random, code: &[u8], starts: u32, clocks: Clock) -> u64 {
    let mut fast = machine(random, code);
    fast.set_translation(Translation::AtOnce);
    let (first, mut model) = (fast.registers(), fast.clone());
    for _ in 0..starts {
        let other = random_registers(random);
        let mut mixed = |old, new| if random.below(4) == 0 { new } else { old };
        let (ds, es, ss) = (mixed(first.ds, other.ds), mixed(first.es, other.es), mixed(first.ss, other.ss));
        let (cx, ax) = (mixed(other.cx % 18, other.cx), mixed(other.ax, other.ax << 12));
        let registers = Registers {
            cs: first.cs,
            ip: first.ip,
            ds,
            es,
            ss,
            ax,
            cx,
            flags: other.flags & !flag::TRAP,
            ..other
        };
        // A write to a page that is still shared would be left to the model.
        for address in
            [linear(ss, other.sp), linear(es, other.di), linear(ds, other.bx), linear(ds, other.si)]
        {
            let value = fast.memory().read_byte(address);
            fast.memory_mut().write_byte(address, value);
        }
        fast.set_registers(registers);
        model.set_registers(registers);
        let (deadline, mut board, mut model_board) = (fast.clock() + clocks, Board::new(), Board::new());
        board.run(&mut fast, deadline);
        model_board.run_model(&mut model, deadline);
        assert_eq!((&fast, board), (&model, model_board), "seed {seed}");
    }
    fast.tally().translated_instructions
}

#[test]
fn translated_on_every_opcode_and_addressing_mode() {
    let mut translated = 0;
    for seed in seeds(0x2000) {
        let random = &mut Random(seed);
        // These leave the flags in the host's, saved, or both; and read them in either place.
        let around: &[&[u8]] =
            &[&[], &[], &[0x01, 0xD0], &[0xD1, 0xEA], &[0x8A, 0x17], &[0x42], &[0x12, 0xF2], &[0x7C, 0]];
        let prefix: &[u8] = random.pick(&[&[][..], &[], &[], &[0x2E], &[0x26]]);
        let [modrm, operands @ ..] = random.next().to_le_bytes();
        let operands = random.pick(&[&operands[..4], &[0x90; 4], &[0x42, 0x12, 0xF2, 0x90]]);
        let code =
            [random.pick(around), prefix, &[seed as u8, modrm], operands, random.pick(around), &[HLT; 6]]
                .concat();
        translated += compare_translated(seed, random, &code, 8, 250);
    }
    assert!(
        !translates() || translated > 5 * seeds(0x2000).end,
        "only {translated} instructions were translated"
    );
}

#[test]
fn translated_on_loops() {
    let mut translated = 0;
    for seed in seeds(600) {
        let random = &mut Random(seed);
        let code = random_loop(random);
        translated += compare_translated(seed, random, &code, 6, 1500);
    }
    assert!(
        !translates() || translated > 100 * seeds(600).end,
        "only {translated} instructions were translated"
    );
}

#[test]
fn with_an_interrupt_at_every_clock() {
    for seed in seeds(30) {
        let random = &mut Random(seed);
        let code = random_loop(random);
        let mut cpu = machine(random, &code);
        cpu.set_registers(Registers { flags: flag::INTERRUPT, ..cpu.registers() });
        for clock in 300..450 {
            for board in [Board { intr_at: clock, ..Board::new() }, Board { nmi_at: clock, ..Board::new() }] {
                let (mut fast, mut model) = (cpu.clone(), cpu.clone());
                fast.set_translation([Translation::Never, Translation::AtOnce][seed as usize % 2]);
                board.clone().run(&mut fast, 800);
                board.clone().run_model(&mut model, 800);
                assert_eq!(fast, model, "seed {seed}, clock {clock}");
            }
        }
    }
}

#[test]
fn breakpoints_watches_and_clones_change_nothing() {
    for seed in seeds(300) {
        let random = &mut Random(seed);
        let code = random_loop(random);
        let (mut plain, mut board) = (machine(random, &code), random_board(random));
        let (mut observed, mut observed_board) = (plain.clone(), board.clone());
        let (start, Registers { ss, sp, es, di, .. }) = (plain.program_counter(), plain.registers());
        observed.set_breakpoints((0..8).map(|_| start + random.below(code.len() as u64) as u32));
        observed
            .memory_mut()
            .set_watches(&[linear(ss, sp), linear(es, di)].map(|at| at.saturating_sub(4)..at + 4));
        observed.stop_on_interrupts(true);
        board.run(&mut plain, 5000);
        while !matches!(observed_board.run(&mut observed, 5000), Stop::Deadline | Stop::Halted) {
            if random.below(20) == 0 {
                observed = observed.clone();
            }
        }
        assert_eq!((observed, observed_board), (plain, board), "seed {seed}");
    }
}
