//! Do actions.

use rc3502_source::Span;

use super::Checker;
use super::reaches::Meaning;
use crate::exception::Exception;
use crate::modes::{Integer, Kind, ModeId};
use crate::syntax::ast::{self, ModeKind, Name};
use crate::tree::{Class, Enumeration, Expr, Iteration, Role, Statement, StatementKind};

/// What a loop counter is, and whether it is intra-regional.
type Counter = (ModeId, Role, bool);

impl<'a> Checker<'a> {
    pub(super) fn repetitive(
        &mut self,
        written: &'a [ast::Iteration],
        condition: Option<&'a ast::Expr>,
        body: &'a [ast::Statement],
        span: Span,
    ) -> StatementKind {
        let enumerations: Vec<(Enumeration, Counter)> =
            written.iter().map(|iteration| self.enumeration(iteration)).collect();
        let reach = self.new_block(span);
        self.within(reach, |this| {
            let iterations =
                written.iter().zip(enumerations).map(|(written, (over, (mode, role, is_regional)))| {
                    let counter = this.define_variable(written.counter, mode, role, is_regional);
                    this.defined_meaning(written.counter);
                    Iteration { counter, down: written.down, over }
                });
            let (iterations, condition) =
                (iterations.collect(), condition.map(|condition| this.condition(condition)));
            StatementKind::Loop { iterations, condition, body: this.block_in(reach, body, None) }
        })
    }

    fn enumeration(&mut self, iteration: &'a ast::Iteration) -> (Enumeration, Counter) {
        let written = match &iteration.over {
            ast::Enumeration::Steps { start, step, end } => return self.steps(start, step.as_ref(), end),
            ast::Enumeration::In(written) => written,
        };
        if let ModeKind::Named { denotation, .. } = &written.kind {
            let head = if let ast::ExprKind::Slice { of, .. } = &denotation.kind { of } else { denotation };
            if self.mode_name(head).is_none() {
                return self.over_object(denotation);
            }
        }
        let mode = self.discrete_mode(written);
        self.refuse_numbered(mode, written.span);
        let (low, high) = self.modes.bounds(mode);
        let (start, end) = if iteration.down { (high, low) } else { (low, high) };
        let (start, end) =
            (self.discrete(start, mode, written.span), Box::new(self.discrete(end, mode, written.span)));
        (Enumeration::Steps { start, step: None, end }, (mode, Role::Value(Class::Value), false))
    }

    fn refuse_numbered(&mut self, mode: ModeId, span: Span) {
        if self.modes.is_numbered(mode) {
            self.error(span, "a loop counter cannot run through a numbered set");
        }
    }

    fn over_object(&mut self, written: &'a ast::Expr) -> (Enumeration, Counter) {
        let object = self.expression(written, None);
        let object = if object.location.is_some() { object } else { self.defined(object) };
        let mode = match self.modes[object.mode].kind {
            Kind::Powerset(member) => {
                self.refuse_numbered(member, object.span);
                return (Enumeration::Members(object), (member, Role::Value(Class::Value), false));
            }
            Kind::String { bits, .. } if !self.modes[object.mode].read => {
                if bits {
                    ModeId::BOOL_OF_STRING
                } else {
                    ModeId::CHAR_OF_STRING
                }
            }
            Kind::String { .. } | Kind::Array { .. } => self.element_mode(object.mode),
            _ => self.unsuitable(&object, "a discrete mode, a powerset, an array or a string").mode,
        };
        let referable = self.has_referable_parts(object.mode)
            && object.location.is_none_or(|location| location.referable);
        let is_regional = object.regional.unwrap_or(self.here().is_regional);
        (Enumeration::Elements(object), (mode, Role::Identity { referable }, is_regional))
    }

    fn steps(
        &mut self,
        start: &'a ast::Expr,
        step: Option<&'a ast::Expr>,
        end: &'a ast::Expr,
    ) -> (Enumeration, Counter) {
        let (start, end) = if self.needs_context(start) && !self.needs_context(end) {
            let end = self.discrete_value(end, None);
            (self.discrete_value(start, Some(end.mode)), end)
        } else {
            let start = self.discrete_value(start, None);
            let end = self.discrete_value(end, Some(self.modes.root(start.mode)));
            (start, end)
        };
        let step = step.map(|step| self.integer_value(step));
        let mut is_sound = self.require_compatible(&start, &end, end.span);
        if let Some(step) = &step {
            // GNU steps through characters and sets too.
            is_sound &= self.gnu
                || self.require_compatible(&start, step, step.span)
                    && self.require_compatible(&end, step, step.span);
            if step.integer().is_some_and(|step| step <= 0) {
                self.failure(step.span, Exception::RANGEFAIL, "a step must be positive, also with `DOWN`");
            }
        }
        let parts: Vec<&Expr> = [&start, &end]
            .into_iter()
            .chain(step.as_ref().filter(|_| self.modes.is_integer(start.mode)))
            .collect();
        let strong =
            parts.iter().find(|part| part.class == Class::Value).map(|part| self.modes.root(part.mode));
        let mode = if !is_sound || parts.iter().any(|part| self.is_broken(part)) {
            ModeId::BROKEN
        } else if self.modes.is_integer(start.mode)
            && strong.is_none_or(|mode| self.modes[mode].novelty.is_none())
        {
            self.counter_mode(&parts, start.span.to(end.span))
        } else {
            strong.unwrap_or(self.modes.root(start.mode))
        };
        self.refuse_numbered(mode, start.span);
        let (start, end) = (
            self.convert(start, mode, Exception::OVERFLOW),
            Box::new(self.convert(end, mode, Exception::OVERFLOW)),
        );
        (
            Enumeration::Steps { start, step: step.map(Box::new), end },
            (mode, Role::Value(if strong.is_some() { Class::Value } else { Class::Derived }), false),
        )
    }

    /// The narrowest mode that holds the modes of the strong ones, and the values of the start and the end.
    fn counter_mode(&mut self, parts: &[&Expr], span: Span) -> ModeId {
        let derived =
            parts[..2].iter().filter(|part| part.class != Class::Value).map(|part| self.known_bounds(part));
        let bounds =
            derived.reduce(|(low, high), (other_low, other_high)| (low.min(other_low), high.max(other_high)));
        let strong = parts
            .iter()
            .filter(|part| part.class == Class::Value)
            .map(|part| self.modes.integer(part.mode))
            .reduce(Integer::common);
        match (strong, bounds.map(|bounds| (bounds, Integer::natural(bounds)))) {
            (Some(integer), None) => integer.mode(),
            (Some(integer), Some((bounds, _))) if integer.holds(bounds) => integer.mode(),
            (Some(integer), Some((_, Some(natural)))) => integer.common(natural).mode(),
            (None, Some((bounds, Some(_)))) => self.derived_range(bounds),
            _ => self.wrong(span, "no integer mode holds both the start and the end").mode,
        }
    }

    pub(super) fn with_action(
        &mut self,
        written: &'a [ast::Expr],
        body: &'a [ast::Statement],
        span: Span,
    ) -> StatementKind {
        let controls: Vec<Expr> = written.iter().map(|control| self.expression(control, None)).collect();
        let (reach, mut bindings) = (self.new_block(span), Vec::new());
        for control in controls {
            let Kind::Struct(structure, values) = self.modes[control.mode].kind.clone() else {
                self.unsuitable(&control, "a structure");
                // Its fields would all be further errors.
                return StatementKind::Sequence(Vec::new());
            };
            let role = control.location.map_or(Role::Value(Class::Value), |location| Role::Identity {
                referable: location.referable,
            });
            self.within(reach, |this| {
                let whole = this.add_variable(Span::NONE, control.mode, role, control.regional == Some(true));
                let mut clash = None;
                for number in structure.present(values.as_deref()) {
                    let field = &structure.fields[number];
                    if this.here().links.contains_key(&field.name) {
                        clash = clash.or(Some(field.span));
                    } else if !this.is_forbidden(control.mode, field) {
                        this.define(
                            Name { symbol: field.name, span: field.span },
                            field.span,
                            Meaning::Field(whole, number),
                        );
                    }
                }
                if let Some(field) = clash {
                    this.error(
                        control.span,
                        format!(
                            "this has a field `{}`, and so has an earlier structure of the list",
                            this.text(field)
                        ),
                    );
                }
                bindings.push(Statement { kind: StatementKind::Bind(vec![whole], control), span });
            });
        }
        let mut block = self.block_in(reach, body, None);
        block.statements.splice(0..0, bindings);
        StatementKind::Block(block)
    }
}
