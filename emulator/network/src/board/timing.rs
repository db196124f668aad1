//! Lazy chips: each is brought up to date only when it is addressed, or when an output of its own changes.

use rc3502_board::Cycles;
use rc3502_chips::{Pit, usart};

use super::Board;
use super::serial::Signal;
use crate::event::Event;
use crate::line::Line;
use crate::wiring::Wiring;

pub(super) const BAUD_COUNTER: usize = 2;
/// The disk's interrupt shares this counter's level.
pub(super) const DISK_COUNTER: usize = 1;
/// The timer outputs are counters 0 and 1, and the alarm.
const ALARM: usize = 2;

/// How far the chips have come, and when they next do anything.
#[derive(Clone)]
pub(super) struct Schedule {
    /// The pulse that each counter has reached.
    reached: [u64; 3],
    /// When the timer outputs next change.
    changes: [Cycles; 3],
    /// The first of those changes that the 8259A would pass on.
    pub timer: Cycles,
    pub serial: Cycles,
    /// The 8259A's INT output.
    pub interrupt: bool,
}

impl Schedule {
    pub fn starting_at(pulse: u64) -> Self {
        let never = Cycles::NEVER;
        Self { reached: [pulse; 3], changes: [never; 3], timer: never, serial: never, interrupt: false }
    }

    pub fn alarm_is_set(&self) -> bool {
        self.changes[ALARM] != Cycles::NEVER
    }
}

/// That of the 8251As' clock in picoseconds, while it runs.
pub(super) fn baud_period(wiring: &Wiring, pit: &Pit) -> Option<u64> {
    const PICOSECONDS: u64 = 1_000_000_000_000;
    match wiring.serial_hz {
        Some(hertz) => Some(PICOSECONDS / hertz),
        None => pit.counters[BAUD_COUNTER].period().map(|pulses| pulses * (PICOSECONDS / wiring.timer_hz)),
    }
}

impl Board {
    /// Lets the events happen that are due and that the CPU or the world would notice.
    #[inline]
    pub(crate) fn catch_up(&mut self, now: Cycles) {
        if now >= self.next_event(true) {
            self.pass_changes(now);
        }
    }

    /// The same for changes that only show in the 8259A's registers.
    #[inline]
    pub(super) fn catch_up_fully(&mut self, now: Cycles) {
        if self.schedule.changes.into_iter().fold(self.schedule.serial, Cycles::min) <= now {
            self.pass_changes(now);
        }
    }

    #[inline(never)]
    fn pass_changes(&mut self, now: Cycles) {
        for index in [0, 1] {
            if now >= self.schedule.changes[index] {
                self.advance_counter(index, now);
                self.plan_counter(index);
            }
        }
        if now >= self.schedule.changes[ALARM] {
            self.plan_alarm(now);
        }
        if now >= self.schedule.serial {
            self.advance_lines(now);
            self.plan_lines();
        }
        self.review_interrupts();
    }

    /// Brings every chip to `now`, for a look at them or a change of the crystal.
    pub(crate) fn advance(&mut self, now: Cycles) {
        self.catch_up_fully(now);
        (0..BAUD_COUNTER).for_each(|index| self.advance_counter(index, now));
        self.advance_lines(now);
    }

    pub(super) fn plan_all(&mut self, now: Cycles) {
        (0..BAUD_COUNTER).for_each(|index| self.plan_counter(index));
        self.plan_alarm(now);
        self.plan_lines();
        self.review_interrupts();
    }

    #[inline]
    pub(super) fn advance_counter(&mut self, index: usize, now: Cycles) {
        let pulses = self.crystal.pulses(now).saturating_sub(self.schedule.reached[index]);
        self.schedule.reached[index] += pulses;
        let counter = &mut self.pit.counters[index];
        let rises = counter.rises();
        counter.advance(pulses);
        if counter.rises() != rises && index != BAUD_COUNTER {
            // It has been low in between, so the 8259A must see an edge.
            self.drive_timer_level(index, false);
        }
    }

    /// After a change in counter 0 or 1: carries its output to the 8259A, and finds the next change.
    pub(super) fn plan_counter(&mut self, index: usize) {
        self.drive_timer_level(
            index,
            self.pit.counters[index].out() || index == DISK_COUNTER && self.disk.interrupt(),
        );
        self.schedule.changes[index] =
            self.time_of_counter(index, self.pit.counters[index].pulses_to_change());
    }

    pub(super) fn drive_timer_level(&mut self, output: usize, high: bool) {
        if let Some(level) = self.circuit.timer_levels[output] {
            self.pic.set_input(level, high);
        }
    }

    fn time_of_counter(&self, index: usize, pulses_ahead: Option<u64>) -> Cycles {
        pulses_ahead
            .map_or(Cycles::NEVER, |pulses| self.crystal.time_of(self.schedule.reached[index] + pulses))
    }

    /// The real-time clock's own time.
    #[inline]
    pub(super) fn pulses_since_power_on(&self, now: Cycles) -> u64 {
        self.crystal.pulses(now).saturating_sub(self.powered_at)
    }

    pub(super) fn plan_alarm(&mut self, now: Cycles) {
        let (alarm, pulses) = (self.clock.alarm(), self.pulses_since_power_on(now));
        self.drive_timer_level(ALARM, alarm.is_some_and(|alarm| alarm <= pulses));
        self.schedule.changes[ALARM] = alarm
            .filter(|&alarm| alarm > pulses)
            .map_or(Cycles::NEVER, |alarm| self.crystal.time_of(self.powered_at + alarm));
    }

    /// Brings counter 2 and both 8251As to `now`.
    pub(super) fn advance_lines(&mut self, now: Cycles) {
        self.advance_counter(BAUD_COUNTER, now);
        let pulses = self
            .serial_crystal
            .map_or(self.pit.counters[BAUD_COUNTER].rises(), |crystal| crystal.pulses(now));
        for (line, serial) in Line::BOTH.into_iter().zip(&mut self.serial) {
            while let Some(event) = serial.advance(now, pulses) {
                match event {
                    usart::Event::Sending(levels) => {
                        let bit_time = serial.bit_time(baud_period(&self.circuit.wiring, &self.pit));
                        self.log.note_signal(now, line, Signal::Character { levels, bit_time });
                    }
                    usart::Event::Sent(byte) => self.log.note_output(now, line, byte),
                    usart::Event::Received(byte) => self.log.note(now, Event::SerialIn { line, byte }),
                }
            }
            serial.drive(&mut self.pic, self.circuit.wiring.lines[line as usize].levels);
        }
    }

    /// After a change in them: carries their outputs to the 8259A, and finds their next event.
    pub(super) fn plan_lines(&mut self) {
        for (line, serial) in Line::BOTH.into_iter().zip(&mut self.serial) {
            serial.feed();
            serial.drive(&mut self.pic, self.circuit.wiring.lines[line as usize].levels);
        }
        let next = self.serial.iter().filter_map(|serial| serial.usart.next_event()).min();
        self.schedule.serial = next.map_or(Cycles::NEVER, |pulse| match self.serial_crystal {
            Some(crystal) => crystal.time_of(pulse),
            None => self.time_of_counter(BAUD_COUNTER, self.pit.counters[BAUD_COUNTER].pulses_to_rise(pulse)),
        });
    }

    /// After any change in the 8259A, its inputs or their plans.
    pub(super) fn review_interrupts(&mut self) {
        let changes = self.schedule.changes.into_iter().zip(self.circuit.timer_levels);
        let passed = changes.filter(|&(time, level)| {
            time != Cycles::NEVER && level.is_some_and(|level| self.pic.would_pass(level))
        });
        self.schedule.timer = passed.fold(Cycles::NEVER, |first, (time, _)| first.min(time));
        self.schedule.interrupt = self.pic.interrupt();
    }
}
