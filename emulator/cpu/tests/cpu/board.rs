//! A board with nothing but interrupt timers, and self-checking guest ROMs to run on it.

use rc3502_assembler::prelude::*;
use rc3502_cpu::{Bus, Clock, Cpu, Memory, NEVER, Signals, Stop};

/// Writing `n` here raises INTR `n` clocks later, until it is acknowledged.
pub const INTR_TIMER: u8 = 0x10;
/// Writing `n` here gives NMI an edge `n` clocks later.
pub const NMI_TIMER: u8 = 0x12;
/// The vector that answers INTA.
pub const INTR_VECTOR: u8 = 0x40;

pub const ROM_SEGMENT: u16 = 0xF000;
pub const STACK_TOP: u16 = 0x8000;
const PASSED: u16 = 0;
const CLOCK_LIMIT: Clock = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Access {
    Read(u16),
    Write(u16, u8),
    Acknowledge,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Board {
    pub intr_at: Clock,
    pub nmi_at: Clock,
    /// After an acknowledgement, INTR comes again this much later.
    pub intr_period: Clock,
    pub accesses: Vec<(Clock, Access)>,
}

impl Board {
    pub fn new() -> Self {
        Self { intr_at: NEVER, nmi_at: NEVER, intr_period: NEVER, accesses: Vec::new() }
    }

    fn note(&mut self, clock: Clock, access: Access) {
        assert!(self.accesses.last().is_none_or(|&(last, _)| last <= clock), "time ran backwards");
        self.accesses.push((clock, access));
    }

    /// Runs to the first boundary at or after `deadline`, with the engine that nodes use. Returns any
    /// other reason to stop, and `Halted` only when nothing will end the halt.
    pub fn run(&mut self, cpu: &mut Cpu, deadline: Clock) -> Stop {
        self.drive(cpu, deadline, |cpu, board| cpu.run(board, deadline))
    }

    /// The same with the per-clock model alone.
    pub fn run_model(&mut self, cpu: &mut Cpu, deadline: Clock) -> Stop {
        self.drive(cpu, deadline, |cpu, board| cpu.step(board))
    }

    fn drive(
        &mut self,
        cpu: &mut Cpu,
        deadline: Clock,
        advance: impl Fn(&mut Cpu, &mut Self) -> Stop,
    ) -> Stop {
        while cpu.clock() < deadline {
            if self.nmi_at <= cpu.clock() {
                self.nmi_at = NEVER;
                cpu.raise_nmi();
            }
            match advance(cpu, self) {
                Stop::Deadline => {}
                Stop::Halted => {
                    match self.nmi_at.min(if cpu.interrupts_enabled() { self.intr_at } else { NEVER }) {
                        NEVER => return Stop::Halted,
                        wake => cpu.idle_until(wake.min(deadline)),
                    }
                }
                other => return other,
            }
        }
        Stop::Deadline
    }
}

impl Bus for Board {
    /// The value shows when the port was read, so that a wrong clock changes the guest's state.
    fn read_port(&mut self, port: u16, clock: Clock) -> u8 {
        self.note(clock, Access::Read(port));
        clock as u8
    }

    fn write_port(&mut self, port: u16, value: u8, clock: Clock) {
        self.note(clock, Access::Write(port, value));
        match port as u8 {
            INTR_TIMER => self.intr_at = clock + Clock::from(value),
            NMI_TIMER => self.nmi_at = clock + Clock::from(value),
            _ => {}
        }
    }

    fn acknowledge_interrupt(&mut self, clock: Clock) -> u8 {
        self.note(clock, Access::Acknowledge);
        self.intr_at = clock.saturating_add(self.intr_period);
        INTR_VECTOR
    }

    fn signals(&mut self, clock: Clock) -> Signals {
        let interrupt = clock >= self.intr_at;
        Signals {
            interrupt,
            valid_until: if interrupt { NEVER } else { self.intr_at },
            deadline: self.nmi_at,
        }
    }
}

/// A CPU just reset into a ROM that sets up a stack, with DS = ES = SS = 0, runs `body` and halts.
pub fn boot(body: impl FnOnce(&mut Assembler)) -> (Cpu, rc3502_assembler::Assembled) {
    let mut a = Assembler::new(ROM_SEGMENT, 0);
    let start = a.here();
    a.mov(SP, STACK_TOP);
    body(&mut a);
    a.mov(BP, PASSED);
    a.routine("stop");
    a.cli();
    a.hlt();
    a.routine("stopped");
    a.origin(0xFFF0, 0xFF);
    a.jmp_far(start);
    a.zeros(11);
    let rom = a.finish().unwrap();
    (Cpu::new(Memory::with_rom(u32::from(ROM_SEGMENT) << 4, &rom.bytes)), rom)
}

/// Runs a self-checking ROM on both engines.
#[track_caller]
pub fn check(body: impl FnOnce(&mut Assembler)) -> (Cpu, Board) {
    let (mut cpu, rom) = boot(body);
    let (mut model, mut board, mut model_board) = (cpu.clone(), Board::new(), Board::new());
    let stop = board.run(&mut cpu, CLOCK_LIMIT);
    let (registers, end) = (cpu.registers(), rom.symbol("stopped").unwrap());
    assert!(stop == Stop::Halted && registers.ip == end.offset, "the ROM went astray: {registers:04X?}");
    assert!(registers.bp == PASSED, "the check on line {} fails: {registers:04X?}", registers.bp);
    model_board.run_model(&mut model, CLOCK_LIMIT);
    assert_eq!((&cpu, &board), (&model, &model_board), "the engines disagree");
    (cpu, board)
}

/// Stops the ROM unless the flags meet `condition`, with the caller's line in BP.
#[track_caller]
pub fn expect(a: &mut Assembler, condition: Cond) {
    let good = a.label();
    a.jcc(condition, good);
    fail(a);
    a.bind(good);
}

#[track_caller]
pub fn expect_equal<D: rc3502_assembler::Place>(
    a: &mut Assembler,
    left: D,
    right: impl rc3502_assembler::Source<D>,
) {
    a.cmp(left, right);
    expect(a, Cond::E);
}

#[track_caller]
pub fn fail(a: &mut Assembler) {
    a.mov(BP, std::panic::Location::caller().line() as u16);
    a.jmp_named("stop");
}

/// Points `vector` at a handler made of `body` and an IRET.
pub fn handle(a: &mut Assembler, vector: u8, body: impl FnOnce(&mut Assembler)) {
    let [handler, after] = a.labels();
    a.mov(word(4 * u16::from(vector)), handler);
    a.mov(word(4 * u16::from(vector) + 2), CS);
    a.jmp(after);
    a.bind(handler);
    body(a);
    a.iret();
    a.bind(after);
}

/// Starts one of the timers. Changes AL.
pub fn start_timer(a: &mut Assembler, timer: u8, clocks: u8) {
    a.mov(AL, clocks);
    a.out(timer, AL);
}
