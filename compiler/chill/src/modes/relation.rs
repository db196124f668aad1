//! The relations between modes (Z.200 12.1.2). The dynamic part of each is left to run time.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::{Base, Kind, Mode, ModeId, Modes, Parameter, Signature, Structure};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Similar,
    VEquivalent,
    Equivalent,
    LEquivalent,
    Alike,
    ReadCompatible,
    Restrictable,
}

/// Two modes to compare, each with whether it is a component of a read-only mode.
type Pair = ([(ModeId, bool); 2], Relation);

struct Comparison<'a> {
    modes: &'a Modes,
    open: Vec<Pair>,
}

impl Modes {
    pub fn are(&self, relation: Relation, left: ModeId, right: ModeId) -> bool {
        let mut comparison =
            Comparison { modes: self, open: vec![([(left, false), (right, false)], relation)] };
        let mut seen = FxHashSet::default();
        while let Some(pair) = comparison.open.pop() {
            if pair.0[0] != pair.0[1] && seen.insert(pair) && !comparison.holds(pair) {
                return false;
            }
        }
        true
    }
}

impl Comparison<'_> {
    fn also(&mut self, relation: Relation, left: ModeId, right: ModeId) -> bool {
        self.open.push(([(left, false), (right, false)], relation));
        true
    }

    fn also_optional(&mut self, relation: Relation, left: Option<ModeId>, right: Option<ModeId>) -> bool {
        left.zip(right)
            .map_or(left.is_none() && right.is_none(), |(left, right)| self.also(relation, left, right))
    }

    /// Compares the modes themselves, and leaves their components for later.
    fn holds(&mut self, ([(left, left_read), (right, right_read)], relation): Pair) -> bool {
        use Relation::*;
        let modes = self.modes;
        let (a, b) = (&modes[left], &modes[right]);
        if [a, b].iter().any(|mode| matches!(mode.kind, Kind::Broken | Kind::Pending)) {
            return true;
        }
        let reads = [left_read || a.read, right_read || b.read];
        let reads_agree = match relation {
            LEquivalent | Alike => reads[0] == reads[1],
            ReadCompatible => reads[0] || !reads[1],
            _ => true,
        };
        let are_bound = a
            .novelty
            .zip(b.novelty)
            .is_some_and(|(a, b)| a.is_quasi != b.is_quasi || relation == Alike && a.is_quasi);
        if !reads_agree || relation != Similar && a.novelty != b.novelty && !are_bound {
            return false;
        }
        let is_loose = matches!(relation, Similar | VEquivalent);
        let inner = if is_loose { Equivalent } else { relation };
        let unless_alike = |other| if relation == Alike { Alike } else { other };
        let is_dynamic = a.dynamic || b.dynamic;
        match (&a.kind, &b.kind) {
            (Kind::Discrete { base, .. }, Kind::Discrete { base: other, .. }) => {
                let same_range = a.parent.is_some() == b.parent.is_some()
                    && modes.bounds(left) == modes.bounds(right)
                    && a.size == b.size;
                are_similar(base, other) && (is_loose || same_range)
            }
            (Kind::Float { range, .. }, Kind::Float { range: other, .. }) => {
                is_loose || range == other && a.size == b.size
            }
            (&Kind::Powerset(member), &Kind::Powerset(other)) => {
                self.also(unless_alike(Equivalent), member, other)
            }
            (&Kind::Ref(target), &Kind::Ref(other)) | (&Kind::Row(target), &Kind::Row(other)) => {
                let behind = match inner {
                    ReadCompatible => LEquivalent,
                    Restrictable => ReadCompatible,
                    same => same,
                };
                self.also(behind, target, other)
            }
            (Kind::Procedure(signature), Kind::Procedure(other)) => {
                self.signatures(unless_alike(LEquivalent), signature, other)
            }
            (Kind::Event(length), Kind::Event(other)) => length == other,
            (&Kind::Buffer(length, element), &Kind::Buffer(other_length, other)) => {
                length == other_length && self.also(unless_alike(LEquivalent), element, other)
            }
            (
                &Kind::Access { index, record, dynamic },
                &Kind::Access { index: other_index, record: other, dynamic: other_dynamic },
            ) => {
                self.also_optional(unless_alike(Equivalent), index, other_index)
                    && record.zip(other).is_none_or(|(record, other)| {
                        dynamic == other_dynamic && self.also(unless_alike(LEquivalent), record, other)
                    })
            }
            (&Kind::Text { access, .. }, &Kind::Text { access: other, .. }) => {
                self.also(unless_alike(LEquivalent), access, other)
            }
            (
                &Kind::String { bits, length, varying },
                &Kind::String { bits: other_bits, length: other, varying: other_varying },
            ) => {
                bits == other_bits
                    && (is_loose || varying == other_varying && (is_dynamic || length == other))
            }
            (
                &Kind::Array { index, element, layout },
                &Kind::Array { index: other_index, element: other, layout: other_layout },
            ) => {
                self.open.push(([(element, reads[0]), (other, reads[1])], inner));
                layout == other_layout
                    && (is_dynamic || modes.count(left) == modes.count(right))
                    && self.also(unless_alike(VEquivalent), index, other_index)
            }
            (Kind::Struct(structure, values), Kind::Struct(other, other_values)) => {
                let has_parameters =
                    |mode: &Mode, values: &Option<Rc<[i64]>>| mode.dynamic || values.is_some();
                has_parameters(a, values) == has_parameters(b, other_values)
                    && (is_dynamic || values == other_values)
                    && self.structures(inner, structure, other, reads)
            }
            (kind, other) => std::mem::discriminant(kind) == std::mem::discriminant(other),
        }
    }

    fn signatures(&mut self, relation: Relation, left: &Signature, right: &Signature) -> bool {
        let all = |signature: &Signature| -> Vec<Parameter> {
            signature.parameters.iter().copied().chain(signature.result).collect()
        };
        left.parameters.len() == right.parameters.len()
            && left.result.is_some() == right.result.is_some()
            && left.exceptions.len() == right.exceptions.len()
            && left.exceptions.iter().collect::<FxHashSet<_>>() == right.exceptions.iter().collect()
            && all(left)
                .iter()
                .zip(all(right))
                .all(|(a, b)| a.passing == b.passing && self.also(relation, a.mode, b.mode))
    }

    fn structures(
        &mut self,
        relation: Relation,
        left: &Structure,
        right: &Structure,
        reads: [bool; 2],
    ) -> bool {
        if left.fields.len() != right.fields.len() || left.groups != right.groups {
            return false;
        }
        let fields = left.fields.iter().zip(&right.fields).all(|(a, b)| {
            self.open.push(([(a.mode, reads[0]), (b.mode, reads[1])], relation));
            a.layout == b.layout
                && a.variant == b.variant
                && (relation != Relation::Alike || a.name == b.name)
        });
        fields
            && left
                .selectors
                .iter()
                .zip(&right.selectors)
                .all(|(a, b)| a.field == b.field && self.also(Relation::Similar, a.mode, b.mode))
    }
}

fn are_similar(left: &Base, right: &Base) -> bool {
    match (left, right) {
        (Base::Set(a), Base::Set(b)) if !Rc::ptr_eq(a, b) => {
            a.is_numbered == b.is_numbered
                && a.elements
                    .iter()
                    .map(|element| (element.name, element.value))
                    .eq(b.elements.iter().map(|element| (element.name, element.value)))
        }
        _ => std::mem::discriminant(left) == std::mem::discriminant(right),
    }
}
