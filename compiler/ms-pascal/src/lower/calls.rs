//! Calls, and routines as values.

use rc3502_ir::{Address, Callee as Target, Conversion, Function, FunctionId, Operand, Service, Type};
use smallvec::smallvec;

use super::faults::NO_ROUTINE;
use super::{Lowering, Value};
use crate::tree::{Body, Callee, Expr, RoutineId};
use crate::types::{Mode, Shape, Signature, TypeId};

impl Lowering<'_> {
    /// A routine that is written in the assembler.
    pub(super) fn call_runtime(
        &mut self,
        name: &str,
        arguments: Vec<Operand>,
        parameters: &[Type],
        results: &[Type],
    ) -> Value {
        let function = self.code.module.import_function(name, parameters, results);
        self.code.call(Target::Function(function), arguments, results)
    }

    /// A routine that the prelude declares.
    pub(super) fn call_support(&mut self, name: &str, arguments: Vec<Operand>) -> Value {
        self.call_routine(self.tree.support[name], arguments)
    }

    /// The arguments lack only the static link.
    pub(super) fn call_routine(&mut self, id: RoutineId, mut arguments: Vec<Operand>) -> Value {
        let id = self.partner(id);
        let (function, shape) = (self.function_of(id), self.types.shape(&self.routine(id).signature));
        arguments.extend(self.link_for(id));
        self.code.call(Target::Function(function), arguments, &shape.results)
    }

    fn function_of(&mut self, id: RoutineId) -> FunctionId {
        let routine = self.routine(id);
        let (Body::Library(name) | Body::Foreign(name)) = &routine.body else {
            return self.functions[&id];
        };
        let Shape { parameters, results } = self.types.shape(&routine.signature);
        self.code.module.import_function(name, &parameters, &results)
    }

    fn link_for(&mut self, id: RoutineId) -> Option<Operand> {
        let owner = self.frames.linked_to(id)?;
        Some(self.frames.address(&mut self.code, self.current.activation, owner))
    }

    /// `result` is where one that stays in memory goes.
    pub(super) fn call(&mut self, callee: Callee, arguments: &[Expr], result: Option<Address>) -> Value {
        let signature = match callee {
            Callee::Routine(id) => &self.routine(id).signature,
            Callee::Parameter(id) => {
                self.types.signature(self.variable(id).ty).expect("only routines are called")
            }
        };
        let mut words = Vec::new();
        for (argument, parameter) in arguments.iter().zip(&signature.parameters) {
            match parameter.mode {
                Mode::Value if self.types.is_held(parameter.ty) => words.extend(self.value(argument)),
                mode => words.extend(self.reference(argument, mode.is_far())),
            }
        }
        if let Callee::Routine(id) = callee
            && let Body::Foreign(name) = &self.routine(id).body
        {
            return self.call_foreign(name, signature, words, result);
        }
        words.splice(0..0, result.map(|address| self.code.offset_of(address)));
        let (value, may_escape) = match callee {
            Callee::Routine(id) => (self.call_routine(id, words), self.escaping.contains(&self.partner(id))),
            Callee::Parameter(id) => {
                let (address, mut shape) = (self.variable_place(id).address, self.types.shape(signature));
                let routine = self.load(address, self.variable(id).ty);
                words.push(routine[0]);
                shape.parameters.push(Type::I16);
                (
                    self.code.call_value(routine[1], words, &shape.parameters, &shape.results, NO_ROUTINE),
                    self.parameters_escape,
                )
            }
        };
        if may_escape {
            self.heed_jump();
        }
        value
    }

    fn call_foreign(
        &mut self,
        name: &str,
        signature: &Signature,
        words: Vec<Operand>,
        result: Option<Address>,
    ) -> Value {
        let parameters: Vec<Type> =
            signature.parameters.iter().flat_map(|parameter| self.types.argument_types(parameter)).collect();
        let fields: Vec<(u16, TypeId)> = match signature.result.and_then(|ty| self.types.record(ty)) {
            Some(record) => record.fields.iter().map(|field| (field.offset, field.ty)).collect(),
            None => signature.result.into_iter().map(|ty| (0, ty)).collect(),
        };
        let results: Vec<Type> = fields.iter().flat_map(|field| self.types.piece_types(field.1)).collect();
        let value = match name.strip_prefix("service_").and_then(Service::from_name) {
            Some(service) => self.call_service(service, words, &parameters, &results),
            None => self.call_runtime(name, words, &parameters, &results),
        };
        let mut rest = &value[..];
        for (address, (offset, ty)) in result.into_iter().cycle().zip(fields) {
            self.store(address.plus(offset.into()), ty, rest);
            rest = &rest[self.types.pieces(ty).len()..];
        }
        value
    }

    /// A service takes and gives words only, the low one first.
    fn call_service(
        &mut self,
        service: Service,
        arguments: Vec<Operand>,
        parameters: &[Type],
        results: &[Type],
    ) -> Value {
        let mut words = Vec::new();
        for (argument, ty) in arguments.into_iter().zip(parameters) {
            match ty {
                Type::I16 => words.push(argument),
                Type::I32 => words
                    .extend([self.code.convert(Conversion::Truncate, argument), self.high_word(argument)]),
            }
        }
        let types = vec![Type::I16; service.signature().results.len()];
        let mut words = self.code.call(Target::Service(service), words, &types).into_iter();
        let mut word = || words.next().unwrap_or(Operand::ZERO);
        results
            .iter()
            .map(|ty| if *ty == Type::I16 { word() } else { self.code.join_words(word(), word()) })
            .collect()
    }

    /// The static link, and the code.
    pub(super) fn routine_value(&mut self, id: RoutineId, ty: TypeId) -> Value {
        let id = self.partner(id);
        let link = self.link_for(id);
        let function = match self.passed.get(&id) {
            _ if link.is_some() => self.functions[&id],
            Some(&function) => function,
            None => {
                let function = self.code.declare();
                self.passed.insert(id, function);
                function
            }
        };
        let link = link.filter(|_| self.types.signature(ty).is_some());
        smallvec![link.unwrap_or(Operand::ZERO), self.code.function_value(function)]
    }

    /// Makes the functions that take a static link for routines which have no use for one.
    pub(super) fn finish_passed(&mut self) {
        let mut passed: Vec<(RoutineId, FunctionId)> = self.passed.drain().collect();
        passed.sort();
        for (id, function) in passed {
            let Shape { mut parameters, results } = self.types.shape(&self.routine(id).signature);
            parameters.push(Type::I16);
            let name = format!("{}.passed", self.names.text(self.routine(id).name));
            let mut arguments = self.code.begin(Function::new(name, &parameters, results));
            arguments.pop();
            let value = self.call_routine(id, arguments);
            self.code.ret(value);
            self.code.finish(function);
        }
    }
}
