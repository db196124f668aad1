//! The driver of the IMC controller. The controller keeps the state of ports and end-points; the driver checks the
//! references, hands the messages over, and sends back those that come home as events.

use rc3502_abi::{MAX_PORT_NAME, NUCLEUS_SEGMENT, message, object};
use rc3502_board::imc::{self, Operation, Status, block, layout};
use rc3502_image::{Formula, Register};

use crate::code::prelude::*;
use crate::mailbox::{mark_as_removed, movable_message};

routines! {
    /// Each of these six checks an argument and puts it in the request block.
    call IMC_NAME(Segment ES, Offset SI, Number CX) loses() Locked;
    call IMC_PORT(Segment DX) loses(ES) Locked;
    call IMC_DISCONNECTED(Offset DI, Offset BX) loses(AX CX ES) Locked;
    /// `connect` takes NIL, or `?`, for its completion message; BX is then 0.
    call IMC_OPTIONAL_MESSAGE(Offset BX) -> (Offset BX) loses(AX CX ES) Locked;
    call IMC_MESSAGE(Offset BX) -> (Message ES) loses(AX CX) Locked;
    call IMC_DATA_MESSAGE(Offset BX) loses(AX CX ES) Locked;
    /// Closes a port of a removed process.
    call ABANDON_PORT(Segment DX) loses(AX) Locked;
    /// Carries out the operation AX, and gives the status.
    call IMC_REQUEST(Number AX) -> (Number AL) loses(AX) Locked;
    /// As `IMC_REQUEST`, and then the messages of the references at BX and DI, unless 0, are the controller's.
    call IMC_SUBMIT(Number AX, Offset BX, Offset DI) loses(AX ES) Locked;
    jump IMC_INTERRUPT() InterruptsOff;
    /// Sends back what the controller has returned, until another device has work.
    call TAKE_EVENTS() keeps() Locked;
}

/// A word of the request block. There is one block, which the lock guards.
fn request(field: u16) -> Mem<Word> {
    cs(word(IMC_BLOCK + field))
}

pub const CALLS: [(Service, Operation); 13] = [
    (Service::OpenPort, Operation::OpenPort),
    (Service::ClosePort, Operation::ClosePort),
    (Service::SendLetter, Operation::SendLetter),
    (Service::ReceiveLetter, Operation::ReceiveLetter),
    (Service::GetConnection, Operation::GetConnection),
    (Service::Connect, Operation::Connect),
    (Service::Disconnect, Operation::Disconnect),
    (Service::Send, Operation::Send),
    (Service::Receive, Operation::Receive),
    (Service::ReceiveAll, Operation::ReceiveAll),
    (Service::GetCredit, Operation::GetCredit),
    (Service::Reset, Operation::Reset),
    (Service::GetReset, Operation::GetReset),
];

pub fn emit(a: &mut Code) {
    for (service, operation) in CALLS {
        call(a, service, operation);
    }
    arguments(a);
    submit(a);
    events(a);
}

/// Tells the controller where a message keeps its attributes.
pub fn configure(a: &mut Code) {
    for (field, offset) in [
        (layout::EVENT_KIND, EVENT_KIND.offset()),
        (layout::REASON, REASON.offset()),
        (layout::INDEX, INDEX.offset()),
        (layout::CREDIT_COUNT, CREDIT_COUNT.offset()),
        (layout::BYTE_COUNT, BYTE_COUNT.offset()),
    ] {
        a.mov(request(field), offset);
    }
    a.mov(AX, NUCLEUS_SEGMENT);
    a.out(imc::BLOCK_SEGMENT, AX);
    a.mov(AX, Operation::Configure.code());
    a.call(IMC_REQUEST);
}

/// A service fills the block with the parameters that its signature has.
fn call(a: &mut Code, service: Service, operation: Operation) {
    let has = |name| service.signature().parameters.iter().any(|parameter| parameter.name == name);
    a.service(service);
    if operation == Operation::OpenPort {
        a.call(TRIM_NAME);
    }
    a.take_lock();
    match operation {
        Operation::OpenPort => {
            a.mov(request(block::OPTIONS), AX);
            a.mov(request(block::INDEX), DI);
        }
        Operation::Connect => {
            a.mov(request(block::OPTIONS).low(), CH);
            a.mov(CH, 0);
            a.mov(request(block::OPTIONS).high(), CH);
        }
        _ => {}
    }
    if has("index") {
        a.mov(request(block::INDEX), AX);
    }
    if has("name") {
        a.call(IMC_NAME);
    }
    let sends = matches!(operation, Operation::SendLetter | Operation::Send);
    let message = sends.then(|| Formula::subject().word(Register::Bx));
    a.probe_with(ProbeKind::ImcCall, [operation.code().into()].into_iter().chain(message).collect());
    if has("port") {
        a.call(IMC_PORT);
    }
    if has("disconnected") {
        a.call(IMC_DISCONNECTED);
    } else {
        a.clear(DI);
    }
    match operation {
        Operation::ClosePort | Operation::Disconnect => a.clear(BX),
        Operation::Connect => a.call(IMC_OPTIONAL_MESSAGE),
        Operation::SendLetter
        | Operation::ReceiveLetter
        | Operation::Send
        | Operation::Receive
        | Operation::ReceiveAll => a.call(IMC_DATA_MESSAGE),
        _ => a.call(IMC_MESSAGE),
    }
    a.mov(AX, operation.code());
    a.call(IMC_SUBMIT);
    if operation == Operation::OpenPort {
        remember_name(a);
    }
    a.leave();
}

/// Keeps the name of the port DX, for the host to show.
fn remember_name(a: &mut Code) {
    a.les(SI, cs(dword(IMC_BLOCK + block::NAME_OFFSET)));
    a.mov(CX, request(block::NAME_LENGTH));
    a.cmp(CX, MAX_PORT_NAME);
    a.when(A, |a| a.mov(CX, MAX_PORT_NAME));
    a.copy_segment(DS, ES, DI);
    a.mov(ES, DX);
    a.mov(es(PORT_NAME_LENGTH), CX);
    a.mov(DI, object::PORT_NAME);
    a.call(COPY_BYTES);
}

fn arguments(a: &mut Code) {
    a.routine(IMC_NAME);
    a.mov(request(block::NAME_OFFSET), SI);
    a.mov(request(block::NAME_SEGMENT), ES);
    a.mov(request(block::NAME_LENGTH), CX);
    a.ret();

    a.routine(IMC_PORT);
    a.mov(ES, DX);
    a.cmp(es(KIND), kind::PORT);
    a.fault_if(Ne, Fault::MissingParameter);
    a.mov(request(block::PORT), DX);
    a.ret();

    a.routine(IMC_DISCONNECTED);
    movable_message(a, DI);
    a.mov(request(block::DISCONNECTED), CX);
    a.cmp(BX, DI);
    a.fault_if(E, Fault::SameReference);
    a.ret();

    let absent = a.label();
    a.routine(IMC_OPTIONAL_MESSAGE);
    a.test(BX, BX);
    a.jz(absent);
    a.cmp(word(BX), 0);
    a.je(absent);
    a.entry(IMC_MESSAGE);
    movable_message(a, BX);
    a.mov(request(block::MESSAGE), CX);
    a.ret();
    a.bind(absent);
    a.clear(BX);
    a.mov(request(block::MESSAGE), BX);
    a.ret();

    a.routine(IMC_DATA_MESSAGE);
    a.call(IMC_MESSAGE);
    a.mov(AX, es(OFFSET));
    a.mov(CX, es(TOP));
    a.cmp(CX, es(SIZE));
    a.fault_if(A, Fault::DataArea);
    a.sub(CX, AX);
    a.fault_if(B, Fault::DataArea);
    a.mov(request(block::DATA_LENGTH), CX);
    a.add(AX, message::DATA);
    a.mov(request(block::DATA_OFFSET), AX);
    a.mov(AX, es(BUFFER));
    a.mov(request(block::DATA_SEGMENT), AX);
    a.ret();
}

fn submit(a: &mut Code) {
    a.routine(ABANDON_PORT);
    a.mov(request(block::PORT), DX);
    a.mov(AX, Operation::AbandonPort.code());
    a.entry(IMC_REQUEST);
    a.mov(request(block::OPERATION), AX);
    a.mov(AX, IMC_BLOCK);
    a.out(imc::SUBMIT, AX);
    a.in_(AL, imc::STATUS);
    a.ret();

    let refused = a.label();
    a.routine(IMC_SUBMIT);
    a.call(IMC_REQUEST);
    a.cmp(AL, Status::Ok.code());
    a.jne(refused);
    a.mov(AX, PRIORITY);
    for (bound, beyond) in [(IMC_CEILING, G), (IMC_FLOOR, L)] {
        a.cmp(AX, cs(bound));
        a.when(beyond, |a| a.mov(cs(bound), AX));
    }
    for reference in [BX, DI] {
        a.test(reference, reference);
        a.when(Ne, |a| {
            a.mov(ES, word(reference));
            a.mov(es(HOLDER), message::WITH_IMC);
            a.mov(word(reference), 0);
        });
    }
    a.ret();

    a.bind(refused);
    for (status, fault) in [
        (Status::PortNotClosed, Fault::PortOpen),
        (Status::TooManyConnections, Fault::TooManyConnections),
        (Status::NameTooLong, Fault::PortName),
        (Status::IndexOutOfRange, Fault::ConnectionIndex),
        (Status::WrongState, Fault::EndPointState),
        (Status::ReceiveAllDisabled, Fault::FeatureDisabled),
        (Status::GetCreditDisabled, Fault::FeatureDisabled),
    ] {
        a.cmp(AL, status.code());
        a.fault_if(E, fault);
    }
    let otherwise = a.fault(Fault::ImcRequest);
    a.jmp(otherwise);
}

fn events(a: &mut Code) {
    a.routine(IMC_INTERRUPT);
    a.push(AX);
    a.mov(AL, work::IMC);
    a.jmp(DEFER);

    let [held, postponed, done] = a.labels();
    let again = a.routine(TAKE_EVENTS);
    a.clear(AX);
    a.xchg(AX, cs(HELD_EVENT));
    a.mov(ES, AX);
    a.test(AX, AX);
    a.jnz(held);
    a.in_(AX, imc::EVENT);
    a.test(AX, AX);
    a.jz(done);
    a.mov(ES, AX);
    a.probe(ProbeKind::ImcEvent);
    // Events come in order, so any may hold up one for the most urgent caller of the IMC. They can wait only while a
    // process at least that urgent is ready, and then only if some are for a less urgent one.
    a.bind(held);
    a.mov(AX, cs(IMC_CEILING));
    a.cmp(AX, cs(IMC_FLOOR));
    a.when(G, |a| a.dec(AX));
    a.call(ADMIT_WORK);
    a.jc(postponed);
    a.call(SEND_TOP_BACK);
    a.unless_cx_zero(|a| {
        a.mov(ES, CX);
        a.mov(es(HOLDER), message::WITH_IMC);
        mark_as_removed(a);
        a.mov(cs(HELD_EVENT), CX);
    });
    a.unless_work(work::OF_DEVICES, again);
    a.or(cs(LOCK), work::IMC);
    a.bind(done);
    a.ret();
    a.bind(postponed);
    a.mov(cs(HELD_EVENT), ES);
    a.or(cs(POSTPONED_WORK), work::IMC);
    a.ret();
}
