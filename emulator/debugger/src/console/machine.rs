//! Addresses, and the commands that show memory and code.

use rc3502_assembler::{FarAddress, disassemble_with};
use rc3502_board::memory::{self, linear};
use rc3502_image::{CodeFunction, DebugInfo};
use rc3502_network::Node;

use super::{Call, number, split_word};
use crate::error::{Result, error, fail};
use crate::{Debugger, sites};

const MOST_ITEMS: u32 = 0x1_0000;
const LONGEST_STRING: u16 = 200;
/// Shown where nothing says how long the code is.
const LOOSE_INSTRUCTIONS: usize = 16;

/// `SEGMENT:OFFSET`, whose plain numbers are hexadecimal, an expression for a linear address, or `ROUTINE+N` as a
/// disassembly has it. An object that is no number stands for its own place.
pub fn address(debugger: &Debugger, text: &str) -> Result<(u16, u16)> {
    debugger.with_scope(debugger.focus, |scope| {
        let evaluate = |text: &str| scope.evaluate(&text.parse()?);
        let half = |text: &str| {
            u16::from_str_radix(text.trim(), 16).or_else(|_| Ok(evaluate(text)?.integer()? as u16))
        };
        if let Some((segment, offset)) = text.split_once(':') {
            return Ok((half(segment)?, half(offset)?));
        }
        let value = match evaluate(text) {
            Ok(value) => value,
            Err(cause) => return in_routine(scope.node, text).ok_or(cause),
        };
        match value.integer() {
            Ok(address @ 0..0x10_0000) => Ok(far(scope.node, address as u32)),
            Ok(_) => fail!("an address is below {:X}h", memory::SIZE),
            Err(cause) => value.far_address().ok_or(cause),
        }
    })
}

fn function_named<'a>(node: &'a Node, name: &str) -> Option<&'a CodeFunction> {
    node.image()?.debug.functions.iter().find(|function| function.name.eq_ignore_ascii_case(name))
}

fn in_routine(node: &Node, text: &str) -> Option<(u16, u16)> {
    let (name, distance) = text.split_once('+').unwrap_or((text, "0"));
    let start = function_named(node, name.trim())?.start;
    Some((start.segment, start.offset.checked_add(number(distance.trim()).ok()?.try_into().ok()?)?))
}

/// A linear address in the segment that a programmer would name.
fn far(node: &Node, address: u32) -> (u16, u16) {
    let debug = node.image().map(|image| &image.debug);
    let function =
        debug.and_then(|debug| debug.function_at(address)).map(|(function, _)| function.start.segment);
    let label = debug
        .filter(|debug| debug.functions.first().is_some_and(|first| address < first.start.linear()))
        .and_then(|debug| debug.symbol_at(address));
    let registers = node.registers();
    let segments = function
        .into_iter()
        .chain(label.map(|label| label.address.segment))
        .chain([registers.ss, registers.cs]);
    let within =
        |segment: u16| Some((segment, u16::try_from(address.checked_sub(u32::from(segment) * 16)?).ok()?));
    segments.filter_map(within).next().unwrap_or(((address >> 16 << 12) as u16, address as u16))
}

/// `name+12` for an address in an image's code.
fn label(node: &Node, address: u32) -> Option<String> {
    let image = node.image()?;
    let (name, distance) = match image.debug.function_at(address) {
        Some((function, offset)) => (&function.name, offset.into()),
        None => image
            .debug
            .symbol_at(address)
            .filter(|symbol| symbol.is_code)
            .map(|symbol| (&symbol.name, address - symbol.address.linear()))?,
    };
    let is_loaded =
        (address as usize) < usize::from(image.load_segment) * memory::PARAGRAPH + image.bytes.len();
    is_loaded.then(|| if distance == 0 { name.clone() } else { format!("{name}+{distance}") })
}

pub struct Instruction {
    pub at: FarAddress,
    pub bytes: Vec<u8>,
    pub text: String,
}

/// While the boot ROM runs, the image stands in for the RAM that it is about to fill.
fn code_byte(node: &Node, address: u32) -> u8 {
    let coming = node.image().filter(|_| node.cpu().program_counter() as usize >= memory::RAM_SIZE).and_then(
        |image| image.bytes.get(address.checked_sub(linear(image.load_segment, 0))? as usize).copied(),
    );
    coming.unwrap_or_else(|| node.memory().read_byte(address))
}

pub fn instruction_at(node: &Node, segment: u16, offset: u16) -> Instruction {
    let at = FarAddress { segment, offset };
    let mut bytes: Vec<u8> =
        (0..10).map(|index| code_byte(node, linear(segment, offset.wrapping_add(index)))).collect();
    let decoded = disassemble_with(&bytes, at, &|target| label(node, linear(target.segment, target.offset)));
    bytes.truncate(decoded.length);
    Instruction { at, bytes, text: decoded.text }
}

impl Instruction {
    pub fn address(&self) -> u32 {
        linear(self.at.segment, self.at.offset)
    }

    pub fn line(&self, node: &Node) -> String {
        let marker = if self.address() == node.cpu().program_counter() { "=>" } else { "  " };
        let label = label(node, self.address()).map_or_else(String::new, |label| format!(" <{label}>"));
        format!("{marker} {:04X}:{:04X}{label}  {}", self.at.segment, self.at.offset, self.text)
    }
}

fn instructions(node: &Node, (segment, offset): (u16, u16)) -> impl Iterator<Item = Instruction> {
    let next = move |last: &Instruction| {
        Some(instruction_at(node, segment, last.at.offset.checked_add(last.bytes.len() as u16)?))
    };
    std::iter::successors(Some(instruction_at(node, segment, offset)), next)
}

pub fn memory(call: &mut Call<'_>) -> Result<()> {
    let (format, text) = call.arguments.strip_prefix('/').map_or(("", call.arguments), split_word);
    let (digits, letters) =
        format.split_at(format.find(|next: char| !next.is_ascii_digit()).unwrap_or(format.len()));
    let count = if digits.is_empty() { 1 } else { number(digits)? };
    if let Some(letter) = letters.chars().find(|&letter| !"xduotcsibhw".contains(letter)) {
        fail!("`{letter}` is neither a format (x, d, u, o, t, c, s, i) nor a size (b, h, w)");
    } else if count > MOST_ITEMS {
        fail!("`x` shows at most {MOST_ITEMS} items");
    } else if text.is_empty() {
        fail!("an address is missing");
    }
    let (node, (segment, mut offset)) = (call.debugger().node(), address(call.debugger(), text)?);
    let style = letters.chars().rfind(|&letter| "xduotcsi".contains(letter)).unwrap_or('x');
    let size: u16 = [('w', 4), ('h', 2)]
        .into_iter()
        .find(|&(letter, _)| letters.contains(letter))
        .map_or(1, |(_, size)| size);
    let byte = |offset: u16| node.memory().read_byte(linear(segment, offset));
    let item = |offset: u16| {
        let bits =
            (0..size).rev().fold(0, |bits, index| bits << 8 | u32::from(byte(offset.wrapping_add(index))));
        let spare = 32 - 8 * size;
        match style {
            'd' => ((bits << spare) as i32 >> spare).to_string(),
            'u' => bits.to_string(),
            'o' => format!("{bits:o}"),
            't' => format!("{bits:0width$b}", width = 8 * usize::from(size)),
            'c' => format!("{:?}", char::from(bits as u8)),
            _ => format!("{bits:0width$X}", width = 2 * usize::from(size)),
        }
    };
    let mut row = |items: u32| {
        let start = offset;
        let (length, text) = if style == 's' {
            let bytes = (0..LONGEST_STRING)
                .map(|index| byte(start.wrapping_add(index)))
                .take_while(|&byte| byte != 0);
            let text: String = bytes.map(char::from).collect();
            (LONGEST_STRING.min(text.chars().count() as u16 + 1), format!("{text:?}"))
        } else {
            (
                items as u16 * size,
                (0..items as u16)
                    .map(|index| item(start.wrapping_add(index * size)))
                    .collect::<Vec<_>>()
                    .join(" "),
            )
        };
        offset = offset.wrapping_add(length);
        format!("{segment:04X}:{start:04X}  {text}")
    };
    let per_row = if style == 's' { 1 } else { 16 / u32::from(size) };
    let lines = match style {
        'i' => instructions(node, address(call.debugger(), text)?)
            .take(count as usize)
            .map(|instruction| instruction.line(node))
            .collect(),
        _ => (0..count).step_by(per_row as usize).map(|done| row(per_row.min(count - done))).collect(),
    };
    call.say_all(lines);
    Ok(())
}

pub fn disassemble(call: &mut Call<'_>) -> Result<()> {
    let (debugger, node) = (call.debugger(), call.debugger().node());
    let debug = node.image().map(|image| &image.debug);
    // gdb's modifiers ask for source, which is always shown.
    let text = call.arguments.strip_prefix('/').map_or(call.arguments, |rest| split_word(rest).1);
    if let Some((start, end)) = text.split_once(',') {
        call.say_all(stretch(debugger, start.trim(), end.trim())?);
        return Ok(());
    }
    let (segment, offset) = match (function_named(node, text), text) {
        (Some(function), _) => (function.start.segment, function.start.offset),
        (None, "") if debugger.focus.frame == 0 => (node.registers().cs, node.registers().ip),
        (None, "") => {
            let frame = debugger.with_scope(debugger.focus, |scope| {
                Some(scope.nucleus?.backtrace(scope.process?).nth(debugger.focus.frame)?.address)
            });
            frame.map(|at| (at.segment, at.offset)).ok_or_else(|| error!("no routine is active"))?
        }
        (None, text) => address(debugger, text.trim_start_matches('*'))?,
    };
    let at = linear(segment, offset);
    let lines = match debug.filter(|_| label(node, at).is_some()).map(|debug| (debug, debug.function_at(at)))
    {
        Some((debug, Some((function, _)))) => with_source(node, debug, function),
        Some((debug, None)) if let Some(symbol) = debug.symbol_at(at) => {
            let is_own = |instruction: &Instruction| {
                debug.symbol_at(instruction.address()).is_some_and(|own| own.address == symbol.address)
                    && debug.function_at(instruction.address()).is_none()
            };
            instructions(node, (symbol.address.segment, symbol.address.offset))
                .take_while(is_own)
                .map(|instruction| instruction.line(node))
                .collect()
        }
        _ => instructions(node, (segment, offset))
            .take(LOOSE_INSTRUCTIONS)
            .map(|instruction| instruction.line(node))
            .collect(),
    };
    call.say_all(lines);
    Ok(())
}

/// The code from `start` up to `end`, or for `+LENGTH` bytes.
fn stretch(debugger: &Debugger, start: &str, end: &str) -> Result<Vec<String>> {
    let (node, start) = (debugger.node(), address(debugger, start)?);
    let end = match end.strip_prefix('+') {
        Some(length) => linear(start.0, start.1).saturating_add(number(length.trim())?),
        None => address(debugger, end).map(|(segment, offset)| linear(segment, offset))?,
    };
    let code = instructions(node, start).take_while(|instruction| instruction.address() < end);
    Ok(code.map(|instruction| instruction.line(node)).collect())
}

fn with_source(node: &Node, debug: &DebugInfo, function: &CodeFunction) -> Vec<String> {
    let (mut lines, mut shown) = (Vec::new(), None);
    let code = instructions(node, (function.start.segment, function.start.offset));
    for instruction in
        code.take_while(|instruction| instruction.address() < sites::address(function, function.length))
    {
        let line = debug.origin_at(instruction.address()).map(|origin| (origin.file, origin.line));
        if let Some((file, number)) = line.filter(|_| line != shown) {
            lines.push(format!(
                "{number}\t{}",
                debug.source.files[file.index()].line(number).unwrap_or_default()
            ));
        }
        shown = line;
        lines.push(instruction.line(node));
    }
    lines
}
