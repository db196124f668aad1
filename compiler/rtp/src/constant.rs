//! Evaluation at compile time: the operators, and constants as bytes.

use std::cmp::Ordering;
use std::ops::Range;

use rc3502_abi::Fault;
use rc3502_lower::SetOperator;
pub use rc3502_lower::constant_set as set;

use crate::syntax::ast::BinaryOperator;
use crate::tree::{Expr, ExprKind, VariableId};
use crate::types::{Array, Field, Hull, Substitution, Term, TypeId, Types, element_bit};

/// Applies an arithmetic or logical operator whose result has type `ty`.
pub fn binary(
    types: &Types,
    operator: BinaryOperator,
    ty: TypeId,
    left: i64,
    right: i64,
) -> Result<i64, Fault> {
    use BinaryOperator::*;
    if types.is_real(ty) {
        return real_binary(operator, real(left), real(right)).map(real_bits);
    }
    if matches!(operator, Div | Mod) && right == 0 {
        return Err(Fault::DivideByZero);
    }
    let bits = 8 * types.size(ty).unwrap_or(2);
    let exact = match operator {
        Add => left + right,
        Subtract => left - right,
        Multiply => left * right,
        Div => left / right,
        Mod => left % right,
        And => left & right,
        Or => left | right,
        Xor => left ^ right,
        Shift if right.abs() >= bits => 0,
        Shift if right >= 0 => wrap(types, ty, left << right),
        _ => wrap(types, ty, (left & ((1 << bits) - 1)) >> -right),
    };
    match wrap(types, ty, exact) {
        wrapped if wrapped == exact || types.is_machine(ty) => Ok(wrapped),
        _ => Err(Fault::Overflow),
    }
}

/// The value of type `ty` that has the low bits of `value`.
pub fn wrap(types: &Types, ty: TypeId, value: i64) -> i64 {
    extend(types, ty, value, 8 * types.size(ty).unwrap_or(2) as u32)
}

fn extend(types: &Types, ty: TypeId, value: i64, bits: u32) -> i64 {
    let low = value & ((1 << bits) - 1);
    let is_negative = types.hull(ty).is_some_and(|hull| hull.low < 0) && low >> (bits - 1) == 1;
    if is_negative { low - (1 << bits) } else { low }
}

pub fn not(types: &Types, ty: TypeId, value: i64) -> i64 {
    if ty == TypeId::BOOLEAN { i64::from(value == 0) } else { wrap(types, ty, !value) }
}

pub fn real(bits: i64) -> f32 {
    f32::from_bits(bits as u32)
}

pub fn real_bits(value: f32) -> i64 {
    value.to_bits().into()
}

fn real_binary(operator: BinaryOperator, left: f32, right: f32) -> Result<f32, Fault> {
    let result = match operator {
        BinaryOperator::Add => left + right,
        BinaryOperator::Subtract => left - right,
        BinaryOperator::Multiply => left * right,
        _ if right == 0.0 => return Err(Fault::DivideByZero),
        _ => left / right,
    };
    if result.is_finite() { Ok(result) } else { Err(Fault::RealOverflow) }
}

/// Whether a relation holds between two values that have this order, if any.
pub fn holds(relation: BinaryOperator, order: Option<Ordering>) -> bool {
    let Some(order) = order else { return relation == BinaryOperator::NotEqual };
    match relation {
        BinaryOperator::Equal => order.is_eq(),
        BinaryOperator::NotEqual => order.is_ne(),
        BinaryOperator::Less => order.is_lt(),
        BinaryOperator::LessOrEqual => order.is_le(),
        BinaryOperator::Greater => order.is_gt(),
        _ => order.is_ge(),
    }
}

/// The order of two scalars of type `ty`.
pub fn order(types: &Types, ty: TypeId, left: i64, right: i64) -> Option<Ordering> {
    if types.is_real(ty) { real(left).partial_cmp(&real(right)) } else { Some(left.cmp(&right)) }
}

/// A derived bound of a family for constant arguments; `None` if it must wait until run time.
pub fn evaluate(
    types: &mut Types,
    expr: &Expr,
    arguments: &[(VariableId, Term)],
) -> Option<Result<i64, Fault>> {
    let mut operand = |operand: &Expr| evaluate(types, operand, arguments);
    let within =
        |value: i64, bounds: Hull, fault| if bounds.contains(value) { Ok(value) } else { Err(fault) };
    Some(match &expr.kind {
        ExprKind::Scalar(value) => Ok(*value),
        ExprKind::Term(term) => {
            Ok(types.terms.substitute(*term, &mut Substitution::new(arguments.iter().copied())).constant()?)
        }
        ExprKind::ShortCircuit(operator, left, right) => match operand(left)? {
            Ok(value) if (value != 0) == (*operator == BinaryOperator::And) => operand(right)?,
            decided => decided,
        },
        ExprKind::Binary(operator, left, right) => {
            let (left, right) = (operand(left)?, operand(right)?);
            left.and_then(|left| binary(types, *operator, expr.ty, left, right?))
        }
        ExprKind::Compare(relation, left, right) => {
            let (ty, left, right) = (left.ty, operand(left)?, operand(right)?);
            left.and_then(|left| Ok(holds(*relation, order(types, ty, left, right?)).into()))
        }
        ExprKind::Not(value) => operand(value)?.map(|value| not(types, expr.ty, value)),
        ExprKind::Reinterpret(value) => operand(value)?.map(|value| wrap(types, expr.ty, value)),
        ExprKind::Abs(value) | ExprKind::Step(value, _) | ExprKind::Convert { value, .. } => {
            let (value, bounds) = (operand(value)?, types.bounds(expr.ty)?);
            value.and_then(|value| match expr.kind {
                ExprKind::Abs(_) => within(value.abs(), bounds, Fault::Overflow),
                ExprKind::Step(_, by) => within(value + i64::from(by), bounds, Fault::Range),
                _ => within(value, bounds, Fault::Range),
            })
        }
        ExprKind::Element { array, index, .. } => {
            let ExprKind::Bytes(bytes) = &array.kind else { return None };
            let (index, array) = (operand(index)?, types.array(array.ty)?);
            let bounds = types.bounds(array.index)?;
            match index.and_then(|index| within(index, bounds, Fault::Index)) {
                Ok(index) => {
                    Ok(read(types, bytes, Position::of_element(types, &array, index - bounds.low)?, expr)
                        .constant()?)
                }
                fault => fault,
            }
        }
        ExprKind::Derived(inner, bound) => {
            let mut substitution = Substitution::new(arguments.iter().copied());
            let inner = inner
                .iter()
                .map(|&(variable, term)| (variable, types.terms.substitute(term, &mut substitution)));
            let inner: Vec<(VariableId, Term)> = inner.collect();
            evaluate(types, bound, &inner)?
        }
        _ => return None,
    })
}

/// Where a component lies in a constant.
#[derive(Clone, Copy)]
pub struct Position {
    bit: usize,
    bits: usize,
}

impl Position {
    pub fn whole(bytes: usize) -> Position {
        Position { bit: 0, bits: 8 * bytes }
    }

    /// `None` if the layout is dynamic.
    pub fn of_field(types: &Types, field: &Field) -> Option<Position> {
        let (first, width) = field.bits.map_or((Term::ZERO, None), |bits| (bits.first, bits.width));
        let bits = width.map_or(types.size(field.ty).map(|size| 8 * size), Term::constant)?;
        Some(Position {
            bit: (8 * field.offset.constant()? + first.constant()?) as usize,
            bits: bits as usize,
        })
    }

    /// Of the element that has `before` others before it.
    pub fn of_element(types: &Types, array: &Array, before: i64) -> Option<Position> {
        let bits = 8 * types.size(array.element)?;
        let (bit, bits) = match array.packing {
            Some(width) => (element_bit(width.constant()?, before), width.constant()?),
            None => (before * bits, bits),
        };
        Some(Position { bit: bit as usize, bits: bits as usize })
    }
}

fn copy_bits(to: &mut [u8], to_bit: usize, from: &[u8], from_bit: usize, bits: usize) {
    if (to_bit | from_bit | bits).is_multiple_of(8) {
        return to[to_bit / 8..][..bits / 8].copy_from_slice(&from[from_bit / 8..][..bits / 8]);
    }
    for (to_bit, from_bit) in (to_bit..).zip(from_bit..).take(bits) {
        to[to_bit / 8] |= (from[from_bit / 8] >> (from_bit % 8) & 1) << (to_bit % 8);
    }
}

/// The component of a constant, with the type and place of `like`.
pub fn read(types: &Types, bytes: &[u8], position: Position, like: &Expr) -> Expr {
    let is_scalar = types.is_scalar(like.ty);
    let mut component = vec![0; if is_scalar { 8 } else { position.bits / 8 }];
    copy_bits(&mut component, 0, bytes, position.bit, position.bits);
    let kind = match component.first_chunk() {
        Some(&bits) if is_scalar => {
            ExprKind::Scalar(extend(types, like.ty, i64::from_le_bytes(bits), position.bits as u32))
        }
        _ => ExprKind::Bytes(component.into()),
    };
    Expr::new(kind, like.ty, like.span)
}

/// Stores a constant in bits that are zero.
pub fn write(bytes: &mut [u8], position: Position, value: &Expr) {
    match &value.kind {
        ExprKind::Scalar(value) => copy_bits(bytes, position.bit, &value.to_le_bytes(), 0, position.bits),
        ExprKind::Bytes(value) => copy_bits(bytes, position.bit, value, 0, position.bits),
        _ => {}
    }
}

/// Stores a constant in consecutive elements that are zero; `None` if the layout is dynamic.
pub fn write_elements(
    types: &Types,
    bytes: &mut [u8],
    array: &Array,
    elements: Range<i64>,
    value: &Expr,
) -> Option<()> {
    if array.packing.is_some() {
        for element in elements {
            write(bytes, Position::of_element(types, array, element)?, value);
        }
        return Some(());
    }
    let mut element = vec![0; types.size(array.element)? as usize];
    let (size, count) = (element.len(), (elements.end - elements.start) as usize);
    write(&mut element, Position::whole(size), value);
    bytes[elements.start as usize * size..][..count * size].copy_from_slice(&element.repeat(count));
    Some(())
}

pub fn set_operator(operator: BinaryOperator) -> SetOperator {
    match operator {
        BinaryOperator::Add => SetOperator::Union,
        BinaryOperator::Multiply => SetOperator::Intersection,
        _ => SetOperator::Difference,
    }
}
