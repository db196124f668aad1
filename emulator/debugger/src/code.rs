//! A node's machine code, with the names that its image or its labels give it.

use rc3502_assembler::{FarAddress, disassemble_with};
use rc3502_board::memory::{self, linear};
use rc3502_image::{CodeFunction, DebugInfo};
use rc3502_network::Node;

/// An instruction with several prefixes.
const LONGEST_INSTRUCTION: u16 = 10;
/// A ROM's label names no address further on than this.
const LABEL_REACH: u32 = 0x1000;

#[derive(Clone, Copy)]
pub struct Code<'a> {
    pub node: &'a Node,
}

pub struct Instruction {
    pub at: FarAddress,
    pub bytes: Vec<u8>,
    pub text: String,
}

impl<'a> Code<'a> {
    pub fn debug(self) -> Option<&'a DebugInfo> {
        self.node.image().map(|image| &image.debug)
    }

    pub fn function_named(self, name: &str) -> Option<&'a CodeFunction> {
        let mut functions = self.debug()?.functions.iter();
        functions
            .clone()
            .find(|it| it.name == name)
            .or_else(|| functions.find(|it| it.name.eq_ignore_ascii_case(name)))
    }

    /// Where a routine or a label is.
    pub fn start_of(self, name: &str) -> Option<FarAddress> {
        let label = || {
            self.node
                .labels()
                .iter()
                .find(|label| label.name == name)
                .map(|label| self.far(label.address.linear()))
        };
        self.function_named(name).map(|function| function.start).or_else(label)
    }

    /// A linear address in the segment that a programmer would name.
    pub fn far(self, address: u32) -> FarAddress {
        let function =
            self.debug().and_then(|debug| debug.function_at(address)).map(|(it, _)| it.start.segment);
        let label = self
            .debug()
            .filter(|debug| debug.functions.first().is_some_and(|it| address < it.start.linear()));
        let label = label.and_then(|debug| debug.symbol_at(address)).map(|label| label.address.segment);
        let registers = self.node.registers();
        let live = [registers.ss, registers.cs].into_iter();
        let within = |segment: u16| {
            Some(FarAddress::new(segment, u16::try_from(address.checked_sub(linear(segment, 0))?).ok()?))
        };
        let near = function.into_iter().chain(label).chain(live).find_map(within);
        near.unwrap_or(FarAddress::new((address >> 16 << 12) as u16, address as u16))
    }

    /// The routine or label that an address lies in, and where that starts.
    pub fn holder(self, address: u32) -> Option<(&'a str, u32)> {
        let Some(image) = self.node.image() else {
            let after = self.node.labels().partition_point(|label| label.address.linear() <= address);
            let label = self.node.labels().get(after.checked_sub(1)?)?;
            return (address - label.address.linear() < LABEL_REACH)
                .then(|| (&*label.name, label.address.linear()));
        };
        let function =
            image.debug.function_at(address).map(|(function, _)| (&*function.name, function.start.linear()));
        let symbol = || {
            image.debug.symbol_at(address).filter(|it| it.is_code).map(|it| (&*it.name, it.address.linear()))
        };
        let is_loaded =
            (address as usize) < usize::from(image.load_segment) * memory::PARAGRAPH + image.bytes.len();
        function.or_else(symbol).filter(|_| is_loaded)
    }

    /// `name+12`.
    pub fn label(self, address: u32) -> Option<String> {
        let (name, start) = self.holder(address)?;
        Some(if address == start { name.to_owned() } else { format!("{name}+{}", address - start) })
    }

    /// While the boot ROM runs, the image stands in for the RAM that it is about to fill.
    fn byte(self, address: u32) -> u8 {
        let coming =
            self.node.image().filter(|_| self.node.cpu().program_counter() as usize >= memory::RAM_SIZE);
        let coming =
            coming.and_then(|it| it.bytes.get(address.checked_sub(linear(it.load_segment, 0))? as usize));
        coming.copied().unwrap_or_else(|| self.node.memory().read_byte(address))
    }

    pub fn instruction(self, at: FarAddress) -> Instruction {
        let byte = |index| self.byte(linear(at.segment, at.offset.wrapping_add(index)));
        let mut bytes: Vec<u8> = (0..LONGEST_INSTRUCTION).map(byte).collect();
        let decoded = disassemble_with(&bytes, at, &|target| self.label(target.linear()));
        bytes.truncate(decoded.length.max(1));
        Instruction { at, bytes, text: decoded.text }
    }

    pub fn next_instruction(self) -> Instruction {
        self.instruction(FarAddress::new(self.node.registers().cs, self.node.registers().ip))
    }

    /// To the end of the segment.
    pub fn instructions(self, start: FarAddress) -> impl Iterator<Item = Instruction> + use<'a> {
        let next = move |last: &Instruction| {
            Some(self.instruction(FarAddress::new(
                start.segment,
                last.at.offset.checked_add(last.bytes.len() as u16)?,
            )))
        };
        std::iter::successors(Some(self.instruction(start)), next)
    }

    /// Up to `count` instructions that end at `end`. Where no name shows a start, the longest way that fits is taken.
    pub fn instructions_before(self, end: FarAddress, count: usize) -> Vec<Instruction> {
        let ending_there = |offset: u16| {
            let code = self.instructions(FarAddress::new(end.segment, offset));
            let code: Vec<_> = code.take_while(|instruction| instruction.at.offset < end.offset).collect();
            let last = code.last()?;
            (usize::from(last.at.offset) + last.bytes.len() == usize::from(end.offset)).then_some(code)
        };
        let furthest = end.offset.saturating_sub(u16::try_from(count * 6).unwrap_or(u16::MAX));
        let named = self
            .holder(linear(end.segment, furthest))
            .and_then(|(_, start)| start.checked_sub(linear(end.segment, 0)));
        let guesses = (furthest..end.offset).take(LONGEST_INSTRUCTION.into());
        let mut code = named
            .map(|start| start as u16)
            .into_iter()
            .chain(guesses)
            .find_map(ending_there)
            .unwrap_or_default();
        code.drain(..code.len().saturating_sub(count));
        code
    }

    /// An instruction as the console lists it.
    pub fn line(self, instruction: &Instruction) -> String {
        let address = instruction.at.linear();
        let marker = if address == self.node.cpu().program_counter() { "=>" } else { "  " };
        let label = self.label(address).map_or_else(String::new, |label| format!(" <{label}>"));
        format!("{marker} {}{label}  {}", instruction.at, instruction.text)
    }
}
