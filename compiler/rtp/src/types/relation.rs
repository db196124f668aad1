//! When two types are the same (manual 3.9).

use rustc_hash::FxHashSet;

use super::{Kind, Member, Target, Term, TypeId, Types};

/// Pairs of terms that must prove equal at run time.
pub type Equalities = Vec<(Term, Term)>;

#[derive(Default)]
struct Comparison {
    equalities: Equalities,
    assumed: FxHashSet<(TypeId, TypeId)>,
}

impl Comparison {
    fn terms(&mut self, left: Term, right: Term) -> bool {
        if left != right && (left.is_dynamic() || right.is_dynamic()) {
            self.equalities.push((left, right));
            return true;
        }
        left == right
    }

    fn members(&mut self, left: &Member, right: &Member) -> bool {
        left.family == right.family
            && left.arguments.iter().zip(&*right.arguments).all(|(&a, &b)| self.terms(a, b))
    }
}

impl Types {
    /// What is left to check at run time for the types to be the same; `None` if they cannot be.
    pub fn same(&mut self, left: TypeId, right: TypeId) -> Option<Equalities> {
        let mut comparison = Comparison::default();
        self.compare(left, right, &mut comparison).then_some(comparison.equalities)
    }

    /// Whether the types are the same with nothing left to check at run time.
    pub fn certainly_same(&mut self, left: TypeId, right: TypeId) -> bool {
        self.same(left, right).is_some_and(|equalities| equalities.is_empty())
    }

    /// Whether both types are ordinal, and their values can be compared and assigned to each other.
    pub fn ordinals_agree(&self, left: TypeId, right: TypeId) -> bool {
        self.scale(left).zip(self.scale(right)).is_some_and(|(left, right)| left.agrees(right))
    }

    fn compare(&mut self, left: TypeId, right: TypeId, comparison: &mut Comparison) -> bool {
        if left == right
            || left == TypeId::ERROR
            || right == TypeId::ERROR
            || !comparison.assumed.insert((left, right))
        {
            return true;
        }
        let (a, b) = (self[left].clone(), self[right].clone());
        if self.is_structured(left) && (a.member.is_some() || b.member.is_some()) {
            return a.member.zip(b.member).is_some_and(|(a, b)| comparison.members(&a, &b));
        }
        let same_origin = a.origin == b.origin;
        match (a.kind, b.kind) {
            (Kind::Ordinal(x), Kind::Ordinal(y)) => {
                let same_storage = a.size == b.size && self.same_sign(left, right);
                x.scale == y.scale
                    && same_storage
                    && comparison.terms(x.low, y.low)
                    && comparison.terms(x.high, y.high)
            }
            (Kind::Set(Some(x)), Kind::Set(Some(y))) => self.same_bounds(x, y, comparison),
            (Kind::Pointer(Target::Member(x)), Kind::Pointer(Target::Member(y))) => {
                comparison.members(&x, &y)
            }
            (Kind::Pointer(Target::Promised(x)), Kind::Pointer(Target::Promised(y))) if x == y => true,
            (Kind::Pointer(_), Kind::Pointer(_)) => match (self.target(left), self.target(right)) {
                (Some(x), Some(y)) => {
                    let is_named = |ty: TypeId| {
                        self[ty].name.is_some() || self[ty].member.is_some() || ty == TypeId::ERROR
                    };
                    (same_origin || is_named(x) && is_named(y))
                        && self[x].frozen == self[y].frozen
                        && self.compare(x, y, comparison)
                }
                _ => false,
            },
            (Kind::Array(x), Kind::Array(y)) => {
                same_origin
                    && self.compare(x.index, y.index, comparison)
                    && self.compare_parts(x.element, y.element, x.packed, comparison)
            }
            (Kind::Record(x), Kind::Record(y)) => {
                same_origin
                    && x.fields
                        .iter()
                        .zip(&y.fields)
                        .all(|(a, b)| self.compare_parts(a.ty, b.ty, x.packed, comparison))
            }
            (Kind::Shielded(x), Kind::Shielded(y)) => x == y,
            (Kind::Machine, Kind::Machine)
            | (Kind::Real, Kind::Real)
            | (Kind::Program(_), Kind::Program(_))
            | (Kind::FilledPool { .. }, Kind::FilledPool { .. }) => same_origin,
            _ => false,
        }
    }

    /// In a packed type the bounds of an ordinal decide its storage.
    fn compare_parts(
        &mut self,
        left: TypeId,
        right: TypeId,
        packed: bool,
        comparison: &mut Comparison,
    ) -> bool {
        if packed && self.ordinal(left).is_some() {
            self.same_bounds(left, right, comparison)
        } else {
            self.compare(left, right, comparison)
        }
    }

    fn same_bounds(&self, left: TypeId, right: TypeId, comparison: &mut Comparison) -> bool {
        self.ordinal(left).zip(self.ordinal(right)).is_none_or(|(x, y)| {
            x.scale == y.scale && comparison.terms(x.low, y.low) && comparison.terms(x.high, y.high)
        })
    }

    /// Whether the same bits mean the same value in both, for every value that they share.
    fn same_sign(&self, left: TypeId, right: TypeId) -> bool {
        self.hull(left).zip(self.hull(right)).is_some_and(|(x, y)| {
            let signed_maximum = (1 << (8 * self.size(left).unwrap_or(1) - 1)) - 1;
            (x.low < 0) == (y.low < 0) || x.high.max(y.high) <= signed_maximum
        })
    }
}
