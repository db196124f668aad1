//! Comparing what several nodes say.

use std::sync::Arc;

use rc3502_network::{Cycles, NodeId};
use rc3502_trace::Name;
use regex_lite::Regex;
use rustc_hash::FxHashMap;

use super::Finding;
use super::text::quoted;
use crate::run::{CUT, Written};

/// A line that matches.
#[derive(Clone)]
pub(super) struct Statement {
    pub node: NodeId,
    /// `None` for a line of a file, or one that has not left the node.
    time: Option<Cycles>,
    line: Arc<str>,
    key: Arc<str>,
    /// `None` if the pattern has no such group.
    value: Option<Arc<str>>,
}

/// The first statement about each key, and the first that contradicts one. A clone shares them.
#[derive(Clone, Default)]
pub(super) struct Ledger {
    first: Arc<FxHashMap<Arc<str>, Statement>>,
    pub conflict: Option<[Statement; 2]>,
}

/// The statements in the lines of `text` that are finished, from the line that holds the byte `from` on.
pub(super) fn statements(
    regex: &Regex,
    node: NodeId,
    text: &str,
    from: usize,
    written: Option<&Written>,
) -> Vec<Statement> {
    let has_value = regex.capture_names().any(|name| name == Some("value"));
    let mut end = super::text::line_start(text, from);
    let statement = |line: &str| {
        end += line.len();
        let line = line.strip_suffix('\n').filter(|line| !line.ends_with(CUT))?;
        let groups = regex.captures(line)?;
        let group = |name| groups.name(name).map_or("", |group| group.as_str()).into();
        let time = written.and_then(|written| written.time_of(end));
        Some(Statement {
            node,
            time,
            line: line.into(),
            key: group("key"),
            value: has_value.then(|| group("value")),
        })
    };
    text[super::text::line_start(text, from)..].split_inclusive('\n').filter_map(statement).collect()
}

impl Ledger {
    pub fn is_empty(&self) -> bool {
        self.first.is_empty()
    }

    pub fn enter(&mut self, mut statements: Vec<Statement>) {
        statements.sort_by_key(|statement| statement.time.unwrap_or(Cycles::NEVER));
        for new in statements {
            match self.first.get(&new.key) {
                _ if self.conflict.is_some() => return,
                Some(old) if old.value != new.value || (new.value.is_none() && old.node != new.node) => {
                    self.conflict = Some([old.clone(), new]);
                }
                Some(_) => {}
                None => drop(Arc::make_mut(&mut self.first).insert(new.key.clone(), new)),
            }
        }
    }
}

pub(super) fn finding([old, new]: &[Statement; 2], regex: &Regex, names: &[Name]) -> Finding {
    let subject = if new.key.is_empty() { String::new() } else { format!(" for {}", quoted(&new.key)) };
    let (headline, expected) = match (&old.value, &new.value) {
        (Some(one), Some(other)) => {
            (format!("both {} and {}{subject}", quoted(one), quoted(other)), "one value")
        }
        _ => (format!("more than one node speaks{subject}"), "one node"),
    };
    let said = |it: &Statement| {
        let when = it.time.map(|time| format!(" at {time:.3}")).unwrap_or_default();
        format!("{}{when}: {}", names[it.node.index()], quoted(&it.line))
    };
    let mut finding = Finding::new(&headline, format!("{expected} for each key of /{regex}/"), said(old));
    finding.details.push(format!("{:10}{}", "", said(new)));
    Finding { time: new.time, ..finding }
}
