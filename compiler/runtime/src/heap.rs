//! The near heap, which grows from the end of a process's variables towards its stack.
//!
//! A block is a header word and an even number of bytes. Freeing never changes those that the program had, since
//! old programs go on to read `p^.next` after `DISPOSE(p)`:
//!
//! | block | header | link to the next free one |
//! | --- | --- | --- |
//! | in use | its size | |
//! | free, up to [`SMALL`] bytes | link + 1 | in the header; the list gives the size |
//! | free and larger | size + 1 | in its last word, which it has to spare |
//!
//! Neighbours are merged only by a *sweep*, when the heap would otherwise grow although much is free.

use rc3502_abi::{process, tables};
use rc3502_assembler::prelude::*;

use crate::code::{Code, Part};
use crate::heap_status::{DISPOSED, INVALID, NIL, OK, WRONG_SIZE};
use crate::scratch::EXPONENT as WANTED;

/// CX bytes: gives the block in AX, or 0.
pub const NEW: Part = Part::new("heap_new", new);
/// The block BX, of CX bytes: gives a status in AX.
pub const DISPOSE: Part = Part::new("heap_dispose", dispose);
pub const CHECK: Part = Part::new("heap_check", check);
pub const SIZE: Part = Part::new("heap_size", size);
pub const AVAILABLE: Part = Part::new("heap_available", available);
pub const COUNT: Part = Part::new("heap_count", count);
/// Gives the control block in DI, and makes it at first; a carry if it does not fit. It keeps CX.
const OPEN: Part = Part::new("heap_open", open);
/// Gives in AX the bytes by which the heap can grow.
const ROOM: Part = Part::new("heap_room", room);
/// Lists the block SI of CX bytes as free, in the control block DI. It loses AX.
const RELEASE: Part = Part::new("heap_release", release);
/// Makes the header of every free block its size + 1, and empties the lists. It keeps DI.
const UNLIST: Part = Part::new("heap_unlist", unlist);
/// Merges free neighbours, and gives up those at the top. It keeps DI.
const SWEEP: Part = Part::new("heap_sweep", sweep);

const CONTROL: Field<Word> = Field::new(process::HEAP_FREE);
const TOP: Field<Word> = Field::new(process::HEAP_TOP);
const STACK_LIMIT: Field<Word> = Field::new(process::STACK_LIMIT);
const PROGRAM: Field<Word> = Field::new(process::PROGRAM);

const SMALL: u16 = 64;
/// The control block starts with a list for each small size, at that offset.
const LARGE: Field<Word> = Field::new(SMALL + 2);
/// The highest that the top has been when it was lowered.
const HIGHEST: Field<Word> = Field::new(LARGE.end());
/// Bytes that have been freed since the last sweep, and not used again.
const FREED: Field<Word> = Field::new(HIGHEST.end());
const CONTROL_BYTES: u16 = FREED.end();

/// Makes the bytes that are asked for, in CX, the size of their block.
fn block_size(a: &mut Code, too_large: Label) {
    let small = a.label();
    // Even an empty variable needs an address of its own.
    a.cmp(CX, 1);
    a.adc(CX, 1);
    a.jc(too_large);
    a.and(CL, !1_u8);
    a.cmp(CX, SMALL);
    a.jbe(small);
    a.add(CX, 2);
    a.jc(too_large);
    a.bind(small);
}

/// The program's deepest chain of calls must still fit.
fn room(a: &mut Code) {
    let [none, done] = a.labels();
    a.mov(ES, PROGRAM);
    a.mov(AX, SP);
    a.sub(AX, es(word(tables::encoded::program::STACK_BYTES)));
    a.jb(none);
    a.sub(AX, STACK_LIMIT);
    a.jae(done);
    a.bind(none);
    a.clear(AX);
    a.bind(done);
    a.ret();
}

fn move_top(a: &mut Code, by: Reg16) {
    a.add(TOP, by);
    a.add(STACK_LIMIT, by);
}

fn open(a: &mut Code) {
    let done = a.label();
    a.mov(DI, CONTROL);
    a.test(DI, DI);
    a.jnz(done);
    a.run(ROOM);
    a.mov(BX, CONTROL_BYTES);
    a.cmp(AX, BX);
    a.jb(done);
    a.mov(DI, TOP);
    a.mov(CONTROL, DI);
    move_top(a, BX);
    let again = a.here();
    a.mov(word(BX + DI - 2), 0);
    a.sub(BX, 2);
    a.jnz(again);
    a.bind(done);
    a.ret();
}

fn new(a: &mut Code) {
    let [full, first, opened, unlisted, next_large, no_large, grow, sweep, found, whole] = a.labels();
    let [next_small, large, swept] = a.labels();
    block_size(a, full);
    a.mov(DI, CONTROL);
    a.test(DI, DI);
    a.jz(first);
    a.bind(opened);
    a.cmp(CX, SMALL);
    a.ja(unlisted);
    a.mov(BX, CX);
    a.mov(SI, word(BX + DI));
    a.test(SI, SI);
    a.jz(unlisted);
    a.mov(AX, word(SI - 2));
    a.dec(AX);
    a.mov(word(BX + DI), AX);
    a.bind(whole);
    a.mov(word(SI - 2), CX);
    a.xchg(AX, SI);
    a.sub(DI + FREED, CX);
    let done = a.label();
    a.jnc(done);
    a.mov(DI + FREED, 0);
    a.bind(done);
    a.ret();

    a.bind(first);
    a.run(OPEN);
    a.jnc(opened);
    a.bind(full);
    a.clear(AX);
    a.ret();

    // DX is 0 until the heap has been swept. BX is the link that leads to the block SI.
    a.branch(unlisted);
    a.clear(DX);
    a.bind(large);
    a.lea(BX, DI + LARGE);
    a.bind(next_large);
    a.mov(SI, word(BX));
    a.test(SI, SI);
    a.jz(no_large);
    a.mov(AX, word(SI - 2));
    a.dec(AX);
    a.cmp(AX, CX);
    a.jae(found);
    a.add(SI, AX);
    a.lea(BX, SI - 2);
    a.jmp(next_large);

    a.branch(no_large);
    a.test(DX, DX);
    a.jnz(grow);
    // A sweep is paid for by the freeing of a quarter of the heap.
    a.mov(AX, TOP);
    a.sub(AX, DI);
    a.shr(AX, 1);
    a.shr(AX, 1);
    a.cmp(AX, DI + FREED);
    a.jb(sweep);
    a.bind(grow);
    a.run(ROOM);
    a.cmp(AX, CX);
    a.jbe(swept);
    a.mov(SI, TOP);
    a.mov(word(SI), CX);
    a.lea(AX, SI + 2);
    a.add(CX, 2);
    move_top(a, CX);
    a.ret();

    let split = a.label();
    a.bind(found);
    a.add(SI, AX);
    a.mov(DX, word(SI - 2));
    a.sub(SI, AX);
    a.mov(word(BX), DX);
    // The block SI has AX bytes. What is too much becomes a free block, perhaps of no bytes.
    a.bind(split);
    a.sub(AX, CX);
    a.jz(whole);
    a.move_words(&[BX, DX], &[SI, CX]);
    a.add(SI, CX);
    a.add(SI, 2);
    a.sub(AX, 2);
    a.xchg(AX, CX);
    a.run(RELEASE);
    a.move_words(&[SI, CX], &[BX, DX]);
    a.jmp(whole);

    a.bind(swept);
    a.test(DX, DX);
    a.jnz(full);
    a.bind(sweep);
    a.mov(WANTED, CX);
    a.run(SWEEP);
    a.mov(CX, WANTED);
    a.mov(DX, 1);
    a.mov(BX, CX);
    a.sub(BX, 2);
    a.bind(next_small);
    a.add(BX, 2);
    a.cmp(BX, SMALL);
    a.ja(large);
    a.mov(SI, word(BX + DI));
    a.test(SI, SI);
    a.jz(next_small);
    a.mov(AX, word(SI - 2));
    a.dec(AX);
    a.mov(word(BX + DI), AX);
    a.xchg(AX, BX);
    a.jmp(split);
}

fn release(a: &mut Code) {
    let large = a.label();
    a.mov(AX, SI);
    a.cmp(CX, SMALL);
    a.ja(large);
    a.add(DI, CX);
    a.xchg(AX, word(DI));
    a.sub(DI, CX);
    a.inc(AX);
    a.mov(word(SI - 2), AX);
    a.ret();

    a.bind(large);
    a.xchg(AX, DI + LARGE);
    a.add(SI, CX);
    a.mov(word(SI - 2), AX);
    a.sub(SI, CX);
    a.mov(AX, CX);
    a.inc(AX);
    a.mov(word(SI - 2), AX);
    a.ret();
}

fn check(a: &mut Code) {
    let [outside, beyond, disposed, invalid] = a.labels();
    let give = |a: &mut Code, status: i16| {
        a.mov(AX, status);
        a.ret();
    };
    a.test(BL, 1);
    a.jnz(invalid);
    // Without a heap, AX is 0.
    a.mov(AX, CONTROL);
    a.test(AX, AX);
    a.jz(outside);
    a.add(AX, CONTROL_BYTES);
    a.cmp(BX, AX);
    a.jbe(outside);
    a.cmp(BX, TOP);
    a.jae(beyond);
    a.test(byte(BX - 2), 1);
    a.jnz(disposed);
    give(a, OK);

    a.bind(beyond);
    a.xchg(AX, BX);
    a.cmp(AX, word(BX - (CONTROL_BYTES - HIGHEST.offset())));
    a.xchg(AX, BX);
    a.ja(invalid);
    a.bind(disposed);
    give(a, DISPOSED);
    a.bind(outside);
    a.test(BX, BX);
    a.jnz(invalid);
    give(a, NIL);
    a.bind(invalid);
    give(a, INVALID);
}

/// Makes SI, the header of a block, the top. It loses AX.
fn lower_top(a: &mut Code) {
    let lower = a.label();
    a.mov(AX, TOP);
    a.cmp(AX, DI + HIGHEST);
    a.jbe(lower);
    a.mov(DI + HIGHEST, AX);
    a.bind(lower);
    a.neg(AX);
    a.add(AX, SI);
    move_top(a, AX);
}

fn dispose(a: &mut Code) {
    let [any_size, wrong_size, invalid, topmost, done] = a.labels();
    a.run(CHECK);
    a.test(AX, AX);
    a.jnz(done);
    a.cmp(CX, -1);
    a.je(any_size);
    block_size(a, wrong_size);
    a.cmp(CX, word(BX - 2));
    a.jne(wrong_size);
    a.bind(any_size);
    a.mov(CX, word(BX - 2));
    a.mov(DI, CONTROL);
    a.mov(SI, BX);
    a.mov(AX, TOP);
    a.sub(AX, BX);
    a.cmp(AX, CX);
    a.jb(invalid);
    a.je(topmost);
    a.add(DI + FREED, CX);
    a.run(RELEASE);
    a.clear(AX);
    a.bind(done);
    a.ret();

    a.bind(topmost);
    a.sub(SI, 2);
    lower_top(a);
    a.clear(AX);
    a.ret();
    a.bind(wrong_size);
    a.mov(AX, WRONG_SIZE);
    a.ret();
    a.bind(invalid);
    a.mov(AX, INVALID);
    a.ret();
}

fn size(a: &mut Code) {
    let small = a.label();
    a.mov(AX, word(BX - 2));
    a.cmp(AX, SMALL);
    a.jbe(small);
    a.sub(AX, 2);
    a.bind(small);
    a.ret();
}

fn unlist(a: &mut Code) {
    let [next_block, next_list] = a.labels();
    a.clear(BX);
    a.move_words(&[DI + LARGE, DI + FREED], &[BX, BX]);
    let list = a.here();
    a.clear(SI);
    a.xchg(SI, word(BX + DI));
    a.bind(next_block);
    a.test(SI, SI);
    a.jz(next_list);
    a.lea(AX, BX + 1);
    a.xchg(AX, word(SI - 2));
    a.dec(AX);
    a.xchg(AX, SI);
    a.jmp(next_block);
    a.bind(next_list);
    a.add(BX, 2);
    a.cmp(BX, SMALL);
    a.jbe(list);
    a.ret();
}

/// BX goes from header to header, and SI is that of the first of a run of free blocks. A header that the program
/// has overwritten may spoil the heap, but the walk ends.
fn sweep(a: &mut Code) {
    let [next, free, at_top, done] = a.labels();
    a.run(UNLIST);
    a.lea(BX, DI + CONTROL_BYTES);
    a.bind(next);
    a.cmp(BX, TOP);
    a.jae(done);
    a.mov(SI, BX);
    a.mov(AX, word(BX));
    a.test(AL, 1);
    a.jnz(free);
    a.inc(BX);
    a.stc();
    a.adc(BX, AX);
    a.jnc(next);
    a.bind(done);
    a.ret();

    a.bind(free);
    a.stc();
    a.adc(BX, AX);
    a.jc(done);
    a.cmp(BX, TOP);
    a.jae(at_top);
    a.mov(AX, word(BX));
    a.test(AL, 1);
    a.jnz(free);
    a.add(SI, 2);
    a.mov(CX, BX);
    a.sub(CX, SI);
    a.run(RELEASE);
    a.jmp(next);

    a.bind(at_top);
    lower_top(a);
    a.ret();
}

fn available(a: &mut Code) {
    let none = a.label();
    a.run(OPEN);
    a.jc(none);
    a.run(SWEEP);
    a.go_to(ROOM);
    a.bind(none);
    a.clear(AX);
    a.ret();
}

/// How many blocks of CX bytes fit in the room and in the free blocks.
fn count(a: &mut Code) {
    let [none, in_use, next, done] = a.labels();
    block_size(a, none);
    a.add(CX, 2);
    a.jc(none);
    a.run(OPEN);
    a.jc(none);
    a.mov(WANTED, CX);
    a.run(SWEEP);
    a.run(UNLIST);
    a.run(ROOM);
    a.clear(DX);
    a.div(WANTED);
    a.xchg(AX, CX);
    a.lea(BX, DI + CONTROL_BYTES);
    a.bind(next);
    a.cmp(BX, TOP);
    a.jae(done);
    a.mov(SI, word(BX));
    a.test(SI, 1);
    a.jz(in_use);
    a.lea(AX, SI + 1);
    a.clear(DX);
    a.div(WANTED);
    a.add(CX, AX);
    a.bind(in_use);
    a.or(SI, 1);
    a.stc();
    a.adc(BX, SI);
    a.jnc(next);
    a.bind(done);
    a.mov(WANTED, CX);
    a.run(SWEEP);
    a.mov(AX, WANTED);
    a.ret();
    a.bind(none);
    a.clear(AX);
    a.ret();
}
