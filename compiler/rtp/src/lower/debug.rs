//! The debug information about files, routines, variables and types.

use rc3502_image as image;
use rc3502_image::{DebugType, Extent, Notation, Storage, TypeKind};
use rc3502_ir::Type;
use rc3502_lower::lines_of;
use rc3502_source::Span;

use super::Lowering;
use super::blocks::declared;
use super::variables::{Part, Reach};
use crate::constant::{self, Position};
use crate::syntax::ast::RoutineKind;
use crate::tree::{Block, Role, RoutineId, VariableId};
use crate::types::{Field, Kind, Node, Scale, Shielded, Term, TypeId};

/// The most operations in an extent; a longer one is given as unknown.
const EXTENT_SIZE: usize = 48;
/// The most names of values that subranges repeat; further subranges are shown as numbers.
const REPEATED_NAMES: usize = 200_000;

impl Lowering<'_> {
    pub(super) fn debug_routine(&self, id: RoutineId) -> image::RoutineId {
        self.debug_routines[&id]
    }

    pub(super) fn describe_routine(&mut self, id: RoutineId, block: &Block) {
        let routine = &self.routines[id.index()];
        let (kind, parent) = match routine.kind {
            RoutineKind::Program => (image::RoutineKind::Program, None),
            RoutineKind::Procedure => (image::RoutineKind::Procedure, routine.parent),
            RoutineKind::Function => (image::RoutineKind::Function, routine.parent),
        };
        let heading = self.origin(routine.heading);
        let first_statement =
            block.statements.first().map(|statement| statement.span).filter(|span| span.start < span.end);
        let described = self.code.add_debug_routine(image::Routine {
            name: self.names.text(routine.name).to_owned(),
            kind,
            parent: parent.map(|parent| self.debug_routine(parent)),
            static_link: None,
            file: heading.file,
            first_line: heading.line,
            body_line: self.origin(first_statement.unwrap_or(block.begin)).line,
            last_line: self.origin(block.end).line,
            variables: Vec::new(),
        });
        self.debug_routines.insert(id, described);
    }

    pub(super) fn describe_declarations(&mut self, id: RoutineId, block: &Block) {
        let signature = &self.routines[id.index()].signature;
        let result = signature.result.iter().map(|result| result.variable);
        let formals = signature.formals.iter().map(|formal| formal.variable);
        for variable in result.chain(formals).chain(declared(&block.declarations)) {
            self.describe_variable(variable, None);
        }
        for (name, value) in &block.constants {
            let mut bytes = vec![0; self.types.size(value.ty).unwrap_or(0) as usize];
            let whole = Position::whole(bytes.len());
            constant::write(&mut bytes, whole, value);
            let (name, ty) = (self.names.text(*name).to_owned(), self.debug_type(value.ty));
            self.add_debug_variable(image::Variable {
                name,
                ty,
                storage: Storage::Constant(bytes),
                is_parameter: false,
                lines: None,
            });
        }
    }

    /// A name that a statement introduces for the text of `scope`.
    pub(super) fn describe_local(&mut self, variable: VariableId, scope: Span) {
        self.describe_variable(variable, Some(lines_of(self.map, scope)));
        self.code.add_binding(self.debug.cell((variable, Part::Binding)));
    }

    pub(super) fn note_bound(&mut self, variable: VariableId, is_bound: bool) {
        self.code.note_bound(self.debug.cell((variable, Part::Binding)), is_bound);
    }

    fn describe_variable(&mut self, id: VariableId, lines: Option<(u32, u32)>) {
        let variable = self.variable(id);
        // The record whose fields `WITH` makes visible has no name.
        let name = variable.name.map_or("", |name| self.names.text(name));
        let storage = match self.reach(id) {
            Reach::Direct => Storage::Direct(self.debug.cell((id, Part::Object))),
            reach => Storage::Indirect {
                offset: self.debug.cell((id, Part::Offset)),
                segment: (reach == Reach::Far).then(|| self.debug.cell((id, Part::Segment))),
            },
        };
        let (name, ty) = (name.to_owned(), self.debug_type(variable.ty));
        let is_parameter = matches!(variable.role, Role::Parameter(_));
        self.add_debug_variable(image::Variable { name, ty, storage, is_parameter, lines });
    }

    fn add_debug_variable(&mut self, variable: image::Variable) {
        self.code.add_debug_variable(self.debug_routine(self.current.activation.routine), variable);
    }

    pub(super) fn notation(&self, ty: TypeId) -> Notation {
        match self.types.scale(ty) {
            Some(Scale::Char) => Notation::Character,
            Some(Scale::BOOLEAN) => Notation::Boolean,
            Some(Scale::Enumeration(values)) => {
                Notation::Names(self.types.values(values).names.iter().map(|name| name.to_string()).collect())
            }
            _ => Notation::Number,
        }
    }

    /// Each subrange of an enumeration repeats its names, so their number could grow as a square.
    fn limited_notation(&mut self, ty: TypeId) -> Notation {
        if let Some(Scale::Enumeration(values)) = self.types.scale(ty).filter(|_| self.types.base(ty) != ty) {
            self.repeated_names += self.types.values(values).names.len();
            if self.repeated_names > REPEATED_NAMES {
                return Notation::Number;
            }
        }
        self.notation(ty)
    }

    pub(super) fn debug_type(&mut self, ty: TypeId) -> image::TypeId {
        if let Some(known) = self.debug.known_type(&ty) {
            return known;
        }
        let (kind, size) = (self.debug_kind(ty), self.extent(self.types[ty].size));
        let mut parameters = Vec::new();
        if let Some((family, member)) = self.types[ty]
            .member
            .clone()
            .and_then(|member| Some((self.types.family(member.family)?.clone(), member)))
        {
            for (parameter, &argument) in family.parameters.iter().zip(&*member.arguments) {
                parameters.push((self.names.text(parameter.name).to_owned(), self.extent(argument)));
            }
        }
        let is_named = self.types[ty].name.is_some() || self.types[ty].member.is_some();
        let name = if is_named { self.types.describe(ty) } else { String::new() };
        self.debug.add_type(
            &mut self.code,
            ty,
            DebugType { name, size, kind, parameters },
            self.types.target(ty),
        )
    }

    /// Comes last, since types can point to each other in circles.
    pub(super) fn describe_targets(&mut self) {
        while let Some((pointer, target)) = self.debug.next_pointer() {
            let target = self.debug_type(target);
            self.code.module.source.types[pointer.index()].kind =
                TypeKind::Pointer { target: Some(target), far: false };
        }
    }

    fn debug_kind(&mut self, ty: TypeId) -> TypeKind {
        match self.types[ty].kind.clone() {
            Kind::Ordinal(ordinal) => TypeKind::Ordinal {
                low: self.extent(ordinal.low),
                high: self.extent(ordinal.high),
                signed: ordinal.hull.low < 0,
                notation: self.limited_notation(ty),
            },
            Kind::Real => TypeKind::Real,
            Kind::Set(element) => TypeKind::Set {
                element: self.debug_type(element.unwrap_or(TypeId::INTEGER)),
                first: Extent::Constant(0),
                order: image::BitOrder::LowFirst,
            },
            Kind::Array(array) => TypeKind::Array {
                index: self.debug_type(array.index),
                element: self.debug_type(array.element),
                packed_bits: array.packing.and_then(Term::constant).map(|width| width as u8),
                stride: match array.packing {
                    Some(width) if width.is_dynamic() => Extent::Unknown,
                    _ => self.extent(self.types[array.element].size),
                },
            },
            Kind::Record(record) => {
                let mut describe = |field: &Field| {
                    let known = |term: Term| term.constant().map(|bits| bits as u8);
                    let bits =
                        field.bits.map(|bits| known(bits.first).zip(bits.width.map_or(Some(0), known)));
                    Some(image::Field {
                        name: self.names.text(field.name?).to_owned(),
                        ty: self.debug_type(field.ty),
                        offset: if bits == Some(None) { Extent::Unknown } else { self.extent(field.offset) },
                        bits: bits.flatten(),
                        present_if: Vec::new(),
                    })
                };
                TypeKind::Record { fields: record.fields.iter().filter_map(&mut describe).collect() }
            }
            Kind::Program(_) => TypeKind::Shielded(image::Shielded::Program),
            Kind::FilledPool { .. } => TypeKind::Shielded(image::Shielded::Pool),
            Kind::Shielded(shielded) => TypeKind::Shielded(match shielded {
                Shielded::Reference => image::Shielded::Reference,
                Shielded::Chain => image::Shielded::Chain,
                Shielded::Process => image::Shielded::Process,
                Shielded::Mailbox => image::Shielded::Mailbox,
                Shielded::Pool => image::Shielded::Pool,
                Shielded::Port => image::Shielded::Port,
            }),
            // A pointer is a plain word until its target has been described.
            Kind::Machine | Kind::Pointer(_) | Kind::Error | Kind::Nothing => {
                let high = self.types.hull(ty).map_or(u16::MAX.into(), |hull| hull.high as i32);
                TypeKind::Ordinal {
                    low: Extent::Constant(0),
                    high: Extent::Constant(high),
                    signed: false,
                    notation: Notation::Number,
                }
            }
        }
    }

    fn extent(&mut self, term: Term) -> Extent {
        let mut budget = EXTENT_SIZE;
        self.limited_extent(term, &mut budget).unwrap_or(Extent::Unknown)
    }

    fn limited_extent(&mut self, term: Term, budget: &mut usize) -> Option<Extent> {
        *budget = budget.checked_sub(1)?;
        let Some(node) = self.types.terms.node(term) else {
            return i32::try_from(term.constant()?).ok().map(Extent::Constant);
        };
        let mut operand = |term| self.limited_extent(term, budget).map(Box::new);
        Some(match node {
            Node::Add(left, right) => Extent::Sum(operand(left)?, operand(right)?),
            Node::Subtract(left, right) => Extent::Sum(
                operand(left)?,
                Box::new(Extent::Product(operand(right)?, Box::new(Extent::Constant(-1)))),
            ),
            Node::Multiply(left, right) => Extent::Product(operand(left)?, operand(right)?),
            Node::NonNegative(term) => Extent::NonNegative(operand(term)?),
            Node::ShiftRight(term, bits) => Extent::ShiftRight(operand(term)?, bits),
            Node::Mask(term, mask) => Extent::Mask(operand(term)?, mask as i32),
            Node::PackedWidth(..) | Node::ElementBit(..) => return None,
            Node::Variable(variable) => {
                let cell = self.debug.cell((variable, Part::Object));
                if self.value_type(self.variable(variable).ty) == Type::I32 {
                    Extent::DoubleCell(cell)
                } else {
                    Extent::Cell(cell)
                }
            }
        })
    }
}
