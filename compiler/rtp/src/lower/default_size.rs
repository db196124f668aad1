//! The room that a new process needs for variables whose size follows from its parameters.
//!
//! The parent works it out from the parameter block, and `create` adds it to the default size. Variables
//! whose size depends on anything else must do with the room that the default size has to spare.

use rc3502_ir::{Address, BinaryOp, Callee, Condition, FunctionId, Op, Operand, Type, Width};
use rc3502_lower::{Emit, Test};
use rustc_hash::FxHashMap;

use super::Lowering;
use super::blocks::declared;
use super::foresight::Foresight;
use super::processes::IN_BLOCK;
use super::variables::{Part, Reach};
use crate::syntax::ast::ParameterKind;
use crate::tree::{Block, RoutineId, Signature, StatementKind};
use crate::types::MAX_SIZE;

impl Lowering<'_> {
    /// Adds the function that takes a program's number and a parameter block, and gives words.
    pub(super) fn add_sizing<'b>(&mut self, blocks: impl Iterator<Item = (RoutineId, &'b Block)>) {
        let mut sizings = Vec::new();
        for (id, block) in blocks {
            let has_dynamic_variables =
                declared(&block.declarations).any(|variable| self.reach(variable) == Reach::Near);
            if self.programs.contains_key(&id) && block.create_words.is_none() && has_dynamic_variables {
                sizings.push((self.programs[&id], self.sizing_of(id, block)));
            }
        }
        self.sizing = (!sizings.is_empty()).then(|| {
            self.free_standing("extra_words", 2, |lowering, arguments| {
                for (program, sizing) in sizings {
                    let number = lowering.code.value(Op::ProgramHandle(program));
                    lowering.when(Test::word(arguments[0], Condition::Equal, number), |lowering| {
                        let words =
                            lowering.code.call(Callee::Function(sizing), vec![arguments[1]], &[Type::I16])[0];
                        lowering.code.ret([words]);
                    });
                }
                Some(Operand::ZERO)
            })
        });
    }

    /// The size for the nucleus, to which a negative one means so many words more than the default.
    pub(super) fn create_size(&mut self, given: Operand, program: Address, parameters: Address) -> Operand {
        let Some(sizing) = self.sizing else { return given };
        let beyond_default = |lowering: &mut Self| {
            let arguments =
                vec![lowering.code.load(Width::Word, program), lowering.code.offset_of(parameters)];
            let extra = lowering.code.call(Callee::Function(sizing), arguments, &[Type::I16])[0];
            lowering.code.subtract(0, extra)
        };
        self.choose(Test::is_set(given), Type::I16, |_| given, beyond_default)
    }

    fn sizing_of(&mut self, id: RoutineId, block: &Block) -> FunctionId {
        let signature = &*self.routines[id.index()].signature;
        self.free_standing("variable_words", 1, |lowering, parameters| {
            lowering.foresee_parameters(signature, parameters[0]);
            let mut foresight = Foresight::default();
            let (mut bytes, mut is_exact) = (Operand::ZERO, true);
            for declaration in &block.declarations {
                let (more, variables) = lowering
                    .foresee_declaration(&declaration.kind, &mut foresight)
                    .unwrap_or((Operand::ZERO, 0));
                bytes = lowering.code.binary(BinaryOp::Add, Type::I32, bytes, more);
                if is_exact && !foresight.is_doubtful {
                    let program = lowering.programs[&id];
                    lowering.code.module.programs[program.index()].creation.counted_allocations += variables;
                }
                is_exact &= lowering.leaves_foreseen_alone(&declaration.kind);
            }
            let fits = Test::new(Type::I32, bytes, Condition::Below, MAX_SIZE as i32);
            let bytes = lowering.choose(fits, Type::I32, |_| bytes, |_| (MAX_SIZE as i32).into());
            let words = lowering.code.shift_right(Type::I32, bytes, 1);
            Some(lowering.code.resize(words, Type::I32, Type::I16))
        })
    }

    /// Makes the parameters known, from the block at `block`.
    fn foresee_parameters(&mut self, signature: &Signature, block: Operand) {
        let mut words = FxHashMap::default();
        for (home, offset) in self.block_layout(signature).offsets {
            let (width, at) = (self.block_width(home), Address::near(block).plus(offset));
            let value = self.code.load(width, at);
            if home.1 == Part::Object {
                self.foresee(home.0, value);
            }
            words.insert(home, (value, at));
        }
        for formal in &signature.formals {
            let Some(&(offset, at)) = words.get(&(formal.variable, Part::Offset)) else { continue };
            let in_block = self.code.add(block, offset);
            let address = match (formal.kind, words.get(&(formal.variable, Part::Segment))) {
                (ParameterKind::Value, _) if self.size_in_place(formal).is_some() => at,
                (ParameterKind::Value, _) => Address::near(in_block),
                (ParameterKind::Inspect, Some(&(segment, _))) => {
                    let (is_copy, own) =
                        (Test::word(segment, Condition::Equal, IN_BLOCK), self.code.value(Op::OwnSegment));
                    let [segment, offset] = [(own, segment), (in_block, offset)]
                        .map(|(copy, object)| self.choose(is_copy, Type::I16, |_| copy, |_| object));
                    Address::far(segment, offset)
                }
                _ => continue,
            };
            self.current.aliases.insert(formal.variable, address);
        }
    }

    /// Whether a declaration is sure to call nothing, which could change the variables that later sizes depend on.
    fn leaves_foreseen_alone(&self, declaration: &StatementKind) -> bool {
        match declaration {
            // Only a bound can call a routine, not an initial value.
            StatementKind::Validate(_) | StatementKind::Declare { .. } => true,
            StatementKind::Define(variable, _) => self.is_foreseen(*variable),
            _ => false,
        }
    }

    /// Gives the bytes that a declaration takes from the stack and for how many variables, if it takes any
    /// that can be foreseen.
    fn foresee_declaration(
        &mut self,
        declaration: &StatementKind,
        foresight: &mut Foresight,
    ) -> Option<(Operand, u32)> {
        let (variables, value) = match declaration {
            StatementKind::Define(variable, value) => (std::slice::from_ref(variable), Some(value)),
            StatementKind::Declare { variables, initial } => (&variables[..], initial.as_ref()),
            _ => return None,
        };
        let ty = self.variable(*variables.first()?).ty;
        if let Some(value) = value.and_then(|value| self.estimate(value, foresight)) {
            variables.iter().for_each(|&variable| self.foresee_estimate(variable, value));
        }
        if self.types.size(ty).is_some() {
            return None;
        }
        let size = self.types.terms.round_up_to_even(self.types[ty].size);
        let all = self.types.terms.multiply(size, variables.len() as i64);
        Some((self.foreseen_term(all)?, variables.len() as u32))
    }
}
