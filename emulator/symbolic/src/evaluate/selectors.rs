//! Elements, slices, fields and targets.

use rc3502_image::{FarAddress, Shielded};
use rc3502_text::unknown_name;

use super::Evaluator;
use crate::dialect::Family;
use crate::value::types::{Class, Kind, Slot};
use crate::{Error, Radix, Result, Scope, Value, error, fail};

impl Evaluator<'_> {
    pub(super) fn element(&self, array: &Value, index: i64) -> Result<Value> {
        // All of an LSTRING can be indexed, and its element 0 is its length.
        let (array, layout) = match &array.ty.kind {
            Kind::Varying { length_bytes: 1, elements } if self.dialect.family == Family::Microsoft => {
                if index == 0 {
                    return Ok(array.component(&elements.element, Slot::at_byte(0)));
                }
                array.component(&elements.with_length(elements.len()), Slot::at_byte(1)).as_array()?
            }
            _ => array.as_array()?,
        };
        let slot = usize::try_from(index.saturating_sub(layout.low))
            .ok()
            .and_then(|place| layout.slots().nth(place));
        let slot =
            slot.ok_or_else(|| error!("the index {index} is outside {}..{}", layout.low, layout.high))?;
        Ok(array.component(&layout.element, slot))
    }

    pub(super) fn field(&self, record: &Value, name: &str) -> Result<Value> {
        let (scope, is_named) = (self.scope, |own: &str| self.dialect.is_same_name(own, name));
        if let Some(value) = scope.header_field(record, name) {
            return Ok(value);
        }
        let word = |offset| Ok(Value::number(record.word_at(offset).into(), Class::Word));
        let is_microsoft = self.dialect.family == Family::Microsoft;
        let components = match &record.ty.kind {
            Kind::Varying { .. }
                if is_named("len")
                    && let Some(length) = record.length_field() =>
            {
                return Ok(length);
            }
            Kind::Pointer { .. } if is_microsoft && is_named("r") => return word(0),
            Kind::Pointer { far: true, .. } if is_microsoft && is_named("s") => return word(2),
            Kind::Pointer { .. } => {
                fail!("a pointer has no fields; write `{}.{name}`", self.dialect.spelling.target)
            }
            Kind::Record(fields) if let Some(field) = fields.iter().find(|field| is_named(&field.name)) => {
                // Microsoft's programs read one variant as another; CHILL's would get an exception.
                if !is_microsoft && !record.has(field) {
                    fail!("`{name}` belongs to a variant that the tag does not select");
                }
                return Ok(record.component(&field.ty, field.slot));
            }
            Kind::Record(_) | Kind::Shielded(_) => scope.components(record),
            _ => fail!("{} has no fields", record.ty.what()),
        };
        if components.is_empty() && matches!(record.ty.kind, Kind::Shielded(_)) {
            fail!("it is {}, and has no `{name}`", scope.show(record, Radix::Natural));
        }
        let found = components.iter().find(|(label, _)| is_named(label));
        let labels = components.iter().map(|(label, _)| label.as_str());
        found.map(|(_, value)| value.clone()).ok_or_else(|| Error(unknown_name("field", name, labels)))
    }
}

/// `count` elements from the index `first`. They are numbered from the array's lower bound again.
pub(super) fn slice(array: &Value, first: i64, count: i64) -> Result<Value> {
    let (array, layout) = array.as_array()?;
    if count < 0 || first < layout.low || first.saturating_add(count) > layout.high + 1 {
        fail!("the slice is outside {}..{}", layout.low, layout.high);
    }
    if layout.packed_bits.is_some_and(|bits| !bits.is_power_of_two()) {
        fail!("a packed array has no slices");
    }
    let first_bit = layout.slots().nth((first - layout.low) as usize).map_or(0, |slot| slot.first_bit);
    Ok(array.component(&layout.with_length(count as usize), Slot { first_bit, bits: None }))
}

pub(super) fn parameter(object: &Value, name: &str) -> Result<Value> {
    let parameters = &object.ty.parameters;
    let found = parameters.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
    let names = parameters.iter().map(|(known, _)| known.as_str());
    let value = |&(_, value): &(String, i32)| Value::number(value.into(), Class::Open);
    found.map(value).ok_or_else(|| Error(unknown_name("type parameter", name, names)))
}

impl Scope<'_> {
    pub(crate) fn target(&self, pointer: &Value) -> Result<Value> {
        let (target, far) = match &pointer.ty.kind {
            // PASCAL80 writes a message's header as `r^`.
            Kind::Shielded(Shielded::Reference) => return Ok(pointer.clone()),
            &Kind::Pointer { target, far } => (target, far),
            // A file's buffer variable.
            Kind::Record(_)
                if self.dialect.family == Family::Microsoft
                    && let Some((name, buffer)) = pointer.fields().pop()
                    && name == "buffer" =>
            {
                return Ok(buffer);
            }
            _ => fail!("{} is not a pointer", pointer.ty.what()),
        };
        if pointer.is_nil() {
            fail!("the pointer is {}", self.dialect.spelling.nil);
        }
        let target = target.ok_or_else(|| error!("the pointer does not say what it points at"))?;
        if !far && self.process.is_none() {
            fail!("there is no process here");
        }
        let address =
            FarAddress::new(if far { pointer.word_at(2) } else { self.own_segment() }, pointer.word_at(0));
        let ty = self.resolve_at(target, pointer.bytes(), Some(address))?;
        if matches!(ty.kind, Kind::Shielded(Shielded::Mailbox)) && !far {
            let mailbox = self.node.view().mailbox_of_pointer(address.offset);
            let mailbox = mailbox.ok_or_else(|| error!("the mailbox's owner has been removed"))?;
            return Ok(Value::new(ty, &mailbox.0.to_le_bytes()));
        }
        Ok(Value::in_memory(ty, self.node.memory(), address))
    }
}
