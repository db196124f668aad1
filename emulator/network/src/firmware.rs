//! What a node finds in its ROM, in its boot store and on its disk.

use std::ops::Range;
use std::sync::{Arc, LazyLock, Mutex, PoisonError, Weak};

use rc3502_board::FarAddress;
use rc3502_board::boot::{Contents, ContentsError};
use rc3502_board::memory::{RAM_SIZE, ROM_SIZE, linear};
use rc3502_cpu::{Cpu, Memory, Registers, SharedCode};
use rc3502_disk::Files;
use rc3502_image::Image;

use crate::wiring::{Circuit, Wiring};

static BOOT_ROM: LazyLock<Arc<SharedCode>> = LazyLock::new(|| with_rom(&rc3502_rom::assemble().bytes));

/// Cloning shares everything.
#[derive(Clone, Debug)]
pub struct Firmware {
    /// Memory as it is at power-on.
    memory: Arc<SharedCode>,
    start: Option<FarAddress>,
    pub(crate) circuit: Arc<Circuit>,
    pub(crate) labels: Option<Arc<[Label]>>,
    pub(crate) boot_store: Option<Arc<Stored>>,
    pub(crate) image: Option<Arc<Image>>,
    /// At the first start.
    pub(crate) disk: Files,
}

/// A node without a nucleus, on any board.
#[derive(Clone, Debug)]
pub struct Bare {
    /// The address space at power-on, from 0.
    pub memory: Vec<u8>,
    /// Where writes are ignored.
    pub rom: Vec<Range<u32>>,
    /// What has been loaded into RAM.
    pub program: Vec<Range<u32>>,
    /// In place of FFFF:0000.
    pub start: Option<FarAddress>,
    pub wiring: Wiring,
    pub labels: Vec<Label>,
}

/// A name that an assembler gave to an address.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub name: String,
    pub address: FarAddress,
}

/// What is in a boot store.
#[derive(Debug)]
pub(crate) struct Stored {
    pub contents: Contents,
    /// The program in its place, if the header is known to be true.
    pub code: Option<Arc<SharedCode>>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FirmwareError {
    #[error("the ROM is empty")]
    EmptyRom,
    #[error("the ROM has {0} bytes, and the board takes at most {ROM_SIZE}")]
    RomTooLarge(usize),
    #[error(transparent)]
    Contents(#[from] ContentsError),
}

impl Firmware {
    /// The boot ROM and an image. `arguments` is the root's parameter block, from `image.root.encode`.
    ///
    /// All firmware of one `Arc` shares the program's pages and decoded code, so this is cheap after the first time.
    pub fn image(image: Arc<Image>, arguments: &[u8]) -> Result<Self, FirmwareError> {
        let program = program_of(&image)?;
        let stored =
            Stored { contents: program.contents.with_arguments(arguments)?, code: program.code.clone() };
        Ok(Self { boot_store: Some(Arc::new(stored)), image: Some(image), ..Self::boot_store(None) })
    }

    /// `None` for a ROM, whose bytes are not interpreted.
    pub fn character_set(&self) -> Option<rc3502_image::CharacterSet> {
        self.image.as_ref().map(|image| image.character_set())
    }

    pub fn disk(&self) -> &Files {
        &self.disk
    }

    pub fn with_disk(self, disk: Files) -> Self {
        Self { disk, ..self }
    }

    /// The boot ROM and any program, or none.
    pub fn boot_store(contents: Option<Contents>) -> Self {
        let boot_store = contents.map(|contents| Arc::new(Stored { contents, code: None }));
        Self { boot_store, ..Self::with_memory(Arc::clone(&BOOT_ROM)) }
    }

    /// A ROM that ends at FFFFF, and an empty boot store.
    pub fn rom(bytes: &[u8]) -> Result<Self, FirmwareError> {
        match bytes.len() {
            0 => Err(FirmwareError::EmptyRom),
            1..=ROM_SIZE => Ok(Self::with_memory(with_rom(bytes))),
            length => Err(FirmwareError::RomTooLarge(length)),
        }
    }

    pub fn bare(Bare { memory: bytes, rom, program, start, wiring, mut labels }: Bare) -> Self {
        let mut memory = Memory::new();
        memory.write(0, &bytes);
        labels.sort_by_key(|label| label.address.linear());
        let memory = Arc::new(SharedCode::new(&memory.with_read_only(rom), program));
        Self {
            start,
            circuit: Arc::new(Circuit::new(wiring)),
            labels: Some(labels.into()),
            ..Self::with_memory(memory)
        }
    }

    fn with_memory(memory: Arc<SharedCode>) -> Self {
        let (circuit, disk) = (Circuit::standard(), Files::default());
        Self { memory, start: None, circuit, labels: None, boot_store: None, image: None, disk }
    }

    /// The CPU as it leaves reset at this clock.
    pub(crate) fn cpu(&self, clock: u64) -> Cpu {
        let mut cpu = Cpu::sharing(&self.memory).starting_at(clock);
        if let Some(FarAddress { segment: cs, offset: ip }) = self.start {
            cpu.set_registers(Registers { cs, ip, ..cpu.registers() });
        }
        cpu
    }
}

fn with_rom(bytes: &[u8]) -> Arc<SharedCode> {
    Arc::new(SharedCode::new(&Memory::with_rom(RAM_SIZE as u32, bytes), Vec::new()))
}

/// An image without arguments. It is remembered for as long as the image lives.
fn program_of(image: &Arc<Image>) -> Result<Arc<Stored>, ContentsError> {
    static PROGRAMS: Mutex<Vec<(Weak<Image>, Arc<Stored>)>> = Mutex::new(Vec::new());
    let mut programs = PROGRAMS.lock().unwrap_or_else(PoisonError::into_inner);
    programs.retain(|(image, _)| image.strong_count() > 0);
    if let Some((_, program)) = programs.iter().find(|(known, _)| known.as_ptr() == Arc::as_ptr(image)) {
        return Ok(Arc::clone(program));
    }
    let contents =
        Contents::new(image.load_segment, &image.bytes, (image.entry.segment, image.entry.offset), &[])?;
    let code = BOOT_ROM.with_program(linear(image.load_segment, 0), &contents.program);
    let program = Arc::new(Stored { contents, code: Some(Arc::new(code)) });
    programs.push((Arc::downgrade(image), Arc::clone(&program)));
    Ok(program)
}
