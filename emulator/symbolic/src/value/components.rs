//! The parts of arrays, strings, sets and records.

use rc3502_image::{BitOrder, Notation};

use super::types::{Array, Class, Field, Kind, Ordinal, Slot, Type};
use super::{Radix, Value, ordinal_text};
use crate::dialect::spell;
use crate::{Result, Scope, fail};

impl Value {
    /// The length field of a varying string.
    pub(crate) fn length_field(&self) -> Option<Value> {
        let Kind::Varying { length_bytes, .. } = self.ty.kind else { return None };
        let length = Ordinal { signed: false, notation: Notation::Number, class: Class::Word, bounds: None };
        Some(self.component(&Type::unnamed(length_bytes.into(), Kind::Ordinal(length)), Slot::at_byte(0)))
    }

    /// An array, or the elements that count of a varying string, with their layout.
    pub(crate) fn as_array(&self) -> Result<(Value, Array)> {
        let value = match &self.ty.kind {
            Kind::Varying { length_bytes, elements } => {
                let length = self.length_field().map_or(Ok(0), |field| field.integer())? as usize;
                if length > elements.len() {
                    fail!("its length is {length}, with room for {}", elements.len());
                }
                self.component(&elements.with_length(length), Slot::at_byte((*length_bytes).into()))
            }
            _ => self.clone(),
        };
        let Kind::Array(array) = value.ty.kind.clone() else { fail!("{} has no elements", self.ty.what()) };
        Ok((value, array))
    }

    pub(crate) fn elements(&self) -> Result<Vec<Value>> {
        let (value, array) = self.as_array()?;
        Ok(array.slots().map(|slot| value.component(&array.element, slot)).collect())
    }

    /// The characters of a string, or of a single character.
    pub(crate) fn as_text(&self) -> Option<Vec<u8>> {
        if self.ty.notation() == Some(&Notation::Character) {
            return Some(vec![*self.bytes.first()?]);
        }
        let (mut value, array) = self.as_array().ok().filter(|(_, array)| array.is_text())?;
        value.bytes.truncate(array.len());
        Some(value.bytes)
    }

    pub(crate) fn as_bits(&self) -> Option<Vec<bool>> {
        self.as_array().ok().filter(|(_, array)| array.is_bits())?;
        self.elements().ok()?.iter().map(|bit| bit.truth().ok()).collect()
    }

    /// In ascending order.
    pub(crate) fn members(&self) -> Result<Vec<i64>> {
        let Kind::Set { first, order, .. } = self.ty.kind else { fail!("{} is not a set", self.ty.what()) };
        let bits = (0..8 * self.bytes.len()).filter(|&bit| self.bytes[bit / 8] & bit_mask(bit, order) != 0);
        Ok(bits.map(|bit| first + bit as i64).collect())
    }

    /// Whether the tags of a record select the variant of one of its fields.
    pub(crate) fn has(&self, field: &Field) -> bool {
        let Kind::Record(fields) = &self.ty.kind else { return false };
        field.present_if.iter().all(|test| {
            let tag = fields.iter().find(|tag| tag.name == test.field);
            let tag = tag.and_then(|tag| self.component(&tag.ty, tag.slot).integer().ok());
            tag.is_none_or(|tag| test.ranges.iter().any(|&(low, high)| (low..=high).contains(&(tag as i32))))
        })
    }

    /// The named fields of a record, less those of the variants that its tags rule out.
    pub(crate) fn fields(&self) -> Vec<(String, Value)> {
        let Kind::Record(fields) = &self.ty.kind else { return Vec::new() };
        let present =
            fields.iter().filter(|field| !matches!(field.name.as_str(), "" | "?") && self.has(field));
        present.map(|field| (field.name.clone(), self.component(&field.ty, field.slot))).collect()
    }
}

pub(super) fn bit_mask(bit: usize, order: BitOrder) -> u8 {
    if order == BitOrder::LowFirst { 1 << (bit % 8) } else { 0x80 >> (bit % 8) }
}

impl Scope<'_> {
    /// How many [`components`](Self::components) a value has.
    pub fn component_count(&self, value: &Value) -> usize {
        value.as_array().map_or_else(|_| self.components(value).len(), |(_, array)| array.len())
    }

    /// The fields of a record or a shielded object, the elements of an array, or what a pointer points at.
    pub fn components(&self, value: &Value) -> Vec<(String, Value)> {
        let spelling = &self.dialect.spelling;
        match &value.ty.kind {
            Kind::Array(array) | Kind::Varying { elements: array, .. } => {
                let label = |index| {
                    spell(spelling.index, &[&ordinal_text(index, &array.index, Radix::Natural, spelling)])
                };
                (array.low..=array.high).map(label).zip(value.elements().unwrap_or_default()).collect()
            }
            Kind::Pointer { .. } => {
                self.target(value).map(|target| (spelling.target.to_owned(), target)).into_iter().collect()
            }
            Kind::Shielded(kind) => self
                .shielded(*kind, value)
                .1
                .into_iter()
                .map(|(name, value)| (name.to_owned(), value))
                .collect(),
            _ => value.fields(),
        }
    }
}
