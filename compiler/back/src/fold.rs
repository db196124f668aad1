//! Joins an instruction with the only user of its result, within a block: a sum into an address, a
//! load into a memory operand, a load and a store into a change in place, a mask into `test`.

use rc3502_assembler::{AluOp, Cond, Instruction, Operand, Reg16};
use rc3502_ir::Symbol;

use crate::mir::{
    Action, Address, Block, End, Function, Object, Op, Product, Segment, Size, Src, Var, is_commutative,
};
use crate::registers::Resources;

/// How many loads are remembered at once.
const MOST_OPEN_LOADS: usize = 8;

/// A load whose place has not been written since.
#[derive(Clone, Copy)]
struct OpenLoad {
    at: usize,
    var: Var,
    size: Size,
    address: Address,
}

struct Folder<'a> {
    block: &'a mut Block,
    use_counts: &'a [u32],
    /// For each variable, the block and the place in it of its definition.
    definitions: &'a [(usize, usize)],
    block_index: usize,
    is_dropped: Vec<bool>,
    loads: Vec<OpenLoad>,
}

/// The function must be in SSA form.
pub fn fold(function: &mut Function) {
    let mut use_counts = vec![0; function.var_count];
    let mut definitions = vec![(usize::MAX, 0); function.var_count];
    for (block_index, block) in function.blocks.iter().enumerate() {
        for (at, inst) in block.insts.iter().enumerate() {
            inst.op.visit_uses(|var| use_counts[var.index()] += 1);
            inst.op.visit_defs(|var| definitions[var.index()] = (block_index, at));
        }
    }
    for (block_index, block) in function.blocks.iter_mut().enumerate() {
        let is_dropped = vec![false; block.insts.len()];
        let (use_counts, definitions) = (&use_counts, &definitions);
        let mut folder =
            Folder { block, use_counts, definitions, block_index, is_dropped, loads: Vec::new() };
        for at in 0..folder.block.insts.len() {
            folder.fold_sums(at);
            folder.fold_mask(at);
            folder.fold_arguments(at);
        }
        for at in 0..folder.block.insts.len() {
            if !folder.is_dropped[at] {
                folder.fold_update(at);
                folder.fold_load(at);
                folder.track_loads(at);
            }
        }
        let mut is_dropped = folder.is_dropped.into_iter();
        block.insts.retain(|_| is_dropped.next() == Some(false));
    }
}

fn may_overlap(a: &Address, b: &Address) -> bool {
    let distance = a.displacement.distance_to(b.displacement);
    let is_apart =
        a.terms == b.terms && distance.is_some_and(|distance| (distance as i16).unsigned_abs() >= 2);
    match (a.object, b.object) {
        (Object::Named(Symbol::Data(_)), _)
        | (Object::Named(_), Object::Foreign)
        | (Object::Foreign, Object::Named(_)) => false,
        (Object::Named(first), Object::Named(second)) => first == second && !is_apart,
        _ => !(is_apart && a.segment == b.segment && a.in_frame == b.in_frame),
    }
}

impl Folder<'_> {
    /// Where in this block a variable with one use is defined.
    fn sole_definition(&self, var: Var) -> Option<usize> {
        let (block, at) = self.definitions[var.index()];
        (self.use_counts[var.index()] == 1 && block == self.block_index).then_some(at)
    }

    /// The next instruction that is not a note.
    fn following(&self, at: usize) -> Option<(usize, &Op)> {
        let later = self.block.insts.iter().enumerate().skip(at + 1);
        later
            .map(|(at, inst)| (at, &inst.op))
            .find(|(at, op)| !self.is_dropped[*at] && !matches!(op, Op::Note { .. }))
    }

    fn fold_sums(&mut self, at: usize) {
        let mut folded = None;
        self.block.insts[at].op.visit_addresses(|address| folded = Some(*address));
        let Some(mut address) = folded else { return };
        while let [Some(term), None] = address.terms
            && let Some(sum_at) = self.sole_definition(term)
            && let Op::Alu { op, left: Src::Var(left), right, sets_flags: false, .. } =
                self.block.insts[sum_at].op
        {
            // Two registers pay only where the sum would have needed a copy of one of them.
            let outlives = |var: Var| self.sole_definition(var).is_none();
            match (op, right, right.constant(), address.displacement.constant()) {
                (AluOp::Add, _, Some(more), _) => address = address.plus(more),
                (AluOp::Sub, _, Some(less), _) => address = address.plus(-less),
                (AluOp::Add, Src::Imm(label), _, Some(more)) if !address.in_frame => {
                    address.displacement = label + more
                }
                (AluOp::Add, Src::Var(right), ..)
                    if !address.in_frame && left != right && outlives(left) && outlives(right) =>
                {
                    address.terms[1] = Some(right);
                }
                _ => break,
            }
            address.terms[0] = Some(left);
            self.is_dropped[sum_at] = true;
        }
        self.block.insts[at].op.rewrite_addresses(|old| *old = address);
    }

    fn fold_mask(&mut self, at: usize) {
        let Op::Compare { left: Src::Var(masked), right: Src::ZERO, size } = self.block.insts[at].op else {
            return;
        };
        let cond = match (self.following(at), &self.block.end) {
            (Some((_, Op::FailIf { cond, .. } | Op::SetIf { cond, .. })), _)
            | (None, End::Branch { cond, .. }) => *cond,
            _ => return,
        };
        if matches!(cond, Cond::E | Cond::Ne)
            && let Some(mask_at) = self.sole_definition(masked)
            && let Op::Alu { op: AluOp::And, left: left @ Src::Var(_), right, sets_flags: false, .. } =
                self.block.insts[mask_at].op
        {
            self.is_dropped[mask_at] = true;
            self.block.insts[at].op = Op::Test { size, left, right };
        }
    }

    /// An argument that is a variable plus a constant is worked out in its own register, after the
    /// variable has been saved.
    fn fold_arguments(&mut self, at: usize) {
        let Op::Fixed(call) = &self.block.insts[at].op else { return };
        let inputs = if self.block.insts[at].op.callee().is_some() { call.inputs.to_vec() } else { return };
        let clobbered = call.clobbers.registers();
        for (number, (place, argument)) in inputs.into_iter().enumerate() {
            if let Operand::Reg16(register) = place
                && clobbered.contains(register)
                && register != Reg16::BP
                && let Some(sum_at) = argument.var().and_then(|var| self.sole_definition(var))
                && let Op::Alu {
                    op: op @ (AluOp::Add | AluOp::Sub),
                    left: left @ Src::Var(var),
                    right: Src::Imm(by),
                    sets_flags: false,
                    ..
                } = self.block.insts[sum_at].op
                && self.use_counts[var.index()] > 1
                && let Op::Fixed(call) = &mut self.block.insts[at].op
                && let Action::Code(code) = &mut call.action
            {
                code.insert(0, Instruction::Alu(op, place, by.into()).into());
                call.inputs[number].1 = left;
                self.is_dropped[sum_at] = true;
            }
        }
    }

    fn open_load(&self, src: Src) -> Option<OpenLoad> {
        self.loads.iter().copied().find(|load| Src::Var(load.var) == src)
    }

    fn fold_update(&mut self, at: usize) {
        let Op::Alu { op, to, left, right, sets_flags } = self.block.insts[at].op else { return };
        let (check_at, overflow) = match self.following(at) {
            Some((check_at, Op::FailIf { cond: Cond::O, fault })) => (check_at, Some(*fault)),
            _ => (at, None),
        };
        let Some((store_at, &Op::Store { size, to: place, from })) = self.following(check_at) else { return };
        let is_plain = sets_flags == overflow.is_some() && !self.block.insts[at].op.reads_flags();
        // Another process could see the change before it is undone.
        let can_undo = size == Size::Word && place.segment == Segment::Own && !place.is_shared;
        if from != Src::Var(to)
            || self.use_counts[to.index()] != 1
            || !is_plain
            || overflow.is_some() && !can_undo
        {
            return;
        }
        let orders = [Some((left, right)), is_commutative(op).then_some((right, left))];
        for (old, by) in orders.into_iter().flatten() {
            if let Some(load) = self.open_load(old).filter(|load| load.address == place && load.size == size)
            {
                self.block.insts[at].op = Op::Update { op, size, place, by, overflow };
                for dropped in [load.at, check_at, store_at] {
                    self.is_dropped[dropped] = dropped != at;
                }
                return;
            }
        }
    }

    fn fold_load(&mut self, at: usize) {
        let op = &self.block.insts[at].op;
        let mut has_address = false;
        op.visit_addresses(|_| has_address = true);
        let accepts = |load: &OpenLoad| match op {
            // Adding up an address would change the carry.
            Op::Alu { .. } if op.reads_flags() && load.address.components() > 1 => false,
            Op::Alu { .. } | Op::Move { .. } | Op::LoadEs(_) => load.size == Size::Word && !has_address,
            Op::Compare { size, .. } => load.size == *size && !has_address,
            Op::Test { size, right, .. } => {
                !has_address && (load.size == *size || matches!(right.constant(), Some(0..=0xFF)))
            }
            Op::Fixed(fixed) => {
                let is_plain = load.address.terms == [None, None] && load.address.segment == Segment::Own;
                is_plain
                    && load.size == Size::Word
                    && !matches!(
                        fixed.action,
                        Action::Multiply {
                            kind: Product::Of(_, Size::Byte) | Product::LikelySmall { .. },
                            ..
                        }
                    )
            }
            _ => false,
        };
        let mut chosen: Vec<OpenLoad> = Vec::new();
        op.visit_sources(|src| chosen.extend(self.open_load(*src).filter(accepts)));
        // Only one operand can be in memory. The later one leaves the first to be computed on.
        let takes_several = matches!(op, Op::Fixed(_));
        for load in chosen.into_iter().rev().take(if takes_several { usize::MAX } else { 1 }) {
            self.is_dropped[load.at] = true;
            let op = &mut self.block.insts[at].op;
            op.rewrite_sources(|src| {
                if *src == Src::Var(load.var) {
                    *src = Src::Mem(load.address);
                }
            });
            if let Op::Test { size, .. } = op {
                *size = load.size;
            }
        }
    }

    fn track_loads(&mut self, at: usize) {
        let op = &self.block.insts[at].op;
        // Folding a load delays it, and accesses to shared memory must keep their order.
        let mut is_shared = false;
        op.visit_addresses(|address| is_shared |= address.is_shared);
        if is_shared {
            self.loads.retain(|load| !load.address.is_shared);
        }
        let (var, size, address) = match *op {
            Op::Move { to, from: Src::Mem(address) } => (to, Size::Word, address),
            Op::LoadByte { to, from, .. } => (to, Size::Byte, from),
            Op::Store { to: place, .. } | Op::Update { place, .. } => {
                return self.loads.retain(|load| !may_overlap(&load.address, &place));
            }
            Op::Fixed(ref fixed) if fixed.has_effect() => return self.loads.clear(),
            Op::WriteSp(_) => return self.loads.clear(),
            _ if matches!(op, Op::LoadEs(_)) || op.clobbers().overlaps(Resources::ES) => {
                return self.loads.retain(|load| load.address.segment != Segment::Extra);
            }
            _ => return,
        };
        if self.use_counts[var.index()] == 1 {
            if self.loads.len() == MOST_OPEN_LOADS {
                self.loads.remove(0);
            }
            self.loads.push(OpenLoad { at, var, size, address });
        }
    }
}
