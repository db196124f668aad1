//! Makes types, and lays out their objects (manual 3.10).

use std::rc::Rc;

use rc3502_lower::Packing;
use rc3502_source::{Span, Symbol};

use super::{
    Array, Enumeration, EnumerationId, Field, Hull, Kind, Ordinal, Record, Scale, Shape, Shielded, Target,
    Term, Traits, TypeId, Types,
};
use crate::tree::Signature;

/// The size of the largest object. It leaves the process's segment room for a header and a stack.
pub const MAX_SIZE: i64 = 65_000;

/// A component of a packed type may touch two bytes, but not three.
const MAX_SPAN: u8 = 16;

/// Where an irregular field lies in the byte at its offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bits {
    pub first: u8,
    /// `None` for a structured field, which takes its whole size from that bit on.
    pub width: Option<u8>,
}

/// The first bits that a structure can have if it has a component at `first` within a byte.
fn first_bits_allowed_by(first: u8, width: u8) -> u8 {
    (0..8).filter(|start| (start + first) % 8 + width <= MAX_SPAN).fold(0, |mask, start| mask | 1 << start)
}

impl Types {
    pub fn base_type(&mut self, scale: Scale, hull: Hull, name: Option<&str>) -> TypeId {
        let base = TypeId::at(self.types.len());
        self.add_ordinal(Ordinal { scale, base, low: hull.low.into(), high: hull.high.into(), hull });
        self.types[base.index()].name = name.map(Rc::from);
        base
    }

    pub fn enumeration(&mut self, enumeration: Enumeration) -> TypeId {
        let scale = Scale::Enumeration(EnumerationId::at(self.enumerations.len()));
        let (hull, name) = (Hull::new(0, enumeration.names.len() as i64 - 1), enumeration.predefined);
        self.enumerations.push(enumeration);
        self.base_type(scale, hull, name)
    }

    /// `base` is an ordinal type.
    pub fn subrange(&mut self, base: TypeId, low: Term, high: Term) -> TypeId {
        let Some(whole) = self.ordinal(self.base(base)) else { return TypeId::ERROR };
        let least = self.terms.hull(low).low.max(whole.hull.low);
        let greatest = self.terms.hull(high).high.min(whole.hull.high);
        self.add_ordinal(Ordinal { low, high, hull: Hull::new(least, greatest.max(least)), ..whole })
    }

    fn add_ordinal(&mut self, ordinal: Ordinal) -> TypeId {
        let size = match ordinal.hull {
            hull if hull.within(Hull::BYTE) || hull.within(Hull::SIGNED_BYTE) => 1,
            hull if hull.within(Hull::INTEGER) || hull.within(Hull::WORD) => 2,
            _ => 4,
        };
        let dynamic = Traits::DYNAMIC.when(ordinal.low.is_dynamic() || ordinal.high.is_dynamic());
        self.add(
            Kind::Ordinal(ordinal),
            size.into(),
            dynamic.or(Traits::ALIGNED.when(size > 1)),
            Shape::SIMPLE,
        )
    }

    /// A set takes whole words, from the element 0 up to its greatest.
    pub fn set(&mut self, element: TypeId) -> TypeId {
        let Some(ordinal) = self.ordinal(element) else { return TypeId::ERROR };
        let high = ordinal.high.constant().map_or(ordinal.high, |high| high.min(Hull::NATURAL.high).into());
        let high = self.terms.non_negative(high);
        let last_word = self.terms.shift_right(high, 4);
        let words = self.terms.add(last_word, 1);
        let size = self.terms.multiply(words, 2);
        let traits = Traits::ALIGNED.or(Traits::DYNAMIC.when(self.has(element, Traits::DYNAMIC)));
        self.add(Kind::Set(Some(element)), size, traits, Shape::SIMPLE.referred_to())
    }

    pub fn pointer(&mut self, target: Target) -> TypeId {
        let (dynamic, shape) = match &target {
            Target::Known(ty) => (self.has(*ty, Traits::DYNAMIC), self[*ty].shape),
            Target::Promised(_) => (false, Shape::SIMPLE),
            Target::Member(member) => (member.is_dynamic(), Shape::SIMPLE),
        };
        let traits = Traits::POINTER.or(Traits::ALIGNED).or(Traits::DYNAMIC.when(dynamic));
        self.add(Kind::Pointer(target), 2.into(), traits, shape.referred_to())
    }

    pub fn shielded_type(&mut self, shielded: Shielded, name: &str) -> TypeId {
        let (traits, size) = match shielded {
            Shielded::Reference => (Traits::REFERENCE, 2),
            Shielded::Chain => (Traits::CHAIN, rc3502_abi::chain::BYTES),
            Shielded::Process => (Traits::PROCESS, 2),
            Shielded::Mailbox => (Traits::MAILBOX, 2),
            Shielded::Pool => (Traits::POOL, 2),
            Shielded::Port => (Traits::PORT, 2),
        };
        self.plain(Kind::Shielded(shielded), name, size.into(), traits.or(Traits::ALIGNED))
    }

    pub fn filled_pool(&mut self, count: Term, bytes: Term) -> TypeId {
        let dynamic = Traits::DYNAMIC.when(count.is_dynamic() || bytes.is_dynamic());
        self.add(
            Kind::FilledPool { count, bytes },
            2.into(),
            Traits::POOL.or(Traits::ALIGNED).or(dynamic),
            Shape::SIMPLE,
        )
    }

    pub fn program(&mut self, signature: Rc<Signature>) -> TypeId {
        let shape = Shape::around(signature.formals.iter().map(|formal| self[formal.ty].shape));
        self.add(Kind::Program(signature), 2.into(), Traits::PROGRAM.or(Traits::ALIGNED), shape.referred_to())
    }

    /// The bits that an ordinal takes as a component of a packed type, unless they are more than 16.
    fn packed_width(&self, ty: TypeId) -> Option<u8> {
        let Hull { low, high } = self.ordinal(ty)?.hull;
        let bits = |value: i64| (i64::BITS - value.leading_zeros()) as u8;
        let width = if low < 0 { bits(!low).max(bits(high.max(0))) + 1 } else { bits(high) };
        (width <= MAX_SPAN).then_some(width)
    }

    /// The first bits that a component which is not packed into a number of bits can have.
    fn first_bits(&self, ty: TypeId) -> u8 {
        match &self[ty].kind {
            _ if self.has(ty, Traits::DYNAMIC) => 1,
            Kind::Array(array) => array.first_bits,
            Kind::Record(record) => record.first_bits,
            _ => 1,
        }
    }

    /// `index` is an ordinal type.
    pub fn array_of(&mut self, index: TypeId, element: TypeId, packed: bool) -> TypeId {
        let Some(ordinal) = self.ordinal(index).filter(|_| element != TypeId::ERROR) else {
            return TypeId::ERROR;
        };
        let count = self.terms.count(ordinal.low, ordinal.high);
        let width = self.packed_width(element).filter(|_| packed);
        let packing = width.filter(|width| !matches!(width, 8 | 16)).map(Packing::of);
        let size = match packing {
            None => self.terms.multiply(count, self[element].size),
            Some(packing) => self.packed_size(count, packing),
        };
        let first_bits = match width {
            Some(width) => {
                // Eight elements make at least a whole group, after which the pattern repeats.
                let starts = (0..count.constant().unwrap_or(8).min(8))
                    .map(|position| Packing::of(width).bit(position) % 8);
                starts.fold(u8::MAX, |mask, start| mask & first_bits_allowed_by(start as u8, width))
            }
            None if packed => self.first_bits(element),
            _ => 1,
        };
        let has_unused_bits = packing.is_some_and(|packing| {
            let bits = count.constant().map(|count| count * i64::from(packing.width));
            bits.is_none() || bits != size.constant().map(|size| size * 8)
        });
        let inherited = self[element].traits.without(Traits::ALIGNED.when(packing.is_some()));
        let traits = inherited
            .or(Traits::DYNAMIC.when(self.has(index, Traits::DYNAMIC)))
            .or(Traits::UNUSED.when(has_unused_bits));
        let array = Array { index, element, count, packed, packing, first_bits };
        self.add(Kind::Array(array), size, traits, Shape::around([self[element].shape]))
    }

    fn packed_size(&mut self, count: Term, packing: Packing) -> Term {
        let terms = &mut self.terms;
        let groups = terms.shift_right(count, packing.group_shift);
        let whole = terms.multiply(groups, i64::from(packing.group_bytes));
        let rest = terms.mask(count, (1 << packing.group_shift) - 1);
        let rest_bits = terms.multiply(rest, i64::from(packing.width));
        let rounded = terms.add(rest_bits, 7);
        let rest_bytes = terms.shift_right(rounded, 3);
        terms.add(whole, rest_bytes)
    }

    /// The names are distinct.
    pub fn record_of(&mut self, slots: &[(Option<Symbol>, Span, TypeId)], packed: bool) -> TypeId {
        let mut cursor = Cursor { offset: Term::ZERO, bit: 0, traits: Traits::NONE, first_bits: u8::MAX };
        let mut fields = Vec::with_capacity(slots.len());
        for &(name, span, ty) in slots {
            let (offset, bits) =
                if packed { self.place_packed(&mut cursor, ty) } else { self.place(&mut cursor, ty) };
            let inherited = self[ty].traits.without(Traits::ALIGNED.when(packed));
            cursor.traits = cursor.traits.or(inherited).or(Traits::UNUSED.when(name.is_none()));

            fields.push(Field { name, span, ty, offset, bits });
        }
        self.fill_byte(&mut cursor);
        if cursor.traits.any(Traits::ALIGNED) {
            self.align(&mut cursor);
        }
        let by_name =
            fields.iter().enumerate().filter_map(|(index, field)| Some((field.name?, index))).collect();
        let first_bits = if packed { cursor.first_bits } else { 1 };
        let record = Record { fields, by_name: Rc::new(by_name), packed, first_bits };
        let shape = Shape::around(slots.iter().map(|&(_, _, ty)| self[ty].shape));
        self.add(Kind::Record(Rc::new(record)), cursor.offset, cursor.traits, shape)
    }

    fn place(&mut self, cursor: &mut Cursor, ty: TypeId) -> (Term, Option<Bits>) {
        if self.has(ty, Traits::ALIGNED) {
            self.align(cursor);
        }
        let offset = cursor.offset;
        cursor.offset = self.terms.add(offset, self[ty].size);
        (offset, None)
    }

    fn place_packed(&mut self, cursor: &mut Cursor, ty: TypeId) -> (Term, Option<Bits>) {
        let width = self.packed_width(ty);
        let first_bits = width.map_or_else(|| self.first_bits(ty), |width| first_bits_allowed_by(0, width));
        if first_bits & 1 << cursor.bit == 0 {
            self.fill_byte(cursor);
        }
        let (offset, first) = (cursor.offset, cursor.bit);
        cursor.first_bits &= first_bits.rotate_right(first.into());
        let bytes = width.map_or(self[ty].size, |width| i64::from((first + width) / 8).into());
        cursor.offset = self.terms.add(offset, bytes);
        cursor.bit = (first + width.unwrap_or(0)) % 8;
        let is_regular = first == 0 && matches!(width, None | Some(8 | 16));
        (offset, (!is_regular).then_some(Bits { first, width }))
    }

    fn fill_byte(&mut self, cursor: &mut Cursor) {
        if cursor.bit != 0 {
            cursor.offset = self.terms.add(cursor.offset, 1);
            cursor.bit = 0;
            cursor.traits = cursor.traits.or(Traits::UNUSED);
        }
    }

    fn align(&mut self, cursor: &mut Cursor) {
        let aligned = self.terms.round_up_to_even(cursor.offset);
        cursor.traits = cursor.traits.or(Traits::GAPS.when(aligned != cursor.offset));
        cursor.offset = aligned;
    }
}

/// The state of a record's layout after some of its fields.
struct Cursor {
    offset: Term,
    bit: u8,
    traits: Traits,
    first_bits: u8,
}

#[cfg(test)]
mod tests {
    use super::*;

    fn range(types: &mut Types, low: i64, high: i64) -> TypeId {
        types.subrange(TypeId::INTEGER, low.into(), high.into())
    }

    #[test]
    fn lays_out_the_record_of_the_manuals_figure() {
        let mut types = Types::new();
        let ranges =
            [(-32768, 32767), (0, 255), (0, 7), (-3, 4), (-1000, 1000), (0, 255), (0, 1), (-32768, 32767)];
        let slots = ranges.map(|(low, high)| (None, Span::NONE, range(&mut types, low, high)));
        let record = types.record_of(&slots, true);
        let start = |field: &Field| {
            field.offset.constant().unwrap() * 8 + field.bits.map_or(0, |bits| bits.first.into())
        };
        let starts: Vec<i64> = types.record(record).unwrap().fields.iter().map(start).collect();
        assert_eq!(starts, [0, 16, 24, 27, 32, 43, 51, 56]);
        assert_eq!(types.size(record), Some(9));
    }

    #[test]
    fn packed_elements_lie_where_placing_them_one_by_one_puts_them() {
        for width in (0..16).filter(|&width| width != 8) {
            let mut types = Types::new();
            let element = range(&mut types, 0, (1 << width) - 1);
            let mut next = 0;
            for position in 0..40 {
                if next % 8 + width > 16 {
                    next += 8 - next % 8;
                }
                let index = range(&mut types, 0, position);
                let array = types.array_of(index, element, true);
                assert_eq!(types.array(array).unwrap().packing.unwrap().bit(position), next, "width {width}");
                next += width;
                assert_eq!(types.size(array), Some((next + 7) / 8), "width {width}");
            }
        }
    }

    #[test]
    fn widths_follow_the_formulae() {
        let mut types = Types::new();
        for (low, high, width) in
            [(0, 0, 0), (0, 1, 1), (5, 8, 4), (-1, 0, 1), (-4, 3, 3), (-4, 4, 4), (-5, -2, 4)]
        {
            let ty = range(&mut types, low, high);
            assert_eq!(types.packed_width(ty), Some(width), "{low}..{high}");
        }
    }
}
