//! What the compiler does in line, and the heap.

use rc3502_ir::{Address, BinaryOp, Condition, Conversion, Op, Operand, Service, Signedness, Type, Width};
use rc3502_lower::{Emit, Test};
use smallvec::smallvec;

use super::faults::Failure;
use super::lifetimes::Visit;
use super::places::{Place, Reach};
use super::{Lowering, Value};
use crate::syntax::Checks;
use crate::tree::{Expr, Intrinsic};

/// What the heap's routines say of a pointer.
const IS_NIL: i32 = 1;
const IS_INVALID: i32 = 2;
const HAS_OTHER_SIZE: i32 = 4;
const ANY_SIZE: Operand = Operand::Constant(-1);
/// What `$INITCK` puts in a pointer.
pub const UNSET_POINTER: i32 = 1;

impl Lowering<'_> {
    pub(super) fn high_word(&mut self, long: Operand) -> Operand {
        let shifted = self.code.shift_right(Type::I32, long, 16);
        self.code.convert(Conversion::Truncate, shifted)
    }

    fn far_address(&mut self, address: &Expr) -> Address {
        let value = self.value(address);
        Address::far(value[0], value[1])
    }

    pub(super) fn intrinsic(&mut self, intrinsic: Intrinsic, operands: &[Expr], expr: &Expr) -> Value {
        let width =
            || if operands[operands.len() - 1].as_number() == Some(1) { Width::Word } else { Width::Byte };
        smallvec![match intrinsic {
            Intrinsic::Real(name) => {
                let operands: Vec<_> =
                    operands.iter().map(|operand| (self.value(operand), operand.ty)).collect();
                return self.real_function(name, &operands, expr.ty);
            }
            Intrinsic::Trunc => self.convert_to_whole("to_i32", &operands[0], expr.ty),
            Intrinsic::Round => self.convert_to_whole("round_i32", &operands[0], expr.ty),
            Intrinsic::HighByte => {
                let word = self.scalar(&operands[0]);
                self.code.shift_right(Type::I16, word, 8)
            }
            Intrinsic::HighWord => {
                let long = self.scalar(&operands[0]);
                self.high_word(long)
            }
            Intrinsic::JoinBytes | Intrinsic::JoinWords | Intrinsic::MultiplyWords => {
                let (first, second) = (self.scalar(&operands[0]), self.scalar(&operands[1]));
                match intrinsic {
                    Intrinsic::JoinWords => self.code.join_words(second, first),
                    Intrinsic::MultiplyWords => self.code.multiply_wide(Signedness::Unsigned, first, second),
                    _ => {
                        let high = self.code.binary(BinaryOp::ShiftLeft, Type::I16, first, 8);
                        self.code.or(high, second)
                    }
                }
            }
            Intrinsic::Upper => self.place(&operands[0], Reach::Any).bounds[0],
            Intrinsic::Size(ty) => {
                let bounds = match operands {
                    [array] if self.types.is_super(array.ty) => self.place(array, Reach::Any).bounds,
                    _ => operands.iter().map(|bound| self.scalar(bound)).collect(),
                };
                self.dynamic_size(ty, &bounds, true)
            }
            Intrinsic::PortIn => {
                let port = self.scalar(&operands[0]);
                self.code.value(Op::PortIn { width: width(), port })
            }
            _ => {
                self.intrinsic_procedure(intrinsic, operands, expr.checks, width());
                return Value::new();
            }
        }]
    }

    fn intrinsic_procedure(&mut self, intrinsic: Intrinsic, operands: &[Expr], checks: Checks, width: Width) {
        let op = match intrinsic {
            Intrinsic::New => return self.new_variable(operands, checks),
            Intrinsic::Dispose => return self.dispose(operands, checks),
            Intrinsic::Copy => Op::Copy {
                from: self.address(&operands[1]),
                to: self.address(&operands[0]),
                bytes: self.scalar(&operands[2]),
            },
            Intrinsic::CopyBytes => Op::Copy {
                from: self.far_address(&operands[0]),
                to: self.far_address(&operands[1]),
                bytes: self.scalar(&operands[2]),
            },
            Intrinsic::FillBytes => {
                let to = self.far_address(&operands[0]);
                Op::Fill {
                    width: Width::Byte,
                    to,
                    count: self.scalar(&operands[1]),
                    value: self.scalar(&operands[2]),
                }
            }
            Intrinsic::PortOut => {
                Op::PortOut { width, port: self.scalar(&operands[0]), value: self.scalar(&operands[1]) }
            }
            _ => {
                match self.scalar(&operands[0]) {
                    Operand::Constant(code) => {
                        let fault = self.numbered_fault(code as u16);
                        self.code.fault(fault);
                    }
                    code => _ = self.code.service(Service::Fault, vec![code]),
                }
                return;
            }
        };
        self.code.effect(op);
    }

    fn new_variable(&mut self, operands: &[Expr], checks: Checks) {
        let (pointer, size) = (&operands[0], self.scalar(&operands[1]));
        let bounds: Vec<Operand> = operands[2..].iter().map(|bound| self.scalar(bound)).collect();
        let offset = self.call_runtime("heap_new", vec![size], &[Type::I16], &[Type::I16])[0];
        self.require(Test::is_set(offset), Failure::HeapFull);
        let address = self.address(pointer);
        for (word, &value) in [offset].iter().chain(&bounds).enumerate() {
            self.code.store(Width::Word, address.plus(2 * word as i32), value);
        }
        let target = self.types.pointer_target(pointer.ty).expect("NEW takes a pointer");
        let place = Place { address: Address::near(offset), bounds: bounds.into() };
        if checks.has(Checks::INIT) {
            self.visit(place.clone(), target, Visit::Mark);
        }
        // A record that is cut short by its tags may lack the room for a file of another variant.
        if size.constant().is_none_or(|size| size as u16 == self.size(target)) {
            self.visit(place, target, Visit::Prepare);
        }
    }

    fn dispose(&mut self, operands: &[Expr], checks: Checks) {
        let mut bounds = self.pointer(&operands[0]);
        let offset = bounds.pop().expect("a pointer has an offset");
        let size = operands.get(1).map_or(ANY_SIZE, |size| self.scalar(size));
        let target = self.types.pointer_target(operands[0].ty).expect("DISPOSE takes a pointer");
        if self.types[target].has_file {
            let status = self.call_runtime("heap_check", vec![offset], &[Type::I16], &[Type::I16])[0];
            self.when(Test::is_set(status).negated(), |lowering| {
                let room = lowering.call_runtime("heap_size", vec![offset], &[Type::I16], &[Type::I16])[0];
                lowering.when(
                    Test::word(room, Condition::AboveOrEqual, Operand::word(lowering.size(target))),
                    |lowering| {
                        lowering.visit(
                            Place { address: Address::near(offset), bounds: bounds.into_iter().collect() },
                            target,
                            Visit::Close,
                        );
                    },
                );
            });
        }
        // Unchecked, a pointer that leads to no variable frees nothing.
        let size = if checks.has(Checks::NIL) { size } else { ANY_SIZE };
        let status = self.call_runtime("heap_dispose", vec![offset, size], &[Type::I16; 2], &[Type::I16])[0];
        if checks.has(Checks::NIL) {
            self.check_heap_status(status, offset, size != ANY_SIZE);
        }
    }

    pub(super) fn check_heap_status(&mut self, status: Operand, pointer: Operand, has_size: bool) {
        self.when(Test::is_set(status), |lowering| {
            let differs = |value, from: i32| Test::word(value, Condition::NotEqual, from);
            lowering.require(differs(status, IS_NIL), Failure::NilPointer);
            lowering.require(differs(pointer, UNSET_POINTER), Failure::UnsetPointer);
            lowering.require(differs(status, IS_INVALID), Failure::InvalidPointer);
            if has_size {
                lowering.require(differs(status, HAS_OTHER_SIZE), Failure::DisposeSize);
            }
            let fault = lowering.fault_code(Failure::Disposed);
            lowering.code.fault(fault);
        });
    }
}
