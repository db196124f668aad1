//! The size of an instruction, and what it is likely to cost.
//!
//! The data sheet's clocks hold only while the prefetch queue has the instruction ready. The bus
//! fetches two bytes in four clocks, so a run of short instructions waits for it instead. The
//! estimate lies half-way between the two cases.

use rc3502_assembler::{Addr, AluOp, Instruction, Mode, Operand, Reg8, Reg16, UnaryOp};

use super::Code;

/// In quarters of a clock. A byte of code counts one too, which settles ties.
pub type Cost = u32;

pub const CLOCK: Cost = 4;

const BUS_CYCLE: u32 = 4;
const UNTAKEN_JUMP: u32 = 4;
const TAKEN_JUMP: u32 = 16;

impl Code {
    /// The cost of the code that an allocation can make more or less of.
    pub fn cost(&self) -> Cost {
        match self {
            Code::Op(instruction) => {
                let (clocks, transfers) = clocks_and_transfers(*instruction);
                let bytes = size_of(*instruction);
                let bus = bytes * BUS_CYCLE / 2 + transfers * BUS_CYCLE;
                (clocks + clocks.max(bus)) * CLOCK / 2 + bytes
            }
            Code::Choice(choice) => UNTAKEN_JUMP * CLOCK + choice.usual.iter().map(Code::cost).sum::<Cost>(),
            Code::FailIf(..) => UNTAKEN_JUMP * CLOCK,
            Code::Call(_) | Code::Repeat(_) => TAKEN_JUMP * CLOCK,
            Code::Fail(_) | Code::Note(..) => 0,
        }
    }
}

fn address_of(operand: Operand) -> Option<Addr> {
    match operand {
        Operand::Mem8(addr) | Operand::Mem16(addr) => Some(addr),
        _ => None,
    }
}

fn is_accumulator(operand: Operand) -> bool {
    matches!(operand, Operand::Reg16(Reg16::AX) | Operand::Reg8(Reg8::AL))
}

/// Whether a move has the short form, between AL or AX and a direct address.
fn is_direct_move(a: Operand, b: Operand) -> bool {
    let is_direct = |operand| address_of(operand).is_some_and(|addr| addr.mode == Mode::Direct);
    is_accumulator(a) && is_direct(b) || is_accumulator(b) && is_direct(a)
}

fn displacement_bytes(addr: Addr) -> u32 {
    match (addr.mode, addr.displacement.constant().map(|value| value as i16)) {
        (Mode::Direct, _) => 2,
        (mode, Some(0)) if mode != Mode::Bp => 0,
        (_, Some(-128..=127)) => 1,
        _ => 2,
    }
}

fn address_clocks(addr: Addr) -> u32 {
    let registers = match addr.mode {
        Mode::Direct => 2,
        Mode::Bx | Mode::Bp | Mode::Si | Mode::Di => 5,
        Mode::BxSi | Mode::BpDi => 7,
        Mode::BxDi | Mode::BpSi => 8,
    };
    registers + if displacement_bytes(addr) > 0 { 4 } else { 0 } + if addr.segment.is_some() { 2 } else { 0 }
}

/// The data sheet's clocks, and the number of bus cycles for data.
fn clocks_and_transfers(instruction: Instruction) -> (u32, u32) {
    let ea = |operand| address_of(operand).map(address_clocks);
    let is_immediate = |operand| u32::from(matches!(operand, Operand::Imm(_)));
    match instruction {
        Instruction::Mov(to, from) if is_direct_move(to, from) => (10, 1),
        Instruction::Mov(to, from) => match (ea(to), ea(from)) {
            (Some(ea), _) => (9 + is_immediate(from) + ea, 1),
            (_, Some(ea)) => (8 + ea, 1),
            _ => (2 + 2 * is_immediate(from), 0),
        },
        Instruction::Alu(AluOp::Cmp, left, right) | Instruction::Test(left, right) => ea(left)
            .or(ea(right))
            .map_or((3 + is_immediate(right), 0), |ea| (9 + is_immediate(right) + ea, 1)),
        Instruction::Alu(_, to, from) => match (ea(to), ea(from)) {
            (Some(ea), _) => (16 + is_immediate(from) + ea, 2),
            (_, Some(ea)) => (9 + ea, 1),
            _ => (3 + is_immediate(from), 0),
        },
        Instruction::Xchg(a, b) => ea(a).or(ea(b)).map_or((4, 0), |ea| (17 + ea, 2)),
        Instruction::Unary(_, operand) | Instruction::Shift(_, operand, _) => {
            ea(operand).map_or((2, 0), |ea| (15 + ea, 2))
        }
        Instruction::Lea(_, addr) => (2 + address_clocks(addr), 0),
        Instruction::Push(operand) => ea(operand).map_or((11, 1), |ea| (16 + ea, 2)),
        Instruction::Pop(operand) => ea(operand).map_or((8, 1), |ea| (17 + ea, 2)),
        Instruction::JmpIndirect(operand) => ea(operand).map_or((11, 0), |ea| (18 + ea, 1)),
        _ => (2, 0),
    }
}

/// The bytes of an instruction that the back end generates.
pub fn size_of(instruction: Instruction) -> u32 {
    let extra = |operand| {
        address_of(operand).map_or(0, |addr| displacement_bytes(addr) + u32::from(addr.segment.is_some()))
    };
    let width = |operand| if matches!(operand, Operand::Reg8(_) | Operand::Mem8(_)) { 1 } else { 2 };
    let is_word_register = |operand| matches!(operand, Operand::Reg16(_));
    let with_immediate = |to| if is_accumulator(to) { 1 } else { 2 + extra(to) } + width(to);
    match instruction {
        Instruction::Mov(to, Operand::Imm(_)) => {
            width(to) + if address_of(to).is_some() { 2 + extra(to) } else { 1 }
        }
        Instruction::Mov(to, from) if is_direct_move(to, from) => 1 + extra(to) + extra(from),
        Instruction::Alu(_, to, Operand::Imm(imm))
            if width(to) == 2 && matches!(imm.constant(), Some(-128..=127)) =>
        {
            3 + extra(to)
        }
        Instruction::Alu(_, to, Operand::Imm(_)) | Instruction::Test(to, Operand::Imm(_)) => {
            with_immediate(to)
        }
        Instruction::Xchg(a @ Operand::Reg16(_), b @ Operand::Reg16(_))
            if is_accumulator(a) || is_accumulator(b) =>
        {
            1
        }
        Instruction::Mov(a, b)
        | Instruction::Alu(_, a, b)
        | Instruction::Test(a, b)
        | Instruction::Xchg(a, b) => 2 + extra(a) + extra(b),
        Instruction::Unary(UnaryOp::Inc | UnaryOp::Dec, operand) if is_word_register(operand) => 1,
        Instruction::Push(operand) | Instruction::Pop(operand) if address_of(operand).is_none() => 1,
        Instruction::Unary(_, operand)
        | Instruction::Shift(_, operand, _)
        | Instruction::Push(operand)
        | Instruction::Pop(operand)
        | Instruction::JmpIndirect(operand) => 2 + extra(operand),
        Instruction::Lea(_, addr) => 2 + extra(Operand::Mem16(addr)),
        Instruction::In(_, Operand::Imm(_)) | Instruction::Out(Operand::Imm(_), _) => 2,
        _ => 1,
    }
}
