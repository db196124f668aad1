//! What names mean.

use rc3502_source::{Declaration, DeclarationKind, Diagnostic, Mention, Span, nearest};

use super::Checker;
use super::reaches::{DefinitionId, Meaning, SetSite, Source, State};
use crate::exception::Exception;
use crate::modes::{Base, Kind, ModeId, Relation};
use crate::syntax::ast::{self, Name};
use crate::syntax::{MAX_NESTING, Spelling};
use crate::tree::{Class, Expr, Role, RoutineKind};

/// What a definition adds to the depth of the checker's recursion, in expressions.
const DEFINITION_DEPTH: usize = 10;
const MAX_EXCEPTIONS: usize = 30_000;

impl<'a> Checker<'a> {
    /// The meaning of a visible or predefined name. Every applied occurrence passes through here.
    pub(super) fn lookup(&mut self, name: Name) -> Option<Meaning> {
        let definition = self.visible(self.reach, name.symbol).map(|link| link.definition());
        let meaning = match definition {
            Some(id) if matches!(self.definitions[id.0].state, State::Resolving) => {
                let error = Diagnostic::error(
                    name.span,
                    format!("`{}` is defined in terms of itself", self.text(name.span)),
                );
                let is_mode = matches!(self.definitions[id.0].source, Source::Mode { .. });
                self.report(if is_mode {
                    error.note("a mode may only recur behind `REF`, `ROW` or `PROC`")
                } else {
                    error
                });
                Meaning::Broken
            }
            Some(id) => self.resolve(id),
            None => self.predefined(name)?,
        };
        if self.survey.is_some() {
            let definition = definition.map_or(Span::NONE, |id| self.definitions[id.0].name.span);
            self.record(name.span, definition, self.describe_meaning(&meaning));
        }
        Some(meaning)
    }

    pub(super) fn record(&mut self, span: Span, definition: Span, description: String) {
        if let Some(survey) = &mut self.survey {
            survey.mentions.push(Mention { span, definition, description });
        }
    }

    pub(super) fn meaning(&mut self, name: Name) -> Meaning {
        self.lookup(name).unwrap_or_else(|| {
            self.unknown(name);
            Meaning::Broken
        })
    }

    /// The meaning of the defining occurrence at `name`, which goes into the outline.
    pub(super) fn defined_meaning(&mut self, name: Name) -> Meaning {
        let id = self.defined[&(self.reach, name.span)];
        let meaning = self.resolve(id);
        if self.survey.is_some() {
            let kind = match meaning {
                Meaning::Mode(_) => DeclarationKind::Type,
                Meaning::Value(_) => DeclarationKind::Constant,
                Meaning::Routine(routine)
                    if self.checked.routines[routine.0].kind == RoutineKind::Process =>
                {
                    DeclarationKind::Process
                }
                Meaning::Routine(_) => DeclarationKind::Procedure,
                Meaning::Signal(_) => DeclarationKind::Signal,
                Meaning::Region => DeclarationKind::Module,
                Meaning::Label(..) => DeclarationKind::Label,
                _ => DeclarationKind::Variable,
            };
            self.record(name.span, name.span, self.describe_meaning(&meaning));
            let extent = self.definitions[id.0].extent;
            self.survey
                .iter_mut()
                .for_each(|survey| survey.outline.push(Declaration { name: name.span, extent, kind }));
        }
        meaning
    }

    pub(super) fn resolve(&mut self, id: DefinitionId) -> Meaning {
        let definition = &mut self.definitions[id.0];
        let (reach, span) = (definition.reach, definition.name.span);
        match std::mem::replace(&mut definition.state, State::Resolving) {
            State::Resolved(meaning) => {
                definition.state = State::Resolved(meaning.clone());
                return meaning;
            }
            State::Resolving => return Meaning::Broken,
            State::Unresolved => {}
        }
        let meaning = if self.resolving >= MAX_NESTING {
            self.error(span, format!("this definition is needed through more than {MAX_NESTING} others"));
            Meaning::Broken
        } else {
            let needed_constant = std::mem::take(&mut self.needs_constant);
            (self.resolving, self.depth) = (self.resolving + 1, self.depth + DEFINITION_DEPTH);
            let meaning = self.within(reach, |this| this.work_out(id));
            (self.resolving, self.depth, self.needs_constant) =
                (self.resolving - 1, self.depth - DEFINITION_DEPTH, needed_constant);
            meaning
        };
        self.definitions[id.0].state = State::Resolved(meaning.clone());
        if self.resolving == 0 {
            self.settle_modes();
        }
        meaning
    }

    pub(super) fn describe_meaning(&self, meaning: &Meaning) -> String {
        match *meaning {
            Meaning::Mode(mode) => format!("the mode `{}`", self.modes.definition(mode, self.map)),
            Meaning::Value(ref value) => self.describe_class(value),
            Meaning::Variable(id) => {
                let variable = &self.checked.variables[id.0];
                format!(
                    "a {} of mode `{}`",
                    if matches!(variable.role, Role::Value(_)) { "value" } else { "location" },
                    self.describe(variable.mode)
                )
            }
            Meaning::Field(variable, field) => {
                match &self.modes[self.checked.variables[variable.0].mode].kind {
                    Kind::Struct(structure, _) => {
                        format!("a field of mode `{}`", self.describe(structure.fields[field].mode))
                    }
                    _ => "a field".to_owned(),
                }
            }
            Meaning::Based(_, mode) => format!("a based location of mode `{}`", self.describe(mode)),
            Meaning::Routine(id) if self.checked.routines[id.0].kind == RoutineKind::Process => {
                "a process".to_owned()
            }
            Meaning::Routine(id) => format!(
                "a procedure of mode `{}`",
                self.modes.describe_signature(&self.checked.routines[id.0].signature, self.map)
            ),
            Meaning::Signal(_) => "a signal".to_owned(),
            Meaning::Label(..) => "a label".to_owned(),
            Meaning::Region => "a region".to_owned(),
            Meaning::Builtin(_) => "a built-in routine".to_owned(),
            Meaning::Bit => "a mode that needs a length".to_owned(),
            Meaning::TooLarge => "a location that is too large to exist".to_owned(),
            Meaning::Broken => "unknown".to_owned(),
        }
    }

    /// Reports that a name is not of the kind that is `wanted`.
    pub(super) fn misused(&mut self, name: Name, meaning: &Meaning, wanted: &str) -> Expr {
        if matches!(meaning, Meaning::Broken) {
            return Expr::broken(name.span);
        }
        let defined = self
            .visible(self.reach, name.symbol)
            .map_or(Span::NONE, |link| self.definitions[link.definition().0].name.span);
        let message = format!(
            "expected {wanted}, but `{}` is {}",
            self.text(name.span),
            self.describe_meaning(meaning)
        );
        self.refuse(Diagnostic::error(name.span, message).related(defined, "defined here"))
    }

    pub(super) fn unknown(&mut self, name: Name) {
        let text = self.text(name.span);
        let mut error = Diagnostic::error(name.span, format!("`{text}` is not defined"));
        if self.diagnostics.is_full() {
            return self.report(error);
        }
        let modulion = self.inherited(self.reach).last().and_then(|reach| reach.parent);
        if let Some(link) = modulion.and_then(|outside| self.visible(outside, name.symbol)) {
            error = Diagnostic::error(name.span, format!("`{text}` is not visible in this modulion"))
                .related(self.definitions[link.definition().0].name.span, "defined here")
                .hint(format!("add `SEIZE {text};`"));
        } else if let Some(hidden) = self.definitions.iter().find(|definition| {
            definition.name.symbol == name.symbol && self.reaches[definition.reach.0].modulion.is_some()
        }) {
            error = Diagnostic::error(name.span, format!("`{text}` is not visible here"))
                .related(hidden.name.span, "defined here")
                .hint("a name leaves a modulion by `GRANT`, and enters one by `SEIZE`");
        } else {
            let predefined: Vec<String> =
                super::predefined::names().map(|word| self.spelling(name.span).spell(word)).collect();
            let visible = self
                .inherited(self.reach)
                .flat_map(|reach| reach.links.keys().chain(reach.sets.keys()))
                .map(|&symbol| self.names.text(symbol));
            let near = nearest(text, visible.chain(predefined.iter().map(String::as_str)));
            error = error.did_you_mean(near);
            if near.is_some_and(|near| near.eq_ignore_ascii_case(text)) {
                error = error.note("letter case counts, except with `--dialect gnu-chill`");
            }
        }
        self.report(error);
    }

    /// The element of the set mode `mode`, or of the one that it is a range of.
    pub(super) fn element_of(&mut self, mode: ModeId, name: Name, class: Class) -> Option<Expr> {
        let Some(Base::Set(set)) = self.modes.base(mode).cloned() else { return None };
        let element = &set.elements[*set.by_name.get(&name.symbol)?];
        if self.survey.is_some() {
            self.record(name.span, element.span, format!("an element of `{}`", self.describe(mode)));
        }
        Some(Expr { class, ..self.discrete(element.value, self.modes.root(mode), name.span) })
    }

    /// A set element that has no context, or not its own.
    pub(super) fn free_element(&mut self, name: Name) -> Option<Expr> {
        let implied = self.all_sets.get(&name.symbol).filter(|_| self.gnu).map(|&site| vec![site]);
        let mut sites =
            self.inherited(self.reach).find_map(|reach| reach.sets.get(&name.symbol)).cloned().or(implied)?;
        sites.dedup_by_key(|site| std::ptr::from_ref(site.mode));
        let modes: Vec<ModeId> = sites.iter().take(8).map(|&site| self.mode_at(site)).collect();
        if let Some(other) = modes.iter().position(|&mode| !self.modes.are(Relation::Similar, mode, modes[0]))
        {
            let text = self.text(name.span);
            let error = Diagnostic::error(
                name.span,
                format!("`{text}` is an element of several set modes, and nothing here tells which"),
            );
            return Some(
                self.refuse(
                    error
                        .related(sites[0].mode.span, "this one")
                        .related(sites[other].mode.span, "and this one")
                        .hint(format!("write `mode.{text}`")),
                ),
            );
        }
        Some(self.element_of(modes[0], name, Class::Derived).unwrap_or(Expr::broken(name.span)))
    }

    fn mode_at(&mut self, SetSite { mode, owner }: SetSite<'a>) -> ModeId {
        let definition = &self.definitions[owner.0];
        match (definition.source, definition.reach) {
            (Source::Mode { mode: whole, .. }, _) if std::ptr::eq(whole, mode) => match self.resolve(owner) {
                Meaning::Mode(named) => named,
                _ => ModeId::BROKEN,
            },
            (_, reach) => self.within(reach, |this| this.mode(mode)),
        }
    }

    /// The mode that an expression is the name of, if it is.
    pub(super) fn mode_name(&mut self, expr: &ast::Expr) -> Option<ModeId> {
        let ast::ExprKind::Name(name) = expr.kind else { return None };
        match self.lookup(name)? {
            Meaning::Mode(mode) => Some(mode),
            _ => None,
        }
    }

    pub(super) fn named_mode(&mut self, name: Name) -> ModeId {
        match self.meaning(name) {
            Meaning::Mode(mode) => mode,
            other => self.misused(name, &other, "a mode").mode,
        }
    }

    pub(super) fn exception(&mut self, name: Name) -> Exception {
        let (text, spelling) = (self.names.text(name.symbol), self.spelling(name.span));
        let hidden = (self.purpose == super::Purpose::Library)
            .then_some(&(Exception::TIME_INTERRUPT, "TIME_INTERRUPT"));
        if let Some(&(exception, _)) = Exception::PREDEFINED
            .iter()
            .chain(hidden)
            .find(|(_, known)| known.eq_ignore_ascii_case(text) && spelling.admits(text))
        {
            return exception;
        }
        if !self.exceptions.contains_key(&name.symbol) && self.checked.exceptions.len() == MAX_EXCEPTIONS {
            self.error(name.span, format!("the program has more than {MAX_EXCEPTIONS} exception names"));
            return Exception::FIRST_OWN;
        }
        let written = if spelling == Spelling::Any { self.map.text(name.span) } else { text };
        *self.exceptions.entry(name.symbol).or_insert_with(|| {
            self.checked.exceptions.push(written.to_owned());
            Exception(Exception::FIRST_OWN.0 + self.checked.exceptions.len() as u16 - 1)
        })
    }

    /// The exceptions of a list, none of which may be in `seen`.
    pub(super) fn exception_list(
        &mut self,
        names: &[Name],
        seen: &mut rustc_hash::FxHashSet<Exception>,
    ) -> Vec<Exception> {
        let mut exceptions = Vec::new();
        for &name in names {
            let exception = self.exception(name);
            if seen.insert(exception) {
                exceptions.push(exception);
            } else {
                self.error(name.span, format!("the exception `{}` is named twice", self.text(name.span)));
            }
        }
        exceptions
    }
}
