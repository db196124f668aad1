//! Pascal objects as the debugger reads, computes and shows them.

mod evaluate;
mod expression;
mod format;
mod nucleus;
mod operator;
mod scope;
mod types;

use std::ops::Range;
use std::sync::Arc;

pub use expression::{Expression, parse_number};
pub use format::Radix;
use rc3502_board::memory::linear;
use rc3502_image::Notation;
use rc3502_network::{Memory, Registers};
pub use scope::Scope;

use self::types::{Kind, Slot, Type};
use crate::error::{Result, fail};

#[derive(Clone, Debug)]
pub struct Value {
    ty: Arc<Type>,
    /// As many as the type's size. A packed component has been widened.
    bytes: Vec<u8>,
    home: Option<Home>,
}

/// A place in memory.
#[derive(Clone, Copy, Debug)]
struct Home {
    segment: u16,
    offset: u16,
    /// Its first bit is less than 8.
    slot: Slot,
}

const WHOLE: Slot = Slot { first_bit: 0, bits: None };

impl Value {
    fn new(ty: Arc<Type>, bytes: &[u8]) -> Self {
        let mut bytes = bytes.to_vec();
        bytes.resize(ty.size as usize, 0);
        Self { ty, bytes, home: None }
    }

    fn in_memory(ty: Arc<Type>, memory: &Memory, segment: u16, offset: u16) -> Self {
        Self { ty, bytes: Vec::new(), home: Some(Home { segment, offset, slot: WHOLE }) }.reread(memory)
    }

    /// Plain bytes of memory.
    pub fn bytes_at(memory: &Memory, address: u32, length: u16) -> Self {
        let unsigned = |size| Type::ordinal(size, false, Notation::Number);
        let ty =
            if length <= 2 { unsigned(length.into()) } else { Type::array(0, length.into(), unsigned(1)) };
        Self::in_memory(ty, memory, (address >> 4) as u16, address as u16 & 15)
    }

    fn ordinal(number: i64, notation: Notation) -> Self {
        Self::new(Type::ordinal(8, true, notation), &number.to_le_bytes())
    }

    fn number(number: i64) -> Self {
        Self::ordinal(number, Notation::Number)
    }

    fn boolean(truth: bool) -> Self {
        Self::ordinal(truth.into(), Notation::Boolean)
    }

    fn real(number: f32) -> Self {
        Self::new(Type::unnamed(4, Kind::Real), &number.to_le_bytes())
    }

    fn text(bytes: &[u8]) -> Self {
        Self::new(Type::array(1, bytes.len(), Type::ordinal(1, false, Notation::Character)), bytes)
    }

    fn description(words: impl Into<String>) -> Self {
        Self::new(Type::unnamed(0, Kind::Description(words.into())), &[])
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The declared name of its type, or nothing.
    pub fn type_name(&self) -> &str {
        &self.ty.name
    }

    pub fn is_array(&self) -> bool {
        matches!(self.ty.kind, Kind::Array(_))
    }

    pub fn far_address(&self) -> Option<(u16, u16)> {
        self.home.map(|home| (home.segment, home.offset))
    }

    /// The bytes of memory that hold it.
    pub fn addresses(&self) -> Option<Range<u32>> {
        let Home { segment, offset, slot } = self.home?;
        let length = (slot.first_bit + slot.bits.map_or(8 * self.ty.size, u32::from)).div_ceil(8);
        Some(linear(segment, offset)..linear(segment, offset) + length)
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

    /// The address and the bytes to write for an ordinal object to become `number`.
    pub fn assignment(&self, memory: &Memory, number: i64) -> Result<(u32, Vec<u8>)> {
        let (Some(addresses), Some(home), Kind::Ordinal { signed, .. }) =
            (self.addresses(), self.home, &self.ty.kind)
        else {
            fail!("only an ordinal object in memory can be set");
        };
        let bits = home.slot.bits.map_or(8 * self.ty.size, u32::from).clamp(1, 32);
        let least = if *signed { -(1 << (bits - 1)) } else { 0 };
        if !(least..least + (1 << bits)).contains(&number) {
            fail!("{number} does not fit in its {bits} bits");
        }
        let mut raw = vec![0; addresses.len().min(8)];
        memory.read(addresses.start, &mut raw);
        let mask = ((1 << bits) - 1) << home.slot.first_bit;
        let merged = little_endian(&raw) & !mask | (number as u64) << home.slot.first_bit & mask;
        Ok((addresses.start, merged.to_le_bytes()[..raw.len()].to_vec()))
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
        let signed = matches!(ty.kind, Kind::Ordinal { signed: true, .. });
        let widened = if signed { (topmost as i64 >> (64 - bits)) as u64 } else { topmost >> (64 - bits) };
        Self::new(Arc::clone(ty), &widened.to_le_bytes())
    }

    fn component(&self, ty: &Arc<Type>, slot: Slot) -> Self {
        let home = self.home.map(|home| {
            let first_bit = home.slot.first_bit + slot.first_bit;
            let offset = home.offset.wrapping_add((first_bit / 8) as u16);
            Home { segment: home.segment, offset, slot: Slot { first_bit: first_bit % 8, bits: slot.bits } }
        });
        Self { home, ..Self::unpack(ty, &self.bytes, slot) }
    }

    /// Its first word: a pointer's offset, or a handle.
    fn word(&self) -> u16 {
        little_endian(&self.bytes) as u16
    }

    pub fn integer(&self) -> Result<i64> {
        let Kind::Ordinal { signed, .. } = self.ty.kind else {
            fail!("{} is not an ordinal value", self.ty.what())
        };
        let spare = 64 - 8 * self.bytes.len().clamp(1, 8);
        let bits = little_endian(&self.bytes);
        Ok(if signed { (bits << spare) as i64 >> spare } else { bits as i64 })
    }

    pub fn truth(&self) -> Result<bool> {
        Ok(self.integer()? != 0)
    }

    fn is_boolean(&self) -> bool {
        self.ty.notation() == Some(&Notation::Boolean)
    }
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().take(8).rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

impl Type {
    /// For messages.
    fn what(&self) -> &'static str {
        match self.kind {
            Kind::Ordinal { .. } => "an ordinal value",
            Kind::Real => "a real",
            Kind::Set { .. } => "a set",
            Kind::Pointer { .. } => "a pointer",
            Kind::Array(_) => "an array",
            Kind::Record(_) => "a record",
            Kind::Shielded(_) | Kind::Description(_) => "an object of the nucleus",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::types::Array;
    use super::*;

    #[test]
    fn a_packed_element_never_crosses_two_byte_boundaries() {
        let element = Type::ordinal(2, false, Notation::Number);
        let array =
            Array { index: Arc::clone(&element), low: 1, high: 4, element, packed_bits: Some(11), stride: 0 };
        assert_eq!(array.slots().map(|slot| slot.first_bit).collect::<Vec<_>>(), [0, 11, 24, 35]);
    }

    #[test]
    fn packed_fields_are_widened_by_their_sign() {
        let slot = Slot { first_bit: 6, bits: Some(4) };
        let field = |signed| {
            Value::unpack(&Type::ordinal(1, signed, Notation::Number), &[0x7F, 0xF3], slot).integer()
        };
        assert_eq!((field(false), field(true)), (Ok(13), Ok(-3)));
    }
}
