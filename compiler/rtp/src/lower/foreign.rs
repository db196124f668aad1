//! Routines that another language defines or calls.

use rc3502_lower::{Access, ForeignParameter, ForeignRoutine, Form, Word};

use super::Lowering;
use super::variables::Part;
use crate::syntax::ast::ParameterKind;
use crate::tree::{Body, Formal, RoutineId};
use crate::types::{Kind, Scale, Traits, TypeId};

impl Lowering<'_> {
    /// Gives each external routine that no unit defines a function, if it is called.
    pub(super) fn import_routines(&mut self) {
        let mut called: Vec<RoutineId> =
            self.routines.iter().flat_map(|routine| &routine.callees).copied().collect();
        called.sort();
        called.dedup();
        for id in called {
            let routine = &self.routines[id.index()];
            if matches!(routine.body, Body::External(None)) {
                let (function, foreign) = (self.code.declare(), self.foreign(id));
                let homes = self.parameters(&routine.signature);
                let parameters =
                    Vec::from_iter(homes.iter().map(|&home| self.value_type(self.home_type(home))));
                let result =
                    routine.signature.result.as_ref().filter(|result| self.types.is_scalar(result.ty));
                let result = result.map(|result| self.value_type(result.ty));
                self.code.import_foreign(self.map, &foreign, function, (&parameters, result.as_slice()));
                self.functions.insert(id, function);
            }
        }
    }

    pub(super) fn export_routines(&mut self) {
        for (index, routine) in self.routines.iter().enumerate() {
            if routine.is_exported && !routine.is_program() && matches!(routine.body, Body::Block(_)) {
                let id = RoutineId::at(index);
                self.code.export_foreign(self.map, &self.foreign(id), self.functions[&id]);
            }
        }
    }

    fn foreign(&self, id: RoutineId) -> ForeignRoutine {
        let routine = &self.routines[id.index()];
        ForeignRoutine {
            name: self.names.text(routine.name).to_owned(),
            heading: routine.heading,
            parameters: routine
                .signature
                .formals
                .iter()
                .map(|formal| self.foreign_parameter(formal))
                .collect(),
            result: routine
                .signature
                .result
                .as_ref()
                .map(|result| (self.form(result.ty), self.value_type(result.ty))),
        }
    }

    fn foreign_parameter(&self, formal: &Formal) -> ForeignParameter {
        let family =
            self.types[formal.ty].member.as_ref().and_then(|member| self.types.family(member.family));
        let form = match formal.kind {
            ParameterKind::Shared => None,
            _ if formal.is_open() => family.filter(|family| family.is_string).map(|_| Form::String),
            _ => self.form(formal.ty),
        };
        let access = match formal.kind {
            ParameterKind::Value => Access::Value,
            ParameterKind::Var if !self.types[formal.ty].frozen => Access::Write,
            _ => Access::Read,
        };
        let word = |(variable, part)| match part {
            _ if variable != formal.variable => {
                Word::Length { most: self.types.terms.hull_of_variable(variable).high as i32 }
            }
            Part::Object => Word::Value(self.value_type(formal.ty)),
            Part::Offset => Word::Offset,
            Part::Segment | Part::Lock => Word::Segment,
            Part::Binding => unreachable!("a parameter is always bound"),
        };
        let words = self.homes_of(formal).into_iter().map(word).collect();
        ForeignParameter { form, access, size: self.types.size(formal.ty).unwrap_or(0) as u16, words }
    }

    fn form(&self, ty: TypeId) -> Option<Form> {
        let size = self.types.size(ty).filter(|_| !self.types.has(ty, Traits::DYNAMIC))? as u16;
        Some(match (&self.types[ty].kind, self.types.scale(ty)) {
            (_, Some(Scale::BOOLEAN)) => Form::Boolean,
            (_, Some(Scale::Char)) => Form::Character,
            (_, Some(Scale::Enumeration(values))) if size == 1 => {
                Form::Enumeration(self.types.values(values).names.len())
            }
            (Kind::Ordinal(_) | Kind::Machine, _) => {
                self.types.hull(ty).map(|hull| Form::number(size, hull.low, hull.high))?
            }
            (Kind::Real, _) => Form::Real,
            (Kind::Array(array), _) if array.packing.is_none() => Form::Array {
                count: u16::try_from(array.count.constant()?).ok()?,
                stride: self.types.size(array.element)? as u16,
                element: Box::new(self.form(array.element)?),
            },
            (Kind::Record(record), _) => {
                let fields = record.fields.iter().map(|field| match field.bits {
                    None => Some((field.offset.constant()? as u16, self.form(field.ty)?)),
                    Some(_) => None,
                });
                Form::Record(fields.collect::<Option<_>>()?)
            }
            _ => return None,
        })
    }
}
