//! Finds the type of the data that a line sends by IMC, so that a trace can show it as that type.
//!
//! It is the type of the last lock on the reference, if every way to the line passes that lock and the message
//! stays the same. Failing that, it is the only type with which the variable is ever locked.

use rc3502_image::{Origin, Payload};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Lowering;
use crate::syntax::ast::LockArea;
use crate::tree::{Expr, Statement, VariableId};
use crate::types::TypeId;

type View = (TypeId, LockArea);

#[derive(Default)]
pub struct Payloads {
    /// What holds at the statement that is being lowered.
    latest: FxHashMap<VariableId, View>,
    every: FxHashMap<VariableId, Vec<View>>,
    /// The variables that each is passed to or from.
    partners: FxHashMap<VariableId, Vec<VariableId>>,
    sends: Vec<(Origin, VariableId, Option<View>)>,
}

impl Payloads {
    pub fn note_lock(&mut self, reference: &Expr, view: View) {
        self.latest.extend(reference.variable().map(|variable| (variable, view)));
        reference.root().into_iter().for_each(|root| self.every.entry(root).or_default().push(view));
    }

    pub fn note_passing(&mut self, reference: &Expr, parameter: VariableId) {
        for (one, other) in
            reference.root().into_iter().flat_map(|root| [(root, parameter), (parameter, root)])
        {
            self.partners.entry(one).or_default().push(other);
        }
    }

    pub fn note_send(&mut self, reference: &Expr, origin: Origin) {
        self.sends.extend(reference.root().map(|root| (origin, root, self.latest.get(&root).copied())));
    }

    /// The variable may have another message now.
    pub fn forget(&mut self, reference: &Expr) {
        reference.root().and_then(|root| self.latest.remove(&root));
    }

    /// After a call, and wherever a jump can lead.
    pub fn forget_all(&mut self) {
        self.latest.clear();
    }

    /// For each variable that is sent, the only view of it and of its partners.
    fn only_views(&self) -> FxHashMap<VariableId, Option<View>> {
        let mut only = FxHashMap::default();
        for &(_, variable, _) in &self.sends {
            let (mut group, mut pending) = (FxHashSet::default(), vec![variable]);
            while let Some(member) = pending.pop() {
                if !only.contains_key(&member) && group.insert(member) {
                    pending.extend(self.partners.get(&member).into_iter().flatten());
                }
            }
            let mut views = group.iter().filter_map(|member| self.every.get(member)).flatten();
            let view = views.next().copied().filter(|first| views.all(|view| view == first));
            only.extend(group.iter().map(|&member| (member, view)));
        }
        only
    }
}

impl Lowering<'_> {
    /// Lowers a statement that may be passed by.
    pub(super) fn alternative(&mut self, statement: &Statement) {
        let before = self.payloads.latest.clone();
        self.statement(statement);
        self.payloads.latest.retain(|variable, view| before.get(variable) == Some(view));
    }

    /// A line with sends of different types gets none.
    pub(super) fn describe_payloads(&mut self) {
        let only = self.payloads.only_views();
        let mut sends = std::mem::take(&mut self.payloads.sends);
        sends.sort_by_key(|(origin, ..)| (origin.file, origin.line));
        for line in sends.chunk_by(|one, other| one.0 == other.0) {
            let mut views = line.iter().map(|(_, variable, latest)| latest.or(only[variable]));
            let view = views.next().flatten().filter(|&first| views.all(|view| view == Some(first)));
            if let Some((ty, area)) = view.filter(|&(ty, _)| self.types.size(ty).is_some()) {
                let (Origin { file, line, .. }, ty) = (line[0].0, self.debug_type(ty));
                self.code.module.source.payloads.push(Payload {
                    file,
                    line,
                    ty,
                    from_buffer_start: area == LockArea::Buffer,
                });
            }
        }
    }
}
