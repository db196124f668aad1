//! A unit as a whole: its file, its context files and the prefixes that it includes.

use rc3502_source::{
    Case, Diagnostic, Diagnostics, FileId, ListingPlan, Names, SourceFile, SourceMap, Span, Symbol, nearest,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::syntax::Dialect;
use crate::syntax::ast::{Context, Name, Unit};
use crate::syntax::directives::{Reader, State};
use crate::syntax::lexer::Lexer;
use crate::syntax::parser::{Contents, Parser};
use crate::syntax::token::Keyword;

#[derive(Clone, Debug, Default)]
pub struct ParseOptions {
    /// The dialect of a file without `$DIALECT`. `None` goes by the file's name.
    pub dialect: Option<&'static Dialect>,
    /// Switches that hold whatever `$SET` says.
    pub switches: Vec<(String, i16)>,
    /// A file of nothing but directives, obeyed before all others.
    pub directives: Option<FileId>,
    /// Files of contexts, read before the unit as if they stood at its start. PASCAL80 has none.
    pub contexts: Vec<FileId>,
}

/// What syntax errors have cost, so that their consequences need not be reported too.
#[derive(Clone, Debug, Default)]
pub struct Damage {
    /// The tree does not have the shape that was meant: checking it would mislead.
    pub structural: bool,
    /// Names whose declarations may have been skipped.
    pub doubtful: FxHashSet<Symbol>,
}

#[derive(Debug)]
pub struct Parsed {
    pub unit: Unit,
    pub listing: ListingPlan,
    pub damage: Damage,
    prefixes: Vec<Context>,
    includes: Vec<Name>,
}

/// Parses one source file. There is always a tree; `diagnostics` tells whether it is whole.
pub fn parse(
    map: &SourceMap,
    file: FileId,
    options: &ParseOptions,
    names: &mut Names,
    diagnostics: &mut Diagnostics,
) -> Parsed {
    let mut state = State::new(&options.switches, names);
    let source = map.file(file);
    let assumed = options.dialect.unwrap_or_else(|| Dialect::for_file(source.name()));
    let (dialect, _) = look_ahead(source, assumed, state.clone(), names);
    let (mut damage, mut danish_console) = (Damage::default(), false);
    let mut read = |file: FileId, dialect, diagnostics: &mut Diagnostics| {
        let source = map.file(file);
        let mut lexer = Lexer::new(source, dialect, names, diagnostics);
        let symbols = Reader::new(&mut lexer, &mut state, source.span()).read_all();
        damage.structural |= symbols.incomplete;
        danish_console |= lexer.used_danish_codes;
        let dialect = lexer.dialect();
        let contents = if symbols.incomplete {
            Contents::default()
        } else {
            Parser::new(source, symbols.tokens, lexer, &mut damage).file()
        };
        (contents, dialect)
    };

    if let Some(directives) = options.directives {
        read(directives, &Dialect::RTP, diagnostics);
    }
    let mut contexts = Vec::new();
    for &context_file in options.contexts.iter().filter(|_| !Keyword::Prefix.is_in(dialect)) {
        let (contents, _) = read(context_file, dialect, diagnostics);
        if let Some(routine) = contents.routines.first() {
            let error = Diagnostic::error(routine.heading, "a context file holds nothing but contexts");
            diagnostics.push(error.note("a context is a name and `;`, then its declarations, then `.`"));
        }
        contexts.extend(contents.contexts);
    }
    let (Contents { contexts: own, prefixes, includes, routines }, dialect) =
        read(file, assumed, diagnostics);
    contexts.extend(own);
    let unit = Unit { file, dialect, contexts, routines, settings: state.settings, danish_console };
    Parsed { unit, listing: state.listing, damage, prefixes, includes }
}

/// The dialect in force at a file's first symbol, and the span of that symbol.
fn look_ahead(
    source: &SourceFile,
    assumed: &'static Dialect,
    mut state: State,
    names: &mut Names,
) -> (&'static Dialect, Span) {
    let mut unreported = Diagnostics::default();
    let mut lexer = Lexer::new(source, assumed, names, &mut unreported);
    let first = Reader::new(&mut lexer, &mut state, source.span()).next();
    (lexer.dialect(), first.span)
}

/// Whether a file starts with a prefix of PASCAL80, not with a context.
pub fn is_prefix_file(source: &SourceFile, options: &ParseOptions) -> bool {
    let mut names = Names::new(Case::Ignored);
    let state = State::new(&options.switches, &mut names);
    let (_, first) = look_ahead(source, &Dialect::PASCAL80, state, &mut names);
    Keyword::named(source.slice(first)) == Some(Keyword::Prefix)
}

/// Gives each unit the prefixes that it includes. The library is all prefixes of all the files.
pub fn resolve_includes(files: &mut [Parsed], map: &SourceMap, diagnostics: &mut Diagnostics) {
    let mut library: FxHashMap<Symbol, (usize, Context)> = FxHashMap::default();
    for (holder, file) in files.iter_mut().enumerate() {
        for prefix in file.prefixes.drain(..) {
            if let Some((_, first)) = library.get(&prefix.name.symbol) {
                let message = format!("there are two prefixes called `{}`", map.text(prefix.name.span));
                diagnostics.push(
                    Diagnostic::error(prefix.name.span, message).related(first.name.span, "the first one"),
                );
            } else {
                library.insert(prefix.name.symbol, (holder, prefix));
            }
        }
    }
    let library_is_whole = files.iter().all(|file| !file.damage.structural);
    for user in 0..files.len() {
        let mut included = FxHashSet::default();
        let mut holders = FxHashSet::from_iter([user]);
        for name in
            std::mem::take(&mut files[user].includes).into_iter().filter(|name| included.insert(name.symbol))
        {
            if let Some((holder, prefix)) = library.get(&name.symbol) {
                files[user].unit.contexts.push(prefix.clone());
                if holders.insert(*holder) {
                    let settings = files[*holder].unit.settings.clone();
                    files[user].unit.settings.absorb(&settings);
                    files[user].unit.danish_console |= files[*holder].unit.danish_console;
                }
                continue;
            }
            files[user].damage.structural = true;
            if library_is_whole && !diagnostics.is_full() {
                let wanted = map.text(name.span);
                let known = library.values().map(|(_, prefix)| map.text(prefix.name.span));
                let error = Diagnostic::error(name.span, format!("there is no prefix called `{wanted}`"));
                diagnostics.push(match nearest(wanted, known) {
                    None => error.hint("give the file that declares it, as a source or with `--context`"),
                    near => error.did_you_mean(near),
                });
            }
        }
    }
}
