//! Drawing crashes, partitions and cuts from a seed.

use rc3502_imc::Random;
use rc3502_network::Cycles;
use rc3502_trace::Name;

use crate::file::{Direction, Fault, OneOrMore, Time};
use crate::plan::Chaos;

/// Keeps these streams apart from those of the links, whose second key is a node's number.
const STREAM: u64 = u64::MAX;

/// The faults of one seed, in order of time. None starts after `to`.
pub(crate) fn draw(chaos: &Chaos, to: Cycles, names: &[Name], seed: u64) -> Vec<Fault> {
    let mut faults = Vec::new();
    let everyone = names.len() as u64;
    let name = |node: u64| OneOrMore::from(&*names[node as usize]);
    // Each kind has its own stream, so asking for more crashes leaves a seed's partitions as they were.
    let mut add = |kind: u64, most: u32, describe: &dyn Fn(&mut Random) -> Fault| {
        let mut random = Random::keyed(&[seed, STREAM, kind]);
        for _ in 0..random.below(u64::from(most) + 1) {
            let at = between(&mut random, chaos.from, to);
            let lasting = between(&mut random, chaos.shortest, chaos.longest);
            faults.push(Fault { at, lasting: Some(lasting), ..describe(&mut random) });
        }
    };
    add(0, chaos.crashes, &|random| {
        let victim = chaos.nodes[random.below(chaos.nodes.len() as u64) as usize];
        Fault { crash: Some(name(victim.0.into())), ..Fault::default() }
    });
    if everyone > 1 {
        add(1, chaos.partitions, &|random| {
            // The smaller side is named; the others form a group by themselves.
            let mut nodes: Vec<u64> = (0..everyone).collect();
            let size = 1 + random.below(everyone / 2);
            let mut side: Vec<u64> =
                (0..size).map(|_| nodes.swap_remove(random.below(nodes.len() as u64) as usize)).collect();
            side.sort_unstable();
            let side = OneOrMore(side.into_iter().map(|node| names[node as usize].to_string()).collect());
            Fault { partition: Some(vec![side]), ..Fault::default() }
        });
        add(2, chaos.cuts, &|random| {
            let from = random.below(everyone);
            let to = (from + 1 + random.below(everyone - 1)) % everyone;
            Fault { cut: Some(Direction { from: name(from), to: name(to) }), ..Fault::default() }
        });
    }
    faults.sort_by_key(|fault| fault.at.0);
    faults
}

/// A time in the range, a whole number of microseconds from its start.
fn between(random: &mut Random, least: Cycles, most: Cycles) -> Time {
    Time(least + Cycles::from_micros(random.below((most - least).as_micros() + 1)))
}
