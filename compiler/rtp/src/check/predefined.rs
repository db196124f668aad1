//! The headings of the predefined routines (appendix C) and of the node library.

use rc3502_abi::{MAX_CONNECTIONS, MAX_LETTER_SIZE, MailboxState, Service, message};
use rc3502_ir::Width;

use self::StandardType as T;
use crate::tree::{Action, Attribute, FileCall};

/// A predefined type, or a class of types that a predefined routine accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum StandardType {
    Integer,
    Double,
    Boolean,
    Char,
    Real,
    /// `0..255`
    Byte,
    /// `0..maxint`
    Natural,
    /// `1..maxint`
    Positive,
    /// `0..n`
    UpTo(u8),
    MachineByte,
    MachineWord,
    Reference,
    Chain,
    Process,
    Mailbox,
    Pool,
    Port,
    Control,
    File,
    Enumeration(&'static str),
    /// A reference or a chain.
    Holder,
    AnyString,
    AnyProgram,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Value,
    Var,
    /// `VAR` in the manual, but only read.
    Read,
}

#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    /// For a service, the name of the parameter that takes it.
    pub name: &'static str,
    pub mode: Mode,
    pub ty: StandardType,
}

#[derive(Debug)]
pub struct Predefined {
    pub name: &'static str,
    pub form: Form,
}

#[derive(Clone, Copy, Debug)]
pub enum Form {
    Plain { parameters: &'static [Parameter], result: Option<StandardType>, action: Action },
    Special(Special),
}

/// A routine that no heading can describe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Special {
    Abs,
    Ord,
    Chr,
    Step(i32),
    /// `int`
    FromMachine,
    /// `byt` and `wrd`
    ToMachine(StandardType),
    Increment(i32),
    Nil,
    New,
    /// The pointer to a semaphore.
    Ref,
    Write {
        line: bool,
    },
    /// `readfile` and `writefile`
    Transfer(FileCall),
    /// `format` and `append`
    Format {
        appends: bool,
    },
    Create,
    /// PASCAL80's `create`.
    CreateStopped,
}

pub const PRIORITY: T = T::Enumeration("prio_type");
pub const CREATE_RESULT: T = T::Enumeration("create_result");
const ACTIVATION: T = T::Enumeration("activation");

const fn value(name: &'static str, ty: T) -> Parameter {
    Parameter { name, mode: Mode::Value, ty }
}

const fn var(name: &'static str, ty: T) -> Parameter {
    Parameter { name, mode: Mode::Var, ty }
}

const fn read(name: &'static str, ty: T) -> Parameter {
    Parameter { name, mode: Mode::Read, ty }
}

const REFERENCE: Parameter = var("reference", T::Reference);
const HOLDER: Parameter = var("holder", T::Holder);
const CHAIN: Parameter = var("chain", T::Chain);
const MAILBOX: Parameter = var("mailbox", T::Mailbox);
const ANSWER: Parameter = var("answer", T::Mailbox);
const POOL: Parameter = var("pool", T::Pool);
const PORT: Parameter = var("port", T::Port);
const PROGRAM: Parameter = var("program", T::AnyProgram);
const STACK: Parameter = var("stack", T::Reference);
const NEW_TOP: Parameter = var("new_top", T::Reference);
const POPPED: Parameter = var("popped", T::Reference);
const COMPLETION: Parameter = var("completion", T::Reference);
const DISCONNECTED: Parameter = var("disconnected", T::Reference);
const MILLISECONDS: Parameter = value("milliseconds", T::Natural);
const COUNT: Parameter = value("count", T::Natural);
const SIZE: Parameter = value("size", T::Natural);
const MEMORY: Parameter = value("memory", T::Enumeration("mem_type"));
const INDEX: Parameter = value("index", T::Positive);
const SCOPE: Parameter = value("scope", T::Enumeration("scope_type"));
const CONNECTIONS: Parameter = value("connections", T::Natural);
const ADDRESS: Parameter = value("address", T::Integer);
const LEVEL: Parameter = value("level", T::UpTo(7));
pub const PROCESS: Parameter = var("process", T::Process);
pub const FILE_RESULT: T = T::Enumeration("file_result");
pub const FILE: Parameter = var("file", T::File);
pub const BYTES: Parameter = value("bytes", T::Natural);
pub const TEXT: Parameter = var("text", T::AnyString);
pub const TEXT_COUNT: Parameter = var("count", T::Integer);
pub const NAME: Parameter = value("name", T::AnyString);

const fn special(name: &'static str, special: Special) -> Predefined {
    Predefined { name, form: Form::Special(special) }
}

const fn action(
    name: &'static str,
    parameters: &'static [Parameter],
    result: Option<T>,
    action: Action,
) -> Predefined {
    Predefined { name, form: Form::Plain { parameters, result, action } }
}

const fn procedure(name: &'static str, parameters: &'static [Parameter], service: Service) -> Predefined {
    action(name, parameters, None, Action::Service(service))
}

const fn function(
    name: &'static str,
    parameters: &'static [Parameter],
    result: T,
    service: Service,
) -> Predefined {
    action(name, parameters, Some(result), Action::Service(service))
}

const fn file_call(name: &'static str, parameters: &'static [Parameter], call: FileCall) -> Predefined {
    action(name, parameters, Some(FILE_RESULT), Action::File(call))
}

const fn state(name: &'static str, state: MailboxState) -> Predefined {
    action(name, const { &[read("mailbox", T::Mailbox)] }, Some(T::Boolean), Action::StateIs(state))
}

const fn attribute(offset: u16, ty: T) -> Attribute {
    Attribute { offset, width: if matches!(ty, T::Natural) { Width::Word } else { Width::Byte } }
}

const fn getter(name: &'static str, offset: u16, ty: T) -> Predefined {
    action(name, const { &[read("holder", T::Holder)] }, Some(ty), Action::Get(attribute(offset, ty)))
}

const fn imc_getter(name: &'static str, offset: u16, ty: T) -> Predefined {
    action(name, const { &[read("holder", T::Reference)] }, Some(ty), Action::Get(attribute(offset, ty)))
}

const fn byte_setter(name: &'static str, offset: u16) -> Predefined {
    action(name, const { &[HOLDER, value("value", T::Byte)] }, None, Action::Set(attribute(offset, T::Byte)))
}

const fn word_setter(name: &'static str, offset: u16) -> Predefined {
    action(
        name,
        const { &[HOLDER, value("value", T::Natural)] },
        None,
        Action::Set(attribute(offset, T::Natural)),
    )
}

pub const COMMON: &[Predefined] = &[
    special("abs", Special::Abs),
    special("ord", Special::Ord),
    special("chr", Special::Chr),
    special("succ", Special::Step(1)),
    special("pred", Special::Step(-1)),
    special("nil", Special::Nil),
    state("open", MailboxState::Open),
    state("locked", MailboxState::Locked),
    state("passive", MailboxState::Passive),
    procedure("return", &[REFERENCE], Service::Return),
    procedure("stop", &[PROCESS], Service::Stop),
    procedure("remove", &[PROCESS], Service::Remove),
    procedure("delay", &[MILLISECONDS], Service::Delay),
    procedure("trace", &[value("code", T::Integer)], Service::Trace),
];

pub const NODE_LIBRARY: &[Predefined] = &[
    special("write", Special::Write { line: false }),
    special("writeln", Special::Write { line: true }),
    special("format", Special::Format { appends: false }),
    special("append", Special::Format { appends: true }),
    action("readln", &[TEXT, TEXT_COUNT], None, Action::ReadLine),
    function("readbyte", &[value("milliseconds", T::Integer)], T::Integer, Service::ReadByte),
    procedure("useline", &[value("line", T::UpTo(1))], Service::UseLine),
    function("clock", &[], T::Double, Service::Clock),
    function("random", &[value("n", T::Positive)], T::Integer, Service::Random),
    function("freememory", &[], T::Double, Service::FreeMemory),
    procedure("setlamps", &[value("pattern", T::Byte)], Service::SetLamps),
    action("inbyte", &[ADDRESS], Some(T::Byte), Action::PortIn(Width::Byte)),
    action("inword", &[ADDRESS], Some(T::Integer), Action::PortIn(Width::Word)),
    action("outbyte", &[ADDRESS, value("value", T::Byte)], None, Action::PortOut(Width::Byte)),
    action("outword", &[ADDRESS, value("value", T::Integer)], None, Action::PortOut(Width::Word)),
    procedure("waitinterrupt", &[LEVEL], Service::WaitInterrupt),
    function("waitinterruptdelay", &[LEVEL, MILLISECONDS], ACTIVATION, Service::WaitInterruptDelay),
];

pub const DISK: &[Predefined] = &[
    file_call("openfile", &[FILE, NAME, value("mode", T::Enumeration("file_mode"))], FileCall::Open),
    special("readfile", Special::Transfer(FileCall::Read)),
    special("writefile", Special::Transfer(FileCall::Write)),
    action("filesize", &[read("file", T::File)], Some(T::Double), Action::File(FileCall::Size)),
    file_call("resizefile", &[FILE, value("size", T::Double)], FileCall::Resize),
    file_call("flushfile", &[FILE], FileCall::Flush),
    file_call("closefile", &[FILE], FileCall::Close),
    file_call("renamefile", &[value("old", T::AnyString), value("new", T::AnyString)], FileCall::Rename),
    file_call("deletefile", &[NAME], FileCall::Delete),
];

pub const BOTH_EDITIONS: &[Predefined] = &[
    special("inc", Special::Increment(1)),
    special("dec", Special::Increment(-1)),
    special("new", Special::New),
    special("create", Special::Create),
    function("link", &[NAME, PROGRAM], T::Enumeration("link_result"), Service::Link),
    function("unlink", &[PROGRAM], T::Enumeration("unlink_result"), Service::Unlink),
    procedure("start", &[PROCESS, value("priority", PRIORITY)], Service::Start),
    procedure("resume", &[PROCESS], Service::Resume),
    function("releasepool", &[POOL, value("count", T::Positive)], T::Natural, Service::ReleasePool),
    function("stackdepth", &[read("reference", T::Reference)], T::Natural, Service::StackDepth),
    function("bufcount", &[read("reference", T::Reference)], T::Natural, Service::BufCount),
    action("chainlength", &[read("chain", T::Chain)], Some(T::Natural), Action::ChainLength),
    procedure("chainup", &[CHAIN], Service::ChainUp),
    procedure("chaindown", &[CHAIN], Service::ChainDown),
    procedure("chainstart", &[CHAIN], Service::ChainStart),
    procedure("chainreset", &[CHAIN], Service::ChainReset),
];

pub const ATTRIBUTES: &[Predefined] = &[
    getter("u1", message::U1, T::Byte),
    getter("u2", message::U2, T::Byte),
    getter("u3", message::U3, T::Byte),
    getter("u4", message::U4, T::Byte),
    getter("bufsize", message::SIZE, T::Natural),
    getter("offset", message::OFFSET, T::Natural),
    getter("top", message::TOP, T::Natural),
    getter("bytecount", message::BYTE_COUNT, T::Natural),
    getter("eventkind", message::EVENT_KIND, T::Enumeration("event_type")),
    imc_getter("index", message::INDEX, T::Natural),
    imc_getter("creditcount", message::CREDIT_COUNT, T::Natural),
    imc_getter("reason", message::REASON, T::Enumeration("reason_type")),
    byte_setter("setu1", message::U1),
    byte_setter("setu2", message::U2),
    byte_setter("setu3", message::U3),
    byte_setter("setu4", message::U4),
    word_setter("setoffset", message::OFFSET),
    word_setter("settop", message::TOP),
    word_setter("setbytecount", message::BYTE_COUNT),
    action("resetevent", &[HOLDER], None, Action::Set(attribute(message::EVENT_KIND, T::Byte))),
];

pub const IMC: &[Predefined] = &[
    procedure("closeport", &[PORT], Service::ClosePort),
    procedure("sendletter", &[NAME, REFERENCE], Service::SendLetter),
    procedure("receiveletter", &[PORT, REFERENCE], Service::ReceiveLetter),
    procedure("getconnection", &[PORT, INDEX, COMPLETION, DISCONNECTED], Service::GetConnection),
    procedure(
        "connect",
        &[PORT, INDEX, COMPLETION, DISCONNECTED, NAME, value("class", T::Enumeration("conn_service"))],
        Service::Connect,
    ),
    procedure("disconnect", &[PORT, INDEX], Service::Disconnect),
    procedure("send", &[PORT, INDEX, REFERENCE], Service::Send),
    procedure("receive", &[PORT, INDEX, REFERENCE], Service::Receive),
    procedure("receiveall", &[PORT, REFERENCE], Service::ReceiveAll),
    procedure("getcredit", &[PORT, INDEX, REFERENCE], Service::GetCredit),
    procedure("reset", &[PORT, INDEX, REFERENCE], Service::Reset),
    procedure("getreset", &[PORT, INDEX, REFERENCE], Service::GetReset),
    action("maxconnections", &[], Some(T::Natural), Action::Constant(MAX_CONNECTIONS)),
    action("maxlettersize", &[], Some(T::Natural), Action::Constant(MAX_LETTER_SIZE)),
];

pub const MESSAGES_1980_AND_1989: &[Predefined] = &[
    procedure("signal", &[REFERENCE, MAILBOX], Service::Signal),
    procedure("wait", &[REFERENCE, MAILBOX], Service::Wait),
    procedure("alloc", &[REFERENCE, POOL, ANSWER], Service::Alloc),
    procedure("push", &[NEW_TOP, STACK], Service::Push),
    procedure("pop", &[POPPED, STACK], Service::Pop),
];

pub const ONLY_1989: &[Predefined] = &[
    function("waitdelay", &[REFERENCE, MAILBOX, MILLISECONDS], ACTIVATION, Service::WaitDelay),
    function("allocdelay", &[REFERENCE, POOL, ANSWER, MILLISECONDS], ACTIVATION, Service::AllocDelay),
    procedure("release", &[REFERENCE], Service::Release),
    function("allocpool", &[POOL, COUNT, SIZE], T::Natural, Service::AllocPool),
    function("allocmempool", &[POOL, COUNT, SIZE, MEMORY], T::Natural, Service::AllocPool),
    function("hometest", &[REFERENCE, POOL], T::Boolean, Service::HomeTest),
    procedure("chainenqueue", &[REFERENCE, CHAIN], Service::ChainEnqueue),
    procedure("chaindequeue", &[REFERENCE, CHAIN], Service::ChainDequeue),
    procedure(
        "openport",
        &[PORT, REFERENCE, NAME, SCOPE, CONNECTIONS, value("control", T::Control)],
        Service::OpenPort,
    ),
];

pub const ONLY_EARLY: &[Predefined] = &[
    special("int", Special::FromMachine),
    special("byt", Special::ToMachine(T::MachineByte)),
    special("wrd", Special::ToMachine(T::MachineWord)),
    procedure("signal", &[MAILBOX, REFERENCE], Service::Signal),
    procedure("wait", &[MAILBOX, REFERENCE], Service::Wait),
    function("waitdelay", &[MAILBOX, REFERENCE, MILLISECONDS], ACTIVATION, Service::WaitDelay),
    procedure("getbuf", &[POOL, ANSWER, REFERENCE], Service::Alloc),
    function("getbufdelay", &[POOL, ANSWER, REFERENCE, MILLISECONDS], ACTIVATION, Service::AllocDelay),
    procedure("putbuf", &[REFERENCE], Service::Release),
    function("initpool", &[POOL, COUNT, SIZE, MEMORY], T::Natural, Service::AllocPool),
    function("allocpool", &[POOL, value("count", T::Positive)], T::Natural, Service::GrowPool),
    function("hometest", &[POOL, REFERENCE], T::Boolean, Service::HomeTest),
    procedure("push", &[STACK, NEW_TOP], Service::Push),
    procedure("pop", &[STACK, POPPED], Service::Pop),
    procedure("chaininsert", &[CHAIN, REFERENCE], Service::ChainInsert),
    procedure("chainextract", &[CHAIN, REFERENCE], Service::ChainDequeue),
    procedure(
        "openport",
        &[PORT, REFERENCE, NAME, SCOPE, CONNECTIONS, value("rcv_all", T::Boolean)],
        Service::OpenPort,
    ),
];

pub const ONLY_1980: &[Predefined] = &[
    special("ref", Special::Ref),
    procedure("release", &[REFERENCE], Service::ReleaseStack),
    special("create", Special::CreateStopped),
    action("empty", &[read("holder", T::Reference)], Some(T::Boolean), Action::IsSingle),
    action("link", &[NAME, PROGRAM], None, Action::ServiceOrFault(Service::Link)),
    action("unlink", &[PROGRAM], None, Action::ServiceOrFault(Service::Unlink)),
    procedure("start", &[PROCESS, value("priority", T::Integer)], Service::Start),
    procedure("break", &[PROCESS, value("code", T::Integer)], Service::Break),
];

/// The fields of `r^`, and whether each is frozen.
pub const HEADER_FIELDS: [(&str, Attribute, bool); 6] = [
    ("size", attribute(message::SIZE, T::Natural), true),
    ("messagekind", attribute(message::MESSAGE_KIND, T::Natural), true),
    ("u1", attribute(message::U1, T::Byte), false),
    ("u2", attribute(message::U2, T::Byte), false),
    ("u3", attribute(message::U3, T::Byte), false),
    ("u4", attribute(message::U4, T::Byte), false),
];
