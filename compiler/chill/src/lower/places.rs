//! Locations and their components.

use rc3502_ir::{Address, BinaryOp, BlockId, Condition, Conversion, Op, Operand, Type};
use rc3502_lower::{Emit, Test};

use super::Lowering;
use crate::builtin::Builtin;
use crate::exception::Exception;
use crate::modes::{Integer, Kind, Layout, ModeId, Structure};
use crate::tree::{Expr, ExprKind};

/// A dynamic temporary of at most this size gets room for its largest value, and not stack space.
const SMALL_TEMPORARY_BYTES: u16 = 128;

#[derive(Clone, Copy)]
pub(super) struct Place {
    pub address: Address,
    pub mode: ModeId,
    /// Of a dynamic mode: the number of elements, or the parameters of a tag-less structure in one word.
    pub parameter: Option<Operand>,
    /// Only if it does not take whole bytes.
    pub bits: Option<Bits>,
}

#[derive(Clone, Copy)]
pub(super) struct Bits {
    /// Below 8.
    pub first: Operand,
    pub count: Operand,
}

impl Place {
    pub fn at(address: Address, mode: ModeId) -> Place {
        Place { address, mode, parameter: None, bits: None }
    }
}

pub(super) fn word(value: impl TryInto<i64>) -> Operand {
    Operand::word(value.try_into().unwrap_or(0) as u16)
}

impl<'a> Lowering<'a> {
    /// Where a location is, or where a value can be read.
    pub(super) fn place(&mut self, expr: &'a Expr) -> Place {
        match &expr.kind {
            ExprKind::Element(whole, index) => {
                let whole = self.place(whole);
                self.indexed_element(whole, index, expr.mode)
            }
            ExprKind::Field(whole, field) => {
                let whole = self.place(whole);
                self.checked_field(whole, *field, expr.mode)
            }
            ExprKind::Slice { of, first, second, up } => {
                let whole = self.place(of);
                self.slice(whole, first, second, *up, expr.mode)
            }
            ExprKind::Dereference(reference) => {
                let words = self.parts(reference);
                self.followed(&words, expr.mode)
            }
            _ => self.other_place(expr),
        }
    }

    pub(super) fn followed(&mut self, words: &[Operand], mode: ModeId) -> Place {
        self.require(Test::is_set(words[0]), Exception::EMPTY);
        self.located(words, mode)
    }

    fn other_place(&mut self, expr: &'a Expr) -> Place {
        match &expr.kind {
            ExprKind::Variable(variable) => self.variable(*variable),
            ExprKind::Target => self.body.target.expect("an assignment is under way"),
            ExprKind::Retype(operand) => {
                let place = self.place(operand);
                Place::at(self.aligned(place).address, expr.mode)
            }
            ExprKind::Call(..) if expr.location.is_some() => {
                let words = self.call(expr);
                self.located(&words, expr.mode)
            }
            ExprKind::Builtin(Builtin::StandardText(number), _) => {
                let words = self.library("standard_text", "w>ww", &[word(*number)]);
                self.located(&words, expr.mode)
            }
            ExprKind::Builtin(Builtin::Associate, arguments) => self.associate(arguments),
            _ if self.is_scalar(expr.mode) => self.copy_of(expr, expr.mode),
            ExprKind::Constant(constant) => {
                let mut bytes = match constant {
                    crate::constant::Constant::String(elements) if self.modes.is_varying(expr.mode) => [
                        &(elements.len() as u16).to_le_bytes()[..],
                        &crate::constant::pack(elements, !self.modes.is_characters(expr.mode)),
                    ]
                    .concat(),
                    _ => constant.encode(self.modes, expr.mode),
                };
                bytes.resize(bytes.len().max(1), 0);
                Place::at(self.code.constant_data(&bytes.into()), expr.mode)
            }
            ExprKind::Synonym(value) => self.place(value),
            ExprKind::Call(..) => Place::at(Address::near(self.call(expr)[0]), expr.mode),
            ExprKind::Binary(..) | ExprKind::Not(_)
                if matches!(self.modes[expr.mode].kind, Kind::String { .. }) =>
            {
                self.string_operation(expr)
            }
            ExprKind::Convert(operand, _) if matches!(self.modes[expr.mode].kind, Kind::Struct(..)) => {
                self.reparameterised(operand, expr.mode)
            }
            ExprKind::Convert(operand, _) => self.copy_of(operand, expr.mode),
            ExprKind::If(..) | ExprKind::Case(_) if self.modes[expr.mode].dynamic => {
                self.dynamic_choice(expr)
            }
            _ => self.copy_of(expr, expr.mode),
        }
    }

    /// Room for a value until the end of the statement.
    pub(super) fn room(&mut self, bytes: Operand) -> Address {
        if let Some(size) = bytes.constant() {
            return self.code.temporary(word((size as u16).max(1)));
        }
        self.require_stack(bytes);
        // Giving it back early would take the block's `GETSTACK`s with it.
        if self.body.takes_stack {
            Address::near(self.code.value(Op::StackAllocate { bytes }))
        } else {
            self.code.temporary(bytes)
        }
    }

    pub(super) fn require_stack(&mut self, bytes: Operand) {
        if self.is_caught(Exception::SPACEFAIL) {
            let fits = self.code.has_stack(bytes);
            self.require(Test::is_set(fits), Exception::SPACEFAIL);
        }
    }

    pub(super) fn temporary(&mut self, mode: ModeId, parameter: Option<Operand>) -> Place {
        let shape = Place { parameter, ..Place::at(Address::near(0), mode) };
        let is_small =
            self.size(mode) <= SMALL_TEMPORARY_BYTES || matches!(self.modes[mode].kind, Kind::Struct(..));
        let bytes = if is_small { word(self.size(mode)) } else { self.bytes(shape) };
        Place { address: self.room(bytes), ..shape }
    }

    /// The number of elements that a string or an array has room for.
    pub(super) fn capacity(&self, place: Place) -> Operand {
        place.parameter.unwrap_or(word(self.modes.count(place.mode)))
    }

    pub(super) fn multiply(&mut self, left: Operand, right: u64) -> Operand {
        self.code.binary(BinaryOp::Mul, Type::I16, left, word(right))
    }

    pub(super) fn bytes_for_bits(&mut self, bits: Operand) -> Operand {
        let rounded = self.code.add(bits, 7);
        self.code.shift_right(Type::I16, rounded, 3)
    }

    pub(super) fn bytes(&mut self, place: Place) -> Operand {
        let Some(count) = place.parameter else { return word(self.size(place.mode)) };
        match self.modes[place.mode].kind {
            Kind::String { bits, varying, .. } => {
                let bytes = if bits { self.bytes_for_bits(count) } else { count };
                self.code.add(bytes, 2 * i32::from(varying))
            }
            Kind::Array { layout: Layout::Mapped { start, length, step }, .. } => {
                let count = self.code.convert(Conversion::ZeroExtend, count);
                let bits = self.code.binary(BinaryOp::Mul, Type::I32, count, step as i32);
                let rounded = self.code.binary(
                    BinaryOp::Add,
                    Type::I32,
                    bits,
                    (start + length + 15) as i32 - step as i32,
                );
                let words = self.code.shift_right(Type::I32, rounded, 4);
                let words = self.code.convert(Conversion::Truncate, words);
                self.multiply(words, 2)
            }
            Kind::Array { element, .. } => self.multiply(count, self.modes[element].size),
            _ => {
                let values = self.selector_values(place);
                self.structure_bytes(place.mode, &values)
            }
        }
    }

    /// The size of a parameterised structure.
    pub(super) fn structure_bytes(&mut self, mode: ModeId, values: &[Operand]) -> Operand {
        let modes = self.modes;
        let Kind::Struct(structure, _) = &modes[mode].kind else { return Operand::ZERO };
        let mut ends = std::collections::BTreeMap::new();
        for field in &structure.fields {
            let end = modes.end_of(field);
            ends.entry(field.variant).and_modify(|most: &mut u64| *most = end.max(*most)).or_insert(end);
        }
        let padded = |end: u64| word(end + (end & u64::from(modes.pads(structure))));
        let mut size = padded(ends.remove(&None).unwrap_or(0));
        for (variant, end) in ends {
            let exists = self.truth_of(|this, then, otherwise| {
                this.branch_on_variant(structure, values, variant, then, otherwise)
            });
            let own = self.code.binary(BinaryOp::Mul, Type::I16, exists, padded(end));
            size = self.code.greatest(size, own);
        }
        size
    }

    pub(super) fn bits_of(&mut self, place: Place) -> Bits {
        place.bits.unwrap_or_else(|| {
            let is_bit_string =
                matches!(self.modes[place.mode].kind, Kind::String { bits: true, varying: false, .. });
            let count = if is_bit_string {
                self.capacity(place)
            } else {
                let bytes = self.bytes(place);
                self.multiply(bytes, 8)
            };
            Bits { first: Operand::ZERO, count }
        })
    }

    /// The component that starts `number * step + start` bits into a place, and has `count` bits.
    pub(super) fn bits_into(
        &mut self,
        whole: Place,
        number: Operand,
        (step, start): (u64, u64),
        count: Operand,
        mode: ModeId,
    ) -> Place {
        let (mut address, mut first) =
            (whole.address.plus((start / 8) as i32), whole.bits.map_or(Operand::ZERO, |bits| bits.first));
        first = self.code.add(first, (start % 8) as i32);
        let bytes = self.multiply(number, step / 8);
        address = self.code.indexed(address, if step < 8 { Operand::ZERO } else { bytes });
        if step % 8 != 0 {
            // Eight elements make whole bytes, so that nothing here overflows.
            let (groups, within) = (self.code.shift_right(Type::I16, number, 3), self.code.and(number, 7));
            let (bytes, bits) = (self.multiply(groups, step % 8), self.multiply(within, step % 8));
            (address, first) = (self.code.indexed(address, bytes), self.code.add(first, bits));
        }
        let carried = self.code.shift_right(Type::I16, first, 3);
        let (address, first) = (self.code.indexed(address, carried), self.code.and(first, 7));
        let is_whole = first == Operand::ZERO
            && !self.modes[mode].dynamic
            && count == word(8 * self.modes[mode].size)
            && self.modes[mode].size < 0x2000
            && !self.modes.is_mapped(mode);
        Place { address, mode, parameter: None, bits: (!is_whole).then_some(Bits { first, count }) }
    }

    /// The element that has `number` others before it.
    pub(super) fn element(&mut self, whole: Place, number: Operand, mode: ModeId) -> Place {
        let (step, start, length) = self.spacing(whole.mode);
        if whole.bits.is_none() && self.has_byte_elements(whole.mode) {
            let bytes = self.multiply(number, step / 8);
            return Place::at(self.code.indexed(whole.address.plus(start as i32 / 8), bytes), mode);
        }
        self.bits_into(whole, number, (step, start), word(length), mode)
    }

    fn has_byte_elements(&self, mode: ModeId) -> bool {
        matches!(
            self.modes[mode].kind,
            Kind::String { bits: false, .. } | Kind::Array { layout: Layout::NoPack | Layout::Pack, .. }
        )
    }

    /// The step, the first element's start and the elements' length, in bits.
    fn spacing(&self, mode: ModeId) -> (u64, u64, u64) {
        match self.modes[mode].kind {
            Kind::String { bits, varying, .. } => {
                if bits {
                    (1, 16 * u64::from(varying), 1)
                } else {
                    (8, 16 * u64::from(varying), 8)
                }
            }
            Kind::Array { layout: Layout::Mapped { start, length, step }, .. } => (step, start, length),
            Kind::Array { element, .. } => (8 * self.modes[element].size, 0, 8 * self.modes[element].size),
            _ => (0, 0, 0),
        }
    }

    /// The word of a varying string that holds its actual length.
    pub(super) fn length_word(&mut self, string: Place) -> Place {
        self.bits_into(string, Operand::ZERO, (0, 0), word(16), ModeId::INT)
    }

    /// The number of elements that a string or an array has.
    pub(super) fn actual_length(&mut self, place: Place) -> Operand {
        if !self.modes.is_varying(place.mode) {
            return self.capacity(place);
        }
        let length = self.length_word(place);
        self.load(length)[0]
    }

    /// How many elements come before an index, which is checked against the static bounds.
    fn position(&mut self, whole: ModeId, index: &'a Expr) -> Operand {
        let (value, bounds) = (self.scalar(index), self.modes.bounds(whole));
        let low = self.narrowed(value, index, bounds, Integer::Int, Exception::RANGEFAIL);
        self.code.subtract(low, word(bounds.0))
    }

    fn indexed_element(&mut self, whole: Place, index: &'a Expr, mode: ModeId) -> Place {
        let number = self.position(whole.mode, index);
        if whole.parameter.is_some() || self.modes.is_varying(whole.mode) {
            let length = self.actual_length(whole);
            self.require(Test::word(number, Condition::Below, length), Exception::RANGEFAIL);
        }
        self.element(whole, number, mode)
    }

    fn slice(&mut self, whole: Place, first: &'a Expr, second: &'a Expr, up: bool, mode: ModeId) -> Place {
        let (low, is_string) =
            (self.modes.bounds(whole.mode).0, matches!(self.modes[whole.mode].kind, Kind::String { .. }));
        // Bounds are wide enough for an empty string's to lie outside, and for sums not to wrap.
        let fits_word = |this: &Self, bound: &Expr| {
            (-0x3FFF..0x4000).contains(&(this.known(bound).0 - low))
                && (-0x3FFF..0x4000).contains(&(this.known(bound).1 - low))
                && low.abs() < 0x100
        };
        let ty = if fits_word(self, first) && fits_word(self, second) && self.modes.count(whole.mode) < 0x8000
        {
            Type::I16
        } else {
            Type::I32
        };
        let [start, second] = [(first, low), (second, if up { 0 } else { low })].map(|(bound, low)| {
            let value = self.scalar(bound);
            let value = self.narrowed(
                value,
                bound,
                (low - 0x1000_0000, low + 0x1000_0000),
                if ty == Type::I16 { Integer::Int } else { Integer::Long },
                Exception::RANGEFAIL,
            );
            self.code.binary(BinaryOp::Sub, ty, value, ty.wrap(low))
        });
        let mut count = second;
        if !up {
            let difference = self.code.binary(BinaryOp::Sub, ty, second, start);
            count = self.code.binary(BinaryOp::Add, ty, difference, 1);
        }
        let length = self.actual_length(whole);
        let length = if ty == Type::I32 { self.code.convert(Conversion::ZeroExtend, length) } else { length };
        let is_filled = Test::new(ty, count, Condition::Greater, 0);
        if !is_string {
            self.require(is_filled, Exception::RANGEFAIL);
        }
        let count = self.choose(
            if is_string { is_filled } else { Test::is_set(1.into()) },
            ty,
            |this| {
                let last_start = this.code.binary(BinaryOp::Sub, ty, length, count);
                this.require_range(ty, start, (Operand::ZERO, last_start), Exception::RANGEFAIL);
                count
            },
            |_| Operand::ZERO,
        );
        let [start, count] = [start, count].map(|value| self.code.resize(value, ty, Type::I16));
        let (step, first_bit, length) = self.spacing(whole.mode);
        let parameter = self.modes[mode].dynamic.then_some(count);
        if whole.bits.is_none() && self.has_byte_elements(whole.mode) {
            return Place { parameter, ..self.element(whole, start, mode) };
        }
        // The slice of a mapped array has the same layout, so its own first element is `first_bit` into it.
        let span = self.multiply(count, step);
        let (skipped, span) = if is_string {
            (first_bit, span)
        } else {
            (0, self.code.add(span, word((first_bit + length) as i64 - step as i64)))
        };
        Place { parameter, ..self.bits_into(whole, start, (step, skipped), span, mode) }
    }

    pub(super) fn field(&mut self, whole: Place, structure: &Structure, number: usize) -> Place {
        let field = &structure.fields[number];
        match field.layout {
            Layout::Mapped { start, length, .. } => {
                self.bits_into(whole, Operand::ZERO, (0, start), word(length), field.mode)
            }
            _ => Place::at(whole.address.plus(field.offset as i32), field.mode),
        }
    }

    fn checked_field(&mut self, whole: Place, number: usize, mode: ModeId) -> Place {
        let Kind::Struct(structure, values) = &self.modes[whole.mode].kind else { return whole };
        let variant = structure.fields[number].variant;
        if variant.is_some()
            && values.is_none()
            && (structure.is_tagged() || whole.parameter.is_some())
            && !self.is_library
        {
            let values = self.selector_values(whole);
            self.require_variant(structure, &values, number);
        }
        Place { mode, ..self.field(whole, structure, number) }
    }

    pub(super) fn require_variant(&mut self, structure: &Structure, values: &[Operand], field: usize) {
        let (present, absent) = (self.code.new_block(), self.causing(Exception::TAGFAIL));
        self.branch_on_variant(structure, values, structure.fields[field].variant, present, absent);
        self.code.switch_to(present);
    }

    /// The values that choose a structure's variants; none for a tag-less one without parameters.
    pub(super) fn selector_values(&mut self, place: Place) -> Vec<Operand> {
        let modes = self.modes;
        let Kind::Struct(structure, values) = &modes[place.mode].kind else { return Vec::new() };
        let mut rest = place.parameter;
        let values = structure.selectors.iter().enumerate().filter_map(|(number, selector)| {
            match (values, selector.field) {
                (Some(values), _) => Some(self.constant(values[number], selector.mode)),
                (_, Some(field)) => {
                    let tag = self.field(place, structure, field);
                    Some(self.load(tag)[0])
                }
                _ => {
                    let (mut digit, count) = (rest?, word(modes.count(selector.mode)));
                    if number + 1 < structure.selectors.len() && count != Operand::ZERO {
                        rest = Some(self.code.binary(BinaryOp::DivUnsigned, Type::I16, digit, count));
                        digit = self.code.binary(BinaryOp::RemUnsigned, Type::I16, digit, count);
                    }
                    Some(self.code.add(digit, word(modes.bounds(selector.mode).0)))
                }
            }
        });
        values.collect()
    }

    /// The parameter of a dynamic structure with these values.
    pub(super) fn encoded(&mut self, structure: &Structure, values: &[Operand]) -> Operand {
        let digits = structure.selectors.iter().zip(values).rev().filter(|_| !structure.is_tagged());
        digits.fold(Operand::ZERO, |higher, (selector, &value)| {
            let (shifted, digit) = (
                self.multiply(higher, self.modes.count(selector.mode) as u64),
                self.code.subtract(value, word(self.modes.bounds(selector.mode).0)),
            );
            self.code.add(shifted, digit)
        })
    }

    /// The parameter of a place that is taken as one of the dynamic mode `origin`, which it must not exceed.
    pub(super) fn parameter_within(&mut self, place: Place, origin: ModeId) -> Operand {
        if let Kind::Struct(structure, _) = &self.modes[place.mode].kind {
            let values = if structure.is_tagged() { Vec::new() } else { self.selector_values(place) };
            return self.encoded(structure, &values);
        }
        let count = self.capacity(place);
        if self.modes.count(place.mode) > self.modes.count(origin) {
            self.require(
                Test::word(count, Condition::BelowOrEqual, word(self.modes.count(origin))),
                Exception::RANGEFAIL,
            );
        }
        count
    }

    pub(super) fn branch_on_variant(
        &mut self,
        structure: &Structure,
        values: &[Operand],
        variant: Option<(usize, usize)>,
        then: BlockId,
        otherwise: BlockId,
    ) {
        let Some((group, variant)) = variant else { return self.code.jump(then) };
        let group = &structure.groups[group];
        let selectors: Vec<(Operand, ModeId)> = group
            .selectors
            .iter()
            .map(|&selector| (values[selector], structure.selectors[selector].mode))
            .collect();
        match group.variants.get(variant) {
            Some(labels) => self.select(&selectors, &[(labels, then)], otherwise),
            None => self.select(
                &selectors,
                &group.variants.iter().map(|labels| (labels, otherwise)).collect::<Vec<_>>(),
                then,
            ),
        }
    }
}
