//! Formal parameters and results (manual 6.1).

use std::rc::Rc;

use rc3502_source::{Diagnostic, Span, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use super::predefined::StandardType;
use super::scope::Entity;
use super::{Checker, wrong_parameter_count};
use crate::syntax::ast::{self, ParameterKind, TypeKind};
use crate::tree::{Formal, FunctionResult, Role, RoutineId, Signature, Statement, StatementKind, VariableId};
use crate::types::{FamilyId, FamilyParameter, Member, Shielded, Term, Traits, TypeId, Types};

/// The state of the list of formal parameters that is being read.
#[derive(Default)]
pub struct Heading {
    pub earlier: FxHashMap<Symbol, VariableId>,
    of_program: bool,
    /// Counts the uses of earlier parameters.
    uses: usize,
}

/// The type of a formal parameter.
struct FormalType {
    ty: TypeId,
    hidden: Vec<VariableId>,
    /// The implicit parameters of PASCAL80.
    implicit: Vec<(ast::Name, Entity)>,
}

impl Checker<'_> {
    pub(super) fn inherited_bounds(&self, formals: &[Formal]) -> Vec<VariableId> {
        let mut bounds: Vec<VariableId> =
            formals.iter().flat_map(|formal| self.types.variables(formal.ty)).collect();
        let own: FxHashSet<&VariableId> = formals.iter().flat_map(|formal| &formal.hidden).collect();
        bounds.retain(|bound| !own.contains(bound));
        bounds.sort_unstable();
        bounds.dedup();
        bounds
    }

    pub(super) fn external_program_type(&mut self, formals: &[ast::Formals]) -> TypeId {
        self.scopes.open();
        let formals = self.formals(formals, None, true);
        self.scopes.close();
        self.require_static_formals(&formals);
        let signature = Rc::new(Signature { formals, ..Signature::default() });
        self.links.program_declarations.push(signature.clone());
        self.types.program(signature)
    }

    pub(super) fn require_static_formals(&mut self, formals: &[Formal]) {
        let bounds = self.inherited_bounds(formals);
        let is_dynamic =
            |formal: &&Formal| self.types.variables(formal.ty).iter().any(|bound| bounds.contains(bound));
        if let Some(formal) = formals.iter().find(is_dynamic) {
            self.report(
                Diagnostic::error(
                    self.variable(formal.variable).span,
                    "this parameter of an external block has a dynamic type",
                )
                .note("the block is compiled apart, and cannot know the bounds")
                .hint("give just the name of a family as its type"),
            );
        }
    }

    pub(super) fn formals(
        &mut self,
        groups: &[ast::Formals],
        owner: Option<RoutineId>,
        of_program: bool,
    ) -> Vec<Formal> {
        let outer = std::mem::replace(&mut self.block.heading, Heading { of_program, ..Heading::default() });
        let (mut formals, mut entities) = (Vec::new(), Vec::new());
        for group in groups {
            let (mut common, first) = (None, formals.len());
            for &name in &group.names {
                let (FormalType { ty, hidden, implicit }, setup) = match common {
                    Some(ty) => (FormalType { ty, hidden: Vec::new(), implicit: Vec::new() }, Vec::new()),
                    None => self.established_formal_type(&group.ty, owner),
                };
                if common.is_none() {
                    self.check_formal_type(group, ty, of_program);
                }
                let variable = self.add_variable(Some(name), ty, owner, Role::Parameter(group.kind));
                let formal = Formal { kind: group.kind, variable, ty, hidden, setup };
                common = (!formal.is_open() || !implicit.is_empty()).then_some(ty);
                entities.push((name, Entity::Variable(variable)));
                entities.extend(implicit);
                formals.push(formal);
            }
            let declared = group.names.iter().zip(&formals[first..]);
            self.block.heading.earlier.extend(declared.map(|(name, formal)| (name.symbol, formal.variable)));
        }
        self.block.heading = outer;
        entities.into_iter().for_each(|(name, entity)| self.declare(name, entity));
        formals
    }

    /// Like [`Checker::resolve`], but in a heading it also finds the earlier parameters. Only
    /// expressions see them, so that a parameter can be named like a type.
    pub(super) fn resolve_in_expression(&mut self, name: ast::Name) -> (Entity, Span) {
        let earlier =
            self.block.heading.earlier.get(&name.symbol).filter(|_| self.rules().free_type_expressions);
        let Some(&formal) = earlier else { return self.resolve(name) };
        let declared = self.variable(formal).span;
        if self.block.heading.of_program {
            self.report(
                Diagnostic::error(
                    name.span,
                    "the type of a parameter of a program cannot depend on another parameter",
                )
                .related(declared, "declared here")
                .hint("give just the name of a family as the type, and the argument brings its own bounds"),
            );
            return (Entity::Error, declared);
        }
        self.block.heading.uses += 1;
        (Entity::Variable(formal), declared)
    }

    /// A type is established once, in the enclosing block, unless it depends on earlier parameters:
    /// then this gives the statements that establish it for each call.
    fn established_formal_type(
        &mut self,
        specification: &ast::Type,
        owner: Option<RoutineId>,
    ) -> (FormalType, Vec<Statement>) {
        let (uses, start) = (self.block.heading.uses, self.establishing.statements.len());
        let formal = self.formal_type(specification, owner);
        if self.block.heading.uses == uses {
            return (formal, Vec::new());
        }
        let setup = self.establishing.statements.split_off(start);
        let hidden = defined_by(&setup);
        hidden.iter().for_each(|variable| self.variables[variable.index()].owner = owner);
        (FormalType { hidden, ..formal }, setup)
    }

    fn formal_type(&mut self, specification: &ast::Type, owner: Option<RoutineId>) -> FormalType {
        if let TypeKind::Named { name, .. } = &specification.kind {
            self.sight(*name);
        }
        match &specification.kind {
            TypeKind::Named { name, arguments } if arguments.is_empty() && self.rules().open_parameters => {
                if let Some((Entity::Family(family), _)) = self.find(name.symbol)
                    && let Some(open) = self.any_member(family, owner)
                {
                    return open;
                }
            }
            TypeKind::Named { name, arguments } if arguments.is_empty() => {
                if let Some((Entity::Family(family), _)) = self.find(name.symbol)
                    && let Some(family) = self.types.family(family)
                {
                    let parameter = |parameter: &FamilyParameter| {
                        format!("{}: {}", self.names.text(parameter.name), self.types.describe(parameter.ty))
                    };
                    let list = Vec::from_iter(family.parameters.iter().map(parameter)).join("; ");
                    let diagnostic = Diagnostic::error(
                        name.span,
                        format!("the parameters of `{}` must be given or declared", family.name),
                    )
                    .hint(format!("to take any member of the family, write `{}({list})`", family.name));
                    return FormalType {
                        ty: self.fail_type(diagnostic),
                        hidden: Vec::new(),
                        implicit: Vec::new(),
                    };
                }
            }
            TypeKind::Implicit { family, parameters } => {
                return self.implicit_type(*family, parameters, owner);
            }
            TypeKind::Frozen(base) => {
                let base = self.formal_type(base, owner);
                return FormalType { ty: self.types.frozen(base.ty), ..base };
            }
            _ => {}
        }
        FormalType { ty: self.established_type(specification), hidden: Vec::new(), implicit: Vec::new() }
    }

    /// The member of a family whose arguments are new hidden variables.
    fn any_member(&mut self, id: FamilyId, owner: Option<RoutineId>) -> Option<FormalType> {
        let family = self.types.family(id)?.clone();
        let (hidden, arguments): (Vec<VariableId>, Vec<Term>) = family
            .variables()
            .map(|variable| self.hidden_variable(self.types.terms.hull_of_variable(variable), owner))
            .unzip();
        let ty = self.types.member(Member { family: id, arguments: arguments.into() })?;
        Some(FormalType { ty, hidden, implicit: Vec::new() })
    }

    /// `string(n: integer)`
    fn implicit_type(
        &mut self,
        name: ast::Name,
        groups: &[ast::TypeParameters],
        owner: Option<RoutineId>,
    ) -> FormalType {
        let mut given = Vec::new();
        for group in groups {
            let ty = self.type_specification(&group.ty);
            given.extend(group.names.iter().map(|&name| (name, ty, group.ty.span)));
        }
        let implicit = given.iter().map(|&(name, ..)| (name, Entity::Error)).collect();
        let wrong = FormalType { ty: TypeId::ERROR, hidden: Vec::new(), implicit };
        let (entity, declared) = self.resolve(name);
        let Entity::Family(id) = entity else {
            self.misused(name, &entity, declared, "a family of types");
            return wrong;
        };
        let (Some(family), Some(mut open)) = (self.types.family(id).cloned(), self.any_member(id, owner))
        else {
            return wrong;
        };
        if given.len() != family.parameters.len() {
            let message = wrong_parameter_count(&family, given.len());
            self.report(Diagnostic::error(name.span, message).related(declared, "declared here"));
            return wrong;
        }
        for (((name, ty, span), parameter), &variable) in
            given.into_iter().zip(&family.parameters).zip(&open.hidden)
        {
            if self.types.same(ty, parameter.ty).is_none() {
                let message =
                    format!("this parameter of `{}` is of type {}", family.name, self.describe(parameter.ty));
                self.report(Diagnostic::error(span, message).related(declared, "declared here"));
            }
            open.implicit
                .push((name, Entity::TypeParameter(self.types.terms.of_variable(variable), parameter.ty)));
        }
        open
    }

    fn check_formal_type(&mut self, group: &ast::Formals, ty: TypeId, of_program: bool) {
        let span = group.ty.span;
        let shielded = self.component_with(ty, Traits::SHIELDED);
        match (group.kind, shielded) {
            (ParameterKind::Value, Some(component)) => {
                return self.report(
                    Diagnostic::error(
                        span,
                        format!("a value parameter cannot be {}", self.of_or_with(ty, component)),
                    )
                    .note("values of shielded types cannot be copied")
                    .hint("make it a `VAR` parameter"),
                );
            }
            (ParameterKind::Shared, _) => self.check_shared_type(ty, span),
            _ => {}
        }
        if of_program && ty != TypeId::ERROR {
            self.check_process_parameter(group, ty);
        }
    }

    /// Nothing may reach a child through which it could get at what is private to its parent.
    fn check_process_parameter(&mut self, group: &ast::Formals, ty: TypeId) {
        let span = group.ty.span;
        let is_no_mailbox = |types: &mut Types, pointer| {
            let target = types.target(pointer);
            target != Some(TypeId::ERROR)
                && target.and_then(|target| types.shielded(target)) != Some(Shielded::Mailbox)
        };
        let mailbox = self.standard_type(StandardType::Mailbox);
        let mailbox = self.describe(mailbox);
        if self.types.find_component(ty, Traits::POINTER, is_no_mailbox).is_some() {
            self.report(
                Diagnostic::error(
                    span,
                    format!("a pointer in a parameter of a program must point to a {mailbox}"),
                )
                .note("each process has a heap of its own"),
            );
        } else if self.rules().semaphore_structures {
            self.check_semaphore_structure(group, ty);
        } else if group.kind == ParameterKind::Var && !self.types.is_handle(ty) {
            self.report(
                Diagnostic::error(
                    span,
                    "a `VAR` parameter of a program must be a `mailbox`, a `pool` or a `port`",
                )
                .label(format!("this is {}", self.describe(ty)))
                .hint("pass other data by value, with `INSPECT` or as a `SHARED` variable"),
            );
        } else if let Some(component) =
            self.component_with(ty, Traits::PRIVATE).filter(|_| group.kind == ParameterKind::Inspect)
        {
            self.report(
                Diagnostic::error(
                    span,
                    format!("a parameter of a program cannot be {}", self.of_or_with(ty, component)),
                )
                .note("such a value has a meaning only in the process that holds it"),
            );
        }
    }

    fn check_semaphore_structure(&mut self, group: &ast::Formals, ty: TypeId) {
        let span = group.ty.span;
        if matches!(group.ty.kind, TypeKind::Implicit { .. }) {
            self.report(Diagnostic::error(
                span,
                "the type of a parameter of a process cannot have open parameters",
            ));
        } else if group.kind == ParameterKind::Var
            && !self.types.consists_of(ty, Traits::MAILBOX.or(Traits::POINTER))
        {
            self.report(
                Diagnostic::error(
                    span,
                    "a `VAR` parameter of a process must consist of semaphores and pointers to them",
                )
                .label(format!("this is {}", self.describe(ty)))
                .hint("pass other data by value"),
            );
        }
    }

    pub(super) fn function_result(
        &mut self,
        name: ast::Name,
        specification: &ast::Type,
        id: RoutineId,
    ) -> FunctionResult {
        // A result is a value, which is frozen in any case.
        let unfrozen = if let TypeKind::Frozen(base) = &specification.kind { base } else { specification };
        let (ty, setup) = self.establish(Some(id), |checker| checker.established_type(unfrozen));
        let rules = self.rules();
        let forbidden = Traits::SHIELDED.or(Traits::POINTER.when(!rules.pointer_results));
        if let Some(component) = self.component_with(ty, forbidden) {
            self.report(
                Diagnostic::error(
                    specification.span,
                    format!("a function cannot have a result {}", self.of_or_with(ty, component)),
                )
                .note("the type of a result must not be protected")
                .hint("give the value back through a `VAR` parameter"),
            );
        } else if !rules.structured_results && !self.types.is_scalar(ty) {
            self.report(
                Diagnostic::error(
                    specification.span,
                    "in this dialect a result must be of an ordinal, machine or pointer type",
                )
                .hint("give the value back through a `VAR` parameter"),
            );
        }
        let hidden = defined_by(&setup);
        FunctionResult {
            variable: self.add_variable(Some(name), ty, Some(id), Role::Result),
            ty,
            setup,
            hidden,
        }
    }
}

fn defined_by(setup: &[Statement]) -> Vec<VariableId> {
    let defined = |statement: &Statement| match statement.kind {
        StatementKind::Define(variable, _) => Some(variable),
        _ => None,
    };
    setup.iter().filter_map(defined).collect()
}
