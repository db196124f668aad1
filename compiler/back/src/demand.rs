//! Finds how much of each variable is needed (demanded bits): nothing, its low byte or all of it.
//!
//! What nothing needs is dropped, such as the high word of a double that is only truncated. A byte
//! whose high half nothing looks at is not extended.

use rc3502_assembler::{AluOp, ShiftOp};

use crate::lists::Lists;
use crate::mir::{Action, End, Function, Op, Product, Size, Src, Var};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Demand {
    Nothing,
    LowByte,
    Word,
}

impl From<Size> for Demand {
    fn from(size: Size) -> Demand {
        if size == Size::Byte { Demand::LowByte } else { Demand::Word }
    }
}

/// What a variable's value comes from.
#[derive(Clone, Copy)]
enum Definition {
    /// By its number in the whole function.
    Inst(u32),
    Transfer(Var),
}

struct Analysis<'a> {
    ops: Vec<&'a Op>,
    /// For each instruction, the last one before it that sets the flags.
    flag_sources: Vec<u32>,
    definitions: Lists<Definition>,
    demands: Vec<Demand>,
    is_needed: Vec<bool>,
    pending: Vec<Var>,
}

pub fn trim(function: &mut Function) {
    let (demands, is_needed) = analyse(function);
    let demand = |var: Var| demands[var.index()];
    let is_partial = partial_words(function, &demands);
    let is_word = |src: &Src| src.var().is_none_or(|var| !is_partial[var.index()]);
    let mut is_needed = is_needed.into_iter();
    for block in &mut function.blocks {
        block.insts.retain_mut(|inst| {
            let keeps_low_byte = keeps_low_byte(&inst.op);
            match &mut inst.op {
                Op::LoadByte { to, extend, .. } => *extend &= demand(*to) == Demand::Word,
                &mut Op::Alu { to, left, .. } if demand(to) == Demand::LowByte && keeps_low_byte => {
                    inst.op = Op::Move { to, from: left };
                }
                Op::Compare { size, left, right } if is_word(left) && is_word(right) => *size = Size::Word,
                Op::Fixed(fixed) => fixed.outputs.retain(|(_, var)| demand(*var) != Demand::Nothing),
                Op::Shuffle(transfers) => transfers.retain(|transfer| demand(transfer.to) != Demand::Nothing),
                Op::Enter(parameters) => parameters.iter_mut().for_each(|parameter| {
                    parameter.take_if(|var| demand(*var) == Demand::Nothing);
                }),
                Op::Note { value, .. } => *value = value.filter(is_word),
                _ => {}
            }
            is_needed.next() == Some(true)
        });
    }
}

fn keeps_low_byte(op: &Op) -> bool {
    matches!(op, Op::Alu { op: AluOp::And, right, sets_flags: false, .. } if right.constant().is_some_and(|mask| mask & 0xFF == 0xFF))
}

/// The variables whose high byte will be wrong.
fn partial_words(function: &Function, demands: &[Demand]) -> Vec<bool> {
    let (mut users, mut pending) = (Vec::new(), Vec::new());
    let is_narrow = |var: Var| demands[var.index()] == Demand::LowByte;
    for op in function.insts().map(|inst| &inst.op) {
        match op {
            Op::Shuffle(transfers) => users
                .extend(transfers.iter().filter_map(|transfer| Some((transfer.from.var()?.0, transfer.to)))),
            Op::Fixed(_) => {}
            _ => op.visit_defs(|to| match op {
                _ if !is_narrow(to) => {}
                _ if matches!(op, Op::LoadByte { .. }) || keeps_low_byte(op) => pending.push(to),
                _ => op.visit_sources(|src| users.extend(src.var().map(|from| (from.0, to)))),
            }),
        }
    }
    let users = Lists::new(function.var_count, &users);
    let mut is_partial = vec![false; function.var_count];
    while let Some(var) = pending.pop() {
        if !std::mem::replace(&mut is_partial[var.index()], true) {
            pending.extend(users.get(var.index()));
        }
    }
    is_partial
}

fn analyse(function: &Function) -> (Vec<Demand>, Vec<bool>) {
    let ops: Vec<&Op> = function.insts().map(|inst| &inst.op).collect();
    let mut definitions = Vec::new();
    let mut flag_sources = Vec::with_capacity(ops.len());
    let mut roots = Vec::new();
    let mut last_flags = 0;
    for block in &function.blocks {
        for inst in &block.insts {
            let index = flag_sources.len() as u32;
            flag_sources.push(last_flags);
            if inst.op.sets_flags() {
                last_flags = index;
            }
            match &inst.op {
                Op::Shuffle(transfers) => definitions.extend(transfers.iter().filter_map(|transfer| {
                    Some((transfer.to.0, Definition::Transfer(transfer.from.var()?)))
                })),
                op => op.visit_defs(|var| definitions.push((var.0, Definition::Inst(index)))),
            }
            if must_stay(&inst.op) {
                roots.push(index);
            }
        }
        if matches!(block.end, End::Branch { .. }) {
            roots.push(last_flags);
        }
    }
    let mut analysis = Analysis {
        is_needed: vec![false; ops.len()],
        ops,
        flag_sources,
        definitions: Lists::new(function.var_count, &definitions),
        demands: vec![Demand::Nothing; function.var_count],
        pending: Vec::new(),
    };
    roots.into_iter().for_each(|index| analysis.need(index as usize, Demand::Word));
    while let Some(var) = analysis.pending.pop() {
        let demand = analysis.demands[var.index()];
        for place in 0..analysis.definitions.get(var.index()).len() {
            match analysis.definitions.get(var.index())[place] {
                Definition::Inst(index) => analysis.need(index as usize, demand),
                Definition::Transfer(from) => analysis.raise(from, demand),
            }
        }
    }
    (analysis.demands, analysis.is_needed)
}

fn must_stay(op: &Op) -> bool {
    match op {
        Op::Fixed(fixed) => fixed.has_effect(),
        Op::Store { .. }
        | Op::Update { .. }
        | Op::FailIf { .. }
        | Op::LoadEs(_)
        | Op::WriteSp(_)
        | Op::JumpTo(_)
        | Op::Enter(_)
        | Op::Shuffle(_)
        | Op::Note { .. } => true,
        _ => false,
    }
}

impl Analysis<'_> {
    fn raise(&mut self, var: Var, demand: Demand) {
        if self.demands[var.index()] < demand {
            self.demands[var.index()] = demand;
            self.pending.push(var);
        }
    }

    /// Marks an instruction as needed, for so much of its result.
    fn need(&mut self, index: usize, result: Demand) {
        let op = self.ops[index];
        self.is_needed[index] = true;
        let sources = match *op {
            Op::Shuffle(_) => return,
            Op::Store { size, .. } | Op::Compare { size, .. } => size.into(),
            Op::Alu { op: AluOp::And, right, sets_flags: false, .. }
                if matches!(right.constant(), Some(0..=0xFF)) =>
            {
                Demand::LowByte
            }
            Op::Shift { op: ShiftOp::Shl, count: 8.., .. } => Demand::LowByte,
            Op::Move { .. }
            | Op::Alu { sets_flags: false, .. }
            | Op::Unary { sets_flags: false, .. }
            | Op::Shift { op: ShiftOp::Shl, sets_flags: false, .. } => result,
            Op::Fixed(ref fixed) => match fixed.action {
                Action::Multiply { kind: Product::Of(_, size), .. } => size.into(),
                _ => Demand::Word,
            },
            _ => Demand::Word,
        };
        op.visit_sources(|src| src.var().into_iter().for_each(|var| self.raise(var, sources)));
        op.visit_addresses(|address| {
            address.terms.into_iter().flatten().for_each(|var| self.raise(var, Demand::Word))
        });
        if op.reads_flags() {
            self.need(self.flag_sources[index] as usize, Demand::Word);
        }
    }
}
