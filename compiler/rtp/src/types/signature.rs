//! Fingerprints of parameter lists, by which units that were checked apart are linked.
//!
//! Each unit has types of its own, so agreement is by structure: the kinds, bounds and positions of
//! all components, and the values of enumerations, but no other names.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Kind, Member, Node, Scale, Shielded, Target, Term, Traits, TypeId, Types};
use crate::syntax::ast::ParameterKind;
use crate::tree::{Formal, Signature, VariableId};

/// The number of pointers in a row that are followed from each type, since recursive ones have no end.
const POINTER_DEPTH: u8 = 3;

/// FNV-1a, which is the same on every host.
struct Digest(u64);

impl Hasher for Digest {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
        }
    }

    fn write_usize(&mut self, value: usize) {
        self.write(&(value as u64).to_le_bytes());
    }
}

fn digest(value: impl Hash) -> u64 {
    let mut digest = Digest(0xCBF2_9CE4_8422_2325);
    value.hash(&mut digest);
    digest.finish()
}

/// Fingerprints within one signature, whose hidden variables are known by their position.
pub struct Fingerprints<'a> {
    types: &'a mut Types,
    positions: FxHashMap<VariableId, usize>,
    known_types: FxHashMap<(TypeId, u8), u64>,
    known_terms: FxHashMap<Term, u64>,
}

impl<'a> Fingerprints<'a> {
    pub fn new(types: &'a mut Types, signature: &Signature) -> Fingerprints<'a> {
        let of_formals = signature.formals.iter().flat_map(|formal| &formal.hidden);
        let of_result = signature.result.iter().flat_map(|result| &result.hidden);
        let positions = of_formals.chain(of_result).copied().zip(0..).collect();
        Fingerprints {
            types,
            positions,
            known_types: FxHashMap::default(),
            known_terms: FxHashMap::default(),
        }
    }

    /// What `link` compares.
    pub fn of_program(types: &mut Types, signature: &Signature) -> u32 {
        let mut fingerprints = Fingerprints::new(types, signature);
        let all =
            digest(signature.formals.iter().map(|formal| fingerprints.formal(formal)).collect::<Vec<u64>>());
        (all >> 32) as u32 ^ all as u32
    }

    pub fn formal(&mut self, formal: &Formal) -> u64 {
        let is_constant = formal.kind == ParameterKind::Var && self.types[formal.ty].frozen;
        let kind = if is_constant && !self.types.is_handle(formal.ty) {
            ParameterKind::Inspect
        } else {
            formal.kind
        };
        digest((kind, formal.hidden.len(), self.of_type(formal.ty)))
    }

    pub fn of_type(&mut self, ty: TypeId) -> u64 {
        let mut targets: Vec<u64> =
            self.reachable(ty).into_iter().map(|target| self.ty(target, POINTER_DEPTH)).collect();
        targets.sort_unstable();
        targets.dedup();
        digest((self.ty(ty, POINTER_DEPTH), targets))
    }

    /// All types that pointers lead to from `ty`, however far away.
    fn reachable(&mut self, ty: TypeId) -> Vec<TypeId> {
        let (mut pending, mut seen, mut targets) = (vec![ty], FxHashSet::default(), Vec::new());
        while let Some(ty) = pending.pop() {
            match &self.types[ty].kind {
                _ if !self.types.has(ty, Traits::POINTER) || !seen.insert(ty) => {}
                Kind::Array(array) => pending.push(array.element),
                Kind::Record(record) => pending.extend(record.fields.iter().map(|field| field.ty)),
                _ => {
                    let target = self.types.target(ty);
                    pending.extend(target);
                    targets.extend(target);
                }
            }
        }
        targets
    }

    fn ty(&mut self, id: TypeId, pointers: u8) -> u64 {
        if let Some(&known) = self.known_types.get(&(id, pointers)) {
            return known;
        }
        let ty = self.types[id].clone();
        let is_string =
            |member: &&Member| self.types.family(member.family).is_some_and(|family| family.is_string);
        let string = self.types.memberships(id).find(is_string).cloned();
        if let Some(string) = string {
            // The dialects differ in the range of the length, and so in the term for the size.
            return digest(("string", self.arguments(&string)));
        }
        let structure = match &ty.kind {
            Kind::Error | Kind::Nothing | Kind::Set(None) => 0,
            Kind::Ordinal(ordinal) => match ordinal.scale {
                // PASCAL80 has fewer characters, but a character is a character.
                Scale::Char if self.types.bounds(id) == self.types.bounds(ordinal.base) => digest("char"),
                scale => digest((self.scale(scale), self.term(ordinal.low), self.term(ordinal.high))),
            },
            // The earlier edition's `byte` is like that of 1989.
            Kind::Machine => {
                let high = self.types.hull(id).map_or(0, |hull| hull.high);
                digest((self.scale(Scale::Integer), self.term(Term::ZERO), self.term(high.into())))
            }
            Kind::Real => digest("real"),
            Kind::Set(Some(element)) => digest(("set", self.ty(*element, pointers))),
            Kind::Pointer(_) if pointers == 0 => digest("pointer"),
            Kind::Pointer(Target::Known(target)) => digest(("pointer", self.ty(*target, pointers - 1))),
            Kind::Pointer(_) => {
                digest(("pointer", self.types.target(id).map_or(0, |ty| self.ty(ty, pointers - 1))))
            }
            Kind::Array(array) => digest((
                "array",
                self.ty(array.index, pointers),
                self.ty(array.element, pointers),
                array.packing.map(|width| self.term(width)),
            )),
            Kind::Record(record) => {
                let fields = record.fields.iter();
                digest(Vec::from_iter(fields.map(|field| {
                    let bits = field
                        .bits
                        .map(|bits| (self.term(bits.first), bits.width.map(|width| self.term(width))));
                    (self.ty(field.ty, pointers), self.term(field.offset), bits)
                })))
            }
            Kind::Shielded(shielded) => digest(shielded),
            Kind::FilledPool { .. } => digest(Shielded::Pool),
            Kind::Program(signature) => Fingerprints::of_program(self.types, signature).into(),
        };
        let arguments =
            ty.member.as_ref().filter(|member| member.is_dynamic()).map(|member| self.arguments(member));
        let fingerprint = digest((structure, self.term(ty.size), arguments));
        self.known_types.insert((id, pointers), fingerprint);
        fingerprint
    }

    fn arguments(&mut self, member: &Member) -> u64 {
        digest(Vec::from_iter(member.arguments.iter().map(|&term| self.term(term))))
    }

    fn scale(&self, scale: Scale) -> u64 {
        let Scale::Enumeration(values) = scale else { return digest(scale) };
        let enumeration = self.types.values(values);
        enumeration.predefined.map_or_else(|| digest(&enumeration.names), digest)
    }

    fn term(&mut self, term: Term) -> u64 {
        let Some(node) = self.types.terms.node(term) else { return digest(term) };
        if let Some(&known) = self.known_terms.get(&term) {
            return known;
        }
        let fingerprint = match node {
            Node::Variable(variable) => digest(self.positions.get(&variable).ok_or(variable)),
            Node::Add(left, right) => digest(('+', self.term(left), self.term(right))),
            Node::Subtract(left, right) => digest(('-', self.term(left), self.term(right))),
            Node::Multiply(left, right) => digest(('*', self.term(left), self.term(right))),
            Node::NonNegative(term) => digest(('0', self.term(term))),
            Node::ShiftRight(term, bits) => digest(('>', self.term(term), bits)),
            Node::Mask(term, mask) => digest(('&', self.term(term), mask)),
            Node::PackedWidth(low, high) => digest(('w', self.term(low), self.term(high))),
            Node::ElementBit(width, position) => digest(('e', self.term(width), self.term(position))),
        };
        self.known_terms.insert(term, fingerprint);
        fingerprint
    }
}
