//! What happens before the body of a program and after it, and what the library asks of the program.

use rc3502_image::{ParameterKind, RootParameter, RootParameters};
use rc3502_ir::{Callee, Function, FunctionId, Global, Heading, Item, Operand, Program, Type, Width};
use rc3502_lower::{Emit, Test};

use super::lifetimes::Visit;
use super::{Current, Lowering};
use crate::tree::{RoutineId, RoutineKind, Storage, VariableId};

/// An `LSTRING(255)`.
const COMMAND_LINE_BYTES: u16 = 256;

impl Lowering<'_> {
    fn uses_any(&self, names: &[&str]) -> bool {
        names.iter().any(|name| self.used.contains(&self.tree.support[*name]))
    }

    fn opens_files(&self) -> bool {
        self.uses_any(&["reset", "rewrite"])
    }

    fn takes_arguments(&self) -> bool {
        self.uses_any(&["next_parameter", "ppmuqq"])
    }

    pub(super) fn begin_program(&mut self, id: RoutineId) {
        let name = self.names.text(self.routine(id).name);
        // A body that the program itself calls cannot be the entry, which takes a parameter.
        let entry = if self.used.contains(&id) { self.code.declare() } else { self.functions[&id] };
        let program = Program { routine: self.debug_routines.get(&id).copied(), ..Program::new(name, entry) };
        self.code.module.root = self.code.module.add_program(program);
        let command_line =
            RootParameter { name: "arguments".into(), offset: 0, kind: ParameterKind::CommandLine };
        let parameters = if self.takes_arguments() { vec![command_line] } else { Vec::new() };
        let upper_half = (0x80..=0xFF).filter(|_| !parameters.is_empty());
        let character_codes = upper_half.map(|code| (rc3502_text::from_code_page_437(code), code)).collect();
        let size = COMMAND_LINE_BYTES * parameters.len() as u16;
        self.code.module.root_parameters =
            RootParameters { program: name.into(), size, parameters, character_codes };
    }

    /// `block` is the address of the root's parameters.
    pub(super) fn start(&mut self, block: Operand) {
        if self.takes_arguments() {
            self.call_support("set_command_line", vec![255.into(), block]);
        }
        self.prepare_statics();
        self.tree.start_hook.into_iter().for_each(|hook| _ = self.call_routine(hook, Vec::new()));
    }

    pub(super) fn prepare_statics(&mut self) {
        if !self.tree.is_joined {
            return self.visit_statics();
        }
        let function = self.prepare_once.unwrap_or_else(|| {
            let flag = Global { initial: Some(Vec::new()), ..Global::new("is_prepared", self.owner(), 2) };
            let flag = self.code.module.add_global(flag);
            self.helper("prepare_once", 0, |lowering, _| {
                let (flag, done) = (lowering.code.module.address_of(flag), lowering.code.new_block());
                let is_prepared = lowering.code.load(Width::Word, flag);
                lowering.code.unless_goto(Test::is_set(is_prepared).negated(), done);
                lowering.code.store(Width::Word, flag, 1);
                lowering.visit_statics();
                lowering.code.fall_into(done);
                None
            })
        });
        self.prepare_once = Some(function);
        self.code.call(Callee::Function(function), Vec::new(), &[]);
    }

    fn visit_statics(&mut self) {
        for id in (0..self.tree.variables.len()).map(VariableId::at) {
            let variable = self.variable(id);
            if variable.storage == Storage::Static && !variable.span.is_none() {
                self.visit_variable(id, Visit::Mark);
                if self.routine(variable.owner).kind != RoutineKind::Routine && variable.initial.is_empty() {
                    self.visit_variable(id, Visit::Prepare);
                }
            }
        }
    }

    pub(super) fn call_finish(&mut self) {
        self.finish
            .into_iter()
            .for_each(|finish| _ = self.code.call(Callee::Function(finish), Vec::new(), &[]));
    }

    /// Makes a function without lines, whose parameters are words.
    fn supply(
        &mut self,
        function: FunctionId,
        name: &str,
        parameters: usize,
        body: impl FnOnce(&mut Self, Vec<Operand>),
    ) {
        let arguments = self.code.begin(Function::new(name, &vec![Type::I16; parameters], None));
        body(self, arguments);
        self.code.ret([]);
        self.code.finish(function);
    }

    pub(super) fn supply_hooks(&mut self) {
        let Some(finish) = self.finish else { return };
        self.current = Current::new(rc3502_lower::Activation::unlinked(RoutineId::at(0)));
        let opens_files = self.opens_files();
        self.supply(finish, "finish", 0, |lowering, _| {
            lowering.tree.end_hook.into_iter().for_each(|hook| _ = lowering.call_routine(hook, Vec::new()));
            if opens_files {
                lowering.call_support("close_all", Vec::new());
            }
        });
        self.code.module.export("ms_hook_finish", Item::Function(finish), Heading::default());

        for (hook, routine, parameters) in
            [("ms_hook_put", "disk_put", 4), ("ms_hook_refill", "disk_refill", 1)]
        {
            let function = self.code.declare();
            self.supply(function, hook, parameters, |lowering, arguments| {
                if opens_files {
                    lowering.call_support(routine, arguments);
                }
            });
            self.code.module.export(hook, Item::Function(function), Heading::default());
        }
    }

    pub(super) fn end_program(&mut self, id: RoutineId) {
        let root = self.code.module.root.index();
        // A fault ends a program as orderly as `ENDXQQ` does.
        if self.opens_files() || self.tree.end_hook.is_some() {
            let function = self.code.declare();
            self.supply(function, "after_fault", 1, |lowering, code| {
                lowering.call_finish();
                lowering.call_support("raise_again", code);
            });
            self.code.module.programs[root].exception = Some(function);
        }
        if self.used.contains(&id) {
            self.supply(self.code.module.programs[root].entry, "start", 1, |lowering, block| {
                lowering.start(block[0]);
                lowering.call_routine(id, Vec::new());
                lowering.call_finish();
            });
        }
    }
}
