//! What must hold of the nucleus's structures whenever nobody is changing them.

use std::collections::{BTreeMap, BTreeSet};

use rc3502_abi::block::{self, kind};
use rc3502_abi::process::{flag, state};
use rc3502_abi::{IDLE_SEGMENT, NUCLEUS_SEGMENT, object, process, variables};
use rc3502_board::memory::ROM_SEGMENT;
use rc3502_view::{Handle, ObjectKind, View};

const NUCLEUS: Handle = Handle(NUCLEUS_SEGMENT);
const IDLE: Handle = Handle(IDLE_SEGMENT);

pub fn check(view: &View) {
    let blocks = memory(view);
    let of_kind = |kinds: &[u16]| -> BTreeSet<Handle> {
        blocks.iter().filter(|(_, kind)| kinds.contains(kind)).map(|(&handle, _)| handle).collect()
    };
    let processes: BTreeSet<Handle> = view.processes().iter().map(|process| process.handle).collect();
    assert_eq!(processes, of_kind(&[kind::PROCESS, kind::DYING]), "the tree has every process");
    let messages: BTreeSet<Handle> = view.messages().iter().map(|message| message.handle).collect();
    assert_eq!(messages, of_kind(&[kind::MESSAGE]), "the ring has every message");
    holders(view, &processes);
    ready(view, &processes);
    waiting(view, &processes);
    deadlines(view, &processes);
}

/// The blocks fill the memory, and the free ones are merged, counted and in their ring. Gives each block's kind.
fn memory(view: &View) -> BTreeMap<Handle, u16> {
    let mut at = Handle(view.word(NUCLEUS, variables::FIRST_BLOCK));
    let anchor = Handle(view.word(at, block::BEFORE));
    let (mut blocks, mut before, mut free) = (BTreeMap::new(), anchor, BTreeSet::new());
    while at.0 != ROM_SEGMENT {
        let (size, kind) = (view.word(at, block::PARAGRAPHS), view.word(at, block::KIND));
        assert!(size > 0 && size <= ROM_SEGMENT - at.0, "the size of {at:x?}");
        assert_eq!(view.word(at, block::BEFORE), before.0, "the neighbour of {at:x?}");
        if kind == kind::FREE {
            assert!(!free.contains(&before), "{at:x?} is not merged");
            free.insert(at);
        }
        blocks.insert(at, kind);
        (before, at) = (at, Handle(at.0 + size));
    }
    let ring = view.list(Some(anchor), block::RING_NEXT);
    assert_eq!(ring[1..].iter().copied().collect::<BTreeSet<_>>(), free, "the ring of free blocks");
    let bytes: u32 = free.iter().map(|&block| u32::from(view.word(block, block::PARAGRAPHS)) * 16).sum();
    assert_eq!(view.free_bytes(), bytes);
    blocks
}

/// Each message is in exactly one place, and knows which.
fn holders(view: &View, processes: &BTreeSet<Handle>) {
    let messages = view.messages();
    let mut places = BTreeMap::new();
    let mut place =
        |message, holder| assert_eq!(places.insert(message, holder), None, "{message:x?} is in two places");
    for &owner in processes {
        let objects = view.list(view.link(owner, process::OBJECTS), object::SIBLING);
        for queue in objects.into_iter().chain([Handle(owner.0 + process::ESTATE)]) {
            let queued = view.list(view.link(queue, object::MESSAGES), block::NEXT);
            if let Some(&last) = queued.last() {
                assert_eq!(
                    (view.link(queue, object::LAST), view.link(last, block::NEXT)),
                    (Some(last), None)
                );
                assert_eq!(view.link(queue, object::WAITERS), None, "{queue:x?} is both open and locked");
            }
            queued.into_iter().for_each(|message| place(message, queue));
        }
        for pool in view.objects(owner) {
            if let ObjectKind::Pool { members, .. } = pool.kind {
                let found = messages.iter().filter(|message| message.home == Some(pool.handle)).count();
                assert_eq!(found, usize::from(members), "the members of {pool:x?}");
            }
        }
    }
    messages
        .iter()
        .for_each(|message| message.below.into_iter().for_each(|below| place(below, message.handle)));
    for message in &messages {
        match places.get(&message.handle) {
            Some(&holder) => assert_eq!(message.holder, Some(holder), "{message:x?}"),
            None => assert!(
                message.holder.is_none_or(|holder| processes.contains(&holder)),
                "{message:x?} is lost"
            ),
        }
        for (object, kind) in [(message.home, kind::POOL), (message.answer, kind::MAILBOX)] {
            let is_sound = |object| [kind, kind::DEAD].contains(&view.word(object, block::KIND));
            assert!(object.is_none_or(is_sound), "{message:x?} has a stale handle");
        }
    }
}

/// The groups hold exactly the processes that can run, and the most urgent runs.
fn ready(view: &View, processes: &BTreeSet<Handle>) {
    let priority = |process| view.word(process, process::PRIORITY) as i16;
    let running = view.current().map(|first| (first, view.link(NUCLEUS, variables::LAST_PEER)));
    let shelved = view.list(Some(IDLE), process::LOWER).split_off(1);
    assert!(running.is_some() || shelved.is_empty(), "the node idles while a process is ready");
    let shelved = shelved.into_iter().map(|first| (first, view.link(first, process::GROUP_LAST)));
    let (mut found, mut priorities) = (BTreeSet::new(), Vec::new());
    for (first, last) in running.into_iter().chain(shelved) {
        let group = view.list(Some(first), process::PEER);
        assert_eq!(group.last().copied(), last, "the end of the group of {first:x?}");
        assert!(group.iter().all(|&peer| priority(peer) == priority(first) && found.insert(peer)));
        priorities.push(priority(first));
    }
    assert!(priorities.is_sorted_by(|a, b| a > b), "{priorities:?}");
    let can_run = |&process: &Handle| {
        view.word(process, process::WAITS_ON) == state::READY
            && view.byte(process, process::FLAGS) & flag::STOPPED == 0
    };
    assert_eq!(found, processes.iter().copied().filter(can_run).collect());
}

/// A process that waits is in that queue, and the queue holds only such.
fn waiting(view: &View, processes: &BTreeSet<Handle>) {
    let mut queues: BTreeMap<Handle, BTreeSet<Handle>> = BTreeMap::new();
    for &process in processes {
        view.objects(process).iter().for_each(|object| _ = queues.entry(object.handle).or_default());
        match view.word(process, process::WAITS_ON) {
            queue @ IDLE_SEGMENT.. => _ = queues.entry(Handle(queue)).or_default().insert(process),
            _ => assert_eq!(view.link(process, block::NEXT), None),
        }
    }
    for (queue, expected) in queues {
        let waiters = view.list(view.link(queue, object::WAITERS), block::NEXT);
        assert_eq!(waiters.iter().copied().collect::<BTreeSet<_>>(), expected, "the waiters of {queue:x?}");
        assert!(waiters.windows(2).all(|pair| view.link(pair[1], block::PREVIOUS) == Some(pair[0])));
        assert!(waiters.len() < 2 || view.link(queue, object::LAST) == waiters.last().copied());
    }
}

fn deadlines(view: &View, processes: &BTreeSet<Handle>) {
    let heap = Handle(view.word(NUCLEUS, variables::TIMER_HEAP));
    let count = view.word(NUCLEUS, variables::TIMERS) / 2;
    let element = |number: u16| Handle(view.word(heap, number * 2));
    for number in 1..=count {
        let deadline = |number| view.process(element(number)).deadline;
        assert!(processes.contains(&element(number)));
        assert_eq!(view.word(element(number), process::TIMER_SLOT), number * 2);
        assert!(number == 1 || deadline(number / 2) <= deadline(number), "the heap is out of order");
    }
    let timed = processes.iter().filter(|&&process| view.word(process, process::TIMER_SLOT) != 0);
    assert_eq!(timed.count(), usize::from(count));
}
