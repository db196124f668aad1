//! The actions on events, buffers and signals, and time supervision.

use rc3502_source::{Diagnostic, Span};
use rustc_hash::FxHashSet;

use super::reaches::Meaning;
use super::statements::extent_of;
use super::{Checker, counted};
use crate::modes::{Kind, ModeId};
use crate::syntax::ast::{self, Reception, TimingKind};
use crate::tree::{
    Class, Expr, ExprKind, Role, SignalId, Source, Statement, StatementKind, VariableId, Wait,
};

/// The nucleus keeps a record on the stack for each.
const MAX_ALTERNATIVES: usize = 1000;

impl<'a> Checker<'a> {
    pub(super) fn event(&mut self, written: &'a ast::Expr) -> Expr {
        self.special_location(written, "an event location", |kind| matches!(kind, Kind::Event(_)))
    }

    fn buffer(&mut self, written: &'a ast::Expr) -> (Expr, ModeId) {
        let buffer = self.special_location(written, "a signal or a buffer location", |kind| {
            matches!(kind, Kind::Buffer(..))
        });
        let element = if let Kind::Buffer(_, element) = self.modes[buffer.mode].kind {
            element
        } else {
            ModeId::BROKEN
        };
        (buffer, element)
    }

    fn signal_named(&mut self, written: &ast::Expr) -> Option<SignalId> {
        let ast::ExprKind::Name(name) = written.kind else { return None };
        if let Meaning::Signal(signal) = self.lookup(name)? { Some(signal) } else { None }
    }

    fn priority(&mut self, written: Option<&'a ast::Expr>) -> u16 {
        written.and_then(|written| self.number(written, (0, 0x7FFF), "a priority")).unwrap_or(0) as u16
    }

    fn wait(&mut self, wait: Wait, span: Span) -> StatementKind {
        self.routine().waits |= wait.otherwise.is_none();
        if wait.alternatives.iter().map(|(sources, _)| sources.len()).sum::<usize>() > MAX_ALTERNATIVES {
            self.error(span, format!("one action can wait for at most {MAX_ALTERNATIVES} things"));
        }
        StatementKind::Wait(Box::new(wait))
    }

    fn instance_location(&mut self, written: Option<&'a ast::Expr>) -> Option<Expr> {
        let location = self.target(written?);
        Some(if matches!(self.modes[location.mode].kind, Kind::Instance) {
            location
        } else {
            self.unsuitable(&location, "an instance location")
        })
    }

    pub(super) fn delay(
        &mut self,
        instance: Option<&'a ast::Expr>,
        priority: Option<&'a ast::Expr>,
        written: &'a [(Vec<ast::Expr>, Vec<ast::Statement>)],
    ) -> StatementKind {
        let (instance, priority) = (self.instance_location(instance), self.priority(priority));
        let alternatives = written
            .iter()
            .map(|(events, body)| {
                (events.iter().map(|event| Source::Event(self.event(event))).collect(), self.block(body))
            })
            .collect();
        self.wait(Wait { instance, priority, alternatives, otherwise: None }, written[0].0[0].span)
    }

    fn sent_value(&mut self, written: &'a ast::Expr, mode: ModeId) -> Expr {
        let value = self.value_for(written, mode);
        self.require_safe(&value, Some(false));
        value
    }

    pub(super) fn send(
        &mut self,
        what: &'a ast::Expr,
        to: Option<&'a ast::Expr>,
        priority: Option<&'a ast::Expr>,
    ) -> Option<StatementKind> {
        let (head, values) = if let ast::ExprKind::Apply(of, values) = &what.kind {
            (&**of, &values[..])
        } else {
            (what, &[][..])
        };
        let priority = self.priority(priority);
        let Some(signal) = self.signal_named(head) else {
            let (buffer, element) = self.buffer(head);
            if self.is_broken(&buffer) {
                return None;
            }
            if let Some(to) = to {
                self.error(to.span, "a value goes to its buffer, so only a signal can have `TO`");
            }
            let [value] = values else {
                self.error(what.span, "a buffer takes one value at a time");
                return None;
            };
            self.routine().waits |= matches!(self.modes[buffer.mode].kind, Kind::Buffer(Some(_), _));
            return Some(StatementKind::SendBuffer {
                buffer,
                value: Box::new(self.sent_value(value, element)),
                priority,
            });
        };
        let modes = self.values_of(signal, values.len(), what.span)?;
        let fields: Vec<_> = values
            .iter()
            .zip(modes)
            .enumerate()
            .map(|(field, (value, mode))| (vec![field], self.sent_value(value, mode)))
            .collect();
        let to = to.map(|to| Box::new(self.value_of_kind(to, ModeId::INSTANCE)));
        let sent = &mut self.checked.signals[signal.0];
        *(if to.is_some() { &mut sent.is_addressed } else { &mut sent.is_broadcast }) = true;
        let data = (!fields.is_empty())
            .then(|| Expr::new(ExprKind::Fields(fields), sent.data, Class::Value, what.span));
        Some(StatementKind::SendSignal { signal, data, to, priority })
    }

    /// The modes of a signal's values, if it has `count`.
    fn values_of(&mut self, signal: SignalId, count: usize, span: Span) -> Option<Vec<ModeId>> {
        let (modes, name) = (self.signal_modes(signal), self.checked.signals[signal.0].name);
        if modes.len() != count {
            let error = Diagnostic::error(
                span,
                format!("`{}` carries {}, not {count}", self.text(name), counted(modes.len(), "value")),
            );
            self.report(error.related(name, "defined here"));
        }
        (modes.len() == count).then_some(modes)
    }

    pub(super) fn receive(
        &mut self,
        instance: Option<&'a ast::Expr>,
        written: &'a [Reception],
        otherwise: Option<&'a [ast::Statement]>,
        short: bool,
    ) -> StatementKind {
        let (instance, mut signals, mut alternatives) =
            (self.instance_location(instance), FxHashSet::default(), Vec::new());
        for (number, reception) in written.iter().enumerate() {
            let span = reception.source.span;
            let signal = self.signal_named(&reception.source);
            let buffer = if signal.is_none() { Some(self.buffer(&reception.source)) } else { None };
            if signal.is_some_and(|signal| !signals.insert(signal)) {
                self.error(span, "this signal has an alternative already");
            } else if number > 0
                && signal.is_some() != matches!(alternatives.first(), Some((Source::Signal(..), _)))
                && !buffer.as_ref().is_some_and(|(buffer, _)| self.is_broken(buffer))
            {
                self.report(
                    Diagnostic::error(span, "one `RECEIVE CASE` takes signals or buffers, not both")
                        .hint("a process can pass a buffer's values on as signals"),
                );
            }
            let reach = self.new_block(span.to(extent_of(&reception.body)));
            let (source, transfers) =
                self.within(reach, |this| this.arrival(reception, signal, buffer, short));
            let mut body = self.block_in(reach, &reception.body, None);
            body.statements.splice(0..0, transfers);
            alternatives.push((source, body));
        }
        let alternatives = alternatives.into_iter().map(|(source, body)| (vec![source], body)).collect();
        let otherwise = otherwise.map(|body| self.block(body));
        self.wait(Wait { instance, priority: 0, alternatives, otherwise }, written[0].source.span)
    }

    /// Where an alternative's values arrive, and the statements that hand them to its names or locations.
    fn arrival(
        &mut self,
        reception: &'a Reception,
        signal: Option<SignalId>,
        buffer: Option<(Expr, ModeId)>,
        short: bool,
    ) -> (Source, Vec<Statement>) {
        let (targets, span) = (&reception.targets, reception.source.span);
        let mode = signal.map_or(buffer.as_ref().map_or(ModeId::BROKEN, |buffer| buffer.1), |signal| {
            self.checked.signals[signal.0].data
        });
        let whole: VariableId = self.add_variable(Span::NONE, mode, Role::Value(Class::Value), false);
        let is_sound = match signal {
            Some(signal) => self.values_of(signal, targets.len(), span).is_some(),
            None if targets.len() == 1 || self.modes.is_broken(mode) => true,
            None => {
                self.error(span, "a buffer gives one value, which needs one name after `IN`");
                false
            }
        };
        let mut transfers = Vec::new();
        for (field, target) in targets.iter().enumerate() {
            let value = match self.variable(whole, target.span) {
                _ if !is_sound => Expr::broken(span),
                data if signal.is_some() => self.field_of(data, field),
                value => value,
            };
            let is_location = |this: &mut Self, name| {
                matches!(this.lookup(name), Some(Meaning::Field(..)))
                    || matches!(this.lookup(name), Some(Meaning::Variable(id)) if !matches!(this.checked.variables[id.0].role, Role::Value(_)))
            };
            let kind = match target.kind {
                ast::ExprKind::Name(name) if !(short || self.gnu && is_location(self, name)) => {
                    let variable = self.define_variable(name, value.mode, Role::Value(Class::Value), false);
                    self.defined_meaning(name);
                    StatementKind::Bind(vec![variable], value)
                }
                _ => {
                    if !short {
                        self.strictly(target.span, "after `IN`, `RECEIVE CASE` has new names for the values");
                    }
                    let location = self.target(target);
                    self.assigned(vec![location], value)
                }
            };
            transfers.push(Statement { kind, span: target.span });
        }
        let source = match (signal, buffer) {
            (Some(signal), _) => Source::Signal(signal, (!targets.is_empty()).then_some(whole)),
            (_, buffer) => Source::Buffer(buffer.map_or(Expr::broken(span), |buffer| buffer.0), whole),
        };
        (source, transfers)
    }

    pub(super) fn timing(
        &mut self,
        kind: TimingKind,
        time: &'a ast::Expr,
        body: &'a [ast::Statement],
        timeout: &'a [ast::Statement],
    ) -> StatementKind {
        let time =
            self.value_of_kind(time, if kind == TimingKind::At { ModeId::TIME } else { ModeId::DURATION });
        self.checked.has_timing = true;
        self.routine().waits |= kind == TimingKind::Cycle;
        if kind == TimingKind::AfterDelay && !matches!(body, [only] if self.may_wait(only)) {
            let error = Diagnostic::error(
                if body.is_empty() { time.span } else { extent_of(body) },
                "`AFTER ... DELAY` supervises exactly one action, which must itself be one that waits",
            );
            self.report(error.hint("without `DELAY` it supervises any actions"));
        }
        StatementKind::Timing {
            kind,
            time,
            body: Box::new(self.block(body)),
            timeout: Box::new(self.block(timeout)),
        }
    }

    fn may_wait(&mut self, action: &ast::Statement) -> bool {
        let callee = |call: &ast::Expr| match &call.kind {
            ast::ExprKind::Apply(of, _) if let ast::ExprKind::Name(name) = of.kind => Some(name),
            _ => None,
        };
        match &action.kind {
            ast::StatementKind::Delay { .. }
            | ast::StatementKind::Receive { .. }
            | ast::StatementKind::Broken(_) => true,
            ast::StatementKind::Send { what, .. } => {
                matches!(&what.kind, ast::ExprKind::Apply(of, _) if self.signal_named(of).is_none())
            }
            ast::StatementKind::Call(call) | ast::StatementKind::Assign { value: call, .. } => {
                matches!(callee(call).and_then(|name| self.lookup(name)), Some(Meaning::Builtin(builtin)) if builtin.waits())
            }
            _ => false,
        }
    }
}
