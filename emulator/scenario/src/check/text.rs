//! Judging what a serial line has put out, or a file holds.

use rc3502_trace::{printable, shortened};

use super::Finding;
use crate::plan::TextCheck;
use crate::run::{CUT, Output};

/// Lines of output that a failure shows.
const SHOWN: usize = 8;
const WIDEST: usize = 160;

fn lines(text: &str) -> Vec<&str> {
    text.split_terminator('\n').collect()
}

/// Where the line begins that holds a byte.
pub(super) fn line_start(text: &str, at: usize) -> usize {
    text.as_bytes()[..at.min(text.len())].iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1)
}

/// Each line, and where it ends with its newline if it has one.
fn lines_with_ends(text: &str) -> impl Iterator<Item = (&str, Option<usize>)> {
    text.split_inclusive('\n').scan(0, |end, line| {
        *end += line.len();
        let finished = line.strip_suffix('\n');
        Some((finished.unwrap_or(line).trim_end_matches(CUT), finished.map(|_| *end)))
    })
}

fn shown(line: &str) -> String {
    shortened(&printable(line.trim_end_matches(CUT)), WIDEST).into_owned()
}

pub(super) fn quoted(text: &str) -> String {
    format!("\"{}\"", shown(text))
}

/// The last lines of an output, numbered.
pub(super) fn tail(text: &str) -> Vec<String> {
    let lines = lines(text);
    if lines.is_empty() {
        return vec!["(no output)".to_owned()];
    }
    let first = lines.len().saturating_sub(SHOWN);
    lines
        .iter()
        .enumerate()
        .skip(first)
        .map(|(number, line)| format!("{:>4} | {}", number + 1, shown(line)))
        .collect()
}

impl TextCheck {
    /// Whether text counts against it from when it is written, not from when it is seen.
    pub(super) fn is_prohibition(&self) -> bool {
        matches!(self, TextCheck::Never(_) | TextCheck::NeverMatches(_))
    }

    /// The length of the shortest start of the text from which on the check fails, whatever follows.
    pub(super) fn broken_at(&self, text: &str) -> Option<usize> {
        match self {
            TextCheck::Never(needle) => text.find(needle).map(|start| start + needle.len()),
            TextCheck::NeverMatches(regex) => lines_with_ends(text).find(|(line, _)| regex.is_match(line))?.1,
            TextCheck::Whole(expected) => {
                let differs = |(number, (line, _)): &(usize, (&str, _))| {
                    expected.get(*number).is_none_or(|it| it != line)
                };
                lines_with_ends(text).enumerate().find(differs)?.1.1
            }
            TextCheck::Contains(_) | TextCheck::Matches(_) | TextCheck::LastLine(_) => None,
        }
    }

    /// A quick test of what has been written beyond the first `read` bytes.
    pub(super) fn may_be_broken(&self, output: &Output, read: usize) -> bool {
        let written = output.written(None, &[]).text;
        let news = match self {
            TextCheck::Never(needle) => {
                &written[written.floor_char_boundary(read.saturating_sub(needle.len()))..]
            }
            TextCheck::NeverMatches(_) => &written[line_start(&written, read)..],
            _ => output.shown.text(),
        };
        self.broken_at(news).is_some()
    }

    /// `what` is the text in words, such as "the output".
    pub(super) fn judge(&self, text: &str, what: &str) -> Option<Finding> {
        let lacks = |expected: String| {
            Finding::new(&format!("{what} lacks {expected}"), &expected, "").showing(tail(text))
        };
        let holds = |expected: String, number: usize| {
            let line = quoted(lines(text).get(number).unwrap_or(&""));
            Finding::new(&format!("{what} holds {line}"), expected, format!("line {} is {line}", number + 1))
        };
        match self {
            TextCheck::Whole(expected) => side_by_side(expected, &lines(text), what),
            TextCheck::Contains(needles) => {
                let mut rest = text;
                let missing = needles
                    .iter()
                    .position(|needle| rest.split_once(needle).map(|(_, after)| rest = after).is_none())?;
                let after =
                    missing.checked_sub(1).map(|before| format!(" after {}", quoted(&needles[before])));
                Some(lacks(quoted(&needles[missing]) + &after.unwrap_or_default()))
            }
            TextCheck::Never(needle) => {
                let (before, _) = text.split_once(needle)?;
                Some(holds(format!("never {}", quoted(needle)), before.matches('\n').count()))
            }
            TextCheck::Matches(regex) => (!lines(text).iter().any(|line| regex.is_match(line)))
                .then(|| lacks(format!("a line that matches /{}/", shown(regex.as_str())))),
            TextCheck::NeverMatches(regex) => {
                let number = lines_with_ends(text).position(|(line, _)| regex.is_match(line))?;
                Some(holds(format!("no line that matches /{}/", shown(regex.as_str())), number))
            }
            TextCheck::LastLine(expected) => (lines(text).last() != Some(&expected.as_str())).then(|| {
                Finding::new(&format!("the last line of {what} is wrong"), quoted(expected), "")
                    .showing(tail(text))
            }),
        }
    }

    /// Whether this check asks for the first line of a fault's report, and so announces the fault. A mere
    /// part of the line, such as its place, does so only if it is not in the program's `own` lines too.
    pub(super) fn asks_for(&self, report: &str, meaning: &str, own: &[&str]) -> bool {
        let names_it = |text: &str| text.contains("fault") || text.contains("***") || text.contains(meaning);
        match self {
            TextCheck::Whole(lines) => lines.iter().any(|line| line.ends_with(report)),
            TextCheck::LastLine(line) => line.ends_with(report),
            TextCheck::Contains(needles) => {
                let parts = needles.iter().flat_map(|needle| needle.lines());
                let is_special = |part: &str| names_it(part) || !own.iter().any(|line| line.contains(part));
                parts.filter(|part| !part.is_empty() && report.contains(part)).any(is_special)
            }
            TextCheck::Matches(regex) => {
                regex.is_match(report)
                    && (names_it(regex.as_str()) || !own.iter().any(|line| regex.is_match(line)))
            }
            TextCheck::Never(_) | TextCheck::NeverMatches(_) => false,
        }
    }
}

/// Expected beside actual, round the first line that differs.
fn side_by_side(expected: &[String], actual: &[&str], what: &str) -> Option<Finding> {
    let pair = |number: usize| (expected.get(number).map(String::as_str), actual.get(number).copied());
    let length = expected.len().max(actual.len());
    let first = (0..length).find(|&number| pair(number).0 != pair(number).1)?;
    let numbers = first.saturating_sub(2)..length.min(first + SHOWN - 2);
    let cell = |line: Option<&str>| line.map_or_else(|| "(nothing)".to_owned(), quoted);
    let width =
        numbers.clone().map(|number| cell(pair(number).0).chars().count()).fold("expected".len(), usize::max);
    let mut table = vec![format!("  line  {:width$}  actual", "expected")];
    for number in numbers.clone() {
        let (expected, actual) = pair(number);
        let mark = if expected == actual { ' ' } else { '>' };
        table.push(format!("{mark} {:>4}  {:width$}  {}", number + 1, cell(expected), cell(actual)));
    }
    if numbers.end < length {
        table.push(format!("   ...  {} lines expected, {} printed", expected.len(), actual.len()));
    }
    Some(Finding { headline: format!("{what} differs at line {}", first + 1), details: table, time: None })
}
