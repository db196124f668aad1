//! The room that a new process needs for variables whose size follows from its parameters.
//!
//! The parent works it out from the parameter block, and `create` adds it to the default size. It
//! is an estimate that cannot fault: wrong parameters fault later, in the child. Variables whose
//! size depends on anything else must do with the room that the default size has to spare.

use rc3502_ir::{Address, BinaryOp, Callee, Condition, FunctionId, Op, Operand, Type, Width};
use rc3502_lower::{Emit, Place, Test};

use super::Lowering;
use super::blocks::declared;
use super::variables::{Part, Reach};
use crate::syntax::ast::BinaryOperator;
use crate::tree::{Block, Expr, ExprKind, RoutineId, StatementKind, VariableId};
use crate::types::{MAX_SIZE, Term};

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
        let layout = self.block_layout(&self.routines[id.index()].signature);
        self.free_standing("variable_words", 1, |lowering, parameters| {
            for (home, offset) in layout.offsets {
                if home.1 == Part::Object {
                    let width = lowering.block_width(home);
                    let value = lowering.code.load(width, Address::near(parameters[0]).plus(offset));
                    lowering.foresee(home.0, value);
                }
            }
            let (mut bytes, mut is_exact) = (Operand::ZERO, true);
            for declaration in &block.declarations {
                let (more, variables) =
                    lowering.foresee_declaration(&declaration.kind).unwrap_or((Operand::ZERO, 0));
                bytes = lowering.code.binary(BinaryOp::Add, Type::I32, bytes, more);
                if is_exact {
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

    /// Gives a variable of the child a stand-in, which is how it comes to count as foreseen.
    fn foresee(&mut self, variable: VariableId, value: Operand) {
        let ty = self.variable(variable).ty;
        let address = Address::slot(self.code.slot(self.types.size(ty).unwrap_or(2) as u16));
        self.current.homes.insert((variable, Part::Object), address);
        self.store(Place::at(address), ty, value);
    }

    fn is_foreseen(&self, variable: VariableId) -> bool {
        self.current.homes.contains_key(&(variable, Part::Object))
    }

    fn foreseen_term(&mut self, term: Term) -> Option<Operand> {
        let is_foreseen =
            self.types.terms.variables(vec![term]).into_iter().all(|variable| self.is_foreseen(variable));
        is_foreseen.then(|| self.term(term, Type::I32))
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
    fn foresee_declaration(&mut self, declaration: &StatementKind) -> Option<(Operand, u32)> {
        let (variables, value) = match declaration {
            StatementKind::Define(variable, value) => (std::slice::from_ref(variable), Some(value)),
            StatementKind::Declare { variables, initial } => (&variables[..], initial.as_ref()),
            _ => return None,
        };
        let ty = self.variable(*variables.first()?).ty;
        if let Some(value) =
            value.filter(|_| self.types.ordinal(ty).is_some()).and_then(|value| self.estimate(value))
        {
            let value = self.code.resize(value, Type::I32, self.value_type(ty));
            variables.iter().for_each(|&variable| self.foresee(variable, value));
        }
        if self.types.size(ty).is_some() {
            return None;
        }
        let size = self.types.terms.round_up_to_even(self.types[ty].size);
        let all = self.types.terms.multiply(size, variables.len() as i64);
        Some((self.foreseen_term(all)?, variables.len() as u32))
    }

    /// An ordinal value in 32 bits, without checks.
    fn estimate(&mut self, expr: &Expr) -> Option<Operand> {
        self.types.ordinal(expr.ty)?;
        match &expr.kind {
            ExprKind::Scalar(value) => Some((*value as i32).into()),
            ExprKind::Term(term) => self.foreseen_term(*term),
            ExprKind::Variable { variable, .. } if self.is_foreseen(*variable) => {
                let value = self.read_home((*variable, Part::Object));
                Some(self.code.resize(value, self.value_type(expr.ty), Type::I32))
            }
            ExprKind::Convert { value, .. } | ExprKind::Reinterpret(value) => self.estimate(value),
            ExprKind::Binary(operator, left, right) => {
                let op = match operator {
                    BinaryOperator::Add => BinaryOp::Add,
                    BinaryOperator::Subtract => BinaryOp::Sub,
                    BinaryOperator::Multiply => BinaryOp::Mul,
                    BinaryOperator::Div if right.constant().is_some_and(|divisor| divisor > 0) => {
                        BinaryOp::Div
                    }
                    _ => return None,
                };
                let (left, right) = (self.estimate(left)?, self.estimate(right)?);
                Some(self.code.binary(op, Type::I32, left, right))
            }
            _ => None,
        }
    }
}
