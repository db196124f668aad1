//! Fault codes: the argument of an exception procedure.

macro_rules! faults {
    ($($variant:ident = $code:literal, $meaning:literal;)*) => {
        /// A violation of the language's rules that is found at run time.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Fault { $(#[doc = $meaning] $variant = $code,)* }

        impl Fault {
            pub const ALL: &[Fault] = &[$(Fault::$variant,)*];

            /// What the fault report prints after the code.
            pub const fn meaning(self) -> &'static str {
                match self { $(Fault::$variant => $meaning,)* }
            }
        }
    };
}

faults! {
    Overflow = 1, "arithmetic overflow";
    DivideByZero = 2, "division by zero";
    Range = 3, "value out of range";
    Index = 4, "index out of range";
    NilPointer = 5, "pointer is NIL";
    NoCase = 6, "no case label matches";
    StackOverflow = 7, "out of stack";
    MissingParameter = 8, "parameter was given as ?";
    TypeMismatch = 9, "run-time types differ";
    TypeSize = 10, "type is too large";
    SetElement = 11, "set element out of range";
    RetypeSize = 12, "new type is larger than the object";
    ValueCount = 13, "wrong number of components in a value";
    RealOverflow = 14, "real overflow";
    NilReference = 20, "reference is NIL";
    ReferenceInUse = 21, "reference is not NIL";
    Locked = 22, "reference or chain is locked";
    NotSingle = 23, "message stack holds more than one message";
    EmptyChain = 24, "chain is empty";
    NoBuffer = 25, "message has no buffer";
    LockSize = 26, "type is larger than the locked area";
    DataArea = 27, "data area is inconsistent";
    LocalReference = 28, "local reference is not NIL at the end of its routine";
    SameReference = 29, "one reference is given twice";
    NilProcess = 30, "process is NIL";
    ProcessInUse = 31, "process is not NIL";
    RemoveSharer = 32, "child has a pool or shared variable as parameter";
    RemoveInRegion = 33, "child is inside a region";
    NoMemory = 34, "out of memory";
    AlreadyLinked = 35, "program is already linked";
    NotLinked = 36, "program is not linked";
    ProgramNotFound = 37, "no such program";
    ProgramInUse = 38, "program has incarnations";
    PortOpen = 40, "port is not closed";
    PortName = 41, "port name is longer than 12 characters";
    TooManyConnections = 42, "too many connections";
    ConnectionIndex = 43, "connection index out of range";
    EndPointState = 44, "connection end-point is in the wrong state";
    FeatureDisabled = 45, "feature is not enabled for the port";
    ImcRequest = 46, "the IMC controller refuses the request";
    NoMailbox = 47, "mailbox is NIL or its owner has been removed";
    InterruptLevel = 50, "interrupt level is not available";
}

impl Fault {
    /// The interrupt vector of code 0. The 64 vectors from here on belong to faults.
    pub const FIRST_VECTOR: u8 = 0x40;

    /// `INT` with this number raises the code that a `MOV AX` behind it would load.
    pub const ANY_VECTOR: u8 = 0x7F;

    /// `INT` with this number raises the fault in two bytes of code.
    pub const fn vector(self) -> u8 {
        Fault::FIRST_VECTOR + self as u8
    }

    pub const fn code(self) -> u16 {
        self as u16
    }

    pub fn from_code(code: u16) -> Option<Fault> {
        Fault::ALL.iter().copied().find(|fault| fault.code() == code)
    }
}
