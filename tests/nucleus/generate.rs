//! Random programs whose every step the model predicts.
//!
//! Whichever process the model says is running gets one more statement, which the model then carries out. Each
//! statement logs a result, so the logs of a run tell both the results and the order in which processes ran.

use crate::machine::{LOG_PORTS, Log, Machine, NODE, build};
use crate::model::{Model, PROCESS_REMOVED, Patience, ProcessId, Stack};
use crate::punctuality::{PORT, Punctuality};
use crate::random::{Random, seeds};
use crate::source::{self, CHILDREN, MAILBOXES, PRIORITIES, REFERENCES};

const USUAL_SEEDS: u64 = 12;
const STATEMENTS: usize = 220;
const MOST_PROCESSES: usize = LOG_PORTS;
const STEP_MILLISECONDS: usize = 400;
/// The model has no time slices, so a process sleeps before it has done 10 ms of work. A simple statement is 1.
const WORK_BETWEEN_WAITS: usize = 14;
/// For each process of the tree.
const WORK_OF_REMOVAL: usize = 5;
const NIL_REFERENCE_FAULT: u8 = 20;

/// What a statement logs once it is complete.
#[derive(Clone, Copy, Default)]
enum Logs {
    #[default]
    Nothing,
    Value(usize),
    Reference(usize),
    Fault,
}

#[derive(Default)]
struct Script {
    text: String,
    inner: Vec<ProcessId>,
    open_regions: usize,
    work: usize,
    logs: Logs,
}

struct Generator {
    random: Random,
    model: Model,
    scripts: Vec<Script>,
    expected: Vec<(u16, u8)>,
    last_deadline: usize,
    removals_seen: usize,
}

impl Generator {
    fn run(seed: u64) -> Generator {
        let scripts = vec![Script::default()];
        let mut this = Generator {
            random: Random(seed),
            model: Model::new(),
            scripts,
            expected: vec![],
            last_deadline: 0,
            removals_seen: 0,
        };
        let mut statements = 0;
        while let Some(id) = this.model.running() {
            if this.complete(id) {
                statements += 1;
                if statements > STATEMENTS {
                    this.end(id);
                } else {
                    this.extend(id);
                }
            }
        }
        this
    }

    /// Logs the last statement of a process that runs again. Gives whether the process goes on.
    fn complete(&mut self, id: ProcessId) -> bool {
        let logs = std::mem::take(&mut self.scripts[id].logs);
        let bytes = match logs {
            Logs::Nothing => vec![],
            Logs::Value(value) => vec![value as u8],
            Logs::Reference(r) => {
                let stack = &self.model.processes[id].references[r];
                self.removals_seen +=
                    usize::from(stack.last().is_some_and(|top| top.event == PROCESS_REMOVED));
                describe(stack)
            }
            Logs::Fault => {
                self.model.block(id, Patience::Endless);
                vec![NIL_REFERENCE_FAULT]
            }
        };
        self.expected.extend(bytes.into_iter().map(|byte| (id as u16, byte)));
        !matches!(logs, Logs::Fault)
    }

    fn leave_regions(&mut self, id: ProcessId) {
        while self.model.processes[id].region_depth > 0 {
            self.model.leave_region(id);
        }
    }

    /// A process that another pre-empts on its way out does nothing more that could be seen.
    fn end(&mut self, id: ProcessId) {
        self.scripts[id].text += "EXIT;\n";
        self.leave_regions(id);
        self.model.block(id, Patience::Endless);
    }

    fn extend(&mut self, id: ProcessId) {
        let (statement, logs) = if self.scripts[id].work >= WORK_BETWEEN_WAITS {
            self.delay(id)
        } else {
            std::iter::repeat_with(|| self.choose(id)).flatten().next().unwrap()
        };
        let script = &mut self.scripts[id];
        script.text += &statement;
        script.text += &match logs {
            Logs::Value(value) if !statement.starts_with("log(") => format!("; log({value});\n"),
            Logs::Reference(r) => format!("; show(r{r});\n"),
            _ => ";\n".to_owned(),
        };
        script.logs = logs;
        script.work = if self.model.processes[id].blocked { 0 } else { script.work + 1 };
    }

    /// A time that no other process waits for, and the delay from now until then.
    fn deadline(&mut self) -> (Patience, String) {
        let earliest = self.model.now + 1 + self.random.below(3);
        let time = (earliest..).find(|time| !self.model.deadlines.contains_key(time)).unwrap();
        self.last_deadline = self.last_deadline.max(time);
        (Patience::Until(time), format!("{} - clock", time * STEP_MILLISECONDS))
    }

    fn delay(&mut self, id: ProcessId) -> (String, Logs) {
        let (patience, milliseconds) = self.deadline();
        self.model.block(id, patience);
        (format!("delay({milliseconds})"), Logs::Value(0))
    }

    /// `wait` or `alloc` in one of their forms. Process 0 never waits for ever, which keeps the run going.
    fn waiting_call(&mut self, id: ProcessId, routine: &str, arguments: &str) -> (Patience, String) {
        let (patience, milliseconds) = match self.random.below(4) {
            0 => (Patience::None, "0".to_owned()),
            1 | 2 if id != 0 => return (Patience::Endless, format!("{routine}({arguments})")),
            _ => self.deadline(),
        };
        (patience, format!("IF {routine}delay({arguments}, {milliseconds}) = a_delay THEN"))
    }

    /// A random statement, unless the one drawn is not allowed now.
    fn choose(&mut self, id: ProcessId) -> Option<(String, Logs)> {
        match self.random.below(20) {
            0..=12 => self.message_statement(id),
            13..=16 => self.process_statement(id),
            _ => self.other_statement(id),
        }
    }

    fn message_statement(&mut self, id: ProcessId) -> Option<(String, Logs)> {
        let (r, other) = (self.random.below(REFERENCES), self.random.below(REFERENCES));
        let has_news = |&b: &usize| self.model.removed_in(self.model.processes[id].mailboxes[b]) > 0;
        let b = (0..MAILBOXES).find(has_news).unwrap_or_else(|| self.random.below(MAILBOXES));
        let choice = self.random.below(12);
        let process = &self.model.processes[id];
        let (mailbox, pool) = (process.mailboxes[b], process.pool);
        let depth = process.references[r].len();
        let statement = match (choice, depth) {
            (0..=3, 0) => {
                let (patience, call) = self.waiting_call(id, "wait", &format!("r{r}, b{b}"));
                self.model.take(id, mailbox, (r, None), patience);
                call
            }
            (4..=8, 0) if !self.model.queues[pool].stacks.is_empty() || self.random.one_in(6) => {
                let (patience, call) = self.waiting_call(id, "alloc", &format!("r{r}, p, b{b}"));
                self.model.take(id, pool, (r, Some(mailbox)), patience);
                call
            }
            (0..=4, 1..) => {
                let mut stack = std::mem::take(&mut self.model.processes[id].references[r]);
                let tag = self.random.below(256);
                stack.last_mut()?.tag = tag as u8;
                self.model.signal(mailbox, stack);
                format!("setu1(r{r}, {tag}); signal(r{r}, b{b})")
            }
            (5 | 6, 1..) => {
                let stack = std::mem::take(&mut self.model.processes[id].references[r]);
                self.model.answer(stack);
                format!("return(r{r})")
            }
            (7, 1) => {
                let stack = std::mem::take(&mut self.model.processes[id].references[r]);
                self.model.release(stack);
                format!("release(r{r})")
            }
            _ => return self.local_statement(id, choice, r, other),
        };
        Some((statement, Logs::Reference(r)))
    }

    fn local_statement(
        &mut self,
        id: ProcessId,
        choice: usize,
        r: usize,
        other: usize,
    ) -> Option<(String, Logs)> {
        let process = &mut self.model.processes[id];
        let (references, chain) = (&mut process.references, &mut process.chain);
        let (statement, shown) = match (choice, references[r].len()) {
            (8 | 9, 1) if r != other => {
                let top = references[r].pop()?;
                references[other].push(top);
                (format!("push(r{r}, r{other})"), other)
            }
            (9, 0) => {
                let top = references[other].pop()?;
                references[r].push(top);
                (format!("pop(r{r}, r{other})"), r)
            }
            (10, 1..) => {
                chain.push_back(std::mem::take(&mut references[r]));
                (format!("chainenqueue(r{r}, c)"), r)
            }
            (10, 0) => {
                references[r] = chain.pop_front()?;
                (format!("chaindequeue(r{r}, c)"), r)
            }
            (11, 0) => {
                references[r] = chain.pop_back()?;
                (format!("chaindown(c); chaindequeue(r{r}, c)"), r)
            }
            (11, _) => {
                references.swap(r, other);
                (format!("r{r} :=: r{other}"), other)
            }
            _ => return None,
        };
        Some((statement, Logs::Reference(shown)))
    }

    fn process_statement(&mut self, id: ProcessId) -> Option<(String, Logs)> {
        let (k, priority) = (self.random.below(CHILDREN), self.random.below(PRIORITIES.len()));
        let Some(child) = self.model.processes[id].children[k] else { return self.create(id, k, priority) };
        let statement = match self.random.below(9) {
            0 => {
                self.model.stop(child);
                format!("stop(k{k})")
            }
            1 | 2 => {
                self.model.resume(child);
                format!("resume(k{k})")
            }
            3 | 4 => {
                self.model.start(child, priority);
                format!("start(k{k}, {})", PRIORITIES[priority])
            }
            _ => {
                let mut after = self.model.clone();
                let allowed = !after.processes[child].sharer && !after.is_in_region(child);
                let work = self.scripts[id].work + WORK_OF_REMOVAL * after.tree(child).len();
                if !allowed || !after.remove(id, child) || (work > WORK_BETWEEN_WAITS && after.has_peer(id)) {
                    return None;
                }
                // Most removals should have something to send back.
                let news = |model: &Model| {
                    (0..model.queues.len()).map(|queue| model.removed_in(queue)).sum::<usize>()
                };
                if news(&after) <= news(&self.model) && !self.random.one_in(6) {
                    return None;
                }
                self.model = after;
                self.model.processes[id].children[k] = None;
                self.scripts[id].work = work;
                format!("remove(k{k})")
            }
        };
        Some((statement, Logs::Value(k)))
    }

    fn create(&mut self, id: ProcessId, k: usize, priority: usize) -> Option<(String, Logs)> {
        if self.scripts.len() == MOST_PROCESSES || self.random.one_in(2) {
            return None;
        }
        let sharer = self.random.one_in(3);
        let given = [(); 2].map(|()| self.random.below(MAILBOXES));
        let mailboxes = given.map(|b| self.model.processes[id].mailboxes[b]);
        let child = self.model.spawn(mailboxes, sharer.then_some(id), priority);
        self.model.processes[id].children[k] = Some(child);
        self.scripts.push(Script::default());
        self.scripts[id].inner.push(child);
        self.scripts[id].work += 2;
        Some((format!("log(ord({}))", source::create(child, sharer, given, k, priority)), Logs::Value(0)))
    }

    fn other_statement(&mut self, id: ProcessId) -> Option<(String, Logs)> {
        let process = &self.model.processes[id];
        let (pool, depth) = (process.pool, process.region_depth);
        Some(match self.random.below(16) {
            0..=5 if self.model.queues[pool].stacks.len() < 2 => {
                // A waiter could run between two of the new messages.
                let count =
                    if self.model.queues[pool].waiters.is_empty() { 1 + self.random.below(3) } else { 1 };
                let size = self.random.below(3) * 20;
                self.model.grow(pool, count, size as u8);
                (format!("log(allocpool(p, {count}, {size}))"), Logs::Value(count))
            }
            6 => ("log(releasepool(p, 2))".to_owned(), Logs::Value(self.model.shrink(pool, 2))),
            7 | 8 => {
                let b = self.random.below(MAILBOXES);
                let queue = &self.model.queues[process.mailboxes[b]];
                let state =
                    usize::from(!queue.stacks.is_empty()) + 2 * usize::from(!queue.waiters.is_empty());
                (format!("log(ord(open(b{b})) + 2 * ord(locked(b{b})))"), Logs::Value(state))
            }
            9 | 10 if depth < 2 => {
                self.model.enter_region(id);
                self.scripts[id].open_regions += 1;
                ("REGION s DO BEGIN".to_owned(), Logs::Value(depth))
            }
            11..=14 if depth > 0 => {
                self.model.leave_region(id);
                self.scripts[id].open_regions -= 1;
                ("END".to_owned(), Logs::Value(depth))
            }
            15 if id != 0 && self.random.one_in(3) => {
                self.leave_regions(id);
                ("release(none)".to_owned(), Logs::Fault)
            }
            _ => return None,
        })
    }

    fn program(&self, id: ProcessId) -> String {
        let script = &self.scripts[id];
        let inner: String = script.inner.iter().map(|&child| self.program(child)).collect();
        let statements = script.text.clone() + &"END;".repeat(script.open_regions);
        source::program(id, self.model.processes[id].sharer, &inner, &statements)
    }

    fn source(&self) -> String {
        let steps = self.last_deadline + 1;
        let noise = format!(
            "FOR step := 1 TO {steps} DO
             BEGIN
               FOR i := 1 TO 12 DO BEGIN
                 outbyte({PORT}, 1); delay(1); outbyte({PORT}, 0);
                 FOR j := 1 TO (phase + i + step) MOD 17 DO setlamps(0)
               END;
               next := next + {STEP_MILLISECONDS};
               delay(next - clock)
             END"
        );
        source::supervised(&self.program(0), &noise, steps * STEP_MILLISECONDS)
    }
}

/// What `show` logs of a reference.
fn describe(stack: &Stack) -> Vec<u8> {
    let Some(top) = stack.last() else { return vec![0] };
    let size = stack.iter().rev().map(|message| message.size).find(|&size| size != 0);
    vec![stack.len() as u8, top.tag, top.event, size.unwrap_or(0)]
}

#[test]
fn random_programs_do_what_the_model_predicts() {
    for seed in seeds(USUAL_SEEDS) {
        let generated = Generator::run(seed);
        let (source, expected) = (generated.source(), generated.expected);
        let image = build("random.rtp", &source, seed % 4 == 3);
        for phase in [0, 1 + seed % 97] {
            let mut machine = Machine::boot(&image, &[&phase.to_string()]);
            machine.network.watch(NODE, Log::default());
            machine.network.watch(NODE, Punctuality::of(machine.node()));
            let console = machine.finish();
            let Log(logged) = machine.network.unwatch(NODE).unwrap();
            let same = logged.iter().zip(&expected).take_while(|(a, b)| a == b).count();
            let around = |log: &[(u16, u8)]| log[same.saturating_sub(4)..log.len().min(same + 8)].to_vec();
            assert_eq!(
                around(&logged),
                around(&expected),
                "seed {seed}, phase {phase}, entry {same}\n{source}"
            );
            assert_eq!(console, "\nleaked 0\n", "seed {seed}, phase {phase}\n{source}");
            let watched: Punctuality = machine.network.unwatch(NODE).unwrap();
            watched.assert_bounds(&format!("seed {seed}, phase {phase}"));
        }
    }
}

/// Guards against a generator that passes by never getting anywhere.
#[test]
fn the_programs_use_every_primitive() {
    let runs: Vec<Generator> = (0..USUAL_SEEDS).map(Generator::run).collect();
    let text: String = runs.iter().flat_map(|run| &run.scripts).map(|script| script.text.as_str()).collect();
    for word in [
        "signal(",
        "return(",
        "wait(",
        "waitdelay(",
        "alloc(",
        "allocdelay(",
        "release(r",
        "releasepool(",
        "push(",
        "pop(",
        "chaindequeue(",
        "stop(",
        "start(",
        "remove(",
        "REGION",
        "release(none",
    ] {
        assert!(text.matches(word).count() >= 3, "{word} occurs {} times", text.matches(word).count());
    }
    let removals: usize = runs.iter().map(|run| run.removals_seen).sum();
    assert!(removals >= 10, "only {removals} messages were seen to come back from a removal");
}
