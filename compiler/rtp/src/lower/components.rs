//! What is done to a structure component by component: comparison, exchange and other visits.

use rc3502_ir::{Address, BinaryOp, Callee, FunctionId, Op, Operand, Service, Type};
use rc3502_lower::{Emit, Place, Test};

use super::Lowering;
use crate::syntax::ast::BinaryOperator;
use crate::tree::Expr;
use crate::types::{Traits, TypeId};

impl Lowering<'_> {
    /// Visits the same field or element of several objects of one structured type: all of them, or
    /// those that have one of `traits`.
    fn parts<const N: usize>(
        &mut self,
        places: [Place; N],
        ty: TypeId,
        traits: Option<Traits>,
        visit: &mut dyn FnMut(&mut Self, [Place; N], TypeId),
    ) {
        if let Some(array) = self.types.array(ty) {
            let count = self.term(array.count, Type::I16);
            return self.repeat(count, |lowering, position| {
                let elements = places.map(|place| lowering.nth_element(place, &array, position, Type::I16));
                visit(lowering, elements, array.element);
            });
        }
        let record = self.types.record(ty).expect("the type is structured").clone();
        for field in &record.fields {
            if traits.is_none_or(|traits| self.types.has(field.ty, traits)) {
                let fields = places.map(|place| self.field(place, field));
                visit(self, fields, field.ty);
            }
        }
    }

    /// Visits each component that has one of `traits`.
    pub(super) fn components(
        &mut self,
        at: Address,
        ty: TypeId,
        traits: Traits,
        visit: &mut dyn FnMut(&mut Self, Address, TypeId),
    ) {
        if self.types.has(ty, traits) && self.types.is_structured(ty) {
            self.parts([Place::at(at)], ty, Some(traits), &mut |lowering, [part], ty| {
                lowering.components(part.address, ty, traits, visit)
            });
        } else if self.types.has(ty, traits) {
            visit(self, at, ty);
        }
    }

    /// 1 if two structures of one type, or two strings, are equal, else 0.
    pub(super) fn structures_equal(&mut self, left: &Expr, right: &Expr) -> Operand {
        let (a, b) = (self.address(left), self.address(right));
        let bytes = self.size_of(left.ty);
        if self.types.is_string(left.ty) && self.types[left.ty].size != self.types[right.ty].size {
            let (right, padding) = ((b, self.size_of(right.ty)), self.rules().string_padding);
            return self.code.strings_equal((a, bytes), right, padding);
        }
        let test = self.objects_equal([Place::at(a), Place::at(b)], left.ty);
        self.code.truth(test)
    }

    /// The gaps in a message can hold anything, and there are two reals that are zero: such types
    /// are compared part by part.
    fn objects_equal(&mut self, places: [Place; 2], ty: TypeId) -> Test {
        if self.types.is_scalar(ty) {
            let [left, right] = places.map(|place| self.load(place, ty));
            return self.scalar_comparison(BinaryOperator::Equal, ty, left, right);
        }
        let [left, right] = places.map(|place| self.regular(place, ty));
        Test::is_set(if !self.types.has(ty, Traits::GAPS.or(Traits::REAL)) {
            let bytes = self.size_of(ty);
            self.code.value(Op::SameBytes { left, right, bytes })
        } else if self.types.has(ty, Traits::DYNAMIC) {
            self.parts_equal([left, right], ty)
        } else {
            let (function, arguments) =
                (self.comparison_function(ty), [self.code.far(left), self.code.far(right)].concat());
            self.code.call(Callee::Function(function), arguments, &[Type::I16])[0]
        })
    }

    fn comparison_function(&mut self, ty: TypeId) -> FunctionId {
        if let Some(&function) = self.comparisons.get(&ty) {
            return function;
        }
        let function = self.free_standing("equal", 4, |lowering, words| {
            Some(
                lowering
                    .parts_equal([Address::far(words[0], words[1]), Address::far(words[2], words[3])], ty),
            )
        });
        self.comparisons.insert(ty, function);
        function
    }

    fn parts_equal(&mut self, objects: [Address; 2], ty: TypeId) -> Operand {
        self.truth_of(|lowering, equal, unequal| {
            lowering.parts(objects.map(Place::at), ty, None, &mut |lowering, places, ty| {
                let test = lowering.scoped(|lowering| lowering.objects_equal(places, ty));
                lowering.code.unless_goto(test, unequal);
            });
            lowering.code.jump(equal);
        })
    }

    pub(super) fn exchange(&mut self, left: &Expr, right: &Expr) {
        let (places, ty) = ([self.place(left), self.place(right)], left.ty);
        [left, right].into_iter().for_each(|object| self.payloads.forget(object));
        for place in places {
            self.components(place.address, ty, Traits::REFERENCE, &mut |lowering, reference, _| {
                lowering.check_unlocked(reference)
            });
        }
        self.exchange_parts(places, ty);
    }

    /// The nucleus moves a program with its incarnations, and a handle so that `break` cannot come in between.
    fn exchange_parts(&mut self, places: [Place; 2], ty: TypeId) {
        let handles = Traits::REFERENCE.or(Traits::PROCESS).when(self.has_break);
        if !self.types.has(ty, handles.or(Traits::PROGRAM)) {
            self.swap(places, ty);
        } else if self.types.is_structured(ty) {
            self.parts(places, ty, None, &mut Self::exchange_parts);
        } else {
            let service = if self.types.has(ty, Traits::PROGRAM) {
                Service::ExchangePrograms
            } else {
                Service::Exchange
            };
            let variables = places.map(|place| self.code.offset_of(place.address));
            self.code.service(service, variables.to_vec());
        }
    }

    fn swap(&mut self, places: [Place; 2], ty: TypeId) {
        if self.types.is_scalar(ty) {
            let [left, right] = places.map(|place| self.load(place, ty));
            self.store(places[0], ty, right);
            return self.store(places[1], ty, left);
        }
        let is_regular = places.iter().all(|place| place.bit == Operand::ZERO);

        let bytes = self.size_of(ty);
        if is_regular
            && (self.types.has(ty, Traits::ALIGNED) || self.types.terms.is_even(self.types[ty].size))
        {
            let words = self.code.shift_right(Type::I16, bytes, 1);
            self.swap_units(places, TypeId::INTEGER, words);
        } else {
            self.swap_units(places, TypeId::BYTE, bytes);
        }
    }

    fn swap_units(&mut self, places: [Place; 2], unit: TypeId, count: Operand) {
        self.repeat(count, |lowering, index| {
            let size = lowering.size_of(unit);
            let offset = lowering.code.binary(BinaryOp::Mul, Type::I16, index, size);
            let units = places.map(|place| place.part_at(lowering.code.indexed(place.address, offset), None));
            lowering.swap(units, unit);
        });
    }
}
