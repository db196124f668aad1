//! Moves an argument that is the same in every call into the callee, and drops unused parameters
//! (interprocedural constant propagation and dead-argument elimination).
//!
//! This is what makes far parameters near: their segment is most often always the process's own.

use rc3502_ir::{Address, Callee, Function, FunctionId, Instruction, Module, Op, Operand, Symbol};

use crate::edit::{Definitions, Substitution};
use crate::{calls, dead, promote};

#[derive(Clone, PartialEq)]
enum Argument {
    NoCallSeen,
    Constant(i32),
    /// An operation that gives the same result in any function.
    Computed(Op),
    Varies,
}

pub fn run(module: &mut Module) {
    let order = calls::callees_first(module);
    let arguments = common_arguments(module, &order);
    for &id in &order {
        let function = &mut module.functions[id.index()];
        if !function.is_library && bind(function, &arguments[id.index()]) {
            promote::thoroughly(function, &module.data);
        }
    }
    drop_unused_parameters(module, &order);
}

fn common_arguments(module: &Module, order: &[FunctionId]) -> Vec<Vec<Argument>> {
    let mut known: Vec<Vec<Argument>> = module
        .functions
        .iter()
        .map(|function| vec![Argument::NoCallSeen; function.parameters().len()])
        .collect();
    module.entry_points().into_iter().for_each(|id| known[id.index()].fill(Argument::Varies));
    let mut pending = order.to_vec();
    let mut is_pending = vec![true; module.functions.len()];
    while let Some(id) = pending.pop() {
        is_pending[id.index()] = false;
        let function = module.function(id);
        if function.callees().next().is_none() {
            continue;
        }
        let definitions = Definitions::new(function);
        for instruction in function.instructions() {
            let Op::Call { callee: Callee::Function(callee), arguments } = &instruction.op else { continue };
            for (position, &operand) in arguments.iter().enumerate() {
                let passed_on =
                    function.parameters().iter().position(|&parameter| operand == parameter.into());
                let argument = passed_on
                    .map_or_else(|| describe(operand, &definitions), |own| known[id.index()][own].clone());
                let place = &mut known[callee.index()][position];
                if argument != Argument::NoCallSeen && argument != *place && *place != Argument::Varies {
                    *place = if *place == Argument::NoCallSeen { argument } else { Argument::Varies };
                    if !std::mem::replace(&mut is_pending[callee.index()], true) {
                        pending.push(*callee);
                    }
                }
            }
        }
    }
    known
}

fn describe(operand: Operand, definitions: &Definitions) -> Argument {
    match (operand, definitions.of(operand)) {
        (Operand::Constant(constant), _) => Argument::Constant(constant),
        (
            _,
            Some(
                op @ (Op::OwnSegment
                | Op::DataSegment(_)
                | Op::NodeSegment(_)
                | Op::AddressOf(Address {
                    symbol: Some(Symbol::Global(_) | Symbol::Node(_) | Symbol::Data(_)),
                    index: Operand::ZERO,
                    ..
                })),
            ),
        ) => Argument::Computed(op.clone()),
        _ => Argument::Varies,
    }
}

/// Makes a function use its known arguments in place of its parameters.
fn bind(function: &mut Function, arguments: &[Argument]) -> bool {
    let mut bound = Substitution::default();
    for (parameter, argument) in function.parameters().to_vec().into_iter().zip(arguments) {
        match argument {
            Argument::Constant(constant) => bound.insert(parameter, Operand::Constant(*constant)),
            Argument::Computed(op) => {
                let value = function.add_value(function.type_of(parameter));
                function.blocks[0]
                    .instructions
                    .insert(0, Instruction::new(op.clone(), Some(value), function.origin));
                bound.insert(parameter, value.into());
            }
            Argument::NoCallSeen | Argument::Varies => {}
        }
    }
    bound.apply(function);
    !bound.is_empty()
}

fn drop_unused_parameters(module: &mut Module, order: &[FunctionId]) {
    let mut kept: Vec<Vec<bool>> =
        module.functions.iter().map(|function| vec![true; function.parameters().len()]).collect();
    let mut is_entry = vec![false; module.functions.len()];
    module.entry_points().into_iter().for_each(|id| is_entry[id.index()] = true);
    for &id in order.iter().filter(|id| !is_entry[id.index()]) {
        let function = &module.functions[id.index()];
        if function.is_library {
            continue;
        }
        let mut uses = function.use_counts();
        // Handing a parameter to a place that is dropped, or back to itself, is no use.
        for instruction in function.instructions() {
            let Op::Call { callee: Callee::Function(callee), arguments } = &instruction.op else { continue };
            for (position, value) in arguments
                .iter()
                .enumerate()
                .filter_map(|(position, argument)| Some((position, argument.value()?)))
            {
                if !kept[callee.index()][position]
                    || *callee == id && function.parameters()[position] == value
                {
                    uses[value.index()] -= 1;
                }
            }
        }
        kept[id.index()] =
            function.parameters().iter().map(|parameter| uses[parameter.index()] > 0).collect();
    }
    for (function, own) in module.functions.iter_mut().zip(&kept) {
        let mut changed = own.contains(&false);
        for instruction in function.blocks.iter_mut().flat_map(|block| &mut block.instructions) {
            if let Op::Call { callee: Callee::Function(callee), arguments } = &mut instruction.op {
                changed |= kept[callee.index()].contains(&false);
                retain_marked(arguments, &kept[callee.index()]);
            }
        }
        retain_marked(&mut function.blocks[0].parameters, own);
        if changed {
            dead::run(function);
        }
    }
}

fn retain_marked<T>(items: &mut Vec<T>, marks: &[bool]) {
    let mut marks = marks.iter();
    items.retain(|_| marks.next() == Some(&true));
}
