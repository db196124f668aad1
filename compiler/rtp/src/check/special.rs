//! The predefined routines that no heading can describe.

use rc3502_abi::Fault;
use rc3502_source::{Diagnostic, Span};

use super::Checker;
use super::predefined::{BYTES, FILE, FILE_RESULT, Special, StandardType, TEXT, TEXT_COUNT};
use crate::constant;
use crate::syntax::ast::{self, BinaryOperator};
use crate::tree::{Action, Expr, ExprKind, FileCall, WriteItem};
use crate::types::{Hull, MAX_SIZE, Scale, Shielded, Target, Traits, TypeId};

impl Checker<'_> {
    pub(super) fn special_call(
        &mut self,
        name: &str,
        special: Special,
        given: &[ast::Expr],
        span: Span,
    ) -> Expr {
        let is_pure = matches!(
            special,
            Special::Abs
                | Special::Ord
                | Special::Chr
                | Special::Step(_)
                | Special::FromMachine
                | Special::ToMachine(_)
        );
        if !is_pure {
            self.note_call(name, span);
        }
        match special {
            Special::Write { line } => return self.write(given, line, span),
            Special::Format { appends } => return self.format(name, given, appends, span),
            Special::Transfer(call) => return self.transfer(name, call, given, span),
            Special::Create => return self.create(given, span),
            Special::CreateStopped => return self.create_stopped(given, span),
            Special::Nil if given.is_empty() => {
                return self.fail(
                    Diagnostic::error(span, "there is no constant `NIL`: `nil` is a function")
                        .hint("test with `nil(p)`; to make a pointer NIL, assign it one that has never been given a value"),
                );
            }
            _ if !self.has_count(name, 1, given, span, Span::NONE) => return Expr::error(span),
            _ => {}
        }
        let argument = match special {
            Special::Increment(_) | Special::New | Special::Ref => {
                self.variable_argument(&given[0], special != Special::Ref, Span::NONE)
            }
            _ => self.value(&given[0]),
        };
        if argument.is_error() {
            return Expr::error(span);
        }
        let (at, ty) = (argument.span, argument.ty);
        match self.apply(special, argument, span) {
            Ok(result) => Expr { span, ..result },
            Err(wanted) => self.fail(
                Diagnostic::error(at, format!("`{name}` takes {wanted}"))
                    .label(format!("this is of type {}", self.describe(ty))),
            ),
        }
    }

    /// The error says what the routine takes.
    fn apply(&mut self, special: Special, argument: Expr, span: Span) -> Result<Expr, &'static str> {
        let ty = self.types.base(argument.ty);
        let (is_number, is_ordinal) = (self.types.is_number(ty), self.types.ordinal(ty).is_some());
        Ok(match special {
            Special::Abs if is_number || ty == TypeId::REAL => self.absolute(argument, ty, span),
            Special::Ord if ty == TypeId::DOUBLE => self.in_range(argument, TypeId::INTEGER),
            Special::Ord if is_ordinal => self.reinterpreted(argument, TypeId::INTEGER),
            Special::Step(by) if is_ordinal => self.step(argument, by, ty, span),
            Special::Chr if is_number => {
                let codes = self.standard_type(StandardType::UpTo(self.rules().last_char));
                let (code, char) = (self.in_range(argument, codes), self.char_type());
                self.reinterpreted(code, char)
            }
            Special::FromMachine if self.types.is_machine(ty) => {
                self.reinterpreted(argument, TypeId::INTEGER)
            }
            Special::ToMachine(machine) if is_number => {
                let machine = self.standard_type(machine);
                self.reinterpreted(argument, machine)
            }
            Special::Increment(by) => self.increment(argument, by)?,
            Special::Nil
                if self.types.is_pointer(ty)
                    || matches!(self.types.shielded(ty), Some(Shielded::Reference | Shielded::Process)) =>
            {
                let (word, zero) =
                    (self.reinterpreted(argument, TypeId::INTEGER), Expr::scalar(0, TypeId::INTEGER, span));
                word.wrap(TypeId::BOOLEAN, |word| {
                    ExprKind::Compare(BinaryOperator::Equal, word, Box::new(zero))
                })
            }
            Special::New if self.types.is_pointer(ty) => {
                self.pointed_type(&argument);
                Expr::new(
                    ExprKind::Predefined(Action::New, vec![("pointer", argument)]),
                    TypeId::NOTHING,
                    span,
                )
            }
            Special::Ref if self.types.shielded(ty) == Some(Shielded::Mailbox) => {
                let semaphore = self.standard_type(StandardType::Mailbox);
                let pointer = self.types.pointer(Target::Known(semaphore));
                Expr::new(ExprKind::Predefined(Action::Ref, vec![("mailbox", argument)]), pointer, span)
            }
            Special::Ord | Special::Step(_) => return Err("a value of an ordinal type"),
            Special::FromMachine => return Err("a `byte` or a `word`"),
            Special::Nil if self.types.shielded(ty) == Some(Shielded::Chain) => {
                return Err("no chain: test `chainlength`");
            }
            Special::Nil => return Err("a pointer, a reference or a process"),
            Special::New => return Err("a pointer"),
            Special::Ref => return Err("a semaphore"),
            _ => return Err("a number"),
        })
    }

    pub(super) fn reinterpreted(&self, value: Expr, ty: TypeId) -> Expr {
        match value.constant() {
            Some(constant) => Expr::scalar(constant::wrap(&self.types, ty, constant), ty, value.span),
            None if value.is_error() => value,
            None => value.wrap(ty, ExprKind::Reinterpret),
        }
    }

    /// The argument of a function that a constant expression may call.
    fn in_range(&mut self, value: Expr, ty: TypeId) -> Expr {
        match value.constant().zip(self.types.bounds(ty)) {
            Some((constant, bounds)) if !bounds.contains(constant) => self.constant_out_of_range(&value, ty),
            _ => self.assignable(value, ty),
        }
    }

    fn absolute(&mut self, value: Expr, ty: TypeId, span: Span) -> Expr {
        match value.constant() {
            Some(bits) if ty == TypeId::REAL => {
                Expr::scalar(constant::real_bits(constant::real(bits).abs()), ty, span)
            }
            Some(number) => {
                self.folded(constant::binary(&self.types, BinaryOperator::Add, ty, number.abs(), 0), ty, span)
            }
            None => value.wrap(ty, ExprKind::Abs),
        }
    }

    fn step(&mut self, value: Expr, by: i32, ty: TypeId, span: Span) -> Expr {
        let Some(constant) = value.constant() else {
            return value.wrap(ty, |value| ExprKind::Step(value, by));
        };
        let next = constant + i64::from(by);
        if self.types.bounds(ty).is_some_and(|bounds| bounds.contains(next)) {
            return Expr::scalar(next, ty, span);
        }
        let which = if by > 0 { "successor" } else { "predecessor" };
        let message = format!("`{}` has no {which}", self.types.describe_value(constant, ty));
        self.constant_fault(
            Diagnostic::error(span, message)
                .note(format!("{} in a constant expression is an error", Fault::Range.meaning())),
        )
    }

    fn increment(&mut self, variable: Expr, by: i32) -> Result<Expr, &'static str> {
        let (ty, span) = (variable.ty, variable.span);
        match self.rules().machine_types {
            true if !self.types.is_machine(ty) => {
                return Err("a variable of type `byte` or `word` in this dialect");
            }
            false if !self.types.is_number(ty) => return Err("an integer variable"),
            _ => {}
        }
        let wraps = self.types.is_machine(ty)
            || self
                .types
                .bounds(ty)
                .is_some_and(|bounds| [Hull::BYTE, Hull::INTEGER, Hull::DOUBLE].contains(&bounds));
        let action = Action::Increment { by, checked: !wraps && self.checks(span).range };
        Ok(Expr::new(ExprKind::Predefined(action, vec![("variable", variable)]), TypeId::NOTHING, span))
    }

    fn write(&mut self, given: &[ast::Expr], line: bool, span: Span) -> Expr {
        if given.is_empty() && !line {
            self.report(Diagnostic::error(span, "`write` needs something to write"));
        }
        Expr::new(ExprKind::Write { items: self.write_items(given, span), line }, TypeId::NOTHING, span)
    }

    fn format(&mut self, name: &str, given: &[ast::Expr], appends: bool, span: Span) -> Expr {
        let Some((targets, items @ [_, ..])) = given.split_at_checked(1 + usize::from(appends)) else {
            self.skip_arguments(given);
            let targets = if appends { "a string, its count of characters so far," } else { "a string" };
            let example = if appends { "text, count" } else { "text" };
            return self.fail(
                Diagnostic::error(span, format!("`{name}` needs {targets} and something to write in it"))
                    .hint(format!("write `{name}({example}, \"node \", n:3)`, with items as for `write`")),
            );
        };
        let text = Box::new(self.plain_argument(&TEXT, &targets[0]));
        let count = targets.get(1).map(|count| Box::new(self.plain_argument(&TEXT_COUNT, count)));
        Expr::new(
            ExprKind::Format { text, count, items: self.write_items(items, span) },
            TypeId::NOTHING,
            span,
        )
    }

    fn transfer(&mut self, name: &str, call: FileCall, given: &[ast::Expr], span: Span) -> Expr {
        let ([file, data] | [file, data, _]) = given else {
            self.skip_arguments(given);
            return self.fail(
                Diagnostic::error(span, format!("`{name}` takes 2 or 3 arguments, but is given {}", given.len()))
                    .note(format!("it is written `{name}(file, object)`, or `{name}(file, object, bytes)` for its first bytes")),
            );
        };
        let file = self.plain_argument(&FILE, file);
        let data = if call == FileCall::Read {
            self.variable_argument(data, true, Span::NONE)
        } else {
            self.value(data)
        };
        if let Some(component) = self.component_with(data.ty, Traits::PROTECTED) {
            let message = format!("a file cannot hold an object {}", self.of_or_with(data.ty, component));
            self.report(
                Diagnostic::error(data.span, message).note("such a value means nothing outside its run"),
            );
        }
        let bytes = given.get(2).map(|bytes| ("bytes", self.plain_argument(&BYTES, bytes)));
        let arguments = [("file", file), ("data", data)].into_iter().chain(bytes).collect();
        Expr::new(ExprKind::Predefined(Action::File(call), arguments), self.standard_type(FILE_RESULT), span)
    }

    fn write_items(&mut self, given: &[ast::Expr], span: Span) -> Vec<WriteItem> {
        let mut items: Vec<WriteItem> = Vec::new();
        // The items before this one may be changed by a call that comes after them.
        let mut last_with_call = 0;
        for argument in given {
            let calls = self.expression.calls;
            let item = self.write_item(argument);
            if self.expression.calls != calls {
                last_with_call = items.len() + usize::from(item.width.is_some());
            }
            items.push(item);
        }
        for item in &mut items[..last_with_call] {
            item.value = self.snapshot(std::mem::replace(&mut item.value, Expr::error(span)));
        }
        items
    }

    /// To write an enumeration value takes a table of all the names, which lies in one segment.
    fn check_name_table(&mut self, value: &Expr) {
        let Some(Scale::Enumeration(values)) = self.types.scale(value.ty) else { return };
        let bytes = *self.name_table_bytes.entry(values).or_insert_with(|| {
            self.types.values(values).names.iter().map(|name| 2 + name.chars().count() as i64).sum()
        });
        if bytes > MAX_SIZE {
            let message = format!(
                "the values of {} have too many or too long names to be written",
                self.describe(value.ty)
            );
            self.report(
                Diagnostic::error(value.span, message)
                    .note(format!(
                        "a table of them would take {bytes} bytes, and can take at most {MAX_SIZE}"
                    ))
                    .hint("write the ordinal value, with `ord`"),
            );
        }
    }

    fn write_item(&mut self, argument: &ast::Expr) -> WriteItem {
        let (value, width, decimals) = match &argument.kind {
            ast::ExprKind::Formatted { value, width, decimals } => {
                (&**value, Some(&**width), decimals.as_deref())
            }
            _ => (argument, None, None),
        };
        let value = self.value(value);
        let ty = value.ty;
        if !value.is_error()
            && self.types.hull(ty).is_none()
            && !self.types.is_string(ty)
            && !self.types.is_real(ty)
        {
            let diagnostic = Diagnostic::error(
                value.span,
                format!("a value of type {} cannot be written", self.describe(ty)),
            )
            .note("strings, characters, numbers, booleans and enumeration values can");
            let string = self.string_type(0.into());
            let is_text = self
                .types
                .array(ty)
                .is_some_and(|array| self.types.scale(array.element) == Some(Scale::Char));
            let diagnostic =
                if is_text { self.with_conversion_hint(diagnostic, &value, string) } else { diagnostic };
            self.report(diagnostic);
        }
        self.check_name_table(&value);
        if let Some(decimals) = decimals.filter(|_| !value.is_error() && !self.types.is_real(ty)) {
            self.report(Diagnostic::error(decimals.span, "only a real number has decimals"));
        }
        let mut integer = |expr: &ast::Expr| {
            let value = self.value(expr);
            self.assignable(value, TypeId::INTEGER)
        };
        WriteItem { value, width: width.map(&mut integer), decimals: decimals.map(integer) }
    }
}
