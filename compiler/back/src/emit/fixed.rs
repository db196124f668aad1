//! Calls, multiplications, divisions and other operations with dictated registers.
//!
//! A variable that lives through one in a register that it changes is pushed before and popped after.

use rc3502_assembler::Reg8::{AH, DH, DL};
use rc3502_assembler::Reg16::{AX, BP, DX};
use rc3502_assembler::{AluOp, Cond, Instruction, Operand, Plain, Reg8, Reg16, UnaryOp};

use super::Emitter;
use super::operands::{low_byte, register_of};
use super::shuffle::Moves;
use crate::code::{Choice, Code};
use crate::helpers::Helper;
use crate::mir::{Action, Division, Fixed, Product, Size};
use crate::registers::RegSet;

impl Emitter<'_> {
    pub(super) fn fixed(&mut self, fixed: &Fixed) {
        self.needs_room = true;
        let mut inputs: Moves = fixed.inputs.iter().map(|&(to, from)| (to, self.plain(from))).collect();
        let operand = match fixed.action {
            Action::Code(_) => Operand::from(0),
            Action::Multiply { kind, by } => {
                let size = if let Product::Of(_, size) = kind { size } else { Size::Word };
                let mut by = self.plain(by);
                if inputs[0].1 != AX.into() && (by == AX.into() || matches!(by, Operand::Imm(_))) {
                    std::mem::swap(&mut by, &mut inputs[0].1);
                }
                let is_square = by == inputs[0].1;
                self.place_operand(
                    if is_square { AX.into() } else { by },
                    size,
                    !is_square,
                    AX.into(),
                    &mut inputs,
                )
            }
            Action::Divide { kind, by } => {
                let size = if kind == Division::Byte { Size::Byte } else { Size::Word };
                self.place_operand(self.plain(by), size, true, fixed.clobbers.registers(), &mut inputs)
            }
        };

        let written = inputs.iter().filter(|(to, from)| to != from).filter_map(|(to, _)| register_of(*to));
        let changed = written.fold(fixed.clobbers.registers(), |all, register| all | register.into());
        let involved = inputs.iter().fold(changed, |all, (to, _)| all | RegSet::in_operand(*to));
        self.free = self.free - involved;
        let frame_pointer = if self.frame.reserves_bp() { BP.into() } else { RegSet::NONE };
        let saved = (self.preserved & changed) - frame_pointer;
        // The registers that are seldom arguments go deepest, where they can stay from call to call.
        saved.iter().rev().for_each(|register| _ = self.borrow(register));
        let saves_frame_pointer = !(self.preserved & changed & frame_pointer).is_empty();
        if saves_frame_pointer {
            self.op(Instruction::Push(BP.into()));
        }

        let spare = self.free | ((changed & self.frame.usable_registers()) - RegSet::in_operand(operand));
        self.move_all(inputs, spare);
        match fixed.action {
            Action::Code(_) | Action::Multiply { .. } | Action::Divide { .. } if self.is_trial => {
                // What a divisor or a factor in memory adds.
                if let Operand::Mem8(addr) | Operand::Mem16(addr) = operand {
                    self.mov(DX, Operand::Mem16(addr));
                }
            }
            Action::Code(ref code) => self.code.extend_from_slice(code),
            Action::Multiply { kind, .. } => self.multiply(kind, operand),
            Action::Divide { kind, .. } => self.divide(kind, operand, fixed),
        }
        if saves_frame_pointer {
            self.op(Instruction::Pop(BP.into()));
        }
        let outputs = fixed.outputs.iter().map(|&(from, to)| (self.operand(to), from)).collect();
        self.move_all(outputs, self.free);
    }

    /// An operand for `mul` or `div`. If `must_avoid`, it is moved out of the `taken` registers.
    fn place_operand(
        &mut self,
        operand: Operand,
        size: Size,
        must_avoid: bool,
        taken: RegSet,
        inputs: &mut Moves,
    ) -> Operand {
        let narrow = |operand| if size == Size::Byte { low_byte(operand) } else { Some(operand) };
        let is_usable = match operand {
            Operand::Reg16(register) => !(must_avoid && taken.contains(register)),
            Operand::Mem16(_) => true,
            _ => false,
        };
        if let Some(operand) = narrow(operand).filter(|_| is_usable) {
            return operand;
        }
        let class =
            if size == Size::Byte { RegSet::WITH_HALVES } else { self.frame.usable_registers() } - taken;
        let register: Reg16 =
            (class - self.preserved).first().or(class.first()).expect("AX and DX are not all registers");
        inputs.push((register.into(), operand));
        narrow(register.into()).expect("the register was chosen for its size")
    }

    /// A byte multiplication takes 70 clocks and a word's about 130, and most factors are small.
    fn multiply(&mut self, kind: Product, by: Operand) {
        let overflow = match kind {
            Product::Of(op, _) => return self.op(Instruction::Unary(op, by)),
            Product::LikelySmall { overflow } => overflow,
        };
        let greatest = if overflow.is_some() { Product::GREATEST_SAFE_FACTOR } else { 0xFF };
        let (mut usual, mut rare) = (Vec::new(), Vec::new());
        let byte = low_byte(by).unwrap_or_else(|| {
            usual.push(Instruction::Mov(DX.into(), by).into());
            DL.into()
        });
        usual.push(Instruction::Unary(UnaryOp::Mul, byte).into());
        rare.push(
            Instruction::Unary(if overflow.is_some() { UnaryOp::Imul } else { UnaryOp::Mul }, by).into(),
        );
        rare.extend(overflow.map(|fault| Code::FailIf(Cond::O, fault)));

        let test = |factor: Operand| Instruction::Alu(AluOp::Cmp, factor, greatest.into());
        self.op(test(AX.into()));
        let second_test = (by != AX.into()).then(|| test(by));
        self.code.push(Code::Choice(Box::new(Choice { cond: Cond::A, second_test, usual, rare })));
    }

    /// `div` is 20 clocks quicker than `idiv`, so numbers that are not negative use it. It is quicker by
    /// another 64 if the quotient is a byte.
    fn divide(&mut self, kind: Division, by: Operand, fixed: &Fixed) {
        let unsigned = || -> Vec<Code> {
            vec![
                Instruction::Alu(AluOp::Xor, DX.into(), DX.into()).into(),
                Instruction::Unary(UnaryOp::Div, by).into(),
            ]
        };
        let by_sign = || {
            let signed =
                vec![Instruction::Plain(Plain::Cwd).into(), Instruction::Unary(UnaryOp::Idiv, by).into()];
            vec![Instruction::Test(AX.into(), AX.into()).into(), Code::choice(Cond::S, unsigned(), signed)]
        };
        match kind {
            Division::Byte | Division::Long => self.op(Instruction::Unary(UnaryOp::Div, by)),
            Division::Unsigned => self.code.extend(unsigned()),
            Division::ByPositive => self.code.extend(by_sign()),
            Division::LikelyByte { divisor, is_signed } => {
                let mut usual = Vec::new();
                let byte = low_byte(by).unwrap_or_else(|| {
                    usual.push(Instruction::Mov(DL.into(), divisor.into()));
                    DL.into()
                });
                usual.push(Instruction::Unary(UnaryOp::Div, byte));
                let is_wanted =
                    |register: Reg16| fixed.outputs.iter().any(|(place, _)| *place == register.into());
                let clear = |half: Reg8| Instruction::Alu(AluOp::Xor, half.into(), half.into());
                if is_wanted(DX) {
                    usual.extend([Instruction::Mov(DL.into(), AH.into()), clear(DH)]);
                }
                usual.extend(is_wanted(AX).then(|| clear(AH)));
                let too_high = if is_signed { divisor.min(0x80) } else { divisor };
                self.op(Instruction::Alu(AluOp::Cmp, AH.into(), too_high.into()));
                let usual = usual.into_iter().map(Code::from).collect();
                self.code.push(Code::choice(Cond::Ae, usual, if is_signed { by_sign() } else { unsigned() }));
            }
            Division::Signed { overflow } => {
                let mut signed =
                    vec![Instruction::Mov(DX.into(), by).into(), Code::call_helper(Helper::DivideWords)];
                signed.extend(overflow.map(|fault| Code::FailIf(Cond::O, fault)));
                self.mov(DX, by);
                self.op(Instruction::Alu(AluOp::Or, DX.into(), AX.into()));
                self.code.push(Code::choice(Cond::S, unsigned(), signed));
            }
        }
    }
}
