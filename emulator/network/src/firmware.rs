//! What a node finds in its ROM and its boot store.

use std::sync::{Arc, LazyLock};

use rc3502_board::boot::{Contents, ContentsError};
use rc3502_board::memory::{RAM_SIZE, ROM_SIZE};
use rc3502_cpu::Memory;
use rc3502_image::Image;

static BOOT_ROM: LazyLock<Arc<Memory>> = LazyLock::new(|| with_rom(&rc3502_rom::assemble().bytes));

/// Cloning shares everything.
#[derive(Clone, Debug)]
pub struct Firmware {
    /// Memory as it is at power-on.
    pub(crate) memory: Arc<Memory>,
    pub(crate) boot_store: Option<Arc<Contents>>,
    pub(crate) image: Option<Arc<Image>>,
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
    pub fn image(image: Arc<Image>, arguments: &[u8]) -> Result<Self, FirmwareError> {
        let entry = (image.entry.segment, image.entry.offset);
        let contents = Contents::new(image.load_segment, &image.bytes, entry, arguments)?;
        Ok(Self { image: Some(image), ..Self::boot_store(Some(contents)) })
    }

    /// The boot ROM and any program, or none.
    pub fn boot_store(contents: Option<Contents>) -> Self {
        Self { memory: Arc::clone(&BOOT_ROM), boot_store: contents.map(Arc::new), image: None }
    }

    /// A ROM that ends at FFFFF, and an empty boot store.
    pub fn rom(bytes: &[u8]) -> Result<Self, FirmwareError> {
        match bytes.len() {
            0 => Err(FirmwareError::EmptyRom),
            1..=ROM_SIZE => Ok(Self { memory: with_rom(bytes), boot_store: None, image: None }),
            length => Err(FirmwareError::RomTooLarge(length)),
        }
    }
}

fn with_rom(bytes: &[u8]) -> Arc<Memory> {
    Arc::new(Memory::with_rom(RAM_SIZE as u32, bytes))
}
