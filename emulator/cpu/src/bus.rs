//! What the CPU sees of its board, apart from memory.

/// A count of CPU clocks.
pub type Clock = u64;

/// A clock that is never reached.
pub const NEVER: Clock = Clock::MAX;

/// The CPU's inputs at one clock, and how long it may rely on them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signals {
    /// The level of the INTR pin.
    pub interrupt: bool,
    /// The first clock at which `interrupt` may change without the CPU touching the bus.
    pub valid_until: Clock,
    /// Shortens the current run: it ends at the first boundary at or after this clock.
    pub deadline: Clock,
}

impl Signals {
    /// No interrupt, now or ever.
    pub const QUIET: Self = Self { interrupt: false, valid_until: NEVER, deadline: NEVER };

    /// Asks the bus, and keeps the `deadline` that the run has so far if that is sooner.
    #[inline]
    pub(crate) fn ask(bus: &mut dyn Bus, clock: Clock, deadline: Clock) -> Self {
        let signals = bus.signals(clock);
        Self {
            interrupt: signals.interrupt,
            valid_until: signals.valid_until.max(clock.saturating_add(1)),
            deadline: signals.deadline.min(deadline),
        }
    }

    /// The clock from which the CPU may not go on without another look.
    #[inline]
    pub(crate) fn horizon(&self) -> Clock {
        self.valid_until.min(self.deadline)
    }
}

/// Ports and interrupt lines.
///
/// The `clock` of a transfer is that of its T1 state. Clocks never decrease from one call to the next.
pub trait Bus {
    /// False if the CPU must stop before an instruction that would use the bus.
    fn is_open(&self) -> bool {
        true
    }

    /// Reads a byte port.
    fn read_port(&mut self, port: u16, clock: Clock) -> u8;

    /// Writes a byte port.
    fn write_port(&mut self, port: u16, value: u8, clock: Clock);

    /// Reads a word from an even port in one transfer. A word at an odd port is two byte transfers.
    fn read_port_word(&mut self, port: u16, clock: Clock) -> u16 {
        u16::from_le_bytes([self.read_port(port, clock), self.read_port(port | 1, clock)])
    }

    /// Writes a word to an even port in one transfer. A word at an odd port is two byte transfers.
    fn write_port_word(&mut self, port: u16, value: u16, clock: Clock) {
        let [low, high] = value.to_le_bytes();
        self.write_port(port, low, clock);
        self.write_port(port | 1, high, clock);
    }

    /// Answers a pair of INTA cycles with a vector. `clock` is that of the first of the two.
    fn acknowledge_interrupt(&mut self, clock: Clock) -> u8;

    /// The inputs at `clock`, which is an instruction boundary.
    ///
    /// The CPU asks when a run starts, after an instruction that made any other call of this trait, and
    /// once [`Signals::valid_until`] has passed. Asking must change nothing that the guest can see.
    fn signals(&mut self, clock: Clock) -> Signals;
}

/// A bus with nothing on it: every port reads FF and no interrupt comes.
#[derive(Clone, Copy, Debug, Default)]
pub struct EmptyBus;

impl Bus for EmptyBus {
    fn read_port(&mut self, _port: u16, _clock: Clock) -> u8 {
        0xFF
    }

    fn write_port(&mut self, _port: u16, _value: u8, _clock: Clock) {}

    fn acknowledge_interrupt(&mut self, _clock: Clock) -> u8 {
        0xFF
    }

    fn signals(&mut self, _clock: Clock) -> Signals {
        Signals::QUIET
    }
}
