//! Reaching the guest's registers and memory from translated code.

use super::block::Block;
use super::convention::{DATA_TABLE, Exit, GUARD_TABLE, LAST_ADDRESS, MACHINE, base_of, host, stored};
use super::x64::{Alu, Assembler, Condition, Host, RCX, RDX, RSI, Rm, SHL, Size, at, indexed};
use crate::encoding::Reg;
use crate::fast::instruction::Place;
use crate::memory::PAGE_SIZE;
use crate::{Width, linear};

const LAST_IN_PAGE: i32 = PAGE_SIZE as i32 - 1;

/// An effective address, as the registers and the number that make it up.
#[derive(Clone, Copy)]
pub(super) struct Address {
    pub segment: Reg,
    pub base: Reg,
    pub index: Reg,
    pub displacement: u16,
}

impl Address {
    pub fn of(segment: Reg, base: Reg) -> Self {
        Self { segment, base, index: Reg::Zero, displacement: 0 }
    }

    /// `distance` bytes above the top of the stack.
    pub fn stack(distance: i16) -> Self {
        Self::of(Reg::Ss, Reg::Sp).plus(distance)
    }

    pub fn plus(self, distance: i16) -> Self {
        Self { displacement: self.displacement.wrapping_add_signed(distance), ..self }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    Read,
    Write,
}

/// The host register that holds a register, and whether it is AH, CH, DH or BH.
fn locate(width: Width, register: Reg) -> (Host, bool) {
    let is_high = width == Width::Byte && register as u8 >= Reg::AH as u8;
    (host(if is_high { Reg::general(register as u8 & 3) } else { register }), is_high)
}

impl Block<'_> {
    /// The address in the instruction's ModR/M byte.
    pub fn address(&self) -> Address {
        let op = &self.step.operands;
        Address { segment: op.segment, base: op.base, index: op.index, displacement: op.displacement }
    }

    /// Puts the offset in the low 16 bits of `target`, and leaves the flags alone.
    pub fn offset(&mut self, target: Host, Address { base, index, displacement, .. }: Address) {
        let displacement = i32::from(displacement as i16);
        match (base, index) {
            (Reg::Zero, _) => self.a.store_immediate(Size::Double, target, displacement),
            (_, Reg::Zero) => self.a.address(Size::Double, target, at(host(base), displacement)),
            _ => self.a.address(Size::Double, target, indexed(host(base), host(index), 1, displacement)),
        }
    }

    /// Where the host has the operand at `address`. It leaves the block if a word's parity is not as it was recorded,
    /// and wherever the interpreter would refuse. Uses RCX and RDX, and for a write RSI.
    pub fn memory(&mut self, address: Address, width: Width, access: Access) -> Rm {
        self.borrow_flags();
        let Address { segment, base, index, displacement } = address;
        let recorded =
            self.step.before[base].wrapping_add(self.step.before[index]).wrapping_add(displacement);
        let is_split = width == Width::Word && recorded & 1 != 0;
        if (segment, base, is_split) == (Reg::Cs, Reg::Zero, false) {
            self.a.store_immediate(Size::Word, LAST_ADDRESS, displacement.into());
            let address = linear(self.step.operands.cs, displacement) as usize;
            let (entry, offset) = ((address / PAGE_SIZE * 8) as i32, (address % PAGE_SIZE) as i32);
            return self.through_tables(
                width,
                access,
                |table| at(MACHINE, table + entry),
                |page| at(page, offset),
            );
        }
        match (base, index, displacement) {
            (Reg::Zero, ..) => self.a.store_immediate(Size::Double, RCX, displacement.into()),
            (_, Reg::Zero, 0) => self.a.load(Size::Word, RCX, host(base)),
            _ => {
                self.offset(RCX, address);
                self.a.load(Size::Word, RCX, RCX);
            }
        }
        if base != Reg::Sp {
            self.note_address(RCX);
        }
        if width == Width::Word && base != Reg::Zero {
            self.a.test(Size::Byte, RCX, 1);
            self.expect(Condition::NOT_EQUAL, is_split);
        }
        if is_split {
            self.refuse_at(u16::MAX.into());
        }
        self.in_segment(segment, width, access, is_split)
    }

    /// The same for the offset in ECX.
    pub fn in_segment(&mut self, segment: Reg, width: Width, access: Access, is_split: bool) -> Rm {
        self.add_base(RCX, segment);
        self.a.rotate_right(RDX, RCX, PAGE_SIZE.ilog2() as u8);
        self.a.load(Size::Byte, RDX, RDX);
        self.a.alu_immediate(Alu::And, Size::Double, RCX, LAST_IN_PAGE);
        if is_split {
            self.refuse_at(LAST_IN_PAGE);
        }
        self.through_tables(
            width,
            access,
            |table| indexed(MACHINE, RDX, 8, table),
            |page| indexed(page, RCX, 1, 0),
        )
    }

    pub fn add_base(&mut self, target: Host, segment: Reg) {
        match segment {
            Reg::Cs => {
                self.a.alu_immediate(Alu::Add, Size::Double, target, i32::from(self.step.operands.cs) << 4)
            }
            _ => self.a.alu_from(Alu::Add, Size::Double, target, base_of(segment)),
        }
    }

    fn refuse_at(&mut self, offset: i32) {
        self.a.alu_immediate(Alu::Cmp, Size::Double, RCX, offset);
        self.exit_if(Condition::EQUAL, Exit::Refused);
    }

    fn through_tables(
        &mut self,
        width: Width,
        access: Access,
        entry: impl Fn(i32) -> Rm,
        within: impl Fn(Host) -> Rm,
    ) -> Rm {
        if access == Access::Write {
            self.a.load(Size::Quad, RSI, entry(GUARD_TABLE));
            self.a.alu_immediate(Alu::Cmp, width.into(), within(RSI), 0);
            self.exit_if(Condition::NOT_EQUAL, Exit::Refused);
        }
        self.a.load(Size::Quad, RDX, entry(DATA_TABLE));
        within(RDX)
    }

    /// Fills `target` with a word of memory.
    pub fn read(&mut self, target: Host, address: Address) {
        let memory = self.memory(address, Width::Word, Access::Read);
        self.a.load(Size::Word, target, memory);
    }

    /// Puts a far pointer's offset in ESI and its segment in ECX.
    pub fn read_pointer(&mut self, address: Address) {
        self.read(RSI, address);
        self.read(RCX, address.plus(2));
    }

    /// A host register whose low bits are those of a register: its own, or else `spare`. Leaves the flags alone.
    pub fn register(&mut self, width: Width, register: Reg, spare: Host) -> Host {
        if register as u8 >= Reg::Es as u8 {
            self.a.load(Size::Word, spare, stored(register));
            return spare;
        }
        let (own, is_high) = locate(width, register);
        if is_high {
            self.a.rotate_right(spare, own, 8);
        }
        if is_high { spare } else { own }
    }

    /// Fills `target` with the instruction's source, with zeros above its width.
    pub fn fetch(&mut self, target: Host, place: Place, width: Width) {
        let source = match place {
            Place::Memory => self.memory(self.address(), width, Access::Read),
            _ => self.register(width, self.step.operands.source, target).into(),
        };
        self.a.load(width.into(), target, source);
    }

    /// Lets `change` work on a general register. A high byte is brought down for the time.
    pub fn change_register(
        &mut self,
        width: Width,
        register: Reg,
        change: impl FnOnce(&mut Assembler, Host),
    ) {
        let (own, is_high) = locate(width, register);
        if is_high {
            self.a.rotate_right(own, own, 8);
        }
        change(&mut self.a, own);
        if is_high {
            self.a.rotate_right(own, own, 24);
        }
    }

    /// Leaves the flags alone. For a high byte, `source` must not be the same host register.
    pub fn set_register(&mut self, width: Width, register: Reg, source: Rm) {
        self.change_register(width, register, |a, own| match (width, source) {
            (Width::Byte, _) => a.load_low_byte(own, source),
            (Width::Word, Rm::Register(_)) => a.load(Size::Double, own, source),
            (Width::Word, _) => a.load(Size::Word, own, source),
        });
    }

    /// Sets ES, SS or DS to `value`, which has zeros above its 16 bits and is lost.
    pub fn set_segment(&mut self, segment: Reg, value: Host) {
        self.borrow_flags();
        self.a.store(Size::Word, stored(segment), value);
        self.a.shift(SHL, Size::Double, value, 4);
        self.a.store(Size::Double, base_of(segment), value);
    }

    /// An instruction may do this before its guards: whatever runs it in its place does it again.
    pub fn note_address(&mut self, offset: Host) {
        self.a.store(Size::Word, LAST_ADDRESS, offset);
    }

    /// Ends a push or a pop.
    pub fn move_stack(&mut self, distance: i16) {
        self.advance(Reg::Sp, distance as u16);
        self.note_address(host(Reg::Sp));
    }

    /// Adds to a general register, and leaves the flags alone.
    pub fn advance(&mut self, register: Reg, distance: u16) {
        self.a.address(Size::Double, host(register), at(host(register), (distance as i16).into()));
    }
}
