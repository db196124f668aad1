//! The syntax tree. `x(y)` is not classified here: that needs to know what `x` is.

use rc3502_source::{Span, Symbol};

/// A name string. The symbol of a prefixed one is its canonical text, such as `a!b`.
#[derive(Clone, Copy, Debug)]
pub struct Name {
    pub symbol: Symbol,
    pub span: Span,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExprKind {
    Integer(i64),
    Float(f64),
    /// With `apostrophes`, one character is a character literal.
    Characters {
        pieces: Vec<Piece>,
        apostrophes: bool,
    },
    Bits(Vec<bool>),
    Name(Name),
    /// `*`.
    Undefined,
    This,
    Tuple(Option<Name>, Vec<TupleItem>),
    /// A call, an element or a conversion.
    Apply(Box<Expr>, Vec<Expr>),
    /// `of(first:second)`, or with `up`, `of(first UP second)`.
    Slice {
        of: Box<Expr>,
        first: Box<Expr>,
        second: Box<Expr>,
        up: bool,
    },
    Field(Box<Expr>, Name),
    Dereference(Box<Expr>, Option<Name>),
    Reference(Box<Expr>),
    /// `mode#(x)`.
    Retype(Name, Box<Expr>),
    Start(Name, Vec<Expr>),
    Parenthesised(Box<Expr>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    Repeat(Box<Expr>, Box<Expr>),
    Binary(Operator, Span, Box<Expr>, Box<Expr>),
    If(Vec<(Expr, Expr)>, Box<Expr>),
    Case(Box<Case<Expr>>),
    /// Could not be read, which has been reported.
    Broken,
}

#[derive(Debug)]
pub enum Piece {
    Bytes(Vec<u8>),
    Code(Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Or,
    OrIf,
    Xor,
    And,
    AndIf,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    In,
    Add,
    Subtract,
    Concatenate,
    Multiply,
    Divide,
    Modulo,
    Remainder,
    Power,
}

#[derive(Debug)]
pub enum TupleItem {
    Value(Expr),
    Range(Expr, Expr),
    /// In a powerset tuple this is a range whose first expression is in parentheses.
    Labelled(LabelList, Expr),
    Fields(Vec<Name>, Expr),
}

#[derive(Debug)]
pub struct LabelList {
    pub labels: Vec<Label>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Label {
    /// A value, or the name of a discrete mode.
    Single(Expr),
    Range(Expr, Expr),
    Else,
    Irrelevant,
}

#[derive(Debug)]
pub struct Case<T> {
    pub heading: Span,
    pub selectors: Vec<Expr>,
    pub ranges: Vec<Mode>,
    pub alternatives: Vec<(Vec<LabelList>, T)>,
    pub otherwise: Option<T>,
}

#[derive(Debug)]
pub struct Mode {
    pub kind: ModeKind,
    pub read: bool,
    pub span: Span,
}

#[derive(Debug)]
pub enum ModeKind {
    /// A mode name, perhaps with a range or parameters. `varying` is for `CHAR (n)` and `BIT (n)`.
    Named {
        denotation: Expr,
        varying: bool,
    },
    Set(Vec<(Name, Option<Expr>)>),
    Range {
        low: Expr,
        high: Expr,
        digits: Option<Expr>,
    },
    Bin(Expr),
    Powerset(Box<Mode>),
    Ref(Box<Mode>),
    Row(Box<Mode>),
    Procedure(Box<Heading>),
    Event(Option<Expr>),
    Buffer(Option<Expr>, Box<Mode>),
    Access {
        index: Option<Box<Mode>>,
        record: Option<Box<Mode>>,
        dynamic: bool,
    },
    Text {
        length: Expr,
        index: Option<Box<Mode>>,
        dynamic: bool,
    },
    String {
        bits: bool,
        length: Expr,
        varying: bool,
    },
    Array {
        indices: Vec<Mode>,
        element: Box<Mode>,
        layouts: Vec<Layout>,
    },
    Struct(Vec<Member>),
}

#[derive(Debug)]
pub enum Member {
    Fixed(Fields),
    Alternatives {
        heading: Span,
        tags: Vec<Name>,
        variants: Vec<(Vec<LabelList>, Vec<Fields>)>,
        otherwise: Option<Vec<Fields>>,
    },
}

#[derive(Debug)]
pub struct Fields {
    pub names: Vec<Name>,
    pub mode: Mode,
    pub layout: Option<Layout>,
}

#[derive(Debug)]
pub enum Layout {
    Pack,
    NoPack,
    /// `POS`, or `STEP` with its optional size.
    Mapped(Box<Position>),
}

#[derive(Debug)]
pub struct Position {
    pub word: Expr,
    pub start: Option<Expr>,
    pub end: Option<Expr>,
    pub length: Option<Expr>,
    pub step: Option<Expr>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passing {
    In,
    Out,
    InOut,
    Loc { dynamic: bool, referable: bool },
}

/// Parameters of one mode, or a result. A procedure mode and a result have no names.
#[derive(Debug)]
pub struct Formal {
    pub names: Vec<Name>,
    pub mode: Mode,
    pub passing: Passing,
    pub span: Span,
}

#[derive(Debug, Default)]
pub struct Heading {
    pub parameters: Vec<Formal>,
    pub result: Option<Formal>,
    pub exceptions: Vec<Name>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Generality {
    General,
    Simple,
    Inline,
}

#[derive(Debug)]
pub struct Routine {
    pub name: Name,
    pub is_process: bool,
    pub heading: Heading,
    pub generality: Option<Generality>,
    pub body: Vec<Statement>,
    pub handler: Option<Handler>,
    pub end: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ModulionKind {
    Plain,
    /// `MODULE BODY`.
    Body,
    /// `MODULE SPEC`.
    Spec,
    /// `SPEC MODULE`.
    SimpleSpec,
    Context,
}

#[derive(Debug)]
pub struct Modulion {
    pub kind: ModulionKind,
    pub is_region: bool,
    pub contexts: Vec<Modulion>,
    pub body: Vec<Statement>,
    pub heading: Span,
}

#[derive(Debug)]
pub struct Declaration {
    pub names: Vec<Name>,
    pub mode: Mode,
    pub kind: DeclarationKind,
    /// The initial value, or the location of an identity.
    pub value: Option<Expr>,
    pub handler: Option<Handler>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum DeclarationKind {
    Location {
        is_static: bool,
        once: bool,
    },
    Identity {
        dynamic: bool,
        referable: bool,
    },
    /// GNU's `BASED`, with the reference that each access follows.
    Based(Option<Name>),
}

#[derive(Debug)]
pub struct Synonym {
    pub names: Vec<Name>,
    pub mode: Option<Mode>,
    pub value: Option<Expr>,
}

#[derive(Debug)]
pub struct Signal {
    pub name: Name,
    pub modes: Vec<Mode>,
    pub has_receiver: bool,
    pub receiver: Option<Name>,
}

/// One postfix of a `GRANT` or `SEIZE`, with its prefixes worked out.
#[derive(Debug)]
pub struct Renaming {
    pub old: Option<Symbol>,
    pub new: Option<Symbol>,
    /// `None` for `ALL`.
    pub name: Option<Name>,
    /// The forbidden fields; none for `FORBID ALL`.
    pub forbid: Option<Vec<Name>>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Handler {
    pub alternatives: Vec<(Vec<Name>, Vec<Statement>)>,
    pub otherwise: Option<Vec<Statement>>,
    pub heading: Span,
}

#[derive(Debug)]
pub struct Statement {
    pub label: Option<Name>,
    pub kind: StatementKind,
    pub handler: Option<Handler>,
    pub span: Span,
}

#[derive(Debug)]
pub enum StatementKind {
    Declare(Vec<Declaration>),
    Modes {
        is_new: bool,
        definitions: Vec<(Vec<Name>, Mode)>,
    },
    Synonyms(Vec<Synonym>),
    Signals(Vec<Signal>),
    Routine(Box<Routine>),
    Grant(Vec<Renaming>),
    Seize(Vec<Renaming>),
    Modulion(Box<Modulion>),
    Empty,
    /// Could not be read. It may have defined these names.
    Broken(Vec<Name>),
    Assign {
        targets: Vec<Expr>,
        operator: Option<(Operator, Span)>,
        value: Expr,
    },
    Call(Expr),
    If(Vec<(Expr, Vec<Statement>)>, Vec<Statement>),
    Case(Box<Case<Vec<Statement>>>),
    Loop {
        iterations: Vec<Iteration>,
        condition: Option<Expr>,
        body: Vec<Statement>,
    },
    With(Vec<Expr>, Vec<Statement>),
    Block(Vec<Statement>),
    Exit(Name),
    Goto(Name),
    Return(Option<Expr>),
    Result(Expr),
    Assert(Expr),
    Cause(Name),
    Stop,
    Continue(Expr),
    Delay {
        instance: Option<Expr>,
        priority: Option<Expr>,
        alternatives: Vec<(Vec<Expr>, Vec<Statement>)>,
        short: bool,
    },
    Send {
        what: Expr,
        to: Option<Expr>,
        priority: Option<Expr>,
    },
    /// In the short form the targets are locations, and otherwise new names.
    Receive {
        instance: Option<Expr>,
        alternatives: Vec<Reception>,
        otherwise: Option<Vec<Statement>>,
        short: bool,
    },
    Timing {
        kind: TimingKind,
        time: Expr,
        body: Vec<Statement>,
        timeout: Vec<Statement>,
    },
}

#[derive(Debug)]
pub struct Reception {
    pub source: Expr,
    pub targets: Vec<Expr>,
    pub body: Vec<Statement>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimingKind {
    After,
    AfterDelay,
    At,
    Cycle,
}

#[derive(Debug)]
pub struct Iteration {
    pub counter: Name,
    pub down: bool,
    pub over: Enumeration,
}

#[derive(Debug)]
pub enum Enumeration {
    Steps {
        start: Expr,
        step: Option<Expr>,
        end: Expr,
    },
    /// A [`ModeKind::Named`] may also be a powerset, an array or a string.
    In(Mode),
}
