//! Whole programs: under stress, in a crowd, and against the clock.

use crate::machine::{Machine, NODE, build};
use crate::punctuality::{Punctuality, assert_punctual};
use crate::random::seeds;

#[test]
fn nothing_is_lost_wherever_processes_are_pre_empted() {
    let image = build("stress.ch", include_str!("stress.ch"), true);
    for seed in seeds(3) {
        let mut machine = Machine::boot(&image, &[&(seed % 300).to_string()]).checked();
        assert_eq!(machine.finish(), "balance 0\nleaked 0, busy TRUE\n", "seed {seed}");
        machine.network.unwatch::<Punctuality>(NODE).unwrap().assert_bounds(&format!("seed {seed}"));
    }
}

#[test]
fn five_hundred_processes_come_and_go_without_a_leak_and_hold_nobody_up() {
    let mut machine = Machine::boot(&build("crowd.ch", include_str!("crowd.ch"), true), &[]);
    machine.network.watch(NODE, Punctuality::of(machine.node()));
    assert_eq!(assert_punctual("crowd", machine, 2000), "1000 ended, leaked 0\n");
}

#[test]
fn a_signal_there_and_back_takes_at_most_3000_clocks() {
    let image = build("primitives.ch", include_str!("../../../benchmarks/primitives.ch"), true);
    let table = Machine::boot(&image, &[]).finish();
    let clocks: Vec<u32> =
        table.lines().filter_map(|row| row.split('|').nth(2)?.trim().parse().ok()).collect();
    assert!(clocks.len() > 4 && clocks[..4].iter().all(|&trip| trip <= 3000), "{table}");
}
