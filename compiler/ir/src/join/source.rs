//! Renumbers a module's debug information for its place in the joined tables.

use rc3502_image::{
    CellId, DebugType, Extent, FileId, Routine, RoutineId, Shielded, SourceInfo, Storage, TypeId, TypeKind,
    Variable,
};

pub struct Renumbering {
    /// Modules may share a file, such as an interface that both include.
    files: Vec<FileId>,
    first_routine: u32,
    first_type: u32,
    first_variable: u32,
    first_cell: u32,
    /// Cells have no table, so this is the first number above all that have been seen.
    pub cell_count: u32,
}

impl Renumbering {
    /// Adds `source` to `whole`, whose cells are numbered below `first_cell`.
    pub fn append(whole: &mut SourceInfo, source: SourceInfo, first_cell: u32) -> Renumbering {
        let SourceInfo { files, mut routines, mut types, mut variables, mut bindings, mut payloads } = source;
        let earlier = whole.files.len();
        let place = |file| {
            FileId::at(whole.files[..earlier].iter().position(|known| *known == file).unwrap_or_else(|| {
                whole.files.push(file);
                whole.files.len() - 1
            }))
        };
        let mut renumbering = Renumbering {
            files: files.into_iter().map(place).collect(),
            first_routine: whole.routines.len() as u32,
            first_type: whole.types.len() as u32,
            first_variable: whole.variables.len() as u32,
            first_cell,
            cell_count: first_cell,
        };
        routines.iter_mut().for_each(|routine| renumbering.in_routine(routine));
        types.iter_mut().for_each(|ty| renumbering.in_type(ty));
        variables.iter_mut().for_each(|variable| renumbering.in_variable(variable));
        for (variable, cell) in &mut bindings {
            variable.0 += renumbering.first_variable;
            renumbering.cell(cell);
        }
        for payload in &mut payloads {
            renumbering.file(&mut payload.file);
            renumbering.ty(&mut payload.ty);
        }
        whole.bindings.extend(bindings);
        whole.payloads.extend(payloads);
        whole.routines.extend(routines);
        whole.types.extend(types);
        whole.variables.extend(variables);
        renumbering
    }

    /// Code that belongs to no line names file 0, even in a module without files.
    pub fn file(&self, file: &mut FileId) {
        *file = self.files.get(file.index()).copied().unwrap_or_default();
    }

    pub fn routine(&self, routine: &mut RoutineId) {
        routine.0 += self.first_routine;
    }

    pub fn cell(&mut self, cell: &mut CellId) {
        cell.0 += self.first_cell;
        self.cell_count = self.cell_count.max(cell.0 + 1);
    }

    fn ty(&self, ty: &mut TypeId) {
        ty.0 += self.first_type;
    }

    fn in_routine(&mut self, routine: &mut Routine) {
        let Routine {
            name: _,
            kind: _,
            parent,
            static_link,
            file,
            first_line: _,
            body_line: _,
            last_line: _,
            variables,
        } = routine;
        parent.iter_mut().for_each(|parent| self.routine(parent));
        if let Some(static_link) = static_link {
            self.cell(&mut static_link.link);
            self.cell(&mut static_link.target);
        }
        self.file(file);
        variables.iter_mut().for_each(|variable| variable.0 += self.first_variable);
    }

    fn in_variable(&mut self, variable: &mut Variable) {
        self.ty(&mut variable.ty);
        match &mut variable.storage {
            Storage::Direct(cell) => self.cell(cell),
            Storage::Indirect { offset, segment } => {
                self.cell(offset);
                segment.iter_mut().for_each(|segment| self.cell(segment));
            }
            Storage::Constant(_) => {}
        }
    }

    fn in_type(&mut self, ty: &mut DebugType) {
        self.in_extent(&mut ty.size);
        ty.parameters.iter_mut().for_each(|(_, extent)| self.in_extent(extent));
        match &mut ty.kind {
            TypeKind::Ordinal { low, high, .. } => {
                self.in_extent(low);
                self.in_extent(high);
            }
            TypeKind::Set { element, first, .. } => {
                self.ty(element);
                self.in_extent(first);
            }
            TypeKind::Pointer { target, .. } => target.iter_mut().for_each(|target| self.ty(target)),
            TypeKind::Varying { elements: inner, .. }
            | TypeKind::Shielded(Shielded::Buffer(inner) | Shielded::Signal(inner)) => self.ty(inner),
            TypeKind::Array { index, element, stride, .. } => {
                self.ty(index);
                self.ty(element);
                self.in_extent(stride);
            }
            TypeKind::Record { fields } => {
                for field in fields {
                    self.ty(&mut field.ty);
                    self.in_extent(&mut field.offset);
                }
            }
            TypeKind::Real | TypeKind::Procedure | TypeKind::Shielded(_) | TypeKind::Opaque => {}
        }
    }

    fn in_extent(&mut self, extent: &mut Extent) {
        match extent {
            Extent::Cell(cell) | Extent::DoubleCell(cell) => self.cell(cell),
            Extent::Sum(left, right) | Extent::Product(left, right) => {
                self.in_extent(left);
                self.in_extent(right);
            }
            Extent::NonNegative(inner) | Extent::ShiftRight(inner, _) | Extent::Mask(inner, _) => {
                self.in_extent(inner)
            }
            Extent::Constant(_) | Extent::InPointer(_) | Extent::InObject(_) | Extent::Unknown => {}
        }
    }
}
