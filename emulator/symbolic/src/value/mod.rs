//! A program's objects, as the host reads, computes and shows them.

mod assign;
mod components;
mod format;
mod shielded;
pub(crate) mod types;

use std::ops::Range;
use std::sync::Arc;

pub use format::Radix;
pub(crate) use format::ordinal_text;
use rc3502_board::memory::SIZE;
use rc3502_image::{BitOrder, FarAddress, Notation};
use rc3502_network::{Memory, Registers};
pub(crate) use shielded::event_names;

use self::types::{Array, Class, Kind, Ordinal, Slot, Type};
use crate::{Result, fail};

/// No set that a program can have spans more members.
const WIDEST_SET: i64 = 8 << 16;

#[derive(Clone, Debug)]
pub struct Value {
    pub(crate) ty: Arc<Type>,
    /// As many as the type's size. A packed component has been widened.
    pub(crate) bytes: Vec<u8>,
    home: Option<Home>,
    /// What a computation that wrapped at 16 bits would have given in 32.
    pub(crate) unwrapped: Option<i64>,
}

/// A place in memory.
#[derive(Clone, Copy, Debug)]
struct Home {
    address: FarAddress,
    /// Its first bit is less than 8.
    slot: Slot,
}

impl Value {
    pub(crate) fn new(ty: Arc<Type>, bytes: &[u8]) -> Self {
        let mut bytes = bytes.to_vec();
        bytes.resize(ty.size as usize, 0);
        Self { ty, bytes, home: None, unwrapped: None }
    }

    pub(crate) fn in_memory(ty: Arc<Type>, memory: &Memory, address: FarAddress) -> Self {
        let home = Some(Home { address, slot: Slot::at_byte(0) });
        Self { ty, bytes: Vec::new(), home, unwrapped: None }.reread(memory)
    }

    /// Plain bytes of memory at a linear address. One, two or four are a number.
    pub fn bytes_at(memory: &Memory, address: u32, length: u16) -> Self {
        let ordinal =
            Ordinal { signed: false, notation: Notation::Number, class: Class::Exact, bounds: None };
        let number = |size| Type::unnamed(size, Kind::Ordinal(ordinal.clone()));
        let ty = if matches!(length, 1 | 2 | 4) {
            number(length.into())
        } else {
            Type::array(0, length.into(), number(1))
        };
        Self::in_memory(ty, memory, FarAddress::new((address >> 4) as u16, address as u16 & 15))
    }

    pub(crate) fn ordinal(number: i64, notation: Notation, class: Class) -> Self {
        Self::new(Type::computed(notation, class), &number.to_le_bytes())
    }

    pub(crate) fn number(number: i64, class: Class) -> Self {
        Self::ordinal(number, Notation::Number, class)
    }

    pub(crate) fn exact(number: i64) -> Self {
        Self::number(number, Class::Exact)
    }

    pub(crate) fn boolean(truth: bool) -> Self {
        Self::ordinal(truth.into(), Notation::Boolean, Class::Open)
    }

    pub(crate) fn real(number: f64, is_double: bool) -> Self {
        let ty = Type::unnamed(if is_double { 8 } else { 4 }, Kind::Real { is_literal: false });
        if is_double {
            Self::new(ty, &number.to_le_bytes())
        } else {
            Self::new(ty, &(number as f32).to_le_bytes())
        }
    }

    pub(crate) fn text(bytes: &[u8], low: i64) -> Self {
        Self::new(Type::array(low, bytes.len(), Type::unsigned(1, Notation::Character)), bytes)
    }

    pub(crate) fn bits(bits: &[bool]) -> Self {
        let (index, element) =
            (Type::computed(Notation::Number, Class::Open), Type::unsigned(1, Notation::Boolean));
        let ty = Array { index, low: 0, high: 0, element, packed_bits: Some(1), stride: 1 }
            .with_length(bits.len());
        let byte = |bits: &[bool]| bits.iter().rev().fold(0, |byte, &bit| byte << 1 | u8::from(bit));
        Self::new(ty, &bits.chunks(8).map(byte).collect::<Vec<_>>())
    }

    pub(crate) fn set(element: Arc<Type>, ranges: &[(i64, i64)]) -> Result<Self> {
        let ranges = || ranges.iter().filter(|(low, high)| low <= high);
        let first = ranges().map(|&(low, _)| low).min().unwrap_or(0);
        let span = ranges().map(|&(_, high)| high.saturating_sub(first)).max().unwrap_or(0);
        if span >= WIDEST_SET {
            fail!("the set is too large");
        }
        let mut bytes = vec![0u8; span as usize / 8 + 1];
        for bit in ranges().flat_map(|&(low, high)| (low - first) as usize..=(high - first) as usize) {
            bytes[bit / 8] |= 1 << (bit % 8);
        }
        let kind = Kind::Set { element, first, order: BitOrder::LowFirst };
        Ok(Self::new(Type::unnamed(bytes.len() as u32, kind), &bytes))
    }

    pub(crate) fn pointer_to(address: FarAddress) -> Self {
        let bytes = [address.offset.to_le_bytes(), address.segment.to_le_bytes()].concat();
        Self::new(Type::unnamed(4, Kind::Pointer { target: None, far: true }), &bytes)
    }

    pub(crate) fn description(words: impl Into<String>) -> Self {
        Self::new(Type::unnamed(0, Kind::Description(words.into())), &[])
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The declared name of its type, or nothing.
    pub fn type_name(&self) -> &str {
        &self.ty.name
    }

    /// Whether its components go by index, and not by name.
    pub fn is_array(&self) -> bool {
        matches!(self.ty.kind, Kind::Array(_) | Kind::Varying { .. })
    }

    pub fn far_address(&self) -> Option<FarAddress> {
        self.home.map(|home| home.address)
    }

    /// The bytes of memory that hold it.
    pub fn addresses(&self) -> Option<Range<u32>> {
        let Home { address, slot } = self.home?;
        let length = (slot.first_bit + slot.bits.map_or(8 * self.ty.size, u32::from)).div_ceil(8);
        Some(address.linear()..(address.linear() + length).min(SIZE as u32))
    }

    /// The same object as `memory` has it.
    pub fn reread(&self, memory: &Memory) -> Self {
        let Some((addresses, home)) = self.addresses().zip(self.home) else { return self.clone() };
        let mut raw = vec![0; addresses.len()];
        memory.read(addresses.start, &mut raw);
        Self { home: self.home, ..Self::unpack(&self.ty, &raw, home.slot) }
    }

    pub fn returned(&self, registers: Registers) -> Self {
        Self::new(Arc::clone(&self.ty), &[registers.ax.to_le_bytes(), registers.dx.to_le_bytes()].concat())
    }

    pub fn zeroed(mut self) -> Self {
        self.bytes.fill(0);
        self
    }

    fn unpack(ty: &Arc<Type>, container: &[u8], slot: Slot) -> Self {
        let rest = container.get(slot.first_bit as usize / 8..).unwrap_or_default();
        let Some(bits @ 1..=32) = slot.bits else {
            // A packed array or record may start inside a byte.
            let byte = |index: usize| {
                (little_endian(&rest[index..rest.len().min(index + 2)]) >> (slot.first_bit % 8)) as u8
            };
            let length = rest.len().min(ty.size as usize);
            return match slot.first_bit % 8 {
                0 => Self::new(Arc::clone(ty), &rest[..length]),
                _ => Self::new(Arc::clone(ty), &(0..length).map(byte).collect::<Vec<_>>()),
            };
        };
        let topmost = little_endian(rest) >> (slot.first_bit % 8) << (64 - bits);
        let signed = ty.ordinal().is_some_and(|ordinal| ordinal.signed);
        let widened = if signed { (topmost as i64 >> (64 - bits)) as u64 } else { topmost >> (64 - bits) };
        Self::new(Arc::clone(ty), &widened.to_le_bytes())
    }

    pub(crate) fn component(&self, ty: &Arc<Type>, slot: Slot) -> Self {
        let home = self.home.map(|Home { address, slot: own }| {
            let first_bit = own.first_bit + slot.first_bit;
            let address =
                FarAddress::new(address.segment, address.offset.wrapping_add((first_bit / 8) as u16));
            Home { address, slot: Slot { first_bit: first_bit % 8, bits: slot.bits } }
        });
        Self { home, ..Self::unpack(ty, &self.bytes, slot) }
    }

    /// The word at an offset, or 0 beyond its end.
    pub(crate) fn word_at(&self, offset: u16) -> u16 {
        little_endian(self.bytes.get(offset.into()..).unwrap_or_default()) as u16
    }

    pub fn integer(&self) -> Result<i64> {
        let Some(ordinal) = self.ty.ordinal() else { fail!("{} is not an ordinal value", self.ty.what()) };
        let spare = 64 - 8 * self.bytes.len().clamp(1, 8);
        let bits = little_endian(&self.bytes);
        Ok(if ordinal.signed { (bits << spare) as i64 >> spare } else { bits as i64 })
    }

    pub fn truth(&self) -> Result<bool> {
        Ok(self.integer()? != 0)
    }

    pub(crate) fn is_boolean(&self) -> bool {
        self.ty.notation() == Some(&Notation::Boolean)
    }

    pub(crate) fn is_real(&self) -> bool {
        matches!(self.ty.kind, Kind::Real { .. })
    }

    pub(crate) fn as_real(&self) -> Result<f64> {
        Ok(match (self.is_real(), self.bytes.len()) {
            (true, 8) => f64::from_bits(little_endian(&self.bytes)),
            (true, _) => f32::from_bits(little_endian(&self.bytes) as u32).into(),
            (false, _) => self.unwrapped.map_or_else(|| self.integer(), Ok)? as f64,
        })
    }
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().take(8).rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packed_fields_are_widened_by_their_sign() {
        let field = |signed| {
            let ordinal = Ordinal { signed, notation: Notation::Number, class: Class::Integer, bounds: None };
            let slot = Slot { first_bit: 6, bits: Some(4) };
            Value::unpack(&Type::unnamed(1, Kind::Ordinal(ordinal)), &[0x7F, 0xF3], slot).integer()
        };
        assert_eq!((field(false), field(true)), (Ok(13), Ok(-3)));
    }
}
