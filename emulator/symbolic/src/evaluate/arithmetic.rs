//! The operators, on numbers, truths, sets and strings.

use std::collections::BTreeSet;

use rc3502_image::Notation;

use super::Evaluator;
use crate::dialect::{Family, RELATIONS};
use crate::expression::{Binary, Unary};
use crate::value::types::{Class, Kind};
use crate::{Result, Value, error, fail};

impl Class {
    /// That of a result. Microsoft lets the left operand decide between `INTEGER` and `WORD`.
    fn with(self, right: Class) -> Class {
        match (self, right) {
            (Class::Exact, _) | (_, Class::Exact) => Class::Exact,
            (Class::Long, _) | (_, Class::Long) => Class::Long,
            (Class::Open, class) | (class, _) => class,
        }
    }

    /// The number that has the same bits, as far as this class has any.
    pub(super) fn wrap(self, number: i64) -> i64 {
        match self {
            Class::Open | Class::Integer => (number as i16).into(),
            Class::Word => (number as u16).into(),
            Class::Byte => (number as u8).into(),
            Class::Long => (number as i32).into(),
            Class::Exact => number,
        }
    }
}

impl Value {
    pub(super) fn class(&self) -> Class {
        self.ty.ordinal().map_or(Class::Open, |ordinal| ordinal.class)
    }

    /// The number as it is where 32 bits are wanted: in Microsoft Pascal that widens the operands that made it.
    fn widened(&self) -> Result<i64> {
        self.unwrapped.map_or_else(|| self.integer(), Ok)
    }
}

impl Evaluator<'_> {
    pub(super) fn unary(&self, operator: Unary, operand: &Value) -> Result<Value> {
        let address = || operand.far_address().ok_or_else(|| error!("that has no place in memory"));
        match (operator, &operand.ty.kind) {
            (Unary::AddressOf, _) => Ok(Value::exact(address()?.linear().into())),
            (Unary::Reference, _) => Ok(Value::pointer_to(address()?)),
            (Unary::Not, _) if operand.is_boolean() => Ok(Value::boolean(!operand.truth()?)),
            (Unary::Not, _) if let Some(bits) = operand.as_bits() => {
                Ok(Value::bits(&bits.into_iter().map(|bit| !bit).collect::<Vec<_>>()))
            }
            (Unary::Not, Kind::Set { element, .. }) => {
                let bounds = element.ordinal().and_then(|it| it.bounds);
                let all = bounds.ok_or_else(|| error!("the set does not say what else it could hold"))?;
                self.binary(Binary::Subtract, &Value::set(element.clone(), &[all])?, operand)
            }
            (Unary::Not, _) => {
                let class = self.class_of(operand, operand);
                Ok(Value::number(class.wrap(!operand.integer()?), class))
            }
            (Unary::Minus, Kind::Real { .. }) => {
                let mut negated = Value::new(operand.ty.clone(), operand.bytes());
                negated.bytes.last_mut().into_iter().for_each(|top| *top ^= 0x80);
                Ok(negated)
            }
            (Unary::Plus, _) => self.binary(Binary::Add, &Value::number(0, Class::Open), operand),
            // A negative literal stays an INTEGER.
            (Unary::Minus, _) => {
                match self.binary(Binary::Subtract, &Value::number(0, Class::Open), operand)? {
                    result if result.class() == Class::Open => {
                        Ok(Value::number(result.integer()?, Class::Integer))
                    }
                    result => Ok(result),
                }
            }
        }
    }

    pub(super) fn wraps(&self, class: Class) -> bool {
        matches!(class, Class::Word | Class::Byte) || self.dialect.wraps && class != Class::Exact
    }

    fn class_of(&self, left: &Value, right: &Value) -> Class {
        if self.is_exact || self.dialect.family == Family::Chill {
            Class::Exact
        } else {
            left.class().with(right.class())
        }
    }

    /// Two ordinal operands as an operation on them sees them, and its class.
    pub(super) fn operands(&self, left: &Value, right: &Value) -> Result<(i64, i64, Class)> {
        Ok(match self.class_of(left, right) {
            class @ (Class::Long | Class::Exact) => (left.widened()?, right.widened()?, class),
            class if self.wraps(class) => (class.wrap(left.integer()?), class.wrap(right.integer()?), class),
            class => (left.integer()?, right.integer()?, class),
        })
    }

    pub(super) fn binary(&self, operator: Binary, left: &Value, right: &Value) -> Result<Value> {
        let is_join =
            operator == Binary::Concatenate || operator == Binary::Multiply && left.as_text().is_some();
        let divides_to_real = operator == Binary::Divide && self.dialect.divides_to_real && !self.is_exact;
        match &left.ty.kind {
            _ if RELATIONS.contains(&operator) => self.relation(operator, left, right).map(Value::boolean),
            _ if is_join => self.join(left, right),
            Kind::Set { .. } => sets(operator, left, right),
            _ if left.is_real() || right.is_real() || divides_to_real => self.reals(operator, left, right),
            _ if let (Some(left), Some(right)) = (left.as_bits(), right.as_bits()) => {
                bits(operator, &left, &right)
            }
            _ if left.is_boolean() && right.is_boolean() => {
                Ok(Value::boolean(integers(operator, left.integer()?, right.integer()?, Class::Exact)? != 0))
            }
            _ => self.ordinals(operator, left, right),
        }
    }

    fn ordinals(&self, operator: Binary, left: &Value, right: &Value) -> Result<Value> {
        let (one, other, class) = self.operands(left, right)?;
        // A shift's count does not widen what is shifted.
        let class = if operator == Binary::Shift { self.class_of(left, left) } else { class };
        if let Some(value) = timing(operator, left, right)? {
            return Ok(value);
        }
        let result = integers(operator, one, other, class)?;
        if !self.wraps(class) {
            return Ok(Value::number(result, class));
        }
        let mut value = Value::number(class.wrap(result), class);
        if class != Class::Long && !matches!(operator, Binary::And | Binary::Or | Binary::Xor) {
            let wide = integers(operator, left.widened()?, right.widened()?, Class::Long);
            value.unwrapped = wide.ok().map(|wide| Class::Long.wrap(wide));
        }
        Ok(value)
    }

    pub(super) fn is_double(&self, left: &Value, right: &Value) -> bool {
        let is_literal = |value: &Value| matches!(value.ty.kind, Kind::Real { is_literal: true });
        let asks_for_it = |value: &Value| match value.is_real() {
            true => value.ty.size == 8 && !is_literal(value),
            false => self.dialect.family == Family::Microsoft && value.class() == Class::Long,
        };
        let is_open =
            |value: &Value| is_literal(value) || !value.is_real() && self.dialect.family == Family::Chill;
        asks_for_it(left) || asks_for_it(right) || is_open(left) && is_open(right)
    }

    /// Two operands as reals of the precision that an operation on them has.
    pub(super) fn real_operands(&self, left: &Value, right: &Value) -> Result<(f64, f64)> {
        let is_double = self.is_double(left, right);
        let round =
            |value: &Value| value.as_real().map(|real| if is_double { real } else { (real as f32).into() });
        Ok((round(left)?, round(right)?))
    }

    /// One operation on singles in double precision, rounded again, gives the single result.
    fn reals(&self, operator: Binary, left: &Value, right: &Value) -> Result<Value> {
        let (one, other) = self.real_operands(left, right)?;
        let result = match operator {
            Binary::Add => one + other,
            Binary::Subtract => one - other,
            Binary::Multiply => one * other,
            Binary::Divide if other == 0.0 => fail!("division by zero"),
            Binary::Divide => one / other,
            // The program's own would be rounded at steps that are the library's secret.
            _ => fail!("the debugger has only `+`, `-`, `*` and `/` for reals"),
        };
        let value = Value::real(result, self.is_double(left, right));
        if value.as_real()?.is_finite() { Ok(value) } else { fail!("the result is too large") }
    }

    fn join(&self, left: &Value, right: &Value) -> Result<Value> {
        let bits = |value: &Value| {
            if value.is_boolean() { Some(vec![value.truth().ok()?]) } else { value.as_bits() }
        };
        match (left.as_text().zip(right.as_text()), bits(left).zip(bits(right))) {
            (Some((left, right)), _) => {
                Ok(Value::text(&[left, right].concat(), (self.dialect.family != Family::Chill).into()))
            }
            (_, Some((left, right))) => Ok(Value::bits(&[left, right].concat())),
            _ => fail!("only two strings of one kind can be joined"),
        }
    }
}

fn integers(operator: Binary, left: i64, right: i64, class: Class) -> Result<i64> {
    let result = match operator {
        Binary::Divide | Binary::Quotient | Binary::Remainder | Binary::Modulo if right == 0 => {
            fail!("division by zero")
        }
        Binary::Add => left.checked_add(right),
        Binary::Subtract => left.checked_sub(right),
        Binary::Multiply => left.checked_mul(right),
        Binary::Divide | Binary::Quotient => left.checked_div(right),
        Binary::Remainder => left.checked_rem(right),
        Binary::Modulo => left.checked_rem_euclid(right),
        Binary::Power if right < 0 => fail!("an integer has no negative powers"),
        Binary::Power => u32::try_from(right).ok().and_then(|power| left.checked_pow(power)),
        Binary::And => Some(left & right),
        Binary::Or => Some(left | right),
        Binary::Xor => Some(left ^ right),
        Binary::Shift => shift(left, right, class),
        _ => fail!("that operator does not take numbers"),
    };
    result.ok_or_else(|| error!("the result is too large"))
}

/// To the left, or for a negative count to the right. Zeros come in.
fn shift(number: i64, count: i64, class: Class) -> Option<i64> {
    let distance = count.unsigned_abs().min(63) as u32;
    let bits = match class {
        Class::Exact if count < 0 => return Some(number >> distance),
        Class::Exact => return number.checked_mul(2i64.checked_pow(distance)?),
        Class::Long => u64::from(number as u32),
        Class::Byte => u64::from(number as u8),
        _ => u64::from(number as u16),
    };
    Some(class.wrap(if count < 0 { bits >> distance } else { bits << distance } as i64))
}

/// CHILL's arithmetic on times and durations, if an operand is one.
fn timing(operator: Binary, left: &Value, right: &Value) -> Result<Option<Value>> {
    use Notation::{Duration, Number, Time};
    const SECOND: i64 = 1000;
    let (one, other) = (left.integer()?, right.integer()?);
    let (one, other, notation) = match (left.ty.notation(), operator, right.ty.notation()) {
        (Some(Time), Binary::Subtract, Some(Time)) => (one * SECOND, other * SECOND, Duration),
        (Some(Time), _, Some(Duration)) if other % SECOND == 0 => (one, other / SECOND, Time),
        (Some(Duration), Binary::Add, Some(Time)) if one % SECOND == 0 => (one / SECOND, other, Time),
        (Some(Time), ..) | (.., Some(Time)) => fail!("the debugger moves a time only by whole seconds"),
        (Some(Duration), Binary::Divide, Some(Duration)) => (one, other, Number),
        (Some(Duration), ..) | (.., Some(Duration)) => (one, other, Duration),
        _ => return Ok(None),
    };
    Ok(Some(Value::ordinal(integers(operator, one, other, Class::Exact)?, notation, Class::Exact)))
}

fn sets(operator: Binary, left: &Value, right: &Value) -> Result<Value> {
    let members = |set: &Value| set.members().map(BTreeSet::from_iter);
    let (one, other) = (members(left)?, members(right)?);
    let result = match operator {
        Binary::Add | Binary::Or => &one | &other,
        Binary::Multiply | Binary::And => &one & &other,
        Binary::Subtract => &one - &other,
        Binary::Xor => &one ^ &other,
        _ => fail!("that operator does not take sets"),
    };
    // A declared type knows more than that of a constructor.
    let elements = [right, left].into_iter().filter_map(|set| match &set.ty.kind {
        Kind::Set { element, .. } => Some(element),
        _ => None,
    });
    let element = elements
        .max_by_key(|ty| ty.ordinal().map(|it| (it.bounds.is_some(), it.notation != Notation::Number)));
    let element = element.ok_or_else(|| error!("that operator does not take sets"))?;
    Value::set(element.clone(), &result.into_iter().map(|member| (member, member)).collect::<Vec<_>>())
}

fn bits(operator: Binary, left: &[bool], right: &[bool]) -> Result<Value> {
    if left.len() != right.len() || !matches!(operator, Binary::And | Binary::Or | Binary::Xor) {
        fail!("strings of bits take `AND`, `OR` and `XOR`, and must be equally long");
    }
    let bit =
        |(&one, &other): (&bool, &bool)| Ok(integers(operator, one.into(), other.into(), Class::Exact)? != 0);
    Ok(Value::bits(&left.iter().zip(right).map(bit).collect::<Result<Vec<_>>>()?))
}
