//! The checked program: names are bound, constants folded, and conversions of scalars explicit.

use std::rc::Rc;

use rc3502_source::Span;

use crate::builtin::Builtin;
use crate::constant::Constant;
use crate::exception::Exception;
use crate::format::Step;
use crate::modes::{ModeId, Modes, Ranges, Signature};
pub use crate::syntax::ast::{Operator, TimingKind};

macro_rules! identifiers {
    ($($name:ident)*) => {$(
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        pub struct $name(pub usize);
    )*};
}

identifiers!(VariableId RoutineId SignalId RegionId LabelId);

impl RoutineId {
    /// The imaginary outermost process.
    pub const OUTERMOST: RoutineId = RoutineId(0);
}

pub struct Checked {
    pub modes: Modes,
    pub routines: Vec<Routine>,
    pub variables: Vec<Variable>,
    pub signals: Vec<Signal>,
    pub modulions: Vec<Modulion>,
    pub synonyms: Vec<Synonym>,
    /// The label or heading of each region.
    pub regions: Vec<Span>,
    /// The names of the exceptions from [`Exception::FIRST_OWN`] on.
    pub exceptions: Vec<String>,
    /// What is done once, for the static locations, before anything else.
    pub statics: Block,
    pub has_timing: bool,
    pub uses_console: bool,
    pub uses_files: bool,
    pub uses_imc: bool,
    pub uses_arguments: bool,
}

/// A folded synonym, for the debugger.
pub struct Synonym {
    pub name: Span,
    pub routine: RoutineId,
    pub modulion: Option<usize>,
    pub mode: ModeId,
    pub value: Constant,
}

/// A module or region, for the debugger.
pub struct Modulion {
    pub name: Option<Span>,
    pub extent: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RoutineKind {
    Procedure,
    Process,
    /// Specified, but not defined: in the library a service or another library's routine.
    External,
}

pub struct Routine {
    pub name: Span,
    pub extent: Span,
    pub end: Span,
    pub kind: RoutineKind,
    /// The procedure or process in which it is defined.
    pub parent: RoutineId,
    pub modulion: Option<usize>,
    pub signature: Rc<Signature>,
    pub parameters: Vec<VariableId>,
    pub body: Block,
    pub is_exported: bool,
    /// Whether a procedure is used as a value, or a process is started.
    pub is_value: bool,
    pub callees: Vec<(RoutineId, Span)>,
    pub calls_values: bool,
    /// Whether its own actions can make the process timeoutable.
    pub waits: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Location,
    /// Another name for a location.
    Identity {
        referable: bool,
    },
    /// A loop counter or a received value, which is no location.
    Value(Class),
}

pub struct Variable {
    /// [`Span::NONE`] for one that the program does not name.
    pub name: Span,
    /// Where it can be used.
    pub extent: Span,
    pub mode: ModeId,
    pub role: Role,
    pub routine: RoutineId,
    pub modulion: Option<usize>,
    pub is_static: bool,
    /// In the library, each process has a copy of the module locations that are not `STATIC`.
    pub is_per_process: bool,
    /// Whether a routine other than its own uses it.
    pub is_captured: bool,
    pub is_regional: bool,
}

pub struct Signal {
    pub name: Span,
    pub modulion: Option<usize>,
    /// A structure with a field for each value.
    pub data: ModeId,
    pub receiver: Option<RoutineId>,
    /// Whether it is ever sent without `TO`, and with it.
    pub is_broadcast: bool,
    pub is_addressed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Value,
    Derived,
    /// The expression's mode is a reference mode or, for a dynamic location, a row mode.
    Reference,
    Null,
    All,
}

#[derive(Clone, Copy, Debug)]
pub struct Location {
    pub referable: bool,
    pub is_static: bool,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub mode: ModeId,
    pub class: Class,
    pub location: Option<Location>,
    /// Whether it is intra-regional; `None` for the regionality nil.
    pub regional: Option<bool>,
    /// Also true of what refers to static locations or procedures, and so cannot be folded.
    pub is_constant: bool,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExprKind {
    Constant(Constant),
    Undefined,
    Synonym(Rc<Expr>),
    Variable(VariableId),
    Procedure(RoutineId),
    /// The location of an assignment with an operator.
    Target,
    Dereference(Box<Expr>),
    Element(Box<Expr>, Box<Expr>),
    Slice {
        of: Box<Expr>,
        first: Box<Expr>,
        second: Box<Expr>,
        up: bool,
    },
    Field(Box<Expr>, usize),
    /// The same bytes in another mode.
    Retype(Box<Expr>),
    Reference(Box<Expr>),
    /// The same value in another mode, or else the exception.
    Convert(Box<Expr>, Exception),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    /// Numbers have the mode of the result, but for an exponent and in a comparison.
    Binary(Operator, Box<Expr>, Box<Expr>),
    /// `x IN [...]`.
    Among(Box<Expr>, Vec<(Expr, Option<Expr>)>),
    /// A powerset: the constant members, and the others.
    Members(Rc<[u8]>, Vec<(Expr, Option<Expr>)>),
    /// An array: the elements, counted from 0, that each value is for, and how many a dynamic one must have.
    Elements(Vec<(Ranges, Expr)>, i64),
    Fields(Vec<(Vec<usize>, Expr)>),
    If(Vec<(Expr, Expr)>, Box<Expr>),
    Case(Box<Case<Expr>>),
    Call(Callee, Vec<Expr>),
    /// `copy` is GNU's copy number, which is only evaluated.
    Start {
        process: RoutineId,
        copy: Option<Box<Expr>>,
        arguments: Vec<Expr>,
        stack: Option<Box<Expr>>,
    },
    This,
    Builtin(Builtin, Vec<Expr>),
    /// No location, but a dynamic mode with these parameters, for `SIZE`, `ALLOCATE` and `GETSTACK`.
    Shape(Vec<Expr>),
}

#[derive(Debug)]
pub enum Callee {
    /// With the region that the call locks.
    Named(RoutineId, Option<RegionId>),
    Value(Box<Expr>),
}

#[derive(Debug)]
pub struct Case<T> {
    pub selectors: Vec<Expr>,
    /// With the values of each selector.
    pub alternatives: Vec<(Vec<Ranges>, T)>,
    pub otherwise: Option<T>,
}

#[derive(Debug, Default)]
pub struct Block {
    /// Those that need a first value even if the program gives none.
    pub variables: Vec<VariableId>,
    /// The lifetime-bound initialisations.
    pub once: Vec<Statement>,
    pub statements: Vec<Statement>,
    pub labels: Vec<LabelId>,
    /// Whether `GETSTACK` is called directly in it.
    pub takes_stack: bool,
}

#[derive(Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum StatementKind {
    Sequence(Vec<Statement>),
    Block(Block),
    Labelled(LabelId, Box<Statement>),
    Handled(Box<Statement>, Handler),
    /// The initialisations of a region, which hold its lock.
    Locked(RegionId, Box<Statement>),
    Assign(Vec<Expr>, Expr),
    /// Gives identities their location, or value names their value.
    Bind(Vec<VariableId>, Expr),
    Evaluate(Expr),
    If(Vec<(Expr, Block)>, Block),
    Case(Box<Case<Block>>),
    Loop {
        iterations: Vec<Iteration>,
        condition: Option<Expr>,
        body: Block,
    },
    Exit(LabelId),
    Goto(LabelId),
    Result(Expr),
    Return,
    Assert(Expr),
    Cause(Exception),
    Stop,
    Continue(Expr),
    SendSignal {
        signal: SignalId,
        data: Option<Expr>,
        to: Option<Box<Expr>>,
        priority: u16,
    },
    SendBuffer {
        buffer: Expr,
        value: Box<Expr>,
        priority: u16,
    },
    Wait(Box<Wait>),
    Timing {
        kind: TimingKind,
        time: Expr,
        body: Box<Block>,
        timeout: Box<Block>,
    },
    Text(Box<Transfer>),
}

#[derive(Debug)]
pub struct Handler {
    pub alternatives: Vec<(Vec<Exception>, Block)>,
    pub otherwise: Option<Block>,
}

#[derive(Debug)]
pub struct Iteration {
    pub counter: VariableId,
    pub down: bool,
    pub over: Enumeration,
}

#[derive(Debug)]
pub enum Enumeration {
    Steps { start: Expr, step: Option<Box<Expr>>, end: Box<Expr> },
    Members(Expr),
    Elements(Expr),
}

/// A delay action or a receive case action.
#[derive(Debug)]
pub struct Wait {
    pub instance: Option<Expr>,
    pub priority: u16,
    pub alternatives: Vec<(Vec<Source>, Block)>,
    pub otherwise: Option<Block>,
}

/// What a process can wait for, with the variable that takes what arrives.
#[derive(Debug)]
pub enum Source {
    Event(Expr),
    Buffer(Expr, VariableId),
    Signal(SignalId, Option<VariableId>),
}

/// `READTEXT` or `WRITETEXT`.
#[derive(Debug)]
pub struct Transfer {
    pub reads: bool,
    pub text: Expr,
    pub index: Option<Expr>,
    pub format: Format,
    pub items: Vec<Expr>,
}

#[derive(Debug)]
pub enum Format {
    Steps(Vec<Step>),
    Computed(Expr),
}

impl Expr {
    pub fn new(kind: ExprKind, mode: ModeId, class: Class, span: Span) -> Expr {
        let is_constant = matches!(
            kind,
            ExprKind::Constant(_) | ExprKind::Undefined | ExprKind::Procedure(_) | ExprKind::Synonym(_)
        );
        Expr { kind, mode, class, location: None, regional: None, is_constant, span }
    }

    pub fn broken(span: Span) -> Expr {
        let location = Some(Location { referable: true, is_static: true });
        Expr { location, ..Expr::new(ExprKind::Undefined, ModeId::BROKEN, Class::Value, span) }
    }

    pub fn constant(&self) -> Option<&Constant> {
        match &self.kind {
            ExprKind::Constant(constant) => Some(constant),
            _ => None,
        }
    }

    pub fn integer(&self) -> Option<i64> {
        match self.kind {
            ExprKind::Constant(Constant::Integer(value)) => Some(value),
            _ => None,
        }
    }

    /// Whether it is a tuple that takes its parameters from the location that it is stored in or compared with.
    pub fn is_open(&self, modes: &Modes) -> bool {
        modes[self.mode].dynamic && matches!(self.kind, ExprKind::Elements(..) | ExprKind::Fields(_))
    }

    pub fn is_writable(&self, modes: &Modes) -> bool {
        self.location.is_some() && !modes[self.mode].traits.read_only
    }

    /// An expression of which this one is the only operand. It is no location.
    pub fn wrapped(self, mode: ModeId, kind: impl FnOnce(Box<Expr>) -> ExprKind) -> Expr {
        let Expr { regional, is_constant, span, .. } = self;
        Expr {
            kind: kind(Box::new(self)),
            mode,
            class: Class::Value,
            location: None,
            regional,
            is_constant,
            span,
        }
    }
}
