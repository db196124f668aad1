//! Types, with their layout in memory. Two types are identical if they have the same number.

mod describe;
mod passing;

use std::ops::{Index, Range};
use std::rc::Rc;

use rc3502_image::index_type;
use rc3502_source::{Span, Symbol};
use rustc_hash::FxHashMap;

pub use self::passing::Shape;
pub use crate::syntax::ast::{Mode, Reference};

index_type!(
    /// An entry of [`Types`].
    TypeId
);

impl TypeId {
    /// Of anything about which an error has been reported. It goes with every type.
    pub const ERROR: TypeId = TypeId(0);
    pub const INTEGER: TypeId = TypeId(1);
    pub const WORD: TypeId = TypeId(2);
    pub const CHAR: TypeId = TypeId(3);
    pub const BOOLEAN: TypeId = TypeId(4);
    pub const BYTE: TypeId = TypeId(5);
    pub const INTEGER4: TypeId = TypeId(6);
    pub const REAL4: TypeId = TypeId(7);
    pub const REAL8: TypeId = TypeId(8);
    pub const STRING: TypeId = TypeId(9);
    pub const LSTRING: TypeId = TypeId(10);
    pub const NIL: TypeId = TypeId(11);
    pub const EMPTY_SET: TypeId = TypeId(12);
    /// Of a call of a procedure.
    pub const NOTHING: TypeId = TypeId(13);

    pub fn is_real(self) -> bool {
        self == TypeId::REAL4 || self == TypeId::REAL8
    }
}

pub const MAX_SET_ELEMENT: i32 = 255;
pub const MAX_LSTRING: i32 = 255;

#[derive(Debug)]
pub struct Type {
    pub kind: Kind,
    /// The first name that it was given.
    pub name: Option<Rc<str>>,
    /// 0 for a super array.
    pub size: u32,
    /// Of components within components.
    pub depth: usize,
    pub has_file: bool,
    /// Whether `$INITCK` marks any part of it.
    pub has_mark: bool,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Error,
    Nothing,
    Ordinal(Ordinal),
    Integer4,
    Real,
    Nil,
    Reference(Reference, TypeId),
    Array(Array),
    /// One dimension of a super array. Its element is the next, or else an ordinary type.
    Super(Super),
    Record(Rc<Record>),
    /// With its base type, which the empty set lacks.
    Set(Option<TypeId>),
    File(File),
    Routine(Rc<Signature>),
}

#[derive(Clone, Copy, Debug)]
pub struct Ordinal {
    /// `INTEGER`, `WORD`, `CHAR` or an enumeration.
    pub host: TypeId,
    pub low: i32,
    pub high: i32,
}

impl Ordinal {
    pub fn is_signed(self) -> bool {
        self.host == TypeId::INTEGER
    }

    pub fn is_number(self) -> bool {
        self.host == TypeId::INTEGER || self.host == TypeId::WORD
    }

    pub fn contains(self, value: i32) -> bool {
        (self.low..=self.high).contains(&value)
    }

    pub fn count(self) -> u32 {
        (self.high - self.low + 1) as u32
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Array {
    pub index: Ordinal,
    pub element: TypeId,
    pub packed: bool,
    /// The super array from which it is derived.
    pub family: Option<TypeId>,
}

#[derive(Clone, Copy, Debug)]
pub struct Super {
    /// Ends with the greatest upper bound that there can be.
    pub index: Ordinal,
    pub element: TypeId,
    pub packed: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct File {
    pub component: TypeId,
    /// For a text file, the length of its lines in `DIRECT` mode.
    pub line: Option<u16>,
}

#[derive(Debug, Default)]
pub struct Record {
    pub packed: bool,
    pub fields: Vec<Field>,
    pub by_name: FxHashMap<Symbol, usize>,
    pub part: Part,
}

#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub name: Symbol,
    pub span: Span,
    pub ty: TypeId,
    pub offset: u16,
}

/// All the fields of a record, or of one variant.
#[derive(Debug, Default)]
pub struct Part {
    pub fixed: Range<usize>,
    pub tag: Option<Tag>,
    /// Where its longest variant ends.
    pub end: u32,
}

#[derive(Debug)]
pub struct Tag {
    pub ty: TypeId,
    pub field: Option<usize>,
    pub variants: Vec<Variant>,
    /// Where the variants start.
    pub start: u32,
}

#[derive(Debug)]
pub struct Variant {
    pub values: Vec<(i32, i32)>,
    pub part: Part,
}

impl Tag {
    pub fn variant(&self, value: i32) -> Option<&Part> {
        let has =
            |variant: &&Variant| variant.values.iter().any(|&(low, high)| (low..=high).contains(&value));
        self.variants.iter().find(has).map(|variant| &variant.part)
    }
}

#[derive(Debug, Default)]
pub struct Signature {
    pub parameters: Vec<Parameter>,
    pub result: Option<TypeId>,
    pub is_interrupt: bool,
    /// Whether a call may have more arguments, which only a routine in C could read.
    pub is_varying: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    pub name: Symbol,
    pub span: Span,
    pub mode: Mode,
    pub ty: TypeId,
}

/// Anything of more than one byte has an even size.
pub fn padded(bytes: u32) -> u32 {
    if bytes > 1 { bytes.saturating_add(1) & !1 } else { 1 }
}

pub struct Types {
    all: Vec<Type>,
    values: FxHashMap<TypeId, Rc<[Rc<str>]>>,
    /// Types that expressions have without a declaration.
    unnamed: FxHashMap<Unnamed, TypeId>,
    /// `FCBFQQ`, with which every file starts.
    pub control_block: TypeId,
}

#[derive(PartialEq, Eq, Hash)]
enum Unnamed {
    String(i32),
    Lstring(i32),
    Address(Reference, TypeId),
    Set(TypeId),
}

impl Index<TypeId> for Types {
    type Output = Type;

    fn index(&self, id: TypeId) -> &Type {
        &self.all[id.index()]
    }
}

impl Types {
    pub fn new() -> Types {
        let ordinal = |host, low, high| Ordinal { host, low, high };
        let string = |low, high| {
            Kind::Super(Super {
                index: ordinal(TypeId::INTEGER, low, high),
                element: TypeId::CHAR,
                packed: true,
            })
        };
        let mut types = Types {
            all: Vec::new(),
            values: FxHashMap::from_iter([(TypeId::BOOLEAN, ["false".into(), "true".into()].into())]),
            unnamed: FxHashMap::default(),
            control_block: TypeId::ERROR,
        };
        for (name, kind) in [
            ("an unknown type", Kind::Error),
            ("INTEGER", Kind::Ordinal(ordinal(TypeId::INTEGER, -32767, 32767))),
            ("WORD", Kind::Ordinal(ordinal(TypeId::WORD, 0, 65535))),
            ("CHAR", Kind::Ordinal(ordinal(TypeId::CHAR, 0, 255))),
            ("BOOLEAN", Kind::Ordinal(ordinal(TypeId::BOOLEAN, 0, 1))),
            ("BYTE", Kind::Ordinal(ordinal(TypeId::WORD, 0, 255))),
            ("INTEGER4", Kind::Integer4),
            ("REAL4", Kind::Real),
            ("REAL8", Kind::Real),
            ("STRING", string(1, 32767)),
            ("LSTRING", string(0, MAX_LSTRING)),
            ("NIL", Kind::Nil),
            ("[]", Kind::Set(None)),
            ("no value", Kind::Nothing),
        ] {
            let id = types.add(kind);
            types.name(id, name);
        }
        types.all[TypeId::REAL8.index()].size = 8;
        types
    }

    pub fn add(&mut self, kind: Kind) -> TypeId {
        let size = self.size_of(&kind);
        let mut ty = Type { kind: Kind::Error, name: None, size, depth: 0, has_file: false, has_mark: false };
        let mut holds = |component: TypeId, is_marked: bool| {
            ty.depth = ty.depth.max(self[component].depth + 1);
            ty.has_file |= self[component].has_file;
            ty.has_mark |= self[component].has_mark && is_marked;
        };
        match &kind {
            Kind::Array(array) => holds(array.element, true),
            Kind::Super(array) => holds(array.element, false),
            Kind::Record(record) => {
                for (index, field) in record.fields.iter().enumerate() {
                    holds(field.ty, record.part.fixed.contains(&index));
                }
            }
            Kind::File(file) => {
                holds(file.component, false);
                ty.has_file = true;
            }
            Kind::Ordinal(ordinal) => ty.has_mark = ordinal.is_signed(),
            Kind::Reference(reference, _) => ty.has_mark = *reference == Reference::Pointer,
            _ => {}
        }
        self.all.push(Type { kind, ..ty });
        TypeId::at(self.all.len() - 1)
    }

    fn size_of(&self, kind: &Kind) -> u32 {
        match kind {
            Kind::Error | Kind::Nothing | Kind::Nil | Kind::Set(None) => 2,
            Kind::Ordinal(ordinal) if ordinal.is_signed() => {
                2 - u32::from(ordinal.low >= -127 && ordinal.high <= 127)
            }
            Kind::Ordinal(ordinal) => 2 - u32::from(ordinal.high <= 255),
            Kind::Integer4 | Kind::Real | Kind::Routine(_) | Kind::Reference(Reference::Ads, _) => 4,
            Kind::Reference(Reference::Adr, _) => 2,
            Kind::Reference(Reference::Pointer, target) => 2 + 2 * self.rank(*target) as u32,
            Kind::Array(array) => padded(array.index.count().saturating_mul(self[array.element].size)),
            Kind::Super(_) => 0,
            Kind::Record(record) => padded(record.part.end),
            Kind::Set(Some(base)) => self.ordinal(*base).map_or(0, |base| base.high as u32 / 16 * 2) + 2,
            Kind::File(file) => {
                padded(self[self.control_block].size.saturating_add(self[file.component].size))
            }
        }
    }

    /// Names a type, unless it has a name.
    pub fn name(&mut self, id: TypeId, name: &str) {
        self.all[id.index()].name.get_or_insert_with(|| name.into());
    }

    /// Gives a reference type the target that was declared after it.
    pub fn point(&mut self, id: TypeId, target: TypeId) {
        if let Kind::Reference(_, old) = &mut self.all[id.index()].kind {
            *old = target;
        }
    }

    pub fn enumeration(&mut self, names: Rc<[Rc<str>]>) -> TypeId {
        let host = TypeId::at(self.all.len());
        self.add(Kind::Ordinal(Ordinal { host, low: 0, high: names.len() as i32 - 1 }));
        self.values.insert(host, names);
        host
    }

    /// The names of an enumeration's values.
    pub fn values(&self, host: TypeId) -> Option<&Rc<[Rc<str>]>> {
        self.values.get(&host)
    }

    fn unnamed(&mut self, key: Unnamed, make: impl FnOnce(&mut Types) -> TypeId) -> TypeId {
        if let Some(&known) = self.unnamed.get(&key) {
            return known;
        }
        let id = make(self);
        self.unnamed.insert(key, id);
        id
    }

    pub fn string(&mut self, length: i32) -> TypeId {
        self.unnamed(Unnamed::String(length), |types| types.derive(TypeId::STRING, &[length]))
    }

    pub fn lstring(&mut self, length: i32) -> TypeId {
        self.unnamed(Unnamed::Lstring(length), |types| types.derive(TypeId::LSTRING, &[length]))
    }

    pub fn address(&mut self, reference: Reference, target: TypeId) -> TypeId {
        self.unnamed(Unnamed::Address(reference, target), |types| {
            types.add(Kind::Reference(reference, target))
        })
    }

    /// The type of set expressions with elements of this host type.
    pub fn set_of(&mut self, host: TypeId) -> TypeId {
        self.unnamed(Unnamed::Set(host), |types| {
            let high = types.ordinal(host).map_or(0, |ordinal| ordinal.high.min(MAX_SET_ELEMENT));
            let is_whole =
                types.ordinal(host).is_some_and(|ordinal| (ordinal.low, ordinal.high) == (0, high));
            let base = if is_whole { host } else { types.add(Kind::Ordinal(Ordinal { host, low: 0, high })) };
            types.add(Kind::Set(Some(base)))
        })
    }

    /// The member of a super array that has these upper bounds, one for each dimension.
    pub fn derive(&mut self, family: TypeId, bounds: &[i32]) -> TypeId {
        let (&Kind::Super(Super { index, element, packed }), [high, inner @ ..]) =
            (&self[family].kind, bounds)
        else {
            return family;
        };
        let element = self.derive(element, inner);
        self.add(Kind::Array(Array {
            index: Ordinal { high: *high, ..index },
            element,
            packed,
            family: Some(family),
        }))
    }

    pub fn ordinal(&self, id: TypeId) -> Option<Ordinal> {
        if let Kind::Ordinal(ordinal) = self[id].kind { Some(ordinal) } else { None }
    }

    /// The host of an ordinal type, and any other type itself.
    pub fn host(&self, id: TypeId) -> TypeId {
        self.ordinal(id).map_or(id, |ordinal| ordinal.host)
    }

    /// The dimensions of a super array, outermost first; none for another type.
    pub fn dimensions(&self, id: TypeId) -> impl Iterator<Item = Super> {
        let dimension = |id: TypeId| if let Kind::Super(array) = self[id].kind { Some(array) } else { None };
        std::iter::successors(dimension(id), move |array| dimension(array.element))
    }

    pub fn rank(&self, id: TypeId) -> usize {
        self.dimensions(id).count()
    }

    pub fn is_super(&self, id: TypeId) -> bool {
        matches!(self[id].kind, Kind::Super(_))
    }

    /// A super array as an array with the greatest upper bound.
    pub fn array(&self, id: TypeId) -> Option<Array> {
        match self[id].kind {
            Kind::Array(array) => Some(array),
            Kind::Super(Super { index, element, packed }) => {
                Some(Array { index, element, packed, family: Some(id) })
            }
            _ => None,
        }
    }

    pub fn is_lstring(&self, id: TypeId) -> bool {
        self.array(id).is_some_and(|array| array.family == Some(TypeId::LSTRING))
    }

    /// The length of a `STRING(n)`, which is any packed array of characters from 1.
    pub fn string_length(&self, id: TypeId) -> Option<i32> {
        let Kind::Array(Array { index, element: TypeId::CHAR, packed: true, .. }) = self[id].kind else {
            return None;
        };
        (index.is_number() && index.low == 1).then_some(index.high)
    }

    /// Whether it is a `STRING` or an `LSTRING`, of a fixed size or not.
    pub fn is_text(&self, id: TypeId) -> bool {
        id == TypeId::STRING || self.is_lstring(id) || self.string_length(id).is_some()
    }

    pub fn reference(&self, id: TypeId) -> Option<(Reference, TypeId)> {
        if let Kind::Reference(reference, target) = self[id].kind { Some((reference, target)) } else { None }
    }

    pub fn pointer_target(&self, id: TypeId) -> Option<TypeId> {
        self.reference(id).filter(|reference| reference.0 == Reference::Pointer).map(|reference| reference.1)
    }

    pub fn record(&self, id: TypeId) -> Option<&Rc<Record>> {
        if let Kind::Record(record) = &self[id].kind { Some(record) } else { None }
    }

    /// A bare `FCBFQQ` counts as a text file.
    pub fn file(&self, id: TypeId) -> Option<File> {
        match self[id].kind {
            Kind::File(file) => Some(file),
            Kind::Record(_) if id == self.control_block => {
                Some(File { component: TypeId::CHAR, line: Some(0) })
            }
            _ => None,
        }
    }

    pub fn is_set(&self, id: TypeId) -> bool {
        matches!(self[id].kind, Kind::Set(_))
    }

    /// `None` for the empty set too.
    pub fn set_base(&self, id: TypeId) -> Option<Ordinal> {
        if let Kind::Set(Some(base)) = self[id].kind { self.ordinal(base) } else { None }
    }

    pub fn signature(&self, id: TypeId) -> Option<&Rc<Signature>> {
        if let Kind::Routine(signature) = &self[id].kind { Some(signature) } else { None }
    }

    /// Whether a routine with one heading can be passed for a parameter with the other.
    pub fn are_congruent(&self, left: &Signature, right: &Signature) -> bool {
        let agree = |(left, right): (&Parameter, &Parameter)| match (
            self.signature(left.ty),
            self.signature(right.ty),
        ) {
            (Some(left), Some(right)) => self.are_congruent(left, right),
            _ => {
                left.mode == right.mode
                    && (left.ty == right.ty || [left.ty, right.ty].contains(&TypeId::ERROR))
            }
        };
        (left.result, left.is_interrupt) == (right.result, right.is_interrupt)
            && left.parameters.len() == right.parameters.len()
            && left.parameters.iter().zip(&right.parameters).all(agree)
    }
}
