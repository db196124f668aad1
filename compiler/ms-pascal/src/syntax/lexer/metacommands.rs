//! The commands at the start of a comment. As in the original, a faulty one is skipped with a warning.

use rc3502_source::{Diagnostic, FileId, ListingChange, ListingPlan, Span, nearest};

use super::literals::quotation;
use super::{Lexer, is_name_character, significant};
use crate::syntax::ast::{Item, Name};
use crate::syntax::{Checks, MetaValue};

/// What `$PUSH` saves.
#[derive(Clone, Copy, Default)]
pub struct Settings {
    pub checks: Checks,
    is_quiet: bool,
    is_unlisted: bool,
}

/// An `$IF` that has not met its `$END`.
pub struct Condition {
    span: Span,
    holds: bool,
    is_within_excluded: bool,
}

#[derive(Clone, Copy)]
enum Command {
    Check(Checks),
    Warn,
    List,
    ObjectCode,
    DecimalMath,
    /// A switch without effect here.
    Switch,
    /// Takes a number, and has no effect here.
    Number,
    /// Takes nothing, and has no effect here.
    Plain,
    Page,
    PageSize,
    LineSize,
    Real,
    Integer,
    Title,
    Subtitle,
    Message,
    Include,
    InputConstant,
    Push,
    Pop,
    If,
    IfDeclared,
    Else,
    End,
}

const COMMANDS: &[(&str, Command)] = &[
    ("ads", Command::Switch),
    ("brave", Command::Switch),
    ("debug", Command::Check(Checks::DEBUG)),
    ("decmath", Command::DecimalMath),
    ("else", Command::Else),
    ("end", Command::End),
    ("entry", Command::Switch),
    ("errors", Command::Number),
    ("extend", Command::Plain),
    ("floatcalls", Command::Switch),
    ("goto", Command::Check(Checks::GOTO)),
    ("if", Command::If),
    ("ifdecl", Command::IfDeclared),
    ("include", Command::Include),
    ("inconst", Command::InputConstant),
    ("indexck", Command::Check(Checks::INDEX)),
    ("initck", Command::Check(Checks::INIT)),
    ("integer", Command::Integer),
    ("line", Command::Switch),
    ("linesize", Command::LineSize),
    ("list", Command::List),
    ("mathck", Command::Check(Checks::MATH)),
    ("message", Command::Message),
    ("nilck", Command::Check(Checks::NIL)),
    ("ocode", Command::ObjectCode),
    ("optbug", Command::Plain),
    ("page", Command::Page),
    ("pageif", Command::Number),
    ("pagesize", Command::PageSize),
    ("pop", Command::Pop),
    ("push", Command::Push),
    ("rangeck", Command::Check(Checks::RANGE)),
    ("real", Command::Real),
    ("rom", Command::Check(Checks::ROM)),
    ("runtime", Command::Switch),
    ("simple", Command::Plain),
    ("size", Command::Plain),
    ("skip", Command::Number),
    ("speed", Command::Plain),
    ("stackck", Command::Switch),
    ("stackseg", Command::Switch),
    ("standard", Command::Plain),
    ("subtitle", Command::Subtitle),
    ("symtab", Command::Switch),
    ("system", Command::Plain),
    ("tagck", Command::Switch),
    ("then", Command::Plain),
    ("title", Command::Title),
    ("vars", Command::Switch),
    ("warn", Command::Warn),
    ("windows", Command::Switch),
];

/// What follows the name of a command.
enum Argument<'t> {
    None,
    Sign(bool),
    Number(i32),
    Text(String),
    Name(&'t str),
}

/// Reads an argument from the start of `rest`. Only that of a condition needs no colon.
fn argument<'t>(rest: &mut &'t str, is_condition: bool) -> Argument<'t> {
    let text = rest.trim_start();
    let text = match (text.strip_prefix(':'), text.strip_prefix(['+', '-'])) {
        (Some(value), _) => value.trim_start(),
        _ if is_condition => text,
        (_, Some(after)) => {
            *rest = after;
            return Argument::Sign(text.starts_with('+'));
        }
        _ => return Argument::None,
    };
    if let Some(quote) = text.chars().next().filter(|c| matches!(c, '\'' | '"')) {
        let (characters, length, _) = quotation(text, quote);
        *rest = &text[length..];
        return Argument::Text(characters);
    }
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let word = &unsigned[..unsigned.find(|c| !is_name_character(c) && c != '#').unwrap_or(unsigned.len())];
    *rest = &unsigned[word.len()..];
    let (radix, digits) = word.split_once('#').map_or((Some(10), word), |(radix, digits)| {
        (if radix.is_empty() { Some(16) } else { radix.parse().ok() }, digits)
    });
    match radix.filter(|radix| (2..=36).contains(radix)).map(|radix| i32::from_str_radix(digits, radix)) {
        Some(Ok(number)) => Argument::Number(if text.starts_with('-') { -number } else { number }),
        _ if word.is_empty() => Argument::None,
        _ => Argument::Name(significant(word)),
    }
}

impl Lexer<'_> {
    pub(super) fn is_excluded(&self) -> bool {
        self.conditions.last().is_some_and(|condition| condition.is_within_excluded || !condition.holds)
    }

    pub(super) fn end_conditions(&mut self) {
        if let Some(condition) = std::mem::take(&mut self.conditions).pop() {
            let error = Diagnostic::error(condition.span, "this `$IF` has no `$END`");
            if condition.holds {
                self.listener.report(Diagnostic::warning(error.span, error.message));
            } else {
                self.stop(error);
            }
        }
    }

    /// Obeys the commands of a comment, whose text starts at `offset`.
    pub(super) fn metacommands(&mut self, comment: &str, offset: usize) {
        let mut included = Vec::new();
        let mut rest = comment.trim_start();
        while let Some(after) = rest.strip_prefix('$').map(str::trim_start) {
            let start = offset + comment.len() - rest.len();
            let (word, after) = after.split_at(after.find(|c| !is_name_character(c)).unwrap_or(after.len()));
            rest = after;
            let command =
                COMMANDS.iter().find(|(name, _)| name.eq_ignore_ascii_case(word)).map(|entry| entry.1);
            let argument = argument(&mut rest, matches!(command, Some(Command::If | Command::IfDeclared)));
            let span = self.span(start, offset + comment.len() - rest.len());
            match command {
                Some(command @ (Command::If | Command::IfDeclared | Command::Else | Command::End)) => {
                    self.conditional(command, argument, span);
                }
                _ if self.is_excluded() => {}
                Some(command) => included.extend(self.obey(command, argument, span).map(|file| (file, span))),
                None => self.unknown_command(word, &argument, span),
            }
            rest = rest.trim_start_matches(|c: char| c.is_whitespace() || c == ',');
        }
        for (file, span) in included.into_iter().rev() {
            if !self.has_stopped {
                self.enter(file, span);
            }
        }
    }

    fn unknown_command(&mut self, word: &str, argument: &Argument, span: Span) {
        let warning = Diagnostic::warning(span, format!("there is no metacommand `${}`", significant(word)));
        self.listener.report(match (word.to_ascii_lowercase().as_str(), argument) {
            ("i", Argument::Sign(_)) => {
                warning.hint("`f.TRAP := TRUE` lets a program go on after an error of `f`")
            }
            ("i", _) => warning.hint("write `{$INCLUDE:'name'}`"),
            ("r", _) => warning.hint("`$RANGECK` and `$INDEXCK` switch the checks of ranges"),
            ("ifdef" | "ifndef" | "endif", _) => warning.hint("write `{$IFDECL name $THEN}` and `{$END}`"),
            _ => warning.did_you_mean(nearest(word, COMMANDS.iter().map(|entry| entry.0))),
        });
    }

    fn conditional(&mut self, command: Command, argument: Argument, span: Span) {
        let was_excluded = self.is_excluded();
        match (command, self.conditions.last_mut()) {
            (Command::Else, Some(condition)) => condition.holds = !condition.holds,
            (Command::End, Some(_)) => self.conditions.truncate(self.conditions.len() - 1),
            (Command::Else | Command::End, None) => self.skipped(span, "no `$IF` comes before this"),
            _ => {
                let holds = match (command, argument) {
                    _ if was_excluded => false,
                    (Command::IfDeclared, Argument::Name(name)) => {
                        !matches!(self.named_value(name), MetaValue::Undeclared)
                    }
                    (_, argument) => self.number_of(argument, span).is_some_and(|number| number > 0),
                };
                self.conditions.push(Condition { span, holds, is_within_excluded: was_excluded });
            }
        }
        if self.is_excluded() != was_excluded {
            self.change_listing(span, ListingChange::Excluded(!was_excluded));
        }
    }

    /// Gives a file to include.
    fn obey(&mut self, command: Command, argument: Argument, span: Span) -> Option<FileId> {
        match command {
            Command::Check(checks) => {
                self.settings.checks = self.settings.checks.with(checks, self.switch_of(argument, span)?);
            }
            Command::Warn => {
                let is_quiet = !self.switch_of(argument, span)?;
                self.change_settings(Settings { is_quiet, ..self.settings }, span);
            }
            Command::List => {
                let is_unlisted = !self.switch_of(argument, span)?;
                self.change_settings(Settings { is_unlisted, ..self.settings }, span);
            }
            Command::ObjectCode => {
                let on = self.switch_of(argument, span)?;
                self.change_listing(span, ListingChange::Code(on));
            }
            Command::DecimalMath if matches!(argument, Argument::Sign(false)) => {}
            Command::DecimalMath => self.skipped(span, "reals always have the binary IEEE formats here"),
            Command::Page if matches!(argument, Argument::Sign(true) | Argument::None) => {
                self.change_listing(span, ListingChange::Eject);
            }
            Command::Switch | Command::Page => _ = self.switch_of(argument, span),
            Command::Number => _ = self.number_of(argument, span),
            Command::PageSize | Command::LineSize => {
                let size = self.number_of(argument, span)?.clamp(0, u16::MAX.into()) as u16;
                let plan = self.listener.listing(self.main?);
                match command {
                    Command::PageSize => plan.page_length = size.max(ListingPlan::SHORTEST_PAGE),
                    _ => plan.page_width = size.max(ListingPlan::NARROWEST_PAGE),
                }
            }
            Command::Real => match self.number_of(argument, span)? {
                size @ (4 | 8) => self.listener.take(Item::RealSize(size as u8)),
                _ => self.skipped(span, "a REAL has 4 or 8 bytes"),
            },
            Command::Integer => match self.number_of(argument, span)? {
                2 => {}
                _ => self.skipped(span, "an INTEGER always has 2 bytes"),
            },
            Command::Title | Command::Subtitle => {
                let change = if matches!(command, Command::Title) {
                    ListingChange::Title
                } else {
                    ListingChange::Subtitle
                };
                let text = self.text_of(argument, span)?;
                self.change_listing(span, change(text));
            }
            Command::Message => {
                let text = self.text_of(argument, span)?;
                self.listener.report(Diagnostic::warning(span, text));
            }
            Command::Include => {
                let name = self.text_of(argument, span)?;
                let file = self.listener.include(name.trim(), span);
                // All that the file would have declared would be reported as missing.
                if file.is_none() {
                    self.give_up();
                }
                return file;
            }
            Command::InputConstant => match argument {
                Argument::Name(name) => {
                    let symbol = self.listener.intern(name);
                    self.listener.take(Item::InputConstant(Name { symbol, span }));
                }
                _ => self.skipped(span, "a colon and a name should follow"),
            },
            Command::Push => self.pushed.push(self.settings),
            Command::Pop => match self.pushed.pop() {
                Some(settings) => self.change_settings(settings, span),
                None => self.skipped(span, "no `$PUSH` comes before this"),
            },
            Command::Plain | Command::If | Command::IfDeclared | Command::Else | Command::End => {}
        }
        None
    }

    fn change_settings(&mut self, settings: Settings, span: Span) {
        if settings.is_unlisted != self.settings.is_unlisted {
            self.change_listing(span, ListingChange::Source(!settings.is_unlisted));
        }
        self.listener.take(Item::Warnings(span, !settings.is_quiet));
        self.settings = settings;
    }

    fn change_listing(&mut self, span: Span, change: ListingChange) {
        if let Some((file, _)) = self.input.file {
            self.listener.listing(file).changes.push((span, change));
        }
    }

    fn skipped(&mut self, span: Span, message: &str) {
        self.listener.report(Diagnostic::warning(span, message).label("the metacommand is ignored"));
    }

    fn named_value(&mut self, name: &str) -> MetaValue {
        let symbol = self.listener.intern(name);
        self.listener.meta_value(symbol)
    }

    fn switch_of(&mut self, argument: Argument, span: Span) -> Option<bool> {
        match argument {
            Argument::Sign(on) => Some(on),
            Argument::None => {
                self.skipped(span, "`+` or `-` should follow");
                None
            }
            _ => self.number_of(argument, span).map(|number| number > 0),
        }
    }

    fn number_of(&mut self, argument: Argument, span: Span) -> Option<i32> {
        match argument {
            Argument::Number(number) => return Some(number),
            Argument::Name(name) => {
                if let MetaValue::Number(number) = self.named_value(name) {
                    return Some(number);
                }
                self.listener.report(
                    Diagnostic::warning(span, format!("`{name}` is not an ordinal constant"))
                        .label("it counts as 0")
                        .note("a constant is not yet declared in the comments that directly follow its declaration"),
                );
                return Some(0);
            }
            _ => self.skipped(span, "this metacommand needs a number or the name of a constant"),
        }
        None
    }

    fn text_of(&mut self, argument: Argument, span: Span) -> Option<String> {
        match argument {
            Argument::Text(text) => return Some(text),
            Argument::Name(name) => {
                if let MetaValue::Text(bytes) = self.named_value(name) {
                    return Some(bytes.iter().copied().map(char::from).collect());
                }
            }
            _ => {}
        }
        self.skipped(span, "a colon and a string in quotes should follow");
        None
    }
}
