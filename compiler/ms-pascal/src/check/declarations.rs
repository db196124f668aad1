//! Declarations of labels, constants, types and variables, and `VALUE` sections.

use rc3502_source::{Diagnostic, Span, Symbol};

use super::compilands::Division;
use super::scope::Meaning;
use super::{Checker, ReadOnly};
use crate::syntax::Checks;
use crate::syntax::ast::{self, Attribute, AttributeKind, Name};
use crate::tree::{Expr, ExprKind, Storage, Variable, VariableId};
use crate::types::TypeId;

impl Checker<'_, '_> {
    pub(super) fn is_in_interface(&self) -> bool {
        matches!(self.file.unit.division, Division::Interface { .. }) && self.file.built_in.is_none()
    }

    pub(super) fn label_declaration(&mut self, name: Name) {
        self.file.unit.has_declarations = true;
        if self.is_in_interface() {
            self.error(Diagnostic::error(name.span, "an interface cannot declare labels"));
        }
        self.declare_label(name);
    }

    pub(super) fn constant_declaration(&mut self, name: Name, value: &ast::Expr) {
        self.file.unit.has_declarations = true;
        let value = self.constant(value);
        self.declare_constant(name, value);
    }

    fn declare_constant(&mut self, name: Name, value: Expr) {
        if let Some(open) = self.open.last() {
            self.tree.routines[open.routine.index()].constants.push((name.symbol, value.clone()));
        }
        self.declare(name, Meaning::Constant(value));
    }

    pub(super) fn input_constant(&mut self, name: Name) {
        let text = self.names.text(name.symbol);
        let value = match self.options.switches.iter().rfind(|switch| switch.0.eq_ignore_ascii_case(text)) {
            Some(switch) => Expr::number((switch.1 as u16).into(), TypeId::WORD, name.span),
            None => self.fail(
                Diagnostic::error(name.span, format!("no value is given for `{text}`"))
                    .hint(format!("add `--set {text}=N` to the command")),
            ),
        };
        self.declare_constant(name, value);
    }

    pub(super) fn type_declaration(&mut self, name: Name, ty: &ast::Type) {
        self.file.unit.has_declarations = true;
        let ty = self.type_or_super(ty);
        let text =
            if name.span.is_none() { self.spelt(name).to_uppercase() } else { self.spelt(name).to_owned() };
        self.tree.types.name(ty, &text);
        self.declare(name, Meaning::Type(ty));
    }

    pub(super) fn add_variable(
        &mut self,
        name: Option<Symbol>,
        span: Span,
        ty: TypeId,
        storage: Storage,
    ) -> VariableId {
        self.tree.variables.push(Variable {
            name,
            span,
            ty,
            owner: self.current(),
            storage,
            is_parameter: false,
            is_public: false,
            is_marked: false,
            initial: Vec::new(),
            scope: None,
        });
        VariableId::at(self.tree.variables.len() - 1)
    }

    pub(super) fn hidden_variable(&mut self, ty: TypeId, storage: Storage, span: Span) -> Expr {
        Expr::new(ExprKind::Variable(self.add_variable(None, span, ty, storage)), ty, span)
    }

    pub(super) fn variable_declaration(
        &mut self,
        names: &[(Name, Vec<Attribute>)],
        clause: &ast::Type,
        checks: Checks,
    ) {
        self.file.unit.has_declarations = true;
        let ty = self.type_clause(clause);
        for (name, attributes) in names {
            let id = self.add_variable(Some(name.symbol), name.span, ty, Storage::Local);
            let storage = self.storage(id, attributes);
            let owner = self.current();
            self.routine_mut(owner).variables.push(id);
            let variable = self.variable_mut(id);
            (variable.storage, variable.is_marked) = (storage, checks.has(Checks::INIT));
            if matches!(storage, Storage::Local | Storage::Static) {
                self.of_object(ty, clause.span);
            }
            self.declare(*name, Meaning::Variable(id));
        }
    }

    fn storage(&mut self, id: VariableId, attributes: &[Attribute]) -> Storage {
        let mut storage = match self.open.len() {
            1 if self.is_in_interface() => Storage::Extern,
            1 => Storage::Static,
            _ => Storage::Local,
        };
        let mut placed: Option<&Attribute> = None;
        for attribute in attributes {
            use AttributeKind::*;
            match &attribute.kind {
                Readonly => _ = self.read_only.insert(id, ReadOnly::Attribute),
                Static | Public if storage == Storage::Local => storage = Storage::Static,
                Static | Public => {}
                Extern => storage = Storage::Extern,
                Origin { segment, offset } => {
                    storage = self.absolute(segment.as_ref(), offset, attribute.span)
                }
                Port(offset) => storage = self.absolute(None, offset, attribute.span),
                Pure | Interrupt | Convention | Varying => {
                    self.error(Diagnostic::error(attribute.span, "only a routine can have this attribute"))
                }
            }
            if matches!(attribute.kind, Public | Extern | Origin { .. } | Port(_)) {
                match placed.replace(attribute).map(|first| (first, &first.kind, &attribute.kind)) {
                    None
                    | Some(
                        (_, Public, Public | Origin { .. })
                        | (_, Origin { .. }, Public)
                        | (_, Extern, Extern),
                    ) => {}
                    Some((first, ..)) => self.error(
                        Diagnostic::error(attribute.span, "these attributes exclude each other")
                            .related(first.span, "the other"),
                    ),
                }
            }
        }
        let is_public = attributes.iter().any(|attribute| matches!(attribute.kind, AttributeKind::Public));
        if is_public && storage != Storage::Extern {
            self.publish_variable(id);
        }
        storage
    }

    fn absolute(&mut self, segment: Option<&ast::Expr>, offset: &ast::Expr, span: Span) -> Storage {
        let mut word = |expr: &ast::Expr| {
            self.ordinal_constant(expr).and_then(|value| value.as_number()).unwrap_or(0) as u16
        };
        let storage = Storage::Absolute { segment: segment.map(&mut word), offset: word(offset) };
        let warning = Diagnostic::warning(
            span,
            "this is an address in the node's memory, which is not laid out like a PC's",
        );
        self.warn(
            warning.note("a `PORT` is memory too; the built-in unit `node` reaches the ports of devices"),
        );
        storage
    }

    pub(super) fn initial_value(&mut self, target: &ast::Expr, value: &ast::Expr) {
        if self.is_in_interface() {
            return self.error(
                Diagnostic::error(target.span, "an interface has no `VALUE` section")
                    .hint("its implementation may have one"),
            );
        }
        let place = self.expression(target);
        let value = self.constant(value);
        let value = self.fitted_constant(value, place.ty);
        if place.is_error() {
            return;
        }
        let Some((id, offset)) = self.fixed_place(&place) else {
            return self
                .error(Diagnostic::error(target.span, "this is not a variable or a fixed part of one"));
        };
        let variable = self.variable(id);
        if variable.storage != Storage::Static {
            let error =
                Diagnostic::error(target.span, "only a static variable of this compiland can have a `VALUE`");
            let error = error.related(variable.span, "it is declared here");
            return self.error(if variable.storage == Storage::Local {
                error.hint("give it the attribute `[STATIC]`")
            } else {
                error
            });
        }
        if let Some(bytes) = value.bytes(self.types()) {
            self.variable_mut(id).initial.push((offset, bytes));
        }
    }

    /// The variable of which `place` is a part, and the offset, if no code is needed to find it.
    pub(super) fn fixed_place(&self, mut place: &Expr) -> Option<(VariableId, u16)> {
        let mut offset = 0u16;
        loop {
            let (outer, bytes) = match &place.kind {
                ExprKind::Variable(id) => return Some((*id, offset)),
                ExprKind::Field(outer, bytes) => (outer, *bytes),
                ExprKind::Index(outer, index) if !self.types().is_super(outer.ty) => {
                    let position = index.as_number()? - self.types().array(outer.ty)?.index.low;
                    (outer, (position as u32).wrapping_mul(self.types()[place.ty].size) as u16)
                }
                _ => return None,
            };
            (place, offset) = (outer, offset.wrapping_add(bytes));
        }
    }
}
