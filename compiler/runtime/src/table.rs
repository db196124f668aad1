//! Every routine that compiled code can call.

use rc3502_abi::Register::{Ax, Bx, Cx, Di, Dx, Es, Si};
use rc3502_abi::{Access, Register};

use crate::code::Format::{Double, Single};
use crate::code::Part;
use crate::functions::{exponential as exp, rounding, trigonometric as trig};
use crate::routine::Place::{Register as In, Scratch};
use crate::routine::{Effect, Kind, Parameter, Place, Routine};
use crate::scratch::{ARITHMETIC_END, FUNCTIONS_END, SINGLE_END, START};
use crate::{convert, decimal, double, heap, single};

const fn word(places: &'static [Place]) -> Parameter {
    Parameter { kind: Kind::Word, places }
}

const fn long(places: &'static [Place]) -> Parameter {
    Parameter { kind: Kind::Long, places }
}

const AX: Parameter = word(&[In(Ax)]);
const BX: Parameter = word(&[In(Bx)]);
const CX: Parameter = word(&[In(Cx)]);
const DX: Parameter = word(&[In(Dx)]);
const SI: Parameter = word(&[In(Si)]);
const DI: Parameter = word(&[In(Di)]);
const STATUS: Parameter = DI;
/// A single or a 32-bit integer, and a second one.
const LONG: Parameter = long(&[In(Ax), In(Dx)]);
const SECOND_LONG: Parameter = long(&[In(Bx), In(Cx)]);
/// A double.
const LOW: Parameter = long(&[In(Ax), In(Bx)]);
const HIGH: Parameter = long(&[In(Cx), In(Dx)]);
/// The first of two doubles. The second is more often the one that has just been worked out.
const FIRST_LOW: Parameter = long(&[Scratch(0), Scratch(2)]);
const FIRST_HIGH: Parameter = long(&[Scratch(4), Scratch(6)]);
const DIGITS_IN: Parameter = Parameter { kind: Kind::Near(Access::Read), places: &[In(Si)] };
const DIGITS_OUT: Parameter =
    Parameter { kind: Kind::Near(Access::ReadWrite), places: &[Scratch(decimal::BUFFER.offset() - START)] };

const EVERY: &[Register] = &[Ax, Bx, Cx, Dx, Si, Di, Es];

type Values = &'static [Parameter];

const fn pure(part: Part, parameters: Values, results: Values, scratch_end: u16) -> Routine {
    Routine { name: part.name, parameters, results, clobbers: EVERY, effect: Effect::Pure, part, scratch_end }
}

const fn single_operator(part: Part) -> Routine {
    pure(part, &[LONG, SECOND_LONG], &[LONG, STATUS], SINGLE_END)
}

const fn double_operator(part: Part) -> Routine {
    pure(part, &[FIRST_LOW, FIRST_HIGH, LOW, HIGH], &[LOW, HIGH, STATUS], ARITHMETIC_END)
}

const fn single_function(part: Part) -> Routine {
    pure(part, &[LONG], &[LONG, STATUS], FUNCTIONS_END)
}

const fn double_function(part: Part) -> Routine {
    pure(part, &[LOW, HIGH], &[LOW, HIGH, STATUS], FUNCTIONS_END)
}

const fn single_function_of_two(part: Part) -> Routine {
    Routine { scratch_end: FUNCTIONS_END, ..single_operator(part) }
}

const fn double_function_of_two(part: Part) -> Routine {
    Routine { scratch_end: FUNCTIONS_END, ..double_operator(part) }
}

const fn conversion(part: Part, parameters: Values, results: Values) -> Routine {
    Routine { clobbers: &[Ax, Bx, Cx, Dx, Si, Di], ..pure(part, parameters, results, START) }
}

const fn with_digits(part: Part, parameters: Values, results: Values) -> Routine {
    Routine { effect: Effect::Arguments, ..pure(part, parameters, results, decimal::END) }
}

const fn on_heap(part: Part, parameters: Values, clobbers: &'static [Register]) -> Routine {
    Routine { effect: Effect::Heap, clobbers, ..pure(part, parameters, &[AX], SINGLE_END) }
}

pub static ROUTINES: &[Routine] = &[
    single_operator(single::ADD),
    single_operator(single::SUBTRACT),
    single_operator(single::MULTIPLY),
    single_operator(single::DIVIDE),
    Routine { clobbers: &[Ax, Cx, Si], ..pure(single::COMPARE, &[LONG, SECOND_LONG], &[AX], START) },
    double_operator(double::ADD),
    double_operator(double::SUBTRACT),
    double_operator(double::MULTIPLY),
    double_operator(double::DIVIDE),
    Routine { clobbers: &[Ax, Si], results: &[AX], ..double_operator(double::COMPARE) },
    conversion(convert::FROM_I16.of(Single), &[DX], &[LONG]),
    conversion(convert::FROM_I32.of(Single), &[HIGH], &[LONG]),
    conversion(convert::FROM_U32.of(Single), &[HIGH], &[LONG]),
    conversion(convert::FROM_I16.of(Double), &[DX], &[LOW, HIGH]),
    conversion(convert::FROM_I32.of(Double), &[HIGH], &[LOW, HIGH]),
    conversion(convert::FROM_U32.of(Double), &[HIGH], &[LOW, HIGH]),
    conversion(convert::TO_I32.of(Single), &[LONG], &[HIGH, STATUS]),
    conversion(convert::TO_U32.of(Single), &[LONG], &[HIGH, STATUS]),
    conversion(convert::ROUND_I32.of(Single), &[LONG], &[HIGH, STATUS]),
    conversion(convert::TO_I32.of(Double), &[LOW, HIGH], &[HIGH, STATUS]),
    conversion(convert::TO_U32.of(Double), &[LOW, HIGH], &[HIGH, STATUS]),
    conversion(convert::ROUND_I32.of(Double), &[LOW, HIGH], &[HIGH, STATUS]),
    conversion(convert::DOUBLE_FROM_SINGLE, &[LONG], &[LOW, HIGH]),
    conversion(convert::SINGLE_FROM_DOUBLE, &[LOW, HIGH], &[LONG, STATUS]),
    single_function(single::SQUARE_ROOT),
    double_function(double::SQUARE_ROOT),
    single_function(exp::LN.of(Single)),
    double_function(exp::LN.of(Double)),
    single_function(exp::LOG10.of(Single)),
    double_function(exp::LOG10.of(Double)),
    single_function(exp::EXP.of(Single)),
    double_function(exp::EXP.of(Double)),
    single_function(exp::SINH.of(Single)),
    double_function(exp::SINH.of(Double)),
    single_function(exp::COSH.of(Single)),
    double_function(exp::COSH.of(Double)),
    single_function(exp::TANH.of(Single)),
    double_function(exp::TANH.of(Double)),
    single_function_of_two(exp::POWER.of(Single)),
    double_function_of_two(exp::POWER.of(Double)),
    single_function_of_two(exp::POWER_I32.of(Single)),
    Routine { parameters: &[FIRST_LOW, FIRST_HIGH, HIGH], ..double_function(exp::POWER_I32.of(Double)) },
    single_function(trig::SIN.of(Single)),
    double_function(trig::SIN.of(Double)),
    single_function(trig::COS.of(Single)),
    double_function(trig::COS.of(Double)),
    single_function(trig::TAN.of(Single)),
    double_function(trig::TAN.of(Double)),
    single_function(trig::ARCSIN.of(Single)),
    double_function(trig::ARCSIN.of(Double)),
    single_function(trig::ARCCOS.of(Single)),
    double_function(trig::ARCCOS.of(Double)),
    single_function(trig::ARCTAN.of(Single)),
    double_function(trig::ARCTAN.of(Double)),
    single_function_of_two(trig::ARCTAN2.of(Single)),
    double_function_of_two(trig::ARCTAN2.of(Double)),
    single_function_of_two(rounding::MODULO.of(Single)),
    double_function_of_two(rounding::MODULO.of(Double)),
    conversion(rounding::TRUNCATE.of(Single), &[LONG], &[LONG]),
    conversion(rounding::TRUNCATE.of(Double), &[LOW, HIGH], &[LOW, HIGH]),
    conversion(rounding::ROUND_AWAY.of(Single), &[LONG], &[LONG]),
    conversion(rounding::ROUND_AWAY.of(Double), &[LOW, HIGH], &[LOW, HIGH]),
    Routine { results: &[LONG], ..single_operator(rounding::MINIMUM.of(Single)) },
    Routine { results: &[LOW, HIGH], ..double_operator(rounding::MINIMUM.of(Double)) },
    Routine { results: &[LONG], ..single_operator(rounding::MAXIMUM.of(Single)) },
    Routine { results: &[LOW, HIGH], ..double_operator(rounding::MAXIMUM.of(Double)) },
    with_digits(decimal::DIGITS, &[LOW, HIGH, SI, DI, DIGITS_OUT], &[AX, DX]),
    with_digits(decimal::DIGITS_AWAY, &[LOW, HIGH, SI, DI, DIGITS_OUT], &[AX, DX]),
    with_digits(decimal::SHORTEST.of(Single), &[LONG, DIGITS_OUT], &[AX, DX]),
    with_digits(decimal::SHORTEST.of(Double), &[LOW, HIGH, DIGITS_OUT], &[AX, DX]),
    with_digits(decimal::FROM_DIGITS.of(Single), &[DIGITS_IN, CX, DX], &[LONG, STATUS]),
    with_digits(decimal::FROM_DIGITS.of(Double), &[DIGITS_IN, CX, DX], &[LOW, HIGH, STATUS]),
    on_heap(heap::NEW, &[CX], EVERY),
    on_heap(heap::DISPOSE, &[BX, CX], &[Ax, Cx, Si, Di]),
    on_heap(heap::CHECK, &[BX], &[Ax]),
    on_heap(heap::SIZE, &[BX], &[Ax]),
    on_heap(heap::AVAILABLE, &[], EVERY),
    on_heap(heap::COUNT, &[CX], EVERY),
];
