//! The boot store: a program behind four ports, and a DMA channel to copy it with.

use std::sync::Arc;

use rc3502_board::boot::{self, command, header, status};
use rc3502_board::{Cycles, memory, port};
use rc3502_cpu::Cpu;

use crate::firmware::Stored;

#[derive(Clone, Debug)]
pub struct BootStore {
    stored: Option<Arc<Stored>>,
    /// The next word to be read, counted from the header's first.
    position: usize,
    segment: u16,
    checksum: u16,
    copy_ends: Cycles,
}

impl BootStore {
    pub fn new(stored: Option<Arc<Stored>>) -> Self {
        Self { stored, position: 0, segment: 0, checksum: 0, copy_ends: Cycles::NEVER }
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
                let words =
                    self.stored.as_ref().map_or(0, |stored| stored.contents.payload_bytes() as u64 / 2);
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
    pub fn finish_copy(&mut self, cpu: &mut Cpu) {
        self.copy_ends = Cycles::NEVER;
        let Some(Stored { contents, code }) = self.stored.as_deref() else { return };
        let address = memory::linear(self.segment, 0);
        let in_place = code.as_ref().filter(|_| self.segment == contents.header[header::LOAD_SEGMENT]);
        match in_place {
            Some(code) => cpu.load(code),
            None => cpu.memory_mut().write(address, &contents.program),
        }
        cpu.memory_mut().write(address + contents.program.len() as u32, &contents.arguments);
        self.checksum = contents.header[header::CHECKSUM];
        if in_place.is_none() {
            let mut copied = vec![0; contents.payload_bytes()];
            cpu.memory().read(address, &mut copied);
            self.checksum = boot::checksum(0, &copied);
        }
    }

    fn word(&self, position: usize) -> Option<u16> {
        let contents = &self.stored.as_ref()?.contents;
        let Some(index) = position.checked_sub(header::WORDS) else { return Some(contents.header[position]) };
        let mut payload = contents.program.as_chunks().0.iter().chain(contents.arguments.as_chunks().0);
        payload.nth(index).copied().map(u16::from_le_bytes)
    }
}
