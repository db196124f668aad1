//! Telling an editor what each name means.

use rc3502_source::{Declaration, DeclarationKind, Mention, Span, Survey};

use super::Checker;
use super::scope::Entity;
use crate::syntax::ast::{self, Body, Name, ParameterKind, RoutineKind};
use crate::tree::{ExprKind, Role};
use crate::types::TypeId;

/// A name and its declaration. It is put into words at the end, when routines and types are complete.
pub(super) struct Sighting {
    span: Span,
    definition: Span,
    entity: Entity,
}

impl Checker<'_> {
    /// Notes the meaning that a name has here.
    pub(super) fn sight(&mut self, name: Name) {
        if self.sightings.is_some()
            && let Some((entity, definition)) = self.find(name.symbol)
        {
            self.sight_as(name, definition, || entity);
        }
    }

    pub(super) fn sight_as(&mut self, name: Name, definition: Span, entity: impl FnOnce() -> Entity) {
        if let Some(sightings) = self.sightings.as_mut().filter(|_| !name.span.is_none()) {
            sightings.push(Sighting { span: name.span, definition, entity: entity() });
        }
    }

    pub(super) fn survey(&self, units: &[ast::Unit]) -> Survey {
        let mut survey = Survey::default();
        for &Sighting { span, definition, ref entity } in self.sightings.iter().flatten() {
            let name = self.map.text(if definition.is_none() { span } else { definition });
            let description = self.put_into_words(name, entity);
            survey.mentions.extend(description.map(|description| Mention { span, definition, description }));
        }
        for unit in units {
            for context in &unit.contexts {
                let first = survey.outline.len();
                context.declarations.iter().for_each(|it| outline(it, &mut survey.outline));
                let extent =
                    survey.outline[first..].iter().fold(context.name.span, |all, it| all.to(it.extent));
                survey.outline.push(Declaration {
                    name: context.name.span,
                    extent,
                    kind: DeclarationKind::Module,
                });
            }
            unit.routines.iter().for_each(|routine| outline_routine(routine, &mut survey.outline));
        }
        survey
    }

    fn put_into_words(&self, name: &str, entity: &Entity) -> Option<String> {
        let typed = |word: &str, ty: TypeId| format!("{word}{name}: {}", self.types.describe(ty));
        Some(match entity {
            Entity::Error => return None,
            Entity::Constant(value) => match value.kind {
                ExprKind::Scalar(ordinal) if self.types.ordinal(value.ty).is_some() => {
                    format!(
                        "{} = {}",
                        typed("CONST ", value.ty),
                        self.types.describe_value(ordinal, value.ty)
                    )
                }
                _ => typed("CONST ", value.ty),
            },
            Entity::Type(ty) => format!("TYPE {name} = {}", self.types.describe_structure(*ty)),
            Entity::Family(family) => {
                let parameters = self.types.family(*family).into_iter().flat_map(|family| &family.parameters);
                let parameters = parameters
                    .map(|it| format!("{}: {}", self.names.text(it.name), self.types.describe(it.ty)));
                format!("TYPE {name}({})", parameters.collect::<Vec<_>>().join("; "))
            }
            Entity::Promised(_) => format!("TYPE {name}"),
            Entity::TypeParameter(_, ty) => typed("", *ty),
            Entity::Variable(variable) => {
                let variable = self.variable(*variable);
                let word = match variable.role {
                    Role::Program => return Some(format!("PROGRAM {name}")),
                    Role::Private | Role::Parameter(ParameterKind::Var) => "VAR ",
                    Role::Shared | Role::Parameter(ParameterKind::Shared) => "SHARED ",
                    Role::Parameter(ParameterKind::Inspect) => "INSPECT ",
                    _ => "",
                };
                typed(word, variable.ty)
            }
            Entity::Field(object, index) => {
                let field = &self.types.record(object.ty)?.fields[*index];
                format!("{}  -- a field of {}", typed("", field.ty), self.types.describe(object.ty))
            }
            Entity::Routine(routine) => self.map.text(self.routines[routine.index()].heading).to_owned(),
            Entity::Predefined(predefined) => format!("{}  -- predefined", predefined.name),
            Entity::Label(_) => format!("{name}:  -- a label"),
        })
    }
}

fn outline(declaration: &ast::Declaration, entries: &mut Vec<Declaration>) {
    let (names, kind) = match declaration {
        ast::Declaration::Constant { name, .. } => (std::slice::from_ref(name), DeclarationKind::Constant),
        ast::Declaration::Type(it) => (std::slice::from_ref(&it.name), DeclarationKind::Type),
        ast::Declaration::Variables(variables) => (&variables.names[..], DeclarationKind::Variable),
        ast::Declaration::Labels(labels) => (&labels[..], DeclarationKind::Label),
        ast::Declaration::Routine(routine) => return outline_routine(routine, entries),
    };
    entries.extend(names.iter().map(|name| Declaration { name: name.span, extent: name.span, kind }));
}

fn outline_routine(routine: &ast::Routine, entries: &mut Vec<Declaration>) {
    let kind = match routine.kind {
        RoutineKind::Program => DeclarationKind::Process,
        RoutineKind::Procedure => DeclarationKind::Procedure,
        RoutineKind::Function => DeclarationKind::Function,
    };
    let mut extent = routine.heading;
    if let Body::Block(block) = &routine.body {
        extent = extent.to(block.end);
        block.declarations.iter().for_each(|declaration| outline(declaration, entries));
    }
    entries.push(Declaration { name: routine.name.span, extent, kind });
}
