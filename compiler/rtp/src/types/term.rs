//! Bounds, sizes and offsets, which may be known only at run time.
//!
//! A term is arithmetic over hidden variables that are assigned once, when a type is established.
//! It can therefore be computed anew wherever it is needed. Equal terms are one and the same.

use rc3502_lower::Hull;
use rustc_hash::{FxHashMap, FxHashSet};

use super::packed::{PERIOD, WIDE, element_bit, width_of};
use crate::tree::VariableId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Constant(i64),
    Node(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Variable(VariableId),
    Add(Term, Term),
    Subtract(Term, Term),
    Multiply(Term, Term),
    /// The operand, or 0 if it is negative.
    NonNegative(Term),
    /// Of an operand that is not negative.
    ShiftRight(Term, u8),
    Mask(Term, i64),
    /// The bits that a packed component with these bounds takes.
    PackedWidth(Term, Term),
    /// Of a width and a position up to [`PERIOD`].
    ElementBit(Term, Term),
}

impl Term {
    pub const ZERO: Term = Term::Constant(0);

    pub fn constant(self) -> Option<i64> {
        match self {
            Term::Constant(value) => Some(value),
            Term::Node(_) => None,
        }
    }

    pub fn is_dynamic(self) -> bool {
        self.constant().is_none()
    }
}

impl From<i64> for Term {
    fn from(value: i64) -> Term {
        Term::Constant(value)
    }
}

/// Replaces variables by terms, and remembers what it has done.
#[derive(Default)]
pub struct Substitution {
    variables: FxHashMap<VariableId, Term>,
    done: FxHashMap<u32, Term>,
}

impl Substitution {
    pub fn new(variables: impl IntoIterator<Item = (VariableId, Term)>) -> Substitution {
        Substitution { variables: variables.into_iter().collect(), done: FxHashMap::default() }
    }
}

#[derive(Default)]
pub struct Terms {
    nodes: Vec<(Node, Hull)>,
    known: FxHashMap<Node, u32>,
}

impl Terms {
    /// `None` for a constant.
    pub fn node(&self, term: Term) -> Option<Node> {
        match term {
            Term::Constant(_) => None,
            Term::Node(index) => Some(self.nodes[index as usize].0),
        }
    }

    pub fn hull(&self, term: Term) -> Hull {
        match term {
            Term::Constant(value) => Hull::new(value, value),
            Term::Node(index) => self.nodes[index as usize].1,
        }
    }

    fn intern(&mut self, node: Node, hull: Hull) -> Term {
        Term::Node(*self.known.entry(node).or_insert_with(|| {
            self.nodes.push((node, hull));
            self.nodes.len() as u32 - 1
        }))
    }

    /// Whoever assigns the variable must check that its value lies in `hull`.
    pub fn variable(&mut self, variable: VariableId, hull: Hull) -> Term {
        self.intern(Node::Variable(variable), hull)
    }

    /// The term that [`Terms::variable`] made.
    pub fn of_variable(&self, variable: VariableId) -> Term {
        Term::Node(self.known[&Node::Variable(variable)])
    }

    pub fn hull_of_variable(&self, variable: VariableId) -> Hull {
        self.hull(self.of_variable(variable))
    }

    pub fn add(&mut self, left: Term, right: impl Into<Term>) -> Term {
        let right = right.into();
        match (left, right, self.node(left)) {
            (Term::Constant(a), Term::Constant(b), _) => a.saturating_add(b).into(),
            (Term::Constant(_), _, _) => self.add(right, left),
            (_, Term::ZERO, _) => left,
            (_, Term::Constant(b), Some(Node::Add(rest, Term::Constant(a)))) => {
                self.add(rest, a.saturating_add(b))
            }
            _ => {
                let (a, b) = (self.hull(left), self.hull(right));
                let hull = Hull::new(a.low.saturating_add(b.low), a.high.saturating_add(b.high));
                self.intern(Node::Add(left, right), hull)
            }
        }
    }

    pub fn subtract(&mut self, left: Term, right: Term) -> Term {
        if let Term::Constant(value) = right {
            return self.add(left, value.saturating_neg());
        }
        let (a, b) = (self.hull(left), self.hull(right));
        let hull = Hull::new(a.low.saturating_sub(b.high), a.high.saturating_sub(b.low));
        self.intern(Node::Subtract(left, right), hull)
    }

    pub fn multiply(&mut self, left: Term, right: impl Into<Term>) -> Term {
        let right = right.into();
        match (left, right) {
            (Term::Constant(a), Term::Constant(b)) => a.saturating_mul(b).into(),
            (Term::Constant(_), _) => self.multiply(right, left),
            (_, Term::ZERO) => Term::ZERO,
            (_, Term::Constant(1)) => left,
            _ => {
                let (a, b) = (self.hull(left), self.hull(right));
                let mut corners = [(a.low, b.low), (a.low, b.high), (a.high, b.low), (a.high, b.high)]
                    .map(|(a, b)| a.saturating_mul(b));
                corners.sort_unstable();
                self.intern(Node::Multiply(left, right), Hull::new(corners[0], corners[3]))
            }
        }
    }

    pub fn non_negative(&mut self, term: Term) -> Term {
        match self.hull(term) {
            hull if hull.low >= 0 => term,
            hull if hull.high <= 0 => Term::ZERO,
            hull => self.intern(Node::NonNegative(term), Hull::new(0, hull.high)),
        }
    }

    pub fn shift_right(&mut self, term: Term, bits: u8) -> Term {
        match (term, self.hull(term)) {
            _ if bits == 0 => term,
            (Term::Constant(value), _) => (value >> bits).into(),
            (_, hull) => self
                .intern(Node::ShiftRight(term, bits), Hull::new(hull.low.max(0) >> bits, hull.high >> bits)),
        }
    }

    /// The bits that `mask` selects of a term that is not negative.
    pub fn mask(&mut self, term: Term, mask: i64) -> Term {
        match (term, self.hull(term).high) {
            _ if mask == 0 => Term::ZERO,
            (Term::Constant(value), _) => (value & mask).into(),
            (_, high) => {
                self.intern(Node::Mask(term, mask), Hull::new(0, if mask < 0 { high } else { mask }))
            }
        }
    }

    pub fn one_if_positive(&mut self, term: Term) -> Term {
        let term = self.non_negative(term);
        if self.hull(term).low > 0 {
            return 1.into();
        }
        let less = self.add(term, -1);
        let above_one = self.non_negative(less);
        let at_most_one = self.subtract(term, above_one);
        self.mask(at_most_one, 1)
    }

    pub fn packed_width(&mut self, low: Term, high: Term) -> Term {
        match (low, high) {
            (Term::Constant(low), Term::Constant(high)) => width_of(low, high).into(),
            _ => self.intern(Node::PackedWidth(low, high), Hull::new(0, WIDE)),
        }
    }

    pub fn element_bit(&mut self, width: Term, position: Term) -> Term {
        match (width, position) {
            (_, Term::ZERO) => Term::ZERO,
            (Term::Constant(width), Term::Constant(position)) => element_bit(width, position).into(),
            _ => self.intern(Node::ElementBit(width, position), Hull::new(0, PERIOD * WIDE)),
        }
    }

    /// The number of values in `low..high`.
    pub fn count(&mut self, low: Term, high: Term) -> Term {
        let end = self.add(high, 1);
        let difference = self.subtract(end, low);
        self.non_negative(difference)
    }

    pub fn round_up_to_even(&mut self, term: Term) -> Term {
        if self.is_even(term) {
            return term;
        }
        let next = self.add(term, 1);
        self.mask(next, !1)
    }

    /// Looks only a little way into the term: `false` means "not known".
    pub fn is_even(&self, term: Term) -> bool {
        let plainly_even = |term: Term| match self.node(term) {
            None => term.constant().is_some_and(|value| value % 2 == 0),
            Some(Node::Multiply(_, Term::Constant(factor)) | Node::Mask(_, factor)) => factor % 2 == 0,
            Some(_) => false,
        };
        match self.node(term) {
            Some(Node::Add(left, right)) => plainly_even(left) && plainly_even(right),
            Some(Node::Multiply(left, right)) => plainly_even(left) || plainly_even(right),
            _ => plainly_even(term),
        }
    }

    pub fn substitute(&mut self, term: Term, substitution: &mut Substitution) -> Term {
        let Term::Node(index) = term else { return term };
        if let Some(&done) = substitution.done.get(&index) {
            return done;
        }
        let node = self.nodes[index as usize].0;
        let [left, right] = node.operands().map(|operand| self.substitute(operand, substitution));
        let result = match node {
            Node::Variable(variable) => substitution.variables.get(&variable).copied().unwrap_or(term),
            Node::Add(..) => self.add(left, right),
            Node::Subtract(..) => self.subtract(left, right),
            Node::Multiply(..) => self.multiply(left, right),
            Node::NonNegative(_) => self.non_negative(left),
            Node::ShiftRight(_, bits) => self.shift_right(left, bits),
            Node::Mask(_, mask) => self.mask(left, mask),
            Node::PackedWidth(..) => self.packed_width(left, right),
            Node::ElementBit(..) => self.element_bit(left, right),
        };
        substitution.done.insert(index, result);
        result
    }

    /// The variables that occur in any of `terms`, each once.
    pub fn variables(&self, mut terms: Vec<Term>) -> Vec<VariableId> {
        let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
        while let Some(term) = terms.pop() {
            match self.node(term).filter(|_| seen.insert(term)) {
                Some(Node::Variable(variable)) => found.push(variable),
                Some(node) => terms.extend(node.operands()),
                None => {}
            }
        }
        found
    }
}

impl Node {
    /// Padded with zeros.
    fn operands(self) -> [Term; 2] {
        match self {
            Node::Variable(_) => [Term::ZERO; 2],
            Node::Add(left, right)
            | Node::Subtract(left, right)
            | Node::Multiply(left, right)
            | Node::PackedWidth(left, right)
            | Node::ElementBit(left, right) => [left, right],
            Node::NonNegative(term) | Node::ShiftRight(term, _) | Node::Mask(term, _) => [term, Term::ZERO],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_count_of_one_to_n_is_n() {
        let mut terms = Terms::default();
        let n = terms.variable(VariableId(0), Hull::new(1, 100));
        assert_eq!(terms.count(1.into(), n), n);
    }

    #[test]
    fn substituting_constants_gives_a_constant() {
        let mut terms = Terms::default();
        let n = terms.variable(VariableId(0), Hull::INTEGER);
        let count = terms.count(3.into(), n);
        let bytes = terms.multiply(count, 3);
        let size = terms.round_up_to_even(bytes);
        for (value, expected) in [(-5, 0), (2, 0), (3, 4), (4, 6)] {
            let mut substitution = Substitution::new([(VariableId(0), value.into())]);
            assert_eq!(terms.substitute(size, &mut substitution), expected.into());
        }
    }
}
