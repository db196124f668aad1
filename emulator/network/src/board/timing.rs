//! Lazy chips: each is brought up to date only when it is addressed, or when an output of its own changes.

use rc3502_board::{Cycles, irq};
use rc3502_chips::usart;

use super::Board;
use super::serial::Signal;
use crate::event::Event;
use crate::line::Line;

pub(super) const BAUD_COUNTER: usize = 2;
/// The levels of counters 0 and 1, and of the alarm.
const TIMER_LEVELS: [u8; 3] = [irq::TIMER_0, irq::TIMER_1, irq::CLOCK];
const ALARM: usize = 2;

/// How far the chips have come, and when they next do anything.
#[derive(Clone)]
pub(super) struct Schedule {
    /// The pulse that each counter has reached.
    reached: [u64; 3],
    /// When the outputs on [`TIMER_LEVELS`] next change.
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
            self.pic.set_input(TIMER_LEVELS[index], false);
        }
    }

    /// After a change in counter 0 or 1: carries its output to the 8259A, and finds the next change.
    pub(super) fn plan_counter(&mut self, index: usize) {
        let counter = &self.pit.counters[index];
        let level = TIMER_LEVELS[index];
        self.pic.set_input(level, counter.out() || level == irq::DISK && self.disk.interrupt());
        self.schedule.changes[index] = self.time_of_counter(index, counter.pulses_to_change());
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
        self.pic.set_input(irq::CLOCK, alarm.is_some_and(|alarm| alarm <= pulses));
        self.schedule.changes[ALARM] = alarm
            .filter(|&alarm| alarm > pulses)
            .map_or(Cycles::NEVER, |alarm| self.crystal.time_of(self.powered_at + alarm));
    }

    /// Brings counter 2 and both 8251As to `now`.
    pub(super) fn advance_lines(&mut self, now: Cycles) {
        self.advance_counter(BAUD_COUNTER, now);
        let baud = &self.pit.counters[BAUD_COUNTER];
        for (line, serial) in Line::BOTH.into_iter().zip(&mut self.serial) {
            while let Some(event) = serial.advance(now, baud.rises()) {
                match event {
                    usart::Event::Sending(levels) => {
                        let bit_time = serial.bit_time(baud.period());
                        self.log.note_signal(now, line, Signal::Character { levels, bit_time });
                    }
                    usart::Event::Sent(byte) => self.log.note_output(now, line, byte),
                    usart::Event::Received(byte) => self.log.note(now, Event::SerialIn { line, byte }),
                }
            }
            serial.drive(&mut self.pic, line);
        }
    }

    /// After a change in them: carries their outputs to the 8259A, and finds their next event.
    pub(super) fn plan_lines(&mut self) {
        for (line, serial) in Line::BOTH.into_iter().zip(&mut self.serial) {
            serial.feed();
            serial.drive(&mut self.pic, line);
        }
        let next = self.serial.iter().filter_map(|serial| serial.usart.next_event()).min();
        let ahead = next.and_then(|pulse| self.pit.counters[BAUD_COUNTER].pulses_to_rise(pulse));
        self.schedule.serial = self.time_of_counter(BAUD_COUNTER, ahead);
    }

    /// After any change in the 8259A, its inputs or their plans.
    pub(super) fn review_interrupts(&mut self) {
        let changes = self.schedule.changes.into_iter().zip(TIMER_LEVELS);
        let passed = changes.filter(|&(time, level)| time != Cycles::NEVER && self.pic.would_pass(level));
        self.schedule.timer = passed.fold(Cycles::NEVER, |first, (time, _)| first.min(time));
        self.schedule.interrupt = self.pic.interrupt();
    }
}
