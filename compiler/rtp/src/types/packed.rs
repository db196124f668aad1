//! The layout of packed types (manual 3.10).
//!
//! Widths and first bits are terms like any offset. So a member of a family whose arguments are constants lies
//! just as if they were written in its definition, and code that knows only the family still finds its parts.

use super::{Hull, Kind, MAX_COMPONENTS, Ordinal, Packing, Term, Traits, Type, TypeId, Types};

/// A component of a packed type may touch two bytes, but not three.
const MAX_SPAN: i64 = 16;
/// The width of an ordinal that does not fit [`MAX_SPAN`]. It takes whole bytes.
pub(super) const WIDE: i64 = 32;
/// So many elements of any width fill whole bytes, after which their pattern repeats.
pub const PERIOD: i64 = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Density {
    Unpacked,
    /// A component whose bounds are computed takes enough for any that they can have, and one whose size is
    /// computed starts at a byte.
    Packed,
    /// In a family: each member is packed as its own bounds allow.
    Exact,
}

/// Where an irregular field lies in the byte at its offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bits {
    pub first: Term,
    /// `None` for a structured field, which takes its whole size from that bit on.
    pub width: Option<Term>,
}

impl Bits {
    /// `None` if they are whole bytes.
    pub(super) fn irregular(first: Term, width: Option<Term>) -> Option<Bits> {
        (first != Term::ZERO || !width.is_none_or(is_whole_bytes)).then_some(Bits { first, width })
    }
}

pub fn is_whole_bytes(width: Term) -> bool {
    matches!(width, Term::Constant(8 | 16 | WIDE))
}

/// The bits that the values `low..high` take. `packed.ir` computes the same.
pub(super) fn width_of(low: i64, high: i64) -> i64 {
    let bits = |value: i64| i64::from(i64::BITS - value.leading_zeros());
    let width = if low < 0 { bits(!low).max(bits(high.max(0))) + 1 } else { bits(high.max(low)) };
    if width <= MAX_SPAN { width } else { WIDE }
}

/// The first bit of the element that has `position` others before it. `packed.ir` computes the same.
pub fn element_bit(width: i64, position: i64) -> i64 {
    Packing::of(width as u8).bit(position)
}

impl Types {
    /// The bits that an ordinal takes as a component of a packed type.
    pub(super) fn packed_width(&mut self, ty: TypeId, density: Density) -> Option<Term> {
        let Ordinal { low, high, hull, .. } = self.ordinal(ty)?;
        match density {
            Density::Unpacked => None,
            Density::Packed => Some(width_of(hull.low, hull.high).into()),
            Density::Exact => Some(self.terms.packed_width(low, high)),
        }
    }

    /// An ordinal type that was made from a family has storage for any member. As a packed component it has just
    /// what its own bounds need.
    pub(super) fn narrowed(&mut self, ty: TypeId) -> TypeId {
        let Some((ordinal, bounds)) = self.ordinal(ty).zip(self.bounds(ty)) else { return ty };
        if ordinal.hull == Hull::new(bounds.low, bounds.high.max(bounds.low)) {
            return ty;
        }
        let own = self.subrange(ordinal.base, ordinal.low, ordinal.high);
        let Type { kind, size, traits, .. } = self[own].clone();
        let traits = traits.or(self[ty].traits.without(Traits::ALIGNED));
        self.push(Type { kind, size, traits, ..self[ty].clone() })
    }

    /// The bytes that `count` elements of `width` bits take.
    pub(super) fn packed_size(&mut self, count: Term, width: Term) -> Term {
        let terms = &mut self.terms;
        let (group_shift, group_bytes) = match width.constant().map(|width| Packing::of(width as u8)) {
            Some(packing) => (packing.group_shift, i64::from(packing.group_bytes).into()),
            None => {
                let bits = terms.element_bit(width, PERIOD.into());
                (PERIOD.ilog2() as u8, terms.shift_right(bits, 3))
            }
        };
        let groups = terms.shift_right(count, group_shift);
        let whole = terms.multiply(groups, group_bytes);
        let rest = terms.mask(count, (1 << group_shift) - 1);
        let rest_bits =
            if width.is_dynamic() { terms.element_bit(width, rest) } else { terms.multiply(rest, width) };
        let rounded = terms.add(rest_bits, 7);
        let rest_bytes = terms.shift_right(rounded, 3);
        terms.add(whole, rest_bytes)
    }

    /// Places a field behind those that end at `offset` and `bit`, and moves these on.
    pub(super) fn place_packed(
        &mut self,
        (offset, bit): (&mut Term, &mut Term),
        ty: TypeId,
        density: Density,
    ) -> (Term, Option<Bits>) {
        let width = self.packed_width(ty, density);
        let can_be_irregular =
            (density == Density::Exact || width.is_some() || !self.has(ty, Traits::DYNAMIC))
                && self[ty].shape.components <= MAX_COMPONENTS
                && (1..8).any(|start| {
                    let misfit = self.misfit(ty, width, start.into());
                    self.terms.hull(misfit).low <= 0
                });
        let misfit = if can_be_irregular { self.misfit(ty, width, *bit) } else { *bit };
        let skips = self.terms.one_if_positive(misfit);
        let (start, skipped) = (self.terms.add(*offset, skips), self.terms.multiply(*bit, skips));
        let first = if can_be_irregular { self.terms.subtract(*bit, skipped) } else { Term::ZERO };
        let first = self.terms.mask(first, 7);
        let end = self.terms.add(first, width.unwrap_or(Term::ZERO));
        let bytes = if width.is_some() { self.terms.shift_right(end, 3) } else { self[ty].size };
        (*offset, *bit) = (self.terms.add(start, bytes), self.terms.mask(end, 7));
        (start, Bits::irregular(first, width))
    }

    /// Above 0 if a component, of `width` bits if it is an ordinal, cannot start at the bit `start` of a byte.
    fn misfit(&mut self, ty: TypeId, width: Option<Term>, start: Term) -> Term {
        if start == Term::ZERO {
            return start;
        }
        if let Some(width) = width {
            // What is wide counts as 16 bits, which fit only from the first bit of a byte.
            let short_of_span = self.terms.subtract(MAX_SPAN.into(), width);
            let room = self.terms.non_negative(short_of_span);
            let excess = self.terms.subtract(start, room);
            return self.terms.non_negative(excess);
        }
        if let Some(&known) = self.misfits.get(&(ty, start)) {
            return known;
        }
        let misfit = self.misfit_of_structure(ty, start);
        self.misfits.insert((ty, start), misfit);
        misfit
    }

    fn misfit_of_structure(&mut self, ty: TypeId, start: Term) -> Term {
        let part = |types: &mut Types, ty: TypeId, width: Option<Term>, first: Term| {
            let (width, bit) =
                (width.or(types.packed_width(ty, Density::Packed)), types.terms.add(start, first));
            let bit = types.terms.mask(bit, 7);
            types.misfit(ty, width, bit)
        };
        match self[ty].kind.clone() {
            Kind::Array(array) if array.packed && self.ordinal(array.element).is_none() => {
                self.misfit(array.element, None, start)
            }
            Kind::Array(array) if array.packed => (0..PERIOD).fold(Term::ZERO, |sum, position| {
                let first =
                    array.packing.map_or(Term::ZERO, |width| self.terms.element_bit(width, position.into()));
                let misfit = part(self, array.element, array.packing, first);
                let from_here = self.terms.add(array.count, -position);
                let exists = self.terms.one_if_positive(from_here);
                let misfit = self.terms.multiply(misfit, exists);
                self.terms.add(sum, misfit)
            }),
            Kind::Record(record) if record.packed => record.fields.iter().fold(Term::ZERO, |sum, field| {
                let Bits { first, width } = field.bits.unwrap_or(Bits { first: Term::ZERO, width: None });
                let misfit = part(self, field.ty, width, first);
                self.terms.add(sum, misfit)
            }),
            _ => start,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::width_of;

    #[test]
    fn widths_follow_the_formulae() {
        for (low, high, width) in [
            (0, 0, 0),
            (0, 1, 1),
            (5, 8, 4),
            (-1, 0, 1),
            (-4, 3, 3),
            (-4, 4, 4),
            (-5, -2, 4),
            (-1, 40000, 32),
        ] {
            assert_eq!(width_of(low, high), width, "{low}..{high}");
        }
    }
}
