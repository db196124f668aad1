//! Types and their layout.
//!
//! Every type here is established: what it owes to run time is in its [`Term`]s. A family is a type
//! whose terms mention the family's parameters, and a member is made from it by substitution.

mod describe;
mod family;
mod layout;
mod packed;
mod relation;
mod signature;
mod term;
mod traits;

use std::rc::Rc;

use rc3502_image::index_type;
use rc3502_source::{Span, Symbol};
use rustc_hash::FxHashMap;

pub use family::{Family, FamilyId, FamilyParameter, Member};
pub use layout::{MAX_COMPONENTS, MAX_SIZE};
pub use packed::{Bits, Density, PERIOD, element_bit, is_whole_bytes};
pub use rc3502_lower::{Hull, Packing};
pub use relation::Equalities;
pub use signature::Fingerprints;
pub use term::{Node, Substitution, Term, Terms};
pub use traits::Traits;

use crate::tree::Signature;

index_type!(TypeId);
index_type!(EnumerationId);
index_type!(
    /// The target of a pointer type that was named before it was defined.
    PromiseId
);

#[derive(Clone, Debug)]
pub struct Type {
    pub kind: Kind,
    pub name: Option<Rc<str>>,
    /// Where the type was written, or its name declared.
    pub span: Span,
    /// The type that this one was made from by substitution or freezing; often itself.
    pub origin: TypeId,
    pub member: Option<Member>,
    /// The member of another family as which this member is defined, as in `line(n: byte) = string(n)`.
    pub definition: Option<TypeId>,
    pub size: Term,
    pub traits: Traits,
    /// The `!` of PASCAL80.
    pub frozen: bool,
    pub shape: Shape,
}

/// How much it takes to walk through a type.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// The number of types inside one another, this one included.
    pub depth: u32,
    /// The number of components, with one element standing for each array.
    pub components: u32,
}

impl Shape {
    const SIMPLE: Shape = Shape { depth: 1, components: 1 };

    /// Of a single component that refers to a type of this shape.
    fn referred_to(self) -> Shape {
        Shape { depth: self.depth + 1, components: 1 }
    }

    /// Of a structure that has parts of these shapes.
    fn around(parts: impl IntoIterator<Item = Shape>) -> Shape {
        parts.into_iter().fold(Shape { depth: 1, components: 0 }, |whole, part| Shape {
            depth: whole.depth.max(part.depth + 1),
            components: whole.components.saturating_add(part.components),
        })
    }
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// Stands where an error has been reported, and agrees with everything.
    Error,
    /// The type of a procedure call.
    Nothing,
    Ordinal(Ordinal),
    /// `byte` and `word` of the earlier edition.
    Machine,
    Real,
    /// Bit `n` stands for the element `n`. The empty set has no element type.
    Set(Option<TypeId>),
    Pointer(Target),
    Array(Array),
    Record(Rc<Record>),
    Shielded(Shielded),
    /// A pool of PASCAL80, which starts with `count` messages of `bytes` bytes.
    FilledPool {
        count: Term,
        bytes: Term,
    },
    Program(Rc<Signature>),
}

#[derive(Clone, Copy, Debug)]
pub struct Ordinal {
    pub scale: Scale,
    /// The type of which this is a subrange, or itself.
    pub base: TypeId,
    pub low: Term,
    pub high: Term,
    /// Decides the storage, which is thus the same for all members of a family.
    pub hull: Hull,
}

/// What the values of an ordinal type are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scale {
    Integer,
    Double,
    Char,
    Enumeration(EnumerationId),
}

impl Scale {
    pub const BOOLEAN: Scale = Scale::Enumeration(EnumerationId(0));

    pub fn is_number(self) -> bool {
        matches!(self, Scale::Integer | Scale::Double)
    }

    /// Whether values of the two can be compared, and assigned to each other.
    pub fn agrees(self, other: Scale) -> bool {
        self == other || self.is_number() && other.is_number()
    }
}

#[derive(Clone, Debug)]
pub struct Enumeration {
    /// In lower case; `?` for a value that has no name.
    pub names: Vec<Rc<str>>,
    /// Predefined enumerations agree across dialects, whatever they call their values.
    pub predefined: Option<&'static str>,
}

#[derive(Clone, Debug)]
pub enum Target {
    Known(TypeId),
    Promised(PromiseId),
    /// A member of a family that was incomplete when the pointer type was written.
    Member(Member),
}

#[derive(Clone, Copy, Debug)]
pub struct Array {
    pub index: TypeId,
    pub element: TypeId,
    pub count: Term,
    /// Declared `PACKED`.
    pub packed: bool,
    /// The bits of each element, unless they are known to be whole bytes.
    pub packing: Option<Term>,
}

#[derive(Clone, Debug)]
pub struct Record {
    pub fields: Vec<Field>,
    pub by_name: Rc<FxHashMap<Symbol, usize>>,
    pub packed: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Field {
    /// `None` for `?`.
    pub name: Option<Symbol>,
    pub span: Span,
    pub ty: TypeId,
    pub offset: Term,
    /// Present if the field is irregular.
    pub bits: Option<Bits>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shielded {
    Reference,
    Chain,
    Process,
    Mailbox,
    Pool,
    Port,
}

impl TypeId {
    pub const ERROR: TypeId = TypeId(0);
    pub const NOTHING: TypeId = TypeId(1);
    pub const INTEGER: TypeId = TypeId(2);
    pub const DOUBLE: TypeId = TypeId(3);
    pub const BOOLEAN: TypeId = TypeId(4);
    pub const BYTE: TypeId = TypeId(5);
    /// `0..maxint`
    pub const NATURAL: TypeId = TypeId(6);
    /// `1..maxint`
    pub const POSITIVE: TypeId = TypeId(7);
    pub const MACHINE_BYTE: TypeId = TypeId(8);
    pub const MACHINE_WORD: TypeId = TypeId(9);
    pub const REAL: TypeId = TypeId(10);
    pub const EMPTY_SET: TypeId = TypeId(11);
    /// `integer`, for a number with a radix whose sixteenth bit makes it negative.
    pub const BIT_PATTERN: TypeId = TypeId(12);
}

/// All the types of an image.
pub struct Types {
    pub terms: Terms,
    types: Vec<Type>,
    enumerations: Vec<Enumeration>,
    promises: Vec<Option<Target>>,
    families: Vec<Option<Rc<Family>>>,
    members: FxHashMap<Member, TypeId>,
    /// Whether a packed structure can start at a bit of a byte.
    misfits: FxHashMap<(TypeId, Term), Term>,
    /// The number of types that substitution has made.
    pub substituted: usize,
}

impl std::ops::Index<TypeId> for Types {
    type Output = Type;

    fn index(&self, id: TypeId) -> &Type {
        &self.types[id.index()]
    }
}

impl Types {
    /// Makes the types that [`TypeId`] has constants for, in their order.
    pub fn new() -> Types {
        let mut types = Types {
            terms: Terms::default(),
            types: Vec::new(),
            enumerations: Vec::new(),
            promises: Vec::new(),
            families: Vec::new(),
            members: FxHashMap::default(),
            misfits: FxHashMap::default(),
            substituted: 0,
        };
        types.plain(Kind::Error, "?", 2, Traits::NONE);
        types.plain(Kind::Nothing, "nothing", 0, Traits::NONE);
        types.base_type(Scale::Integer, Hull::INTEGER, Some("integer"));
        types.base_type(Scale::Double, Hull::DOUBLE, Some("double"));
        types.enumeration(Enumeration {
            names: vec!["false".into(), "true".into()],
            predefined: Some("boolean"),
        });
        for hull in [Hull::BYTE, Hull::NATURAL, Hull::new(1, Hull::NATURAL.high)] {
            types.subrange(TypeId::INTEGER, hull.low.into(), hull.high.into());
        }
        types.plain(Kind::Machine, "byte", 1, Traits::NONE);
        types.plain(Kind::Machine, "word", 2, Traits::ALIGNED);
        types.plain(Kind::Real, "real", 4, Traits::ALIGNED.or(Traits::REAL));
        types.plain(Kind::Set(None), "(. .)", 0, Traits::NONE);
        let last = types.push(types[TypeId::INTEGER].clone());
        debug_assert_eq!(last, TypeId::BIT_PATTERN);
        types
    }

    fn add(&mut self, kind: Kind, size: Term, traits: Traits, shape: Shape) -> TypeId {
        let origin = TypeId::at(self.types.len());
        let span = Span::NONE;
        self.push(Type {
            kind,
            name: None,
            span,
            origin,
            member: None,
            definition: None,
            size,
            traits,
            frozen: false,
            shape,
        })
    }

    fn push(&mut self, ty: Type) -> TypeId {
        self.types.push(ty);
        TypeId::at(self.types.len() - 1)
    }

    fn plain(&mut self, kind: Kind, name: &str, size: i64, traits: Traits) -> TypeId {
        let id = self.add(kind, size.into(), traits, Shape::SIMPLE);
        self.types[id.index()].name = Some(name.into());
        id
    }

    /// Records where a type that has just been made was written.
    pub fn written_at(&mut self, ty: TypeId, span: Span) -> TypeId {
        if ty != TypeId::ERROR {
            self.types[ty.index()].span = span;
        }
        ty
    }

    /// The type that a declaration `name = ty` introduces. Unless `ty` belongs to a family, a
    /// structured type is new and compatible with no other.
    pub fn named(&mut self, ty: TypeId, name: &str, span: Span) -> TypeId {
        if ty == TypeId::ERROR {
            return ty;
        }
        let id = TypeId::at(self.types.len());
        let mut named = Type { name: Some(name.into()), span, ..self[ty].clone() };
        match &named.kind {
            _ if named.member.is_some() => {}
            Kind::Ordinal(Ordinal { base, .. }) if *base == ty && self[ty].name.is_none() => {
                self.types[ty.index()].name = named.name;
                return self.written_at(ty, span);
            }
            Kind::Array(_) | Kind::Record(_) | Kind::Program(_) | Kind::FilledPool { .. } => {
                named.origin = id
            }
            _ => {}
        }
        self.push(named)
    }

    /// Gives a predefined type the name that it has in a dialect.
    pub fn rename(&mut self, ty: TypeId, name: &str) {
        self.types[ty.index()].name = Some(name.into());
    }

    pub fn frozen(&mut self, ty: TypeId) -> TypeId {
        if ty == TypeId::ERROR {
            return ty;
        }
        self.push(Type { frozen: true, traits: self[ty].traits.or(Traits::FROZEN), ..self[ty].clone() })
    }

    pub fn promise(&mut self) -> PromiseId {
        self.promises.push(None);
        PromiseId::at(self.promises.len() - 1)
    }

    pub fn fulfil(&mut self, promise: PromiseId, target: Target) {
        self.promises[promise.index()] = Some(target);
    }

    /// What a pointer type points to; `None` for other types, and while the target is undefined.
    pub fn target(&mut self, pointer: TypeId) -> Option<TypeId> {
        let Kind::Pointer(mut target) = self[pointer].kind.clone() else { return None };
        loop {
            match target {
                Target::Known(ty) => return Some(ty),
                Target::Promised(promise) => target = self.promises[promise.index()].clone()?,
                Target::Member(member) => return self.member(member),
            }
        }
    }

    pub fn ordinal(&self, ty: TypeId) -> Option<Ordinal> {
        match self[ty].kind {
            Kind::Ordinal(ordinal) => Some(ordinal),
            _ => None,
        }
    }

    pub fn scale(&self, ty: TypeId) -> Option<Scale> {
        self.ordinal(ty).map(|ordinal| ordinal.scale)
    }

    /// The type that a value of `ty` has in an expression.
    pub fn base(&self, ty: TypeId) -> TypeId {
        match self[ty].kind {
            Kind::Ordinal(ordinal) => ordinal.base,
            Kind::Machine | Kind::Real => self[ty].origin,
            _ => ty,
        }
    }

    /// The values that the storage of an ordinal or machine type is meant for.
    pub fn hull(&self, ty: TypeId) -> Option<Hull> {
        match self[ty].kind {
            Kind::Ordinal(ordinal) => Some(ordinal.hull),
            Kind::Machine if self.size(ty) == Some(1) => Some(Hull::BYTE),
            Kind::Machine => Some(Hull::WORD),
            _ => None,
        }
    }

    /// The bounds of a static ordinal type.
    pub fn bounds(&self, ty: TypeId) -> Option<Hull> {
        let ordinal = self.ordinal(ty)?;
        Some(Hull::new(ordinal.low.constant()?, ordinal.high.constant()?))
    }

    pub fn array(&self, ty: TypeId) -> Option<Array> {
        match self[ty].kind {
            Kind::Array(array) => Some(array),
            _ => None,
        }
    }

    pub fn record(&self, ty: TypeId) -> Option<&Rc<Record>> {
        match &self[ty].kind {
            Kind::Record(record) => Some(record),
            _ => None,
        }
    }

    pub fn shielded(&self, ty: TypeId) -> Option<Shielded> {
        match self[ty].kind {
            Kind::Shielded(shielded) => Some(shielded),
            Kind::FilledPool { .. } => Some(Shielded::Pool),
            _ => None,
        }
    }

    pub fn values(&self, enumeration: EnumerationId) -> &Enumeration {
        &self.enumerations[enumeration.index()]
    }

    /// The size, if it is known now.
    pub fn size(&self, ty: TypeId) -> Option<i64> {
        self[ty].size.constant()
    }

    pub fn has(&self, ty: TypeId, traits: Traits) -> bool {
        self[ty].traits.any(traits)
    }

    pub fn is_number(&self, ty: TypeId) -> bool {
        self.scale(ty).is_some_and(Scale::is_number)
    }

    pub fn is_machine(&self, ty: TypeId) -> bool {
        matches!(self[ty].kind, Kind::Machine)
    }

    pub fn is_real(&self, ty: TypeId) -> bool {
        matches!(self[ty].kind, Kind::Real)
    }

    pub fn is_set(&self, ty: TypeId) -> bool {
        matches!(self[ty].kind, Kind::Set(_))
    }

    pub fn is_pointer(&self, ty: TypeId) -> bool {
        matches!(self[ty].kind, Kind::Pointer(_))
    }

    pub fn is_structured(&self, ty: TypeId) -> bool {
        matches!(self[ty].kind, Kind::Array(_) | Kind::Record(_))
    }

    /// Whether a value of the type is a single number, rather than bytes in memory.
    pub fn is_scalar(&self, ty: TypeId) -> bool {
        !matches!(
            self[ty].kind,
            Kind::Array(_) | Kind::Record(_) | Kind::Set(_) | Kind::Shielded(Shielded::Chain)
        )
    }

    /// Whether the type is a mailbox, pool or port, whose handle never changes.
    pub fn is_handle(&self, ty: TypeId) -> bool {
        self.is_scalar(ty) && self.has(ty, Traits::MADE)
    }

    pub fn is_string(&self, ty: TypeId) -> bool {
        self.memberships(ty).any(|member| self.family(member.family).is_some_and(|family| family.is_string))
    }
}
