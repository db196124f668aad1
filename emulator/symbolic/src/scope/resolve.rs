//! Working out the bounds and sizes of a type, as they are for one object.

use std::cell::Cell;
use std::sync::Arc;

use rc3502_image::{CellId, DebugType, Extent, ExtentSource, FarAddress, Notation, TypeId, TypeKind};
use rc3502_view::Handle;

use super::Scope;
use crate::dialect::Family;
use crate::value::types::{Array, Class, Field, Kind, Ordinal, Slot, Type};
use crate::{Result, error, fail};

/// No object is larger than a segment.
const LARGEST_OBJECT: i32 = 0x1_0000;
/// How many types one type may be built from, and how deeply.
const MOST_TYPES: u32 = 20_000;
const DEEPEST_TYPE: usize = 100;

struct Resolver<'a> {
    scope: &'a Scope<'a>,
    /// The pointer by which the object is reached, if any.
    pointer: &'a [u8],
    object: Option<FarAddress>,
    budget: Cell<u32>,
}

impl Scope<'_> {
    pub(crate) fn resolve(&self, id: TypeId) -> Result<Arc<Type>> {
        self.resolve_at(id, &[], None)
    }

    pub(crate) fn resolve_at(
        &self,
        id: TypeId,
        pointer: &[u8],
        object: Option<FarAddress>,
    ) -> Result<Arc<Type>> {
        Resolver { scope: self, pointer, object, budget: Cell::new(MOST_TYPES) }.resolve(id, 0)
    }
}

impl ExtentSource for Resolver<'_> {
    fn cell(&self, cell: CellId) -> Option<u32> {
        self.scope.cell(cell)
    }

    fn pointer_word(&self, offset: u16) -> Option<u16> {
        self.pointer.get(offset.into()..)?.first_chunk().copied().map(u16::from_le_bytes)
    }

    fn object_word(&self, distance: i16) -> Option<u16> {
        let FarAddress { segment, offset } = self.object?;
        Some(self.scope.node.view().word(Handle(segment), offset.wrapping_add_signed(distance)))
    }
}

impl Resolver<'_> {
    fn bound(&self, extent: &Extent) -> Result<i32> {
        extent.evaluate(self).ok_or_else(|| error!("its bounds are not known here"))
    }

    fn bytes(&self, extent: &Extent) -> Result<u32> {
        match self.bound(extent)? {
            size @ 0..=LARGEST_OBJECT => Ok(size as u32),
            _ => fail!("its bounds are not set yet"),
        }
    }

    fn resolve(&self, id: TypeId, depth: usize) -> Result<Arc<Type>> {
        let types = self.scope.debug().map_or(&[][..], |debug| &debug.source.types);
        let Some(ty) = types.get(id.index()).filter(|_| depth < DEEPEST_TYPE && self.budget.get() > 0) else {
            fail!("its type is too intricate to show");
        };
        self.budget.set(self.budget.get() - 1);
        let (kind, size) = (self.kind(ty, depth + 1)?, self.bytes(&ty.size)?);
        let parameters =
            ty.parameters.iter().filter_map(|(name, extent)| Some((name.clone(), extent.evaluate(self)?)));
        Ok(Arc::new(Type { name: ty.name.clone(), size, kind, parameters: parameters.collect() }))
    }

    fn kind(&self, ty: &DebugType, depth: usize) -> Result<Kind> {
        let inner = |id: &TypeId| self.resolve(*id, depth);
        Ok(match &ty.kind {
            TypeKind::Ordinal { low, high, signed, notation } => {
                let is_long = ty.size == Extent::Constant(4);
                let widen =
                    |bound: i32| if is_long && !signed { (bound as u32).into() } else { i64::from(bound) };
                let bounds =
                    low.evaluate(self).zip(high.evaluate(self)).map(|(low, high)| (widen(low), widen(high)));
                let dialect = self.scope.dialect;
                let class = match ty.name.as_str() {
                    _ if is_long => Class::Long,
                    "byte" if dialect.has_machine_types => Class::Byte,
                    "word" if dialect.has_machine_types => Class::Word,
                    _ if !signed && dialect.family == Family::Microsoft && *notation == Notation::Number => {
                        Class::Word
                    }
                    _ if bounds
                        .is_some_and(|(low, high)| low < i16::MIN.into() || high > i16::MAX.into()) =>
                    {
                        Class::Long
                    }
                    _ => Class::Integer,
                };
                Kind::Ordinal(Ordinal { signed: *signed, notation: notation.clone(), class, bounds })
            }
            TypeKind::Real => Kind::Real { is_literal: false },
            TypeKind::Set { element, first, order } => {
                Kind::Set { element: inner(element)?, first: self.bound(first)?.into(), order: *order }
            }
            &TypeKind::Pointer { target, far } => Kind::Pointer { target, far },
            TypeKind::Array { index, element, packed_bits, stride } => {
                let (index, element) = (inner(index)?, inner(element)?);
                let bounds = index.ordinal().and_then(|index| index.bounds);
                let (low, high) = bounds.ok_or_else(|| error!("its bounds are not known here"))?;
                let stride = if packed_bits.is_some() { element.size } else { self.bytes(stride)? };
                let array = Array { index, low, high, element, packed_bits: *packed_bits, stride };
                if array.len() > 8 * LARGEST_OBJECT as usize {
                    fail!("its bounds are not set yet");
                }
                Kind::Array(array)
            }
            TypeKind::Varying { length_bytes, elements } => match &inner(elements)?.kind {
                Kind::Array(array) => Kind::Varying { length_bytes: *length_bytes, elements: array.clone() },
                _ => fail!("its elements are not an array"),
            },
            TypeKind::Record { fields } => {
                let field = |field: &rc3502_image::Field| {
                    let first_bit =
                        8 * self.bytes(&field.offset)? + field.bits.map_or(0, |(first, _)| first.into());
                    let slot = Slot {
                        first_bit,
                        bits: field.bits.map(|(_, width)| width).filter(|&width| width > 0),
                    };
                    let (name, present_if) = (field.name.clone(), field.present_if.clone());
                    Ok(Field { name, ty: inner(&field.ty)?, slot, present_if })
                };
                Kind::Record(fields.iter().map(field).collect::<Result<_>>()?)
            }
            TypeKind::Procedure => Kind::Procedure,
            TypeKind::Shielded(shielded) => Kind::Shielded(*shielded),
            TypeKind::Opaque if ty.name.is_empty() => Kind::Description("<not described>".to_owned()),
            TypeKind::Opaque => Kind::Description(format!("<{}>", ty.name)),
        })
    }
}
