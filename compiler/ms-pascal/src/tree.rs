//! The checked program: every name is resolved, every conversion explicit, and input and output have become
//! calls of the library.

use std::rc::Rc;

use rc3502_image::index_type;
use rc3502_source::{Span, Symbol};
use rustc_hash::FxHashMap;

use crate::syntax::Checks;
pub use crate::syntax::ast::{Arithmetic, Relation};
use crate::types::{Signature, TypeId, Types};

index_type!(
    /// An entry of [`Checked::variables`].
    VariableId
);
index_type!(
    /// An entry of [`Checked::routines`].
    RoutineId
);
index_type!(
    /// An entry of [`Checked::labels`].
    LabelId
);

/// All compilands of a build.
pub struct Checked {
    pub types: Types,
    pub variables: Vec<Variable>,
    /// A routine comes after the one that encloses it.
    pub routines: Vec<Routine>,
    pub labels: Vec<Label>,
    /// Whether another front end takes part in the build.
    pub is_joined: bool,
    pub program: Option<RoutineId>,
    /// What the compiler's own declarations of the library's routines are called.
    pub support: FxHashMap<String, RoutineId>,
    /// The program's own `BEGOQQ` and `ENDOQQ`.
    pub start_hook: Option<RoutineId>,
    pub end_hook: Option<RoutineId>,
    /// Whether any `NEW` has tags, so that a record may be shorter than its type.
    pub has_short_records: bool,
    /// Compilands and routines whose static variables must lie one after the other.
    pub contiguous: Vec<RoutineId>,
}

pub struct Variable {
    /// `None` for one that the compiler has introduced.
    pub name: Option<Symbol>,
    pub span: Span,
    pub ty: TypeId,
    pub owner: RoutineId,
    pub storage: Storage,
    pub is_parameter: bool,
    pub is_public: bool,
    /// Whether it starts with the marks of `$INITCK`.
    pub is_marked: bool,
    /// What `VALUE` sections give it, each at its offset.
    pub initial: Vec<(u16, Rc<[u8]>)>,
    /// The statement that introduces it, if one does.
    pub scope: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    Local,
    Static,
    /// A reference parameter, or what `WITH` has selected.
    Indirect {
        far: bool,
    },
    Absolute {
        segment: Option<u16>,
        offset: u16,
    },
    /// Until it is linked, and afterwards if nothing uses it.
    Extern,
    /// An `EXTERN` variable with its `PUBLIC` partner.
    Same(VariableId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RoutineKind {
    Program,
    /// A module, an interface or an implementation. To call it is to initialise it.
    Module,
    Routine,
}

pub struct Routine {
    pub name: Symbol,
    /// Of its name.
    pub span: Span,
    /// The first one, which has its parameters.
    pub heading: Span,
    pub kind: RoutineKind,
    pub parent: Option<RoutineId>,
    pub signature: Rc<Signature>,
    pub is_public: bool,
    pub body: Body,
    pub parameters: Vec<VariableId>,
    pub result: Option<VariableId>,
    /// Those of its `VAR` sections and its statements.
    pub variables: Vec<VariableId>,
    pub constants: Vec<(Symbol, Expr)>,
    pub calls: Vec<RoutineId>,
    pub calls_parameter: bool,
    pub is_passed: bool,
    /// Whether it has a `GOTO` to a label of another routine.
    pub jumps_out: bool,
}

pub enum Body {
    /// `FORWARD`, or still being read.
    Awaited,
    /// Until it is linked, and afterwards if nothing uses it.
    Extern,
    Block(Block),
    /// An `EXTERN` routine with its partner.
    Same(RoutineId),
    /// An `EXTERN` routine that is left to another front end.
    OtherLanguage,
    /// The name of a routine of the library.
    Library(String),
    /// In the library's own text: a routine that is not written in Pascal, or a service of the nucleus. Each field
    /// of a record that it returns is one of its results.
    Foreign(String),
}

pub struct Block {
    pub statements: Vec<Statement>,
    pub heading: Span,
    pub begin: Span,
    pub end: Span,
}

pub struct Label {
    pub owner: RoutineId,
    /// Whether another routine jumps to it.
    pub is_distant: bool,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: TypeId,
    pub span: Span,
    pub checks: Checks,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Error,
    /// An ordinal or `INTEGER4` constant, or `NIL`.
    Number(i32),
    Real(f64),
    /// Any other constant as it lies in memory. An `LSTRING` has only its present characters.
    Bytes(Rc<[u8]>),
    Variable(VariableId),
    /// What lies at this offset in the operand.
    Field(Box<Expr>, u16),
    Index(Box<Expr>, Box<Expr>),
    Dereference(Box<Expr>),
    /// A file's buffer variable, once it has been filled.
    Buffer(Box<Expr>),
    /// An array or a character, seen as the super array of a reference parameter.
    View(Box<Expr>),
    /// The operand's value in the type of this expression; checked if `checks` says so.
    Convert(Box<Expr>),
    /// The operand's bytes.
    Retype(Box<Expr>),
    Unary(Unary, Box<Expr>),
    /// On numbers, sets and truth values. Both operands are evaluated.
    Binary(Arithmetic, Box<Expr>, Box<Expr>),
    Compare(Relation, Box<Expr>, Box<Expr>),
    In(Box<Expr>, Box<Expr>),
    AndThen(Box<Expr>, Box<Expr>),
    OrElse(Box<Expr>, Box<Expr>),
    Set(Vec<(Expr, Option<Expr>)>),
    /// `ADR` or `ADS`, as the type tells.
    Address(Box<Expr>),
    /// A routine as an argument, or with `ADS`.
    Routine(RoutineId),
    Call(Callee, Vec<Expr>),
    Intrinsic(Intrinsic, Vec<Expr>),
    /// The value after the statements.
    After(Vec<Statement>, Box<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Negate,
    Not,
    Abs,
    Sqr,
}

#[derive(Clone, Copy, Debug)]
pub enum Callee {
    Routine(RoutineId),
    Parameter(VariableId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intrinsic {
    /// A function of the real library, by its name without the format.
    Real(&'static str),
    Trunc,
    Round,
    HighByte,
    HighWord,
    /// Of the high and the low part.
    JoinBytes,
    JoinWords,
    /// Of a super array.
    Upper,
    /// Of a super array, or of one of this type with the operands for bounds.
    Size(TypeId),
    /// The pointer and the size, then the bounds of a super array.
    New,
    /// The pointer, and perhaps the size.
    Dispose,
    /// Target, source and the number of bytes; for `PACK` and `UNPACK`.
    Copy,
    /// The library's `fault`, `mulwords`, `copybytes` and `fillbytes`.
    Fault,
    MultiplyWords,
    CopyBytes,
    FillBytes,
    /// The library's `portin` and `portout`, whose last operand is a constant that tells a word from a byte.
    PortIn,
    PortOut,
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StatementKind {
    Assign(Expr, Expr),
    /// Makes an indirect variable stand for the object.
    Bind(VariableId, Expr),
    Evaluate(Expr),
    If {
        arms: Vec<(Expr, Vec<Statement>)>,
        otherwise: Vec<Statement>,
    },
    /// Without `otherwise`, an index that selects no arm is a fault.
    Case {
        index: Expr,
        arms: Vec<Arm>,
        otherwise: Option<Vec<Statement>>,
    },
    While(Expr, Loop),
    Repeat(Loop, Expr),
    For(Box<For>),
    Label(LabelId),
    Goto(LabelId),
    Return,
}

#[derive(Clone, Debug)]
pub struct Arm {
    pub values: Vec<(i32, i32)>,
    pub statements: Vec<Statement>,
}

#[derive(Clone, Debug)]
pub struct Loop {
    pub statements: Vec<Statement>,
    /// Where `CYCLE` and `BREAK` go.
    pub next: LabelId,
    pub exit: LabelId,
}

#[derive(Clone, Debug)]
pub struct For {
    pub variable: Expr,
    /// Both have the host type.
    pub first: Expr,
    pub last: Expr,
    pub is_downward: bool,
    pub body: Loop,
}

impl Expr {
    pub fn new(kind: ExprKind, ty: TypeId, span: Span) -> Expr {
        Expr { kind, ty, span, checks: Checks::NONE }
    }

    pub fn error(span: Span) -> Expr {
        Expr::new(ExprKind::Error, TypeId::ERROR, span)
    }

    pub fn number(value: i32, ty: TypeId, span: Span) -> Expr {
        Expr::new(ExprKind::Number(value), ty, span)
    }

    pub fn checked(self, checks: Checks) -> Expr {
        Expr { checks, ..self }
    }

    /// An expression, without checks, that has this one as its operand.
    pub fn wrapped(self, ty: TypeId, kind: impl FnOnce(Box<Expr>) -> ExprKind) -> Expr {
        let span = self.span;
        Expr::new(kind(Box::new(self)), ty, span)
    }

    pub fn is_error(&self) -> bool {
        self.ty == TypeId::ERROR
    }

    pub fn is_constant(&self) -> bool {
        matches!(self.kind, ExprKind::Number(_) | ExprKind::Real(_) | ExprKind::Bytes(_))
    }

    pub fn as_number(&self) -> Option<i32> {
        if let ExprKind::Number(value) = self.kind { Some(value) } else { None }
    }

    /// The bytes of a constant in memory.
    pub fn bytes(&self, types: &Types) -> Option<Rc<[u8]>> {
        Some(match &self.kind {
            ExprKind::Number(value) => value
                .to_le_bytes()
                .into_iter()
                .chain(std::iter::repeat(0))
                .take(types[self.ty].size as usize)
                .collect(),
            ExprKind::Real(value) if self.ty == TypeId::REAL4 => (*value as f32).to_le_bytes().into(),
            ExprKind::Real(value) => value.to_le_bytes().into(),
            ExprKind::Bytes(bytes) => bytes.clone(),
            _ => return None,
        })
    }

    /// The object of which this is a part, or else itself.
    pub fn whole(&self) -> &Expr {
        let mut whole = self;
        while let ExprKind::Field(outer, _)
        | ExprKind::Index(outer, _)
        | ExprKind::Buffer(outer)
        | ExprKind::View(outer) = &whole.kind
        {
            whole = outer;
        }
        whole
    }

    pub fn is_variable(&self) -> bool {
        matches!(self.whole().kind, ExprKind::Variable(_) | ExprKind::Dereference(_))
    }
}

impl StatementKind {
    pub fn at(self, span: Span) -> Statement {
        Statement { kind: self, span }
    }
}
