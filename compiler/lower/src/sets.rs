//! Sets of elements from 0 to 32767. One whose elements are all below 16 is a word; a larger one lies in
//! memory, in whole words.

use std::rc::Rc;

use rc3502_ir::{Address, BinaryOp, BlockId, Condition, Op, Operand, Type, Width};

use crate::{Code, Emit, Hull, Test, constant_set};

const LIBRARY: &str = include_str!("sets.ir");
/// A constant set of more intervals than this is tested through its bits, not by comparisons.
const COMPARED_INTERVALS: usize = 3;
/// A constant set of at most this size is tested through a table with a byte for each element.
const TABLED_SET_BYTES: usize = 32;
const WORD_BYTES: Operand = Operand::Constant(2);

/// Which bit of a byte stands for the first of its eight elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BitOrder {
    LowFirst,
    HighFirst,
}

impl BitOrder {
    /// The bytes that a [`constant_set`] has in memory.
    pub fn arrange(self, set: &Rc<[u8]>) -> Rc<[u8]> {
        match self {
            BitOrder::LowFirst => set.clone(),
            BitOrder::HighFirst => set.iter().map(|byte| byte.reverse_bits()).collect(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SetOperator {
    Union,
    Intersection,
    Difference,
}

/// The value of a set expression.
#[derive(Clone, Copy)]
pub struct Set {
    pub bits: Bits,
    /// Encloses the elements.
    pub hull: Hull,
}

#[derive(Clone, Copy)]
pub enum Bits {
    Word(Operand),
    /// `is_scratch` marks a temporary that may be changed.
    Memory {
        address: Address,
        bytes: Operand,
        is_scratch: bool,
    },
}

/// Elements of a set denotation that have been evaluated and checked. An empty interval is `1..0`.
#[derive(Clone, Copy)]
pub enum Listed {
    One(Operand),
    Interval(Operand, Operand),
}

impl Listed {
    pub fn last(self) -> Operand {
        let (Listed::One(last) | Listed::Interval(_, last)) = self;
        last
    }
}

fn bytes_for(last: i64) -> Operand {
    Operand::Constant((last.max(0) / 16 * 2 + 2) as i32)
}

impl Code {
    /// `bytes` is a [`constant_set`].
    pub fn constant_set(&mut self, bytes: &Rc<[u8]>) -> Set {
        let intervals = constant_set::intervals(bytes);
        let ends = intervals.first().zip(intervals.last());
        let hull = ends.map_or(Hull::EMPTY, |(first, last)| Hull::new(first.0, last.1));
        let mut arranged = self.bit_order.arrange(bytes);
        if arranged.len() % 2 == 1 {
            arranged = arranged.iter().copied().chain([0]).collect();
        }
        let bits = match arranged.first_chunk() {
            _ if hull.high >= 16 => Bits::Memory {
                address: self.constant_data(&arranged),
                bytes: bytes_for(hull.high),
                is_scratch: false,
            },
            word => Bits::Word(Operand::word(word.copied().map_or(0, u16::from_le_bytes))),
        };
        Set { bits, hull }
    }

    /// The value of an object of an even number of `bytes`.
    pub fn set_at(&mut self, address: Address, bytes: Operand, hull: Hull) -> Set {
        let bits = match bytes {
            WORD_BYTES => Bits::Word(self.load(Width::Word, address)),
            _ => Bits::Memory { address, bytes, is_scratch: false },
        };
        Set { bits, hull }
    }

    /// The set of elements that all lie in `hull`.
    pub fn listed_set(&mut self, listed: &[Listed], hull: Hull) -> Set {
        if hull.high < 16 {
            let word = listed.iter().fold(Operand::ZERO, |word, &listed| {
                let bits = self.listed_word(listed);
                self.or(word, bits)
            });
            return Set { bits: Bits::Word(word), hull };
        }
        // A set of integers could take 4 KiB, so it gets just the room that its elements need.
        let bytes =
            if hull.high <= Hull::BYTE.high { bytes_for(hull.high) } else { self.bytes_for_listed(listed) };
        let address = self.temporary(bytes);
        self.fill(address, 0, bytes);
        for &listed in listed {
            match listed {
                Listed::One(element) => self.change_element(address, element, true),
                Listed::Interval(low, high) => {
                    let to = self.offset_of(address);
                    self.call_in_order("set_include", vec![to, low, high]);
                }
            }
        }
        Set { bits: Bits::Memory { address, bytes, is_scratch: true }, hull }
    }

    fn listed_word(&mut self, listed: Listed) -> Operand {
        match (listed, self.bit_order) {
            (Listed::One(element), _) => {
                let bit = self.bit_of(element);
                self.shift_left(1, bit)
            }
            (Listed::Interval(low, high), BitOrder::LowFirst) => {
                let (from_low, beyond) = (self.shift_left(-1, low), self.shift_left(-2, high));
                let to_high = self.complement(beyond);
                self.and(from_low, to_high)
            }
            (Listed::Interval(low, high), BitOrder::HighFirst) => {
                self.call_in_order("set_word_mask", vec![Operand::ZERO, low, high])
            }
        }
    }

    /// The bit that stands for an element of a byte or word.
    fn bit_of(&mut self, element: Operand) -> Operand {
        match self.bit_order {
            BitOrder::LowFirst => element,
            BitOrder::HighFirst => self.binary(BinaryOp::Xor, Type::I16, element, 7),
        }
    }

    /// Calls a function of the library that it has for each order of bits.
    fn call_in_order(&mut self, name: &str, arguments: Vec<Operand>) -> Operand {
        let suffix = if self.bit_order == BitOrder::HighFirst { "_high_first" } else { "" };
        self.call_written(LIBRARY, &format!("{name}{suffix}"), arguments)
    }

    fn bytes_for_listed(&mut self, listed: &[Listed]) -> Operand {
        let last = listed.iter().fold(Operand::ZERO, |most, listed| self.greatest(most, listed.last()));
        let last_byte = self.shift_right(Type::I16, last, 3);
        let odd = self.or(last_byte, 1.into());
        self.add(odd, 1)
    }

    /// The byte that holds an element, and the element's bit in it.
    fn locate(&mut self, set: Address, element: Operand) -> (Address, Operand) {
        let (byte, bit) = (self.shift_right(Type::I16, element, 3), self.and(element, 7));
        (self.indexed(set, byte), self.bit_of(bit))
    }

    /// Adds or removes an element for which the set at `set` has room.
    pub fn change_element(&mut self, set: Address, element: Operand, include: bool) {
        let (address, bit) = self.locate(set, element);
        let (mask, old) = (self.shift_left(1, bit), self.load(Width::Byte, address));
        let new = if include {
            self.or(old, mask)
        } else {
            let others = self.complement(mask);
            self.and(old, others)
        };
        self.store(Width::Byte, address, new);
    }

    fn in_memory(&mut self, set: Set) -> (Address, Operand) {
        match set.bits {
            Bits::Memory { address, bytes, .. } => (address, bytes),
            Bits::Word(word) => {
                let address = self.temporary(WORD_BYTES);
                self.store(Width::Word, address, word);
                (address, WORD_BYTES)
            }
        }
    }

    fn first_word(&mut self, set: Set) -> Operand {
        match set.bits {
            Bits::Word(word) => word,
            Bits::Memory { address, .. } => self.load(Width::Word, address),
        }
    }

    pub fn combine_sets(&mut self, operator: SetOperator, left: Set, right: Set) -> Set {
        let (a, b) = (left.hull, right.hull);
        let is_word = |set: Set| matches!(set.bits, Bits::Word(_));
        let (hull, fits_word) = match operator {
            SetOperator::Union => {
                (Hull::new(a.low.min(b.low), a.high.max(b.high)), is_word(left) && is_word(right))
            }
            SetOperator::Intersection => {
                (Hull::new(a.low.max(b.low), a.high.min(b.high)), is_word(left) || is_word(right))
            }
            SetOperator::Difference => (a, is_word(left)),
        };
        if fits_word {
            let (left, right) = (self.first_word(left), self.first_word(right));
            let right = if operator == SetOperator::Difference { self.complement(right) } else { right };
            let word =
                if operator == SetOperator::Union { self.or(left, right) } else { self.and(left, right) };
            return Set { bits: Bits::Word(word), hull };
        }
        let ((from, left_bytes), (other, right_bytes)) = (self.in_memory(left), self.in_memory(right));
        let bytes = match operator {
            SetOperator::Union => self.greatest(left_bytes, right_bytes),
            SetOperator::Intersection => self.least(left_bytes, right_bytes),
            SetOperator::Difference => left_bytes,
        };
        let is_scratch = matches!(left.bits, Bits::Memory { is_scratch: true, .. });
        let address = if is_scratch && (operator != SetOperator::Union || bytes == left_bytes) {
            from
        } else {
            let address = self.temporary(bytes);
            self.copy_padded((address, bytes), (from, left_bytes), 0);
            address
        };
        self.combine_into(address, bytes, operator, (other, right_bytes));
        Set { bits: Bits::Memory { address, bytes, is_scratch: true }, hull }
    }

    /// `to` is near. It is as long as `other` for a union, and no longer for an intersection.
    fn combine_into(
        &mut self,
        to: Address,
        bytes: Operand,
        operator: SetOperator,
        other: (Address, Operand),
    ) {
        let (to, [segment, from], bytes) =
            (self.offset_of(to), self.far(other.0), self.least(bytes, other.1));
        match operator {
            SetOperator::Union => self.call_written(LIBRARY, "set_unite", vec![to, segment, from, bytes]),
            SetOperator::Intersection => {
                self.call_written(LIBRARY, "set_restrict", vec![to, segment, from, bytes, 0.into()])
            }
            SetOperator::Difference => {
                self.call_written(LIBRARY, "set_restrict", vec![to, segment, from, bytes, (-1).into()])
            }
        };
    }

    /// Gives an object of an even number of `bytes` the elements that it has room for.
    pub fn store_set(&mut self, to: Address, bytes: Operand, set: Set) {
        if bytes == WORD_BYTES {
            let word = self.first_word(set);
            return self.store(Width::Word, to, word);
        }
        let from = self.in_memory(set);
        self.copy_padded((to, bytes), from, 0);
    }

    /// Whether all elements of a [`Bits::Word`] lie in `hull`.
    pub fn word_is_within(&mut self, word: Operand, hull: Hull) -> Test {
        let outside =
            (0..16).filter(|&element| !hull.contains(element)).fold(0u16, |mask, bit| mask | 1 << bit);
        let mask = self.bit_order.arrange(&outside.to_le_bytes().into());
        Test::is_set(self.and(word, Operand::word(u16::from_le_bytes([mask[0], mask[1]])))).negated()
    }

    /// Whether all elements lie between two words, neither of which is negative.
    pub fn set_is_within(&mut self, set: Set, [low, high]: [Operand; 2]) -> Test {
        let (address, bytes) = self.in_memory(set);
        let [segment, offset] = self.far(address);
        Test::is_set(self.call_in_order("set_is_within", vec![segment, offset, bytes, low, high]))
    }

    /// Whether a set has the signed word `element`, as 1 or 0.
    pub fn set_holds(&mut self, set: Set, element: Operand) -> Operand {
        let is_inside = match set.bits {
            Bits::Word(_) => Test::word(element, Condition::Below, 16),
            Bits::Memory { bytes: Operand::Constant(bytes), .. } => {
                Test::word(element, Condition::BelowOrEqual, (8 * bytes - 1).min(Hull::NATURAL.high as i32))
            }
            Bits::Memory { bytes, .. } => {
                Test::word(self.shift_right(Type::I16, element, 3), Condition::Below, bytes)
            }
        };
        let bit = |code: &mut Self| {
            let (bits, position) = match set.bits {
                Bits::Word(word) => (word, code.bit_of(element)),
                Bits::Memory { address, .. } => {
                    let (address, bit) = code.locate(address, element);
                    (code.load(Width::Byte, address), bit)
                }
            };
            let shifted = code.binary(BinaryOp::ShiftRight, Type::I16, bits, position);
            code.and(shifted, 1)
        };
        self.choose(is_inside, Type::I16, bit, |_| Operand::ZERO)
    }

    /// Branches on whether the signed word `element` is listed, without building a set.
    pub fn branch_on_listed(
        &mut self,
        element: Operand,
        listed: &[Listed],
        then: BlockId,
        otherwise: BlockId,
    ) {
        for &listed in listed {
            let next = self.new_block();
            let test = match listed {
                Listed::One(value) => Test::word(element, Condition::Equal, value),
                Listed::Interval(low, high) => {
                    self.unless_goto(Test::word(element, Condition::GreaterOrEqual, low), next);
                    Test::word(element, Condition::LessOrEqual, high)
                }
            };
            self.branch_on(test, then, next);
            self.switch_to(next);
        }
        self.jump(otherwise);
    }

    /// Branches on whether a [`constant_set`] has the signed word `element`.
    pub fn branch_on_constant_set(
        &mut self,
        element: Operand,
        bytes: &Rc<[u8]>,
        then: BlockId,
        otherwise: BlockId,
    ) {
        let intervals = constant_set::intervals(bytes);
        let holds = if intervals.len() <= COMPARED_INTERVALS {
            let listed = |&(low, high): &(i64, i64)| match low == high {
                true => Listed::One((low as i32).into()),
                false => Listed::Interval((low as i32).into(), (high as i32).into()),
            };
            return self.branch_on_listed(
                element,
                &Vec::from_iter(intervals.iter().map(listed)),
                then,
                otherwise,
            );
        } else if bytes.len() <= TABLED_SET_BYTES {
            let elements = 0..8 * bytes.len() as i64;
            let table: Rc<[u8]> =
                elements.map(|element| u8::from(constant_set::contains(bytes, element))).collect();
            self.unless_goto(Test::word(element, Condition::Below, table.len() as i32), otherwise);
            let table = self.constant_data(&table);
            let entry = self.indexed(table, element);
            self.load(Width::Byte, entry)
        } else {
            let set = self.constant_set(bytes);
            self.set_holds(set, element)
        };
        self.branch_on(Test::is_set(holds), then, otherwise);
    }

    pub fn sets_equal(&mut self, left: Set, right: Set) -> Test {
        match (left.bits, right.bits) {
            (Bits::Word(a), Bits::Word(b)) => Test::word(a, Condition::Equal, b),
            (
                Bits::Memory { address: left, bytes, .. },
                Bits::Memory { address: right, bytes: others, .. },
            ) if bytes == others => Test::is_set(self.value(Op::SameBytes { left, right, bytes })),
            _ => {
                let [one_way, other_way] = [(left, right), (right, left)].map(|(part, whole)| {
                    let test = self.is_subset(part, whole);
                    self.truth(test)
                });
                Test::is_set(self.and(one_way, other_way))
            }
        }
    }

    pub fn is_subset(&mut self, part: Set, whole: Set) -> Test {
        if let Bits::Word(word) = part.bits {
            let whole = self.first_word(whole);
            return Test::word(self.and(word, whole), Condition::Equal, word);
        }
        let arguments = [part, whole].map(|set| {
            let (address, bytes) = self.in_memory(set);
            let [segment, offset] = self.far(address);
            [segment, offset, bytes]
        });
        Test::is_set(self.call_written(LIBRARY, "set_is_subset", arguments.concat()))
    }
}
