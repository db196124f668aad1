//! What can befall a node: crashes, restarts, pauses and a drifting clock.

use rc3502_board::Cycles;

use super::{Node, Outbox, Power, RootState};
use crate::board::Signal;
use crate::event::Event;

impl Node {
    pub fn is_up(&self) -> bool {
        self.power != Power::Off
    }

    /// A paused node is up.
    pub fn is_paused(&self) -> bool {
        self.paused.is_some()
    }

    pub(crate) fn crash(&mut self, now: Cycles, seed: u64, outbox: &mut Outbox) {
        if !self.is_up() {
            return;
        }
        let now = now.max(self.clock());
        self.earlier = self.statistics(now);
        self.cpu.idle_until(self.clock_at(now));
        if self.paused.take().is_some() {
            self.inbox.retain(|&(at, ..)| at >= now);
        }
        (self.power, self.at_rest) = (Power::Off, true);
        self.board.crash_disk([seed, self.id.0.into(), now.0]);
        self.board.power_off(now, &self.firmware);
        self.board.log.note(now, Event::Crashed);
        self.flush(outbox);
    }

    pub(crate) fn restart(&mut self, now: Cycles, seed: u64, outbox: &mut Outbox) {
        self.crash(now, seed, outbox);
        self.started = now.max(self.clock());
        self.cpu = self.firmware.cpu(self.clock_at(self.started));
        self.board.power_on(self.started);
        (self.power, self.at_rest, self.root) = (Power::Running, false, RootState::NotStarted);
        self.arm();
        self.board.log.note(self.started, Event::Restarted);
        self.flush(outbox);
    }

    pub(crate) fn pause(&mut self, now: Cycles, outbox: &mut Outbox) {
        if self.is_up() && !self.is_paused() {
            let now = now.max(self.clock());
            self.cpu.idle_until(self.clock_at(now));
            self.board.set_running(now, false);
            self.paused = Some(now);
            self.flush(outbox);
        }
    }

    pub(crate) fn resume(&mut self, now: Cycles, outbox: &mut Outbox) {
        let Some(since) = self.paused.take() else { return };
        let now = now.max(since);
        self.cpu.stand_still(self.clock_at(now).saturating_sub(self.cpu.clock()));
        self.board.set_running(now, true);
        self.board.controller.lose_arrivals_before(now);
        self.board.plan_dma();
        self.inbox.retain(|(at, _, signal)| *at >= now || !matches!(signal, Signal::Character { .. }));
        (self.power, self.at_rest) = (Power::Running, false);
        self.flush(outbox);
    }

    pub(crate) fn set_drift(&mut self, now: Cycles, drift: f64, outbox: &mut Outbox) {
        let now = now.max(self.clock());
        self.cpu.idle_until(self.clock_at(now));
        self.board.set_drift(now, drift);
        if self.power == Power::Asleep {
            self.power = Power::Running;
        }
        self.flush(outbox);
    }
}
