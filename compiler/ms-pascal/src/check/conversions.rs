//! Assignment compatibility, and the conversions that it implies.

use rc3502_source::Diagnostic;

use super::Checker;
use crate::syntax::Checks;
use crate::tree::{Arithmetic, Expr, ExprKind, Unary};
use crate::types::{Kind, Ordinal, Reference, TypeId};

/// The same 16 bits as a value of an ordinal host type.
pub fn reinterpret(value: i32, host: TypeId) -> i32 {
    if host == TypeId::INTEGER { (value as i16).into() } else { (value as u16).into() }
}

impl Checker<'_, '_> {
    /// Makes `value` fit to be assigned to something of type `to`.
    pub(super) fn convert(&mut self, value: Expr, to: TypeId, checks: Checks) -> Expr {
        let (from, types) = (value.ty, self.types());
        let is_whole_number = |ordinal: &Ordinal| ordinal.is_number();
        match (&types[from].kind, &types[to].kind) {
            (Kind::Error, _) | (_, Kind::Error) => Expr::error(value.span),
            (_, _) if types[to].has_file => self.fail(Diagnostic::error(
                value.span,
                "a file cannot be assigned, nor anything that holds one",
            )),
            (Kind::Super(_), Kind::Super(_) | Kind::Array(_)) | (_, Kind::Super(_)) => {
                let error = Diagnostic::error(value.span, "a super array cannot be assigned as a whole");
                self.fail(if types.is_text(to) {
                    error.hint("use `COPYLST(source, target)`, or `COPYSTR`")
                } else {
                    error
                })
            }
            (Kind::Ordinal(_), &Kind::Ordinal(range)) => {
                let value = self.convert_to_range(value, range);
                match value.kind {
                    ExprKind::Number(_) => Expr { ty: to, ..value },
                    _ if value.ty == to || value.is_error() => value,
                    _ => value.wrapped(to, ExprKind::Convert).checked(checks),
                }
            }
            _ if from == to => value,
            (Kind::Ordinal(ordinal), Kind::Integer4) if is_whole_number(ordinal) => self.to_integer4(value),
            (
                Kind::Ordinal(Ordinal { host: TypeId::INTEGER, .. }) | Kind::Integer4 | Kind::Real,
                Kind::Real,
            ) => self.widen_to_real(value, to),
            (Kind::Nil, Kind::Reference(Reference::Pointer, _)) => Expr { ty: to, ..value },
            (Kind::Reference(given, _), Kind::Reference(wanted, _))
                if given == wanted && *given != Reference::Pointer =>
            {
                Self::relabel(value, to)
            }
            (Kind::Set(_), Kind::Set(_)) => self.convert_set(value, to, checks),
            (_, Kind::Array(_)) if types.is_text(to) => self.convert_text(value, to, checks),
            _ => self.mismatch(&value, to),
        }
    }

    /// The same bytes under another type of the same kind.
    fn relabel(value: Expr, to: TypeId) -> Expr {
        if value.is_constant() { Expr { ty: to, ..value } } else { value.wrapped(to, ExprKind::Convert) }
    }

    pub(super) fn mismatch(&mut self, value: &Expr, wanted: TypeId) -> Expr {
        let (types, from) = (self.types(), value.ty);
        let (found, expected) = (self.describe(from), self.describe(wanted));
        let error = Diagnostic::error(value.span, format!("expected `{expected}`, found `{found}`"));
        let is_number = |ty| types.ordinal(ty).is_some_and(Ordinal::is_number);
        let hint = match (types.host(from), types.host(wanted)) {
            _ if found == expected => {
                "types that are declared apart differ, even if they look alike: declare one, and use its name"
            }
            (TypeId::NOTHING, _) => "a procedure gives no value",
            (from, _) if from.is_real() && (is_number(wanted) || wanted == TypeId::INTEGER4) => {
                "`TRUNC` and `ROUND` make an INTEGER of a real"
            }
            (TypeId::INTEGER4, _) if is_number(wanted) => {
                "`ORD` and `WRD` give the low 16 bits of an INTEGER4"
            }
            (TypeId::WORD, to) if to.is_real() => "a WORD never becomes real by itself: use `FLOAT4`",
            (_, TypeId::CHAR) if is_number(from) => {
                "`CHR(n)` is the character with the code n; `#13` is a hexadecimal number"
            }
            (_, TypeId::BOOLEAN) if is_number(from) => "compare the number, as in `n <> 0`",
            (_, _) if is_number(wanted) && types.ordinal(from).is_some() => {
                "`ORD` gives the number of an ordinal value"
            }
            (from, to) if types.is_lstring(to) && (types.is_text(from) || from == TypeId::CHAR) => {
                "`COPYLST(source, target)` copies into an LSTRING"
            }
            (from, to) if types.is_text(to) && (types.is_text(from) || from == TypeId::CHAR) => {
                "a STRING takes only one of its own length; `COPYSTR(source, target)` fills up with blanks"
            }
            _ => return self.fail(error),
        };
        self.fail(error.hint(hint))
    }

    /// An ordinal value with this host type. INTEGER and WORD are taken for each other.
    pub(super) fn convert_to_host(&mut self, value: Expr, host: TypeId) -> Expr {
        let own = self.types().host(value.ty);
        if value.is_error() || host == TypeId::ERROR {
            return Expr::error(value.span);
        }
        match (own, host, value.as_number()) {
            _ if own == host => return value,
            (TypeId::INTEGER, TypeId::WORD, Some(_)) => {}
            (TypeId::INTEGER, TypeId::WORD, _) | (TypeId::WORD, TypeId::INTEGER, _) => {
                let warning = Diagnostic::warning(value.span, "INTEGER and WORD are mixed");
                let function = if host == TypeId::WORD { "WRD" } else { "ORD" };
                let warning = warning.label(format!("its 16 bits are taken as `{}`", self.describe(host)));
                self.warn(warning.hint(format!("`{function}(...)` says so")));
            }
            _ => return self.mismatch(&value, host),
        }
        Self::same_bits(value, host)
    }

    /// `ORD` or `WRD`.
    pub(super) fn same_bits(value: Expr, host: TypeId) -> Expr {
        match value.as_number() {
            Some(number) => Expr::number(reinterpret(number, host), host, value.span),
            None => value.wrapped(host, ExprKind::Convert),
        }
    }

    /// Only a constant is checked.
    pub(super) fn convert_to_range(&mut self, value: Expr, range: Ordinal) -> Expr {
        let value = self.convert_to_host(value, range.host);
        match value.as_number() {
            Some(number) if !range.contains(number) && (number, range.low) != (-32768, -32767) => {
                let (number, range) =
                    (self.types().describe_value(range.host, number), self.types().describe_range(range));
                self.fail(Diagnostic::error(value.span, format!("{number} is outside the range {range}")))
            }
            _ => value,
        }
    }

    pub(super) fn to_integer4(&self, value: Expr) -> Expr {
        Self::extended(self.widened(value))
    }

    fn extended(value: Result<Expr, Expr>) -> Expr {
        value.unwrap_or_else(|value| match value.kind {
            ExprKind::Number(_) => Expr { ty: TypeId::INTEGER4, ..value },
            _ if value.ty == TypeId::INTEGER4 => value,
            _ => value.wrapped(TypeId::INTEGER4, ExprKind::Convert),
        })
    }

    /// Where more than 16 bits are wanted, unchecked arithmetic is done in 32. Gives the expression back as an
    /// error if that would make no difference.
    fn widened(&self, value: Expr) -> Result<Expr, Expr> {
        use Arithmetic::*;
        if value.checks.has(Checks::MATH) || value.ty == TypeId::INTEGER4 {
            return Err(value);
        }
        let Expr { kind, ty, span, checks } = value;
        let kind = match kind {
            ExprKind::Unary(op, operand) => ExprKind::Unary(op, Box::new(self.to_integer4(*operand))),
            ExprKind::Binary(op @ (Add | Subtract | Multiply | Div | Mod | And | Or | Xor), left, right) => {
                match (self.widened(*left), self.widened(*right)) {
                    (Err(left), Err(right)) if !matches!(op, Add | Subtract | Multiply) => {
                        return Err(Expr {
                            kind: ExprKind::Binary(op, Box::new(left), Box::new(right)),
                            ty,
                            span,
                            checks,
                        });
                    }
                    (left, right) => {
                        ExprKind::Binary(op, Box::new(Self::extended(left)), Box::new(Self::extended(right)))
                    }
                }
            }
            kind => return Err(Expr { kind, ty, span, checks }),
        };
        Ok(Expr { kind, ty: TypeId::INTEGER4, span, checks })
    }

    pub(super) fn widen_to_real(&mut self, value: Expr, to: TypeId) -> Expr {
        let constant = match value.kind {
            _ if value.ty == to || value.is_error() => return value,
            ExprKind::Number(number) => number.into(),
            ExprKind::Real(number) => number,
            _ if value.ty == TypeId::REAL4 => return Self::to_double(value),
            _ if value.ty == TypeId::REAL8 => return self.to_single(value),
            _ => return self.widened(value).unwrap_or_else(|value| value).wrapped(to, ExprKind::Convert),
        };
        let rounded = if to == TypeId::REAL4 { f64::from(constant as f32) } else { constant };
        if rounded.is_infinite() {
            return self.fail(
                Diagnostic::error(value.span, "this number is too large for REAL4")
                    .note("the greatest is about 3.4E38"),
            );
        }
        Expr::new(ExprKind::Real(rounded), to, value.span)
    }

    /// The original keeps intermediate results wider than their type, so these become REAL8 too.
    fn to_double(value: Expr) -> Expr {
        let wide = |operand: Box<Expr>| Box::new(Self::to_double(*operand));
        let kind = match value.kind {
            ExprKind::Real(number) => ExprKind::Real(number),
            ExprKind::Binary(op, left, right) => ExprKind::Binary(op, wide(left), wide(right)),
            ExprKind::Unary(op, operand) => ExprKind::Unary(op, wide(operand)),
            ExprKind::Convert(operand) if !operand.ty.is_real() => ExprKind::Convert(operand),
            _ => return value.wrapped(TypeId::REAL8, ExprKind::Convert),
        };
        Expr { kind, ty: TypeId::REAL8, ..value }
    }

    /// One operation on two REAL4 values has the same result in either format, so the cheaper is taken.
    fn to_single(&self, value: Expr) -> Expr {
        let kind = match value.kind {
            ExprKind::Binary(op, left, right) if self.is_single(&left) && self.is_single(&right) => {
                ExprKind::Binary(op, Box::new(Self::as_single(*left)), Box::new(Self::as_single(*right)))
            }
            ExprKind::Unary(op @ (Unary::Negate | Unary::Abs), operand) => {
                ExprKind::Unary(op, Box::new(self.to_single(*operand)))
            }
            _ => return value.wrapped(TypeId::REAL4, ExprKind::Convert),
        };
        Expr { kind, ty: TypeId::REAL4, ..value }
    }

    /// Whether a REAL8 is sure to be a REAL4 too.
    pub(super) fn is_single(&self, value: &Expr) -> bool {
        match &value.kind {
            ExprKind::Real(number) => f64::from(*number as f32) == *number,
            ExprKind::Convert(operand) => {
                operand.ty == TypeId::REAL4 || self.types().ordinal(operand.ty).is_some()
            }
            _ => false,
        }
    }

    pub(super) fn as_single(value: Expr) -> Expr {
        match value.kind {
            ExprKind::Convert(operand) if operand.ty == TypeId::REAL4 => *operand,
            _ => Expr { ty: TypeId::REAL4, ..value },
        }
    }

    /// Whether two sets can meet in one operation.
    pub(super) fn sets_agree(&self, left: TypeId, right: TypeId) -> bool {
        match (self.types().set_base(left), self.types().set_base(right)) {
            (Some(left), Some(right)) => left.host == right.host || left.is_number() && right.is_number(),
            _ => true,
        }
    }

    fn convert_set(&mut self, value: Expr, to: TypeId, checks: Checks) -> Expr {
        let (true, Some(base)) = (self.sets_agree(value.ty, to), self.types().set_base(to)) else {
            return self.mismatch(&value, to);
        };
        let ExprKind::Bytes(bytes) = &value.kind else {
            return value.wrapped(to, ExprKind::Convert).checked(checks);
        };
        let is_stray = |element: &i32| {
            bytes[*element as usize / 8] & 0x80 >> (element % 8) != 0 && !base.contains(*element)
        };
        if let Some(stray) = (0..8 * bytes.len() as i32).find(is_stray) {
            let (stray, base) =
                (self.types().describe_value(base.host, stray), self.types().describe_range(base));
            return self.fail(Diagnostic::error(
                value.span,
                format!("the element {stray} is outside the range {base}"),
            ));
        }
        let sized = bytes.iter().copied().chain(std::iter::repeat(0)).take(self.types()[to].size as usize);
        Expr::new(ExprKind::Bytes(sized.collect()), to, value.span)
    }

    fn convert_text(&mut self, value: Expr, to: TypeId, checks: Checks) -> Expr {
        let room = self.types().array(to).map_or(0, |array| array.index.high);
        if !self.types().is_lstring(to) {
            return match self.text_of(&value) {
                Some(text) if text.len() == room as usize => Expr::new(ExprKind::Bytes(text), to, value.span),
                _ if self.types().string_length(value.ty) == Some(room) => {
                    value.wrapped(to, ExprKind::Convert)
                }
                _ => self.mismatch(&value, to),
            };
        }
        let value = self.as_lstring(value);
        match &value.kind {
            _ if !self.types().is_lstring(value.ty) => self.mismatch(&value, to),
            ExprKind::Bytes(bytes) if i32::from(bytes[0]) > room => {
                let error = Diagnostic::error(
                    value.span,
                    format!("this string is too long for `{}`", self.describe(to)),
                );
                self.fail(error.label(format!("it has {} characters", bytes[0])))
            }
            ExprKind::Bytes(bytes) => {
                Expr::new(ExprKind::Bytes(bytes[..bytes.len().min(room as usize + 1)].into()), to, value.span)
            }
            _ => value.wrapped(to, ExprKind::Convert).checked(checks),
        }
    }

    /// Makes an `LSTRING` of a constant string or character, and leaves anything else as it is.
    pub(super) fn as_lstring(&mut self, value: Expr) -> Expr {
        let Some(text) = self.text_of(&value).filter(|text| text.len() <= 255) else { return value };
        let bytes = [text.len() as u8].into_iter().chain(text.iter().copied()).collect();
        Expr::new(ExprKind::Bytes(bytes), self.tree.types.lstring(text.len() as i32), value.span)
    }
}
