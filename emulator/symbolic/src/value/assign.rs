//! Giving an object in memory another value.

use rc3502_network::Memory;

use super::components::bit_mask;
use super::types::Kind;
use super::{Value, little_endian};
use crate::{Result, error, fail};

impl Value {
    /// The linear address and the bytes to write for this object to become `new`.
    pub fn assignment(&self, memory: &Memory, new: &Value) -> Result<(u32, Vec<u8>)> {
        let Some((addresses, home)) = self.addresses().zip(self.home) else {
            fail!("only an object in memory can be set; if it is a variable, -O0 would put it there");
        };
        let Some(ordinal) = self.ty.ordinal() else {
            if home.slot.first_bit != 0 || home.slot.bits.is_some() {
                fail!("it is packed; set its components one by one");
            }
            return Ok((addresses.start, self.representation(new)?));
        };
        let (number, bits) =
            (new.integer()?, home.slot.bits.map_or(8 * self.ty.size, u32::from).clamp(1, 32));
        let least = if ordinal.signed { -(1 << (bits - 1)) } else { 0 };
        if !(least..least + (1 << bits)).contains(&number) {
            fail!("{number} does not fit in its {bits} bits");
        }
        let mut raw = vec![0; addresses.len().min(8)];
        memory.read(addresses.start, &mut raw);
        let mask = ((1 << bits) - 1) << home.slot.first_bit;
        let merged = little_endian(&raw) & !mask | (number as u64) << home.slot.first_bit & mask;
        Ok((addresses.start, merged.to_le_bytes()[..raw.len()].to_vec()))
    }

    /// The bytes by which an object of this type holds `new`.
    fn representation(&self, new: &Value) -> Result<Vec<u8>> {
        let text = |room: usize| match new.as_text() {
            Some(text) if text.len() > room => fail!("{} characters are more than its {room}", text.len()),
            text => text.ok_or_else(|| error!("{} is not a string", new.ty.what())),
        };
        let is_alike =
            self.ty.size == new.ty.size && self.ty.name == new.ty.name && self.ty.what() == new.ty.what();
        Ok(match &self.ty.kind {
            Kind::Real { .. } => Value::real(new.as_real()?, self.ty.size == 8).bytes,
            Kind::Array(array) if array.is_text() => {
                let mut bytes = text(array.len())?;
                bytes.resize(array.len(), b' ');
                bytes
            }
            Kind::Varying { length_bytes, elements } if elements.is_text() => {
                let text = text(elements.len())?;
                (text.len() as u64)
                    .to_le_bytes()
                    .into_iter()
                    .take((*length_bytes).into())
                    .chain(text)
                    .collect()
            }
            Kind::Set { first, order, .. } => {
                let mut bytes = vec![0; self.bytes.len()];
                for member in new.members()? {
                    let bit = usize::try_from(member - first).ok().filter(|bit| bit / 8 < bytes.len());
                    let bit = bit.ok_or_else(|| error!("the set has no room for {member}"))?;
                    bytes[bit / 8] |= bit_mask(bit, *order);
                }
                bytes
            }
            Kind::Pointer { .. } if matches!(new.ty.kind, Kind::Pointer { .. }) && new.is_nil() => {
                vec![0; self.bytes.len()]
            }
            Kind::Pointer { .. }
                if new.ty.size == self.ty.size && matches!(new.ty.kind, Kind::Pointer { .. }) =>
            {
                new.bytes.clone()
            }
            Kind::Shielded(_) | Kind::Description(_) => fail!("an object of the nucleus cannot be set"),
            _ if is_alike => new.bytes.clone(),
            _ => fail!("{} cannot be set to {} of another type", self.ty.what(), new.ty.what()),
        })
    }

    /// Whether a pointer, a routine or a handle leads nowhere.
    pub(crate) fn is_nil(&self) -> bool {
        self.identity() == (0, 0)
    }

    /// What tells one pointer, routine or handle from another: its offset or first word, and its segment or serial.
    pub(crate) fn identity(&self) -> (u16, u16) {
        let has_two = matches!(
            self.ty.kind,
            Kind::Pointer { far: true, .. } | Kind::Shielded(rc3502_image::Shielded::Instance)
        );
        (self.word_at(0), if has_two { self.word_at(2) } else { 0 })
    }
}
