//! The code of a linked function as text, for listings.

use rc3502_abi::Fault;
use rc3502_assembler::disassemble_with;
use rc3502_image::{CodeFunction, FarAddress, Image, Origin};

/// One instruction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CodeLine {
    pub address: FarAddress,
    pub origin: Option<Origin>,
    pub bytes: Vec<u8>,
    /// In NASM's syntax, with the names of the routines that it calls and the faults that it raises.
    pub text: String,
}

pub fn disassembly(image: &Image, function: &CodeFunction) -> Vec<CodeLine> {
    let mut lines = disassemble_range(image, function.start, function.length.into());
    for line in &mut lines {
        line.origin = function.origin_at(line.address.offset.wrapping_sub(function.start.offset));
    }
    lines
}

/// The instructions in `length` bytes from `start`, as far as the image holds them.
pub fn disassemble_range(image: &Image, start: FarAddress, length: usize) -> Vec<CodeLine> {
    let first = (start.linear() as usize).checked_sub(usize::from(image.load_segment) * 16);
    let bytes = first.and_then(|first| image.bytes.get(first..)).unwrap_or_default();
    let mut rest = &bytes[..length.min(bytes.len())];
    let name_of = |target: FarAddress| name_at(image, target.linear());
    let (mut lines, mut address) = (Vec::new(), start);
    while !rest.is_empty() {
        let instruction = disassemble_with(rest, address, &name_of);
        let raised = raised_fault(rest);
        let (bytes, later) = rest.split_at(instruction.length);
        let text = match raised {
            Some(code) => {
                let meaning = image
                    .debug
                    .nucleus
                    .fault_meaning(code)
                    .map_or_else(|| format!("fault {code}"), str::to_owned);
                format!("{}  ; {meaning}", instruction.text)
            }
            None => instruction.text,
        };
        lines.push(CodeLine { address, origin: None, bytes: bytes.to_vec(), text });
        (rest, address.offset) = (later, address.offset.wrapping_add(bytes.len() as u16));
    }
    lines
}

fn name_at(image: &Image, linear: u32) -> Option<String> {
    match image.debug.function_at(linear) {
        Some((function, offset)) => (offset == 0).then(|| function.name.clone()),
        None => image
            .debug
            .symbol_at(linear)
            .filter(|symbol| symbol.address.linear() == linear)
            .map(|symbol| symbol.name.clone()),
    }
}

/// The code of the fault that these bytes start by raising.
fn raised_fault(bytes: &[u8]) -> Option<u16> {
    const INT: u8 = 0xCD;
    match *bytes {
        [INT, Fault::ANY_VECTOR, _, low, high, ..] => Some(u16::from_le_bytes([low, high])),
        [INT, vector, ..] => {
            Fault::ALL.iter().find(|fault| fault.vector() == vector).map(|fault| fault.code())
        }
        _ => None,
    }
}
