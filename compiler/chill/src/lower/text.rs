//! `READTEXT` and `WRITETEXT`. A constant format becomes a call for each clause. Any other is read by the library,
//! which stops at each element of the list; so either way only the conversions that the list needs are linked.

use rc3502_ir::{Address, BlockId, Condition, Operand, Type, Width};
use rc3502_lower::{Emit, Test};

use super::Lowering;
use super::places::{Place, word};
use super::stores::Held;
use super::strings::Run;
use crate::exception::Exception;
use crate::format::{Step, Style, Width as ClauseWidth};
use crate::modes::{Base, Integer, Kind, ModeId, TEXT_HEAD_BYTES};
use crate::tree::{Expr, Format, Transfer};

// The fields of the library's `text_head`, and the size of its `format_state`.
const RECORD: i32 = 0;
const ACCESS: i32 = 4;
const CAPACITY: i32 = 8;
const INDEX: i32 = 10;
const FLAGS: i32 = 12;
const FORMAT_STATE_BYTES: u16 = 96;
const PADS_RECORDS: i32 = 1;
const IS_STRING: i32 = 2;

/// Stands for a fractional width or an exponent width that is not given.
const ABSENT: Operand = Operand::Constant(-1);

/// An element of the list, evaluated.
enum Element {
    Value(Vec<Operand>),
    String(Run),
    Location(Place),
}

/// The style, the width, the fractional width and the exponent width.
type Clause = [Operand; 4];

/// What all calls of one statement share.
#[derive(Clone, Copy)]
pub(super) struct Session {
    pub text: [Operand; 2],
    pub dispatcher: BlockId,
}

impl<'a> Lowering<'a> {
    /// Without an access, the head is that of a string.
    pub(super) fn text_head(
        &mut self,
        head: Address,
        record: Address,
        access: Option<Address>,
        capacity: Operand,
        is_dynamic: bool,
    ) {
        for (field, address) in [(RECORD, Some(record)), (ACCESS, access)] {
            let words = address.map_or([Operand::ZERO; 2], |address| self.code.far(address));
            self.store_parts(Place::at(head.plus(field), ModeId::PTR), &words);
        }
        let flags = if access.is_none() {
            IS_STRING
        } else if is_dynamic {
            0
        } else {
            PADS_RECORDS
        };
        for (field, value) in [(CAPACITY, capacity), (INDEX, Operand::ZERO), (FLAGS, flags.into())] {
            self.code.store(Width::Word, head.plus(field), value);
        }
    }

    pub(super) fn text_record(&mut self, text: Place) -> Vec<Operand> {
        let head = self.code.far(text.address);
        self.attempt("text_record", "ww>ww", &head, &[Exception::SPACEFAIL])
    }

    pub(super) fn text_access(&self, text: Place) -> Place {
        Place::at(text.address.plus(ACCESS), ModeId::PTR)
    }

    pub(super) fn text_index(&self, text: Place) -> Place {
        Place::at(text.address.plus(INDEX), ModeId::INT)
    }

    pub(super) fn string_head(&mut self, record: Address, capacity: Operand) -> Address {
        let head = self.room(word(TEXT_HEAD_BYTES));
        self.text_head(head, record, None, capacity, true);
        head
    }

    fn text_argument(&mut self, text: &'a Expr, reads: bool) -> Address {
        if !self.modes.is_characters(text.mode) {
            return self.place(text).address;
        }
        if !reads {
            let string = self.place(text);
            return self.string_head(string.address, self.capacity(string));
        }
        // A copy, since the string may be among the locations that are read into.
        let run = self.run(text, false);
        let bytes = if self.size(text.mode) <= 128 {
            word(self.size(text.mode) + 2)
        } else {
            self.code.add(run.length, 2)
        };
        self.require(
            Test::word(run.length, Condition::BelowOrEqual, word(self.modes.count(text.mode))),
            Exception::RANGEFAIL,
        );
        let record = self.room(bytes);
        self.code.store(Width::Word, record, run.length);
        self.copy(record.plus(2), run.address, run.length);
        self.string_head(record, run.length)
    }

    pub(super) fn text_transfer(&mut self, transfer: &'a Transfer) {
        use Exception as E;
        let Transfer { reads, text, index, format, items } = transfer;
        let head = self.text_argument(text, *reads);
        let index = self.record_number(index.as_ref());
        let computed =
            if let Format::Computed(format) = format { Some(self.run(format, true)) } else { None };
        let is_string = self.modes.is_characters(text.mode);
        let last_loud = if is_string {
            items.len()
        } else {
            items.iter().rposition(|item| !Self::is_quiet(item, 6)).unwrap_or(0)
        };
        let elements: Vec<Element> = items
            .iter()
            .enumerate()
            .map(|(number, item)| match self.is_scalar(item.mode) {
                _ if *reads && item.is_writable(self.modes) => Element::Location(self.place(item)),
                true => Element::Value(self.parts(item)),
                false => Element::String(self.run(item, number < last_loud)),
            })
            .collect();
        let possible: &[Exception] = if is_string {
            &[E::TEXTFAIL]
        } else {
            &[E::TEXTFAIL, E::SPACEFAIL, E::NOTCONNECTED, E::READFAIL, E::WRITEFAIL, E::TIME_INTERRUPT]
        };
        let session = Session { text: self.code.far(head), dispatcher: self.dispatcher(possible) };
        let list: Vec<(&Element, ModeId)> = elements.iter().zip(items.iter().map(|item| item.mode)).collect();
        match (format, computed) {
            (Format::Steps(steps), _) => {
                steps.iter().for_each(|step| self.step(session, step, &list, *reads, index))
            }
            (_, format) => {
                format.into_iter().for_each(|format| self.interpret(session, format, &list, *reads, index))
            }
        }
    }

    fn text_call(
        &mut self,
        session: Session,
        name: &str,
        heading: &str,
        arguments: &[Operand],
    ) -> Vec<Operand> {
        self.fallible(
            name,
            &format!("ww {heading}"),
            &[&session.text, arguments].concat(),
            session.dispatcher,
        )
    }

    /// An element as a width; negative if it cannot be one.
    fn width_from(&mut self, element: Option<&(&Element, ModeId)>) -> Operand {
        let (value, mode) = match element {
            Some(&(Element::Value(parts), mode)) if self.modes.is_integer(mode) => (parts[0], mode),
            Some(&(&Element::Location(place), mode)) if self.modes.is_integer(mode) => {
                (self.load(place)[0], mode)
            }
            _ => return ABSENT,
        };
        let ty = self.modes.integer(mode).ty();
        self.choose(
            Test::new(ty, value, Condition::BelowOrEqual, 0x7FFF),
            Type::I16,
            |this| this.code.resize(value, ty, Type::I16),
            |_| ABSENT,
        )
    }

    fn step(
        &mut self,
        session: Session,
        step: &Step,
        list: &[(&Element, ModeId)],
        reads: bool,
        index: Operand,
    ) {
        let mut width_of = |width| match width {
            ClauseWidth::Fixed(width) => word(width),
            ClauseWidth::Item(item) => self.width_from(list.get(item)),
        };
        match *step {
            Step::Convert { item, style, width, fraction, exponent } => {
                let clause = [
                    word(style.0),
                    width_of(width),
                    fraction.map_or(ABSENT, word),
                    exponent.map_or(ABSENT, word),
                ];
                self.convert_element(session, list[item], reads, clause);
            }
            Step::Edit(code, width) => {
                let arguments = [word(code), width_of(width), word(reads)];
                self.text_call(session, "edit", "w w w", &arguments);
            }
            Step::Text(ref text) => {
                let address = self.code.constant_data(&text[..].into());
                let words = self.run_words(Run { address, length: word(text.len()) });
                self.text_call(session, if reads { "get_text" } else { "put_text" }, "www", &words);
            }
            Step::Control(code) => {
                let name = format!(
                    "{}_{}control",
                    if reads { "read" } else { "write" },
                    if self.checked.uses_files { "" } else { "line_" }
                );
                self.text_call(session, &name, "w l", &[word(code), index]);
            }
        }
    }

    fn interpret(
        &mut self,
        session: Session,
        format: Run,
        list: &[(&Element, ModeId)],
        reads: bool,
        index: Operand,
    ) {
        let state = self.room(word(FORMAT_STATE_BYTES));
        let state = self.code.far(state);
        let arguments = [&state[..], &session.text, &self.run_words(format), &[word(reads), index]].concat();
        self.library("begin_format", "ww ww www w l", &arguments);
        for (number, &element) in list.iter().enumerate() {
            let arguments = [
                state[0],
                state[1],
                self.width_from(list.get(number)),
                self.width_from(list.get(number + 1)),
            ];
            let results = self.fallible("next_element", "ww w w>w wwww", &arguments, session.dispatcher);
            self.when(Test::is_set(results[0]), |this| {
                this.convert_element(
                    session,
                    element,
                    reads,
                    [results[1], results[2], results[3], results[4]],
                )
            });
        }
        self.fallible("end_format", "ww", &state, session.dispatcher);
    }

    /// For each value its number in four bytes, the length of its name in two, and the name. An empty name ends it.
    fn name_table(&mut self, mode: ModeId) -> [Operand; 2] {
        let set = if let Some(Base::Set(set)) = self.modes.base(mode) { Some(&**set) } else { None };
        let key = set.map_or(std::ptr::null(), std::ptr::from_ref);
        let table = self.name_tables.get(&key).copied().unwrap_or_else(|| {
            let names = set.map_or(vec![(0, "FALSE"), (1, "TRUE")], |set| {
                set.elements.iter().map(|element| (element.value, &*element.spelling)).collect()
            });
            let entries = names.into_iter().chain([(0, "")]).map(|(value, name)| {
                [&(value as u32).to_le_bytes()[..], &(name.len() as u16).to_le_bytes(), name.as_bytes()]
                    .concat()
            });
            self.code.constant_data(&entries.flatten().collect())
        });
        self.name_tables.insert(key, table);
        self.code.far(table)
    }

    fn convert_element(
        &mut self,
        session: Session,
        (element, mode): (&Element, ModeId),
        reads: bool,
        clause: Clause,
    ) {
        match *element {
            Element::Location(place) => self.scoped(|this| this.read_into(session, place, clause)),
            _ if reads => self.cause(Exception::TEXTFAIL),
            Element::Value(ref parts) => self.scoped(|this| this.write_scalar(session, parts, mode, clause)),
            Element::String(run) => {
                let arguments = [&self.run_words(run)[..], &clause[..2]].concat();
                self.text_call(
                    session,
                    if self.modes.is_characters(mode) { "put_chars" } else { "put_bits" },
                    "www ww",
                    &arguments,
                );
            }
        }
    }

    fn write_scalar(&mut self, session: Session, parts: &[Operand], mode: ModeId, clause: Clause) {
        let (integer, [style, width, ..]) = (self.modes.integer(mode), clause);
        let (name, heading, arguments) = match self.modes[mode].kind {
            Kind::Float { double: true, .. } => ("put_double", "ll wwww", [parts, &clause].concat()),
            Kind::Float { .. } => ("put_single", "l wwww", [parts, &clause].concat()),
            Kind::Discrete { base: Base::Char, .. } => ("put_char", "w ww", vec![parts[0], style, width]),
            Kind::Discrete { base: Base::Bool | Base::Set(_), .. } => (
                "put_name",
                "ww l ww",
                [&self.name_table(mode)[..], &[self.resized(parts[0], integer, Type::I32), style, width]]
                    .concat(),
            ),
            _ => (
                "put_integer",
                "l w ww",
                vec![
                    self.resized(parts[0], integer, Type::I32),
                    word(integer != Integer::ULong),
                    style,
                    width,
                ],
            ),
        };
        self.text_call(session, name, heading, &arguments);
    }

    /// Reads what `%C` would.
    pub(super) fn read_plainly(&mut self, session: Session, place: Place) {
        self.read_into(session, place, [word(Style::PLAIN.0), Operand::ZERO, ABSENT, ABSENT]);
    }

    fn read_into(&mut self, session: Session, place: Place, clause: Clause) {
        let (mode, [style, width, ..]) = (place.mode, clause);
        let (integer, bounds) = (self.modes.integer(mode), self.modes.bounds(mode));
        let (value, from) = match self.modes[mode].kind {
            Kind::String { bits, varying, .. } => {
                let room = if place.bits.is_some() { self.temporary(mode, place.parameter) } else { place };
                let arguments = [
                    &self.code.far(self.elements(room))[..],
                    &[self.capacity(room), word(varying), style, width],
                ]
                .concat();
                let length = self.text_call(
                    session,
                    if bits { "get_bits" } else { "get_chars" },
                    "ww w w ww>w",
                    &arguments,
                )[0];
                if varying {
                    self.code.store(Width::Word, room.address, length);
                }
                if place.bits.is_some() {
                    self.put(place, &Held::Place(room));
                }
                return;
            }
            Kind::Float { double, .. } => {
                let parts = self.text_call(
                    session,
                    if double { "get_double" } else { "get_single" },
                    if double { "ww>ll" } else { "ww>l" },
                    &[style, width],
                );
                self.require_float_range(&parts, mode, Exception::TEXTFAIL);
                return self.store_parts(place, &parts);
            }
            Kind::Discrete { base: Base::Char, .. } => {
                (self.text_call(session, "get_char", "ww>w", &[style, width])[0], Integer::UByte)
            }
            Kind::Discrete { base: Base::Bool | Base::Set(_), .. } => {
                let arguments = [&self.name_table(mode)[..], &[style, width]].concat();
                (self.text_call(session, "get_name", "ww ww>l", &arguments)[0], Integer::ULong)
            }
            _ => {
                let from = if integer == Integer::ULong { integer } else { Integer::Long };
                (
                    self.text_call(session, "get_integer", "w ww>l", &[word(from.is_signed()), style, width])
                        [0],
                    from,
                )
            }
        };
        self.require_within(value, from, from.bounds(), bounds, Exception::TEXTFAIL);
        let value = self.resized(value, from, integer.ty());
        self.store_parts(place, &[value]);
    }
}
