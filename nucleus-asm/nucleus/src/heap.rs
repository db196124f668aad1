//! Pairing heaps of processes, for deadlines and for ready groups. Every step takes constant time.
//!
//! A heap is a ring that spells its trees as nested brackets. A process has two tokens in it: its opening one is
//! the paragraph after its handle, and its closing one the next. So a process is taken out by unlinking both, which
//! leaves its children in its place, and one of two neighbouring trees goes below the other by moving one token.
//! Equal keys keep their order.
//!
//! The ring's anchor holds a bound on all keys, so the first one is needed only when that bound matters. Only then
//! are the trees paired down to one, and that can be left off at any step without losing what has been done.

use crate::code::prelude::*;

/// An insertion pairs trees as a binary counter carries, so that they stay few. It stops after so many.
const MOST_PAIRINGS: u8 = 4;

routines! {
    /// Puts the process whose opening token is BX behind the token DS.
    call INSERT_LEAF(Segment DS, Segment BX) loses(AX CX DS) Locked;
    /// Puts a process last in the heap DX. DI is a routine that pairs like `FIRST_WINS` and `SECOND_WINS`.
    call ADD_TO_HEAP(Process ES, Segment DX, Offset DI) keeps(DX DI ES) Locked;
    call REMOVE_FROM_HEAP(Process ES) loses(AX SI DS) Locked;
    /// Pairs the trees of the heap DX by the routine DI, and gives the opening token of the root, or DX if there is
    /// none. Sets the carry flag instead if a device has work, or `BUDGET` is used up.
    call CONSOLIDATE(Segment DX, Offset DI) -> (Segment BX) keeps(DX DI) Locked;
    /// Of the neighbouring trees that open with BX and CX, which are also in DS and ES, one goes below the other.
    /// Gives that other.
    call FIRST_WINS(Segment BX, Segment CX) -> (Segment BX) keeps(DX DI) Locked;
    call SECOND_WINS(Segment BX, Segment CX) -> (Segment BX) keeps(DX DI) Locked;
}

pub fn emit(a: &mut Code) {
    insert(a);
    remove(a);
    consolidate(a);
    pair(a);
}

fn insert(a: &mut Code) {
    a.routine(INSERT_LEAF);
    a.mov(AX, BX);
    a.xchg(AX, RING_NEXT);
    a.mov(CX, DS);
    a.mov(DS, BX);
    a.mov(RING_PREVIOUS, CX);
    a.mov(token::AFTER_TREE, AX);
    a.mov(of(1, RING_PREVIOUS), BX);
    a.lea(CX, BX + 1);
    a.mov(RING_NEXT, CX);
    a.mov(DS, AX);
    a.mov(RING_PREVIOUS, CX);
    a.ret();

    let done = a.label();
    a.routine(ADD_TO_HEAP);
    a.mov(BX, ES);
    a.inc(BX);
    a.mov(DS, DX);
    a.mov(DS, RING_PREVIOUS);
    a.call(INSERT_LEAF);
    a.mov(DS, DX);
    a.mov(AX, token::INSERTIONS);
    a.inc(AX);
    a.mov(token::INSERTIONS, AX);
    a.or(AL, 1_u8 << MOST_PAIRINGS);
    // One pairing of the last two trees for each 0 at the end of the count. None is needed, so an interrupt
    // with work cuts them short.
    let again = a.here();
    a.shr(AL, 1);
    a.jc(done);
    a.test(cs(LOCK), work::OF_DEVICES);
    a.jnz(done);
    a.mov(DS, DX);
    a.mov(CX, RING_PREVIOUS);
    a.dec(CX);
    a.mov(DS, CX);
    a.mov(BX, RING_PREVIOUS);
    a.cmp(BX, DX);
    a.je(done);
    a.dec(BX);
    a.keeping([AX.into(), ES.into()], |a| a.call_indirect(DI));
    a.jmp(again);
    a.bind(done);
    a.ret();
}

fn remove(a: &mut Code) {
    a.routine(REMOVE_FROM_HEAP);
    for token in [1, 2] {
        a.mov(AX, es(of(token, RING_NEXT)));
        a.mov(SI, es(of(token, RING_PREVIOUS)));
        a.mov(DS, SI);
        a.mov(RING_NEXT, AX);
        a.mov(DS, AX);
        a.mov(RING_PREVIOUS, SI);
    }
    a.ret();
}

/// Goes from left to right, pairing every tree with the next, as often as it takes (multipass pairing).
fn consolidate(a: &mut Code) {
    let [pair, no_work, left_off, done] = a.labels();
    let from_the_left = a.routine(CONSOLIDATE);
    a.mov(DS, DX);
    a.mov(BX, RING_NEXT);
    a.cmp(BX, DX);
    a.je(done);
    a.mov(DS, BX);
    a.mov(CX, token::AFTER_TREE);
    a.cmp(CX, DX);
    a.jne(pair);
    a.bind(done);
    a.ret();

    a.bind(pair);
    a.call_indirect(DI);
    a.dec(cs(BUDGET));
    a.jz(left_off);
    a.unless_work(work::OF_DEVICES, no_work);
    a.bind(left_off);
    a.stc();
    a.ret();
    a.bind(no_work);
    a.mov(DS, BX);
    a.mov(BX, token::AFTER_TREE);
    a.cmp(BX, DX);
    a.je(from_the_left);
    a.mov(DS, BX);
    a.mov(CX, token::AFTER_TREE);
    a.cmp(CX, DX);
    a.jne(pair);
    a.jmp(from_the_left);
}

/// The ring has the first tree's two tokens and then the second's, each pair around its children.
fn pair(a: &mut Code) {
    // The first tree's closing token moves behind the second tree.
    a.routine(FIRST_WINS);
    a.mov(AX, of(1, RING_PREVIOUS));
    a.mov(es(RING_PREVIOUS), AX);
    a.mov(SI, es(token::AFTER_TREE));
    a.mov(token::AFTER_TREE, SI);
    a.inc(CX);
    a.mov(of(1, RING_PREVIOUS), CX);
    a.mov(DS, AX);
    a.mov(RING_NEXT, ES);
    a.mov(AX, BX);
    a.inc(AX);
    a.mov(es(token::AFTER_TREE), AX);
    a.mov(DS, SI);
    a.mov(RING_PREVIOUS, AX);
    a.ret();

    // The second tree's opening token moves in front of the first tree.
    a.routine(SECOND_WINS);
    a.mov(SI, es(RING_NEXT));
    a.mov(token::AFTER_TREE, SI);
    a.mov(AX, RING_PREVIOUS);
    a.mov(RING_PREVIOUS, CX);
    a.mov(es(RING_NEXT), BX);
    a.mov(es(RING_PREVIOUS), AX);
    a.mov(DS, AX);
    a.mov(RING_NEXT, CX);
    a.inc(BX);
    a.mov(DS, SI);
    a.mov(RING_PREVIOUS, BX);
    a.mov(BX, CX);
    a.ret();
}
