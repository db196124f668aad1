//! Values and locations: names, literals and conditional expressions, and the ways to ask for one.

use rc3502_source::{Diagnostic, Span};

use super::Checker;
use super::denotations::MAX_STRING_LENGTH;
use super::reaches::{Meaning, Source};
use crate::builtin::Builtin;
use crate::constant::Constant;
use crate::modes::{Integer, Kind, MAX_OBJECT_BYTES, ModeId, contains};
use crate::syntax::ast::{self, Name, Piece};
use crate::tree::{Class, Expr, ExprKind, Location, Role, VariableId};

/// Of expressions in expressions, through the definitions that they need too.
const MAX_DEPTH: usize = 25_000;

impl<'a> Checker<'a> {
    /// Goes one level deeper, if the stack has room for that.
    pub(super) fn descend(&mut self, span: Span) -> bool {
        let has_room = self.depth < MAX_DEPTH;
        if has_room {
            self.depth += 1;
        } else {
            self.error(span, "this is nested too deeply, with the definitions that need it");
        }
        has_room
    }

    /// A value or a location. `context` is the mode that a tuple or a set element without one would have.
    pub(super) fn expression(&mut self, written: &'a ast::Expr, context: Option<ModeId>) -> Expr {
        if !self.descend(written.span) {
            return Expr::broken(written.span);
        }
        // Chains are the deepest recursion, so they stay clear of the large frame of `operand`.
        let mut expr = match &written.kind {
            ast::ExprKind::Binary(operator, at, left, right) => {
                self.binary(*operator, *at, left, right, context)
            }
            ast::ExprKind::Apply(of, arguments) => self.application(of, arguments, written.span),
            ast::ExprKind::Field(of, name) => self.field(of, *name),
            ast::ExprKind::Slice { of, first, second, up } => self.slice(of, first, second, *up),
            ast::ExprKind::Dereference(reference, mode) => self.dereference(reference, *mode),
            _ => self.operand(written, context),
        };
        self.depth -= 1;
        expr.span = written.span;
        if self.modes[expr.mode].size > MAX_OBJECT_BYTES {
            return self.wrong(written.span, format!("this has more than {MAX_OBJECT_BYTES} bytes"));
        }
        expr
    }

    fn operand(&mut self, written: &'a ast::Expr, context: Option<ModeId>) -> Expr {
        let span = written.span;
        match &written.kind {
            ast::ExprKind::Integer(value) => self.integer(*value, span),
            ast::ExprKind::Float(value) => Expr::new(
                ExprKind::Constant(Constant::Float(*value)),
                ModeId::LONG_FLOAT,
                Class::Derived,
                span,
            ),
            ast::ExprKind::Characters { pieces, apostrophes } => self.characters(pieces, *apostrophes, span),
            ast::ExprKind::Bits(bits) => {
                self.string(bits.iter().map(|&bit| bit.into()).collect(), true, span)
            }
            ast::ExprKind::Name(name) => self.name(*name, context),
            ast::ExprKind::Undefined => Expr::new(ExprKind::Undefined, ModeId::INT, Class::All, span),
            ast::ExprKind::This => Expr::new(ExprKind::This, ModeId::INSTANCE, Class::Derived, span),
            ast::ExprKind::Tuple(name, items) => {
                let mode = name.map(|name| self.named_mode(name)).or(context);
                self.tuple(mode, items, span)
            }
            ast::ExprKind::Reference(location) => {
                let location = self.location(location);
                self.reference(location)
            }
            ast::ExprKind::Retype(mode, operand) => {
                let (mode, operand) = (self.named_mode(*mode), self.expression(operand, None));
                self.retype(mode, operand)
            }
            ast::ExprKind::Start(process, arguments) => self.start(*process, arguments, span),
            ast::ExprKind::Parenthesised(inner) => Expr { location: None, ..self.value(inner, context) },
            ast::ExprKind::Negate(operand) => self.negation(operand, span),
            ast::ExprKind::Not(operand) => self.complement(operand, context),
            ast::ExprKind::Repeat(count, literal) => self.repetition(count, literal, span),
            ast::ExprKind::If(arms, otherwise) => self.if_expression(arms, otherwise, context, span),
            ast::ExprKind::Case(case) => self.case_expression(case, context, span),
            _ => Expr::broken(span),
        }
    }

    pub(super) fn value_or_undefined(&mut self, written: &'a ast::Expr, context: Option<ModeId>) -> Expr {
        let expr = self.expression(written, context);
        self.contents(expr)
    }

    /// An expression in a place where its value is needed.
    pub(super) fn contents(&mut self, expr: Expr) -> Expr {
        if expr.mode == ModeId::NOTHING {
            self.wrong(expr.span, "this call gives no result")
        } else if self.modes[expr.mode].traits.non_value && expr.location.is_some() {
            let error = Diagnostic::error(
                expr.span,
                format!("a location of mode `{}` has no value", self.describe(expr.mode)),
            );
            self.refuse(error.hint("pass it as a `LOC` parameter, or refer to it with `->`"))
        } else {
            expr
        }
    }

    pub(super) fn defined(&mut self, expr: Expr) -> Expr {
        match expr.kind {
            ExprKind::Undefined if !self.is_broken(&expr) => {
                self.wrong(expr.span, "the undefined value can only be stored or passed")
            }
            _ => self.contents(expr),
        }
    }

    pub(super) fn value(&mut self, written: &'a ast::Expr, context: Option<ModeId>) -> Expr {
        let expr = self.expression(written, context);
        self.defined(expr)
    }

    /// A value that is to be stored in a location of this mode.
    pub(super) fn value_for(&mut self, written: &'a ast::Expr, mode: ModeId) -> Expr {
        let value = self.value_or_undefined(written, Some(mode));
        self.coerce(value, mode)
    }

    pub(super) fn condition(&mut self, written: &'a ast::Expr) -> Expr {
        let value = self.value(written, None);
        if self.modes.is_bool(value.mode) { value } else { self.unsuitable(&value, "a boolean") }
    }

    pub(super) fn integer_value(&mut self, written: &'a ast::Expr) -> Expr {
        let value = self.value(written, None);
        if self.modes.is_integer(value.mode) { value } else { self.unsuitable(&value, "an integer") }
    }

    pub(super) fn discrete_value(&mut self, written: &'a ast::Expr, context: Option<ModeId>) -> Expr {
        let value = self.value(written, context);
        if self.modes.is_discrete(value.mode) { value } else { self.unsuitable(&value, "a discrete value") }
    }

    pub(super) fn location(&mut self, written: &'a ast::Expr) -> Expr {
        let expr = self.expression(written, None);
        self.as_location(expr)
    }

    pub(super) fn as_location(&mut self, expr: Expr) -> Expr {
        match expr.kind {
            _ if expr.location.is_some() => expr,
            ExprKind::Variable(variable) if !self.checked.variables[variable.0].name.is_none() => {
                let error = Diagnostic::error(
                    expr.span,
                    format!(
                        "expected a location, but `{}` names a value",
                        self.text(self.checked.variables[variable.0].name)
                    ),
                );
                self.refuse(error.note("a loop counter or a received value cannot be changed"))
            }
            _ => self.unsuitable(&expr, "a location"),
        }
    }

    /// A location that is about to be stored into.
    pub(super) fn writable(&mut self, expr: Expr) -> Expr {
        let expr = self.as_location(expr);
        let mode = &self.modes[expr.mode];
        if mode.traits.read_only {
            let which = if mode.read { "is read-only" } else { "has a part that is read-only" };
            self.refuse(
                Diagnostic::error(expr.span, format!("this location {which}"))
                    .label(format!("its mode is `{}`", self.describe(expr.mode))),
            )
        } else {
            self.contents(expr)
        }
    }

    pub(super) fn target(&mut self, written: &'a ast::Expr) -> Expr {
        let expr = self.expression(written, None);
        self.writable(expr)
    }

    pub(super) fn require_referable(&mut self, location: &Expr) {
        if location.location.is_some_and(|location| !location.referable) {
            let error = Diagnostic::error(location.span, "this location is not referable");
            self.report(
                error.note(
                    "bits, parts of varying strings, and components with `POS` or `STEP` have no address",
                ),
            );
        }
    }

    /// Checks `written` by `check` as a value that must be known when compiling.
    pub(super) fn constant_value(
        &mut self,
        written: &ast::Expr,
        check: impl FnOnce(&mut Self) -> Expr,
    ) -> Expr {
        let (outer, errors) =
            (std::mem::replace(&mut self.needs_constant, true), self.diagnostics.error_count());
        let value = check(self);
        self.needs_constant = outer;
        if errors != self.diagnostics.error_count() || self.is_broken(&value) {
            Expr::broken(written.span)
        } else if value.is_constant {
            value
        } else {
            self.wrong(written.span, "this must be a constant")
        }
    }

    /// An integer literal expression within `bounds`.
    pub(super) fn number(
        &mut self,
        written: &'a ast::Expr,
        (low, high): (i64, i64),
        what: &str,
    ) -> Option<i64> {
        let value = self.constant_value(written, |this| this.integer_value(written)).integer()?;
        if !(low..=high).contains(&value) {
            self.error(written.span, format!("{what} lies in {low}:{high}, but this is {value}"));
            return None;
        }
        Some(value)
    }

    pub(super) fn discrete(&self, value: i64, mode: ModeId, span: Span) -> Expr {
        Expr::new(ExprKind::Constant(Constant::Integer(value)), mode, Class::Value, span)
    }

    pub(super) fn boolean(&self, value: bool, span: Span) -> Expr {
        Expr { class: Class::Derived, ..self.discrete(value.into(), ModeId::BOOL, span) }
    }

    /// An integer of derived class.
    pub(super) fn integer(&mut self, value: i64, span: Span) -> Expr {
        match Integer::natural((value, value)) {
            Some(integer) => Expr { class: Class::Derived, ..self.discrete(value, integer.mode(), span) },
            None => self.wrong(span, format!("a constant must lie in {}:{}", i32::MIN, u32::MAX)),
        }
    }

    /// The mode of a derived integer that is known to lie within `bounds`.
    pub(super) fn derived_range(&mut self, bounds: (i64, i64)) -> ModeId {
        self.modes.discrete_range(Integer::natural(bounds).unwrap_or(Integer::ULong).mode(), bounds)
    }

    pub(super) fn string(&mut self, elements: Vec<u8>, bits: bool, span: Span) -> Expr {
        if elements.len() as i64 > MAX_STRING_LENGTH {
            return self.wrong(span, format!("a string can have at most {MAX_STRING_LENGTH} elements"));
        }
        if !self.spend(elements.len() as u64, span) {
            return Expr::broken(span);
        }
        let mode = self.modes.string(bits, elements.len() as u32);
        Expr::new(ExprKind::Constant(Constant::String(elements.into())), mode, Class::Derived, span)
    }

    fn characters(&mut self, pieces: &'a [Piece], apostrophes: bool, span: Span) -> Expr {
        let mut bytes = Vec::new();
        for piece in pieces {
            match piece {
                Piece::Bytes(more) => bytes.extend(more),
                Piece::Code(code) => {
                    bytes.push(self.number(code, (0, 255), "the code of a character").unwrap_or(0) as u8)
                }
            }
        }
        match bytes[..] {
            [byte] if apostrophes => {
                return Expr { class: Class::Derived, ..self.discrete(byte.into(), ModeId::CHAR, span) };
            }
            _ if apostrophes => {
                self.strictly(span, "apostrophes hold one character, and a string is written between `\"`")
            }
            _ => {}
        }
        self.string(bytes, false, span)
    }

    fn repetition(&mut self, count: &'a ast::Expr, literal: &'a ast::Expr, span: Span) -> Expr {
        let (count, literal) =
            (self.number(count, (0, MAX_STRING_LENGTH), "a repetition"), self.value(literal, None));
        let Some((count, elements)) = count.zip(super::operators::elements_of(&literal)) else {
            return Expr::broken(span);
        };
        if self.modes.is_discrete(literal.mode) {
            self.strictly(literal.span, "only a string can be repeated, so this needs `\"`");
        }
        let count = (count as usize).min(1 + MAX_STRING_LENGTH as usize / elements.len().max(1));
        self.string(
            elements.repeat(count),
            matches!(self.modes[literal.mode].kind, Kind::String { bits: true, .. }),
            span,
        )
    }

    pub(super) fn names_constant(&self, name: Name) -> bool {
        self.visible(self.reach, name.symbol)
            .is_some_and(|link| matches!(self.definitions[link.definition().0].source, Source::Synonym(_)))
    }

    fn name(&mut self, name: Name, context: Option<ModeId>) -> Expr {
        let source = self.visible(self.reach, name.symbol).map(|link| &self.definitions[link.definition().0]);
        let is_value = source.is_some_and(|definition| match definition.source {
            Source::Plain => matches!(
                definition.state,
                super::reaches::State::Resolved(Meaning::Variable(_) | Meaning::Field(..))
            ),
            source => matches!(source, Source::Synonym(_) | Source::Declaration(_)),
        });
        let is_visible = source.is_some();
        if !is_value
            && let Some(element) = context.and_then(|mode| self.element_of(mode, name, Class::Derived))
        {
            return element;
        }
        let is_predefined_value = !is_visible
            && matches!(self.predefined(name), Some(Meaning::Value(_)))
            && !self.inherited(self.reach).any(|reach| reach.sets.contains_key(&name.symbol));
        if !is_visible
            && !is_predefined_value
            && let Some(element) = self.free_element(name)
        {
            return element;
        }
        if context.is_some_and(|mode| self.modes.is_broken(mode)) && self.lookup(name).is_none() {
            return Expr::broken(name.span);
        }
        let span = name.span;
        match self.meaning(name) {
            Meaning::Value(value) => {
                let kind = match &value.kind {
                    ExprKind::Constant(constant) => ExprKind::Constant(constant.clone()),
                    ExprKind::Undefined => ExprKind::Undefined,
                    _ if !self.spend(16 * self.modes[value.mode].size, span) => return Expr::broken(span),
                    ExprKind::Synonym(inner) => ExprKind::Synonym(inner.clone()),
                    _ => ExprKind::Synonym(value.clone()),
                };
                Expr { regional: value.regional, ..Expr::new(kind, value.mode, value.class, span) }
            }
            Meaning::Variable(variable) => self.variable(variable, span),
            Meaning::Field(variable, field) => {
                let whole = self.variable(variable, span);
                self.field_of(whole, field)
            }
            Meaning::Based(variable, mode) => {
                let reference = self.variable(variable, span);
                self.referent(reference, mode)
            }
            Meaning::Routine(routine) => self.procedure_value(routine, name),
            Meaning::Builtin(text @ Builtin::StandardText(_)) => {
                self.checked.uses_console = true;
                let location = Some(Location { referable: true, is_static: false });
                Expr {
                    location,
                    ..Expr::new(ExprKind::Builtin(text, Vec::new()), self.standard_text, Class::Value, span)
                }
            }
            other => {
                self.free_element(name).unwrap_or_else(|| self.misused(name, &other, "a value or a location"))
            }
        }
    }

    pub(super) fn variable(&mut self, id: VariableId, span: Span) -> Expr {
        let routine = self.routine_id();
        let variable = &mut self.checked.variables[id.0];
        variable.is_captured |= variable.routine != routine;
        let (class, location) = match variable.role {
            Role::Location => {
                (Class::Value, Some(Location { referable: true, is_static: variable.is_static }))
            }
            Role::Identity { referable } => (Class::Value, Some(Location { referable, is_static: false })),
            Role::Value(class) => (class, None),
        };
        Expr {
            location,
            regional: Some(variable.is_regional),
            ..Expr::new(ExprKind::Variable(id), variable.mode, class, span)
        }
    }

    /// One alternative of a conditional expression. Without a context, the first decides the mode.
    fn alternative(
        &mut self,
        written: &'a ast::Expr,
        mode: &mut Option<ModeId>,
        regional: &mut Option<bool>,
    ) -> Expr {
        let value = self.value(written, *mode);
        let wanted = *mode.get_or_insert_with(|| self.widest(&value));
        let value = self.coerce(value, wanted);
        self.join_regionality(regional, &value);
        value
    }

    /// A mode that is likely to hold the other alternatives too.
    fn widest(&mut self, value: &Expr) -> ModeId {
        match self.modes[value.mode].kind {
            Kind::String { bits, .. } => {
                let longest = self.modes.string(bits, MAX_STRING_LENGTH as u32);
                self.modes.dynamic(longest)
            }
            _ if value.class == Class::Derived && self.modes.is_integer(value.mode) => ModeId::LONG,
            _ => self.modes.root(value.mode),
        }
    }

    fn conditional(
        &mut self,
        kind: ExprKind,
        mode: Option<ModeId>,
        has_context: bool,
        regional: Option<bool>,
        span: Span,
    ) -> Expr {
        if !has_context {
            self.strictly(span, "a conditional expression can only stand where its mode is given, as in an assignment or a call");
        }
        Expr { regional, ..Expr::new(kind, mode.unwrap_or(ModeId::BROKEN), Class::Value, span) }
    }

    fn if_expression(
        &mut self,
        written: &'a [(ast::Expr, ast::Expr)],
        otherwise: &'a ast::Expr,
        context: Option<ModeId>,
        span: Span,
    ) -> Expr {
        let (mut mode, mut regional) = (context, None);
        let mut arms: Vec<(Expr, Expr)> = written
            .iter()
            .map(|(condition, value)| {
                (self.condition(condition), self.alternative(value, &mut mode, &mut regional))
            })
            .collect();
        let otherwise = self.alternative(otherwise, &mut mode, &mut regional);
        if arms.iter().all(|(condition, value)| condition.integer().is_some() && value.is_constant)
            && otherwise.is_constant
        {
            return arms
                .iter()
                .position(|(condition, _)| condition.integer() == Some(1))
                .map_or(otherwise, |chosen| arms.swap_remove(chosen).1);
        }
        self.conditional(ExprKind::If(arms, Box::new(otherwise)), mode, context.is_some(), regional, span)
    }

    fn case_expression(
        &mut self,
        written: &'a ast::Case<ast::Expr>,
        context: Option<ModeId>,
        span: Span,
    ) -> Expr {
        let (mut mode, mut regional) = (context, None);
        let mut case = self.case(written, |this, value| this.alternative(value, &mut mode, &mut regional));
        let values: Option<Vec<i64>> = case.selectors.iter().map(Expr::integer).collect();
        if let Some(values) = values.filter(|_| {
            case.alternatives
                .iter()
                .map(|(_, value)| value)
                .chain(&case.otherwise)
                .all(|value| value.is_constant)
        }) {
            let chosen = case.alternatives.iter().position(|(labels, _)| {
                labels.iter().zip(&values).all(|(ranges, &value)| contains(ranges, value))
            });
            return chosen
                .map(|chosen| case.alternatives.swap_remove(chosen).1)
                .or(case.otherwise)
                .unwrap_or(Expr::broken(span));
        }
        self.conditional(ExprKind::Case(Box::new(case)), mode, context.is_some(), regional, span)
    }
}
