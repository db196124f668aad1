//! The predeclared routines that look at types and at how objects lie in memory.

use rc3502_source::{Diagnostic, Span};

use super::Checker;
use super::calls::Invocation;
use super::expressions::Want;
use super::predeclared::MemoryRoutine;
use super::scope::Meaning;
use crate::syntax::ast::{self, Argument};
use crate::tree::{Expr, ExprKind, Intrinsic, StatementKind, Storage};
use crate::types::{Kind, Ordinal, TypeId, padded};

impl Checker<'_, '_> {
    pub(super) fn memory_routine(&mut self, routine: MemoryRoutine, call: Invocation) -> Option<Expr> {
        match routine {
            MemoryRoutine::New | MemoryRoutine::Dispose => self.heap(routine == MemoryRoutine::New, call),
            MemoryRoutine::Sizeof => self.size_of(call),
            MemoryRoutine::Pack | MemoryRoutine::Unpack => self.pack(routine == MemoryRoutine::Pack, call),
            MemoryRoutine::Retype => self.retype(call),
            MemoryRoutine::Lower | MemoryRoutine::Upper => self.bound(routine == MemoryRoutine::Upper, call),
            MemoryRoutine::Result => {
                let [argument] = self.arguments(call)?;
                let result = match argument.kind {
                    ast::ExprKind::Name(name) if let Meaning::Routine(id) = self.resolve(name) => {
                        self.result_of(id, call.span)
                    }
                    _ => None,
                };
                let message = "`RESULT` takes the name of a function within which it stands";
                Some(result.unwrap_or_else(|| self.fail(Diagnostic::error(argument.span, message))))
            }
            MemoryRoutine::Eval => {
                let mut evaluate = |argument| {
                    let value = self.plain(argument)?;
                    Some(StatementKind::Evaluate(self.expression(value)).at(call.span))
                };
                Some(Self::sequence(call.arguments.iter().filter_map(&mut evaluate).collect(), call.span))
            }
        }
    }

    /// Statements as a call of a procedure.
    pub(super) fn sequence(statements: Vec<crate::tree::Statement>, span: Span) -> Expr {
        let nothing = Box::new(Expr::number(0, TypeId::INTEGER, span));
        Expr::new(ExprKind::After(statements, nothing), TypeId::NOTHING, span)
    }

    fn first_argument<'e>(&mut self, call: Invocation<'e>) -> Option<(&'e ast::Expr, &'e [Argument])> {
        let Some((first, rest)) = call.arguments.split_first() else {
            self.error(self.wrong_count(call.name, "at least 1", 0, call.span));
            return None;
        };
        Some((self.plain(first)?, rest))
    }

    fn heap(&mut self, is_new: bool, call: Invocation) -> Option<Expr> {
        let (first, rest) = self.first_argument(call)?;
        let pointer = if is_new { self.target(first) } else { self.expression(first) };
        let Some(target) = self.types().pointer_target(pointer.ty) else {
            self.unfit_argument(call, "a pointer", pointer.ty, pointer.span);
            return None;
        };
        let (mut statements, mut operands) = (Vec::new(), vec![pointer]);
        if self.types().is_super(target) && (is_new || !rest.is_empty()) {
            // Each bound is needed twice.
            let mut bounds = Vec::new();
            for bound in self.upper_bounds(target, rest, call)? {
                bounds.push(self.hidden_variable(bound.ty, Storage::Local, bound.span));
                statements.push(StatementKind::Assign(bounds[bounds.len() - 1].clone(), bound).at(call.span));
            }
            operands.push(Expr::new(
                ExprKind::Intrinsic(Intrinsic::Size(target), bounds.clone()),
                TypeId::WORD,
                call.span,
            ));
            operands.extend(bounds);
        } else if is_new || !rest.is_empty() {
            let size = self.size_with_tags(target, rest, call)?;
            self.tree.has_short_records |= size < self.types()[target].size;
            operands.push(Expr::number(size.min(0xFFFF) as i32, TypeId::WORD, call.span));
        }
        let kind = ExprKind::Intrinsic(if is_new { Intrinsic::New } else { Intrinsic::Dispose }, operands);
        statements.push(
            StatementKind::Evaluate(Expr::new(kind, TypeId::NOTHING, call.span).checked(call.checks))
                .at(call.span),
        );
        Some(Self::sequence(statements, call.span))
    }

    fn upper_bounds(&mut self, ty: TypeId, arguments: &[Argument], call: Invocation) -> Option<Vec<Expr>> {
        let ranges: Vec<Ordinal> = self.types().dimensions(ty).map(|dimension| dimension.index).collect();
        if arguments.len() != ranges.len() {
            let error =
                self.wrong_count(call.name, &(ranges.len() + 1).to_string(), arguments.len() + 1, call.span);
            self.error(
                error.note(format!("`{}` needs an upper bound for each dimension", self.describe(ty))),
            );
            return None;
        }
        let bound = |(argument, range): (&Argument, Ordinal)| {
            let value = self.plain(argument)?;
            let (value, ty) = (self.expression(value), self.tree.types.add(Kind::Ordinal(range)));
            let is_either =
                range.is_number() && self.types().ordinal(value.ty).is_some_and(Ordinal::is_number);
            let value = if is_either { Self::same_bits(value, range.host) } else { value };
            Some(self.convert(value, ty, call.checks)).filter(|value| !value.is_error())
        };
        arguments.iter().zip(ranges).map(bound).collect()
    }

    /// From the first tag that is not a constant on, the longest variant counts.
    fn size_with_tags(&mut self, ty: TypeId, tags: &[Argument], call: Invocation) -> Option<u32> {
        let record = self.types().record(ty).cloned();
        let (mut part, mut size) = (record.as_ref().map(|record| &record.part), self.types()[ty].size);
        for (index, argument) in tags.iter().enumerate() {
            let Some(tag) = part.and_then(|part| part.tag.as_ref()) else {
                if ty != TypeId::ERROR {
                    let message = format!(
                        "`{}` has no {}variants to choose from",
                        self.describe(ty),
                        if index > 0 { "further " } else { "" }
                    );
                    self.error(Diagnostic::error(argument.value.span, message));
                }
                return None;
            };
            let value = self.plain(argument)?;
            let value = self.expression(value);
            let Some(value) = self.convert(value, tag.ty, call.checks).as_number() else { break };
            part = tag.variant(value);
            size = padded(part.map_or(tag.start, |part| part.end));
        }
        Some(size)
    }

    /// An argument of which only the type counts.
    fn inspected(&mut self, argument: &ast::Expr, call: Invocation) -> Option<Expr> {
        if let ast::ExprKind::Name(name) = argument.kind
            && let Some((Meaning::Type(_), _)) = self.look_up(name.symbol)
        {
            let error = Diagnostic::error(
                argument.span,
                format!("`{}` takes a variable, not a type", self.spelt(call.name)),
            );
            self.error(error.hint("declare a variable of this type, or a pointer to one"));
            return None;
        }
        Some(self.operand(argument, Want::Address)).filter(|object| !object.is_error())
    }

    fn size_of(&mut self, call: Invocation) -> Option<Expr> {
        let (first, rest) = self.first_argument(call)?;
        let object = self.inspected(first, call)?;
        let ty = object.ty;
        let size = if !self.types().is_super(ty) {
            self.size_with_tags(ty, rest, call)?
        } else {
            let operands = if rest.is_empty() { vec![object] } else { self.upper_bounds(ty, rest, call)? };
            let Some(bounds) = operands.iter().map(Expr::as_number).collect::<Option<Vec<i32>>>() else {
                return Some(Expr::new(
                    ExprKind::Intrinsic(Intrinsic::Size(ty), operands),
                    TypeId::WORD,
                    call.span,
                ));
            };
            let derived = self.tree.types.derive(ty, &bounds);
            self.types()[derived].size
        };
        Some(Expr::number(size.min(0xFFFF) as i32, TypeId::WORD, call.span))
    }

    fn bound(&mut self, is_upper: bool, call: Invocation) -> Option<Expr> {
        let [argument] = self.arguments(call)?;
        let object = self.inspected(argument, call)?;
        let types = self.types();
        let Some(range) = types
            .array(object.ty)
            .map(|array| array.index)
            .or(types.set_base(object.ty))
            .or(types.ordinal(object.ty))
        else {
            self.unfit_argument(call, "an array, a set or an ordinal value", object.ty, object.span);
            return None;
        };
        Some(match is_upper {
            true if types.is_super(object.ty) => {
                Expr::new(ExprKind::Intrinsic(Intrinsic::Upper, vec![object]), range.host, call.span)
            }
            true => Expr::number(range.high, range.host, call.span),
            false => Expr::number(range.low, range.host, call.span),
        })
    }

    fn pack(&mut self, packs: bool, call: Invocation) -> Option<Expr> {
        let [first, second, third] = self.arguments(call)?;
        let (loose, index, tight) = match packs {
            true => (self.expression(first), self.expression(second), self.target(third)),
            false => (self.target(second), self.expression(third), self.expression(first)),
        };
        let [Some(outer), Some(inner)] = [&loose, &tight].map(|array| {
            let found = if let Kind::Array(found) = self.types()[array.ty].kind { Some(found) } else { None };
            if found.is_none() {
                self.unfit_argument(call, "arrays of a fixed size", array.ty, array.span);
            }
            found
        }) else {
            return None;
        };
        if outer.element != inner.element || self.types()[outer.element].has_file {
            self.error(Diagnostic::error(
                call.span,
                "the two arrays must have components of one type, and no files",
            ));
            return None;
        }
        let starts = Ordinal { high: outer.index.high - (inner.index.count() as i32 - 1), ..outer.index };
        if starts.high < starts.low {
            self.error(Diagnostic::error(call.span, "the packed array has more components than the other"));
            return None;
        }
        let starts = self.tree.types.add(Kind::Ordinal(starts));
        let index = self.convert(index, starts, call.checks);
        let loose = self.element(loose, index);
        let bytes = Expr::number(
            inner.index.count().saturating_mul(self.types()[inner.element].size).min(0xFFFF) as i32,
            TypeId::WORD,
            call.span,
        );
        let operands = if packs { vec![tight, loose, bytes] } else { vec![loose, tight, bytes] };
        Some(Expr::new(ExprKind::Intrinsic(Intrinsic::Copy, operands), TypeId::NOTHING, call.span))
    }

    fn retype(&mut self, call: Invocation) -> Option<Expr> {
        let [name, argument] = self.arguments(call)?;
        let ast::ExprKind::Name(name) = name.kind else {
            return Some(self.fail(Diagnostic::error(name.span, "`RETYPE` takes the name of a type first")));
        };
        let (ty, value) = (
            self.type_clause(&ast::Type { kind: ast::TypeKind::Named(name), span: name.span }),
            self.expression(argument),
        );
        let ty = self.of_object(ty, name.span);
        let types = self.types();
        let (size, own_size) = (types[ty].size, types[value.ty].size);
        if ty == TypeId::ERROR || value.is_error() {
            return None;
        }
        if types[ty].has_file || types.is_super(value.ty) {
            return Some(
                self.fail(Diagnostic::error(
                    call.span,
                    "`RETYPE` cannot make a file, nor take a super array",
                )),
            );
        }
        let ordinals = types.ordinal(ty).zip(types.ordinal(value.ty));
        if size != own_size && ordinals.is_none() {
            let warning = Diagnostic::warning(call.span, "`RETYPE` changes the size");
            self.warn(warning.label(format!("from {own_size} to {size} bytes")));
        }
        let Some(bytes) = value.bytes(self.types()).filter(|_| size <= 256) else {
            return Some(value.wrapped(ty, ExprKind::Retype));
        };
        let mut bytes = bytes.to_vec();
        bytes.resize(size.max(8) as usize, 0);
        let bits = u64::from_le_bytes(*bytes.first_chunk()?);
        let kind = match self.types()[ty].kind {
            Kind::Ordinal(ordinal) => {
                let word = value.as_number().unwrap_or(bits as i32);
                ExprKind::Number(match (size, ordinal.is_signed()) {
                    (1, true) => (word as i8).into(),
                    (1, false) => (word as u8).into(),
                    _ => super::conversions::reinterpret(word, ordinal.host),
                })
            }
            Kind::Integer4 => ExprKind::Number(bits as i32),
            Kind::Real if size == 4 => ExprKind::Real(f32::from_bits(bits as u32).into()),
            Kind::Real => ExprKind::Real(f64::from_bits(bits)),
            _ => ExprKind::Bytes(bytes[..size as usize].into()),
        };
        Some(Expr::new(kind, ty, call.span))
    }
}
