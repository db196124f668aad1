//! What awaits and expectations look for.

use std::ops::RangeInclusive;

use rc3502_board::imc::Reason;
use rc3502_image::CharacterSet;
use rc3502_network::{Cycles, Line};
use rc3502_trace::{Pattern, grouped, unknown_name};
use regex_lite::{Regex, RegexBuilder};

use super::{Nodes, Planned, Planner, cycles, each, line, spend};
use crate::error::Mistake;
use crate::file::{self, ExpectedFault, OneOrMore, Quantifier};
use crate::limits::{MAX_PATTERN_BYTES, MAX_PATTERN_TEXT};

pub(crate) struct Await {
    pub nodes: Nodes,
    /// Whether one of the nodes is enough.
    pub any: bool,
    pub line: Line,
    pub what: Awaited,
    pub within: Option<Cycles>,
}

pub(crate) enum Awaited {
    Text(String),
    Line(Regex),
    Event(Box<Pattern>),
}

pub(crate) struct Expectation {
    pub nodes: Nodes,
    pub quantifier: Quantifier,
    pub text: Text,
    /// Only what happens up to this time counts.
    pub by: Option<Cycles>,
    pub checks: Vec<Check>,
}

/// What the checks of text are about.
#[derive(PartialEq, Eq)]
pub(crate) enum Text {
    Line(Line),
    File(String),
}

impl Expectation {
    pub fn line(&self) -> Option<Line> {
        match self.text {
            Text::Line(line) => Some(line),
            Text::File(_) => None,
        }
    }

    /// Whether more text can make it fail.
    pub fn forbids_text(&self) -> bool {
        use TextCheck::{Never, NeverMatches, Whole};
        self.checks
            .iter()
            .any(|it| matches!(it, Check::Agree(_) | Check::Text(Never(_) | NeverMatches(_) | Whole(_))))
    }
}

pub(crate) enum Check {
    Text(TextCheck),
    /// About all the nodes together.
    Agree(Regex),
    Fault(ExpectedFault),
    Lamps(u8),
    Ended(bool),
    Event(Box<EventCheck>),
}

pub(crate) enum TextCheck {
    Whole(Vec<String>),
    /// Texts in this order.
    Contains(Vec<String>),
    Never(String),
    Matches(Regex),
    NeverMatches(Regex),
    LastLine(String),
}

pub(crate) struct EventCheck {
    pub pattern: Pattern,
    pub count: RangeInclusive<u64>,
    pub after: Option<Trigger>,
}

pub(crate) struct Trigger {
    /// `None` for the node that must answer.
    pub nodes: Option<Nodes>,
    pub pattern: Pattern,
    pub within: Option<Cycles>,
}

/// Text to look for, in the form that a node's output is kept in.
fn needle(text: &str, at: &str) -> Planned<String> {
    match text.chars().find(|&character| !CharacterSet::any_has(character)) {
        Some(foreign) => Err(Mistake::new(
            at,
            format!("no node can print {foreign:?}: it is in neither Latin-1 nor code page 437"),
        )),
        None if text.is_empty() => Err(Mistake::new(at, "every output holds the empty text")),
        None => Ok(text.replace("\r\n", "\n")),
    }
}

/// `at` is the object that holds `event` and `where`.
fn pattern(event: &str, values: &Option<file::Where>, at: &str) -> Planned<Pattern> {
    let mut pattern =
        Pattern::named(event).map_err(|message| Mistake::new(format!("{at}/event"), message))?;
    let file::Where { process, mailbox, port, remote, index, reason, text } =
        values.clone().unwrap_or_default();
    let reasons = || Reason::ALL.iter().map(|reason| reason.text());
    if let Some(reason) = reason.as_deref().filter(|&reason| !reasons().any(|known| known == reason)) {
        return Err(Mistake::new(format!("{at}/where/reason"), unknown_name("reason", reason, reasons())));
    }
    (pattern.process, pattern.mailbox, pattern.port, pattern.remote) = (process, mailbox, port, remote);
    (pattern.index, pattern.reason, pattern.text) = (index, reason, text);
    match pattern.impossible_value() {
        Some(key) => {
            Err(Mistake::new(format!("{at}/where/{key}"), format!("a `{event}` event has no {key}")))
        }
        None => Ok(pattern),
    }
}

impl Planner<'_> {
    fn regex(&self, text: &str, at: &str) -> Planned<Regex> {
        spend(&self.pattern_text_left, text.chars().count(), at, || {
            let most = grouped(MAX_PATTERN_TEXT as u64);
            format!("the regular expressions of a scenario have at most {most} characters in all")
        })?;
        let built = RegexBuilder::new(text).size_limit(MAX_PATTERN_BYTES).build();
        built.map_err(|error| Mistake::new(at, format!("this is not a regular expression: {error}")))
    }

    pub(super) fn wait(&self, wait: &file::Await, at: &str) -> Planned<Await> {
        let key = |key: &str| format!("{at}/{key}");
        let what = match (&wait.console, &wait.matches, &wait.event) {
            (_, _, None) if wait.where_.is_some() => {
                return Err(Mistake::new(key("where"), "`where` needs an `event`"));
            }
            (Some(text), None, None) => Awaited::Text(needle(text, &key("console"))?),
            (None, Some(text), None) => Awaited::Line(self.regex(text, &key("matches"))?),
            (None, None, Some(event)) => Awaited::Event(Box::new(pattern(event, &wait.where_, at)?)),
            _ => {
                return Err(Mistake::new(at, "an await has exactly one of `console`, `matches` and `event`"));
            }
        };
        if wait.holds_for == Some(Quantifier::One) {
            return Err(Mistake::new(key("holds_for"), "an await can wait for \"all\" or for \"any\""));
        }
        Ok(Await {
            nodes: self.select(&wait.node, &key("node"))?,
            any: wait.holds_for == Some(Quantifier::Any),
            line: line(wait.line, Line::Console),
            what,
            within: cycles(wait.within),
        })
    }

    pub(super) fn expectation(&self, it: &file::Expectation, at: &str) -> Planned<Expectation> {
        let nodes = self.select(&it.node, &format!("{at}/node"))?;
        let mut checks: Vec<Check> = text_checks(self, it, at)?.into_iter().map(Check::Text).collect();
        let patterns = it.agree.as_ref().map_or(&[][..], |patterns| &patterns.0);
        checks.extend(each(patterns, &format!("{at}/agree"), |text, at| self.agreement(text, at))?);
        if it.agree.is_some() && it.holds_for.is_some_and(|quantifier| quantifier != Quantifier::All) {
            return Err(Mistake::new(format!("{at}/holds_for"), "`agree` is about all the nodes together"));
        }
        let text = text_source(it, !checks.is_empty(), at)?;
        checks.extend(it.fault.clone().map(Check::Fault));
        checks.extend(it.lamps.map(Check::Lamps));
        checks.extend(it.ended.map(Check::Ended));
        checks.extend(self.event_check(it, at)?.map(|check| Check::Event(Box::new(check))));
        if checks.is_empty() {
            return Err(Mistake::new(
                at,
                "this expects nothing: add `console`, `contains`, `never`, `event` or the like",
            ));
        }
        let by = cycles(it.within).filter(|_| it.after.is_none());
        if by.is_some() && (it.lamps.is_some() || it.ended.is_some()) {
            let message =
                "`lamps` and `ended` are read at the end; for a deadline, expect the event `lamps` or `end`";
            return Err(Mistake::new(format!("{at}/within"), message));
        }
        Ok(Expectation { nodes, quantifier: it.holds_for.unwrap_or_default(), text, by, checks })
    }

    fn agreement(&self, text: &str, at: &str) -> Planned<Check> {
        let regex = self.regex(text, at)?;
        if let Some(other) = regex.capture_names().flatten().find(|name| !["key", "value"].contains(name)) {
            return Err(Mistake::new(at, unknown_name("group", other, ["key", "value"])));
        }
        if regex.capture_names().flatten().next().is_none() {
            return Err(Mistake::new(at, "`agree` needs a group (?<key>...), or (?<value>...), or both"));
        }
        Ok(Check::Agree(regex))
    }

    fn event_check(&self, it: &file::Expectation, at: &str) -> Planned<Option<EventCheck>> {
        let Some(event) = &it.event else {
            let keys = [
                ("where", it.where_.is_some()),
                ("count", it.count.is_some()),
                ("at_least", it.at_least.is_some()),
                ("at_most", it.at_most.is_some()),
                ("after", it.after.is_some()),
            ];
            return match keys.into_iter().find(|&(_, is_given)| is_given) {
                Some((key, _)) => {
                    Err(Mistake::new(format!("{at}/{key}"), format!("`{key}` needs an `event`")))
                }
                None => Ok(None),
            };
        };
        let count = match (it.count, it.at_least, it.at_most) {
            (Some(count), None, None) => count..=count,
            (Some(_), ..) => {
                return Err(Mistake::new(at, "`count` leaves no room for `at_least` or `at_most`"));
            }
            (None, least, None) => least.unwrap_or(1)..=u64::MAX,
            (None, least, Some(most)) => least.unwrap_or(0)..=most,
        };
        if count.is_empty() {
            return Err(Mistake::new(format!("{at}/at_most"), "`at_most` is less than `at_least`"));
        }
        let trigger = |after: &file::Trigger| {
            Ok(Trigger {
                nodes: after
                    .node
                    .as_ref()
                    .map(|nodes| self.select(nodes, &format!("{at}/after/node")))
                    .transpose()?,
                pattern: pattern(&after.event, &after.where_, &format!("{at}/after"))?,
                within: cycles(it.within),
            })
        };
        Ok(Some(EventCheck {
            pattern: pattern(event, &it.where_, at)?,
            count,
            after: it.after.as_ref().map(trigger).transpose()?,
        }))
    }
}

fn text_source(it: &file::Expectation, checks_text: bool, at: &str) -> Planned<Text> {
    let Some(name) = &it.file else { return Ok(Text::Line(line(it.line, Line::Console))) };
    let (key, message) = match () {
        () if it.line.is_some() => ("line", "the text is that of a `line` or of a `file`, not both"),
        () if it.within.is_some() && it.after.is_none() => ("within", "a `file` is read at the end"),
        () if !checks_text => ("file", "`file` needs a check of its text, such as `contains`"),
        () => return Ok(Text::File(name.clone())),
    };
    Err(Mistake::new(format!("{at}/{key}"), message))
}

fn text_checks(planner: &Planner, it: &file::Expectation, at: &str) -> Planned<Vec<TextCheck>> {
    let many = |key: &str, texts: &Option<OneOrMore>, check: &dyn Fn(&str, &str) -> Planned<TextCheck>| {
        each(texts.as_ref().map_or(&[], |texts| &texts.0), &format!("{at}/{key}"), |text, at| check(text, at))
    };
    let whole = |lines: &Vec<String>| {
        TextCheck::Whole(lines.iter().flat_map(|line| line.split('\n')).map(str::to_owned).collect())
    };
    let mut checks: Vec<TextCheck> = it.console.iter().map(whole).collect();
    checks.extend(many("contains", &it.contains, &|text, at| {
        Ok(TextCheck::Contains(vec![needle(text, at)?]))
    })?);
    if let Some(texts) = it.in_order.as_ref().filter(|texts| !texts.is_empty()) {
        checks
            .push(TextCheck::Contains(each(texts, &format!("{at}/in_order"), |text, at| needle(text, at))?));
    }
    checks.extend(many("never", &it.never, &|text, at| needle(text, at).map(TextCheck::Never))?);
    checks.extend(many("matches", &it.matches, &|text, at| planner.regex(text, at).map(TextCheck::Matches))?);
    checks.extend(many("never_matches", &it.never_matches, &|text, at| {
        planner.regex(text, at).map(TextCheck::NeverMatches)
    })?);
    checks.extend(it.last_line.clone().map(TextCheck::LastLine));
    Ok(checks)
}
