//! The entry and exit of routines, and jumps from one to another.
//!
//! A `GOTO` out of a routine notes its label and the frame of the label's routine, and returns. Each caller that
//! finds the note either has that frame, or closes its files and returns in its turn.

use rc3502_ir::{Address, BlockId, Condition, Function, Global, Heading, Item, Op, Operand, Type, Width};
use rc3502_lower::Test;

use super::lifetimes::Visit;
use super::places::{Home, Part};
use super::{Current, Lowering};
use crate::tree::{Body, LabelId, RoutineId, RoutineKind, Storage, VariableId};
use crate::types::Shape;

const JUMP_LABEL: i32 = 0;
const JUMP_FRAME: i32 = 2;

impl Lowering<'_> {
    pub(super) fn function(&mut self, id: RoutineId) {
        let routine = self.routine(id);
        let Body::Block(block) = &routine.body else { return };
        let is_entry = self.tree.program == Some(id) && !self.used.contains(&id);
        let has_link = self.frames.linked_to(id).is_some();
        let Shape { mut parameters, results } = self.types.shape(&routine.signature);
        parameters.extend((has_link || is_entry).then_some(Type::I16));
        let mut function = Function::new(self.function_name(id), &parameters, results);
        function.routine = self.debug_routines.get(&id).copied();
        if function.routine.is_some() {
            function.origin = rc3502_lower::origin(self.map, block.heading);
        }
        let mut arguments = self.code.begin(function);
        let link = has_link.then(|| arguments.pop()).flatten();
        let (activation, homes) = self.frames.enter(&mut self.code, id, link);
        self.current = Current {
            homes: homes.into_iter().collect(),
            exit: self.code.new_block(),
            ..Current::new(activation)
        };
        self.describe_variables(id);

        if is_entry {
            self.start(arguments[0]);
        }
        self.take_arguments(id, &arguments);
        let is_own = |&variable: &VariableId| {
            let variable = self.variable(variable);
            let has_room = matches!(variable.storage, Storage::Local | Storage::Static);
            has_room && routine.kind == RoutineKind::Routine && variable.scope.is_none()
        };
        let own: Vec<VariableId> = routine.variables.iter().copied().filter(is_own).collect();
        for &variable in &own {
            if self.variable(variable).storage == Storage::Local {
                self.visit_variable(variable, Visit::Mark);
            }
            self.visit_variable(variable, Visit::Prepare);
        }
        self.statements(&block.statements);

        self.at(block.end);
        self.code.fall_into(self.current.exit);
        own.iter().for_each(|&variable| self.visit_variable(variable, Visit::Close));
        if is_entry {
            self.call_finish();
        }
        let result =
            routine.result.filter(|&result| self.variable(result).storage == Storage::Local).map(|result| {
                let address = self.home(result, Part::Object);
                self.load(address, self.variable(result).ty)
            });
        self.code.ret(result.unwrap_or_default());
        self.dispatch(id);
        self.code.finish(self.functions[&id]);
        if self.is_library && routine.is_public {
            self.code.module.export(
                self.names.text(routine.name),
                Item::Function(self.functions[&id]),
                Heading::default(),
            );
        }
    }

    /// The names in a library must differ.
    fn function_name(&self, id: RoutineId) -> String {
        let routine = self.routine(id);
        let name = self.names.text(routine.name);
        match routine.parent {
            Some(parent) if self.is_library && !routine.is_public => {
                format!("{}_{name}", self.function_name(parent))
            }
            _ => name.to_owned(),
        }
    }

    fn take_arguments(&mut self, id: RoutineId, mut arguments: &[Operand]) {
        let routine = self.routine(id);
        let result = routine.result.filter(|&result| self.variable(result).storage != Storage::Local);
        for &id in result.iter().chain(&routine.parameters) {
            let variable = self.variable(id);
            let count = match variable.storage {
                Storage::Local => self.types.pieces(variable.ty).len().max(1),
                _ => self.reference_parts(id).count(),
            };
            let own;
            (own, arguments) = arguments.split_at(count);
            if variable.storage != Storage::Local {
                self.bind(id, own.iter().copied());
                continue;
            }
            let to = self.home(id, Part::Object);
            match self.types.is_held(variable.ty) {
                true => self.store(to, variable.ty, own),
                false => self.code.effect(Op::Copy {
                    to,
                    from: Address::near(own[0]),
                    bytes: Operand::word(self.types[variable.ty].size as u16),
                }),
            }
        }
    }

    pub(super) fn label(&mut self, label: LabelId) -> BlockId {
        *self.current.labels.entry(label).or_insert_with(|| self.code.new_block())
    }

    fn jump_note(&mut self) -> Address {
        let owner = self.owner();
        let global = Global { initial: Some(Vec::new()), ..Global::new("jump_under_way", owner, 4) };
        let global = *self.jump_under_way.get_or_insert_with(|| self.code.module.add_global(global));
        self.code.module.address_of(global)
    }

    /// An address that tells this activation of the present routine, or of one around it, from all others. A
    /// compiland has only one.
    pub(super) fn frame_of(&mut self, routine: RoutineId) -> Option<Operand> {
        let home = Home::Anchor(routine);
        let address = match self.routine(routine).kind {
            RoutineKind::Routine if routine == self.current.activation.routine => {
                *self.current.homes.get(&home)?
            }
            RoutineKind::Routine => {
                let cell = self.debug.tracked(home, 2);
                self.frames.capture(&mut self.code, self.current.activation, routine, home, cell)
            }
            _ => return None,
        };
        Some(self.code.offset_of(address))
    }

    pub(super) fn goto(&mut self, label: LabelId) {
        let owner = self.tree.labels[label.index()].owner;
        if owner == self.current.activation.routine {
            let target = self.label(label);
            return self.code.jump(target);
        }
        let (note, number) = (self.jump_note(), self.label_numbers[&label]);
        self.code.store(Width::Word, note.plus(JUMP_LABEL), number);
        if let Some(frame) = self.frame_of(owner) {
            self.code.store(Width::Word, note.plus(JUMP_FRAME), frame);
        }
        self.code.jump(self.current.exit);
    }

    /// After a call of a routine that may have been left by a `GOTO`.
    pub(super) fn heed_jump(&mut self) {
        let (note, dispatch) =
            (self.jump_note(), *self.current.dispatch.get_or_insert_with(|| self.code.new_block()));
        let label = self.code.load(Width::Word, note.plus(JUMP_LABEL));
        self.code.unless_goto(Test::is_set(label).negated(), dispatch);
    }

    fn dispatch(&mut self, id: RoutineId) {
        let Some(dispatch) = self.current.dispatch else { return };
        self.code.switch_to(dispatch);
        let (note, exit) = (self.jump_note(), self.current.exit);
        let labels = self.distant_labels.get(&id).cloned().unwrap_or_default();
        if let Some(frame) = (!labels.is_empty()).then(|| self.frame_of(id)).flatten() {
            let wanted = self.code.load(Width::Word, note.plus(JUMP_FRAME));
            self.code.unless_goto(Test::word(wanted, Condition::Equal, frame), exit);
        }
        let wanted = self.code.load(Width::Word, note.plus(JUMP_LABEL));
        for label in labels {
            let next = self.code.new_block();
            let number = self.label_numbers[&label];
            self.code.unless_goto(Test::word(wanted, Condition::Equal, number), next);
            self.code.store(Width::Word, note.plus(JUMP_LABEL), 0);
            self.goto(label);
            self.code.switch_to(next);
        }
        self.code.jump(exit);
    }
}
