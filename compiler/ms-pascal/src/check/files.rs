//! Turns `READ`, `WRITE` and their kin into calls of the library.

use rc3502_source::{Diagnostic, Span};

use super::Checker;
use super::calls::Invocation;
use super::expressions::Want;
use super::predeclared::FileRoutine;
use crate::syntax::Checks;
use crate::syntax::ast::{self, Argument, Form};
use crate::tree::{Expr, ExprKind, Statement, StatementKind, Storage};
use crate::types::{Kind, Ordinal, Reference, TypeId};

/// The width or precision of an item that has none.
const OMITTED: i32 = 32767;

/// The file of a call, and its other arguments.
struct Transfer<'e> {
    file: Expr,
    /// The first comes with its value, if that was needed to tell that it is no file.
    items: Vec<(&'e Argument, Option<Expr>)>,
    statements: Vec<Statement>,
}

impl Checker<'_, '_> {
    pub(super) fn file_routine(&mut self, routine: FileRoutine, call: Invocation) -> Option<Expr> {
        use FileRoutine::*;
        let Transfer { file, items, mut statements } = match routine {
            Encode => return self.encode(call),
            Decode => return self.decode(call),
            Write | Writeln | Page => self.transfer(call, "output", Want::Value),
            _ => self.transfer(call, "input", Want::Address),
        };
        let is_text = self.types().file(file.ty)?.line.is_some();
        if !is_text && !matches!(routine, Read | Write | Eof) {
            self.unfit_argument(call, "a text file", file.ty, file.span);
            return None;
        }
        if let (Page | Eof | Eoln, Some((argument, value))) = (routine, items.first()) {
            match value {
                Some(value) => self.unfit_argument(call, "a file", value.ty, value.span),
                None => self.error(self.wrong_count(
                    call.name,
                    "at most 1",
                    call.arguments.len(),
                    argument.value.span,
                )),
            }
            return None;
        }
        match routine {
            Eof | Eoln | Page => {
                let name = [(Eof, "eof"), (Eoln, "eoln"), (Page, "page")]
                    .into_iter()
                    .find(|entry| entry.0 == routine)?
                    .1;
                let value = self.support_call(name, vec![file], call.span);
                let ty = value.ty;
                return Some(if statements.is_empty() {
                    value
                } else {
                    value.wrapped(ty, |value| ExprKind::After(statements, value))
                });
            }
            Readset => statements.push(self.read_set(file.clone(), items, call)?),
            Write | Writeln => {
                for (argument, value) in items {
                    let value = value.unwrap_or_else(|| self.expression(&argument.value));
                    match is_text {
                        true => statements.extend(self.write_item(&file, value, argument, call)),
                        false => statements
                            .extend(self.put_component(&file, value, argument, call).into_iter().flatten()),
                    }
                }
            }
            _ => {
                for (argument, value) in items {
                    let Some(expr) = self.plain(argument) else { continue };
                    let target = value.unwrap_or_else(|| self.operand(expr, Want::Address));
                    let target = self.changeable(target);
                    match is_text {
                        true => statements.push(self.read_item(&file, target, routine == Readfn)),
                        false => {
                            statements.extend(self.get_component(&file, target, call).into_iter().flatten())
                        }
                    }
                }
            }
        }
        if matches!(routine, Readln | Writeln) {
            let name = if routine == Readln { "read_line_end" } else { "write_line_end" };
            statements.push(self.support_statement(name, vec![file], call.span));
        }
        // All of it counts as on the line where the call starts.
        statements.iter_mut().for_each(|statement| statement.span = call.span);
        Some(Self::sequence(statements, call.span))
    }

    fn transfer<'e>(&mut self, call: Invocation<'e>, standard: &str, want: Want) -> Transfer<'e> {
        let mut items: Vec<_> = call.arguments.iter().map(|argument| (argument, None)).collect();
        let (mut file, mut statements) = (self.standard_file(standard, call.span), Vec::new());
        if let Some(first) = call.arguments.first() {
            let value = self.operand(&first.value, want);
            if self.types().file(value.ty).is_some() {
                self.plain(first);
                items.remove(0);
                file = self.selected_once(value, None, &mut statements);
            } else {
                items[0].1 = Some(value);
            }
        }
        Transfer { file, items, statements }
    }

    fn buffer(&self, file: &Expr, call: Invocation) -> Option<Expr> {
        Some(
            file.clone()
                .wrapped(self.types().file(file.ty)?.component, ExprKind::Buffer)
                .checked(call.checks),
        )
    }

    fn put_component(
        &mut self,
        file: &Expr,
        value: Expr,
        argument: &Argument,
        call: Invocation,
    ) -> Option<[Statement; 2]> {
        if argument.form.is_some() {
            self.error(Diagnostic::error(value.span, "only a text file takes widths"));
        }
        let buffer = self.buffer(file, call)?;
        let value = self.convert(value, buffer.ty, call.checks);
        Some([
            StatementKind::Assign(buffer, value).at(call.span),
            self.support_statement("put", vec![file.clone()], call.span),
        ])
    }

    fn get_component(&mut self, file: &Expr, target: Expr, call: Invocation) -> Option<[Statement; 2]> {
        let buffer = Expr { span: target.span, ..self.buffer(file, call)?.checked(Checks::NONE) };
        let value = self.convert(buffer, target.ty, call.checks);
        Some([
            StatementKind::Assign(target, value).at(call.span),
            self.support_statement("get", vec![file.clone()], call.span),
        ])
    }

    /// The width and the precision.
    fn format(&mut self, argument: &Argument) -> [Expr; 2] {
        let parts = match argument.form.as_deref() {
            Some(Form::Format(width, precision)) => [width.as_ref(), precision.as_ref()],
            _ => {
                self.plain(argument);
                [None, None]
            }
        };
        parts.map(|part| match part {
            Some(part) => self.expression(part),
            None => Expr::number(OMITTED, TypeId::INTEGER, argument.value.span),
        })
    }

    /// The end of the name of the routine that formats a value that is not a string, and its arguments.
    fn formatted(&mut self, value: Expr, [width, precision]: [Expr; 2]) -> Option<(&'static str, Vec<Expr>)> {
        let (host, span) = (self.types().host(value.ty), value.span);
        Some(match self.types()[host].kind {
            _ if host == TypeId::BOOLEAN => ("boolean", vec![value, width]),
            _ if host == TypeId::INTEGER => ("integer", vec![value, width, precision]),
            _ if host == TypeId::WORD => ("word", vec![value, width, precision]),
            Kind::Integer4 => ("integer4", vec![value, width, precision]),
            Kind::Real => {
                let is_single = Expr::number((host == TypeId::REAL4).into(), TypeId::BOOLEAN, span);
                let wide = if host == TypeId::REAL4 {
                    value.wrapped(TypeId::REAL8, ExprKind::Convert)
                } else {
                    value
                };
                ("real", vec![wide, is_single, width, precision])
            }
            Kind::Ordinal(_) if host != TypeId::CHAR => (
                "word",
                vec![
                    Self::same_bits(value, TypeId::WORD),
                    width,
                    Expr::number(OMITTED, TypeId::INTEGER, span),
                ],
            ),
            Kind::Nil | Kind::Reference(Reference::Pointer, _) => {
                ("word", vec![Self::same_bits(value, TypeId::WORD), width, precision])
            }
            _ => return None,
        })
    }

    fn write_item(
        &mut self,
        file: &Expr,
        value: Expr,
        argument: &Argument,
        call: Invocation,
    ) -> Option<Statement> {
        let (ty, span, [width, precision]) = (value.ty, value.span, self.format(argument));
        let (kind, arguments) = match self.types().host(ty) {
            TypeId::CHAR => ("char", vec![value, width]),
            _ if self.types().is_text(ty) => ("string", vec![value, width]),
            _ => self
                .formatted(value, [width, precision])
                .or_else(|| self.untransferable(ty, span, "written", call))?,
        };
        Some(self.support_statement(
            &format!("write_{kind}"),
            [vec![file.clone()], arguments].concat(),
            call.span,
        ))
    }

    fn untransferable<T>(&mut self, ty: TypeId, span: Span, done: &str, call: Invocation) -> Option<T> {
        let error = Diagnostic::error(span, format!("`{}` cannot be {done} as text", self.describe(ty)));
        match self.types()[ty].kind {
            Kind::Error => {}
            Kind::Reference(Reference::Adr | Reference::Ads, _) => {
                self.error(error.hint("its parts `.R` and `.S` can"))
            }
            Kind::File(_) => self.error(
                error.hint(format!("a file can only be the first argument of `{}`", self.spelt(call.name))),
            ),
            Kind::Array(array) if array.element == TypeId::CHAR && !self.types().is_text(ty) => {
                self.error(error.note("a string is a `PACKED` array of characters that starts at 1"));
            }
            _ => self.error(error),
        }
        None
    }

    /// The values that may be read into a variable which is read as a whole number.
    fn readable_range(&self, ty: TypeId, span: Span) -> Option<[Expr; 2]> {
        let (low, high) = match self.types()[ty].kind {
            Kind::Ordinal(Ordinal { host, low, high }) if host != TypeId::CHAR && host != TypeId::BOOLEAN => {
                (low, high)
            }
            Kind::Integer4 => (-i32::MAX, i32::MAX),
            Kind::Reference(Reference::Pointer, _) => (0, 0xFFFF),
            _ => return None,
        };
        Some([low, high].map(|bound| Expr::number(bound, TypeId::INTEGER4, span)))
    }

    /// Assigns a value that the library has read, and has seen to be in range.
    fn store_read(&mut self, target: Expr, value: Expr) -> Statement {
        let (ty, span) = (target.ty, target.span);
        let (target, value) = match self.types()[ty].kind {
            Kind::Reference(..) => (
                target.wrapped(TypeId::WORD, |pointer| ExprKind::Field(pointer, 0)),
                Self::same_bits(value, TypeId::WORD),
            ),
            Kind::Ordinal(ordinal) if value.ty == TypeId::INTEGER4 => {
                (target, Self::same_bits(value, ordinal.host).wrapped(ty, ExprKind::Convert))
            }
            _ => (target, self.convert(value, ty, Checks::RANGE)),
        };
        StatementKind::Assign(target, value).at(span)
    }

    pub(super) fn read_item(&mut self, file: &Expr, target: Expr, takes_files: bool) -> Statement {
        let (types, ty, span, file) = (self.types(), target.ty, target.span, file.clone());
        let value = match types.host(ty) {
            _ if types.is_lstring(ty) => {
                return self.support_statement("read_lstring", vec![file, target], span);
            }
            _ if types.is_text(ty) => return self.support_statement("read_string", vec![file, target], span),
            _ if takes_files && types.file(ty).is_some() => {
                return self.support_statement("read_name", vec![file, target], span);
            }
            TypeId::CHAR => self.support_call("read_char", vec![file], span),
            TypeId::BOOLEAN => self.support_call("read_boolean", vec![file], span),
            TypeId::REAL4 => self.support_call("read_real4", vec![file], span),
            TypeId::REAL8 => self.support_call("read_real8", vec![file], span),
            _ if let Some([low, high]) = self.readable_range(ty, span) => {
                self.support_call("read_whole", vec![file, low, high], span)
            }
            _ => {
                let name = ast::Name { symbol: self.names.intern("read"), span: Span::NONE };
                self.untransferable::<()>(
                    ty,
                    span,
                    "read",
                    Invocation { name, arguments: &[], span, checks: Checks::NONE },
                );
                Expr::error(span)
            }
        };
        self.store_read(target, value)
    }

    fn read_set(
        &mut self,
        file: Expr,
        items: Vec<(&Argument, Option<Expr>)>,
        call: Invocation,
    ) -> Option<Statement> {
        let Ok([(first, text), (second, _)]) = <[_; 2]>::try_from(items) else {
            self.error(self.wrong_count(call.name, "2 or 3", call.arguments.len(), call.span));
            return None;
        };
        let (first, second) = (self.plain(first)?, self.plain(second)?);
        let text = text.unwrap_or_else(|| self.operand(first, Want::Address));
        let (text, set) = (self.changeable(text), Self::as_value(self.expression(second)));
        Some(self.support_statement("read_set", vec![file, text, set], call.span))
    }

    fn two_arguments<'e>(&mut self, call: Invocation<'e>) -> Option<(&'e ast::Expr, &'e Argument)> {
        let [text, item] = call.arguments else {
            self.error(self.wrong_count(call.name, "2", call.arguments.len(), call.span));
            return None;
        };
        Some((self.plain(text)?, item))
    }

    fn encode(&mut self, call: Invocation) -> Option<Expr> {
        let (text, item) = self.two_arguments(call)?;
        let (text, value, format) = (self.target(text), self.expression(&item.value), self.format(item));
        let (ty, span) = (value.ty, value.span);
        let Some((kind, arguments)) = self.formatted(value, format) else {
            self.unfit_argument(call, "a number, a BOOLEAN, an enumerated value or a pointer", ty, span);
            return None;
        };
        self.calls += 1;
        Some(self.support_call(&format!("encode_{kind}"), [vec![text], arguments].concat(), call.span))
    }

    fn decode(&mut self, call: Invocation) -> Option<Expr> {
        let (text, item) = self.two_arguments(call)?;
        let item = self.plain(item)?;
        let (text, target, span) = (self.operand(text, Want::Address), self.target(item), call.span);
        let (name, ty, mut arguments) =
            match (self.types().host(target.ty), self.readable_range(target.ty, span)) {
                (_, Some(range)) => ("decode_whole", TypeId::INTEGER4, range.to_vec()),
                (TypeId::BOOLEAN, _) => ("decode_boolean", TypeId::BOOLEAN, Vec::new()),
                (TypeId::REAL4, _) => ("decode_real4", TypeId::REAL4, Vec::new()),
                (TypeId::REAL8, _) => ("decode_real8", TypeId::REAL8, Vec::new()),
                _ => {
                    self.unfit_argument(
                        call,
                        "a number, a BOOLEAN, an enumerated variable or a pointer",
                        target.ty,
                        target.span,
                    );
                    return None;
                }
            };
        let (value, is_valid) = (
            self.hidden_variable(ty, Storage::Local, span),
            self.hidden_variable(TypeId::BOOLEAN, Storage::Local, span),
        );
        arguments.splice(0..0, [text, value.clone()]);
        let decoded = self.support_call(name, arguments, span);
        let store = vec![Statement { span, ..self.store_read(target, value) }];
        let statements = vec![
            StatementKind::Assign(is_valid.clone(), decoded).at(span),
            StatementKind::If { arms: vec![(is_valid.clone(), store)], otherwise: Vec::new() }.at(span),
        ];
        self.calls += 1;
        Some(is_valid.wrapped(TypeId::BOOLEAN, |is_valid| ExprKind::After(statements, is_valid)))
    }
}
