//! The lexical elements.

use rc3502_source::{Span, Symbol};

macro_rules! keywords {
    ($($variant:ident)*) => {
        /// A reserved simple name string.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Keyword { $($variant,)* }

        impl Keyword {
            const ALL: &[(Keyword, &str)] = &[$((Keyword::$variant, stringify!($variant)),)*];
        }
    };
}

keywords! {
    Access After All And Andif Array Assert At Begin Bin Body Bools Buffer By Case Cause Chars Context
    Continue Cycle Dcl Delay Do Down Dynamic Else Elsif End Esac Event Ever Exceptions Exit Fi For Forbid
    General Goto Grant If In Init Inline Inout Loc Mod Module Newmode Nonref Nopack Not Od Of On Or Orif Out
    Pack Pos Powerset Prefixed Priority Proc Process Range Read Receive Ref Region Rem Remote Result Return
    Returns Row Seize Send Set Signal Simple Spec Start Static Step Stop Struct Syn Synmode Text Then This
    Timeout To Up Varying While With Xor
}

impl Keyword {
    /// The keyword with these letters, in any case.
    pub fn spelt(word: &str) -> Option<Keyword> {
        Keyword::ALL.iter().find(|(_, text)| text.eq_ignore_ascii_case(word)).map(|&(keyword, _)| keyword)
    }

    pub fn text(self) -> String {
        Keyword::ALL[self as usize].1.to_ascii_uppercase()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Name(Symbol),
    Keyword(Keyword),
    Integer(i64),
    Float(f64),
    /// An entry of the lexer's quotations.
    Quotation(u32),
    Semicolon,
    Comma,
    Open,
    Close,
    /// `[` or `(:`.
    OpenTuple,
    CloseTuple,
    Colon,
    Dot,
    Assign,
    Less,
    LessOrEqual,
    Equal,
    NotEqual,
    GreaterOrEqual,
    Greater,
    Plus,
    Minus,
    Star,
    Power,
    Slash,
    Concatenate,
    Arrow,
    Sharp,
    Bang,
    EndOfText,
}

/// Longer symbols come before those that they start with.
pub const SYMBOLS: &[(&str, Kind)] = &[
    (";", Kind::Semicolon),
    (",", Kind::Comma),
    ("[", Kind::OpenTuple),
    ("]", Kind::CloseTuple),
    ("(:", Kind::OpenTuple),
    (":)", Kind::CloseTuple),
    ("(", Kind::Open),
    (")", Kind::Close),
    (":=", Kind::Assign),
    (":", Kind::Colon),
    (".", Kind::Dot),
    ("<=", Kind::LessOrEqual),
    ("<", Kind::Less),
    ("=", Kind::Equal),
    ("/=", Kind::NotEqual),
    (">=", Kind::GreaterOrEqual),
    (">", Kind::Greater),
    ("+", Kind::Plus),
    ("->", Kind::Arrow),
    ("-", Kind::Minus),
    ("**", Kind::Power),
    ("*", Kind::Star),
    ("//", Kind::Concatenate),
    ("/", Kind::Slash),
    ("#", Kind::Sharp),
    ("!", Kind::Bang),
];

impl From<Keyword> for Kind {
    fn from(keyword: Keyword) -> Kind {
        Kind::Keyword(keyword)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Quotation {
    /// Between apostrophes or quotes.
    Characters {
        pieces: Vec<Piece>,
        apostrophes: bool,
    },
    Bits(Vec<bool>),
}

#[derive(Clone, Debug)]
pub enum Piece {
    Bytes(Vec<u8>),
    /// The text between `^(` and `)`, which is a list of expressions.
    Codes(Span),
}
