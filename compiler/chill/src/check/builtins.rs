//! The built-in routines on values, modes and storage (Z.200 6.20), and those for time (9.4).

use rc3502_source::{Diagnostic, Span};

use super::Checker;
use crate::builtin::{BUILTINS, Builtin};
use crate::constant::{Constant, bit};
use crate::exception::Exception;
use crate::modes::{Kind, MAX_OBJECT_BYTES, ModeId};
use crate::syntax::ast;
use crate::tree::{Class, Expr, ExprKind, Operator};

pub(super) fn call(builtin: Builtin, arguments: Vec<Expr>, mode: ModeId, class: Class, span: Span) -> Expr {
    Expr::new(ExprKind::Builtin(builtin, arguments), mode, class, span)
}

fn real_function(builtin: Builtin) -> Option<fn(f64) -> f64> {
    Some(match builtin {
        Builtin::Sin => f64::sin,
        Builtin::Cos => f64::cos,
        Builtin::Tan => f64::tan,
        Builtin::Arcsin => f64::asin,
        Builtin::Arccos => f64::acos,
        Builtin::Arctan => f64::atan,
        Builtin::Exp => |value: f64| value.exp().max(f64::from_bits(1)),
        Builtin::Ln => f64::ln,
        Builtin::Log => f64::log10,
        Builtin::Sqrt => f64::sqrt,
        _ => return None,
    })
}

impl<'a> Checker<'a> {
    /// Whether a call has as many arguments as the routine can take.
    pub(super) fn has_arity(&mut self, builtin: Builtin, count: usize, span: Span) -> bool {
        let (least, most) =
            BUILTINS.iter().find(|entry| entry.0 == builtin).map_or((0, 0), |entry| (entry.2, entry.3));
        if !(least..=most).contains(&count) {
            let wanted = match most - least {
                0 => super::counted(least, "argument"),
                1..=9 => format!("{least} to {most} arguments"),
                _ => format!("at least {least} arguments"),
            };
            self.error(
                span,
                format!(
                    "`{}` takes {wanted}, but is given {count}",
                    self.spelling(span).spell(builtin.name())
                ),
            );
        }
        self.routine().waits |= builtin.waits();
        (least..=most).contains(&count)
    }

    pub(super) fn builtin(&mut self, builtin: Builtin, arguments: &'a [ast::Expr], span: Span) -> Expr {
        use Builtin::*;
        if !self.has_arity(builtin, arguments.len(), span) {
            return Expr::broken(span);
        }
        match builtin {
            Num => self.number_of(&arguments[0]),
            Pred | Succ => self.neighbour(builtin, &arguments[0], span),
            Abs => self.magnitude(&arguments[0], span),
            Card | Max | Min => self.of_powerset(builtin, &arguments[0], span),
            Size => self.size(&arguments[0], span),
            Upper | Lower => self.bound(builtin, &arguments[0], span),
            Length => self.length(&arguments[0], span),
            Addr => {
                let operand = self.expression(&arguments[0], None);
                let location = if self.gnu && matches!(operand.constant(), Some(Constant::String(_))) {
                    operand
                } else {
                    self.as_location(operand)
                };
                self.reference(location)
            }
            GetStack | Allocate => self.allocation(builtin, arguments, span),
            Terminate => match self.value(&arguments[0], None) {
                reference if self.modes.is_reference(reference.mode) => {
                    call(builtin, vec![reference], ModeId::NOTHING, Class::Value, span)
                }
                other => self.unsuitable(&other, "a reference"),
            },
            Wait | Expired => call(builtin, Vec::new(), ModeId::NOTHING, Class::Value, span),
            AbsTime => {
                let parts = arguments.iter().map(|part| self.integer_for(part, ModeId::INT)).collect();
                call(builtin, parts, ModeId::TIME, Class::Derived, span)
            }
            IntTime => {
                let mut checked = vec![self.value_of_kind(&arguments[0], ModeId::TIME)];
                checked.extend(arguments[1..].iter().map(|part| self.integer_target(part)));
                call(builtin, checked, ModeId::NOTHING, Class::Value, span)
            }
            _ if let Some(unit) = builtin.unit() => self.duration(unit, &arguments[0], span),
            _ if let Some(function) = real_function(builtin) => {
                let operand = self.value(&arguments[0], None);
                let (mode, class) = (self.modes.root(operand.mode), operand.class);
                match operand.constant() {
                    _ if !self.modes.is_float(mode) => self.unsuitable(&operand, "a floating point number"),
                    Some(&Constant::Float(value))
                        if let Some(folded) = self.folded_float(function(value), mode, class, span) =>
                    {
                        folded
                    }
                    _ => call(builtin, vec![operand], mode, class, span),
                }
            }
            _ => self
                .file_builtin(builtin, arguments, span)
                .unwrap_or_else(|| self.node_builtin(builtin, arguments, span)),
        }
    }

    /// An integer of any novelty, as a value of `mode`.
    pub(super) fn integer_for(&mut self, written: &'a ast::Expr, mode: ModeId) -> Expr {
        let value = self.integer_value(written);
        self.convert(value, mode, Exception::RANGEFAIL)
    }

    pub(super) fn integer_target(&mut self, written: &'a ast::Expr) -> Expr {
        let location = self.target(written);
        self.require_referable(&location);
        if self.modes.is_integer(location.mode) {
            location
        } else {
            self.unsuitable(&location, "an integer location")
        }
    }

    /// A value whose mode is similar to `mode`.
    pub(super) fn value_of_kind(&mut self, written: &'a ast::Expr, mode: ModeId) -> Expr {
        let value = self.value(written, Some(mode));
        let class = if value.class == Class::Value { Class::Derived } else { value.class };
        if self.modes.are(crate::modes::Relation::Similar, mode, value.mode) || class == Class::Null {
            self.coerce(Expr { class, ..value }, mode)
        } else {
            self.mismatch(&value, mode)
        }
    }

    fn number_of(&mut self, written: &'a ast::Expr) -> Expr {
        let operand = self.discrete_value(written, None);
        if let Some(value) = operand.integer() {
            return self.integer(value, operand.span);
        }
        let mode = self.derived_range(self.modes.bounds(operand.mode));
        Expr { class: Class::Derived, location: None, ..self.convert(operand, mode, Exception::OVERFLOW) }
    }

    fn neighbour(&mut self, builtin: Builtin, written: &'a ast::Expr, span: Span) -> Expr {
        let operand = self.discrete_value(written, None);
        let (mode, class, step) =
            (self.modes.root(operand.mode), operand.class, if builtin == Builtin::Succ { 1 } else { -1 });
        let (low, high) = self.modes.bounds(mode);
        match operand.integer().map(|value| value + step) {
            _ if self.is_broken(&operand) => operand,
            _ if self.modes.is_numbered(mode) => {
                self.wrong(operand.span, "the elements of a numbered set have no neighbours")
            }
            Some(value) if class == Class::Derived && self.modes.is_integer(mode) => {
                self.integer(value, span)
            }
            Some(value) if (low..=high).contains(&value) => {
                Expr { class, ..self.discrete(value, mode, span) }
            }
            Some(value) => self.wrong(
                span,
                format!(
                    "no value comes {} {}",
                    if step > 0 { "after" } else { "before" },
                    self.modes.describe_value(mode, value - step)
                ),
            ),
            None => call(builtin, vec![operand], mode, class, span),
        }
    }

    fn magnitude(&mut self, written: &'a ast::Expr, span: Span) -> Expr {
        let operand = self.value(written, None);
        let (mode, class) = (self.modes.root(operand.mode), operand.class);
        match operand.constant() {
            _ if !self.modes.is_integer(mode) && !self.modes.is_float(mode) => {
                self.unsuitable(&operand, "a number")
            }
            Some(&Constant::Integer(value)) => self.folded_integer(value.abs(), mode, class, span),
            Some(&Constant::Float(value)) => {
                Expr::new(ExprKind::Constant(Constant::Float(value.abs())), mode, class, span)
            }
            _ => call(Builtin::Abs, vec![operand], mode, class, span),
        }
    }

    fn of_powerset(&mut self, builtin: Builtin, written: &'a ast::Expr, span: Span) -> Expr {
        let set = self.value(written, None);
        let Kind::Powerset(member) = self.modes[set.mode].kind else {
            return self.unsuitable(&set, "a powerset");
        };
        let (low, count) = (self.modes.bounds(member).0, self.modes.count(member));
        let Some(Constant::Image(image)) = set.constant().filter(|_| self.spend(count as u64 / 8, span))
        else {
            let (mode, class) = if builtin == Builtin::Card {
                (self.derived_range((0, count)), Class::Derived)
            } else {
                (member, Class::Value)
            };
            return call(builtin, vec![set], mode, class, span);
        };
        let mut members = (0..count).filter(|&number| bit(image, number as u64));
        match builtin {
            Builtin::Card => self.integer(members.count() as i64, span),
            _ => match if builtin == Builtin::Min { members.next() } else { members.next_back() } {
                Some(number) => self.discrete(low + number, member, span),
                None => self.wrong(set.span, "this powerset is empty"),
            },
        }
    }

    /// A mode name, perhaps with parameters, as an expression of that mode.
    fn mode_argument(&mut self, written: &'a ast::Expr) -> Option<Expr> {
        match &written.kind {
            ast::ExprKind::Apply(of, parameters) => {
                let origin = self.mode_name(of).filter(|&origin| self.modes.is_parameterisable(origin))?;
                Some(self.parameterised(origin, parameters, written.span))
            }
            _ => self
                .mode_name(written)
                .map(|mode| Expr::new(ExprKind::Undefined, mode, Class::Value, written.span)),
        }
    }

    /// A mode name or any expression, which may be a location without values.
    fn subject(&mut self, written: &'a ast::Expr) -> (Expr, bool) {
        match self.mode_name(written) {
            Some(mode) => (Expr::new(ExprKind::Undefined, mode, Class::Value, written.span), true),
            None => (self.expression(written, None), false),
        }
    }

    fn size(&mut self, written: &'a ast::Expr, span: Span) -> Expr {
        let subject = self.mode_argument(written).unwrap_or_else(|| {
            if self.gnu { self.expression(written, None) } else { self.location(written) }
        });
        self.require_referable(&subject);
        let size = self.modes[subject.mode].size.min(u32::MAX.into()) as i64;
        match self.modes[subject.mode].dynamic {
            _ if self.is_broken(&subject) => Expr::broken(span),
            true => call(Builtin::Size, vec![subject], self.derived_range((0, size)), Class::Derived, span),
            false => self.integer(size, span),
        }
    }

    fn bound(&mut self, builtin: Builtin, written: &'a ast::Expr, span: Span) -> Expr {
        let (subject, _) = self.subject(written);
        let (mode, is_upper) = (subject.mode, builtin == Builtin::Upper);
        let pick = |(low, high): (i64, i64)| if is_upper { high } else { low };
        let is_dynamic = is_upper && self.modes[mode].dynamic;
        match self.modes[mode].kind {
            Kind::Discrete { .. } | Kind::Float { .. } if subject.class != Class::Value => {
                self.wrong(subject.span, "this value has no mode, and so no bounds")
            }
            Kind::Discrete { .. } => self.discrete(pick(self.modes.bounds(mode)), mode, span),
            Kind::Float { double, range } => {
                let most = if double { f64::MAX } else { f32::MAX.into() };
                let (low, high) = range.unwrap_or((-most, most));
                Expr::new(
                    ExprKind::Constant(Constant::Float(if is_upper { high } else { low })),
                    mode,
                    Class::Value,
                    span,
                )
            }
            Kind::String { length, .. } if is_dynamic => call(
                builtin,
                vec![subject],
                self.derived_range((-1, i64::from(length) - 1)),
                Class::Derived,
                span,
            ),
            Kind::String { .. } => self.integer(pick(self.modes.bounds(mode)), span),
            Kind::Array { index, .. } if is_dynamic => {
                call(builtin, vec![subject], index, Class::Value, span)
            }
            Kind::Array { index, .. } => self.discrete(pick(self.modes.bounds(index)), index, span),
            Kind::Powerset(member) if self.gnu => {
                self.discrete(pick(self.modes.bounds(member)), member, span)
            }
            _ => match self.modes.transfer_index(mode) {
                Some(index) => self.discrete(pick(self.modes.bounds(index)), index, span),
                None => self.unsuitable(&subject, "something that has bounds"),
            },
        }
    }

    fn length(&mut self, written: &'a ast::Expr, span: Span) -> Expr {
        let (subject, is_mode) = self.subject(written);
        let string =
            if let Kind::Text { record, .. } = self.modes[subject.mode].kind { record } else { subject.mode };
        match (subject.constant(), &self.modes[string].kind) {
            (Some(Constant::String(elements)), _) => self.integer(elements.len() as i64, span),
            (_, &Kind::String { length, .. }) if is_mode || self.modes.fixed_length(string).is_some() => {
                self.integer(length.into(), span)
            }
            (_, &Kind::String { length, .. }) => call(
                Builtin::Length,
                vec![subject],
                self.derived_range((0, length.into())),
                Class::Derived,
                span,
            ),
            (_, &Kind::Event(Some(length)) | &Kind::Buffer(Some(length), _)) => {
                self.integer(length.into(), span)
            }
            (_, Kind::Event(None) | Kind::Buffer(None, _)) => {
                self.wrong(subject.span, format!("`{}` has no length", self.describe(string)))
            }
            _ => self.unsuitable(&subject, "a string, a text, an event or a buffer"),
        }
    }

    /// GNU's `LENGTH(s) := n`, if `target` is such.
    pub(super) fn shortening(&mut self, target: &'a ast::Expr, length: &'a ast::Expr) -> Option<Expr> {
        let ast::ExprKind::Apply(of, arguments) = &target.kind else { return None };
        let (&ast::ExprKind::Name(name), [string]) = (&of.kind, &arguments[..]) else { return None };
        let super::reaches::Meaning::Builtin(Builtin::Length) = self.lookup(name)? else { return None };
        self.strictly(target.span, "`LENGTH` gives a value, which cannot be assigned to");
        let (string, length) = (self.target(string), self.integer_for(length, ModeId::INT));
        Some(if self.modes.is_varying(string.mode) {
            call(Builtin::Length, vec![string, length], ModeId::NOTHING, Class::Value, target.span)
        } else {
            self.unsuitable(&string, "a varying string")
        })
    }

    fn allocation(&mut self, builtin: Builtin, written: &'a [ast::Expr], span: Span) -> Expr {
        let Some(shape) = self.mode_argument(&written[0]) else {
            let found = self.expression(&written[0], None);
            return self.unsuitable(&found, "the name of a mode");
        };
        let (mode, regional) = (shape.mode, Some(self.here().is_regional));
        let mut arguments = vec![shape];
        if let Some(initial) = written.get(1) {
            let value = self.value_for(initial, mode);
            self.require_safe(&value, regional);
            arguments.push(value);
        } else if self.modes[mode].traits.read_only {
            self.report(
                Diagnostic::error(span, "a read-only location needs an initial value")
                    .hint("give it as the second argument"),
            );
        }
        if self.modes[mode].size > MAX_OBJECT_BYTES {
            return self.wrong(span, format!("an object can have at most {MAX_OBJECT_BYTES} bytes"));
        }
        self.block_contents().takes_stack |= builtin == Builtin::GetStack;
        Expr { regional, ..call(builtin, arguments, self.reference_mode(mode), Class::Reference, span) }
    }

    fn duration(&mut self, unit: i64, written: &'a ast::Expr, span: Span) -> Expr {
        let count = self.integer_value(written);
        let most = i64::from(u32::MAX) / unit;
        if count.integer().is_some_and(|count| !(0..=most).contains(&count)) {
            self.failure(span, Exception::RANGEFAIL, "a duration lies between 0 and 49 days");
        }
        let possible = self.modes.discrete_range(ModeId::ULONG, (0, most));
        let count = match count.integer().filter(|count| (0..=most).contains(count)) {
            Some(value) => self.discrete(value, possible, span),
            None if self.is_broken(&count) => return count,
            None => count.wrapped(possible, |count| ExprKind::Convert(count, Exception::RANGEFAIL)),
        };
        let unit = self.integer(unit, span);
        let milliseconds = self.operation(Operator::Multiply, span, count, unit);
        Expr { class: Class::Derived, ..self.convert(milliseconds, ModeId::DURATION, Exception::RANGEFAIL) }
    }
}
