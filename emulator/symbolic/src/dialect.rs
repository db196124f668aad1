//! How each language spells expressions and values, and where their meanings differ.

use rc3502_image::Language;

use crate::expression::Binary::{self, *};
use crate::expression::Builtin;
use crate::expression::Symbol::{self, Operator};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Regnecentralen,
    Microsoft,
    Chill,
}

pub struct Dialect {
    /// Decides the form of literals.
    pub family: Family,
    pub is_case_sensitive: bool,
    /// These go before [`COMMON_SYMBOLS`] of the same length.
    pub symbols: &'static [(&'static str, Symbol)],
    /// One that starts like another comes first.
    pub words: &'static [(&'static str, Symbol)],
    /// The binary operators, loosest first.
    pub levels: &'static [&'static [Binary]],
    pub groups_right: &'static [Binary],
    /// Whether `-a * b` is `-(a * b)`.
    pub sign_takes_term: bool,
    pub builtins: &'static [(&'static str, Builtin)],
    /// Whether integers wrap. Elsewhere an overflow is a fault, so the debugger is free to give the true result.
    pub wraps: bool,
    /// Whether `byte` and `word` are unsigned types that wrap in any case.
    pub has_machine_types: bool,
    /// Whether `/` on integers gives a real.
    pub divides_to_real: bool,
    /// Whether trailing blanks count for nothing when strings are compared.
    pub pads_strings: bool,
    pub spelling: Spelling,
}

/// How values are written. Each `{}` stands for the next part.
pub struct Spelling {
    pub nil: &'static str,
    pub truths: [&'static str; 2],
    pub hexadecimal: &'static str,
    pub binary: &'static str,
    /// A character by its code.
    pub control: &'static str,
    pub quote: char,
    pub join: &'static str,
    /// The count, and then what is repeated.
    pub repeated: &'static str,
    pub structure: [&'static str; 2],
    pub field: &'static str,
    pub set: [&'static str; 2],
    pub range: &'static str,
    pub index: &'static str,
    pub target: &'static str,
}

/// What gdb's users type, in any language.
pub const COMMON_SYMBOLS: &[(&str, Symbol)] = &[
    ("<>", Operator(NotEqual)),
    ("<=", Operator(AtMost)),
    (">=", Operator(AtLeast)),
    ("==", Operator(Equal)),
    ("!=", Operator(NotEqual)),
    ("&&", Operator(LooseAnd)),
    ("||", Operator(LooseOr)),
    ("=", Operator(Equal)),
    ("<", Operator(Less)),
    (">", Operator(Greater)),
    ("+", Operator(Add)),
    ("-", Operator(Subtract)),
    ("*", Operator(Multiply)),
    ("/", Operator(Divide)),
    ("%", Operator(Remainder)),
    ("(", Symbol::Open),
    (")", Symbol::Close),
    ("[", Symbol::OpenSquare),
    ("]", Symbol::CloseSquare),
    (",", Symbol::Comma),
    ("..", Symbol::Range),
    (".", Symbol::Dot),
    ("!", Symbol::Bang),
    ("^", Symbol::Arrow),
    ("↑", Symbol::Arrow),
    ("&", Symbol::AddressOf),
];

pub const RELATIONS: &[Binary] = &[Equal, NotEqual, Less, AtMost, Greater, AtLeast, In];

const REGNECENTRALEN_RULES: Dialect = Dialect {
    family: Family::Regnecentralen,
    is_case_sensitive: false,
    symbols: &[("(.", Symbol::OpenSquare), (".)", Symbol::CloseSquare), ("@", Symbol::AddressOf)],
    words: &[
        ("and", Operator(And)),
        ("or", Operator(Or)),
        ("xor", Operator(Xor)),
        ("not", Symbol::Not),
        ("div", Operator(Quotient)),
        ("mod", Operator(Remainder)),
        ("shift", Operator(Shift)),
        ("in", Operator(In)),
    ],
    levels: &[
        &[LooseOr],
        &[LooseAnd],
        RELATIONS,
        &[Add, Subtract, Or, Xor],
        &[Multiply, Divide, Quotient, Remainder, And, Shift],
    ],
    groups_right: &[],
    sign_takes_term: true,
    builtins: &[
        ("ord", Builtin::Ord),
        ("chr", Builtin::Chr),
        ("abs", Builtin::Abs),
        ("succ", Builtin::Succ),
        ("pred", Builtin::Pred),
        ("varsize", Builtin::Size),
        ("nil", Builtin::IsNil),
    ],
    wraps: false,
    has_machine_types: false,
    divides_to_real: true,
    pads_strings: true,
    spelling: Spelling {
        nil: "NIL",
        truths: ["false", "true"],
        hexadecimal: "#H",
        binary: "#B",
        control: "chr({})",
        quote: '"',
        join: " & ",
        repeated: "{} *** {}",
        structure: ["(: ", " :)"],
        field: "{} = {}",
        set: ["(. ", " .)"],
        range: "..",
        index: "({})",
        target: "^",
    },
};

static MS_PASCAL: Dialect = Dialect {
    family: Family::Microsoft,
    is_case_sensitive: false,
    symbols: &[
        ("(.", Symbol::OpenSquare),
        (".)", Symbol::CloseSquare),
        ("@", Symbol::Arrow),
        ("?", Symbol::Arrow),
    ],
    words: &[
        ("and then", Operator(AndThen)),
        ("or else", Operator(OrElse)),
        ("and", Operator(And)),
        ("or", Operator(Or)),
        ("xor", Operator(Xor)),
        ("not", Symbol::Not),
        ("div", Operator(Quotient)),
        ("mod", Operator(Remainder)),
        ("in", Operator(In)),
    ],
    levels: &[
        &[LooseOr],
        &[LooseAnd],
        &[AndThen, OrElse],
        RELATIONS,
        &[Add, Subtract, Or, Xor],
        &[Multiply, Divide, Quotient, Remainder, And],
    ],
    groups_right: &[AndThen, OrElse],
    sign_takes_term: true,
    builtins: &[
        ("ord", Builtin::Ord),
        ("wrd", Builtin::Wrd),
        ("chr", Builtin::Chr),
        ("abs", Builtin::Abs),
        ("sqr", Builtin::Sqr),
        ("odd", Builtin::Odd),
        ("succ", Builtin::Succ),
        ("pred", Builtin::Pred),
        ("lobyte", Builtin::LowByte),
        ("hibyte", Builtin::HighByte),
        ("trunc", Builtin::Trunc),
        ("round", Builtin::Round),
        ("sizeof", Builtin::Size),
        ("lower", Builtin::Lower),
        ("upper", Builtin::Upper),
    ],
    wraps: true,
    has_machine_types: false,
    divides_to_real: true,
    pads_strings: false,
    spelling: Spelling {
        nil: "NIL",
        truths: ["FALSE", "TRUE"],
        hexadecimal: "16#",
        binary: "2#",
        control: "CHR({})",
        quote: '\'',
        join: " * ",
        repeated: "DO {} OF {}",
        structure: ["(", ")"],
        field: "{} = {}",
        set: ["[", "]"],
        range: "..",
        index: "[{}]",
        target: "^",
    },
};

const CHILL_RULES: Dialect = Dialect {
    family: Family::Chill,
    is_case_sensitive: true,
    symbols: &[
        ("->", Symbol::Arrow),
        ("/=", Operator(NotEqual)),
        ("//", Operator(Concatenate)),
        ("**", Operator(Power)),
        (":", Symbol::Range),
    ],
    words: &[
        ("andif", Operator(AndThen)),
        ("orif", Operator(OrElse)),
        ("and", Operator(And)),
        ("or", Operator(Or)),
        ("xor", Operator(Xor)),
        ("not", Symbol::Not),
        ("mod", Operator(Modulo)),
        ("rem", Operator(Remainder)),
        ("in", Operator(In)),
        ("up", Symbol::Up),
    ],
    levels: &[
        &[LooseOr],
        &[LooseAnd],
        &[Or, OrElse, Xor],
        &[And, AndThen],
        RELATIONS,
        &[Add, Subtract, Concatenate],
        &[Multiply, Divide, Modulo, Remainder],
        &[Power],
    ],
    groups_right: &[],
    sign_takes_term: false,
    builtins: &[
        ("num", Builtin::Ord),
        ("abs", Builtin::Abs),
        ("succ", Builtin::Succ),
        ("pred", Builtin::Pred),
        ("size", Builtin::Size),
        ("lower", Builtin::Lower),
        ("upper", Builtin::Upper),
        ("length", Builtin::Length),
        ("card", Builtin::Card),
        ("min", Builtin::Min),
        ("max", Builtin::Max),
    ],
    wraps: false,
    has_machine_types: false,
    divides_to_real: false,
    pads_strings: false,
    spelling: Spelling {
        nil: "NULL",
        truths: ["FALSE", "TRUE"],
        hexadecimal: "H'",
        binary: "B'",
        control: "'^({})'",
        quote: '"',
        join: " // ",
        repeated: "({}) {}",
        structure: ["[", "]"],
        field: ".{}: {}",
        set: ["[", "]"],
        range: ":",
        index: "({})",
        target: "->",
    },
};

static REAL_TIME_PASCAL: Dialect = REGNECENTRALEN_RULES;
static EARLY_REAL_TIME_PASCAL: Dialect = Dialect { has_machine_types: true, ..REGNECENTRALEN_RULES };
static CHILL: Dialect = CHILL_RULES;
static GNU_CHILL: Dialect = Dialect { is_case_sensitive: false, ..CHILL_RULES };

impl Dialect {
    /// One of each family, in their order. Those of a family read an expression alike.
    pub const READERS: [&'static Dialect; 3] = [&REAL_TIME_PASCAL, &MS_PASCAL, &CHILL];

    pub fn of(language: Language) -> &'static Dialect {
        match language {
            Language::RealTimePascal => &REAL_TIME_PASCAL,
            Language::EarlyRealTimePascal => &EARLY_REAL_TIME_PASCAL,
            Language::MsPascal => &MS_PASCAL,
            Language::Chill => &CHILL,
            Language::GnuChill => &GNU_CHILL,
        }
    }

    pub fn is_same_name(&self, one: &str, other: &str) -> bool {
        let folded = |name| str::chars(name).flat_map(char::to_lowercase);
        one == other || !self.is_case_sensitive && folded(one).eq(folded(other))
    }

    pub fn builtin(&self, name: &str) -> Option<Builtin> {
        let all = self.builtins.iter().chain(&[("byte", Builtin::Byte), ("word", Builtin::Word)]);
        all.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, builtin)| builtin)
    }
}

/// A form of [`Spelling`] with its parts put in.
pub fn spell(form: &str, parts: &[&dyn std::fmt::Display]) -> String {
    let mut parts = parts.iter().map(ToString::to_string);
    form.split("{}").map(|piece| piece.to_owned() + &parts.next().unwrap_or_default()).collect()
}
