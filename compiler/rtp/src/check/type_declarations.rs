//! Declarations of types and families, and names that are announced before them (manual 3.2).

use rc3502_source::{Diagnostic, Span, Symbol};
use rustc_hash::FxHashMap;

use super::scope::{Binding, Entity};
use super::{Checker, wrong_parameter_count};
use crate::syntax::ast::{self, TypeKind};
use crate::types::{Family, FamilyId, FamilyParameter, Hull, Member, PromiseId, Target, TypeId};

/// Each is passed as an argument wherever a parameter is of any member of the family.
const MAX_DERIVED_BOUNDS: usize = 256;

/// The state of one declaration part.
#[derive(Default)]
pub struct ForwardTypes {
    /// What each name is going to be defined as; filled at the first announcement.
    shapes: Option<FxHashMap<Symbol, Shape>>,
    announced: FxHashMap<Symbol, Announced>,
    /// The type that was last declared, if it had no announcement.
    unannounced: Option<Symbol>,
    /// Pointers to members of families that are not yet defined, with the types of their arguments.
    early_members: FxHashMap<FamilyId, Vec<(Member, Vec<TypeId>, Span)>>,
}

#[derive(Clone, Copy)]
enum Shape {
    Pointer,
    Family,
    Other,
}

#[derive(Clone, Copy)]
enum Announced {
    /// The type exists already; only its target is missing.
    Pointer(PromiseId),
    Family(FamilyId),
    Other(PromiseId),
}

impl Checker<'_> {
    pub(super) fn type_declaration(&mut self, declaration: &ast::TypeDeclaration, all: &[ast::Declaration]) {
        let name = declaration.name;
        let Some(definition) = &declaration.definition else { return self.announce_type(name, all) };
        let announced = self.block.forward_types.announced.remove(&name.symbol);
        self.block.forward_types.unannounced = announced.is_none().then_some(name.symbol);
        let announced = announced.unwrap_or_else(|| {
            let shape = if declaration.parameters.is_empty() { Shape::Other } else { Shape::Family };
            self.introduce_type(name, shape)
        });
        match (announced, &definition.kind) {
            (Announced::Family(family), _) => self.family_declaration(family, declaration, definition),
            (Announced::Pointer(promise), TypeKind::Pointer(target)) => {
                let target = self.pointer_target(target);
                self.types.fulfil(promise, target);
            }
            (Announced::Pointer(promise) | Announced::Other(promise), _) => {
                let ty = self.established_type(definition);
                self.refuse_alias(definition, ty);
                let ty = self.types.named(ty, self.spelling(name), name.span);
                self.types.fulfil(promise, Target::Known(ty));
                if self
                    .scopes
                    .local(name.symbol)
                    .is_some_and(|binding| matches!(binding.entity, Entity::Promised(_)))
                {
                    self.scopes.bind(name.symbol, Entity::Type(ty), name.span);
                }
            }
        }
    }

    /// `name` is pointed to before its definition is complete.
    pub(super) fn check_early_use(&mut self, name: ast::Name) {
        if !self.rules().self_pointers && self.block.forward_types.unannounced == Some(name.symbol) {
            let spelling = self.spelling(name);
            self.report(
                Diagnostic::error(
                    name.span,
                    format!("in this dialect `{spelling}` must be announced before it can point to itself"),
                )
                .hint(format!("write `{spelling};` before its definition")),
            );
        }
    }

    fn refuse_alias(&mut self, definition: &ast::Type, ty: TypeId) {
        let TypeKind::Named { name, arguments } = &definition.kind else { return };
        let is_declared = self.find(name.symbol).is_some_and(|(_, declared)| !declared.is_none());
        if !self.rules().alias_types && arguments.is_empty() && is_declared && ty != TypeId::ERROR {
            self.report(
                Diagnostic::error(
                    definition.span,
                    "in this dialect a type cannot be defined as just the name of another",
                )
                .hint(format!("use `{}` itself", self.spelling(*name))),
            );
        }
    }

    fn announce_type(&mut self, name: ast::Name, all: &[ast::Declaration]) {
        let shapes = self
            .block
            .forward_types
            .shapes
            .get_or_insert_with(|| all.iter().rev().filter_map(shape_of).collect());
        match shapes.get(&name.symbol).copied() {
            _ if self.scopes.local(name.symbol).is_some() => self.declare(name, Entity::Error),
            Some(shape) => {
                let announced = self.introduce_type(name, shape);
                self.block.forward_types.announced.insert(name.symbol, announced);
            }
            None => {
                self.report(
                    Diagnostic::error(
                        name.span,
                        format!("the type `{}` is announced but never defined", self.spelling(name)),
                    )
                    .note("the definition must follow in the declarations of the same block"),
                );
                self.declare(name, Entity::Error);
            }
        }
    }

    fn introduce_type(&mut self, name: ast::Name, shape: Shape) -> Announced {
        let (entity, announced) = match shape {
            Shape::Pointer => {
                let promise = self.types.promise();
                let pointer = self.types.pointer(Target::Promised(promise));
                (
                    Entity::Type(self.types.named(pointer, self.spelling(name), name.span)),
                    Announced::Pointer(promise),
                )
            }
            Shape::Family => {
                let family = self.types.announce_family();
                (Entity::Family(family), Announced::Family(family))
            }
            Shape::Other => {
                let promise = self.types.promise();
                (Entity::Promised(promise), Announced::Other(promise))
            }
        };
        self.declare(name, entity);
        announced
    }

    fn family_declaration(
        &mut self,
        id: FamilyId,
        declaration: &ast::TypeDeclaration,
        definition: &ast::Type,
    ) {
        let mut typed = Vec::new();
        for group in &declaration.parameters {
            let ty = self.ordinal_type(&group.ty, "the type of a type parameter");
            typed.extend(group.names.iter().map(|&name| (name, ty)));
        }
        self.scopes.open();
        let mut parameters = Vec::new();
        for (name, ty) in typed {
            let (variable, term) = self.hidden_variable(self.types.hull(ty).unwrap_or(Hull::INTEGER), None);
            self.declare(name, Entity::TypeParameter(term, ty));
            parameters.push(FamilyParameter { name: name.symbol, ty, variable });
        }

        let ((body, derived), _) = self.establish(None, |checker| {
            checker.establishing.derived = Some(Vec::new());
            (checker.type_specification(definition), checker.establishing.derived.take().unwrap_or_default())
        });
        // The values of an enumeration in the definition belong to the block.
        for (symbol, Binding { entity, span, .. }) in self.scopes.close() {
            if matches!(entity, Entity::Constant(_)) {
                self.declare(ast::Name { symbol, span }, entity);
            }
        }
        let (name, span) = (self.spelling(declaration.name), declaration.name.span);
        let (body, derived) = if derived.len() > MAX_DERIVED_BOUNDS {
            let message = format!(
                "more than {MAX_DERIVED_BOUNDS} bounds have to be computed for each member of `{name}`"
            );
            (self.fail_type(Diagnostic::error(span, message)), Vec::new())
        } else {
            (body, derived)
        };
        let family = Family { name: name.into(), span, parameters, derived, body, is_string: false };
        for (member, types, span) in self.block.forward_types.early_members.remove(&id).unwrap_or_default() {
            self.check_early_member(&family, &member, &types, span);
        }
        self.types.define_family(id, family);
    }

    /// The target of `^family(arguments)` while the family is incomplete.
    pub(super) fn early_member(&mut self, family: FamilyId, arguments: &[ast::Expr], span: Span) -> Target {
        let (mut terms, mut types) = (Vec::new(), Vec::new());
        for argument in arguments {
            let value = self.type_expression(argument);
            let base = self.common_ordinal(&value, &value, "the arguments of a family");
            let Some(term) = base.and_then(|base| self.type_argument(value, base)) else {
                return Target::Known(TypeId::ERROR);
            };
            terms.push(term);
            types.extend(base);
        }
        let member = Member { family, arguments: terms.into() };
        self.block.forward_types.early_members.entry(family).or_default().push((member.clone(), types, span));
        Target::Member(member)
    }

    /// Such a member is made only when a pointer is followed, too late for anything to be computed.
    fn check_early_member(&mut self, family: &Family, member: &Member, types: &[TypeId], span: Span) {
        if family.body == TypeId::ERROR
            || family.parameters.iter().any(|parameter| parameter.ty == TypeId::ERROR)
        {
            return;
        }
        let fits = |(parameter, (&term, &ty)): (&FamilyParameter, (_, _))| {
            self.types.ordinals_agree(ty, parameter.ty)
                && self
                    .types
                    .bounds(parameter.ty)
                    .is_some_and(|bounds| self.types.terms.hull(term).within(bounds))
        };
        let name = &family.name;
        let diagnostic = if types.len() != family.parameters.len() {
            Diagnostic::error(span, wrong_parameter_count(family, types.len()))
        } else if !family.parameters.iter().zip(member.arguments.iter().zip(types)).all(fits) {
            Diagnostic::error(
                span,
                format!("these arguments are not certain to suit the parameters of `{name}`"),
            )
            .note(
                "before a family is complete, its arguments must be constants or parameters of its own types",
            )
        } else if let Some((_, bound)) = family.derived.first() {
            Diagnostic::error(
                span,
                format!("`{name}` cannot be pointed to before its definition is complete"),
            )
            .related(bound.span, "because this has to be computed for each member")
            .hint("give the family a further parameter for that value")
        } else {
            return;
        };
        self.report(diagnostic.related(family.span, "declared here"));
    }
}

fn shape_of(declaration: &ast::Declaration) -> Option<(Symbol, Shape)> {
    let ast::Declaration::Type(declaration) = declaration else { return None };
    let shape = match declaration.definition.as_ref()?.kind {
        _ if !declaration.parameters.is_empty() => Shape::Family,
        TypeKind::Pointer(_) => Shape::Pointer,
        _ => Shape::Other,
    };
    Some((declaration.name.symbol, shape))
}
