//! The board as the CPU sees it: ports and the interrupt line.

use rc3502_board::{Cycles, host, port};
use rc3502_chips::Pit;
use rc3502_cpu::{Bus, Clock, Signals};

use super::Board;
use super::serial::{Serial, Signal};
use super::timing::BAUD_COUNTER;
use crate::event::Event;
use crate::line::Line;

/// The address decoder.
#[derive(Clone, Copy)]
enum Device {
    Pic {
        a0: bool,
    },
    Lamps,
    Timer {
        address: u8,
    },
    Clock {
        address: u8,
    },
    SerialData(Line),
    SerialControl(Line),
    Source(Line),
    Dice,
    Controller,
    Disk,
    /// The boot store, or nothing.
    Other,
}

impl Device {
    #[inline]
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
            host::CONSOLE_SOURCE => Self::Source(Line::Console),
            host::SECOND_LINE_SOURCE => Self::Source(Line::Second),
            host::RANDOM..=host::RANDOM_HIGH => Self::Dice,
            port::IMC_FIRST..=port::IMC_LAST => Self::Controller,
            port::CLOCK_TICKS..=port::CLOCK_LAST => Self::Clock { address: port - port::CLOCK_TICKS },
            port::DISK_FIRST..=port::DISK_LAST => Self::Disk,
            _ => Self::Other,
        }
    }
}

impl Board {
    #[inline]
    fn read(&mut self, now: Cycles, port: u8) -> Option<u8> {
        match Device::at(port) {
            Device::Pic { a0 } => Some(self.change(now, |board| board.pic.read(a0))),
            Device::Lamps => Some(self.lamps),
            Device::Timer { address } => self.read_timer(now, address),
            Device::Clock { address } => Some(self.clock.read(self.pulses_since_power_on(now), address)),
            Device::SerialData(line) => Some(self.change_line(now, line, |serial| serial.usart.read_data())),
            Device::SerialControl(line) => {
                // Programs poll the status, and only an event changes it.
                self.catch_up(now);
                Some(self.usart(line).status())
            }
            Device::Source(line) => {
                self.catch_up(now);
                Some(self.serial[line as usize].source())
            }
            Device::Dice => Some(self.dice.throw()),
            Device::Controller => {
                let value = self.controller.read(port);
                self.follow_controller();
                Some(value)
            }
            Device::Disk => self.read_disk(now, port),
            Device::Other => self.boot_store.read(port),
        }
    }

    fn write(&mut self, now: Cycles, port: u8, value: u8) {
        match Device::at(port) {
            Device::Pic { a0 } => self.change(now, |board| board.pic.write(a0, value)),
            Device::Lamps => {
                if std::mem::replace(&mut self.lamps, value) != value {
                    self.log.note(now, Event::Lamps(value));
                }
            }
            Device::Timer { address } => self.write_timer(now, address, value),
            Device::Clock { address } => {
                let alarm = self.clock.alarm();
                self.clock.write(self.pulses_since_power_on(now), address, value);
                if self.clock.alarm() != alarm {
                    self.plan_alarm(now);
                    self.review_interrupts();
                }
            }
            Device::SerialData(line) => self.change_line(now, line, |serial| serial.usart.write_data(value)),
            Device::SerialControl(line) => {
                let was_breaking = self.usart(line).sends_break();
                self.change_line(now, line, |serial| serial.usart.write_control(value));
                if self.usart(line).sends_break() != was_breaking {
                    self.log.note_signal(now, line, Signal::Break(!was_breaking));
                }
            }
            Device::Source(line) => self.change_line(now, line, |serial| serial.tells_end = true),
            Device::Dice => {}
            Device::Controller => {
                self.controller.write(now, port, value);
                self.plan_dma();
            }
            Device::Disk => {
                self.disk.write(now, port, value);
                self.plan_dma();
            }
            Device::Other => {
                self.boot_store.write(now, port, value);
                self.plan_dma();
            }
        }
    }

    /// An access that may change what the 8259A does.
    #[inline(never)]
    fn change<T>(&mut self, now: Cycles, change: impl FnOnce(&mut Self) -> T) -> T {
        self.catch_up_fully(now);
        let result = change(self);
        self.review_interrupts();
        result
    }

    pub(super) fn change_line<T>(
        &mut self,
        now: Cycles,
        line: Line,
        change: impl FnOnce(&mut Serial) -> T,
    ) -> T {
        self.change(now, |board| {
            board.advance_lines(now);
            let result = change(&mut board.serial[line as usize]);
            board.plan_lines();
            result
        })
    }

    /// Reading changes no output, so nothing has to be planned again.
    #[inline(never)]
    fn read_timer(&mut self, now: Cycles, address: u8) -> Option<u8> {
        self.catch_up_fully(now);
        self.advance_counter(Pit::counter_at(address)?, now);
        self.pit.read(address)
    }

    fn write_timer(&mut self, now: Cycles, address: u8, value: u8) {
        self.change(now, |board| match Pit::counter_written(address, value) {
            None => {}
            Some(BAUD_COUNTER) => {
                board.advance_lines(now);
                board.pit.write(address, value);
                // A control word can make OUT rise, which the 8251As count.
                board.advance_lines(now);
                board.plan_lines();
            }
            Some(index) => {
                board.advance_counter(index, now);
                board.pit.write(address, value);
                board.plan_counter(index);
            }
        });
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
        self.change(Cycles(clock), |board| board.pic.acknowledge()).unwrap_or(port::FLOATING)
    }

    #[inline]
    fn signals(&mut self, clock: Clock) -> Signals {
        self.catch_up(Cycles(clock));
        Signals {
            interrupt: self.schedule.interrupt,
            valid_until: self.next_event(true).0,
            deadline: if self.log.is_urgent { clock } else { self.next_dma.0 },
        }
    }
}
