//! Self-checking ROMs for the rules of Intel's 8086 Family User's Manual on interrupts and HLT.

use rc3502_assembler::prelude::*;
use rc3502_cpu::flag;

use crate::board::{
    Access, INTR_TIMER, INTR_VECTOR, NMI_TIMER, ROM_SEGMENT, STACK_TOP, check, expect, expect_equal, handle,
    start_timer,
};

const DIVIDE_ERROR: u8 = 0;
const SINGLE_STEP: u8 = 1;
const NMI: u8 = 2;

/// Handlers append their return addresses here. The word before it is the length in bytes.
const LOG: u16 = 0x1002;
const LOG_LENGTH: u16 = LOG - 2;

fn log_return_address(a: &mut Assembler) {
    a.push(BP);
    a.push(BX);
    a.mov(BP, SP);
    a.mov(BX, word(LOG_LENGTH));
    a.push(word(BP + 4));
    a.pop(word(BX + LOG));
    a.add(word(LOG_LENGTH), 2);
    a.pop(BX);
    a.pop(BP);
}

#[track_caller]
fn expect_log(a: &mut Assembler, addresses: &[Label]) {
    expect_equal(a, word(LOG_LENGTH), 2 * addresses.len() as u16);
    for (place, &address) in (LOG..).step_by(2).zip(addresses) {
        expect_equal(a, word(place), address);
    }
}

fn pop_into_flags(a: &mut Assembler, flags: u16) {
    a.mov(AX, flags);
    a.push(AX);
    a.popf();
}

#[test]
fn intr_waits_while_interrupts_are_off_and_for_one_instruction_after_sti() {
    check(|a| {
        handle(a, INTR_VECTOR, log_return_address);
        start_timer(a, INTR_TIMER, 0);
        a.aam();
        a.sti();
        a.nop();
        let taken = a.here();
        a.nop();
        expect_log(a, &[taken]);
    });
}

#[test]
fn sti_followed_by_cli_lets_nothing_in() {
    check(|a| {
        handle(a, INTR_VECTOR, log_return_address);
        start_timer(a, INTR_TIMER, 0);
        a.sti();
        a.cli();
        expect_log(a, &[]);
    });
}

#[test]
fn popf_and_iret_cast_no_shadow() {
    check(|a| {
        handle(a, INTR_VECTOR, log_return_address);
        start_timer(a, INTR_TIMER, 0);
        pop_into_flags(a, flag::INTERRUPT);
        let after_popf = a.here();
        a.pushf();
        a.cli();
        start_timer(a, INTR_TIMER, 0);
        let after_iret = a.label();
        a.push(CS);
        a.mov(AX, after_iret);
        a.push(AX);
        a.iret();
        a.bind(after_iret);
        expect_log(a, &[after_popf, after_iret]);
    });
}

#[test]
fn loading_any_segment_register_holds_off_intr_and_nmi_for_one_instruction() {
    for (timer, vector) in [(INTR_TIMER, INTR_VECTOR), (NMI_TIMER, NMI)] {
        for segment in [SS, DS, ES] {
            check(|a| {
                handle(a, vector, log_return_address);
                a.sti();
                a.push(DS);
                // The request comes just after OUT ends.
                start_timer(a, timer, 4);
                a.mov(segment, BX);
                a.pop(segment);
                a.nop();
                let taken = a.here();
                a.nop();
                expect_log(a, &[taken]);
            });
        }
    }
}

#[test]
fn lds_and_push_of_a_segment_register_do_not() {
    check(|a| {
        handle(a, INTR_VECTOR, log_return_address);
        a.sti();
        start_timer(a, INTR_TIMER, 4);
        a.lds(BX, dword(0x2000));
        let after_lds = a.here();
        start_timer(a, INTR_TIMER, 4);
        a.push(DS);
        let after_push = a.here();
        expect_log(a, &[after_lds, after_push]);
    });
}

#[test]
fn no_interrupt_comes_between_prefixes_and_their_instruction() {
    check(|a| {
        handle(a, NMI, log_return_address);
        start_timer(a, NMI_TIMER, 4);
        a.bytes(&[0x26, 0xF0].repeat(40));
        a.nop();
        let taken = a.here();
        expect_log(a, &[taken]);
    });
}

#[test]
fn entry_pushes_flags_cs_and_ip_and_clears_if() {
    check(|a| {
        let resume = a.label();
        handle(a, INTR_VECTOR, |a| {
            a.pushf();
            a.pop(AX);
            a.and(AX, flag::INTERRUPT | flag::DIRECTION);
            expect_equal(a, AX, flag::DIRECTION);
            expect_equal(a, SP, STACK_TOP - 6);
            expect_equal(
                a,
                word(STACK_TOP - 2),
                flag::ALWAYS_SET | flag::INTERRUPT | flag::DIRECTION | flag::CARRY,
            );
            expect_equal(a, word(STACK_TOP - 4), ROM_SEGMENT);
            expect_equal(a, word(STACK_TOP - 6), resume);
            a.inc(DI);
        });
        pop_into_flags(a, flag::INTERRUPT | flag::DIRECTION | flag::CARRY);
        start_timer(a, INTR_TIMER, 0);
        a.bind(resume);
        expect(a, Cond::B);
        expect_equal(a, DI, 1);
    });
}

#[test]
fn an_interrupted_repetition_resumes_and_finishes() {
    check(|a| {
        handle(a, INTR_VECTOR, |a| {
            log_return_address(a);
            a.mov(DX, CX);
        });
        a.mov(CX, 100);
        a.mov(DI, 0x2000);
        a.sti();
        start_timer(a, INTR_TIMER, 200);
        let repetition = a.here();
        a.rep().stosb();
        expect_log(a, &[repetition]);
        // 200 clocks less the start-up, at 10 an iteration.
        expect_equal(a, DX, 100 - 19);
        expect_equal(a, CX, 0);
        expect_equal(a, word(0x2000 + 99), 200);
    });
}

/// The microcode's lines 11F, 12A and 131 test for an interrupt before CX, and line 129 tests ZF before both.
#[test]
fn an_interrupt_in_the_last_iteration_returns_to_the_repetition_unless_a_comparison_ends_it() {
    let (rep, repne, stosb, movsb, cmpsb) = (0xF3, 0xF2, 0xAA, 0xA4, 0xA6);
    for (bytes, returns) in
        [([rep, stosb], true), ([rep, movsb], true), ([rep, cmpsb], true), ([repne, cmpsb], false)]
    {
        check(|a| {
            handle(a, INTR_VECTOR, |a| {
                log_return_address(a);
                a.mov(DX, CX);
            });
            a.mov(CX, 1);
            a.mov(SI, 0x2000);
            a.mov(DI, SI);
            a.sti();
            start_timer(a, INTR_TIMER, 12);
            let repetition = a.here();
            a.bytes(&bytes);
            let next = a.here();
            expect_log(a, &[if returns { repetition } else { next }]);
            expect_equal(a, DX, 0);
            expect_equal(a, DI, 0x2001);
        });
    }
}

#[test]
fn an_interrupted_repetition_resumes_at_its_last_prefix_only() {
    let copy_from_rom = |a: &mut Assembler, prefixes: [u8; 2]| {
        handle(a, INTR_VECTOR, |a| {
            log_return_address(a);
            a.mov(DX, CX);
        });
        a.mov(CX, 100);
        // The ROM's padding is FF, and RAM at the same offset is zero.
        a.mov(SI, 0xE000);
        a.mov(DI, 0x2000);
        a.sti();
        start_timer(a, INTR_TIMER, 200);
        a.db(prefixes[0]);
        let last_prefix = a.here();
        a.db(prefixes[1]);
        a.movsb();
        expect_log(a, &[last_prefix]);
        expect_equal(a, byte(0x2000), 0xFF);
    };
    let (cs, rep) = (0x2E, 0xF3);
    check(|a| {
        copy_from_rom(a, [cs, rep]);
        expect_equal(a, CX, 0);
        expect_equal(a, byte(0x2000 + 99), 0);
    });
    check(|a| {
        copy_from_rom(a, [rep, cs]);
        expect_equal(a, CX, DX);
        a.add(DI, CX);
        expect_equal(a, DI, 0x2000 + 101);
    });
}

#[test]
fn the_trap_follows_each_instruction_that_began_with_tf_set() {
    check(|a| {
        handle(a, SINGLE_STEP, log_return_address);
        a.push(BX);
        a.mov(CX, 2);
        a.mov(DI, 0x2000);
        pop_into_flags(a, flag::TRAP);
        a.nop();
        let after_nop = a.here();
        a.mov(SS, BX);
        a.nop();
        let after_shadow = a.here();
        a.rep().stosb();
        let after_repetition = a.here();
        a.popf();
        let after_popf = a.here();
        a.nop();
        // Both iterations return to the repetition, which then ends at once.
        expect_log(a, &[after_nop, after_shadow, after_shadow, after_shadow, after_repetition, after_popf]);
    });
}

#[test]
fn with_tf_set_the_trap_comes_before_the_first_instruction_of_another_handler() {
    check(|a| {
        let [software, hardware] = a.labels();
        handle(a, SINGLE_STEP, log_return_address);
        handle(a, 0x21, |a| a.bind(software));
        handle(a, INTR_VECTOR, |a| a.bind(hardware));
        a.push(BX);
        pop_into_flags(a, flag::TRAP | flag::INTERRUPT);
        a.int(0x21);
        // AL is zero.
        a.out(INTR_TIMER, AL);
        a.popf();
        let end = a.here();
        expect_log(a, &[software, hardware, end]);
    });
}

#[test]
fn nmi_ignores_if_needs_no_acknowledgement_and_may_nest() {
    let (_, board) = check(|a| {
        let [nested, done] = a.labels();
        handle(a, NMI, |a| {
            log_return_address(a);
            a.inc(DI);
            a.cmp(DI, 1);
            a.jne(done);
            start_timer(a, NMI_TIMER, 0);
            a.bind(nested);
            a.nop();
            a.bind(done);
        });
        start_timer(a, NMI_TIMER, 0);
        let first = a.here();
        expect_log(a, &[first, nested]);
    });
    assert!(board.accesses.iter().all(|&(_, access)| access != Access::Acknowledge));
}

#[test]
fn nmi_goes_before_intr() {
    check(|a| {
        handle(a, NMI, |a| a.mov(DI, 1));
        handle(a, INTR_VECTOR, |a| a.shl(DI, 1));
        a.sti();
        start_timer(a, INTR_TIMER, 50);
        start_timer(a, NMI_TIMER, 50);
        a.aam();
        expect_equal(a, DI, 2);
    });
}

#[test]
fn hlt_is_woken_by_intr_or_nmi_and_goes_on_after_itself() {
    let (cpu, _) = check(|a| {
        handle(a, INTR_VECTOR, log_return_address);
        handle(a, NMI, log_return_address);
        // With interrupts off, only NMI ends the halt.
        start_timer(a, INTR_TIMER, 20);
        start_timer(a, NMI_TIMER, 250);
        a.hlt();
        let after_nmi = a.here();
        // The shadow of STI keeps the pending request from slipping in ahead of HLT.
        a.sti();
        a.hlt();
        let after_pending = a.here();
        start_timer(a, INTR_TIMER, 250);
        a.hlt();
        let after_waiting = a.here();
        expect_log(a, &[after_nmi, after_pending, after_waiting]);
    });
    assert!((470..500).contains(&(cpu.clock() - cpu.busy_clocks())));
}

#[test]
fn a_divide_error_returns_to_the_next_instruction() {
    check(|a| {
        handle(a, DIVIDE_ERROR, log_return_address);
        a.mov(AX, 0x1234);
        a.div(BL);
        let after_zero = a.here();
        expect_equal(a, AX, 0x1234);
        a.mov(AX, 0xFF80);
        a.mov(BL, 1);
        a.idiv(BL);
        let after_most_negative = a.here();
        a.bytes(&[0xD4, 0]);
        let after_aam = a.here();
        expect_log(a, &[after_zero, after_most_negative, after_aam]);
    });
}
