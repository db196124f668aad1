//! Turns bytes into operations. What it declines to decode, [`Rare`] lists.

use super::data::Place;
use super::op::{Handler, Op, UNLINKED, handler, specialise};
use super::rare::Rare;
use super::timing::{Shape, Timing};
use crate::alu::{Operation, Shift, Signs};
use crate::encoding::{FlagChange, Function, Loop, ModRm, Opcode, Plain, Reg, StringOperation, WithOperand};
use crate::state::Prefixes;
use crate::{Memory, QUEUE_SIZE, Width, linear};

const MOST_PREFIXES: u8 = 2;

/// The longest instruction decoded, with a full queue behind it.
const LONGEST_DEPENDENCY: u16 = MOST_PREFIXES as u16 + 6 + QUEUE_SIZE as u16;

pub(super) struct Decoded {
    pub op: Op,
    /// Whether the operation may go on to the one laid out after it.
    pub falls_through: bool,
    /// How many bytes from its first on must not change behind the cache's back.
    pub depends_on: u32,
}

fn blank(handler: Handler, ip: u16) -> Op {
    Op {
        handler,
        timing: Timing::none(),
        link: UNLINKED,
        ip,
        displacement: 0,
        immediate: 0,
        length: 0,
        destination: Reg::Ax,
        source: Reg::Ax,
        base: Reg::Zero,
        index: Reg::Zero,
        segment: Reg::Ds,
    }
}

/// Stands for an instruction that the model must run.
pub(super) fn for_model(ip: u16) -> Op {
    blank(handler!(refuse()), ip)
}

/// Ends a run of operations that goes on at `ip`.
pub(super) fn continuation(ip: u16) -> Op {
    Op { immediate: ip, ..blank(handler!(continue_elsewhere()), ip) }
}

/// Why the instruction at `cs:ip` is always left to the per-clock model, if it is.
pub fn left_to_model(memory: &Memory, cs: u16, ip: u16) -> Option<Rare> {
    instruction(memory, cs, ip).err()
}

pub(super) fn instruction(memory: &Memory, cs: u16, ip: u16) -> Result<Decoded, Rare> {
    ip.checked_add(LONGEST_DEPENDENCY).ok_or(Rare::EndOfSegment)?;
    let mut decoder = Decoder {
        memory,
        address: linear(cs, ip),
        op: for_model(ip),
        prefixes: Prefixes::default(),
        falls_through: true,
        writes: false,
        shape: Shape { odd_address: ip & 1 != 0, ..Shape::default() },
    };
    let handler = loop {
        let byte = decoder.byte();
        decoder.shape.opcode = byte;
        match Opcode::of(byte) {
            Opcode::Prefix(_) if decoder.shape.prefixes == MOST_PREFIXES => return Err(Rare::ManyPrefixes),
            Opcode::Prefix(prefix) => {
                decoder.prefixes.add(prefix);
                decoder.shape.prefixes += 1;
            }
            Opcode::Plain(instruction) => break decoder.plain(instruction, Width::of(byte))?,
            Opcode::WithOperand(instruction) => break decoder.with_operand(instruction, Width::of(byte))?,
        }
    };
    let Decoder { op, prefixes, falls_through, writes, shape, .. } = decoder;
    let timing = Timing::of(Shape { repeats: prefixes.repeat.is_some(), ..shape });
    Ok(Decoded {
        op: Op { handler, timing, segment: prefixes.segment.unwrap_or(op.segment), ..op },
        falls_through,
        // While it writes, the bytes after it may be in the queue.
        depends_on: u32::from(op.length) + if writes { QUEUE_SIZE as u32 } else { 0 },
    })
}

struct Decoder<'a> {
    memory: &'a Memory,
    address: u32,
    op: Op,
    prefixes: Prefixes,
    falls_through: bool,
    writes: bool,
    shape: Shape,
}

macro_rules! by_width {
    ($name:ident = $width:expr => $body:expr) => {
        specialise!($name: Width = $width, in [Width::Byte, Width::Word] => $body)
    };
}

/// For the operand that a ModR/M byte names.
macro_rules! by_place {
    ($name:ident = $place:expr => $body:expr) => {
        specialise!($name: Place = $place, in [Place::Register, Place::Memory] => $body)
    };
}

impl Decoder<'_> {
    fn byte(&mut self) -> u8 {
        self.op.length += 1;
        self.memory.read_byte(self.address + u32::from(self.op.length) - 1)
    }

    /// A word, or a byte with its sign extended.
    fn signed(&mut self, width: Width) -> u16 {
        match width {
            Width::Byte => self.byte() as i8 as u16,
            Width::Word => u16::from_le_bytes([self.byte(), self.byte()]),
        }
    }

    fn immediate(&mut self, width: Width) {
        self.op.immediate = self.signed(width);
    }

    fn relative_target(&mut self, width: Width) {
        self.op.immediate = self.signed(width).wrapping_add(self.op.next_ip());
    }

    fn far_target(&mut self) {
        self.immediate(Width::Word);
        self.op.displacement = self.signed(Width::Word);
    }

    /// Decodes the `mod` and `r/m` fields. A register becomes both source and destination.
    fn operand(&mut self, modrm: ModRm) -> Place {
        if let Some(register) = modrm.register_operand() {
            (self.op.source, self.op.destination) = (register, register);
            return Place::Register;
        }
        (self.op.base, self.op.index, self.op.segment) = modrm.address_parts();
        self.op.displacement = modrm.displacement().map_or(0, |width| self.signed(width));
        let register_clocks = if modrm.is_direct() { 0 } else { modrm.register_clocks() };
        self.shape.addressing = Some((register_clocks, modrm.displacement().map_or(0, Width::bytes)));
        Place::Memory
    }

    fn writing(&mut self, handler: Handler) -> Handler {
        self.writes = true;
        handler
    }

    fn leaving(&mut self, handler: Handler) -> Handler {
        self.falls_through = false;
        handler
    }

    fn calling(&mut self, handler: Handler) -> Handler {
        self.shape.odd_target = self.op.immediate & 1 != 0;
        self.leaving(handler)
    }

    fn plain(&mut self, instruction: Plain, width: Width) -> Result<Handler, Rare> {
        Ok(match instruction {
            Plain::Halt => return Err(Rare::Halt),
            Plain::Breakpoint | Plain::Interrupt => return Err(Rare::SoftwareInterrupt),
            Plain::DecimalAdjust { .. }
            | Plain::AsciiAdjust { .. }
            | Plain::SplitDigits
            | Plain::JoinDigits => {
                return Err(Rare::Decimal);
            }
            Plain::Wait => return Err(Rare::Coprocessor),
            Plain::Push(Reg::Sp) => return Err(Rare::UnusualPush),
            Plain::SetAlFromCarry | Plain::PopSegment(Reg::Cs) => return Err(Rare::Undocumented),

            Plain::OnAccumulator(operation) => self.with_immediate(operation, width, Reg::Ax),
            Plain::MoveImmediate(width, register) => self.with_immediate(Operation::Mov, width, register),
            Plain::Count(operation, register) => {
                self.op.destination = register;
                self.unary(operation, Width::Word, Place::Register)
            }
            Plain::Push(register) => self.push(register),
            Plain::Pop(register) => {
                self.op.destination = register;
                handler!(pop(Place::Register))
            }
            Plain::PopSegment(register) => {
                self.op.destination = register;
                handler!(pop_segment())
            }
            Plain::ExchangeWithAccumulator(register) => {
                self.op.source = register;
                self.exchange(Width::Word, Place::Register)
            }
            Plain::ExtendSign => by_width!(WIDTH = width => handler!(extend_sign(WIDTH))),
            Plain::LoadAccumulator | Plain::StoreAccumulator => {
                self.op.displacement = self.signed(Width::Word);
                self.between(
                    Operation::Mov,
                    width,
                    Place::Memory,
                    Reg::Ax,
                    instruction == Plain::LoadAccumulator,
                )
            }
            Plain::Translate => handler!(translate()),
            Plain::String(operation) => self.string(operation, width)?,
            Plain::PushFlags => self.writing(handler!(push_flags())),
            Plain::PopFlags => handler!(pop_flags()),
            Plain::StoreAhInFlags => handler!(store_ah_in_flags()),
            Plain::LoadAhFromFlags => handler!(load_ah_from_flags()),
            Plain::ChangeFlag(change) => {
                use FlagChange::*;
                specialise!(CHANGE: FlagChange = change, in [
                    ComplementCarry, Carry(false), Carry(true), Interrupt(false), Interrupt(true), Direction(false), Direction(true)
                ] => handler!(change_flag(CHANGE)))
            }
            Plain::JumpIf(condition) => {
                self.relative_target(Width::Byte);
                specialise!(CONDITION: u8 = condition, in [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]
                    => handler!(jump_if(CONDITION)))
            }
            Plain::CountAndJump(kind) => {
                use Loop::*;
                self.relative_target(Width::Byte);
                specialise!(KIND: Loop = kind, in [WhileNotZero, WhileZero, Always, IfCxIsZero]
                    => handler!(count_and_jump(KIND)))
            }
            Plain::JumpNear(width) => {
                self.relative_target(width);
                self.leaving(handler!(jump(Place::Immediate, false)))
            }
            Plain::JumpFar => {
                self.far_target();
                self.leaving(handler!(jump(Place::Immediate, true)))
            }
            Plain::CallNear => {
                self.relative_target(Width::Word);
                self.calling(handler!(call(Place::Immediate, false)))
            }
            Plain::CallFar => {
                self.far_target();
                self.calling(handler!(call(Place::Immediate, true)))
            }
            Plain::Return { far, releases } => self.return_to_caller(far, releases),
            Plain::InterruptOnOverflow => handler!(check_overflow()),
            Plain::ReturnFromInterrupt => self.leaving(handler!(return_from_interrupt())),
            Plain::Port { output, in_dx } => self.transfer_with_port(width, output, in_dx),
        })
    }

    fn with_operand(&mut self, instruction: WithOperand, width: Width) -> Result<Handler, Rare> {
        let modrm = ModRm(self.byte());
        let (register, segment, place) = (modrm.register(), modrm.segment(), self.operand(modrm));
        Ok(match instruction {
            WithOperand::Escape => return Err(Rare::Coprocessor),
            WithOperand::MoveToSegment if segment == Reg::Cs => return Err(Rare::Undocumented),
            WithOperand::LoadAddress | WithOperand::LoadPointer(_) if place == Place::Register => {
                return Err(Rare::Undocumented);
            }

            WithOperand::Operate { operation, to_register } => {
                self.between(operation, width, place, register, to_register)
            }
            WithOperand::Move { to_register } => {
                self.between(Operation::Mov, width, place, register, to_register)
            }
            WithOperand::OperateWithImmediate(immediate) => {
                self.shape.selector = modrm.selector();
                self.immediate(immediate);
                self.binary(Operation::encoded_in(modrm.0), width, place, Place::Immediate)
            }
            WithOperand::MoveImmediate => {
                self.immediate(width);
                self.binary(Operation::Mov, width, place, Place::Immediate)
            }
            WithOperand::Exchange => {
                self.op.destination = register;
                self.exchange(width, place)
            }
            WithOperand::MoveFromSegment => self.between(Operation::Mov, Width::Word, place, segment, false),
            WithOperand::MoveToSegment => {
                self.op.destination = segment;
                by_place!(PLACE = place => handler!(move_to_segment(PLACE)))
            }
            WithOperand::LoadAddress => {
                self.op.destination = register;
                handler!(load_address())
            }
            WithOperand::LoadPointer(segment) => {
                self.op.destination = register;
                specialise!(SEGMENT: Reg = segment, in [Reg::Es, Reg::Ds] => handler!(load_pointer(SEGMENT)))
            }
            WithOperand::Pop => self.writing(by_place!(PLACE = place => handler!(pop(PLACE)))),
            WithOperand::Shift { by_cl } => {
                self.shift(Shift::numbered(modrm.selector()), width, place, by_cl)?
            }
            WithOperand::Group(functions) => {
                self.shape.selector = modrm.selector();
                self.function(functions[usize::from(modrm.selector())], width, place)?
            }
        })
    }

    fn function(&mut self, function: Function, width: Width, place: Place) -> Result<Handler, Rare> {
        const SIGNED: Signs = Signs::Signed { negate: false };
        Ok(match function {
            Function::Multiply { .. } | Function::Divide { .. } if self.prefixes.repeat.is_some() => {
                return Err(Rare::Undocumented);
            }
            Function::Call { .. } | Function::Jump { .. } | Function::Push if width == Width::Byte => {
                return Err(Rare::Undocumented);
            }
            Function::Call { far: true } | Function::Jump { far: true } if place == Place::Register => {
                return Err(Rare::Undocumented);
            }
            Function::Push if place == Place::Register => return Err(Rare::UnusualPush),

            Function::TestImmediate => {
                self.immediate(width);
                self.binary(Operation::Test, width, place, Place::Immediate)
            }
            Function::Modify(operation) => self.unary(operation, width, place),
            Function::Multiply { signed } => {
                by_width!(WIDTH = width => by_place!(PLACE = place => match signed {
                    false => handler!(multiply(Signs::Unsigned, WIDTH, PLACE)),
                    true => handler!(multiply(SIGNED, WIDTH, PLACE)),
                }))
            }
            Function::Divide { signed } => {
                by_width!(WIDTH = width => by_place!(PLACE = place => match signed {
                    false => handler!(divide(Signs::Unsigned, WIDTH, PLACE)),
                    true => handler!(divide(SIGNED, WIDTH, PLACE)),
                }))
            }
            Function::Call { far: false } => {
                self.leaving(by_place!(PLACE = place => handler!(call(PLACE, false))))
            }
            Function::Call { far: true } => self.leaving(handler!(call(Place::Memory, true))),
            Function::Jump { far: false } => {
                self.leaving(by_place!(PLACE = place => handler!(jump(PLACE, false))))
            }
            Function::Jump { far: true } => self.leaving(handler!(jump(Place::Memory, true))),
            Function::Push => self.writing(handler!(push(Place::Memory))),
        })
    }

    /// An operation between `register` and the operand at `place`.
    fn between(
        &mut self,
        operation: Operation,
        width: Width,
        place: Place,
        register: Reg,
        to_register: bool,
    ) -> Handler {
        if to_register {
            self.op.destination = register;
            self.binary(operation, width, Place::Register, place)
        } else {
            self.op.source = register;
            self.binary(operation, width, place, Place::Register)
        }
    }

    fn with_immediate(&mut self, operation: Operation, width: Width, register: Reg) -> Handler {
        self.op.destination = register;
        self.immediate(width);
        self.binary(operation, width, Place::Register, Place::Immediate)
    }

    fn binary(&mut self, operation: Operation, width: Width, destination: Place, source: Place) -> Handler {
        use Operation::*;
        use Place::*;
        self.writes = destination == Memory && operation.stores();
        specialise!(OPERATION: Operation = operation, in [Add, Or, Adc, Sbb, And, Sub, Xor, Cmp, Test, Mov]
            => by_width!(WIDTH = width => specialise!(PLACES: (Place, Place) = (destination, source), in [
                (Register, Register), (Register, Immediate), (Register, Memory), (Memory, Register), (Memory, Immediate)
            ] => handler!(operate(OPERATION, WIDTH, PLACES.0, PLACES.1)))))
    }

    fn unary(&mut self, operation: Operation, width: Width, place: Place) -> Handler {
        use Operation::*;
        self.writes = place == Place::Memory;
        specialise!(OPERATION: Operation = operation, in [Inc, Dec, Not, Neg] => by_width!(WIDTH = width
            => by_place!(PLACE = place => handler!(operate(OPERATION, WIDTH, PLACE, Place::Immediate)))))
    }

    fn shift(&mut self, shift: Shift, width: Width, place: Place, by_cl: bool) -> Result<Handler, Rare> {
        use Shift::*;
        self.writes = place == Place::Memory;
        if shift == Setmo {
            return Err(Rare::Undocumented);
        }
        Ok(
            specialise!(SHIFT: Shift = shift, in [Rol, Ror, Rcl, Rcr, Shl, Shr, Sar] => by_width!(WIDTH = width
                => by_place!(PLACE = place => specialise!(BY_CL: bool = by_cl, in [false, true]
                    => handler!(shift(SHIFT, WIDTH, PLACE, BY_CL)))))),
        )
    }

    fn exchange(&mut self, width: Width, place: Place) -> Handler {
        self.writes = place == Place::Memory;
        by_width!(WIDTH = width => by_place!(PLACE = place => handler!(exchange(WIDTH, PLACE))))
    }

    fn push(&mut self, register: Reg) -> Handler {
        self.op.source = register;
        self.writing(handler!(push(Place::Register)))
    }

    fn return_to_caller(&mut self, far: bool, releases: bool) -> Handler {
        let release = if releases { self.signed(Width::Word) } else { 0 };
        self.op.immediate = release.wrapping_add(if far { 4 } else { 2 });
        self.leaving(if far { handler!(return_to_caller(true)) } else { handler!(return_to_caller(false)) })
    }

    fn transfer_with_port(&mut self, width: Width, output: bool, in_dx: bool) -> Handler {
        (self.op.source, self.op.immediate) =
            if in_dx { (Reg::Dx, 0) } else { (Reg::Zero, self.byte().into()) };
        by_width!(WIDTH = width => specialise!(OUTPUT: bool = output, in [false, true]
            => handler!(transfer_with_port(WIDTH, OUTPUT))))
    }

    fn string(&mut self, operation: StringOperation, width: Width) -> Result<Handler, Rare> {
        use StringOperation::*;
        self.writes = matches!(operation, Move | Store);
        match self.prefixes.repeat {
            None => {
                Ok(specialise!(OPERATION: StringOperation = operation, in [Move, Compare, Store, Load, Scan]
                => by_width!(WIDTH = width => handler!(string(OPERATION, WIDTH)))))
            }
            Some(_) if self.writes => {
                Ok(specialise!(OPERATION: StringOperation = operation, in [Move, Store]
                => by_width!(WIDTH = width => handler!(repeat_string(OPERATION, WIDTH)))))
            }
            Some(_) => Err(Rare::RepeatedRead),
        }
    }
}
