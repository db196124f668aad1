//! Letters and names while other nodes crash, restart and are cut off, and while frames arrive twice.

use std::collections::BTreeSet;

use rc3502_board::imc::Operation::*;
use rc3502_board::imc::{EventKind, Reason, Scope};
use rc3502_board::{Cycles, NodeId};
use rc3502_imc::{LinkSettings, Random};

use crate::rig::{Call, Rig, for_seeds, hostile, ms, pick};

const RECEIVES: usize = 100;

fn open_box(rig: &mut Rig, node: usize) {
    rig.call(node, Call::open(1, "box", Scope::Global, 1));
    for _ in 0..RECEIVES {
        rig.call(node, Call::new(ReceiveLetter, 1, 0).with(vec![0]));
    }
}

fn post(rig: &mut Rig, node: usize, name: &str, byte: u8) {
    rig.call(node, Call::new(SendLetter, 0, 0).to(name).with(vec![byte]));
}

fn letters(rig: &mut Rig) -> Vec<u8> {
    let events = rig.take_events().into_iter().map(|arrived| arrived.event);
    events.filter(|event| event.kind == EventKind::LetterArrived).map(|event| event.data[0]).collect()
}

/// Does something to a share of the other nodes, or to their links with the two healthy ones.
fn harm_others(rig: &mut Rig, random: &mut Random, healthy: [usize; 2]) {
    let (share, harm) = (pick(random, &[0.3, 0.7, 1.0]), random.below(6));
    let friend = NodeId(pick(random, &healthy) as u16);
    for node in (0..rig.nodes.len()).filter(|node| !healthy.contains(node)) {
        match harm {
            _ if !random.chance(share) => {}
            0 => rig.crash(node),
            1 | 2 => rig.restart(node),
            3 => rig.links().cut(friend, NodeId(node as u16)),
            4 => rig.links().cut(NodeId(node as u16), friend),
            _ => rig.links().heal(),
        }
    }
}

#[test]
fn two_healthy_nodes_lose_nothing_whatever_happens_to_the_others() {
    for_seeds(300, |seed, random| {
        let nodes = pick(random, &[3, 8, 9, 9, 13, 40, 200]);
        let latency = Cycles::from_micros(pick(random, &[100, 100, 5_000, 60_000]));
        let bit_rate = pick(random, &[1_000_000, 10_000_000]);
        let mut rig = Rig::new(nodes, seed, LinkSettings { latency, bit_rate, ..LinkSettings::DEFAULT });
        let owner = random.below(nodes as u64) as usize;
        let seeker = (owner + 1 + random.below(nodes as u64 - 1) as usize) % nodes;
        harm_others(&mut rig, random, [owner, seeker]);
        open_box(&mut rig, owner);
        rig.call(owner, Call::new(GetConnection, 1, 1));
        rig.call(seeker, Call::open(1, "", Scope::Anonymous, 1));
        let (calls_at, mut connect) = (random.below(40) as u8, None);
        for byte in 0..40 {
            if random.chance(0.2) {
                harm_others(&mut rig, random, [owner, seeker]);
            }
            if byte == calls_at {
                connect = Some(rig.call(seeker, Call::new(Connect, 1, 1).to("box")));
            }
            post(&mut rig, seeker, "box", byte);
            rig.run_for(ms(pick(random, &[0, 1, 30, 30, 200, 1_500])));
        }
        rig.rest();
        assert_eq!(rig.kind(connect.unwrap()), Some(EventKind::LocalConnect), "{nodes} nodes");
        assert_eq!(letters(&mut rig), Vec::from_iter(0..40), "{nodes} nodes");
    });
}

#[test]
fn letters_to_a_name_that_is_gone_crowd_out_no_others() {
    let mut rig = Rig::new(12, 0, LinkSettings::DEFAULT);
    open_box(&mut rig, 0);
    (2..12).for_each(|node| rig.crash(node));
    rig.rest();
    for byte in 0..50 {
        for _ in 0..100 {
            post(&mut rig, 1, "gone", 0);
        }
        post(&mut rig, 1, "box", byte);
        rig.run_for(ms(25));
    }
    rig.rest();
    assert_eq!(letters(&mut rig), Vec::from_iter(0..50));
}

#[test]
fn no_letter_arrives_twice_through_restarts_and_moves() {
    let mut arrived = 0;
    for_seeds(300, |seed, random| {
        let nodes = pick(random, &[2, 3, 4, 10]);
        let settings = LinkSettings { duplicate: pick(random, &[0.5, 1.0]), ..hostile(random, 0.05) };
        let mut rig = Rig::new(nodes, seed, settings);
        let mut owner = 0;
        open_box(&mut rig, owner);
        for byte in 0..RECEIVES as u8 {
            post(&mut rig, nodes - 1, "box", byte);
            rig.run_for(Cycles::from_micros(pick(random, &[200, 2_000, 20_000])));
            if random.chance(0.3) {
                rig.restart(owner);
                rig.run_for(Cycles::from_micros(pick(random, &[0, 500, 10_000])));
                owner = random.below(nodes as u64 - 1) as usize;
                open_box(&mut rig, owner);
            }
        }
        rig.rest();
        let letters = letters(&mut rig);
        assert_eq!(BTreeSet::from_iter(&letters).len(), letters.len(), "{letters:?}");
        arrived += letters.len();
    });
    assert!(arrived > 10_000, "{arrived} letters prove too little");
}

#[test]
fn nothing_happens_after_a_network_has_come_to_rest() {
    for_seeds(300, |seed, random| {
        let nodes = pick(random, &[2, 2, 3, 10]);
        let mut rig = Rig::new(nodes, seed, LinkSettings { loss: 0.7, ..LinkSettings::DEFAULT });
        let ports = [0, 1].map(|node| rig.call(node, Call::open(1, "leader", Scope::Global, 0)));
        rig.rest_within(Cycles::from_secs(600));
        assert_eq!(ports.map(|port| rig.reason(port)), [None, Some(Reason::Name)]);
    });
}
