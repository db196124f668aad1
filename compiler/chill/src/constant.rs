//! Values that are known when compiling, and their bytes in memory.

use std::rc::Rc;

use crate::modes::{Field, Kind, Layout, ModeId, Modes};

#[derive(Clone, Debug, PartialEq)]
pub enum Constant {
    /// A discrete or timing value.
    Integer(i64),
    Float(f64),
    Null,
    /// A string, with a byte for each element, also for bits.
    String(Rc<[u8]>),
    /// A powerset, an array or a structure as it lies in memory. Unused bits are zero.
    Image(Rc<[u8]>),
}

pub fn bit(bytes: &[u8], number: u64) -> bool {
    bytes.get(number as usize / 8).is_some_and(|byte| byte >> (number % 8) & 1 == 1)
}

pub fn set_bit(bytes: &mut [u8], number: u64, value: bool) {
    let (byte, mask) = (&mut bytes[number as usize / 8], 1 << (number % 8));
    *byte = if value { *byte | mask } else { *byte & !mask };
}

/// Where a component lies in its whole, in bits.
#[derive(Clone, Copy)]
pub struct Extent {
    pub start: u64,
    pub length: u64,
}

impl Extent {
    pub fn of_field(modes: &Modes, field: &Field) -> Extent {
        match field.layout {
            Layout::Mapped { start, length, .. } => Extent { start, length },
            _ => Extent { start: field.offset * 8, length: modes[field.mode].size * 8 },
        }
    }

    /// Of the element that is `number` after the first.
    pub fn of_element(modes: &Modes, element: ModeId, layout: Layout, number: u64) -> Extent {
        match layout {
            Layout::Mapped { start, length, step } => Extent { start: start + number * step, length },
            _ => Extent { start: number * modes[element].size * 8, length: modes[element].size * 8 },
        }
    }
}

impl Constant {
    /// The bytes of a location of this mode that holds the value.
    pub fn encode(&self, modes: &Modes, mode: ModeId) -> Vec<u8> {
        let mut bytes = match (self, &modes[mode].kind) {
            (Constant::Integer(value), _) => value.to_le_bytes().to_vec(),
            (Constant::Float(value), Kind::Float { double: false, .. }) => {
                (*value as f32).to_le_bytes().to_vec()
            }
            (Constant::Float(value), _) => value.to_le_bytes().to_vec(),
            (Constant::String(elements), &Kind::String { bits, varying, .. }) => {
                let length = (elements.len() as u16).to_le_bytes();
                [if varying { &length[..] } else { &[] }, &pack(elements, bits)].concat()
            }
            (Constant::Image(bytes), _) => bytes.to_vec(),
            _ => Vec::new(),
        };
        bytes.resize(modes[mode].size as usize, 0);
        bytes
    }

    /// The value that these bytes hold, unless it is one that only exists at run time.
    pub fn decode(modes: &Modes, mode: ModeId, bytes: &[u8]) -> Option<Constant> {
        let number = || bytes.iter().rev().fold(0u64, |value, &byte| value << 8 | u64::from(byte));
        Some(match modes[mode].kind {
            Kind::Discrete { .. } | Kind::Duration | Kind::Time => {
                let unused = 64 - 8 * u32::from(modes.integer(mode).bytes());
                let value = number() as i64;
                let value = if modes.integer(mode).is_signed() { value << unused >> unused } else { value };
                let (low, high) = modes.bounds(mode);
                Constant::Integer(Some(value).filter(|value| (low..=high).contains(value))?)
            }
            Kind::Float { double, .. } => {
                let value =
                    if double { f64::from_bits(number()) } else { f32::from_bits(number() as u32).into() };
                Constant::Float(Some(value).filter(|value| value.is_finite())?)
            }
            Kind::String { bits, length, varying } => {
                let (count, elements) = if varying {
                    (u16::from_le_bytes([bytes[0], bytes[1]]).into(), &bytes[2..])
                } else {
                    (length, bytes)
                };
                let element =
                    |at: u32| if bits { bit(elements, at.into()).into() } else { elements[at as usize] };
                Constant::String((0..Some(count).filter(|&count| count <= length)?).map(element).collect())
            }
            Kind::Powerset(_) | Kind::Array { .. } | Kind::Struct(..) => Constant::Image(bytes.into()),
            _ => return bytes.iter().all(|&byte| byte == 0).then_some(Constant::Null),
        })
    }

    /// Stores the value as a component of `image`.
    pub fn insert(
        &self,
        modes: &Modes,
        mode: ModeId,
        image: &mut [u8],
        extents: impl Iterator<Item = Extent>,
    ) {
        let (bytes, is_negative) = (self.encode(modes, mode), matches!(self, Constant::Integer(..0)));
        for Extent { start, length } in extents {
            if start % 8 == 0 && length == bytes.len() as u64 * 8 {
                image[start as usize / 8..][..bytes.len()].copy_from_slice(&bytes);
                continue;
            }
            for at in 0..length {
                set_bit(
                    image,
                    start + at,
                    if at / 8 < bytes.len() as u64 { bit(&bytes, at) } else { is_negative },
                );
            }
        }
    }

    pub fn extract(
        modes: &Modes,
        mode: ModeId,
        image: &[u8],
        Extent { start, length }: Extent,
    ) -> Option<Constant> {
        let mut bytes = vec![0; modes[mode].size as usize];
        let is_negative =
            modes.is_integer(mode) && modes.bounds(mode).0 < 0 && bit(image, start + length - 1);
        for at in 0..bytes.len() as u64 * 8 {
            set_bit(&mut bytes, at, if at < length { bit(image, start + at) } else { is_negative });
        }
        Constant::decode(modes, mode, &bytes)
    }
}

/// The elements of a string as they lie in memory.
pub fn pack(elements: &[u8], bits: bool) -> Vec<u8> {
    if bits {
        elements.chunks(8).map(|chunk| chunk.iter().rev().fold(0, |byte, bit| byte << 1 | bit)).collect()
    } else {
        elements.to_vec()
    }
}
