//! How values are held in the IR and passed between routines.
//!
//! Arguments come in the order in which the original pushes them, so that two headings which agree there agree
//! here: the upper bounds of a super array, then a segment, then an offset.

use rc3502_ir::{Type, Width};
use smallvec::{SmallVec, smallvec};

use super::{Kind, Mode, Parameter, Reference, Signature, TypeId, Types};

/// A pointer with more bounds than this is handled like a record.
const MAX_HELD_BOUNDS: usize = 3;

/// The offset and width of each piece of a value.
pub type Pieces = SmallVec<[(u16, Width); 2]>;

/// A heading as the IR sees it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Shape {
    pub parameters: Vec<Type>,
    pub results: Vec<Type>,
}

impl Types {
    /// None for a value that stays in memory.
    pub fn pieces(&self, id: TypeId) -> Pieces {
        match self[id].kind {
            Kind::Ordinal(ordinal) if self[id].size == 1 => {
                smallvec![(0, if ordinal.is_signed() { Width::SignedByte } else { Width::Byte })]
            }
            Kind::Ordinal(_) | Kind::Nil | Kind::Error | Kind::Reference(Reference::Adr, _) => {
                smallvec![(0, Width::Word)]
            }
            Kind::Real if id == TypeId::REAL8 => smallvec![(0, Width::Double), (4, Width::Double)],
            Kind::Integer4 | Kind::Real => smallvec![(0, Width::Double)],
            Kind::Reference(Reference::Ads, _) | Kind::Routine(_) => {
                smallvec![(2, Width::Word), (0, Width::Word)]
            }
            Kind::Reference(Reference::Pointer, target) if self.rank(target) <= MAX_HELD_BOUNDS => {
                (1..=self.rank(target) as u16).chain([0]).map(|word| (2 * word, Width::Word)).collect()
            }
            _ => Pieces::new(),
        }
    }

    pub fn is_held(&self, id: TypeId) -> bool {
        !self.pieces(id).is_empty()
    }

    pub fn piece_types(&self, id: TypeId) -> Vec<Type> {
        self.pieces(id).iter().map(|piece| piece.1.ty()).collect()
    }

    /// A value that stays in memory is passed as its near address, and copied by the routine.
    pub fn argument_types(&self, parameter: &Parameter) -> Vec<Type> {
        match parameter.mode {
            Mode::Value if self.is_held(parameter.ty) => self.piece_types(parameter.ty),
            mode => vec![Type::I16; self.rank(parameter.ty) + usize::from(mode.is_far()) + 1],
        }
    }

    /// For a result that stays in memory the caller first passes a near address.
    pub fn shape(&self, signature: &Signature) -> Shape {
        let result_address = signature.result.filter(|&result| !self.is_held(result)).map(|_| Type::I16);
        let arguments = signature.parameters.iter().flat_map(|parameter| self.argument_types(parameter));
        Shape {
            parameters: result_address.into_iter().chain(arguments).collect(),
            results: signature.result.map_or(Vec::new(), |result| self.piece_types(result)),
        }
    }
}
