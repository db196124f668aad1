//! Drawing crashes, pauses, partitions, cuts and drift from a seed.

use rc3502_imc::Random;
use rc3502_network::{Cycles, NodeId};
use rc3502_trace::Name;

use crate::file::{Direction, Fault, OneOrMore, Time};
use crate::limits::MAX_DRIFT;
use crate::plan::Chaos;

/// Keeps these streams apart from those of the links, whose second key is a node's number.
const STREAM: u64 = u64::MAX;
const CRASHES: u64 = 0;
const PARTITIONS: u64 = 1;
const CUTS: u64 = 2;
const PAUSES: u64 = 3;
const DRIFTS: u64 = 4;

/// Adds to each node's drift what one seed gives it, in whole parts per million.
pub(crate) fn add_drift(chaos: &Chaos, drifts: &mut [f64], seed: u64) {
    const MILLION: f64 = 1e6;
    let (mut random, most) = (Random::keyed(&[seed, STREAM, DRIFTS]), (chaos.drift * MILLION).round());
    for node in chaos.nodes.iter() {
        let drawn = random.below(2 * most as u64 + 1) as f64 - most;
        let sum = (drifts[node.index()] * MILLION + drawn).round() / MILLION;
        drifts[node.index()] = sum.clamp(-MAX_DRIFT, MAX_DRIFT);
    }
}

/// The faults of one seed, in order of time. None starts after `to`.
pub(crate) fn draw(chaos: &Chaos, to: Cycles, names: &[Name], seed: u64) -> Vec<Fault> {
    let mut faults = Vec::new();
    let parted = chaos.parted.len() as u64;
    let name = |node: NodeId| OneOrMore::from(&*names[node.index()]);
    let victim = |random: &mut Random| name(chaos.nodes[random.below(chaos.nodes.len() as u64) as usize]);
    // Each kind has its own stream, so asking for more crashes leaves a seed's partitions as they were.
    let mut add = |kind: u64, most: u32, describe: &dyn Fn(&mut Random) -> Fault| {
        let mut random = Random::keyed(&[seed, STREAM, kind]);
        for _ in 0..random.below(u64::from(most) + 1) {
            let at = between(&mut random, chaos.from, to);
            let lasting = between(&mut random, chaos.shortest, chaos.longest);
            faults.push(Fault { at, lasting: Some(lasting), ..describe(&mut random) });
        }
    };
    add(CRASHES, chaos.crashes, &|random| Fault { crash: Some(victim(random)), ..Fault::default() });
    add(PAUSES, chaos.pauses, &|random| Fault { pause: Some(victim(random)), ..Fault::default() });
    if parted > 1 {
        add(PARTITIONS, chaos.partitions, &|random| {
            // The smaller side is named; the others form a group by themselves.
            let mut nodes = chaos.parted.to_vec();
            let size = 1 + random.below(parted / 2);
            let mut side: Vec<NodeId> =
                (0..size).map(|_| nodes.swap_remove(random.below(nodes.len() as u64) as usize)).collect();
            side.sort_unstable();
            let side = OneOrMore(side.into_iter().map(|node| names[node.index()].to_string()).collect());
            Fault { partition: Some(vec![side]), spare: chaos.spare.clone(), ..Fault::default() }
        });
        add(CUTS, chaos.cuts, &|random| {
            let from = random.below(parted);
            let to = (from + 1 + random.below(parted - 1)) % parted;
            let [from, to] = [from, to].map(|place| name(chaos.parted[place as usize]));
            Fault { cut: Some(Direction { from, to }), ..Fault::default() }
        });
    }
    faults.sort_by_key(|fault| fault.at.0);
    faults
}

/// A time in the range, a whole number of microseconds from its start.
fn between(random: &mut Random, least: Cycles, most: Cycles) -> Time {
    Time(least + Cycles::from_micros(random.below((most - least).as_micros() + 1)))
}
