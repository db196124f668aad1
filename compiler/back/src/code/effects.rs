//! Which registers and flags machine code reads and writes.

use rc3502_assembler::Reg8::{AH, AL, CL};
use rc3502_assembler::Reg16::{AX, CX, DI, DX, SI};
use rc3502_assembler::{AluOp, Cond, Instruction, Operand, Plain, ShiftCount, ShiftOp, UnaryOp};

use super::Code;
use crate::registers::Resources;

#[derive(Clone, Copy, Debug, Default)]
pub struct Effects {
    pub reads: Resources,
    /// What has lost its earlier value afterwards, whichever way the code went.
    pub writes: Resources,
    /// What may have lost it.
    pub changes: Resources,
    /// The memory operand that is written, if there is one.
    pub stores_to: Option<Operand>,
}

impl Effects {
    fn read(mut self, resources: impl Into<Resources>) -> Effects {
        self.reads |= resources.into();
        self
    }

    fn write(mut self, resources: impl Into<Resources>) -> Effects {
        self.writes |= resources.into();
        self.changes |= self.writes;
        self
    }

    fn source(self, operand: Operand) -> Effects {
        self.read(Resources::in_operand(operand))
    }

    fn destination(self, operand: Operand) -> Effects {
        match operand {
            Operand::Mem8(_) | Operand::Mem16(_) => {
                Effects { stores_to: Some(operand), ..self.source(operand) }
            }
            _ => self.write(Resources::in_operand(operand)),
        }
    }

    fn modify(self, operand: Operand) -> Effects {
        self.source(operand).destination(operand)
    }

    /// The effects of one piece of code after another.
    fn then(self, next: Effects) -> Effects {
        Effects {
            reads: self.reads | (next.reads - self.writes),
            writes: self.writes | next.writes,
            changes: self.changes | next.changes,
            stores_to: self.stores_to.or(next.stores_to),
        }
    }

    /// What is live before the code, given what is live after it.
    pub fn live_before(self, after: Resources) -> Resources {
        (after - self.writes) | self.reads
    }

    pub fn of_condition(cond: Cond) -> Resources {
        match cond {
            Cond::O | Cond::No => Resources::OVERFLOW,
            Cond::B | Cond::Ae => Resources::CARRY,
            Cond::Be | Cond::A => Resources::CARRY | Resources::RESULT_FLAGS,
            Cond::L | Cond::Ge | Cond::Le | Cond::G => Resources::OVERFLOW | Resources::RESULT_FLAGS,
            Cond::E | Cond::Ne | Cond::S | Cond::Ns | Cond::P | Cond::Np => Resources::RESULT_FLAGS,
        }
    }
}

impl Code {
    pub fn effects(&self) -> Effects {
        let none = Effects::default();
        match self {
            Code::Op(instruction) => of_instruction(*instruction),
            Code::Repeat(op) => {
                let once = of_plain(*op);
                Effects { writes: Resources::NONE, ..once }.modify(CX.into())
            }
            Code::Call(call) => none.read(call.reads).write(call.clobbers),
            Code::FailIf(cond, _) => none.read(Effects::of_condition(*cond)),
            Code::Fail(_) => none,
            Code::Choice(choice) => {
                let [usual, rare] = [&choice.usual, &choice.rare]
                    .map(|way| way.iter().map(Code::effects).fold(none, Effects::then));
                let both = usual.then(rare).read(rare.reads).read(Effects::of_condition(choice.cond));
                let both = choice
                    .second_test
                    .map_or(both, |test| both.read(of_instruction(test).reads).write(Resources::FLAGS));
                Effects { writes: usual.writes & rare.writes, ..both }
            }
            Code::Note(_, operand) => operand.map_or(none, |operand| none.source(operand)),
        }
    }
}

fn of_instruction(instruction: Instruction) -> Effects {
    let none = Effects::default();
    let arithmetic = none.write(Resources::FLAGS);
    match instruction {
        Instruction::Plain(op) => of_plain(op),
        Instruction::Mov(to, from) | Instruction::In(to, from) => none.source(from).destination(to),
        Instruction::Alu(AluOp::Xor, to, from) if to == from => arithmetic.destination(to),
        Instruction::Alu(AluOp::Sbb, to, from) if to == from => {
            arithmetic.read(Resources::CARRY).destination(to)
        }
        Instruction::Alu(AluOp::Cmp, left, right) | Instruction::Test(left, right) => {
            arithmetic.source(left).source(right)
        }
        Instruction::Alu(AluOp::Adc | AluOp::Sbb, to, from) => {
            arithmetic.read(Resources::CARRY).source(from).modify(to)
        }
        Instruction::Alu(_, to, from) => arithmetic.source(from).modify(to),
        Instruction::Xchg(left, right) => none.modify(left).modify(right),
        Instruction::Unary(UnaryOp::Inc | UnaryOp::Dec, operand) => {
            none.write(Resources::FLAGS - Resources::CARRY).modify(operand)
        }
        Instruction::Unary(UnaryOp::Not, operand) => none.modify(operand),
        Instruction::Unary(UnaryOp::Neg, operand) => arithmetic.modify(operand),
        Instruction::Unary(op, operand) => {
            let divides = matches!(op, UnaryOp::Div | UnaryOp::Idiv);
            let (narrow, wide) = match operand {
                Operand::Reg8(_) | Operand::Mem8(_) => (Resources::from(AL), Resources::from(AX)),
                _ => (AX.into(), Resources::of(&[AX, DX])),
            };
            arithmetic.source(operand).read(if divides { wide } else { narrow }).write(wide)
        }
        Instruction::Shift(_, operand, ShiftCount::Cl) => {
            Effects { changes: Resources::FLAGS, ..none }.read(CL).modify(operand)
        }
        Instruction::Shift(op, operand, ShiftCount::One) => match op {
            ShiftOp::Rol | ShiftOp::Ror => none.write(Resources::CARRY | Resources::OVERFLOW),
            ShiftOp::Rcl | ShiftOp::Rcr => {
                none.write(Resources::CARRY | Resources::OVERFLOW).read(Resources::CARRY)
            }
            ShiftOp::Shl | ShiftOp::Shr | ShiftOp::Sar => arithmetic,
        }
        .modify(operand),
        Instruction::Lea(to, addr) => none.read(Resources::in_address(addr)).write(to),
        Instruction::Push(operand) | Instruction::JmpIndirect(operand) => none.source(operand),
        Instruction::Pop(operand) => none.destination(operand),
        Instruction::Out(port, value) => none.source(port).source(value),
        _ => unreachable!("the back end does not generate {instruction:?}"),
    }
}

fn of_plain(op: Plain) -> Effects {
    let none = Effects::default();
    let to_es_di = none.read(Resources::ES).modify(DI.into());
    match op {
        Plain::Cli | Plain::Sti => none,
        Plain::Cbw => none.read(AL).write(AH),
        Plain::Cwd => none.read(AX).write(DX),
        Plain::Lodsb => none.modify(SI.into()).write(AL),
        Plain::Lodsw => none.modify(SI.into()).write(AX),
        Plain::Stosb | Plain::Stosw => to_es_di.read(AX),
        Plain::Movsb | Plain::Movsw => to_es_di.modify(SI.into()),
        Plain::Cmpsb | Plain::Cmpsw => to_es_di.modify(SI.into()).write(Resources::FLAGS),
        _ => unreachable!("the back end does not generate {op:?}"),
    }
}
