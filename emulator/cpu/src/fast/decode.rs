//! Turns bytes into instructions. What it declines to decode, [`Rare`] lists.

use super::instruction::{Action, Operands, Place};
use super::rare::Rare;
use super::timing::Shape;
use crate::alu::{Operation, Shift};
use crate::encoding::{Function, ModRm, Opcode, Plain, Reg, StringOperation, WithOperand};
use crate::state::Prefixes;
use crate::{Memory, QUEUE_SIZE, Width, linear};

const MOST_PREFIXES: u8 = 2;

/// The longest instruction decoded, with a full queue behind it.
const LONGEST_DEPENDENCY: u16 = MOST_PREFIXES as u16 + 6 + QUEUE_SIZE as u16;

pub(super) struct Decoded {
    pub action: Action,
    pub operands: Operands,
    pub shape: Shape,
}

impl Decoded {
    /// How many bytes from its first on must not change behind the cache's back.
    pub fn depends_on(&self) -> u32 {
        u32::from(self.operands.length) + if self.action.writes() { QUEUE_SIZE as u32 } else { 0 }
    }
}

/// Why the instruction at `cs:ip` is always left to the per-clock model, if it is.
pub fn left_to_model(memory: &Memory, cs: u16, ip: u16) -> Option<Rare> {
    instruction(memory, cs, ip).err()
}

pub(super) fn instruction(memory: &Memory, cs: u16, ip: u16) -> Result<Decoded, Rare> {
    ip.checked_add(LONGEST_DEPENDENCY).ok_or(Rare::EndOfSegment)?;
    let shape = Shape { odd_address: ip & 1 != 0, ..Shape::default() };
    let mut decoder = Decoder { memory, op: Operands::at(cs, ip), prefixes: Prefixes::default(), shape };
    let action = loop {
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
    let Decoder { op, prefixes, shape, .. } = decoder;
    let odd_target = matches!(action, Action::Call { place: Place::Immediate, .. }) && op.immediate & 1 != 0;
    Ok(Decoded {
        action,
        operands: Operands { segment: prefixes.segment.unwrap_or(op.segment), ..op },
        shape: Shape { repeats: prefixes.repeat.is_some(), odd_target, ..shape },
    })
}

struct Decoder<'a> {
    memory: &'a Memory,
    op: Operands,
    prefixes: Prefixes,
    shape: Shape,
}

fn unary(operation: Operation, width: Width, destination: Place) -> Action {
    Action::Operate { operation, width, destination, source: Place::Immediate }
}

impl Decoder<'_> {
    fn byte(&mut self) -> u8 {
        let byte = self.memory.read_byte(linear(self.op.cs, self.op.next_ip()));
        self.op.length += 1;
        byte
    }

    /// A word, or a byte with its sign extended.
    fn signed(&mut self, width: Width) -> u16 {
        match width {
            Width::Byte => self.byte() as i8 as u16,
            Width::Word => u16::from_le_bytes([self.byte(), self.byte()]),
        }
    }

    fn relative(&mut self, width: Width, action: Action) -> Action {
        self.op.immediate = self.signed(width).wrapping_add(self.op.next_ip());
        action
    }

    fn far(&mut self, action: Action) -> Action {
        (self.op.immediate, self.op.displacement) = (self.signed(Width::Word), self.signed(Width::Word));
        action
    }

    fn reading(&mut self, source: Reg, action: Action) -> Action {
        self.op.source = source;
        action
    }

    fn setting(&mut self, destination: Reg, action: Action) -> Action {
        self.op.destination = destination;
        action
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

    fn plain(&mut self, instruction: Plain, width: Width) -> Result<Action, Rare> {
        use Place::{Immediate, Memory, Register};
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

            Plain::OnAccumulator(operation) => self.with_immediate(operation, width, Register, width),
            Plain::MoveImmediate(width, register) => {
                self.op.destination = register;
                self.with_immediate(Operation::Mov, width, Register, width)
            }
            Plain::Count(operation, register) => {
                self.setting(register, unary(operation, Width::Word, Register))
            }
            Plain::Push(register) => self.reading(register, Action::Push(Register)),
            Plain::Pop(register) => self.setting(register, Action::Pop(Register)),
            Plain::PopSegment(register) => self.setting(register, Action::PopSegment),
            Plain::ExchangeWithAccumulator(register) => {
                self.reading(register, Action::Exchange { width: Width::Word, place: Register })
            }
            Plain::ExtendSign => Action::ExtendSign(width),
            Plain::LoadAccumulator | Plain::StoreAccumulator => {
                self.op.displacement = self.signed(Width::Word);
                self.between(Operation::Mov, width, Memory, Reg::Ax, instruction == Plain::LoadAccumulator)
            }
            Plain::Translate => Action::Translate,
            Plain::String(operation) if self.prefixes.repeat.is_none() => Action::String { operation, width },
            Plain::String(operation @ (StringOperation::Move | StringOperation::Store)) => {
                Action::RepeatString { operation, width }
            }
            Plain::String(_) => return Err(Rare::RepeatedRead),
            Plain::PushFlags => Action::PushFlags,
            Plain::PopFlags => Action::PopFlags,
            Plain::StoreAhInFlags => Action::StoreAhInFlags,
            Plain::LoadAhFromFlags => Action::LoadAhFromFlags,
            Plain::ChangeFlag(change) => Action::ChangeFlag(change),
            Plain::JumpIf(condition) => self.relative(Width::Byte, Action::JumpIf(condition)),
            Plain::CountAndJump(kind) => self.relative(Width::Byte, Action::CountAndJump(kind)),
            Plain::JumpNear(width) => self.relative(width, Action::Jump { place: Immediate, far: false }),
            Plain::JumpFar => self.far(Action::Jump { place: Immediate, far: true }),
            Plain::CallNear => self.relative(Width::Word, Action::Call { place: Immediate, far: false }),
            Plain::CallFar => self.far(Action::Call { place: Immediate, far: true }),
            Plain::Return { far, releases } => {
                let release = if releases { self.signed(Width::Word) } else { 0 };
                self.op.immediate = release.wrapping_add(if far { 4 } else { 2 });
                Action::Return { far }
            }
            Plain::InterruptOnOverflow => Action::CheckOverflow,
            Plain::ReturnFromInterrupt => Action::ReturnFromInterrupt,
            Plain::Port { output, in_dx: true } => self.reading(Reg::Dx, Action::Port { width, output }),
            Plain::Port { output, in_dx: false } => {
                self.op.immediate = self.byte().into();
                self.reading(Reg::Zero, Action::Port { width, output })
            }
        })
    }

    fn with_operand(&mut self, instruction: WithOperand, width: Width) -> Result<Action, Rare> {
        let modrm = ModRm(self.byte());
        let (register, segment, place) = (modrm.register(), modrm.segment(), self.operand(modrm));
        Ok(match instruction {
            WithOperand::Escape => return Err(Rare::Coprocessor),
            WithOperand::Pop if place == Place::Register => return Err(Rare::UnusualPush),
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
                self.with_immediate(Operation::encoded_in(modrm.0), width, place, immediate)
            }
            WithOperand::MoveImmediate => self.with_immediate(Operation::Mov, width, place, width),
            WithOperand::Exchange => self.setting(register, Action::Exchange { width, place }),
            WithOperand::MoveFromSegment => self.between(Operation::Mov, Width::Word, place, segment, false),
            WithOperand::MoveToSegment => self.setting(segment, Action::MoveToSegment(place)),
            WithOperand::LoadAddress => self.setting(register, Action::LoadAddress),
            WithOperand::LoadPointer(segment) => self.setting(register, Action::LoadPointer(segment)),
            WithOperand::Pop => Action::Pop(place),
            WithOperand::Shift { by_cl } => match Shift::numbered(modrm.selector()) {
                Shift::Setmo => return Err(Rare::Undocumented),
                shift => Action::Shift { shift, width, place, by_cl },
            },
            WithOperand::Group(functions) => {
                self.shape.selector = modrm.selector();
                self.function(functions[usize::from(modrm.selector())], width, place)?
            }
        })
    }

    fn function(&mut self, function: Function, width: Width, place: Place) -> Result<Action, Rare> {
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

            Function::TestImmediate => self.with_immediate(Operation::Test, width, place, width),
            Function::Modify(operation) => unary(operation, width, place),
            Function::Multiply { signed } => Action::Multiply { signed, width, place },
            Function::Divide { signed } => Action::Divide { signed, width, place },
            Function::Call { far } => Action::Call { place, far },
            Function::Jump { far } => Action::Jump { place, far },
            Function::Push => Action::Push(place),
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
    ) -> Action {
        if to_register {
            self.setting(
                register,
                Action::Operate { operation, width, destination: Place::Register, source: place },
            )
        } else {
            self.reading(
                register,
                Action::Operate { operation, width, destination: place, source: Place::Register },
            )
        }
    }

    fn with_immediate(
        &mut self,
        operation: Operation,
        width: Width,
        destination: Place,
        immediate: Width,
    ) -> Action {
        self.op.immediate = self.signed(immediate);
        Action::Operate { operation, width, destination, source: Place::Immediate }
    }
}
