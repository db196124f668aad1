//! The boot store: a program behind four ports, and a DMA channel to copy it with.

use std::sync::Arc;

use rc3502_board::boot::{self, Contents, command, header, status};
use rc3502_board::{Cycles, memory, port};
use rc3502_cpu::Memory;

#[derive(Clone, Debug)]
pub struct BootStore {
    contents: Option<Arc<Contents>>,
    /// The next word to be read, counted from the header's first.
    position: usize,
    segment: u16,
    checksum: u16,
    copy_ends: Cycles,
}

impl BootStore {
    pub fn new(contents: Option<Arc<Contents>>) -> Self {
        Self { contents, position: 0, segment: 0, checksum: 0, copy_ends: Cycles::NEVER }
    }

    pub fn copy_ends(&self) -> Cycles {
        self.copy_ends
    }

    /// A word register shows its low byte at its port and its high byte at the next.
    pub fn read(&mut self, port: u8) -> Option<u8> {
        let half = usize::from(port & 1);
        match port & !1 {
            port::BOOT_DATA => {
                let word = self.word(self.position);
                self.position += half;
                word.map(|word| word.to_le_bytes()[half])
            }
            port::BOOT_CHECKSUM => Some(self.checksum.to_le_bytes()[half]),
            _ if port == port::BOOT_CONTROL => {
                Some(if self.copy_ends == Cycles::NEVER { 0 } else { status::BUSY })
            }
            _ => None,
        }
    }

    pub fn write(&mut self, now: Cycles, port: u8, value: u8) {
        match (port, value) {
            (port::BOOT_CONTROL, command::REWIND) => self.position = 0,
            (port::BOOT_CONTROL, command::COPY) => {
                let words = self.payload().len() as u64 / 2;
                self.copy_ends = now + Cycles(words * boot::CYCLES_PER_WORD);
            }
            _ if port & !1 == port::BOOT_SEGMENT => {
                let mut bytes = self.segment.to_le_bytes();
                bytes[usize::from(port & 1)] = value;
                self.segment = u16::from_le_bytes(bytes);
            }
            _ => {}
        }
    }

    /// The whole copy lands at its end. The checksum is of what memory then holds.
    pub fn finish_copy(&mut self, memory: &mut Memory) {
        let address = memory::linear(self.segment, 0);
        memory.write(address, self.payload());
        let mut stored = vec![0; self.payload().len()];
        memory.read(address, &mut stored);
        self.checksum = boot::checksum(&stored);
        self.copy_ends = Cycles::NEVER;
    }

    fn payload(&self) -> &[u8] {
        self.contents.as_ref().map_or(&[], |contents| &contents.payload)
    }

    fn word(&self, position: usize) -> Option<u16> {
        match position.checked_sub(header::WORDS) {
            None => Some(self.contents.as_ref()?.header[position]),
            Some(index) => self.payload().as_chunks().0.get(index).copied().map(u16::from_le_bytes),
        }
    }
}
