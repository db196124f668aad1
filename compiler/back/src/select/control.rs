//! Jumps, branches, switches and returns.

use rc3502_assembler::{AluOp, Cond, ShiftOp};
use rc3502_ir as ir;
use rc3502_ir::{BlockId, Condition, Edge, Operand, SwitchArm, Terminator, Type};
use rustc_hash::FxHashMap;

use super::{Number, Selector};
use crate::mir::{Address, BlockIndex, End, Object, Op, Segment, Src, Transfer};
use crate::shape::Frequency;

/// A jump through a table costs about as much as three comparisons that branch.
const FEWEST_TABLE_ARMS: usize = 5;
const MOST_TABLE_ENTRIES_PER_ARM: i64 = 10;
const MOST_TABLE_ENTRIES: i64 = 2048;
/// So many arms are tested one after the other; more are halved first.
const MOST_ARMS_IN_A_ROW: usize = 4;

/// The values `low..=high` of a switch.
#[derive(Clone, Copy)]
struct Arm {
    low: i32,
    high: i32,
    target: BlockIndex,
}

/// Edges whose blocks are written after those of the branch or switch.
type PendingEdges<'a> = Vec<(BlockIndex, &'a Edge)>;

impl<'a> Selector<'a> {
    /// A block that only returns is repeated on each edge to it: `ret` is shorter than a jump, and
    /// a way that needs no frame then stays apart from those that do.
    pub(super) fn is_copied_into_edges(&self, id: BlockId) -> bool {
        let block = self.source.block(id);
        id != ir::Function::ENTRY
            && matches!(block.terminator, Terminator::Return(_))
            && block.instructions.iter().all(|instruction| matches!(instruction.op, ir::Op::Note { .. }))
    }

    pub(super) fn terminator(&mut self, id: BlockId) {
        let (source, shape) = (self.source, self.shape);
        let frequencies = &shape.edge_frequencies[id.index()];
        let mut pending = PendingEdges::new();
        match &source.block(id).terminator {
            Terminator::Jump(edge) => self.jump(edge),
            Terminator::Branch { condition, ty, left, right, then, otherwise } => {
                let cond = self.branch_condition(*condition, *ty, *left, *right);
                let then = self.edge_target(then, frequencies[0], &mut pending);
                let otherwise = self.edge_target(otherwise, frequencies[1], &mut pending);
                self.end(End::Branch { cond, then, otherwise });
            }
            Terminator::Switch { ty, value, arms, otherwise } => {
                let mut targets: FxHashMap<(BlockId, &[Operand]), BlockIndex> = FxHashMap::default();
                let mut target = |this: &mut Self, edge: &'a Edge, frequency| {
                    let key = (edge.target, edge.arguments.as_slice());
                    *targets.entry(key).or_insert_with(|| this.edge_target(edge, frequency, &mut pending))
                };
                let arm = |(SwitchArm { low, high, edge }, frequency): (&'a SwitchArm, &Frequency)| Arm {
                    low: *low,
                    high: *high,
                    target: target(self, edge, *frequency),
                };
                let arms: Vec<Arm> = arms.iter().zip(frequencies).map(arm).collect();
                let otherwise = target(self, otherwise, frequencies[arms.len()]);
                let value = self.number(*value);
                self.switch(*ty, value, &arms, otherwise);
            }
            Terminator::Return(values) => self.return_with(values),
            Terminator::Fault(fault) => self.end(End::Fail(*fault)),
            Terminator::Unreachable => self.end(End::Unreachable),
        }
        let origin = self.origin;
        for (block, edge) in pending {
            self.origin = origin;
            self.start(block);
            self.jump(edge);
        }
    }

    fn branch_condition(&mut self, condition: Condition, ty: Type, left: Operand, right: Operand) -> Cond {
        if let Some(cond) = self.told_by_flags(condition, left, right) {
            return cond;
        }
        let (left, right) = (self.number(left), self.number(right));
        self.compare(condition, ty, left, right)
    }

    /// The block that a branch goes to for an edge: one of its own, if there can be moves on it.
    fn edge_target(
        &mut self,
        edge: &'a Edge,
        frequency: Frequency,
        pending: &mut PendingEdges<'a>,
    ) -> BlockIndex {
        let region = self.blocks[self.current].region;
        let stays = region == self.shape.region_of[edge.target.index()];
        if edge.arguments.is_empty() && stays && !self.is_copied_into_edges(edge.target) {
            return edge.target.index();
        }
        let block = self.new_block(region, frequency);
        self.blocks[block].is_edge = true;
        pending.push((block, edge));
        block
    }

    fn jump(&mut self, edge: &Edge) {
        let parameters = &self.source.block(edge.target).parameters;
        if self.is_copied_into_edges(edge.target) {
            for (parameter, &argument) in parameters.iter().zip(&edge.arguments) {
                self.values[parameter.index()] = Some(self.movable(argument));
            }
            self.blocks[self.current].is_edge = false;
            return self.block(edge.target);
        }
        let mut transfers = Vec::new();
        for (&parameter, &argument) in parameters.iter().zip(&edge.arguments) {
            let variables = self.values[parameter.index()].expect("parameters are made first").words;
            let words = self.words_of(argument, self.source.type_of(parameter));
            let pairs = variables.into_iter().filter_map(Src::var).zip(words);
            transfers.extend(pairs.map(|(to, from)| Transfer { to, from, is_stored: false }));
        }
        self.push(Op::Shuffle(transfers));
        self.end(End::Jump(edge.target.index()));
    }

    /// The range of `value` shrinks with each comparison, which spares later ones.
    fn switch(&mut self, ty: Type, value: Number, arms: &[Arm], otherwise: BlockIndex) {
        let (least, greatest) = value.range;
        let arms = &arms[arms.partition_point(|arm| arm.high < least)..];
        let arms = &arms[..arms.partition_point(|arm| arm.low <= greatest)];
        let (Some(first), Some(last)) = (arms.first(), arms.last()) else {
            return self.go_to(otherwise);
        };
        if value.within(first.low, first.high) {
            return self.go_to(first.target);
        }
        let (low, high) = (first.low.max(least), last.high.min(greatest));
        let entries = i64::from(high) - i64::from(low) + 1;
        let is_dense = entries <= MOST_TABLE_ENTRIES.min(MOST_TABLE_ENTRIES_PER_ARM * arms.len() as i64);
        let limited = |low, high| Number { range: (low, high), ..value };
        if arms.len() >= FEWEST_TABLE_ARMS && is_dense {
            self.jump_table(ty, value, (low, high), arms, otherwise);
        } else if arms.len() > MOST_ARMS_IN_A_ROW {
            let middle = arms[arms.len() / 2].low;
            let cond = self.compare(Condition::GreaterOrEqual, ty, value, Number::constant(middle));
            let upper = self.next_test(2);
            self.branch_off(cond, upper, 2);
            self.switch(ty, limited(least, middle - 1), arms, otherwise);
            self.start(upper);
            self.switch(ty, limited(middle, greatest), arms, otherwise);
        } else {
            let cond = self.test_within(ty, value, first.low, first.high).0;
            if let [_] = arms {
                return self.end(End::Branch { cond, then: first.target, otherwise });
            }
            self.branch_off(cond, first.target, 1);
            let rest = if first.low <= least { limited(first.high + 1, greatest) } else { value };
            self.switch(ty, rest, &arms[1..], otherwise);
        }
    }

    /// The condition for `low <= value <= high`, and `value - low` if that was computed.
    fn test_within(&mut self, ty: Type, value: Number, low: i32, high: i32) -> (Cond, Option<Src>) {
        let (condition, bound) = match () {
            _ if low == high => (Condition::Equal, low),
            _ if value.range.0 >= low => (Condition::LessOrEqual, high),
            _ if value.range.1 <= high => (Condition::GreaterOrEqual, low),
            _ => {
                let words = self.sum(AluOp::Sub, ty, value.words, Number::constant(low).words, None);
                let span = Number::constant(ty.wrap(i64::from(high) - i64::from(low)));
                let cond =
                    self.compare(Condition::BelowOrEqual, ty, Number { words, range: ty.range() }, span);
                return (cond, Some(words[0]));
            }
        };
        (self.compare(condition, ty, value, Number::constant(bound)), None)
    }

    fn jump_table(
        &mut self,
        ty: Type,
        value: Number,
        (low, high): (i32, i32),
        arms: &[Arm],
        otherwise: BlockIndex,
    ) {
        let (mut index, mut first) = (value.low(), low);
        if !value.within(low, high) {
            let (cond, from_zero) = self.test_within(ty, value, low, high);
            self.branch_off(cond.negated(), otherwise, 1);
            if let Some(from_zero) = from_zero {
                (index, first) = (from_zero, 0);
            }
        }
        let label = self.symbols.assembler.label();
        let doubled = self.shift_word(ShiftOp::Shl, index, 1);
        let entry = Address::direct(Segment::Code, label - 2 * i32::from(first as i16), Object::Unknown);
        let entry = Address { terms: [Some(self.in_var(doubled)), None], ..entry };
        let target = self.define(|to| Op::Move { to, from: Src::Mem(entry) });
        self.push(Op::JumpTo(target));
        let target_of = |value| match arms.get(arms.partition_point(|arm| arm.high < value)) {
            Some(arm) if arm.low <= value => arm.target,
            _ => otherwise,
        };
        self.end(End::Table { label, targets: (low..=high).map(target_of).collect() });
    }

    fn go_to(&mut self, target: BlockIndex) {
        self.push(Op::Shuffle(Vec::new()));
        self.end(End::Jump(target));
    }

    /// A block for a further test, reached once in `share` times.
    fn next_test(&mut self, share: Frequency) -> BlockIndex {
        let block = &self.blocks[self.current];
        self.new_block(block.region, block.frequency.div_ceil(share))
    }

    /// Branches to `then`, and goes on in a new block.
    fn branch_off(&mut self, cond: Cond, then: BlockIndex, share: Frequency) {
        let otherwise = self.next_test(share);
        self.end(End::Branch { cond, then, otherwise });
        self.start(otherwise);
    }
}
