//! A node's nucleus as the host reads it from memory: virtual-machine introspection.
//!
//! Every image describes its own nucleus, and nothing else is known here. This crate and those that use it do not
//! depend on `rc3502-abi`, so they cannot mistake an old image's nucleus for today's.
//!
//! A program can damage the structures by retyping, so every walk is bounded and no read can fail.
//!
//! An internal part of `rc3502`: its items may change in any release.

mod object;
mod probe;
mod process;

use std::sync::LazyLock;

pub use object::{Message, Object, ObjectKind};
pub use probe::Observation;
pub use process::{Continuation, Process, State};
use rc3502_board::memory::linear;
use rc3502_cpu::{Memory, Registers};
use rc3502_image::{Formula, Image, List, Machine, NucleusDescription, Register, Text};
use rustc_hash::FxHashSet;

/// The segment of a process, message, mailbox, pool, port or region lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Handle(pub u16);

/// The subject of a formula about the whole node.
const NODE: Handle = Handle(0);

/// A node at one instant.
#[derive(Clone, Copy)]
pub struct View<'a> {
    memory: &'a Memory,
    registers: Registers,
    nucleus: &'a NucleusDescription,
}

impl Machine for View<'_> {
    fn byte(&self, segment: u16, offset: u16) -> u8 {
        self.memory.read_byte(linear(segment, offset))
    }

    fn register(&self, register: Register) -> u16 {
        let registers = &self.registers;
        match register {
            Register::Ax => registers.ax,
            Register::Cx => registers.cx,
            Register::Dx => registers.dx,
            Register::Bx => registers.bx,
            Register::Bp => registers.bp,
            Register::Si => registers.si,
            Register::Di => registers.di,
            Register::Es => registers.es,
        }
    }
}

impl<'a> View<'a> {
    /// A node without an image has no processes.
    pub fn new(memory: &'a Memory, registers: Registers, image: Option<&'a Image>) -> Self {
        static NONE: LazyLock<NucleusDescription> = LazyLock::new(NucleusDescription::default);
        Self { memory, registers, nucleus: image.map_or_else(|| &*NONE, |image| &image.debug.nucleus) }
    }

    pub fn description(&self) -> &'a NucleusDescription {
        self.nucleus
    }

    pub fn byte(&self, handle: Handle, offset: u16) -> u8 {
        Machine::byte(self, handle.0, offset)
    }

    pub fn word(&self, handle: Handle, offset: u16) -> u16 {
        u16::from_le_bytes([self.byte(handle, offset), self.byte(handle, offset.wrapping_add(1))])
    }

    /// The handle in a word, unless it is 0.
    pub fn link(&self, handle: Handle, offset: u16) -> Option<Handle> {
        some(self.word(handle, offset).into())
    }

    /// Follows the link at an offset from `first`, until 0 or a repetition.
    pub fn list(&self, first: Option<Handle>, offset: u16) -> Vec<Handle> {
        follow(first, |at| self.link(at, offset))
    }

    pub fn root(&self) -> Option<Handle> {
        self.handle(&self.nucleus.root, NODE)
    }

    /// Whether a process waits for a time. If none does while the CPU is halted, the timer's interrupts are mere
    /// timekeeping, and only a device can make anything happen.
    pub fn has_deadline(&self) -> bool {
        self.holds(&self.nucleus.has_deadline, NODE)
    }

    /// Whether the nucleus is in the middle of a change, so that queues may look broken.
    pub fn is_locked(&self) -> bool {
        self.holds(&self.nucleus.is_locked, NODE)
    }

    /// Whether the CPU is executing the nucleus's code.
    pub fn is_in_nucleus(&self) -> bool {
        self.registers.cs == self.nucleus.code_segment
    }

    pub fn free_bytes(&self) -> u32 {
        self.number(&self.nucleus.free_bytes, NODE) as u32
    }

    /// What has been written on a serial line and is still in the nucleus's buffer.
    pub fn unsent_output(&self, line: u8) -> Vec<u8> {
        let Some(ring) = self.nucleus.output.get(usize::from(line)).filter(|_| self.root().is_some()) else {
            return Vec::new();
        };
        let [segment, put, taken] =
            [&ring.segment, &ring.put, &ring.taken].map(|it| self.number(it, NODE) as u16);
        let places = (0..put.wrapping_sub(taken).min(ring.bytes)).map(|i| taken.wrapping_add(i) % ring.bytes);
        places.map(|place| self.byte(Handle(segment), place)).collect()
    }

    fn number(&self, formula: &Formula, subject: Handle) -> i64 {
        formula.evaluate(subject.0.into(), self)
    }

    fn holds(&self, formula: &Formula, subject: Handle) -> bool {
        self.number(formula, subject) != 0
    }

    fn handle(&self, formula: &Formula, subject: Handle) -> Option<Handle> {
        some(self.number(formula, subject))
    }

    fn members(&self, list: &List, subject: Handle) -> Vec<Handle> {
        follow(self.handle(&list.first, subject), |at| self.handle(&list.next, at))
    }

    fn text(&self, text: &Text, subject: Handle) -> String {
        let (start, length) = (self.number(&text.offset, subject) as u16, self.number(&text.length, subject));
        (0..length.clamp(0, 255) as u16)
            .map(|i| char::from(self.byte(subject, start.wrapping_add(i))))
            .collect()
    }
}

fn some(number: i64) -> Option<Handle> {
    Some(Handle(number as u16)).filter(|handle| handle.0 != 0)
}

fn follow(first: Option<Handle>, next: impl Fn(Handle) -> Option<Handle>) -> Vec<Handle> {
    let mut seen = FxHashSet::default();
    std::iter::successors(first, |&at| next(at)).take_while(|&at| seen.insert(at)).collect()
}
