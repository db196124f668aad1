//! Routines that another language defines or calls.

use rc3502_ir::{Function, FunctionId, Type};
use rc3502_lower::{Access, ForeignParameter, ForeignRoutine, Form, Word};

use super::Lowering;
use crate::tree::{Body, RoutineId, RoutineKind};
use crate::types::{Kind, Mode, Parameter, Shape, TypeId};

impl Lowering<'_> {
    pub(super) fn import_routines(&mut self) {
        for id in (0..self.tree.routines.len()).map(RoutineId::at) {
            if matches!(self.routine(id).body, Body::OtherLanguage) {
                let (function, shape) = (self.code.declare(), self.types.shape(&self.routine(id).signature));
                let foreign = self.foreign(id);
                self.code.import_foreign(self.map, &foreign, function, (&shape.parameters, &shape.results));
                self.functions.insert(id, function);
            }
        }
    }

    pub(super) fn export_routines(&mut self, blocks: &[RoutineId]) {
        for &id in blocks {
            let routine = self.routine(id);
            if routine.is_public && routine.kind == RoutineKind::Routine {
                let (function, foreign) = (self.entered_from_outside(id), self.foreign(id));
                self.code.export_foreign(self.map, &foreign, function);
            }
        }
    }

    /// The caller may be in a process that has not yet prepared its static variables.
    fn entered_from_outside(&mut self, id: RoutineId) -> FunctionId {
        let Shape { parameters, results } = self.types.shape(&self.routine(id).signature);
        let name = format!("{}.entered", self.names.text(self.routine(id).name));
        let function = self.code.declare();
        let arguments = self.code.begin(Function::new(name, &parameters, results));
        self.prepare_statics();
        let value = self.call_routine(id, arguments);
        self.code.ret(value);
        self.code.finish(function);
        function
    }

    fn foreign(&self, id: RoutineId) -> ForeignRoutine {
        let routine = self.routine(id);
        let held = |ty| self.types.piece_types(ty).first().copied().unwrap_or(Type::I16);
        let parameters = routine.signature.parameters.iter();
        ForeignRoutine {
            name: self.names.text(routine.name).to_owned(),
            heading: routine.heading,
            parameters: parameters.map(|parameter| self.foreign_parameter(parameter)).collect(),
            result: routine.signature.result.map(|ty| (self.form(ty), held(ty))),
        }
    }

    fn foreign_parameter(&self, &Parameter { mode, ty, .. }: &Parameter) -> ForeignParameter {
        let access = match mode {
            Mode::Value => Access::Value,
            Mode::Const | Mode::Consts => Access::Read,
            Mode::Var | Mode::Vars => Access::Write,
        };
        let words = if mode == Mode::Value && self.types.is_held(ty) {
            self.types.piece_types(ty).into_iter().map(Word::Value).collect()
        } else {
            let bounds = self.types.dimensions(ty).map(|open| Word::Length { most: open.index.high });
            bounds.chain(mode.is_far().then_some(Word::Segment)).chain([Word::Offset]).collect()
        };
        let form = if ty == TypeId::STRING { Some(Form::String) } else { self.form(ty) };
        ForeignParameter { form, access, size: self.size(ty), words }
    }

    fn form(&self, ty: TypeId) -> Option<Form> {
        let size = self.size(ty);
        Some(match &self.types[ty].kind {
            Kind::Ordinal(ordinal) => match (ordinal.host, self.types.values(ordinal.host)) {
                (TypeId::BOOLEAN, _) => Form::Boolean,
                (TypeId::CHAR, _) => Form::Character,
                (_, Some(values)) if size == 1 => Form::Enumeration(values.len()),
                _ => Form::number(size, ordinal.low.into(), ordinal.high.into()),
            },
            Kind::Integer4 => Form::Number { bytes: 4, signed: true },
            Kind::Real if ty == TypeId::REAL4 => Form::Real,
            Kind::Array(array) if !self.types.is_lstring(ty) => Form::Array {
                count: u16::try_from(array.index.count()).ok()?,
                stride: self.size(array.element),
                element: Box::new(self.form(array.element)?),
            },
            Kind::Record(record) if record.part.tag.is_none() => {
                let (mut fields, mut end) = (Vec::new(), 0);
                for field in &record.fields {
                    // Explicit offsets can lay fields over each other, as variants do.
                    if u32::from(field.offset) < end {
                        return None;
                    }
                    end = u32::from(field.offset) + self.types[field.ty].size;
                    fields.push((field.offset, self.form(field.ty)?));
                }
                Form::Record(fields)
            }
            _ => return None,
        })
    }
}
