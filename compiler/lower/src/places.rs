//! Reads and writes scalars, in whole bytes or in bit fields. Bit 0 is the lowest.

use rc3502_ir::{Address, BinaryOp, Condition, Conversion, Operand, Type, Width};

use crate::{Code, Emit, Test};

/// Where an object lies.
#[derive(Clone, Copy)]
pub struct Place {
    pub address: Address,
    /// Its first bit in the byte at `address`. It is below 8.
    pub bit: Operand,
    /// The bits of a scalar that takes fewer than its [`Format`]. They span at most two bytes.
    pub width: Option<u8>,
    /// In place of `width`, where that is known only at run time. The language reads and writes such a scalar itself.
    pub computed_width: Option<Operand>,
    /// Whether it is known to end in the byte in which it starts.
    in_one_byte: bool,
}

impl Place {
    pub fn at(address: Address) -> Place {
        Place::bits(address, 0, None)
    }

    pub fn bits(address: Address, bit: i32, width: Option<u8>) -> Place {
        let in_one_byte = width.is_some_and(|width| bit % 8 + i32::from(width) <= 8);
        Place {
            address: address.plus(bit / 8),
            bit: (bit % 8).into(),
            width,
            computed_width: None,
            in_one_byte,
        }
    }

    /// A scalar of `width` bits that starts at a bit, below 8, that is known only at run time.
    pub fn at_bit(address: Address, bit: Operand, width: u8) -> Place {
        Place { address, bit, width: Some(width), computed_width: None, in_one_byte: width <= 1 }
    }

    /// What must be read to get at the bits of a scalar.
    fn container(self) -> Width {
        if self.in_one_byte { Width::Byte } else { Width::Word }
    }

    /// A part of a structured object that starts at the same bit of another byte.
    pub fn part_at(self, address: Address, width: Option<u8>) -> Place {
        match self.bit.constant() {
            Some(bit) => Place::bits(address, bit, width),
            None => Place { address, width, computed_width: None, in_one_byte: false, ..self },
        }
    }
}

/// How a scalar lies in memory, and what holds it in an expression.
#[derive(Clone, Copy)]
pub struct Format {
    width: Width,
    signed: bool,
    ty: Type,
}

impl Format {
    pub const BYTE: Format = Format::new(1, false, Type::I16);
    pub const WORD: Format = Format::new(2, false, Type::I16);

    /// `bytes` is 1, 2 or 4.
    pub const fn new(bytes: u16, signed: bool, ty: Type) -> Format {
        let width = match bytes {
            1 if signed => Width::SignedByte,
            1 => Width::Byte,
            4 => Width::Double,
            _ => Width::Word,
        };
        Format { width, signed, ty }
    }

    /// The number of bits of a scalar that does not lie in whole bytes.
    fn irregular_width(self, place: Place) -> Option<u8> {
        let whole = 8 * self.width.bytes() as u8;
        let width = place.width.unwrap_or(whole);
        (place.bit != Operand::ZERO || width != whole).then_some(width)
    }
}

/// How the elements of a packed array lie. They come in groups that start at a byte boundary, and
/// within a group they follow each other without gaps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Packing {
    pub width: u8,
    /// The base-two logarithm of the number of elements in a group.
    pub group_shift: u8,
    pub group_bytes: u8,
}

impl Packing {
    /// No element crosses two byte boundaries.
    pub fn of(width: u8) -> Packing {
        let (mut elements, mut bits) = (1u8, width);
        while bits % 8 != 0 && bits % 8 + width <= 16 {
            elements += 1;
            bits += width;
        }
        debug_assert!(elements.is_power_of_two());
        Packing { width, group_shift: elements.ilog2() as u8, group_bytes: bits.div_ceil(8) }
    }

    /// The bit at which the element starts that has `position` others before it.
    pub fn bit(self, position: i64) -> i64 {
        let within_group = position & ((1 << self.group_shift) - 1);
        (position >> self.group_shift) * i64::from(self.group_bytes) * 8
            + within_group * i64::from(self.width)
    }
}

impl Code {
    /// The place that starts `bit` bits, perhaps more than 7, behind `address`.
    pub fn place_at(&mut self, address: Address, bit: Operand, width: Option<u8>) -> Place {
        if let Some(bit) = bit.constant() {
            return Place::bits(address, bit, width);
        }
        let bytes = self.shift_right(Type::I16, bit, 3);
        let (address, bit) = (self.indexed(address, bytes), self.and(bit, 7));
        Place { address, bit, width, computed_width: None, in_one_byte: false }
    }

    /// The element that has `position`, of type `ty`, others before it.
    pub fn packed_element(&mut self, whole: Place, packing: Packing, position: Operand, ty: Type) -> Place {
        let Packing { width, group_shift, group_bytes } = packing;
        let group = self.shift_right(ty, position, group_shift.into());
        let group = self.resize(group, ty, Type::I16);
        let group = self.binary(BinaryOp::Mul, Type::I16, group, i32::from(group_bytes));
        let address = self.indexed(whole.address, group);
        let position = self.resize(position, ty, Type::I16);
        let within =
            if group_shift == 0 { Operand::ZERO } else { self.and(position, (1 << group_shift) - 1) };
        let bit = self.binary(BinaryOp::Mul, Type::I16, within, i32::from(width));
        let bit = self.add(bit, whole.bit);
        if bit.constant().is_none() && group_bytes == 1 && whole.bit == Operand::ZERO {
            return Place { in_one_byte: true, ..Place::at_bit(address, bit, width) };
        }
        self.place_at(address, bit, Some(width))
    }

    pub fn load_scalar(&mut self, place: Place, format: Format) -> Operand {
        let value = match format.irregular_width(place) {
            Some(bits) => self.load_bits(place, bits, format.signed),
            None => self.load(format.width, place.address),
        };
        match (format.width.ty(), format.ty) {
            (Type::I16, Type::I32) if !format.signed => self.convert(Conversion::ZeroExtend, value),
            (from, to) => self.resize(value, from, to),
        }
    }

    /// Whether a scalar object holds `value`. Packed bits are tested where they lie, without a shift.
    pub fn holds_value(&mut self, place: Place, format: Format, value: i32) -> Test {
        let position = place.bit.constant().zip(format.irregular_width(place));
        match position.filter(|&(_, bits)| bits > 0 && !format.signed && (0..1 << bits).contains(&value)) {
            Some((bit, bits)) => {
                let word = self.load(place.container(), place.address);
                let mask = self.shift_left(low_bits(bits.into()), bit.into());
                Test::word(self.and(word, mask), Condition::Equal, Operand::word((value << bit) as u16))
            }
            None => Test::new(format.ty, self.load_scalar(place, format), Condition::Equal, value),
        }
    }

    pub fn store_scalar(&mut self, place: Place, format: Format, value: Operand) {
        let value = self.resize(value, format.ty, format.width.ty());
        match format.irregular_width(place) {
            Some(bits) => self.store_bits(place, bits, value),
            None if format.width == Width::SignedByte => self.store(Width::Byte, place.address, value),
            None => self.store(format.width, place.address, value),
        }
    }

    fn load_bits(&mut self, place: Place, bits: u8, signed: bool) -> Operand {
        if bits == 0 {
            return Operand::ZERO;
        }
        let (bits, container) = (i32::from(bits), place.container());
        let word = self.load(container, place.address);
        if signed {
            let above = self.binary(BinaryOp::Sub, Type::I16, 16 - bits, place.bit);
            let topmost = self.shift_left(word, above);
            return self.binary(BinaryOp::ShiftRightSigned, Type::I16, topmost, 16 - bits);
        }
        let lowest = if place.bit == Operand::ZERO {
            word
        } else {
            self.binary(BinaryOp::ShiftRight, Type::I16, word, place.bit)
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
        self.when(Test::is_set(mask), |code| {
            let value = code.shift_right(Type::I16, value, 8);
            code.merge(Width::Byte, place.address.plus(1), mask, value);
        });
    }

    /// Replaces the bits of `mask` by those of `value`, which has no others.
    fn merge(&mut self, width: Width, address: Address, mask: Operand, value: Operand) {
        let old = self.load(width, address);
        let keep = self.complement(mask);
        let kept = if value == mask { old } else { self.and(old, keep) };
        let new = if value == Operand::ZERO { kept } else { self.or(kept, value) };
        self.store(width, address, new);
    }
}

fn low_bits(count: i32) -> Operand {
    Operand::word(((1 << count) - 1) as u16)
}
