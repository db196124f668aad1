//! Chooses the functions that get every pass.
//!
//! Some passes trade space, or the time to build, for a little speed. In a large image they go to the functions
//! that are likely to run most, so one more line costs at most the coldest function its polish.

use rc3502_ir::graph::{Dominators, FlowGraph, Loops};
use rc3502_ir::{Callee, Module, Op};

use crate::{calls, edit};

/// The instructions of all favoured functions together.
const BUDGET: usize = 20_000;
/// An image of so many instructions nearly fills a node. The budget shrinks to nothing on the way there.
const FULL_NODE: usize = 120_000;
/// How often a loop or a recursion is taken to repeat.
const TURNS: f64 = 8.0;
/// Deeper loops are seldom all busy, and so the estimates stay finite.
const DEEPEST: u32 = 6;

/// For each function, whether it is favoured. The library's are finished, and count for nothing.
pub fn favoured(module: &Module) -> Vec<bool> {
    let sizes: Vec<usize> = (module.functions.iter())
        .map(|function| if function.is_library { 0 } else { edit::size(&function.blocks) })
        .collect();
    let total: usize = sizes.iter().sum();
    let mut is_favoured = vec![total <= BUDGET; sizes.len()];
    if total > BUDGET {
        let heat = heat(module);
        let mut order: Vec<usize> = (0..sizes.len()).collect();
        order.sort_by(|&a, &b| heat[b].total_cmp(&heat[a]));
        let mut left = BUDGET.min(FULL_NODE.saturating_sub(total) / 2);
        for number in order {
            if let Some(rest) = left.checked_sub(sizes[number]) {
                (is_favoured[number], left) = (true, rest);
            }
        }
    }
    is_favoured
}

/// A guess at how often each function's busiest block runs.
fn heat(module: &Module) -> Vec<f64> {
    let mut calls_of = vec![1.0; module.functions.len()];
    let mut heat = vec![0.0; module.functions.len()];
    for id in calls::callees_first(module).into_iter().rev() {
        let function = module.function(id);
        let graph = FlowGraph::new(function);
        let loops = Loops::new(&graph, &Dominators::new(&graph));
        let recursion = if function.callees().any(|callee| callee == id) { TURNS } else { 1.0 };
        let entered: f64 = calls_of[id.index()] * recursion;
        for &block in &graph.order {
            let turns = TURNS.powi(loops.depth(block).min(DEEPEST) as i32);
            heat[id.index()] = (entered * turns).max(heat[id.index()]);
            for instruction in &function.block(block).instructions {
                if let Op::Call { callee: Callee::Function(callee), .. } = instruction.op {
                    // A call is often conditional, so a caller's own heat counts for less than its loops.
                    calls_of[callee.index()] += entered.sqrt() * turns;
                }
            }
        }
    }
    heat
}
