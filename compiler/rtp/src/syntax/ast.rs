//! The syntax tree, one for all dialects.
//!
//! The parser admits only what the unit's dialect has, so a reader of the tree need not ask again.
//! An `Error` node stands where the parser has already reported something: say nothing more of it.

use rc3502_source::{FileId, Span, Symbol};

use crate::syntax::{Dialect, SettingsMap};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Name {
    pub symbol: Symbol,
    pub span: Span,
}

/// One source file, with the contexts or prefixes that it is compiled in.
#[derive(Clone, Debug)]
pub struct Unit {
    pub file: FileId,
    pub dialect: &'static Dialect,
    /// Outermost first. Each is a scope of its own, visible in inner programs too.
    pub contexts: Vec<Context>,
    /// The outer programs and routines.
    pub routines: Vec<Routine>,
    pub settings: SettingsMap,
    /// Its quotations have Danish letters under their codes in ISO 646, so the console is to show
    /// those codes as the letters, not as brackets.
    pub danish_console: bool,
}

/// A context, or a prefix of PASCAL80. It holds constants, types and routines; only the routines
/// of a prefix can have blocks.
#[derive(Clone, Debug)]
pub struct Context {
    pub name: Name,
    pub declarations: Vec<Declaration>,
}

#[derive(Clone, Debug)]
pub enum Declaration {
    Constant {
        name: Name,
        value: Expr,
    },
    Type(TypeDeclaration),
    Variables(Variables),
    /// `LABEL a, 10`. A numeric label is the name that its value has in decimal.
    Labels(Vec<Name>),
    Routine(Box<Routine>),
}

#[derive(Clone, Debug)]
pub struct TypeDeclaration {
    pub name: Name,
    /// Not empty for a family of types.
    pub parameters: Vec<TypeParameters>,
    /// `None` announces a name that is defined later.
    pub definition: Option<Type>,
}

/// `low, high: integer`
#[derive(Clone, Debug)]
pub struct TypeParameters {
    pub names: Vec<Name>,
    pub ty: Type,
}

#[derive(Clone, Debug)]
pub struct Variables {
    pub shared: bool,
    pub names: Vec<Name>,
    pub ty: Type,
    pub initial: Option<Expr>,
}

/// A program, procedure or function.
#[derive(Clone, Debug)]
pub struct Routine {
    pub kind: RoutineKind,
    pub name: Name,
    pub formals: Vec<Formals>,
    /// Present for functions, and only for them.
    pub result: Option<Type>,
    /// From the keyword to the end of the heading.
    pub heading: Span,
    /// Equal for two headings that consist of the same lexical elements.
    pub heading_fingerprint: u64,
    pub body: Body,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RoutineKind {
    /// `PROGRAM`, or `PROCESS` in PASCAL80.
    Program,
    Procedure,
    Function,
}

#[derive(Clone, Debug)]
pub enum Body {
    Block(Block),
    External,
    Forward,
}

#[derive(Clone, Debug)]
pub struct Block {
    pub declarations: Vec<Declaration>,
    pub statements: Vec<Statement>,
    /// The keyword `BEGIN`.
    pub begin: Span,
    /// The keyword `END`.
    pub end: Span,
}

/// `VAR a, b: integer`
#[derive(Clone, Debug)]
pub struct Formals {
    pub kind: ParameterKind,
    pub names: Vec<Name>,
    pub ty: Type,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ParameterKind {
    Value,
    Var,
    Inspect,
    Shared,
}

#[derive(Clone, Debug)]
pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    /// `integer`, `string` or `string(5)`.
    Named {
        name: Name,
        arguments: Vec<Expr>,
    },
    /// `string(n: integer)`, as the type of a formal parameter in PASCAL80.
    Implicit {
        family: Name,
        parameters: Vec<TypeParameters>,
    },
    Subrange {
        low: Box<Expr>,
        high: Box<Expr>,
    },
    Enumeration(Vec<Slot>),
    Pointer(Box<Type>),
    Set(Box<Type>),
    /// `ARRAY(a, b) OF t` is given as `ARRAY(a) OF ARRAY(b) OF t`.
    Array {
        packed: bool,
        index: Box<Type>,
        element: Box<Type>,
    },
    Record {
        packed: bool,
        fields: Vec<Fields>,
    },
    ExternalProgram(Vec<Formals>),
    /// `POOL 4 OF t`
    Pool {
        count: Box<Expr>,
        element: Option<Box<Type>>,
    },
    /// `!t`
    Frozen(Box<Type>),
    Error,
}

/// A name, or the `?` that holds the place of one.
#[derive(Clone, Copy, Debug)]
pub enum Slot {
    Named(Name),
    Unused(Span),
}

/// `a, ?, b: boolean`
#[derive(Clone, Debug)]
pub struct Fields {
    pub slots: Vec<Slot>,
    pub ty: Type,
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StatementKind {
    Empty,
    Compound(Vec<Statement>),
    Assign {
        target: Object,
        value: Expr,
    },
    Exchange {
        left: Object,
        right: Object,
    },
    Call(Object),
    /// `IF a THEN s ELSE IF b THEN t ELSE u` has two branches.
    If {
        branches: Vec<Branch>,
        otherwise: Option<Box<Statement>>,
    },
    Case {
        selector: Expr,
        arms: Vec<Arm>,
        otherwise: Option<Vec<Statement>>,
    },
    For(Box<For>),
    Loop(Vec<Statement>),
    While {
        condition: Expr,
        body: Box<Statement>,
    },
    Repeat {
        body: Vec<Statement>,
        condition: Expr,
    },
    ExitLoop,
    ContinueLoop,
    Exit,
    Goto(Name),
    Labelled {
        label: Name,
        statement: Box<Statement>,
    },
    /// `WITH a, b DO s` is given as `WITH a DO WITH b DO s`.
    With {
        object: Object,
        local: Option<Local>,
        body: Box<Statement>,
    },
    Lock {
        area: LockArea,
        object: Object,
        local: Local,
        body: Box<Statement>,
    },
    Region {
        object: Object,
        body: Box<Statement>,
    },
    Channel {
        object: Object,
        body: Box<Statement>,
    },
    Error,
}

#[derive(Clone, Debug)]
pub struct Branch {
    pub condition: Expr,
    pub statement: Statement,
}

#[derive(Clone, Debug)]
pub struct Arm {
    pub labels: Vec<Interval>,
    pub statement: Statement,
}

#[derive(Clone, Debug)]
pub struct For {
    /// It has selectors only in a dialect where `FOR` does not declare its variable.
    pub variable: Object,
    pub start: Expr,
    pub downward: bool,
    pub stop: Expr,
    pub body: Statement,
}

/// The name that `WITH` or a lock gives to its object, and the type that it lays over it.
#[derive(Clone, Debug)]
pub struct Local {
    pub name: Name,
    pub ty: Option<Type>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LockArea {
    /// `LOCKBUF`, and `LOCK` in PASCAL80.
    Buffer,
    /// `LOCKDATA`, and `LOCK` in the earlier edition.
    Data,
}

/// `low` or `low..high`
#[derive(Clone, Debug)]
pub struct Interval {
    pub low: Expr,
    pub high: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// A number, or the value of `getswitch`. `-32768` and `-2147483648` are single numbers.
    Number {
        value: i32,
        kind: NumberKind,
    },
    Real(f32),
    Character(u8),
    /// In the node's character codes; at most 255 of them.
    String(Vec<u8>),
    /// `"a" & nl & 'b'`: a string, then strings, characters and objects without selectors.
    Concatenation(Vec<Expr>),
    Object(Object),
    /// `t(1)(: a, b :)`
    Structured {
        ty: Option<Box<Type>>,
        values: Vec<Expr>,
    },
    Set(Vec<Interval>),
    /// Kept because `(a)` is no object.
    Parenthesised(Box<Expr>),
    Unary {
        operator: UnaryOperator,
        operand: Box<Expr>,
    },
    /// Operators of one precedence, applied from the left. A comparison has just one.
    Chain {
        first: Box<Expr>,
        rest: Vec<Operation>,
    },
    TypeSize(Name),
    VarSize(Name),
    /// `?`, only among arguments and structured values.
    Absent,
    /// `count *** value`, only among structured values, and among arguments in PASCAL80.
    Repeated {
        count: Box<Expr>,
        value: Box<Expr>,
    },
    /// `value:width`, or `value:width:decimals` in PASCAL80; only among arguments.
    Formatted {
        value: Box<Expr>,
        width: Box<Expr>,
        decimals: Option<Box<Expr>>,
    },
    Error,
}

/// The type that the dialect gives a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NumberKind {
    Integer,
    Double,
    Byte,
    Word,
}

/// A name with selectors. Only the declarations tell a variable from a constant, a call, or a
/// structured value of PASCAL80.
#[derive(Clone, Debug)]
pub struct Object {
    pub name: Name,
    pub selectors: Vec<Selector>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Selector {
    pub kind: SelectorKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum SelectorKind {
    /// `(a, b)`: indices, arguments or values. Empty only after a reported error.
    Arguments(Vec<Expr>),
    /// `.name`
    Field(Name),
    /// `!name`
    Parameter(Name),
    /// `^`
    Dereference,
}

#[derive(Clone, Debug)]
pub struct Operation {
    pub operator: BinaryOperator,
    /// The span of the operator.
    pub span: Span,
    pub operand: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOperator {
    Plus,
    Minus,
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOperator {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    In,
    Add,
    Subtract,
    Or,
    Xor,
    Multiply,
    /// `/`, whose result is real.
    Divide,
    Div,
    Mod,
    And,
    Shift,
}

impl BinaryOperator {
    pub fn spelling(self) -> &'static str {
        match self {
            BinaryOperator::Equal => "=",
            BinaryOperator::NotEqual => "<>",
            BinaryOperator::Less => "<",
            BinaryOperator::LessOrEqual => "<=",
            BinaryOperator::Greater => ">",
            BinaryOperator::GreaterOrEqual => ">=",
            BinaryOperator::In => "IN",
            BinaryOperator::Add => "+",
            BinaryOperator::Subtract => "-",
            BinaryOperator::Or => "OR",
            BinaryOperator::Xor => "XOR",
            BinaryOperator::Multiply => "*",
            BinaryOperator::Divide => "/",
            BinaryOperator::Div => "DIV",
            BinaryOperator::Mod => "MOD",
            BinaryOperator::And => "AND",
            BinaryOperator::Shift => "SHIFT",
        }
    }
}
