//! Where variables are kept, and how parameters are passed.
//!
//! The variables of a program are globals. Those of a routine are slots, unless an inner routine
//! uses them: then they lie in its frame.

use rc3502_ir::{Address, Condition, Fault, Global, Operand, Owner, ProgramId, Slot, TrackedCell, Type};
use rc3502_lower::{Place, Test};

use super::Lowering;
use crate::syntax::ast::ParameterKind;
use crate::tree::{Formal, Role, RoutineId, Signature, VariableId};
use crate::types::{Traits, TypeId};

/// The segment of a far argument that is `?`. It is the ROM, so an unchecked store does no harm.
pub const ABSENT_SEGMENT: u16 = rc3502_board::memory::ROM_SEGMENT;

/// One of the pieces of storage that a variable consists of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    Object,
    Offset,
    Segment,
    /// The region lock of a shared variable; 0 if no other process can know the variable.
    Lock,
    /// No storage: it tells the debugger when a name that a statement introduces is bound.
    Binding,
}

pub type Home = (VariableId, Part);

/// How an object is reached from its variable's storage.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    Direct,
    Near,
    Far,
}

impl Lowering<'_> {
    pub(super) fn reach(&self, id: VariableId) -> Reach {
        let variable = self.variable(id);
        let ty = variable.ty;
        match variable.role {
            Role::Parameter(ParameterKind::Var) if self.types.is_handle(ty) => Reach::Direct,
            Role::Parameter(ParameterKind::Value) | Role::Result if self.types.is_scalar(ty) => Reach::Direct,
            Role::Parameter(ParameterKind::Value) | Role::Result => Reach::Near,
            Role::Parameter(_) if self.types.has(ty, Traits::PRIVATE) => Reach::Near,
            Role::Parameter(_) | Role::Alias(_) => Reach::Far,
            _ if self.types.size(ty).is_none() => Reach::Near,
            _ => Reach::Direct,
        }
    }

    /// What is passed for a formal, in order.
    pub(super) fn homes_of(&self, formal: &Formal) -> Vec<Home> {
        let parts: &[Part] = match self.reach(formal.variable) {
            Reach::Direct => &[Part::Object],
            Reach::Near => &[Part::Offset],
            Reach::Far if formal.kind == ParameterKind::Shared => &[Part::Offset, Part::Segment, Part::Lock],
            Reach::Far => &[Part::Offset, Part::Segment],
        };
        let hidden = formal.hidden.iter().map(|&hidden| (hidden, Part::Object));
        hidden.chain(parts.iter().map(|&part| (formal.variable, part))).collect()
    }

    /// What a routine is passed, in order, apart from the static link that may come first.
    pub(super) fn parameters(&self, signature: &Signature) -> Vec<Home> {
        let mut homes: Vec<Home> =
            signature.formals.iter().flat_map(|formal| self.homes_of(formal)).collect();
        if let Some(result) = &signature.result {
            homes.extend(result.hidden.iter().map(|&hidden| (hidden, Part::Object)));
            homes.extend((!self.types.is_scalar(result.ty)).then_some((result.variable, Part::Offset)));
        }
        homes
    }

    /// The type of what a home holds.
    pub(super) fn home_type(&self, (variable, part): Home) -> TypeId {
        if part == Part::Object { self.variable(variable).ty } else { TypeId::INTEGER }
    }

    fn tracked(&mut self, home: Home) -> TrackedCell {
        let size = self.types.size(self.home_type(home)).unwrap_or(0) as u16;
        self.debug.tracked(home, size)
    }

    fn is_program(&self, routine: RoutineId) -> bool {
        self.routines[routine.index()].is_program()
    }

    pub(super) fn home(&mut self, home: Home) -> Address {
        if let Some(&address) = self.current.homes.get(&home) {
            return address;
        }
        match (self.variable(home.0).owner, self.current.program) {
            (Some(owner), Some(program)) if self.is_program(owner) => {
                self.await_declaration(program, home);
                self.global(program, home)
            }
            (Some(owner), _) if owner != self.current.activation.routine => {
                let cell = self.tracked(home);
                self.frames.capture(&mut self.code, self.current.activation, owner, home, cell)
            }
            _ => {
                let cell = self.tracked(home);
                let address =
                    Address::slot(self.code.function.add_slot(Slot { size: cell.size, cells: vec![cell] }));
                self.current.homes.insert(home, address);
                address
            }
        }
    }

    fn global(&mut self, program: ProgramId, home: Home) -> Address {
        if let Some(&global) = self.globals.get(&(program, home)) {
            return Address::global(global);
        }
        let name = self.variable(home.0).name.map_or("bound", |name| self.names.text(name));
        let name = match home.1 {
            Part::Object => name.to_owned(),
            part => format!("{name}.{part:?}").to_lowercase(),
        };
        let cell = self.tracked(home);
        let global = self.code.module.add_global(Global {
            cells: vec![cell],
            ..Global::new(name, Owner::Program(program), cell.size)
        });
        self.globals.insert((program, home), global);
        Address::global(global)
    }

    pub(super) fn read_home(&mut self, home: Home) -> Operand {
        let address = self.home(home);
        self.load(Place::at(address), self.home_type(home))
    }

    pub(super) fn write_home(&mut self, home: Home, value: Operand) {
        let address = self.home(home);
        self.store(Place::at(address), self.home_type(home), value);
    }

    /// Runs `emit` while the given homes hold the given values. They belong to a family or to a
    /// function that is being called, so they have no storage of their own here.
    pub(super) fn standing_in<T>(
        &mut self,
        values: &[(Home, Operand)],
        emit: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let mut hidden = Vec::new();
        for &(home, value) in values {
            let size = self.types.size(self.home_type(home)).unwrap_or(2);
            let address = Address::slot(self.code.slot(size as u16));
            hidden.push((home, self.current.homes.insert(home, address)));
            self.write_home(home, value);
        }
        let result = emit(self);
        for (home, address) in hidden {
            match address {
                Some(address) => self.current.homes.insert(home, address),
                None => self.current.homes.remove(&home),
            };
        }
        result
    }

    pub(super) fn address_of_variable(&mut self, variable: VariableId) -> Address {
        if let Some(&address) = self.current.aliases.get(&variable) {
            return address;
        }
        match self.reach(variable) {
            Reach::Direct => self.home((variable, Part::Object)),
            Reach::Near => Address::near(self.read_home((variable, Part::Offset))),
            Reach::Far => {
                let offset = self.read_home((variable, Part::Offset));
                Address::far(self.read_home((variable, Part::Segment)), offset)
            }
        }
    }

    /// Faults if the argument for a parameter is `?`. The nucleus trusts shielded objects, so for
    /// them the check cannot be switched off.
    pub(super) fn check_presence(&mut self, id: VariableId, is_asked_for: bool) {
        let variable = self.variable(id);
        if !variable.may_be_absent || !is_asked_for && !self.types.has(variable.ty, Traits::PROTECTED) {
            return;
        }
        let (part, absent) = match self.reach(id) {
            Reach::Direct => (Part::Object, Operand::ZERO),
            Reach::Near => (Part::Offset, Operand::ZERO),
            Reach::Far => (Part::Segment, Operand::word(ABSENT_SEGMENT)),
        };
        let word = self.read_home((id, part));
        self.code.require(Test::new(Type::I16, word, Condition::NotEqual, absent), Fault::MissingParameter);
    }
}
