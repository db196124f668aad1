//! Names and selectors.

use rc3502_source::{Diagnostic, Span, Symbol, nearest};

use super::operators::Site;
use super::scope::Meaning;
use super::{Checker, Purpose, ReadOnly};
use crate::syntax::Checks;
use crate::syntax::ast::{self, Argument, Arguments, Form, Name, UnaryOp};
use crate::tree::{Callee, Expr, ExprKind, RoutineId, Storage, VariableId};
use crate::types::{Field, Kind, Ordinal, Reference, TypeId};

/// The fields of `FCBFQQ` that programs may use. The others are the library's.
const PUBLIC_FILE_FIELDS: usize = 7;

/// Where an address is wanted, a function's name within that function is its result.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Want {
    Value,
    Address,
}

impl Checker<'_, '_> {
    pub(super) fn expression(&mut self, expr: &ast::Expr) -> Expr {
        self.operand(expr, Want::Value)
    }

    pub(super) fn operand(&mut self, expr: &ast::Expr, want: Want) -> Expr {
        let value = self.designator(expr, want);
        if value.ty == TypeId::NOTHING {
            return self.fail(Diagnostic::error(expr.span, "a procedure gives no value"));
        }
        value
    }

    /// An expression, or a call of a procedure. It is kept small, since it recurses once for each operator.
    pub(super) fn designator(&mut self, expr: &ast::Expr, want: Want) -> Expr {
        match &expr.kind {
            ast::ExprKind::Binary(_, _, left, _) => {
                let left = self.expression(left);
                self.operation(expr, left)
            }
            ast::ExprKind::Field(outer, _)
            | ast::ExprKind::Dereference(outer)
            | ast::ExprKind::Apply(outer, _)
                if !matches!(
                    (&expr.kind, &outer.kind),
                    (ast::ExprKind::Apply(..), ast::ExprKind::Name(_))
                ) =>
            {
                let outer = self.operand(outer, want);
                self.selection(expr, outer)
            }
            _ => self.primary(expr, want),
        }
    }

    fn operation(&mut self, expr: &ast::Expr, left: Expr) -> Expr {
        let ast::ExprKind::Binary(op, operator, _, right) = &expr.kind else { return left };
        let calls = self.calls;
        let right = self.expression(right);
        self.binary(
            *op,
            left,
            right,
            Site { operator: *operator, span: expr.span, checks: expr.checks },
            self.calls > calls,
        )
    }

    fn selection(&mut self, expr: &ast::Expr, outer: Expr) -> Expr {
        let selected = match &expr.kind {
            ast::ExprKind::Field(_, name) => self.field(outer, *name),
            ast::ExprKind::Apply(_, arguments) => self.indexed(outer, arguments, expr.checks),
            _ => self.dereference(outer, expr.span),
        };
        Expr { span: expr.span, checks: expr.checks, ..selected }
    }

    fn primary(&mut self, expr: &ast::Expr, want: Want) -> Expr {
        let (span, checks) = (expr.span, expr.checks);
        match &expr.kind {
            ast::ExprKind::Integer(value) => Self::integer_literal(*value, span),
            ast::ExprKind::Real(value) => Expr::new(ExprKind::Real(*value), TypeId::REAL8, span),
            ast::ExprKind::Text(text) => self.text_constant(text, span),
            ast::ExprKind::Nil => Expr::number(0, TypeId::NIL, span),
            ast::ExprKind::Name(name) => self.named(*name, None, expr, want),
            ast::ExprKind::Apply(target, arguments) if let ast::ExprKind::Name(name) = target.kind => {
                self.named(name, Some(arguments), expr, want)
            }
            ast::ExprKind::Set(elements) => self.set_constructor(elements, span).checked(checks),
            ast::ExprKind::Parenthesised(inner) => Self::as_value(Expr { span, ..self.expression(inner) }),
            ast::ExprKind::Unary(UnaryOp::Adr, operand) => self.address(Reference::Adr, operand, span),
            ast::ExprKind::Unary(UnaryOp::Ads, operand) => self.address(Reference::Ads, operand, span),
            ast::ExprKind::Unary(op, operand) => {
                let operand = self.expression(operand);
                self.unary(*op, operand, Site { operator: span, span, checks })
            }
            _ => Expr::error(span),
        }
    }

    /// What is no longer a variable, though it may have been one.
    pub(super) fn as_value(value: Expr) -> Expr {
        let ty = value.ty;
        if value.is_variable() { value.wrapped(ty, ExprKind::Convert) } else { value }
    }

    fn named(&mut self, name: Name, arguments: Option<&Arguments>, expr: &ast::Expr, want: Want) -> Expr {
        let object = match self.resolve(name) {
            Meaning::Constant(value) => Expr { span: name.span, ..value },
            Meaning::Variable(id) if self.types().signature(self.variable(id).ty).is_some() => {
                return self.call(Callee::Parameter(id), name, arguments, expr);
            }
            Meaning::Variable(id) => self.variable_expression(id, name.span).checked(expr.checks),
            Meaning::Field(record, field) => {
                Expr { span: name.span, ..Self::select(record, field) }.checked(expr.checks)
            }
            Meaning::Routine(id) => {
                let takes_arguments = arguments.is_some_and(|list| !list.are_bracketed);
                match (want == Want::Address && !takes_arguments)
                    .then(|| self.result_of(id, name.span))
                    .flatten()
                {
                    Some(result) => {
                        self.assigned.insert(id);
                        result
                    }
                    None if self.routine(id).signature.parameters.is_empty()
                        && arguments.is_some_and(|list| list.are_bracketed) =>
                    {
                        self.call(Callee::Routine(id), name, None, expr)
                    }
                    None => return self.call(Callee::Routine(id), name, arguments, expr),
                }
            }
            Meaning::Special(special) => return self.special(special, name, arguments, expr),
            Meaning::Type(ty) if let Some(arguments) = arguments => {
                return self.structured_constant(ty, arguments, expr.span);
            }
            other => self.misused(name, &other, "a value"),
        };
        match arguments {
            Some(arguments) => Expr { span: expr.span, ..self.indexed(object, arguments, expr.checks) },
            None => object,
        }
    }

    pub(super) fn variable_expression(&mut self, id: VariableId, span: Span) -> Expr {
        if self.variable(id).storage == Storage::Extern {
            self.links.used_variables.entry(id).or_insert(span);
        }
        Expr::new(ExprKind::Variable(id), self.variable(id).ty, span)
    }

    /// The result of a function, if the present text is within it.
    pub(super) fn result_of(&mut self, id: RoutineId, span: Span) -> Option<Expr> {
        let routine = self.routine(id);
        let result = routine.result.filter(|_| matches!(routine.body, crate::tree::Body::Awaited))?;
        Some(self.variable_expression(result, span))
    }

    pub(super) fn select(record: Expr, field: Field) -> Expr {
        record.wrapped(field.ty, |record| ExprKind::Field(record, field.offset))
    }

    pub(super) fn field_of(&self, ty: TypeId, name: Symbol) -> Option<Field> {
        let types = self.types();
        let is_file = types.file(ty).is_some();
        if let Some(record) = types.record(if is_file { types.control_block } else { ty }) {
            let is_inner = self.purpose == Purpose::Library || self.file.built_in.is_some();
            let index = record
                .by_name
                .get(&name)
                .filter(|&&index| !is_file || index < PUBLIC_FILE_FIELDS || is_inner)?;
            return Some(record.fields[*index]);
        }
        let (ty, offset) = match (self.names.text(name), types.reference(ty)) {
            ("len", _) if types.is_lstring(ty) => (TypeId::BYTE, 0),
            ("r", Some((Reference::Adr | Reference::Ads, _))) => (TypeId::WORD, 0),
            ("s", Some((Reference::Ads, _))) => (TypeId::WORD, 2),
            _ => return None,
        };
        Some(Field { name, span: Span::NONE, ty, offset })
    }

    fn field(&mut self, outer: Expr, name: Name) -> Expr {
        if let Some(field) = self.field_of(outer.ty, name.symbol) {
            self.mention(name, &Meaning::Field(Expr::error(name.span), field), field.span);
            self.note_offset_taken(&outer);
            return Self::select(outer, field);
        }
        if outer.is_error() || self.doubtful.contains(&name.symbol) {
            return Expr::error(name.span);
        }
        let types = self.types();
        let error = Diagnostic::error(
            name.span,
            format!("`{}` has no field `{}`", self.describe(outer.ty), self.spelt(name)),
        );
        let is_behind =
            types.reference(outer.ty).is_some_and(|(_, target)| self.field_of(target, name.symbol).is_some());
        self.fail(match types.record(outer.ty) {
            _ if types.file(outer.ty).is_some() => {
                error.note("a file has `TRAP`, `ERRS`, `MODE`, `ERRC` and `ESTS`; its inner fields need the file system of DOS")
            }
            Some(record) if !self.session.diagnostics.is_full() => {
                error.did_you_mean(nearest(self.names.text(name.symbol), record.fields.iter().map(|field| self.names.text(field.name))))
            }
            _ if is_behind => error.hint("what it points to has: put `^` before the full stop"),
            _ if types.is_text(outer.ty) => error.hint("the length of an `LSTRING` is `s.LEN`, and that of a `STRING` is `UPPER(s)`"),
            _ => error,
        })
    }

    fn dereference(&mut self, outer: Expr, span: Span) -> Expr {
        match self.types()[outer.ty].kind {
            Kind::Error => outer,
            Kind::Reference(_, target) => outer.wrapped(target, ExprKind::Dereference),
            Kind::File(file) if !self.is_far(&outer) => outer.wrapped(file.component, ExprKind::Buffer),
            Kind::File(_) => {
                self.fail(Diagnostic::error(span, "a file must lie in the program's own segment"))
            }
            _ => {
                let error =
                    Diagnostic::error(span, "only a pointer, an address or a file can stand before `^`");
                self.fail(error.label(format!("this is `{}`", self.describe(outer.ty))))
            }
        }
    }

    /// Warns where the other kind of bracket stands.
    pub(super) fn expect_brackets(&mut self, arguments: &Arguments, are_square: bool) {
        if arguments.are_bracketed != are_square {
            let message = if are_square {
                "parentheses are taken for brackets"
            } else {
                "brackets are taken for parentheses"
            };
            self.warn(Diagnostic::warning(arguments.span, message));
        }
    }

    /// An argument that is an expression and no more.
    pub(super) fn plain<'e>(&mut self, argument: &'e Argument) -> Option<&'e ast::Expr> {
        let message = match argument.form.as_deref() {
            None => return Some(&argument.value),
            Some(Form::Range(_)) => "a range cannot stand here",
            Some(Form::Repeated(_)) => "`DO n OF` can stand only in a structured constant",
            Some(Form::Format(..)) => "a width can be given only to `WRITE`, `WRITELN` and `ENCODE`",
        };
        self.error(Diagnostic::error(argument.value.span, message));
        None
    }

    fn indexed(&mut self, mut array: Expr, indices: &Arguments, checks: Checks) -> Expr {
        if self.types().array(array.ty).is_some() {
            self.expect_brackets(indices, true);
        }
        for argument in &indices.list {
            let index = match self.plain(argument).filter(|_| !array.is_error()) {
                Some(index) => self.expression(index),
                None => Expr::error(indices.span),
            };
            array = self.element(array, index).checked(checks);
        }
        array
    }

    pub(super) fn element(&mut self, array: Expr, index: Expr) -> Expr {
        let Some(shape) = self.types().array(array.ty) else {
            if array.is_error() {
                return array;
            }
            let error =
                Diagnostic::error(array.span, format!("`{}` is not an array", self.describe(array.ty)));
            let is_behind = self
                .types()
                .reference(array.ty)
                .is_some_and(|(_, target)| self.types().array(target).is_some());
            return self.fail(if is_behind {
                error.hint("what it points to is: put `^` before the index")
            } else {
                error
            });
        };
        let is_either =
            self.types().is_text(array.ty) && self.types().ordinal(index.ty).is_some_and(Ordinal::is_number);
        let index = if is_either && self.types().host(index.ty) != shape.index.host {
            Self::same_bits(index, shape.index.host)
        } else {
            index
        };
        let index = self.convert_to_range(index, shape.index);
        if index.is_error() {
            return index;
        }
        array.wrapped(shape.element, |array| ExprKind::Index(array, Box::new(index)))
    }

    fn address(&mut self, reference: Reference, operand: &ast::Expr, span: Span) -> Expr {
        if let (Reference::Ads, ast::ExprKind::Name(name)) = (reference, &operand.kind)
            && let Some((Meaning::Routine(id), _)) = self.look_up(name.symbol)
            && self.result_of(id, span).is_none()
        {
            self.resolve(*name);
            let ty = self.built_in_type("types", "adsproc");
            return Expr { ty, ..self.routine_value(id, span) };
        }
        let object = self.operand(operand, Want::Address);
        if object.is_error() {
            return object;
        }
        if reference == Reference::Adr && self.is_far(&object) {
            let error = Diagnostic::error(span, "this may lie in another segment, so it has no `ADR`");
            return self.fail(error.hint("`ADS` gives its segment and offset"));
        }
        self.note_address(&object);
        // An address has no bounds, so all that can be is behind it.
        let bounds: Vec<i32> =
            self.types().dimensions(object.ty).map(|dimension| dimension.index.high).collect();
        let target = match object.ty {
            TypeId::STRING => self.tree.types.string(bounds[0]),
            TypeId::LSTRING => self.tree.types.lstring(bounds[0]),
            ty if bounds.is_empty() => ty,
            _ => self.built_in_type("types", "memqqq"),
        };
        Expr::new(ExprKind::Address(Box::new(object)), self.tree.types.address(reference, target), span)
    }

    pub(super) fn is_far(&self, object: &Expr) -> bool {
        match &object.whole().kind {
            ExprKind::Dereference(address) => {
                matches!(self.types().reference(address.ty), Some((Reference::Ads, _)))
            }
            ExprKind::Variable(id) => {
                matches!(
                    self.variable(*id).storage,
                    Storage::Indirect { far: true } | Storage::Absolute { segment: Some(_), .. }
                )
            }
            _ => false,
        }
    }

    pub(super) fn read_only(&self, object: &Expr) -> Option<(VariableId, ReadOnly)> {
        let ExprKind::Variable(id) = object.whole().kind else { return None };
        Some((id, *self.read_only.get(&id)?))
    }

    /// Something that is going to be changed.
    pub(super) fn target(&mut self, expr: &ast::Expr) -> Expr {
        let object = self.operand(expr, Want::Address);
        self.changeable(object)
    }

    pub(super) fn changeable(&mut self, object: Expr) -> Expr {
        let error = Diagnostic::error(object.span, "this cannot be changed");
        let error = match (self.read_only(&object), &object.kind) {
            _ if object.is_error() => return object,
            (Some((id, ReadOnly::Attribute)), _) => error.related(self.variable(id).span, "it is `READONLY`"),
            (Some((id, ReadOnly::Parameter)), _) => {
                error.related(self.variable(id).span, "it is a constant parameter")
            }
            (Some((_, ReadOnly::Control(statement))), _) => error.related(statement, "it controls this loop"),
            (Some((_, ReadOnly::Value)), _) => error.label("it is part of a value, not of a variable"),
            _ if object.is_variable() => {
                self.note_change(&object);
                return object;
            }
            (_, ExprKind::Call(..)) => {
                error.label("it is not a variable").note("a function gets its result within its own block")
            }
            _ => error.label("it is not a variable"),
        };
        self.fail(error)
    }
}
