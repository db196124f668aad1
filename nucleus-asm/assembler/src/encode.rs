//! Chooses the shortest 8086 form of an instruction and describes it to iced-x86's encoder.

use iced_x86::{Code, Code as C, OpKind, Register};

use crate::Operand::{Imm as Immediate, Mem8, Mem16, Reg8 as R8, Reg16 as R16, Sreg as Seg};
use crate::{Addr, Imm, Instruction, Mode, Operand, Plain, Reg8, Reg16, ShiftCount, Sreg, UnaryOp};

/// An instruction ready for the encoder, with the operands that labels will fill in.
pub(crate) struct Form {
    pub instruction: iced_x86::Instruction,
    pub displacement: Option<Imm>,
    pub immediate: Option<Imm>,
    /// The segment of a direct far call or jump, whose offset is `immediate`.
    pub far_segment: Option<Imm>,
    operands: u32,
}

/// The forms of one arithmetic operation, for one operand size.
struct AluCodes {
    rm_reg: Code,
    reg_rm: Code,
    accumulator_imm: Code,
    rm_imm: Code,
}

macro_rules! alu_codes {
    ($($rm_reg:ident $reg_rm:ident $accumulator_imm:ident $rm_imm:ident,)*) => {
        [$(AluCodes {
            rm_reg: C::$rm_reg, reg_rm: C::$reg_rm, accumulator_imm: C::$accumulator_imm, rm_imm: C::$rm_imm,
        },)*]
    };
}

const ALU_8: [AluCodes; 8] = alu_codes! {
    Add_rm8_r8 Add_r8_rm8 Add_AL_imm8 Add_rm8_imm8, Or_rm8_r8 Or_r8_rm8 Or_AL_imm8 Or_rm8_imm8,
    Adc_rm8_r8 Adc_r8_rm8 Adc_AL_imm8 Adc_rm8_imm8, Sbb_rm8_r8 Sbb_r8_rm8 Sbb_AL_imm8 Sbb_rm8_imm8,
    And_rm8_r8 And_r8_rm8 And_AL_imm8 And_rm8_imm8, Sub_rm8_r8 Sub_r8_rm8 Sub_AL_imm8 Sub_rm8_imm8,
    Xor_rm8_r8 Xor_r8_rm8 Xor_AL_imm8 Xor_rm8_imm8, Cmp_rm8_r8 Cmp_r8_rm8 Cmp_AL_imm8 Cmp_rm8_imm8,
};
const ALU_16: [AluCodes; 8] = alu_codes! {
    Add_rm16_r16 Add_r16_rm16 Add_AX_imm16 Add_rm16_imm16, Or_rm16_r16 Or_r16_rm16 Or_AX_imm16 Or_rm16_imm16,
    Adc_rm16_r16 Adc_r16_rm16 Adc_AX_imm16 Adc_rm16_imm16, Sbb_rm16_r16 Sbb_r16_rm16 Sbb_AX_imm16 Sbb_rm16_imm16,
    And_rm16_r16 And_r16_rm16 And_AX_imm16 And_rm16_imm16, Sub_rm16_r16 Sub_r16_rm16 Sub_AX_imm16 Sub_rm16_imm16,
    Xor_rm16_r16 Xor_r16_rm16 Xor_AX_imm16 Xor_rm16_imm16, Cmp_rm16_r16 Cmp_r16_rm16 Cmp_AX_imm16 Cmp_rm16_imm16,
};
const ALU_SIGN_EXTENDED: [Code; 8] = [
    C::Add_rm16_imm8,
    C::Or_rm16_imm8,
    C::Adc_rm16_imm8,
    C::Sbb_rm16_imm8,
    C::And_rm16_imm8,
    C::Sub_rm16_imm8,
    C::Xor_rm16_imm8,
    C::Cmp_rm16_imm8,
];
const TEST: [AluCodes; 2] = alu_codes! {
    Test_rm8_r8 INVALID Test_AL_imm8 Test_rm8_imm8, Test_rm16_r16 INVALID Test_AX_imm16 Test_rm16_imm16,
};
/// By operation, then byte or word.
const UNARY: [[Code; 2]; 8] = [
    [C::Inc_rm8, C::Inc_rm16],
    [C::Dec_rm8, C::Dec_rm16],
    [C::Not_rm8, C::Not_rm16],
    [C::Neg_rm8, C::Neg_rm16],
    [C::Mul_rm8, C::Mul_rm16],
    [C::Imul_rm8, C::Imul_rm16],
    [C::Div_rm8, C::Div_rm16],
    [C::Idiv_rm8, C::Idiv_rm16],
];
/// By operation, then count, then byte or word.
const SHIFT: [[[Code; 2]; 2]; 7] = [
    [[C::Rol_rm8_1, C::Rol_rm16_1], [C::Rol_rm8_CL, C::Rol_rm16_CL]],
    [[C::Ror_rm8_1, C::Ror_rm16_1], [C::Ror_rm8_CL, C::Ror_rm16_CL]],
    [[C::Rcl_rm8_1, C::Rcl_rm16_1], [C::Rcl_rm8_CL, C::Rcl_rm16_CL]],
    [[C::Rcr_rm8_1, C::Rcr_rm16_1], [C::Rcr_rm8_CL, C::Rcr_rm16_CL]],
    [[C::Shl_rm8_1, C::Shl_rm16_1], [C::Shl_rm8_CL, C::Shl_rm16_CL]],
    [[C::Shr_rm8_1, C::Shr_rm16_1], [C::Shr_rm8_CL, C::Shr_rm16_CL]],
    [[C::Sar_rm8_1, C::Sar_rm16_1], [C::Sar_rm8_CL, C::Sar_rm16_CL]],
];

const AL: Operand = R8(Reg8::AL);
const AX: Operand = R16(Reg16::AX);
const DX: Operand = R16(Reg16::DX);

/// The form of `instruction`, or `None` if the 8086 has none for these operands.
pub(crate) fn form(instruction: Instruction) -> Option<Form> {
    use Instruction as I;
    match instruction {
        I::Plain(plain) => Some(plain_form(plain)),
        I::Mov(to, from) => mov(to, from),
        I::Alu(op, to, from) => match (is_word(to)?, from) {
            (true, Immediate(value)) if fits_sign_extended(value) => {
                Some(Form::new(ALU_SIGN_EXTENDED[op as usize]).place(to).imm(OpKind::Immediate8to16, value))
            }
            (true, _) => alu(&ALU_16[op as usize], to, from),
            (false, _) => alu(&ALU_8[op as usize], to, from),
        },
        I::Test(left, right @ (Mem8(_) | Mem16(_))) if is_register(left) => form(I::Test(right, left)),
        I::Test(left, right) => alu(&TEST[usize::from(is_word(left)?)], left, right),
        I::Xchg(AX, other @ R16(_)) | I::Xchg(other @ R16(_), AX) => {
            Some(Form::new(C::Xchg_r16_AX).place(other).place(AX))
        }
        I::Xchg(left, right) if is_word(left)? == is_word(right)? => {
            let (rm, register) = if is_register(right) { (left, right) } else { (right, left) };
            let code = if is_word(rm)? { C::Xchg_rm16_r16 } else { C::Xchg_rm8_r8 };
            is_register(register).then(|| Form::new(code).place(rm).place(register))
        }
        I::Unary(UnaryOp::Inc, register @ R16(_)) => Some(Form::new(C::Inc_r16).place(register)),
        I::Unary(UnaryOp::Dec, register @ R16(_)) => Some(Form::new(C::Dec_r16).place(register)),
        I::Unary(op, rm) => Some(Form::new(UNARY[op as usize][usize::from(is_word(rm)?)]).place(rm)),
        I::Shift(op, rm, count) => {
            let form = Form::new(SHIFT[op as usize][count as usize][usize::from(is_word(rm)?)]).place(rm);
            match count {
                ShiftCount::One => form.sized_imm(false, Imm::new(1)),
                ShiftCount::Cl => Some(form.place(R8(Reg8::CL))),
            }
        }
        I::Lea(to, addr) => Some(Form::new(C::Lea_r16_m).place(R16(to)).memory(addr)),
        I::Les(to, addr) => Some(Form::new(C::Les_r16_m1616).place(R16(to)).memory(addr)),
        I::Lds(to, addr) => Some(Form::new(C::Lds_r16_m1616).place(R16(to)).memory(addr)),
        I::Push(from) => {
            stack(from, C::Push_r16, C::Push_rm16, [C::Pushw_ES, C::Pushw_CS, C::Pushw_SS, C::Pushw_DS])
        }
        I::Pop(to) => stack(to, C::Pop_r16, C::Pop_rm16, [C::Popw_ES, C::Popw_CS, C::Popw_SS, C::Popw_DS]),
        I::In(AL, DX) => Some(Form::new(C::In_AL_DX).place(AL).place(DX)),
        I::In(AX, DX) => Some(Form::new(C::In_AX_DX).place(AX).place(DX)),
        I::In(AL, Immediate(port)) => Form::new(C::In_AL_imm8).place(AL).sized_imm(false, port),
        I::In(AX, Immediate(port)) => Form::new(C::In_AX_imm8).place(AX).sized_imm(false, port),
        I::Out(DX, AL) => Some(Form::new(C::Out_DX_AL).place(DX).place(AL)),
        I::Out(DX, AX) => Some(Form::new(C::Out_DX_AX).place(DX).place(AX)),
        I::Out(Immediate(port), AL) => Some(Form::new(C::Out_imm8_AL).sized_imm(false, port)?.place(AL)),
        I::Out(Immediate(port), AX) => Some(Form::new(C::Out_imm8_AX).sized_imm(false, port)?.place(AX)),
        I::Int(vector) => Form::new(C::Int_imm8).sized_imm(false, vector.into()),
        I::Aam(base) => Form::new(C::Aam_imm8).sized_imm(false, base.into()),
        I::CallIndirect(rm) if is_word(rm)? => Some(Form::new(C::Call_rm16).place(rm)),
        I::JmpIndirect(rm) if is_word(rm)? => Some(Form::new(C::Jmp_rm16).place(rm)),
        I::CallFarIndirect(addr) => Some(Form::new(C::Call_m1616).memory(addr)),
        I::CallFar { segment, offset } => Some(far(C::Call_ptr1616, segment, offset)),
        I::JmpFar { segment, offset } => Some(far(C::Jmp_ptr1616, segment, offset)),
        I::Xchg(..) | I::In(..) | I::Out(..) | I::CallIndirect(_) | I::JmpIndirect(_) => None,
    }
}

/// Whether a general register or memory operand is a word; `None` for any other operand.
fn is_word(operand: Operand) -> Option<bool> {
    match operand {
        R8(_) | Mem8(_) => Some(false),
        R16(_) | Mem16(_) => Some(true),
        Seg(_) | Immediate(_) => None,
    }
}

fn is_register(operand: Operand) -> bool {
    matches!(operand, R8(_) | R16(_))
}

fn fits_sign_extended(value: Imm) -> bool {
    matches!(value.constant(), Some(-128..=127 | 0xFF80..=0xFFFF))
}

fn alu(codes: &AluCodes, to: Operand, from: Operand) -> Option<Form> {
    let word = is_word(to)?;
    let code = match from {
        Immediate(value) => {
            let code = if to == AL || to == AX { codes.accumulator_imm } else { codes.rm_imm };
            return Form::new(code).place(to).sized_imm(word, value);
        }
        _ if is_word(from)? != word => return None,
        _ if is_register(from) => codes.rm_reg,
        _ if is_register(to) => codes.reg_rm,
        _ => return None,
    };
    Some(Form::new(code).place(to).place(from))
}

fn mov(to: Operand, from: Operand) -> Option<Form> {
    let code = match (to, from) {
        (R8(_), Immediate(value)) => return Form::new(C::Mov_r8_imm8).place(to).sized_imm(false, value),
        (R16(_), Immediate(value)) => return Form::new(C::Mov_r16_imm16).place(to).sized_imm(true, value),
        (Mem8(_), Immediate(value)) => return Form::new(C::Mov_rm8_imm8).place(to).sized_imm(false, value),
        (Mem16(_), Immediate(value)) => return Form::new(C::Mov_rm16_imm16).place(to).sized_imm(true, value),
        (AL, Mem8(addr)) if addr.mode == Mode::Direct => C::Mov_AL_moffs8,
        (AX, Mem16(addr)) if addr.mode == Mode::Direct => C::Mov_AX_moffs16,
        (Mem8(addr), AL) if addr.mode == Mode::Direct => C::Mov_moffs8_AL,
        (Mem16(addr), AX) if addr.mode == Mode::Direct => C::Mov_moffs16_AX,
        (R8(_) | Mem8(_), R8(_)) => C::Mov_rm8_r8,
        (R16(_) | Mem16(_), R16(_)) => C::Mov_rm16_r16,
        (R8(_), Mem8(_)) => C::Mov_r8_rm8,
        (R16(_), Mem16(_)) => C::Mov_r16_rm16,
        (R16(_) | Mem16(_), Seg(_)) => C::Mov_rm16_Sreg,
        (Seg(_), R16(_) | Mem16(_)) => C::Mov_Sreg_rm16,
        _ => return None,
    };
    Some(Form::new(code).place(to).place(from))
}

fn stack(operand: Operand, register: Code, memory: Code, segments: [Code; 4]) -> Option<Form> {
    let code = match operand {
        R16(_) => register,
        Mem16(_) => memory,
        Seg(segment) => segments[segment as usize],
        _ => return None,
    };
    Some(Form::new(code).place(operand))
}

fn far(code: Code, segment: Imm, offset: Imm) -> Form {
    let form = Form::new(code).kind(OpKind::FarBranch16);
    Form { immediate: Some(offset), far_segment: Some(segment), ..form }
}

fn plain_form(plain: Plain) -> Form {
    use OpKind::{MemoryESDI as Destination, MemorySegSI as Source};
    let form = Form::new(plain.code());
    match plain {
        Plain::Movsb | Plain::Movsw => form.kind(Destination).kind(Source),
        Plain::Cmpsb | Plain::Cmpsw => form.kind(Source).kind(Destination),
        Plain::Lodsb => form.place(AL).kind(Source),
        Plain::Lodsw => form.place(AX).kind(Source),
        Plain::Stosb => form.kind(Destination).place(AL),
        Plain::Stosw => form.kind(Destination).place(AX),
        Plain::Scasb => form.place(AL).kind(Destination),
        Plain::Scasw => form.place(AX).kind(Destination),
        Plain::Xlat => {
            let mut form = form.kind(OpKind::Memory);
            form.instruction.set_memory_base(Register::BX);
            form.instruction.set_memory_index(Register::AL);
            form
        }
        _ => form,
    }
}

impl Form {
    fn new(code: Code) -> Form {
        let mut instruction = iced_x86::Instruction::default();
        instruction.set_code(code);
        Form { instruction, displacement: None, immediate: None, far_segment: None, operands: 0 }
    }

    fn kind(mut self, kind: OpKind) -> Form {
        self.instruction.set_op_kind(self.operands, kind);
        self.operands += 1;
        self
    }

    fn place(mut self, operand: Operand) -> Form {
        let register = match operand {
            R8(register) => Register::AL + register as u32,
            R16(register) => general(register),
            Seg(register) => segment(register),
            Mem8(addr) | Mem16(addr) => return self.memory(addr),
            Immediate(_) => unreachable!("an immediate is added with `imm`"),
        };
        self.instruction.set_op_register(self.operands, register);
        self.kind(OpKind::Register)
    }

    fn memory(mut self, addr: Addr) -> Form {
        let constant = addr.displacement.constant().map(|value| value as i16);
        let bytes = match (addr.mode, constant) {
            (Mode::Direct, _) => 2,
            (mode, Some(0)) if mode != Mode::Bp => 0,
            (_, Some(-128..=127)) => 1,
            _ => 2,
        };
        let instruction = &mut self.instruction;
        let mut registers = addr.mode.base().into_iter().chain(addr.mode.index()).map(general);
        instruction.set_memory_base(registers.next().unwrap_or(Register::None));
        instruction.set_memory_index(registers.next().unwrap_or(Register::None));
        instruction.set_memory_displ_size(bytes);
        instruction.set_memory_displacement32(u32::from(constant.unwrap_or(0) as u16));
        instruction.set_segment_prefix(addr.segment.map_or(Register::None, segment));
        self.displacement = constant.is_none().then_some(addr.displacement);
        self.kind(OpKind::Memory)
    }

    fn sized_imm(self, word: bool, value: Imm) -> Option<Form> {
        match (word, value.constant()) {
            (true, None | Some(-0x8000..=0xFFFF)) => Some(self.imm(OpKind::Immediate16, value)),
            (false, Some(-0x80..=0xFF)) => Some(self.imm(OpKind::Immediate8, value)),
            _ => None,
        }
    }

    fn imm(mut self, kind: OpKind, value: Imm) -> Form {
        let constant = value.constant().unwrap_or(0);
        match kind {
            OpKind::Immediate16 => self.instruction.set_immediate16(constant as u16),
            OpKind::Immediate8to16 => self.instruction.set_immediate8to16(constant as i16),
            _ => self.instruction.set_immediate8(constant as u8),
        }
        self.immediate = value.symbol.is_some().then_some(value);
        self.kind(kind)
    }
}

fn general(register: Reg16) -> Register {
    Register::AX + register as u32
}

fn segment(register: Sreg) -> Register {
    Register::ES + register as u32
}
