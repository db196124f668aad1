//! Processes: what each waits for, and where it will go on.

use rc3502_cpu::Registers;
use rc3502_image::{FarAddress, StateKind};
use rustc_hash::FxHashSet;

use crate::{Handle, View};

/// A longer wait list is taken to be damaged, and is cut.
const MOST_ALTERNATIVES: i64 = 1024;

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
    /// At the queues of [`View::awaited_queues`]: for events, for a value or a signal, or for room in a buffer.
    Events,
    Receiving,
    Sending,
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

impl View<'_> {
    /// The running process; `None` when the node is idle or booting.
    pub fn current(&self) -> Option<Handle> {
        let segment = Handle(self.registers.ss);
        (self.is_process(segment) && self.root().is_some()).then_some(segment)
    }

    pub fn is_process(&self, segment: Handle) -> bool {
        self.holds(&self.nucleus.process.is_process, segment)
    }

    /// `None` if the process has not begun or has ended.
    pub fn continuation(&self, handle: Handle) -> Option<Continuation> {
        let Registers { cs, ip, sp, bp, .. } = self.registers;
        let running = self.current() == Some(handle);
        if running && !self.is_in_nucleus() {
            let address = FarAddress { segment: cs, offset: ip };
            return Some(Continuation { address, sp, bp, after_call: false });
        }
        let saved = &self.nucleus.process.continuation;
        let word = |formula| self.number(formula, handle) as u16;
        self.holds(&saved.exists, handle).then(|| Continuation {
            address: FarAddress { segment: word(&saved.cs), offset: word(&saved.ip) },
            sp: word(&saved.sp),
            bp: if running { bp } else { word(&saved.bp) },
            after_call: !self.holds(&saved.is_interrupted, handle),
        })
    }

    /// Every process: parents before their children, older before younger.
    pub fn processes(&self) -> Vec<Process> {
        let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
        let mut pending: Vec<Handle> = self.root().into_iter().collect();
        while let Some(handle) = pending.pop() {
            if seen.insert(handle) {
                found.push(self.process(handle));
                pending.extend(self.members(&self.nucleus.process.children, handle));
            }
        }
        found
    }

    pub fn process(&self, handle: Handle) -> Process {
        let process = &self.nucleus.process;
        let deadline = || self.number(&process.deadline, handle).max(0) as u64;
        Process {
            handle,
            name: self.text(&process.name, handle),
            program: self.program_number(handle),
            parent: self.handle(&process.parent, handle),
            priority: self.number(&process.priority, handle) as i16,
            state: self.state(handle),
            stopped: self.holds(&process.is_stopped, handle),
            faulted: self.holds(&process.has_faulted, handle),
            deadline: self.holds(&process.has_deadline, handle).then(deadline),
        }
    }

    pub fn program_number(&self, process: Handle) -> u16 {
        self.number(&self.nucleus.process.program, process) as u16
    }

    /// Whether a process that waits for input wants a whole line.
    pub fn reads_line(&self, process: Handle) -> bool {
        self.holds(&self.nucleus.process.reads_line, process)
    }

    /// Tells apart the processes that have had one handle.
    pub fn serial(&self, process: Handle) -> u16 {
        self.number(&self.nucleus.process.serial, process) as u16
    }

    /// The events, buffers and signals that a process has last asked to wait at.
    pub fn awaited_queues(&self, handle: Handle) -> Vec<FarAddress> {
        let process = &self.nucleus.process;
        let first = self.number(&process.wait_list, handle) as u16;
        let queue = |place: u16| {
            let at = first.wrapping_add(place.wrapping_mul(process.wait_record_bytes));
            FarAddress { segment: self.word(handle, at.wrapping_add(2)), offset: self.word(handle, at) }
        };
        (0..self.number(&process.wait_count, handle).clamp(0, MOST_ALTERNATIVES) as u16).map(queue).collect()
    }

    pub fn state(&self, process: Handle) -> State {
        let rules = &self.nucleus.process.states;
        let Some(rule) = rules.iter().find(|rule| self.holds(&rule.when, process)) else {
            return State::Dormant;
        };
        let operand = self.number(&rule.operand, process);
        let (object, number) = (Handle(operand as u16), operand as u8);
        match rule.state {
            StateKind::Ready if self.current() == Some(process) => State::Running,
            StateKind::Ready => State::Ready,
            StateKind::Mailbox => State::Mailbox(object),
            StateKind::Pool => State::Pool(object),
            StateKind::Region => State::Region(object),
            StateKind::Delay => State::Delay,
            StateKind::Output => State::Output { line: number },
            StateKind::Input => State::Input { line: number },
            StateKind::Interrupt => State::Interrupt { level: number },
            StateKind::Events => State::Events,
            StateKind::Receiving => State::Receiving,
            StateKind::Sending => State::Sending,
            StateKind::Ended => State::Ended,
            StateKind::Dormant => State::Dormant,
        }
    }
}
