//! Self-checking ROMs for instructions and corners that the hardware traces do not reach.

use rc3502_assembler::prelude::*;

use crate::board::{Access, ROM_SEGMENT, STACK_TOP, check, expect, expect_equal, fail};

const INC_AX: u8 = 0x40;
const INC_DX: u8 = 0x42;
const NOP: u8 = 0x90;
const RETF: u8 = 0xCB;

/// Stores `bytes` at `segment:offset`, wrapping in the segment. Changes ES and SI.
fn place(a: &mut Assembler, segment: u16, offset: u16, bytes: &[u8]) {
    a.mov(SI, segment);
    a.mov(ES, SI);
    for (distance, &value) in (0..).zip(bytes) {
        a.mov(es(byte(offset.wrapping_add(distance))), value);
    }
}

#[test]
fn lock_wait_and_esc_change_nothing() {
    check(|a| {
        a.mov(AX, 0x1234);
        a.stc();
        a.lock().xchg(word(0x2000), AX);
        // The undocumented second LOCK, WAIT, and ESC with [2000h] and with a register.
        a.bytes(&[0xF1, INC_AX, 0x9B, 0xD9, 0x1E, 0x00, 0x20, 0xDB, 0xE3]);
        expect(a, Cond::B);
        expect_equal(a, AX, 1);
        expect_equal(a, word(0x2000), 0x1234);
    });
}

#[test]
fn loading_cs_without_a_jump_runs_on_through_the_old_queue() {
    let (pop_cs, mov_cs_bx) = ([0x0F].as_slice(), [0x8E, 0xCB].as_slice());
    for load in [pop_cs, mov_cs_bx] {
        check(|a| {
            // The same offsets hold INC AX in the old segment and INC DX in the new. AAD fills the queue.
            let start = [&[0x53, 0xD5, 10], load].concat();
            place(a, 0x100, 0, &[&start, [INC_AX; 10].as_slice()].concat());
            place(a, 0x200, start.len() as u16, &[[INC_DX; 10].as_slice(), &[0x89, 0xCC, RETF]].concat());
            a.mov(BX, 0x200);
            a.mov(CX, STACK_TOP - 4);
            a.call_far_to(0x100, 0);
            // The queue had five bytes, of which the load itself took some.
            expect_equal(a, AX, 5 - load.len() as u16);
            a.add(AX, DX);
            expect_equal(a, AX, 10);
        });
    }
}

#[test]
fn a_write_reaches_code_beyond_the_queue_but_not_code_within_it() {
    for (distance, executed) in [(0, 0), (1, 0), (6, 1), (7, 1)] {
        check(|a| {
            // aad; mov [cs:di], bl; eight NOPs; retf
            place(a, 0x100, 0, &[&[0xD5, 10, 0x2E, 0x88, 0x1D], [NOP; 8].as_slice(), &[RETF]].concat());
            a.mov(DI, 5 + distance);
            // Twice round, so that the second write meets code that has been decoded.
            for (new, total) in [(NOP, 0), (INC_DX, executed)] {
                a.mov(BL, new);
                a.call_far_to(0x100, 0);
                expect_equal(a, DX, total);
            }
            a.call_far_to(0x100, 0);
            expect_equal(a, DX, executed + 1);
        });
    }
}

#[test]
fn a_call_fetches_its_target_before_it_pushes() {
    check(|a| {
        // mov sp, 1012h; call 0010h; and there: inc dx; inc dx; mov sp, cx; retf
        place(a, 0x100, 0, &[0xBC, 0x12, 0x10, 0xE8, 0x0A, 0x00]);
        place(a, 0x100, 0x10, &[INC_DX, INC_DX, 0x89, 0xCC, RETF]);
        a.mov(CX, STACK_TOP - 4);
        a.call_far_to(0x100, 0);
        expect_equal(a, DX, 2);
        expect_equal(a, word(0x1010), 6);
    });
}

#[test]
fn a_word_at_offset_ffff_wraps_in_its_segment() {
    check(|a| {
        a.mov(AX, 0x0123);
        a.mov(ES, AX);
        a.mov(es(word(0xFFFF)), 0xBEEF);
        expect_equal(a, byte(0x1230), 0xBE);
        expect_equal(a, es(byte(0xFFFF)), 0xEF);
        expect_equal(a, es(word(0xFFFF)), 0xBEEF);
        a.mov(SS, AX);
        a.mov(SP, 1);
        a.push(AX);
        expect_equal(a, SP, 0xFFFF);
        expect_equal(a, byte(0x1230), 0x01);
        a.mov(es(word(0xFFFE)), 0x5678);
        a.les(BX, es(dword(0xFFFE)));
        a.mov(CX, ES);
        expect_equal(a, CX, 0x0001);
    });
}

#[test]
fn ip_wraps_within_an_instruction() {
    check(|a| {
        place(a, 0x123, 0xFFFE, &[0xB8, 0x34, 0x12, RETF]);
        a.call_far_to(0x123, 0xFFFE);
        expect_equal(a, AX, 0x1234);
    });
}

#[test]
fn addresses_wrap_at_the_megabyte() {
    check(|a| {
        a.mov(AX, 0xFFFF);
        a.mov(ES, AX);
        // The low byte falls in ROM, which holds zero there, and the high byte at address 0.
        a.mov(es(word(0x000F)), 0x7799);
        expect_equal(a, byte(0), 0x77);
        expect_equal(a, es(word(0x000F)), 0x7700);
        place(a, 0, 0x500, &[INC_DX, RETF]);
        a.call_far_to(0xFFFF, 0x510);
        expect_equal(a, DX, 1);
    });
}

#[test]
fn movsw_copies_in_both_directions_across_a_wrap_and_onto_itself() {
    check(|a| {
        place(a, 0x100, 0xFFFD, &[1, 2, 3, 4, 5, 6]);
        a.push(ES);
        a.pop(DS);
        a.mov(SI, 0xFFFD);
        a.mov(DI, 0x100);
        a.mov(CX, 3);
        a.rep().movsw();
        expect_equal(a, SI, 3);
        expect_equal(a, word(0x102), 0x0403);
        // Upwards onto itself, the first word fills the block.
        a.mov(SI, 0x104);
        a.mov(CX, 0x1000);
        a.rep().movsw();
        expect_equal(a, word(0x2104), 0x0605);
        // Downwards, the block moves up intact.
        a.std();
        a.mov(SI, 0x2104);
        a.mov(DI, 0x2105);
        a.mov(CX, 0x1003);
        a.rep().movsw();
        expect_equal(a, DI, 0xFF);
        expect_equal(a, word(0x101), 0x0201);
        expect_equal(a, word(0x103), 0x0403);
    });
}

#[test]
fn a_repeat_prefix_negates_a_signed_product() {
    check(|a| {
        a.mov(AL, 6);
        a.mov(BL, 7);
        a.rep().imul(BL);
        expect_equal(a, AX, 42u16.wrapping_neg());
    });
}

#[test]
fn a_word_at_an_odd_port_is_two_transfers() {
    let (_, board) = check(|a| {
        a.mov(AX, 0xBBAA);
        a.out(0x20, AX);
        a.mov(DX, 0xFFFF);
        a.out(DX, AX);
    });
    let [(even, a), (also_even, b), (odd, c), (later, d)] = board.accesses[..] else { panic!("{board:?}") };
    use Access::Write;
    assert_eq!([a, b, c, d], [Write(0x20, 0xAA), Write(0x21, 0xBB), Write(0xFFFF, 0xAA), Write(0, 0xBB)]);
    assert_eq!((also_even - even, later - odd), (0, 4));
}

#[test]
fn reset_starts_at_ffff0_with_flags_and_segments_clear() {
    check(|a| {
        a.pushf();
        a.pop(AX);
        expect_equal(a, AX, 0xF002);
        for (segment, value) in [(CS, ROM_SEGMENT), (DS, 0), (ES, 0), (SS, 0)] {
            a.mov(AX, segment);
            expect_equal(a, AX, value);
        }
    });
}

#[test]
#[should_panic(expected = "the check on line")]
fn a_rom_that_fails_is_noticed() {
    check(fail);
}

/// Line 004 of the microcode copies IND, and lines 0F0 to 0F3 take OPR and read from IND + 2.
#[test]
fn a_register_in_place_of_an_address_gives_the_last_address() {
    let (lea_dx_bx, les_dx_bx) = ([0x8D, 0xD3], [0xC4, 0xD3]);
    check(|a| {
        a.mov(word(0x1234), 0x1111);
        a.mov(word(0x1236), 0x2222);
        a.mov(CX, word(0x1234));
        a.bytes(&lea_dx_bx);
        expect_equal(a, DX, 0x1234);
        a.bytes(&les_dx_bx);
        a.mov(AX, ES);
        expect_equal(a, AX, 0x2222);
        expect_equal(a, DX, 0x1111);
        a.push(AX);
        a.pop(AX);
        a.bytes(&lea_dx_bx);
        expect_equal(a, DX, SP);
        a.mov(SI, 0x500);
        a.lodsw();
        a.bytes(&lea_dx_bx);
        expect_equal(a, DX, 0x502);
    });
}
