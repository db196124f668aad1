//! What must hold of the nucleus's structures whenever nobody is changing them.

use std::collections::{BTreeMap, BTreeSet};

use rc3502_abi::block::{self, kind};
use rc3502_abi::process::{flag, state};
use rc3502_abi::{IDLE_SEGMENT, NUCLEUS_SEGMENT, object, process, variables};
use rc3502_board::memory::ROM_SEGMENT;
use rc3502_nucleus::anchors;
use rc3502_view::{Handle, ObjectKind, View};

const NUCLEUS: Handle = Handle(NUCLEUS_SEGMENT);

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

/// The members of a ring, without its anchor.
fn ring(view: &View, anchor: u16) -> Vec<Handle> {
    let mut members = view.list(Some(Handle(anchor)), block::RING_NEXT);
    for (&before, &after) in members.iter().zip(members.iter().cycle().skip(1)) {
        assert_eq!(
            (view.link(before, block::RING_NEXT), view.link(after, block::RING_PREVIOUS)),
            (Some(after), Some(before))
        );
    }
    members.split_off(1)
}

/// The processes of a heap. Its tokens nest, and no key is less than the one above it or than the anchor's.
fn heap(view: &View, anchor: u16, key: impl Fn(Handle) -> i64) -> Vec<Handle> {
    let (mut members, mut open) = (Vec::new(), vec![Handle(anchor - 1)]);
    for token in ring(view, anchor) {
        let parent = open[open.len() - 1];
        if token.0 == parent.0 + 2 {
            open.pop();
        } else {
            let process = Handle(token.0 - 1);
            assert!(key(parent) <= key(process), "{process:x?} is out of order in the heap {anchor:x}");
            open.push(process);
            members.push(process);
        }
    }
    assert_eq!(open.len(), 1, "the heap {anchor:x} is not closed");
    members
}

/// The blocks fill the memory, and the free ones are merged, counted and in their rings. Gives each block's kind.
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
    let mut in_rings = BTreeSet::new();
    for (class, anchor) in anchors::FREE_BLOCKS.enumerate() {
        // A process that searches a ring keeps its place in it.
        for block in ring(view, anchor).into_iter().filter(|&block| blocks[&block] != kind::PROCESS) {
            let due =
                (view.word(block, block::PARAGRAPHS).ilog(4) as usize).min(anchors::FREE_BLOCKS.len() - 1);
            assert_eq!(due, class, "the ring of {block:x?}");
            in_rings.insert(block);
        }
    }
    assert_eq!(in_rings, free, "the rings of free blocks");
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
    let next = view.link(NUCLEUS, variables::NEXT_GROUP);
    let in_heap = heap(view, anchors::READY, |process| -i64::from(priority(process)));
    let in_order = view.current().into_iter().chain(next).chain([Handle(anchors::READY - 1)]).map(priority);
    assert!(
        running.is_some() || (next.is_none() && in_heap.is_empty()),
        "the node idles while a process is ready"
    );
    assert!(in_order.clone().is_sorted_by(|a, b| a > b), "{:?}", in_order.collect::<Vec<_>>());
    let shelved = next.into_iter().chain(in_heap).map(|first| {
        let last = view.link(first, process::GROUP_END);
        assert_eq!(last.and_then(|last| view.link(last, process::GROUP_END)), Some(first));
        assert_eq!(view.link(first, block::PREVIOUS), None);
        (first, last)
    });
    let mut found = BTreeSet::new();
    for (first, last) in running.into_iter().chain(shelved) {
        let group = view.list(Some(first), process::PEER);
        assert_eq!(group.last().copied(), last, "the end of the group of {first:x?}");
        assert!(group.iter().all(|&peer| priority(peer) == priority(first) && found.insert(peer)));
        assert!(group.windows(2).all(|pair| view.link(pair[1], block::PREVIOUS) == Some(pair[0])));
    }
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

/// Every process with a deadline is in a heap, and one that is served at least as urgently as it needs.
fn deadlines(view: &View, processes: &BTreeSet<Handle>) {
    let deadline = |process| {
        let words = [process::DEADLINE + 2, process::DEADLINE, process::DEADLINE_TICKS];
        words.into_iter().fold(0, |time, field| time << 16 | i64::from(view.word(process, field)))
    };
    let priority = |process| view.word(process, process::PRIORITY) as i16;
    let mut found = BTreeSet::new();
    for anchor in anchors::DEADLINES {
        for process in heap(view, anchor, deadline) {
            assert!(priority(process) <= priority(Handle(anchor - 1)) && found.insert(process));
        }
    }
    let timed = processes.iter().copied().filter(|&process| view.word(process, process::HAS_DEADLINE) != 0);
    assert_eq!(found, timed.collect());
    assert_eq!(found.len(), usize::from(view.word(NUCLEUS, variables::TIMERS)));
}
