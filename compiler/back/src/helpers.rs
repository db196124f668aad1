//! Arithmetic that is too long to repeat at each use. Each code segment has a copy of those that it calls.
//!
//! A double is in DX:AX and a second one in CX:BX. No helper faults: overflow is told by the flag.

use rc3502_assembler::prelude::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Helper {
    /// The low 32 bits of the product.
    Multiply,
    MultiplyChecked,
    MultiplyUnsignedChecked,
    /// The quotient in DX:AX and the remainder in CX:BX.
    Divide,
    DivideUnsigned,
    /// AX by DX, signed: the quotient in AX and the remainder in DX.
    DivideWords,
    /// By CL, which is below 32.
    ShiftLeft,
    ShiftRight,
    ShiftRightSigned,
}

/// No helper uses more stack below its return address.
pub const HELPER_STACK_BYTES: u32 = 10;
/// All the helpers together take no more code.
pub const HELPER_CODE_BYTES: u32 = 700;

impl Helper {
    pub fn name(self) -> &'static str {
        match self {
            Helper::Multiply => "double_multiply",
            Helper::MultiplyChecked => "double_multiply_checked",
            Helper::MultiplyUnsignedChecked => "double_multiply_unsigned_checked",
            Helper::Divide => "double_divide",
            Helper::DivideUnsigned => "double_divide_unsigned",
            Helper::DivideWords => "integer_divide",
            Helper::ShiftLeft => "double_shift_left",
            Helper::ShiftRight => "double_shift_right",
            Helper::ShiftRightSigned => "double_shift_right_signed",
        }
    }

    /// The registers that it reads, and those that it changes.
    pub(crate) fn registers(self) -> (&'static [Reg16], &'static [Reg16]) {
        match self {
            Helper::Multiply => (&[AX, DX, CX, BX], &[AX, DX, CX]),
            Helper::MultiplyChecked
            | Helper::MultiplyUnsignedChecked
            | Helper::Divide
            | Helper::DivideUnsigned => (&[AX, DX, CX, BX], &[AX, DX, CX, BX]),
            Helper::DivideWords => (&[AX, DX], &[AX, DX]),
            Helper::ShiftLeft | Helper::ShiftRight | Helper::ShiftRightSigned => {
                (&[AX, DX, CX], &[AX, DX, CX])
            }
        }
    }

    /// Writes the helper, and returns the places at which its depth of stack changes.
    pub fn assemble(self, a: &mut Assembler) -> Vec<(Label, u16)> {
        let mut stack = Pushes::default();
        match self {
            Helper::Multiply => multiply(a, &mut stack),
            Helper::MultiplyChecked => multiply_checked(a),
            Helper::MultiplyUnsignedChecked => multiply_unsigned_checked(a),
            Helper::Divide => divide(a, &mut stack),
            Helper::DivideUnsigned => divide_unsigned(a, &mut stack),
            Helper::DivideWords => divide_words(a, &mut stack),
            Helper::ShiftLeft | Helper::ShiftRight | Helper::ShiftRightSigned => shift(self, a, &mut stack),
        }
        stack.depths
    }
}

/// Pushes and pops, noted for the debugger. They must pair up in the order of the code.
#[derive(Default)]
struct Pushes {
    depth: u16,
    depths: Vec<(Label, u16)>,
}

impl Pushes {
    fn push(&mut self, a: &mut Assembler, register: Reg16) {
        a.push(register);
        self.depth += 2;
        self.depths.push((a.here(), self.depth));
    }

    fn pop(&mut self, a: &mut Assembler, register: Reg16) {
        a.pop(register);
        self.depth -= 2;
        self.depths.push((a.here(), self.depth));
    }
}

fn negate(a: &mut Assembler, high: Reg16, low: Reg16) {
    a.neg(high);
    a.neg(low);
    a.sbb(high, 0);
}

/// A high word of 0 saves its multiplication.
fn multiply(a: &mut Assembler, stack: &mut Pushes) {
    let [left_high, low_words] = a.labels();
    a.jcxz(left_high);
    stack.push(a, DX);
    a.xchg(AX, CX);
    a.mul(CX);
    a.xchg(AX, CX);
    stack.pop(a, DX);
    a.bind(left_high);
    a.test(DX, DX);
    a.jz(low_words);
    stack.push(a, AX);
    a.xchg(AX, DX);
    a.mul(BX);
    a.add(CX, AX);
    stack.pop(a, AX);
    a.bind(low_words);
    a.mul(BX);
    a.add(DX, CX);
    a.ret();
}

fn multiply_checked(a: &mut Assembler) {
    let [positive, negative, negative_left, negative_right, fits, overflow] = a.labels();
    a.test(DX, DX);
    a.js(negative_left);
    a.test(CX, CX);
    a.js(negative_right);
    a.bind(positive);
    multiply_magnitudes(a, overflow);
    a.test(DX, DX);
    a.js(overflow);
    a.ret();

    a.bind(negative_right);
    negate(a, CX, BX);
    a.jmp(negative);
    a.bind(negative_left);
    negate(a, DX, AX);
    a.test(CX, CX);
    a.jns(negative);
    negate(a, CX, BX);
    a.jmp(positive);

    a.bind(negative);
    multiply_magnitudes(a, overflow);
    negate(a, DX, AX);
    a.test(DX, DX);
    a.js(fits);
    a.mov(CX, DX);
    a.or(CX, AX);
    a.jz(fits);
    a.bind(overflow);
    set_overflow(a);
    a.bind(fits);
    a.ret();
}

fn multiply_unsigned_checked(a: &mut Assembler) {
    let overflow = a.label();
    multiply_magnitudes(a, overflow);
    // Clears the overflow flag.
    a.test(DX, DX);
    a.ret();
    a.bind(overflow);
    set_overflow(a);
    a.ret();
}

fn set_overflow(a: &mut Assembler) {
    a.mov(CL, 0x7F);
    a.inc(CL);
}

/// The unsigned product, if it has 32 bits. Then at most one of the high words is not 0.
fn multiply_magnitudes(a: &mut Assembler, overflow: Label) {
    let [right_is_short, low_words] = a.labels();
    a.jcxz(right_is_short);
    a.test(DX, DX);
    a.jnz(overflow);
    a.xchg(AX, BX);
    a.xchg(DX, CX);
    a.bind(right_is_short);
    a.test(DX, DX);
    a.jz(low_words);
    a.xchg(AX, CX);
    a.xchg(AX, DX);
    a.mul(BX);
    a.jc(overflow);
    a.xchg(AX, CX);
    a.bind(low_words);
    a.mul(BX);
    a.add(DX, CX);
    a.jc(overflow);
}

fn divide(a: &mut Assembler, stack: &mut Pushes) {
    let [unsigned, negative_dividend, negative_divisor, both_negative, negate_quotient] = a.labels();
    a.test(DX, DX);
    a.js(negative_dividend);
    a.test(CX, CX);
    a.js(negative_divisor);
    a.bind(unsigned);
    divide_unsigned(a, stack);

    a.bind(negative_divisor);
    negate(a, CX, BX);
    a.call(unsigned);
    a.jmp(negate_quotient);
    a.bind(negative_dividend);
    negate(a, DX, AX);
    a.test(CX, CX);
    a.js(both_negative);
    a.call(unsigned);
    negate(a, CX, BX);
    a.bind(negate_quotient);
    negate(a, DX, AX);
    a.ret();

    a.bind(both_negative);
    negate(a, CX, BX);
    a.call(unsigned);
    negate(a, CX, BX);
    a.ret();
}

fn divide_unsigned(a: &mut Assembler, stack: &mut Pushes) {
    let [long_quotient, long_divisor, done] = a.labels();
    a.test(CX, CX);
    a.jnz(long_divisor);
    a.cmp(DX, BX);
    a.jae(long_quotient);
    a.div(BX);
    a.mov(BX, DX);
    a.mov(DX, CX);
    a.ret();

    a.bind(long_quotient);
    a.xchg(AX, CX);
    a.xchg(AX, DX);
    a.div(BX);
    a.xchg(AX, CX);
    a.div(BX);
    a.mov(BX, DX);
    a.mov(DX, CX);
    a.xor(CX, CX);
    a.ret();

    // Both are halved until the divisor is a word. Their quotient is then right or one too large.
    a.bind(long_divisor);
    [SI, DI, DX, AX].into_iter().for_each(|register| stack.push(a, register));
    a.mov(SI, BX);
    a.mov(DI, CX);
    let halve = a.here();
    a.shr(DX, 1);
    a.rcr(AX, 1);
    a.shr(CX, 1);
    a.rcr(BX, 1);
    a.jnz(halve);
    a.div(BX);
    // One less, unless it is 0, times the divisor cannot exceed the dividend.
    a.sub(AX, 1);
    a.adc(AX, 0);
    a.mov(BX, AX);
    a.mul(DI);
    a.xchg(AX, CX);
    a.mov(AX, BX);
    a.mul(SI);
    a.add(DX, CX);
    stack.pop(a, CX);
    a.sub(CX, AX);
    stack.pop(a, AX);
    a.sbb(AX, DX);
    a.xchg(AX, CX);
    a.xchg(AX, BX);
    a.inc(AX);
    a.sub(BX, SI);
    a.sbb(CX, DI);
    a.jnc(done);
    a.dec(AX);
    a.add(BX, SI);
    a.adc(CX, DI);
    a.bind(done);
    a.xor(DX, DX);
    stack.pop(a, DI);
    stack.pop(a, SI);
    a.ret();
}

/// The 8086's `idiv` traps on a quotient of -32768, although that fits.
fn divide_words(a: &mut Assembler, stack: &mut Pushes) {
    let [ordinary, done] = a.labels();
    stack.push(a, BX);
    a.mov(BX, DX);
    a.cmp(AX, 0x8000);
    a.jne(ordinary);
    a.xor(DX, DX);
    a.cmp(BX, 1);
    a.je(done);
    a.cmp(BX, -1);
    a.jne(ordinary);
    a.neg(AX);
    a.jmp(done);
    a.bind(ordinary);
    a.cwd();
    a.idiv(BX);
    a.xor(BX, BX);
    a.bind(done);
    stack.pop(a, BX);
    a.ret();
}

fn shift(helper: Helper, a: &mut Assembler, stack: &mut Pushes) {
    // Bits go from the first word into the second.
    let (first, second) = if helper == Helper::ShiftLeft { (AX, DX) } else { (DX, AX) };
    let shift = |a: &mut Assembler, register: Reg16| match helper {
        Helper::ShiftLeft => a.shl(register, CL),
        Helper::ShiftRightSigned if register == DX => a.sar(register, CL),
        _ => a.shr(register, CL),
    };
    let whole_word = a.label();
    a.cmp(CL, 16);
    a.jae(whole_word);
    stack.push(a, BX);
    a.mov(BX, first);
    shift(a, first);
    shift(a, second);
    a.neg(CL);
    a.add(CL, 16);
    if helper == Helper::ShiftLeft {
        a.shr(BX, CL)
    } else {
        a.shl(BX, CL)
    }
    a.or(second, BX);
    stack.pop(a, BX);
    a.ret();

    a.bind(whole_word);
    a.sub(CL, 16);
    shift(a, first);
    a.xchg(AX, DX);
    if helper == Helper::ShiftRightSigned {
        a.cwd()
    } else {
        a.xor(first, first)
    }
    a.ret();
}
