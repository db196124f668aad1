//! Programs, `create`, and the block in which a process gets its parameters.
//!
//! The block holds what a routine would be passed, a word or two for each. A structured value of
//! static size lies in place of its address. One of dynamic size lies behind the fixed part, and so
//! does an `INSPECT` argument that is not an object; their offsets count from the block's start.

use rc3502_abi::{CreateResult, create_block};
use rc3502_image::{ParameterKind as RootKind, RootParameter, RootParameters};
use rc3502_ir::{Address, Condition, Creation, Fault, Op, Operand, Program, ProgramId, Service, Type, Width};
use rc3502_lower::{Emit, Place, Test};
use rc3502_source::danish_code;
use rustc_hash::FxHashSet;

use super::Lowering;
use super::blocks::declared;
use super::variables::{Home, Part};
use crate::syntax::ast::ParameterKind;
use crate::tree::{Argument, Block, Create, Expr, ExprKind, Formal, Role, RoutineId, Signature};
use crate::types::{Fingerprints, Kind, MAX_SIZE, Traits, TypeId};

/// In place of a segment: the object lies in the block.
pub const IN_BLOCK: Operand = Operand::ZERO;

/// The offset of each home in the fixed part of the block, and the size of that part.
pub struct Layout {
    pub offsets: Vec<(Home, i32)>,
    size: i64,
}

/// An argument that has been evaluated.
struct Passed {
    values: Vec<Operand>,
    /// An object that is to be copied into the block, and its size.
    copied: Option<(Address, Operand)>,
}

impl Lowering<'_> {
    pub(super) fn add_program(&mut self, id: RoutineId, block: &Block) {
        let routine = &self.routines[id.index()];
        let mut creation = Creation {
            linkable: routine.is_exported,
            parameter_hash: Fingerprints::of_program(&mut self.types, &routine.signature),
            releases: routine.dialect.rules.termination_removes_children,
            default_words: block.create_words,
            ..Creation::default()
        };
        for variable in declared(&block.declarations).map(|variable| &self.variables[variable.index()]) {
            let [mailboxes, pools, ports] = [Traits::MAILBOX, Traits::POOL, Traits::PORT]
                .map(|traits| self.count_components(variable.ty, traits));
            creation.reserve(mailboxes, pools, ports, u32::from(variable.role == Role::Shared));
        }
        self.programs.insert(id, ProgramId::at(self.code.module.programs.len()));
        self.code.module.programs.push(Program {
            name: self.names.text(routine.name).to_owned(),
            routine: Some(self.debug_routine(id)),
            entry: self.functions[&id],
            exception: block.exception.map(|procedure| self.functions[&procedure]),
            creation,
        });
    }

    /// How many components with `traits` an object is certain to have.
    fn count_components(&self, ty: TypeId, traits: Traits) -> u32 {
        match &self.types[ty].kind {
            _ if !self.types.has(ty, traits) || self.types.size(ty).is_none_or(|size| size == 0) => 0,
            Kind::Array(array) => {
                array.count.constant().unwrap_or(0) as u32 * self.count_components(array.element, traits)
            }
            Kind::Record(record) => {
                record.fields.iter().map(|field| self.count_components(field.ty, traits)).sum()
            }
            _ => 1,
        }
    }

    /// The size of a formal's value, if that lies in place of its address.
    pub(super) fn size_in_place(&self, formal: &Formal) -> Option<i64> {
        self.types
            .size(formal.ty)
            .filter(|_| formal.kind == ParameterKind::Value && !self.types.is_scalar(formal.ty))
    }

    pub(super) fn block_layout(&self, signature: &Signature) -> Layout {
        let of_formals = signature.formals.iter().flat_map(|formal| {
            let size =
                move |home: Home| (home, self.size_in_place(formal).filter(|_| home.1 == Part::Offset));
            self.homes_of(formal).into_iter().map(size)
        });
        let inherited = signature.inherited.iter().map(|&variable| ((variable, Part::Object), None));
        let mut layout = Layout { offsets: Vec::new(), size: 0 };
        for (home, in_place) in of_formals.chain(inherited) {
            layout.offsets.push((home, layout.size as i32));
            layout.size += in_place.map_or(self.block_width(home).bytes().into(), |size| size + size % 2);
        }
        layout
    }

    pub(super) fn block_width(&self, home: Home) -> Width {
        if self.value_type(self.home_type(home)) == Type::I32 { Width::Double } else { Width::Word }
    }

    /// The start of a program: takes the parameters from the block at `block`.
    pub(super) fn receive_parameters(&mut self, signature: &Signature, block: Operand) {
        let in_place: FxHashSet<Home> = signature
            .formals
            .iter()
            .filter(|formal| self.size_in_place(formal).is_some())
            .map(|formal| (formal.variable, Part::Offset))
            .collect();
        for (home, offset) in self.block_layout(signature).offsets {
            let width = self.block_width(home);
            let value = match in_place.contains(&home) {
                true => Operand::word(offset as u16),
                false => self.code.load(width, Address::near(block).plus(offset)),
            };
            let is_relative =
                home.1 == Part::Offset && self.variable(home.0).role == Role::Parameter(ParameterKind::Value);
            let value = if is_relative { self.code.add(block, value) } else { value };
            self.check_hidden(home, value);
            self.write_home(home, value);
        }
        for formal in signature.formals.iter().filter(|formal| formal.kind == ParameterKind::Inspect) {
            let (segment, offset) = ((formal.variable, Part::Segment), (formal.variable, Part::Offset));
            let given = self.read_home(segment);
            self.when(Test::word(given, Condition::Equal, IN_BLOCK), |lowering| {
                let (own, relative) = (lowering.code.value(Op::OwnSegment), lowering.read_home(offset));
                let absolute = lowering.code.add(block, relative);
                lowering.write_home(segment, own);
                lowering.write_home(offset, absolute);
            });
        }
    }

    fn process_argument(&mut self, formal: &Formal, argument: &Argument) -> Passed {
        let is_copied = |value: &&Expr| match formal.kind {
            ParameterKind::Value => !self.types.is_scalar(formal.ty),
            _ => !value.is_object() && !matches!(value.kind, ExprKind::Bytes(_)),
        };
        let Some(value) = argument.value.as_ref().filter(is_copied) else {
            return Passed { values: self.argument(formal, argument), copied: None };
        };
        let copied = Some((self.address(value), self.size_of(value.ty)));
        let mut values = self.hidden_arguments(formal, argument);
        values.resize(self.homes_of(formal).len(), IN_BLOCK);
        Passed { values, copied }
    }

    pub(super) fn create(&mut self, create: &Create) -> Operand {
        let Kind::Program(signature) = self.types[create.program.ty].kind.clone() else {
            unreachable!("`create` is given a program")
        };
        let (name, program) = (self.address(&create.name), self.address(&create.program));
        let pairs = signature.formals.iter().zip(&create.arguments);
        let passed: Vec<Passed> =
            pairs.map(|(formal, argument)| self.process_argument(formal, argument)).collect();
        let process = self.address(&create.process);
        let (size, priority) = (self.scalar(&create.size), self.scalar(&create.priority));
        let block = self.parameter_block(&signature, passed);
        let size = self.create_size(size, program, block.plus(create_block::PARAMETERS.into()));
        let flags = (create_block::STOPPED * u16::from(create.is_procedure))
            | (create_block::SHARER * u16::from(create.is_sharer));
        for (field, value) in [
            (create_block::SIZE, size),
            (create_block::PRIORITY, priority),
            (create_block::FLAGS, Operand::word(flags)),
        ] {
            self.code.store(Width::Word, block.plus(field.into()), value);
        }
        let [program, process, block] = [program, process, block].map(|address| self.code.offset_of(address));
        let ([segment, name], length) = (self.code.far(name), self.size_of(create.name.ty));
        let result = self.code.service(Service::Create, vec![program, process, segment, name, length, block]);
        if self.rules().unlinked_create_faults {
            self.refuse_result(result, CreateResult::Unlinked.ordinal(), Fault::NotLinked);
        }
        if create.is_procedure {
            self.refuse_result(result, CreateResult::NoMemory.ordinal(), Fault::NoMemory);
        }
        result
    }

    /// A `create_block` with its parameters and their size filled in.
    fn parameter_block(&mut self, signature: &Signature, mut passed: Vec<Passed>) -> Address {
        let layout = self.block_layout(signature);
        self.code.require(Test::is_set(i32::from(layout.size <= MAX_SIZE).into()), Fault::StackOverflow);
        let (mut end, mut first, mut copies) =
            (Operand::word(layout.size.min(MAX_SIZE) as u16), 0, Vec::new());
        for (formal, passed) in signature.formals.iter().zip(&mut passed) {
            let own = formal.hidden.len();
            match passed.copied {
                Some(object) if self.size_in_place(formal).is_some() => {
                    copies.push((Operand::word(layout.offsets[first + own].1 as u16), object));
                }
                Some(object) => {
                    passed.values[own] = end;
                    copies.push((end, object));
                    end = self.block_end(end, object.1);
                }
                None => {}
            }
            first += passed.values.len();
        }
        let bytes = self.code.add(end, i32::from(create_block::PARAMETERS));
        let block = self.code.temporary(bytes);
        let parameters = block.plus(create_block::PARAMETERS.into());
        let inherited: Vec<Operand> =
            signature.inherited.iter().map(|&variable| self.read_home((variable, Part::Object))).collect();
        let is_empty_object = |index: usize| {
            layout.offsets.get(index + 1).map_or(layout.size as i32, |next| next.1) == layout.offsets[index].1
        };
        let values = passed.into_iter().flat_map(|passed| passed.values).chain(inherited);
        for (index, value) in values.enumerate().filter(|&(index, _)| !is_empty_object(index)) {
            let (home, offset) = layout.offsets[index];
            let width = self.block_width(home);
            self.code.store(width, parameters.plus(offset), value);
        }
        for (offset, (from, bytes)) in copies {
            let to = self.code.indexed(parameters, offset);
            self.code.copy(Place::at(to), Place::at(from), bytes);
        }
        self.code.store(Width::Word, block.plus(create_block::PARAMETER_BYTES.into()), end);
        block
    }

    /// The even offset behind an object of `bytes` bytes at `start`.
    fn block_end(&mut self, start: Operand, bytes: Operand) -> Operand {
        let room = self.code.subtract(Operand::word(MAX_SIZE as u16), start);
        self.code.require(Test::word(bytes, Condition::BelowOrEqual, room), Fault::StackOverflow);
        let end = self.code.add(start, bytes);
        let beyond = self.code.add(end, 1);
        self.code.and(beyond, !1)
    }

    /// How the host fills the block of the root process.
    pub(super) fn root_parameters(&mut self, root: RoutineId) -> RootParameters {
        let routine = &self.routines[root.index()];
        let layout = self.block_layout(&routine.signature);
        let (mut parameters, mut first) = (Vec::new(), 0);
        for formal in &routine.signature.formals {
            let name =
                self.variable(formal.variable).name.map_or("", |name| self.names.text(name)).to_owned();
            let kind = self.root_kind(formal, routine.dialect.rules.string_padding);
            parameters.push(RootParameter { name, offset: layout.offsets[first].1 as u16, kind });
            first += self.homes_of(formal).len();
        }
        let letters = (char::MIN..=char::from(u8::MAX)).filter(|_| routine.dialect.rules.last_char < u8::MAX);
        RootParameters {
            character_codes: letters.filter_map(|letter| Some((letter, danish_code(letter)?))).collect(),
            program: self.names.text(routine.name).to_owned(),
            size: layout.size.min(MAX_SIZE) as u16,
            parameters,
        }
    }

    fn root_kind(&self, formal: &Formal, padding: u8) -> RootKind {
        let ty = formal.ty;
        let is_any_string = self.types.is_string(ty) && !formal.hidden.is_empty();
        match (formal.kind, self.types.size(ty), self.types.hull(ty)) {
            (ParameterKind::Value | ParameterKind::Inspect, _, _) if is_any_string => RootKind::AnyString,
            (ParameterKind::Value, Some(length), _) if self.types.is_string(ty) => {
                RootKind::String { length: length as u16, padding }
            }
            (ParameterKind::Value, _, _) if self.types.is_real(ty) => RootKind::Real,
            (ParameterKind::Value, _, Some(hull)) if formal.hidden.is_empty() => {
                let (bounds, size) =
                    (self.types.bounds(ty).unwrap_or(hull), self.value_type(ty).bits() as u8 / 8);
                RootKind::Ordinal {
                    size,
                    low: bounds.low as i32,
                    high: bounds.high as i32,
                    notation: self.notation(ty),
                }
            }
            (ParameterKind::Value, _, _) => RootKind::Unsupported(format!(
                "a value of type `{}` cannot be given as text",
                self.types.describe(ty)
            )),
            _ => RootKind::Unsupported(
                "the root process has no parent, so it can take only value parameters".to_owned(),
            ),
        }
    }
}
