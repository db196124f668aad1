//! The debugger's command language: gdb's words, and some for a network.

mod breaks;
mod commands;
mod examine;
mod info;
mod machine;
mod moves;
mod report;

use rc3502_network::{Line, Node, NodeId};
use rc3502_scenario::Run;
use rc3502_trace::{printable, unknown_name};

use self::commands::{COMMANDS, Command};
use crate::breakpoint::base_name;
use crate::error::{Error, Result, fail};
use crate::{Debugger, Expression, Limits, Radix, Trigger};

/// Where a console's words go.
pub trait Host {
    /// One line, without its end.
    fn print(&mut self, line: &str);

    /// Asked while the network runs.
    fn is_interrupted(&mut self) -> bool {
        false
    }
}

/// Collects the lines.
impl Host for String {
    fn print(&mut self, line: &str) {
        self.push_str(line);
        self.push('\n');
    }
}

/// What should follow a command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reply {
    Done,
    /// On a terminal, an empty line does the same again.
    Repeatable,
    /// On a terminal, an empty line does this.
    GoesOnWith(&'static str),
    Quit,
}

pub struct Console {
    pub debugger: Debugger,
    pub(crate) echo: Echo,
    displays: Vec<(Expression, Radix)>,
    /// Where `list` goes on: a file's name and a line.
    listed: Option<(String, u32)>,
}

/// One command being carried out.
struct Call<'a> {
    console: &'a mut Console,
    host: &'a mut dyn Host,
    /// The rest of the line.
    arguments: &'a str,
}

impl Call<'_> {
    /// Source lines keep their tabs; no other control character reaches the terminal.
    fn say(&mut self, line: impl AsRef<str>) {
        let parts: Vec<_> = line.as_ref().split('\t').map(printable).collect();
        self.host.print(&parts.join("\t"));
    }

    fn say_all(&mut self, lines: Vec<String>) {
        lines.into_iter().for_each(|line| self.say(line));
    }

    fn debugger(&self) -> &Debugger {
        &self.console.debugger
    }

    /// The argument as a count, 1 if there is none.
    fn count(&self) -> Result<u32> {
        match self.arguments {
            "" => Ok(1),
            text => number(text),
        }
    }
}

fn number(text: &str) -> Result<u32> {
    match crate::value::parse_number(text) {
        Some(number) => Ok(number as u32),
        None if text.is_empty() => fail!("a number is missing"),
        None => fail!("`{text}` is not a number"),
    }
}

fn split_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (word, rest.trim_start())
}

/// The one of `names` that `word` is, or is the start of.
fn choose<'a>(what: &str, word: &str, names: impl Iterator<Item = &'a str> + Clone) -> Result<&'a str> {
    let starting: Vec<&str> = names.clone().filter(|name| name.starts_with(word)).collect();
    match starting[..] {
        _ if let Some(exact) = starting.iter().find(|&&name| name == word) => Ok(exact),
        [only] => Ok(only),
        [] => Err(Error(unknown_name(what, word, names))),
        _ => fail!("`{word}` could be {}", starting.join(", ")),
    }
}

fn find_command(word: &str) -> Result<&'static Command> {
    let name = match COMMANDS.iter().find(|command| command.aliases.contains(&word)) {
        Some(command) => command.name,
        None => choose("command", word, COMMANDS.iter().map(|command| command.name))?,
    };
    Ok(COMMANDS.iter().find(|command| command.name == name).expect("the name came from the table"))
}

impl Console {
    pub fn new(debugger: Debugger) -> Self {
        let echo = Echo { shown: vec![0; debugger.network().nodes().len()] };
        Self { debugger, echo, displays: Vec::new(), listed: None }
    }

    /// Carries out one line. One that is empty or starts with `#` does nothing.
    pub fn execute(&mut self, line: &str, host: &mut dyn Host) -> Result<Reply> {
        let line = line.trim();
        if line.is_empty() || line.starts_with('#') {
            return Ok(Reply::Done);
        }
        let word_end = line.find(|next: char| !next.is_alphanumeric() && next != '-').filter(|&end| end > 0);
        let (word, arguments) = word_end.map_or(split_word(line), |end| line.split_at(end));
        let command = find_command(&word.to_lowercase())?;
        (command.action)(&mut Call { console: self, host, arguments: arguments.trim() })?;
        Ok(command.reply)
    }

    /// Whether a line starts with the whole name of a command.
    pub(crate) fn is_command(line: &str) -> bool {
        let word = line.trim().split([' ', '/']).next();
        COMMANDS.iter().any(|command| Some(command.name) == word)
    }

    /// Reads what follows `break`.
    pub(crate) fn parse_breakpoint(&self, text: &str) -> Result<(Trigger, Limits)> {
        breaks::parse(&self.debugger, text.trim())
    }

    /// What the last word of `line` might become: where that word starts, and the candidates.
    pub fn complete(&self, line: &str) -> (usize, Vec<String>) {
        let start = line.rfind([' ', '(', ',', '=', '+', '*', '<', '>']).map_or(0, |before| before + 1);
        let mut words = line[..start].split_whitespace();
        let (command, previous) = (words.clone().next().map(find_command), words.next_back());
        let debugger = &self.debugger;
        let nodes = || debugger.network().nodes().iter().map(|node| node.name().to_owned()).collect();
        let processes =
            || debugger.processes(debugger.focus.node).into_iter().map(|process| process.name).collect();
        let mut candidates: Vec<String> =
            match (command.map(|command| command.map_or("", |command| command.name)), previous) {
                (None | Some("help"), _) => COMMANDS.iter().map(|command| command.name.to_owned()).collect(),
                (Some("info"), _) => info::TOPICS.iter().map(|topic| topic.name.to_owned()).collect(),
                (Some("node" | "crash" | "restart"), _) | (_, Some("node")) => nodes(),
                (Some("process"), _) | (_, Some("process")) => processes(),
                (Some("break" | "tbreak" | "advance" | "list" | "disassemble"), _)
                    if !line.contains(" if ") =>
                {
                    debugger.network().nodes().iter().flat_map(places).collect()
                }
                _ => debugger.with_scope(debugger.focus, |scope| {
                    scope
                        .variables()
                        .into_iter()
                        .flat_map(|(_, variables)| variables)
                        .map(|variable| variable.name.clone())
                        .collect()
                }),
            };
        candidates.retain(|candidate| candidate.starts_with(&line[start..]));
        candidates.sort();
        candidates.dedup();
        (start, candidates)
    }
}

fn places(node: &Node) -> impl Iterator<Item = String> {
    node.image().into_iter().flat_map(|image| {
        let source = &image.debug.source;
        let files = source.files.iter().map(|file| format!("{}:", base_name(&file.name)));
        files.chain(source.routines.iter().map(|routine| routine.name.clone()))
    })
}

/// Passes the nodes' console output on as the run moves forwards.
pub(crate) struct Echo {
    /// How many bytes of each node's have been shown.
    shown: Vec<usize>,
}

impl Echo {
    /// The lines that are new, and with `unfinished` one that has no end yet. In a network each names its node.
    pub fn news(&mut self, run: &Run, unfinished: bool) -> Vec<String> {
        let nodes = run.network().nodes();
        let mut lines = Vec::new();
        for (node, shown) in nodes.iter().zip(&mut self.shown) {
            let new = run.output(node.id(), Line::Console).get(*shown..).unwrap_or_default();
            let new = &new[..if unfinished { new.len() } else { line_start(new) }];
            *shown += new.len();
            let label = if nodes.len() > 1 { format!("{} | ", node.name()) } else { String::new() };
            lines.extend(console_lines(new).into_iter().map(|line| format!("{label}{line}")));
        }
        lines
    }

    /// After going backwards: what has been undone will be shown again.
    pub fn rewind(&mut self, run: &Run) {
        for (id, shown) in (0..).map(NodeId).zip(&mut self.shown) {
            let console = run.output(id, Line::Console);
            if console.len() < *shown {
                *shown = line_start(console);
            }
        }
    }
}

/// Where the unfinished last line starts.
fn line_start(text: &str) -> usize {
    text.rfind('\n').map_or(0, |end| end + 1)
}

fn console_lines(text: &str) -> Vec<String> {
    text.lines().map(|line| printable(line.trim_end_matches('\r')).into_owned()).collect()
}
