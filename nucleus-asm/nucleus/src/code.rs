//! The assembler, with the few idioms that every part of the nucleus uses.

use std::ops::{Deref, DerefMut};

use rc3502_abi::{Fault, NUCLEUS_SEGMENT, Service};
use rc3502_assembler::Assembled;
use rc3502_assembler::prelude::*;
use rc3502_image::{Formula, ProbeKind};

use crate::code::prelude::{FRAME, LEAVE, LOCK, RAISE, work};
use crate::description::usual_operands;
use crate::part::{Part, Parts};
use crate::routine::{Contract, Routine};

/// What a file of the nucleus needs in scope.
pub mod prelude {
    pub use rc3502_abi::block::kind;
    pub use rc3502_abi::process::{flag, more_flags, state};
    pub use rc3502_abi::{Fault, IDLE_SEGMENT, Service};
    pub use rc3502_assembler::Cond::*;
    pub use rc3502_assembler::prelude::*;
    pub use rc3502_image::ProbeKind;

    pub(crate) use super::call_keeping;
    pub use super::{Code, Target};
    pub use crate::blocks::routines::*;
    pub use crate::boot::routines::*;
    pub use crate::chill::routines::*;
    pub use crate::create::routines::*;
    pub use crate::data::routines::*;
    pub use crate::devices::routines::*;
    pub use crate::disk::routines::*;
    pub use crate::fault::routines::*;
    pub use crate::fields::*;
    pub use crate::heap::routines::*;
    pub use crate::imc::routines::*;
    pub use crate::interrupts::routines::*;
    pub use crate::lines::routines::*;
    pub use crate::mailbox::routines::*;
    pub use crate::memory::routines::*;
    pub use crate::part::Part;
    pub use crate::pointers::routines::*;
    pub use crate::pool::routines::*;
    pub use crate::process::routines::*;
    pub use crate::read::routines::*;
    pub use crate::ready::routines::*;
    pub use crate::region::routines::*;
    pub use crate::remove::routines::*;
    pub use crate::report::routines::*;
    pub use crate::routine::Routine;
    pub use crate::scheduler::routines::*;
    pub use crate::text::routines::*;
    pub use crate::time::routines::*;
    pub use crate::write::routines::*;
}

/// Where a call or jump can go.
pub trait Target {
    fn label(self, a: &mut Code) -> Label;
}

impl Target for Label {
    fn label(self, _: &mut Code) -> Label {
        self
    }
}

impl Target for Routine {
    fn label(self, a: &mut Code) -> Label {
        a.named(&self.name())
    }
}

/// What `Code` has collected besides the bytes.
#[derive(Default)]
pub struct Marks {
    pub probes: Vec<(ProbeKind, Label, Vec<Formula>)>,
    pub routines: Vec<(fn() -> Contract, Label)>,
}

pub struct Code {
    assembler: Assembler,
    parts: Parts,
    marks: Marks,
    /// Fault stubs that go behind the current routine, within reach of a short jump.
    stubs: Vec<(Fault, Label)>,
}

impl Deref for Code {
    type Target = Assembler;
    fn deref(&self) -> &Assembler {
        &self.assembler
    }
}

impl DerefMut for Code {
    fn deref_mut(&mut self) -> &mut Assembler {
        &mut self.assembler
    }
}

impl Code {
    pub fn new(parts: Parts) -> Code {
        Code {
            assembler: Assembler::new(NUCLEUS_SEGMENT, 0),
            parts,
            marks: Marks::default(),
            stubs: Vec::new(),
        }
    }

    pub fn finish(mut self) -> (Assembled, Marks) {
        self.emit_stubs();
        (self.assembler.finish().expect("the nucleus does not depend on any input"), self.marks)
    }

    #[track_caller]
    fn emit_stubs(&mut self) {
        assert!(!self.falls_through(), "the code before this routine runs into it");
        for (fault, label) in std::mem::take(&mut self.stubs) {
            self.bind(label);
            self.mov(AX, fault.code());
            self.jmp(RAISE);
        }
    }

    #[track_caller]
    fn begin(&mut self, name: &str) -> Label {
        self.emit_stubs();
        self.align(2);
        self.assembler.routine(name)
    }

    /// Starts a routine. The code before it must not run into it.
    #[track_caller]
    pub fn routine(&mut self, routine: Routine) -> Label {
        let label = self.begin(&routine.name());
        self.marks.routines.push((routine.contract, label));
        label
    }

    /// Starts a routine that the code before it runs into.
    #[track_caller]
    pub fn entry(&mut self, routine: Routine) -> Label {
        assert!(self.falls_through(), "nothing runs into {}", routine.name());
        let label = self.assembler.routine(&routine.name());
        self.marks.routines.push((routine.contract, label));
        label
    }

    /// Names the data that follows.
    pub fn data(&mut self, name: &str) {
        self.assembler.routine(name);
    }

    /// Starts a service. `INTERRUPTED` knows a service by this first instruction.
    #[track_caller]
    pub fn service(&mut self, service: Service) {
        self.begin(service.name());
        self.mov(FRAME, SP);
    }

    /// Starts a service that runs under the lock.
    #[track_caller]
    pub fn locked_service(&mut self, service: Service) {
        self.service(service);
        self.take_lock();
    }

    pub fn has(&self, part: Part) -> bool {
        self.parts.contains(part)
    }

    /// A pre-emption point in a loop that keeps the lock: goes to `next` unless the lock holds any of this work. Loses
    /// AL. A bit for `RESCHEDULE` is lost if it is not asked for, which suits work that its caller reschedules after.
    pub fn unless_work(&mut self, bits: u8, next: Label) {
        self.mov(AL, work::LOCKED);
        self.xchg(AL, cs(LOCK));
        self.test(AL, bits);
        self.jz(next);
        self.or(cs(LOCK), AL);
    }

    pub fn take_lock(&mut self) {
        self.mov(cs(LOCK), work::LOCKED);
    }

    /// Ends a service that holds the lock. Keeps AX and DX.
    pub fn leave(&mut self) {
        self.jmp(LEAVE);
    }

    /// Ends a service that does not hold the lock. Keeps AX and DX.
    pub fn leave_unlocked(&mut self) {
        self.copy_segment(DS, SS, CX);
        self.retf();
    }

    pub fn probe(&mut self, kind: ProbeKind) {
        self.probe_with(kind, usual_operands(kind));
    }

    pub fn probe_with(&mut self, kind: ProbeKind, operands: Vec<Formula>) {
        let label = self.here();
        self.marks.probes.push((kind, label, operands));
    }

    /// The label of a stub that raises `fault` in the caller of the service.
    pub fn fault(&mut self, fault: Fault) -> Label {
        if let Some(&(_, label)) = self.stubs.iter().find(|&&(other, _)| other == fault) {
            return label;
        }
        let label = self.label();
        self.stubs.push((fault, label));
        label
    }

    pub fn fault_if(&mut self, condition: Cond, fault: Fault) {
        let stub = self.fault(fault);
        self.jcc(condition, stub);
    }

    pub fn fault_if_cx_zero(&mut self, fault: Fault) {
        let stub = self.fault(fault);
        self.jcxz(stub);
    }

    pub fn jump_if(&mut self, condition: Cond, target: Routine) {
        let target = target.label(self);
        self.jcc(condition, target);
    }

    pub fn jmp(&mut self, target: impl Target) {
        let target = target.label(self);
        self.assembler.jmp(target);
    }

    pub fn call(&mut self, target: impl Target) {
        let target = target.label(self);
        self.assembler.call(target);
    }

    /// Runs `then` if the condition holds.
    pub fn when(&mut self, condition: Cond, then: impl FnOnce(&mut Code)) {
        let skip = self.label();
        self.jcc(condition.negated(), skip);
        then(self);
        self.bind(skip);
    }

    pub fn unless_cx_zero(&mut self, then: impl FnOnce(&mut Code)) {
        let skip = self.label();
        self.jcxz(skip);
        then(self);
        self.bind(skip);
    }

    /// Keeps word registers, general or segment, across `body`.
    pub fn keeping<const N: usize>(&mut self, registers: [Kept; N], body: impl FnOnce(&mut Code)) {
        for register in registers {
            self.push(register);
        }
        body(self);
        for register in registers.into_iter().rev() {
            self.pop(register);
        }
    }

    pub fn copy_segment(&mut self, to: Sreg, from: Sreg, by: Reg16) {
        self.mov(by, from);
        self.mov(to, by);
    }

    pub fn load_segment(&mut self, to: Sreg, segment: u16, by: Reg16) {
        self.mov(by, segment);
        self.mov(to, by);
    }

    pub fn load_address(&mut self, to: Reg16, routine: Routine) {
        let label = routine.label(self);
        self.mov(to, label);
    }

    pub fn load_data_address(&mut self, to: Reg16, name: &str) {
        let label = self.named(name);
        self.mov(to, label);
    }

    pub fn clear(&mut self, register: Reg16) {
        self.xor(register, register);
    }

    /// Rounds down.
    pub fn bytes_to_paragraphs(&mut self, register: Reg16) {
        for _ in 0..4 {
            self.shr(register, 1);
        }
    }

    /// Makes a negative count 0.
    pub fn at_least_zero(&mut self, register: Reg16) {
        self.test(register, register);
        self.when(Cond::S, |a| a.clear(register));
    }
}

pub type Kept = rc3502_assembler::Operand;

/// `call_keeping!(a, WAKE, DX, ES)` calls the routine, and keeps the registers.
macro_rules! call_keeping {
    ($code:expr, $name:expr, $($register:expr),+) => {
        $code.keeping([$($register.into()),+], |a| a.call($name))
    };
}
pub(crate) use call_keeping;
