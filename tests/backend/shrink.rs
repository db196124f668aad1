//! Makes a random module that is compiled wrongly as small as it can.

use rc3502_ir::{Address, BinaryOp, Callee, Module, Op, Operand, Terminator};
use rc3502_link::Options;

use crate::{code, compare};

/// Whether a program stays defined without the instruction, with 1 for its result.
fn can_go(op: &Op) -> bool {
    let is_whole = |address: &Address| address.index == Operand::ZERO && address.offset == 0;
    match op {
        Op::Copy { to, .. } | Op::Fill { to, .. } => !is_whole(to),
        Op::Binary { op: BinaryOp::Add, overflow: None, .. }
        | Op::Call { callee: Callee::Service(_), .. } => false,
        Op::AddressOf(_) | Op::OwnSegment | Op::DataSegment(_) | Op::StackAllocate { .. } => false,
        _ => true,
    }
}

/// The IR and the code of the smaller module.
pub fn shrunk(mut module: Module, optimise: bool) -> String {
    let attempt = |module: &mut Module, change: &dyn Fn(&mut Module)| {
        let mut smaller = module.clone();
        change(&mut smaller);
        smaller
            .functions
            .iter_mut()
            .flat_map(|function| &mut function.values)
            .for_each(|value| value.range = value.ty.range());
        let mut ranged = smaller.clone();
        rc3502_opt::run_pass(&mut ranged, "record-ranges");
        if compare(&ranged, optimise).is_err_and(|cause| cause.starts_with("expected")) {
            *module = smaller;
        }
    };
    for function in (0..module.functions.len()).rev() {
        for block in (0..module.functions[function].blocks.len()).rev() {
            attempt(&mut module, &|module| {
                let terminator = &mut module.functions[function].blocks[block].terminator;
                let last = terminator.edges().next_back().cloned();
                if let Some(edge) = last {
                    *terminator = Terminator::Jump(edge);
                }
            });
            for place in (0..module.functions[function].blocks[block].instructions.len()).rev() {
                if can_go(&module.functions[function].blocks[block].instructions[place].op) {
                    attempt(&mut module, &|module| {
                        let function = &mut module.functions[function];
                        let result =
                            function.blocks[block].instructions.remove(place).result().map(Operand::Value);
                        function.rewrite_operands(|operand| {
                            *operand = if Some(*operand) == result { 1.into() } else { *operand }
                        });
                    });
                }
            }
        }
    }
    rc3502_opt::run_pass(&mut module, "record-ranges");
    format!("{module}\n{}", code(&rc3502_link::link(&module, &Options { optimise }).unwrap()))
}
