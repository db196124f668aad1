//! Small improvements to machine code that need to look beyond one instruction.

mod backward;
mod constants;
mod forward;
mod liveness;
mod speculate;

use self::liveness::Liveness;
use super::Function;
use crate::frame::FrameLayout;

/// Without `optimise`, no instruction leaves its line.
pub fn improve(function: &mut Function, frame: &FrameLayout, optimise: bool) {
    function.blocks.iter_mut().for_each(|block| forward::reuse_values(block, frame));
    if optimise {
        forward::reuse_comparisons(function);
    }
    let mut liveness = Liveness::new(function, frame);
    if optimise {
        speculate::hoist_moves(function, &mut liveness);
        constants::keep_in_registers(function, &mut liveness, frame);
    }
    backward::use_liveness(function, &liveness);
}
