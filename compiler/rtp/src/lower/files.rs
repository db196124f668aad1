//! The calls for the disk. A `file` holds the position and the disk's number for the file, which is 0 for none.

use rc3502_ir::{Address, BinaryOp, Callee, Condition, Conversion, Fault, Operand, Service, Type, Width};
use rc3502_lower::{Emit, Test};

use super::Lowering;
use crate::tree::{Expr, FileCall};

const POSITION: i32 = 0;
const NUMBER: i32 = 4;
/// The value of `file_result` behind those that are the disk's own statuses.
const END_OF_FILE: i32 = 7;
/// The disk's mode for a file that must exist.
const EXISTING: Operand = Operand::ZERO;

impl Lowering<'_> {
    pub(super) fn file_call(&mut self, call: FileCall, arguments: &[(&'static str, Expr)]) -> Operand {
        let argument = |index: usize| &arguments[index].1;
        if let FileCall::Rename | FileCall::Delete = call {
            let names: Vec<[Operand; 3]> = arguments.iter().map(|(_, name)| self.far_object(name)).collect();
            let [status, number, ..] =
                self.disk::<4>(Service::DiskOpen, [&names[0][..], &[EXISTING]].concat());
            return self.choose(
                Test::is_set(status),
                Type::I16,
                |_| status,
                |lowering| match names.get(1) {
                    Some(new) => {
                        lowering.code.service(Service::DiskRename, [&[number][..], new, &[1.into()]].concat())
                    }
                    None => lowering.code.service(Service::DiskDelete, vec![number]),
                },
            );
        }
        let file = self.address(argument(0));
        match call {
            FileCall::Open => {
                let (name, mode) = (self.far_object(argument(1)), self.scalar(argument(2)));
                let [status, number, ..] = self.disk::<4>(Service::DiskOpen, [&name[..], &[mode]].concat());
                let number = self.choose(Test::is_set(status), Type::I16, |_| Operand::ZERO, |_| number);
                self.code.store(Width::Word, file.plus(NUMBER), number);
                self.code.store(Width::Double, file.plus(POSITION), 0);
                status
            }
            FileCall::Read | FileCall::Write => {
                let [segment, offset, size] = self.far_object(argument(1));
                let bytes = arguments.get(2).map(|(_, bytes)| self.scalar(bytes));
                bytes.into_iter().for_each(|bytes| {
                    self.code.require(Test::word(bytes, Condition::BelowOrEqual, size), Fault::Range)
                });
                self.transfer(call, file, [segment, offset, bytes.unwrap_or(size)])
            }
            FileCall::Size => {
                let number = self.code.load(Width::Word, file.plus(NUMBER));
                let [status, low, high] = self.disk(Service::DiskSize, vec![number]);
                self.choose(
                    Test::is_set(status),
                    Type::I32,
                    |_| (-1).into(),
                    |lowering| lowering.code.join_words(low, high),
                )
            }
            FileCall::Resize => {
                let (size, number) =
                    (self.scalar(argument(1)), self.code.load(Width::Word, file.plus(NUMBER)));
                let [low, high] = self.halves(size);
                self.code.service(Service::DiskResize, vec![number, low, high])
            }
            _ => {
                let number = self.code.load(Width::Word, file.plus(NUMBER));
                if call == FileCall::Flush {
                    return self.code.service(Service::DiskFlush, vec![number]);
                }
                self.code.store(Width::Word, file.plus(NUMBER), 0);
                self.code.service(Service::DiskClose, vec![number])
            }
        }
    }

    fn transfer(&mut self, call: FileCall, file: Address, [segment, offset, bytes]: [Operand; 3]) -> Operand {
        let (number, position) = (
            self.code.load(Width::Word, file.plus(NUMBER)),
            self.code.load(Width::Double, file.plus(POSITION)),
        );
        let [low, high] = self.halves(position);
        let arguments = vec![number, low, high, segment, offset, bytes];
        let [status, moved] = match call {
            FileCall::Read => self.disk(Service::DiskRead, arguments),
            _ => [self.code.service(Service::DiskWrite, arguments), bytes],
        };
        self.code.choose(
            Test::is_set(status),
            Type::I16,
            |_| status,
            |code| {
                let distance = code.convert(Conversion::ZeroExtend, moved);
                let next = code.binary(BinaryOp::Add, Type::I32, position, distance);
                code.store(Width::Double, file.plus(POSITION), next);
                code.choose(
                    Test::word(moved, Condition::Equal, bytes),
                    Type::I16,
                    |_| status,
                    |_| END_OF_FILE.into(),
                )
            },
        )
    }

    fn disk<const RESULTS: usize>(
        &mut self,
        service: Service,
        arguments: Vec<Operand>,
    ) -> [Operand; RESULTS] {
        let results = self.code.call(Callee::Service(service), arguments, &[Type::I16; RESULTS]);
        std::array::from_fn(|index| results[index])
    }

    /// The segment, the offset and the size.
    fn far_object(&mut self, object: &Expr) -> [Operand; 3] {
        let address = self.address(object);
        let [segment, offset] = self.code.far(address);
        [segment, offset, self.size_of(object.ty)]
    }

    /// The low word of a `double`, and the high one.
    pub(super) fn halves(&mut self, value: Operand) -> [Operand; 2] {
        let high = self.code.shift_right(Type::I32, value, 16);
        [value, high].map(|half| self.code.convert(Conversion::Truncate, half))
    }
}
