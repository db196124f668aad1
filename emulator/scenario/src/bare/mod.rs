//! A node without a nucleus, from its files: ROMs, programs in RAM, and a description of its board.

mod board;
mod description;
mod hex;
mod labels;
#[cfg(test)]
mod schema;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use rc3502_board::FarAddress;
use rc3502_board::memory::{RAM_SIZE, RESET_ADDRESS, SIZE};
use rc3502_network::{Bare, Firmware, Wiring};

use self::board::{Cell, MemoryMap};
use self::description::{Description, hexadecimal};
use crate::error::{Mistake, Place, ScenarioError};
use crate::file::json;

const ERASED: u8 = 0xFF;
/// On the standard board, what a ROM's HEX file has from here up is ROM, and what it has below is put in RAM.
const LOWEST_ROM: u32 = 0x8_0000;

/// A place in memory: linear in hexadecimal, or `SEGMENT:OFFSET`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address(pub FarAddress);

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let word = |text| u16::try_from(hexadecimal(text)?).ok();
        let parts = match text.split_once(':') {
            Some((segment, offset)) => word(segment).zip(word(offset)),
            None => hexadecimal(text)
                .filter(|&linear| linear < SIZE as u32)
                .map(|linear| ((linear >> 16 << 12) as u16, linear as u16)),
        };
        let wrong = || {
            format!("{text:?} is not an address: write SEGMENT:OFFSET or up to five digits, in hexadecimal")
        };
        parts.map(|(segment, offset)| Self(FarAddress { segment, offset })).ok_or_else(wrong)
    }
}

/// A file or a pair of EPROM halves, and where it goes: `FILE`, `EVEN,ODD`, and either with `@ADDRESS`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Placed {
    pub path: PathBuf,
    pub odd_half: Option<PathBuf>,
    pub address: Option<FarAddress>,
}

impl Placed {
    /// Names are relative to `folder`. One that is the name of a file is taken whole, whatever it holds.
    pub fn parse(text: &Path, folder: &Path) -> Result<Self, String> {
        let whole = |path: &Path| Self { path: folder.join(path), odd_half: None, address: None };
        let Some(text) = text.to_str().filter(|_| !folder.join(text).exists()) else {
            return Ok(whole(text));
        };
        let (names, address) = match text.rsplit_once('@').filter(|(_, address)| !address.contains('/')) {
            Some((names, address)) => (names, Some(address.parse::<Address>()?.0)),
            None => (text, None),
        };
        Ok(match names.split_once(',').filter(|_| !folder.join(names).exists()) {
            Some((even, odd)) => Self { odd_half: Some(folder.join(odd)), address, ..whole(even.as_ref()) },
            None => Self { address, ..whole(names.as_ref()) },
        })
    }
}

/// What `--rom`, `--load`, `--start`, `--board` and `--labels` say.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct BareFiles {
    pub rom: Option<Placed>,
    pub load: Vec<Placed>,
    pub start: Option<FarAddress>,
    pub board: Option<PathBuf>,
    /// Without an address, they belong to the first file.
    pub labels: Vec<Placed>,
}

/// Gives a file's bytes, or a message that names it.
pub type Read<'a> = &'a mut dyn FnMut(&Path) -> Result<Vec<u8>, String>;

fn error(path: &Path, message: impl Into<String>) -> String {
    error_at(path, None, message.into())
}

fn error_at(path: &Path, place: Option<Place>, message: String) -> String {
    ScenarioError { file: path.to_owned(), place, message, cause: None }.to_string()
}

/// UTF-8, or UTF-16 after a byte order mark, as Windows writes it.
fn text_of(file: &[u8]) -> String {
    let wide = |units: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&units.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    match file {
        [0xFF, 0xFE, units @ ..] => wide(units, u16::from_le_bytes),
        [0xFE, 0xFF, units @ ..] => wide(units, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, bytes @ ..] | bytes => String::from_utf8_lossy(bytes).into_owned(),
    }
}

/// What one option puts in memory.
struct Piece<'a> {
    path: &'a Path,
    bytes: Vec<(u32, u8)>,
    start: Option<FarAddress>,
    is_hex: bool,
}

impl Piece<'_> {
    fn addresses(&self) -> impl Iterator<Item = u32> {
        self.bytes.iter().map(|&(address, _)| address)
    }
}

/// A file's contents, if it is Intel HEX.
fn read_hex(path: &Path, file: &[u8]) -> Result<Option<hex::Hex>, String> {
    let Some(text) = hex::as_text(file) else { return Ok(None) };
    let hex = hex::parse(&text).map_err(|(line, message)| {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let offset = text.split_inclusive('\n').take(line - 1).map(str::len).sum();
        error_at(path, Some(Place::at(&text, offset)), message)
    })?;
    if hex.bytes.is_empty() { Err(error(path, "has no data records")) } else { Ok(Some(hex)) }
}

/// The smallest EPROM that holds a file whose addresses count from the chip's start.
fn chip_size(hex: &hex::Hex) -> usize {
    hex.bytes.iter().map(|&(address, _)| address as usize + 1).max().unwrap_or(0).next_power_of_two()
}

/// The bytes of one EPROM.
fn read_half(path: &Path, read: Read<'_>) -> Result<Vec<u8>, String> {
    let file = read(path)?;
    let Some(hex) = read_hex(path, &file)? else { return Ok(file) };
    let mut chip = vec![ERASED; chip_size(&hex)];
    hex.bytes.into_iter().for_each(|(address, byte)| chip[address as usize] = byte);
    Ok(chip)
}

impl BareFiles {
    /// An error is a message for the user, which names the file.
    pub fn load(&self, read: Read<'_>) -> Result<Firmware, String> {
        let placed = self.rom.iter().map(|rom| (rom, true)).chain(self.load.iter().map(|load| (load, false)));
        let pieces: Vec<Piece<'_>> =
            placed.map(|(placed, is_rom)| self.piece(placed, is_rom, read)).collect::<Result<_, _>>()?;
        let Some(first) = pieces.first() else {
            return Err("there is neither a ROM nor anything to load".into());
        };
        let in_rom = first
            .addresses()
            .filter(|&address| self.rom.is_some() && (!first.is_hex || address >= LOWEST_ROM));
        let (map, wiring) = self.board(in_rom.fold(RAM_SIZE as u32, u32::min), read)?;

        let (memory, is_filled) = fill(&map, &pieces)?;
        let has_reset_code = is_filled[original(&map, RESET_ADDRESS as u32) as usize];
        let start = self.start.or(pieces.iter().find_map(|piece| piece.start).filter(|_| !has_reset_code));
        if start.is_none() && !has_reset_code && (first.is_hex || self.rom.is_none()) {
            let (low, high) = (first.addresses().min().unwrap_or(0), first.addresses().max().unwrap_or(0));
            let message = format!(
                "fills {low:05X} to {high:05X}, and nothing is at FFFF:0000, where the CPU starts. Say where to start, move \
                 the file with @ADDRESS, or describe a board whose ROM shows at the top too"
            );
            return Err(error(first.path, message));
        }
        let mut labels = Vec::new();
        for Placed { path, address, .. } in &self.labels {
            let base = address.map(FarAddress::linear).or(first.addresses().min()).unwrap_or(0);
            let found = labels::parse(&text_of(&read(path)?), base);
            if found.is_empty() {
                return Err(error(
                    path,
                    "has no labels; NASM writes them with -l FILE, or with [map all FILE] in the source",
                ));
            }
            labels.extend(found);
        }
        let rom =
            map.pieces().into_iter().filter(|&(_, cell)| cell != Cell::Ram).map(|(range, _)| range).collect();
        let program = runs(
            (0..SIZE as u32).filter(|&address| is_filled[address as usize] && map.at(address) == Cell::Ram),
        );
        Ok(Firmware::bare(Bare { memory, rom, program, start, wiring, labels }))
    }

    fn piece<'a>(&self, placed: &'a Placed, is_rom: bool, read: Read<'_>) -> Result<Piece<'a>, String> {
        let path = &placed.path;
        let file = match &placed.odd_half {
            Some(odd_path) => {
                let (even, odd) = (read_half(path, read)?, read_half(odd_path, read)?);
                if even.len() != odd.len() {
                    return Err(error(
                        odd_path,
                        format!("has {} bytes, and the even half {}", odd.len(), even.len()),
                    ));
                }
                even.into_iter().zip(odd).flat_map(<[u8; 2]>::from).collect()
            }
            None => read(path)?,
        };
        let too_high =
            |end: usize| error(path, format!("would end at {:X}, beyond the 8086's megabyte", end - 1));
        if let Some(mut hex) = read_hex(path, &file)? {
            // A file for an EPROM programmer counts from the chip's start. It cannot be meant for the bottom of memory.
            let is_relative = is_rom && !hex.has_bases && hex.start.or(self.start).is_none();
            let below_chip = SIZE as u32 - chip_size(&hex) as u32;
            let has_reset_code =
                hex.bytes.iter().any(|&(address, _)| below_chip + address == RESET_ADDRESS as u32);
            let usual = if is_relative && has_reset_code { below_chip } else { 0 };
            for (address, _) in &mut hex.bytes {
                *address += placed.address.map_or(usual, FarAddress::linear);
                if *address >= SIZE as u32 {
                    return Err(too_high(*address as usize + 1));
                }
            }
            return Ok(Piece { path, bytes: hex.bytes, start: hex.start, is_hex: true });
        }
        let first = match placed.address.or(self.start.filter(|_| !is_rom)) {
            _ if file.is_empty() => {
                return Err(error(path, if is_rom { "the ROM is empty" } else { "is empty" }));
            }
            _ if file.len() > SIZE => {
                return Err(error(
                    path,
                    format!("has {} bytes, and the 8086 can address {SIZE}", file.len()),
                ));
            }
            Some(address) => address.linear() as usize,
            None if is_rom => SIZE - file.len(),
            None => {
                return Err(error(path, "is not Intel HEX, so it needs an address, as in FILE@0000:0100"));
            }
        };
        if first + file.len() > SIZE {
            return Err(too_high(first + file.len()));
        }
        Ok(Piece { path, bytes: (first as u32..).zip(file).collect(), start: None, is_hex: false })
    }

    fn board(&self, rom_start: u32, read: Read<'_>) -> Result<(MemoryMap, Wiring), String> {
        let path = self.board.as_deref().unwrap_or("".as_ref());
        let text = match &self.board {
            Some(path) => text_of(&read(path)?),
            None => "{}".into(),
        };
        let at =
            |offset: Option<usize>, message| error_at(path, offset.map(|at| Place::at(&text, at)), message);
        let description: Description =
            json::from_text(&text).map_err(|wrong| at(wrong.offset, wrong.message))?;
        let located = |Mistake { pointer, message, .. }| at(json::locate(&text, &pointer), message);
        Ok((
            MemoryMap::new(&description, rom_start).map_err(located)?,
            board::wiring(&description).map_err(located)?,
        ))
    }
}

fn original(map: &MemoryMap, address: u32) -> u32 {
    if let Cell::Mirror(original) = map.at(address) { original } else { address }
}

/// The whole address space at power-on, and which of its bytes came from a file.
fn fill(map: &MemoryMap, pieces: &[Piece<'_>]) -> Result<(Vec<u8>, Vec<bool>), String> {
    let span = |range: &Range<u32>| range.start as usize..range.end as usize;
    let (mut memory, mut is_filled) = (vec![0; SIZE], vec![false; SIZE]);
    map.pieces()
        .iter()
        .filter(|(_, cell)| *cell != Cell::Ram)
        .for_each(|(range, _)| memory[span(range)].fill(ERASED));
    for piece in pieces {
        for &(address, byte) in &piece.bytes {
            if map.at(address) == Cell::Nothing {
                return Err(error(
                    piece.path,
                    format!("has a byte for {address:05X}, where the board has no memory"),
                ));
            }
            let place = original(map, address) as usize;
            (memory[place], is_filled[place]) = (byte, true);
        }
    }
    for (range, cell) in map.pieces() {
        if let Cell::Mirror(of) = cell {
            memory.copy_within(span(&(of..of + range.len() as u32)), range.start as usize);
        }
    }
    Ok((memory, is_filled))
}

/// Ascending addresses, joined into ranges.
fn runs(addresses: impl Iterator<Item = u32>) -> Vec<Range<u32>> {
    let mut runs: Vec<Range<u32>> = Vec::new();
    for address in addresses {
        match runs.last_mut().filter(|run| run.end == address) {
            Some(run) => run.end += 1,
            None => runs.push(address..address + 1),
        }
    }
    runs
}
