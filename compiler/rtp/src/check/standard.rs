//! Declares the predefined names of a dialect.

use std::rc::Rc;

use rc3502_source::Span;
use rustc_hash::FxHashMap;

use super::Checker;
use super::predefined::{HEADER_FIELDS, StandardType};
use super::scope::Entity;
use crate::tree::{Expr, ExprKind};
use crate::types::{
    Density, Enumeration, Family, FamilyId, FamilyParameter, Hull, Member, Scale, Shielded, Term, TypeId,
    Types,
};

const CONTROL_CHARACTERS: [&str; 33] = [
    "nul", "soh", "stx", "etx", "eot", "enq", "ack", "bel", "bs", "ht", "lf", "vt", "ff", "cr", "so", "si",
    "dle", "dc1", "dc2", "dc3", "dc4", "nak", "syn", "etb", "can", "em", "sub", "esc", "fs", "gs", "rs",
    "us", "sp",
];
const DELETE: i64 = 127;

/// The predefined types of the current unit.
pub struct Standard {
    types: FxHashMap<StandardType, TypeId>,
    pub string: FamilyId,
    pub buffer: FamilyId,
    pub data_area: FamilyId,
    /// The type of `r^`.
    pub header: TypeId,
}

impl Standard {
    pub fn new(types: &mut Types) -> Standard {
        Standard {
            types: FxHashMap::default(),
            string: types.announce_family(),
            buffer: types.announce_family(),
            data_area: types.announce_family(),
            header: TypeId::ERROR,
        }
    }
}

impl Checker<'_> {
    pub(super) fn declare_standard_names(&mut self) {
        self.standard = Standard::new(&mut self.types);
        let vocabulary = self.vocabulary;
        for enumeration in vocabulary.enumerations.iter().copied().flatten() {
            let names = enumeration.values().map(Rc::from).collect();
            let ty = self.types.enumeration(Enumeration { names, predefined: Some(enumeration.key) });
            self.types.rename(ty, enumeration.name);
            self.standard.types.insert(StandardType::Enumeration(enumeration.key), ty);
            self.predefine(enumeration.name, Entity::Type(ty));
            (0..)
                .zip(enumeration.values())
                .for_each(|(value, name)| self.predefine_constant(name, value, ty));
        }
        for &(name, ty) in vocabulary.types.iter().copied().flatten() {
            let ty = self.standard_type(ty);
            if self.types.shielded(ty).is_some() || ty == TypeId::BYTE {
                self.types.rename(ty, name);
            }
            self.predefine(name, Entity::Type(ty));
        }
        for routine in vocabulary.routines.iter().copied().flatten() {
            self.predefine(routine.name, Entity::Predefined(routine));
        }
        self.declare_standard_constants();
        self.declare_standard_families();
        if vocabulary.message_headers {
            self.standard.header = self.header_type();
        }
    }

    fn predefine(&mut self, name: &str, entity: Entity) {
        self.scopes.bind(self.names.intern(name), entity, Span::NONE);
    }

    fn predefine_constant(&mut self, name: &str, value: i64, ty: TypeId) {
        self.predefine(name, Entity::Constant(Expr::scalar(value, ty, Span::NONE)));
    }

    fn declare_standard_constants(&mut self) {
        self.predefine_constant("false", 0, TypeId::BOOLEAN);
        self.predefine_constant("true", 1, TypeId::BOOLEAN);
        self.predefine_constant("maxint", Hull::INTEGER.high, TypeId::INTEGER);
        self.predefine_constant("minint", Hull::INTEGER.low, TypeId::INTEGER);
        let char = self.char_type();
        (0..).zip(CONTROL_CHARACTERS).for_each(|(code, name)| self.predefine_constant(name, code, char));
        self.predefine_constant("del", DELETE, char);
        if let Some(&control) = self.standard.types.get(&StandardType::Control) {
            self.predefine(
                "plain_control",
                Entity::Constant(Expr::new(ExprKind::Bytes([0].into()), control, Span::NONE)),
            );
        }
        for (synonym, name) in self.vocabulary.synonyms {
            if let Some((entity, _)) = self.names.get(name).and_then(|symbol| self.find(symbol)) {
                self.predefine(synonym, entity);
            }
        }
    }

    fn declare_standard_families(&mut self) {
        let Standard { string, buffer, data_area, .. } = self.standard;
        let char = self.char_type();
        self.array_family(string, "string", &[self.vocabulary.string_length], char, |_, terms| {
            (1.into(), terms[0])
        });
        let Some(size) = self.vocabulary.buffer_size else { return };
        let byte = if self.rules().machine_types { TypeId::MACHINE_BYTE } else { TypeId::BYTE };
        self.array_family(buffer, "buffer", &[("bufsize", size)], byte, |types, terms| {
            (Term::ZERO, types.terms.add(terms[0], -1))
        });
        let parameters = [("offset", StandardType::Natural), ("top", StandardType::Natural)];
        self.array_family(data_area, "dataarea", &parameters, byte, |types, terms| {
            (terms[0], types.terms.add(terms[1], -1))
        });
    }

    fn array_family(
        &mut self,
        id: FamilyId,
        name: &str,
        parameters: &[(&str, StandardType)],
        element: TypeId,
        bounds: impl FnOnce(&mut Types, &[Term]) -> (Term, Term),
    ) {
        let (mut declared, mut terms) = (Vec::new(), Vec::new());
        for &(name, ty) in parameters {
            let ty = self.standard_type(ty);
            let (variable, term) = self.hidden_variable(self.types.hull(ty).unwrap_or(Hull::INTEGER), None);
            declared.push(FamilyParameter { name: self.names.intern(name), ty, variable });
            terms.push(term);
        }
        let (low, high) = bounds(&mut self.types, &terms);
        let index = self.types.subrange(TypeId::INTEGER, low, high);
        let is_string = id == self.standard.string;
        let body =
            self.types.array_of(index, element, if is_string { Density::Unpacked } else { Density::Packed });
        let family = Family {
            name: name.into(),
            span: Span::NONE,
            parameters: declared,
            derived: Vec::new(),
            body,
            is_string,
        };
        self.types.define_family(id, family);
        self.predefine(name, Entity::Family(id));
    }

    fn header_type(&mut self) -> TypeId {
        let fields = HEADER_FIELDS.map(|(name, _, frozen)| {
            let ty = if frozen { self.types.frozen(TypeId::INTEGER) } else { TypeId::BYTE };
            (Some(self.names.intern(name)), Span::NONE, ty)
        });
        let record = self.types.record_of(&fields, Density::Unpacked);
        self.types.named(record, "message", Span::NONE)
    }

    fn control_type(&mut self) -> TypeId {
        let mut fields = [(None, Span::NONE, TypeId::BOOLEAN); 8];
        fields[0].0 = Some(self.names.intern("rcv_all"));
        fields[1].0 = Some(self.names.intern("get_credit"));
        let record = self.types.record_of(&fields, Density::Packed);
        self.types.named(record, "control_type", Span::NONE)
    }

    /// The field without a name holds the disk's number for the file, and makes a variable start as zeros.
    fn file_type(&mut self) -> TypeId {
        let position = (Some(self.names.intern("position")), Span::NONE, TypeId::DOUBLE);
        let record =
            self.types.record_of(&[position, (None, Span::NONE, TypeId::INTEGER)], Density::Unpacked);
        self.types.named(record, "file", Span::NONE)
    }

    /// For a class of types, the error type.
    pub(super) fn standard_type(&mut self, standard: StandardType) -> TypeId {
        if let Some(&known) = self.standard.types.get(&standard) {
            return known;
        }
        let ty = match standard {
            StandardType::Integer => TypeId::INTEGER,
            StandardType::Double => TypeId::DOUBLE,
            StandardType::Boolean => TypeId::BOOLEAN,
            StandardType::Real => TypeId::REAL,
            StandardType::Byte => TypeId::BYTE,
            StandardType::Natural => TypeId::NATURAL,
            StandardType::Positive => TypeId::POSITIVE,
            StandardType::MachineByte => TypeId::MACHINE_BYTE,
            StandardType::MachineWord => TypeId::MACHINE_WORD,
            StandardType::UpTo(last) => {
                self.types.subrange(TypeId::INTEGER, Term::ZERO, i64::from(last).into())
            }
            StandardType::Char => {
                self.types.base_type(Scale::Char, Hull::new(0, self.rules().last_char.into()), Some("char"))
            }
            StandardType::Reference => self.types.shielded_type(Shielded::Reference, "reference"),
            StandardType::Chain => self.types.shielded_type(Shielded::Chain, "chain"),
            StandardType::Process => self.types.shielded_type(Shielded::Process, "process"),
            StandardType::Mailbox => self.types.shielded_type(Shielded::Mailbox, "mailbox"),
            StandardType::Pool => self.types.shielded_type(Shielded::Pool, "pool"),
            StandardType::Port => self.types.shielded_type(Shielded::Port, "port"),
            StandardType::Control => self.control_type(),
            StandardType::File => self.file_type(),
            StandardType::Enumeration(_)
            | StandardType::Holder
            | StandardType::AnyString
            | StandardType::AnyProgram => TypeId::ERROR,
        };
        self.standard.types.insert(standard, ty);
        ty
    }

    pub(super) fn char_type(&mut self) -> TypeId {
        self.standard_type(StandardType::Char)
    }

    pub(super) fn string_type(&mut self, length: Term) -> TypeId {
        self.types
            .member(Member { family: self.standard.string, arguments: [length].into() })
            .unwrap_or(TypeId::ERROR)
    }

    pub(super) fn string_constant(&mut self, characters: &[u8], span: Span) -> Expr {
        let ty = self.string_type((characters.len() as i64).into());
        Expr::new(ExprKind::Bytes(characters.into()), ty, span)
    }
}
