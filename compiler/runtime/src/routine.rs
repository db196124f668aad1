//! How a routine is called, as data.

use std::sync::OnceLock;

use rc3502_abi::{Access, Register};
use rc3502_assembler::Assembler;

use crate::code::Part;
use crate::table::ROUTINES;
use crate::{Library, evaluate, scratch};

/// The deepest chain of calls inside the library, below a routine's own return address.
const STACK_BYTES: u16 = 12;

/// Where one word of a parameter or result is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Register(Register),
    /// So many bytes into the argument area.
    Scratch(u16),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Word,
    /// 32 bits: an integer, a single or half of a double.
    Long,
    /// An offset in the caller's segment, which the routine does not keep.
    Near(Access),
}

/// A parameter or a result.
#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    pub kind: Kind,
    /// The low word first.
    pub places: &'static [Place],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// The results depend on the parameters alone.
    Pure,
    /// It touches only what its near parameters point to.
    Arguments,
    /// It touches the heap's own words and the stack limit, but no variable.
    Heap,
}

#[derive(Debug)]
pub struct Routine {
    pub name: &'static str,
    pub parameters: &'static [Parameter],
    pub results: &'static [Parameter],
    /// Every register whose value may be lost, the results included. The flags always are.
    pub clobbers: &'static [Register],
    pub effect: Effect,
    pub(crate) part: Part,
    pub(crate) scratch_end: u16,
}

/// What a routine takes, with all that it calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Needs {
    /// Of the argument area.
    pub scratch_bytes: u16,
    /// Below its return address.
    pub stack_bytes: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct RoutineId(u8);

impl RoutineId {
    pub fn all() -> impl Iterator<Item = RoutineId> {
        (0..ROUTINES.len() as u8).map(RoutineId)
    }

    pub fn named(name: &str) -> Option<RoutineId> {
        RoutineId::all().find(|id| id.routine().name == name)
    }

    pub fn routine(self) -> &'static Routine {
        &ROUTINES[usize::from(self.0)]
    }

    /// The results for these arguments, if the routine is one whose results IEEE 754 fixes and the arguments
    /// are finite. A word has its upper 16 bits clear, and an undefined result is 0.
    pub fn evaluate(self, arguments: &[u32]) -> Option<Vec<u32>> {
        evaluate::evaluate(self.routine().name, arguments)
    }

    pub fn needs(self) -> Needs {
        Needs { scratch_bytes: self.routine().scratch_end - scratch::START, stack_bytes: STACK_BYTES }
    }

    /// The most code that it takes, with all that it calls. Finding that out means assembling it.
    pub fn code_bytes(self) -> u16 {
        static CODE_BYTES: [OnceLock<u16>; 256] = [const { OnceLock::new() }; 256];
        *CODE_BYTES[usize::from(self.0)].get_or_init(|| {
            let (mut assembler, mut library) = (Assembler::new(0, 0), Library::default());
            library.entry(&mut assembler, self);
            let pieces = library.finish(&mut assembler);
            let bytes = assembler.finish().expect("the library assembles").bytes.len();
            // In another order, a piece may need a longer jump and more padding.
            (bytes + 8 * pieces.len()) as u16
        })
    }
}
