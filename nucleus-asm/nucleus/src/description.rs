//! The nucleus as an image describes it to the host, which knows none of its offsets or registers.
//!
//! Whatever changes in the structures or at a probe changes here, and nowhere on the host.

use rc3502_abi::block::{self, kind};
use rc3502_abi::process::{flag, state};
use rc3502_abi::tables::encoded;
use rc3502_abi::{
    Fault, IDLE_SEGMENT, NUCLEUS_SEGMENT, Priority, chain, message, object, process, variables,
};
use rc3502_assembler::{Field, Word};
use rc3502_image::Register::{Ax, Cx, Dx, Es};
use rc3502_image::{
    ContinuationDescription, FarAddress, Formula, List, MessageDescription, NucleusDescription,
    ObjectDescription, ProbeKind, ProcessDescription, Ring, StateKind, StateRule, Text,
};

use crate::fields::{fixed, line, token};

/// A word of the process, object or message that is asked about.
fn own(field: u16) -> Formula {
    Formula::subject().word(field)
}

fn variable(offset: u16) -> Formula {
    Formula::from(NUCLEUS_SEGMENT).word(offset)
}

fn list(first: u16, next: u16) -> List {
    List { first: own(first), next: own(next) }
}

pub fn describe() -> NucleusDescription {
    let priorities = [Priority::Minimum, Priority::Standard, Priority::Maximum];
    NucleusDescription {
        code_segment: NUCLEUS_SEGMENT,
        root: variable(variables::ROOT),
        has_deadline: variable(variables::TIMERS),
        is_locked: Formula::from(NUCLEUS_SEGMENT).byte(variables::LOCK),
        lock: Some(FarAddress::new(NUCLEUS_SEGMENT, variables::LOCK)),
        free_bytes: variable(variables::FREE_PARAGRAPHS) * 16,
        process: processes(),
        object: objects(),
        message: messages(),
        buffer: crate::chill::describe_buffer(),
        mailbox_of_pointer: crate::pointers::describe(),
        output: fixed::LINES.map(output_ring).into(),
        chain_length: chain::LENGTH,
        priorities: priorities.map(|priority| (priority.number(), priority.name().to_owned())).into(),
        faults: Fault::ALL.iter().map(|fault| (fault.code(), fault.meaning().to_owned())).collect(),
    }
}

fn output_ring(record: u16) -> Ring {
    let word = |offset: u16| Formula::from(record).word(offset);
    Ring {
        segment: word(line::RINGS.offset()),
        bytes: line::OUTPUT_RING_BYTES,
        put: word(line::OUTPUT_PUT.offset()),
        taken: word(line::OUTPUT_TAKEN.offset()),
    }
}

fn processes() -> ProcessDescription {
    let flags = |mask: u8| Formula::subject().byte(process::FLAGS) & mask;
    let is_live = own(block::KIND).is(kind::PROCESS) | own(block::KIND).is(kind::DYING);
    let reader_lock = || own(process::LINE) + line::READER_LOCK;
    ProcessDescription {
        is_process: is_live & Formula::subject().is_not(IDLE_SEGMENT),
        name: Text { offset: own(process::NAME) + 1, length: Formula::subject().byte(own(process::NAME)) },
        program: own(process::PROGRAM).word(encoded::program::NUMBER),
        parent: own(process::PARENT),
        children: list(process::CHILD, process::OLDER),
        objects: list(process::OBJECTS, object::SIBLING),
        priority: own(process::OWN_PRIORITY).signed(),
        is_stopped: flags(flag::STOPPED | flag::STOP_AFTER_WRITE),
        has_faulted: flags(flag::FAULTED),
        states: states(),
        reads_line: reader_lock().word(object::REGION_HOLDER).is(Formula::subject())
            | own(process::WAITS_ON).is(reader_lock()),
        has_deadline: own(process::HAS_DEADLINE),
        deadline: deadline(),
        continuation: continuation(),
        static_data: process::GLOBALS,
        wait_list: own(process::WAIT_LIST),
        wait_count: own(process::WAIT_COUNT),
        wait_record_bytes: rc3502_abi::channel::alternative::BYTES,
        serial: own(process::SERIAL),
    }
}

fn states() -> Vec<StateRule> {
    let awaited = || own(process::WAITS_ON);
    let plain = |state, word: u16| StateRule { state, when: awaited().is(word), operand: Formula::default() };
    let at_object = |state, kind: u16| StateRule {
        state,
        when: awaited().word(block::KIND).is(kind),
        operand: awaited(),
    };
    let at_device =
        |state, kind| StateRule { operand: awaited().byte(object::OWNER), ..at_object(state, kind) };
    vec![
        plain(StateKind::Ready, state::READY),
        plain(StateKind::Delay, state::DELAYED),
        plain(StateKind::Events, state::EVENTS),
        plain(StateKind::Receiving, state::RECEIVING),
        plain(StateKind::Sending, state::SENDING),
        plain(StateKind::Ended, state::ENDED),
        plain(StateKind::Dormant, state::UNBORN),
        plain(StateKind::Dormant, state::REMOVED),
        at_object(StateKind::Pool, kind::POOL),
        at_object(StateKind::Region, kind::REGION),
        at_device(StateKind::Output, kind::OUTPUT),
        at_device(StateKind::Input, kind::INPUT),
        at_device(StateKind::Interrupt, kind::INTERRUPT),
        StateRule { state: StateKind::Mailbox, when: 1.into(), operand: awaited() },
    ]
}

/// The real-time clock counts from power-on, and `clock` from a little later.
fn deadline() -> Formula {
    let origin = |field: Field<Word>| Formula::from(fixed::ORIGIN).word(field.offset());
    let high = own(process::DEADLINE + 2) - origin(token::MILLISECONDS.high());
    high * 0x1_0000 + own(process::DEADLINE)
        - origin(token::MILLISECONDS.low())
        - own(process::DEADLINE_TICKS).is_below(origin(token::TICKS))
}

fn continuation() -> ContinuationDescription {
    let frame = || own(process::FRAME) & !process::FRAME_HAS_FLAGS;
    let has_flags = || (own(process::FRAME) & process::FRAME_HAS_FLAGS).is_not(0);
    ContinuationDescription {
        exists: frame().is_not(0) & own(process::WAITS_ON).is_not(state::ENDED),
        cs: Formula::subject().word(frame() + 2),
        ip: Formula::subject().word(frame()),
        sp: frame() + 4 + has_flags() * 2,
        bp: Formula::subject().word(own(process::SAVED_SP)),
        is_interrupted: has_flags(),
    }
}

fn objects() -> ObjectDescription {
    ObjectDescription {
        is_mailbox: own(block::KIND).is(kind::MAILBOX),
        is_pool: own(block::KIND).is(kind::POOL),
        is_port: own(block::KIND).is(kind::PORT),
        is_region: own(block::KIND).is(kind::REGION),
        owner: own(object::OWNER),
        messages: list(object::MESSAGES, block::NEXT),
        waiters: list(object::WAITERS, block::NEXT),
        pool_buffer_size: own(object::POOL_BUFFER_SIZE),
        pool_members: own(object::POOL_MEMBERS),
        region_holder: own(object::REGION_HOLDER),
        region_depth: own(object::REGION_DEPTH),
        port_name: Text { offset: object::PORT_NAME.into(), length: own(object::PORT_NAME_LENGTH) },
    }
}

fn messages() -> MessageDescription {
    MessageDescription {
        is_message: own(block::KIND).is(kind::MESSAGE),
        all: List { first: IDLE_SEGMENT.into(), next: own(block::RING_NEXT) },
        holder: own(message::HOLDER),
        home: own(message::HOME),
        answer: own(message::ANSWER),
        below: own(message::BELOW),
        buffer_segment: own(message::BUFFER),
        buffer_offset: message::DATA.into(),
        message_kind: own(message::MESSAGE_KIND),
        user: [message::U1, message::U2, message::U3, message::U4],
        event_kind: message::EVENT_KIND,
        size: message::SIZE,
        offset: message::OFFSET,
        top: message::TOP,
        byte_count: message::BYTE_COUNT,
    }
}

/// Where the operands of a kind of probe are, unless the probe says otherwise.
pub fn usual_operands(kind: ProbeKind) -> Vec<Formula> {
    match kind {
        ProbeKind::ProcessCreated | ProbeKind::ProcessRemoved | ProbeKind::ImcEvent => vec![Es.into()],
        ProbeKind::Switch => vec![Formula::from(Dx) * Formula::from(Dx).is_not(IDLE_SEGMENT)],
        ProbeKind::Signal | ProbeKind::Alloc | ProbeKind::Release => vec![Es.into(), Dx.into()],
        ProbeKind::Wait | ProbeKind::Timeout => vec![Dx.into()],
        ProbeKind::Received => vec![Ax.into(), own(process::LAST_MAILBOX)],
        ProbeKind::Delay => vec![Cx.into()],
        ProbeKind::Fault | ProbeKind::UnhandledFault => vec![Ax.into()],
        _ => Vec::new(),
    }
}
