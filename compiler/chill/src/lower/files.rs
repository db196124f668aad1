//! Associations, accesses and the attributes of texts.

use rc3502_ir::{BinaryOp, Condition, Operand, Type, Width};
use rc3502_lower::{Emit, Test};

use super::Lowering;
use super::places::{Place, word};
use super::strings::Run;
use crate::builtin::Builtin;
use crate::exception::Exception as E;
use crate::modes::{Kind, Layout, ModeId};
use crate::tree::Expr;

// What `connect` is told of an access mode.
const INDEXED: u16 = 1;
const DYNAMIC: u16 = 2;
const FOR_TEXT: u16 = 4;
const NO_RECORDS: u16 = 8;

impl<'a> Lowering<'a> {
    pub(super) fn far_location(&mut self, location: &'a Expr) -> Vec<Operand> {
        let place = self.place(location);
        self.code.far(place.address).to_vec()
    }

    /// The segment, offset and length of a string argument; a length of -1 for one that is left out.
    pub(super) fn string_words(&mut self, string: Option<&'a Expr>) -> [Operand; 3] {
        let run = string.map(|string| self.run(string, true));
        run.map_or([Operand::ZERO, Operand::ZERO, (-1).into()], |run| self.run_words(run))
    }

    pub(super) fn associate(&mut self, arguments: &'a [Expr]) -> Place {
        let place = self.place(&arguments[0]);
        let words = [
            &self.code.far(place.address)[..],
            &self.string_words(arguments.get(1)),
            &self.string_words(arguments.get(2)),
        ]
        .concat();
        self.attempt("associate", "ww www www", &words, &[E::ASSOCIATEFAIL]);
        place
    }

    /// The access of a transfer location.
    fn access(&mut self, location: &'a Expr) -> Vec<Operand> {
        if !matches!(self.modes[location.mode].kind, Kind::Text { .. }) {
            return self.far_location(location);
        }
        let text = self.place(location);
        self.load(self.text_access(text))
    }

    /// How many records come before an index, as a double word.
    pub(super) fn record_number(&mut self, index: Option<&'a Expr>) -> Operand {
        let Some(index) = index else { return Operand::ZERO };
        let value = self.scalar(index);
        let value = self.resized(value, self.modes.integer(index.mode), Type::I32);
        self.code.binary(BinaryOp::Sub, Type::I32, value, Type::I32.wrap(self.modes.bounds(index.mode).0))
    }

    /// `None` if it is no routine of chapter 7.
    pub(super) fn file_builtin(
        &mut self,
        builtin: Builtin,
        arguments: &'a [Expr],
        mode: ModeId,
    ) -> Option<Vec<Operand>> {
        use Builtin::*;
        let name = builtin.name().to_lowercase();
        let (heading, words, exceptions): (&str, Vec<Operand>, &[E]) = match builtin {
            IsAssociated | GetAssociation => {
                let words = self.access(&arguments[0]);
                return Some(self.library(
                    &name,
                    if builtin == IsAssociated { "ww>w" } else { "ww>ww" },
                    &words,
                ));
            }
            Existing | Readable | Writeable | Indexable | Sequencible | Variable => {
                ("ww>w", self.far_location(&arguments[0]), &[E::NOTASSOCIATED])
            }
            Dissociate => ("ww", self.far_location(&arguments[0]), &[E::NOTASSOCIATED]),
            Create => ("ww", self.far_location(&arguments[0]), &[E::NOTASSOCIATED, E::CREATEFAIL]),
            Delete => ("ww", self.far_location(&arguments[0]), &[E::NOTASSOCIATED, E::DELETEFAIL]),
            Modify => (
                "ww www",
                [&self.far_location(&arguments[0])[..], &self.string_words(arguments.get(1))].concat(),
                &[E::NOTASSOCIATED, E::MODIFYFAIL],
            ),
            Disconnect => ("ww", self.access(&arguments[0]), &[E::NOTCONNECTED]),
            GetUsage | OutOfFile => ("ww>w", self.access(&arguments[0]), &[E::NOTCONNECTED]),
            Connect => ("ww ww w w l w w", self.connection(arguments), &[E::NOTASSOCIATED, E::CONNECTFAIL]),
            ReadRecord | WriteRecord => return Some(self.record_transfer(builtin, arguments, mode)),
            Eoln | SetTextRecord => {
                let words: Vec<Operand> =
                    arguments.iter().flat_map(|location| self.far_location(location)).collect();
                return Some(self.library(&name, if builtin == Eoln { "ww>w" } else { "ww ww" }, &words));
            }
            SetTextIndex => {
                let words = [
                    &self.far_location(&arguments[0])[..],
                    &[word(b'T'), self.scalar(&arguments[1]), word(false)],
                ]
                .concat();
                return Some(self.attempt("edit", "ww w w w", &words, &[E::TEXTFAIL, E::SPACEFAIL]));
            }
            GetTextRecord | GetTextIndex | GetTextAccess | SetTextAccess => {
                let text = self.place(&arguments[0]);
                return Some(match builtin {
                    GetTextRecord => self.text_record(text),
                    GetTextIndex => self.load(self.text_index(text)),
                    GetTextAccess => self.load(self.text_access(text)),
                    _ => {
                        let access = self.far_location(&arguments[1]);
                        self.store_parts(self.text_access(text), &access);
                        Vec::new()
                    }
                });
            }
            _ => return None,
        };
        Some(self.attempt(&name, heading, &words, exceptions))
    }

    /// Whether a record is preceded by the number of its bits, which its bytes do not tell.
    fn counts_bits(&self, record: ModeId, is_dynamic: bool) -> bool {
        is_dynamic
            && (matches!(self.modes[record].kind, Kind::String { bits: true, varying: false, .. })
                || matches!(self.modes[record].kind, Kind::Array { layout: Layout::Mapped { .. }, .. }))
    }

    /// The bytes of the largest record.
    fn record_bytes(&self, record: ModeId, is_dynamic: bool) -> u16 {
        if self.modes.is_characters(record) {
            self.modes.count(record) as u16
        } else {
            self.size(record) + 2 * u16::from(self.counts_bits(record, is_dynamic))
        }
    }

    fn connection(&mut self, arguments: &'a [Expr]) -> Vec<Operand> {
        let (mode, is_text) = match self.modes[arguments[0].mode].kind {
            Kind::Text { access, .. } => (access, true),
            _ => (arguments[0].mode, false),
        };
        let Kind::Access { index, record, dynamic } = self.modes[mode].kind else { return Vec::new() };
        let flags = [
            (index.is_some(), INDEXED),
            (dynamic, DYNAMIC),
            (is_text, FOR_TEXT),
            (record.is_none(), NO_RECORDS),
        ];
        let flags: u16 = flags.iter().filter(|flag| flag.0).map(|flag| flag.1).sum();
        let locations = [self.access(&arguments[0]), self.far_location(&arguments[1])].concat();
        let size = record.map_or(0, |record| self.record_bytes(record, dynamic));
        [
            &locations[..],
            &[
                self.scalar(&arguments[2]),
                self.scalar(&arguments[3]),
                self.record_number(arguments.get(4)),
                word(size),
                word(flags),
            ],
        ]
        .concat()
    }

    /// The bytes by which a value is written or sent. Those of a character string are its characters.
    pub(super) fn unit(&mut self, value: Place) -> Run {
        if self.modes.is_characters(value.mode) {
            self.run_at(value)
        } else {
            Run { address: value.address, length: self.bytes(value) }
        }
    }

    fn record_transfer(&mut self, builtin: Builtin, arguments: &'a [Expr], result: ModeId) -> Vec<Operand> {
        let Kind::Access { index, record: Some(record), dynamic } = self.modes[arguments[0].mode].kind else {
            return Vec::new();
        };
        let (access, number) =
            (self.far_location(&arguments[0]), self.record_number(index.map(|_| &arguments[1])));
        let (last, counts_bits) =
            (arguments.get(1 + usize::from(index.is_some())), self.counts_bits(record, dynamic));
        let is_fitted = dynamic && !self.modes.is_varying(record);
        if let (Builtin::WriteRecord, Some(value)) = (builtin, last) {
            let place = if is_fitted || value.mode == record && value.constant().is_none() {
                self.readable(value, false)
            } else {
                self.copy_of(value, record)
            };
            let mut unit = self.unit(place);
            if is_fitted && !matches!(self.modes[record].kind, Kind::Struct(..)) {
                let count = self.actual_length(place);
                self.require(
                    Test::word(count, Condition::BelowOrEqual, word(self.modes.count(record))),
                    E::RANGEFAIL,
                );
                if counts_bits {
                    let bytes = if self.modes.is_varying(place.mode) {
                        self.bytes_for_bits(count)
                    } else {
                        unit.length
                    };
                    let length = self.code.add(bytes, 2);
                    unit = Run { address: self.room(length), length };
                    self.code.store(Width::Word, unit.address, count);
                    self.copy(unit.address.plus(2), self.elements(place), bytes);
                }
            }
            let words = [&access[..], &[number], &self.run_words(unit)].concat();
            return self.attempt("write_record", "ww l www", &words, &[E::NOTCONNECTED, E::WRITEFAIL]);
        }
        // A dynamic record goes to the access's own location first, where its parameters can be checked.
        let store = last.map(|store| self.place(store));
        let direct =
            store.filter(|_| !is_fitted).map_or([Operand::ZERO; 2], |store| self.code.far(store.address));
        let has_length = self.modes.is_varying(record) && self.modes.is_characters(record);
        let words = [&access[..], &[number], &direct, &[word(has_length)]].concat();
        let found = self.attempt(
            "read_record",
            "ww l ww w>ww w",
            &words,
            &[E::NOTCONNECTED, E::READFAIL, E::RANGEFAIL],
        );
        if !is_fitted {
            return found[..2].to_vec();
        }
        let room = self.room(word(6));
        let reference = Place::at(room, result);
        self.store_parts(reference, &[Operand::ZERO; 3]);
        self.when(Test::is_set(found[0]), |this| {
            this.scoped(|this| {
                let start = rc3502_ir::Address::far(found[0], found[1]);
                let mut read = Place::at(start.plus(2 * i32::from(counts_bits)), record);
                read.parameter = Some(match this.modes[record].kind {
                    _ if counts_bits => this.code.load(Width::Word, start),
                    Kind::Array { element, .. } => {
                        let size = word(this.size(element).max(1));
                        this.code.binary(BinaryOp::DivUnsigned, Type::I16, found[2], size)
                    }
                    Kind::String { .. } => found[2],
                    _ => Operand::ZERO,
                });
                store.into_iter().for_each(|store| this.assign(store, read, false));
                let [segment, offset] = this.code.far(store.unwrap_or(read).address);
                this.store_parts(reference, &[segment, offset, read.parameter.unwrap_or(Operand::ZERO)]);
            })
        });
        self.load(reference)
    }
}
