//! Types as a debugger needs them: enough to find and print every component.

use serde::{Deserialize, Serialize};

use crate::{CellId, TypeId};

/// A type. It refers only to earlier entries of the table, except through a pointer.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DebugType {
    /// The declared name, or empty.
    pub name: String,
    /// Bytes taken by an object that is not a component of a packed one.
    pub size: Extent,
    pub kind: TypeKind,
    /// The parameters of a member of a type family, for `object!name`.
    pub parameters: Vec<(String, Extent)>,
}

/// A bound, size or position, which may be known only at run time.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Extent {
    Constant(i32),
    /// The signed word in a cell of the routine that established the type.
    Cell(CellId),
    /// The signed double word in such a cell.
    DoubleCell(CellId),
    /// The signed word at this offset of the pointer by which the object is reached: a bound that a pointer to a
    /// super array or a row carries.
    InPointer(u16),
    /// The signed word at this distance from the object's first byte.
    InObject(i16),
    Sum(Box<Extent>, Box<Extent>),
    Product(Box<Extent>, Box<Extent>),
    /// The greater of the value and 0.
    NonNegative(Box<Extent>),
    ShiftRight(Box<Extent>, u8),
    /// The bitwise AND of the value and the mask.
    Mask(Box<Extent>, i32),
    /// Not recorded: the debugger says so instead of guessing.
    Unknown,
}

/// Where the run-time parts of an [`Extent`] are read.
pub trait ExtentSource {
    /// The first four bytes of a cell.
    fn cell(&self, cell: CellId) -> Option<u32>;

    fn pointer_word(&self, _offset: u16) -> Option<u16> {
        None
    }

    fn object_word(&self, _distance: i16) -> Option<u16> {
        None
    }
}

impl Extent {
    /// The value, if it needs nothing from a running program.
    pub fn constant(&self) -> Option<i32> {
        struct Nothing;
        impl ExtentSource for Nothing {
            fn cell(&self, _: CellId) -> Option<u32> {
                None
            }
        }
        self.evaluate(&Nothing)
    }

    pub fn evaluate(&self, source: &dyn ExtentSource) -> Option<i32> {
        let signed = |word: u16| i32::from(word as i16);
        match self {
            Extent::Constant(value) => Some(*value),
            Extent::Cell(id) => source.cell(*id).map(|bits| signed(bits as u16)),
            Extent::DoubleCell(id) => source.cell(*id).map(|bits| bits as i32),
            Extent::InPointer(offset) => source.pointer_word(*offset).map(signed),
            Extent::InObject(distance) => source.object_word(*distance).map(signed),
            Extent::Sum(left, right) => left.evaluate(source)?.checked_add(right.evaluate(source)?),
            Extent::Product(left, right) => left.evaluate(source)?.checked_mul(right.evaluate(source)?),
            Extent::NonNegative(value) => Some(value.evaluate(source)?.max(0)),
            Extent::ShiftRight(value, bits) => value.evaluate(source)?.checked_shr((*bits).into()),
            Extent::Mask(value, mask) => Some(value.evaluate(source)? & mask),
            Extent::Unknown => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TypeKind {
    /// The bounds of an unsigned type of four bytes are the bits of a `u32`.
    Ordinal {
        low: Extent,
        high: Extent,
        /// Whether the stored bits are two's complement.
        signed: bool,
        notation: Notation,
    },
    /// IEEE single or double precision, as the type's size of 4 or 8 says.
    Real,
    /// Bit `n`, counted from the first byte in the given order, is the element `first + n`.
    Set {
        element: TypeId,
        first: Extent,
        #[serde(default)]
        order: BitOrder,
    },
    /// An offset, then a segment if it is far; all zeros for NIL. Bounds may follow, see [`Extent::InPointer`].
    /// A near pointer to a mailbox is the mailbox's handle.
    Pointer {
        /// `None` for a pointer to anything.
        target: Option<TypeId>,
        #[serde(default)]
        far: bool,
    },
    /// Also a string of characters or bits.
    Array {
        index: TypeId,
        element: TypeId,
        /// In a packed array, the bits of each element. Elements follow each other, but one that
        /// would cross two byte boundaries starts at the next byte.
        packed_bits: Option<u8>,
        /// Bytes from one element to the next, when not packed.
        stride: Extent,
    },
    /// An `LSTRING` or a `VARYING` string: an unsigned length, and straight after it the array `elements`, of
    /// which the first so many count.
    Varying { length_bytes: u8, elements: TypeId },
    /// The fields of all variants are listed, see [`Field::present_if`].
    Record { fields: Vec<Field> },
    /// A procedure or function as a value. It is a word that counts
    /// [`DebugInfo::procedure_values`](crate::DebugInfo::procedure_values) from 1, and a static link may follow.
    Procedure,
    /// An object that the nucleus manages.
    Shielded(Shielded),
    /// Something whose bytes mean nothing to a user. It is shown by the type's name.
    Opaque,
}

/// Which bit of a byte comes first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BitOrder {
    #[default]
    LowFirst,
    HighFirst,
}

/// How the values of an ordinal type are written.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Notation {
    Number,
    Character,
    Boolean,
    /// The name of each ordinal value from 0.
    Names(Vec<String>),
    /// Names with the values that they were given.
    NumberedNames(Vec<(String, i32)>),
    /// Milliseconds.
    Duration,
    /// Seconds from the start of 1970.
    Time,
}

impl Notation {
    /// The values that have names.
    pub fn names(&self) -> impl Iterator<Item = (i32, &str)> {
        let truths: &[&str] = if *self == Notation::Boolean { &["false", "true"] } else { &[] };
        let listed = if let Notation::Names(names) = self { &names[..] } else { &[] };
        let numbered = if let Notation::NumberedNames(names) = self { &names[..] } else { &[] };
        let counted = (0..).zip(truths.iter().copied().chain(listed.iter().map(String::as_str)));
        let all = counted.chain(numbered.iter().map(|(name, value)| (*value, name.as_str())));
        all.filter(|(_, name)| !matches!(*name, "" | "?"))
    }

    pub fn name_of(&self, value: i64) -> Option<&str> {
        self.names().find(|&(known, _)| i64::from(known) == value).map(|(_, name)| name)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Field {
    pub name: String,
    pub ty: TypeId,
    /// Bytes from the start of the record.
    pub offset: Extent,
    /// For a packed field: its first bit within the byte at `offset`, and its width, which is 0 for an array or record.
    pub bits: Option<(u8, u8)>,
    /// A field of a variant exists while all of these hold. Without tags, every variant is shown.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub present_if: Vec<TagTest>,
}

/// Holds while a field of the same record has a value in one of the ranges, whose ends are included.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TagTest {
    pub field: String,
    pub ranges: Vec<(i32, i32)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Shielded {
    Reference,
    Chain,
    Mailbox,
    Pool,
    Port,
    Process,
    Program,
    /// The handle of the lock of one of CHILL's regions, which is described as a variable with the region's name.
    Region,
    /// CHILL's `INSTANCE`: a process's handle, then a serial number.
    Instance,
    /// CHILL's `EVENT`.
    Event,
    /// CHILL's `BUFFER`, with the mode of its values.
    Buffer(TypeId),
    /// The place at which a CHILL signal's definition queues, with a record of the signal's data. Each signal is
    /// described as a variable of such a type.
    Signal(TypeId),
}
