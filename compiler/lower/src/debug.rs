//! Builds the debug information about files, routines, variables and types.

use std::hash::Hash;

use rc3502_image::{
    CellId, DebugType, FileId, Language, Origin, Routine, RoutineId, SourceFile, SourceInfo, TypeId,
    Variable, VariableId,
};
use rc3502_ir::{Op, TrackedCell};
use rc3502_source::{SourceMap, Span};
use rustc_hash::FxHashMap;

use crate::Code;

/// The line in which `span` starts; line 0 for [`Span::NONE`].
pub fn origin(map: &SourceMap, span: Span) -> Origin {
    let (file, line) = map.line_of(span).map_or((0, 0), |(file, line)| (file.index(), line));
    Origin { file: FileId::at(file), line, inlined: None }
}

/// The first and the last line of `span`.
pub fn lines_of(map: &SourceMap, span: Span) -> (u32, u32) {
    (origin(map, span).line, origin(map, Span::new(span.end.saturating_sub(1), span.end)).line)
}

/// Gives the module all files, under the numbers that [`origin`] uses.
pub fn describe_files(map: &SourceMap, language: Language, info: &mut SourceInfo) {
    let describe = |file: &rc3502_source::SourceFile| SourceFile {
        name: file.name().to_owned(),
        text: file.text().to_owned(),
        language,
        path: None,
    };
    info.files = map.files().map(|(_, file)| describe(file)).collect();
}

impl Code {
    /// An enclosing routine must come before those in it.
    pub fn add_debug_routine(&mut self, routine: Routine) -> RoutineId {
        self.module.source.routines.push(routine);
        RoutineId::at(self.module.source.routines.len() - 1)
    }

    pub fn add_debug_variable(&mut self, routine: RoutineId, variable: Variable) {
        let info = &mut self.module.source;
        info.routines[routine.index()].variables.push(VariableId::at(info.variables.len()));
        info.variables.push(variable);
    }

    /// Says that the variable last added, which a statement introduces, is bound only as [`Code::note_bound`] tells of
    /// this cell. The cell serves nothing else.
    pub fn add_binding(&mut self, cell: CellId) {
        let info = &mut self.module.source;
        info.bindings.push((VariableId::at(info.variables.len() - 1), cell));
    }

    /// Makes no code.
    pub fn note_bound(&mut self, cell: CellId, is_bound: bool) {
        self.effect(Op::Note { cell, inlined: None, value: is_bound.then(|| 1.into()) });
    }
}

/// The numbers that a front end's homes `H` and types `T` have in the debug information.
pub struct DebugTables<H, T> {
    cells: FxHashMap<H, CellId>,
    types: FxHashMap<T, TypeId>,
    pointers: Vec<(TypeId, T)>,
}

impl<H, T> Default for DebugTables<H, T> {
    fn default() -> Self {
        DebugTables { cells: FxHashMap::default(), types: FxHashMap::default(), pointers: Vec::new() }
    }
}

impl<H: Eq + Hash, T: Eq + Hash> DebugTables<H, T> {
    pub fn cell(&mut self, home: H) -> CellId {
        let next = CellId::at(self.cells.len());
        *self.cells.entry(home).or_insert(next)
    }

    /// For a slot or global that holds just this home.
    pub fn tracked(&mut self, home: H, size: u16) -> TrackedCell {
        TrackedCell { cell: self.cell(home), offset: 0, size, inlined: None }
    }

    pub fn known_type(&self, ty: &T) -> Option<TypeId> {
        self.types.get(ty).copied()
    }

    /// Adds a type whose components have been added. Types can point to each other in circles, so the
    /// `target` of a pointer waits for [`DebugTables::next_pointer`].
    pub fn add_type(&mut self, code: &mut Code, ty: T, described: DebugType, target: Option<T>) -> TypeId {
        let id = TypeId::at(code.module.source.types.len());
        code.module.source.types.push(described);
        self.types.insert(ty, id);
        self.pointers.extend(target.map(|target| (id, target)));
        id
    }

    /// A pointer type that has yet to be told its target.
    pub fn next_pointer(&mut self) -> Option<(TypeId, T)> {
        self.pointers.pop()
    }
}
