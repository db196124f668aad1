//! Strings of a known length, and tables of names. A string is its address and its length.

use rc3502_ir::{Address, BinaryOp, Operand, Type, Width};

use crate::Code;

impl Code {
    /// 1 or 0. The shorter string counts as extended with `padding`.
    pub fn strings_equal(
        &mut self,
        left: (Address, Operand),
        right: (Address, Operand),
        padding: u8,
    ) -> Operand {
        let mut arguments = [self.far(left.0), self.far(right.0), [left.1, right.1]].concat();
        arguments.push(i32::from(padding).into());
        self.call_written(include_str!("strings.ir"), "strings_equal", arguments)
    }

    /// Constant data for [`Code::name_in`]: the offset of each name and of the end of the last, then the names.
    pub fn name_table(&mut self, names: &[Vec<u8>]) -> Address {
        let (mut table, mut offset) = (Vec::new(), 2 * (names.len() + 1));
        for length in names.iter().map(Vec::len).chain([0]) {
            table.extend((offset as u16).to_le_bytes());
            offset += length;
        }
        self.constant_data(&[table, names.concat()].concat().into())
    }

    /// The name that has `position` others before it.
    pub fn name_in(&mut self, table: Address, position: Operand) -> (Address, Operand) {
        let entry = self.binary(BinaryOp::Mul, Type::I16, position, 2);
        let entry = self.indexed(table, entry);
        let [start, end] = [0, 2].map(|offset| self.load(Width::Word, entry.plus(offset)));
        (self.indexed(table, start), self.subtract(end, start))
    }
}
