//! Carrying out the script, the timed faults and what a user does.

use std::sync::Arc;

use rc3502_imc::{LinkChange, Links};
use rc3502_network::{Cycles, Line, NodeId};

use super::Run;
use super::barriers::{Barriers, pairs};
use super::waiting::{REACTION, Waiting};
use crate::plan::{Action, Await, Nodes};

pub(super) fn change_links(links: &mut Links, changes: &[(Option<(Nodes, Nodes)>, LinkChange)]) {
    for (chosen, change) in changes {
        match chosen {
            Some((from, to)) => pairs(from, to).for_each(|(from, to)| links.change(from, to, change)),
            None => links.change_all(change),
        }
    }
}

impl Run {
    /// Does something now, as a step of the script would. A run that has ended goes on.
    pub fn intervene(&mut self, action: &Action) {
        if self.ending.is_some() {
            self.reopen();
        }
        self.is_repeatable = false;
        self.apply(action);
    }

    fn apply(&mut self, action: &Action) {
        if !matches!(action, Action::Type { .. } | Action::Crash(_) | Action::Restart(_)) {
            self.recording.note(self.network.now(), || action.describe(self.scenario.node_names()));
        }
        let Barriers { partition, cuts, crashed, paused, .. } = &mut self.barriers;
        match action {
            Action::Type { nodes, line, text } => {
                for &node in nodes.iter() {
                    let set = self.outputs[node.index()][*line as usize].character_set;
                    let bytes: Vec<u8> =
                        text.chars().map(|character| set.code(character).unwrap_or(b'?')).collect();
                    self.network.type_text(node, *line, &bytes);
                }
                return;
            }
            Action::Crash(nodes) => {
                crashed.extend(nodes.iter());
                return nodes.iter().for_each(|&node| self.crash(node));
            }
            Action::Restart(nodes) => {
                crashed.retain(|node| nodes.binary_search(node).is_err());
                return nodes.iter().for_each(|&node| {
                    self.lose_power(node);
                    self.network.restart(node);
                });
            }
            Action::Pause(nodes) => {
                paused.extend(nodes.iter());
                return nodes.iter().for_each(|&node| self.network.pause(node));
            }
            Action::Resume(nodes) => {
                paused.retain(|node| nodes.binary_search(node).is_err());
                return nodes.iter().for_each(|&node| self.network.resume(node));
            }
            Action::Nmi(nodes) => return nodes.iter().for_each(|&node| self.network.raise_nmi(node)),
            Action::Network(changes) => return change_links(self.network.links_mut(), changes),
            Action::Partition(groups) => partition.clone_from(groups),
            Action::Cut { from, to } => Arc::make_mut(cuts).extend(pairs(from, to)),
            Action::Mend { from, to } => {
                for link in pairs(from, to) {
                    Arc::make_mut(cuts).remove(&link);
                }
            }
            Action::Heal => (*partition, *cuts) = Default::default(),
        }
        self.barriers.impose(self.network.links_mut(), &self.scenario.plan.faults);
    }

    fn crash(&mut self, node: NodeId) {
        self.lose_power(node);
        self.network.crash(node);
    }

    /// What a node's programs have written counts for the checks that forbid text, even if it is never sent.
    fn lose_power(&mut self, node: NodeId) {
        self.barriers.paused.remove(&node);
        let now = self.now();
        for line in Line::BOTH {
            if self.outputs[node.index()][line as usize].keeps_written() {
                let unsent = self.unsent(node, line);
                self.growing_output(node, line).lose(now, &unsent);
            }
        }
    }

    /// The sides of the partitions in force. The nodes that none holds are one more side.
    pub fn sides(&self) -> Vec<Vec<NodeId>> {
        self.barriers.sides(&self.scenario.plan.faults)
    }

    /// The links that are cut, from one node to another.
    pub fn cuts(&self) -> impl Iterator<Item = (NodeId, NodeId)> {
        self.barriers.all_cuts(&self.scenario.plan.faults)
    }

    /// Does all that is due, and tells when the next thing is, if that is known.
    pub(super) fn act(&mut self) -> Option<Cycles> {
        let next_fault = self.act_on_faults();
        next_fault.into_iter().chain(self.act_on_script()).min()
    }

    fn act_on_faults(&mut self) -> Option<Cycles> {
        let plan = self.scenario.plan.clone();
        loop {
            let &(time, number, starts) = plan.fault_edges.get(self.fault_edge)?;
            if time > self.now() {
                return Some(time);
            }
            self.fault_edge += 1;
            let action = &plan.faults[number].action;
            if starts {
                self.barriers.faults.insert(number)
            } else {
                self.barriers.faults.remove(&number)
            };
            match action {
                Action::Crash(nodes) if starts => nodes.iter().for_each(|&node| self.crash(node)),
                Action::Crash(nodes) => {
                    for &node in nodes.iter() {
                        if !self.network.node(node).is_up() && !self.barriers.holds_down(node, &plan.faults) {
                            self.network.restart(node);
                        }
                    }
                }
                _ => {
                    let prefix = if starts { "" } else { "end of " };
                    let names = self.scenario.node_names();
                    self.recording.note(time, || format!("{prefix}{}", plan.faults[number].describe(names)));
                    let Action::Pause(nodes) = action else {
                        self.barriers.impose(self.network.links_mut(), &plan.faults);
                        continue;
                    };
                    for &node in nodes.iter() {
                        if starts {
                            self.network.pause(node);
                        } else if !self.barriers.holds_still(node, &plan.faults) {
                            self.network.resume(node);
                        }
                    }
                }
            }
        }
    }

    fn act_on_script(&mut self) -> Option<Cycles> {
        let (plan, now) = (self.scenario.plan.clone(), self.now());
        loop {
            let step = plan.steps.get(self.step)?;
            let start = step.at.max(self.step_done + step.after);
            if start > now {
                return Some(start);
            }
            if let Some(wait) = &step.wait {
                let waiting = self.waiting.get_or_insert_with(|| Waiting::new(wait, now, &self.outputs));
                let cause = waiting.cause(wait)?;
                if cause + REACTION > now {
                    return Some(cause + REACTION);
                }
                waiting.consume(wait, cause, &mut self.outputs);
                self.waiting = None;
            }
            step.action.iter().for_each(|action| self.apply(action));
            (self.step, self.step_done) = (self.step + 1, now);
        }
    }

    pub(super) fn current_await(&self) -> Option<&Await> {
        self.scenario.plan.steps.get(self.step)?.wait.as_ref()
    }

    /// The time of what has satisfied the await under way.
    pub(super) fn awaited_cause(&self) -> Option<Cycles> {
        self.waiting.as_ref()?.cause(self.current_await()?)
    }

    pub(super) fn is_overdue(&self, waiting: &Waiting) -> bool {
        !self.is_open_ended && self.now() > waiting.deadline && self.awaited_cause().is_none()
    }

    /// The first await that has not been satisfied: its step, when it began if it did, and the nodes that lack.
    pub(crate) fn unmet_await(&self) -> Option<(usize, Option<Cycles>, Vec<NodeId>)> {
        if let Some((waiting, wait)) = self.waiting.as_ref().zip(self.current_await())
            && waiting.cause(wait).is_none()
        {
            return Some((self.step, Some(waiting.since), waiting.missing(wait)));
        }
        let later =
            self.scenario.plan.steps.iter().enumerate().skip(self.step + usize::from(self.waiting.is_some()));
        later.into_iter().find_map(|(number, step)| Some((number, None, step.wait.as_ref()?.nodes.to_vec())))
    }
}
