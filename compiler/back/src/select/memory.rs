//! Addresses, loads, stores, ports and space on the stack.

use rc3502_abi::process;
use rc3502_assembler::Reg8::{AH, AL};
use rc3502_assembler::Reg16::{AX, DX};
use rc3502_assembler::{AluOp, Cond, Imm, Instruction, Label, Operand as Place, UnaryOp};
use rc3502_ir as ir;
use rc3502_ir::{DataId, Fault, Operand, Symbol, Width};

use super::Selector;
use crate::frame::SlotPlace;
use crate::mir::{Address, Object, Op, Segment, Size, Src};

/// The bytes of constants that one function may read through CS, each of which is copied into the
/// function's segment. It reaches further ones through ES.
pub(super) const NEAR_DATA_BYTES: usize = 8 * 1024;

fn stack_limit() -> Src {
    Src::Mem(Address::direct(Segment::Own, process::STACK_LIMIT.into(), Object::Unknown))
}

impl Selector<'_> {
    /// What ES must hold for an access, or `None` if the address is in DS or CS.
    pub(super) fn far_segment(&mut self, address: ir::Address) -> Option<Src> {
        match (address.segment, address.symbol) {
            (ir::Segment::Far(segment) | ir::Segment::Foreign(segment), _) => {
                Some(self.movable(segment).low()).filter(|&segment| segment != Src::OwnSegment)
            }
            (_, Some(Symbol::Data(data))) if self.near_data(data).is_none() => {
                Some(Src::Imm(self.symbols.data(data).segment()))
            }
            (_, Some(Symbol::Node(global))) => Some(Src::Imm(self.symbols.node_segment(global))),
            _ => None,
        }
    }

    fn near_data(&mut self, data: DataId) -> Option<Label> {
        if !self.near_data.contains_key(&data) {
            let bytes = self.around.module.data[data.index()].bytes.len() + 1;
            self.near_data_room = self.near_data_room.checked_sub(bytes)?;
            self.near_data.insert(data, self.symbols.assembler.label());
        }
        self.near_data.get(&data).copied()
    }

    /// The address for an access. Its segment is `Extra` if [`Self::far_segment`] gives one.
    pub(super) fn access(&mut self, address: ir::Address) -> Address {
        let near_copy = match address.symbol {
            Some(Symbol::Data(data)) => self.near_data(data),
            _ => None,
        };
        let segment = match self.far_segment(address) {
            Some(_) => Segment::Extra,
            None if near_copy.is_some() => Segment::Code,
            None => Segment::Own,
        };
        Address { segment, ..self.offset_parts(address, near_copy) }
    }

    /// The address for an access, with ES loaded if it is needed.
    pub(super) fn reach(&mut self, address: ir::Address) -> Address {
        let access = self.access(address);
        if let Some(segment) = self.far_segment(address) {
            self.push(Op::LoadEs(segment));
        }
        access
    }

    fn offset_parts(&mut self, address: ir::Address, near_copy: Option<Label>) -> Address {
        let (start, in_frame) = match address.symbol {
            None => (Imm::new(0), false),
            Some(Symbol::Global(global) | Symbol::Node(global)) => {
                (self.symbols.global(global).into(), false)
            }
            Some(Symbol::Data(data)) => (near_copy.unwrap_or_else(|| self.symbols.data(data)).into(), false),
            Some(Symbol::Slot(slot)) => match self.around.frame.slot(slot) {
                SlotPlace::Static(offset) => (offset.into(), false),
                SlotPlace::Stack(offset) => (offset.into(), true),
                SlotPlace::Unused => unreachable!("the frame has every slot that is named"),
            },
        };
        let mut displacement = start + i32::from(address.offset);
        let index = self.number(address.index).low();
        let mut term = None;
        match (index, index.constant(), displacement.constant()) {
            (_, Some(constant), _) => displacement = displacement + constant,
            (Src::Imm(label), _, Some(constant)) if !in_frame => displacement = label + constant,
            _ => term = Some(self.in_var(index)),
        }
        let object = match (address.symbol, address.segment) {
            (Some(symbol), _) => Object::Named(symbol),
            (None, ir::Segment::Foreign(_)) => Object::Foreign,
            (None, _) => Object::Unknown,
        };
        let is_shared = self.around.exposure.is_shared(address);
        Address { segment: Segment::Own, in_frame, terms: [term, None], displacement, object, is_shared }
    }

    pub(super) fn offset_of(&mut self, address: ir::Address) -> Src {
        let parts = self.offset_parts(address, None);
        self.add_up(parts)
    }

    /// The offset part of an address, as a value.
    pub(super) fn add_up(&mut self, address: Address) -> Src {
        let start = match address.displacement.constant() {
            Some(displacement) if address.in_frame => self.define(|to| Op::FrameAddress { to, displacement }),
            Some(displacement) => Src::word(displacement),
            None => Src::Imm(address.displacement),
        };
        address.terms.into_iter().flatten().fold(start, |sum, term| self.alu(AluOp::Add, Src::Var(term), sum))
    }

    pub(super) fn load(&mut self, result: Option<ir::Value>, width: Width, address: ir::Address) {
        let from = self.reach(address);
        let (words, limits) = match width {
            Width::Byte => ([self.load_part(Size::Byte, from), Src::ZERO], (0, 0xFF)),
            Width::SignedByte => {
                let byte = self.define(|to| Op::LoadByte { to, from, extend: false });
                ([self.extend_byte(byte), Src::ZERO], (-0x80, 0x7F))
            }
            Width::Word => ([self.load_part(Size::Word, from), Src::ZERO], width.ty().range()),
            Width::Double => ([0, 2].map(|at| self.load_part(Size::Word, from.plus(at))), width.ty().range()),
        };
        self.set_result_within(result, words, limits);
    }

    pub(super) fn load_part(&mut self, size: Size, from: Address) -> Src {
        self.define(|to| match size {
            Size::Byte => Op::LoadByte { to, from, extend: true },
            Size::Word => Op::Move { to, from: Src::Mem(from) },
        })
    }

    pub(super) fn store(&mut self, width: Width, address: ir::Address, value: Operand) {
        let size = if width.bytes() == 1 { Size::Byte } else { Size::Word };
        let [low, high] = if size == Size::Byte { self.number(value) } else { self.movable(value) }.words;
        let to = self.reach(address);
        self.store_part(size, to, low);
        if width == Width::Double {
            self.store_part(size, to.plus(2), high);
        }
    }

    pub(super) fn store_part(&mut self, size: Size, to: Address, from: Src) {
        self.push(Op::Store { size, to, from });
    }

    pub(super) fn stack_allocate(&mut self, bytes: Operand) -> Src {
        let out_of_stack = Op::FailIf { cond: Cond::B, fault: Fault::StackOverflow.into() };
        let bytes = self.number(bytes).low();
        let top = self.define(Op::ReadSp);
        let start = self.alu_with_flags(AluOp::Sub, top, bytes);
        self.push(out_of_stack.clone());
        let start = self.alu(AluOp::And, start, Src::word(-2));
        self.push(Op::Compare { size: Size::Word, left: start, right: stack_limit() });
        self.push(out_of_stack);
        self.push(Op::WriteSp(start));
        start
    }

    /// Sets the flags, and gives the condition for there being room: for so many bytes, or else for any call.
    pub(super) fn has_stack(&mut self, bytes: Option<Operand>) -> Cond {
        let bytes = match bytes {
            Some(bytes) => self.number(bytes).low(),
            None => Src::Imm((*self.call_room.get_or_insert_with(|| self.symbols.assembler.label())).into()),
        };
        // SP may lie in the grace below the limit, and then the room counts as 0.
        let top = self.define(Op::ReadSp);
        let room = self.alu_with_flags(AluOp::Sub, top, stack_limit());
        let is_above = self.set_if(Cond::Ae);
        let mask = self.define(|to| Op::Unary { op: UnaryOp::Neg, to, from: is_above, sets_flags: false });
        let room = self.alu(AluOp::And, room, mask);
        self.push(Op::Compare { size: Size::Word, left: room, right: bytes });
        Cond::Ae
    }

    /// The port as an operand, and the input that goes with it.
    fn port(&mut self, port: Operand) -> (Place, Option<(rc3502_assembler::Reg16, Src)>) {
        match port.constant() {
            Some(port @ 0..=0xFF) => (port.into(), None),
            _ => (DX.into(), Some((DX, self.movable(port).low()))),
        }
    }

    pub(super) fn port_in(&mut self, width: Width, port: Operand) -> Src {
        let (port, input) = self.port(port);
        let code = match width {
            Width::Word => vec![Instruction::In(AX.into(), port).into()],
            _ => vec![Instruction::In(AL.into(), port).into(), Instruction::Mov(AH.into(), 0.into()).into()],
        };
        self.in_registers(input.as_slice(), code, [AX])[0]
    }

    pub(super) fn port_out(&mut self, width: Width, port: Operand, value: Operand) {
        let (port, input) = self.port(port);
        let inputs: Vec<_> = input.into_iter().chain([(AX, self.movable(value).low())]).collect();
        let accumulator = if width == Width::Word { AX.into() } else { AL.into() };
        self.in_registers(&inputs, vec![Instruction::Out(port, accumulator).into()], []);
    }
}
