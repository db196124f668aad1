//! From the text of a mode to the mode.

use std::rc::Rc;

use rc3502_source::{Diagnostic, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Checker;
use super::reaches::Meaning;
use crate::constant::Constant;
use crate::modes::{
    Base, Integer, Kind, MAX_OBJECT_BYTES, ModeId, Parameter, Passing, Set, SetElement, Signature,
};
use crate::syntax::MAX_NESTING;
use crate::syntax::ast::{self, ModeKind};
use crate::tree::Class;

pub(super) const MAX_STRING_LENGTH: i64 = 32_767;
const MAX_SET_VALUES: i64 = 32_768;
const MAX_PARTS: u64 = 100_000;

/// A condition on a mode that may still be pending.
pub(super) enum Condition {
    Parameterisable(ModeId, Span),
    HasValues(ModeId, Span, &'static str),
}

impl<'a> Checker<'a> {
    pub(super) fn mode(&mut self, written: &'a ast::Mode) -> ModeId {
        if let Some(&known) = self.denoted.get(&std::ptr::from_ref(written)) {
            return known;
        }
        if !self.descend(written.span) {
            return ModeId::BROKEN;
        }
        let mut mode = self.denotation(written);
        self.depth -= 1;
        let (size, traits) = (self.modes[mode].size, self.modes[mode].traits);
        let excess = if traits.depth as usize > MAX_NESTING {
            Some(format!("this mode is nested more than {MAX_NESTING} levels deep"))
        } else if traits.parts > MAX_PARTS {
            Some(format!("this mode has more than {MAX_PARTS} fields, with those of its parts"))
        } else {
            (size > MAX_OBJECT_BYTES && !self.gnu).then(|| {
                format!("this mode takes {size} bytes, and an object can have at most {MAX_OBJECT_BYTES}")
            })
        };
        if let Some(message) = excess {
            mode = self.wrong(written.span, message).mode;
        }
        mode = if written.read { self.modes.read_only(mode) } else { mode };
        self.denoted.insert(written, mode);
        mode
    }

    /// The mode of something that is copied as a value.
    pub(super) fn value_mode(&mut self, written: &'a ast::Mode, what: &'static str) -> ModeId {
        let mode = self.mode(written);
        if self.meets(Condition::HasValues(mode, written.span, what)) { mode } else { ModeId::BROKEN }
    }

    fn meets(&mut self, condition: Condition) -> bool {
        let (span, complaint) = match condition {
            Condition::Parameterisable(mode, span) if !self.modes.is_parameterisable(mode) => (
                span,
                format!(
                    "`{}` is no string, array or parameterisable variant structure mode",
                    self.describe(mode)
                ),
            ),
            Condition::Parameterisable(mode, span) if !self.modes.has_small_parameters(mode) => (
                span,
                "the labels of a dynamic tag-less structure can have at most 65536 combinations of values"
                    .to_owned(),
            ),
            Condition::HasValues(mode, span, what) if self.modes[mode].traits.non_value => {
                (span, format!("`{}` has no values, so it cannot be the mode of {what}", self.describe(mode)))
            }
            Condition::HasValues(mode, span, _) if self.modes[mode].size > MAX_OBJECT_BYTES => {
                (span, format!("a value of this mode has more than {MAX_OBJECT_BYTES} bytes"))
            }
            _ => return true,
        };
        self.error(span, complaint);
        false
    }

    pub(super) fn dynamic_version(&mut self, mode: ModeId, span: Span) -> ModeId {
        if self.meets(Condition::Parameterisable(mode, span)) {
            self.modes.dynamic(mode)
        } else {
            ModeId::BROKEN
        }
    }

    /// A mode that may recur. It is worked out when the definitions that are under way are complete.
    fn later(&mut self, written: &'a ast::Mode, dynamic: bool) -> ModeId {
        let mut pending = self.modes.add(Kind::Pending);
        if dynamic {
            pending = self.modes.dynamic(pending);
            self.postponed.push(Condition::Parameterisable(pending, written.span));
        }
        self.pending.insert(pending, (written, self.reach));
        self.unsettled.push(pending);
        pending
    }

    pub(super) fn settle(&mut self, pending: ModeId) -> ModeId {
        if let Some((written, reach)) = self.pending.remove(&pending) {
            self.resolving += 1;
            let mut mode = self.within(reach, |this| this.mode(written));
            self.resolving -= 1;
            mode = if self.modes[pending].dynamic { self.modes.dynamic(mode) } else { mode };
            self.modes.settle(pending, mode);
        }
        pending
    }

    pub(super) fn settle_modes(&mut self) {
        while let Some(pending) = self.unsettled.pop() {
            self.settle(pending);
        }
        for condition in std::mem::take(&mut self.postponed) {
            self.meets(condition);
        }
    }

    fn denotation(&mut self, written: &'a ast::Mode) -> ModeId {
        let length = |this: &mut Self, length: &'a ast::Expr, least| {
            this.number(length, (least, MAX_STRING_LENGTH), "a length").unwrap_or(1)
        };
        let kind = match &written.kind {
            ModeKind::Named { denotation, varying } => return self.named_denotation(denotation, *varying),
            ModeKind::Set(elements) => self.set_mode(elements, written.span),
            ModeKind::Range { low, high, digits } => {
                return self.range_mode(None, low, high, digits.as_ref());
            }
            ModeKind::Bin(bits) => {
                let bounds = (0, (1 << self.number(bits, (0, 32), "a number of bits").unwrap_or(1)) - 1);
                return self
                    .modes
                    .discrete_range(Integer::natural(bounds).unwrap_or(Integer::ULong).mode(), bounds);
            }
            ModeKind::Powerset(member) => match self.discrete_mode(member) {
                mode if self.modes.is_broken(mode) => return mode,
                mode if self.modes.count(mode) > MAX_SET_VALUES && !self.gnu => {
                    return self
                        .wrong(member.span, format!("a powerset can have at most {MAX_SET_VALUES} members"))
                        .mode;
                }
                mode => Kind::Powerset(mode),
            },
            ModeKind::Ref(target) => Kind::Ref(self.later(target, false)),
            ModeKind::Row(origin) => Kind::Row(self.later(origin, true)),
            ModeKind::Procedure(heading) => Kind::Procedure(Rc::new(self.signature(heading, true))),
            ModeKind::Event(most) => Kind::Event(most.as_ref().map(|most| length(self, most, 1) as u16)),
            ModeKind::Buffer(most, element) => Kind::Buffer(
                most.as_ref().map(|most| length(self, most, 0) as u16),
                self.value_mode(element, "a buffer's elements"),
            ),
            ModeKind::Access { index, record, dynamic } => {
                let index = index.as_ref().map(|index| self.index_mode(index));
                let record = record.as_ref().map(|record| self.record_mode(record, *dynamic));
                Kind::Access {
                    index,
                    record,
                    dynamic: *dynamic || record.is_some_and(|record| self.modes.is_varying(record)),
                }
            }
            ModeKind::Text { length: most, index, dynamic } => {
                let (most, index) =
                    (length(self, most, 0), index.as_ref().map(|index| self.index_mode(index)));
                return self.text_mode(most as u32, index, *dynamic);
            }
            ModeKind::String { bits, length: count, varying } => {
                Kind::String { bits: *bits, length: length(self, count, 0) as u32, varying: *varying }
            }
            ModeKind::Array { indices, element, layouts } => {
                return self.array_mode(indices, element, layouts);
            }
            ModeKind::Struct(members) => return self.structure_mode(members),
        };
        self.modes.add(kind)
    }

    fn record_mode(&mut self, written: &'a ast::Mode, dynamic: bool) -> ModeId {
        let mode = self.value_mode(written, "a record");
        if dynamic
            && self.meets(Condition::Parameterisable(mode, written.span))
            && matches!(&self.modes[mode].kind, Kind::Struct(structure, _) if !structure.is_tagged())
        {
            self.error(written.span, "a dynamic record cannot be a tag-less structure");
        }
        mode
    }

    pub(super) fn text_mode(&mut self, length: u32, index: Option<ModeId>, dynamic: bool) -> ModeId {
        let fixed = self.modes.string(false, length);
        let access = self.modes.add(Kind::Access { index, record: Some(fixed), dynamic });
        let record = self.modes.add(Kind::String { bits: false, length, varying: true });
        self.modes.add(Kind::Text { record, access })
    }

    pub(super) fn discrete_mode(&mut self, written: &'a ast::Mode) -> ModeId {
        match self.mode(written) {
            mode if self.modes.is_discrete(mode) || self.modes.is_broken(mode) => mode,
            mode => {
                self.wrong(written.span, format!("expected a discrete mode, found `{}`", self.describe(mode)))
                    .mode
            }
        }
    }

    pub(super) fn index_mode(&mut self, written: &'a ast::Mode) -> ModeId {
        if let ModeKind::Named { denotation: ast::Expr { kind: ast::ExprKind::Integer(count), .. }, .. } =
            written.kind
        {
            if self.gnu && count > 0 {
                return self.modes.discrete_range(
                    Integer::natural((0, count - 1)).unwrap_or(Integer::ULong).mode(),
                    (0, count - 1),
                );
            }
            return self
                .refuse(
                    Diagnostic::error(written.span, "an index has two bounds")
                        .hint(format!("write `1:{count}`")),
                )
                .mode;
        }
        let mode = self.discrete_mode(written);
        if self.modes.is_numbered(mode) {
            self.strictly(written.span, "a numbered set cannot be an index mode");
        }
        mode
    }

    fn named_denotation(&mut self, denotation: &'a ast::Expr, varying: bool) -> ModeId {
        let name_of =
            |expr: &ast::Expr| if let ast::ExprKind::Name(name) = expr.kind { Some(name) } else { None };
        let mode = match &denotation.kind {
            &ast::ExprKind::Name(name) => self.named_mode(name),
            ast::ExprKind::Slice { of, first, second, up: false } if let Some(name) = name_of(of) => {
                let parent = self.named_mode(name);
                self.range_mode(Some((parent, name.span)), first, second, None)
            }
            ast::ExprKind::Apply(of, arguments) if let Some(name) = name_of(of) => {
                match (self.meaning(name), &arguments[..]) {
                    (meaning @ (Meaning::Bit | Meaning::Mode(ModeId::CHAR)), [length]) => {
                        let length =
                            self.number(length, (0, MAX_STRING_LENGTH), "a length").unwrap_or(1) as u32;
                        return self.modes.add(Kind::String {
                            bits: matches!(meaning, Meaning::Bit),
                            length,
                            varying,
                        });
                    }
                    (Meaning::Mode(origin), _) => {
                        self.constant_value(denotation, |this| {
                            this.parameterised(origin, arguments, denotation.span)
                        })
                        .mode
                    }
                    (other, _) => self.misused(name, &other, "a mode").mode,
                }
            }
            ast::ExprKind::Broken => ModeId::BROKEN,
            _ => self.wrong(denotation.span, "expected a mode").mode,
        };
        if varying {
            self.error(denotation.span, "`VARYING` can only follow `CHARS (n)` or `BOOLS (n)`");
        }
        mode
    }

    fn set_mode(&mut self, written: &'a [(ast::Name, Option<ast::Expr>)], span: Span) -> Kind {
        let is_numbered = written.iter().any(|(_, value)| value.is_some());
        if is_numbered && written.iter().any(|(_, value)| value.is_none()) {
            self.strictly(span, "either all elements of a set have numbers, or none has");
        }
        let most = if self.gnu { u32::MAX.into() } else { MAX_SET_VALUES - 1 };
        let (mut elements, mut names, mut values, mut next) =
            (Vec::new(), FxHashSet::default(), FxHashSet::default(), 0);
        for (name, number) in written {
            let value = number
                .as_ref()
                .and_then(|number| self.number(number, (0, most), "the number of a set element"))
                .unwrap_or(next);
            next = value + 1;
            if value > most {
                self.error(name.span, format!("a set can have at most {} values", most + 1));
                break;
            } else if !names.insert(name.symbol) {
                self.error(name.span, format!("the set has two elements `{}`", self.text(name.span)));
            } else if !values.insert(value) {
                self.error(name.span, format!("another element of the set has the number {value}"));
            } else {
                elements.push(SetElement {
                    name: name.symbol,
                    spelling: self.text(name.span).to_owned(),
                    span: name.span,
                    value,
                });
            }
        }
        elements.sort_by_key(|element| element.value);
        let by_name: FxHashMap<_, _> =
            elements.iter().enumerate().map(|(place, element)| (element.name, place)).collect();
        let (low, high) = (elements[0].value, elements[elements.len() - 1].value);
        Kind::Discrete { base: Base::Set(Rc::new(Set { elements, by_name, is_numbered })), low, high }
    }

    fn range_mode(
        &mut self,
        named: Option<(ModeId, Span)>,
        low: &'a ast::Expr,
        high: &'a ast::Expr,
        digits: Option<&'a ast::Expr>,
    ) -> ModeId {
        let span = low.span.to(high.span);
        if let Some((mode, at)) =
            named.filter(|&(mode, _)| !self.modes.is_discrete(mode) && !self.modes.is_float(mode))
        {
            return if self.modes.is_broken(mode) {
                mode
            } else {
                self.wrong(
                    at,
                    format!(
                        "`{}` is neither discrete nor floating point, so it has no ranges",
                        self.describe(mode)
                    ),
                )
                .mode
            };
        }
        let context = named.map(|(mode, _)| mode);
        let mut bound = |written, context: Option<ModeId>, fits: bool| {
            self.constant_value(written, |this| match context {
                Some(mode) if fits => this.value_for(written, mode),
                _ => this.value(written, context),
            })
        };
        let first = bound(low, context, true);
        let last = bound(high, context.or(Some(first.mode)), context.is_some());
        if self.is_broken(&first) || self.is_broken(&last) || !self.require_compatible(&first, &last, span) {
            return ModeId::BROKEN;
        }
        let strong = context
            .or([&first, &last].iter().find(|bound| bound.class == Class::Value).map(|bound| bound.mode));
        match (first.constant(), last.constant()) {
            (Some(&Constant::Integer(least)), Some(&Constant::Integer(greatest)))
                if self.modes.is_discrete(first.mode) && digits.is_none() =>
            {
                let natural = Integer::natural((least, greatest)).map(Integer::mode);
                let holds = |mode: ModeId| self.modes.integer(mode).holds((least, greatest));
                let parent = if self.modes.is_integer(first.mode) {
                    strong.filter(|&mode| holds(mode)).or(natural)
                } else {
                    Some(strong.unwrap_or(first.mode))
                };
                match parent {
                    _ if least > greatest => {
                        self.wrong(
                            span,
                            format!(
                                "the range {} is empty",
                                self.modes.describe_bounds(first.mode, (least, greatest))
                            ),
                        )
                        .mode
                    }
                    Some(parent) => self.modes.discrete_range(parent, (least, greatest)),
                    None => self.wrong(span, "no integer mode holds both bounds").mode,
                }
            }
            (Some(&Constant::Float(least)), Some(&Constant::Float(greatest))) => {
                let digits =
                    digits.and_then(|digits| self.number(digits, (1, 15), "a number of digits")).unwrap_or(1);
                let is_wide = digits > 6 || least.abs().max(greatest.abs()) > f32::MAX.into();
                let parent = strong.unwrap_or(if is_wide { ModeId::LONG_FLOAT } else { ModeId::FLOAT });
                let double = self.modes.is_double(parent);
                let [least, greatest] =
                    [least, greatest].map(|bound| if double { bound } else { (bound as f32).into() });
                if least > greatest {
                    self.wrong(span, "this range is empty").mode
                } else {
                    self.modes.range(parent, Kind::Float { double, range: Some((least, greatest)) })
                }
            }
            _ => {
                self.unsuitable(
                    &first,
                    if digits.is_some() {
                        "a floating point bound"
                    } else {
                        "a discrete or floating point bound"
                    },
                )
                .mode
            }
        }
    }

    /// `may_recur` is for a procedure mode, whose parameters may have the mode that is being defined.
    pub(super) fn signature(&mut self, heading: &'a ast::Heading, may_recur: bool) -> Signature {
        let mut parameter = |formal: &'a ast::Formal| {
            let dynamic = matches!(formal.passing, Passing::Loc { dynamic: true, .. });
            let mut mode =
                if may_recur { self.later(&formal.mode, dynamic) } else { self.mode(&formal.mode) };
            if dynamic && !may_recur {
                mode = self.dynamic_version(mode, formal.mode.span);
            }
            if !matches!(formal.passing, Passing::Loc { .. }) {
                self.postponed.push(Condition::HasValues(
                    mode,
                    formal.span,
                    "a parameter or result without `LOC`",
                ));
            }
            Parameter { mode, passing: formal.passing }
        };
        let parameters = heading
            .parameters
            .iter()
            .flat_map(|formal| vec![parameter(formal); formal.names.len().max(1)])
            .collect();
        let result = heading.result.as_ref().map(parameter);
        Signature {
            parameters,
            result,
            exceptions: self.exception_list(&heading.exceptions, &mut FxHashSet::default()),
        }
    }
}
