//! Makes types, and lays out their objects (manual 3.10).

use std::rc::Rc;

use rc3502_source::{Span, Symbol};

use super::packed::{Bits, Density, is_whole_bytes};
use super::{
    Array, Enumeration, EnumerationId, Field, Hull, Kind, Ordinal, Record, Scale, Shape, Shielded, Target,
    Term, Traits, TypeId, Types,
};
use crate::tree::Signature;

/// The size of the largest object. It leaves the process's segment room for a header and a stack.
pub const MAX_SIZE: i64 = 65_000;

/// The most fields of a type, those of its parts included. Sizes alone do not limit them, since a
/// part may be empty.
pub const MAX_COMPONENTS: u32 = 100_000;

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

    /// `index` is an ordinal type.
    pub fn array_of(&mut self, index: TypeId, element: TypeId, density: Density) -> TypeId {
        let Some(ordinal) = self.ordinal(index).filter(|_| element != TypeId::ERROR) else {
            return TypeId::ERROR;
        };
        let (count, packed) = (self.terms.count(ordinal.low, ordinal.high), density != Density::Unpacked);
        let element = if packed { self.narrowed(element) } else { element };
        let packing = self.packed_width(element, density).filter(|&width| !is_whole_bytes(width));
        let size = match packing {
            None => self.terms.multiply(count, self[element].size),
            Some(width) => self.packed_size(count, width),
        };
        let has_unused_bits = packing.is_some_and(|width| {
            let bits = count.constant().zip(width.constant()).map(|(count, width)| count * width);
            bits.is_none() || bits != size.constant().map(|size| size * 8)
        });
        let inherited = self[element].traits.without(Traits::ALIGNED.when(packing.is_some()));
        let traits = inherited
            .or(Traits::DYNAMIC.when(self.has(index, Traits::DYNAMIC)))
            .or(Traits::UNUSED.when(has_unused_bits));
        let array = Array { index, element, count, packed, packing };
        self.add(Kind::Array(array), size, traits, Shape::around([self[element].shape]))
    }

    /// The names are distinct.
    pub fn record_of(&mut self, slots: &[(Option<Symbol>, Span, TypeId)], density: Density) -> TypeId {
        let mut cursor = Cursor { offset: Term::ZERO, bit: Term::ZERO, traits: Traits::NONE };
        let (mut fields, packed) = (Vec::with_capacity(slots.len()), density != Density::Unpacked);
        for &(name, span, ty) in slots {
            let (ty, bit) = (if packed { self.narrowed(ty) } else { ty }, cursor.bit);
            let (offset, bits) = match density {
                Density::Unpacked => self.place(&mut cursor, ty),
                _ => self.place_packed((&mut cursor.offset, &mut cursor.bit), ty, density),
            };
            let skips_bits = bit != bits.map_or(Term::ZERO, |bits| bits.first);
            let inherited = self[ty].traits.without(Traits::ALIGNED.when(packed));
            cursor.traits = cursor.traits.or(inherited).or(Traits::UNUSED.when(name.is_none() || skips_bits));
            fields.push(Field { name, span, ty, offset, bits });
        }
        self.fill_byte(&mut cursor);
        if cursor.traits.any(Traits::ALIGNED) {
            self.align(&mut cursor);
        }
        let by_name =
            fields.iter().enumerate().filter_map(|(index, field)| Some((field.name?, index))).collect();
        let record = Record { fields, by_name: Rc::new(by_name), packed };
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

    fn fill_byte(&mut self, cursor: &mut Cursor) {
        let is_begun = self.terms.one_if_positive(cursor.bit);
        cursor.offset = self.terms.add(cursor.offset, is_begun);
        cursor.traits = cursor.traits.or(Traits::UNUSED.when(cursor.bit != Term::ZERO));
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
    bit: Term,
    traits: Traits,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::types::element_bit;

    fn range(types: &mut Types, low: i64, high: i64) -> TypeId {
        types.subrange(TypeId::INTEGER, low.into(), high.into())
    }

    #[test]
    fn lays_out_the_record_of_the_manuals_figure() {
        let mut types = Types::new();
        let ranges =
            [(-32768, 32767), (0, 255), (0, 7), (-3, 4), (-1000, 1000), (0, 255), (0, 1), (-32768, 32767)];
        let slots = ranges.map(|(low, high)| (None, Span::NONE, range(&mut types, low, high)));
        let record = types.record_of(&slots, Density::Packed);
        let start = |field: &Field| {
            field.offset.constant().unwrap() * 8 + field.bits.map_or(0, |bits| bits.first.constant().unwrap())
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
                let array = types.array_of(index, element, Density::Packed);
                assert_eq!(types.array(array).unwrap().packing, Some(width.into()));
                assert_eq!(element_bit(width, position), next, "width {width}");
                next += width;
                assert_eq!(types.size(array), Some((next + 7) / 8), "width {width}");
            }
        }
    }
}
