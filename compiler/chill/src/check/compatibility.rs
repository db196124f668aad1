//! Compatibility of modes and classes (Z.200 12.1.2.15 and 16), the assignment conditions, and regionality.

use rc3502_source::{Diagnostic, Severity, Span};

use super::Checker;
use crate::constant::Constant;
use crate::exception::Exception;
use crate::modes::{Base, Kind, ModeId, Relation};
use crate::tree::{Class, Expr, ExprKind, Operator};

impl Checker<'_> {
    pub(super) fn describe_class(&self, expr: &Expr) -> String {
        match (expr.class, &self.modes[expr.mode].kind) {
            (_, Kind::Nothing) => "a call that gives no result".to_owned(),
            (Class::Null, _) => "`NULL`".to_owned(),
            (Class::All, _) => "the undefined value".to_owned(),
            (Class::Reference, &Kind::Ref(target) | &Kind::Row(target)) => {
                format!("a reference to `{}`", self.describe(target))
            }
            (Class::Derived, Kind::Discrete { base: Base::Integer(_), .. }) => "an integer".to_owned(),
            (Class::Derived, Kind::Float { .. }) => "a floating point number".to_owned(),
            _ => format!(
                "a {} of mode `{}`",
                if expr.location.is_some() { "location" } else { "value" },
                self.describe(expr.mode)
            ),
        }
    }

    /// The mode of the location that a value of reference class refers to.
    fn referenced(&self, expr: &Expr) -> Option<ModeId> {
        match self.modes[expr.mode].kind {
            Kind::Ref(target) | Kind::Row(target) if expr.class == Class::Reference => Some(target),
            _ => None,
        }
    }

    /// Whether a location of mode `actual` may be taken as one of the dynamic mode `formal`, as far as is known.
    fn fits_origin(&self, relation: Relation, formal: ModeId, actual: ModeId) -> bool {
        self.modes.are(relation, formal, actual)
            && (self.modes[actual].dynamic
                || self.modes.is_broken(actual)
                || self.modes.count(actual) <= self.modes.count(formal))
    }

    fn refers_as(&self, relation: Relation, mode: ModeId, target: ModeId) -> bool {
        match self.modes[mode].kind {
            Kind::Ref(wanted) => !self.modes[target].dynamic && self.modes.are(relation, wanted, target),
            Kind::Ptr => !self.modes[target].dynamic,
            Kind::Row(origin) => self.fits_origin(relation, origin, target),
            _ => false,
        }
    }

    fn has_null(&self, mode: ModeId) -> bool {
        self.modes.is_reference(mode) || matches!(self.modes[mode].kind, Kind::Procedure(_) | Kind::Instance)
    }

    pub(super) fn accepts(&self, mode: ModeId, value: &Expr) -> bool {
        match value.class {
            _ if self.modes.is_broken(mode) || self.is_broken(value) => true,
            Class::All => true,
            Class::Null => self.has_null(mode),
            Class::Reference => self
                .referenced(value)
                .is_some_and(|target| self.refers_as(Relation::ReadCompatible, mode, target)),
            Class::Derived => self.modes.are(Relation::Similar, mode, value.mode),
            // GNU lets a free reference take, and stand for, any bound one.
            Class::Value
                if self.gnu
                    && matches!(
                        (&self.modes[mode].kind, &self.modes[value.mode].kind),
                        (Kind::Ptr, Kind::Ref(_)) | (Kind::Ref(_), Kind::Ptr)
                    ) =>
            {
                true
            }
            Class::Value => self.modes.are(
                if self.modes[mode].traits.referencing {
                    Relation::Restrictable
                } else {
                    Relation::VEquivalent
                },
                mode,
                value.mode,
            ),
        }
    }

    pub(super) fn are_compatible(&self, left: &Expr, right: &Expr) -> bool {
        match (left.class, right.class) {
            _ if self.is_broken(left) || self.is_broken(right) => true,
            (Class::Null, _) => self.has_null(right.mode),
            (_, Class::Null) => self.has_null(left.mode),
            (Class::Reference, Class::Reference) => self
                .referenced(left)
                .zip(self.referenced(right))
                .is_some_and(|(left, right)| self.modes.are(Relation::Equivalent, left, right)),
            (Class::Reference, _) => self
                .referenced(left)
                .is_some_and(|target| self.refers_as(Relation::Equivalent, right.mode, target)),
            (_, Class::Reference) => self.are_compatible(right, left),
            (Class::Value, Class::Value) => {
                self.modes.are(Relation::VEquivalent, left.mode, right.mode)
                    || self.gnu && self.accepts(left.mode, right)
            }
            _ => self.modes.are(Relation::Similar, left.mode, right.mode),
        }
    }

    pub(super) fn require_compatible(&mut self, left: &Expr, right: &Expr, span: Span) -> bool {
        let compatible = self.are_compatible(left, right);
        if !compatible {
            let error = Diagnostic::error(
                span,
                format!(
                    "{} and {} are not compatible",
                    self.describe_class(left),
                    self.describe_class(right)
                ),
            );
            self.report(self.explained(error, left.mode, right));
        }
        compatible
    }

    pub(super) fn mismatch(&mut self, value: &Expr, mode: ModeId) -> Expr {
        if self.is_broken(value) {
            return Expr::broken(value.span);
        }
        let error = Diagnostic::error(
            value.span,
            format!(
                "expected a value of mode `{}`, found {}",
                self.describe(mode),
                self.describe_class(value)
            ),
        );
        self.refuse(self.explained(error, mode, value))
    }

    fn explained(&self, error: Diagnostic, mode: ModeId, value: &Expr) -> Diagnostic {
        let (modes, root) = (&self.modes, self.describe(self.modes.root(mode)));
        let is_number = |mode| modes.is_integer(mode) || modes.is_float(mode);
        if modes.are(Relation::Similar, mode, value.mode) && modes[mode].novelty != modes[value.mode].novelty
        {
            error
                .note("a newmode is not compatible with any other mode")
                .hint(format!("convert the value: `{root}(...)`"))
        } else if modes.is_float(mode) && value.integer().is_some() {
            error.hint("a floating point literal has a point, as in `1.0`")
        } else if is_number(mode) && is_number(value.mode) {
            error.hint(format!("convert the value: `{root}(...)`"))
        } else if matches!(
            (modes.base(mode), modes.base(value.mode)),
            (Some(Base::Char), _) | (_, Some(Base::Char))
        ) && (modes.is_characters(mode) || modes.is_characters(value.mode))
        {
            error.note("`'a'` is a character, and `\"a\"` a string").hint(crate::syntax::GNU_HINT)
        } else if matches!(modes[mode].kind, Kind::Ptr) && matches!(modes[value.mode].kind, Kind::Ref(_)) {
            error.hint("write `->(r->)` or `PTR(r)` to make a bound reference free")
        } else if modes.are(Relation::Equivalent, mode, value.mode)
            || self.referenced(value).is_some_and(|target| self.refers_as(Relation::Equivalent, mode, target))
        {
            error.note("that would allow a store into a read-only location")
        } else {
            error
        }
    }

    pub(super) fn require_read_compatible(&mut self, mode: ModeId, location: &Expr) {
        let is_dynamic = self.modes[mode].dynamic;
        let fits = |relation| {
            if is_dynamic {
                self.fits_origin(relation, mode, location.mode)
            } else {
                self.modes.are(relation, mode, location.mode)
            }
        };
        if self.modes[location.mode].dynamic && !is_dynamic && !self.modes.is_broken(mode) {
            self.report(
                Diagnostic::error(location.span, "the mode of this location is only known at run time")
                    .hint("write `LOC DYNAMIC`"),
            );
        } else if !fits(Relation::ReadCompatible) {
            let error = Diagnostic::error(
                location.span,
                format!(
                    "expected a location of mode `{}`, found one of mode `{}`",
                    self.describe(mode),
                    self.describe(location.mode)
                ),
            );
            let rule = if fits(Relation::Equivalent) {
                "that would allow a store into a read-only location"
            } else {
                "`LOC` needs an equivalent mode: the same size, bounds and novelty"
            };
            self.report(error.note(rule));
        }
    }

    /// In GNU's dialect, and for the counter of a loop over a string, an element is also a string of length 1.
    pub(super) fn blurred(&mut self, value: Expr, wanted: ModeId) -> Expr {
        let is_counter = |mode| mode == ModeId::CHAR_OF_STRING || mode == ModeId::BOOL_OF_STRING;
        let element_kind = |mode| {
            self.modes.base(mode).and_then(|base| {
                matches!(base, Base::Char | Base::Bool).then_some(matches!(base, Base::Bool))
            })
        };
        if !self.gnu && !is_counter(wanted) && !is_counter(value.mode) {
            return value;
        }
        match (&self.modes[value.mode].kind, &self.modes[wanted].kind) {
            (&Kind::String { bits, length: 1, varying: false }, _) if element_kind(wanted) == Some(bits) => {
                let first = self.integer(0, value.span);
                self.element(value, first)
            }
            (_, &Kind::String { bits, .. }) if element_kind(value.mode) == Some(bits) => {
                let (span, empty) = (value.span, self.string(Vec::new(), bits, value.span));
                self.operation(Operator::Concatenate, span, empty, value)
            }
            _ => value,
        }
    }

    /// Makes a scalar a value of this mode. An aggregate keeps its own, and is checked again where it is stored.
    pub(super) fn coerce(&mut self, value: Expr, mode: ModeId) -> Expr {
        let mut value = self.blurred(value, mode);
        let span = value.span;
        if self.modes.is_broken(mode) || self.is_broken(&value) {
            return Expr::broken(span);
        }
        if self.gnu
            && value.integer().is_some()
            && self.modes.is_integer(value.mode)
            && matches!(self.modes[mode].kind, Kind::Duration | Kind::Time)
        {
            return self.convert(value, mode, Exception::RANGEFAIL);
        }
        if !self.accepts(mode, &value) {
            return self.mismatch(&value, mode);
        }
        value.regional = self.regionality(&value);
        match self.modes[mode].kind {
            _ if matches!(value.kind, ExprKind::Undefined) => {
                Expr::new(ExprKind::Undefined, mode, Class::Value, span)
            }
            _ if value.class == Class::Null => {
                Expr::new(ExprKind::Constant(Constant::Null), mode, Class::Value, span)
            }
            Kind::Discrete { .. } | Kind::Float { .. } => self.convert(value, mode, Exception::RANGEFAIL),
            Kind::Row(_) if value.class == Class::Reference => {
                value.wrapped(mode, |reference| ExprKind::Convert(reference, Exception::RANGEFAIL))
            }
            Kind::String { length, varying, .. } => self.string_for(value, mode, length, varying),
            _ if value.constant().is_some() && !self.modes[mode].dynamic => {
                Expr { mode, class: Class::Value, ..value }
            }
            _ => value,
        }
    }

    /// The string assignment condition.
    fn string_for(&mut self, value: Expr, mode: ModeId, room: u32, varying: bool) -> Expr {
        let known = match value.constant() {
            Some(Constant::String(elements)) => Some(elements.len() as u32),
            _ => self.modes.fixed_length(value.mode),
        };
        let Some(length) = known else { return value };
        let is_exact = self.modes.fixed_length(mode).is_some();
        if length > room || is_exact && length != room {
            let message = format!(
                "this string has {}, but `{}` has {}{room}",
                super::counted(length as usize, "element"),
                self.describe(mode),
                if is_exact { "" } else { "at most " }
            );
            if is_exact && self.modes.fixed_length(value.mode).is_some() {
                return self.refuse(
                    Diagnostic::error(value.span, message).note("a fixed string is neither padded nor cut"),
                );
            }
            self.failure(value.span, Exception::RANGEFAIL, message);
        } else if value.constant().is_some() && (is_exact || varying) && !self.modes[mode].dynamic {
            return Expr { mode, class: Class::Value, ..value };
        }
        value
    }

    /// A number or a discrete value in another mode of the same kind, or else the exception.
    pub(super) fn convert(&mut self, value: Expr, mode: ModeId, exception: Exception) -> Expr {
        if self.is_broken(&value) || self.modes.is_broken(mode) {
            return Expr::broken(value.span);
        }
        let folded = match (value.constant(), &self.modes[mode].kind) {
            (Some(&Constant::Integer(number)), Kind::Discrete { .. } | Kind::Duration | Kind::Time) => {
                let (low, high) = self.modes.bounds(mode);
                let is_named = |base: &Base| !matches!(base, Base::Set(set) if set.elements.binary_search_by_key(&number, |element| element.value).is_err());
                let fits = (low..=high).contains(&number) && self.modes.base(mode).is_none_or(is_named);
                fits.then_some(Constant::Integer(number))
                    .ok_or_else(|| (exception, self.modes.describe_value(value.mode, number)))
            }
            (Some(&Constant::Float(number)), &Kind::Float { double, range }) => {
                let rounded = if double { number } else { (number as f32).into() };
                let is_tiny = number != 0.0 && !double && !(number as f32).is_normal();
                match range {
                    _ if rounded.is_infinite() => Err((Exception::OVERFLOW, format!("{number:?}"))),
                    _ if is_tiny => Err((Exception::UNDERFLOW, format!("{number:?}"))),
                    Some((low, high)) if rounded < low || high < rounded => {
                        Err((exception, format!("{number:?}")))
                    }
                    _ => Ok(Constant::Float(rounded)),
                }
            }
            _ if value.mode == mode => return value,
            _ => return value.wrapped(mode, |value| ExprKind::Convert(value, exception)),
        };
        match folded {
            Ok(constant) => Expr::new(ExprKind::Constant(constant), mode, Class::Value, value.span),
            Err((cause, text)) => {
                self.failure(value.span, cause, format!("{text} is no value of `{}`", self.describe(mode)));
                value.wrapped(mode, |value| ExprKind::Convert(value, exception))
            }
        }
    }

    /// The regionality of an expression's value, as against that of its location.
    pub(super) fn regionality(&self, value: &Expr) -> Option<bool> {
        value.regional.filter(|_| {
            matches!(value.class, Class::Value | Class::Reference)
                && self.modes[value.mode].traits.referencing
        })
    }

    /// GNU has no regionality, so its programs are only warned.
    pub(super) fn regional_error(&mut self, error: Diagnostic) {
        self.report(Diagnostic {
            severity: if self.gnu { Severity::Warning } else { Severity::Error },
            ..error
        });
    }

    pub(super) fn require_safe(&mut self, value: &Expr, destination: Option<bool>) {
        let message = match (self.regionality(value), destination) {
            (Some(true), Some(false)) => "this reference into a region must not leave it",
            (Some(false), Some(true)) => {
                "this reference is extra-regional, and cannot be kept inside the region"
            }
            _ => return,
        };
        let error = Diagnostic::error(value.span, message);
        self.regional_error(
            error.note(
                "the locations of a region are only reached through its own references, under its lock",
            ),
        );
    }

    pub(super) fn require_same_region(&mut self, location: &Expr, other: Option<bool>) {
        if let Some((own, _)) = location.regional.zip(other).filter(|(own, other)| own != other) {
            let (is, needed) = if own { ("intra", "extra") } else { ("extra", "intra") };
            self.regional_error(Diagnostic::error(
                location.span,
                format!("this location is {is}-regional, but an {needed}-regional one is needed here"),
            ));
        }
    }

    /// Takes one more part of a tuple or a conditional expression into account.
    pub(super) fn join_regionality(&mut self, whole: &mut Option<bool>, part: &Expr) {
        if let Some(own) = self.regionality(part)
            && *whole.get_or_insert(own) != own
        {
            self.regional_error(Diagnostic::error(
                part.span,
                "intra-regional and extra-regional references cannot be mixed",
            ));
        }
    }
}
