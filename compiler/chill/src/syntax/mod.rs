//! From the files of a program to one syntax tree, with every remote piece in its place.

pub mod ast;
mod lexer;
mod parser;
mod token;

use rc3502_source::{Diagnostic, FileId, Habits, Names, Session, Source, Span};
use rustc_hash::FxHashMap;

pub const MAX_NESTING: usize = 1000;
/// Counts a remote piece once for each use.
const MAX_SYMBOLS: usize = 3_000_000;

pub const GNU_HINT: &str = "GNU CHILL allows this: use `--dialect gnu-chill`";

/// The letter case of a file's special words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    Upper,
    Lower,
    /// The dialect `gnu-chill`.
    Any,
}

impl Spelling {
    /// Whether `word` is in the case that special words have.
    pub fn admits(self, word: &str) -> bool {
        match self {
            Spelling::Upper => !word.bytes().any(|byte| byte.is_ascii_lowercase()),
            Spelling::Lower => !word.bytes().any(|byte| byte.is_ascii_uppercase()),
            Spelling::Any => true,
        }
    }

    /// A special word, given in upper case, as this file would have it.
    pub fn spell(self, word: &str) -> String {
        if self == Spelling::Lower { word.to_ascii_lowercase() } else { word.to_owned() }
    }
}

pub struct Program {
    pub modulions: Vec<ast::Statement>,
    pub spellings: FxHashMap<FileId, Spelling>,
}

/// What the parsers of all files share.
struct Reader<'a, 'files> {
    session: &'a mut Session<'files>,
    names: &'a mut Names,
    gnu: bool,
    program: Program,
    /// The files that are being read, outermost first.
    open: Vec<FileId>,
    /// The files that are parts of the program at its outer level.
    units: Vec<FileId>,
    symbols: usize,
    depth: usize,
}

pub fn parse(sources: &[Source], gnu: bool, session: &mut Session, names: &mut Names) -> Program {
    let files: Vec<FileId> =
        sources.iter().filter_map(|source| session.load(source, Habits::PLAIN)).collect();
    let program = Program { modulions: Vec::new(), spellings: FxHashMap::default() };
    let mut reader =
        Reader { session, names, gnu, program, open: Vec::new(), units: Vec::new(), symbols: 0, depth: 0 };
    for file in files {
        // A file that an earlier one has taken as a remote piece is already in the program.
        if !reader.program.spellings.contains_key(&file) {
            reader.unit(file, Span::NONE);
        }
    }
    reader.program
}

impl Reader<'_, '_> {
    fn unit(&mut self, file: FileId, at: Span) {
        if !self.units.contains(&file) {
            self.units.push(file);
            let modulions = self.read(file, at, |parser| parser.program());
            self.program.modulions.extend(modulions.into_iter().flatten());
        }
    }

    /// Parses a whole file, after the files that its directives name.
    fn read<T>(&mut self, file: FileId, at: Span, parse: impl FnOnce(&mut parser::Parser) -> T) -> Option<T> {
        let refusal = if self.open.contains(&file) {
            Some("this piece contains itself".to_owned())
        } else if self.open.len() == MAX_NESTING / 10 {
            Some(format!("pieces are nested more than {} deep", MAX_NESTING / 10))
        } else {
            (self.symbols > MAX_SYMBOLS).then(|| format!("the program has more than {MAX_SYMBOLS} symbols"))
        };
        if let Some(message) = refusal {
            self.session.diagnostics.push(Diagnostic::error(at, message));
            return None;
        }
        let text = self.session.map.file(file);
        let spelling = self.gnu.then_some(Spelling::Any);
        let (lexed, spelling) =
            lexer::lex(text, text.span(), spelling, self.names, &mut self.session.diagnostics);
        // Comments count too, or a piece of nothing else could be read without end.
        self.symbols += lexed.tokens.len().max(text.text().len() / 16);
        self.program.spellings.insert(file, spelling);
        self.open.push(file);
        for (name, span) in &lexed.seize_files {
            if let Some(used) = self.session.include(name, *span, Habits::PLAIN) {
                self.unit(used, *span);
            }
        }
        let parsed = parse(&mut parser::Parser::new(self, file, spelling, lexed));
        self.open.pop();
        Some(parsed)
    }
}
