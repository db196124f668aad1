//! Divides the code among segments. A function too long for one is cut into parts that far jumps join.

use std::ops::Range;

use rc3502_back::{Compiled, HELPER_CODE_BYTES, Line, Marks, Step};
use rc3502_ir::Module;

use crate::{SEGMENT_BYTES, library};

/// What a segment holds besides its helpers.
const SEGMENT_ROOM: u32 = SEGMENT_BYTES - HELPER_CODE_BYTES - 16;
/// A function up to this size is not cut. It leaves room for the constants that it reads through CS.
const LARGEST_WHOLE: u32 = 52 * 1024;
/// A piece ends soon after this size: at worst behind a jump table with a far jump for each entry.
const LARGEST_PIECE: u32 = 40 * 1024;
/// Beside so much code there is room for the whole library, and it need not be measured.
const SURE_TO_FIT: u32 = 24 * 1024;
const FAR_JUMP_BYTES: u32 = 5;
/// The load from a jump table lies at most so many lines before the table's line.
const TABLE_USE_LINES: usize = 16;

/// Some lines of a function that lie in one segment.
pub struct Part {
    /// Its place among the compiled functions.
    pub function: usize,
    pub lines: Range<usize>,
    pub is_whole: bool,
    pub segment: usize,
}

pub fn divide(module: &Module, functions: &mut [Compiled]) -> Vec<Part> {
    let mut parts = Vec::new();
    let (mut segment, mut used) = (0, 0);
    let for_library = room_for_library(module, functions);
    for (index, function) in functions.iter_mut().enumerate() {
        let (whole_bytes, data_bytes) = greatest_sizes(module, function);
        let is_whole = whole_bytes + for_library <= LARGEST_WHOLE;
        let pieces = if is_whole {
            vec![(0..function.lines.len(), whole_bytes)]
        } else {
            cut(&mut function.lines, &mut function.marks, LARGEST_PIECE.saturating_sub(for_library))
        };
        for (lines, bytes) in pieces {
            // One more for alignment.
            let bytes = bytes + data_bytes + 1;
            // The parts of a function each start a segment, so its constants have the same offsets in all.
            if used + bytes + for_library > SEGMENT_ROOM || !is_whole {
                (segment, used) = (segment + 1, 0);
            }
            used += bytes;
            parts.push(Part { function: index, lines, is_whole, segment });
        }
    }
    parts
}

/// Of a function's code, and of the constants that it reads through CS.
fn greatest_sizes(module: &Module, function: &Compiled) -> (u32, u32) {
    let data = function.near_data.iter().map(|(data, _)| module.data[data.index()].bytes.len() as u32 + 1);
    (function.lines.iter().map(|line| line.step.sizes().1).sum(), data.sum())
}

/// What each segment must leave for the handwritten routines.
fn room_for_library(module: &Module, functions: &[Compiled]) -> u32 {
    let sizes = functions.iter().map(|function| greatest_sizes(module, function));
    if sizes.map(|(code, data)| code + data).sum::<u32>() <= SURE_TO_FIT {
        0
    } else {
        library::code_bytes(functions)
    }
}

/// The greatest size of a line if each of its targets needs a far jump.
fn size_in_part(line: &Line) -> u32 {
    let far_jumps = match &line.step {
        Step::Jump(_) | Step::Branch(..) | Step::Loop(_) => 1,
        Step::Table(_, targets) => targets.len() as u32,
        _ => 0,
    };
    line.step.sizes().1 + far_jumps * FAR_JUMP_BYTES
}

/// Ends each piece with a jump to the next, and gives the pieces with their greatest sizes.
fn cut(lines: &mut Vec<Line>, marks: &mut Marks, largest: u32) -> Vec<(Range<usize>, u32)> {
    let whole = std::mem::take(lines);
    let mut pieces = Vec::new();
    let (mut start, mut bytes) = (0, 0);
    for (index, line) in whole.iter().enumerate() {
        if bytes > largest && !is_reading_table(&whole, index) {
            let next = marks.fresh();
            lines.push(Line { step: Step::Jump(next), state: line.state });
            pieces.push((start..lines.len(), bytes + size_in_part(&lines[lines.len() - 1])));
            (start, bytes) = (lines.len(), 0);
            lines.push(Line { step: Step::Bind(next), state: line.state });
        }
        bytes += size_in_part(line);
        lines.push(line.clone());
    }
    pieces.push((start..lines.len(), bytes));
    pieces
}

/// Whether a line may lie between the load from a jump table and the table's own line.
fn is_reading_table(lines: &[Line], index: usize) -> bool {
    let ahead = lines[index..].iter().take(TABLE_USE_LINES);
    ahead
        .take_while(|line| !matches!(line.step, Step::Branch(..)))
        .any(|line| matches!(line.step, Step::Table(..)))
}
