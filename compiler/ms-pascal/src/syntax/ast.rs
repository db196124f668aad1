//! Syntax trees.

use std::rc::Rc;

use rc3502_source::{Span, Symbol};

use super::Checks;

/// An identifier, or a label: the symbol of a numeric one is its digits without leading zeros.
#[derive(Clone, Copy, Debug)]
pub struct Name {
    pub symbol: Symbol,
    pub span: Span,
}

/// One step through a source file. A heading opens a scope, which [`Item::End`] closes.
#[derive(Debug)]
pub enum Item {
    Interface {
        version: Option<Expr>,
        name: Name,
        constituents: Vec<Name>,
    },
    Program {
        name: Name,
        parameters: Vec<Name>,
    },
    Module {
        name: Name,
        attributes: Option<Vec<Attribute>>,
    },
    Implementation(Name),
    Uses {
        unit: Name,
        names: Option<Vec<Name>>,
    },
    Label(Name),
    Constant {
        name: Name,
        value: Expr,
    },
    Type {
        name: Name,
        ty: Type,
    },
    /// Pointer types must know their targets by now.
    SectionEnd,
    Variables {
        names: Vec<(Name, Vec<Attribute>)>,
        ty: Type,
        checks: Checks,
    },
    Value {
        target: Expr,
        value: Expr,
    },
    Routine {
        heading: Heading,
        directive: Directive,
    },
    End(Body),
    /// `$INCONST`
    InputConstant(Name),
    /// `$REAL`
    RealSize(u8),
    /// `$WARN`
    Warnings(Span, bool),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Directive {
    /// Declarations and a body follow.
    Block,
    Forward,
    Extern,
    /// A heading in an interface.
    Constituent,
}

#[derive(Debug)]
pub struct Body {
    /// `None` if there is no `BEGIN`.
    pub statements: Option<Vec<Statement>>,
    pub begin: Span,
    pub end: Span,
    /// Whether text was skipped, so that nothing can be said about what is missing.
    pub is_damaged: bool,
}

#[derive(Clone, Debug)]
pub struct Attribute {
    pub kind: AttributeKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum AttributeKind {
    Static,
    Public,
    Extern,
    Readonly,
    Origin {
        segment: Option<Expr>,
        offset: Expr,
    },
    Port(Expr),
    Pure,
    Interrupt,
    /// `FORTRAN`, `C` or `WINDOWS`.
    Convention,
    Varying,
}

#[derive(Debug)]
pub struct Heading {
    pub name: Name,
    pub is_function: bool,
    pub parameters: Option<Vec<Parameters>>,
    pub result: Option<Type>,
    pub attributes: Vec<Attribute>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Parameters {
    Data { mode: Mode, names: Vec<Name>, ty: Type },
    Routine(Heading),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Value,
    Var,
    Vars,
    Const,
    Consts,
}

impl Mode {
    pub fn is_far(self) -> bool {
        matches!(self, Mode::Vars | Mode::Consts)
    }

    pub fn is_constant(self) -> bool {
        matches!(self, Mode::Const | Mode::Consts)
    }

    pub fn prefix(self) -> &'static str {
        match self {
            Mode::Value => "",
            Mode::Var => "VAR ",
            Mode::Vars => "VARS ",
            Mode::Const => "CONST ",
            Mode::Consts => "CONSTS ",
        }
    }
}

#[derive(Debug)]
pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum TypeKind {
    Error,
    Named(Name),
    /// `LSTRING(9)`, `TEXT(80)`
    Derived(Name, Vec<Expr>),
    Enumeration(Vec<Name>),
    Subrange(Expr, Expr),
    Reference(Reference, Box<Type>),
    Array {
        packed: bool,
        indices: Vec<Type>,
        element: Box<Type>,
    },
    Super {
        packed: bool,
        lower_bounds: Vec<Expr>,
        element: Box<Type>,
    },
    Record {
        packed: bool,
        fields: Fields,
    },
    Set(Box<Type>),
    File(Box<Type>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reference {
    Pointer,
    Adr,
    Ads,
}

#[derive(Debug, Default)]
pub struct Fields {
    pub fixed: Vec<(Vec<FieldName>, Type)>,
    pub variant_part: Option<Box<VariantPart>>,
}

#[derive(Debug)]
pub struct FieldName {
    pub name: Name,
    pub offset: Option<Expr>,
}

#[derive(Debug)]
pub struct VariantPart {
    pub tag: Option<FieldName>,
    pub ty: Type,
    pub variants: Vec<(Vec<Element>, Fields)>,
}

/// A value or a range of values, in a set or among case constants.
#[derive(Clone, Debug)]
pub struct Element {
    pub first: Expr,
    pub last: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    pub checks: Checks,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Error,
    Integer(i32),
    Real(f64),
    Text(Rc<[u8]>),
    Nil,
    Name(Name),
    Set(Vec<Element>),
    Parenthesised(Box<Expr>),
    Unary(UnaryOp, Box<Expr>),
    /// The span is the operator's.
    Binary(BinaryOp, Span, Box<Expr>, Box<Expr>),
    Field(Box<Expr>, Name),
    Dereference(Box<Expr>),
    /// Indices, arguments or the components of a constant: the meaning of the target tells, since either kind
    /// of bracket is taken for the other.
    Apply(Box<Expr>, Arguments),
}

#[derive(Clone, Debug)]
pub struct Arguments {
    pub list: Vec<Argument>,
    pub are_bracketed: bool,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Argument {
    pub value: Expr,
    pub form: Option<Box<Form>>,
}

#[derive(Clone, Debug)]
pub enum Form {
    /// `value..last`
    Range(Expr),
    /// `DO count OF value`
    Repeated(Expr),
    /// `value:width:precision`
    Format(Option<Expr>, Option<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Plus,
    Minus,
    Not,
    Adr,
    Ads,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Arithmetic(Arithmetic),
    Relation(Relation),
    In,
    AndThen,
    OrElse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Div,
    Mod,
    And,
    Or,
    Xor,
    Shl,
    Shr,
    Isr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Debug)]
pub struct Statement {
    pub labels: Vec<Name>,
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum StatementKind {
    Empty,
    Assignment(Expr, Expr),
    Call(Expr),
    Compound(Vec<Statement>),
    /// With an arm for each `ELSE IF`.
    If {
        arms: Vec<(Expr, Statement)>,
        otherwise: Option<Box<Statement>>,
    },
    Case {
        index: Expr,
        arms: Vec<(Vec<Element>, Statement)>,
        otherwise: Option<Vec<Statement>>,
    },
    While(Expr, Box<Statement>),
    Repeat(Vec<Statement>, Expr),
    For(Box<For>),
    With(Vec<Expr>, Box<Statement>),
    Goto(Name),
    Break(Option<Name>),
    Cycle(Option<Name>),
    Return,
}

#[derive(Debug)]
pub struct For {
    pub variable: Name,
    pub declares: bool,
    pub first: Expr,
    pub last: Expr,
    pub is_downward: bool,
    pub body: Statement,
}
