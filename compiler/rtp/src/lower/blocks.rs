//! The function of a routine or program: its entry, its declarations and its end (manual 6.2).

use rc3502_ir::{Address, Condition, Fault, Function, Op, Operand, Service, Type, Width};
use rc3502_lower::{Place, Test};

use super::variables::{Part, Reach};
use super::{Current, Lowering};
use crate::syntax::ast::RoutineKind;
use crate::tree::{Block, Expr, Role, RoutineId, Statement, StatementKind, VariableId};
use crate::types::{Kind, Shielded, Traits, TypeId};

/// The variables that a declaration part declares.
pub fn declared(declarations: &[Statement]) -> impl Iterator<Item = VariableId> {
    declarations
        .iter()
        .flat_map(|declaration| match &declaration.kind {
            StatementKind::Declare { variables, .. } => variables.as_slice(),
            _ => &[],
        })
        .copied()
}

impl Lowering<'_> {
    pub(super) fn routine(&mut self, id: RoutineId, block: &Block) {
        let routine = &self.routines[id.index()];
        self.begin_function(id);
        self.payloads.forget_all();
        for (position, declaration) in block.declarations.iter().enumerate() {
            self.statement(declaration);
            self.note_declaration(id, position);
        }
        self.describe_declarations(id, block);
        self.current.exit = self.code.new_block();
        block.statements.iter().for_each(|statement| self.statement(statement));
        self.code.fall_into(self.current.exit);
        self.at(block.end);
        match routine.kind {
            RoutineKind::Program => self.end_program(block),
            _ => self.end_routine(id, block),
        }
        self.code.finish(self.functions[&id]);
    }

    fn begin_function(&mut self, id: RoutineId) {
        let routine = &self.routines[id.index()];
        let (signature, is_program) = (&routine.signature, routine.is_program());
        let homes = if is_program { Vec::new() } else { self.parameters(signature) };
        let leading = usize::from(is_program || self.frames.linked_to(id).is_some());
        let mut types = vec![Type::I16; leading];
        types.extend(homes.iter().map(|&home| self.value_type(self.home_type(home))));
        let result = signature.result.as_ref().filter(|result| self.types.is_scalar(result.ty));
        let mut function = Function::new(
            self.names.text(routine.name),
            &types,
            result.map(|result| self.value_type(result.ty)),
        );
        function.routine = Some(self.debug_routine(id));
        function.origin = self.origin(routine.heading);
        let values = self.code.begin(function);
        self.current = Current::new(id);
        let mut outwards = std::iter::successors(Some(id), |&routine| self.routines[routine.index()].parent);
        self.current.program = outwards.find_map(|routine| self.programs.get(&routine).copied());
        if is_program {
            return self.enter_program(id, values[0]);
        }
        let (activation, captured) =
            self.frames.enter(&mut self.code, id, values[..leading].first().copied());
        self.current.activation = activation;
        self.current.homes.extend(captured);
        homes.into_iter().zip(&values[leading..]).for_each(|(home, &value)| self.write_home(home, value));
        if let Some(result) = &signature.result {
            let address = self.address_of_variable(result.variable);
            self.clear(address, result.ty);
        }
    }

    fn end_routine(&mut self, id: RoutineId, block: &Block) {
        let handles = Traits::REFERENCE.or(Traits::PROCESS);
        for variable in declared(&block.declarations)
            .filter(|&variable| self.types.has(self.variable(variable).ty, handles))
            .collect::<Vec<_>>()
        {
            let address = self.address_of_variable(variable);
            self.components(address, self.variable(variable).ty, handles, &mut |lowering, handle, ty| {
                let fault = if lowering.types.has(ty, Traits::PROCESS) {
                    Fault::ProcessInUse
                } else {
                    Fault::LocalReference
                };
                let handle = lowering.code.load(Width::Word, handle);
                lowering.code.require(Test::word(handle, Condition::Equal, 0), fault);
            });
        }
        let result = self.routines[id.index()]
            .signature
            .result
            .as_ref()
            .filter(|result| self.types.is_scalar(result.ty));
        let value = result.map(|result| self.read_home((result.variable, Part::Object)));
        self.code.ret(value);
    }

    /// Variables of dynamic size lie on the stack, where children may go on using them.
    fn end_program(&mut self, block: &Block) {
        if declared(&block.declarations).any(|variable| self.reach(variable) == Reach::Near) {
            self.code.service(Service::Terminate, Vec::new());
        } else {
            self.code.ret(None);
        }
    }

    pub(super) fn declare(&mut self, variables: &[VariableId], initial: Option<&Expr>) {
        let Some(&first) = variables.first() else { return };
        let ty = self.variable(first).ty;
        let bytes = self.size_of(ty);
        let addresses: Vec<Address> =
            variables.iter().map(|&variable| self.allocate(variable, bytes)).collect();
        match initial {
            Some(value) if self.types.is_scalar(ty) => {
                let value = self.scalar(value);
                addresses.iter().for_each(|&address| self.store(Place::at(address), ty, value));
            }
            Some(value) => {
                self.assign(Place::at(addresses[0]), ty, value);
                addresses[1..]
                    .iter()
                    .for_each(|&address| self.code.copy(Place::at(address), Place::at(addresses[0]), bytes));
            }
            None => addresses.iter().for_each(|&address| self.clear(address, ty)),
        }
        for (&variable, address) in variables.iter().zip(addresses) {
            self.make_objects(address, ty, |lowering, handle| {
                lowering.code.require(Test::is_set(handle), Fault::NoMemory)
            });
            if self.variable(variable).role == Role::Shared {
                self.make_region_lock(variable);
            }
        }
    }

    fn allocate(&mut self, variable: VariableId, bytes: Operand) -> Address {
        if self.reach(variable) == Reach::Direct {
            return self.home((variable, Part::Object));
        }
        let offset = self.code.value(Op::StackAllocate { bytes });
        self.write_home((variable, Part::Offset), offset);
        Address::near(offset)
    }

    /// Zeroes what must not start undefined. Doing so for scalars too costs next to nothing, and
    /// makes a program that reads one too early behave the same with and without optimisation.
    fn clear(&mut self, address: Address, ty: TypeId) {
        if self.types.is_scalar(ty) {
            self.store(Place::at(address), ty, Operand::ZERO);
        } else if self.types.has(ty, Traits::PROTECTED.or(Traits::GAPS).or(Traits::UNUSED)) {
            let bytes = self.size_of(ty);
            self.code.fill(address, 0, bytes);
        }
    }

    /// Makes the mailboxes, pools and ports of an object. `check` deals with a handle that is 0.
    pub(super) fn make_objects(&mut self, address: Address, ty: TypeId, check: impl Fn(&mut Self, Operand)) {
        self.components(address, ty, Traits::MADE, &mut |lowering, address, ty| {
            let service = match lowering.types.shielded(ty) {
                Some(Shielded::Mailbox) => Service::NewMailbox,
                Some(Shielded::Port) => Service::NewPort,
                _ => Service::NewPool,
            };
            let handle = lowering.code.service(service, Vec::new());
            check(lowering, handle);
            lowering.code.store(Width::Word, address, handle);
            if let Kind::FilledPool { count, bytes } = lowering.types[ty].kind {
                let (count, bytes) = (lowering.term(count, Type::I16), lowering.term(bytes, Type::I16));
                let made = lowering.code.service(Service::AllocPool, vec![handle, count, bytes]);
                lowering.code.require(Test::word(made, Condition::Equal, count), Fault::NoMemory);
            }
        });
    }

    /// No other process can get at a routine's variable, so that needs no lock.
    fn make_region_lock(&mut self, variable: VariableId) {
        let mut lock = Operand::ZERO;
        if self.programs.contains_key(&self.current.activation.routine) {
            lock = self.code.service(Service::NewRegion, Vec::new());
            self.code.require(Test::is_set(lock), Fault::NoMemory);
        }
        self.write_home((variable, Part::Lock), lock);
    }
}
