//! Calls, parameters and results.

use rc3502_abi::process;
use rc3502_assembler::{Operand as Place, Sreg, word};
use rc3502_ir as ir;
use rc3502_ir::{Callee, Operand};
use smallvec::SmallVec;

use super::Selector;
use crate::code::{Call, CallTarget, Code};
use crate::convention::{RESULT_REGISTERS, words_in};
use crate::mir::{Action, End, Fixed, Op, Src, Var};
use crate::registers::Resources;

fn handwritten_place(place: &ir::Place) -> Place {
    match *place {
        ir::Place::Register(register) => register.into(),
        ir::Place::Scratch(offset) => word(process::GLOBALS + offset).into(),
    }
}

fn resources(places: impl Iterator<Item = Place>) -> Resources {
    places.fold(Resources::NONE, |all, place| all | Resources::in_operand(place))
}

impl Selector<'_> {
    pub(super) fn receive_parameters(&mut self) {
        let words = self.source.parameters().iter().flat_map(|&parameter| {
            let words = self.values[parameter.index()].expect("parameters are made first").words;
            words.into_iter().take(words_in(self.source.type_of(parameter))).map(Src::var)
        });
        let op = match self.around.fixed_parameters {
            None => Op::Enter(words.collect()),
            Some(places) => {
                let outputs = places.iter().zip(words).filter_map(|(place, var)| place.zip(var)).collect();
                let action = Action::Code(Vec::new());
                Op::Fixed(Box::new(Fixed {
                    inputs: SmallVec::new(),
                    action,
                    outputs,
                    clobbers: Resources::NONE,
                }))
            }
        };
        self.push(op);
    }

    pub(super) fn return_with(&mut self, values: &[Operand]) {
        let words =
            values.iter().zip(&self.source.results).flat_map(|(&value, &ty)| self.words_of(value, ty));
        let inputs: Vec<_> = RESULT_REGISTERS.into_iter().zip(words).collect();
        if !inputs.is_empty() {
            self.in_registers(&inputs, Vec::new(), []);
        }
        self.end(End::Return(Resources::of(&RESULT_REGISTERS[..inputs.len()])));
    }

    pub(super) fn call(&mut self, callee: Callee, arguments: &[Operand], results: &[ir::Value]) {
        let mut inputs: SmallVec<[(Place, Src); 2]> = SmallVec::new();
        let (target, result_places, clobbers): (_, Vec<Place>, _) = match callee {
            Callee::Function(id) => {
                let (function, convention) =
                    (self.around.module.function(id), &self.around.conventions[id.index()]);
                let words =
                    function.parameters().iter().zip(arguments).flat_map(|(&parameter, &argument)| {
                        self.words_of(argument, function.type_of(parameter))
                    });
                inputs.extend(
                    convention
                        .parameters
                        .iter()
                        .zip(words)
                        .filter_map(|(place, word)| Some(((*place)?, word))),
                );
                (CallTarget::Function(id), RESULT_REGISTERS.map(Place::from).to_vec(), convention.clobbers)
            }
            Callee::Handwritten(routine) => {
                let words = routine
                    .parameters
                    .iter()
                    .zip(arguments)
                    .flat_map(|(&ty, &argument)| self.words_of(argument, ty));
                inputs.extend(routine.inputs.iter().map(handwritten_place).zip(words));
                let outputs: Vec<Place> = routine.outputs.iter().map(handwritten_place).collect();
                let clobbers = resources(routine.clobbers.iter().copied().map(Place::from));
                (CallTarget::Handwritten(routine), outputs, clobbers)
            }
            Callee::Value { .. } => unreachable!("`join` replaces calls through values"),
            Callee::Service(service) => {
                let signature = service.signature();
                let places = signature.parameters.iter().map(|parameter| Place::from(parameter.register));
                inputs.extend(
                    places.zip(arguments).map(|(place, &argument)| (place, self.movable(argument).low())),
                );
                let clobbers = resources(signature.clobbers.iter().copied().map(Place::from));
                (
                    CallTarget::Service(service),
                    signature.results.iter().copied().map(Place::from).collect(),
                    clobbers,
                )
            }
        };
        let reads = resources(inputs.iter().map(|(place, _)| *place));
        if let Some(index) = inputs.iter().position(|(place, _)| *place == Sreg::ES.into()) {
            let (_, segment) = inputs.remove(index);
            self.push(Op::LoadEs(segment));
        }

        let mut outputs: SmallVec<[(Place, Var); 2]> = SmallVec::new();
        let mut result_places = result_places.into_iter();
        for &result in results {
            let mut words = [Src::ZERO; 2];
            for (word, place) in
                words[..words_in(self.source.type_of(result))].iter_mut().zip(&mut result_places)
            {
                let var = self.var();
                outputs.push((place, var));
                *word = Src::Var(var);
            }
            self.set_result(Some(result), words);
        }
        let clobbers = clobbers | resources(outputs.iter().map(|(place, _)| *place)) | Resources::FLAGS;
        let action = Action::Code(vec![Code::Call(Call { target, reads, clobbers })]);
        self.push(Op::Fixed(Box::new(Fixed { inputs, action, outputs, clobbers })));
    }
}
