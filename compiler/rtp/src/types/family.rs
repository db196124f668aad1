//! Families of types, and their members (manual 3.3).

use std::rc::Rc;

use rc3502_image::index_type;
use rc3502_source::{Span, Symbol};
use rustc_hash::FxHashMap;

use super::{
    Array, Bits, Field, Kind, Ordinal, Record, Shape, Substitution, Target, Term, Traits, Type, TypeId,
    Types, is_whole_bytes,
};
use crate::tree::{Expr, VariableId};

index_type!(FamilyId);

#[derive(Debug)]
pub struct Family {
    pub name: Rc<str>,
    pub span: Span,
    pub parameters: Vec<FamilyParameter>,
    /// Bounds that are no simple function of the parameters. They are computed when a member is
    /// established, and from then on are treated as further parameters.
    pub derived: Vec<(VariableId, Rc<Expr>)>,
    pub body: TypeId,
    pub is_string: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct FamilyParameter {
    pub name: Symbol,
    pub ty: TypeId,
    pub variable: VariableId,
}

impl Family {
    /// The variable of each argument of a member.
    pub fn variables(&self) -> impl Iterator<Item = VariableId> {
        let declared = self.parameters.iter().map(|parameter| parameter.variable);
        declared.chain(self.derived.iter().map(|(variable, _)| *variable))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Member {
    pub family: FamilyId,
    /// One for each parameter, then one for each derived bound.
    pub arguments: Rc<[Term]>,
}

impl Member {
    pub fn is_dynamic(&self) -> bool {
        self.arguments.iter().any(|argument| argument.is_dynamic())
    }
}

/// A substitution under way in types.
struct Rewriting {
    terms: Substitution,
    done: FxHashMap<TypeId, TypeId>,
}

impl Types {
    /// Makes room for a family, which pointer types can name before it is defined.
    pub fn announce_family(&mut self) -> FamilyId {
        self.families.push(None);
        FamilyId::at(self.families.len() - 1)
    }

    pub fn define_family(&mut self, id: FamilyId, family: Family) {
        self.families[id.index()] = Some(Rc::new(family));
    }

    /// `None` until it is defined.
    pub fn family(&self, id: FamilyId) -> Option<&Rc<Family>> {
        self.families[id.index()].as_ref()
    }

    /// `None` if the family is not yet defined.
    pub fn member(&mut self, member: Member) -> Option<TypeId> {
        if let Some(&known) = self.members.get(&member) {
            return Some(known);
        }
        let family = self.family(member.family)?.clone();
        if family.body == TypeId::ERROR || member.arguments.len() != family.variables().count() {
            return Some(TypeId::ERROR);
        }
        let body = self.substitute(family.body, family.variables().zip(member.arguments.iter().copied()));
        let traits = self[body].traits.or(Traits::DYNAMIC.when(member.is_dynamic()));
        let span = family.span;
        let definition = self[body].member.is_some().then_some(body);
        let shape = if definition.is_some() { Shape::around([self[body].shape]) } else { self[body].shape };
        let named = Type { name: None, span, member: Some(member.clone()), definition, ..self[body].clone() };
        let ty = self.push(Type { traits, shape, ..named });
        self.members.insert(member, ty);
        Some(ty)
    }

    /// What a type is as a member of its family, and of each family by which that is defined.
    pub fn memberships(&self, ty: TypeId) -> impl Iterator<Item = &Member> {
        std::iter::successors(Some(ty), |&ty| self[ty].definition).filter_map(|ty| self[ty].member.as_ref())
    }

    pub fn substitute(
        &mut self,
        ty: TypeId,
        variables: impl IntoIterator<Item = (VariableId, Term)>,
    ) -> TypeId {
        self.rewrite(ty, &mut Rewriting { terms: Substitution::new(variables), done: FxHashMap::default() })
    }

    /// Offsets and sizes are rewritten rather than laid out afresh, so that code which knows only
    /// the family finds every component of every member.
    fn rewrite(&mut self, id: TypeId, rewriting: &mut Rewriting) -> TypeId {
        if !self.has(id, Traits::DYNAMIC) {
            return id;
        }
        if let Some(&done) = rewriting.done.get(&id) {
            return done;
        }
        self.substituted += 1;
        if self.substituted > Types::MAX_SUBSTITUTED {
            return TypeId::ERROR;
        }
        let old = self[id].clone();
        let member = old.member.as_ref().map(|member| self.rewrite_member(member, rewriting));
        let (kind, has_dynamic_part) = self.rewrite_kind(&old.kind, rewriting);
        let definition = old.definition.map(|definition| self.rewrite(definition, rewriting));
        let is_dynamic = has_dynamic_part
            || member.as_ref().is_some_and(Member::is_dynamic)
            || definition.is_some_and(|definition| self.has(definition, Traits::DYNAMIC));
        let traits = old.traits.without(Traits::DYNAMIC.when(!is_dynamic));
        let size = self.terms.substitute(old.size, &mut rewriting.terms);
        let new = self.push(Type { kind, member, definition, size, traits, ..old });
        rewriting.done.insert(id, new);
        new
    }

    /// Families that use one another can double the number of their types with every line.
    pub const MAX_SUBSTITUTED: usize = 2_000_000;

    fn rewrite_member(&mut self, member: &Member, rewriting: &mut Rewriting) -> Member {
        let arguments =
            member.arguments.iter().map(|&term| self.terms.substitute(term, &mut rewriting.terms));
        Member { family: member.family, arguments: arguments.collect() }
    }

    /// Also tells whether anything dynamic is left.
    fn rewrite_kind(&mut self, kind: &Kind, rewriting: &mut Rewriting) -> (Kind, bool) {
        let mut is_dynamic = false;
        let mut term = |types: &mut Types, term| types.terms.substitute(term, &mut rewriting.terms);
        match kind {
            Kind::Ordinal(ordinal) => {
                let (low, high) = (term(self, ordinal.low), term(self, ordinal.high));
                return (
                    Kind::Ordinal(Ordinal { low, high, ..*ordinal }),
                    low.is_dynamic() || high.is_dynamic(),
                );
            }
            Kind::FilledPool { count, bytes } => {
                let (count, bytes) = (term(self, *count), term(self, *bytes));
                return (Kind::FilledPool { count, bytes }, count.is_dynamic() || bytes.is_dynamic());
            }
            Kind::Pointer(Target::Member(member)) => {
                let member = self.rewrite_member(member, rewriting);
                let is_dynamic = member.is_dynamic();
                return (Kind::Pointer(Target::Member(member)), is_dynamic);
            }
            _ => {}
        }
        let mut part = |types: &mut Types, ty, rewriting: &mut Rewriting| {
            let ty = types.rewrite(ty, rewriting);
            is_dynamic |= types.has(ty, Traits::DYNAMIC);
            ty
        };
        let kind = match kind {
            Kind::Set(Some(element)) => Kind::Set(Some(part(self, *element, rewriting))),
            Kind::Pointer(Target::Known(ty)) => Kind::Pointer(Target::Known(part(self, *ty, rewriting))),
            Kind::Array(array) => {
                let (index, element) =
                    (part(self, array.index, rewriting), part(self, array.element, rewriting));
                let (element, width) = self.rewrite_width(element, array.packing, rewriting);
                let count = self.terms.substitute(array.count, &mut rewriting.terms);
                let packing = width.filter(|&width| !is_whole_bytes(width));
                Kind::Array(Array { index, element, count, packing, ..*array })
            }
            Kind::Record(record) => {
                let fields = record.fields.iter().map(|field| {
                    let Bits { first, width } = field.bits.unwrap_or(Bits { first: Term::ZERO, width: None });
                    let ty = part(self, field.ty, rewriting);
                    let (ty, width) = self.rewrite_width(ty, width, rewriting);
                    let [offset, first] =
                        [field.offset, first].map(|term| self.terms.substitute(term, &mut rewriting.terms));
                    Field { ty, offset, bits: Bits::irregular(first, width), ..*field }
                });
                Kind::Record(Rc::new(Record {
                    fields: fields.collect(),
                    by_name: record.by_name.clone(),
                    ..**record
                }))
            }
            other => other.clone(),
        };
        (kind, is_dynamic)
    }

    /// A packed component whose width becomes known gets the type that it would have had from the start.
    fn rewrite_width(
        &mut self,
        ty: TypeId,
        width: Option<Term>,
        rewriting: &mut Rewriting,
    ) -> (TypeId, Option<Term>) {
        match width {
            Some(width) if width.is_dynamic() => {
                (self.narrowed(ty), Some(self.terms.substitute(width, &mut rewriting.terms)))
            }
            _ => (ty, width),
        }
    }

    /// The hidden variables on which the layout and the bounds of `ty` depend.
    pub fn variables(&self, ty: TypeId) -> Vec<VariableId> {
        let mut terms = Vec::new();
        for part in self.dynamic_parts(ty) {
            terms.extend(self.memberships(part).flat_map(|member| member.arguments.iter()));
            match self[part].kind {
                Kind::Ordinal(ordinal) => terms.extend([ordinal.low, ordinal.high]),
                Kind::FilledPool { count, bytes } => terms.extend([count, bytes]),
                _ => {}
            }
        }
        self.terms.variables(terms)
    }
}
