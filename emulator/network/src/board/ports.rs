//! The board as the CPU sees it: ports and the interrupt line.

use std::sync::Arc;

use rc3502_board::{Cycles, irq, port, setup};
use rc3502_chips::Pit;
use rc3502_cpu::{Bus, Clock, Signals};

use super::Board;
use super::serial::{Serial, Signal};
use super::timing::BAUD_COUNTER;
use crate::event::Event;
use crate::line::Line;
use crate::wiring::Device;

impl Board {
    #[inline]
    fn read(&mut self, now: Cycles, address: u16) -> Option<u8> {
        // The node's own devices lie below 100h, and decode the low bits themselves.
        let port = address as u8;
        match self.circuit.device_at(address) {
            Device::Nothing => {
                self.log.note_unused(address);
                None
            }
            Device::Pic { a0 } => Some(self.change(now, |board| board.pic.read(a0))),
            Device::Lamps => Some(self.lamps),
            Device::Timer { address } => self.read_timer(now, address),
            Device::Clock { address } => Some(self.clock.read(self.pulses_since_power_on(now), address)),
            Device::SerialData(line) => Some(self.change_line(now, line, |serial| serial.usart.read_data())),
            Device::SerialControl(line) => {
                // Programs poll the status, and only an event changes it.
                self.catch_up(now);
                Some(self.circuit.wiring.lines[line as usize].shown(self.usart(line).status()))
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
            Device::BootStore => self.boot_store.read(port),
        }
    }

    /// Does what the board's wiring says is done at power-on.
    pub(super) fn set_up(&mut self, now: Cycles) {
        let circuit = Arc::clone(&self.circuit);
        if circuit.wiring.pic.is_none() {
            self.pic.write(false, setup::PIC_LEVEL_TRIGGERED);
            [0, setup::PIC_8086 | setup::PIC_AUTO_EOI, 1 << irq::IMC]
                .into_iter()
                .for_each(|word| self.pic.write(true, word));
            self.review_interrupts();
        }
        circuit.wiring.setup.iter().for_each(|&(port, value)| self.write(now, port, value));
    }

    fn write(&mut self, now: Cycles, address: u16, value: u8) {
        let port = address as u8;
        match self.circuit.device_at(address) {
            Device::Nothing => self.log.note_unused(address),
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
            Device::BootStore => {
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
        let value = self.read(self.circuit.wiring.time_at(clock), port).unwrap_or(port::FLOATING);
        self.log.note_port(port, value, false);
        value
    }

    fn write_port(&mut self, port: u16, value: u8, clock: Clock) {
        self.log.note_port(port, value, true);
        self.write(self.circuit.wiring.time_at(clock), port, value);
    }

    fn acknowledge_interrupt(&mut self, clock: Clock) -> u8 {
        self.log.acknowledged_interrupt = true;
        let vector = self.change(self.circuit.wiring.time_at(clock), |board| board.pic.acknowledge());
        vector.filter(|_| self.circuit.wiring.pic.is_some()).unwrap_or(self.circuit.wiring.vector)
    }

    #[inline]
    fn signals(&mut self, clock: Clock) -> Signals {
        self.catch_up(self.circuit.wiring.time_at(clock));
        let wiring = &self.circuit.wiring;
        Signals {
            interrupt: self.schedule.interrupt,
            valid_until: wiring.clock_at(self.next_event(true)),
            deadline: if self.log.is_urgent { clock } else { wiring.clock_at(self.next_dma) },
        }
    }
}
