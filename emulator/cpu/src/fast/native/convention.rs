//! What translated code keeps where, and how it is entered and left.
//!
//! | host | holds |
//! | --- | --- |
//! | `r8` to `r15` | the general registers, with rubbish above their 16 bits |
//! | `ah`, `al` | the arithmetic flags as LAHF gives them, and OF, unless only the host's own flags have them |
//! | `rbx` | the pace: the clocks left, above 16 bits that count instructions |
//! | `rdi` | the [`Machine`], where the segment registers and the other flags stay |
//! | `rcx`, `rdx`, `rsi` | an address being worked out |
//! | `rbp` | a value on its way |
//! | the stack | the bases of the segments, and some facts about the run |

use std::mem::offset_of;

use super::arena::{CODE_START, HEADS};
use super::x64::{
    Alu, Assembler, Host, R8, RAX, RBP, RBX, RCX, RDI, RDX, RSI, RSP, Rm, SHL, Size, at, fixed,
};
use crate::alu::Flags;
use crate::encoding::Reg;
use crate::prefetch::Snapshot;
use crate::state::Machine;
use crate::{Bus, Clock, Signals, flag};

pub(super) const PACE: Host = RBX;
pub(super) const MACHINE: Host = RDI;
pub(super) const VALUE: Host = RBP;
pub(super) const CLOCKS_SHIFT: u8 = 16;

pub(super) const DATA_TABLE: i32 = offset_of!(Machine, memory.pages.data) as i32;
pub(super) const GUARD_TABLE: i32 = offset_of!(Machine, memory.pages.guards) as i32;
pub(super) const CONTROL: Rm = in_machine(offset_of!(Machine, state.control));
pub(super) const LAST_ADDRESS: Rm = in_machine(offset_of!(Machine, state.last_address));
pub(super) const OFF_SINCE: Rm = in_machine(offset_of!(Machine, state.interrupts_off.since));
pub(super) const OFF_LONGEST: Rm = in_machine(offset_of!(Machine, state.interrupts_off.longest));

/// The busy clock at which the budget runs out.
pub(super) const BUSY_END: Rm = Rm::Memory { base: RSP, index: None, displacement: 16 };
/// A byte of these two bits.
pub(super) const INTR_IS_HIGH: u8 = 1;
pub(super) const BUS_IS_CLOSED: u8 = 2;
pub(super) const PINS: Rm = Rm::Memory { base: RSP, index: None, displacement: 24 };
/// A pointer to the [`Outside`].
pub(super) const OUTSIDE: Rm = Rm::Memory { base: RSP, index: None, displacement: 32 };
/// Room for the offset and segment of an indirect call.
pub(super) const TARGET: [Rm; 2] = [
    Rm::Memory { base: RSP, index: None, displacement: 28 },
    Rm::Memory { base: RSP, index: None, displacement: 30 },
];
/// With the six registers that are saved and the return address, this leaves the stack aligned for calls.
const FRAME_BYTES: i32 = 40;
const CALLEE_SAVED: [Host; 6] = [RBX, RBP, Host(12), Host(13), Host(14), Host(15)];

/// What a call from a block would lose. Their number is even, so the stack stays aligned.
pub(super) const CALLER_SAVED: [Host; 6] = [RAX, MACHINE, R8, Host(9), Host(10), Host(11)];

/// What translated code needs besides the machine.
pub(in crate::fast) struct Outside<'a> {
    pub bus: &'a mut dyn Bus,
    pub signals: &'a mut Signals,
    /// The clock at which the budget runs out.
    pub end: Clock,
}

const fn in_machine(offset: usize) -> Rm {
    Rm::Memory { base: MACHINE, index: None, displacement: offset as i32 }
}

/// The host register of a general register.
pub(super) fn host(register: Reg) -> Host {
    debug_assert!((register as u8) < 8);
    Host(R8.0 + register as u8)
}

/// Where the state has a register.
pub(super) fn stored(register: Reg) -> Rm {
    in_machine(offset_of!(Machine, state.registers) + 2 * register as usize)
}

/// 16 times ES, SS or DS. CS is known when translating.
pub(super) fn base_of(segment: Reg) -> Rm {
    at(RSP, 4 * (segment as i32 - Reg::Es as i32))
}

/// AH and AL for these flags.
#[inline]
pub(super) fn pack(flags: Flags) -> u16 {
    flags.to_word() << 8 | u16::from(flags.overflow())
}

#[inline]
pub(super) fn unpack(packed: u16) -> Flags {
    Flags::from_word(packed >> 8 | ((packed & 1) * flag::OVERFLOW))
}

/// All that the clocks of the instructions at an address depend on, apart from data. A block is translated for one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Position {
    pub cs: u16,
    pub ip: u16,
    pub snapshot: Snapshot,
}

impl Position {
    pub(super) const CS_WEIGHT: u32 = 9;
    pub(super) const CS_SHIFT: u8 = 32;

    /// What stands in the eight bytes before a block. It is never zero, and its lower half is an exit word.
    #[inline]
    pub(super) fn key(self) -> u64 {
        u64::from(self.cs) << Self::CS_SHIFT | Exit::Arrived(None).word(self)
    }

    /// Its place in the table of heads. Translated code adds CS and IP to that of a position without them.
    #[inline]
    pub(super) fn hash(self) -> usize {
        (usize::from(self.ip)
            + usize::from(self.cs) * Self::CS_WEIGHT as usize
            + usize::from(self.snapshot) * 1021)
            % HEADS
    }
}

/// The number of a link in the arena, from 1.
pub(crate) type Link = std::num::NonZeroU32;

/// Why translated code was left. It is always left between two instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    /// It knows no block for this position. With the link set, it will go there by itself.
    Arrived(Option<Link>),
    /// A guard failed: the next instruction takes other clocks, or another way, than it did when it was recorded.
    /// The link is for a block that was recorded as it is now.
    Diverged(Option<Link>),
    /// The next instruction is for the interpreter.
    Refused,
    /// The budget does not last for the whole of the next block.
    Short,
    /// A port has changed the signals.
    Yielded,
}

impl Exit {
    /// The exit with its IP and snapshot, as translated code returns it.
    #[inline]
    pub(super) fn word(self, position: Position) -> u64 {
        let (kind, link) = match self {
            Self::Arrived(link) => (1, link),
            Self::Diverged(link) => (2, link),
            Self::Refused => (3, None),
            Self::Short => (4, None),
            Self::Yielded => (5, None),
        };
        u64::from(link.map_or(0, Link::get)) << 32
            | kind << 24
            | u64::from(position.snapshot) << 16
            | u64::from(position.ip)
    }

    #[inline]
    pub(super) fn from_word(word: u64) -> (Self, u16, Snapshot) {
        let link = Link::new((word >> 32) as u32);
        let exit = match (word >> 24) as u8 {
            1 => Self::Arrived(link),
            2 => Self::Diverged(link),
            3 => Self::Refused,
            4 => Self::Short,
            _ => Self::Yielded,
        };
        (exit, word as u16, (word >> 16) as u8)
    }
}

#[repr(C)]
pub(super) struct Returned {
    pub exit: u64,
    /// The pace, above 16 bits of packed flags.
    pub pace_and_flags: i64,
}

/// The function at [`ENTER`]. `flags` are packed, with [`PINS`] above them.
pub(super) type Enter = unsafe extern "C" fn(
    machine: *mut Machine,
    block: *const u8,
    pace: i64,
    flags: u32,
    busy_end: u64,
    outside: *mut Outside<'_>,
) -> Returned;

/// Blocks jump here with an exit word in RSI.
pub(super) const LEAVE: u32 = CODE_START;
pub(super) const ENTER: u32 = LEAVE + 128;

/// The code at [`LEAVE`] and [`ENTER`].
pub(super) fn gateway() -> Assembler {
    let mut a = Assembler::new(LEAVE);
    let general = || (0..8).map(Reg::general);
    general().for_each(|register| a.store(Size::Word, stored(register), host(register)));
    a.load(Size::Word, RDX, RAX);
    a.shift(SHL, Size::Quad, PACE, 16);
    a.alu(Alu::Or, Size::Quad, RDX, PACE);
    a.load(Size::Quad, RAX, RSI);
    a.alu_immediate(Alu::Add, Size::Quad, RSP, FRAME_BYTES);
    CALLEE_SAVED.into_iter().rev().for_each(|register| a.pop(register));
    a.bytes(fixed::RET);

    assert!(a.here() <= ENTER);
    a.code.resize((ENTER - LEAVE) as usize, 0);
    CALLEE_SAVED.into_iter().for_each(|register| a.push(register));
    a.alu_immediate(Alu::Sub, Size::Quad, RSP, FRAME_BYTES);
    a.load(Size::Quad, PACE, RDX);
    a.load(Size::Double, RAX, RCX);
    a.store(Size::Quad, BUSY_END, R8);
    a.store(Size::Quad, OUTSIDE, Host(9));
    a.rotate_right(RCX, RCX, 16);
    a.store(Size::Byte, PINS, RCX);
    for segment in [Reg::Es, Reg::Ss, Reg::Ds] {
        a.load(Size::Word, RCX, stored(segment));
        a.shift(SHL, Size::Double, RCX, 4);
        a.store(Size::Double, base_of(segment), RCX);
    }
    general().for_each(|register| a.load(Size::Word, host(register), stored(register)));
    a.jump_through(RSI);
    a
}
