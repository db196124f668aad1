//! Evaluating an expression. Arithmetic is exact: it does not overflow as the node's would.

use std::cmp::Ordering;

use rc3502_image::{Notation, Shielded, Storage, TypeKind, Variable};
use rc3502_trace::unknown_name;
use rc3502_view::Handle;

use super::expression::Tree;
use super::operator::{Binary, Unary};
use super::types::{Kind, Type};
use super::{Expression, Scope, Value};
use crate::error::{Error, Result, error, fail};

const REGISTERS: [&str; 24] = [
    "ax", "bx", "cx", "dx", "si", "di", "bp", "sp", "cs", "ds", "es", "ss", "ip", "flags", "al", "bl", "cl",
    "dl", "ah", "bh", "ch", "dh", "pc", "clock",
];

impl Scope<'_> {
    pub fn evaluate(&self, expression: &Expression) -> Result<Value> {
        self.tree(&expression.tree)
    }

    /// For an expression that is only the name of a variable, why that has no value here.
    pub fn absence(&self, expression: &Expression) -> Option<Error> {
        let Tree::Name(name) = &*expression.tree else { return None };
        self.value_of(self.variable(name)?).err()
    }

    /// The variables that an expression reads.
    pub(crate) fn variables_of(&self, expression: &Expression) -> Vec<&Variable> {
        let named = expression.tree.names().into_iter().filter_map(|name| self.variable(name));
        named.filter(|variable| !matches!(variable.storage, Storage::Constant(_))).collect()
    }

    pub(crate) fn knows_names(&self, expression: &Expression) -> bool {
        expression
            .tree
            .names()
            .into_iter()
            .all(|name| self.variable(name).is_some() || self.name(name).is_ok())
    }

    /// Whether an expression is only the name of a variable that the optimiser moves from place to place.
    pub(crate) fn wanders(&self, expression: &Expression) -> bool {
        let Tree::Name(name) = &*expression.tree else { return false };
        self.variable(name).is_some_and(|variable| !self.has_one_place(variable))
    }

    fn tree(&self, tree: &Tree) -> Result<Value> {
        match tree {
            Tree::Number(number) => Ok(Value::number(*number)),
            Tree::Character(character) => Ok(Value::ordinal((*character).into(), Notation::Character)),
            Tree::Text(text) => Ok(Value::text(text)),
            Tree::Name(name) => self.name(name),
            Tree::Register(name) => self.cpu_register(name).map(Value::number),
            Tree::Apply(function, argument) => match &**function {
                Tree::Name(name) if self.variable(name).is_none() && self.name(name).is_err() => {
                    self.call(name, argument)
                }
                array => element(&self.tree(array)?, &self.tree(argument)?),
            },
            Tree::Field(record, name) => self.field(&self.tree(record)?, name),
            Tree::Parameter(object, name) => parameter(&self.tree(object)?, name),
            Tree::Target(pointer) => self.target(&self.tree(pointer)?),
            Tree::Unary(operator, operand) => unary(*operator, &self.tree(operand)?),
            Tree::Binary(Binary::AndThen, left, right) => {
                Ok(Value::boolean(self.tree(left)?.truth()? && self.tree(right)?.truth()?))
            }
            Tree::Binary(Binary::OrElse, left, right) => {
                Ok(Value::boolean(self.tree(left)?.truth()? || self.tree(right)?.truth()?))
            }
            Tree::Binary(operator, left, right) => {
                let left = self.tree(left)?;
                // A condition such as `(p <> NIL) AND (p^.x > 0)` should not fail.
                if left.is_boolean()
                    && matches!((*operator, left.truth()?), (Binary::And, false) | (Binary::Or, true))
                {
                    return Ok(left);
                }
                binary(*operator, &left, &self.tree(right)?)
            }
        }
    }

    fn name(&self, name: &str) -> Result<Value> {
        if let Some(variable) = self.variable(name) {
            let value = self.value_of(variable).map_err(|cause| error!("`{name}` has no value: {cause}"))?;
            return if variable.name.is_empty() { self.field(&value, name) } else { Ok(value) };
        }
        match name.to_lowercase().as_str() {
            "nil" => return Ok(Value::new(Type::unnamed(2, Kind::Pointer { target: None }), &[])),
            truth @ ("false" | "true") => return Ok(Value::boolean(truth == "true")),
            _ => {}
        }
        let label = self
            .debug()
            .and_then(|debug| debug.symbol(name))
            .map(|symbol| Value::number(symbol.address.linear().into()));
        self.enumeration_value(name).or(label).ok_or_else(|| self.unknown(name))
    }

    fn unknown(&self, name: &str) -> Error {
        if self.process.is_none() {
            return error!("there is no process here, and so no `{name}`");
        }
        let variables = self.variables().into_iter().flat_map(|(_, variables)| variables);
        Error(unknown_name("name", name, variables.map(|variable| variable.name.as_str())))
    }

    fn enumeration_value(&self, name: &str) -> Option<Value> {
        let declared = self.debug()?.source.types.iter().filter_map(|ty| match &ty.kind {
            TypeKind::Ordinal { notation: Notation::Names(names), .. } => Some(names.clone()),
            _ => None,
        });
        declared.chain([super::nucleus::event_names()]).find_map(|names| {
            let ordinal = names.iter().position(|known| known.eq_ignore_ascii_case(name))?;
            Some(Value::ordinal(ordinal as i64, Notation::Names(names)))
        })
    }

    pub(crate) fn cpu_register(&self, name: &str) -> Result<i64> {
        let r = self.node.registers();
        let words = [r.ax, r.bx, r.cx, r.dx, r.si, r.di, r.bp, r.sp, r.cs, r.ds, r.es, r.ss, r.ip, r.flags];
        let general = || words[..4].iter();
        let halves = general().map(|word| word & 0xFF).chain(general().map(|word| word >> 8));
        let others = [self.node.cpu().program_counter().into(), self.now.0 as i64];
        let mut values = words.into_iter().chain(halves).map(i64::from).chain(others);
        let place = REGISTERS.iter().position(|&known| known == name);
        place
            .and_then(|place| values.nth(place))
            .ok_or_else(|| Error(unknown_name("register", name, REGISTERS)))
    }

    fn call(&self, name: &str, argument: &Tree) -> Result<Value> {
        let argument = || self.tree(argument);
        match name.to_lowercase().as_str() {
            "ord" => Ok(Value::number(argument()?.integer()?)),
            "abs" => Ok(Value::number(argument()?.integer()?.saturating_abs())),
            "chr" => Ok(Value::ordinal(argument()?.integer()?, Notation::Character)),
            "varsize" => Ok(Value::number(argument()?.ty.size.into())),
            "byte" | "word" => {
                let length = if name.eq_ignore_ascii_case("byte") { 1 } else { 2 };
                Ok(Value::bytes_at(self.node.memory(), argument()?.integer()? as u32 & 0xF_FFFF, length))
            }
            // The language reads a message's attributes with functions: `u1(r)`.
            _ => {
                argument().and_then(|reference| self.field(&reference, name)).map_err(|_| self.unknown(name))
            }
        }
    }

    fn field(&self, record: &Value, name: &str) -> Result<Value> {
        if let Some(value) = self.header_field(record, name) {
            return Ok(value);
        }
        let components = match record.ty.kind {
            Kind::Pointer { .. } => fail!("a pointer has no fields; write `^.{name}`"),
            Kind::Record(_) | Kind::Shielded(_) => self.components(record),
            _ => fail!("{} has no fields", record.ty.what()),
        };
        if components.is_empty() && matches!(record.ty.kind, Kind::Shielded(_)) {
            fail!("it is {}, and has no `{name}`", self.show(record, super::Radix::Natural));
        }
        let found = components.iter().find(|(label, _)| label.to_lowercase() == name.to_lowercase());
        let labels = components.iter().map(|(label, _)| label.as_str());
        found.map(|(_, value)| value.clone()).ok_or_else(|| Error(unknown_name("field", name, labels)))
    }

    pub(super) fn target(&self, pointer: &Value) -> Result<Value> {
        // PASCAL80 writes a message's header as `r^`.
        if matches!(pointer.ty.kind, Kind::Shielded(Shielded::Reference)) {
            return Ok(pointer.clone());
        }
        let Kind::Pointer { target } = pointer.ty.kind else {
            fail!("{} is not a pointer", pointer.ty.what())
        };
        let (Some(target), 1..) = (target, pointer.word()) else { fail!("the pointer is NIL") };
        let ty = self.resolve(target)?;
        if matches!(ty.kind, Kind::Shielded(Shielded::Mailbox)) {
            return Ok(Value::new(ty, &pointer.bytes));
        }
        let Handle(own) = self.process.ok_or_else(|| error!("there is no process here"))?;
        Ok(Value::in_memory(ty, self.node.memory(), own, pointer.word()))
    }
}

fn element(array: &Value, index: &Value) -> Result<Value> {
    let Kind::Array(layout) = &array.ty.kind else { fail!("{} has no elements", array.ty.what()) };
    let index = index.integer()?;
    let slot = usize::try_from(index.saturating_sub(layout.low.into()))
        .ok()
        .and_then(|position| layout.slots().nth(position));
    let slot = slot.ok_or_else(|| error!("the index {index} is outside {}..{}", layout.low, layout.high))?;
    Ok(array.component(&layout.element, slot))
}

fn parameter(object: &Value, name: &str) -> Result<Value> {
    let parameters = &object.ty.parameters;
    let found = parameters.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
    let names = parameters.iter().map(|(known, _)| known.as_str());
    found
        .map(|&(_, value)| Value::number(value.into()))
        .ok_or_else(|| Error(unknown_name("type parameter", name, names)))
}

fn unary(operator: Unary, operand: &Value) -> Result<Value> {
    match operator {
        Unary::AddressOf => Ok(Value::number(
            operand.addresses().ok_or_else(|| error!("that has no place in memory"))?.start.into(),
        )),
        Unary::Not if operand.is_boolean() => Ok(Value::boolean(!operand.truth()?)),
        Unary::Not => Ok(Value::number(!operand.integer()?)),
        Unary::Plus => binary(Binary::Add, &Value::number(0), operand),
        Unary::Minus => binary(Binary::Subtract, &Value::number(0), operand),
    }
}

fn binary(operator: Binary, left: &Value, right: &Value) -> Result<Value> {
    let is_real = |value: &Value| matches!(value.ty.kind, Kind::Real);
    let holds = match operator {
        Binary::In => right.members()?.contains(&left.integer()?),
        Binary::Equal => compare(left, right)?.is_eq(),
        Binary::NotEqual => compare(left, right)?.is_ne(),
        Binary::Less => compare(left, right)?.is_lt(),
        Binary::AtMost => compare(left, right)?.is_le(),
        Binary::Greater => compare(left, right)?.is_gt(),
        Binary::AtLeast => compare(left, right)?.is_ge(),
        _ if is_real(left) || is_real(right) => {
            return real_arithmetic(operator, left.as_real()?, right.as_real()?);
        }
        _ if left.is_boolean() && right.is_boolean() => {
            arithmetic(operator, left.integer()?, right.integer()?)? != 0
        }
        _ => return arithmetic(operator, left.integer()?, right.integer()?).map(Value::number),
    };
    Ok(Value::boolean(holds))
}

fn arithmetic(operator: Binary, left: i64, right: i64) -> Result<i64> {
    let result = match operator {
        Binary::Divide | Binary::Quotient | Binary::Remainder if right == 0 => fail!("division by zero"),
        Binary::Add => left.checked_add(right),
        Binary::Subtract => left.checked_sub(right),
        Binary::Multiply => left.checked_mul(right),
        Binary::Divide | Binary::Quotient => left.checked_div(right),
        Binary::Remainder => left.checked_rem(right),
        Binary::And => Some(left & right),
        Binary::Or => Some(left | right),
        Binary::Xor => Some(left ^ right),
        Binary::Shift if right < 0 => Some(left >> right.unsigned_abs().min(63)),
        Binary::Shift => 1i64.checked_shl(right.min(64) as u32).and_then(|factor| left.checked_mul(factor)),
        _ => fail!("that operator does not take numbers"),
    };
    result.ok_or_else(|| error!("the result is too large"))
}

fn real_arithmetic(operator: Binary, left: f32, right: f32) -> Result<Value> {
    Ok(Value::real(match operator {
        Binary::Add => left + right,
        Binary::Subtract => left - right,
        Binary::Multiply => left * right,
        Binary::Divide => left / right,
        _ => fail!("that operator does not take a real"),
    }))
}

fn compare(left: &Value, right: &Value) -> Result<Ordering> {
    if let (Some(left), Some(right)) = (left.as_text(), right.as_text()) {
        return Ok(left.cmp(right));
    }
    Ok(match (&left.ty.kind, &right.ty.kind) {
        (Kind::Ordinal { .. }, Kind::Ordinal { .. }) => left.integer()?.cmp(&right.integer()?),
        (Kind::Real, _) | (_, Kind::Real) => left.as_real()?.total_cmp(&right.as_real()?),
        (Kind::Pointer { .. } | Kind::Shielded(_), Kind::Pointer { .. } | Kind::Shielded(_)) => {
            left.word().cmp(&right.word())
        }
        (Kind::Set { .. }, Kind::Set { .. }) => left.members()?.cmp(&right.members()?),
        (Kind::Array(_), Kind::Array(_)) | (Kind::Record(_), Kind::Record(_)) => left.bytes.cmp(&right.bytes),
        _ => fail!("{} cannot be compared with {}", left.ty.what(), right.ty.what()),
    })
}

impl Value {
    pub(super) fn as_real(&self) -> Result<f32> {
        match self.ty.kind {
            Kind::Real => Ok(f32::from_bits(super::little_endian(&self.bytes) as u32)),
            _ => Ok(self.integer()? as f32),
        }
    }

    /// A string without its padding.
    fn as_text(&self) -> Option<&[u8]> {
        let is_text = matches!(&self.ty.kind, Kind::Array(array) if array.is_text());
        let length = self.bytes.iter().rposition(|byte| !b" \0".contains(byte)).map_or(0, |last| last + 1);
        is_text.then(|| &self.bytes[..length])
    }

    pub(super) fn members(&self) -> Result<Vec<i64>> {
        let Kind::Set { first, .. } = self.ty.kind else { fail!("{} is not a set", self.ty.what()) };
        let bits = (0..8 * self.bytes.len()).filter(|bit| self.bytes[bit / 8] >> (bit % 8) & 1 != 0);
        Ok(bits.map(|bit| i64::from(first) + bit as i64).collect())
    }
}
