//! The real-time clock, drift, pauses and NMI.

use rc3502_assembler::prelude::*;
use rc3502_board::port::*;
use rc3502_board::{irq, setup};
use rc3502_network::{Cycles, Firmware, Line, Network, Outcome};

use crate::guest::*;

fn set_alarm(a: &mut Assembler, milliseconds: u16, ticks: u16) {
    for (port, word) in [(CLOCK_TICKS, ticks), (CLOCK_LOW, milliseconds), (CLOCK_HIGH, 0)] {
        a.mov(AX, word);
        a.out(port, AX);
    }
}

/// Sleeps until its clock shows one second, and leaves what it then reads in SI and DI.
fn sleeper() -> Firmware {
    rom(|a| {
        on_level(a, irq::CLOCK, end_of_interrupt);
        start_pic(a, setup::PIC_EDGE_TRIGGERED, 1 << irq::CLOCK);
        set_alarm(a, 1_000, 500);
        a.sti();
        a.hlt();
        a.in_(AX, CLOCK_TICKS);
        a.mov(DI, AX);
        a.in_(AX, CLOCK_LOW);
        a.mov(SI, AX);
    })
}

/// When it halted for good, in whole milliseconds.
#[track_caller]
fn wakes_at(mut network: Network) -> u64 {
    assert_eq!(network.run_until(Cycles::from_secs(10)), Outcome::Quiet);
    let (node, registers) = (network.node(ONLY), network.node(ONLY).registers());
    assert!(registers.si == 1_000 && (500..560).contains(&registers.di), "{registers:?}");
    assert!(node.cpu().instructions() < 50, "it was woken more than once");
    node.clock().as_millis()
}

#[test]
fn the_alarm_wakes_a_node_once_at_its_time() {
    assert_eq!(wakes_at(Network::single(sleeper())), 1_000);
}

#[test]
fn an_overdue_alarm_rings_at_once_and_a_cancelled_one_never() {
    check(|a| {
        start_pic(a, setup::PIC_EDGE_TRIGGERED, 0);
        set_alarm(a, 0, 1);
        expect_port(a, PIC_COMMAND, 0x80, 0x80);
        set_alarm(a, 1, 0);
        expect_port(a, PIC_COMMAND, 0x80, 0);
        a.out(CLOCK_TICKS, AX);
        pause(a, 16_000);
        expect_port(a, PIC_COMMAND, 0x80, 0);
        set_alarm(a, 3, 0);
        pause(a, 8_000);
        expect_port(a, PIC_COMMAND, 0x80, 0x80);
        expect_port(a, CLOCK_COARSE, 0xFC, 24);
    });
}

#[test]
fn drift_holds_from_when_it_is_set_and_through_restarts() {
    for (drift, whole, half) in [(0.25, 800, 900), (-0.5, 2_000, 1_500)] {
        let mut network = Network::single(sleeper());
        network.advance_to(Cycles::from_millis(500));
        network.set_drift(ONLY, drift);
        assert_eq!(wakes_at(network.clone()), half);
        network.restart(ONLY);
        assert_eq!(wakes_at(network), 500 + whole);
    }
}

#[test]
fn a_paused_node_stands_still_and_is_quiet() {
    for at in [Cycles(200), Cycles::from_millis(400)] {
        let mut network = Network::single(sleeper());
        network.advance_to(at);
        network.pause(ONLY);
        let registers = network.node(ONLY).registers();
        assert_eq!(network.run_until(Cycles::from_secs(5)), Outcome::Quiet);
        network.advance_to(at + Cycles::from_secs(3));
        assert!(network.node(ONLY).is_paused() && network.node(ONLY).registers() == registers);
        network.resume(ONLY);
        assert_eq!(wakes_at(network), 4_000);
    }
}

#[test]
fn typed_text_waits_through_a_pause() {
    let mut network = Network::single(rom(|a| {
        start_line(a, CONSOLE_CONTROL, setup::SERIAL_8N1_X16);
        for _ in 0..3 {
            poll(a, CONSOLE_CONTROL, setup::SERIAL_RX_READY);
            a.in_(AL, CONSOLE_DATA);
            a.out(CONSOLE_DATA, AL);
        }
    }));
    network.type_text(ONLY, Line::Console, b"ab");
    network.advance_to(Cycles::from_micros(1_500));
    network.pause(ONLY);
    network.type_text(ONLY, Line::Console, b"c");
    network.advance_to(Cycles::from_secs(1));
    assert_eq!(text(&mut network, ONLY, Line::Console), "");
    network.resume(ONLY);
    assert_eq!(network.run_until(Cycles::from_secs(2)), Outcome::Quiet);
    assert_eq!(text(&mut network, ONLY, Line::Console), "abc");
}

#[test]
fn an_nmi_ends_a_halt_with_interrupts_off() {
    let mut network = Network::single(rom(|a| {
        let handler = a.label();
        a.mov(Field::<Word>::new(8), handler);
        a.mov(Field::<Word>::new(10), CS);
        a.hlt();
        a.hlt();
        a.bind(handler);
    }));
    network.run_until(Cycles::NEVER);
    assert_eq!(network.node(ONLY).lamps(), 0);
    network.raise_nmi(ONLY);
    network.run_until(Cycles::NEVER);
    assert_ne!(network.node(ONLY).lamps(), 0);
}
