use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{ControlWord, Counter, Pit};

const BCD: u8 = 1;

fn word(mode: u8) -> u8 {
    0x30 | mode << 1
}

fn load(counter: &mut Counter, count: u16) {
    count.to_le_bytes().into_iter().for_each(|byte| counter.write(byte));
}

fn started(control: u8, count: u16) -> Counter {
    let mut counter = Counter::default();
    counter.control(ControlWord(control));
    load(&mut counter, count);
    counter
}

fn trigger(counter: &mut Counter) {
    counter.set_gate(false);
    counter.set_gate(true);
}

/// OUT after each of the next pulses.
fn wave(counter: &mut Counter, pulses: usize) -> String {
    let mut level = || {
        counter.advance(1);
        if counter.out() { '-' } else { '_' }
    };
    (0..pulses).map(|_| level()).collect()
}

fn count(counter: &mut Counter) -> u16 {
    u16::from_le_bytes([counter.read(), counter.read()])
}

fn counts(counter: &mut Counter, pulses: usize) -> Vec<u16> {
    let mut next = || {
        counter.advance(1);
        count(counter)
    };
    (0..pulses).map(|_| next()).collect()
}

#[test]
fn mode_0_rises_at_terminal_count_and_goes_on_counting() {
    assert_eq!(wave(&mut started(word(0), 4), 8), "____----");
    assert_eq!(counts(&mut started(word(0), 2), 5), [2, 1, 0, 0xFFFF, 0xFFFE]);
    let mut counter = started(word(0), 2);
    counter.advance(3);
    assert_eq!(counter.pulses_to_change(), None);
}

#[test]
fn mode_0_stops_at_the_first_byte_of_a_new_count() {
    let mut counter = started(word(0), 3);
    counter.advance(2);
    counter.write(2);
    assert_eq!((wave(&mut counter, 5).as_str(), count(&mut counter)), ("_____", 2));
    counter.write(0);
    assert_eq!(wave(&mut counter, 4), "__--");
    counter.write(2);
    assert!(!counter.out());
}

#[test]
fn a_low_gate_suspends_modes_0_and_4() {
    for (mode, held, then) in [(0, "____", "_--"), (4, "----", "-_-")] {
        let mut counter = started(word(mode), 3);
        counter.advance(2);
        counter.set_gate(false);
        assert_eq!(wave(&mut counter, 4), held);
        counter.set_gate(true);
        assert_eq!(wave(&mut counter, 3), then);
    }
}

#[test]
fn mode_1_is_a_retriggerable_one_shot() {
    let mut counter = started(word(1), 3);
    assert_eq!(wave(&mut counter, 5), "-----");
    trigger(&mut counter);
    assert_eq!(wave(&mut counter, 2), "__");
    trigger(&mut counter);
    assert_eq!(wave(&mut counter, 1), "_");
    load(&mut counter, 1);
    assert_eq!(wave(&mut counter, 4), "__--", "a new count waits for the next trigger");
    trigger(&mut counter);
    assert_eq!(wave(&mut counter, 3), "_--");
}

#[test]
fn mode_2_is_low_for_one_pulse_in_each_period() {
    assert_eq!(wave(&mut started(word(2), 3), 9), "--_--_--_");
    assert_eq!(counts(&mut started(word(2), 3), 5), [3, 2, 1, 3, 2]);
    assert_eq!(wave(&mut started(word(6), 2), 4), "-_-_");
}

#[test]
fn mode_2_takes_a_new_count_at_the_end_of_the_period() {
    let mut counter = started(word(2), 4);
    counter.advance(2);
    load(&mut counter, 2);
    assert_eq!(wave(&mut counter, 6), "-_-_-_");
}

#[test]
fn the_gate_forces_modes_2_and_3_high_and_restarts_them() {
    for (mode, after) in [(2, "---_-"), (3, "--__-")] {
        let mut counter = started(word(mode), 4);
        counter.advance(4);
        assert!(!counter.out());
        counter.set_gate(false);
        assert!(counter.out());
        assert_eq!(wave(&mut counter, 5), "-----");
        counter.set_gate(true);
        assert_eq!(wave(&mut counter, 5), after);
    }
}

#[test]
fn mode_3_counts_by_two_and_gives_the_odd_pulse_to_the_high_half() {
    assert_eq!(wave(&mut started(word(3), 4), 8), "--__--__");
    assert_eq!(wave(&mut started(word(7), 5), 10), "---__---__");
    assert_eq!(wave(&mut started(word(3), 3), 6), "--_--_");
    assert_eq!(counts(&mut started(word(3), 5), 6), [5, 4, 2, 5, 2, 5]);
}

#[test]
fn mode_3_takes_a_new_count_at_the_next_transition() {
    let mut counter = started(word(3), 8);
    counter.advance(2);
    load(&mut counter, 4);
    assert_eq!(wave(&mut counter, 8), "--__--__");
}

#[test]
fn mode_4_strobes_once_and_a_new_count_restarts_it() {
    let mut counter = started(word(4), 3);
    assert_eq!(wave(&mut counter, 6), "---_--");
    assert_eq!(counter.pulses_to_change(), None);
    load(&mut counter, 3);
    counter.advance(2);
    load(&mut counter, 4);
    assert_eq!(wave(&mut counter, 6), "----_-");
}

#[test]
fn mode_5_strobes_after_the_last_trigger() {
    let mut counter = started(word(5), 3);
    assert_eq!(counter.pulses_to_change(), None);
    trigger(&mut counter);
    assert_eq!(wave(&mut counter, 2), "--");
    trigger(&mut counter);
    assert_eq!(wave(&mut counter, 6), "---_--");
}

#[test]
fn a_count_of_0_is_the_largest() {
    assert_eq!(started(word(0), 0).pulses_to_change(), Some(65_537));
    assert_eq!(started(word(0) | BCD, 0).pulses_to_change(), Some(10_001));
    assert_eq!(started(word(2), 0).pulses_to_rise(2), Some(1 + 2 * 65_536));
    assert_eq!(started(word(3), 0).pulses_to_change(), Some(1 + 32_768));
}

#[test]
fn bcd_borrows_in_decades() {
    assert_eq!(counts(&mut started(word(0) | BCD, 0x1001), 3), [0x1001, 0x1000, 0x0999]);
    assert_eq!(counts(&mut started(word(0) | BCD, 1), 3), [1, 0, 0x9999]);
    assert_eq!(started(word(2) | BCD, 0x0250).period(), Some(250));
}

#[test]
fn a_latch_holds_until_it_is_read_whole() {
    let mut counter = started(word(2), 0x0302);
    counter.advance(1);
    counter.control(ControlWord(0));
    counter.advance(5);
    counter.control(ControlWord(0));
    assert_eq!(counter.read(), 0x02, "a second latch command is ignored");
    counter.advance(0x100);
    assert_eq!(counter.read(), 0x03);
    assert_eq!(count(&mut counter), 0x01FD);
}

#[test]
fn one_byte_access_takes_the_other_byte_as_zero() {
    for (control, pulses) in [(0x10, 5 + 1), (0x20, 0x500 + 1)] {
        let mut counter = Counter::default();
        counter.control(ControlWord(control));
        counter.write(5);
        assert_eq!(counter.pulses_to_change(), Some(pulses));
        counter.advance(1);
        assert_eq!([counter.read(), counter.read()], [5, 5]);
    }
}

#[test]
fn a_control_word_restarts_the_byte_order_of_its_own_counter() {
    let mut pit = Pit::default();
    for (address, value) in [(3, 0x70), (1, 9), (3, 0x70), (1, 2), (3, 0xB4), (3, 0xF0), (1, 1)] {
        pit.write(address, value);
    }
    assert_eq!(pit.counters[1].pulses_to_change(), Some(0x103));
    assert_eq!(pit.counters[0], Counter::default());
    assert_eq!(pit.read(3), None);
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(8253), failure_persistence: None, ..Config::default() })]

    #[test]
    fn skipping_agrees_with_single_pulses(
        actions in prop::collection::vec((0..5u8, any::<u8>(), prop_oneof![9 => 0..40u64, 1 => 0..25_000u64]), 1..30),
    ) {
        let mut fast = Counter::default();
        for (action, value, pulses) in actions {
            match action {
                0 => fast.control(ControlWord(value)),
                1 => fast.set_gate(value % 4 != 0),
                2 => fast.write(value),
                _ => load(&mut fast, u16::from(value % 8)),
            }
            let (mut slow, mut change, mut third_rise) = (fast, None, None);
            for pulse in 1..=pulses {
                slow.pulse();
                change = change.or((slow.out != fast.out).then_some(pulse));
                third_rise = third_rise.or((slow.rises == fast.rises + 3).then_some(pulse));
            }
            prop_assert_eq!(fast.pulses_to_change().filter(|&at| at <= pulses), change);
            prop_assert_eq!(fast.pulses_to_rise(fast.rises + 3).filter(|&at| at <= pulses), third_rise);
            fast.advance(pulses);
            prop_assert_eq!(fast, slow);
        }
    }
}

/// As measured on a real 8253 by Daniel Balsom's arduino_8253.
#[test]
fn bcd_digits_above_nine_count_down_as_they_are() {
    let mut counter = Counter::default();
    counter.control(ControlWord(word(0) | BCD));
    [0xFF, 0xFF].into_iter().for_each(|byte| counter.write(byte));
    for (pulses, shown) in [(1, 0xFFFF), (15, 0xFFF0), (1, 0xFFE9), (150, 0xFE99), (16_499, 0), (1, 0x9999)] {
        counter.advance(pulses);
        assert_eq!(counter.visible_count(), shown);
    }
}
