//! What the compiler knows of a library routine that is written in assembly language.

use std::hash::{Hash, Hasher};

use rc3502_abi::Register;

use crate::Type;

/// A routine that is called near, keeps BP, DS and SS, and never faults. Each code segment that calls it has a copy.
#[derive(Debug)]
pub struct Handwritten {
    pub name: &'static str,
    pub parameters: Vec<Type>,
    pub results: Vec<Type>,
    /// One for each word of the parameters, low words first.
    pub inputs: Vec<Place>,
    pub outputs: Vec<Place>,
    /// Beyond the outputs. The flags are always lost.
    pub clobbers: Vec<Register>,
    /// Whether its results depend on its arguments alone, and nothing else happens. No routine keeps an address.
    pub is_pure: bool,
    /// Whether a process that calls it needs room for a heap.
    pub uses_heap: bool,
    /// Below its return address, with all that it calls.
    pub stack_bytes: u16,
    /// What it uses of the argument area.
    pub scratch_bytes: u16,
    /// The results for the bits of these arguments, if the host can work them out.
    pub evaluate: fn(&Handwritten, &[u32]) -> Option<Vec<u32>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Register(Register),
    /// The word at this offset of the argument area.
    Scratch(u16),
}

impl Handwritten {
    /// The results for constant arguments.
    pub fn fold(&self, arguments: &[i32]) -> Option<Vec<i32>> {
        let bits: Vec<u32> =
            self.parameters.iter().zip(arguments).map(|(ty, &value)| ty.unsigned(value)).collect();
        let results = (self.evaluate)(self, &bits)?;
        Some(self.results.iter().zip(results).map(|(ty, bits)| ty.wrap(bits.into())).collect())
    }
}

impl PartialEq for Handwritten {
    fn eq(&self, other: &Handwritten) -> bool {
        self.name == other.name
    }
}

impl Eq for Handwritten {}

impl Hash for Handwritten {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}
