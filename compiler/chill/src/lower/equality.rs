//! Comparisons of strings, powersets, arrays and structures.

use rc3502_ir::{BlockId, Callee, Op, Operand, Type};
use rc3502_lower::{Emit, Test};

use super::Lowering;
use super::places::Place;
use crate::modes::Kind;
use crate::tree::{Expr, Operator};

impl<'a> Lowering<'a> {
    pub(super) fn aggregate_relation(&mut self, operator: Operator, left: &'a Expr, right: &'a Expr) -> Test {
        let must_last = !Self::is_quiet(right, 6);
        if matches!(self.modes[left.mode].kind, Kind::String { .. }) {
            let (first, second) = (self.run(left, must_last), self.run(right, false));
            return self.string_relation(operator, left.mode, first, second);
        }
        let (left, right) = if left.is_open(self.modes) { (right, left) } else { (left, right) };
        let first = self.readable(left, must_last);
        let second = if right.is_open(self.modes) {
            let parameter = self.parameter_within(first, right.mode);
            let tuple = self.temporary(right.mode, Some(parameter));
            self.store(tuple, right);
            tuple
        } else {
            self.readable(right, false)
        };
        if !matches!(operator, Operator::Equal | Operator::NotEqual) {
            return self.inclusion(operator, first, second);
        }
        self.require_same_shape(first, second);
        let equal = Test::is_set(self.truth_of(|this, then, otherwise| {
            this.unless_equal(first, second, otherwise);
            this.code.jump(then);
        }));
        if operator == Operator::Equal { equal } else { equal.negated() }
    }

    /// Goes on if two places of the same shape hold equal values.
    fn unless_equal(&mut self, left: Place, right: Place, differ: BlockId) {
        let (modes, mode) = (self.modes, left.mode);
        if self.is_scalar(mode) {
            let (left, right) = (self.load(left), self.load(right));
            let test = self.parts_relation(Operator::Equal, mode, &left, &right);
            return self.code.unless_goto(test, differ);
        }
        let (left, right) = (self.aligned(left), self.aligned(right));
        let is_tagless = matches!(&modes[mode].kind, Kind::Struct(structure, values) if !structure.groups.is_empty() && !structure.is_tagged() && values.is_none() && left.parameter.is_none());
        let test = match modes[mode].kind {
            _ if !modes[mode].traits.has_slack && !matches!(modes[mode].kind, Kind::String { .. })
                || is_tagless =>
            {
                let bytes = self.bytes(if right.parameter.is_none() && !is_tagless { right } else { left });
                Test::is_set(self.code.value(Op::SameBytes {
                    left: left.address,
                    right: right.address,
                    bytes,
                }))
            }
            Kind::String { .. } => {
                let (left, right) = (self.run_at(left), self.run_at(right));
                self.string_relation(Operator::Equal, mode, left, right)
            }
            Kind::Array { element, .. } => {
                return self.repeat(self.capacity(left), |this, number| {
                    let (left, right) =
                        (this.element(left, number, element), this.element(right, number, element));
                    this.scoped(|this| this.unless_equal(left, right, differ));
                });
            }
            _ if left.parameter.is_some() => return self.unless_fields_equal(left, right, differ),
            // A function for each mode keeps the code small, however the structures nest.
            _ => {
                let known = self.comparers.get(&mode).copied();
                let function = known.unwrap_or_else(|| {
                    self.helper("equal", 4, |this, words| {
                        Some(this.truth_of(|this, then, otherwise| {
                            this.unless_fields_equal(
                                this.located(&words[..2], mode),
                                this.located(&words[2..], mode),
                                otherwise,
                            );
                            this.code.jump(then);
                        }))
                    })
                });
                self.comparers.insert(mode, function);
                let words: Vec<Operand> =
                    [self.code.far(left.address), self.code.far(right.address)].concat();
                Test::is_set(self.code.call(Callee::Function(function), words, &[Type::I16])[0])
            }
        };
        self.code.unless_goto(test, differ);
    }

    /// The tags come first, so where they are equal both have the same variants.
    fn unless_fields_equal(&mut self, left: Place, right: Place, differ: BlockId) {
        let Kind::Struct(structure, _) = &self.modes[left.mode].kind else { return };
        let (values, numbers) = (self.selector_values(left), Vec::from_iter(0..structure.fields.len()));
        for run in numbers.chunk_by(|&a, &b| structure.fields[a].variant == structure.fields[b].variant) {
            let [present, next] = self.blocks();
            self.branch_on_variant(structure, &values, structure.fields[run[0]].variant, present, next);
            self.code.switch_to(present);
            for &number in run {
                let (left, right) =
                    (self.field(left, structure, number), self.field(right, structure, number));
                self.scoped(|this| this.unless_equal(left, right, differ));
            }
            self.code.fall_into(next);
        }
    }
}
