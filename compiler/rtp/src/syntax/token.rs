//! The lexical elements.

use rc3502_source::{Span, Symbol};

use crate::syntax::ast::NumberKind;
use crate::syntax::{Dialect, DialectId};

#[derive(Clone, Copy, Debug)]
pub(in crate::syntax) struct Token {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::syntax) enum Kind {
    Name(Symbol),
    Keyword(Keyword),
    /// A decimal number, whose type may depend on a sign before it.
    Decimal(u32),
    /// A radix number.
    Number(i32, NumberKind),
    /// The name inside `getswitch( )`, as the value that the switch has there.
    Switch(i16),
    /// The bits of an `f32`.
    Real(u32),
    Character(u8),
    /// An index into the lexer's table of strings.
    String(u32),
    Plus,
    Minus,
    Star,
    Slash,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Open,
    Close,
    OpenSet,
    CloseSet,
    OpenValue,
    CloseValue,
    /// No dialect has brackets, but the parser knows best what was meant by them.
    OpenBracket,
    CloseBracket,
    Arrow,
    Becomes,
    Exchange,
    Dot,
    DotDot,
    Comma,
    Semicolon,
    Colon,
    Repeat,
    Bang,
    Question,
    Ampersand,
    /// A `$` that starts a line.
    Directive,
    /// Something that has been reported.
    Invalid,
    End,
}

/// The symbols that are always spelt the same, each before those that it starts with.
pub(in crate::syntax) const PUNCTUATION: [(&str, Kind); 31] = [
    (";", Kind::Semicolon),
    (",", Kind::Comma),
    ("(.", Kind::OpenSet),
    ("(:", Kind::OpenValue),
    ("(", Kind::Open),
    (")", Kind::Close),
    (":=:", Kind::Exchange),
    (":=", Kind::Becomes),
    (":)", Kind::CloseValue),
    (":", Kind::Colon),
    ("..", Kind::DotDot),
    (".)", Kind::CloseSet),
    (".", Kind::Dot),
    ("+", Kind::Plus),
    ("-", Kind::Minus),
    ("***", Kind::Repeat),
    ("*", Kind::Star),
    ("/", Kind::Slash),
    ("=", Kind::Equal),
    ("<>", Kind::NotEqual),
    ("<=", Kind::LessOrEqual),
    ("<", Kind::Less),
    (">=", Kind::GreaterOrEqual),
    (">", Kind::Greater),
    ("^", Kind::Arrow),
    ("↑", Kind::Arrow),
    ("!", Kind::Bang),
    ("?", Kind::Question),
    ("&", Kind::Ampersand),
    ("[", Kind::OpenBracket),
    ("]", Kind::CloseBracket),
];

impl Kind {
    /// How a keyword or a punctuation mark is written.
    pub fn spelling(self) -> &'static str {
        match self {
            Kind::Keyword(keyword) => keyword.spelling(),
            _ => PUNCTUATION.iter().find(|&&(_, kind)| kind == self).map_or("", |&(text, _)| text),
        }
    }
}

impl From<Keyword> for Kind {
    fn from(keyword: Keyword) -> Kind {
        Kind::Keyword(keyword)
    }
}

const ALL: &[DialectId] = &[DialectId::Rtp, DialectId::RtpEarly, DialectId::Pascal80];
const REAL_TIME: &[DialectId] = &[DialectId::Rtp, DialectId::RtpEarly];
const OLDER: &[DialectId] = &[DialectId::RtpEarly, DialectId::Pascal80];
const RTP: &[DialectId] = &[DialectId::Rtp];
const PASCAL80: &[DialectId] = &[DialectId::Pascal80];

macro_rules! keywords {
    ($($dialects:ident: $($keyword:ident $spelling:literal),+;)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(in crate::syntax) enum Keyword {
            $($($keyword,)+)+
        }

        const KEYWORDS: &[(Keyword, &str, &[DialectId])] = &[$($((Keyword::$keyword, $spelling, $dialects),)+)+];
    };
}

keywords! {
    ALL: And "AND", Array "ARRAY", As "AS", Begin "BEGIN", Case "CASE", Const "CONST", Div "DIV", Do "DO",
        Downto "DOWNTO", Else "ELSE", End "END", External "EXTERNAL", For "FOR",
        Function "FUNCTION", Goto "GOTO", If "IF", In "IN", Mod "MOD", Not "NOT", Of "OF", Or "OR",
        Otherwise "OTHERWISE", Packed "PACKED", Procedure "PROCEDURE", Record "RECORD", Repeat "REPEAT",
        Set "SET", Then "THEN", To "TO", Type "TYPE", Until "UNTIL", Var "VAR", While "WHILE", With "WITH";
    REAL_TIME: ContinueLoop "CONTINUELOOP", EndLoop "ENDLOOP", Exit "EXIT", ExitLoop "EXITLOOP",
        Forward "FORWARD", Inspect "INSPECT", LockBuf "LOCKBUF", Loop "LOOP", Program "PROGRAM", Region "REGION",
        Shared "SHARED", Shift "SHIFT", TypeSize "TYPESIZE", VarSize "VARSIZE", Xor "XOR";
    RTP: GetSwitch "GETSWITCH", LockData "LOCKDATA";
    OLDER: Lock "LOCK";
    PASCAL80: Channel "CHANNEL", Include "INCLUDE", Label "LABEL", Pool "POOL", Prefix "PREFIX",
        Process "PROCESS";
}

impl Keyword {
    pub fn all() -> impl Iterator<Item = Keyword> {
        KEYWORDS.iter().map(|&(keyword, ..)| keyword)
    }

    /// The keyword that `word` is in some dialect.
    pub fn named(word: &str) -> Option<Keyword> {
        Keyword::all().find(|keyword| keyword.spelling().eq_ignore_ascii_case(word))
    }

    pub fn spelling(self) -> &'static str {
        KEYWORDS[self as usize].1
    }

    pub fn is_in(self, dialect: &Dialect) -> bool {
        KEYWORDS[self as usize].2.contains(&dialect.id)
    }

    /// The newest dialect that has this keyword.
    pub fn home(self) -> &'static Dialect {
        Dialect::ALL.into_iter().find(|dialect| self.is_in(dialect)).unwrap_or(&Dialect::RTP)
    }
}
