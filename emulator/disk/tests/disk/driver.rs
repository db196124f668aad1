//! A driver on the host.

use rc3502_board::Cycles;
use rc3502_board::disk::{self, Command, Mode, Status, block};
use rc3502_cpu::{Memory, linear};
use rc3502_disk::{Disk, Files};

const BLOCK: u16 = 0x10;
const BUFFER_SEGMENT: u16 = 0x5000;

#[derive(Clone)]
pub struct Driver {
    pub disk: Disk,
    pub memory: Memory,
    pub now: Cycles,
}

#[derive(Debug)]
pub struct Answer {
    pub file: u16,
    pub size: u32,
    pub bytes: Vec<u8>,
}

impl Driver {
    pub fn new(files: Files) -> Driver {
        Driver { disk: Disk::new(files), memory: Memory::new(), now: Cycles::ZERO }
    }

    fn out(&mut self, port: u8, word: u16) {
        (port..).zip(word.to_le_bytes()).for_each(|(port, byte)| self.disk.write(self.now, port, byte));
        self.disk.serve(self.now, &mut self.memory, drop);
    }

    /// For a read, only the length of `bytes` counts.
    pub fn submit(&mut self, segment: u16, command: Command, file: u16, argument: u32, bytes: &[u8]) {
        let words = [
            command as u16,
            file,
            argument as u16,
            (argument >> 16) as u16,
            bytes.len() as u16,
            0,
            BUFFER_SEGMENT,
        ];
        self.memory.write(linear(segment, BLOCK), words.map(u16::to_le_bytes).as_flattened());
        self.memory.write(linear(BUFFER_SEGMENT, 0), bytes);
        self.out(disk::OFFSET, BLOCK);
        self.out(disk::SUBMIT, segment);
    }

    /// Waits for the interrupt, and gives the segment that is reported.
    pub fn wait(&mut self) -> u16 {
        while !self.disk.interrupt() {
            self.now = self.disk.next_deadline();
            assert_ne!(self.now, Cycles::NEVER);
            self.disk.serve(self.now, &mut self.memory, drop);
        }
        u16::from_le_bytes([disk::DONE, disk::DONE + 1].map(|port| self.disk.read(port).unwrap()))
    }

    pub fn collect(&mut self, segment: u16) -> Result<Answer, Status> {
        self.out(disk::COLLECT, segment);
        let word = |index: usize| self.memory.read_word(linear(segment, BLOCK + 2 * index as u16));
        let mut bytes = vec![0; word(block::COUNT).into()];
        self.memory.read(linear(BUFFER_SEGMENT, 0), &mut bytes);
        let size = u32::from(word(block::ARGUMENT + 1)) << 16 | u32::from(word(block::ARGUMENT));
        match Status::numbered(word(block::COMMAND)).unwrap() {
            Status::Done => Ok(Answer { file: word(block::FILE), size, bytes }),
            status => Err(status),
        }
    }

    pub fn call(
        &mut self,
        command: Command,
        file: u16,
        argument: u32,
        bytes: &[u8],
    ) -> Result<Answer, Status> {
        self.submit(0x100, command, file, argument, bytes);
        assert_eq!(self.wait(), 0x100);
        self.collect(0x100)
    }

    pub fn open(&mut self, name: &str, mode: Mode) -> Result<u16, Status> {
        let name: Vec<u8> = name.chars().map(|c| c as u8).collect();
        self.call(Command::Open, 0, mode as u32, &name).map(|answer| answer.file)
    }

    /// A request that must succeed.
    pub fn tell(&mut self, command: Command, file: u16, argument: u32, bytes: &[u8]) {
        self.call(command, file, argument, bytes).unwrap();
    }

    pub fn put(&mut self, name: &str, bytes: &[u8]) -> u16 {
        let file = self.open(name, Mode::Replace).unwrap();
        self.tell(Command::Write, file, 0, bytes);
        self.tell(Command::Close, file, 0, &[]);
        file
    }

    pub fn contents(&self, name: &str) -> Option<Vec<u8>> {
        self.disk.files().find(name).map(|file| file.contents())
    }
}

/// Draws from 0 to below a bound.
pub fn seeded(mut state: u64) -> impl FnMut(u64) -> u64 {
    move |bound| {
        state = (state ^ state >> 29).wrapping_add(0x9E37_79B9_7F4A_7C15).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        (state >> 24) % bound
    }
}
