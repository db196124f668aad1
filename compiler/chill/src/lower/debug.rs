//! What the debugger is told of routines, variables and modes.

use rc3502_image::{
    BitOrder, DebugType, Extent, Field, Language, Notation, Payload, Routine, RoutineKind as Category,
    Shielded, Storage, TagTest, TypeId, TypeKind, Variable,
};
use rc3502_lower::{describe_files, lines_of, origin};
use rc3502_source::Span;
use rustc_hash::FxHashMap;

use super::Lowering;
use super::variables::{Home, OFFSET, PARAMETER, SEGMENT};
use crate::modes::{Base, Integer, Kind, Layout, ModeId, Passing, Structure};
use crate::tree::{RegionId, Role, RoutineId, RoutineKind, SignalId, Statement, StatementKind, VariableId};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Described {
    Mode(ModeId),
    /// A dynamic mode whose parameter is a word of this identity.
    Identity(VariableId),
    /// A part of another type, which only that type refers to.
    Part(usize),
}

fn constant(value: i64) -> Extent {
    Extent::Constant(value as i32)
}

/// The first statement that does something.
fn first_action(statements: &[Statement]) -> Option<Span> {
    statements.iter().find_map(|statement| match &statement.kind {
        StatementKind::Sequence(inner) => first_action(inner),
        StatementKind::Labelled(_, inner)
        | StatementKind::Handled(inner, _)
        | StatementKind::Locked(_, inner) => first_action(std::slice::from_ref(inner)),
        _ => Some(statement.span),
    })
}

impl Lowering<'_> {
    pub(super) fn heading_of(&self, id: RoutineId) -> Span {
        let routine = &self.checked.routines[id.0];
        if id == RoutineId::OUTERMOST { routine.extent } else { routine.name }
    }

    /// The outermost process comes first, then the modulions, and then the other routines.
    fn debug_modulion(&self, modulion: Option<usize>) -> rc3502_ir::RoutineId {
        rc3502_ir::RoutineId::at(modulion.map_or(0, |number| number + 1))
    }

    pub(super) fn describe_routines(&mut self, gnu: bool) {
        describe_files(
            self.map,
            if gnu { Language::GnuChill } else { Language::Chill },
            &mut self.code.module.source,
        );
        let map = self.map;
        let described = |name: &str, kind, parent, extent: Span, body: Span| {
            let ((first_line, last_line), file) = (lines_of(map, extent), origin(map, extent).file);
            Routine {
                name: name.to_owned(),
                kind,
                parent,
                static_link: None,
                file,
                first_line,
                body_line: origin(map, body).line,
                last_line,
                variables: Vec::new(),
            }
        };
        for (number, routine) in self.checked.routines.iter().enumerate() {
            let kind = match routine.kind {
                RoutineKind::Process => Category::Process,
                _ if routine.signature.result.is_some() => Category::Function,
                _ => Category::Procedure,
            };
            let parent = (number > 0).then(|| {
                if routine.parent == RoutineId::OUTERMOST {
                    self.debug_modulion(routine.modulion)
                } else {
                    self.debug_routines[routine.parent.0]
                }
            });
            let body = first_action(&routine.body.statements).unwrap_or(routine.end);
            let id = self.code.add_debug_routine(described(
                self.routine_name(RoutineId(number)),
                kind,
                parent,
                routine.extent,
                body,
            ));
            self.debug_routines.push(id);
            for modulion in self.checked.modulions.iter().filter(|_| number == 0) {
                self.code.add_debug_routine(described(
                    modulion.name.map_or("module", |name| map.text(name)),
                    Category::Module,
                    Some(id),
                    modulion.extent,
                    modulion.extent,
                ));
            }
        }
    }

    pub(super) fn describe_variables(&mut self) {
        let checked = self.checked;
        for (number, variable) in checked.variables.iter().enumerate().filter(|(_, variable)| {
            !variable.name.is_none() && variable.role != Role::Identity { referable: false }
        }) {
            let (id, routine) = (VariableId(number), &checked.routines[variable.routine.0]);
            let is_module_level = variable.routine == RoutineId::OUTERMOST && variable.extent.is_none();
            let (is_indirect, is_near) = (self.is_indirect(id), self.is_near(id));
            let storage = if is_indirect || is_near {
                Storage::Indirect {
                    offset: self.debug.cell(Home::Word(id, OFFSET)),
                    segment: is_indirect.then(|| self.debug.cell(Home::Word(id, SEGMENT))),
                }
            } else {
                Storage::Direct(self.debug.cell(Home::Object(id)))
            };
            let ty = self.debug_type(if self.modes[variable.mode].dynamic {
                Described::Identity(id)
            } else {
                Described::Mode(variable.mode)
            });
            let lines = (!is_module_level && variable.extent != routine.extent)
                .then(|| lines_of(self.map, variable.extent));
            let is_parameter =
                routine.parameters.binary_search_by_key(&number, |parameter| parameter.0).is_ok();
            let owner = if is_module_level {
                self.debug_modulion(variable.modulion)
            } else {
                self.debug_routines[variable.routine.0]
            };
            self.code.add_debug_variable(
                owner,
                Variable { name: self.map.text(variable.name).to_owned(), ty, storage, is_parameter, lines },
            );
        }
        for (number, routine) in checked.routines.iter().enumerate() {
            if let Some(result) = routine
                .signature
                .result
                .filter(|result| result.passing == Passing::In && self.is_scalar(result.mode))
            {
                let (ty, storage) = (
                    self.debug_type(Described::Mode(result.mode)),
                    Storage::Direct(self.debug.cell(Home::Result(RoutineId(number)))),
                );
                self.code.add_debug_variable(
                    self.debug_routines[number],
                    Variable {
                        name: self.map.text(routine.name).to_owned(),
                        ty,
                        storage,
                        is_parameter: false,
                        lines: None,
                    },
                );
            }
        }
        for (number, signal) in checked.signals.iter().enumerate() {
            let (name, data) = (self.map.text(signal.name), self.debug_type(Described::Mode(signal.data)));
            let homes = [
                (Home::Inbox(SignalId(number)), signal.is_addressed),
                (Home::Queue(SignalId(number)), signal.is_broadcast || !signal.is_addressed),
            ];
            for (home, _) in homes.into_iter().filter(|&(_, is_used)| is_used) {
                let ty = self.debug_part(
                    constant(rc3502_abi::channel::INBOX_BYTES.into()),
                    TypeKind::Shielded(Shielded::Signal(data)),
                );
                let storage = Storage::Direct(self.debug.cell(home));
                self.code.add_debug_variable(
                    self.debug_modulion(signal.modulion),
                    Variable { name: name.to_owned(), ty, storage, is_parameter: false, lines: None },
                );
            }
        }
        self.describe_locks();
        for synonym in &checked.synonyms {
            let (ty, storage) = (
                self.debug_type(Described::Mode(synonym.mode)),
                Storage::Constant(synonym.value.encode(self.modes, synonym.mode)),
            );
            let owner = if synonym.routine == RoutineId::OUTERMOST {
                self.debug_modulion(synonym.modulion)
            } else {
                self.debug_routines[synonym.routine.0]
            };
            self.code.add_debug_variable(
                owner,
                Variable {
                    name: self.map.text(synonym.name).to_owned(),
                    ty,
                    storage,
                    is_parameter: false,
                    lines: None,
                },
            );
        }
        while let Some((pointer, target)) = self.debug.next_pointer() {
            let target = Some(self.debug_type(target));
            self.code.module.source.types[pointer.index()].kind = TypeKind::Pointer { target, far: true };
        }
    }

    /// Reports know a region by the variable that holds its lock.
    fn describe_locks(&mut self) {
        let modulions = self.checked.modulions.iter().enumerate();
        let by_name: FxHashMap<u32, usize> =
            modulions.filter_map(|(number, modulion)| Some((modulion.name?.start, number))).collect();
        for (number, name) in self.checked.regions.iter().enumerate() {
            let ty = self.debug_part(constant(2), TypeKind::Shielded(Shielded::Region));
            self.code.module.source.types[ty.index()].name = "REGION".to_owned();
            let storage = Storage::Direct(self.debug.cell(Home::Lock(RegionId(number))));
            let variable = Variable {
                name: self.region_name(RegionId(number)).to_owned(),
                ty,
                storage,
                is_parameter: false,
                lines: None,
            };
            self.code.add_debug_variable(self.debug_modulion(by_name.get(&name.start).copied()), variable);
        }
    }

    /// Lets traces show what the current line sends by IMC.
    pub(super) fn describe_payload(&mut self, mode: ModeId) {
        if !self.modes[mode].dynamic && !self.modes.is_varying(mode) {
            let (ty, origin) = (self.debug_type(Described::Mode(mode)), self.code.origin);
            self.code.module.source.payloads.push(Payload {
                file: origin.file,
                line: origin.line,
                ty,
                from_buffer_start: false,
            });
        }
    }

    fn debug_part(&mut self, size: Extent, kind: TypeKind) -> TypeId {
        let key = Described::Part(self.code.module.source.types.len());
        self.debug.add_type(
            &mut self.code,
            key,
            DebugType { name: String::new(), size, kind, parameters: Vec::new() },
            None,
        )
    }

    fn ordinal(&self, mode: ModeId, high: Option<Extent>) -> TypeKind {
        let (bounds, integer) = (self.modes.bounds(mode), self.modes.integer(mode));
        let notation = match &self.modes[mode].kind {
            Kind::Discrete { base: Base::Bool, .. } => Notation::Boolean,
            Kind::Discrete { base: Base::Char, .. } => Notation::Character,
            Kind::Discrete { base: Base::Set(set), .. } => {
                let elements =
                    set.elements.iter().filter(|element| (bounds.0..=bounds.1).contains(&element.value));
                Notation::NumberedNames(
                    elements.map(|element| (element.spelling.clone(), element.value as i32)).collect(),
                )
            }
            Kind::Duration => Notation::Duration,
            Kind::Time => Notation::Time,
            _ => Notation::Number,
        };
        TypeKind::Ordinal {
            low: constant(bounds.0),
            high: high.unwrap_or(constant(bounds.1)),
            signed: integer.is_signed(),
            notation,
        }
    }

    /// The elements of a string or an array, of which a dynamic one has `count`.
    fn debug_array(&mut self, mode: ModeId, count: Option<Extent>) -> TypeKind {
        let (index, element, packed_bits, stride) = match self.modes[mode].kind {
            Kind::String { bits: true, .. } => (Integer::Int.mode(), ModeId::BOOL, Some(1), 0),
            Kind::String { .. } => (Integer::Int.mode(), ModeId::CHAR, None, 1),
            Kind::Array {
                index,
                element,
                layout: Layout::Mapped { start: 0, length: length @ (1 | 2 | 4 | 8 | 16), step },
            } if step == length && self.modes.is_discrete(element) => (index, element, Some(length as u8), 0),
            Kind::Array { index, element, layout: Layout::NoPack | Layout::Pack } => {
                (index, element, None, self.modes[element].size)
            }
            _ => return TypeKind::Opaque,
        };
        let (low, high) = self.modes.bounds(mode);
        let mut kind =
            self.ordinal(
                index,
                Some(count.map_or(constant(high), |count| {
                    Extent::Sum(Box::new(count), Box::new(constant(low - 1)))
                })),
            );
        if let TypeKind::Ordinal { low: first, .. } = &mut kind {
            *first = constant(low);
        }
        let (index, element) = (
            self.debug_part(constant(self.modes[index].size as i64), kind),
            self.debug_type(Described::Mode(element)),
        );
        TypeKind::Array { index, element, packed_bits, stride: constant(stride as i64) }
    }

    fn debug_fields(&mut self, structure: &Structure, values: Option<&[i64]>) -> Vec<Field> {
        let is_signal = structure.by_name.is_empty();
        let describe = |number: usize| {
            let field = &structure.fields[number];
            let (offset, bits) = match field.layout {
                Layout::Mapped { start, length, .. }
                    if self.modes.is_discrete(field.mode) && length <= 32 =>
                {
                    (start / 8, Some(((start % 8) as u8, length as u8)))
                }
                Layout::Mapped { start, .. } => {
                    (start / 8, (start % 8 != 0).then_some(((start % 8) as u8, 0)))
                }
                _ => (field.offset, None),
            };
            let tests = field.variant.filter(|_| structure.is_tagged() && values.is_none()).map(
                |(group, variant)| {
                    let group = &structure.groups[group];
                    let tests = group.selectors.iter().enumerate().filter_map(|(position, &selector)| {
                        let tag = &structure.fields[structure.selectors[selector].field?];
                        // What follows `ELSE` can only be described for a single tag.
                        let rest = || {
                            crate::modes::complement(
                                &crate::modes::merged(
                                    group.variants.iter().flat_map(|labels| labels[0].clone()).collect(),
                                ),
                                self.modes.bounds(tag.mode),
                            )
                        };
                        let ranges = group
                            .variants
                            .get(variant)
                            .map(|labels| labels[position].clone())
                            .or((group.selectors.len() == 1).then(rest))?;
                        Some(TagTest {
                            field: self.map.text(tag.span).to_owned(),
                            ranges: ranges.iter().map(|&(low, high)| (low as i32, high as i32)).collect(),
                        })
                    });
                    tests.collect()
                },
            );
            let name =
                if is_signal { (number + 1).to_string() } else { self.map.text(field.span).to_owned() };
            Field {
                name,
                ty: self.debug_type(Described::Mode(field.mode)),
                offset: constant(offset as i64),
                bits,
                present_if: tests.unwrap_or_default(),
            }
        };
        structure.present(values).into_iter().map(describe).collect()
    }

    fn debug_type(&mut self, described: Described) -> TypeId {
        if let Some(known) = self.debug.known_type(&described) {
            return known;
        }
        let modes = self.modes;
        let (id, count) = match described {
            Described::Identity(variable) => (
                self.checked.variables[variable.0].mode,
                Some(Extent::Cell(self.debug.cell(Home::Word(variable, PARAMETER)))),
            ),
            Described::Mode(mode) => (mode, modes[mode].dynamic.then_some(Extent::InPointer(4))),
            Described::Part(_) => (ModeId::BROKEN, None),
        };
        let (mode, mut target) = (&modes[id], None);
        let kind = match &mode.kind {
            Kind::Discrete { .. } | Kind::Duration | Kind::Time => self.ordinal(id, None),
            Kind::Float { .. } => TypeKind::Real,
            &Kind::Powerset(member) => TypeKind::Set {
                element: self.debug_type(Described::Mode(member)),
                first: constant(modes.bounds(member).0),
                order: BitOrder::LowFirst,
            },
            &Kind::Ref(referenced) | &Kind::Row(referenced) => {
                target = Some(Described::Mode(referenced));
                TypeKind::Pointer { target: None, far: true }
            }
            Kind::Ptr => TypeKind::Pointer { target: None, far: true },
            Kind::Procedure(_) => TypeKind::Procedure,
            Kind::Instance => TypeKind::Shielded(Shielded::Instance),
            Kind::Event(_) => TypeKind::Shielded(Shielded::Event),
            &Kind::Buffer(_, element) => {
                TypeKind::Shielded(Shielded::Buffer(self.debug_type(Described::Mode(element))))
            }
            Kind::String { varying: true, .. } => {
                let elements = self.debug_array(id, count);
                TypeKind::Varying {
                    length_bytes: 2,
                    elements: self.debug_part(constant(mode.size as i64 - 2), elements),
                }
            }
            Kind::String { .. } | Kind::Array { .. } => self.debug_array(id, count),
            Kind::Struct(structure, values) => {
                TypeKind::Record { fields: self.debug_fields(structure, values.as_deref()) }
            }
            _ => TypeKind::Opaque,
        };
        let is_composite =
            matches!(mode.kind, Kind::Array { .. } | Kind::Struct(..)) && kind != TypeKind::Opaque;
        let name =
            if is_composite && mode.name.is_none() { String::new() } else { modes.describe(id, self.map) };
        self.debug.add_type(
            &mut self.code,
            described,
            DebugType { name, size: constant(mode.size.min(0xFFFF) as i64), kind, parameters: Vec::new() },
            target,
        )
    }
}
