//! Modes and their properties. A mode name, `READ` and `NEWMODE` each make a copy with one property changed.

mod describe;
mod layout;
mod relation;
mod structure;

use std::ops::Index;
use std::rc::Rc;

use rc3502_source::{Span, Symbol};
use rustc_hash::FxHashMap;

pub use self::layout::{ACCESS_BYTES, Layout, MAX_OBJECT_BYTES, TEXT_HEAD_BYTES};
pub use self::relation::Relation;
pub use self::structure::{Field, Group, Ranges, Selector, Structure, complement, contains, merged};
use crate::exception::Exception;
pub use crate::syntax::ast::Passing;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ModeId(u32);

/// The predefined integer modes, narrowest first. Every discrete value is held as one of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Integer {
    Byte,
    UByte,
    Int,
    UInt,
    Long,
    ULong,
}

impl Integer {
    const ALL: [Integer; 6] =
        [Integer::Byte, Integer::UByte, Integer::Int, Integer::UInt, Integer::Long, Integer::ULong];

    pub fn bytes(self) -> u16 {
        1 << (self as u16 / 2)
    }

    pub fn is_signed(self) -> bool {
        matches!(self, Integer::Byte | Integer::Int | Integer::Long)
    }

    pub fn bounds(self) -> (i64, i64) {
        let values = 1 << (8 * self.bytes());
        if self.is_signed() { (-values / 2, values / 2 - 1) } else { (0, values - 1) }
    }

    pub fn holds(self, (low, high): (i64, i64)) -> bool {
        self.bounds().0 <= low && high <= self.bounds().1
    }

    /// The mode of a literal or a range that names none.
    pub fn natural(bounds: (i64, i64)) -> Option<Integer> {
        [Integer::Int, Integer::Long, Integer::ULong].into_iter().find(|integer| integer.holds(bounds))
    }

    /// The mode in which an operation on both is done.
    pub fn common(self, other: Integer) -> Integer {
        Integer::ALL
            .into_iter()
            .find(|wide| wide.holds(self.bounds()) && wide.holds(other.bounds()))
            .unwrap_or(Integer::ULong)
    }

    pub fn mode(self) -> ModeId {
        ModeId(1 + self as u32)
    }
}

#[derive(Debug)]
pub struct SetElement {
    pub name: Symbol,
    /// As it was defined, and is written.
    pub spelling: String,
    pub span: Span,
    pub value: i64,
}

#[derive(Debug)]
pub struct Set {
    /// In ascending order of their values.
    pub elements: Vec<SetElement>,
    pub by_name: FxHashMap<Symbol, usize>,
    pub is_numbered: bool,
}

#[derive(Clone, Debug)]
pub enum Base {
    Integer(Integer),
    Bool,
    Char,
    Set(Rc<Set>),
}

#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    pub mode: ModeId,
    pub passing: Passing,
}

#[derive(Debug, Default)]
pub struct Signature {
    pub parameters: Vec<Parameter>,
    pub result: Option<Parameter>,
    pub exceptions: Vec<Exception>,
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// Stands for a mode about which an error was reported, and fits everywhere.
    Broken,
    /// Behind a reference, and not worked out yet.
    Pending,
    /// What a call gives that has no result.
    Nothing,
    Discrete {
        base: Base,
        low: i64,
        high: i64,
    },
    Float {
        double: bool,
        range: Option<(f64, f64)>,
    },
    Powerset(ModeId),
    Ref(ModeId),
    Ptr,
    Row(ModeId),
    Procedure(Rc<Signature>),
    Instance,
    Event(Option<u16>),
    Buffer(Option<u16>, ModeId),
    Association,
    Access {
        index: Option<ModeId>,
        record: Option<ModeId>,
        dynamic: bool,
    },
    /// The modes of its two sub-locations.
    Text {
        record: ModeId,
        access: ModeId,
    },
    Port,
    Duration,
    Time,
    String {
        bits: bool,
        length: u32,
        varying: bool,
    },
    Array {
        index: ModeId,
        element: ModeId,
        layout: Layout,
    },
    /// With the list of values if it is parameterised and static.
    Struct(Rc<Structure>, Option<Rc<[i64]>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Novelty {
    /// The number of the defining occurrence.
    pub definition: u32,
    pub is_quasi: bool,
}

/// The properties that a mode has if any component has them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traits {
    pub read_only: bool,
    pub referencing: bool,
    pub tagged: bool,
    pub non_value: bool,
    pub has_text: bool,
    /// Holds a reference, a procedure or an instance, which mean nothing on another node.
    pub is_local: bool,
    /// Equal values may differ in their bytes.
    pub has_slack: bool,
    pub has_words: bool,
    pub depth: u32,
    /// Fields, those of the components included.
    pub parts: u64,
}

#[derive(Clone, Debug)]
pub struct Mode {
    pub kind: Kind,
    pub read: bool,
    pub novelty: Option<Novelty>,
    pub name: Option<Span>,
    /// Whether it has a parameter at run time. `kind` is then that of its origin.
    pub dynamic: bool,
    /// The parent of a range.
    pub parent: Option<ModeId>,
    pub size: u64,
    pub traits: Traits,
}

#[derive(Debug)]
pub struct Modes {
    modes: Vec<Mode>,
    read_only: FxHashMap<ModeId, ModeId>,
}

impl Index<ModeId> for Modes {
    type Output = Mode;

    fn index(&self, id: ModeId) -> &Mode {
        &self.modes[id.0 as usize]
    }
}

impl ModeId {
    pub const BROKEN: ModeId = ModeId(0);
    pub const UBYTE: ModeId = ModeId(2);
    pub const INT: ModeId = ModeId(3);
    pub const UINT: ModeId = ModeId(4);
    pub const LONG: ModeId = ModeId(5);
    pub const ULONG: ModeId = ModeId(6);
    pub const BOOL: ModeId = ModeId(7);
    pub const CHAR: ModeId = ModeId(8);
    /// The counter of a loop over a string is both an element and a string of length 1.
    pub const BOOL_OF_STRING: ModeId = ModeId(9);
    pub const CHAR_OF_STRING: ModeId = ModeId(10);
    pub const FLOAT: ModeId = ModeId(11);
    pub const LONG_FLOAT: ModeId = ModeId(12);
    pub const PTR: ModeId = ModeId(13);
    pub const INSTANCE: ModeId = ModeId(14);
    pub const ASSOCIATION: ModeId = ModeId(15);
    pub const PORT: ModeId = ModeId(16);
    pub const DURATION: ModeId = ModeId(17);
    pub const TIME: ModeId = ModeId(18);
    pub const NOTHING: ModeId = ModeId(19);
}

impl Modes {
    pub fn new() -> Modes {
        let integers = Integer::ALL.map(|integer| Kind::Discrete {
            base: Base::Integer(integer),
            low: integer.bounds().0,
            high: integer.bounds().1,
        });
        let elements = [
            Kind::Discrete { base: Base::Bool, low: 0, high: 1 },
            Kind::Discrete { base: Base::Char, low: 0, high: 255 },
        ];
        let floats = [false, true].map(|double| Kind::Float { double, range: None });
        let others = [
            Kind::Ptr,
            Kind::Instance,
            Kind::Association,
            Kind::Port,
            Kind::Duration,
            Kind::Time,
            Kind::Nothing,
        ];
        let mut modes = Modes { modes: Vec::new(), read_only: FxHashMap::default() };
        for kind in [Kind::Broken]
            .into_iter()
            .chain(integers)
            .chain(elements.clone())
            .chain(elements)
            .chain(floats)
            .chain(others)
        {
            modes.add(kind);
        }
        modes
    }

    fn push(&mut self, mode: Mode) -> ModeId {
        self.modes.push(mode);
        ModeId(self.modes.len() as u32 - 1)
    }

    pub fn add(&mut self, kind: Kind) -> ModeId {
        let (size, traits) = (self.size_of(&kind), self.traits_of(&kind));
        self.push(Mode {
            kind,
            read: false,
            novelty: None,
            name: None,
            dynamic: false,
            parent: None,
            size,
            traits,
        })
    }

    /// A mode of another extent that keeps the novelty and the `READ` of its origin.
    pub fn variation(&mut self, origin: ModeId, kind: Kind) -> ModeId {
        let (id, Mode { read, novelty, .. }) = (self.add(kind), self[origin].clone());
        let mode = &mut self.modes[id.0 as usize];
        (mode.read, mode.novelty, mode.traits.read_only) = (read, novelty, mode.traits.read_only || read);
        id
    }

    pub fn range(&mut self, of: ModeId, kind: Kind) -> ModeId {
        let id = self.variation(of, kind);
        self.modes[id.0 as usize].parent = Some(self.root(of));
        id
    }

    pub fn discrete_range(&mut self, of: ModeId, (low, high): (i64, i64)) -> ModeId {
        match self.base(of).cloned() {
            Some(base) => self.range(of, Kind::Discrete { base, low, high }),
            None => ModeId::BROKEN,
        }
    }

    pub fn named(&mut self, id: ModeId, name: Span, novelty: Option<Novelty>) -> ModeId {
        let mut mode = Mode { name: Some(name), ..self[id].clone() };
        if novelty.is_some() {
            mode.novelty = novelty;
            mode.parent = mode.parent.map(|parent| self.named(parent, name, novelty));
        }
        self.push(mode)
    }

    pub fn read_only(&mut self, id: ModeId) -> ModeId {
        if self[id].read || self.is_broken(id) {
            return id;
        }
        if let Some(&known) = self.read_only.get(&id) {
            return known;
        }
        let made = self.push(Mode {
            read: true,
            traits: Traits { read_only: true, ..self[id].traits },
            ..self[id].clone()
        });
        self.read_only.insert(id, made);
        made
    }

    /// The mode of a component of a location of mode `whole`.
    pub fn component(&mut self, whole: ModeId, part: ModeId) -> ModeId {
        if self[whole].read { self.read_only(part) } else { part }
    }

    pub fn dynamic(&mut self, origin: ModeId) -> ModeId {
        let mut mode = Mode { dynamic: true, ..self[origin].clone() };
        mode.traits.tagged |= matches!(&mode.kind, Kind::Struct(structure, _) if structure.is_tagged());
        self.push(mode)
    }

    pub fn settle(&mut self, pending: ModeId, mode: ModeId) {
        self.modes[pending.0 as usize] = self[mode].clone();
    }

    pub fn string(&mut self, bits: bool, length: u32) -> ModeId {
        self.add(Kind::String { bits, length, varying: false })
    }

    /// The array mode like `origin` that has `count` elements.
    pub fn shortened(&mut self, origin: ModeId, count: i64) -> ModeId {
        let Kind::Array { index, element, layout } = self[origin].kind else { return ModeId::BROKEN };
        let low = self.bounds(index).0;
        let index = self.discrete_range(index, (low, low + count - 1));
        self.variation(origin, Kind::Array { index, element, layout })
    }

    pub fn root(&self, id: ModeId) -> ModeId {
        self[id].parent.unwrap_or(id)
    }

    pub fn is_broken(&self, id: ModeId) -> bool {
        matches!(self[id].kind, Kind::Broken)
    }

    pub fn base(&self, id: ModeId) -> Option<&Base> {
        match &self[id].kind {
            Kind::Discrete { base, .. } => Some(base),
            _ => None,
        }
    }

    pub fn is_discrete(&self, id: ModeId) -> bool {
        self.base(id).is_some()
    }

    pub fn is_integer(&self, id: ModeId) -> bool {
        matches!(self.base(id), Some(Base::Integer(_)))
    }

    pub fn is_bool(&self, id: ModeId) -> bool {
        matches!(self.base(id), Some(Base::Bool))
    }

    pub fn is_float(&self, id: ModeId) -> bool {
        matches!(self[id].kind, Kind::Float { .. })
    }

    pub fn is_double(&self, id: ModeId) -> bool {
        matches!(self[id].kind, Kind::Float { double: true, .. })
    }

    pub fn is_reference(&self, id: ModeId) -> bool {
        matches!(self[id].kind, Kind::Ref(_) | Kind::Ptr | Kind::Row(_))
    }

    pub fn is_varying(&self, id: ModeId) -> bool {
        matches!(self[id].kind, Kind::String { varying: true, .. })
    }

    pub fn is_characters(&self, id: ModeId) -> bool {
        matches!(self[id].kind, Kind::String { bits: false, .. })
    }

    pub fn is_numbered(&self, id: ModeId) -> bool {
        matches!(self.base(id), Some(Base::Set(set)) if set.is_numbered)
    }

    /// The length of a string whose every value has the same.
    pub fn fixed_length(&self, id: ModeId) -> Option<u32> {
        match self[id].kind {
            Kind::String { length, varying: false, .. } if !self[id].dynamic => Some(length),
            _ => None,
        }
    }

    /// The bounds of a discrete mode, of an index or a member mode, or of a timing mode's representation.
    pub fn bounds(&self, id: ModeId) -> (i64, i64) {
        match self[id].kind {
            Kind::Discrete { low, high, .. } => (low, high),
            Kind::Array { index: inner, .. } | Kind::Powerset(inner) => self.bounds(inner),
            Kind::String { length, .. } => (0, i64::from(length) - 1),
            Kind::Duration | Kind::Time => Integer::ULong.bounds(),
            _ => (0, 0),
        }
    }

    /// The number of values between [`Modes::bounds`].
    pub fn count(&self, id: ModeId) -> i64 {
        let (low, high) = self.bounds(id);
        high - low + 1
    }

    /// How a discrete or timing value is held.
    pub fn integer(&self, id: ModeId) -> Integer {
        self.base(id).map_or(Integer::ULong, Base::integer)
    }

    pub fn is_parameterisable(&self, id: ModeId) -> bool {
        match &self[id].kind {
            Kind::Struct(structure, values) => values.is_none() && !structure.selectors.is_empty(),
            kind => matches!(kind, Kind::String { .. } | Kind::Array { .. } | Kind::Broken | Kind::Pending),
        }
    }

    /// Whether the parameters of a dynamic version fit one word. Those of a tagged structure are its tags.
    pub fn has_small_parameters(&self, id: ModeId) -> bool {
        let Kind::Struct(structure, _) = &self[id].kind else { return true };
        structure.is_tagged()
            || structure
                .selectors
                .iter()
                .fold(1, |product: i64, selector| product.saturating_mul(self.count(selector.mode)))
                <= 0x10000
    }

    /// The index mode of an access or text mode.
    pub fn transfer_index(&self, id: ModeId) -> Option<ModeId> {
        match self[id].kind {
            Kind::Access { index, .. } => index,
            Kind::Text { access, .. } => self.transfer_index(access),
            _ => None,
        }
    }
}

impl Base {
    fn integer(&self) -> Integer {
        match self {
            Base::Integer(integer) => *integer,
            Base::Bool | Base::Char => Integer::UByte,
            Base::Set(set) => match set.elements.last().map_or(0, |last| last.value) {
                ..256 => Integer::UByte,
                256..0x8000 => Integer::Int,
                _ => Integer::ULong,
            },
        }
    }
}
