//! The relations.

use std::cmp::Ordering;

use super::Evaluator;
use crate::expression::Binary;
use crate::value::types::Kind;
use crate::{Result, Value, fail};

impl Evaluator<'_> {
    pub(super) fn relation(&self, operator: Binary, left: &Value, right: &Value) -> Result<bool> {
        if operator == Binary::In {
            return Ok(right.members()?.contains(&left.integer()?));
        }
        let is_for_equality = matches!(operator, Binary::Equal | Binary::NotEqual);
        let Some(order) = self.order(left, right, is_for_equality)? else {
            return Ok(operator == Binary::NotEqual);
        };
        Ok(match operator {
            Binary::Equal => order.is_eq(),
            Binary::Less => order.is_lt(),
            Binary::AtMost => order.is_le(),
            Binary::Greater => order.is_gt(),
            Binary::AtLeast => order.is_ge(),
            _ => order.is_ne(),
        })
    }

    /// `None` for values that differ, and of which neither is the less.
    fn order(&self, left: &Value, right: &Value, is_for_equality: bool) -> Result<Option<Ordering>> {
        let is_handle = |value: &Value| {
            matches!(value.ty.kind, Kind::Pointer { .. } | Kind::Shielded(_) | Kind::Procedure)
        };
        let equal_if = |holds: bool| holds.then_some(Ordering::Equal);
        Ok(match (&left.ty.kind, &right.ty.kind) {
            (Kind::Ordinal(_), Kind::Ordinal(_)) => {
                let (one, other, _) = self.operands(left, right)?;
                Some(one.cmp(&other))
            }
            _ if left.is_real() || right.is_real() => {
                let (one, other) = self.real_operands(left, right)?;
                one.partial_cmp(&other)
            }
            _ if let (Some(one), Some(other)) = (left.as_text(), right.as_text()) => {
                Some(self.texts(one, other))
            }
            _ if let (Some(one), Some(other)) = (left.as_bits(), right.as_bits()) => Some(one.cmp(&other)),
            (Kind::Set { .. }, Kind::Set { .. }) => {
                let (one, other) = (left.members()?, right.members()?);
                let (fewer, more) = if one.len() < other.len() { (&one, &other) } else { (&other, &one) };
                fewer
                    .iter()
                    .all(|member| more.binary_search(member).is_ok())
                    .then(|| one.len().cmp(&other.len()))
            }
            _ if !is_for_equality => fail!("{} and {} have no order", left.ty.what(), right.ty.what()),
            _ if is_handle(left) && is_handle(right) => equal_if(left.identity() == right.identity()),
            (Kind::Array(_), Kind::Array(_)) => {
                equal_if(self.are_equal(&left.elements()?, &right.elements()?)?)
            }
            (Kind::Record(_), Kind::Record(_)) => {
                let values =
                    |record: &Value| record.fields().into_iter().map(|(_, value)| value).collect::<Vec<_>>();
                equal_if(self.are_equal(&values(left), &values(right))?)
            }
            _ => fail!("{} cannot be compared with {}", left.ty.what(), right.ty.what()),
        })
    }

    /// By components, since the bytes between them may hold anything.
    fn are_equal(&self, left: &[Value], right: &[Value]) -> Result<bool> {
        for (one, other) in left.iter().zip(right) {
            if self.order(one, other, true)? != Some(Ordering::Equal) {
                return Ok(false);
            }
        }
        Ok(left.len() == right.len())
    }

    fn texts(&self, mut one: Vec<u8>, mut other: Vec<u8>) -> Ordering {
        // One of Regnecentralen's dialects pads with NUL, the others with SP.
        if self.dialect.pads_strings {
            let (shorter, longer) =
                if one.len() < other.len() { (&mut one, &other) } else { (&mut other, &one) };
            shorter.resize(longer.len().max(shorter.len()), if longer.ends_with(&[0]) { 0 } else { b' ' });
        }
        one.cmp(&other)
    }
}
