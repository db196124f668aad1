//! Reaches, and the defining occurrences in them.

use std::rc::Rc;

use rc3502_source::{Span, Symbol};
use rustc_hash::FxHashMap;

use super::Checker;
use crate::builtin::Builtin;
use crate::modes::ModeId;
use crate::syntax::ast::{self, Member, ModeKind, ModulionKind, Name, StatementKind};
use crate::tree::{self, Block, Expr, LabelId, RegionId, Role, RoutineId, SignalId, Variable, VariableId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ReachId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DefinitionId(pub usize);

#[derive(Default)]
pub struct Reach<'a> {
    pub parent: Option<ReachId>,
    pub routine: RoutineId,
    /// `None` for a block.
    pub modulion: Option<(&'a ast::Modulion, Option<Name>)>,
    /// The nearest block, and the nearest real modulion as an entry of the checked program.
    pub block: usize,
    pub module: Option<usize>,
    pub region: Option<RegionId>,
    pub is_regional: bool,
    pub is_quasi: bool,
    pub extent: Span,
    /// The modulions directly in it.
    pub children: Vec<ReachId>,
    pub context: Option<ReachId>,
    /// The module spec of a module body, and the other way round.
    pub partner: Option<ReachId>,
    /// The directly visible name strings.
    pub links: FxHashMap<Symbol, Link>,
    /// The elements of the set modes that those imply.
    pub sets: FxHashMap<Symbol, Vec<SetSite<'a>>>,
    /// What a region grants, and where.
    pub regional_grants: Vec<(DefinitionId, Span)>,
    /// What a block collects from the modulions in it.
    pub contents: Block,
}

#[derive(Clone, Copy, Default)]
pub struct Link {
    pub real: Option<DefinitionId>,
    pub quasi: Option<DefinitionId>,
    /// The modulions that granted it into this reach.
    pub granters: [Option<ReachId>; 2],
    /// Where it was made visible.
    pub span: Span,
}

#[derive(Clone, Copy)]
pub struct SetSite<'a> {
    pub mode: &'a ast::Mode,
    pub owner: DefinitionId,
}

pub struct Definition<'a> {
    pub name: Name,
    pub reach: ReachId,
    pub extent: Span,
    pub is_quasi: bool,
    /// Whether a region grants it.
    pub is_critical: bool,
    /// The set modes in its text.
    pub sets: Rc<[&'a ast::Mode]>,
    pub source: Source<'a>,
    pub state: State,
}

#[derive(Clone, Copy)]
pub enum Source<'a> {
    Mode {
        is_new: bool,
        mode: &'a ast::Mode,
    },
    Synonym(&'a ast::Synonym),
    Declaration(&'a ast::Declaration),
    Routine(&'a ast::Routine),
    Signal(&'a ast::Signal),
    /// Has its meaning from the start.
    Plain,
}

pub enum State {
    Unresolved,
    Resolving,
    Resolved(Meaning),
}

#[derive(Clone)]
pub enum Meaning {
    Mode(ModeId),
    Value(Rc<Expr>),
    Variable(VariableId),
    /// A do-with name: a field of what the variable stands for.
    Field(VariableId, usize),
    /// GNU's based name: what the reference refers to.
    Based(VariableId, ModeId),
    Routine(RoutineId),
    Signal(SignalId),
    Label(LabelId, RoutineId),
    Region,
    Builtin(Builtin),
    /// `BIT`, which needs a length.
    Bit,
    /// A location that only GNU's dialect lets one declare.
    TooLarge,
    Broken,
}

impl Link {
    pub fn definition(self) -> DefinitionId {
        self.real.or(self.quasi).expect("a link has a definition")
    }
}

fn sets_in<'a>(mode: &'a ast::Mode, sets: &mut Vec<&'a ast::Mode>) {
    let inner: Vec<&ast::Mode> = match &mode.kind {
        ModeKind::Set(_) => return sets.push(mode),
        ModeKind::Powerset(inner)
        | ModeKind::Ref(inner)
        | ModeKind::Row(inner)
        | ModeKind::Buffer(_, inner) => vec![inner],
        ModeKind::Procedure(heading) => modes_of(heading).collect(),
        ModeKind::Access { index, record, .. } => index.iter().chain(record).map(Box::as_ref).collect(),
        ModeKind::Text { index, .. } => index.iter().map(Box::as_ref).collect(),
        ModeKind::Array { indices, element, .. } => indices.iter().chain([&**element]).collect(),
        ModeKind::Struct(members) => {
            let fields = members.iter().flat_map(|member| match member {
                Member::Fixed(fields) => vec![fields],
                Member::Alternatives { variants, otherwise, .. } => {
                    variants.iter().map(|(_, fields)| fields).chain(otherwise).flatten().collect()
                }
            });
            fields.map(|fields| &fields.mode).collect()
        }
        _ => return,
    };
    inner.into_iter().for_each(|inner| sets_in(inner, sets));
}

fn modes_of(heading: &ast::Heading) -> impl Iterator<Item = &ast::Mode> {
    heading.parameters.iter().chain(&heading.result).map(|formal| &formal.mode)
}

impl<'a> Checker<'a> {
    pub(super) fn here(&self) -> &Reach<'a> {
        &self.reaches[self.reach.0]
    }

    pub(super) fn block_contents(&mut self) -> &mut Block {
        let block = self.here().block;
        &mut self.reaches[block].contents
    }

    /// A block directly in the current reach.
    pub(super) fn new_block(&mut self, extent: Span) -> ReachId {
        let Reach { routine, module, region, is_regional, is_quasi, .. } = *self.here();
        let (parent, block) = (Some(self.reach), self.reaches.len());
        self.reaches.push(Reach {
            parent,
            routine,
            block,
            module,
            region,
            is_regional,
            is_quasi,
            extent,
            ..Reach::default()
        });
        ReachId(block)
    }

    /// A reach and the reaches whose names it inherits, innermost first.
    pub(super) fn inherited(&self, reach: ReachId) -> impl Iterator<Item = &Reach<'a>> {
        std::iter::successors(Some(&self.reaches[reach.0]), |reach| {
            reach.parent.filter(|_| reach.modulion.is_none()).map(|parent| &self.reaches[parent.0])
        })
    }

    pub(super) fn visible(&self, reach: ReachId, symbol: Symbol) -> Option<Link> {
        self.inherited(reach).find_map(|reach| reach.links.get(&symbol).copied())
    }

    fn define_all(
        &mut self,
        names: &[Name],
        extent: Span,
        source: Source<'a>,
        modes: impl IntoIterator<Item = &'a ast::Mode>,
    ) {
        let mut sets = Vec::new();
        modes.into_iter().for_each(|mode| sets_in(mode, &mut sets));
        let sets: Rc<[_]> = sets.into();
        // In a module spec, only what a body must define is quasi.
        let in_spec = self.here().modulion.is_some_and(|(modulion, _)| modulion.kind == ModulionKind::Spec);
        let is_quasi = self.here().is_quasi
            && (!in_spec || matches!(source, Source::Declaration(_) | Source::Routine(_)));
        for &name in names {
            let (reach, sets) = (self.reach, sets.clone());
            self.add_definition(Definition {
                name,
                reach,
                extent,
                is_quasi,
                is_critical: false,
                sets,
                source,
                state: State::Unresolved,
            });
        }
    }

    /// Defines a name whose meaning is known.
    pub(super) fn define(&mut self, name: Name, extent: Span, meaning: Meaning) {
        let (reach, state) = (self.reach, State::Resolved(meaning));
        self.add_definition(Definition {
            name,
            reach,
            extent,
            is_quasi: false,
            is_critical: false,
            sets: Rc::new([]),
            source: Source::Plain,
            state,
        });
    }

    fn add_definition(&mut self, definition: Definition<'a>) {
        let (id, Name { symbol, span }) = (DefinitionId(self.definitions.len()), definition.name);
        let (real, quasi) = if definition.is_quasi { (None, Some(id)) } else { (Some(id), None) };
        self.definitions.push(definition);
        self.defined.insert((self.reach, span), id);
        self.link(self.reach, symbol, Link { real, quasi, granters: [None; 2], span });
    }

    pub(super) fn add_variable(
        &mut self,
        name: Span,
        mode: ModeId,
        role: Role,
        is_regional: bool,
    ) -> VariableId {
        let Reach { routine, module, block, .. } = *self.here();
        let extent = self.reaches[block].extent;
        self.checked.variables.push(Variable {
            name,
            extent,
            mode,
            role,
            routine,
            modulion: module,
            is_static: false,
            is_per_process: false,
            is_captured: false,
            is_regional,
        });
        VariableId(self.checked.variables.len() - 1)
    }

    /// Defines a name for a new variable of the current reach.
    pub(super) fn define_variable(
        &mut self,
        name: Name,
        mode: ModeId,
        role: Role,
        is_regional: bool,
    ) -> VariableId {
        let variable = self.add_variable(name.span, mode, role, is_regional);
        self.define(name, name.span, Meaning::Variable(variable));
        variable
    }

    /// Finds the defining occurrences of the current reach, and of the modulions in it.
    pub(super) fn collect(&mut self, statements: &'a [ast::Statement]) {
        for statement in statements {
            let extent = statement.span;
            match &statement.kind {
                StatementKind::Declare(declarations) => {
                    for declaration in declarations {
                        self.define_all(
                            &declaration.names,
                            declaration.span,
                            Source::Declaration(declaration),
                            [&declaration.mode],
                        );
                    }
                }
                StatementKind::Modes { is_new, definitions } => {
                    for (names, mode) in definitions {
                        self.define_all(
                            names,
                            names[0].span.to(mode.span),
                            Source::Mode { is_new: *is_new, mode },
                            [mode],
                        );
                    }
                }
                StatementKind::Synonyms(synonyms) => synonyms.iter().for_each(|synonym| {
                    self.define_all(&synonym.names, extent, Source::Synonym(synonym), &synonym.mode)
                }),
                StatementKind::Signals(signals) => signals.iter().for_each(|signal| {
                    self.define_all(&[signal.name], extent, Source::Signal(signal), &signal.modes)
                }),
                StatementKind::Routine(routine) => self.define_all(
                    &[routine.name],
                    extent,
                    Source::Routine(routine),
                    modes_of(&routine.heading),
                ),
                StatementKind::Modulion(modulion) => self.collect_modulion(modulion, statement),
                _ => self.define_label(statement),
            }
        }
        for statement in statements {
            let StatementKind::Broken(names) = &statement.kind else { continue };
            for &name in names {
                if self.visible(self.reach, name.symbol).is_none() && self.predefined(name).is_none() {
                    self.define(name, name.span, Meaning::Broken);
                }
            }
        }
    }

    fn define_label(&mut self, statement: &ast::Statement) {
        if let Some(name) = statement.label {
            let label = LabelId(self.label_count);
            self.label_count += 1;
            self.block_contents().labels.push(label);
            self.define(name, statement.span, Meaning::Label(label, self.routine_id()));
        }
    }

    fn collect_modulion(&mut self, modulion: &'a ast::Modulion, statement: &ast::Statement) {
        // The label of a specification is no name.
        if matches!(modulion.kind, ModulionKind::Plain | ModulionKind::Body) {
            match statement.label {
                Some(name) if modulion.is_region => self.define(name, statement.span, Meaning::Region),
                _ => self.define_label(statement),
            }
        }
        let mut context = None;
        for written in &modulion.contexts {
            let inner = self.modulion_reach(written, None, written.heading, context);
            self.reaches[inner.0].parent = context.replace(inner);
        }
        let reach = self.modulion_reach(modulion, statement.label, statement.span, context);
        self.reaches[self.reach.0].children.push(reach);
    }

    fn modulion_reach(
        &mut self,
        modulion: &'a ast::Modulion,
        label: Option<Name>,
        extent: Span,
        context: Option<ReachId>,
    ) -> ReachId {
        let (block, id) = (self.here().block, self.new_block(extent));
        let (reach, name) = (&mut self.reaches[id.0], label.map(|label| label.span));
        (reach.block, reach.modulion, reach.context) = (block, Some((modulion, label)), context);
        reach.is_quasi |= !matches!(modulion.kind, ModulionKind::Plain | ModulionKind::Body);
        reach.is_regional |= modulion.is_region;
        if !reach.is_quasi {
            reach.module = Some(self.checked.modulions.len());
            self.checked.modulions.push(tree::Modulion { name, extent });
            if modulion.is_region {
                reach.region = Some(RegionId(self.checked.regions.len()));
                self.checked.regions.push(name.unwrap_or(modulion.heading));
            }
        }
        self.modulion_reaches.insert(modulion, id);
        self.within(id, |this| this.collect(&modulion.body));
        id
    }
}
