//! The disk's place on the board. It shares its interrupt level with counter 1.

use rc3502_board::{Cycles, disk};
use rc3502_cpu::Memory;
use rc3502_disk::Disk;
use rc3502_imc::Random;

use super::Board;
use super::timing::DISK_COUNTER;
use crate::event::Event;

/// Keeps the streams of crashes apart from the other streams of a seed.
const STREAM: u64 = u64::from_be_bytes(*b"disk....");

impl Board {
    pub fn disk(&self) -> &Disk {
        &self.disk
    }

    #[inline(never)]
    pub(super) fn read_disk(&mut self, now: Cycles, port: u8) -> Option<u8> {
        let value = self.disk.read(port);
        if port == disk::DONE + 1 {
            self.catch_up_fully(now);
            self.drive_disk_level(false);
            self.drive_disk_level(self.disk.interrupt());
        }
        value
    }

    pub(crate) fn serve_disk(&mut self, now: Cycles, memory: &mut Memory) {
        self.disk.serve(now, memory, |record| self.log.note(now, Event::Disk(Box::new(record))));
        self.catch_up_fully(now);
        self.drive_disk_level(self.disk.interrupt());
    }

    fn drive_disk_level(&mut self, high: bool) {
        self.drive_timer_level(DISK_COUNTER, high || self.pit.counters[DISK_COUNTER].out());
        self.review_interrupts();
    }

    /// `key` names the stream that decides what survives.
    pub(crate) fn crash_disk(&mut self, key: [u64; 3]) {
        let mut random = Random::keyed(&[STREAM, key[0], key[1], key[2]]);
        self.disk.power_off(|bound| random.below(bound));
    }
}
