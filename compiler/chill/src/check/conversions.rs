//! `mode#(x)`, which keeps the bits, and `mode(x)`, which keeps the value.

use rc3502_source::{Diagnostic, Span};

use super::Checker;
use crate::constant::Constant;
use crate::exception::Exception;
use crate::modes::{Kind, ModeId, Relation};
use crate::syntax::ast;
use crate::tree::{Class, Expr, ExprKind};

impl<'a> Checker<'a> {
    pub(super) fn retype(&mut self, mode: ModeId, mut operand: Expr) -> Expr {
        let (span, size) = (operand.span, self.modes[mode].size);
        if self.modes.is_broken(mode) || self.is_broken(&operand) {
            return Expr::broken(span);
        }
        let location = operand.location.filter(|location| location.referable);
        if location.is_none() {
            operand = self.defined(operand);
            if self.modes[mode].traits.non_value {
                return self.wrong(span, format!("`{}` has no values", self.describe(mode)));
            }
        }
        // A literal has no size of its own.
        let fits = |value: i64| size <= 4 && (-(1i64 << (8 * size)) / 2..1 << (8 * size)).contains(&value);
        let bytes = match operand.constant() {
            Some(&Constant::Integer(value))
                if operand.class == Class::Derived && self.modes.is_integer(operand.mode) && fits(value) =>
            {
                Some(value.to_le_bytes()[..size as usize].to_vec())
            }
            Some(constant @ Constant::Float(_)) if operand.class == Class::Derived && size == 4 => {
                Some(constant.encode(&self.modes, ModeId::FLOAT))
            }
            constant => constant.map(|constant| constant.encode(&self.modes, operand.mode)),
        };
        let own_size = bytes.as_ref().map_or(self.modes[operand.mode].size, |bytes| bytes.len() as u64);
        if self.is_broken(&operand) {
            return operand;
        } else if self.modes[operand.mode].dynamic {
            return self.wrong(span, "the size of this is only known at run time, so `#` cannot convert it");
        } else if own_size != size {
            let error = Diagnostic::error(
                span,
                format!(
                    "this has {}, but `{}` has {size}",
                    super::counted(own_size as usize, "byte"),
                    self.describe(mode)
                ),
            );
            return self.refuse(error.note("`#` keeps the bits, and `mode(x)` the value"));
        }
        let Some(bytes) = bytes.filter(|_| self.spend(size, span)) else {
            return Expr { location, ..operand.wrapped(mode, ExprKind::Retype) };
        };
        match Constant::decode(&self.modes, mode, &bytes) {
            Some(constant) => Expr::new(ExprKind::Constant(constant), mode, Class::Value, span),
            None => {
                let image = self.modes.string(false, size as u32);
                Expr::new(ExprKind::Constant(Constant::String(bytes.into())), image, Class::Value, span)
                    .wrapped(mode, ExprKind::Retype)
            }
        }
    }

    pub(super) fn conversion(&mut self, mode: ModeId, arguments: &'a [ast::Expr], span: Span) -> Expr {
        let [written] = arguments else {
            return self.wrong(span, format!("a conversion to `{}` takes one value", self.describe(mode)));
        };
        let operand = self.expression(
            written,
            Some(mode)
                .filter(|_| !matches!(written.kind, ast::ExprKind::Name(_)) || self.modes.is_discrete(mode)),
        );
        let is_same_size =
            self.modes[operand.mode].size == self.modes[mode].size && !self.modes[operand.mode].dynamic;
        if self.gnu && operand.location.is_some_and(|location| location.referable) && is_same_size {
            return self.retype(mode, operand);
        }
        let operand = self.defined(operand);
        if self.modes[mode].traits.non_value {
            return self.wrong(span, format!("`{}` has no values", self.describe(mode)));
        }
        Expr { class: Class::Value, location: None, ..self.represented(operand, mode, is_same_size) }
    }

    fn represented(&mut self, operand: Expr, mode: ModeId, is_same_size: bool) -> Expr {
        let (modes, from, span) = (&self.modes, operand.mode, operand.span);
        let is_word_pair =
            |mode: ModeId| modes.is_integer(mode) && modes.integer(mode) == crate::modes::Integer::ULong;
        let converted =
            |operand: Expr, exception| operand.wrapped(mode, |operand| ExprKind::Convert(operand, exception));
        match (&modes[from].kind, &modes[mode].kind) {
            (Kind::Broken, _) | (_, Kind::Broken) => Expr::broken(span),
            (Kind::Discrete { .. }, Kind::Discrete { .. }) => {
                self.convert(operand, mode, Exception::OVERFLOW)
            }
            (Kind::Float { .. }, Kind::Float { .. }) => self.convert(operand, mode, Exception::RANGEFAIL),
            (Kind::Discrete { .. }, Kind::Float { .. }) if modes.is_integer(from) => {
                match operand.integer() {
                    Some(value) => self.convert(
                        Expr::new(
                            ExprKind::Constant(Constant::Float(value as f64)),
                            ModeId::LONG_FLOAT,
                            Class::Derived,
                            span,
                        ),
                        mode,
                        Exception::RANGEFAIL,
                    ),
                    None => converted(operand, Exception::RANGEFAIL),
                }
            }
            (Kind::Float { .. }, Kind::Discrete { low, high, .. }) if modes.is_integer(mode) => {
                match operand.constant() {
                    Some(&Constant::Float(value)) if (*low..=*high).contains(&(value as i64)) => {
                        self.discrete(value as i64, mode, span)
                    }
                    Some(&Constant::Float(value)) => {
                        self.failure(
                            span,
                            Exception::OVERFLOW,
                            format!("{value:?} is no value of `{}`", self.describe(mode)),
                        );
                        converted(operand, Exception::OVERFLOW)
                    }
                    _ => converted(operand, Exception::OVERFLOW),
                }
            }
            (Kind::Duration, _) if modes.is_integer(mode) => {
                self.convert(operand, mode, Exception::RANGEFAIL)
            }
            (_, Kind::Duration) if modes.is_integer(from) => {
                self.convert(operand, mode, Exception::RANGEFAIL)
            }
            (_, Kind::Ref(_) | Kind::Ptr | Kind::Row(_)) if operand.class == Class::Null => {
                self.coerce(operand, mode)
            }
            (Kind::Ref(_) | Kind::Ptr | Kind::Row(_), Kind::Ref(_) | Kind::Ptr) => {
                converted(operand, Exception::RANGEFAIL)
            }
            (&Kind::Ref(target) | &Kind::Row(target), &Kind::Row(origin))
                if modes.are(Relation::Equivalent, origin, target) =>
            {
                converted(operand, Exception::RANGEFAIL)
            }
            (Kind::Ref(_) | Kind::Ptr, _) if is_word_pair(mode) => operand.wrapped(mode, ExprKind::Retype),
            (_, Kind::Ref(_) | Kind::Ptr)
                if is_word_pair(from) || operand.class == Class::Derived && modes.is_integer(from) =>
            {
                self.convert(operand, ModeId::ULONG, Exception::OVERFLOW).wrapped(mode, ExprKind::Retype)
            }
            (Kind::Struct(own, values), Kind::Struct(other, other_values))
                if (values.is_some() || modes[from].dynamic) != other_values.is_some() =>
            {
                let origins = [own.clone(), other.clone()]
                    .map(|structure| self.modes.add(Kind::Struct(structure, None)));
                if self.modes.are(Relation::Similar, origins[0], origins[1]) {
                    converted(operand, Exception::TAGFAIL)
                } else {
                    self.inconvertible(&operand, mode, is_same_size)
                }
            }
            // Between modes that differ only in novelty, the value stays what it is.
            _ if modes.are(Relation::Similar, mode, from) => {
                match self.coerce(Expr { class: Class::Derived, ..operand }, mode) {
                    same if same.mode == mode || self.is_broken(&same) => same,
                    other => converted(other, Exception::RANGEFAIL),
                }
            }
            _ if self.gnu && is_same_size => self.retype(mode, operand),
            _ => self.inconvertible(&operand, mode, is_same_size),
        }
    }

    fn inconvertible(&mut self, operand: &Expr, mode: ModeId, is_same_size: bool) -> Expr {
        let error = Diagnostic::error(
            operand.span,
            format!("{} cannot be converted to `{}`", self.describe_class(operand), self.describe(mode)),
        );
        self.refuse(if is_same_size {
            error.hint(format!(
                "`{}#(...)` keeps the bits, as this does with `--dialect gnu-chill`",
                self.describe(mode)
            ))
        } else {
            error
        })
    }
}
