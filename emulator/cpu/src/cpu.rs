//! The CPU as its board and a debugger use it.

use std::sync::Arc;

use crate::ahead::{Checkpoint, Closed};
use crate::encoding::Reg;
use crate::exact::{Model, Request};
use crate::fast::{self, Code, Ended, Hooks, SharedCode, Translation};
use crate::prefetch::Prefetcher;
use crate::state::{InterruptsOff, Machine, State};
use crate::{Bus, Clock, EmptyBus, MEMORY_SIZE, Memory, Recording, Registers, Signals, flag, linear};

/// Why a run or a step ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The clock has reached the deadline, or the step is done.
    Deadline,
    /// The CPU is halted and nothing wakes it at this clock. Move on with [`Cpu::idle_until`].
    Halted,
    /// The instruction at this linear address is next. Running again executes it.
    Breakpoint(u32),
    /// This watched byte has just been written.
    Watchpoint(u32),
    /// The handler of this vector has just been entered. See [`Cpu::stop_on_interrupts`].
    Interrupt(u8),
}

/// Which engine has done the work. It depends on the host and on other CPUs, and no guest can tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tally {
    pub model_steps: u64,
    pub translated_instructions: u64,
}

/// An 8086 with its memory. Cloning is cheap: pages are shared, and so is [`SharedCode`].
///
/// The CPU rests only at *boundaries*: between instructions, between the iterations of a repeated string
/// instruction, and after entering an interrupt handler. Interrupts are recognised at the same places, so
/// how a run is cut into calls changes nothing.
#[derive(Clone, Debug)]
pub struct Cpu {
    machine: Machine,
    code: Code,
    /// The clock and address at which a breakpoint was last reported.
    reported: Option<(Clock, u32)>,
    stop_on_interrupts: bool,
    model_steps: u64,
}

impl Cpu {
    /// A CPU just out of reset at clock 0, about to fetch from FFFF:0000.
    pub fn new(memory: Memory) -> Self {
        Self {
            machine: Machine { state: State::after_reset(), memory },
            code: Code::default(),
            reported: None,
            stop_on_interrupts: false,
            model_steps: 0,
        }
    }

    /// The same with the memory of `shared`.
    pub fn sharing(shared: &Arc<SharedCode>) -> Self {
        let mut cpu = Self::new(shared.memory());
        cpu.code.share(shared);
        cpu
    }

    /// Writes the program of `shared` to memory, as DMA does. It is shared if it was added to what this CPU started with.
    pub fn load(&mut self, shared: &Arc<SharedCode>) {
        shared.load_into(self.memory_mut());
        self.code.share(shared);
    }

    pub fn set_translation(&mut self, translation: Translation) {
        self.code.translation = translation;
    }

    pub fn tally(&self) -> Tally {
        Tally { model_steps: self.model_steps, translated_instructions: self.code.translated }
    }

    /// False once this CPU has had to decode for itself.
    pub fn shares_code(&self) -> bool {
        self.code.is_shared(self.memory())
    }

    /// Makes a new CPU leave reset at `clock` instead of 0.
    pub fn starting_at(mut self, clock: Clock) -> Self {
        self.machine.state.clock = clock;
        self.machine.state.idle_clocks = clock;
        self
    }

    /// Runs to the first boundary at or after `deadline`, unless something stops it sooner.
    pub fn run(&mut self, bus: &mut dyn Bus, deadline: Clock) -> Stop {
        self.run_with(bus, deadline, None)
    }

    /// The same, but once it has run anything it may end up to some hundred clocks short of `deadline`, where it is
    /// cheaper to go on from.
    pub fn run_towards(&mut self, bus: &mut dyn Bus, deadline: Clock) -> Stop {
        self.run_with(bus, deadline, Some(deadline))
    }

    /// Runs towards `deadline` with INTR as given, but stops before anything that the board would notice or that
    /// [`run`](Self::run) would report. Nothing may be watched. Gives the way back, unless that would be dear.
    ///
    /// What comes from outside up to and at the clock where it has stopped must find it gone back.
    pub fn run_ahead(&mut self, interrupt: bool, deadline: Clock) -> Option<Checkpoint> {
        let checkpoint = self.shares_code().then(|| Checkpoint(Box::new(self.machine.clone())))?;
        self.run_towards(&mut Closed { interrupt }, deadline);
        Some(checkpoint)
    }

    pub fn go_back(&mut self, Checkpoint(machine): Checkpoint) {
        self.machine = *machine;
    }

    fn run_with(&mut self, bus: &mut dyn Bus, deadline: Clock, soft_deadline: Option<Clock>) -> Stop {
        let mut signals = Signals::ask(bus, self.clock(), deadline);
        let mut needs_model = false;
        loop {
            if let Some(address) = self.machine.memory.take_watch_hit() {
                return Stop::Watchpoint(address);
            }
            if (signals.valid_until..signals.deadline).contains(&self.clock()) {
                signals = Signals::ask(bus, self.clock(), signals.deadline);
            }
            if self.clock() >= signals.deadline {
                return Stop::Deadline;
            }
            let request = self.machine.state.request(signals.interrupt);
            if request.is_none() {
                if self.is_halted() {
                    return Stop::Halted;
                }
                if !std::mem::take(&mut needs_model) && fast::can_run(&self.machine, signals.interrupt) {
                    match fast::run(&mut self.machine, &mut self.code, bus, &mut signals, soft_deadline) {
                        Ended::Short => return Stop::Deadline,
                        ended => needs_model = ended == Ended::NeedsModel,
                    }
                    continue;
                }
                // The fast engine leaves every instruction at a breakpoint to the model.
                if self.is_at_breakpoint() && !bus.is_open() {
                    return Stop::Deadline;
                } else if let Some(address) = self.unreported_breakpoint() {
                    return Stop::Breakpoint(address);
                }
                if fast::repeat_in_bulk(&mut self.machine, signals.horizon()) {
                    continue;
                }
            }
            if !bus.is_open() && (request.is_some() || !self.machine.fill_queue().keeps_to_itself()) {
                return Stop::Deadline;
            }
            let (stop, used_bus) = self.step_model(bus, request, None);
            if let Some(stop) = stop {
                return stop;
            }
            if used_bus {
                signals = Signals::ask(bus, self.clock(), signals.deadline);
            }
        }
    }

    /// Runs to the next boundary on the per-clock model, ignoring breakpoints.
    pub fn step(&mut self, bus: &mut dyn Bus) -> Stop {
        self.step_with(bus, None)
    }

    /// Like [`step`](Self::step), and adds the activity on the pins to `recording`.
    pub fn step_recording(&mut self, bus: &mut dyn Bus, recording: &mut Recording) -> Stop {
        self.step_with(bus, Some(recording))
    }

    fn step_with(&mut self, bus: &mut dyn Bus, recording: Option<&mut Recording>) -> Stop {
        let request = self.machine.state.request(bus.signals(self.clock()).interrupt);
        if request.is_none() && self.is_halted() {
            return Stop::Halted;
        }
        let (stop, _) = self.step_model(bus, request, recording);
        stop.or_else(|| self.machine.memory.take_watch_hit().map(Stop::Watchpoint)).unwrap_or(Stop::Deadline)
    }

    /// Returns a reason to stop, and whether the bus's signals may have changed.
    fn step_model(
        &mut self,
        bus: &mut dyn Bus,
        request: Option<Request>,
        recording: Option<&mut Recording>,
    ) -> (Option<Stop>, bool) {
        self.model_steps += 1;
        self.machine.fill_queue();
        let mut model = Model::new(&mut self.machine.state, &mut self.machine.memory, bus);
        model.recording = recording;
        model.step(request);
        (model.entered_handler.filter(|_| self.stop_on_interrupts).map(Stop::Interrupt), model.used_bus)
    }

    fn is_at_breakpoint(&self) -> bool {
        !self.is_mid_instruction()
            && self.code.hooks().breakpoints.binary_search(&self.program_counter()).is_ok()
    }

    fn unreported_breakpoint(&mut self) -> Option<u32> {
        let address = self.program_counter();
        let here = Some((self.clock(), address));
        if !self.is_at_breakpoint() || self.reported == here {
            return None;
        }
        self.reported = here;
        Some(address)
    }

    /// Lets clocks pass until the next opcode can leave the queue, which is where measurements on real
    /// hardware begin and end. Does nothing while halted.
    pub fn await_opcode(&mut self, recording: Option<&mut Recording>) {
        if !self.is_halted() {
            let mut bus = EmptyBus;
            self.machine.fill_queue();
            let mut model = Model::new(&mut self.machine.state, &mut self.machine.memory, &mut bus);
            model.recording = recording;
            model.await_queue();
        }
    }

    /// Moves a halted CPU forward to `clock`. Does nothing to one that runs, or is there already.
    #[inline]
    pub fn idle_until(&mut self, clock: Clock) {
        let state = &mut self.machine.state;
        if state.halted_at.is_some() && clock > state.clock {
            state.idle_clocks += clock - state.clock;
            state.clock = clock;
        }
    }

    /// Lets clocks pass in which the CPU has no clock input. They do not count as busy.
    pub fn stand_still(&mut self, clocks: Clock) {
        let state = &mut self.machine.state;
        let boundaries = [&mut state.sti_shadow, &mut state.segment_shadow, &mut state.repetition_ended];
        for clock in boundaries.into_iter().chain([&mut state.clock, &mut state.idle_clocks]) {
            *clock = clock.saturating_add(clocks);
        }
    }

    #[inline]
    pub fn clock(&self) -> Clock {
        self.machine.state.clock
    }

    /// The clocks since reset that were not spent halted.
    #[inline]
    pub fn busy_clocks(&self) -> Clock {
        self.clock() - self.machine.state.idle_clocks
    }

    /// The instructions begun since reset. Prefixes and repetitions do not count.
    #[inline]
    pub fn instructions(&self) -> u64 {
        self.machine.state.instructions
    }

    #[inline]
    pub fn is_halted(&self) -> bool {
        self.halted_at().is_some()
    }

    /// While halted, the clock at which the HLT opcode left the queue.
    #[inline]
    pub fn halted_at(&self) -> Option<Clock> {
        self.machine.state.halted_at
    }

    /// Whether a repeated string instruction, or a very long run of prefixes, is under way.
    #[inline]
    pub fn is_mid_instruction(&self) -> bool {
        self.machine.state.unfinished.is_some()
    }

    #[inline]
    pub fn interrupts_enabled(&self) -> bool {
        self.machine.state.is_set(flag::INTERRUPT)
    }

    /// A rising edge on the NMI pin. It is latched until the next boundary that allows an interrupt.
    pub fn raise_nmi(&mut self) {
        self.machine.state.nmi_pending = true;
    }

    pub fn registers(&self) -> Registers {
        self.machine.state.registers()
    }

    /// A change of CS or IP acts as a jump: it empties the queue and ends a halt or a repetition.
    pub fn set_registers(&mut self, registers: Registers) {
        self.machine.fill_queue().state.set_registers(registers);
    }

    /// The linear address of CS:IP.
    #[inline]
    pub fn program_counter(&self) -> u32 {
        linear(self.machine.state[Reg::Cs], self.machine.state.visible_ip())
    }

    /// The prefetch queue, oldest byte first. A fetch counts once its T4 is over.
    pub fn queue(&self) -> Vec<u8> {
        let mut prefetcher = self.machine.prefetcher();
        prefetcher.land(self.memory());
        prefetcher.contents()
    }

    /// Fills the queue with up to six bytes, as if fetched from CS:IP long ago.
    pub fn set_queue(&mut self, bytes: &[u8]) {
        self.machine.fill_queue().state.prefetcher = Prefetcher::holding(bytes);
    }

    #[inline]
    pub fn memory(&self) -> &Memory {
        &self.machine.memory
    }

    /// For DMA and debuggers. As on the chip, a write does not reach bytes that are already in the queue.
    #[inline]
    pub fn memory_mut(&mut self) -> &mut Memory {
        &mut self.machine.fill_queue().memory
    }

    /// Replaces the linear addresses before which [`run`](Self::run) stops. They change no clock.
    pub fn set_breakpoints(&mut self, addresses: impl IntoIterator<Item = u32>) {
        let mut addresses: Vec<u32> = addresses.into_iter().map(|address| address % MEMORY_SIZE).collect();
        addresses.sort_unstable();
        addresses.dedup();
        self.code.set_hooks(Hooks { breakpoints: addresses, lock: self.code.hooks().lock });
    }

    /// Whether to stop on entering any interrupt handler, be the cause a pin, an instruction or a trap.
    pub fn stop_on_interrupts(&mut self, stop: bool) {
        self.stop_on_interrupts = stop;
    }

    /// The longest stretch with IF clear, from the start of the instruction or interrupt entry that
    /// cleared it to the end of the one that set it. One still going on counts; time spent halted does not.
    pub fn longest_interrupts_off(&self) -> Clock {
        let InterruptsOff { since, longest } = self.machine.state.interrupts_off;
        if self.interrupts_enabled() { longest } else { longest.max(self.busy_clocks() - since) }
    }

    /// Times a lock whose byte is at this linear address, and is written only as `cs:[OFFSET]`. A write of anything but
    /// 0 takes it, and one of 0 or 1 first ends the stretch in which it was held.
    pub fn time_lock(&mut self, address: u32) {
        self.machine.state.lock.address = Some(address);
        self.code.set_hooks(Hooks { lock: Some(address), ..self.code.hooks().clone() });
    }

    /// The longest such stretch that has ended.
    pub fn longest_locked(&self) -> Clock {
        self.machine.state.lock.longest
    }

    /// Starts both measurements afresh from this clock.
    pub fn reset_longest_interrupts_off(&mut self) {
        let now = self.busy_clocks();
        let lock = &mut self.machine.state.lock;
        (lock.since, lock.longest) = (lock.since.map(|_| now), 0);
        self.machine.state.interrupts_off = InterruptsOff { since: self.busy_clocks(), longest: 0 };
    }
}

impl PartialEq for Cpu {
    /// Compares everything that decides the guest's future, and the counters.
    fn eq(&self, other: &Self) -> bool {
        self.machine == other.machine
    }
}
