//! The checked program: names are resolved, constants folded and conversions explicit.

use std::rc::Rc;

use rc3502_abi::{MailboxState, Service};
use rc3502_image::index_type;
use rc3502_ir::Width;
use rc3502_source::{Span, Symbol};

use crate::syntax::Dialect;
use crate::syntax::ast::{BinaryOperator, LockArea, ParameterKind, RoutineKind};
use crate::types::{Equalities, Term, TypeId, Types};

index_type!(VariableId);
index_type!(RoutineId);
index_type!(LabelId);

/// All units of an image.
pub struct Checked {
    pub types: Types,
    pub variables: Vec<Variable>,
    /// A routine comes after the one that encloses it.
    pub routines: Vec<Routine>,
    /// Whether any process can be broken off between any two instructions.
    pub has_break: bool,
    /// Whether another language takes part in the image.
    pub is_joined: bool,
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// `None` for a hidden variable, which holds a bound of a type.
    pub name: Option<Symbol>,
    pub span: Span,
    pub ty: TypeId,
    /// The block that declares it; `None` if it belongs to a statement or an expression.
    pub owner: Option<RoutineId>,
    pub role: Role,
    /// Whether some call gives `?` for it.
    pub may_be_absent: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Private,
    Shared,
    Parameter(ParameterKind),
    Result,
    /// Declared by `FOR`.
    Counter,
    /// Declared by `WITH` or a lock: another name for an object.
    Alias(Access),
    /// The object that a `PROGRAM` declaration makes.
    Program,
}

/// What may be done with an object, and how long it lives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access {
    /// Why it cannot be changed, and where that was declared.
    pub constant: Option<(Constancy, Span)>,
    pub lifetime: Lifetime,
    /// It does not consist of whole bytes.
    pub irregular: bool,
    pub in_packed: bool,
    pub in_shared: bool,
}

impl Access {
    /// Of an ordinary variable that does not last as long as its process.
    pub const TRANSIENT: Access = Access {
        constant: None,
        lifetime: Lifetime::Shorter,
        irregular: false,
        in_packed: false,
        in_shared: false,
    };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Constancy {
    /// A constant, or the value of an expression.
    Value,
    Inspected,
    Counter,
    Frozen,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lifetime {
    Process,
    Shorter,
}

pub struct Routine {
    pub name: Symbol,
    pub span: Span,
    pub heading: Span,
    pub kind: RoutineKind,
    pub dialect: &'static Dialect,
    /// Its characters are Danish ISO 646, which the console is not.
    pub danish_console: bool,
    /// The block in which it is declared.
    pub parent: Option<RoutineId>,
    pub signature: Rc<Signature>,
    pub body: Body,
    /// The routines that it calls itself.
    pub callees: Vec<RoutineId>,
    /// Whether it can come to call a routine whose block followed its own.
    pub calls_ahead: bool,
    /// Declared at the outer level of a unit, where other units can find it.
    pub is_exported: bool,
}

impl Routine {
    pub fn is_program(&self) -> bool {
        self.kind == RoutineKind::Program
    }
}

pub enum Body {
    Forward,
    /// With its definition, once the units are linked.
    External(Option<RoutineId>),
    Block(Rc<Block>),
}

pub struct Block {
    pub declarations: Vec<Statement>,
    pub statements: Vec<Statement>,
    pub constants: Vec<(Symbol, Expr)>,
    pub begin: Span,
    pub end: Span,
    /// Of a program.
    pub exception: Option<RoutineId>,
    pub create_words: Option<u16>,
}

#[derive(Debug, Default)]
pub struct Signature {
    pub formals: Vec<Formal>,
    pub result: Option<FunctionResult>,
    /// The parent's hidden variables on which the formals of an inner program depend.
    pub inherited: Vec<VariableId>,
}

#[derive(Debug)]
pub struct Formal {
    pub kind: ParameterKind,
    pub variable: VariableId,
    pub ty: TypeId,
    /// What the type owes to each call: the arguments of an open type, or what `setup` defines.
    pub hidden: Vec<VariableId>,
    /// Establishes a type that depends on earlier parameters. The caller runs it.
    pub setup: Vec<Statement>,
}

impl Formal {
    /// Whether the type is whichever member of a family the argument has.
    pub fn is_open(&self) -> bool {
        !self.hidden.is_empty() && self.setup.is_empty()
    }
}

/// The type of a result may depend on the parameters. The caller, who must make room for the
/// result, runs `setup` and passes on the `hidden` variables that it defines.
#[derive(Debug)]
pub struct FunctionResult {
    pub variable: VariableId,
    pub ty: TypeId,
    pub setup: Vec<Statement>,
    pub hidden: Vec<VariableId>,
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StatementKind {
    /// Gives a hidden variable its value.
    Define(VariableId, Expr),
    /// Faults unless objects of a dynamic type can exist.
    Validate(TypeId),
    Declare {
        variables: Vec<VariableId>,
        initial: Option<Expr>,
    },
    Sequence(Vec<Statement>),
    Assign {
        target: Expr,
        value: Expr,
    },
    Exchange {
        left: Expr,
        right: Expr,
    },
    Call(Expr),
    If {
        branches: Vec<(Expr, Statement)>,
        otherwise: Option<Box<Statement>>,
    },
    /// Each label gives the index of its arm. They are in ascending order.
    Case {
        selector: Expr,
        labels: Vec<(i64, i64, usize)>,
        arms: Vec<Statement>,
        otherwise: Option<Box<Statement>>,
    },
    For(Box<For>),
    Loop {
        condition: Option<Expr>,
        body: Box<Statement>,
        until: Option<Expr>,
    },
    ExitLoop,
    ContinueLoop,
    Exit,
    Goto(LabelId),
    Label(LabelId),
    With {
        object: Expr,
        local: Local,
    },
    Lock(Box<Lock>),
    Region {
        variable: Expr,
        body: Box<Statement>,
    },
    Channel {
        reference: Expr,
        body: Box<Statement>,
    },
}

#[derive(Clone, Debug)]
pub struct Lock {
    /// A reference or a chain.
    pub holder: Expr,
    pub area: LockArea,
    pub local: Local,
    /// The hidden variables that take the size, or the offset and the top, of an area without a type.
    pub bounds: Vec<VariableId>,
    /// Whether anything in the statement could try to move the message.
    pub is_contested: bool,
}

/// The name that a statement gives to an object, and where it holds.
#[derive(Clone, Debug)]
pub struct Local {
    pub variable: VariableId,
    /// Present if the variable has a type of its own; establishes that type.
    pub retyping: Option<Vec<Statement>>,
    pub body: Box<Statement>,
}

#[derive(Clone, Debug)]
pub struct For {
    pub counter: Counter,
    pub start: Expr,
    pub stop: Expr,
    pub downward: bool,
    pub body: Statement,
}

#[derive(Clone, Debug)]
pub enum Counter {
    Declared(VariableId),
    /// A variable that exists already; `checked` says whether its range is checked.
    Existing {
        object: Expr,
        checked: bool,
    },
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    /// For an object, the declared type rather than its base type.
    pub ty: TypeId,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Error,
    /// An ordinal or machine value, or the bits of a real.
    Scalar(i64),
    /// A structured or set constant, as it lies in memory.
    Bytes(Rc<[u8]>),
    Term(Term),
    /// The number by which the nucleus knows a program.
    ProgramNumber(RoutineId),

    /// `checked` is `$ACCESSCHECK`.
    Variable {
        variable: VariableId,
        checked: bool,
    },
    Field(Box<Expr>, usize),
    Element {
        array: Box<Expr>,
        index: Box<Expr>,
        checked: bool,
    },
    /// What a pointer points to.
    Target(Box<Expr>),
    /// `r^` in PASCAL80. It is never evaluated: selecting a field gives an `Attribute`.
    Header(Box<Expr>),
    /// Of the message that a reference or chain designates.
    Attribute(Box<Expr>, Attribute),

    /// Both operands have the expression's type, but for a shift's count and machine arithmetic.
    Binary(BinaryOperator, Box<Expr>, Box<Expr>),
    /// `AND` or `OR`, which skips its right operand when the left one decides.
    ShortCircuit(BinaryOperator, Box<Expr>, Box<Expr>),
    Compare(BinaryOperator, Box<Expr>, Box<Expr>),
    In {
        element: Box<Expr>,
        set: Box<Expr>,
    },
    Not(Box<Expr>),
    Abs(Box<Expr>),
    /// `succ` or `pred`.
    Step(Box<Expr>, i32),
    /// The value in another type. `checked` asks for a check of the range or the elements.
    Convert {
        value: Box<Expr>,
        checked: bool,
    },
    /// The same bits in another scalar type, cut or extended with zeros.
    Reinterpret(Box<Expr>),
    /// The value or object, after a check that its type is the expected one.
    Conform(Box<Expr>, Equalities),
    /// A copy of an object, which a later call might change.
    Snapshot(Box<Expr>),
    /// Finds an object for the sake of its checks, then gives the second expression.
    After(Box<Expr>, Box<Expr>),
    /// A derived bound of a family, with the family's variables bound to terms.
    Derived(Vec<(VariableId, Term)>, Rc<Expr>),
    Set(Vec<(Expr, Option<Expr>)>),
    /// A record has one item for each field.
    Structured {
        setup: Vec<Statement>,
        items: Vec<Item>,
    },
    Call(Box<Call>),
    /// Each argument is named as the action knows it.
    Predefined(Action, Vec<(&'static str, Expr)>),
    Write {
        items: Vec<WriteItem>,
        line: bool,
    },
    /// `format`, or with a `count` of characters to keep, `append`.
    Format {
        text: Box<Expr>,
        count: Option<Box<Expr>>,
        items: Vec<WriteItem>,
    },
    Create(Box<Create>),
}

#[derive(Clone, Debug)]
pub struct Item {
    pub count: Option<Expr>,
    /// `None` leaves zeros.
    pub value: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub routine: RoutineId,
    pub arguments: Vec<Argument>,
    /// The caller's counterparts of [`FunctionResult::hidden`].
    pub result_bounds: Vec<VariableId>,
}

#[derive(Clone, Debug)]
pub struct Argument {
    /// `None` for `?`.
    pub value: Option<Expr>,
    /// The values of [`Formal::hidden`]. After a `setup` they are the caller's variables for them.
    pub hidden: Vec<Term>,
}

#[derive(Clone, Debug)]
pub struct WriteItem {
    pub value: Expr,
    pub width: Option<Expr>,
    pub decimals: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Create {
    pub name: Expr,
    pub program: Expr,
    pub arguments: Vec<Argument>,
    pub process: Expr,
    pub size: Expr,
    /// An integer.
    pub priority: Expr,
    /// The parent may not remove the child.
    pub is_sharer: bool,
    /// As in PASCAL80: the child starts stopped, and a failure is a fault.
    pub is_procedure: bool,
}

/// A field of a message's header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Attribute {
    pub offset: u16,
    pub width: Width,
}

/// What a predefined routine does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// The arguments are named after the service's parameters.
    Service(Service),
    /// A service whose results other than 0 are faults.
    ServiceOrFault(Service),
    Get(Attribute),
    /// Stores `value`, or 0 if there is no such argument.
    Set(Attribute),
    StateIs(MailboxState),
    ChainLength,
    /// Whether a stack has exactly one message.
    IsSingle,
    Constant(u16),
    PortIn(Width),
    PortOut(Width),
    ReadLine,
    File(FileCall),
    /// The pointer to a mailbox.
    Ref,
    New,
    /// `checked` is false where the variable wraps round.
    Increment {
        by: i32,
        checked: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileCall {
    Open,
    Read,
    Write,
    Size,
    Resize,
    Flush,
    Close,
    Rename,
    Delete,
}

impl Expr {
    pub fn new(kind: ExprKind, ty: TypeId, span: Span) -> Expr {
        Expr { kind, ty, span }
    }

    pub fn error(span: Span) -> Expr {
        Expr::new(ExprKind::Error, TypeId::ERROR, span)
    }

    pub fn scalar(value: i64, ty: TypeId, span: Span) -> Expr {
        Expr::new(ExprKind::Scalar(value), ty, span)
    }

    pub fn term(term: Term, ty: TypeId, span: Span) -> Expr {
        Expr::new(term.constant().map_or(ExprKind::Term(term), ExprKind::Scalar), ty, span)
    }

    /// An expression of type `ty` around this one, at the same place.
    pub fn wrap(self, ty: TypeId, kind: impl FnOnce(Box<Expr>) -> ExprKind) -> Expr {
        let span = self.span;
        Expr::new(kind(Box::new(self)), ty, span)
    }

    pub fn is_error(&self) -> bool {
        self.ty == TypeId::ERROR
    }

    pub fn constant(&self) -> Option<i64> {
        match self.kind {
            ExprKind::Scalar(value) => Some(value),
            _ => None,
        }
    }

    pub fn is_constant(&self) -> bool {
        matches!(self.kind, ExprKind::Scalar(_) | ExprKind::Bytes(_))
    }

    /// Whether the value is computed from operands. If it is a set, its type does not describe its storage.
    pub fn is_operation(&self) -> bool {
        matches!(self.kind, ExprKind::Set(_) | ExprKind::Binary(..))
    }

    /// Whether the expression is a variable or a part of one.
    pub fn is_object(&self) -> bool {
        let mut part = self;
        loop {
            match &part.kind {
                ExprKind::Field(whole, _)
                | ExprKind::Element { array: whole, .. }
                | ExprKind::Conform(whole, _) => part = whole,
                kind => {
                    return matches!(
                        kind,
                        ExprKind::Variable { .. } | ExprKind::Target(_) | ExprKind::Attribute(..)
                    );
                }
            }
        }
    }

    /// The variable of which this is a part, or the variable itself; through pointers too.
    pub fn root(&self) -> Option<VariableId> {
        let mut part = self;
        loop {
            match &part.kind {
                ExprKind::Variable { variable, .. } => return Some(*variable),
                ExprKind::Field(whole, _)
                | ExprKind::Element { array: whole, .. }
                | ExprKind::Target(whole)
                | ExprKind::Conform(whole, _) => part = whole,
                _ => return None,
            }
        }
    }

    /// The variable, if the expression is just that.
    pub fn variable(&self) -> Option<VariableId> {
        match &self.kind {
            ExprKind::Variable { variable, .. } => Some(*variable),
            ExprKind::Conform(object, _) => object.variable(),
            _ => None,
        }
    }
}

impl Statement {
    pub fn empty(span: Span) -> Statement {
        Statement { kind: StatementKind::Sequence(Vec::new()), span }
    }
}
