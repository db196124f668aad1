//! Running windows on several threads.
//!
//! For a stretch of windows each thread owns some of the nodes. After each window the threads publish a report
//! and their messages for one another, meet, and all draw the same conclusion from the reports. Mailboxes
//! come in two sets, used in turn, so one meeting a window is enough.

mod cores;

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rc3502_board::Cycles;
use rc3502_imc::Links;

use self::cores::Core;
use super::agenda::Agenda;
use super::barrier::{Barrier, Report};
use crate::Node;
use crate::node::{Limits, Message, Outbox};

/// The windows between two looks at the host's clock, which decides only which thread runs a node.
const WINDOWS_PER_MEASUREMENT: u64 = 16;

/// How far a stretch may go.
pub struct Stretch<'a> {
    pub links: &'a Links,
    pub window: Cycles,
    pub start: Cycles,
    pub end: Cycles,
    pub ends_at_output: bool,
    pub ahead: Cycles,
    pub host_time: Duration,
}

mod flag {
    pub const ACTIVE: u64 = 1;
    pub const OUTPUT: u64 = 2;
    pub const TIME_IS_UP: u64 = 4;
    pub const MAIL: u64 = 8;
}

type Mailbox = Mutex<Vec<(usize, Message)>>;

/// Every thread reads this in every window, so it shares no cache line with what one of them writes.
#[repr(align(128))]
struct Shared<'a> {
    stretch: Stretch<'a>,
    /// For each node, its thread and its place there.
    homes: Vec<(usize, usize)>,
    barrier: Barrier,
    mailboxes: [Vec<Mailbox>; 2],
}

struct Worker<'a> {
    number: usize,
    nodes: Vec<&'a mut Node>,
    agenda: Agenda,
    outbox: Outbox,
}

/// Runs windows until the stretch ends, no node is active, or it is time to deal again.
pub fn run(
    nodes: &mut [Node],
    agenda: &mut Agenda,
    threads: usize,
    stretch: Stretch<'_>,
    outbox: &mut Outbox,
) {
    let (homes, hands) = deal(nodes, threads);
    let shared = &Shared {
        stretch,
        homes,
        barrier: Barrier::new(threads),
        mailboxes: [(); 2].map(|()| (0..threads).map(|_| Mailbox::default()).collect()),
    };
    let home = Core::current();
    let workers: Vec<Worker<'_>> = std::thread::scope(|scope| {
        let mut hands = hands.into_iter().enumerate();
        let own = hands.next();
        let others: Vec<_> = hands
            .map(|(number, hand)| {
                scope.spawn(move || {
                    home.leave();
                    Worker::run(number, hand, shared)
                })
            })
            .collect();
        let own = own.map(|(number, hand)| Worker::run(number, hand, shared));
        let others = others
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        own.into_iter().chain(others).collect()
    });

    for mut worker in workers {
        for place in worker.agenda.take_run() {
            let node = &worker.nodes[usize::from(place)];
            agenda.has_run(node.id().index(), node, worker.agenda.last_activity);
        }
        worker.nodes.iter().for_each(|node| agenda.review(node.id().index(), node));
        outbox.ran_ahead |= worker.outbox.ran_ahead;
        outbox.busy_clocks += worker.outbox.busy_clocks;
        outbox.first_output = outbox.first_output.into_iter().chain(worker.outbox.first_output).min();
    }
}

/// Gives each thread its share of the running nodes, and of the halted ones. Shares are runs of neighbours, which
/// keeps the threads off each other's cache lines.
fn deal(nodes: &mut [Node], threads: usize) -> (Vec<(usize, usize)>, Vec<Vec<&mut Node>>) {
    let halted = nodes.iter().filter(|node| node.is_halted()).count();
    let (totals, mut dealt) = ([nodes.len() - halted, halted], [0; 2]);
    let mut hands: Vec<Vec<&mut Node>> = (0..threads).map(|_| Vec::new()).collect();
    let mut homes = Vec::with_capacity(nodes.len());
    for node in nodes {
        let kind = usize::from(node.is_halted());
        let thread = dealt[kind] * threads / totals[kind];
        dealt[kind] += 1;
        homes.push((thread, hands[thread].len()));
        hands[thread].push(node);
    }
    (homes, hands)
}

fn open(mailbox: &Mailbox) -> MutexGuard<'_, Vec<(usize, Message)>> {
    mailbox.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Worker<'a> {
    fn run(number: usize, nodes: Vec<&'a mut Node>, shared: &Shared<'_>) -> Self {
        let _guard = shared.barrier.guard();
        let mut worker = Self { number, agenda: Agenda::new(&nodes), nodes, outbox: Outbox::default() };
        let stretch = &shared.stretch;
        let (mut start, began) = (stretch.start, Instant::now());
        for round in 0.. {
            worker.run_window(stretch.end.min(start + stretch.window), stretch);
            let set = (round % 2) as usize;
            let time_is_up =
                number == 0 && round % WINDOWS_PER_MEASUREMENT == 0 && began.elapsed() > stretch.host_time;
            let report = worker.publish(set, time_is_up, shared);
            let Some(Report { time, flags }) = shared.barrier.meet(number, round, report) else { break };
            if flags & flag::MAIL != 0 {
                for (place, message) in open(&shared.mailboxes[set][number]).drain(..) {
                    worker.agenda.post(place, worker.nodes[place], message);
                }
            }
            start = Cycles(time);
            let output_ends = stretch.ends_at_output && flags & flag::OUTPUT != 0;
            if start >= stretch.end
                || flags & (flag::ACTIVE | flag::TIME_IS_UP) != flag::ACTIVE
                || output_ends
            {
                break;
            }
        }
        worker
    }

    /// Runs every node that is due before `horizon` up to it.
    fn run_window(&mut self, horizon: Cycles, stretch: &Stretch<'_>) {
        let limits = Limits { after_rest: Cycles::NEVER, after_output: Cycles::NEVER, ahead: stretch.ahead };
        let mut next = 0;
        while let Some(place) = self.agenda.next_before(horizon, next) {
            let came_to_rest = self.nodes[place].run(horizon, limits, stretch.links, &mut self.outbox);
            self.agenda.has_run(place, self.nodes[place], came_to_rest);
            next = place + 1;
        }
    }

    fn publish(&mut self, set: usize, time_is_up: bool, shared: &Shared<'_>) -> Report {
        let mut first_arrival = Cycles::NEVER;
        for (to, message) in self.outbox.messages.drain(..) {
            let (thread, place) = shared.homes[to.index()];
            if thread == self.number {
                self.agenda.post(place, self.nodes[place], message);
            } else {
                first_arrival = first_arrival.min(message.arrival());
                open(&shared.mailboxes[set][thread]).push((place, message));
            }
        }
        let flags = [
            (self.agenda.active > 0, flag::ACTIVE),
            (self.outbox.first_output.is_some(), flag::OUTPUT),
            (time_is_up, flag::TIME_IS_UP),
            (first_arrival != Cycles::NEVER, flag::MAIL),
        ];
        let flags = flags.into_iter().filter(|&(holds, _)| holds).map(|(_, flag)| flag).sum();
        Report { time: self.agenda.next_due().min(first_arrival).0, flags }
    }
}
