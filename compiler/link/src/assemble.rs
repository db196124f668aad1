//! Writes the parts, their helpers and the constants with the assembler.

use std::collections::BTreeMap;

use rc3502_abi::NUCLEUS_SEGMENT;
use rc3502_assembler::{Assembler, Instruction, Label, Reg16};
use rc3502_back::{CallTarget, Compiled, Helper, Line, Mark, State, Step};
use rc3502_ir::{DataId, Fault, FunctionId, Module};
use rc3502_nucleus::Nucleus;

use crate::debug::Recorder;
use crate::parts::Part;
use crate::{interrupts, library};

pub struct Written<'a> {
    /// For each function of the module, where it starts if it is in the image.
    pub entries: Vec<Label>,
    /// In the order of their addresses.
    pub records: Vec<Recorder<'a>>,
}

struct Writer<'a, 'b> {
    module: &'a Module,
    nucleus: &'a Nucleus,
    assembler: &'b mut Assembler,
    written: Written<'a>,
    /// For each function of the module, whether it is called and returns with a segment.
    is_far: Vec<bool>,
    /// The label of each mark of the present function.
    labels: Vec<Label>,
    /// What the present segment needs at its end.
    helpers: BTreeMap<Helper, Label>,
    library: rc3502_runtime::Library,
    near_data: BTreeMap<DataId, Vec<Label>>,
}

pub fn write_code<'a>(
    module: &'a Module,
    nucleus: &'a Nucleus,
    functions: &'a [Compiled],
    parts: &[Part],
    assembler: &mut Assembler,
) -> Written<'a> {
    let entries = module.functions.iter().map(|_| assembler.label()).collect();
    let mut writer = Writer {
        module,
        nucleus,
        assembler,
        written: Written { entries, records: Vec::new() },
        is_far: far_functions(module, functions, parts),
        labels: Vec::new(),
        helpers: BTreeMap::new(),
        library: Default::default(),
        near_data: BTreeMap::new(),
    };
    for segment in parts.chunk_by(|a, b| a.segment == b.segment) {
        writer.assembler.start_segment();
        segment.iter().for_each(|part| writer.part(&functions[part.function], part));
        writer.end_segment();
    }
    writer.written
}

/// Writes the entries of the interrupt routines, in a segment of their own.
pub fn write_interrupt_entries(
    module: &Module,
    entries: &[(FunctionId, Label)],
    argument_bytes: u16,
    written: &Written,
    a: &mut Assembler,
) -> Vec<(String, Label)> {
    if !entries.is_empty() {
        a.start_segment();
    }
    let write = |&(routine, label): &(FunctionId, Label)| {
        a.align(2);
        a.bind(label);
        interrupts::write_entry(a, written.entries[routine.index()], argument_bytes);
        (format!("{}_entry", module.function(routine).name), label)
    };
    entries.iter().map(write).collect()
}

/// A function is far if the nucleus or another segment calls it, or if it spans segments itself.
fn far_functions(module: &Module, functions: &[Compiled], parts: &[Part]) -> Vec<bool> {
    let mut is_far = vec![false; module.functions.len()];
    let mut segments = vec![0; module.functions.len()];
    module.entry_points().into_iter().for_each(|entry| is_far[entry.index()] = true);
    for part in parts {
        let id = functions[part.function].id.index();
        is_far[id] |= !part.is_whole;
        segments[id] = part.segment;
    }
    for part in parts {
        for line in &functions[part.function].lines[part.lines.clone()] {
            if let Step::Call(CallTarget::Function(callee)) = line.step {
                is_far[callee.index()] |= segments[callee.index()] != part.segment;
            }
        }
    }
    is_far
}

/// The way from a part of a function to its marks.
struct Targets<'a> {
    labels: &'a [Label],
    /// For each mark that is bound in another part, what holds there. Empty for a whole function.
    elsewhere: Vec<Option<&'a State>>,
    /// For those that this part jumps to, the label of the far jump.
    far_jumps: BTreeMap<Mark, (Label, State)>,
}

impl<'a> Targets<'a> {
    fn new(lines: &'a [Line], labels: &'a [Label], part: &Part) -> Targets<'a> {
        let mut elsewhere = vec![None; if part.is_whole { 0 } else { labels.len() }];
        for line in lines[..part.lines.start].iter().chain(&lines[part.lines.end..]) {
            if let Step::Bind(mark) = line.step {
                elsewhere[mark.index()] = Some(&line.state);
            }
        }
        Targets { labels, elsewhere, far_jumps: BTreeMap::new() }
    }

    fn way_to(&mut self, target: Mark, assembler: &mut Assembler) -> Label {
        match self.elsewhere.get(target.index()) {
            Some(Some(state)) => {
                self.far_jumps.entry(target).or_insert_with(|| (assembler.label(), **state)).0
            }
            _ => self.labels[target.index()],
        }
    }
}

impl<'a> Writer<'a, '_> {
    fn part(&mut self, function: &'a Compiled, part: &Part) {
        let a = &mut *self.assembler;
        let is_far = self.is_far[function.id.index()];
        for &(data, label) in &function.near_data {
            if part.is_whole {
                self.near_data.entry(data).or_default().push(label);
            } else {
                let label = if part.lines.start == 0 { label } else { a.label() };
                write_constant(self.module, data, &[label], a);
            }
        }
        a.align(2);
        if part.lines.start == 0 {
            a.bind(self.written.entries[function.id.index()]);
            self.labels = (0..function.marks.count).map(|_| a.label()).collect();
        }
        let mut record = Recorder::of_function(self.module.function(function.id), function, is_far, a);
        let mut targets = Targets::new(&function.lines, &self.labels, part);
        let mut tables = Vec::new();
        for line in &function.lines[part.lines.clone()] {
            if !matches!(line.step, Step::Bind(_) | Step::Table(..)) {
                record.at(line.state, a);
            }
            let mut near = |target: &Mark, a: &mut Assembler| targets.way_to(*target, a);
            match &line.step {
                Step::Bind(mark) => a.bind(self.labels[mark.index()]),
                Step::Align => a.align(2),
                Step::Op(instruction) => a.emit(*instruction),
                Step::Repeat(op) => a.rep().emit(Instruction::Plain(*op)),
                Step::Call(CallTarget::Helper(helper)) => {
                    let label = *self.helpers.entry(*helper).or_insert_with(|| a.label());
                    a.call(label);
                }
                Step::Call(CallTarget::Handwritten(routine)) => {
                    let label = self.library.entry(a, library::id_of(routine));
                    a.call(label);
                }
                Step::Call(CallTarget::Function(callee)) if self.is_far[callee.index()] => {
                    a.call_far(self.written.entries[callee.index()]);
                }
                Step::Call(CallTarget::Function(callee)) => a.call(self.written.entries[callee.index()]),
                Step::Call(CallTarget::Service(service)) => {
                    a.call_far_to(NUCLEUS_SEGMENT, self.nucleus.service(*service))
                }
                Step::Fail(code) => a.int(code.standard().map_or(Fault::ANY_VECTOR, Fault::vector)),
                Step::FailOnOverflow => a.into_(),
                Step::Jump(target) => {
                    let target = near(target, a);
                    a.jmp(target);
                }
                Step::Branch(cond, target) => {
                    let target = near(target, a);
                    a.jcc(*cond, target);
                }
                Step::Loop(target) => {
                    let target = near(target, a);
                    a.loop_(target);
                }
                Step::Return if is_far => a.retf(),
                Step::Return => a.ret(),
                Step::Table(label, targets) => {
                    tables.push((*label, targets.iter().map(|target| near(target, a)).collect::<Vec<_>>()))
                }
            }
            if matches!(
                line.step,
                Step::Call(CallTarget::Function(_) | CallTarget::Service(_))
                    | Step::Fail(_)
                    | Step::FailOnOverflow
            ) {
                record.site(line.state, a);
            }
            if let Step::Fail(code) = line.step
                && code.standard().is_none()
            {
                a.mov(Reg16::AX, code.0);
            }
        }
        for (target, (label, state)) in targets.far_jumps {
            record.at(state, a);
            a.bind(label);
            a.jmp_far(self.labels[target.index()]);
        }
        record.finish(a);
        self.written.records.push(record);
        for (label, targets) in tables {
            a.align_with(2, 0);
            a.bind(label);
            targets.into_iter().for_each(|target| a.dw(target));
        }
    }

    fn end_segment(&mut self) {
        let a = &mut *self.assembler;
        for (helper, label) in std::mem::take(&mut self.helpers) {
            a.align(2);
            a.bind(label);
            let depths = helper.assemble(a);
            self.written.records.push(Recorder::of_helper(helper.name(), label..a.here(), depths));
        }
        for piece in std::mem::take(&mut self.library).finish(a) {
            self.written.records.push(Recorder::of_helper(piece.name, piece.start..piece.end, Vec::new()));
        }
        for (data, labels) in std::mem::take(&mut self.near_data) {
            write_constant(self.module, data, &labels, a);
        }
    }
}

pub fn write_constant(module: &Module, data: DataId, labels: &[Label], a: &mut Assembler) {
    a.align_with(2, 0);
    labels.iter().for_each(|&label| a.bind(label));
    a.bytes(&module.data[data.index()].bytes);
}
