//! The predeclared functions of numbers and ordinal values.

use rc3502_source::Diagnostic;

use super::Checker;
use super::calls::Invocation;
use super::conversions::reinterpret;
use super::predeclared::Function;
use crate::syntax::Checks;
use crate::tree::{Arithmetic, Expr, ExprKind, Intrinsic, Unary};
use crate::types::{Kind, Ordinal, Reference, TypeId};

impl Checker<'_, '_> {
    pub(super) fn function(&mut self, function: Function, call: Invocation) -> Option<Expr> {
        let far = self.tree.types.address(Reference::Ads, TypeId::BYTE);
        match function {
            Function::Byword | Function::Bylong => self.joined(function == Function::Bylong, call),
            Function::Fault => self.with_types(Intrinsic::Fault, [TypeId::WORD], TypeId::NOTHING, call),
            Function::Portin => {
                self.with_types(Intrinsic::PortIn, [TypeId::WORD, TypeId::BOOLEAN], TypeId::WORD, call)
            }
            Function::Portout => self.with_types(
                Intrinsic::PortOut,
                [TypeId::WORD, TypeId::WORD, TypeId::BOOLEAN],
                TypeId::NOTHING,
                call,
            ),
            Function::Mulwords => {
                self.with_types(Intrinsic::MultiplyWords, [TypeId::WORD; 2], TypeId::INTEGER4, call)
            }
            Function::Copybytes => {
                self.with_types(Intrinsic::CopyBytes, [far, far, TypeId::WORD], TypeId::NOTHING, call)
            }
            Function::Fillbytes => self.with_types(
                Intrinsic::FillBytes,
                [far, TypeId::WORD, TypeId::CHAR],
                TypeId::NOTHING,
                call,
            ),
            _ => {
                let [argument] = self.arguments(call)?;
                let value = Some(self.expression(argument)).filter(|value| !value.is_error())?;
                let (ty, span) = (value.ty, value.span);
                self.applied(function, value, call)
                    .map_err(|wanted| self.unfit_argument(call, wanted, ty, span))
                    .ok()
            }
        }
    }

    pub(super) fn unfit_argument(
        &mut self,
        call: Invocation,
        wanted: &str,
        ty: TypeId,
        span: rc3502_source::Span,
    ) {
        if ty != TypeId::ERROR {
            let error = Diagnostic::error(span, format!("`{}` takes {wanted}", self.spelt(call.name)));
            self.error(error.label(format!("this is `{}`", self.describe(ty))));
        }
    }

    fn with_types<const N: usize>(
        &mut self,
        intrinsic: Intrinsic,
        types: [TypeId; N],
        result: TypeId,
        call: Invocation,
    ) -> Option<Expr> {
        let arguments = self.arguments::<N>(call)?;
        let argument = |(argument, ty)| {
            let value = self.expression(argument);
            self.convert(value, ty, Checks::NONE)
        };
        let arguments = arguments.into_iter().zip(types).map(argument).collect();
        Some(Expr::new(ExprKind::Intrinsic(intrinsic, arguments), result, call.span))
    }

    /// The error is what the function takes.
    fn applied(&mut self, function: Function, value: Expr, call: Invocation) -> Result<Expr, &'static str> {
        let host = self.types().host(value.ty);
        let node = |kind, ty| Expr::new(kind, ty, call.span).checked(call.checks);
        let intrinsic = |intrinsic, value, ty| node(ExprKind::Intrinsic(intrinsic, vec![value]), ty);
        let (is_whole, is_ordinal) = (self.is_whole_number(host), self.types().ordinal(host).is_some());
        Ok(match function {
            Function::Abs | Function::Sqr if self.is_number(host) => node(
                ExprKind::Unary(
                    if function == Function::Abs { Unary::Abs } else { Unary::Sqr },
                    Box::new(value),
                ),
                host,
            ),
            Function::Abs | Function::Sqr => return Err("a number"),
            Function::Real(_) | Function::Trunc(_) | Function::Round(_)
                if !self.is_number(host) || host == TypeId::WORD =>
            {
                return Err("a real, an INTEGER or an INTEGER4");
            }
            Function::Real(_) | Function::Trunc(_) | Function::Round(_) => {
                let real = if matches!(host, TypeId::REAL8 | TypeId::INTEGER4) {
                    TypeId::REAL8
                } else {
                    TypeId::REAL4
                };
                let value = self.widen_to_real(value, real);
                match function {
                    Function::Real(name) => intrinsic(Intrinsic::Real(name), value, real),
                    Function::Trunc(ty) => intrinsic(Intrinsic::Trunc, value, ty),
                    Function::Round(ty) => intrinsic(Intrinsic::Round, value, ty),
                    _ => value,
                }
            }
            Function::Float(TypeId::INTEGER) if host == TypeId::INTEGER => {
                self.widen_to_real(value, TypeId::REAL4)
            }
            Function::Float(TypeId::INTEGER) => return Err("an INTEGER"),
            Function::Float(_) if is_whole => {
                let long = self.to_integer4(value);
                self.widen_to_real(long, TypeId::REAL8)
            }
            Function::Number(ty)
                if is_ordinal
                    || matches!(
                        self.types()[host].kind,
                        Kind::Integer4 | Kind::Reference(..) | Kind::Nil
                    ) =>
            {
                Self::same_bits(value, ty)
            }
            Function::Number(_) => return Err("an ordinal value, an INTEGER4 or a pointer"),
            Function::Chr if is_ordinal => self.character(value, call.checks),
            Function::Step(step) if is_ordinal || is_whole => self.step(value, step, call),
            Function::Chr | Function::Step(_) => return Err("an ordinal value"),
            _ if !is_whole => return Err("a whole number"),
            Function::Odd => {
                let word = Box::new(Self::same_bits(value, TypeId::WORD));
                let bit = ExprKind::Binary(
                    Arithmetic::And,
                    word,
                    Box::new(Expr::number(1, TypeId::WORD, call.span)),
                );
                Expr::new(bit, TypeId::WORD, call.span).wrapped(TypeId::BOOLEAN, ExprKind::Convert)
            }
            Function::Loword => Self::same_bits(value, TypeId::WORD),
            Function::Lobyte => Self::low_byte(value, TypeId::BYTE),
            Function::Hibyte => match Self::same_bits(value, TypeId::WORD) {
                Expr { kind: ExprKind::Number(word), .. } => Expr::number(word >> 8, TypeId::BYTE, call.span),
                word => intrinsic(Intrinsic::HighByte, word, TypeId::BYTE),
            },
            _ => match self.to_integer4(value) {
                Expr { kind: ExprKind::Number(long), .. } => {
                    Expr::number(long >> 16 & 0xFFFF, TypeId::WORD, call.span)
                }
                long => intrinsic(Intrinsic::HighWord, long, TypeId::WORD),
            },
        })
    }

    fn low_byte(value: Expr, ty: TypeId) -> Expr {
        let span = value.span;
        match value.as_number() {
            Some(number) => Expr::number(number & 0xFF, ty, span),
            None => {
                let (word, mask) =
                    (Self::same_bits(value, TypeId::WORD), Expr::number(0xFF, TypeId::WORD, span));
                Expr::new(
                    ExprKind::Binary(Arithmetic::And, Box::new(word), Box::new(mask)),
                    TypeId::WORD,
                    span,
                )
                .wrapped(ty, ExprKind::Convert)
            }
        }
    }

    fn character(&mut self, value: Expr, checks: Checks) -> Expr {
        if value.is_constant() {
            let code = self.convert_to_range(
                Self::same_bits(value, TypeId::INTEGER),
                Ordinal { host: TypeId::INTEGER, low: 0, high: 255 },
            );
            return if code.is_error() { code } else { Expr { ty: TypeId::CHAR, ..code } };
        }
        if checks.has(Checks::RANGE) {
            value.wrapped(TypeId::CHAR, ExprKind::Convert).checked(checks)
        } else {
            Self::low_byte(value, TypeId::CHAR)
        }
    }

    /// `SUCC` and `PRED`.
    fn step(&mut self, value: Expr, step: i32, call: Invocation) -> Expr {
        let host = self.types().host(value.ty);
        let op = if step > 0 { Arithmetic::Add } else { Arithmetic::Subtract };
        let sum = |value, ty| {
            Expr::new(
                ExprKind::Binary(op, Box::new(value), Box::new(Expr::number(1, ty, call.span))),
                ty,
                call.span,
            )
        };
        if self.is_whole_number(host) {
            // Here a result beyond the type is a matter of range too.
            return sum(value, host).checked(
                call.checks
                    .with(Checks::MATH, call.checks.has(Checks::MATH) || call.checks.has(Checks::RANGE)),
            );
        }
        let next = sum(Self::same_bits(value, TypeId::WORD), TypeId::WORD);
        if host == TypeId::CHAR {
            self.character(next, call.checks)
        } else {
            next.wrapped(host, ExprKind::Convert).checked(call.checks)
        }
    }

    /// `BYWORD` and `BYLONG`.
    fn joined(&mut self, is_long: bool, call: Invocation) -> Option<Expr> {
        let parts = self.arguments::<2>(call)?.map(|part| {
            let part = self.expression(part);
            if part.ty != TypeId::INTEGER4 && self.types().ordinal(part.ty).is_none() {
                self.unfit_argument(call, "ordinal values", part.ty, part.span);
                return None;
            }
            Some(if is_long {
                Self::same_bits(part, TypeId::WORD)
            } else {
                Self::low_byte(part, TypeId::BYTE)
            })
        });
        let [Some(high), Some(low)] = parts else { return None };
        let (intrinsic, ty) = if is_long {
            (Intrinsic::JoinWords, TypeId::INTEGER4)
        } else {
            (Intrinsic::JoinBytes, TypeId::WORD)
        };
        let kind = match (high.as_number(), low.as_number()) {
            (Some(high), Some(low)) if is_long => ExprKind::Number(high << 16 | low),
            (Some(high), Some(low)) => ExprKind::Number(reinterpret(high << 8 | low, ty)),
            _ => ExprKind::Intrinsic(intrinsic, vec![high, low]),
        };
        Some(Expr::new(kind, ty, call.span))
    }
}
