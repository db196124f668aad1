//! How arguments and results pass, and the caller's side of that.

use rc3502_ir::{Callee as Target, Condition, Operand, Service, Type, Width};
use rc3502_lower::Test;

use super::Lowering;
use super::places::Place;
use super::variables::Home;
use crate::exception::Exception;
use crate::modes::{Kind, ModeId, Parameter, Passing, Signature};
use crate::tree::{Callee, Expr, ExprKind, RegionId, RoutineId, RoutineKind};

/// The IR has six words of results, and one is kept for the status.
const RESULT_WORDS: u32 = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Transport {
    /// A scalar's parts. Those of an `OUT` or `INOUT` parameter come back as results.
    Parts,
    /// The offset of a copy that the caller makes, and that the callee uses as its own.
    Near,
    Location,
}

/// The types of a function. A static link follows the parameters, and a status the results.
pub(super) struct Convention {
    pub parameters: Vec<Type>,
    pub results: Vec<Type>,
}

pub(super) fn comes_back(parameter: &Parameter) -> bool {
    matches!(parameter.passing, Passing::Out | Passing::InOut)
}

impl<'a> Lowering<'a> {
    /// The types of a result that is no aggregate value. That goes to room whose offset is the first parameter.
    pub(super) fn result_types(&self, signature: &Signature) -> Vec<Type> {
        match signature.result {
            Some(Parameter { mode, passing: Passing::Loc { referable, .. } }) => {
                vec![Type::I16; self.locator_words(mode, referable)]
            }
            Some(Parameter { mode, .. }) => self.types(mode),
            None => Vec::new(),
        }
    }

    pub(super) fn has_result_room(&self, signature: &Signature) -> bool {
        signature.result.is_some() && self.result_types(signature).is_empty()
    }

    pub(super) fn transports(&self, signature: &Signature) -> Vec<Transport> {
        let words = |types: Vec<Type>| types.iter().map(|ty| ty.bits() / 16).sum::<u32>();
        let mut used = words(self.result_types(signature));
        let transport = |parameter: &Parameter| {
            used += if comes_back(parameter) { words(self.types(parameter.mode)) } else { 0 };
            match parameter.passing {
                Passing::Loc { .. } => Transport::Location,
                _ if !self.is_scalar(parameter.mode) || comes_back(parameter) && used > RESULT_WORDS => {
                    Transport::Near
                }
                _ => Transport::Parts,
            }
        };
        signature.parameters.iter().map(transport).collect()
    }

    pub(super) fn convention(&self, signature: &Signature, has_link: bool, has_status: bool) -> Convention {
        let mut parameters = vec![Type::I16; self.has_result_room(signature).into()];
        let mut results = self.result_types(signature);
        for (parameter, transport) in signature.parameters.iter().zip(self.transports(signature)) {
            parameters.extend(self.argument_types(parameter, transport));
            if transport == Transport::Parts && comes_back(parameter) {
                results.extend(self.types(parameter.mode));
            }
        }
        parameters.extend(has_link.then_some(Type::I16));
        results.extend(has_status.then_some(Type::I16));
        Convention { parameters, results }
    }

    pub(super) fn argument_types(&self, parameter: &Parameter, transport: Transport) -> Vec<Type> {
        match transport {
            Transport::Parts if parameter.passing == Passing::Out => Vec::new(),
            Transport::Parts => self.types(parameter.mode),
            Transport::Near => vec![Type::I16],
            Transport::Location => vec![Type::I16; self.locator_words(parameter.mode, true)],
        }
    }

    pub(super) fn has_status(&self, routine: RoutineId) -> bool {
        self.interruptible[routine.0] || !self.checked.routines[routine.0].signature.exceptions.is_empty()
    }

    pub(super) fn location_argument(&mut self, argument: &'a Expr, mode: ModeId) -> Vec<Operand> {
        let place =
            if argument.location.is_some() { self.place(argument) } else { self.copy_of(argument, mode) };
        self.locator(place, mode, true)
    }

    /// The scalar in a place, as a value of another mode.
    fn load_as(&mut self, place: Place, mode: ModeId) -> Vec<Operand> {
        let parts = self.load(place);
        self.parts_as(&parts, place.mode, mode)
    }

    pub(super) fn parts_as(&mut self, parts: &[Operand], from: ModeId, mode: ModeId) -> Vec<Operand> {
        let operand = Expr::new(ExprKind::Target, from, crate::tree::Class::Value, rc3502_source::Span::NONE);
        self.converted(parts, &operand, mode, Exception::RANGEFAIL)
    }

    /// Stores what one place holds in another, whose mode is compatible.
    fn pass_on(&mut self, to: Place, from: Place) {
        if self.is_scalar(to.mode) {
            let parts = self.load_as(from, to.mode);
            self.store_parts(to, &parts);
        } else {
            let from = self.aligned(from);
            self.assign(to, from, false);
        }
    }

    pub(super) fn lock_of(&mut self, region: RegionId) -> rc3502_ir::Address {
        self.global(Home::Lock(region), self.region_name(region), rc3502_ir::Owner::Node, 2)
    }

    pub(super) fn region_name(&self, region: RegionId) -> &'a str {
        self.map.text(self.checked.regions[region.0]).split_whitespace().next().unwrap_or("region")
    }

    pub(super) fn enter_region(&mut self, region: RegionId) -> Operand {
        let lock = self.lock_of(region);
        let lock = self.code.load(Width::Word, lock);
        self.code.service(Service::EnterRegion, vec![lock]);
        lock
    }

    /// Gives the parts of a scalar result, the words of a location, or the offset of an aggregate.
    pub(super) fn call(&mut self, call: &'a Expr) -> Vec<Operand> {
        let ExprKind::Call(callee, written) = &call.kind else { return Vec::new() };
        let (signature, value): (&Signature, _) = match callee {
            Callee::Named(routine, _) => (&self.checked.routines[routine.0].signature, Operand::ZERO),
            Callee::Value(value) if let Kind::Procedure(signature) = &self.modes[value.mode].kind => {
                (signature, self.scalar(value))
            }
            Callee::Value(_) => return Vec::new(),
        };
        let room = self.has_result_room(signature).then(|| self.temporary(call.mode, None));
        let room = room.map(|room| self.code.offset_of(room.address));
        // For each parameter that comes back: its location, and its copy if it has one.
        let (mut arguments, mut returning) = (Vec::from_iter(room), Vec::new());
        for ((parameter, transport), argument) in
            signature.parameters.iter().zip(self.transports(signature)).zip(written)
        {
            let location = comes_back(parameter).then(|| self.place(argument));
            let copy = (transport == Transport::Near).then(|| self.temporary(parameter.mode, None));
            match (location, copy, parameter.passing) {
                (_, _, Passing::Loc { .. }) => {
                    arguments.extend(self.location_argument(argument, parameter.mode))
                }
                (None, None, _) => arguments.extend(self.parts(argument)),
                (None, Some(copy), _) => self.store(copy, argument),
                (Some(location), None, Passing::InOut) => {
                    arguments.extend(self.load_as(location, parameter.mode))
                }
                (Some(location), Some(copy), Passing::InOut) => self.pass_on(copy, location),
                (Some(_), copy, _) => copy.into_iter().for_each(|copy| self.initialise(copy, false)),
            }
            arguments.extend(copy.map(|copy| self.code.offset_of(copy.address)));
            returning.extend(location.map(|location| (location, copy, parameter.mode)));
        }
        let mut results = self.invoke(callee, signature, value, arguments).into_iter();
        let result: Vec<Operand> =
            room.into_iter().chain(results.by_ref().take(self.result_types(signature).len())).collect();
        for (location, copy, mode) in returning {
            if let Some(copy) = copy {
                self.pass_on(location, copy);
            } else {
                let parts: Vec<Operand> = results.by_ref().take(self.shape(mode).len()).collect();
                let parts = self.parts_as(&parts, mode, location.mode);
                self.store_parts(location, &parts);
            }
        }
        result
    }

    /// Makes the call itself, and passes on its exceptions.
    fn invoke(
        &mut self,
        callee: &Callee,
        signature: &Signature,
        value: Operand,
        mut arguments: Vec<Operand>,
    ) -> Vec<Operand> {
        if self.is_caught(Exception::SPACEFAIL) && !self.is_library {
            let fits = self.code.has_stack_to_call();
            self.require(Test::is_set(fits), Exception::SPACEFAIL);
        }
        let is_interruptible = if let Callee::Named(routine, _) = callee {
            self.interruptible[routine.0]
        } else {
            self.values_are_interruptible
        };
        let has_status = is_interruptible || !signature.exceptions.is_empty();
        let Convention { parameters, results } = self.convention(signature, false, has_status);
        let mut results = match *callee {
            Callee::Named(routine, _)
                if self.is_library && self.checked.routines[routine.0].kind == RoutineKind::External =>
            {
                self.external(routine, &arguments, &results)
            }
            Callee::Named(routine, region) => {
                if let Some(owner) = self.frames.linked_to(routine) {
                    arguments.push(self.frames.address(&mut self.code, self.body.activation, owner));
                }
                let lock = region.map(|region| self.enter_region(region));
                let results =
                    self.code.call(Target::Function(self.functions[routine.0]), arguments, &results).to_vec();
                lock.into_iter().for_each(|lock| _ = self.code.service(Service::LeaveRegion, vec![lock]));
                results
            }
            Callee::Value(_) => {
                if self.is_caught(Exception::EMPTY) {
                    self.require(Test::word(value, Condition::NotEqual, 0), Exception::EMPTY);
                }
                let fault = self.fault_code(Exception::EMPTY);
                self.code.call_value(value, arguments, &parameters, &results, fault).to_vec()
            }
        };
        if let Some(status) = results.pop_if(|_| has_status) {
            let possible: Vec<Exception> = signature
                .exceptions
                .iter()
                .copied()
                .chain(is_interruptible.then_some(Exception::TIME_INTERRUPT))
                .collect();
            let dispatcher = self.dispatcher(&possible);
            self.test_status(status, dispatcher);
        }
        results
    }

    /// The library's call of a service, whose double words are two words, or of another library's routine.
    fn external(&mut self, routine: RoutineId, arguments: &[Operand], results: &[Type]) -> Vec<Operand> {
        let (name, signature) = (
            self.map.text(self.checked.routines[routine.0].name),
            &self.checked.routines[routine.0].signature,
        );
        // A `LOC` parameter is near, so its segment is left out.
        let passed =
            signature.parameters.iter().zip(self.transports(signature)).flat_map(|(parameter, transport)| {
                self.argument_types(parameter, transport)
                    .into_iter()
                    .enumerate()
                    .map(move |(part, ty)| (transport != Transport::Location || part != 0).then_some(ty))
            });
        let (arguments, parameters): (Vec<Operand>, Vec<Type>) =
            arguments.iter().zip(passed).filter_map(|(&argument, ty)| Some((argument, ty?))).unzip();
        let parameters = &parameters[..];
        let Some(service) = name.strip_prefix("service_").and_then(Service::from_name) else {
            let function = self.code.module.import_function(name, parameters, results);
            return self.code.call(Target::Function(function), arguments, results).to_vec();
        };
        let mut words = Vec::new();
        for (argument, &ty) in arguments.into_iter().zip(parameters) {
            words.push(self.code.resize(argument, ty, Type::I16));
            if ty == Type::I32 {
                let high = self.code.shift_right(ty, argument, 16);
                words.push(self.code.resize(high, ty, Type::I16));
            }
        }
        let mut words = self.service(service, &words).into_iter();
        let mut next = || words.next().expect("the specification has the service's results");
        results
            .iter()
            .map(|&ty| if ty == Type::I32 { self.code.join_words(next(), next()) } else { next() })
            .collect()
    }
}
