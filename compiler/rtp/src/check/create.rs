//! The call that creates a process (manual 9.1).

use rc3502_source::{Diagnostic, Span};

use super::arguments::Callee;
use super::objects::Usage;
use super::predefined::{CREATE_RESULT, Mode, NAME, PRIORITY, PROCESS, Parameter, StandardType};
use super::{Checker, wrong_argument_count};
use crate::syntax::Dialect;
use crate::syntax::ast::{self, BinaryOperator, ParameterKind, SelectorKind};
use crate::tree::{Argument, Create, Expr, ExprKind};
use crate::types::{Kind, Traits, TypeId};

/// How a dialect writes `create`, for messages.
struct CreateForm {
    count: usize,
    text: &'static str,
    dialect: &'static Dialect,
}

const WITH_FIVE: CreateForm = CreateForm {
    count: 5,
    text: "create(name, program(arguments), process, size, priority)",
    dialect: &Dialect::RTP,
};
const WITH_FOUR: CreateForm = CreateForm {
    count: 4,
    text: "create(process(arguments), shadow, storage, processor)",
    dialect: &Dialect::PASCAL80,
};

impl Checker<'_> {
    pub(super) fn plain_argument(&mut self, parameter: &Parameter, given: &ast::Expr) -> Expr {
        self.predefined_argument(parameter, given).unwrap_or_else(|diagnostic| self.fail(*diagnostic))
    }

    fn number_argument(&mut self, ty: StandardType, given: &ast::Expr) -> Expr {
        self.plain_argument(&Parameter { name: "", mode: Mode::Value, ty }, given)
    }

    pub(super) fn create(&mut self, given: &[ast::Expr], span: Span) -> Expr {
        let [name, call, process, size, priority] = given else {
            return self.miscounted_create(given, WITH_FIVE, WITH_FOUR, span);
        };
        let name = self.plain_argument(&NAME, name);
        let calls = self.expression.calls;
        let (program, arguments) = self.program_call(call);
        let process = self.plain_argument(&PROCESS, process);
        let size = self.number_argument(StandardType::Natural, size);
        let priority = self.number_argument(PRIORITY, priority);
        let create = Create {
            name,
            program,
            arguments,
            process,
            size,
            priority,
            is_sharer: false,
            is_procedure: false,
        };
        Expr::new(self.finish_create(create, calls), self.standard_type(CREATE_RESULT), span)
    }

    fn miscounted_create(
        &mut self,
        given: &[ast::Expr],
        own: CreateForm,
        other: CreateForm,
        span: Span,
    ) -> Expr {
        self.skip_arguments(given);
        let message = wrong_argument_count("create", own.count, given.len());
        let diagnostic = Diagnostic::error(span, message).note(format!("it is written `{}`", own.text));
        let hint = (given.len() == other.count).then(|| other.dialect.hint(&format!("`{}`", other.text)));
        self.fail(hint.into_iter().fold(diagnostic, Diagnostic::hint))
    }

    /// `calls` is the count of calls before the arguments.
    fn finish_create(&self, mut create: Create, calls: usize) -> ExprKind {
        let Kind::Program(signature) = &self.types[create.program.ty].kind else { return ExprKind::Error };
        for (formal, argument) in signature.formals.iter().zip(&mut create.arguments) {
            create.is_sharer |= match formal.kind {
                ParameterKind::Shared => self.rules().shared_parameters_bind,
                _ => self.types.has(formal.ty, Traits::POOL),
            };
            if formal.kind == ParameterKind::Value && self.expression.calls != calls {
                argument.value = argument.value.take().map(|value| self.snapshot(value));
            }
        }
        ExprKind::Create(Box::new(create))
    }

    /// The process is named after its program. The board has one processor, so that argument is
    /// only evaluated.
    pub(super) fn create_stopped(&mut self, given: &[ast::Expr], span: Span) -> Expr {
        let [call, process, size, processor] = given else {
            return self.miscounted_create(given, WITH_FOUR, WITH_FIVE, span);
        };
        let calls = self.expression.calls;
        let (program, arguments) = self.program_call(call);
        let name = program
            .root()
            .and_then(|variable| self.variable(variable).name)
            .map_or("", |name| self.names.text(name));
        let name: Vec<u8> =
            name.chars().map(|letter| u8::try_from(letter).unwrap_or(b'?')).take(u8::MAX.into()).collect();
        let name = self.string_constant(&name, span);
        let process = self.plain_argument(&PROCESS, process);
        let size = self.number_argument(StandardType::Natural, size);
        let processor = self.number_argument(StandardType::Integer, processor);
        let priority = self.arithmetic(
            BinaryOperator::Multiply,
            processor,
            Expr::scalar(0, TypeId::INTEGER, span),
            TypeId::INTEGER,
        );
        let create = Create {
            name,
            program,
            arguments,
            process,
            size,
            priority,
            is_sharer: false,
            is_procedure: true,
        };
        Expr::new(self.finish_create(create, calls), TypeId::NOTHING, span)
    }

    /// `worker(inbox, 3)`
    fn program_call(&mut self, call: &ast::Expr) -> (Expr, Vec<Argument>) {
        let (program, selectors) = match &call.kind {
            ast::ExprKind::Object(object) => self.object_up_to_program(object, Usage::Value),
            _ => (self.value(call), &[][..]),
        };
        let Kind::Program(signature) = self.types[program.ty].kind.clone() else {
            if !program.is_error() {
                let label = format!("this is of type {}", self.describe(program.ty));
                self.report(Diagnostic::error(program.span, "`create` needs a program here").label(label));
            }
            return (program, Vec::new());
        };
        let given = match selectors {
            [] => &[][..],
            [ast::Selector { kind: SelectorKind::Arguments(given), .. }] => given,
            _ => {
                return (
                    self.fail(Diagnostic::error(call.span, "only the arguments can follow the program")),
                    Vec::new(),
                );
            }
        };
        let name = self.map.text(program.span).to_owned();
        let callee =
            Callee { name, heading: self.types[program.ty].span, signature: &signature, is_program: true };
        let arguments = self.arguments(&callee, given, call.span).map(|(arguments, _)| arguments);
        (program, arguments.unwrap_or_default())
    }
}
