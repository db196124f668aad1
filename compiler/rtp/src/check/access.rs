//! What may be done with an object: whether it can be changed, has an address, and outlasts its block.

use rc3502_source::{Diagnostic, Span};

use super::Checker;
use crate::syntax::ast::ParameterKind;
use crate::tree::{Access, Constancy, Expr, ExprKind, Lifetime, Role, VariableId};
use crate::types::{Traits, is_whole_bytes};

impl Checker<'_> {
    pub(super) fn access(&self, object: &Expr) -> Access {
        let mut access = Access::TRANSIENT;
        let (mut part, mut first_bit, mut has_whole_bytes) = (object, Some(0), true);
        let root = loop {
            if self.types[part.ty].frozen {
                access.constant.get_or_insert((Constancy::Frozen, Span::NONE));
            }
            match &part.kind {
                ExprKind::Field(whole, index) => {
                    if let Some(record) = self.types.record(whole.ty) {
                        let bits = record.fields[*index].bits;
                        let first = bits.map_or(Some(0), |bits| bits.first.constant());
                        first_bit = first_bit.zip(first).map(|(inner, outer)| inner + outer);
                        has_whole_bytes &= bits.and_then(|bits| bits.width).is_none_or(is_whole_bytes);
                        access.in_packed |= record.packed;
                    }
                    part = whole;
                }
                ExprKind::Element { array: whole, .. } => {
                    if let Some(array) = self.types.array(whole.ty) {
                        first_bit = first_bit.filter(|_| array.packing.is_none());
                        access.in_packed |= array.packed;
                    }
                    part = whole;
                }
                ExprKind::Conform(whole, _) => part = whole,
                ExprKind::Variable { variable, .. } => break self.access_of_variable(*variable, access),
                ExprKind::Target(_) | ExprKind::Error => {
                    break Access { lifetime: Lifetime::Process, ..access };
                }
                // A message can go to another process, so no address of its header may be kept.
                ExprKind::Attribute(..) => break access,
                ExprKind::Header(_) => break Access { irregular: true, ..access },
                _ => break Access { constant: Some((Constancy::Value, Span::NONE)), ..access },
            }
        };
        let irregular = root.irregular || !has_whole_bytes || first_bit.is_none_or(|bit| bit % 8 != 0);
        Access { irregular, ..root }
    }

    fn access_of_variable(&self, id: VariableId, part: Access) -> Access {
        let variable = self.variable(id);
        let in_program = variable.owner.is_some_and(|owner| self.routines[owner.index()].is_program());
        let lifetime = if in_program { Lifetime::Process } else { Lifetime::Shorter };
        let constant = match variable.role {
            Role::Alias(whole) => {
                return Access {
                    constant: whole.constant.or(part.constant),
                    in_packed: whole.in_packed || part.in_packed,
                    ..whole
                };
            }
            Role::Parameter(ParameterKind::Inspect) => Some(Constancy::Inspected),
            Role::Counter => Some(Constancy::Counter),
            _ => part.constant.map(|(constancy, _)| constancy),
        };
        Access {
            constant: constant.map(|constancy| (constancy, variable.span)),
            lifetime,
            in_shared: self.is_shared(id),
            ..part
        }
    }

    /// Reports it if `object` cannot be changed; `action` is as in "cannot be assigned".
    pub(super) fn require_variable(&mut self, object: &Expr, action: &str) -> bool {
        if object.is_error() {
            return false;
        }
        let has_frozen_part =
            self.types.has(object.ty, Traits::FROZEN).then_some((Constancy::Frozen, Span::NONE));
        let Some((constancy, declared)) = self.access(object).constant.or(has_frozen_part) else {
            return true;
        };
        let diagnostic =
            Diagnostic::error(object.span, format!("{} cannot be {action}", self.quote(object.span, "this")));
        self.report(match constancy {
            Constancy::Value => diagnostic.label("this is a value, not a variable"),
            Constancy::Inspected => diagnostic
                .label("an `INSPECT` parameter acts as a constant")
                .related(declared, "declared here")
                .hint(
                    "make it a `VAR` parameter to change the argument, or a value parameter to change a copy",
                ),
            Constancy::Counter => diagnostic
                .label("the controlling variable of a `FOR` statement acts as a constant")
                .related(declared, "declared here"),
            Constancy::Frozen => diagnostic.label("its type is frozen").related(declared, "declared here"),
        });
        false
    }
}
