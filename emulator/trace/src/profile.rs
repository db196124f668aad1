//! Where a node's clocks go. Every step of the CPU is counted, so the tables are exact and each sums to the
//! node's busy clocks.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::Arc;

use rc3502_board::memory::linear;
use rc3502_image::{DebugInfo, FileId, Image, ProbeKind};
use rc3502_network::{Cycles, Event, Hit, Interest, Node, Step, StepKind, Watcher};
use rc3502_view::{Handle, Observation};
use rustc_hash::FxHashMap;

use crate::Name;
use crate::nucleus::Nucleus;
use crate::record::queues::QueueNames;
use rc3502_text::{grouped, printable, shortened};

/// A watcher for one node. Attach it before the node runs.
#[derive(Clone)]
pub struct Profile {
    image: Option<Arc<Image>>,
    /// By the linear address of an instruction.
    spent: FxHashMap<u32, Spent>,
    processes: Vec<Process>,
    /// How many processes have had each name.
    namesakes: FxHashMap<String, u32>,
    /// The live process of each stack segment.
    by_segment: FxHashMap<u16, usize>,
    /// The stack pointer to which each stack's outermost interrupt handler will return.
    interrupted: FxHashMap<u16, u16>,
    /// Where the instruction under way began: a prefix and its instruction count as one.
    instruction: u32,
    interrupts: u64,
    /// Clocks of no process: booting, and going to sleep.
    others: u64,
    queue_names: QueueNames,
    /// Clocks in the nucleus for each of CHILL's queues, or each list of them that is waited at.
    queues: BTreeMap<Name, u64>,
}

#[derive(Clone, Copy, Default)]
struct Spent {
    own: u64,
    /// Clocks in the nucleus, and in routines without source, that this instruction led to.
    called: u64,
}

#[derive(Clone)]
struct Process {
    name: String,
    spent: Spent,
    /// Its last instruction that has a source line.
    caller: Option<u32>,
    /// The clocks of the present call of the nucleus, and the queues that it is known to be about.
    service: (u64, Option<Name>),
}

impl Profile {
    pub fn new(node: &Node) -> Profile {
        let (spent, processes, namesakes, by_segment, interrupted) = Default::default();
        let image = node.image().cloned();
        Profile {
            image,
            spent,
            processes,
            namesakes,
            by_segment,
            interrupted,
            instruction: 0,
            interrupts: 0,
            others: 0,
            queue_names: QueueNames::default(),
            queues: BTreeMap::new(),
        }
    }

    fn step(&mut self, step: Step, end: Cycles) {
        let (before, clocks) = (step.before, (end - step.start).0);
        if self.interrupted.get(&before.ss).is_some_and(|&sp| before.sp >= sp) {
            self.interrupted.remove(&before.ss);
        }
        match step.kind {
            StepKind::Instruction => self.instruction = linear(before.cs, before.ip),
            StepKind::Continuation => {}
            StepKind::InterruptEntry => {
                self.interrupted.entry(before.ss).or_insert(before.sp);
                self.interrupts += clocks;
                return self.spent.entry(INTERRUPT_ENTRY).or_default().own += clocks;
            }
        }
        self.spent.entry(self.instruction).or_default().own += clocks;
        if self.interrupted.contains_key(&before.ss) {
            return self.interrupts += clocks;
        }
        let Some(process) = self.by_segment.get(&before.ss).map(|&number| &mut self.processes[number]) else {
            return self.others += clocks;
        };
        let function = self.image.as_ref().and_then(|image| image.debug.function_at(self.instruction));
        if function.is_some_and(|(function, _)| function.routine.is_some()) {
            process.spent.own += clocks;
            process.caller = Some(self.instruction);
            process.service = (0, None);
        } else {
            process.spent.called += clocks;
            process.service.0 += clocks;
            if let (pending, Some(queue)) = &mut process.service {
                *self.queues.entry(queue.clone()).or_default() += std::mem::take(pending);
            }
            if let Some(caller) = process.caller {
                self.spent.entry(caller).or_default().called += clocks;
            }
        }
    }

    fn observe(&mut self, nucleus: &Nucleus, observation: Observation) {
        let (process, name) = match (observation, nucleus.view.current()) {
            (Observation::ProcessCreated { process }, _) => {
                return self.created(process, nucleus.process_name(process));
            }
            (Observation::Continue { event: queue } | Observation::Send { queue, .. }, Some(process)) => {
                (process, self.queue_names.get(nucleus, queue, process).name)
            }
            (Observation::Await { .. }, Some(process)) => {
                let mut names = self.queue_names.awaited(nucleus, process);
                names.dedup();
                (process, names.join(", "))
            }
            _ => return,
        };
        if let Some(&number) = self.by_segment.get(&process.0) {
            self.processes[number].service.1 = Some(name.into());
        }
    }

    fn created(&mut self, Handle(segment): Handle, mut name: String) {
        let namesakes = self.namesakes.entry(name.clone()).or_default();
        *namesakes += 1;
        if *namesakes > 1 {
            name += &format!(" #{namesakes}");
        }
        self.by_segment.insert(segment, self.processes.len());
        self.interrupted.remove(&segment);
        self.processes.push(Process { name, spent: Spent::default(), caller: None, service: (0, None) });
    }

    /// The tables by process, routine and line, each with at most `most_rows` rows and one for the rest.
    pub fn report(&self, most_rows: usize) -> String {
        let total: u64 = self.spent.values().map(|spent| spent.own).sum();
        let time = Cycles(total);
        let mut text = format!("Profile: {} busy clocks ({time:.3})\n", grouped(total));
        let mut table = |title: &str, has_calls: bool, rows: Vec<(String, Spent)>| {
            write_table(&mut text, title, has_calls, rows, total, most_rows)
                .expect("a string takes any text");
        };
        let alone = |own| Spent { own, called: 0 };
        let no_debug = DebugInfo::default();
        let debug = self.image.as_ref().map_or(&no_debug, |image| &image.debug);

        let named = self.processes.iter().map(|process| (process.name.clone(), process.spent));
        let rest = [("(interrupts)", self.interrupts), ("(boot and idling)", self.others)];
        let rest = rest.map(|(name, called)| (name.to_owned(), Spent { own: 0, called }));
        table("process", true, named.chain(rest).collect());

        let routines =
            self.spent.iter().map(|(&address, spent)| (routine_at(debug, address), alone(spent.own)));
        table("routine", false, summed(routines));

        if !self.queues.is_empty() {
            let queues = self.queues.iter().map(|(name, &clocks)| (name.to_string(), alone(clocks)));
            table("event, buffer or signal", false, queues.collect());
        }

        let lines = self.spent.iter().filter_map(|(&address, &spent)| {
            let origin = debug.origin_at(address)?;
            Some(((origin.file, origin.line), spent))
        });
        let line = |((file, line), spent)| {
            let file = debug.source.files.get(FileId::index(file))?;
            let source = file.line(line).unwrap_or_default().trim();
            Some((
                format!("{:16} {}", format!("{}:{line}", bare(file.name.as_str())), shortened(source, 60)),
                spent,
            ))
        };
        let mut lines: Vec<(String, Spent)> = summed(lines).into_iter().filter_map(line).collect();
        if !lines.is_empty() {
            let on_lines: u64 = lines.iter().map(|(_, spent)| spent.own + spent.called).sum();
            lines.push(("(no line)".to_owned(), Spent { own: 0, called: total - on_lines }));
            table("line", true, lines);
        }
        text
    }
}

/// Stands for an address in the table of instructions; no linear address is this large.
const INTERRUPT_ENTRY: u32 = u32::MAX;

/// A file's name without its folder.
fn bare(path: &str) -> &str {
    path.rsplit(std::path::is_separator).next().unwrap_or(path)
}

fn routine_at(debug: &DebugInfo, address: u32) -> String {
    if address == INTERRUPT_ENTRY {
        return "(interrupt entry)".to_owned();
    }
    if let Some((function, offset)) = debug.function_at(address) {
        let routine =
            function.activations_at(offset).first().map(|&(routine, _)| routine).or(function.routine);
        return match routine.and_then(|routine| debug.source.routines.get(routine.index())) {
            Some(routine) => {
                let file = debug.source.files.get(routine.file.index()).map_or("?", |file| bare(&file.name));
                format!("{} ({file}:{})", routine.name, routine.first_line)
            }
            None => format!("library: {}", function.name),
        };
    }
    if address >= rc3502_board::memory::RAM_SIZE as u32 {
        return "(ROM)".to_owned();
    }
    match debug.symbol_at(address) {
        Some(symbol) => format!("nucleus: {}", symbol.name.split('.').next().unwrap_or_default()),
        None => "(unknown code)".to_owned(),
    }
}

fn summed<K: Ord>(parts: impl Iterator<Item = (K, Spent)>) -> Vec<(K, Spent)> {
    let mut sums: BTreeMap<K, Spent> = BTreeMap::new();
    for (key, spent) in parts {
        let sum = sums.entry(key).or_default();
        (sum.own, sum.called) = (sum.own + spent.own, sum.called + spent.called);
    }
    sums.into_iter().collect()
}

fn write_table(
    text: &mut String,
    title: &str,
    has_calls: bool,
    mut rows: Vec<(String, Spent)>,
    total: u64,
    most_rows: usize,
) -> std::fmt::Result {
    rows.retain(|(_, spent)| spent.own + spent.called > 0);
    rows.sort_by_key(|(_, spent)| std::cmp::Reverse(spent.own + spent.called));
    if rows.len() > most_rows.saturating_add(1) {
        let rest = format!("({} more)", rows.len() - most_rows);
        let sum = summed(rows.drain(most_rows..).map(|(_, spent)| (rest.clone(), spent)));
        rows.extend(sum);
    }
    let calls = |heading: String| if has_calls { format!("{heading:>15}") } else { String::new() };
    writeln!(text, "\n{:>15} {:>6}{}  {title}", "clocks", "%", calls("in the nucleus".to_owned()))?;
    for (name, spent) in rows {
        let clocks = spent.own + spent.called;
        let share = clocks as f64 * 100.0 / total as f64;
        writeln!(
            text,
            "{:>15} {share:6.2}{}  {}",
            grouped(clocks),
            calls(grouped(spent.called)),
            printable(&name)
        )?;
    }
    Ok(())
}

impl Watcher for Profile {
    fn interest(&self) -> Interest {
        let kinds = [ProbeKind::ProcessCreated, ProbeKind::Continue, ProbeKind::Send, ProbeKind::Await];
        let probes = self
            .image
            .iter()
            .flat_map(|image| &image.debug.probes)
            .filter(|probe| kinds.contains(&probe.kind));
        let addresses = probes.map(|probe| probe.address.linear());
        Interest { addresses: addresses.collect(), steps: true, events: true, ..Interest::default() }
    }

    fn hit(&mut self, node: &Node, hit: Hit) {
        match (hit, Nucleus::even_booting(node)) {
            (Hit::Step(step), _) => self.step(step, node.clock()),
            (Hit::Address(address), Some(nucleus)) => {
                for observation in nucleus.observations(address) {
                    self.observe(&nucleus, observation);
                }
            }
            _ => {}
        }
    }

    fn event(&mut self, _: Cycles, event: &Event) {
        if matches!(event, Event::Crashed) {
            self.by_segment.clear();
            self.interrupted.clear();
        }
    }
}
