//! Makes machine operands of variables and addresses, with scratch registers where needed.

use rc3502_assembler::Reg16::BP;
use rc3502_assembler::{Addr, AluOp, Imm, Instruction, Mode, Operand, Reg16, Sreg};

use super::{Emitter, operand_of};
use crate::mir::{Address, Segment, Size, Src, Var};
use crate::registers::RegSet;

pub fn is_memory(operand: Operand) -> bool {
    matches!(operand, Operand::Mem8(_) | Operand::Mem16(_))
}

pub fn register_of(operand: Operand) -> Option<Reg16> {
    match operand {
        Operand::Reg16(register) => Some(register),
        _ => None,
    }
}

/// The low byte of a word operand, if the 8086 can name it.
pub fn low_byte(operand: Operand) -> Option<Operand> {
    match operand {
        Operand::Reg16(register) => register.has_halves().then(|| register.low().into()),
        Operand::Mem16(addr) => Some(Operand::Mem8(addr)),
        Operand::Imm(imm) => imm.constant().map(|value| Operand::Imm(Imm::new(value & 0xFF))),
        Operand::Reg8(_) | Operand::Mem8(_) => Some(operand),
        Operand::Sreg(_) => None,
    }
}

pub fn high_byte(operand: Operand) -> Option<Operand> {
    match operand {
        Operand::Reg16(register) => register.has_halves().then(|| register.high().into()),
        Operand::Mem16(addr) => Some(Operand::Mem8(addr + 1)),
        _ => None,
    }
}

fn with(mode: Mode, term: Operand) -> Option<Mode> {
    mode.with(register_of(term)?)
}

fn sized(size: Size, addr: Addr) -> Operand {
    if size == Size::Byte { Operand::Mem8(addr) } else { Operand::Mem16(addr) }
}

impl Emitter<'_> {
    pub(super) fn operand(&self, var: Var) -> Operand {
        operand_of(var, self.allocation, self.frame)
    }

    /// A source whose address, if it has one, has no terms.
    pub(super) fn plain(&self, src: Src) -> Operand {
        match src {
            Src::Var(var) => self.operand(var),
            Src::Imm(imm) => Operand::Imm(imm),
            Src::Mem(address) => Operand::Mem16(self.without_terms(address)),
            Src::OwnSegment => Sreg::DS.into(),
        }
    }

    /// The registers that a source is in or is addressed by.
    pub(super) fn registers_in(&self, src: Src) -> RegSet {
        let vars = match src {
            Src::Mem(address) => address.terms,
            _ => [src.var(), None],
        };
        let registers = vars.into_iter().flatten().filter_map(|var| register_of(self.operand(var)));
        registers.fold(RegSet::NONE, |all, register| all | register.into())
    }

    /// A source as an operand. `others` are the registers of the other source, and `result` is where
    /// the instruction's result goes. Only a memory source has `size`; a variable is a word.
    pub(super) fn source(&mut self, src: Src, size: Size, others: RegSet, result: Operand) -> Operand {
        match src {
            Src::Mem(address) => sized(size, self.address(address, others, register_of(result))),
            _ => self.plain(src),
        }
    }

    /// The operands of an instruction that writes a value to memory.
    pub(super) fn place_and_value(&mut self, size: Size, place: Address, value: Src) -> (Operand, Operand) {
        let place = sized(size, self.address(place, self.registers_in(value), None));
        let value = self.plain(value);
        (place, self.beside_memory(size, value))
    }

    /// A register or an immediate with a value, to go with a memory operand.
    pub(super) fn beside_memory(&mut self, size: Size, value: Operand) -> Operand {
        match size {
            Size::Word if is_memory(value) => self.in_register(value, RegSet::ALL),
            Size::Word => value,
            Size::Byte => low_byte(value)
                .filter(|byte| !is_memory(*byte))
                .unwrap_or_else(|| self.in_byte_register(value)),
        }
    }

    /// Copies a word to a scratch register.
    pub(super) fn in_register(&mut self, value: Operand, class: RegSet) -> Operand {
        let scratch = self.scratch(class);
        self.mov(scratch, value);
        scratch.into()
    }

    /// Copies a byte, or the low byte of a word, to a scratch register.
    pub(super) fn in_byte_register(&mut self, value: Operand) -> Operand {
        let scratch = self.scratch(RegSet::WITH_HALVES);
        match value {
            Operand::Mem8(_) => self.mov(scratch.low(), value),
            _ => self.mov(scratch, value),
        }
        scratch.low().into()
    }

    /// A register of `class` that the instruction may use as it likes.
    pub(super) fn scratch(&mut self, class: RegSet) -> Reg16 {
        self.take_free(class).unwrap_or_else(|| {
            let candidates = (class & self.frame.usable_registers()) - self.locked;
            self.borrow(candidates.first().expect("no instruction names every register of a class"))
        })
    }

    pub(super) fn take_free(&mut self, class: RegSet) -> Option<Reg16> {
        self.needs_room = true;
        let register = (self.free & class).first()?;
        self.free = self.free - register.into();
        self.locked |= register.into();
        Some(register)
    }

    /// Saves a register until the end of the instruction.
    pub(super) fn borrow(&mut self, register: Reg16) -> Reg16 {
        self.locked |= register.into();
        if let Some(keeper) = self.take_free(RegSet::ALL) {
            self.mov(keeper, register);
            self.restores.push(Instruction::Mov(register.into(), keeper.into()));
        } else {
            self.op(Instruction::Push(register.into()));
            self.restores.push(Instruction::Pop(register.into()));
        }
        register
    }

    fn without_terms(&self, address: Address) -> Addr {
        let segment = match address.segment {
            Segment::Own => None,
            Segment::Code => Some(Sreg::CS),
            Segment::Extra => Some(Sreg::ES),
        };
        if address.in_frame {
            Addr { segment, mode: Mode::Bp, displacement: address.displacement + self.frame.slots_top() }
        } else {
            Addr { segment, mode: Mode::Direct, displacement: address.displacement }
        }
    }

    /// An address in one of the 8086's modes. `others` are registers that the instruction still has
    /// to read, and `result` is one that it will write after using the address.
    pub(super) fn address(&mut self, address: Address, others: RegSet, result: Option<Reg16>) -> Addr {
        let start = self.without_terms(address);
        let terms = address.terms.map(|term| term.map(|var| self.operand(var)));

        if let Some(mode) = terms.into_iter().flatten().try_fold(start.mode, with) {
            return Addr { mode, ..start };
        }
        let (first, second) = match terms {
            [Some(first), None] => (first, address.in_frame.then_some(BP.into())),
            [Some(first), second] => (first, second),
            [None, _] => unreachable!("an address without terms has a mode"),
        };
        let result = result.map_or(RegSet::NONE, RegSet::from);
        let in_terms = terms
            .into_iter()
            .flatten()
            .filter_map(register_of)
            .fold(RegSet::NONE, |all, term| all | term.into());
        let expendable = ((result | in_terms) - self.preserved - others) & RegSet::ADDRESSING;

        let addr = self.combine(start, first, second, expendable, others | result);
        let finished = in_terms - others - result - RegSet::in_operand(Operand::Mem16(addr));
        self.locked = self.locked - finished;
        self.free |= finished - self.preserved;
        addr
    }

    /// Makes an address of terms that no mode takes as they are. The `expendable` registers may be
    /// overwritten, and the `needed` ones cannot even be borrowed.
    fn combine(
        &mut self,
        start: Addr,
        first: Operand,
        second: Option<Operand>,
        expendable: RegSet,
        needed: RegSet,
    ) -> Addr {
        // One term may be fine where it is, and the other be copied to a partner for it.
        for (kept, copied) in second.into_iter().flat_map(|second| [(first, second), (second, first)]) {
            let Some(mode) =
                with(Mode::Direct, kept).filter(|_| copied != BP.into() || start.mode != Mode::Bp)
            else {
                continue;
            };
            let partners = if mode.base().is_some() { RegSet::INDEXES } else { RegSet::BASES };
            if let Some(partner) = (expendable & partners).first().or_else(|| self.take_free(partners)) {
                self.mov(partner, copied);
                return Addr { mode, ..start } + partner;
            }
        }

        let is_term = |register: &Reg16| [Some(first), second].contains(&Some((*register).into()));
        let sum = expendable
            .iter()
            .find(is_term)
            .or(expendable.first())
            .or_else(|| self.take_free(RegSet::ADDRESSING));
        let sum = sum.unwrap_or_else(|| {
            let candidates = (RegSet::ADDRESSING & self.frame.usable_registers()) - needed;
            self.borrow(candidates.first().expect("two operands leave an address register"))
        });
        let (first, second) =
            if second == Some(sum.into()) { (sum.into(), Some(first)) } else { (first, second) };
        self.mov(sum, first);
        if let Some(second) = second {
            self.op(Instruction::Alu(AluOp::Add, sum.into(), second));
        }
        Addr { mode: Mode::Direct, ..start } + sum
    }
}
