//! What is done to the parts of a variable when it comes to exist, and when it ceases to.

use rc3502_ir::{Address, BinaryOp, Callee, Operand, Type, Width};
use rc3502_lower::Emit;

use super::Lowering;
use super::intrinsics::UNSET_POINTER;
use super::places::Place;
use crate::tree::VariableId;
use crate::types::{Kind, TypeId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Visit {
    /// Sets the marks of `$INITCK`.
    Mark,
    /// Makes files closed and without a name.
    Prepare,
    Close,
}

impl Lowering<'_> {
    pub(super) fn visit_variable(&mut self, id: VariableId, visit: Visit) {
        let variable = self.variable(id);
        let applies = match visit {
            Visit::Mark => {
                variable.is_marked && variable.initial.is_empty() && self.types[variable.ty].has_mark
            }
            _ => self.types[variable.ty].has_file,
        };
        if applies {
            let place = self.variable_place(id);
            self.visit(place, variable.ty, visit);
        }
    }

    /// The object lies in the process's own segment.
    pub(super) fn visit(&mut self, Place { address, bounds }: Place, ty: TypeId, visit: Visit) {
        if !(if visit == Visit::Mark { self.types[ty].has_mark } else { self.types[ty].has_file }) {
            return;
        }
        if let Some(array) = self.types.array(ty) {
            let high = bounds.first().copied().unwrap_or(Operand::word(array.index.high as u16));
            let count =
                self.code.binary(BinaryOp::Sub, Type::I16, high, Operand::word((array.index.low - 1) as u16));
            let inner = bounds.get(1..).unwrap_or_default();
            let stride = self.dynamic_size(array.element, inner, false);
            return self.repeat(count, |lowering, index| {
                let bytes = lowering.code.binary(BinaryOp::Mul, Type::I16, index, stride);
                let address = lowering.code.indexed(address, bytes);
                lowering.visit(Place { address, bounds: inner.into() }, array.element, visit);
            });
        }
        match self.types[ty].kind {
            Kind::Ordinal(_) if self.size(ty) == 1 => self.code.store(Width::SignedByte, address, -0x80),
            Kind::Ordinal(_) => self.code.store(Width::Word, address, -0x8000),
            Kind::Reference(..) => self.code.store(Width::Word, address, UNSET_POINTER),
            Kind::File(file) => {
                let offset = self.code.offset_of(address);
                let size = Operand::word(file.line.unwrap_or(self.size(file.component)));
                match visit {
                    Visit::Close => self.call_support("close", vec![offset]),
                    _ => self.call_support(
                        "prepare_file",
                        vec![offset, size, i32::from(file.line.is_some()).into()],
                    ),
                };
            }
            _ => self.visit_record(address, ty, visit),
        }
    }

    /// One function does it for all records of a type, or the code would grow with their nesting.
    fn visit_record(&mut self, address: Address, ty: TypeId, visit: Visit) {
        let Some(record) = self.types.record(ty) else { return };
        let fields =
            if visit == Visit::Mark { &record.fields[record.part.fixed.clone()] } else { &record.fields };
        let function = self.visitors.get(&(ty, visit)).copied().unwrap_or_else(|| {
            self.helper(&format!("{visit:?}.record").to_lowercase(), 1, |lowering, parameters| {
                for field in fields {
                    lowering.visit(
                        Address::near(parameters[0]).plus(field.offset.into()).into(),
                        field.ty,
                        visit,
                    );
                }
                None
            })
        });
        self.visitors.insert((ty, visit), function);
        let offset = self.code.offset_of(address);
        self.code.call(Callee::Function(function), vec![offset], &[]);
    }
}
