//! Everything that the 8086 itself remembers, in the form that both engines work on.

use std::ops::{Index, IndexMut};

use crate::alu::Flags;
use crate::encoding::{FlagChange, Loop, Prefix, Reg, Repeat, StringOperation};
use crate::prefetch::{Prefetcher, Snapshot};
use crate::{Clock, Memory, NEVER, Registers, Width, flag};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Prefixes {
    pub segment: Option<Reg>,
    pub repeat: Option<Repeat>,
}

impl Prefixes {
    #[inline]
    pub fn add(&mut self, prefix: Prefix) {
        match prefix {
            Prefix::Segment(register) => self.segment = Some(register),
            Prefix::Repeat(repeat) => self.repeat = Some(repeat),
            // It has no effect on a bus with one master.
            Prefix::Lock => {}
        }
    }
}

/// An instruction that has begun and not ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Unfinished {
    /// The offset of its first prefix.
    pub start: u16,
    pub prefixes: Prefixes,
    /// The string instruction being repeated, or `None` within a very long run of prefixes.
    pub repeating: Option<(StringOperation, Width)>,
}

/// Measures the stretches with IF clear, in clocks that were not spent halted.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct InterruptsOff {
    pub since: Clock,
    pub longest: Clock,
}

/// Measures how long a lock is held, in clocks that were not spent halted. See [`Cpu::time_lock`](crate::Cpu::time_lock).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct LockTimer {
    pub address: Option<u32>,
    pub since: Option<Clock>,
    pub longest: Clock,
}

impl LockTimer {
    /// After an instruction that has written the lock's byte, and has ended at this busy clock.
    #[inline]
    pub fn note(&mut self, memory: &Memory, busy_clock: Clock) {
        let value = self.address.map_or(0, |address| memory.read_byte(address));
        if let Some(since) = self.since.take_if(|_| value <= 1) {
            self.longest = self.longest.max(busy_clock - since);
        }
        if value != 0 {
            self.since.get_or_insert(busy_clock);
        }
    }
}

/// What a guest can observe.
#[derive(Clone, Debug)]
pub(crate) struct Machine {
    pub state: State,
    pub memory: Memory,
}

impl Machine {
    /// The prefetcher in the state `snapshot`, holding what memory has.
    #[inline]
    pub fn prefetcher_in(&self, snapshot: Snapshot) -> Prefetcher {
        Prefetcher::restore(snapshot, &self.memory, self.state[Reg::Cs], self.state.ip)
    }

    pub fn prefetcher(&self) -> Prefetcher {
        self.state.queue_in_memory.map_or(self.state.prefetcher, |snapshot| self.prefetcher_in(snapshot))
    }

    /// Brings the state's prefetcher up to date, before anything but the fast engine changes the machine.
    #[inline]
    pub fn fill_queue(&mut self) -> &mut Self {
        if let Some(snapshot) = self.state.queue_in_memory.take() {
            self.state.prefetcher = self.prefetcher_in(snapshot);
        }
        self
    }

    /// The state without what depends on the engine: translated code does not note shadows that are sure to pass.
    fn essentials(&self) -> State {
        let state = &self.state;
        let [sti_shadow, segment_shadow] = [state.sti_shadow, state.segment_shadow]
            .map(|shadow| if shadow == state.clock { shadow } else { NEVER });
        State {
            prefetcher: self.prefetcher(),
            queue_in_memory: None,
            sti_shadow,
            segment_shadow,
            ..state.clone()
        }
    }
}

impl PartialEq for Machine {
    fn eq(&self, other: &Self) -> bool {
        self.essentials() == other.essentials() && self.memory == other.memory
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct State {
    pub registers: [u16; Reg::Zero as usize + 1],
    /// The offset of the next byte to leave the queue.
    pub ip: u16,
    pub flags: Flags,
    /// TF, IF and DF, at their places in the flags word.
    pub control: u16,
    pub prefetcher: Prefetcher,
    /// What the fast engine leaves in place of `prefetcher`, whose bytes are then those in memory. See
    /// [`Machine::fill_queue`].
    pub queue_in_memory: Option<Snapshot>,
    pub clock: Clock,
    /// The clocks that do not count as busy: those before power-on and those spent halted.
    pub idle_clocks: Clock,
    pub instructions: u64,
    pub unfinished: Option<Unfinished>,
    /// While halted, the clock at which the HLT opcode left the queue.
    pub halted_at: Option<Clock>,
    pub nmi_pending: bool,
    pub trap_pending: bool,
    /// The boundary after the last STI, at which INTR is not recognised.
    pub sti_shadow: Clock,
    /// The boundary after the last MOV or POP to a segment register, at which no interrupt is recognised.
    pub segment_shadow: Clock,
    /// The boundary at which CX last ran out in a repetition. The microcode looks for interrupts before it looks at CX,
    /// so one that is taken there still returns to the repetition.
    pub repetition_ended: Clock,
    /// The bus unit's IND register: the offset last used for data, or where a pop or string instruction has moved on
    /// to. Only undefined instructions show it.
    pub last_address: u16,
    pub interrupts_off: InterruptsOff,
    pub lock: LockTimer,
}

impl State {
    pub fn after_reset() -> Self {
        let mut state = Self {
            registers: [0; _],
            ip: 0,
            flags: Flags::from_word(0),
            control: 0,
            prefetcher: Prefetcher::EMPTY,
            queue_in_memory: None,
            clock: 0,
            idle_clocks: 0,
            instructions: 0,
            unfinished: None,
            halted_at: None,
            nmi_pending: false,
            trap_pending: false,
            sti_shadow: NEVER,
            segment_shadow: NEVER,
            repetition_ended: NEVER,
            last_address: 0,
            interrupts_off: InterruptsOff::default(),
            lock: LockTimer::default(),
        };
        state[Reg::Cs] = 0xFFFF;
        state
    }

    #[inline(always)]
    pub fn get(&self, width: Width, register: Reg) -> u16 {
        let number = register as usize;
        match width {
            Width::Byte => self.registers[number & 3] >> (2 * (number & 4)) & 0xFF,
            Width::Word => self[register],
        }
    }

    #[inline(always)]
    pub fn set(&mut self, width: Width, register: Reg, value: u16) {
        let number = register as usize;
        match width {
            Width::Byte => {
                let (word, shift) = (&mut self.registers[number & 3], 2 * (number & 4));
                *word = *word & (0xFF00 >> shift) | (value & 0xFF) << shift;
            }
            Width::Word => self[register] = value,
        }
    }

    /// DX and AX, or AH and AL: the halves of a product or a dividend.
    #[inline(always)]
    pub fn halves(&self, width: Width) -> (u16, u16) {
        match width {
            Width::Byte => (self[Reg::Ax] >> 8, self[Reg::Ax] & 0xFF),
            Width::Word => (self[Reg::Dx], self[Reg::Ax]),
        }
    }

    #[inline(always)]
    pub fn set_halves(&mut self, width: Width, high: u16, low: u16) {
        match width {
            Width::Byte => self[Reg::Ax] = high << 8 | low,
            Width::Word => (self[Reg::Dx], self[Reg::Ax]) = (high, low),
        }
    }

    /// Whether LOOPNE, LOOPE, LOOP or JCXZ will jump, judged before it counts.
    #[inline(always)]
    pub fn loop_is_taken(&self, kind: Loop) -> bool {
        match kind {
            Loop::WhileNotZero => self[Reg::Cx] != 1 && !self.flags.zero(),
            Loop::WhileZero => self[Reg::Cx] != 1 && self.flags.zero(),
            Loop::Always => self[Reg::Cx] != 1,
            Loop::IfCxIsZero => self[Reg::Cx] == 0,
        }
    }

    #[inline(always)]
    pub fn count_loop(&mut self, kind: Loop) {
        if kind != Loop::IfCxIsZero {
            self.advance(Reg::Cx, 1u16.wrapping_neg());
        }
    }

    /// Adds to a register and returns its new value.
    #[inline(always)]
    pub fn advance(&mut self, register: Reg, distance: u16) -> u16 {
        self[register] = self[register].wrapping_add(distance);
        self[register]
    }

    /// Ends a push or a pop.
    #[inline(always)]
    pub fn set_stack(&mut self, top: u16) {
        (self[Reg::Sp], self.last_address) = (top, top);
    }

    /// Moves SI or DI on by `count` elements of a string.
    #[inline(always)]
    pub fn pass_elements(&mut self, register: Reg, width: Width, count: u16) {
        self.last_address = self.advance(register, self.stride(width).wrapping_mul(count));
    }

    /// What a string instruction adds to SI and DI.
    #[inline(always)]
    pub fn stride(&self, width: Width) -> u16 {
        if self.is_set(flag::DIRECTION) { width.bytes().wrapping_neg() } else { width.bytes() }
    }

    /// Tests TF, IF or DF.
    #[inline(always)]
    pub fn is_set(&self, control_flag: u16) -> bool {
        self.control & control_flag != 0
    }

    #[inline]
    pub fn flags_word(&self) -> u16 {
        self.flags.to_word() | self.control | flag::ALWAYS_SET
    }

    #[inline]
    pub fn set_flags_word(&mut self, word: u16) {
        self.flags = Flags::from_word(word);
        self.control = word & (flag::TRAP | flag::INTERRUPT | flag::DIRECTION);
    }

    #[inline]
    pub fn store_ah_in_flags(&mut self) {
        self.set_flags_word(self.flags_word() & 0xFF00 | self[Reg::Ax] >> 8);
    }

    /// CMC, CLC, STC, CLI, STI, CLD or STD, ending at clock `end`.
    #[inline(always)]
    pub fn change_flag(&mut self, change: FlagChange, end: Clock) {
        match change {
            FlagChange::ComplementCarry => self.flags.carry ^= true,
            FlagChange::Carry(set) => self.flags.carry = set,
            FlagChange::Interrupt(false) => self.control &= !flag::INTERRUPT,
            FlagChange::Interrupt(true) => {
                self.control |= flag::INTERRUPT;
                self.sti_shadow = end;
            }
            FlagChange::Direction(false) => self.control &= !flag::DIRECTION,
            FlagChange::Direction(true) => self.control |= flag::DIRECTION,
        }
    }

    /// Accounts for an instruction from clock `start` to `end` that may have changed IF. Both the one
    /// that clears it and the one that sets it count as part of the stretch.
    #[inline]
    pub fn track_interrupts_off(&mut self, was_enabled: bool, start: Clock, end: Clock) {
        let enabled = self.is_set(flag::INTERRUPT);
        let off = &mut self.interrupts_off;
        match (was_enabled, enabled) {
            (true, false) => off.since = start - self.idle_clocks,
            (false, true) => off.longest = off.longest.max(end - self.idle_clocks - off.since),
            _ => {}
        }
    }

    pub fn registers(&self) -> Registers {
        let [ax, cx, dx, bx, sp, bp, si, di, es, cs, ss, ds, _] = self.registers;
        Registers {
            ax,
            cx,
            dx,
            bx,
            sp,
            bp,
            si,
            di,
            es,
            cs,
            ss,
            ds,
            ip: self.visible_ip(),
            flags: self.flags_word(),
        }
    }

    pub fn set_registers(&mut self, registers: Registers) {
        let Registers { ax, cx, dx, bx, sp, bp, si, di, es, cs, ss, ds, ip, flags } = registers;
        if (cs, ip) != (self[Reg::Cs], self.visible_ip()) {
            self.ip = ip;
            self.prefetcher = Prefetcher::EMPTY;
            self.unfinished = None;
            self.halted_at = None;
            self.repetition_ended = NEVER;
        }
        self.registers = [ax, cx, dx, bx, sp, bp, si, di, es, cs, ss, ds, 0];
        let was_enabled = self.is_set(flag::INTERRUPT);
        self.set_flags_word(flags);
        self.track_interrupts_off(was_enabled, self.clock, self.clock);
    }

    pub fn visible_ip(&self) -> u16 {
        self.unfinished.map_or(self.ip, |unfinished| unfinished.start)
    }
}

impl Index<Reg> for State {
    type Output = u16;

    #[inline(always)]
    fn index(&self, register: Reg) -> &u16 {
        &self.registers[register as usize]
    }
}

impl IndexMut<Reg> for State {
    #[inline(always)]
    fn index_mut(&mut self, register: Reg) -> &mut u16 {
        &mut self.registers[register as usize]
    }
}
