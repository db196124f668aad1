//! The chips around the CPU, and the wires between them.

mod boot_store;
mod serial;

use rc3502_board::{CYCLES_PER_TIMER_CLOCK, Cycles, irq, port};
use rc3502_chips::{Pic, Pit, Usart, usart};
use rc3502_cpu::{Bus, Clock, Signals};
use rc3502_imc::Controller;

use self::boot_store::BootStore;
use self::serial::Serial;
pub(crate) use self::serial::Signal;
use crate::event::{Event, Hit};
use crate::firmware::Firmware;
use crate::line::Line;

/// The counters that interrupt, and their levels.
const TIMER_LEVELS: [(usize, u8); 2] = [(0, irq::TIMER_0), (1, irq::TIMER_1)];
const BAUD_COUNTER: usize = 2;

/// Everything on a node but its CPU and memory. The chips stand still until they are asked something or their
/// next event is due.
#[derive(Clone)]
pub struct Board {
    pic: Pic,
    pit: Pit,
    /// The timer clock that the chips have reached.
    tick: u64,
    lamps: u8,
    /// When a counter next changes an input that the 8259A would pass on.
    timer_due: [Cycles; 2],
    serial_due: Cycles,
    pub(crate) serial: [Serial; 2],
    pub(crate) boot_store: BootStore,
    pub(crate) controller: Controller,
    pub(crate) log: Log,
}

/// What the board has done since the node last looked.
#[derive(Clone, Default)]
pub(crate) struct Log {
    pub keeps_events: bool,
    pub keeps_ports: bool,
    pub events: Vec<(Cycles, Event)>,
    pub ports: Vec<Hit>,
    /// For the far end of each line, if it has one.
    pub signals: Vec<(Cycles, Line, Signal)>,
    pub first_output: Option<Cycles>,
    pub acknowledged_interrupt: bool,
}

impl Log {
    pub fn note(&mut self, time: Cycles, event: Event) {
        if self.keeps_events {
            self.events.push((time, event));
        }
    }

    fn note_port(&mut self, port: u16, value: u8, written: bool) {
        if self.keeps_ports {
            self.ports.push(Hit::Port { port, value, written });
        }
    }
}

impl Board {
    pub(crate) fn new(firmware: &Firmware, controller: Controller) -> Self {
        let mut board = Self {
            pic: Pic::default(),
            pit: Pit::default(),
            tick: 0,
            lamps: 0,
            timer_due: [Cycles::NEVER; 2],
            serial_due: Cycles::NEVER,
            serial: Default::default(),
            boot_store: BootStore::new(firmware.boot_store.clone()),
            controller,
            log: Log::default(),
        };
        board.settle();
        board
    }

    pub fn lamps(&self) -> u8 {
        self.lamps
    }

    pub fn pic(&self) -> &Pic {
        &self.pic
    }

    pub fn pit(&self) -> &Pit {
        &self.pit
    }

    pub fn usart(&self, line: Line) -> &Usart {
        &self.serial[line as usize].usart
    }

    pub fn controller(&self) -> &Controller {
        &self.controller
    }

    /// Puts every chip as it is at power-on, and switches the controller off.
    pub(crate) fn power_off(&mut self, now: Cycles, firmware: &Firmware) {
        for line in Line::BOTH {
            if self.usart(line).sends_break() {
                self.log.signals.push((now, line, Signal::Break(false)));
            }
            self.serial[line as usize].power_off();
        }
        (self.pic, self.pit, self.lamps) = (Pic::default(), Pit::default(), 0);
        self.boot_store = BootStore::new(firmware.boot_store.clone());
        self.controller.power_off();
        self.settle();
    }

    /// When a chip next does something that a halted CPU, or the world, would notice.
    pub(crate) fn next_event(&self, interrupts_enabled: bool) -> Cycles {
        let [first, second] = self.timer_due;
        if interrupts_enabled { self.serial_due.min(first).min(second) } else { self.serial_due }
    }

    /// When a device next needs the memory, which it gets between two instructions.
    pub(crate) fn next_dma(&self) -> Cycles {
        self.boot_store.copy_ends().min(self.controller.next_deadline())
    }

    /// Whether a character or a copy is under way.
    pub(crate) fn is_transferring(&self) -> bool {
        self.serial_due.min(self.boot_store.copy_ends()) != Cycles::NEVER
    }

    /// Whether a counter is going to change an input that the 8259A would pass on.
    pub(crate) fn timer_is_set(&self) -> bool {
        self.timer_due != [Cycles::NEVER; 2]
    }

    pub(crate) fn take_signal(&mut self, now: Cycles, line: Line, signal: Signal) {
        self.advance(now);
        self.serial[line as usize].take(signal, self.pit.counters[BAUD_COUNTER].period());
        self.settle();
    }

    pub(crate) fn follow_controller(&mut self) {
        self.pic.set_input(irq::IMC, self.controller.interrupt());
    }

    /// Lets the events that are due happen.
    pub(crate) fn catch_up(&mut self, now: Cycles) {
        if now >= self.next_event(true) {
            self.advance(now);
            self.settle();
        }
    }

    /// Brings the timer and the serial lines to `now`.
    pub(crate) fn advance(&mut self, now: Cycles) {
        let pulses = (now.0 / CYCLES_PER_TIMER_CLOCK).saturating_sub(self.tick);
        self.tick += pulses;
        for (index, level) in TIMER_LEVELS {
            let counter = &mut self.pit.counters[index];
            let rises = counter.rises();
            counter.advance(pulses);
            if counter.rises() != rises {
                self.pic.set_input(level, false);
            }
            self.pic.set_input(level, counter.out());
        }
        self.pit.counters[BAUD_COUNTER].advance(pulses);
        self.clock_serial_lines(now);
    }

    fn clock_serial_lines(&mut self, now: Cycles) {
        let baud = &self.pit.counters[BAUD_COUNTER];
        for (line, serial) in Line::BOTH.into_iter().zip(&mut self.serial) {
            while let Some(event) = serial.advance(now, baud.rises()) {
                match event {
                    usart::Event::Sending(levels) => {
                        let bit_time = serial.bit_time(baud.period());
                        self.log.signals.push((now, line, Signal::Character { levels, bit_time }));
                    }
                    usart::Event::Sent(byte) => {
                        self.log.first_output.get_or_insert(now);
                        self.log.note(now, Event::SerialOut { line, byte });
                    }
                    usart::Event::Received(byte) => self.log.note(now, Event::SerialIn { line, byte }),
                }
            }
            Self::wire_usart(&mut self.pic, line, &serial.usart);
        }
    }

    fn wire_usart(pic: &mut Pic, line: Line, usart: &Usart) {
        let (receive, transmit) = line.levels();
        pic.set_input(receive, usart.rx_ready());
        pic.set_input(transmit, usart.tx_ready());
    }

    /// After any change: carries the chips' outputs to the 8259A, and finds their next events.
    fn settle(&mut self) {
        let tick = self.tick;
        let time = |pulses: Option<u64>| {
            pulses.map_or(Cycles::NEVER, |pulses| Cycles(tick + pulses) * CYCLES_PER_TIMER_CLOCK)
        };
        for (index, level) in TIMER_LEVELS {
            let counter = &self.pit.counters[index];
            self.pic.set_input(level, counter.out());
            self.timer_due[index] =
                time(self.pic.would_pass(level).then(|| counter.pulses_to_change()).flatten());
        }
        for (line, serial) in Line::BOTH.into_iter().zip(&mut self.serial) {
            serial.feed();
            Self::wire_usart(&mut self.pic, line, &serial.usart);
        }
        let next = self.serial.iter().filter_map(|serial| serial.usart.next_event()).min();
        self.serial_due = time(next.and_then(|pulse| self.pit.counters[BAUD_COUNTER].pulses_to_rise(pulse)));
    }

    /// An access to one of Intel's chips.
    fn access<T>(&mut self, now: Cycles, operation: impl FnOnce(&mut Self) -> T) -> T {
        self.advance(now);
        let result = operation(self);
        self.settle();
        result
    }

    fn read(&mut self, now: Cycles, port: u8) -> Option<u8> {
        match Device::at(port) {
            Device::Pic { a0 } => Some(self.access(now, |board| board.pic.read(a0))),
            Device::Lamps => Some(self.lamps),
            Device::Timer { address } => self.access(now, |board| board.pit.read(address)),
            Device::SerialData(line) => {
                Some(self.access(now, |board| board.serial[line as usize].usart.read_data()))
            }
            Device::SerialControl(line) => {
                // Programs poll the status, and only an event changes it.
                self.catch_up(now);
                Some(self.usart(line).status())
            }
            Device::Controller => {
                let value = self.controller.read(port);
                self.follow_controller();
                Some(value)
            }
            Device::Other => self.boot_store.read(port),
        }
    }

    fn write(&mut self, now: Cycles, port: u8, value: u8) {
        match Device::at(port) {
            Device::Pic { a0 } => self.access(now, |board| board.pic.write(a0, value)),
            Device::Lamps => {
                if std::mem::replace(&mut self.lamps, value) != value {
                    self.log.note(now, Event::Lamps(value));
                }
            }
            Device::Timer { address } => self.access(now, |board| {
                board.pit.write(address, value);
                board.clock_serial_lines(now);
            }),
            Device::SerialData(line) => {
                self.access(now, |board| board.serial[line as usize].usart.write_data(value))
            }
            Device::SerialControl(line) => self.access(now, |board| {
                let usart = &mut board.serial[line as usize].usart;
                let was_breaking = usart.sends_break();
                usart.write_control(value);
                if usart.sends_break() != was_breaking {
                    board.log.signals.push((now, line, Signal::Break(!was_breaking)));
                }
            }),
            Device::Controller => self.controller.write(now, port, value),
            Device::Other => self.boot_store.write(now, port, value),
        }
    }
}

/// The address decoder.
enum Device {
    Pic {
        a0: bool,
    },
    Lamps,
    Timer {
        address: u8,
    },
    SerialData(Line),
    SerialControl(Line),
    Controller,
    /// The boot store, or nothing.
    Other,
}

impl Device {
    fn at(port: u8) -> Self {
        match port {
            port::PIC_COMMAND | port::PIC_DATA => Self::Pic { a0: port == port::PIC_DATA },
            port::LAMPS => Self::Lamps,
            port::TIMER_0 | port::TIMER_1 | port::TIMER_2 | port::TIMER_CONTROL => {
                Self::Timer { address: (port - port::TIMER_0) / 2 }
            }
            port::CONSOLE_DATA => Self::SerialData(Line::Console),
            port::CONSOLE_CONTROL => Self::SerialControl(Line::Console),
            port::SECOND_LINE_DATA => Self::SerialData(Line::Second),
            port::SECOND_LINE_CONTROL => Self::SerialControl(Line::Second),
            port::IMC_FIRST..=port::IMC_LAST => Self::Controller,
            _ => Self::Other,
        }
    }
}

impl Bus for Board {
    fn read_port(&mut self, port: u16, clock: Clock) -> u8 {
        let value = u8::try_from(port).ok().and_then(|port| self.read(Cycles(clock), port));
        let value = value.unwrap_or(port::FLOATING);
        self.log.note_port(port, value, false);
        value
    }

    fn write_port(&mut self, port: u16, value: u8, clock: Clock) {
        self.log.note_port(port, value, true);
        if let Ok(port) = u8::try_from(port) {
            self.write(Cycles(clock), port, value);
        }
    }

    fn acknowledge_interrupt(&mut self, clock: Clock) -> u8 {
        self.log.acknowledged_interrupt = true;
        self.access(Cycles(clock), |board| board.pic.acknowledge()).unwrap_or(port::FLOATING)
    }

    fn signals(&mut self, clock: Clock) -> Signals {
        self.catch_up(Cycles(clock));
        Signals {
            interrupt: self.pic.interrupt(),
            valid_until: self.next_event(true).0,
            deadline: if self.log.ports.is_empty() { self.next_dma().0 } else { clock },
        }
    }
}
