//! Letting gdb see the calls that it steps into, so that `nexti` and `finish` work.
//!
//! gdb cannot unwind a segmented stack. So it is served a file whose call frame information says that `fs`, which an
//! 8086 does not have, points at a stack of linear return addresses. That stack lies beyond the node's megabyte, and
//! is kept here: a shadow stack.

use rc3502_assembler::{Flow, disassemble};
use rc3502_board::memory::SIZE;
use rc3502_network::Node;

use crate::code::Code;

/// The name under which gdb asks for the file.
pub const FILE_NAME: &[u8] = b"/rc3502-frames";
/// Where the outermost frame has its return address, which is 0.
const TOP: u32 = 0x7FFF_0000;
const DEEPEST: usize = 4096;

#[derive(Default)]
pub struct ShadowStack(Vec<Call>);

pub struct Call {
    return_address: u32,
    /// As they were before it.
    ss: u16,
    sp: u16,
}

impl Call {
    /// The call that a node is about to make.
    pub fn next(code: Code<'_>) -> Option<Call> {
        let (instruction, registers) = (code.next_instruction(), code.node.registers());
        let return_address = instruction.at.linear() + instruction.bytes.len() as u32;
        let is_call =
            disassemble(&instruction.bytes, instruction.at).flow == Flow::Call && !code.node.is_halted();
        is_call.then_some(Call { return_address, ss: registers.ss, sp: registers.sp })
    }
}

impl ShadowStack {
    /// After a move, which may have been one step over `call`.
    pub fn follow(&mut self, call: Option<Call>, node: &Node) {
        let registers = node.registers();
        self.0.extend(call.filter(|_| self.0.len() < DEEPEST));
        // A stack may start at offset 0, and then wraps.
        let has_returned =
            |call: &mut Call| call.ss == registers.ss && call.sp.wrapping_sub(registers.sp) as i16 <= 0;
        while self.0.pop_if(has_returned).is_some() {}
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// The value of `fs`.
    pub fn pointer(&self) -> u32 {
        TOP - 4 * self.0.len() as u32
    }

    /// The byte at an address beyond the node's memory, if the stack is there.
    pub fn byte(&self, address: u32) -> Option<u8> {
        let depth = (TOP + 3).checked_sub(address)? as usize / 4;
        let entry = self.0.get(depth.wrapping_sub(1)).map_or(0, |call| call.return_address);
        (depth <= self.0.len()).then(|| entry.to_le_bytes()[address as usize % 4])
    }
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

/// One rule for all code: the frame's address is `fs + 4`, the return address lies below it, and it is the caller's `fs`.
fn call_frame_information() -> Vec<u8> {
    const EIP: u8 = 8;
    const FS: u8 = 44;
    const DEFINE_CFA: u8 = 0x0C;
    const AT_OFFSET: u8 = 0x80;
    const IS_OFFSET: u8 = 0x14;
    const MINUS_FOUR: u8 = 0x7C;
    // Version 1, no augmentation, code in bytes, data in words downwards.
    let common = [1, 0, 1, MINUS_FOUR, EIP, DEFINE_CFA, FS, 4, AT_OFFSET | EIP, 1, IS_OFFSET, FS, 0, 0, 0, 0];
    [words(&[4 + common.len() as u32, u32::MAX]), common.to_vec(), words(&[12, 0, 0, SIZE as u32])].concat()
}

/// The abbreviations and the entry of one compilation unit for all code. At a `ret`, gdb trusts the rule only in code
/// from GCC 4.5 or later.
fn compilation_unit() -> [Vec<u8>; 2] {
    // A unit without children: its producer as a string, and its first and last addresses.
    let abbreviations = vec![1, 0x11, 0, 0x25, 8, 0x11, 1, 0x12, 1, 0, 0, 0];
    // Version 2, the abbreviations at offset 0, addresses of 4 bytes, and abbreviation 1.
    let unit = [&[2, 0, 0, 0, 0, 0, 4, 1], &b"GNU C 4.5\0"[..], &words(&[0, SIZE as u32])].concat();
    [abbreviations, [words(&[unit.len() as u32]), unit].concat()]
}

/// An ELF file with that rule, and with names for the node's code.
pub fn file(code: Code<'_>) -> Vec<u8> {
    const HEADER_BYTES: u32 = 52;
    const GLOBAL_FUNCTION_IN_TEXT: u32 = 0x0001_0012;
    let debug = code.debug().into_iter();
    let functions = debug.clone().flat_map(|debug| &debug.functions).map(|it| (&it.name, it.start.linear()));
    let labels = debug.flat_map(|debug| &debug.symbols).map(|it| (&it.name, it.address.linear()));
    let labels = labels.chain(code.node.labels().iter().map(|it| (&it.name, it.address.linear())));
    let mut names = b"\0.text\0.debug_frame\0.symtab\0.strtab\0.debug_abbrev\0.debug_info\0".to_vec();
    let mut symbols = words(&[0; 4]);
    // gdb takes each symbol for the start of a routine, which a local label is not.
    for (name, address) in functions.chain(labels.filter(|(name, _)| !name.contains('.'))) {
        symbols.extend(words(&[names.len() as u32, address, 0, GLOBAL_FUNCTION_IN_TEXT]));
        names.extend(name.bytes().filter(|&byte| byte != 0).chain([0]));
    }
    let [abbreviations, unit] = compilation_unit();
    let parts = [call_frame_information(), symbols, names, abbreviations, unit];
    let start = |part: usize| HEADER_BYTES + parts[..part].iter().map(Vec::len).sum::<usize>() as u32;
    let length = |part: usize| parts[part].len() as u32;
    // Name, type, flags, address, offset, size, link, info, alignment and the size of an entry.
    let sections = [
        [0; 10],
        [1, 8, 6, 0, HEADER_BYTES, SIZE as u32, 0, 0, 1, 0],
        [7, 1, 0, 0, start(0), length(0), 0, 0, 1, 0],
        [20, 2, 0, 0, start(1), length(1), 4, 1, 1, 16],
        [28, 3, 0, 0, start(2), length(2), 0, 0, 1, 0],
        [36, 1, 0, 0, start(3), length(3), 0, 0, 1, 0],
        [50, 1, 0, 0, start(4), length(4), 0, 0, 1, 0],
    ];
    // An executable with seven sections of 40 bytes, of which number 4 has the names. It names no machine, since the
    // i386 would make gdb disassemble 32-bit code.
    let header = words(&[2, 1, 0, 0, start(5), 0, HEADER_BYTES, 40 << 16, 4 << 16 | 7]);
    [
        b"\x7FELF\x01\x01\x01\0\0\0\0\0\0\0\0\0".to_vec(),
        header,
        parts.concat(),
        words(sections.as_flattened()),
    ]
    .concat()
}
