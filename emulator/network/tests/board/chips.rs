//! The chips as guest code meets them: through ports, wired together, in the CPU's time.

use rc3502_assembler::prelude::*;
use rc3502_board::port::*;
use rc3502_board::setup::{self, PIC_EDGE_TRIGGERED as EDGE, PIC_LEVEL_TRIGGERED as LEVEL, SERIAL_8N1_X16};
use rc3502_board::{TIMER_HZ, irq};
use rc3502_chips::usart::status::*;
use rc3502_network::{Cycles, Line, Network, Outcome};

use crate::guest::*;

/// Ten bits of 16 periods of 13 timer clocks.
const CHARACTER: u32 = 10 * 16 * 13 * 4;
const READ_IRR: u8 = 0x0A;
const READ_ISR: u8 = 0x0B;

#[track_caller]
fn expect_di(a: &mut Assembler, value: u16) {
    a.cmp(DI, value);
    expect(a, Cond::E);
}

/// Appends a hexadecimal digit to DI.
fn note(a: &mut Assembler, digit: u8) {
    (0..4).for_each(|_| a.shl(DI, 1));
    a.or(DI, u16::from(digit));
}

/// Makes requests on levels 0 and 6 with interrupts disabled.
fn raise_both_timers(a: &mut Assembler) {
    start_timer(a, 1, 0, 1);
    start_timer(a, 0, 0, 1);
    pause(a, 20);
}

fn let_interrupts_in(a: &mut Assembler) {
    a.sti();
    pause(a, 100);
    a.cli();
}

#[test]
fn unused_ports_read_ff_and_rom_ignores_writes() {
    check(|a| {
        for port in [0x00, 0xC1, 0xC4, TIMER_CONTROL, 0xD9, 0xFF] {
            expect_port(a, port, 0xFF, 0xFF);
        }
        output(a, LAMPS, 0x12);
        a.mov(DX, 0x100 + u16::from(LAMPS));
        a.out(DX, AX);
        a.in_(AL, DX);
        a.cmp(AL, 0xFF);
        expect(a, Cond::E);
        a.in_(AX, LAMPS);
        a.cmp(AX, 0xFF12);
        expect(a, Cond::E);
        a.xor(BX, BX);
        a.mov(cs(word(BX)), 0);
        a.cmp(cs(word(BX)), 0xFFFF);
        expect(a, Cond::E);
    });
}

#[test]
fn simultaneous_requests_go_by_priority_which_rotates() {
    check(|a| {
        for level in [irq::TIMER_0, irq::TIMER_1] {
            on_level(a, level, |a| {
                note(a, 1 + level);
                end_of_interrupt(a);
            });
        }
        start_pic(a, EDGE, 0x41);
        raise_both_timers(a);
        let_interrupts_in(a);
        output(a, PIC_COMMAND, 0xC0);
        raise_both_timers(a);
        let_interrupts_in(a);
        expect_di(a, 0x1771);
    });
}

#[test]
fn an_urgent_level_nests_and_a_lower_one_waits_for_eoi() {
    check(|a| {
        on_level(a, irq::TIMER_0, |a| {
            note(a, 2);
            output(a, PIC_COMMAND, READ_ISR);
            expect_port(a, PIC_COMMAND, 0xFF, 0x41);
            end_of_interrupt(a);
        });
        on_level(a, irq::TIMER_1, |a| {
            note(a, 1);
            raise_both_timers(a);
            let_interrupts_in(a);
            note(a, 3);
            output(a, PIC_DATA, 0xFF);
            end_of_interrupt(a);
        });
        start_pic(a, EDGE, 0x41);
        start_timer(a, 1, 0, 100);
        a.sti();
        a.hlt();
        expect_di(a, 0x123);
    });
}

#[test]
fn special_mask_mode_admits_a_lower_level() {
    check(|a| {
        on_level(a, irq::TIMER_1, |a| note(a, 6));
        on_level(a, irq::TIMER_0, |a| {
            output(a, PIC_DATA, !0x40);
            let_interrupts_in(a);
            note(a, 1);
            output(a, PIC_COMMAND, 0x68);
            let_interrupts_in(a);
        });
        start_pic(a, EDGE, 0x41);
        raise_both_timers(a);
        let_interrupts_in(a);
        expect_di(a, 0x16);
    });
}

#[test]
fn a_level_interrupts_again_and_an_edge_does_not() {
    for (icw1, interrupts) in [(EDGE, 1), (LEVEL, 3)] {
        check(|a| {
            on_level(a, irq::TIMER_0, |a| {
                let more = a.label();
                a.inc(DI);
                a.cmp(DI, 3);
                a.jb(more);
                output(a, TIMER_CONTROL, setup::timer_mode(0, 0));
                a.bind(more);
                end_of_interrupt(a);
            });
            start_pic(a, icw1, 0x01);
            start_timer(a, 0, 0, 1);
            let_interrupts_in(a);
            expect_di(a, interrupts);
        });
    }
}

#[test]
fn a_masked_request_shows_in_irr_and_can_be_polled() {
    check(|a| {
        start_pic(a, EDGE, 0x00);
        raise_both_timers(a);
        let_interrupts_in(a);
        output(a, PIC_COMMAND, READ_IRR);
        expect_port(a, PIC_COMMAND, 0xFF, 0x41);
        output(a, PIC_DATA, !0x40);
        output(a, PIC_COMMAND, 0x0C);
        expect_port(a, PIC_COMMAND, 0xFF, 0x86);
        expect_port(a, PIC_COMMAND, 0xFF, 0x01);
    });
}

#[test]
fn a_request_that_falls_before_inta_is_level_7() {
    check(|a| {
        on_level(a, irq::SPURIOUS, |a| {
            output(a, PIC_COMMAND, READ_ISR);
            expect_port(a, PIC_COMMAND, 0xFF, 0);
            a.mov(DI, 7);
        });
        on_level(a, irq::TIMER_0, |a| {
            a.dec(SI);
            expect(a, Cond::Ne);
            end_of_interrupt(a);
        });
        start_pic(a, EDGE, 0x01);
        a.mov(SI, 1000);
        start_timer(a, 0, 3, 7);
        let again = a.here();
        a.mov(CX, SI);
        a.and(CX, 7);
        a.rol(AX, CL);
        a.sti();
        a.nop();
        a.cli();
        a.test(DI, DI);
        a.jz(again);
    });
}

#[test]
fn a_periodic_counter_wakes_a_halted_cpu_without_drift() {
    for (mode, count, period) in [(2, 2000, 2000), (3, 1999, 1999), (2, 0, 65_536)] {
        let mut network = Network::single(rom(|a| {
            on_level(a, irq::TIMER_0, |a| {
                a.inc(DI);
                end_of_interrupt(a);
            });
            start_pic(a, EDGE, 0x01);
            start_timer(a, 0, mode, count);
            a.sti();
            let again = a.here();
            a.hlt();
            a.jmp(again);
        }));
        let half_past = Cycles(4 * period / 2);
        assert_eq!(network.run_until(Cycles(4 * period * 3000) + half_past), Outcome::Reached);
        assert_eq!(network.node(ONLY).registers().di, 3000);
        let statistics = network.statistics();
        assert_eq!(statistics.cycles, network.now());
        assert!(statistics.busy_cycles < Cycles(3000 * 200));
    }
}

#[test]
fn one_shot_modes_interrupt_once_and_gated_ones_never() {
    for (mode, interrupts) in [(0, 1), (1, 0), (4, 1), (5, 0)] {
        check(|a| {
            on_level(a, irq::TIMER_1, |a| {
                a.inc(DI);
                end_of_interrupt(a);
            });
            start_pic(a, EDGE, 0x40);
            start_timer(a, 1, mode, 500);
            a.sti();
            pause(a, 1500);
            expect_di(a, 0);
            pause(a, 300_000);
            expect_di(a, interrupts);
        });
    }
}

#[test]
fn a_latched_count_keeps_while_the_counter_runs_on_in_bcd() {
    check(|a| {
        output(a, TIMER_CONTROL, setup::timer_mode(0, 2) | 1);
        output(a, TIMER_0, 0x00);
        output(a, TIMER_0, 0x00);
        output(a, TIMER_CONTROL, setup::timer_latch(0));
        pause(a, 4 * 1010);
        expect_port(a, TIMER_0, 0xF0, 0x90);
        expect_port(a, TIMER_0, 0xFF, 0x99);
        a.in_(AL, TIMER_0);
        expect_port(a, TIMER_0, 0xF0, 0x80);
    });
}

#[test]
fn characters_leave_at_the_rate_of_counter_2() {
    assert_eq!(TIMER_HZ / 13 / 16, 9615);
    for (mode, clocks) in [(SERIAL_8N1_X16, CHARACTER), (0xFE, CHARACTER * 12 / 10), (0x4F, CHARACTER * 4)] {
        let mut network = check(|a| {
            start_line(a, CONSOLE_CONTROL, mode);
            for byte in *b"abc" {
                poll(a, CONSOLE_CONTROL, TX_READY);
                output(a, CONSOLE_DATA, byte);
            }
            expect_port(a, CONSOLE_CONTROL, TX_READY | TX_EMPTY, 0);
            poll(a, CONSOLE_CONTROL, TX_READY);
            expect_port(a, CONSOLE_CONTROL, TX_EMPTY, 0);
        });
        let output = network.take_output(ONLY, Line::Console);
        assert_eq!(output.iter().map(|&(_, byte)| byte).collect::<Vec<_>>(), b"abc");
        // The first is noticed at the end of an instruction, the last with the CPU halted.
        let elapsed = (output[2].0 - output[0].0).0;
        assert!((0..20).contains(&(2 * u64::from(clocks) - elapsed)), "mode {mode:02X}: {elapsed}");
    }
}

#[test]
fn nothing_is_sent_without_a_baud_clock() {
    let mut network = check(|a| {
        output(a, CONSOLE_CONTROL, SERIAL_8N1_X16);
        output(a, CONSOLE_CONTROL, setup::SERIAL_TRANSMIT_ENABLE);
        output(a, CONSOLE_DATA, b'x');
        pause(a, 2 * CHARACTER);
        expect_port(a, CONSOLE_CONTROL, TX_READY, 0);
    });
    assert_eq!(text(&mut network, ONLY, Line::Console), "");
}

#[test]
fn each_line_has_its_own_two_levels() {
    check(|a| {
        start_pic(a, EDGE, 0);
        start_line(a, CONSOLE_CONTROL, SERIAL_8N1_X16);
        expect_port(a, PIC_COMMAND, 0xFF, 1 << 4);
        start_line(a, SECOND_LINE_CONTROL, SERIAL_8N1_X16);
        output(a, SECOND_LINE_DATA, b'x');
        poll(a, SECOND_LINE_CONTROL, RX_READY);
        expect_port(a, PIC_COMMAND, 0xFF, 1 << 2 | 1 << 4 | 1 << 5);
        expect_port(a, SECOND_LINE_DATA, 0xFF, b'x');
        expect_port(a, PIC_COMMAND, 0xFF, 1 << 4 | 1 << 5);
    });
}

#[test]
fn a_wire_overruns_a_slow_reader() {
    check(|a| {
        start_line(a, SECOND_LINE_CONTROL, SERIAL_8N1_X16);
        for byte in *b"ab" {
            poll(a, SECOND_LINE_CONTROL, TX_READY);
            output(a, SECOND_LINE_DATA, byte);
        }
        pause(a, 3 * CHARACTER);
        expect_port(a, SECOND_LINE_CONTROL, RX_READY | OVERRUN_ERROR, RX_READY | OVERRUN_ERROR);
        expect_port(a, SECOND_LINE_DATA, 0xFF, b'b');
        output(a, SECOND_LINE_CONTROL, setup::SERIAL_ERROR_RESET);
        expect_port(a, SECOND_LINE_CONTROL, OVERRUN_ERROR, 0);
    });
}

#[test]
fn a_break_crosses_a_wire() {
    check(|a| {
        start_line(a, SECOND_LINE_CONTROL, SERIAL_8N1_X16);
        output(a, SECOND_LINE_CONTROL, 0x0D);
        poll(a, SECOND_LINE_CONTROL, RX_READY);
        expect_port(a, SECOND_LINE_CONTROL, FRAMING_ERROR | BREAK_DETECT, FRAMING_ERROR);
        poll(a, SECOND_LINE_CONTROL, BREAK_DETECT);
        output(a, SECOND_LINE_CONTROL, 0x05);
        pause(a, 1000);
        expect_port(a, SECOND_LINE_CONTROL, BREAK_DETECT, 0);
    });
}

#[test]
fn typed_text_survives_a_slow_reader_and_an_internal_reset() {
    let mut network = Network::single(rom(|a| {
        start_line(a, CONSOLE_CONTROL, 0x4F);
        pause(a, CHARACTER);
        output(a, CONSOLE_CONTROL, setup::SERIAL_INTERNAL_RESET);
        start_line(a, CONSOLE_CONTROL, SERIAL_8N1_X16);
        on_level(a, irq::CONSOLE_RECEIVE, |a| {
            pause(a, 3 * CHARACTER);
            a.in_(AL, CONSOLE_DATA);
            a.out(CONSOLE_DATA, AL);
            end_of_interrupt(a);
        });
        start_pic(a, EDGE, 1 << irq::CONSOLE_RECEIVE);
        a.sti();
        let again = a.here();
        a.hlt();
        a.jmp(again);
    }));
    for line in ["typed before the reset", "and after the node had come to rest"] {
        network.type_text(ONLY, Line::Console, line.as_bytes());
        assert_eq!(network.node(ONLY).typed_ahead(Line::Console), line.len());
        assert_eq!(network.run_until(Cycles::from_secs(1)), Outcome::Quiet);
        assert_eq!(text(&mut network, ONLY, Line::Console), line);
    }
}
