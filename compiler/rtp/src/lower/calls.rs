//! Calls of declared routines.
//!
//! The caller copies a structured value argument and passes the copy's address, and it makes the
//! room for a structured result.

use rc3502_ir::{Address, Callee, Fault, Operand, Width};

use super::Lowering;
use super::variables::{ABSENT_SEGMENT, Home, Part, Reach};
use crate::syntax::ast::ParameterKind;
use crate::tree::{Argument, Body, Call, Expr, ExprKind, Formal, Role, RoutineId, Statement, VariableId};
use crate::types::{Node, Traits, TypeId};

/// What a call gives back.
#[derive(Clone, Copy)]
pub enum Returned {
    /// 0 from a procedure.
    Value(Operand),
    Object(Address),
}

impl Returned {
    pub fn value(self) -> Operand {
        let Returned::Value(value) = self else { unreachable!("the result is a scalar") };
        value
    }

    pub fn address(self) -> Address {
        let Returned::Object(address) = self else { unreachable!("the result is structured") };
        address
    }
}

impl Lowering<'_> {
    /// `ty` is the type of the result in the caller's terms.
    pub(super) fn call(&mut self, call: &Call, ty: TypeId) -> Returned {
        let kept = self.current.lent.len();
        let returned = self.pass_and_call(call, ty);
        self.follow_giving_up();
        self.payloads.forget_all();
        self.current.lent.split_off(kept).into_iter().for_each(|lent| self.give_back(lent));
        returned
    }

    fn pass_and_call(&mut self, call: &Call, ty: TypeId) -> Returned {
        let declared = &self.routines[call.routine.index()];
        let callee = match declared.body {
            Body::External(Some(definition)) => definition,
            _ => call.routine,
        };
        let mut passed: Vec<(Home, Operand)> = Vec::new();
        for (formal, argument) in declared.signature.formals.iter().zip(&call.arguments) {
            let computed = self.establish_for_callee(&formal.setup, &formal.hidden, &passed);
            for (&term, value) in argument.hidden.iter().zip(computed) {
                let Some(Node::Variable(variable)) = self.types.terms.node(term) else {
                    unreachable!("a computed bound has a variable")
                };
                self.write_home((variable, Part::Object), value);
            }
            let values = self.argument(formal, argument);
            passed.extend(self.homes_of(formal).into_iter().zip(values));
        }
        let link = self
            .frames
            .linked_to(callee)
            .map(|owner| self.frames.address(&mut self.code, self.current.activation, owner));
        let mut arguments: Vec<Operand> = link.into_iter().collect();
        arguments.extend(passed.iter().map(|&(_, value)| value));
        let function = Callee::Function(self.functions[&callee]);
        let Some(result) = &declared.signature.result else {
            self.check_passed_bounds(call.routine, callee, &arguments);
            self.code.call(function, arguments, &[]);
            return Returned::Value(Operand::ZERO);
        };
        let bounds = self.establish_for_callee(&result.setup, &result.hidden, &passed);
        for (&variable, &value) in call.result_bounds.iter().zip(&bounds) {
            self.write_home((variable, Part::Object), value);
        }
        arguments.extend(bounds);
        self.check_passed_bounds(call.routine, callee, &arguments);
        if self.types.is_scalar(ty) {
            let ty = self.value_type(ty);
            return Returned::Value(self.code.call(function, arguments, &[ty])[0]);
        }
        let address = self.room_for(ty);
        arguments.push(self.code.offset_of(address));
        self.code.call(function, arguments, &[]);
        Returned::Object(address)
    }

    /// The unit that defines a routine may allow a family's parameters fewer values than its caller.
    fn check_passed_bounds(&mut self, declared: RoutineId, defined: RoutineId, arguments: &[Operand]) {
        if declared != defined {
            let homes = self.parameters(&self.routines[defined.index()].signature);
            homes.into_iter().zip(arguments).for_each(|(home, &value)| self.check_hidden(home, value));
        }
    }

    /// Layouts rely on a hidden variable's lying in its hull.
    pub(super) fn check_hidden(&mut self, (variable, _): Home, value: Operand) {
        if self.variable(variable).name.is_none() {
            let (hull, ty) =
                (self.types.terms.hull_of_variable(variable), self.value_type(self.variable(variable).ty));
            self.code.check_range(ty, value, hull.low as i32, hull.high as i32, Fault::Range);
        }
    }

    /// Establishes a type that depends on what has been `passed`, and gives the values of `hidden`.
    fn establish_for_callee(
        &mut self,
        setup: &[Statement],
        hidden: &[VariableId],
        passed: &[(Home, Operand)],
    ) -> Vec<Operand> {
        if setup.is_empty() {
            return Vec::new();
        }
        let undefined = hidden.iter().map(|&hidden| ((hidden, Part::Object), Operand::ZERO));
        self.standing_in(&Vec::from_iter(passed.iter().copied().chain(undefined)), |lowering| {
            setup.iter().for_each(|statement| lowering.statement_kind(statement));
            hidden.iter().map(|&hidden| lowering.read_home((hidden, Part::Object))).collect()
        })
    }

    /// The values for [`Lowering::homes_of`] the formal.
    pub(super) fn argument(&mut self, formal: &Formal, argument: &Argument) -> Vec<Operand> {
        let own = match &argument.value {
            Some(value) if formal.kind != ParameterKind::Value => self.by_address(formal, value),
            Some(value) if self.types.is_scalar(formal.ty) => vec![self.scalar(value)],
            Some(value) => {
                let copy = self.copy_of(value);
                vec![self.code.offset_of(copy)]
            }
            None => {
                let absent =
                    |&(_, part): &Home| Operand::word(if part == Part::Segment { ABSENT_SEGMENT } else { 0 });
                self.homes_of(formal)[formal.hidden.len()..].iter().map(absent).collect()
            }
        };
        [self.hidden_arguments(formal, argument), own].concat()
    }

    /// Comes after the argument itself, whose type may be established as it is evaluated.
    pub(super) fn hidden_arguments(&mut self, formal: &Formal, argument: &Argument) -> Vec<Operand> {
        let pairs = formal.hidden.iter().zip(&argument.hidden);
        pairs.map(|(&hidden, &term)| self.term(term, self.value_type(self.variable(hidden).ty))).collect()
    }

    fn by_address(&mut self, formal: &Formal, object: &Expr) -> Vec<Operand> {
        let reach = self.reach(formal.variable);
        if self.types.has(formal.ty, Traits::REFERENCE) {
            self.payloads.note_passing(object, formal.variable);
        }
        let address = match object.kind {
            ExprKind::Attribute(ref holder, attribute) => self.lend(holder, attribute),
            // To pass a parameter on is not to access it, so `?` can travel.
            ExprKind::Variable { variable, .. }
                if matches!(self.variable(variable).role, Role::Parameter(_))
                    && self.reach(variable) == reach =>
            {
                self.address_of_variable(variable)
            }
            _ => self.address(object),
        };
        match reach {
            Reach::Direct => vec![self.code.load(Width::Word, address)],
            Reach::Near => vec![self.code.offset_of(address)],
            Reach::Far => {
                let [segment, offset] = self.code.far(address);
                let shared = object.variable().filter(|_| formal.kind == ParameterKind::Shared);
                [offset, segment]
                    .into_iter()
                    .chain(shared.map(|variable| self.read_home((variable, Part::Lock))))
                    .collect()
            }
        }
    }
}
