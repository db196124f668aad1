//! Notes lines, frames and cells while code is written, and makes the debugger's and the fault
//! report's tables of them once addresses are known.

use std::ops::Range;

use rc3502_abi::tables::{self, Scope, Site};
use rc3502_assembler::{Assembled, Assembler, Label};
use rc3502_back::{CellKey, Compiled, SAVED_BP_BYTES, SlotPlace, Snapshot, Stack, State};
use rc3502_image::{
    CellRange, CodeFunction, FarAddress, FrameBase, FrameRule, LineEntry, Location, Origin, Register,
};
use rc3502_ir as ir;
use rustc_hash::FxHashMap;

use crate::assemble::Written;

/// What is known of one stretch of code, by labels.
pub struct Recorder<'a> {
    name: &'a str,
    /// `None` for a helper.
    function: Option<(&'a ir::Function, &'a Compiled)>,
    is_far: bool,
    start: Label,
    end: Label,
    /// Each place where something changes.
    states: Vec<(Label, State)>,
    /// The return addresses that a fault report can meet.
    sites: Vec<(Label, State)>,
}

impl<'a> Recorder<'a> {
    pub fn of_function(
        source: &'a ir::Function,
        compiled: &'a Compiled,
        is_far: bool,
        a: &mut Assembler,
    ) -> Self {
        let (name, function) = (&*source.name, Some((source, compiled)));
        Recorder {
            name,
            function,
            is_far,
            start: a.here(),
            end: a.label(),
            states: Vec::new(),
            sites: Vec::new(),
        }
    }

    /// For code in assembly language, with the places at which its depth of stack changes.
    pub fn of_helper(name: &'a str, Range { start, end }: Range<Label>, depths: Vec<(Label, u16)>) -> Self {
        let state = |(label, depth)| {
            let stack = Stack { depth, ..Stack::default() };
            (label, State { origin: Origin::default(), stack, cells: Snapshot::default(), frequency: 0 })
        };
        let states = [(start, 0)].into_iter().chain(depths).map(state).collect();
        Recorder { name, function: None, is_far: false, start, end, states, sites: Vec::new() }
    }

    /// Says what holds at the next instruction.
    pub fn at(&mut self, state: State, a: &mut Assembler) {
        let key = |state: &State| (state.origin, state.stack, state.cells);
        if self.states.last().is_none_or(|(_, last)| key(last) != key(&state)) {
            self.states.push((a.here(), state));
        }
    }

    /// Says that the last instruction calls or can fault.
    pub fn site(&mut self, state: State, a: &mut Assembler) {
        self.sites.push((a.here(), state));
    }

    pub fn finish(&mut self, a: &mut Assembler) {
        a.bind(self.end);
    }

    /// Whether only BP leads to the return address.
    fn counts_from_bp(&self, stack: Stack) -> bool {
        stack.has_frame_pointer && self.function.is_some_and(|(_, compiled)| compiled.frame.is_dynamic)
    }

    fn frame_rule(&self, offset: u16, stack: Stack) -> FrameRule {
        let (base, anchor) = if self.counts_from_bp(stack) {
            (FrameBase::Bp, SAVED_BP_BYTES)
        } else {
            (FrameBase::Sp, stack.depth)
        };
        let saved = stack.has_saved_bp.then_some((Register::Bp, -(SAVED_BP_BYTES as i16)));
        FrameRule { offset, base, anchor, saved: saved.into_iter().collect() }
    }

    fn code_function(&self, code: &Assembled) -> CodeFunction {
        let start = code.address(self.start);
        let offset_of = |label| code.offset(label) - start.offset;
        let length = offset_of(self.end);
        // Of several states at one address, which padding that came to nothing leaves, the last holds.
        let mut states: Vec<(u16, State)> =
            self.states.iter().rev().map(|(label, state)| (offset_of(*label), *state)).collect();
        states.dedup_by_key(|(offset, _)| *offset);
        states.reverse();

        let mut lines: Vec<_> =
            states.iter().map(|&(offset, state)| LineEntry { offset, origin: state.origin }).collect();
        lines.dedup_by_key(|entry| entry.origin);
        let mut stacks: Vec<_> = states.iter().map(|&(offset, state)| (offset, state.stack)).collect();
        stacks.dedup_by_key(|(_, stack)| *stack);
        let mut frames: Vec<_> =
            stacks.iter().map(|&(offset, stack)| self.frame_rule(offset, stack)).collect();
        frames.dedup_by(|rule, before| {
            (rule.base, rule.anchor, &rule.saved) == (before.base, before.anchor, &before.saved)
        });
        let mut cells = Vec::new();
        if let Some((source, compiled)) = self.function {
            cells = slot_ranges(source, compiled, &stacks, length);
            cells.extend(value_ranges(compiled, &states, length));
        }
        CodeFunction {
            name: self.name.to_owned(),
            routine: self.function.and_then(|(source, _)| source.routine),
            start,
            length,
            returns_far: self.is_far,
            lines,
            inlined: self.function.map_or_else(Vec::new, |(source, _)| source.inlined.clone()),
            frames,
            cells,
        }
    }
}

/// The cells in slots: a static one throughout, one on the stack where the whole frame exists.
fn slot_ranges(
    source: &ir::Function,
    compiled: &Compiled,
    stacks: &[(u16, Stack)],
    length: u16,
) -> Vec<CellRange> {
    let frame_bytes = u32::from(SAVED_BP_BYTES) + compiled.frame.stack_bytes();
    let has_frame = |stack: Stack| stack.has_frame_pointer && u32::from(stack.depth) >= frame_bytes;
    let mut changes: Vec<(u16, bool)> =
        stacks.iter().map(|&(offset, stack)| (offset, has_frame(stack))).collect();
    changes.dedup_by_key(|(_, has_frame)| *has_frame);
    changes.push((length, false));
    let framed: Vec<(u16, u16)> =
        changes.windows(2).filter(|pair| pair[0].1).map(|pair| (pair[0].0, pair[1].0)).collect();
    let everywhere = [(0, length)];

    let mut ranges = Vec::new();
    for (id, slot) in source.slots.iter().enumerate().map(|(index, slot)| (ir::SlotId::at(index), slot)) {
        let stretches =
            if matches!(compiled.frame.slot(id), SlotPlace::Stack(_)) { &framed[..] } else { &everywhere };
        for tracked in &slot.cells {
            let Some(location) = compiled.frame.slot_location(id, tracked.offset) else { continue };
            let range =
                |&(from, to)| CellRange { cell: tracked.cell, inlined: tracked.inlined, from, to, location };
            ranges.extend(stretches.iter().map(range));
        }
    }
    ranges
}

/// The cells that notes have put in registers, spilled words or constants.
fn value_ranges(compiled: &Compiled, states: &[(u16, State)], length: u16) -> Vec<CellRange> {
    let mut ranges = Vec::new();
    // In order of their keys, as snapshots are, each with the offset at which it started.
    let (mut open, mut still_open): (Vec<(CellKey, Location, u16)>, _) = (Vec::new(), Vec::new());
    let mut snapshots: Vec<_> = states.iter().map(|(offset, state)| (*offset, state.cells)).collect();
    snapshots.push((length, Snapshot::default()));
    snapshots.dedup_by_key(|(_, snapshot)| *snapshot);
    for (offset, snapshot) in snapshots {
        let mut close = |((cell, inlined), location, from): (CellKey, Location, u16)| {
            ranges.push(CellRange { cell, inlined, from, to: offset, location });
        };
        let mut earlier = open.drain(..).peekable();
        for &(key, location) in compiled.snapshots.get(snapshot) {
            let mut from = offset;
            while let Some(range) = earlier.next_if(|range| range.0 <= key) {
                if (range.0, range.1) == (key, location) { from = range.2 } else { close(range) }
            }
            still_open.push((key, location, from));
        }
        earlier.for_each(close);
        std::mem::swap(&mut open, &mut still_open);
    }
    ranges
}

pub fn code_functions(written: Written, code: &Assembled) -> Vec<CodeFunction> {
    written.records.iter().map(|record| record.code_function(code)).collect()
}

/// A routine and its file, with the scope and the line of the call that it is inlined in.
type ScopeKey = (ir::RoutineId, ir::FileId, Option<(usize, u32)>);

#[derive(Default)]
struct Scopes {
    list: Vec<Scope>,
    numbers: FxHashMap<ScopeKey, usize>,
}

impl Scopes {
    /// The scope of a line, within those of the calls that it is inlined in.
    fn of(&mut self, module: &ir::Module, function: &ir::Function, origin: Origin) -> Option<usize> {
        let mut chain = Vec::new();
        let mut outer = origin;
        while let Some(call) = outer.inlined.map(|id| function.inlined[id.index()]) {
            chain.push((call.routine, outer));
            outer = call.call;
        }
        chain.extend(function.routine.map(|routine| (routine, outer)));
        let mut caller = None;
        for (routine, origin) in chain.into_iter().rev() {
            let number = *self.numbers.entry((routine, origin.file, caller)).or_insert_with(|| {
                let file = module.source.files.get(origin.file.index()).map(|file| file.name.clone());
                let routine = module.source.routines[routine.index()].name.clone();
                self.list.push(Scope { routine, file: file.unwrap_or_default(), inlined_at: caller });
                self.list.len() - 1
            });
            caller = Some((number, origin.line));
        }
        caller.map(|(number, _)| number)
    }
}

pub fn fault_sites(module: &ir::Module, written: &Written, code: &Assembled) -> (Vec<Scope>, Vec<Site>) {
    let (mut scopes, mut sites) = (Scopes::default(), Vec::new());
    for record in &written.records {
        let Some((source, _)) = record.function else { continue };
        let mut last = None;
        for &(label, State { origin, stack, .. }) in &record.sites {
            let key = (origin.file, origin.inlined);
            last = last.filter(|(last_key, _)| *last_key == key);
            let (_, scope) = *last.get_or_insert_with(|| (key, scopes.of(module, source, origin)));
            let from_bp = record.counts_from_bp(stack);
            let frame = tables::Frame {
                from_bp,
                return_address: if from_bp { SAVED_BP_BYTES } else { stack.depth },
                far: record.is_far,
                saved_bp: stack.has_saved_bp.then_some(SAVED_BP_BYTES),
            };
            let address = code.address(label);
            sites.push(Site { address, scope, line: origin.line, frame });
        }
    }
    // A process can fault before its body runs. The report then looks up the body's second byte.
    for program in &module.programs {
        let (body, start) =
            (module.function(program.entry), code.address(written.entries[program.entry.index()]));
        let frame = tables::Frame { from_bp: false, return_address: 0, far: true, saved_bp: None };
        let scope = scopes.of(module, body, body.origin);
        sites.push(Site {
            address: FarAddress { offset: start.offset + 1, ..start },
            scope,
            line: body.origin.line,
            frame,
        });
    }
    (scopes.list, sites)
}
