//! `FOR`, `WITH`, locks, regions and channels: the statements that enclose another in a state of
//! their own (manual 5.5.1 and 5.8 to 5.10).

use rc3502_source::{Diagnostic, Span};

use super::Checker;
use super::objects::Usage;
use super::predefined::StandardType;
use super::scope::Entity;
use crate::syntax::ast::{self, LockArea};
use crate::tree::{Access, Counter, Expr, ExprKind, For, Local, Lock, Role, Statement, StatementKind};
use crate::types::{Hull, Member, Shielded, Term, Traits, TypeId};

impl Checker<'_> {
    pub(super) fn for_statement(&mut self, statement: &ast::For, span: Span) -> StatementKind {
        let existing = (!self.rules().for_declares_variable).then(|| {
            let object = self.object(&statement.variable, Usage::Variable);
            self.string_as_char(object)
        });
        let (start, stop) = (self.value(&statement.start), self.value(&statement.stop));
        let ty = self
            .common_ordinal(&start, &stop, "the start and stop of a `FOR` statement")
            .unwrap_or(TypeId::ERROR);
        let (start, stop) = (self.widened(start, ty), self.widened(stop, ty));
        self.scopes.open();
        let counter = match existing {
            None => {
                self.warn_of_hiding(statement.variable.name);
                Counter::Declared(self.declare_variable(statement.variable.name, ty, None, Role::Counter))
            }
            Some(object) => {
                if self.require_variable(&object, "counted in") && ty != TypeId::ERROR {
                    self.common_ordinal(&object, &start, "the variable and the bounds of a `FOR` statement");
                }
                Counter::Existing { object, checked: self.checks(span).range }
            }
        };
        let body = self.in_loop(|checker| checker.statement(&statement.body));
        self.scopes.close();
        StatementKind::For(Box::new(For { counter, start, stop, downward: statement.downward, body }))
    }

    /// Other Pascals count in a declared variable, which then keeps its last value.
    fn warn_of_hiding(&mut self, name: ast::Name) {
        if let Some((Entity::Variable(hidden), declared)) = self.find(name.symbol)
            && matches!(self.variable(hidden).role, Role::Private | Role::Shared)
        {
            self.report(
                Diagnostic::warning(
                    name.span,
                    format!("`FOR` declares a new `{}`, which hides the variable", self.spelling(name)),
                )
                .related(declared, "the loop neither uses nor changes this one")
                .hint("remove the declaration, or give one of them another name"),
            );
        }
    }

    pub(super) fn with(
        &mut self,
        object: &ast::Object,
        local: Option<&ast::Local>,
        body: &ast::Statement,
    ) -> StatementKind {
        // With arguments, the name of the current function is a call.
        let has_arguments = matches!(
            object.selectors.first(),
            Some(ast::Selector { kind: ast::SelectorKind::Arguments(_), .. })
        );
        let object = self.object(object, if has_arguments { Usage::Value } else { Usage::Variable });
        match local {
            None => self.opening_fields(object, |checker, _| checker.statement(body)),
            Some(local) if self.rules().renaming_opens_fields && self.types.record(object.ty).is_some() => {
                self.opening_fields(object, |checker, alias| {
                    if let Some((Entity::Field(record, _), field)) = checker.find(local.name.symbol)
                        && record.ty == alias.ty
                    {
                        let message =
                            format!("`{}` is also a field of the object", checker.spelling(local.name));
                        checker.report(
                            Diagnostic::error(local.name.span, message).related(field, "declared here"),
                        );
                    }
                    Statement { span: alias.span, kind: checker.renaming(alias, local, body) }
                })
            }
            Some(local) => self.renaming(object, local, body),
        }
    }

    /// `body` gets the object under its new, nameless variable.
    fn opening_fields(
        &mut self,
        object: Expr,
        body: impl FnOnce(&mut Self, Expr) -> Statement,
    ) -> StatementKind {
        // The variable is a copy of the reference, through which the header is found at each use.
        let (object, header) = match object.kind {
            ExprKind::Header(reference) => (
                Expr::new(
                    ExprKind::Snapshot(reference),
                    self.standard_type(StandardType::Reference),
                    object.span,
                ),
                Some(object.ty),
            ),
            _ => (object, None),
        };
        let access = self.access(&object);
        self.check_with_object(&object, access, header.is_none());
        let variable = self.add_variable(None, object.ty, None, Role::Alias(access));
        let alias =
            if object.is_constant() { object.clone() } else { self.variable_expr(variable, object.span) };
        self.scopes.open();
        match header {
            Some(header) => self.scopes.open_record(alias.clone().wrap(header, ExprKind::Header)),
            None if alias.is_error() || self.types.record(alias.ty).is_some() => {
                self.scopes.open_record(alias.clone())
            }
            None => {}
        }
        let body = Box::new(body(self, alias));
        self.scopes.close();
        StatementKind::With { object, local: Local { variable, retyping: None, body } }
    }

    fn renaming(&mut self, object: Expr, local: &ast::Local, body: &ast::Statement) -> StatementKind {
        let access = self.access(&object);
        self.check_with_object(&object, access, false);
        self.scopes.open();
        let (ty, retyping) = match &local.ty {
            Some(specification) => {
                let (ty, setup) = self.local_type(specification);
                self.check_retyping(&object, ty, specification.span);
                (ty, Some(setup))
            }
            None => (object.ty, None),
        };
        let variable = self.declare_variable(local.name, ty, None, Role::Alias(access));
        let body = Box::new(self.statement(body));
        self.scopes.close();
        StatementKind::With { object, local: Local { variable, retyping, body } }
    }

    fn check_with_object(&mut self, object: &Expr, access: Access, opens_fields: bool) {
        if object.ty == TypeId::NOTHING {
            self.report(Diagnostic::error(
                object.span,
                "a procedure call cannot be the object of a `WITH` statement",
            ));
        } else if access.irregular {
            self.report(
                Diagnostic::error(
                    object.span,
                    "the object of a `WITH` statement must consist of whole bytes",
                )
                .label("this is an irregular part of a packed object"),
            );
        } else if opens_fields
            && self.rules().with_only_records
            && !object.is_error()
            && self.types.record(object.ty).is_none()
        {
            self.report(
                Diagnostic::error(object.span, "the object of a `WITH` statement must be a record")
                    .label(format!("this is of type {}", self.describe(object.ty))),
            );
        }
    }

    /// The type that a statement lays over an object or a buffer, and what establishes it.
    fn local_type(&mut self, specification: &ast::Type) -> (TypeId, Vec<Statement>) {
        let (ty, setup) = self.establish(None, |checker| checker.established_type(specification));
        let Some(component) = self.component_with(ty, Traits::PROTECTED) else { return (ty, setup) };
        let message = format!("bytes cannot be treated as an object {}", self.of_or_with(ty, component));
        let diagnostic =
            Diagnostic::error(specification.span, message).note("protected types take no part in retyping");
        (self.fail_type(diagnostic), setup)
    }

    fn check_retyping(&mut self, object: &Expr, ty: TypeId, at: Span) {
        if object.is_error() || ty == TypeId::ERROR {
            return;
        }
        if let Some(component) = self.component_with(object.ty, Traits::PROTECTED) {
            let message = format!("an object {} cannot be retyped", self.of_or_with(object.ty, component));
            return self.report(
                Diagnostic::error(object.span, message).note("protected types take no part in retyping"),
            );
        }
        if let Some((new, old)) =
            self.types.size(ty).zip(self.types.size(object.ty)).filter(|(new, old)| new > old)
        {
            self.report(
                Diagnostic::error(at, "the new type is larger than the object")
                    .label(format!("this takes {}", super::counted(new as usize, "byte")))
                    .related(object.span, format!("this has {old}")),
            );
        }
    }

    /// A variable that designates a message.
    fn holder(&mut self, object: &ast::Object, statement: &str, accepts_chain: bool) -> Expr {
        let holder = self.object(object, Usage::Value);
        match self.types.shielded(holder.ty) {
            Some(Shielded::Reference) => {}
            Some(Shielded::Chain) if accepts_chain => {}
            _ if holder.is_error() => {}
            _ => {
                let wanted = if accepts_chain { "a reference or a chain" } else { "a reference" };
                let label = format!("this is of type {}", self.describe(holder.ty));
                return self.fail(
                    Diagnostic::error(holder.span, format!("a {statement} statement needs {wanted}"))
                        .label(label),
                );
            }
        }
        self.require_variable(&holder, "locked");
        holder
    }

    pub(super) fn lock(
        &mut self,
        area: LockArea,
        object: &ast::Object,
        local: &ast::Local,
        body: &ast::Statement,
    ) -> StatementKind {
        let holder = self.holder(object, "lock", self.vocabulary.buffer_size.is_some());
        self.scopes.open();
        let (mut bounds, moves) = (Vec::new(), self.expression.moves);
        let (ty, retyping) = match &local.ty {
            Some(specification) => {
                let (ty, setup) = self.local_type(specification);
                (ty, Some(setup))
            }
            None => {
                let (family, hulls) = match area {
                    LockArea::Buffer => (self.standard.buffer, &[Hull::new(1, Hull::NATURAL.high)][..]),
                    LockArea::Data => (self.standard.data_area, &[Hull::NATURAL; 2][..]),
                };
                let arguments: Vec<Term>;
                (bounds, arguments) = hulls.iter().map(|&hull| self.hidden_variable(hull, None)).unzip();
                (
                    self.types
                        .member(Member { family, arguments: arguments.into() })
                        .unwrap_or(TypeId::ERROR),
                    None,
                )
            }
        };
        let variable = self.declare_variable(local.name, ty, None, Role::Alias(Access::TRANSIENT));
        let body = Box::new(self.statement(body));
        self.scopes.close();
        let (local, is_contested) = (Local { variable, retyping, body }, self.expression.moves != moves);
        StatementKind::Lock(Box::new(Lock { holder, area, local, bounds, is_contested }))
    }

    pub(super) fn region(&mut self, object: &ast::Object, body: &ast::Statement) -> StatementKind {
        let variable = self.object(object, Usage::Shared);
        let root = variable.root().filter(|&root| self.is_shared(root));
        if !variable.is_error() && (root.is_none() || variable.variable().is_none()) {
            let declared = variable.root().map_or(Span::NONE, |root| self.variable(root).span);
            self.report(
                Diagnostic::error(variable.span, "a region statement needs a whole shared variable")
                    .related(declared, "declared here")
                    .hint(if root.is_some() {
                        "name the variable itself"
                    } else {
                        "declare it after `SHARED` instead of `VAR`"
                    }),
            );
        }
        let open = self.block.regions.len();
        self.block.regions.extend(root);
        let body = Box::new(self.statement(body));
        self.block.regions.truncate(open);
        StatementKind::Region { variable, body }
    }

    pub(super) fn channel(&mut self, object: &ast::Object, body: &ast::Statement) -> StatementKind {
        self.expression.moves += 1;
        StatementKind::Channel {
            reference: self.holder(object, "channel", false),
            body: Box::new(self.statement(body)),
        }
    }
}
