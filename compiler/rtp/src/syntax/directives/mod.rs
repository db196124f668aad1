//! Obeys the `$` lines of a file and passes the other symbols on.

mod condition;
mod parameters;

use rc3502_source::{Diagnostic, ListingChange, ListingPlan, Names, Span, Symbol, nearest};
use rustc_hash::FxHashMap;

use self::parameters::Parameters;
use crate::syntax::lexer::Lexer;
use crate::syntax::token::{Keyword, Kind, Token};
use crate::syntax::{Dialect, MAX_SYMBOLS, Settings, SettingsMap};

const DIRECTIVES: [&str; 22] = [
    "ACCESSCHECK",
    "CODE",
    "CREATESIZE",
    "DIALECT",
    "EJECT",
    "ELSE",
    "ELSEIF",
    "ENDIF",
    "IF",
    "INDEXCHECK",
    "LIST",
    "NOACCESSCHECK",
    "NOCODE",
    "NOINDEXCHECK",
    "NOLIST",
    "NORANGECHECK",
    "PAGELENGTH",
    "PAGEWIDTH",
    "RANGECHECK",
    "SET",
    "SUBTITLE",
    "TITLE",
];

/// What directives have set so far. It carries over from a unit's contexts to the unit.
#[derive(Clone)]
pub(in crate::syntax) struct State {
    switches: FxHashMap<Symbol, i16>,
    /// The switches of the command line, which `$SET` cannot change.
    fixed: Vec<Symbol>,
    current: Settings,
    pub settings: SettingsMap,
    pub listing: ListingPlan,
}

impl State {
    pub fn new(switches: &[(String, i16)], names: &mut Names) -> State {
        let switches: FxHashMap<_, _> =
            switches.iter().map(|(name, value)| (names.intern(name), *value)).collect();
        State {
            fixed: switches.keys().copied().collect(),
            switches,
            current: Settings::DEFAULT,
            settings: SettingsMap::default(),
            listing: ListingPlan::default(),
        }
    }

    fn switch(&self, lexer: &Lexer, symbol: Symbol, span: Span) -> Result<i16, Box<Diagnostic>> {
        self.switches.get(&symbol).copied().ok_or_else(|| {
            let name = lexer.slice(span);
            let error = Diagnostic::error(span, format!("the switch `{name}` is not set"));
            let known = self.switches.keys().map(|&known| lexer.names.text(known));
            Box::new(match if lexer.diagnostics.is_full() { None } else { nearest(name, known) } {
                None => {
                    error.hint(format!("set it with `$SET` on an earlier line, or with `--set {name}=1`"))
                }
                near => error.did_you_mean(near),
            })
        })
    }
}

/// An `$IF` that waits for its `$ENDIF`.
struct Conditional {
    span: Span,
    /// The lines of the present branch are compiled.
    active: bool,
    /// No later branch is to be compiled.
    decided: bool,
    else_span: Option<Span>,
}

/// A directive's error ends the reading of its line. `None` has been reported by the lexer.
type Outcome<T = ()> = Result<T, Option<Box<Diagnostic>>>;

fn refuse<T>(error: Diagnostic) -> Outcome<T> {
    Err(Some(Box::new(error)))
}

pub(in crate::syntax) struct Reader<'a, 'b> {
    lexer: &'b mut Lexer<'a>,
    state: &'b mut State,
    conditionals: Vec<Conditional>,
    tokens: Vec<Token>,
    /// It is uncertain which lines belong to the program.
    confused: bool,
}

/// The symbols of a file, the last of which is `Kind::End`.
pub(in crate::syntax) struct Symbols {
    pub tokens: Vec<Token>,
    /// A reported error has cost whole lines, so that parsing would only give further ones.
    pub incomplete: bool,
}

impl<'a, 'b> Reader<'a, 'b> {
    pub fn new(lexer: &'b mut Lexer<'a>, state: &'b mut State, file: Span) -> Reader<'a, 'b> {
        state.settings.change(file.start, state.current);
        Reader { lexer, state, conditionals: Vec::new(), tokens: Vec::new(), confused: false }
    }

    /// The next symbol that is compiled.
    pub fn next(&mut self) -> Token {
        loop {
            if !self.is_active() {
                self.lexer.skip_to_directive();
            }
            let token = self.lexer.next();
            match token.kind {
                Kind::Directive => self.directive(token.span),
                Kind::Name(symbol) if self.is_in_getswitch() => return self.switch_value(symbol, token.span),
                _ => return token,
            }
        }
    }

    pub fn read_all(mut self) -> Symbols {
        while self.tokens.last().is_none_or(|last| last.kind != Kind::End) {
            let mut token = self.next();
            let too_long = self.tokens.len() == MAX_SYMBOLS && token.kind != Kind::End;
            if too_long {
                let error =
                    Diagnostic::error(token.span, format!("the file has more than {MAX_SYMBOLS} symbols"));
                self.lexer.diagnostics.push(error.hint("divide it into several units"));
            }
            if too_long || self.lexer.diagnostics.is_full() {
                self.confused = true;
                self.conditionals.clear();
                token.kind = Kind::End;
            }
            self.tokens.push(token);
        }
        if let (Some(open), false) = (self.conditionals.last(), self.lexer.ran_off_the_end) {
            self.lexer.diagnostics.push(Diagnostic::error(open.span, "this `$IF` has no `$ENDIF`"));
            self.confused = true;
        }
        Symbols { tokens: self.tokens, incomplete: self.confused || self.lexer.ran_off_the_end }
    }

    fn is_active(&self) -> bool {
        self.conditionals.last().is_none_or(|innermost| innermost.active)
    }

    fn is_in_getswitch(&self) -> bool {
        matches!(
            self.tokens[..],
            [.., Token { kind: Kind::Keyword(Keyword::GetSwitch), .. }, Token { kind: Kind::Open, .. }]
        )
    }

    fn switch_value(&mut self, symbol: Symbol, span: Span) -> Token {
        let kind = self.state.switch(self.lexer, symbol, span).map(Kind::Switch).unwrap_or_else(|error| {
            self.lexer.diagnostics.push(*error);
            Kind::Invalid
        });
        Token { kind, span }
    }

    fn directive(&mut self, dollar: Span) {
        self.lexer.confine_to_line();
        let (word, word_span) = self.lexer.raw_word();
        let (name, span) = (word.to_ascii_uppercase(), dollar.to(word_span));
        let was_active = self.is_active();
        let outcome = match name.as_str() {
            "IF" | "ELSEIF" | "ELSE" | "ENDIF" => {
                self.conditional(&name, span).inspect_err(|_| self.confused = true)
            }
            _ if !was_active => Ok(()),
            "DIALECT" => self.choose_dialect(span).inspect_err(|_| self.confused = true),
            _ if DIRECTIVES.contains(&name.as_str()) => self.setting(&name, span),
            _ => refuse(
                Diagnostic::error(span, format!("`${word}` is not a directive"))
                    .did_you_mean(nearest(word, DIRECTIVES)),
            ),
        };
        if let Err(Some(error)) = outcome {
            self.lexer.diagnostics.push(*error);
        }
        if self.is_active() != was_active {
            self.state.listing.changes.push((span, ListingChange::Excluded(was_active)));
        }
        self.lexer.leave_line();
    }

    fn conditional(&mut self, name: &str, span: Span) -> Outcome {
        if name == "IF" {
            let decided = !self.is_active();
            self.conditionals.push(Conditional { span, active: false, decided, else_span: None });
        }
        let Some(mut open) = self.conditionals.pop() else {
            return refuse(Diagnostic::error(span, format!("this `${name}` has no `$IF`")));
        };
        let is_read = self.is_active();
        let chosen = match (name, open.else_span) {
            ("ELSE" | "ELSEIF", Some(earlier)) => refuse(
                Diagnostic::error(span, format!("`${name}` after `$ELSE`"))
                    .related(earlier, "the last branch"),
            ),
            ("ELSE" | "ENDIF", _) if is_read => Parameters::new(self.lexer, name).end().map(|()| true),
            _ if open.decided => Ok(false),
            _ => condition::evaluate(Parameters::new(self.lexer, name), self.state),
        };
        if name != "ENDIF" {
            open.active = !open.decided && matches!(chosen, Ok(true));
            open.decided |= open.active || chosen.is_err();
            open.else_span = open.else_span.or((name == "ELSE").then_some(span));
            self.conditionals.push(open);
        }
        chosen.map(drop)
    }

    fn choose_dialect(&mut self, span: Span) -> Outcome {
        self.must_come_first("DIALECT", span)?;
        let parenthesised = self.lexer.eat_mark('(');
        let (name, name_span) = self.lexer.raw_word();
        let Some(dialect) = Dialect::named(name) else {
            let known = Dialect::ALL.map(|dialect| dialect.name);
            let error = Diagnostic::error(name_span, format!("`{name}` is not a dialect"));
            return refuse(
                error
                    .note(format!("the dialects are {}", known.join(", ")))
                    .did_you_mean(nearest(name, known)),
            );
        };
        self.lexer.set_dialect(dialect);
        let mut parameters = Parameters::new(self.lexer, "DIALECT");
        if parenthesised {
            parameters.expect(Kind::Close)?;
        }
        parameters.end()
    }

    fn must_come_first(&self, name: &str, span: Span) -> Outcome {
        let Some(first) = self.tokens.first() else { return Ok(()) };
        let error =
            Diagnostic::error(span, format!("`${name}` must come before the first symbol of the file"));
        refuse(error.related(first.span, "the text starts here"))
    }

    fn setting(&mut self, name: &str, span: Span) -> Outcome {
        if name.starts_with("PAGE") || (name == "TITLE" && self.lexer.dialect().grammar.title_comes_first) {
            self.must_come_first(name, span)?;
        }
        let mut parameters = Parameters::new(self.lexer, name);
        let State { switches, fixed, current, settings, listing } = &mut *self.state;
        let on = !name.starts_with("NO");
        let mut list = |change| listing.changes.push((span, change));
        match name.trim_start_matches("NO") {
            "INDEXCHECK" => current.checks.index = on,
            "RANGECHECK" => current.checks.range = on,
            "ACCESSCHECK" => current.checks.access = on,
            "CREATESIZE" => {
                current.create_size =
                    Some(parameters.enclosed(|inner| inner.size(0))?).filter(|&size| size > 0)
            }
            "LIST" => list(ListingChange::Source(on)),
            "CODE" => list(ListingChange::Code(on)),
            "EJECT" => list(ListingChange::Eject),
            "TITLE" => list(ListingChange::Title(parameters.enclosed(Parameters::text)?)),
            "SUBTITLE" => list(ListingChange::Subtitle(parameters.enclosed(Parameters::text)?)),
            "PAGELENGTH" => {
                listing.page_length = parameters.enclosed(|inner| inner.size(ListingPlan::SHORTEST_PAGE))?
            }
            "PAGEWIDTH" => {
                listing.page_width = parameters.enclosed(|inner| inner.size(ListingPlan::NARROWEST_PAGE))?
            }
            _ => {
                let assignments =
                    parameters.enclosed(Parameters::assignments).inspect_err(|_| self.confused = true)?;
                switches.extend(assignments.into_iter().filter(|(switch, _)| !fixed.contains(switch)));
            }
        }
        if settings.at(span) != *current {
            settings.change(span.end, *current);
        }
        parameters.end()
    }
}
