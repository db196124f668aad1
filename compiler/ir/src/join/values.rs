//! Replaces calls through values by direct ones (defunctionalisation).
//!
//! A function's value is a small number, and a call through it goes to a function that switches on the number. The
//! passes and the back end so see every call: they can inline it, and keep static frames and private conventions.

use rustc_hash::FxHashMap;

use crate::{
    BinaryOp, Builder, Callee, FaultCode, Function, FunctionId, Module, Op, Operand, SwitchArm, Terminator,
    Type,
};

/// The types of the parameters and of the results.
type Signature = (Vec<Type>, Vec<Type>);

fn signature_of(function: &Function) -> Signature {
    (function.parameter_types().collect(), function.results.clone())
}

pub fn resolve(module: &mut Module) {
    let mut taken: Vec<FunctionId> = module.functions_as_values().collect();
    // The numbers of one signature lie together, which suits a jump table.
    taken.sort_by_cached_key(|&id| (signature_of(module.function(id)), id));
    taken.dedup();
    let numbers: FxHashMap<FunctionId, i32> = taken.iter().copied().zip(1..).collect();

    let first_switch = module.functions.len();
    let mut switches: Vec<(Signature, FaultCode)> = Vec::new();
    for function in &mut module.functions {
        let values = &function.values;
        for instruction in function.blocks.iter_mut().flat_map(|block| &mut block.instructions) {
            match &mut instruction.op {
                Op::FunctionValue(id) => {
                    let (left, right) = (numbers[id].into(), Operand::ZERO);
                    instruction.op =
                        Op::Binary { op: BinaryOp::Add, ty: Type::I16, left, right, overflow: None };
                }
                Op::Call { callee: callee @ Callee::Value { .. }, arguments } => {
                    let Callee::Value { otherwise } = *callee else { continue };
                    let type_of = |argument: &Operand| {
                        argument.value().map_or(Type::I16, |value| values[value.index()].ty)
                    };
                    let results =
                        instruction.results.iter().map(|result| values[result.index()].ty).collect();
                    let wanted = ((arguments[1..].iter().map(type_of).collect(), results), otherwise);
                    let number = switches.iter().position(|known| *known == wanted).unwrap_or_else(|| {
                        switches.push(wanted);
                        switches.len() - 1
                    });
                    *callee = Callee::Function(FunctionId::at(first_switch + number));
                }
                _ => {}
            }
        }
    }
    for (signature, otherwise) in switches {
        let targets = taken.iter().filter(|&&id| signature_of(module.function(id)) == signature);
        let function = switch(&signature, targets.map(|&id| (numbers[&id], id)), otherwise);
        module.add_function(function);
    }
    // An adapter stands for the routine that it calls.
    let routine = |id| module.function(id).routine;
    let meant = |&id| routine(id).or_else(|| module.function(id).callees().find_map(routine));
    module.function_values = taken.iter().map(meant).collect();
}

fn switch(
    (parameters, results): &Signature,
    targets: impl Iterator<Item = (i32, FunctionId)>,
    otherwise: FaultCode,
) -> Function {
    let parameters = [&[Type::I16], &parameters[..]].concat();
    let mut code = Builder::new(Function::new("call_by_value", &parameters, results.clone()));
    let given: Vec<Operand> = code.function.parameters().iter().map(|&value| value.into()).collect();
    let mut arms = Vec::new();
    for (number, target) in targets {
        let block = code.new_block();
        code.switch_to(block);
        let returned = code.call(Callee::Function(target), given[1..].to_vec(), results);
        code.ret(returned);
        arms.push(SwitchArm { low: number, high: number, edge: block.into() });
    }
    let unknown = code.new_block();
    code.switch_to(unknown);
    code.fault(otherwise);
    code.switch_to(Function::ENTRY);
    code.terminate(Terminator::Switch { ty: Type::I16, value: given[0], arms, otherwise: unknown.into() });
    code.function
}
