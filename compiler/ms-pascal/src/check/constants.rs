//! Constants: literals, structured constants and the constants of cases.

use std::rc::Rc;

use rc3502_source::{Diagnostic, Span};

use super::{Checker, Purpose};
use crate::syntax::ast::{self, Arguments, Form};
use crate::tree::{Expr, ExprKind};
use crate::types::{Kind, MAX_SET_ELEMENT, Ordinal, Part, Record, Reference, TypeId};

const MAX_CONSTANT_BYTES: u32 = 255;
/// The library's tables may be longer.
const MAX_TABLE_BYTES: u32 = 16_384;
/// Of all strings and structured constants of a build.
const MAX_TOTAL_BYTES: usize = 32 << 20;

/// The values of a structured constant that have yet to be placed.
struct Values<'e> {
    /// Each with its number of repetitions; the next comes last.
    runs: Vec<(&'e ast::Expr, usize)>,
    left: usize,
    /// A repeated value is checked once, or nested repetitions would multiply the work.
    last: Option<Expr>,
}

impl Checker<'_, '_> {
    pub(super) fn constant(&mut self, expr: &ast::Expr) -> Expr {
        let value = self.expression(expr);
        self.demand_constant(value)
    }

    fn demand_constant(&mut self, value: Expr) -> Expr {
        if value.is_constant() || value.is_error() {
            return value;
        }
        let error = Diagnostic::error(value.span, "this is not a constant");
        self.fail(match value.kind {
            ExprKind::Binary(..) | ExprKind::Unary(..) | ExprKind::Intrinsic(..) | ExprKind::Compare(..) => {
                error.note("in a constant there is no arithmetic on reals, sets or INTEGER4, and no ABS, SQR, SUCC, PRED or ODD")
            }
            _ => error,
        })
    }

    pub(super) fn ordinal_constant(&mut self, expr: &ast::Expr) -> Option<Expr> {
        let value = self.constant(expr);
        self.demand_ordinal(&value, "this constant")?;
        Some(value)
    }

    pub(super) fn demand_ordinal(&mut self, value: &Expr, what: &str) -> Option<Ordinal> {
        let ordinal = self.types().ordinal(value.ty);
        if ordinal.is_none() && !value.is_error() {
            let error = Diagnostic::error(value.span, format!("{what} must be of an ordinal type"));
            let error = error.label(format!("this is `{}`", self.describe(value.ty)));
            self.error(if value.ty == TypeId::INTEGER4 { error.note("INTEGER4 is not one") } else { error });
        }
        ordinal
    }

    pub(super) fn constant_within(&mut self, expr: &ast::Expr, range: Ordinal) -> Option<i32> {
        let value = self.ordinal_constant(expr)?;
        self.convert_to_range(value, range).as_number()
    }

    /// A constant for a `VALUE` or a component.
    pub(super) fn fitted_constant(&mut self, value: Expr, ty: TypeId) -> Expr {
        if ty.is_real() && value.as_number().is_some() {
            let error = Diagnostic::error(value.span, "a real constant is needed here");
            return self.fail(error.hint("write it with a decimal point"));
        }
        let value = self.convert(value, ty, Default::default());
        self.demand_constant(value)
    }

    pub(super) fn integer_literal(value: i32, span: Span) -> Expr {
        let ty = match value {
            -32767..=32767 => TypeId::INTEGER,
            32768..=65535 => TypeId::WORD,
            _ => TypeId::INTEGER4,
        };
        Expr::number(value, ty, span)
    }

    pub(super) fn text_constant(&mut self, text: &[u8], span: Span) -> Expr {
        match text {
            [] => self.fail(
                Diagnostic::error(span, "a string cannot be empty").hint("the empty `LSTRING` is `NULL`"),
            ),
            [character] => Expr::number((*character).into(), TypeId::CHAR, span),
            _ => {
                let ty = self.tree.types.string(text.len().min(32767) as i32);
                self.bytes_constant(text.into(), ty, span)
            }
        }
    }

    /// The characters of a constant of type `CHAR` or `STRING(n)`.
    pub(super) fn text_of(&self, value: &Expr) -> Option<Rc<[u8]>> {
        match &value.kind {
            ExprKind::Number(code) if self.types().host(value.ty) == TypeId::CHAR => {
                Some([*code as u8].into())
            }
            ExprKind::Bytes(bytes) => {
                bytes.get(..self.types().string_length(value.ty)? as usize).map(Rc::from)
            }
            _ => None,
        }
    }

    fn constant_limit(&self) -> u32 {
        if self.purpose == Purpose::Library { MAX_TABLE_BYTES } else { MAX_CONSTANT_BYTES }
    }

    fn too_long(&mut self, span: Span) -> Expr {
        let error =
            Diagnostic::error(span, format!("a constant can take at most {} bytes", self.constant_limit()));
        self.fail(error.hint("declare a `[READONLY]` variable, and set its parts in a `VALUE` section"))
    }

    fn bytes_constant(&mut self, bytes: Rc<[u8]>, ty: TypeId, span: Span) -> Expr {
        self.constant_bytes += bytes.len();
        if bytes.len()
            > self.constant_limit() as usize
                + usize::from(self.types().string_length(ty).is_none_or(|n| n <= 255))
        {
            return self.too_long(span);
        }
        if self.constant_bytes > MAX_TOTAL_BYTES {
            let message = format!("with this the constants take more than {} MiB", MAX_TOTAL_BYTES >> 20);
            return self.fail(Diagnostic::error(span, message));
        }
        Expr::new(ExprKind::Bytes(bytes), ty, span)
    }

    /// `type(values)` or `type[elements]`.
    pub(super) fn structured_constant(&mut self, ty: TypeId, arguments: &Arguments, span: Span) -> Expr {
        match self.types()[ty].kind {
            Kind::Error => Expr::error(span),
            Kind::Set(_) => self.typed_set(ty, arguments, span),
            _ if self.types()[ty].has_file => {
                self.fail(Diagnostic::error(span, "a constant cannot hold a file"))
            }
            _ if self.types().is_lstring(ty) => self.fail(
                Diagnostic::error(span, "there are no structured constants of `LSTRING`")
                    .hint("write a string"),
            ),
            Kind::Array(_) | Kind::Record(_) | Kind::Reference(Reference::Adr | Reference::Ads, _) => {
                self.components(ty, arguments, span)
            }
            Kind::Super(_) if self.types().rank(ty) == 1 => self.components(ty, arguments, span),
            _ => {
                let error = Diagnostic::error(
                    span,
                    format!("`{}` is not a type of structured constants", self.describe(ty)),
                );
                self.fail(
                    error.hint(
                        "to change the type of a value, use `ORD`, `WRD`, `CHR` or `RETYPE(type, value)`",
                    ),
                )
            }
        }
    }

    fn components(&mut self, mut ty: TypeId, arguments: &Arguments, span: Span) -> Expr {
        self.expect_brackets(arguments, false);
        let Some(mut values) = self.repeated_values(arguments) else { return Expr::error(span) };
        let given = values.left;
        if let Kind::Super(array) = self.types()[ty].kind {
            ty = self.tree.types.derive(ty, &[array.index.low + given.max(1) as i32 - 1]);
        }
        if self.types()[ty].size > self.constant_limit() + 1 {
            return self.too_long(span);
        }
        let mut bytes = vec![0; self.types()[ty].size as usize];
        let is_complete = match self.types()[ty].kind.clone() {
            Kind::Array(array) => (0..array.index.count()).all(|position| {
                let offset = position * self.types()[array.element].size;
                self.place_value(&mut values, array.element, &mut bytes[offset as usize..]).is_some()
            }),
            Kind::Record(record) => {
                self.place_fields(&mut values, &record, &record.part, &mut bytes).is_some()
            }
            // The segment is written first, and lies last.
            _ => bytes
                .chunks_mut(2)
                .rev()
                .all(|word| self.place_value(&mut values, TypeId::WORD, word).is_some()),
        };
        if !is_complete || values.left > 0 {
            let label = if is_complete {
                format!("{} would do", given - values.left)
            } else {
                format!("there are only {given}")
            };
            let message = format!(
                "too {} values for `{}`",
                if is_complete { "many" } else { "few" },
                self.describe(ty)
            );
            return self.fail(Diagnostic::error(arguments.span, message).label(label));
        }
        self.bytes_constant(bytes.into(), ty, span)
    }

    fn repeated_values<'e>(&mut self, arguments: &'e Arguments) -> Option<Values<'e>> {
        let mut values = Values { runs: Vec::new(), left: 0, last: None };
        for argument in arguments.list.iter().rev() {
            let count = match argument.form.as_deref() {
                Some(Form::Repeated(count)) => {
                    self.constant_within(count, Ordinal { host: TypeId::INTEGER, low: 0, high: 32767 })?
                }
                _ => self.plain(argument).map(|_| 1)?,
            };
            values.runs.extend((count > 0).then_some((&argument.value, count as usize)));
            values.left += count as usize;
        }
        if values.left > self.constant_limit() as usize + 1 {
            self.too_long(arguments.span);
            return None;
        }
        Some(values)
    }

    /// `None` if there are no more values.
    fn place_value(&mut self, values: &mut Values, ty: TypeId, to: &mut [u8]) -> Option<Expr> {
        let (expr, count) = values.runs.pop()?;
        let constant = values.last.take().unwrap_or_else(|| self.constant(expr));
        if count > 1 {
            values.runs.push((expr, count - 1));
            values.last = Some(constant.clone());
        }
        values.left -= 1;
        let value = self.fitted_constant(constant, ty);
        if let Some(bytes) = value.bytes(self.types()) {
            to.iter_mut().zip(bytes.iter()).for_each(|(to, byte)| *to = *byte);
        }
        Some(value)
    }

    fn place_fields(
        &mut self,
        values: &mut Values,
        record: &Record,
        part: &Part,
        to: &mut [u8],
    ) -> Option<()> {
        for field in &record.fields[part.fixed.clone()] {
            self.place_value(values, field.ty, &mut to[field.offset.into()..])?;
        }
        let Some(tag) = &part.tag else { return Some(()) };
        let offset = tag.field.map_or(to.len(), |field| record.fields[field].offset.into());
        match self.place_value(values, tag.ty, &mut to[offset..])?.as_number() {
            Some(value) => {
                tag.variant(value).map_or(Some(()), |variant| self.place_fields(values, record, variant, to))
            }
            None => {
                values.left = 0;
                Some(())
            }
        }
    }

    fn typed_set(&mut self, ty: TypeId, arguments: &Arguments, span: Span) -> Expr {
        self.expect_brackets(arguments, true);
        let elements: Vec<ast::Element> = (arguments.list.iter())
            .filter_map(|argument| match argument.form.as_deref() {
                Some(Form::Range(last)) => {
                    Some(ast::Element { first: argument.value.clone(), last: Some(last.clone()) })
                }
                _ => Some(ast::Element { first: self.plain(argument)?.clone(), last: None }),
            })
            .collect();
        let set = self.set_constructor(&elements, span);
        let set = self.demand_constant(set);
        self.convert(set, ty, Default::default())
    }

    pub(super) fn set_constructor(&mut self, elements: &[ast::Element], span: Span) -> Expr {
        let pair = |element: &ast::Element| {
            (self.expression(&element.first), element.last.as_ref().map(|last| self.expression(last)))
        };
        let listed: Vec<(Expr, Option<Expr>)> = elements.iter().map(pair).collect();
        let all = || listed.iter().flat_map(|(first, last)| [Some(first), last.as_ref()]).flatten();
        // An INTEGER constant becomes a WORD among WORDs.
        let Some(leader) =
            all().find(|value| !(value.is_constant() && value.ty == TypeId::INTEGER)).or(all().next())
        else {
            return Expr::new(ExprKind::Bytes([0, 0].into()), TypeId::EMPTY_SET, span);
        };
        let Some(Ordinal { host, .. }) = self.demand_ordinal(leader, "an element of a set") else {
            return Expr::error(span);
        };
        let listed: Vec<_> = (listed.into_iter())
            .map(|(first, last)| {
                (self.set_element(first, host), last.map(|last| self.set_element(last, host)))
            })
            .collect();
        if listed.iter().any(|(first, last)| first.is_error() || last.as_ref().is_some_and(Expr::is_error)) {
            return Expr::error(span);
        }
        let ty = self.tree.types.set_of(host);
        let range = |(first, last): &(Expr, Option<Expr>)| {
            Some(first.as_number()?..=last.as_ref().unwrap_or(first).as_number()?)
        };
        let Some(ranges) = listed.iter().map(range).collect::<Option<Vec<_>>>() else {
            return Expr::new(ExprKind::Set(listed), ty, span);
        };
        let mut bytes = vec![0u8; self.types()[ty].size as usize];
        for element in ranges.into_iter().flatten() {
            if let Some(byte) = bytes.get_mut(element as usize / 8) {
                *byte |= 0x80 >> (element % 8);
            }
        }
        self.bytes_constant(bytes.into(), ty, span)
    }

    fn set_element(&mut self, value: Expr, host: TypeId) -> Expr {
        let value = self.convert_to_host(value, host);
        match value.as_number() {
            Some(element) if !(0..=MAX_SET_ELEMENT).contains(&element) => self.fail(Diagnostic::error(
                value.span,
                format!("the elements of a set must lie within 0..{MAX_SET_ELEMENT}"),
            )),
            _ => value,
        }
    }

    /// The values of each arm of a `CASE`, or of each variant.
    pub(super) fn case_constants(&mut self, arms: &[&[ast::Element]], ty: TypeId) -> Vec<Vec<(i32, i32)>> {
        let host = self.types().host(ty);
        let mut seen = std::collections::BTreeMap::<i32, (i32, Span)>::new();
        let mut values = vec![Vec::new(); arms.len()];
        for (arm, element) in arms
            .iter()
            .enumerate()
            .flat_map(|(arm, elements)| elements.iter().map(move |element| (arm, element)))
        {
            let mut number = |expr| {
                let value = self.ordinal_constant(expr)?;
                self.convert_to_host(value, host).as_number()
            };
            let low = number(&element.first);
            let (Some(low), Some(high)) = (low, element.last.as_ref().map_or(low, number)) else { continue };
            let span = element.first.span;
            if low > high {
                self.error(Diagnostic::error(span, "this range is empty"));
            } else if let Some((&start, &(_, first))) =
                seen.range(..=high).next_back().filter(|entry| entry.1.0 >= low)
            {
                let value = self.types().describe_value(host, start.max(low));
                self.error(
                    Diagnostic::error(span, format!("the value {value} is given twice"))
                        .related(first, "the first time"),
                );
            } else {
                seen.insert(low, (high, span));
                values[arm].push((low, high));
            }
        }
        values
    }
}
