//! The nucleus's structures as the host reads them from a node's memory.
//!
//! A program can damage them by retyping, so every walk here is bounded and no read can fail.

use std::collections::HashSet;

use rc3502_board::FarAddress;
use rc3502_board::memory::linear;

use crate::block::{self, kind};
use crate::process::{flag, state};
use crate::tables::encoded;
use crate::{EventKind, IDLE_SEGMENT, NUCLEUS_SEGMENT, message, object, process, variables};

/// The segment of a process, message, mailbox, pool, port or region lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Handle(pub u16);

/// The CPU's registers that the view needs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Registers {
    pub ax: u16,
    pub cx: u16,
    pub dx: u16,
    pub si: u16,
    pub sp: u16,
    pub bp: u16,
    pub ip: u16,
    pub cs: u16,
    pub ss: u16,
    pub es: u16,
}

/// Where a process will go on in compiled code: the start of a backtrace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Continuation {
    /// A return address if the process is in a service, otherwise the next instruction.
    pub address: FarAddress,
    pub sp: u16,
    pub bp: u16,
    /// Whether `address` follows a call or a faulting instruction, and so belongs to the line before it.
    pub after_call: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Running,
    Ready,
    Mailbox(Handle),
    Pool(Handle),
    Region(Handle),
    Delay,
    /// Waits for its turn on a serial line, or for room in its buffer.
    Output {
        line: u8,
    },
    Input {
        line: u8,
    },
    Interrupt {
        level: u8,
    },
    Ended,
    /// Not yet wholly created, or being removed.
    Dormant,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Process {
    pub handle: Handle,
    pub name: String,
    /// The program's number, counted from 1.
    pub program: u16,
    pub parent: Option<Handle>,
    pub priority: i16,
    pub state: State,
    pub stopped: bool,
    pub faulted: bool,
    /// The value of `clock` at which its wait ends at the latest.
    pub deadline: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ObjectKind {
    Mailbox,
    Pool {
        buffer_size: u16,
        members: u16,
    },
    /// `name` is the one with which the port was last opened; the controller knows its state.
    Port {
        name: String,
    },
    Region {
        holder: Option<Handle>,
        depth: u16,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Object {
    pub handle: Handle,
    pub kind: ObjectKind,
    pub owner: Handle,
    pub messages: Vec<Handle>,
    pub waiters: Vec<Handle>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    pub handle: Handle,
    /// `None` while it is with the IMC.
    pub holder: Option<Handle>,
    pub home: Option<Handle>,
    pub answer: Option<Handle>,
    pub below: Option<Handle>,
    pub event: Option<EventKind>,
    pub user: [u8; 4],
    /// The buffer that a lock statement would give.
    pub buffer: FarAddress,
    pub size: u16,
    pub offset: u16,
    pub top: u16,
    pub byte_count: u16,
}

/// A node that has booted the nucleus, at one instant.
#[derive(Clone, Copy)]
pub struct View<'a> {
    memory: &'a dyn Fn(u32) -> u8,
    registers: Registers,
}

const NUCLEUS: Handle = Handle(NUCLEUS_SEGMENT);

impl<'a> View<'a> {
    /// `memory` reads the byte at a linear address.
    pub fn new(memory: &'a dyn Fn(u32) -> u8, registers: Registers) -> Self {
        Self { memory, registers }
    }

    pub fn registers(&self) -> Registers {
        self.registers
    }

    pub fn byte(&self, handle: Handle, field: u16) -> u8 {
        (self.memory)(linear(handle.0, field))
    }

    pub fn word(&self, handle: Handle, field: u16) -> u16 {
        u16::from_le_bytes([self.byte(handle, field), self.byte(handle, field.wrapping_add(1))])
    }

    /// The handle in a field, unless it is 0.
    pub fn link(&self, handle: Handle, field: u16) -> Option<Handle> {
        Some(Handle(self.word(handle, field))).filter(|link| link.0 != 0)
    }

    /// Follows `field` from `first` until 0 or a repetition.
    pub fn list(&self, first: Option<Handle>, field: u16) -> Vec<Handle> {
        let mut seen = HashSet::new();
        std::iter::successors(first, |&at| self.link(at, field)).take_while(|&at| seen.insert(at)).collect()
    }

    fn text(&self, handle: Handle, start: u16, length: u16) -> String {
        (0..length).map(|i| char::from(self.byte(handle, start.wrapping_add(i)))).collect()
    }

    pub fn root(&self) -> Option<Handle> {
        self.link(NUCLEUS, variables::ROOT)
    }

    /// Whether a process waits for a time. If none does while the CPU is halted, the timer's interrupts are mere
    /// timekeeping, and only a serial line or the IMC controller can make anything happen.
    pub fn has_deadline(&self) -> bool {
        self.word(NUCLEUS, variables::TIMERS) != 0
    }

    /// Whether the nucleus is in the middle of a change, so that queues may look broken.
    pub fn is_locked(&self) -> bool {
        self.byte(NUCLEUS, variables::LOCK) != 0
    }

    pub fn free_bytes(&self) -> u32 {
        u32::from(self.word(NUCLEUS, variables::FREE_PARAGRAPHS)) * 16
    }

    /// The running process; `None` when the node is idle or booting.
    pub fn current(&self) -> Option<Handle> {
        let segment = Handle(self.registers.ss);
        let is_process = matches!(self.word(segment, block::KIND), kind::PROCESS | kind::DYING);
        (is_process && segment.0 != IDLE_SEGMENT && self.root().is_some()).then_some(segment)
    }

    /// `None` if the process has not begun or has ended.
    pub fn continuation(&self, handle: Handle) -> Option<Continuation> {
        let Registers { cs, ip, sp, bp, .. } = self.registers;
        let running = self.current() == Some(handle);
        if running && cs != NUCLEUS_SEGMENT {
            return Some(Continuation { address: FarAddress::new(cs, ip), sp, bp, after_call: false });
        }
        let frame = self.word(handle, process::FRAME);
        let at = frame & !process::FRAME_HAS_FLAGS;
        if at == 0 || self.word(handle, process::WAITS_ON) == state::ENDED {
            return None;
        }
        let interrupted = frame & process::FRAME_HAS_FLAGS != 0;
        Some(Continuation {
            address: FarAddress::new(self.word(handle, at.wrapping_add(2)), self.word(handle, at)),
            sp: at.wrapping_add(if interrupted { 6 } else { 4 }),
            bp: if running { bp } else { self.word(handle, self.word(handle, process::SAVED_SP)) },
            after_call: !interrupted,
        })
    }

    /// Every process: parents before their children, older before younger.
    pub fn processes(&self) -> Vec<Process> {
        let (mut found, mut seen) = (Vec::new(), HashSet::new());
        let mut pending: Vec<Handle> = self.root().into_iter().collect();
        while let Some(handle) = pending.pop() {
            if seen.insert(handle) {
                found.push(self.process(handle));
                pending.extend(self.list(self.link(handle, process::CHILD), process::OLDER));
            }
        }
        found
    }

    pub fn process(&self, handle: Handle) -> Process {
        let name = self.word(handle, process::NAME);
        let flags = self.byte(handle, process::FLAGS);
        Process {
            handle,
            name: self.text(handle, name.wrapping_add(1), self.byte(handle, name).into()),
            program: self.word(Handle(self.word(handle, process::PROGRAM)), encoded::program::NUMBER),
            parent: self.link(handle, process::PARENT),
            priority: self.word(handle, process::OWN_PRIORITY) as i16,
            state: self.state(handle),
            stopped: flags & (flag::STOPPED | flag::STOP_AFTER_WRITE) != 0,
            faulted: flags & flag::FAULTED != 0,
            deadline: (self.word(handle, process::TIMER_SLOT) != 0).then(|| self.deadline(handle)),
        }
    }

    fn state(&self, handle: Handle) -> State {
        let object = Handle(self.word(handle, process::WAITS_ON));
        let number = self.byte(object, object::OWNER);
        match (object.0, self.word(object, block::KIND)) {
            (state::READY, _) if self.current() == Some(handle) => State::Running,
            (state::READY, _) => State::Ready,
            (state::DELAYED, _) => State::Delay,
            (state::ENDED, _) => State::Ended,
            (state::UNBORN | state::REMOVED, _) => State::Dormant,
            (_, kind::POOL) => State::Pool(object),
            (_, kind::REGION) => State::Region(object),
            (_, kind::OUTPUT) => State::Output { line: number },
            (_, kind::INPUT) => State::Input { line: number },
            (_, kind::INTERRUPT) => State::Interrupt { level: number },
            _ => State::Mailbox(object),
        }
    }

    fn deadline(&self, handle: Handle) -> u64 {
        let (low, high) = (self.word(NUCLEUS, variables::EPOCH), self.word(NUCLEUS, variables::EPOCH + 2));
        let ahead = self.word(handle, process::DEADLINE_EPOCH).wrapping_sub(low) as i16;
        let epoch = ((u64::from(high) << 16) + u64::from(low)).saturating_add_signed(ahead.into());
        let ticks = u64::from(self.word(handle, process::DEADLINE_TICKS));
        epoch * u64::from(variables::EPOCH_MILLISECONDS) + ticks * 1000 / rc3502_board::TIMER_HZ
    }

    /// The mailboxes, pools, ports and region locks of a process, oldest first.
    pub fn objects(&self, owner: Handle) -> Vec<Object> {
        let handles = self.list(self.link(owner, process::OBJECTS), object::SIBLING);
        handles.into_iter().rev().filter_map(|handle| self.object(handle)).collect()
    }

    pub fn object(&self, handle: Handle) -> Option<Object> {
        let word = |field| self.word(handle, field);
        let kind = match word(block::KIND) {
            kind::MAILBOX => ObjectKind::Mailbox,
            kind::POOL => ObjectKind::Pool {
                buffer_size: word(object::POOL_BUFFER_SIZE),
                members: word(object::POOL_MEMBERS),
            },
            kind::PORT => {
                let length = word(object::PORT_NAME_LENGTH).min(crate::MAX_PORT_NAME);
                ObjectKind::Port { name: self.text(handle, object::PORT_NAME, length) }
            }
            kind::REGION => ObjectKind::Region {
                holder: self.link(handle, object::REGION_HOLDER),
                depth: word(object::REGION_DEPTH),
            },
            _ => return None,
        };
        let queue = |field| self.list(self.link(handle, field), block::NEXT);
        let owner = Handle(word(object::OWNER));
        Some(Object {
            handle,
            kind,
            owner,
            messages: queue(object::MESSAGES),
            waiters: queue(object::WAITERS),
        })
    }

    /// Every message of the node, oldest first.
    pub fn messages(&self) -> Vec<Message> {
        let ring = self.list(Some(Handle(IDLE_SEGMENT)), block::RING_NEXT);
        ring.into_iter().filter_map(|handle| self.message(handle)).collect()
    }

    pub fn message(&self, handle: Handle) -> Option<Message> {
        (self.word(handle, block::KIND) == kind::MESSAGE).then(|| Message {
            handle,
            holder: self.link(handle, message::HOLDER),
            home: self.link(handle, message::HOME),
            answer: self.link(handle, message::ANSWER),
            below: self.link(handle, message::BELOW),
            event: EventKind::from_ordinal(self.byte(handle, message::EVENT_KIND)),
            user: [message::U1, message::U2, message::U3, message::U4].map(|field| self.byte(handle, field)),
            buffer: FarAddress::new(self.word(handle, message::BUFFER), message::DATA),
            size: self.word(handle, message::SIZE),
            offset: self.word(handle, message::OFFSET),
            top: self.word(handle, message::TOP),
            byte_count: self.word(handle, message::BYTE_COUNT),
        })
    }
}
