//! A watcher that checks that the most urgent process runs within 1 ms of its deadline.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use rc3502_abi::{process, variables};
use rc3502_board::memory::linear;
use rc3502_board::{CYCLES_PER_TIMER_CLOCK, Cycles};
use rc3502_image::ProbeKind;
use rc3502_network::{Hit, Interest, Node, RootState, Watcher};

use crate::machine::{Machine, NODE};

pub const BOUND: Cycles = Cycles::from_millis(1);
/// What docs/nucleus.md promises of the time from one pre-emption point to the next.
const LONGEST_LOCKED: Cycles = Cycles(4500);
/// A process writes 1 to this unused port before it sleeps, and 0 when it has woken.
pub const PORT: u16 = 0x70;
const STORY_ROUTINES: usize = 200;

/// Watches the lock, and the one process that reports its sleeps. A sleep does not count if another process that is
/// as urgent runs meanwhile.
#[derive(Clone, Default)]
pub struct Punctuality {
    switches: Vec<u32>,
    sleeper: Option<u16>,
    locked_since: Option<Cycles>,
    sleeps: usize,
    latest: Worst,
    longest_locked: Worst,
    /// Only for stories: the routines of the nucleus, and the last that have been entered.
    routines: Arc<HashMap<u32, String>>,
    recent: VecDeque<(Cycles, u32)>,
}

#[derive(Clone, Default)]
struct Worst {
    time: Cycles,
    story: String,
}

impl Punctuality {
    pub fn of(node: &Node) -> Punctuality {
        let debug = &node.image().unwrap().debug;
        let switches = debug.probes.iter().filter(|probe| probe.kind == ProbeKind::Switch);
        let wants_stories = std::env::var_os("NUCLEUS_STORIES").is_some();
        let routines = debug.symbols.iter().filter(|symbol| symbol.is_code && wants_stories);
        Punctuality {
            switches: switches.map(|probe| probe.address.linear()).collect(),
            routines: Arc::new(
                routines.map(|symbol| (symbol.address.linear(), symbol.name.clone())).collect(),
            ),
            ..Punctuality::default()
        }
    }

    /// The wait from `since` until `now`, if it is worse than any before.
    fn if_worse(&self, worst: &Worst, since: Cycles, now: Cycles) -> Option<Worst> {
        let entered = self.recent.iter().filter(|&&(time, _)| time >= since);
        let story = entered.map(|&(time, at)| format!(" {}:{}", (time - since).0, self.routines[&at]));
        (now - since > worst.time).then(|| Worst { time: now - since, story: story.collect() })
    }

    pub fn assert_bounds(&self, what: &str) {
        let Punctuality { sleeps, latest, longest_locked, .. } = self;
        println!("{what}: {sleeps} sleeps, {} clocks late, {} locked", latest.time.0, longest_locked.time.0);
        if !self.routines.is_empty() {
            println!("late:{}\nlocked:{}", latest.story, longest_locked.story);
        }
        assert!(latest.time <= BOUND, "{what}: {} clocks late", latest.time.0);
        assert!(longest_locked.time <= LONGEST_LOCKED, "{what}: locked for {} clocks", longest_locked.time.0);
    }

    fn wake(&mut self, node: &Node, sleeper: u16) {
        let word = |field| u64::from(node.memory().read_word(linear(sleeper, field)));
        let milliseconds = word(process::DEADLINE + 2) << 16 | word(process::DEADLINE);
        let due = Cycles::from_millis(milliseconds)
            + Cycles(word(process::DEADLINE_TICKS) * CYCLES_PER_TIMER_CLOCK);
        assert!(node.clock() >= due, "a sleep ends early at {}", node.clock());
        self.sleeps += 1;
        if let Some(worse) = self.if_worse(&self.latest, due, node.clock()) {
            self.latest = worse;
        }
    }

    fn write_lock(&mut self, value: u8, now: Cycles) {
        let ended = self.locked_since.take_if(|_| value <= 1);
        if let Some(worse) = ended.and_then(|since| self.if_worse(&self.longest_locked, since, now)) {
            self.longest_locked = worse;
        }
        if value != 0 {
            self.locked_since.get_or_insert(now);
        }
    }
}

impl Watcher for Punctuality {
    fn interest(&self) -> Interest {
        let lock = linear(0, variables::LOCK);
        Interest {
            addresses: self.switches.iter().chain(self.routines.keys()).copied().collect(),
            writes: std::iter::once(lock..lock + 1).collect(),
            ports: true,
            ..Interest::default()
        }
    }

    fn hit(&mut self, node: &Node, hit: Hit) {
        let cpu = node.registers();
        let priority = |handle| node.memory().read_word(linear(handle, process::PRIORITY)) as i16;
        match hit {
            Hit::Port { port: PORT, value: 0, written: true } => {
                self.sleeper.take().into_iter().for_each(|sleeper| self.wake(node, sleeper));
            }
            Hit::Port { port: PORT, written: true, .. } => self.sleeper = Some(cpu.ss),
            Hit::Address(address) => {
                if self.switches.contains(&address) {
                    self.sleeper
                        .take_if(|&mut sleeper| cpu.dx != sleeper && priority(cpu.dx) >= priority(sleeper));
                }
                if self.routines.contains_key(&address) {
                    self.recent.push_back((node.clock(), address));
                    self.recent.drain(..self.recent.len().saturating_sub(STORY_ROUTINES));
                }
            }
            Hit::Write(address) if node.root() != RootState::NotStarted => {
                self.write_lock(node.memory().read_word(address) as u8, node.clock());
            }
            _ => {}
        }
    }
}

pub fn assert_punctual(what: &str, mut machine: Machine, least_sleeps: usize) -> String {
    let console = machine.finish();
    let watched: Punctuality = machine.network.unwatch(NODE).unwrap();
    watched.assert_bounds(what);
    assert!(watched.sleeps >= least_sleeps, "{what}: only {} sleeps", watched.sleeps);
    assert!(!console.contains("***"), "{what}: {console}");
    console
}
