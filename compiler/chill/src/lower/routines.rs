//! The functions of procedures and processes.

use rc3502_abi::Fault;
use rc3502_ir::{Address, Condition, Function, Operand, Program, Service, Type, Width};
use rc3502_lower::{Emit, Test};

use super::calls::{Convention, Transport, comes_back};
use super::places::{Place, word};
use super::variables::{Home, OFFSET};
use super::{Body, Lowering};
use crate::exception::Exception;
use crate::modes::{Parameter, Passing, Signature};
use crate::tree::{Expr, RegionId, Routine, RoutineId, RoutineKind, VariableId};

impl<'a> Lowering<'a> {
    pub(super) fn routine_name(&self, id: RoutineId) -> &'a str {
        let name = self.checked.routines[id.0].name;
        if name.is_none() { "program" } else { self.map.text(name) }
    }

    pub(super) fn declare_programs(&mut self) {
        // The report of a fault follows what the process has written, and calls a lack of stack by its name.
        let last_words = self.helper("last_words", 1, |this, code| {
            this.finish_process();
            let space = word(this.fault_code(Exception::SPACEFAIL).0);
            let code = this.choose(
                Test::word(code[0], Condition::Equal, word(Fault::StackOverflow.code())),
                Type::I16,
                |_| space,
                |_| code[0],
            );
            this.code.service(Service::Fault, vec![code]);
            None
        });
        for (number, _) in self
            .checked
            .routines
            .iter()
            .enumerate()
            .filter(|(_, routine)| routine.kind == RoutineKind::Process)
        {
            let program = Program {
                routine: Some(self.debug_routines[number]),
                exception: Some(last_words),
                ..Program::new(self.routine_name(RoutineId(number)), self.functions[number])
            };
            self.programs.insert(RoutineId(number), self.code.module.add_program(program));
        }
        self.code.module.root = self.programs[&RoutineId::OUTERMOST];
        self.code.module.root_parameters.program = self.routine_name(RoutineId::OUTERMOST).to_owned();
        if self.checked.uses_arguments {
            self.take_arguments();
        }
    }

    /// What every way of ending a process does first.
    pub(super) fn finish_process(&mut self) {
        for (_, name) in
            [(self.checked.uses_console, "finish_console"), (self.checked.uses_files, "finish_files")]
                .into_iter()
                .filter(|&(is_used, _)| is_used)
        {
            self.library(name, "", &[]);
        }
    }

    pub(super) fn routine(&mut self, id: RoutineId) {
        let routine = &self.checked.routines[id.0];
        let (is_process, has_link, has_status) =
            (routine.kind == RoutineKind::Process, self.frames.linked_to(id).is_some(), self.has_status(id));
        let Convention { parameters, results } = if is_process {
            Convention { parameters: vec![Type::I16], results: Vec::new() }
        } else {
            self.convention(&routine.signature, has_link, has_status)
        };
        let name =
            format!("{}{}", if self.is_library { super::library::PREFIX } else { "" }, self.routine_name(id));
        let mut function = Function::new(&name, &parameters, results.iter().copied());
        if !self.is_library {
            (function.routine, function.origin) =
                (Some(self.debug_routines[id.0]), rc3502_lower::origin(self.map, self.heading_of(id)));
        }
        let mut arguments = self.code.begin(function);
        let (activation, homes) = self.frames.enter(&mut self.code, id, arguments.pop_if(|_| has_link));
        let [ending, escape] = self.blocks();
        self.body = Body {
            homes: homes.into_iter().collect(),
            ending: Some(ending),
            escape: has_status.then_some(escape),
            ..Body::new(activation)
        };
        if is_process {
            self.enter_process(id, arguments[0])
        } else {
            self.enter_procedure(id, routine, arguments)
        }
        if routine.kind == RoutineKind::External {
            let fault = self.fault_code(Exception::EMPTY);
            self.code.fault(fault);
        }
        self.block(&routine.body);
        self.at(routine.end);
        self.code.fall_into(ending);
        if is_process {
            self.finish_process();
        }
        let mut values = self.returned(id, routine);
        values.extend(has_status.then_some(Operand::ZERO));
        self.code.ret(values);
        if has_status {
            self.code.switch_to(escape);
            let status = self.code.function.add_parameter(escape, Type::I16).into();
            self.code.ret(vec![Operand::ZERO; results.len() - 1].into_iter().chain([status]));
        }
        self.code.finish(self.functions[id.0]);
        if routine.is_exported {
            self.code.module.export(
                &name,
                rc3502_ir::Item::Function(self.functions[id.0]),
                rc3502_ir::Heading::default(),
            );
        }
    }

    fn receive_parameter(&mut self, variable: VariableId, transport: Transport, words: &[Operand]) {
        match transport {
            Transport::Parts => {
                let place = self.variable(variable);
                self.store_parts(place, words);
            }
            Transport::Near => self.set_word(variable, OFFSET, words[0]),
            Transport::Location => {
                words.iter().enumerate().for_each(|(number, &word)| self.set_word(variable, number, word))
            }
        }
    }

    fn enter_procedure(&mut self, id: RoutineId, routine: &Routine, arguments: Vec<Operand>) {
        let (signature, mut arguments) = (&routine.signature, arguments.into_iter());
        if let Some(result) = signature.result.filter(|_| self.has_result_room(signature)) {
            let room = Address::near(arguments.next().unwrap_or(Operand::ZERO));
            self.body.homes.insert(Home::Result(id), room);
            self.initialise(Place::at(room, result.mode), false);
        }
        for ((parameter, transport), &variable) in
            signature.parameters.iter().zip(self.transports(signature)).zip(&routine.parameters)
        {
            let words: Vec<Operand> =
                arguments.by_ref().take(self.argument_types(parameter, transport).len()).collect();
            self.receive_parameter(variable, transport, &words);
        }
    }

    /// The offset of each parameter in the block that a process is started with, and the block's size.
    pub(super) fn parameter_block(&self, signature: &Signature) -> (Vec<i32>, i32) {
        let mut end = 0;
        let offsets = signature.parameters.iter().map(|&Parameter { mode, passing }| {
            let size = if passing == Passing::In {
                i32::from(self.size(mode))
            } else {
                2 * self.locator_words(mode, true) as i32
            };
            let start = end;
            end = (start + size + 1) & !1;
            start
        });
        (offsets.collect(), end)
    }

    fn enter_process(&mut self, id: RoutineId, block: Operand) {
        let routine = &self.checked.routines[id.0];
        let signature = &routine.signature;
        for (((parameter, transport), &variable), offset) in signature
            .parameters
            .iter()
            .zip(self.transports(signature))
            .zip(&routine.parameters)
            .zip(self.parameter_block(signature).0)
        {
            let address = Address::near(block).plus(offset);
            let words = match transport {
                Transport::Parts => self.load(Place::at(address, parameter.mode)),
                Transport::Near => vec![self.code.offset_of(address)],
                Transport::Location => (0..self.locator_words(parameter.mode, true) as i32)
                    .map(|number| self.code.load(Width::Word, address.plus(2 * number)))
                    .collect(),
            };
            self.receive_parameter(variable, transport, &words);
        }
        if id == RoutineId::OUTERMOST {
            self.start_program(block);
        }
    }

    fn start_program(&mut self, arguments: Operand) {
        if self.inbox_bytes > 0 {
            let inboxes = self.inboxes();
            self.code.fill(inboxes, 0, word(self.inbox_bytes));
        }
        for region in (0..self.checked.regions.len()).map(RegionId) {
            let (lock, home) = (self.code.service(Service::NewRegion, Vec::new()), self.lock_of(region));
            self.require(Test::is_set(lock), Exception::SPACEFAIL);
            self.code.store(Width::Word, home, lock);
        }
        for (_, name) in [
            (self.checked.uses_console, "start_console"),
            (self.checked.uses_files, "start_files"),
            (self.checked.uses_imc, "start_imc"),
        ]
        .into_iter()
        .filter(|&(is_used, _)| is_used)
        {
            self.library(name, "", &[]);
        }
        if self.checked.uses_arguments {
            let words = self.code.far(Address::near(arguments));
            self.library("keep_arguments", "ww", &words);
        }
        self.block(&self.checked.statics);
    }

    /// Where a procedure keeps its result; for a location, the words that tell where that is.
    fn result_home(&mut self, id: RoutineId) -> Address {
        let types = self.result_types(&self.checked.routines[id.0].signature);
        let size = match self.checked.routines[id.0].signature.result {
            Some(Parameter { mode, passing: Passing::In }) => self.size(mode),
            _ => 2 * types.len() as u16,
        };
        self.local(Home::Result(id), size)
    }

    pub(super) fn result(&mut self, value: &'a Expr) {
        let id = self.body.activation.routine;
        let (Some(Parameter { mode, passing }), home) =
            (self.checked.routines[id.0].signature.result, self.result_home(id))
        else {
            return;
        };
        let Passing::Loc { referable, .. } = passing else { return self.store(Place::at(home, mode), value) };
        let place = self.place(value);
        for (number, word) in (0..).zip(self.locator(place, mode, referable)) {
            self.code.store(Width::Word, home.plus(2 * number), word);
        }
    }

    fn returned(&mut self, id: RoutineId, routine: &Routine) -> Vec<Operand> {
        let (signature, mut values) = (&routine.signature, Vec::new());
        if let Some(Parameter { mode, passing }) = signature.result {
            let home = self.result_home(id);
            values = match passing {
                Passing::In => self.load(Place::at(home, mode)),
                _ => (0..self.result_types(signature).len() as i32)
                    .map(|number| self.code.load(Width::Word, home.plus(2 * number)))
                    .collect(),
            };
        }
        for (number, (parameter, transport)) in
            signature.parameters.iter().zip(self.transports(signature)).enumerate()
        {
            if transport == Transport::Parts && comes_back(parameter) {
                let place = routine.parameters.get(number).map(|&variable| self.variable(variable));
                values.extend(
                    place
                        .map(|place| self.load(place))
                        .unwrap_or_else(|| vec![Operand::ZERO; self.shape(parameter.mode).len()]),
                );
            }
        }
        values
    }
}
