//! The names that a frame can see.

mod cells;
mod resolve;

use rc3502_image::{
    DebugInfo, Language, ProgramInfo, Routine, RoutineId, RoutineKind, Storage, TypeKind, Variable,
    VariableId,
};
use rc3502_network::{Cycles, Node, RootState};
use rc3502_view::Handle;

pub use self::cells::FrameId;
use crate::Value;
use crate::dialect::Dialect;
use crate::nucleus::{Nucleus, StackFrame};
use crate::value::types::Kind;

/// One frame of one process, at one instant. Without a process only registers and labels have values.
pub struct Scope<'a> {
    pub node: &'a Node,
    pub(crate) now: Cycles,
    pub nucleus: Option<Nucleus<'a>>,
    pub process: Option<Handle>,
    pub(crate) dialect: &'static Dialect,
    /// The frame's routine and those around it.
    blocks: Vec<Block<'a>>,
    program: Option<&'a ProgramInfo>,
}

struct Block<'a> {
    id: RoutineId,
    routine: &'a Routine,
    /// The activation that the innermost frame sees.
    frame: Option<StackFrame<'a>>,
    /// False for what lies around a program, of which only constants can be seen.
    has_variables: bool,
    /// Whether it is the frame's routine, or a module whose actions that routine is carrying out.
    is_local: bool,
}

impl<'a> Scope<'a> {
    /// `frame` counts from the innermost.
    pub fn new(node: &'a Node, now: Cycles, process: Option<Handle>, frame: usize) -> Self {
        let (nucleus, dialect) = (Nucleus::even_booting(node), Dialect::of(Language::default()));
        let mut scope = Scope { node, now, nucleus, process, dialect, blocks: Vec::new(), program: None };
        let Some(nucleus) = nucleus else { return scope };
        if let Some(process) = process {
            scope.program = nucleus.program(process);
            let frames = nucleus.backtrace(process).skip(frame).skip_while(|frame| frame.routine.is_none());
            scope.blocks = scope.find_blocks(nucleus.debug, &frames.collect::<Vec<_>>());
        }
        let source = &nucleus.debug.source;
        let root =
            || Some(&source.routines[nucleus.debug.programs.iter().find(|it| it.is_root)?.routine?.index()]);
        if let Some(routine) = scope.blocks.first().map(|block| block.routine).or_else(root) {
            scope.dialect = Dialect::of(source.files[routine.file.index()].language);
        }
        scope
    }

    /// A frame of the process that has the CPU.
    pub fn of_running(node: &'a Node, frame: usize) -> Self {
        let process = node.view().current().filter(|_| node.root() != RootState::NotStarted);
        Scope::new(node, node.clock(), process, frame)
    }

    fn find_blocks(&self, debug: &'a DebugInfo, frames: &[StackFrame<'a>]) -> Vec<Block<'a>> {
        let mut next =
            frames.first().map_or(self.program.and_then(|program| program.routine), |frame| frame.routine);
        let (mut blocks, mut has_variables, mut inner) = (Vec::new(), true, 0);
        while let Some(id) = next {
            let routine = &debug.source.routines[id.index()];
            let outwards = |&at: &usize| self.enclosing_frame(debug, frames, at);
            let activation = std::iter::successors(Some(inner), outwards)
                .take_while(|&at| at < frames.len())
                .find(|&at| frames[at].routine == Some(id));
            let (frame, is_local) = (activation.map(|at| frames[at].clone()), blocks.is_empty());
            let modules = frame.as_ref().filter(|_| is_local).map(|frame| modules_around(debug, id, frame));
            blocks.push(Block { id, routine, frame, has_variables, is_local });
            blocks.extend(modules.into_iter().flatten());
            has_variables &= routine.kind != RoutineKind::Program;
            (next, inner) = (routine.parent, activation.unwrap_or(inner));
        }
        blocks
    }

    /// The next frame in which to look for the activations that one frame sees: its caller, unless it has a static
    /// link. `None` if that link is lost and matters.
    fn enclosing_frame(&self, debug: &DebugInfo, frames: &[StackFrame<'a>], at: usize) -> Option<usize> {
        let routine = frames.get(at)?.routine.map(|id| &debug.source.routines[id.index()]);
        let Some((link, parent)) = routine.and_then(|routine| routine.static_link.zip(routine.parent)) else {
            return Some(at + 1);
        };
        let candidates: Vec<usize> =
            (at + 1..frames.len()).filter(|&it| frames[it].routine == Some(parent)).collect();
        match candidates[..] {
            [] => Some(at + 1),
            [only] => Some(only),
            _ => candidates
                .into_iter()
                .find(|&candidate| self.is_linked(&frames[at], &frames[candidate], link)),
        }
    }

    pub fn process_name(&self) -> Option<String> {
        Some(self.nucleus?.process_name(self.process?))
    }

    pub(crate) fn debug(&self) -> Option<&'a DebugInfo> {
        self.nucleus.map(|nucleus| nucleus.debug)
    }

    /// The routines whose names can be seen, innermost first, each with those names in order of declaration. The
    /// first has all that are local.
    pub fn variables(&self) -> Vec<(&'a Routine, Vec<&'a Variable>)> {
        let mut all: Vec<(&Routine, Vec<&Variable>)> = Vec::new();
        for block in &self.blocks {
            let named = self.visible(block).filter(|variable| !variable.name.is_empty());
            match all.first_mut() {
                Some((_, locals)) if block.is_local => locals.extend(named),
                _ => all.push((block.routine, named.collect())),
            }
        }
        all
    }

    /// The variables and constants of the frame's own routine.
    pub fn locals(&self) -> Vec<&'a Variable> {
        self.variables().into_iter().next().map(|(_, variables)| variables).unwrap_or_default()
    }

    /// The record of a `WITH` statement is a variable without a name.
    fn visible(&self, block: &Block<'a>) -> impl DoubleEndedIterator<Item = &'a Variable> + use<'a> {
        let (debug, has_variables) = (self.debug(), block.has_variables);
        let line = block.frame.as_ref().and_then(|frame| frame.origin).map(|origin| origin.line);
        let variables =
            block.routine.variables.iter().filter_map(move |id| debug?.source.variables.get(id.index()));
        variables.filter(move |variable| {
            variable.lines.is_none_or(|(first, last)| line.is_some_and(|line| (first..=last).contains(&line)))
                && (has_variables || matches!(variable.storage, Storage::Constant(_)))
        })
    }

    /// The modules and units of the image, whose variables need no activation.
    pub(crate) fn modules(&self) -> impl Iterator<Item = &'a Routine> + use<'a> {
        let routines = self.debug().into_iter().flat_map(|debug| &debug.source.routines);
        routines.filter(|routine| routine.kind == RoutineKind::Module)
    }

    pub(crate) fn variables_of_routine(
        &self,
        routine: &'a Routine,
    ) -> impl Iterator<Item = &'a Variable> + use<'a> {
        let debug = self.debug();
        routine.variables.iter().filter_map(move |id| debug?.source.variables.get(id.index()))
    }

    /// A variable at the top of a module, or of any.
    pub(crate) fn module_variables(
        &self,
        module: Option<&str>,
        name: &str,
    ) -> Vec<(&'a Routine, &'a Variable)> {
        let is_named = |own: &str, name: &str| self.dialect.is_same_name(own, name);
        let modules = self.modules().filter(|it| module.is_none_or(|module| is_named(&it.name, module)));
        let find = |module: &'a Routine| {
            let mut variables = self.variables_of_routine(module);
            Some((module, variables.find(|it| it.lines.is_none() && is_named(&it.name, name))?))
        };
        modules.filter_map(find).collect()
    }

    /// The variable of this name, or the record of a `WITH` statement that has such a field. One that is not in
    /// sight is found in the modules, if only one has it.
    pub(crate) fn variable(&self, name: &str) -> Option<&'a Variable> {
        let types = &self.debug()?.source.types;
        let is_named = |variable: &&Variable| match &types[variable.ty.index()].kind {
            TypeKind::Record { fields } if variable.name.is_empty() => {
                fields.iter().any(|field| self.dialect.is_same_name(&field.name, name))
            }
            _ => self.dialect.is_same_name(&variable.name, name),
        };
        let in_sight: Vec<&Variable> =
            self.blocks.iter().flat_map(|block| self.visible(block).rev().filter(is_named)).collect();
        // Where a statement shares a line with others, its name hides another only while it is bound.
        let is_in_force = |variable: &&&Variable| self.is_bound(variable) != Some(false);
        in_sight.iter().find(is_in_force).or(in_sight.first()).copied().or_else(|| {
            let found = self.module_variables(None, name);
            let (_, first) = *found.first()?;
            found.iter().all(|(_, other)| other.storage == first.storage).then_some(first)
        })
    }

    fn id_of(&self, variable: &Variable) -> Option<(&Block<'a>, VariableId)> {
        let all = &self.debug()?.source.variables;
        self.blocks.iter().find_map(|block| {
            Some((
                block,
                *block.routine.variables.iter().find(|id| std::ptr::eq(&all[id.index()], variable))?,
            ))
        })
    }

    /// The result of the function that has the innermost visible frame, if it is one of those that come back in
    /// `AX` or `DX:AX`. It has its type, and is zero until [`Value::returned`] fills it in.
    pub fn result(&self) -> Option<Value> {
        let routine = self.blocks.first()?.routine;
        let is_result =
            |variable: &&Variable| routine.kind == RoutineKind::Function && variable.name == routine.name;
        let ty = self.resolve(self.locals().into_iter().find(is_result)?.ty).ok()?;
        let is_scalar =
            matches!(ty.kind, Kind::Ordinal(_) | Kind::Real { .. } | Kind::Pointer { far: false, .. });
        (is_scalar && ty.size <= 4).then(|| Value::new(ty, &[]))
    }

    /// The innermost routine that declares one of `variables`, with its activation if it has one. For those of a
    /// module that is the outermost routine of the process.
    pub fn owner(&self, variables: &[&Variable]) -> Option<(RoutineId, Option<FrameId>)> {
        let process = self.process.filter(|_| !variables.is_empty())?;
        let declares = |block: &&Block<'a>| {
            let is_own = |own: &Variable| variables.iter().any(|&variable| std::ptr::eq(own, variable));
            block.routine.kind != RoutineKind::Module && self.variables_of_routine(block.routine).any(is_own)
        };
        match self.blocks.iter().find(declares) {
            Some(block) => {
                Some((block.id, block.frame.as_ref().and_then(|frame| FrameId::of(process, frame))))
            }
            None => Some((self.program?.routine?, None)),
        }
    }
}

/// The modules within a routine whose text its frame is in, innermost first.
fn modules_around<'a>(debug: &'a DebugInfo, routine: RoutineId, frame: &StackFrame<'a>) -> Vec<Block<'a>> {
    let is_around = |(_, module): &(usize, &Routine)| {
        let holds = |at: rc3502_image::Origin| {
            at.file == module.file && (module.first_line..=module.last_line).contains(&at.line)
        };
        module.kind == RoutineKind::Module
            && module.parent == Some(routine)
            && frame.origin.is_some_and(holds)
    };
    let block = |(index, routine)| Block {
        id: RoutineId::at(index),
        routine,
        frame: Some(frame.clone()),
        has_variables: true,
        is_local: true,
    };
    let mut blocks: Vec<Block<'a>> =
        debug.source.routines.iter().enumerate().filter(is_around).map(block).collect();
    blocks.sort_by_key(|block| block.routine.last_line.saturating_sub(block.routine.first_line));
    blocks
}
