//! The predefined functions that have no effects.

use rc3502_image::Notation;

use super::Evaluator;
use crate::dialect::Family;
use crate::expression::{Binary, Builtin, Tree, Unary};
use crate::value::types::{Class, Kind, Type};
use crate::{Result, Value, error, fail};

/// A value of an ordinal type that is not that of an object.
fn like(ty: &Type, number: i64) -> Value {
    ty.ordinal()
        .map_or_else(|| Value::exact(number), |it| Value::ordinal(number, it.notation.clone(), it.class))
}

impl Evaluator<'_> {
    pub(super) fn call(&self, name: &str, argument: &Tree) -> Result<Value> {
        match self.dialect.builtin(name) {
            Some(builtin @ (Builtin::Byte | Builtin::Word)) => {
                // CHILL converts to a mode in the same way.
                if self.dialect.family == Family::Chill && !argument.is_about_the_machine() {
                    fail!("`{name}` reads memory here, and takes an address such as `0x500` or `&x`");
                }
                let address =
                    Evaluator { is_exact: true, ..*self }.tree(argument)?.integer()? as u32 & 0xF_FFFF;
                Ok(Value::bytes_at(
                    self.scope.node.memory(),
                    address,
                    if builtin == Builtin::Byte { 1 } else { 2 },
                ))
            }
            Some(builtin) => self.builtin(builtin, &self.tree(argument)?),
            // Real-Time Pascal reads a message's attributes with functions: `u1(r)`.
            None => match self.tree(argument) {
                Ok(it)
                    if matches!(it.ty.kind, Kind::Shielded(_))
                        && let Ok(value) = self.field(&it, name) =>
                {
                    Ok(value)
                }
                _ if self.is_routine(name) => {
                    fail!("the debugger does not call `{name}`: that would change the run")
                }
                _ => Err(self.unknown(name)),
            },
        }
    }

    fn is_routine(&self, name: &str) -> bool {
        let mut routines = self.scope.debug().into_iter().flat_map(|debug| &debug.source.routines);
        routines.any(|routine| self.dialect.is_same_name(&routine.name, name))
    }

    fn builtin(&self, builtin: Builtin, argument: &Value) -> Result<Value> {
        let (is_microsoft, one) = (self.dialect.family == Family::Microsoft, Value::number(1, Class::Open));
        let reinterpreted = |class: Class| Ok(Value::number(class.wrap(argument.integer()?), class));
        let count = |count: usize| {
            Ok(Value::number(count as i64, if is_microsoft { Class::Word } else { Class::Integer }))
        };
        let is_number = argument.ty.notation() == Some(&Notation::Number);
        match builtin {
            Builtin::Ord if is_microsoft && !self.is_exact => reinterpreted(Class::Integer),
            Builtin::Ord if is_number => Ok(like(&argument.ty, argument.integer()?)),
            Builtin::Ord => Ok(Value::number(argument.integer()?, Class::Integer)),
            Builtin::Wrd => reinterpreted(Class::Word),
            Builtin::Chr => {
                let code = if is_microsoft { argument.integer()? & 0xFF } else { argument.integer()? };
                Ok(Value::ordinal(code, Notation::Character, Class::Open))
            }
            Builtin::Abs if argument.is_real() && argument.as_real()?.is_sign_negative() => {
                self.unary(Unary::Minus, argument)
            }
            Builtin::Abs if argument.is_real() => Ok(Value::new(argument.ty.clone(), argument.bytes())),
            Builtin::Abs => {
                Ok(like(&argument.ty, self.limited(argument.class(), argument.integer()?.saturating_abs())))
            }
            Builtin::Sqr => self
                .binary(Binary::Multiply, argument, argument)
                .map(|it| Value::new(it.ty.clone(), it.bytes())),
            Builtin::Odd => Ok(Value::boolean(argument.integer()? & 1 != 0)),
            Builtin::Succ | Builtin::Pred => {
                let step = if builtin == Builtin::Succ { Binary::Add } else { Binary::Subtract };
                let number = self
                    .binary(step, &Value::number(argument.integer()?, argument.class()), &one)?
                    .integer()?;
                Ok(like(&argument.ty, number))
            }
            Builtin::LowByte => Ok(Value::number(argument.integer()? & 0xFF, Class::Word)),
            Builtin::HighByte => Ok(Value::number(argument.integer()? >> 8 & 0xFF, Class::Word)),
            Builtin::Trunc | Builtin::Round => {
                let real = argument.as_real()?;
                let whole = if builtin == Builtin::Trunc { real.trunc() } else { real.round_ties_even() };
                if whole.abs() > i16::MAX.into() {
                    fail!("the result is too large");
                }
                Ok(Value::number(whole as i64, Class::Integer))
            }
            Builtin::Size
                if argument.far_address().is_none()
                    && argument.ty.ordinal().is_some_and(|it| it.bounds.is_none()) =>
            {
                fail!("only an object has a size")
            }
            Builtin::Size => count(argument.ty.size as usize),
            Builtin::Lower | Builtin::Upper => self.limit(argument, builtin == Builtin::Upper),
            Builtin::Length => count(
                argument
                    .as_text()
                    .map_or_else(|| argument.as_array().map(|(_, it)| it.len()), |it| Ok(it.len()))?,
            ),
            Builtin::Card => count(argument.members()?.len()),
            Builtin::Min | Builtin::Max => {
                let members = argument.members()?;
                let member = if builtin == Builtin::Min { members.first() } else { members.last() };
                let (Some(&member), Kind::Set { element, .. }) = (member, &argument.ty.kind) else {
                    fail!("the set is empty")
                };
                Ok(like(element, member))
            }
            Builtin::IsNil => Ok(Value::boolean(argument.is_nil())),
            Builtin::Byte | Builtin::Word => fail!("an address is missing"),
        }
    }

    fn limited(&self, class: Class, number: i64) -> i64 {
        if self.wraps(class) && !self.is_exact { class.wrap(number) } else { number }
    }

    /// A bound of an array's index, of a set's elements or of an ordinal type.
    fn limit(&self, argument: &Value, is_upper: bool) -> Result<Value> {
        let (ty, bounds) = match &argument.ty.kind {
            // The length is an LSTRING's element 0.
            Kind::Varying { elements, .. } => (&elements.index, Some((0, elements.high))),
            Kind::Array(array) => (&array.index, Some((array.low, array.high))),
            Kind::Set { element, .. } => (element, element.ordinal().and_then(|it| it.bounds)),
            _ => (&argument.ty, argument.ty.ordinal().and_then(|it| it.bounds)),
        };
        let (low, high) = bounds.ok_or_else(|| error!("it has no bounds"))?;
        Ok(like(ty, if is_upper { high } else { low }))
    }
}
