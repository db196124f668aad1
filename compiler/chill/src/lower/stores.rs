//! Storing values, with the assignment conditions that only run time can check.

use rc3502_ir::{Address, Condition, Op, Operand, Type, Width};
use rc3502_lower::{Emit, Test};

use super::Lowering;
use super::places::{Bits, Place, word};
use crate::constant::Constant;
use crate::exception::Exception;
use crate::modes::{ACCESS_BYTES, Kind, ModeId, TEXT_HEAD_BYTES};
use crate::tree::{Expr, ExprKind, Role};

/// A value that has been evaluated, and that no later evaluation or store can change.
#[derive(Clone)]
pub(super) enum Held<'a> {
    Parts(Vec<Operand>),
    Place(Place),
    /// A constant, or a tuple that cannot be evaluated without its location.
    Later(&'a Expr),
}

impl<'a> Lowering<'a> {
    pub(super) fn copy(&mut self, to: Address, from: Address, bytes: Operand) {
        if bytes != Operand::ZERO {
            self.code.effect(Op::Copy { to, from, bytes });
        }
    }

    pub(super) fn copy_bits(&mut self, to: (Address, Operand), from: (Address, Operand), count: Operand) {
        let arguments =
            [&self.code.far(to.0)[..], &[to.1], &self.code.far(from.0), &[from.1, count]].concat();
        self.library("copy_bits", "ww w ww w w", &arguments);
    }

    /// How many of a bit field's bits belong to its value.
    fn used_bits(&mut self, bits: Bits, aligned: Place) -> Operand {
        if self.size(aligned.mode) >= 0x2000 || aligned.parameter.is_some() {
            bits.count
        } else {
            self.code.least(bits.count, word(8 * self.size(aligned.mode)))
        }
    }

    /// The place itself if it takes whole bytes, and otherwise a copy that does.
    pub(super) fn aligned(&mut self, place: Place) -> Place {
        let Some(bits) = place.bits else { return place };
        let copy = self.temporary(place.mode, place.parameter);
        let bytes = if matches!(self.modes[place.mode].kind, Kind::Struct(..)) {
            word(self.size(place.mode))
        } else {
            self.bytes(copy)
        };
        self.code.fill(copy.address, 0, bytes);
        let count = self.used_bits(bits, copy);
        self.copy_bits((copy.address, Operand::ZERO), (place.address, bits.first), count);
        copy
    }

    pub(super) fn copy_into_bits(&mut self, to: Place, from: Place) {
        let bits = self.bits_of(to);
        let count = self.used_bits(bits, from);
        self.copy_bits((to.address, bits.first), (from.address, Operand::ZERO), count);
    }

    /// Whether evaluating an expression cannot change any location.
    pub(super) fn is_quiet(expr: &Expr, depth: u8) -> bool {
        let quiet = |part: &Expr| depth > 0 && Self::is_quiet(part, depth - 1);
        match &expr.kind {
            ExprKind::Variable(_) | ExprKind::Target | ExprKind::This => true,
            ExprKind::Dereference(part)
            | ExprKind::Field(part, _)
            | ExprKind::Retype(part)
            | ExprKind::Convert(part, _)
            | ExprKind::Not(part)
            | ExprKind::Negate(part) => quiet(part),
            ExprKind::Element(left, right) | ExprKind::Binary(_, left, right) => quiet(left) && quiet(right),
            ExprKind::Slice { of, first, second, .. } => quiet(of) && quiet(first) && quiet(second),
            _ => expr.is_constant,
        }
    }

    /// Whether what `place` gives for an aggregate is a location, which may change.
    fn is_borrowed(expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Call(..) => expr.location.is_some(),
            ExprKind::Variable(_)
            | ExprKind::Target
            | ExprKind::Dereference(_)
            | ExprKind::Element(..)
            | ExprKind::Slice { .. }
            | ExprKind::Field(..)
            | ExprKind::Retype(_) => true,
            _ => false,
        }
    }

    /// Where an aggregate can be read in whole bytes. With `must_last`, later stores do not change it.
    pub(super) fn readable(&mut self, expr: &'a Expr, must_last: bool) -> Place {
        let place = self.place(expr);
        if place.bits.is_some() || !must_last || !Self::is_borrowed(expr) {
            return self.aligned(place);
        }
        let (copy, bytes) = (self.temporary(place.mode, place.parameter), self.bytes(place));
        self.copy(copy.address, place.address, bytes);
        copy
    }

    pub(super) fn hold(&mut self, value: &'a Expr) -> Held<'a> {
        match value.kind {
            ExprKind::Constant(_) | ExprKind::Undefined => Held::Later(value),
            _ if value.is_open(self.modes) => Held::Later(value),
            _ if self.is_scalar(value.mode) => Held::Parts(self.parts(value)),
            _ => Held::Place(self.readable(value, true)),
        }
    }

    pub(super) fn put(&mut self, to: Place, value: &Held<'a>) {
        match value {
            Held::Parts(parts) => self.store_parts(to, parts),
            Held::Place(from) => self.assign(to, *from, false),
            Held::Later(value) => self.store(to, value),
        }
    }

    /// A temporary of this mode that holds a value. A dynamic mode takes its parameter from the value.
    pub(super) fn copy_of(&mut self, value: &'a Expr, mode: ModeId) -> Place {
        if !self.modes[mode].dynamic || value.is_open(self.modes) || matches!(value.kind, ExprKind::Undefined)
        {
            let copy = self.temporary(mode, self.modes[mode].dynamic.then(|| word(self.modes.count(mode))));
            self.store(copy, value);
            return copy;
        }
        let from = self.readable(value, false);
        let parameter = self.parameter_for(from, mode);
        let copy = self.temporary(mode, Some(parameter));
        self.fill_new(copy, from);
        copy
    }

    /// The parameter with which the dynamic mode `mode` holds a value.
    pub(super) fn parameter_for(&mut self, value: Place, mode: ModeId) -> Operand {
        if self.modes.is_varying(value.mode) && !self.modes.is_varying(mode) {
            let length = self.actual_length(value);
            self.require(
                Test::word(length, Condition::BelowOrEqual, word(self.modes.count(mode))),
                Exception::RANGEFAIL,
            );
            return length;
        }
        self.parameter_within(value, mode)
    }

    /// Stores a value in a dynamic location that has been made to measure, and has no tags yet.
    fn fill_new(&mut self, to: Place, from: Place) {
        if matches!(self.modes[to.mode].kind, Kind::Struct(..)) {
            let bytes = self.bytes(from);
            self.copy(to.address, from.address, bytes);
        } else {
            self.assign(to, from, false);
        }
    }

    /// A conditional expression of a dynamic mode that is not stored at once.
    pub(super) fn dynamic_choice(&mut self, expr: &'a Expr) -> Place {
        // Only the chosen alternative takes stack space, so an empty temporary takes the mark for all of them.
        if !self.body.takes_stack {
            let nothing = self.code.value(Op::Binary {
                op: rc3502_ir::BinaryOp::Add,
                ty: Type::I16,
                left: Operand::ZERO,
                right: Operand::ZERO,
                overflow: None,
            });
            self.code.temporary(nothing);
        }
        let outer = std::mem::replace(&mut self.body.takes_stack, true);
        let words = self.alternatives(expr, &[Type::I16; 3], |this, value| {
            let copy = this.copy_of(value, expr.mode);
            this.locator(copy, expr.mode, true)
        });
        self.body.takes_stack = outer;
        self.located(&words, expr.mode)
    }

    pub(super) fn store(&mut self, to: Place, value: &'a Expr) {
        self.store_from(to, value, false);
    }

    /// Whether a string or an array may lie partly over another.
    pub(super) fn is_window(&self, expr: &Expr) -> bool {
        match expr.kind {
            ExprKind::Variable(variable) => {
                matches!(self.checked.variables[variable.0].role, Role::Identity { .. })
            }
            ExprKind::Field(ref whole, _) => {
                matches!(&self.modes[whole.mode].kind, Kind::Struct(structure, _) if !structure.groups.is_empty())
            }
            ExprKind::Slice { .. } | ExprKind::Retype(_) | ExprKind::Dereference(_) | ExprKind::Call(..) => {
                true
            }
            _ => false,
        }
    }

    pub(super) fn store_from(&mut self, to: Place, value: &'a Expr, is_window: bool) {
        let is_plain = to.bits.is_none() && to.parameter.is_none();
        match &value.kind {
            ExprKind::Undefined if self.modes[to.mode].traits.tagged && is_plain => self.set_up(to),
            ExprKind::Undefined => {}
            _ if self.is_scalar(to.mode) => {
                let parts = self.parts(value);
                self.store_parts(to, &parts);
            }
            ExprKind::Synonym(inner) => self.store(to, inner),
            ExprKind::If(..) | ExprKind::Case(_) => {
                _ = self.alternatives(value, &[], |this, value| {
                    this.scoped(|this| {
                        this.store_from(to, value, is_window);
                        Vec::new()
                    })
                })
            }
            ExprKind::Constant(Constant::Image(image)) if is_plain => {
                self.code.store_constant(to.address, image);
                if self.modes[to.mode].traits.has_text {
                    self.set_up(to);
                }
            }
            ExprKind::Constant(constant @ Constant::String(_))
                if is_plain && value.mode == to.mode && !self.modes.is_varying(to.mode) =>
            {
                self.code.store_constant(to.address, &constant.encode(self.modes, to.mode))
            }
            ExprKind::Elements(runs, needed) if to.bits.is_none() => {
                self.array_tuple(to, value.mode, runs, *needed)
            }
            ExprKind::Fields(fields) if is_plain || value.is_open(self.modes) && to.bits.is_none() => {
                self.structure_tuple(to, fields)
            }
            ExprKind::Members(..) | ExprKind::Binary(..) | ExprKind::Not(_)
                if matches!(self.modes[to.mode].kind, Kind::Powerset(_)) && is_plain =>
            {
                self.powerset_into(to, value)
            }
            ExprKind::Elements(..) | ExprKind::Fields(_)
                if to.bits.is_some() && value.is_open(self.modes) =>
            {
                let copy = self.temporary(to.mode, to.parameter);
                self.store(copy, value);
                self.assign(to, copy, false);
            }
            _ => {
                let from = self.readable(value, false);
                let can_overlap =
                    matches!(self.modes[to.mode].kind, Kind::String { .. } | Kind::Array { .. })
                        && !self.is_library;
                self.assign(
                    to,
                    from,
                    can_overlap && Self::is_borrowed(value) && (is_window || self.is_window(value)),
                );
            }
        }
    }

    pub(super) fn transfer(&mut self, to: Address, from: Address, bytes: Operand, may_overlap: bool) {
        if may_overlap {
            let arguments = [&self.code.far(to)[..], &self.code.far(from), &[bytes]].concat();
            self.library("move", "ww ww w", &arguments);
        } else {
            self.copy(to, from, bytes);
        }
    }

    /// Checks the dynamic part of the compatibility of two arrays or structures.
    pub(super) fn require_same_shape(&mut self, left: Place, right: Place) {
        if left.parameter.is_none() && right.parameter.is_none() {
            return;
        }
        let Kind::Struct(structure, _) = &self.modes[left.mode].kind else {
            return self.require(
                Test::word(self.capacity(left), Condition::Equal, self.capacity(right)),
                Exception::RANGEFAIL,
            );
        };
        let (first, second) = (self.selector_values(left), self.selector_values(right));
        for ((first, second), selector) in first.into_iter().zip(second).zip(&structure.selectors) {
            self.require(
                Test::new(self.modes.integer(selector.mode).ty(), first, Condition::Equal, second),
                Exception::TAGFAIL,
            );
        }
    }

    /// Stores an aggregate that lies in whole bytes.
    pub(super) fn assign(&mut self, to: Place, from: Place, may_overlap: bool) {
        match self.modes[to.mode].kind {
            Kind::String { .. } => return self.assign_string(to, from, may_overlap),
            Kind::Array { .. } | Kind::Struct(..) => self.require_same_shape(to, from),
            _ => {}
        }
        match self.modes[to.mode].kind {
            // The bits between the elements of a slice may be those of other elements.
            Kind::Array { element, .. } if to.bits.is_some() => {
                self.repeat(self.capacity(to), |this, number| {
                    this.scoped(|this| {
                        let (to, from) =
                            (this.element(to, number, element), this.element(from, number, element));
                        this.move_component(to, from);
                    })
                })
            }
            _ if to.bits.is_some() => self.copy_into_bits(to, from),
            _ => {
                let bytes = self.bytes(if from.parameter.is_none() { from } else { to });
                self.transfer(to.address, from.address, bytes, may_overlap);
            }
        }
    }

    fn move_component(&mut self, to: Place, from: Place) {
        if self.is_scalar(to.mode) {
            let parts = self.load(from);
            self.store_parts(to, &parts);
        } else {
            let from = self.aligned(from);
            self.assign(to, from, false);
        }
    }

    fn array_tuple(
        &mut self,
        to: Place,
        mode: ModeId,
        runs: &'a [(crate::modes::Ranges, Expr)],
        needed: i64,
    ) {
        let Kind::Array { element, .. } = self.modes[mode].kind else { return };
        let (count, is_open) = (self.capacity(to), self.modes[mode].dynamic);
        let test = if is_open {
            Test::word(count, Condition::AboveOrEqual, word(needed))
        } else {
            Test::word(count, Condition::Equal, word(self.modes.count(mode)))
        };
        let values: Vec<Held> = runs.iter().map(|(_, value)| self.hold(value)).collect();
        self.require(test, Exception::RANGEFAIL);
        if self.modes.is_mapped(mode) || self.modes[mode].traits.non_value {
            let bytes = self.bytes(to);
            self.code.fill(to.address, 0, bytes);
        }
        for ((ranges, _), value) in runs.iter().zip(&values) {
            for &(first, last) in ranges {
                let (first, end) = (word(first), word(last + 1));
                let [first, end] =
                    [first, end].map(|bound| if is_open { self.code.least(bound, count) } else { bound });
                let length = self.code.subtract(end, first);
                self.repeat(length, |this, number| {
                    this.scoped(|this| {
                        let number = this.code.add(number, first);
                        let to = this.element(to, number, element);
                        this.put(to, value);
                    })
                });
            }
        }
    }

    fn structure_tuple(&mut self, to: Place, fields: &'a [(Vec<usize>, Expr)]) {
        let mode = &self.modes[to.mode];
        let Kind::Struct(structure, _) = &mode.kind else { return };
        let values: Vec<Held> = fields.iter().map(|(_, value)| self.hold(value)).collect();
        if to.parameter.is_some() {
            let parameters = self.selector_values(to);
            for &number in fields.iter().flat_map(|(numbers, _)| numbers) {
                self.require_variant(structure, &parameters, number);
            }
        }
        if !structure.groups.is_empty() || structure.is_mapped() || mode.traits.non_value {
            let bytes = self.bytes(to);
            self.code.fill(to.address, 0, bytes);
        }
        for ((numbers, _), value) in fields.iter().zip(&values) {
            for &number in numbers {
                let to = self.field(to, structure, number);
                self.put(to, value);
            }
        }
        if mode.traits.has_text {
            self.set_up(to);
        }
    }

    /// A structure as one of its parameterised modes, or the other way round.
    pub(super) fn reparameterised(&mut self, operand: &'a Expr, mode: ModeId) -> Place {
        let (from, copy) = (self.readable(operand, false), self.temporary(mode, None));
        if let Kind::Struct(structure, Some(values)) = &self.modes[mode].kind {
            for ((actual, &wanted), selector) in
                self.selector_values(from).into_iter().zip(values.iter()).zip(&structure.selectors)
            {
                self.require(
                    Test::new(
                        self.modes.integer(selector.mode).ty(),
                        actual,
                        Condition::Equal,
                        self.constant(wanted, selector.mode),
                    ),
                    Exception::TAGFAIL,
                );
            }
        }
        let bytes = self.bytes(from);
        self.code.copy_padded((copy.address, word(self.size(mode))), (from.address, bytes), 0);
        copy
    }

    /// Gives a new location the undefined value. `is_cleared` tells that its bytes are zero.
    pub(super) fn initialise(&mut self, place: Place, is_cleared: bool) {
        let traits = self.modes[place.mode].traits;
        if traits.non_value && !is_cleared {
            let bytes = self.bytes(place);
            self.code.fill(place.address, 0, bytes);
        } else if self.modes.is_varying(place.mode) && !is_cleared {
            self.code.store(Width::Word, place.address, 0);
        }
        self.set_up(place);
    }

    /// Stores the tags of parameterised structures, and the heads of texts.
    fn set_up(&mut self, place: Place) {
        let (modes, mode) = (self.modes, place.mode);
        match &modes[mode].kind {
            _ if !modes[mode].traits.tagged && !modes[mode].traits.has_text => {}
            &Kind::Text { record, access } => {
                let parts = [TEXT_HEAD_BYTES + ACCESS_BYTES, TEXT_HEAD_BYTES]
                    .map(|offset| place.address.plus(offset as i32));
                self.text_head(
                    place.address,
                    parts[0],
                    Some(parts[1]),
                    word(modes.count(record)),
                    matches!(modes[access].kind, Kind::Access { dynamic: true, .. }),
                );
            }
            &Kind::Array { element, .. } => self.repeat(self.capacity(place), |this, number| {
                let element = this.element(place, number, element);
                this.set_up(element);
            }),
            Kind::Struct(..) if place.bits.is_some() || place.parameter.is_some() => {
                self.set_up_fields(place)
            }
            _ => {
                let known = self.initialisers.get(&mode).copied();
                let function = known.unwrap_or_else(|| {
                    self.helper("set_up", 2, |this, words| {
                        this.set_up_fields(this.located(words, mode));
                        None
                    })
                });
                self.initialisers.insert(mode, function);
                let words = self.code.far(place.address);
                self.code.call(rc3502_ir::Callee::Function(function), words.to_vec(), &[]);
            }
        }
    }

    fn set_up_fields(&mut self, place: Place) {
        let Kind::Struct(structure, values) = &self.modes[place.mode].kind else { return };
        for number in (0..structure.fields.len()).filter(|&number| structure.fields[number].variant.is_none())
        {
            let field = self.field(place, structure, number);
            match structure.tag(number).zip(values.as_ref()) {
                Some((selector, values)) => {
                    self.store_parts(field, &[self.constant(values[selector], field.mode)])
                }
                None => self.set_up(field),
            }
        }
    }
}
