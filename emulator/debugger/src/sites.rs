//! From lines and routines to sites (breakpoint locations): the addresses at which to stop.
//!
//! The optimiser scatters, copies and hoists the code of a line, and a loop may come back to the middle of it. So
//! where a line begins is found from the flow of control, not from the table of lines alone.

use std::collections::{BTreeMap, BTreeSet};

use rc3502_assembler::{FarAddress, Flow, disassemble};
use rc3502_image::{CodeFunction, DebugInfo, FileId, Image, InlineId, Origin, RoutineId};

/// Whether a line belongs to a statement, and not to the setting up of a routine's variables.
fn in_body(debug: &DebugInfo, routine: RoutineId, origin: Origin) -> bool {
    let routine = &debug.source.routines[routine.index()];
    origin.file != routine.file || origin.line >= routine.body_line
}

/// The line of an instruction that belongs to a statement.
fn statement_at(image: &Image, function: &CodeFunction, offset: u16) -> Option<Origin> {
    let (routine, origin) = function.activations_at(offset).into_iter().next()?;
    in_body(&image.debug, routine, origin).then_some(origin)
}

pub fn address(function: &CodeFunction, offset: u16) -> u32 {
    function.start.linear() + u32::from(offset)
}

/// Every address at which control comes to a statement's line from another, in order.
pub fn line_starts(image: &Image) -> Vec<u32> {
    let mut starts = Vec::new();
    for function in image.debug.functions.iter().filter(|function| !function.lines.is_empty()) {
        let entries = Graph::of(image, function).entries(|offset| statement_at(image, function, offset));
        starts.extend(entries.into_iter().map(|offset| address(function, offset)));
    }
    starts
}

/// The first line from `line` on that has code, and where each execution of it begins.
pub fn of_line(image: &Image, file: FileId, line: u32) -> Option<(u32, Vec<u32>)> {
    let debug = &image.debug;
    let activations = debug
        .functions
        .iter()
        .flat_map(|function| function.lines.iter().flat_map(|entry| function.activations_at(entry.offset)));
    let later = activations.filter(|&(routine, origin)| {
        origin.file == file && origin.line >= line && in_body(debug, routine, origin)
    });
    let lines: BTreeSet<u32> = later.map(|(_, origin)| origin.line).collect();
    lines.into_iter().find_map(|line| {
        let sites = sites(image, true, |routine, origin| {
            origin.file == file && origin.line == line && in_body(debug, routine, origin)
        });
        (!sites.is_empty()).then_some((line, sites))
    })
}

/// Where the first statement of a routine begins, in its own code and wherever it was inlined.
pub fn of_routine(image: &Image, wanted: RoutineId) -> Vec<u32> {
    sites(image, false, |routine, origin| routine == wanted && in_body(&image.debug, routine, origin))
}

/// The ways into the code that has a `wanted` activation: those that control reaches without passing another, and
/// with `every_round` those that a loop repeats.
fn sites(image: &Image, every_round: bool, wanted: impl Fn(RoutineId, Origin) -> bool) -> Vec<u32> {
    let mut sites = Vec::new();
    for function in &image.debug.functions {
        // Each inlined copy is a piece of code of its own.
        let copy = |offset| -> Option<Option<InlineId>> {
            let mut activations = function.activations_at(offset).into_iter();
            activations.find(|&(routine, origin)| wanted(routine, origin)).map(|(_, origin)| origin.inlined)
        };
        let copies: BTreeSet<_> = function.lines.iter().filter_map(|entry| copy(entry.offset)).collect();
        let Some(graph) = (!copies.is_empty()).then(|| Graph::of(image, function)) else { continue };
        let entries = graph.entries(|offset| statement_at(image, function, offset).map(|_| copy(offset)));
        for own in copies {
            let is_own = |offset: u16| copy(offset) == Some(own);
            let entries: BTreeSet<u16> = entries.iter().copied().filter(|&offset| is_own(offset)).collect();
            let mut chosen = &graph.reach(&[0], |offset| entries.contains(&offset)) & &entries;
            // To come from an earlier line is to begin anew, as in an unrolled loop.
            let line = |offset| {
                function
                    .activations_at(offset)
                    .into_iter()
                    .find(|&(routine, origin)| {
                        origin.inlined == own && in_body(&image.debug, routine, origin)
                    })
                    .map(|(_, origin)| origin.line)
            };
            let own_line = entries.first().and_then(|&entry| line(entry)).filter(|_| every_round);
            let earlier: Vec<u16> = graph
                .0
                .keys()
                .copied()
                .filter(|&offset| line(offset).is_some_and(|line| Some(line) < own_line))
                .collect();
            chosen.extend(&graph.reach(&earlier, |offset| entries.contains(&offset)) & &entries);
            for &entry in entries.iter().filter(|_| every_round) {
                if graph.reach(graph.after(entry), |offset| chosen.contains(&offset)).contains(&entry) {
                    chosen.insert(entry);
                }
            }
            // What was hoisted to just before a loop is no execution of its own.
            let leads_on = |entry: u16| {
                let is_outside = |offset| statement_at(image, function, offset).is_some() && !is_own(offset);
                let reached =
                    graph.reach(graph.after(entry), |offset| chosen.contains(&offset) || is_outside(offset));
                !reached.iter().any(|&offset| is_outside(offset))
                    && reached.iter().any(|offset| *offset != entry && chosen.contains(offset))
            };
            sites.extend(
                chosen.iter().filter(|&&entry| !leads_on(entry)).map(|&offset| address(function, offset)),
            );
        }
    }
    sites
}

/// The instructions of one function that control can reach, each with those that may follow it.
struct Graph(BTreeMap<u16, Vec<u16>>);

impl Graph {
    fn of(image: &Image, function: &CodeFunction) -> Self {
        let mut graph = BTreeMap::new();
        let mut pending: Vec<u16> = function.lines.iter().map(|entry| entry.offset).chain([0]).collect();
        while let Some(offset) = pending.pop() {
            if offset < function.length && !graph.contains_key(&offset) {
                let after = successors(image, function, offset);
                pending.extend(&after);
                graph.insert(offset, after);
            }
        }
        Self(graph)
    }

    fn after(&self, offset: u16) -> &[u16] {
        self.0.get(&offset).map_or(&[], Vec::as_slice)
    }

    /// The offsets that control comes to from `starts`, if it goes no further at a barrier.
    fn reach(&self, starts: &[u16], is_barrier: impl Fn(u16) -> bool) -> BTreeSet<u16> {
        let (mut pending, mut reached) = (starts.to_vec(), BTreeSet::new());
        while let Some(offset) = pending.pop() {
            if reached.insert(offset) && !is_barrier(offset) {
                pending.extend(self.after(offset));
            }
        }
        reached
    }

    /// The instructions to which control can come from another region, or from the caller. One that is in no
    /// region is passed through.
    fn entries<R: PartialEq>(&self, region: impl Fn(u16) -> Option<R>) -> BTreeSet<u16> {
        let regions: BTreeMap<u16, R> =
            self.0.keys().filter_map(|&offset| Some((offset, region(offset)?))).collect();
        let exits = regions.iter().map(|(&offset, region)| (Some(region), self.after(offset)));
        let mut entries = BTreeSet::new();
        for (from, next) in exits.chain([(None, &[0][..])]) {
            let reached = self.reach(next, |offset| regions.contains_key(&offset));
            entries.extend(
                reached.into_iter().filter(|offset| regions.get(offset).is_some_and(|to| Some(to) != from)),
            );
        }
        entries
    }
}

fn successors(image: &Image, function: &CodeFunction, offset: u16) -> Vec<u16> {
    const INT: u8 = 0xCD;
    let start = function.start;
    let index = address(function, offset).wrapping_sub(u32::from(image.load_segment) * 16);
    let bytes = image.bytes.get(index as usize..).unwrap_or_default();
    let instruction =
        disassemble(bytes, FarAddress { segment: start.segment, offset: start.offset.wrapping_add(offset) });
    let next = offset.saturating_add(instruction.length as u16);
    let target = instruction
        .target
        .filter(|target| target.segment == start.segment)
        .map(|target| target.offset.wrapping_sub(start.offset));
    match (instruction.flow, target) {
        // Compiled code interrupts only to fault.
        _ if bytes.first() == Some(&INT) => Vec::new(),
        (Flow::Return, _) => Vec::new(),
        (Flow::Jump, Some(target)) => vec![target],
        (Flow::ConditionalJump, Some(target)) => vec![next, target],
        // Through a table, to the arm of a CASE.
        (Flow::Jump, None) => function.lines.iter().map(|entry| entry.offset).collect(),
        _ => vec![next],
    }
}
