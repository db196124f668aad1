//! Assignment compatibility (manual 3.9).

use rc3502_source::Diagnostic;

use super::Checker;
use crate::constant::set;
use crate::tree::{Expr, ExprKind, Item};
use crate::types::{Equalities, Kind, Scale, Term, Traits, TypeId};

impl Checker<'_> {
    /// The value as one of type `ty`, with the checks that this takes.
    pub(super) fn assignable(&mut self, value: Expr, ty: TypeId) -> Expr {
        self.try_assignable(value, ty).unwrap_or_else(|value| {
            let diagnostic = self.mismatch(&value, ty, "this value is of the wrong type");
            self.fail(diagnostic)
        })
    }

    /// Gives the value back, with nothing reported, if it is of the wrong type.
    pub(super) fn try_assignable(&mut self, value: Expr, ty: TypeId) -> Result<Expr, Expr> {
        if value.is_error() || ty == TypeId::ERROR {
            return Ok(Expr::error(value.span));
        }
        let from = value.ty;
        match self.types[ty].kind {
            Kind::Ordinal(_) if self.types.ordinals_agree(from, ty) => Ok(self.ordinal_conversion(value, ty)),
            Kind::Real if self.types.is_number(from) => {
                self.warn_of_sign(&value);
                Ok(self.widened(value, TypeId::REAL))
            }
            Kind::Set(_)
                if self.types.is_set(from)
                    && self.elements_agree(self.element_type(from), self.element_type(ty)) =>
            {
                Ok(self.set_conversion(value, ty))
            }
            Kind::Array(_) if self.types.is_string(ty) => {
                let value = self.char_as_string(value);
                if self.types.is_string(value.ty) {
                    Ok(self.string_conversion(value, ty))
                } else {
                    Err(value)
                }
            }
            _ => match self.types.same(from, ty) {
                Some(equalities) => Ok(self.conformed(value, ty, equalities)),
                None => Err(value),
            },
        }
    }

    fn is_one_character(&self, ty: TypeId) -> bool {
        self.types.is_string(ty) && self.types.size(ty) == Some(1)
    }

    /// A `string(1)` as a character, in a dialect where the two are one type.
    pub(super) fn string_as_char(&mut self, value: Expr) -> Expr {
        if !self.rules().char_is_string || !self.is_one_character(value.ty) {
            return value;
        }
        let (char, index) = (self.char_type(), Box::new(Expr::scalar(1, TypeId::INTEGER, value.span)));
        match &value.kind {
            ExprKind::Bytes(bytes) => Expr::scalar(bytes[0].into(), char, value.span),
            _ => value.wrap(char, |array| ExprKind::Element { array, index, checked: false }),
        }
    }

    /// A character as a `string(1)`, in a dialect where the two are one type.
    pub(super) fn char_as_string(&mut self, value: Expr) -> Expr {
        if !self.rules().char_is_string || self.types.scale(value.ty) != Some(Scale::Char) {
            return value;
        }
        if let Some(code) = value.constant() {
            return self.string_constant(&[code as u8], value.span);
        }
        let (ty, span) = (self.string_type(Term::Constant(1)), value.span);
        let items = vec![Item { count: None, value: Some(value) }];
        Expr::new(ExprKind::Structured { setup: Vec::new(), items }, ty, span)
    }

    /// An object as a `char` or a `string(1)`, whichever is more like `wanted`, where those are one type.
    pub(super) fn char_or_string_object(&mut self, object: Expr, wanted: TypeId) -> Expr {
        if !self.rules().char_is_string {
            return object;
        }
        let char = self.char_type();
        let ty = if self.types.is_string(wanted)
            && !object.is_error()
            && self.types.same(object.ty, char).is_some()
        {
            self.string_type(Term::Constant(1))
        } else if self.types.ordinal(wanted).is_some() && self.is_one_character(object.ty) {
            char
        } else {
            return object;
        };
        object.wrap(ty, |object| ExprKind::Conform(object, Vec::new()))
    }

    /// An object or value whose type is the same as `ty`, provided that the equalities hold.
    pub(super) fn conformed(&self, value: Expr, ty: TypeId, equalities: Equalities) -> Expr {
        if equalities.is_empty() {
            value
        } else {
            value.wrap(ty, |value| ExprKind::Conform(value, equalities))
        }
    }

    fn ordinal_conversion(&mut self, value: Expr, ty: TypeId) -> Expr {
        if self.types.scale(ty) == Some(Scale::Double) {
            self.warn_of_sign(&value);
        }
        let checks = self.checks(value.span).range;
        let bounds = self.types.bounds(ty);
        if let Some((constant, bounds)) = value.constant().zip(bounds) {
            if bounds.contains(constant) {
                return Expr::scalar(constant, ty, value.span);
            }
            if checks {
                self.warn_out_of_range(&value, ty);
            }
        }
        let known = match value.kind {
            ExprKind::Term(term) => Some(self.types.terms.hull(term)),
            _ => self.types.bounds(self.types.base(value.ty)),
        };
        let always_fits =
            known.zip(bounds).is_some_and(|(known, bounds)| known.within(bounds)) && !value.is_constant();
        value.wrap(ty, |value| ExprKind::Convert { value, checked: checks && !always_fits })
    }

    /// Whether a constant set has an element outside the static set type `ty`.
    pub(super) fn stray_element(&self, bytes: &[u8], ty: TypeId) -> Option<(i64, TypeId)> {
        let Kind::Set(Some(element)) = self.types[ty].kind else { return None };
        let (bounds, intervals) = (self.types.bounds(element)?, set::intervals(bytes));
        let ends = [intervals.first()?.0, intervals.last()?.1];
        ends.into_iter().find(|&end| !bounds.contains(end)).map(|end| (end, element))
    }

    fn set_conversion(&mut self, value: Expr, ty: TypeId) -> Expr {
        let checked = self.checks(value.span).range;
        if let (ExprKind::Bytes(bytes), false) = (&value.kind, self.types.has(ty, Traits::DYNAMIC)) {
            match self.stray_element(bytes, ty) {
                None => return self.resized(bytes, 0, ty, &value),
                Some((element, range)) if checked => {
                    self.warn_out_of_range(&Expr::scalar(element, range, value.span), range)
                }
                Some(_) => {}
            }
        }
        if !value.is_constant() && !value.is_operation() && self.types.certainly_same(value.ty, ty) {
            return value;
        }
        value.wrap(ty, |value| ExprKind::Convert { value, checked })
    }

    fn string_conversion(&mut self, value: Expr, ty: TypeId) -> Expr {
        match &value.kind {
            _ if self.types[value.ty].size == self.types[ty].size => value,
            ExprKind::Bytes(bytes) if self.types.size(ty).is_some() => {
                self.resized(bytes, self.rules().string_padding, ty, &value)
            }
            _ => value.wrap(ty, |value| ExprKind::Convert { value, checked: false }),
        }
    }

    fn resized(&mut self, bytes: &[u8], padding: u8, ty: TypeId, value: &Expr) -> Expr {
        let mut bytes = bytes.to_vec();
        bytes.resize(self.types.size(ty).unwrap_or(0) as usize, padding);
        self.new_constant(bytes, ty, value.span)
    }

    pub(super) fn mismatch(&mut self, value: &Expr, expected: TypeId, message: &str) -> Diagnostic {
        let found = if value.is_constant() { self.types.base(value.ty) } else { value.ty };
        let label = format!("expected {}, found {}", self.describe(expected), self.describe(found));
        self.with_conversion_hint(Diagnostic::error(value.span, message).label(label), value, expected)
    }

    /// Adds what can be said about why `value` is not of type `expected`, and how to make it so.
    pub(super) fn with_conversion_hint(
        &mut self,
        diagnostic: Diagnostic,
        value: &Expr,
        expected: TypeId,
    ) -> Diagnostic {
        let (found, types) = (value.ty, &self.types);
        let is_char = |ty| types.scale(ty) == Some(Scale::Char);
        let holds_characters = |ty| types.array(ty).is_some_and(|array| is_char(array.element));
        if is_char(expected) && self.is_one_character(found) && value.is_constant() {
            diagnostic.hint("a character is written in single quotes, and a string in double ones")
        } else if types.is_string(expected) && is_char(found) {
            diagnostic.hint("a string is written in double quotes, and a character in single ones")
        } else if holds_characters(expected)
            && holds_characters(found)
            && types.is_string(expected) != types.is_string(found)
        {
            diagnostic.hint("only `string(n)` is a string type, not every array of characters")
        } else if types.is_number(expected) && types.is_machine(found) {
            diagnostic
                .note("a number with a radix is a `byte` or a `word` in this dialect")
                .hint("convert it with `int`")
        } else if types.is_machine(expected) && types.is_machine(found) {
            diagnostic.hint("convert it with `byt(int(x))` or `wrd(int(x))`")
        } else if types.is_machine(expected) && types.is_number(found) {
            diagnostic.hint("convert it with `byt` or `wrd`, or write a number with a radix, such as `#H1F`")
        } else if types.is_number(expected) && types.ordinal(found).is_some() && !types.is_number(found) {
            diagnostic.hint("`ord` gives its ordinal value")
        } else if is_char(expected) && types.is_number(found) {
            diagnostic.hint("`chr` gives the character that has this code")
        } else if types.is_pointer(expected) && types.is_pointer(found) {
            diagnostic.note("pointer types are compatible if both are written `^name`, with the same name")
        } else if types.is_structured(expected)
            && types.is_structured(found)
            && types[expected].member.is_none()
        {
            diagnostic
                .related(types[expected].span, "one type is defined here")
                .related(types[found].span, "the other is defined here")
                .note(
                    "structured types are the same only if they have the same name, however alike they look",
                )
        } else {
            diagnostic
        }
    }
}
