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
use super::agenda::{Agenda, Work};
use super::barrier::{Barrier, Report};
use crate::Node;
use crate::node::{Message, Outbox};

/// The nodes are dealt out again after this many windows.
const LONGEST_STRETCH: u64 = 16_384;
/// A thread gives up when it has stalled for longer than this and a third of its time. The host's clock thus
/// decides only which thread runs a node, which no node can tell.
const STALL_FORGIVEN: Duration = Duration::from_millis(8);

/// How far a stretch may go.
pub struct Stretch<'a> {
    pub links: &'a Links,
    pub window: Cycles,
    pub start: Cycles,
    pub end: Cycles,
    pub ends_at_output: bool,
}

pub struct Finished {
    pub work: Work,
    pub first_output: Option<Cycles>,
    /// The threads kept each other waiting: the host has no cores to spare.
    pub starved: bool,
}

mod flag {
    pub const ACTIVE: u64 = 1;
    pub const OUTPUT: u64 = 2;
    pub const STARVED: u64 = 4;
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
    work: Work,
    starved: bool,
}

/// Runs windows until the stretch ends, no node is active, or it is time to deal again.
pub fn run(nodes: &mut [Node], agenda: &mut Agenda, threads: usize, stretch: Stretch<'_>) -> Finished {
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

    let mut finished = Finished { work: Work::default(), first_output: None, starved: false };
    for mut worker in workers {
        for place in worker.agenda.take_run() {
            agenda.mark_run(worker.nodes[usize::from(place)].id().index());
        }
        agenda.last_activity = agenda.last_activity.max(worker.agenda.last_activity);
        finished.work = Work {
            windows: worker.work.windows,
            total: finished.work.total + worker.work.total,
            serial: finished.work.serial.max(worker.work.serial),
        };
        finished.first_output = finished.first_output.into_iter().chain(worker.outbox.first_output).min();
        finished.starved |= worker.starved;
    }
    agenda.review_all(nodes);
    finished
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
    fn run(number: usize, mut nodes: Vec<&'a mut Node>, shared: &Shared<'_>) -> Self {
        let _guard = shared.barrier.guard();
        let agenda = Agenda::new(&mut nodes);
        let mut worker =
            Self { number, nodes, agenda, outbox: Outbox::default(), work: Work::default(), starved: false };
        let stretch = &shared.stretch;
        let (mut start, began, mut stalled) = (stretch.start, Instant::now(), Duration::ZERO);
        for round in 0..LONGEST_STRETCH {
            let horizon = stretch.end.min(start + stretch.window);
            worker.agenda.run_window(
                &mut worker.nodes,
                horizon,
                stretch.links,
                &mut worker.outbox,
                &mut worker.work,
            );
            let set = (round % 2) as usize;
            let report = worker.publish(set, shared);
            let Some(meeting) = shared.barrier.meet(number, round, report) else { break };
            if !meeting.stalled.is_zero() {
                stalled += meeting.stalled;
                worker.starved |= stalled > STALL_FORGIVEN + began.elapsed() / 3;
            }
            let (next_due, flags) = (Cycles(meeting.report.time), meeting.report.flags);
            if flags & flag::MAIL != 0 {
                for (place, message) in open(&shared.mailboxes[set][number]).drain(..) {
                    worker.agenda.post(place, worker.nodes[place], message);
                }
            }
            let output_ends = stretch.ends_at_output && flags & flag::OUTPUT != 0;
            if next_due >= stretch.end
                || flags & (flag::ACTIVE | flag::STARVED) != flag::ACTIVE
                || output_ends
            {
                break;
            }
            start = next_due;
        }
        worker
    }

    fn publish(&mut self, set: usize, shared: &Shared<'_>) -> Report {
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
            (self.starved, flag::STARVED),
            (first_arrival != Cycles::NEVER, flag::MAIL),
        ];
        let flags = flags.into_iter().filter(|&(holds, _)| holds).map(|(_, flag)| flag).sum();
        Report { time: self.agenda.next_due().min(first_arrival).0, flags }
    }
}
