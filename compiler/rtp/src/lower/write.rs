//! `write`, `writeln`, `format` and `append`. All arguments are evaluated before the first character is written.

use std::rc::Rc;

use rc3502_ir::{Address, Fault, Operand, Service, Type};
use rc3502_source::danish_code;

use super::Lowering;
use crate::tree::{Expr, WriteItem};
use crate::types::{EnumerationId, Scale};

/// Room for the text of any real number.
const REAL_TEXT_BYTES: i32 = 64;

impl Lowering<'_> {
    pub(super) fn write(&mut self, items: &[WriteItem], line: bool) {
        let calls: Vec<(Service, Vec<Operand>)> = items.iter().map(|item| self.write_item(item)).collect();
        self.code.service(Service::WriteBegin, Vec::new());
        for (service, arguments) in calls {
            self.console_service(service, arguments);
        }
        self.code.service(if line { Service::WriteLineEnd } else { Service::WriteEnd }, Vec::new());
    }

    /// The items are put together in a temporary, since the text itself may be among them.
    pub(super) fn format_into(&mut self, text: &Expr, count: Option<&Expr>, items: &[WriteItem]) {
        let (address, capacity) = (self.address(text), self.size_of(text.ty));
        let count = count.map(|count| (self.place(count), count.ty));
        let calls: Vec<(Service, Vec<Operand>)> = items.iter().map(|item| self.write_item(item)).collect();
        let kept = count.map_or(Operand::ZERO, |(place, ty)| self.load(place, ty));
        self.code.check_range(Type::I16, kept, 0, capacity, Fault::Range);
        let (buffer, room) = (self.code.temporary(capacity), self.code.subtract(capacity, kept));
        let offset = self.code.offset_of(buffer);
        let length = calls.into_iter().fold(Operand::ZERO, |at, (service, arguments)| {
            let function = match service {
                Service::WriteChar => "format_char",
                Service::WriteInteger => "format_integer",
                Service::WriteDouble => "format_double",
                _ => "format_string",
            };
            self.code.call_written(
                include_str!("format.ir"),
                function,
                [vec![offset, room, at], arguments].concat(),
            )
        });
        let (rest, padding) = (self.code.indexed(address, kept), self.rules().string_padding);
        self.code.copy_padded((rest, room), (buffer, length), padding);
        if let Some((place, ty)) = count {
            let total = self.code.add(kept, length);
            self.store(place, ty, total);
        }
    }

    /// Calls a service, through a translation of its text where the unit needs one.
    pub(super) fn console_service(&mut self, service: Service, arguments: Vec<Operand>) -> Operand {
        let translation = match service {
            Service::WriteChar => Some("danish_write_char"),
            Service::WriteString => Some("danish_write_string"),
            Service::ReadLine => Some("danish_read_line"),
            _ => None,
        };
        match translation.filter(|_| self.routines[self.current.activation.routine.index()].danish_console) {
            Some(function) => self.code.call_written(include_str!("danish.ir"), function, arguments),
            None => self.code.service(service, arguments),
        }
    }

    fn write_item(&mut self, item: &WriteItem) -> (Service, Vec<Operand>) {
        let ty = item.value.ty;
        if self.types.is_real(ty) {
            return self.real_item(item);
        }
        let (service, mut arguments) = match self.types.scale(ty) {
            _ if self.types.is_string(ty) => {
                let (address, length) = (self.address(&item.value), self.size_of(ty));
                self.text(address, length)
            }
            Some(Scale::Enumeration(values)) => self.value_name(&item.value, values),
            Some(Scale::Char) => (Service::WriteChar, vec![self.scalar(&item.value)]),
            Some(Scale::Integer) => (Service::WriteInteger, vec![self.scalar(&item.value)]),
            Some(Scale::Double) => {
                let value = self.scalar(&item.value);
                (Service::WriteDouble, self.halves(value).to_vec())
            }
            None => (Service::WriteDouble, vec![self.scalar(&item.value), Operand::ZERO]),
        };
        arguments.push(self.width(item));
        (service, arguments)
    }

    fn width(&mut self, item: &WriteItem) -> Operand {
        item.width.as_ref().map_or(Operand::ZERO, |width| self.scalar(width))
    }

    fn text(&mut self, address: Address, length: Operand) -> (Service, Vec<Operand>) {
        let [segment, offset] = self.code.far(address);
        (Service::WriteString, vec![segment, offset, length])
    }

    fn real_item(&mut self, item: &WriteItem) -> (Service, Vec<Operand>) {
        let (value, width) = (self.scalar(&item.value), self.width(item));
        let decimals = item.decimals.as_ref().map_or((-1).into(), |decimals| self.scalar(decimals));
        let buffer = self.code.temporary(REAL_TEXT_BYTES.into());
        let offset = self.code.offset_of(buffer);
        let length =
            self.code.call_written(include_str!("real.ir"), "real_text", vec![value, decimals, offset]);
        let (service, mut arguments) = self.text(buffer, length);
        arguments.push(width);
        (service, arguments)
    }

    fn value_name(&mut self, value: &Expr, values: EnumerationId) -> (Service, Vec<Operand>) {
        if let Some(ordinal) = value.constant() {
            let name: Rc<[u8]> = self.characters(&self.types.values(values).names[ordinal as usize]).into();
            let address = self.code.constant_data(&name);
            return self.text(address, Operand::word(name.len() as u16));
        }
        let ordinal = self.scalar(value);
        self.check_bounds(ordinal, Type::I16, self.types.base(value.ty), Fault::Range);
        let table = self.name_table(values);
        let (name, length) = self.code.name_in(table, ordinal);
        self.text(name, length)
    }

    fn name_table(&mut self, values: EnumerationId) -> Address {
        if let Some(&table) = self.name_tables.get(&values) {
            return table;
        }
        let names: Vec<Vec<u8>> =
            self.types.values(values).names.iter().map(|name| self.characters(name)).collect();
        let table = self.code.name_table(&names);
        self.name_tables.insert(values, table);
        table
    }

    /// A name in the character codes of the current dialect.
    fn characters(&self, name: &str) -> Vec<u8> {
        let code = |letter| match u8::try_from(letter) {
            Ok(code) if code <= self.rules().last_char => code,
            _ => danish_code(letter).unwrap_or(b'?'),
        };
        name.chars().map(code).collect()
    }
}
