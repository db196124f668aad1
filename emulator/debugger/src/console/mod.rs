//! The debugger's command language: gdb's words, and some for a network.

mod breaks;
mod changes;
mod commands;
mod disk;
mod echo;
mod examine;
mod info;
mod machine;
mod moves;
mod nucleus;
mod report;

use rc3502_image::Image;
use rc3502_symbolic::{Error, Result, fail};
use rc3502_trace::{printable, unknown_name};

use self::commands::{COMMANDS, Command};
use self::echo::Echo;
pub(crate) use self::report::{absent, advised, who_waits};
use crate::files::{self, base_name};
use crate::{Debugger, Expression, Focus, Limits, Radix, Trigger};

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
    match rc3502_symbolic::parse_number(text) {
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

fn split_command(line: &str) -> Result<(&'static Command, &str)> {
    let word_end = line.find(|next: char| !next.is_alphanumeric() && next != '-').filter(|&end| end > 0);
    let (word, arguments) = word_end.map_or(split_word(line), |end| line.split_at(end));
    Ok((find_command(&word.to_lowercase())?, arguments.trim()))
}

impl Console {
    pub fn new(debugger: Debugger) -> Self {
        let echo = Echo::new(debugger.run());
        Self { debugger, echo, displays: Vec::new(), listed: None }
    }

    /// Carries out one line. One that is empty or starts with `#` does nothing.
    pub fn execute(&mut self, line: &str, host: &mut dyn Host) -> Result<Reply> {
        let line = line.trim();
        if line.is_empty() || line.starts_with('#') {
            return Ok(Reply::Done);
        }
        let (command, arguments) = split_command(line)?;
        (command.action)(&mut Call { console: self, host, arguments })?;
        Ok(command.reply)
    }

    /// The whole name of the command that a line starts with by that name or an alias, and the rest of the line.
    pub(crate) fn command_of(line: &str) -> Option<(&'static str, &str)> {
        let word = line.trim().split([' ', '/']).next()?;
        let (command, arguments) = split_command(line.trim()).ok()?;
        (command.name == word || command.aliases.contains(&word)).then_some((command.name, arguments))
    }

    /// Reads what follows `break`.
    pub(crate) fn parse_breakpoint(&self, text: &str) -> Result<(Trigger, Limits)> {
        breaks::parse(&self.debugger, text.trim())
    }

    /// What the last word of `line` might become: where that word starts, and the candidates.
    pub fn complete(&self, line: &str) -> (usize, Vec<String>) {
        self.complete_at(self.debugger.focus, line, false)
    }

    /// The same in any frame. With `takes_expressions`, the line need not be a command.
    pub(crate) fn complete_at(
        &self,
        focus: Focus,
        line: &str,
        takes_expressions: bool,
    ) -> (usize, Vec<String>) {
        let mut start =
            line.rfind([' ', '(', '[', ',', '=', '+', '*', '<', '>']).map_or(0, |before| before + 1);
        let mut words = line[..start].split_whitespace();
        let (command, previous) = (words.clone().next().map(find_command), words.next_back());
        let (debugger, scope) = (&self.debugger, self.debugger.scope(focus));
        let names = || {
            let variables = scope.variables().into_iter().flat_map(|(_, variables)| variables);
            variables.map(|variable| variable.name.clone())
        };
        let labels = || scope.node.labels().iter().map(|label| label.name.clone());
        let commands = COMMANDS.iter().map(|command| command.name.to_owned());
        let object_start = line.rfind([' ', '=', ',']).map_or(0, |before| before + 1);
        let record = line[start..].rfind('.').map(|dot| start + dot).and_then(|dot| {
            let value = |from: usize| scope.evaluate(&Expression::new(line.get(from..dot)?)).ok();
            Some((dot, value(object_start).or_else(|| value(start))?))
        });
        let mut candidates: Vec<String> = match (command.map(|it| it.map_or("", |it| it.name)), previous) {
            _ if let Some((dot, record)) = record.filter(|(_, record)| !record.is_array()) => {
                start = dot + 1;
                scope.components(&record).into_iter().map(|(name, _)| name).collect()
            }
            (None, _) if takes_expressions => commands.chain(names()).collect(),
            (None | Some("help"), _) => commands.collect(),
            (Some("info"), _) => info::TOPICS.iter().map(|topic| topic.name.to_owned()).collect(),
            (Some("node" | "crash" | "restart" | "nmi"), _) | (_, Some("node")) => {
                debugger.network().nodes().iter().map(|node| node.name().to_owned()).collect()
            }
            (Some("process"), _) | (_, Some("process")) => {
                debugger.processes(focus.node).into_iter().map(|process| process.label).collect()
            }
            (Some("break" | "tbreak" | "advance" | "list" | "disassemble"), _) if !line.contains(" if ") => {
                files::images(debugger.network())
                    .into_iter()
                    .flat_map(|image| places(image))
                    .chain(labels())
                    .collect()
            }
            _ => names().chain(labels()).collect(),
        };
        candidates.retain(|candidate| candidate.starts_with(&line[start..]));
        candidates.sort();
        candidates.dedup();
        (start, candidates)
    }
}

fn places(image: &Image) -> impl Iterator<Item = String> {
    let source = &image.debug.source;
    let files = source.files.iter().map(|file| format!("{}:", base_name(&file.name)));
    files.chain(source.routines.iter().map(|routine| routine.name.clone()))
}
