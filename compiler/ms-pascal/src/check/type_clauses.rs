//! From type clauses to types.

use std::rc::Rc;

use rc3502_source::{Diagnostic, Span};

use super::Checker;
use super::scope::Meaning;
use crate::syntax::MAX_NESTING;
use crate::syntax::ast::{self, FieldName, Fields, Name, TypeKind};
use crate::tree::Expr;
use crate::types::{
    Array, Field, File, Kind, MAX_SET_ELEMENT, Ordinal, Part, Record, Reference, Super, Tag, TypeId, Variant,
};

/// An array may be declared larger, as the target of an address, but no object can have such a type.
const MAX_RECORD_BYTES: u32 = 65_536;
/// The largest object for which a segment has room.
const MAX_OBJECT_BYTES: u32 = 65_000;
const MAX_VALUES: usize = 32_768;

impl Checker<'_, '_> {
    /// A type that objects can have.
    pub(super) fn type_clause(&mut self, clause: &ast::Type) -> TypeId {
        let ty = self.type_or_super(clause);
        if !self.types().is_super(ty) {
            return ty;
        }
        let error = Diagnostic::error(clause.span, "a super array needs its upper bounds here")
            .note("only a reference parameter or the target of a pointer can be without them");
        self.error(match ty {
            TypeId::STRING | TypeId::LSTRING => {
                error.hint("`LSTRING(80)` holds up to 80 characters, and `STRING(80)` exactly 80")
            }
            _ => error.hint("write them in parentheses after the name of the type"),
        });
        TypeId::ERROR
    }

    pub(super) fn type_or_super(&mut self, clause: &ast::Type) -> TypeId {
        let ty = match &clause.kind {
            TypeKind::Error => None,
            TypeKind::Named(name) => Some(self.named_type(*name)),
            TypeKind::Derived(name, bounds) => self.derived(*name, bounds, clause.span),
            TypeKind::Enumeration(names) => self.enumeration(names, clause.span),
            TypeKind::Subrange(low, high) => self.subrange(low, high, clause.span),
            TypeKind::Reference(reference, target) => Some(self.reference_type(*reference, target)),
            TypeKind::Array { packed, indices, element } => self.array(*packed, indices, element),
            TypeKind::Super { packed, lower_bounds, element } => {
                self.super_array(*packed, lower_bounds, element)
            }
            TypeKind::Record { packed, fields } => {
                let mut record = Record { packed: *packed, ..Record::default() };
                record.part = self.fields(fields, 0, &mut record);
                Some(self.tree.types.add(Kind::Record(Rc::new(record))))
            }
            TypeKind::Set(base) => self.set_type(base),
            TypeKind::File(component) => self.file_type(component),
        };
        let ty = ty.unwrap_or(TypeId::ERROR);
        let message = match &self.types()[ty] {
            made if self
                .types()
                .record(ty)
                .is_some_and(|record| record.fields.iter().any(|field| field.offset == u16::MAX)) =>
            {
                format!("a record can take at most {MAX_RECORD_BYTES} bytes, but this takes {}", made.size)
            }
            made if made.depth > MAX_NESTING => {
                format!("this type nests more than {MAX_NESTING} levels deep")
            }
            _ => return ty,
        };
        self.error(Diagnostic::error(clause.span, message));
        TypeId::ERROR
    }

    /// The type again, if there is room for a value of it.
    pub(super) fn of_object(&mut self, ty: TypeId, span: Span) -> TypeId {
        let size = self.types()[ty].size;
        if size <= MAX_OBJECT_BYTES {
            return ty;
        }
        let error = Diagnostic::error(span, format!("an object can take at most {MAX_OBJECT_BYTES} bytes"));
        self.fail(error.label(if size == u32::MAX {
            "this takes far more".into()
        } else {
            format!("this takes {size}")
        }))
        .ty
    }

    pub(super) fn named_type(&mut self, name: Name) -> TypeId {
        match self.resolve(name) {
            Meaning::Type(ty) => ty,
            other => self.misused(name, &other, "a type").ty,
        }
    }

    fn ordinal_type(&mut self, clause: &ast::Type, role: &str) -> Option<(TypeId, Ordinal)> {
        let ty = self.type_clause(clause);
        let ordinal = self.types().ordinal(ty);
        if ordinal.is_none() && ty != TypeId::ERROR {
            let error = Diagnostic::error(clause.span, format!("{role} must be of an ordinal type"));
            self.error(error.label(format!("`{}` is not one", self.describe(ty))));
        }
        Some((ty, ordinal?))
    }

    fn derived(&mut self, name: Name, bounds: &[ast::Expr], span: Span) -> Option<TypeId> {
        let family = self.named_type(name);
        if let (Kind::File(File { line: Some(_), component }), [length]) =
            (self.types()[family].kind.clone(), bounds)
        {
            let length =
                self.constant_within(length, Ordinal { host: TypeId::INTEGER, low: 1, high: 32767 })?;
            return Some(self.tree.types.add(Kind::File(File { component, line: Some(length as u16) })));
        }
        let dimensions: Vec<Super> = self.types().dimensions(family).collect();
        if dimensions.len() != bounds.len() {
            let message = match dimensions.len() {
                0 => format!("`{}` is not a super array, and takes no bounds", self.spelt(name)),
                rank => format!(
                    "`{}` takes {rank} upper bound{}",
                    self.spelt(name),
                    if rank == 1 { "" } else { "s" }
                ),
            };
            if family != TypeId::ERROR {
                self.error(Diagnostic::error(span, message));
            }
            return None;
        }
        let bound = |(bound, dimension): (&ast::Expr, &Super)| self.constant_within(bound, dimension.index);
        let bounds: Vec<i32> = bounds.iter().zip(&dimensions).map(bound).collect::<Option<_>>()?;
        Some(self.tree.types.derive(family, &bounds))
    }

    fn enumeration(&mut self, names: &[Name], span: Span) -> Option<TypeId> {
        if names.len() > MAX_VALUES {
            self.error(Diagnostic::error(
                span,
                format!("an enumeration can have at most {MAX_VALUES} values"),
            ));
        }
        let texts: Rc<[Rc<str>]> = names.iter().map(|name| self.names.text(name.symbol).into()).collect();
        let ty = (1..=MAX_VALUES).contains(&names.len()).then(|| self.tree.types.enumeration(texts));
        for (value, name) in names.iter().enumerate() {
            self.declare(
                *name,
                Meaning::Constant(Expr::number(value as i32, ty.unwrap_or(TypeId::ERROR), name.span)),
            );
        }
        ty
    }

    fn subrange(&mut self, low: &ast::Expr, high: &ast::Expr, span: Span) -> Option<TypeId> {
        let (first, last) = (self.ordinal_constant(low), self.ordinal_constant(high));
        let (first, last) = (first?, last?);
        let host = self.types().host(first.ty);
        if (host, self.types().host(last.ty)) == (TypeId::INTEGER, TypeId::WORD) && last.as_number()? > 32767
        {
            let error = Diagnostic::error(span, "the lower bound is an INTEGER, but the upper one a WORD");
            self.error(error.hint("a subrange of WORD is written `WRD(0)..50000`"));
            return None;
        }
        let (low, high) = (first.as_number()?, self.convert(last, host, high.checks).as_number()?);
        if low > high {
            self.error(Diagnostic::error(span, "the lower bound is greater than the upper one"));
            return None;
        }
        Some(self.tree.types.add(Kind::Ordinal(Ordinal { host, low, high })))
    }

    fn reference_type(&mut self, reference: Reference, target: &ast::Type) -> TypeId {
        if let TypeKind::Named(name) = target.kind {
            let is_super = matches!(self.look_up(name.symbol), Some((Meaning::Type(ty), _)) if self.types().is_super(ty));
            if !is_super && self.scopes.find_here(name.symbol).is_none() {
                let ty = self.tree.types.add(Kind::Reference(reference, TypeId::ERROR));
                self.file.pointers.push((ty, name));
                return ty;
            }
        }
        let target = if reference == Reference::Pointer {
            self.type_or_super(target)
        } else {
            self.type_clause(target)
        };
        self.tree.types.add(Kind::Reference(reference, target))
    }

    pub(super) fn resolve_pointers(&mut self) {
        for (pointer, name) in std::mem::take(&mut self.file.pointers) {
            let target = self.named_type(name);
            if self.types().is_super(target) {
                self.error(Diagnostic::error(
                    name.span,
                    "a super array must be declared before a pointer to it",
                ));
            } else {
                self.tree.types.point(pointer, target);
            }
        }
    }

    fn array(&mut self, packed: bool, indices: &[ast::Type], element: &ast::Type) -> Option<TypeId> {
        let indices: Vec<_> = indices.iter().map(|index| self.ordinal_type(index, "an index")).collect();
        let element = self.type_clause(element);
        indices.into_iter().try_rfold(element, |element, index| {
            Some(self.tree.types.add(Kind::Array(Array { index: index?.1, element, packed, family: None })))
        })
    }

    fn super_array(
        &mut self,
        packed: bool,
        lower_bounds: &[ast::Expr],
        element: &ast::Type,
    ) -> Option<TypeId> {
        let bounds: Vec<_> = lower_bounds.iter().map(|bound| self.ordinal_constant(bound)).collect();
        let element = self.type_clause(element);
        bounds.into_iter().try_rfold(element, |element, bound| {
            let bound = bound?;
            let index =
                Ordinal { low: bound.as_number()?, ..self.types().ordinal(self.types().host(bound.ty))? };
            Some(self.tree.types.add(Kind::Super(Super { index, element, packed })))
        })
    }

    fn set_type(&mut self, clause: &ast::Type) -> Option<TypeId> {
        let (base, range) = self.ordinal_type(clause, "the elements of a set")?;
        if range.low < 0 || range.high > MAX_SET_ELEMENT {
            let error = Diagnostic::error(
                clause.span,
                format!("the elements of a set must lie within 0..{MAX_SET_ELEMENT}"),
            );
            self.error(error.label(format!("these are {}..{}", range.low, range.high)));
            return None;
        }
        Some(self.tree.types.add(Kind::Set(Some(base))))
    }

    fn file_type(&mut self, clause: &ast::Type) -> Option<TypeId> {
        let component = self.type_clause(clause);
        let component = self.of_object(component, clause.span);
        if self.types()[component].has_file {
            self.error(Diagnostic::error(clause.span, "a file cannot hold files"));
            return None;
        }
        Some(self.tree.types.add(Kind::File(File { component, line: None })))
    }

    /// Lays out fields from `start` on.
    fn fields(&mut self, fields: &Fields, start: u32, record: &mut Record) -> Part {
        let (first, mut end) = (record.fields.len(), start);
        for (names, clause) in &fields.fixed {
            let ty = self.type_clause(clause);
            for name in names {
                self.add_field(name, ty, &mut end, record);
            }
        }
        let fixed = first..record.fields.len();
        let Some(part) = &fields.variant_part else {
            return Part { fixed, tag: None, end };
        };
        let ty = self.ordinal_type(&part.ty, "a tag").map_or(TypeId::ERROR, |found| found.0);
        let field = part.tag.as_ref().map(|name| self.add_field(name, ty, &mut end, record));
        let start = end.saturating_add(1) & !1;
        let labels: Vec<&[ast::Element]> = part.variants.iter().map(|variant| &variant.0[..]).collect();
        let values = self.case_constants(&labels, ty);
        let variant = |(values, (_, fields)): (_, &(_, Fields))| Variant {
            values,
            part: self.fields(fields, start, record),
        };
        let variants: Vec<Variant> = values.into_iter().zip(&part.variants).map(variant).collect();
        let end = variants.iter().map(|variant| variant.part.end).fold(end, u32::max);
        Part { fixed, tag: Some(Tag { ty, field, variants, start }), end }
    }

    fn add_field(&mut self, field: &FieldName, ty: TypeId, end: &mut u32, record: &mut Record) -> usize {
        let (name, size) = (field.name, self.types()[ty].size);
        let given = field.offset.as_ref().and_then(|offset| self.ordinal_constant(offset)?.as_number());
        let offset = given.map_or(if size > 1 { end.saturating_add(1) & !1 } else { *end }, |offset| {
            (offset as u16).into()
        });
        *end = offset.saturating_add(size).max(*end);
        if let Some(old) = record.by_name.insert(name.symbol, record.fields.len()) {
            let error = Diagnostic::error(
                name.span,
                format!("the record has two fields called `{}`", self.spelt(name)),
            );
            self.error(error.related(record.fields[old].span, "the first"));
        }
        let field = Field { name: name.symbol, span: name.span, ty, offset: offset.min(0xFFFF) as u16 };
        self.mention(name, &Meaning::Field(Expr::error(name.span), field), name.span);
        record.fields.push(field);
        record.fields.len() - 1
    }
}
