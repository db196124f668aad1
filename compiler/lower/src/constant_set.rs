//! Sets that are known when compiling. The element `n` is bit `n % 8` of byte `n / 8`, whatever the
//! language's [`BitOrder`](crate::BitOrder), and beyond its bytes a set is empty.

use std::cmp::Ordering;

use crate::SetOperator;

fn byte(set: &[u8], index: usize) -> u8 {
    set.get(index).copied().unwrap_or(0)
}

pub fn contains(set: &[u8], element: i64) -> bool {
    usize::try_from(element).is_ok_and(|element| byte(set, element / 8) >> (element % 8) & 1 == 1)
}

pub fn include(set: &mut Vec<u8>, low: usize, high: usize) {
    set.resize(set.len().max(high / 8 + 1), 0);
    for (index, byte) in set.iter_mut().enumerate().take(high / 8 + 1).skip(low / 8) {
        let from_low = if index == low / 8 { u8::MAX << (low % 8) } else { u8::MAX };
        let to_high = if index == high / 8 { u8::MAX >> (7 - high % 8) } else { u8::MAX };
        *byte |= from_low & to_high;
    }
}

/// The elements as intervals, in ascending order.
pub fn intervals(set: &[u8]) -> Vec<(i64, i64)> {
    let mut intervals: Vec<(i64, i64)> = Vec::new();
    let occupied = (0..).zip(set).filter(|(_, byte)| **byte != 0);
    for element in
        occupied.flat_map(|(index, _)| 8 * index..8 * index + 8).filter(|&element| contains(set, element))
    {
        match intervals.last_mut() {
            Some((_, high)) if *high + 1 == element => *high = element,
            _ => intervals.push((element, element)),
        }
    }
    intervals
}

pub fn combine(operator: SetOperator, left: &[u8], right: &[u8]) -> Vec<u8> {
    let combined = |index| match operator {
        SetOperator::Union => byte(left, index) | byte(right, index),
        SetOperator::Intersection => byte(left, index) & byte(right, index),
        SetOperator::Difference => byte(left, index) & !byte(right, index),
    };
    (0..left.len().max(right.len())).map(combined).collect()
}

/// By inclusion.
pub fn order(left: &[u8], right: &[u8]) -> Option<Ordering> {
    let is_subset = |part: &[u8], whole| (0..part.len()).all(|index| part[index] & !byte(whole, index) == 0);
    match (is_subset(left, right), is_subset(right, left)) {
        (true, true) => Some(Ordering::Equal),
        (true, false) => Some(Ordering::Less),
        (false, true) => Some(Ordering::Greater),
        (false, false) => None,
    }
}
