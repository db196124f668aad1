//! Translating a trace: its head, its side exits, its clocks, and where the flags are.

use super::arena::{Arena, HEAD_BIAS, HEADS, LINKS};
use super::convention::{CALLER_SAVED, CLOCKS_SHIFT, Exit, LEAVE, Link, PACE, Position, VALUE};
use super::trace::{Step, Trace};
use super::x64::{Alu, Assembler, Condition, Forward, RAX, RCX, RDX, RSI, Rm, SHL, Size, at, fixed, indexed};
use crate::fast::instruction::Action;

/// The key before a block's first instruction.
pub(super) const HEADER_BYTES: u32 = 8;

/// What has been done since the head and is not yet in the pace.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Owed {
    pub clocks: i32,
    instructions: i32,
}

impl Owed {
    fn with(self, step: &Step) -> Self {
        Self { clocks: self.clocks + step.clocks, instructions: self.instructions + 1 }
    }
}

/// A way out of the middle of a block. Its code lies behind the block.
#[derive(Clone, Copy, PartialEq, Eq)]
struct SideExit {
    exit: Exit,
    position: Position,
    owed: Owed,
    flags_saved: bool,
}

pub(super) struct Block<'t> {
    pub a: Assembler,
    /// The instruction being translated.
    pub step: &'t Step,
    pub owed: Owed,
    /// Whether this is the other side of a branch, whose guard has just failed.
    pub is_decided: bool,
    /// Where the guest's arithmetic flags are: at least one of these holds.
    flags_in_host: bool,
    flags_saved: bool,
    side_exits: Vec<(SideExit, Forward)>,
    next_link: u32,
    /// Each link that was used, with the code to which it leads until it is set.
    links: Vec<(Link, u32)>,
}

pub(super) struct Translated {
    pub code: Vec<u8>,
    pub links: Vec<(Link, u32)>,
}

/// Translates `trace` for the offset `origin`, with links from `first_link` on. `known` gives the code of the
/// block at its end, if there is one.
pub(super) fn translate(trace: &Trace, origin: u32, first_link: u32, known: Option<u32>) -> Translated {
    let (first, is_side_trace) = (&trace.steps[0], trace.parent.is_some());
    let mut block = Block {
        a: Assembler::new(origin),
        step: first,
        owed: Owed::default(),
        is_decided: is_side_trace,
        flags_in_host: false,
        flags_saved: true,
        side_exits: Vec::new(),
        next_link: first_link,
        links: Vec::new(),
    };
    block.a.bytes(&first.position.key().to_le_bytes());
    // Every instruction must begin within the budget. That the first of a side trace does, its parent has checked.
    let before_last: i32 = trace.steps.iter().rev().skip(1).map(Step::most_clocks).sum();
    if !is_side_trace || before_last > 0 {
        block.a.alu_immediate(Alu::Cmp, Size::Quad, PACE, (before_last + 1) << CLOCKS_SHIFT);
        block.exit_if(Condition::LESS, if is_side_trace { Exit::Refused } else { Exit::Short });
    }
    for step in &trace.steps {
        block.step = step;
        block.instruction();
        if step.writes_lock {
            block.note_lock();
        }
        block.owed = block.owed.with(step);
        block.is_decided = false;
    }
    block.save_flags();
    block.pay(block.owed);
    match known {
        _ if block.step.is_indirect() => block.look_up(trace.end),
        Some(code) => block.a.jump(code),
        None => block.leave(Exit::Arrived(None), trace.end),
    }
    block.emit_side_exits();
    Translated { code: block.a.code, links: block.links }
}

impl Block<'_> {
    /// Leaves before this instruction, which must not have changed anything yet.
    pub fn exit_if(&mut self, condition: Condition, exit: Exit) {
        let side_exit =
            SideExit { exit, position: self.step.position, owed: self.owed, flags_saved: self.flags_saved };
        self.side_exits.push((side_exit, self.a.jump_if(condition)));
    }

    /// Leaves after this instruction, which must be complete.
    pub fn exit_after_if(&mut self, condition: Condition, exit: Exit) {
        let (position, owed) = (self.step.after, self.owed.with(self.step));
        self.side_exits.push((
            SideExit { exit, position, owed, flags_saved: self.flags_saved },
            self.a.jump_if(condition),
        ));
    }

    /// Calls a function of the C convention, whose result comes in EDX. Its arguments are RDI, which
    /// `prepare` may change, RSI, RDX and RCX.
    pub fn call_function(&mut self, address: usize, prepare: impl FnOnce(&mut Assembler)) {
        self.borrow_flags();
        CALLER_SAVED.into_iter().for_each(|register| self.a.push(register));
        prepare(&mut self.a);
        self.a.load_constant(RAX, address as u64);
        self.a.call(RAX);
        self.a.load(Size::Double, RDX, RAX);
        CALLER_SAVED.into_iter().rev().for_each(|register| self.a.pop(register));
    }

    /// A guard: goes on if `condition` is as it `was` when the trace was recorded.
    pub fn expect(&mut self, condition: Condition, was: bool) {
        self.exit_if(condition.is(!was), Exit::Diverged(None));
    }

    fn emit_side_exits(&mut self) {
        let mut side_exits = std::mem::take(&mut self.side_exits);
        while let Some(&(side_exit, _)) = side_exits.first() {
            side_exits
                .extract_if(.., |(other, _)| *other == side_exit)
                .for_each(|(_, jump)| self.a.land(jump));
            self.flags_saved = side_exit.flags_saved;
            self.save_flags();
            self.pay(side_exit.owed);
            self.leave(side_exit.exit, side_exit.position);
        }
    }

    fn pay(&mut self, owed: Owed) {
        if owed != Owed::default() {
            self.a.alu_immediate(
                Alu::Sub,
                Size::Quad,
                PACE,
                (owed.clocks << CLOCKS_SHIFT) - owed.instructions,
            );
        }
    }

    fn leave(&mut self, exit: Exit, position: Position) {
        let exit = match exit {
            Exit::Arrived(_) => Exit::Arrived(self.jump_through_link()),
            Exit::Diverged(_) => Exit::Diverged(self.jump_through_link()),
            Exit::Refused | Exit::Short | Exit::Yielded => exit,
        };
        self.a.load_constant(RSI, exit.word(position));
        self.a.jump(LEAVE);
    }

    fn jump_through_link(&mut self) -> Option<Link> {
        let link = Link::new(self.next_link).filter(|link| link.get() < LINKS)?;
        self.next_link += 1;
        self.a.jump_through(Rm::Arena(Arena::offset_of_link(link.get())));
        self.links.push((link, self.a.here()));
        Some(link)
    }

    /// Goes to the block whose IP is in ESI and, after a far transfer, whose CS is in ECX.
    fn look_up(&mut self, end: Position) {
        let is_far = !matches!(
            self.step.action,
            Action::Jump { far: false, .. } | Action::Call { far: false, .. } | Action::Return { far: false }
        );
        let known = Position { cs: if is_far { 0 } else { end.cs }, ip: 0, ..end };
        let a = &mut self.a;
        a.load_constant(RDX, known.key());
        if is_far {
            a.address(Size::Double, VALUE, indexed(RCX, RCX, Position::CS_WEIGHT - 1, 0));
            a.shift(SHL, Size::Quad, RCX, Position::CS_SHIFT);
            a.alu(Alu::Or, Size::Quad, RDX, RCX);
            a.address(Size::Double, RCX, indexed(RSI, VALUE, 1, known.hash() as i32));
        } else {
            a.address(Size::Double, RCX, at(RSI, known.hash() as i32));
        }
        a.alu(Alu::Or, Size::Quad, RSI, RDX);
        a.alu_immediate(Alu::And, Size::Double, RCX, HEADS as i32 - 1);
        a.address(Size::Quad, RDX, Rm::Arena(0));
        a.load(Size::Double, RCX, indexed(RDX, RCX, 4, 0));
        a.alu_from(Alu::Cmp, Size::Quad, RSI, indexed(RDX, RCX, 1, HEAD_BIAS as i32));
        let unknown = a.jump_if(Condition::NOT_EQUAL);
        a.address(Size::Quad, RDX, indexed(RDX, RCX, 1, (HEAD_BIAS + HEADER_BYTES) as i32));
        a.jump_through(RDX);
        a.land(unknown);
        a.load(Size::Double, RSI, RSI);
        a.jump(LEAVE);
    }

    pub fn save_flags(&mut self) {
        if !std::mem::replace(&mut self.flags_saved, true) {
            self.a.bytes(fixed::LAHF);
            self.a.set_if(Condition::OVERFLOW, RAX);
        }
    }

    /// Before code that uses the host's flags for its own ends.
    pub fn borrow_flags(&mut self) {
        self.save_flags();
        self.flags_in_host = false;
    }

    /// Before code that reads the guest's flags, or changes only some.
    pub fn restore_flags(&mut self) {
        if !self.flags_in_host {
            // Taking -127 from AL overflows if it is 1.
            self.a.alu_immediate(Alu::Cmp, Size::Byte, RAX, -127);
        }
        self.restore_carry();
    }

    /// The same for an instruction that goes on to set OF.
    pub fn restore_carry(&mut self) {
        if !std::mem::replace(&mut self.flags_in_host, true) {
            self.a.bytes(fixed::SAHF);
        }
    }

    /// After code that has left the guest's new flags in the host's.
    pub fn flags_are_in_host(&mut self) {
        (self.flags_in_host, self.flags_saved) = (true, false);
    }

    /// After code that has left them in AH and AL.
    pub fn flags_are_saved(&mut self) {
        (self.flags_in_host, self.flags_saved) = (false, true);
    }
}
