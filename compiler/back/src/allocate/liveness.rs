//! Where each variable is live.

use super::residents::Residents;
use crate::allocation::{Point, Span, read_point, write_point};
use crate::lists::Lists;
use crate::mir::{Function, Var};

pub struct Liveness {
    /// For each variable, in ascending order.
    spans: Lists<Span>,
    live_in: Lists<Var>,
}

impl Liveness {
    /// Residents are left out, but for the one span of each.
    pub fn new(function: &Function, residents: &Residents) -> Liveness {
        let (live_in, live_out) = live_at_block_ends(function, residents);
        Liveness { spans: spans(function, &live_out, residents), live_in }
    }

    pub fn spans(&self, var: Var) -> &[Span] {
        self.spans.get(var.index())
    }

    pub fn live_in(&self, block: usize) -> &[Var] {
        self.live_in.get(block)
    }

    pub fn is_live(&self, var: Var, point: Point) -> bool {
        let spans = self.spans(var);
        spans.get(spans.partition_point(|span| span.end <= point)).is_some_and(|span| span.start <= point)
    }
}

/// Follows each variable backwards from its uses, so the work is proportional to the answer.
fn live_at_block_ends(function: &Function, residents: &Residents) -> (Lists<Var>, Lists<Var>) {
    const NONE: u32 = u32::MAX;
    let (mut exposed, mut defined) = (Vec::new(), Vec::new());
    let (mut last_read_in, mut last_written_in) =
        (vec![NONE; function.var_count], vec![NONE; function.var_count]);
    for (index, block) in (0..).zip(&function.blocks) {
        for inst in &block.insts {
            inst.op.visit_uses(|var| {
                if last_written_in[var.index()] != index && last_read_in[var.index()] != index {
                    last_read_in[var.index()] = index;
                    exposed.push((var.0, index));
                }
            });
            inst.op.visit_defs(|var| {
                if std::mem::replace(&mut last_written_in[var.index()], index) != index {
                    defined.push((var.0, index));
                }
            });
        }
    }
    let (exposed, defined) =
        (Lists::new(function.var_count, &exposed), Lists::new(function.var_count, &defined));
    let predecessors = function.predecessors();
    let blocks = function.blocks.len();
    // For each block, the last variable that it was found to define, to have live in and live out.
    let (mut defines, mut enters, mut leaves) = (vec![NONE; blocks], vec![NONE; blocks], vec![NONE; blocks]);
    let (mut live_in, mut live_out, mut pending) = (Vec::new(), Vec::new(), Vec::new());
    for var in (0..function.var_count).filter(|&var| residents[var].is_none()).map(Var::at) {
        pending.extend_from_slice(exposed.get(var.index()));
        defined.get(var.index()).iter().for_each(|&block| defines[block as usize] = var.0);
        while let Some(block) = pending.pop() {
            if std::mem::replace(&mut enters[block as usize], var.0) == var.0 {
                continue;
            }
            live_in.push((block, var));
            for &before in &predecessors[block as usize] {
                if std::mem::replace(&mut leaves[before], var.0) != var.0 {
                    live_out.push((before as u32, var));
                    if defines[before] != var.0 {
                        pending.push(before as u32);
                    }
                }
            }
        }
    }
    (Lists::new(blocks, &live_in), Lists::new(blocks, &live_out))
}

fn spans(function: &Function, live_out: &Lists<Var>, residents: &Residents) -> Lists<Span> {
    let mut spans: Vec<(u32, Span)> = Vec::new();
    // For each variable, its earliest span so far.
    let mut earliest: Vec<Option<u32>> = vec![None; function.var_count];
    let mut inst_count: usize = function.blocks.iter().map(|block| block.insts.len()).sum();
    for (index, block) in function.blocks.iter().enumerate().rev() {
        let (start, end) = (read_point(inst_count - block.insts.len()), read_point(inst_count));
        // A read is live from the block's start, until a write is met that cuts it short.
        let mut mark = |var: Var, point: Point, is_write: bool| {
            let known = earliest[var.index()].map(|place| &mut spans[place as usize].1);
            match known {
                Some(span) if is_write && span.start <= point => span.start = point,
                Some(span) if !is_write && span.start <= point + 1 => span.start = start,
                _ => {
                    earliest[var.index()] = Some(spans.len() as u32);
                    spans.push((var.0, Span { start: if is_write { point } else { start }, end: point + 1 }));
                }
            }
        };
        if start < end {
            live_out.get(index).iter().for_each(|&var| mark(var, end - 1, false));
        }
        for inst in block.insts.iter().rev() {
            inst_count -= 1;
            inst.op.visit_defs(|var| mark(var, write_point(inst_count), true));
            inst.op.visit_uses(|var| mark(var, read_point(inst_count), false));
        }
    }
    spans.retain(|(var, _)| residents[*var as usize].is_none());
    spans.reverse();
    spans.extend((0..).zip(residents).filter_map(|(var, span)| Some((var, (*span)?))));
    Lists::new(function.var_count, &spans)
}
