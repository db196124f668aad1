//! Small programs by which an image tells the host how to read its nucleus, like DWARF's expressions.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Register;

/// The most values that a formula may have pending.
const DEPTH: usize = 16;

/// A whole number worked out from a node's memory and registers. Truth is any number but 0.
///
/// It is stored as words in postfix order: `self 34 word 1 &` is the lowest bit of the word at offset 34 of the
/// subject. The default is 0, which says that the nucleus has no such thing.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Formula(Vec<Step>);

/// The node that a formula reads.
pub trait Machine {
    fn byte(&self, segment: u16, offset: u16) -> u8;
    fn register(&self, register: Register) -> u16;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Step {
    Number(i64),
    Subject,
    Register(Register),
    Signed,
    Byte,
    Word,
    Add,
    Subtract,
    Multiply,
    Divide,
    And,
    Or,
    Equal,
    Less,
}

const SPELLINGS: [(&str, Step); 20] = [
    ("self", Step::Subject),
    ("ax", Step::Register(Register::Ax)),
    ("bx", Step::Register(Register::Bx)),
    ("cx", Step::Register(Register::Cx)),
    ("dx", Step::Register(Register::Dx)),
    ("si", Step::Register(Register::Si)),
    ("di", Step::Register(Register::Di)),
    ("bp", Step::Register(Register::Bp)),
    ("es", Step::Register(Register::Es)),
    ("signed", Step::Signed),
    ("byte", Step::Byte),
    ("word", Step::Word),
    ("+", Step::Add),
    ("-", Step::Subtract),
    ("*", Step::Multiply),
    ("/", Step::Divide),
    ("&", Step::And),
    ("|", Step::Or),
    ("=", Step::Equal),
    ("<", Step::Less),
];

impl Step {
    /// How many values it takes. Each leaves one.
    fn operands(self) -> usize {
        match self {
            Step::Number(_) | Step::Subject | Step::Register(_) => 0,
            Step::Signed => 1,
            _ => 2,
        }
    }
}

impl Formula {
    /// What is being asked about: a process, an object or a message, by its handle.
    pub fn subject() -> Formula {
        Formula(vec![Step::Subject])
    }

    /// The byte at an offset of this segment.
    pub fn byte(self, offset: impl Into<Formula>) -> Formula {
        self.with(offset, Step::Byte)
    }

    /// The unsigned word at an offset of this segment.
    pub fn word(self, offset: impl Into<Formula>) -> Formula {
        self.with(offset, Step::Word)
    }

    /// The low 16 bits as two's complement.
    pub fn signed(mut self) -> Formula {
        self.0.push(Step::Signed);
        self
    }

    /// 1 if the two are equal, otherwise 0.
    pub fn is(self, other: impl Into<Formula>) -> Formula {
        self.with(other, Step::Equal)
    }

    pub fn is_not(self, other: impl Into<Formula>) -> Formula {
        self.is(other).is(0)
    }

    pub fn is_below(self, other: impl Into<Formula>) -> Formula {
        self.with(other, Step::Less)
    }

    fn with(mut self, right: impl Into<Formula>, step: Step) -> Formula {
        self.0.extend(right.into().0);
        self.0.push(step);
        self
    }

    /// Arithmetic wraps at 64 bits, addresses at 16, and a division by zero gives 0.
    pub fn evaluate(&self, subject: i64, machine: &impl Machine) -> i64 {
        let (mut stack, mut depth) = ([0i64; DEPTH + 1], 0);
        for &step in &self.0 {
            depth -= step.operands();
            let (left, right) = (stack[depth], stack[depth + 1]);
            let byte = |distance: u16| machine.byte(left as u16, (right as u16).wrapping_add(distance));
            stack[depth] = match step {
                Step::Number(number) => number,
                Step::Subject => subject,
                Step::Register(register) => machine.register(register).into(),
                Step::Signed => (left as i16).into(),
                Step::Byte => byte(0).into(),
                Step::Word => u16::from_le_bytes([byte(0), byte(1)]).into(),
                Step::Add => left.wrapping_add(right),
                Step::Subtract => left.wrapping_sub(right),
                Step::Multiply => left.wrapping_mul(right),
                Step::Divide => left.checked_div(right).unwrap_or(0),
                Step::And => left & right,
                Step::Or => left | right,
                Step::Equal => (left == right).into(),
                Step::Less => (left < right).into(),
            };
            depth += 1;
        }
        stack[0]
    }
}

impl Default for Formula {
    fn default() -> Formula {
        Formula(vec![Step::Number(0)])
    }
}

impl From<Register> for Formula {
    fn from(register: Register) -> Formula {
        Formula(vec![Step::Register(register)])
    }
}

macro_rules! numbers {
    ($($type:ty),*) => {$(
        impl From<$type> for Formula {
            fn from(number: $type) -> Formula {
                Formula(vec![Step::Number(number.into())])
            }
        }
    )*};
}

numbers!(u8, u16, u32, i32);

macro_rules! operators {
    ($($operator:ident $method:ident $step:ident),*) => {$(
        impl<T: Into<Formula>> std::ops::$operator<T> for Formula {
            type Output = Formula;

            fn $method(self, right: T) -> Formula {
                self.with(right, Step::$step)
            }
        }
    )*};
}

operators!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide, BitAnd bitand And, BitOr bitor Or);

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (place, step) in self.0.iter().enumerate() {
            f.write_str(if place == 0 { "" } else { " " })?;
            match step {
                Step::Number(number) => write!(f, "{number}")?,
                _ => f.write_str(SPELLINGS.iter().find(|(_, known)| known == step).ok_or(fmt::Error)?.0)?,
            }
        }
        Ok(())
    }
}

impl FromStr for Formula {
    type Err = String;

    fn from_str(text: &str) -> Result<Formula, String> {
        let (mut steps, mut depth) = (Vec::new(), 0usize);
        for word in text.split(' ') {
            let known = SPELLINGS.iter().find(|(spelling, _)| *spelling == word).map(|&(_, step)| step);
            let step = known.or_else(|| word.parse().ok().map(Step::Number));
            let step = step.ok_or_else(|| format!("a formula has the unknown word {word:?}"))?;
            depth = depth.checked_sub(step.operands()).ok_or("a formula lacks an operand")? + 1;
            if depth > DEPTH {
                return Err("a formula is too deep".into());
            }
            steps.push(step);
        }
        if depth == 1 { Ok(Formula(steps)) } else { Err("a formula lacks an operator".into()) }
    }
}

impl TryFrom<String> for Formula {
    type Error = String;

    fn try_from(text: String) -> Result<Formula, String> {
        text.parse()
    }
}

impl From<Formula> for String {
    fn from(formula: Formula) -> String {
        formula.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each byte is the sum of its segment and offset.
    struct Ramp;

    impl Machine for Ramp {
        fn byte(&self, segment: u16, offset: u16) -> u8 {
            segment.wrapping_add(offset) as u8
        }

        fn register(&self, register: Register) -> u16 {
            if register == Register::Dx { 0xFFFE } else { 0 }
        }
    }

    #[test]
    fn is_written_in_postfix_order_and_read_back() {
        let formula = (Formula::subject().word(34) & 0xFF) - Formula::from(Register::Dx).signed();
        assert_eq!(formula.to_string(), "self 34 word 255 & dx signed -");
        assert_eq!(formula.to_string().parse(), Ok(formula.clone()));
        assert_eq!(formula.evaluate(6, &Ramp), 42);
    }

    #[test]
    fn each_operator_has_its_meaning() {
        for (text, value) in [
            ("1 2 word", 0x0403),
            ("0 65535 word", 0x00FF),
            ("7 2 / 3 * 8 | 1 +", 10),
            ("7 0 /", 0),
            ("3 3 = 3 4 < + 4 3 < +", 2),
        ] {
            assert_eq!(text.parse::<Formula>().unwrap().evaluate(0, &Ramp), value, "{text}");
        }
    }

    #[test]
    fn one_that_cannot_be_evaluated_is_refused() {
        let nested = |depth| "1 ".repeat(depth) + "+ ".repeat(depth - 1).trim_end();
        assert_eq!(nested(DEPTH).parse::<Formula>().unwrap().evaluate(0, &Ramp), DEPTH as i64);
        for text in ["", "+", "1 +", "1 2", "1 sp +", &nested(DEPTH + 1)] {
            assert!(text.parse::<Formula>().is_err(), "{text}");
        }
    }
}
