//! What types have among their components, and the search for it.

use rustc_hash::FxHashSet;

use super::{Kind, TypeId, Types};

/// What a type is or has among its components.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traits(u16);

impl Traits {
    pub const NONE: Traits = Traits(0);
    /// Some term in it is not constant.
    pub const DYNAMIC: Traits = Traits(1);
    pub const POINTER: Traits = Traits(1 << 1);
    pub const REFERENCE: Traits = Traits(1 << 2);
    pub const CHAIN: Traits = Traits(1 << 3);
    pub const PROCESS: Traits = Traits(1 << 4);
    pub const PROGRAM: Traits = Traits(1 << 5);
    pub const MAILBOX: Traits = Traits(1 << 6);
    pub const POOL: Traits = Traits(1 << 7);
    pub const PORT: Traits = Traits(1 << 8);
    /// Bytes that alignment leaves between components.
    pub const GAPS: Traits = Traits(1 << 9);
    /// `?` fields, or the unused bits of a packed type.
    pub const UNUSED: Traits = Traits(1 << 10);
    pub const FROZEN: Traits = Traits(1 << 11);
    pub const REAL: Traits = Traits(1 << 12);
    /// It starts at an even offset of an unpacked record.
    pub const ALIGNED: Traits = Traits(1 << 13);

    /// Objects of the nucleus, which are made with their variable and known by a handle.
    pub const MADE: Traits = Traits::MAILBOX.or(Traits::POOL).or(Traits::PORT);
    /// What never lies outside the segment of its own process.
    pub const PRIVATE: Traits = Traits::REFERENCE.or(Traits::CHAIN).or(Traits::PROCESS).or(Traits::PROGRAM);
    pub const SHIELDED: Traits = Traits::MADE.or(Traits::PRIVATE);
    pub const PROTECTED: Traits = Traits::SHIELDED.or(Traits::POINTER);

    pub const fn or(self, other: Traits) -> Traits {
        Traits(self.0 | other.0)
    }

    pub const fn without(self, other: Traits) -> Traits {
        Traits(self.0 & !other.0)
    }

    pub const fn when(self, condition: bool) -> Traits {
        if condition { self } else { Traits::NONE }
    }

    pub fn any(self, of: Traits) -> bool {
        self.0 & of.0 != 0
    }
}

impl Types {
    /// The first component, or the type itself, that `wanted` accepts. Only types that have one of
    /// `traits` are searched.
    pub fn find_component(
        &mut self,
        ty: TypeId,
        traits: Traits,
        wanted: impl Fn(&mut Types, TypeId) -> bool,
    ) -> Option<TypeId> {
        self.search(ty, |types, ty| types.has(ty, traits), wanted)
    }

    fn search(
        &mut self,
        ty: TypeId,
        enters: impl Fn(&Types, TypeId) -> bool,
        wanted: impl Fn(&mut Types, TypeId) -> bool,
    ) -> Option<TypeId> {
        let (mut pending, mut seen) = (vec![ty], FxHashSet::default());
        while let Some(ty) = pending.pop() {
            match &self[ty].kind {
                _ if !enters(self, ty) || !seen.insert(ty) => {}
                Kind::Array(array) => pending.push(array.element),
                Kind::Record(record) => pending.extend(record.fields.iter().rev().map(|field| field.ty)),
                _ => {
                    if wanted(self, ty) {
                        return Some(ty);
                    }
                }
            }
        }
        None
    }

    /// Whether every component has one of `traits`.
    pub fn consists_of(&mut self, ty: TypeId, traits: Traits) -> bool {
        self.search(ty, |_, _| true, |types, component| !types.has(component, traits)).is_none()
    }

    /// `ty` and the dynamic types in it, each once, the inner ones first. Pointers are not followed.
    pub fn dynamic_parts(&self, ty: TypeId) -> Vec<TypeId> {
        fn visit(types: &Types, ty: TypeId, seen: &mut FxHashSet<TypeId>, parts: &mut Vec<TypeId>) {
            if !types.has(ty, Traits::DYNAMIC) || !seen.insert(ty) {
                return;
            }
            match &types[ty].kind {
                Kind::Set(Some(element)) => visit(types, *element, seen, parts),
                Kind::Array(array) => {
                    visit(types, array.index, seen, parts);
                    visit(types, array.element, seen, parts);
                }
                Kind::Record(record) => {
                    record.fields.iter().for_each(|field| visit(types, field.ty, seen, parts))
                }
                _ => {}
            }
            parts.push(ty);
        }
        let mut parts = Vec::new();
        visit(self, ty, &mut Default::default(), &mut parts);
        parts
    }
}
