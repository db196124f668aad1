//! Types with every bound and size worked out, as they are in one frame.

use std::sync::Arc;

use rc3502_image::{BitOrder, Notation, Shielded, TagTest, TypeId};

#[derive(Clone, Debug)]
pub struct Type {
    /// The declared name, or empty.
    pub name: String,
    pub size: u32,
    pub kind: Kind,
    /// For `object!name`.
    pub parameters: Vec<(String, i32)>,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Ordinal(Ordinal),
    /// A literal takes the precision of what it is combined with, unless its language says otherwise.
    Real {
        is_literal: bool,
    },
    Set {
        element: Arc<Type>,
        first: i64,
        order: BitOrder,
    },
    /// `NIL` itself has no target.
    Pointer {
        target: Option<TypeId>,
        far: bool,
    },
    Array(Array),
    /// A length, and then an array of which so many elements count.
    Varying {
        length_bytes: u8,
        elements: Array,
    },
    Record(Vec<Field>),
    Procedure,
    Shielded(Shielded),
    /// Words about an object, not a value of the language.
    Description(String),
}

#[derive(Clone, Debug)]
pub struct Ordinal {
    pub signed: bool,
    pub notation: Notation,
    pub class: Class,
    /// Those of a declared type.
    pub bounds: Option<(i64, i64)>,
}

/// The kind of number that arithmetic takes a value for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// A small literal, which takes the class of what it is combined with.
    Open,
    Integer,
    Word,
    Byte,
    Long,
    /// The debugger's own: registers, addresses and counts.
    Exact,
}

#[derive(Clone, Debug)]
pub struct Array {
    pub index: Arc<Type>,
    pub low: i64,
    pub high: i64,
    pub element: Arc<Type>,
    pub packed_bits: Option<u8>,
    pub stride: u32,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: String,
    pub ty: Arc<Type>,
    pub slot: Slot,
    pub present_if: Vec<TagTest>,
}

/// Where a component lies in its object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot {
    pub first_bit: u32,
    /// For a packed component that is neither array nor record.
    pub bits: Option<u8>,
}

impl Slot {
    pub const fn at_byte(offset: u32) -> Slot {
        Slot { first_bit: 8 * offset, bits: None }
    }
}

impl Type {
    pub fn unnamed(size: u32, kind: Kind) -> Arc<Self> {
        Arc::new(Self { name: String::new(), size, kind, parameters: Vec::new() })
    }

    pub fn unsigned(size: u32, notation: Notation) -> Arc<Self> {
        Self::unnamed(
            size,
            Kind::Ordinal(Ordinal { signed: false, notation, class: Class::Integer, bounds: None }),
        )
    }

    /// Of the result of a computation.
    pub fn computed(notation: Notation, class: Class) -> Arc<Self> {
        Self::unnamed(8, Kind::Ordinal(Ordinal { signed: true, notation, class, bounds: None }))
    }

    pub fn array(low: i64, length: usize, element: Arc<Type>) -> Arc<Self> {
        let (index, stride) = (Self::computed(Notation::Number, Class::Open), element.size);
        Array { index, low, high: low, element, packed_bits: None, stride }.with_length(length)
    }

    pub fn ordinal(&self) -> Option<&Ordinal> {
        if let Kind::Ordinal(ordinal) = &self.kind { Some(ordinal) } else { None }
    }

    pub fn notation(&self) -> Option<&Notation> {
        self.ordinal().map(|ordinal| &ordinal.notation)
    }

    /// For messages.
    pub fn what(&self) -> &'static str {
        match self.kind {
            Kind::Ordinal(_) => "an ordinal value",
            Kind::Real { .. } => "a real",
            Kind::Set { .. } => "a set",
            Kind::Pointer { .. } => "a pointer",
            Kind::Array(_) => "an array",
            Kind::Varying { .. } => "a string",
            Kind::Record(_) => "a record",
            Kind::Procedure => "a routine",
            Kind::Shielded(_) | Kind::Description(_) => "an object of the nucleus",
        }
    }
}

impl Array {
    pub fn len(&self) -> usize {
        usize::try_from(self.high - self.low + 1).unwrap_or(0)
    }

    pub fn is_text(&self) -> bool {
        self.element.notation() == Some(&Notation::Character)
            && self.stride == 1
            && self.packed_bits.is_none_or(|bits| bits == 8)
    }

    pub fn is_bits(&self) -> bool {
        self.element.notation() == Some(&Notation::Boolean) && self.packed_bits == Some(1)
    }

    /// The type of so many such elements, from the same lower bound.
    pub fn with_length(&self, length: usize) -> Arc<Type> {
        let array = Array { high: self.low + length as i64 - 1, ..self.clone() };
        let bits = array.slots().last().map_or(0, |last| last.first_bit + array.step());
        Type::unnamed(bits.div_ceil(8), Kind::Array(array))
    }

    fn step(&self) -> u32 {
        self.packed_bits.map_or(self.stride.saturating_mul(8), u32::from)
    }

    /// The place of each element. A packed one that would cross two byte boundaries starts at the next byte.
    pub fn slots(&self) -> impl Iterator<Item = Slot> + use<> {
        let (bits, step) = (self.packed_bits, self.step());
        let next = move |&first: &u32| {
            let next = first.checked_add(step).filter(|next| next.checked_add(step).is_some())?;
            Some(if bits.is_some() && next % 8 + step > 16 { next.next_multiple_of(8) } else { next })
        };
        std::iter::successors(Some(0), next).take(self.len()).map(move |first_bit| Slot { first_bit, bits })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_packed_element_never_crosses_two_byte_boundaries() {
        let element = Type::unsigned(2, Notation::Number);
        let array =
            Array { index: Arc::clone(&element), low: 1, high: 4, element, packed_bits: Some(11), stride: 0 };
        assert_eq!(array.slots().map(|slot| slot.first_bit).collect::<Vec<_>>(), [0, 11, 24, 35]);
    }
}
