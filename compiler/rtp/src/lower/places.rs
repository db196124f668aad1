//! Finds objects and their parts, and reads and writes scalars in them.

use rc3502_ir::{Address, BinaryOp, Condition, Conversion, Fault, Operand, Type, Width};

use super::messages::header;
use super::{Lowering, Test};
use crate::tree::{Expr, ExprKind};
use crate::types::{Array, Field, Packing, Shielded, TypeId};

/// Where an object lies.
#[derive(Clone, Copy)]
pub struct Place {
    pub address: Address,
    /// Its first bit in the byte at `address`. Only for a scalar can it be other than a constant.
    pub bit: Operand,
    /// The bits of a scalar that takes fewer than the size of its type.
    pub width: Option<u8>,
    /// Whether it is known to end in the byte in which it starts.
    in_one_byte: bool,
}

impl Place {
    pub fn at(address: Address) -> Place {
        Place::bits(address, 0, None)
    }

    pub fn bits(address: Address, bit: i32, width: Option<u8>) -> Place {
        let in_one_byte = width.is_some_and(|width| bit % 8 + i32::from(width) <= 8);
        Place { address: address.plus(bit / 8), bit: (bit % 8).into(), width, in_one_byte }
    }

    /// What must be read to get at the bits of a scalar.
    fn container(self) -> Width {
        if self.in_one_byte { Width::Byte } else { Width::Word }
    }

    /// The first bit of a structured object.
    pub fn first_bit(self) -> i32 {
        self.bit.constant().unwrap_or(0)
    }
}

impl Lowering<'_> {
    /// The place of an object, or of a temporary that holds a value.
    pub(super) fn place(&mut self, expr: &Expr) -> Place {
        match &expr.kind {
            ExprKind::Variable { variable, checked } => {
                self.check_presence(*variable, *checked);
                Place::at(self.address_of_variable(*variable))
            }
            ExprKind::Field(record, index) => {
                let whole = self.place(record);
                let field = self.types.record(record.ty).expect("a field belongs to a record").fields[*index];
                self.field(whole, &field)
            }
            ExprKind::Element { array, index, checked } => {
                let whole = self.place(array);
                let array = self.types.array(array.ty).expect("an element belongs to an array");
                self.indexed(whole, &array, index, *checked)
            }
            ExprKind::Target(pointer) => self.target(pointer, expr.ty),
            ExprKind::Attribute(holder, attribute) => {
                let message = self.message(holder);
                Place::at(header(message, attribute.offset))
            }
            ExprKind::Conform(object, equalities) => {
                let place = self.place(object);
                self.check_equalities(equalities);
                place
            }
            ExprKind::Bytes(bytes) => Place::at(self.constant_data(bytes)),
            _ => Place::at(self.copy_of(expr)),
        }
    }

    /// The address of an object or value. An irregular structure is copied to whole bytes first.
    pub(super) fn address(&mut self, expr: &Expr) -> Address {
        let place = self.place(expr);
        self.regular(place, expr.ty)
    }

    pub(super) fn regular(&mut self, place: Place, ty: TypeId) -> Address {
        if place.bit == Operand::ZERO {
            return place.address;
        }
        let bytes = self.size_of(ty);
        let copy = self.temporary(bytes);
        self.copy(Place::at(copy), place, bytes);
        copy
    }

    fn target(&mut self, pointer: &Expr, ty: TypeId) -> Place {
        let pointer = self.scalar(pointer);
        self.check(Test::is_set(pointer), Fault::NilPointer);
        if self.types.shielded(ty) != Some(Shielded::Mailbox) {
            return Place::at(Address::near(pointer));
        }
        // A pointer to a mailbox is the mailbox's handle, so that it is valid in every process.
        let handle = Address::slot(self.slot(2));
        self.code.store(Width::Word, handle, pointer);
        Place::at(handle)
    }

    pub(super) fn field(&mut self, record: Place, field: &Field) -> Place {
        let offset = self.term(field.offset, Type::I16);
        let address = self.code.indexed(record.address, offset);
        let bit = record.first_bit() + field.bits.map_or(0, |bits| bits.first.into());
        Place::bits(address, bit, field.bits.and_then(|bits| bits.width))
    }

    fn indexed(&mut self, whole: Place, array: &Array, index: &Expr, checked: bool) -> Place {
        let (value, from) = (self.scalar(index), self.value_type(index.ty));
        if checked {
            self.check_bounds(value, from, array.index, Fault::Index);
        }
        let low = self.types.ordinal(array.index).map_or(0.into(), |ordinal| ordinal.low);
        if let Some(packing) = array.packing {
            let ty = self.value_type(array.index);
            let (value, low) = (self.resize(value, from, ty), self.term(low, ty));
            let position = self.code.binary(BinaryOp::Sub, ty, value, low);
            return self.packed_element(whole, packing, position, ty);
        }
        let value = self.resize(value, from, Type::I16);
        match low.constant().zip(self.types.size(array.element)) {
            Some((low, stride)) => {
                let origin = whole.address.plus(low.wrapping_mul(-stride) as i32);
                self.element(Place { address: origin, ..whole }, array, value)
            }
            None => {
                let low = self.term(low, Type::I16);
                let position = self.code.binary(BinaryOp::Sub, Type::I16, value, low);
                self.element(whole, array, position)
            }
        }
    }

    /// The element that has `position`, of type `ty`, others before it.
    pub(super) fn nth_element(&mut self, whole: Place, array: &Array, position: Operand, ty: Type) -> Place {
        match array.packing {
            Some(packing) => self.packed_element(whole, packing, position, ty),
            None => self.element(whole, array, position),
        }
    }

    /// The element of whole bytes that has `position` others before it.
    pub(super) fn element(&mut self, whole: Place, array: &Array, position: Operand) -> Place {
        let stride = self.size_of(array.element);
        let bytes = self.code.binary(BinaryOp::Mul, Type::I16, position, stride);
        Place::bits(self.code.indexed(whole.address, bytes), whole.first_bit(), None)
    }

    fn packed_element(&mut self, whole: Place, packing: Packing, position: Operand, ty: Type) -> Place {
        let Packing { width, group_shift, group_bytes } = packing;
        let group = self.shift_right(ty, position, group_shift.into());
        let group = self.resize(group, ty, Type::I16);
        let group = self.code.binary(BinaryOp::Mul, Type::I16, group, i32::from(group_bytes));
        let address = self.code.indexed(whole.address, group);
        let position = self.resize(position, ty, Type::I16);
        let within =
            if group_shift == 0 { Operand::ZERO } else { self.and(position, (1 << group_shift) - 1) };
        let bit = self.code.binary(BinaryOp::Mul, Type::I16, within, i32::from(width));
        let bit = self.add(bit, whole.bit);
        if let Some(bit) = bit.constant() {
            return Place::bits(address, bit, Some(width));
        }
        let width = Some(width);
        if group_bytes == 1 && whole.bit == Operand::ZERO {
            return Place { address, bit, width, in_one_byte: true };
        }
        let bytes = self.shift_right(Type::I16, bit, 3);
        Place { address: self.code.indexed(address, bytes), bit: self.and(bit, 7), width, in_one_byte: false }
    }

    fn is_signed(&self, ty: TypeId) -> bool {
        self.types.hull(ty).is_some_and(|hull| hull.low < 0)
    }

    fn storage_width(&self, ty: TypeId) -> Width {
        match self.types.size(ty) {
            Some(1) if self.is_signed(ty) => Width::SignedByte,
            Some(1) => Width::Byte,
            Some(4) => Width::Double,
            _ => Width::Word,
        }
    }

    /// The number of bits of a scalar that does not lie in whole bytes.
    fn irregular_width(&self, place: Place, ty: TypeId) -> Option<u8> {
        let whole = 8 * self.storage_width(ty).bytes() as u8;
        let width = place.width.unwrap_or(whole);
        (place.bit != Operand::ZERO || width != whole).then_some(width)
    }

    pub(super) fn load(&mut self, place: Place, ty: TypeId) -> Operand {
        let (width, signed) = (self.storage_width(ty), self.is_signed(ty));
        let value = match self.irregular_width(place, ty) {
            Some(bits) => self.load_bits(place, bits, signed),
            None => self.code.load(width, place.address),
        };
        match (width.ty(), self.value_type(ty)) {
            (Type::I16, Type::I32) if !signed => self.code.convert(Conversion::ZeroExtend, value),
            (from, to) => self.resize(value, from, to),
        }
    }

    /// Whether a scalar object holds `value`. Packed bits are tested where they lie, without a shift.
    pub(super) fn holds_value(&mut self, place: Place, ty: TypeId, value: i32) -> Test {
        let position = place.bit.constant().zip(self.irregular_width(place, ty));
        match position.filter(|&(_, bits)| bits > 0 && !self.is_signed(ty) && (0..1 << bits).contains(&value))
        {
            Some((bit, bits)) => {
                let word = self.code.load(place.container(), place.address);
                let mask = self.shift_left(low_bits(bits.into()), bit.into());
                Test::word(self.and(word, mask), Condition::Equal, Operand::word((value << bit) as u16))
            }
            None => Test::new(self.value_type(ty), self.load(place, ty), Condition::Equal, value),
        }
    }

    pub(super) fn store(&mut self, place: Place, ty: TypeId, value: Operand) {
        let width = self.storage_width(ty);
        let value = self.resize(value, self.value_type(ty), width.ty());
        match self.irregular_width(place, ty) {
            Some(bits) => self.store_bits(place, bits, value),
            None => self.code.store(
                if width == Width::SignedByte { Width::Byte } else { width },
                place.address,
                value,
            ),
        }
    }

    fn load_bits(&mut self, place: Place, bits: u8, signed: bool) -> Operand {
        if bits == 0 {
            return Operand::ZERO;
        }
        let (bits, container) = (i32::from(bits), place.container());
        let word = self.code.load(container, place.address);
        if signed {
            let above = self.code.binary(BinaryOp::Sub, Type::I16, 16 - bits, place.bit);
            let topmost = self.shift_left(word, above);
            return self.code.binary(BinaryOp::ShiftRightSigned, Type::I16, topmost, 16 - bits);
        }
        let lowest = if place.bit == Operand::ZERO {
            word
        } else {
            self.code.binary(BinaryOp::ShiftRight, Type::I16, word, place.bit)
        };
        let is_topmost =
            place.bit.constant().is_some_and(|bit| bit + bits == 8 * i32::from(container.bytes()));
        if is_topmost { lowest } else { self.and(lowest, low_bits(bits)) }
    }

    fn store_bits(&mut self, place: Place, bits: u8, value: Operand) {
        if bits == 0 {
            return;
        }
        let value = self.and(value, low_bits(bits.into()));
        let (value, mask) =
            (self.shift_left(value, place.bit), self.shift_left(low_bits(bits.into()), place.bit));
        if place.in_one_byte {
            return self.merge(Width::Byte, place.address, mask, value);
        }
        if bits > 8 || place.bit.constant().is_some() {
            return self.merge(Width::Word, place.address, mask, value);
        }
        // The next byte may belong to another process, so it is touched only if the bits reach it.
        self.merge(Width::Byte, place.address, mask, value);
        let mask = self.shift_right(Type::I16, mask, 8);
        self.when(Test::is_set(mask), |lowering| {
            let value = lowering.shift_right(Type::I16, value, 8);
            lowering.merge(Width::Byte, place.address.plus(1), mask, value);
        });
    }

    /// Replaces the bits of `mask` by those of `value`, which has no others.
    fn merge(&mut self, width: Width, address: Address, mask: Operand, value: Operand) {
        let old = self.code.load(width, address);
        let keep = self.complement(mask);
        let kept = if value == mask { old } else { self.and(old, keep) };
        let new = if value == Operand::ZERO { kept } else { self.or(kept, value) };
        self.code.store(width, address, new);
    }
}

fn low_bits(count: i32) -> Operand {
    Operand::word(((1 << count) - 1) as u16)
}
