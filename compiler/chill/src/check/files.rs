//! The built-in routines for input and output (Z.200 7.4 and 7.5).

use rc3502_source::{Diagnostic, Span};

use super::Checker;
use super::builtins::call;
use super::predefined::PredefinedSet;
use crate::builtin::Builtin;
use crate::constant::Constant;
use crate::exception::Exception;
use crate::format::{self, Item, Refusal, Step};
use crate::modes::{Base, Kind, MAX_OBJECT_BYTES, ModeId, Relation};
use crate::syntax::ast;
use crate::tree::{Class, Expr, Format, Location, Transfer};

impl<'a> Checker<'a> {
    /// A referable location whose mode is of the `wanted` kind.
    pub(super) fn special_location(
        &mut self,
        written: &'a ast::Expr,
        what: &str,
        wanted: impl Fn(&Kind) -> bool,
    ) -> Expr {
        let location = self.expression(written, None);
        self.require_referable(&location);
        if location.location.is_some() && wanted(&self.modes[location.mode].kind) {
            location
        } else {
            self.unsuitable(&location, what)
        }
    }

    fn association(&mut self, written: &'a ast::Expr) -> Expr {
        self.special_location(written, "an association location", |kind| matches!(kind, Kind::Association))
    }

    fn transfer_location(&mut self, written: &'a ast::Expr) -> Expr {
        self.special_location(written, "an access or text location", |kind| {
            matches!(kind, Kind::Access { .. } | Kind::Text { .. })
        })
    }

    pub(super) fn character_string(&mut self, written: &'a ast::Expr) -> Expr {
        let (value, any) = (self.value(written, None), self.modes.string(false, 1));
        let value = self.blurred(value, any);
        if self.modes.is_characters(value.mode) {
            value
        } else {
            self.unsuitable(&value, "a character string")
        }
    }

    /// `None` if it is no routine of chapter 7.
    pub(super) fn file_builtin(
        &mut self,
        builtin: Builtin,
        written: &'a [ast::Expr],
        span: Span,
    ) -> Option<Expr> {
        use Builtin::*;
        let action = |arguments| call(builtin, arguments, ModeId::NOTHING, Class::Value, span);
        let value = |argument: Expr, mode, class| Expr {
            regional: argument.regional,
            ..call(builtin, vec![argument], mode, class, span)
        };
        Some(match builtin {
            Associate | Modify => {
                self.checked.uses_files = true;
                let mut arguments = vec![self.association(&written[0])];
                arguments.extend(written[1..].iter().map(|text| self.character_string(text)));
                let (mode, regional, location) = (
                    arguments[0].mode,
                    arguments[0].regional,
                    Some(Location { referable: true, is_static: false }),
                );
                if builtin == Modify {
                    action(arguments)
                } else {
                    Expr { mode, regional, location, ..action(arguments) }
                }
            }
            Dissociate | Create | Delete => action(vec![self.association(&written[0])]),
            IsAssociated | Existing | Readable | Writeable | Indexable | Sequencible | Variable => {
                value(self.association(&written[0]), ModeId::BOOL, Class::Derived)
            }
            Connect => action(self.connection(written)),
            Disconnect => action(vec![self.transfer_location(&written[0])]),
            GetAssociation => value(
                self.transfer_location(&written[0]),
                self.reference_mode(ModeId::ASSOCIATION),
                Class::Reference,
            ),
            GetUsage => value(
                self.transfer_location(&written[0]),
                self.predefined_set(PredefinedSet::Usage),
                Class::Derived,
            ),
            OutOfFile => value(self.transfer_location(&written[0]), ModeId::BOOL, Class::Derived),
            ReadRecord | WriteRecord => self.record_transfer(builtin, written, span),
            ReadText | WriteText => self.wrong(span, "this call gives no result"),
            Eoln | GetTextRecord | GetTextIndex | GetTextAccess | SetTextRecord | SetTextIndex
            | SetTextAccess => {
                let text = self.special_location(&written[0], "a text location", |kind| {
                    matches!(kind, Kind::Text { .. })
                });
                let Kind::Text { record, access } = self.modes[text.mode].kind else { return Some(text) };
                let part = if matches!(builtin, GetTextRecord | SetTextRecord) { record } else { access };
                match builtin {
                    Eoln => value(text, ModeId::BOOL, Class::Derived),
                    GetTextIndex => value(text, ModeId::INT, Class::Derived),
                    GetTextRecord | GetTextAccess => value(text, self.reference_mode(part), Class::Reference),
                    SetTextIndex => {
                        let index = self.integer_value(&written[1]);
                        action(vec![text, self.convert(index, ModeId::INT, Exception::TEXTFAIL)])
                    }
                    _ => {
                        let location = self.location(&written[1]);
                        self.require_referable(&location);
                        self.require_read_compatible(part, &location);
                        self.require_same_region(&location, text.regional);
                        action(vec![text, location])
                    }
                }
            }
            _ => return None,
        })
    }

    fn connection(&mut self, written: &'a [ast::Expr]) -> Vec<Expr> {
        let (transfer, association) = (self.transfer_location(&written[0]), self.association(&written[1]));
        self.require_same_region(&transfer, association.regional);
        let (usage, place) =
            (self.predefined_set(PredefinedSet::Usage), self.predefined_set(PredefinedSet::Where));
        let usage = self.value_of_kind(&written[2], usage);
        let place = written
            .get(3)
            .map_or(self.discrete(0, place, usage.span), |written| self.value_of_kind(written, place));
        let index = written.get(4).map(|written| match self.modes.transfer_index(transfer.mode) {
            Some(index) => self.value_for(written, index),
            None if self.is_broken(&transfer) => Expr::broken(written.span),
            None => self.wrong(written.span, format!("`{}` has no index mode", self.describe(transfer.mode))),
        });
        [transfer, association, usage, place].into_iter().chain(index).collect()
    }

    fn record_transfer(&mut self, builtin: Builtin, written: &'a [ast::Expr], span: Span) -> Expr {
        let access = self
            .special_location(&written[0], "an access location", |kind| matches!(kind, Kind::Access { .. }));
        let Kind::Access { index, record, dynamic } = self.modes[access.mode].kind else { return access };
        let Some(mut record) = record else {
            return self.wrong(access.span, "this access has no record mode");
        };
        let rest = written.len().checked_sub(1 + usize::from(index.is_some()));
        if rest != Some(1) && (rest != Some(0) || builtin == Builtin::WriteRecord) {
            return self.wrong(
                span,
                format!(
                    "this access has {}",
                    if index.is_some() {
                        "an index mode, so an index must follow it"
                    } else {
                        "no index mode, so no index can follow it"
                    }
                ),
            );
        }
        if dynamic && !self.modes.is_varying(record) {
            record = self.modes.dynamic(record);
        }
        let (mut regional, mut arguments) = (access.regional, vec![access]);
        arguments.extend(index.map(|index| self.value_for(&written[1], index)));
        let last = written.last().filter(|_| rest == Some(1));
        if builtin == Builtin::WriteRecord {
            arguments.extend(last.map(|last| self.written_record(last, record)));
            return call(builtin, arguments, ModeId::NOTHING, Class::Value, span);
        }
        if let Some(last) = last {
            let store = self.target(last);
            self.require_referable(&store);
            if self.modes[store.mode].dynamic {
                self.error(store.span, "the mode of a store location must be static");
            } else if !self.modes.are(Relation::Equivalent, record, store.mode) {
                self.error(
                    store.span,
                    format!(
                        "expected a location of mode `{}`, found one of mode `{}`",
                        self.describe(record),
                        self.describe(store.mode)
                    ),
                );
            }
            (record, regional) = (store.mode, store.regional);
            arguments.push(store);
        }
        Expr { regional, ..call(builtin, arguments, self.reference_mode(record), Class::Reference, span) }
    }

    fn written_record(&mut self, written: &'a ast::Expr, record: ModeId) -> Expr {
        let value = self.value(written, Some(record));
        if value.is_open(&self.modes) {
            return self.wrong(value.span, "nothing tells the parameters of this tuple's mode");
        }
        self.coerce(value, record)
    }

    /// `READTEXT` or `WRITETEXT`.
    pub(super) fn text_transfer(
        &mut self,
        builtin: Builtin,
        written: &'a [ast::Expr],
        span: Span,
    ) -> Option<Transfer> {
        if !self.has_arity(builtin, written.len(), span) {
            return None;
        }
        let reads = builtin == Builtin::ReadText;
        let text = self.text_argument(&written[0], reads);
        let index = self.modes.transfer_index(text.mode).map(|index| self.value_for(&written[1], index));
        let Some((format, list)) = written[1 + usize::from(index.is_some())..].split_first() else {
            self.error(span, "this text has an index mode, so an index must come before the format");
            return None;
        };
        let format = self.character_string(format);
        let items: Vec<Expr> = list.iter().map(|item| self.list_element(item)).collect();
        if items.iter().chain([&text, &format]).any(|expr| self.is_broken(expr)) {
            return None;
        }
        let kind = |item: &Expr| match self.modes[item.mode].kind {
            Kind::Float { .. } => Item::Float,
            Kind::Duration | Kind::Time => Item::Integer,
            _ if self.modes.is_integer(item.mode) => Item::Integer,
            _ => Item::Other,
        };
        let steps = match format.constant() {
            Some(Constant::String(bytes)) => {
                format::steps(bytes, &items.iter().map(kind).collect::<Vec<_>>())
            }
            _ => Err(Refusal::TooLong),
        };
        let format = match steps {
            Ok(steps) => {
                self.foresee(&steps, &text, &items, reads, format.span);
                Format::Steps(steps)
            }
            Err(refusal) => {
                if let Refusal::Wrong(reason) = refusal {
                    self.failure(format.span, Exception::TEXTFAIL, format!("this format {reason}"));
                }
                Format::Computed(format)
            }
        };
        Some(Transfer { reads, text, index, format, items })
    }

    /// Warns of the steps that are bound to fail.
    fn foresee(&mut self, steps: &[Step], text: &Expr, items: &[Expr], reads: bool, format: Span) {
        for step in steps {
            match *step {
                Step::Control(_) if self.modes.is_characters(text.mode) => {
                    self.failure(format, Exception::TEXTFAIL, "a string has no next record")
                }
                Step::Convert { item, .. } if reads && !items[item].is_writable(&self.modes) => {
                    self.failure(items[item].span, Exception::TEXTFAIL, "nothing can be read into this")
                }
                _ => {}
            }
        }
    }

    fn text_argument(&mut self, written: &'a ast::Expr, reads: bool) -> Expr {
        let text = self.expression(written, None);
        match self.modes[text.mode].kind {
            Kind::Text { .. } => text,
            Kind::String { bits: false, .. } if reads => text,
            Kind::String { bits: false, varying: true, .. } => {
                self.require_referable(&text);
                self.writable(text)
            }
            Kind::String { bits: false, .. } => self.refuse(
                Diagnostic::error(text.span, "only a varying string can be written to")
                    .hint("declare it with `VARYING`"),
            ),
            _ => self.unsuitable(&text, "a text location or a character string"),
        }
    }

    pub(super) fn list_element(&mut self, written: &'a ast::Expr) -> Expr {
        let item = self.value(written, None);
        match self.modes[item.mode].kind {
            Kind::Discrete { base: Base::Set(ref set), .. }
                if set.elements.iter().map(|element| 6 + element.spelling.len() as u64).sum::<u64>()
                    > MAX_OBJECT_BYTES =>
            {
                self.wrong(
                    item.span,
                    format!(
                        "the names of this set take more than {MAX_OBJECT_BYTES} bytes, with 6 more for each"
                    ),
                )
            }
            Kind::Discrete { .. } | Kind::Float { .. } | Kind::String { .. } => item,
            Kind::Duration | Kind::Time if self.gnu => item,
            _ => self.unsuitable(&item, "a discrete value, a floating point number or a string"),
        }
    }
}
