//! Lays the code out, fills in what labels decide, and holds the result.

use rustc_hash::FxHashMap;

use crate::assembler::{Binding, Branch, FixupKind, Gap, Note, Position};
use crate::operand::Part;
use crate::relax::{SEGMENT_BYTES, SHORT_SIZE, long_branches};
use crate::{Assembler, FarAddress, Imm, Label};

const JMP_SHORT: u8 = 0xEB;
const JMP_NEAR: u8 = 0xE9;
const JCC_FIRST: u8 = 0x70;
const LOOP_FIRST: u8 = 0xE0;
const ADDRESS_SPACE: u32 = rc3502_board::memory::SIZE as u32;

/// Why a program could not be laid out.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("label {0} is used but never bound")]
    Unbound(String),
    #[error("a near jump or call cannot reach label {0} in another segment")]
    OtherSegment(String),
    #[error("a segment holds {0} bytes, more than 64 KiB")]
    SegmentTooLarge(u32),
    #[error("the code ends at address {0:#X}, beyond the first megabyte")]
    BeyondMemory(u32),
    #[error("the code has passed offset {0:#X}, where its next part must lie")]
    OriginPassed(u16),
}

/// A word of the output that a label decides.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Relocation {
    /// An index into the bytes.
    pub at: u32,
    pub value: Imm,
    pub kind: FixupKind,
}

/// Machine code with the addresses of its labels.
#[derive(Clone, Debug)]
pub struct Assembled {
    /// The address of the first byte.
    pub start: FarAddress,
    pub bytes: Vec<u8>,
    /// The index of the first byte of each segment, and the segment.
    segments: Vec<(u32, u16)>,
    addresses: Vec<Option<FarAddress>>,
    pub(crate) names: FxHashMap<String, Label>,
    pub(crate) relocations: Vec<Relocation>,
    pub(crate) notes: Vec<(u32, Note)>,
}

/// Where the gaps have put everything.
struct Layout {
    gap_bytes_before: Vec<u32>,
    /// For each segment: how many gaps precede it, the index of its first byte, and its paragraph.
    segments: Vec<(u32, u32, u16)>,
}

impl Layout {
    fn index(&self, position: Position) -> u32 {
        position.byte + self.gap_bytes_before[position.gaps as usize]
    }

    fn address(&self, start: FarAddress, position: Position) -> FarAddress {
        let (_, _, segment) = self.segments[self.segments.partition_point(|s| s.0 <= position.gaps) - 1];
        let offset = start.linear() + self.index(position) - u32::from(segment) * 16;
        FarAddress { segment, offset: offset as u16 }
    }
}

impl Assembler {
    /// Chooses the size of every branch and resolves every label.
    pub fn finish(self) -> Result<Assembled, Error> {
        let layout = self.lay_out()?;
        let addresses = self.bindings.iter().map(|binding| match *binding {
            Binding::At(position) => Some(layout.address(self.start, position)),
            Binding::Absolute(address) => Some(address),
            Binding::Unbound => None,
        });
        let relocations = self.fixups.iter().map(|fixup| Relocation {
            at: layout.index(fixup.at),
            value: fixup.value,
            kind: fixup.kind,
        });
        let mut output = Assembled {
            start: self.start,
            bytes: Vec::new(),
            segments: layout.segments.iter().map(|&(_, index, segment)| (index, segment)).collect(),
            addresses: addresses.collect(),
            names: FxHashMap::default(),
            relocations: relocations.collect(),
            notes: Vec::new(),
        };
        let mut padding = Vec::new();
        let mut copied = 0;
        for (index, &(byte, gap)) in self.gaps.iter().enumerate() {
            output.bytes.extend_from_slice(&self.bytes[copied..byte as usize]);
            copied = byte as usize;
            let size = layout.gap_bytes_before[index + 1] - layout.gap_bytes_before[index];
            let fill = match gap {
                Gap::Branch(branch, target) => {
                    output.write_branch(branch, target, size);
                    continue;
                }
                Gap::Align { fill, .. } | Gap::Origin { fill, .. } => fill,
                Gap::Segment => 0,
            };
            if size > 0 && fill != 0x90 {
                padding.push((output.bytes.len() as u32, Note::Bytes(size)));
            }
            output.bytes.resize(output.bytes.len() + size as usize, fill);
        }
        output.bytes.extend_from_slice(&self.bytes[copied..]);
        output.relocations.sort_by_key(|relocation| relocation.at);

        for index in 0..output.relocations.len() {
            match output.apply(output.relocations[index]) {
                Err(Unplaced::Unknown(label)) => return Err(Error::Unbound(self.describe(label))),
                Err(Unplaced::OtherSegment(label)) => return Err(Error::OtherSegment(self.describe(label))),
                Ok(()) => {}
            }
        }
        output.names = self.names;
        output.notes = self.notes.into_iter().map(|(at, note)| (layout.index(at), note)).collect();
        output.notes.append(&mut padding);
        Ok(output)
    }

    fn lay_out(&self) -> Result<Layout, Error> {
        let long = long_branches(&self.gaps, &self.bindings);
        let start = self.start.linear();
        let mut layout = Layout { gap_bytes_before: vec![0], segments: vec![(0, 0, self.start.segment)] };
        let mut segment_start = u32::from(self.start.segment) * 16;
        let check = |segment_start: u32, end: u32| match end - segment_start {
            _ if end > ADDRESS_SPACE => Err(Error::BeyondMemory(end)),
            size if size > SEGMENT_BYTES => Err(Error::SegmentTooLarge(size)),
            _ => Ok(()),
        };
        let mut gap_bytes = 0;
        for (index, &(byte, gap)) in self.gaps.iter().enumerate() {
            let address = start + byte + gap_bytes;
            gap_bytes += match gap {
                Gap::Branch(..) if long[index] => gap.size_bound(),
                Gap::Branch(..) => SHORT_SIZE,
                Gap::Align { to, .. } => address.next_multiple_of(to.into()) - address,
                Gap::Origin { offset, .. } => {
                    let wanted = segment_start + u32::from(offset);
                    wanted.checked_sub(address).ok_or(Error::OriginPassed(offset))?
                }
                Gap::Segment => {
                    check(segment_start, address)?;
                    segment_start = address.next_multiple_of(16);
                    let paragraph = (segment_start / 16) as u16;
                    layout.segments.push((index as u32 + 1, segment_start - start, paragraph));
                    segment_start - address
                }
            };
            layout.gap_bytes_before.push(gap_bytes);
        }
        check(segment_start, start + self.bytes.len() as u32 + gap_bytes)?;
        Ok(layout)
    }
}

enum Unplaced {
    Unknown(Label),
    OtherSegment(Label),
}

impl Assembled {
    /// The address of a label, unless it was never bound.
    pub(crate) fn try_address(&self, label: Label) -> Option<FarAddress> {
        self.addresses[label.0 as usize]
    }

    #[track_caller]
    pub fn address(&self, label: Label) -> FarAddress {
        self.try_address(label).expect("the label is bound")
    }

    #[track_caller]
    pub fn offset(&self, label: Label) -> u16 {
        self.address(label).offset
    }

    /// The address of the label called `name`.
    pub fn symbol(&self, name: &str) -> Option<FarAddress> {
        self.try_address(*self.names.get(name)?)
    }

    /// Every named label that has an address, in order of address and then of name.
    pub fn symbols(&self) -> Vec<(FarAddress, &str)> {
        let bound = self.names.iter().filter_map(|(name, &label)| Some((self.try_address(label)?, &**name)));
        let mut symbols: Vec<_> = bound.collect();
        symbols.sort_unstable();
        symbols
    }

    /// The address of `bytes[index]`.
    pub(crate) fn address_of_byte(&self, index: u32) -> FarAddress {
        let (_, segment) = self.segments[self.segments.partition_point(|s| s.0 <= index) - 1];
        FarAddress { segment, offset: (self.start.linear() + index - u32::from(segment) * 16) as u16 }
    }

    fn apply(&mut self, Relocation { at, value, kind }: Relocation) -> Result<(), Unplaced> {
        let (label, part) = value.symbol.expect("only labels need relocation");
        let target = self.try_address(label).ok_or(Unplaced::Unknown(label))?;
        let word = match (kind, part) {
            (FixupKind::Absolute, Part::Offset) => target.offset,
            (FixupKind::Absolute, Part::Segment) => target.segment,
            (FixupKind::Relative, _) => {
                let here = self.address_of_byte(at);
                if here.segment != target.segment {
                    return Err(Unplaced::OtherSegment(label));
                }
                target.offset.wrapping_sub(here.offset).wrapping_sub(2)
            }
        };
        let word = word.wrapping_add(value.addend as u16);
        self.bytes[at as usize..][..2].copy_from_slice(&word.to_le_bytes());
        Ok(())
    }

    fn write_branch(&mut self, branch: Branch, target: Label, size: u32) {
        let opcode = match branch {
            Branch::Always => JMP_SHORT,
            Branch::If(cond) => JCC_FIRST + cond as u8,
            Branch::Counted(op) => LOOP_FIRST + op as u8,
        };
        if size == SHORT_SIZE {
            let end = self.start.linear() + self.bytes.len() as u32 + SHORT_SIZE;
            let distance = self.address(target).linear().wrapping_sub(end);
            self.bytes.extend([opcode, distance as u8]);
            return;
        }
        match branch {
            Branch::Always => {}
            Branch::If(cond) => self.bytes.extend([JCC_FIRST + cond.negated() as u8, 3]),
            Branch::Counted(_) => self.bytes.extend([opcode, 2, JMP_SHORT, 3]),
        }
        self.bytes.extend([JMP_NEAR, 0, 0]);
        let at = self.bytes.len() as u32 - 2;
        self.relocations.push(Relocation { at, value: target.into(), kind: FixupKind::Relative });
    }
}
