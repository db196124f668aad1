//! Elements, slices, fields, and references.

use rc3502_source::{Diagnostic, Span, nearest};

use super::Checker;
use super::reaches::Meaning;
use crate::constant::{Constant, Extent};
use crate::exception::Exception;
use crate::modes::{Kind, Layout, ModeId, Relation};
use crate::syntax::ast::{self, Name};
use crate::tree::{Class, Expr, ExprKind, Location, RoutineKind};

impl<'a> Checker<'a> {
    /// `of(arguments)`: a conversion, a call, or an element.
    pub(super) fn application(&mut self, of: &'a ast::Expr, arguments: &'a [ast::Expr], span: Span) -> Expr {
        if let ast::ExprKind::Name(name) = of.kind
            && let Some(called) = self.named_application(name, arguments, span)
        {
            return called;
        }
        let whole = self.expression(of, None);
        self.applied(whole, arguments, span)
    }

    fn named_application(&mut self, name: Name, arguments: &'a [ast::Expr], span: Span) -> Option<Expr> {
        Some(match self.lookup(name)? {
            Meaning::Mode(mode) => self.conversion(mode, arguments, span),
            Meaning::Builtin(builtin) if !builtin.name().is_empty() => self.builtin(builtin, arguments, span),
            Meaning::Routine(routine) if self.checked.routines[routine.0].kind == RoutineKind::Process => {
                let text = self.text(name.span);
                self.refuse(
                    Diagnostic::error(name.span, format!("the process `{text}` cannot be called"))
                        .hint(format!("write `START {text}(...)`")),
                )
            }
            Meaning::Routine(routine) => self.named_call(routine, arguments, span),
            _ => return None,
        })
    }

    fn applied(&mut self, mut whole: Expr, arguments: &'a [ast::Expr], span: Span) -> Expr {
        if let Kind::Procedure(signature) = self.modes[whole.mode].kind.clone() {
            return self.value_call(whole, &signature, arguments, span);
        }
        if arguments.is_empty() {
            return self.unsuitable(&whole, "a procedure");
        }
        for written in arguments {
            let index = match self.modes[whole.mode].kind {
                Kind::String { .. } | Kind::Array { .. } => self.index_into(whole.mode, written),
                _ => {
                    self.expression(written, Some(ModeId::BROKEN));
                    whole = self.unsuitable(
                        &whole,
                        if arguments.len() == 1 {
                            "an array, a string or a procedure"
                        } else {
                            "an array with so many indices"
                        },
                    );
                    continue;
                }
            };
            whole = self.element(whole, index);
        }
        whole
    }

    /// An index in its own mode, so that the check of its range is the only one.
    fn index_into(&mut self, whole: ModeId, written: &'a ast::Expr) -> Expr {
        let Kind::Array { index, .. } = self.modes[whole].kind else { return self.integer_value(written) };
        let value = self.value(written, Some(index));
        let value = self.blurred(value, index);
        if self.accepts(index, &value) { value } else { self.mismatch(&value, index) }
    }

    fn outside(&mut self, whole: &Expr, index: &Expr, value: i64, bounds: (i64, i64)) -> bool {
        let is_outside = value < bounds.0 || bounds.1 < value;
        if is_outside && !self.is_broken(whole) {
            let message = format!(
                "the index {} lies outside {}",
                self.modes.describe_value(index.mode, value),
                self.modes.describe_bounds(index.mode, bounds)
            );
            self.failure(index.span, Exception::RANGEFAIL, message);
        }
        is_outside
    }

    /// The bounds of a string or an array; those of a constant string are its actual ones.
    fn actual_bounds(&self, whole: &Expr) -> (i64, i64) {
        if let Some(Constant::String(elements)) = whole.constant() {
            (0, elements.len() as i64 - 1)
        } else {
            self.modes.bounds(whole.mode)
        }
    }

    pub(super) fn has_referable_parts(&self, mode: ModeId) -> bool {
        matches!(
            self.modes[mode].kind,
            Kind::String { bits: false, varying: false, .. }
                | Kind::Array { layout: Layout::NoPack | Layout::Pack, .. }
        )
    }

    fn part(
        &self,
        whole: Expr,
        mode: ModeId,
        referable: bool,
        is_fixed: bool,
        kind: impl FnOnce(Box<Expr>) -> ExprKind,
    ) -> Expr {
        let location = whole.location.map(|whole| Location {
            referable: whole.referable && referable,
            is_static: whole.is_static && is_fixed,
        });
        Expr { location, is_constant: false, ..whole.wrapped(mode, kind) }
    }

    pub(super) fn element_mode(&mut self, whole: ModeId) -> ModeId {
        let element = match self.modes[whole].kind {
            Kind::String { bits: true, .. } => ModeId::BOOL,
            Kind::String { .. } => ModeId::CHAR,
            Kind::Array { element, .. } => element,
            _ => ModeId::BROKEN,
        };
        self.modes.component(whole, element)
    }

    pub(super) fn element(&mut self, whole: Expr, index: Expr) -> Expr {
        let (mode, bounds, span) = (self.element_mode(whole.mode), self.actual_bounds(&whole), whole.span);
        if self.is_broken(&index) {
            return index;
        }
        let number = index
            .integer()
            .filter(|&value| !self.outside(&whole, &index, value, bounds))
            .map(|value| (value - bounds.0) as u64);
        let folded = match (whole.constant(), number, self.modes[whole.mode].kind.clone()) {
            (Some(Constant::String(elements)), Some(number), _) => {
                Some(Constant::Integer(elements[number as usize].into()))
            }
            (Some(Constant::Image(image)), Some(number), Kind::Array { layout, .. })
                if self.spend(self.modes[mode].size, span) =>
            {
                Constant::extract(
                    &self.modes,
                    mode,
                    image,
                    Extent::of_element(&self.modes, mode, layout, number),
                )
            }
            _ => None,
        };
        if let Some(constant) = folded {
            return Expr::new(ExprKind::Constant(constant), mode, Class::Value, span);
        }
        let referable = self.has_referable_parts(whole.mode);
        self.part(whole, mode, referable, number.is_some(), |whole| ExprKind::Element(whole, Box::new(index)))
    }

    pub(super) fn slice(
        &mut self,
        of: &'a ast::Expr,
        first: &'a ast::Expr,
        second: &'a ast::Expr,
        up: bool,
    ) -> Expr {
        let whole = self.expression(of, None);
        self.slice_of(whole, first, second, up)
    }

    fn slice_of(&mut self, whole: Expr, first: &'a ast::Expr, second: &'a ast::Expr, up: bool) -> Expr {
        let kind = self.modes[whole.mode].kind.clone();
        if !matches!(kind, Kind::String { .. } | Kind::Array { .. }) {
            return self.unsuitable(&whole, "a string or an array");
        }
        let first = self.index_into(whole.mode, first);
        let second = if up { self.integer_value(second) } else { self.index_into(whole.mode, second) };
        let (bounds, span) = (self.actual_bounds(&whole), first.span.to(second.span));
        if self.is_broken(&first) || self.is_broken(&second) {
            return Expr::broken(span);
        }
        let is_string = matches!(kind, Kind::String { .. });
        let count = if up {
            second.integer()
        } else {
            first.integer().zip(second.integer()).map(|(first, last)| last - first + 1)
        };
        let is_possible = |count: i64| count <= bounds.1 - bounds.0 + 1 && (is_string || count >= 1);
        let start = first.integer().map(|first| first - bounds.0);
        let fails = count.is_some_and(|count| {
            !is_possible(count)
                || count > 0 && start.is_some_and(|start| start < 0 || !is_possible(start + count))
        });
        if fails {
            self.failure(
                span,
                Exception::RANGEFAIL,
                format!("this slice does not lie within {}", self.modes.describe_bounds(first.mode, bounds)),
            );
        }
        let count = count.filter(|&count| is_possible(count)).map(|count| count.max(0));
        let mode = match (&kind, count) {
            (&Kind::String { bits, length, .. }, _) => self.modes.variation(
                whole.mode,
                Kind::String { bits, length: count.map_or(length, |count| count as u32), varying: false },
            ),
            (_, Some(count)) => self.modes.shortened(whole.mode, count),
            _ => whole.mode,
        };
        let (mode, class) = (if count.is_some() { mode } else { self.modes.dynamic(mode) }, whole.class);
        let folded = match (
            whole.constant(),
            start.zip(count).filter(|_| !fails && self.spend(self.modes[mode].size, span)),
            kind,
        ) {
            (Some(Constant::String(elements)), Some((start, count)), _) => Some(Constant::String(
                elements.iter().skip(start as usize).take(count as usize).copied().collect(),
            )),
            (
                Some(Constant::Image(image)),
                Some((start, _)),
                Kind::Array { element, layout: layout @ (Layout::NoPack | Layout::Pack), .. },
            ) => {
                let from = Extent::of_element(&self.modes, element, layout, start as u64).start as usize / 8;
                Some(Constant::Image(image[from..][..self.modes[mode].size as usize].into()))
            }
            _ => None,
        };
        if let Some(constant) = folded {
            return Expr::new(ExprKind::Constant(constant), mode, class, span);
        }
        let (referable, is_fixed) = (self.has_referable_parts(whole.mode), start.and(count).is_some());
        Expr {
            class,
            ..self.part(whole, mode, referable, is_fixed, |of| ExprKind::Slice {
                of,
                first: Box::new(first),
                second: Box::new(second),
                up,
            })
        }
    }

    pub(super) fn field(&mut self, of: &'a ast::Expr, name: Name) -> Expr {
        match self.mode_name(of) {
            Some(mode) => self.set_literal(mode, name),
            None => {
                let whole = self.expression(of, None);
                self.selected(whole, name)
            }
        }
    }

    fn set_literal(&mut self, mode: ModeId, name: Name) -> Expr {
        match self.element_of(mode, name, Class::Value) {
            Some(element) => self.convert(element, mode, Exception::RANGEFAIL),
            None if self.modes.is_broken(mode) => Expr::broken(name.span),
            None => self.wrong(
                name.span,
                format!("`{}` has no element `{}`", self.describe(mode), self.text(name.span)),
            ),
        }
    }

    fn selected(&mut self, whole: Expr, name: Name) -> Expr {
        match self.modes[whole.mode].kind {
            Kind::Struct(..) => self
                .field_number(whole.mode, name)
                .map_or(Expr::broken(name.span), |field| self.field_of(whole, field)),
            Kind::Ref(_) => {
                let error = Diagnostic::error(name.span, "a reference has no fields");
                self.refuse(error.hint(format!("follow it first: `->.{}`", self.text(name.span))))
            }
            _ => self.unsuitable(&whole, "a structure"),
        }
    }

    pub(super) fn field_number(&mut self, mode: ModeId, name: Name) -> Option<usize> {
        let Kind::Struct(structure, values) = self.modes[mode].kind.clone() else { return None };
        let (text, found) = (self.text(name.span), structure.by_name.get(&name.symbol).copied());
        let Some(field) = found.filter(|&field| structure.has(field, values.as_deref())) else {
            let error =
                Diagnostic::error(name.span, format!("`{}` has no field `{text}`", self.describe(mode)));
            let near = nearest(text, structure.fields.iter().map(|field| self.text(field.span)));
            self.report(if found.is_some() {
                error.note("its parameters choose another variant")
            } else {
                error.did_you_mean(near)
            });
            return None;
        };
        self.refuse_forbidden(mode, &structure.fields[field], name.span);
        if self.survey.is_some() {
            self.record(
                name.span,
                structure.fields[field].span,
                format!("a field of mode `{}`", self.describe(structure.fields[field].mode)),
            );
        }
        Some(field)
    }

    pub(super) fn field_of(&mut self, whole: Expr, number: usize) -> Expr {
        let Kind::Struct(structure, values) = self.modes[whole.mode].kind.clone() else {
            return Expr::broken(whole.span);
        };
        let field = &structure.fields[number];
        let is_parameter =
            (values.is_some() || self.modes[whole.mode].dynamic) && structure.tag(number).is_some();
        let mode = if is_parameter {
            self.modes.read_only(field.mode)
        } else {
            self.modes.component(whole.mode, field.mode)
        };
        if let Some(Constant::Image(image)) = whole.constant()
            && self.spend(self.modes[mode].size, whole.span)
        {
            let read = |field: usize| {
                Constant::extract(
                    &self.modes,
                    structure.fields[field].mode,
                    image,
                    Extent::of_field(&self.modes, &structure.fields[field]),
                )
            };
            let tag =
                |field| if let Some(Constant::Integer(value)) = read(field) { Some(value) } else { None };
            let tags: Option<Vec<i64>> =
                structure.selectors.iter().map(|selector| selector.field.and_then(tag)).collect();
            if !structure.has(number, tags.as_deref().filter(|_| structure.is_tagged())) {
                self.failure(
                    whole.span,
                    Exception::TAGFAIL,
                    format!("this value has no field `{}`", self.text(field.span)),
                );
            } else if let Some(constant) = read(number) {
                return Expr::new(ExprKind::Constant(constant), mode, Class::Value, whole.span);
            }
        }
        self.part(whole, mode, !matches!(field.layout, Layout::Mapped { .. }), true, |whole| {
            ExprKind::Field(whole, number)
        })
    }

    pub(super) fn dereference(&mut self, reference: &'a ast::Expr, named: Option<Name>) -> Expr {
        let reference = self.value(reference, None);
        self.followed(reference, named)
    }

    fn followed(&mut self, reference: Expr, named: Option<Name>) -> Expr {
        let named = named.map(|name| (self.named_mode(name), name.span));
        let mode = match (self.modes[reference.mode].kind.clone(), named) {
            _ if reference.class == Class::Null => {
                return self.wrong(reference.span, "`NULL` refers to nothing");
            }
            (Kind::Ref(target) | Kind::Row(target), None) => self.settle(target),
            (Kind::Ref(target), Some((mode, span))) => {
                let target = self.settle(target);
                if !self.modes.are(Relation::ReadCompatible, mode, target) {
                    self.strictly(
                        span,
                        format!(
                            "this refers to `{}`, not to `{}`",
                            self.describe(target),
                            self.describe(mode)
                        ),
                    );
                }
                mode
            }
            (Kind::Ptr, Some((mode, _))) => mode,
            (Kind::Ptr, None) => {
                return self.refuse(
                    Diagnostic::error(reference.span, "a free reference does not know its location's mode")
                        .hint("write `p->mode`"),
                );
            }
            (Kind::Row(_), Some((_, span))) => return self.wrong(span, "no mode follows the `->` of a row"),
            _ => return self.unsuitable(&reference, "a reference"),
        };
        self.referent(reference, mode)
    }

    pub(super) fn referent(&self, reference: Expr, mode: ModeId) -> Expr {
        let (location, regional) = (Some(Location { referable: true, is_static: false }), reference.regional);
        Expr { location, regional, is_constant: false, ..reference.wrapped(mode, ExprKind::Dereference) }
    }

    /// The mode by which a value of the reference class of `target` is held.
    pub(super) fn reference_mode(&mut self, target: ModeId) -> ModeId {
        match &self.modes[target] {
            mode if matches!(mode.kind, Kind::Broken) => target,
            mode if mode.dynamic => self.modes.add(Kind::Row(target)),
            _ => self.modes.add(Kind::Ref(target)),
        }
    }

    pub(super) fn reference(&mut self, location: Expr) -> Expr {
        self.require_referable(&location);
        let (mode, is_constant) = (
            self.reference_mode(location.mode),
            location.location.is_some_and(|location| location.is_static),
        );
        Expr { class: Class::Reference, is_constant, ..location.wrapped(mode, ExprKind::Reference) }
    }
}
