//! Writes the parts of the library that are asked for, and those that they need, each once.

use std::ops::{Deref, DerefMut};

use rc3502_assembler::prelude::*;

use crate::RoutineId;

/// The two IEEE formats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Single,
    Double,
}

impl Format {
    /// The bits of a significand, the hidden one included.
    pub const fn precision(self) -> i32 {
        match self {
            Format::Single => 24,
            Format::Double => 53,
        }
    }

    /// The least normal number is 0.5 times two to this power.
    pub const fn least_exponent(self) -> i32 {
        match self {
            Format::Single => -125,
            Format::Double => -1021,
        }
    }

    /// How many words of a wide number's mantissa the functions of this format work out.
    pub const fn working_words(self) -> usize {
        match self {
            Format::Single => 3,
            Format::Double => 4,
        }
    }
}

/// The unit of linking: a routine, a subroutine or a table.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Part {
    pub name: &'static str,
    pub write: fn(&mut Code),
}

impl Part {
    pub const fn new(name: &'static str, write: fn(&mut Code)) -> Part {
        Part { name, write }
    }
}

/// A part that has a version for each format.
#[derive(Clone, Copy)]
pub(crate) struct Parts(pub [Part; 2]);

impl Parts {
    pub const fn of(self, format: Format) -> Part {
        self.0[format as usize]
    }
}

/// The [`Parts`] `f32_NAME` and `f64_NAME`, from a function that also takes the format.
macro_rules! parts {
    ($name:literal, $write:expr) => {
        $crate::code::Parts([
            $crate::code::Part::new(concat!("f32_", $name), |a| $write(a, $crate::code::Format::Single)),
            $crate::code::Part::new(concat!("f64_", $name), |a| $write(a, $crate::code::Format::Double)),
        ])
    };
}
pub(crate) use parts;

/// A stretch of written code or data.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub name: &'static str,
    pub start: Label,
    pub end: Label,
}

struct Wanted {
    part: Part,
    label: Label,
    is_written: bool,
}

/// The library's share of one code segment.
#[derive(Default)]
pub struct Library {
    wanted: Vec<Wanted>,
}

impl Library {
    /// Where the routine will start.
    pub fn entry(&mut self, assembler: &mut Assembler, routine: RoutineId) -> Label {
        let index = self.want(assembler, routine.routine().part);
        self.wanted[index].label
    }

    /// Writes the routines whose entries were asked for, and all that they need.
    pub fn finish(mut self, assembler: &mut Assembler) -> Vec<Piece> {
        let mut pieces = Vec::new();
        let mut next = None;
        // A subtraction falls into its addition, if that has not been written.
        self.wanted.sort_by_key(|wanted| !wanted.part.name.ends_with("subtract"));
        while let Some(index) = next.or_else(|| self.wanted.iter().position(|wanted| !wanted.is_written)) {
            if next.is_none() {
                assembler.align(2);
            }
            self.wanted[index].is_written = true;
            let Wanted { part, label: start, .. } = self.wanted[index];
            assembler.bind(start);
            let mut code = Code { assembler, library: &mut self, next: None };
            (part.write)(&mut code);
            next = code.next;
            pieces.push(Piece { name: part.name, start, end: assembler.here() });
        }
        pieces
    }

    fn want(&mut self, assembler: &mut Assembler, part: Part) -> usize {
        self.wanted.iter().position(|wanted| wanted.part.name == part.name).unwrap_or_else(|| {
            self.wanted.push(Wanted { part, label: assembler.label(), is_written: false });
            self.wanted.len() - 1
        })
    }
}

/// An assembler that notes which other parts the code refers to.
pub(crate) struct Code<'a> {
    assembler: &'a mut Assembler,
    library: &'a mut Library,
    next: Option<usize>,
}

impl Code<'_> {
    pub fn address_of(&mut self, part: Part) -> Label {
        let index = self.library.want(self.assembler, part);
        self.library.wanted[index].label
    }

    pub fn run(&mut self, part: Part) {
        let label = self.address_of(part);
        self.call(label);
    }

    pub fn go_to(&mut self, part: Part) {
        let label = self.address_of(part);
        self.jmp(label);
    }

    /// As [`Code::go_to`], as the last thing in a part: the jump is saved if `part` can follow at once.
    pub fn end_with(&mut self, part: Part) {
        let index = self.library.want(self.assembler, part);
        if self.library.wanted[index].is_written {
            self.go_to(part);
        } else {
            self.next = Some(index);
        }
    }

    /// Binds a label that is reached only by jumps, at an even address, where the 8086 fetches faster.
    pub fn branch(&mut self, label: Label) {
        self.align(2);
        self.bind(label);
    }

    pub fn clear(&mut self, register: Reg16) {
        self.xor(register, register);
    }

    /// Returns with a [`status`](crate::status).
    pub fn give(&mut self, status: i16) {
        if status == 0 {
            self.clear(DI);
        } else {
            self.mov(DI, status);
        }
        self.ret();
    }
}

impl Deref for Code<'_> {
    type Target = Assembler;

    fn deref(&self) -> &Assembler {
        self.assembler
    }
}

impl DerefMut for Code<'_> {
    fn deref_mut(&mut self) -> &mut Assembler {
        self.assembler
    }
}
