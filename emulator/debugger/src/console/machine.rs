//! Addresses, and the commands that show memory and code.

use rc3502_board::memory::{self, linear};
use rc3502_image::{CodeFunction, DebugInfo, FarAddress};
use rc3502_symbolic::{Result, error, fail};

use super::{Call, number, split_word};
use crate::code::{Code, Instruction};
use crate::{Debugger, Expression, sites};

const MOST_ITEMS: u32 = 0x1_0000;
const LONGEST_STRING: u16 = 200;
/// Of what follows a label.
const MOST_INSTRUCTIONS: usize = 400;
/// Shown where nothing says how long the code is.
const LOOSE_INSTRUCTIONS: usize = 16;

/// `SEGMENT:OFFSET`, whose plain numbers are hexadecimal, an expression for a linear address, or `ROUTINE+N` as a
/// disassembly has it. An object that is no number stands for its own place.
pub fn address(debugger: &Debugger, text: &str) -> Result<FarAddress> {
    let (scope, code) = (debugger.scope(debugger.focus), debugger.code(debugger.focus.node));
    let evaluate = |text: &str| scope.evaluate_exactly(&Expression::new(text));
    let half =
        |text: &str| u16::from_str_radix(text.trim(), 16).or_else(|_| Ok(evaluate(text)?.integer()? as u16));
    if let Some((segment, offset)) = text.split_once(':') {
        return Ok(FarAddress::new(half(segment)?, half(offset)?));
    }
    let value = match evaluate(text) {
        Ok(value) => value,
        Err(cause) => return in_routine(code, text).ok_or(cause),
    };
    match value.integer() {
        Ok(address @ 0..0x10_0000) => Ok(code.far(address as u32)),
        Ok(_) => fail!("an address is below {:X}h", memory::SIZE),
        Err(cause) => value.far_address().ok_or(cause),
    }
}

fn in_routine(code: Code<'_>, text: &str) -> Option<FarAddress> {
    let (name, distance) = text.split_once('+').unwrap_or((text, "0"));
    let start = code.start_of(name.trim())?;
    Some(FarAddress::new(
        start.segment,
        start.offset.checked_add(number(distance.trim()).ok()?.try_into().ok()?)?,
    ))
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
    let (code, start) = (call.debugger().code(call.debugger().focus.node), address(call.debugger(), text)?);
    let (node, FarAddress { segment, mut offset }) = (code.node, start);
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
        'i' => {
            code.instructions(start).take(count as usize).map(|instruction| code.line(&instruction)).collect()
        }
        _ => (0..count).step_by(per_row as usize).map(|done| row(per_row.min(count - done))).collect(),
    };
    call.say_all(lines);
    Ok(())
}

pub fn disassemble(call: &mut Call<'_>) -> Result<()> {
    let (debugger, code) = (call.debugger(), call.debugger().code(call.debugger().focus.node));
    // gdb's modifiers ask for source, which is always shown.
    let text = call.arguments.strip_prefix('/').map_or(call.arguments, |rest| split_word(rest).1);
    if let Some((start, end)) = text.split_once(',') {
        call.say_all(stretch(debugger, start.trim(), end.trim())?);
        return Ok(());
    }
    let at = match (code.function_named(text), text) {
        (Some(function), _) => function.start,
        (None, "") if debugger.focus.frame == 0 => code.next_instruction().at,
        (None, "") => {
            debugger.frames(debugger.focus).next().ok_or_else(|| error!("no routine is active"))?.1.address
        }
        (None, text) => address(debugger, text.trim_start_matches('*'))?,
    };
    let function = code.debug().and_then(|debug| Some((debug, debug.function_at(at.linear())?.0)));
    let line = |instruction: Instruction| code.line(&instruction);
    let lines = match (function, code.holder(at.linear())) {
        (Some((debug, function)), _) => with_source(code, debug, function),
        (None, Some((name, start))) => {
            // A ROM's local labels belong to the routine before them.
            let routine =
                |name: &str| name.split('.').next().map(str::to_owned).filter(|_| code.debug().is_none());
            let is_own = |it: &Instruction| {
                let holder = code.holder(it.at.linear());
                holder.is_some_and(|(other, at)| {
                    at == start || routine(name).is_some() && routine(name) == routine(other)
                })
            };
            code.instructions(code.far(start)).take_while(is_own).take(MOST_INSTRUCTIONS).map(line).collect()
        }
        (None, None) => code.instructions(at).take(LOOSE_INSTRUCTIONS).map(line).collect(),
    };
    call.say_all(lines);
    Ok(())
}

/// The code from `start` up to `end`, or for `+LENGTH` bytes.
fn stretch(debugger: &Debugger, start: &str, end: &str) -> Result<Vec<String>> {
    let (code, start) = (debugger.code(debugger.focus.node), address(debugger, start)?);
    let end = match end.strip_prefix('+') {
        Some(length) => start.linear().saturating_add(number(length.trim())?),
        None => address(debugger, end)?.linear(),
    };
    Ok(code.instructions(start).take_while(|it| it.at.linear() < end).map(|it| code.line(&it)).collect())
}

fn with_source(code: Code<'_>, debug: &DebugInfo, function: &CodeFunction) -> Vec<String> {
    let (mut lines, mut shown, end) = (Vec::new(), None, sites::address(function, function.length));
    for instruction in
        code.instructions(function.start).take_while(|instruction| instruction.at.linear() < end)
    {
        let line = debug.origin_at(instruction.at.linear()).map(|origin| (origin.file, origin.line));
        if let Some((file, number)) = line.filter(|_| line != shown) {
            lines.push(format!(
                "{number}\t{}",
                debug.source.files[file.index()].line(number).unwrap_or_default()
            ));
        }
        shown = line;
        lines.push(code.line(&instruction));
    }
    lines
}
