//! Structured values and sets (manual 3.5 and 3.8.3).

use rc3502_source::{Diagnostic, Span};

use super::{Checker, Restriction, counted};
use crate::constant::{self, Position, set};
use crate::syntax::ast;
use crate::tree::{Expr, ExprKind, Item, Statement};
use crate::types::{Array, Field, Hull, Kind, Record, Traits, TypeId};

/// A short text can stand for a large constant, which is built in the host's memory.
const MAX_CONSTANT_BYTES: usize = 32 << 20;

impl Checker<'_> {
    /// A value in a place whose type is known, so that a structured value need not name it.
    pub(super) fn component_value(&mut self, expr: &ast::Expr, ty: TypeId) -> Expr {
        if let ast::ExprKind::Structured { ty: None, values } = &expr.kind {
            return self.structured_value(ty, Vec::new(), values, expr.span);
        }
        let value = self.value(expr);
        if !matches!(value.kind, ExprKind::Structured { .. } | ExprKind::Bytes(_))
            && let Some(component) = self.component_with(ty, Traits::SHIELDED).filter(|_| !value.is_error())
        {
            let message = format!("an object {} cannot be given a value", self.of_or_with(ty, component));
            return self.fail(
                Diagnostic::error(value.span, message)
                    .note("in a structured initial value, `?` stands for such a component"),
            );
        }
        self.assignable(value, ty)
    }

    pub(super) fn structured_value(
        &mut self,
        ty: TypeId,
        setup: Vec<Statement>,
        values: &[ast::Expr],
        span: Span,
    ) -> Expr {
        let items = match self.types[ty].kind.clone() {
            Kind::Array(array) => self.array_items(&array, values, span),
            Kind::Record(record) => self.record_items(ty, &record, values, span),
            kind => {
                self.skip_arguments(values);
                if !matches!(kind, Kind::Error) {
                    let message = format!("a structured value cannot be of type {}", self.describe(ty));
                    self.report(
                        Diagnostic::error(span, message).note("it must be of an array or record type"),
                    );
                }
                None
            }
        };
        let Some(items) = items.filter(|items| !parts(items).any(Expr::is_error)) else {
            return Expr::error(span);
        };
        if self.types.has(ty, Traits::DYNAMIC) || !parts(&items).all(is_constant_or_fault) {
            return Expr::new(ExprKind::Structured { setup, items }, ty, span);
        }
        if let Some(faulty) = parts(&items).find(|part| !part.is_constant()) {
            return self.component_out_of_range(faulty);
        }
        match self.bytes_of_items(ty, &items) {
            Some(bytes) => self.new_constant(bytes, ty, span),
            None => Expr::error(span),
        }
    }

    /// A structured or set constant, counted against the limit for all of them.
    pub(super) fn new_constant(&mut self, bytes: Vec<u8>, ty: TypeId, span: Span) -> Expr {
        self.constant_bytes += bytes.len();
        if self.constant_bytes <= MAX_CONSTANT_BYTES {
            return Expr::new(ExprKind::Bytes(bytes.into()), ty, span);
        }
        let message = format!(
            "the structured and set constants take more than {} MiB in all",
            MAX_CONSTANT_BYTES >> 20
        );
        if self.diagnostics.has_errors() {
            Expr::error(span)
        } else {
            self.fail(Diagnostic::error(span, message))
        }
    }

    fn component_out_of_range(&mut self, conversion: &Expr) -> Expr {
        let ExprKind::Convert { value, .. } = &conversion.kind else { return Expr::error(conversion.span) };
        let stray = match &value.kind {
            ExprKind::Bytes(bytes) => self.stray_element(bytes, conversion.ty),
            _ => value.constant().map(|value| (value, conversion.ty)),
        };
        let (stray, range) = stray.unwrap_or((0, conversion.ty));
        self.constant_out_of_range(&Expr::scalar(stray, range, value.span), range)
    }

    /// `None` stands for `?`.
    fn unit_value(&mut self, expr: &ast::Expr, ty: TypeId) -> Option<Expr> {
        if !matches!(expr.kind, ast::ExprKind::Absent) {
            let quiet = std::mem::replace(&mut self.expression.in_structured_value, true);
            let value = self.component_value(expr, ty);
            self.expression.in_structured_value = quiet;
            return Some(value);
        }
        let is_predefined = self.expression.restriction == Restriction::Initialiser
            && self.types.consists_of(ty, Traits::PROTECTED);
        if !is_predefined && !self.rules().skips_any_component && ty != TypeId::ERROR {
            return Some(self.fail(
                Diagnostic::error(expr.span, format!("`?` cannot stand for this component of type {}", self.describe(ty)))
                    .note("it stands only for a pointer or shielded component in the initial value of a variable"),
            ));
        }
        None
    }

    fn array_items(&mut self, array: &Array, values: &[ast::Expr], span: Span) -> Option<Vec<Item>> {
        let mut items = Vec::with_capacity(values.len());
        for value in values {
            items.push(match &value.kind {
                ast::ExprKind::Repeated { count, value } => {
                    Item { count: Some(self.repetition(count)), value: self.unit_value(value, array.element) }
                }
                _ => Item { count: None, value: self.unit_value(value, array.element) },
            });
        }
        let negative = items
            .iter()
            .flat_map(|item| &item.count)
            .find(|count| count.constant().is_some_and(|count| count < 0));
        if let Some(span) = negative.map(|count| count.span) {
            return self.faulty_items(
                items,
                span,
                "a value cannot be repeated a negative number of times".to_owned(),
            );
        }
        let counts = items.iter().map(|item| item.count.as_ref().map_or(Some(1), Expr::constant));
        let (Some(given), Some(wanted)) = (counts.sum::<Option<i64>>(), array.count.constant()) else {
            return Some(items);
        };
        if given == wanted || parts(&items).any(Expr::is_error) {
            return Some(items);
        }
        let message =
            format!("the array has {}, but the value has {given}", counted(wanted as usize, "element"));
        self.faulty_items(items, span, message)
    }

    /// The fault is an error only if the whole value is a constant expression.
    fn faulty_items(&mut self, items: Vec<Item>, span: Span, message: String) -> Option<Vec<Item>> {
        if parts(&items).all(is_constant_or_fault) {
            self.constant_fault(Diagnostic::error(span, message));
            return None;
        }
        self.report(Diagnostic::warning(span, message).label("a fault occurs if this is executed"));
        Some(items)
    }

    fn repetition(&mut self, count: &ast::Expr) -> Expr {
        let count = self.value(count);
        if self.types.is_number(count.ty) { count } else { self.assignable(count, TypeId::INTEGER) }
    }

    fn record_items(
        &mut self,
        ty: TypeId,
        record: &Record,
        values: &[ast::Expr],
        span: Span,
    ) -> Option<Vec<Item>> {
        if let Some(repeated) =
            values.iter().find(|value| matches!(value.kind, ast::ExprKind::Repeated { .. }))
        {
            self.skip_arguments(values);
            self.report(Diagnostic::error(repeated.span, "`***` cannot be used in the value of a record"));
            return None;
        }
        let (all, named) = (record.fields.len(), record.by_name.len());
        let gives_unused = values.len() == all && self.rules().values_for_unused_fields;
        if !gives_unused && values.len() != named {
            self.skip_arguments(values);
            let message =
                format!("the record has {}, but the value has {}", counted(all, "field"), values.len());
            let diagnostic =
                Diagnostic::error(span, message).related(self.types[ty].span, "the record's type");
            self.report(match self.rules().values_for_unused_fields {
                _ if all == named => diagnostic,
                true => diagnostic.note(format!(
                    "give values for all {all} fields, or for just the {named} that have names"
                )),
                false => diagnostic.note(format!("give values for just the {named} fields that have names")),
            });
            return None;
        }
        let mut values = values.iter();
        let item = |field: &Field| {
            let value = (field.name.is_some() || gives_unused).then(|| values.next()).flatten();
            let value =
                value.filter(|value| field.name.is_some() || !matches!(value.kind, ast::ExprKind::Absent));
            Item { count: None, value: value.and_then(|value| self.unit_value(value, field.ty)) }
        };
        Some(record.fields.iter().map(item).collect())
    }

    fn bytes_of_items(&self, ty: TypeId, items: &[Item]) -> Option<Vec<u8>> {
        let mut bytes = vec![0; self.types.size(ty)? as usize];
        if let Some(record) = self.types.record(ty) {
            for (field, item) in record.fields.iter().zip(items).filter(|(field, _)| field.name.is_some()) {
                if let Some(value) = &item.value {
                    constant::write(&mut bytes, Position::of_field(&self.types, field)?, value);
                }
            }
        } else if !bytes.is_empty() {
            let (array, mut next) = (self.types.array(ty)?, 0);
            for item in items {
                let count = item.count.as_ref().map_or(Some(1), Expr::constant)?;
                if let Some(value) = &item.value {
                    constant::write_elements(&self.types, &mut bytes, &array, next..next + count, value)?;
                }
                next += count;
            }
        }
        Some(bytes)
    }

    pub(super) fn set_value(&mut self, intervals: &[ast::Interval], span: Span) -> Expr {
        let intervals: Vec<(Expr, Option<Expr>)> = intervals
            .iter()
            .map(|interval| (self.value(&interval.low), interval.high.as_ref().map(|high| self.value(high))))
            .collect();
        let ends = || intervals.iter().flat_map(|(low, high)| [Some(low), high.as_ref()]).flatten();
        let Some(first) = ends().next() else { return self.set_constant(Vec::new(), None, span) };
        if !ends().all(|end| self.common_ordinal(first, end, "the elements of a set").is_some()) {
            return Expr::error(span);
        }
        let element = self.types.base(first.ty);
        if !ends().all(Expr::is_constant) {
            return Expr::new(ExprKind::Set(intervals), self.types.set(element), span);
        }
        let mut bytes = Vec::new();
        for (low, high) in &intervals {
            let high = high.as_ref().unwrap_or(low);
            let Some((first, last)) =
                low.constant().zip(high.constant()).filter(|(first, last)| first <= last)
            else {
                continue;
            };
            if !Hull::new(first, last).within(Hull::NATURAL) {
                let diagnostic = Diagnostic::error(
                    low.span.to(high.span),
                    "the elements of a set must lie in `0..maxint`",
                );
                return self.constant_fault(diagnostic);
            }
            set::include(&mut bytes, first as usize, last as usize);
        }
        self.set_constant(bytes, Some(element), span)
    }
}

fn parts(items: &[Item]) -> impl Iterator<Item = &Expr> {
    items.iter().flat_map(|item| [&item.count, &item.value]).flatten()
}

/// A conversion of a constant to a static type is left only if it fails.
fn is_constant_or_fault(value: &Expr) -> bool {
    match &value.kind {
        ExprKind::Convert { value, .. } => value.is_constant(),
        _ => value.is_constant(),
    }
}
