//! A program's own exception procedure, which may be called before the program's declarations have run (manual 7).
//!
//! The nucleus then has zeroed the program's variables, which is harmless for most. The others are unusable until
//! their declarations have run: the procedure that meets one leaves the fault to the default procedure.

use rc3502_ir::{Address, Callee, Condition, Global, Operand, Owner, ProgramId, Service, Width};
use rc3502_lower::{Code, Emit, Place, Test};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Lowering;
use super::variables::{Home, Part, Reach};
use crate::tree::{Block, RoutineId, StatementKind, VariableId};
use crate::types::Traits;

/// How far a program with an exception procedure has come.
pub struct Elaboration {
    /// A word: 0 at first, 1 once the parameters are received, then 2 and the position of a declaration that has run.
    progress: Address,
    /// The exception procedure and all that it can call.
    handlers: FxHashSet<RoutineId>,
    positions: FxHashMap<VariableId, usize>,
    /// The declarations that handlers ask about.
    awaited: FxHashSet<usize>,
    /// The scalars that they read.
    scalars: Vec<Home>,
}

const RECEIVED: i32 = 1;
/// In place of the progress: the handlers return, so that the default procedure finds the stack as the fault left it.
const GIVEN_UP: i32 = -1;

fn return_at_once(code: &mut Code) {
    let results = vec![Operand::ZERO; code.function.results.len()];
    code.ret(results);
}

fn progress_after(position: usize) -> i32 {
    (position + 2).min(i16::MAX as usize) as i32
}

impl Lowering<'_> {
    pub(super) fn plan_elaboration(&mut self, program: ProgramId, block: &Block) {
        let Some(procedure) = block.exception else { return };
        let (mut handlers, mut pending) = (FxHashSet::default(), vec![procedure]);
        while let Some(routine) = pending.pop() {
            if handlers.insert(routine) {
                pending.extend(&self.routines[routine.index()].callees);
            }
        }
        let mut positions = FxHashMap::default();
        for (position, declaration) in block.declarations.iter().enumerate() {
            match &declaration.kind {
                StatementKind::Declare { variables, .. } => {
                    positions.extend(variables.iter().map(|&variable| (variable, position)))
                }
                StatementKind::Define(variable, _) => drop(positions.insert(*variable, position)),
                _ => {}
            }
        }
        let progress =
            Address::global(self.code.module.add_global(Global::new("progress", Owner::Program(program), 2)));
        let (awaited, scalars) = (FxHashSet::default(), Vec::new());
        self.elaborations.insert(program, Elaboration { progress, handlers, positions, awaited, scalars });
    }

    /// Comes before each use of a home of the program.
    pub(super) fn await_declaration(&mut self, program: ProgramId, home: Home) {
        let (variable, routine) = (self.variable(home.0), self.current.activation.routine);
        let is_unusable = home.1 != Part::Object
            || variable.name.is_none()
            || self.reach(home.0) != Reach::Direct
            || self.types.has(variable.ty, Traits::MADE);
        let is_scalar = self.types.is_scalar(self.home_type(home));
        let Some(elaboration) = self.elaborations.get_mut(&program) else { return };
        let Some(&position) =
            elaboration.positions.get(&home.0).filter(|_| elaboration.handlers.contains(&routine))
        else {
            return;
        };
        if !is_unusable {
            let is_new = is_scalar && !elaboration.scalars.contains(&home);
            return elaboration.scalars.extend(is_new.then_some(home));
        }
        elaboration.awaited.insert(position);
        let progress = elaboration.progress;
        let reached = self.code.load(Width::Word, progress);
        self.code.when(Test::word(reached, Condition::Less, progress_after(position)), |code| {
            code.store(Width::Word, progress, GIVEN_UP);
            return_at_once(code);
        });
    }

    /// Comes after each call.
    pub(super) fn follow_giving_up(&mut self) {
        let elaboration = self.current.program.and_then(|program| self.elaborations.get(&program));
        let is_handler = |known: &&Elaboration| known.handlers.contains(&self.current.activation.routine);
        if let Some(progress) = elaboration.filter(is_handler).map(|known| known.progress) {
            let reached = self.code.load(Width::Word, progress);
            self.code.when(Test::word(reached, Condition::Equal, GIVEN_UP), return_at_once);
        }
    }

    /// The start of a program, which is given its parameter block.
    pub(super) fn enter_program(&mut self, id: RoutineId, parameters: Operand) {
        let (program, signature) = (self.programs[&id], &*self.routines[id.index()].signature);
        let Some(elaboration) = self.elaborations.get_mut(&program) else {
            return self.receive_parameters(signature, parameters);
        };
        let (progress, scalars) = (elaboration.progress, std::mem::take(&mut elaboration.scalars));
        // The optimiser takes a variable to hold only what the program stores in it.
        self.code.store(Width::Word, progress, 0);
        for home in scalars {
            let place = Place::at(self.home(home));
            self.store(place, self.home_type(home), Operand::ZERO);
        }
        self.receive_parameters(signature, parameters);
        self.code.store(Width::Word, progress, RECEIVED);
        let procedure = self.code.module.programs[program.index()].exception.map(Callee::Function);
        let entry = self.free_standing("exception_entry", 2, |lowering, words| {
            lowering.current.program = Some(program);
            let reached = lowering.code.load(Width::Word, progress);
            lowering.when(Test::word(reached, Condition::Less, RECEIVED), |lowering| {
                lowering.receive_parameters(signature, words[1]);
            });
            lowering.code.call(procedure?, vec![words[0]], &[]);
            let reached = lowering.code.load(Width::Word, progress);
            lowering.code.when(Test::word(reached, Condition::Equal, GIVEN_UP), |code| {
                code.service(Service::Fault, vec![words[0]]);
            });
            None
        });
        self.code.module.programs[program.index()].exception = Some(entry);
    }

    /// Comes after the declaration of a block that has `position` others before it.
    pub(super) fn note_declaration(&mut self, id: RoutineId, position: usize) {
        let elaboration = self.programs.get(&id).and_then(|program| self.elaborations.get(program));
        if let Some(progress) =
            elaboration.filter(|known| known.awaited.contains(&position)).map(|known| known.progress)
        {
            self.code.store(Width::Word, progress, progress_after(position));
        }
    }
}
