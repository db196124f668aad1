//! The node's memory.
//!
//! Memory is a row of blocks that know their size and their lower neighbour, so a freed block merges both ways at
//! once (boundary tags). The free ones are in a ring for each size class (segregated fits).

use crate::code::prelude::*;

/// In a free block: the anchor of its ring.
const SIZE_CLASS: Field<Word> = NEXT;
/// In an anchor: the sizes that belong in its ring.
pub const SMALLEST: Field<Word> = PARAGRAPHS;
pub const LARGEST: Field<Word> = BEFORE;

routines! {
    /// Puts ES in a ring, behind DS.
    call LINK_IN_RING(Segment ES, Segment DS) loses(AX DS) Locked;
    /// Takes ES out of its ring, and gives what was before it.
    call UNLINK_FROM_RING(Segment ES) -> (Segment DS) loses(AX SI) Locked;
    /// Breathes in a walk round a ring that has come to ES, and gives the place from which to go on. Others may
    /// take that member out meanwhile, so the caller's own header keeps the place.
    call BREATHE_IN_RING(Segment ES) -> (Segment ES) loses(AX SI DS) Locked;
    /// The anchor of the ring for free blocks of AX paragraphs.
    call FIND_SIZE_CLASS(Number AX) -> (Segment SI) loses(AX) Locked;
    /// Gives a block of CX paragraphs and no kind, or sets the carry flag. It may breathe first.
    call ALLOCATE_BLOCK(Number CX) -> (Segment ES) keeps(BX CX DX DI) Locked;
    call FREE_BLOCK(Segment ES) keeps(DI) Locked;
    /// Gives a free block the size AX, and moves it to another ring if need be.
    call RESIZE_FREE_BLOCK(Segment ES, Number AX) loses(AX SI DS) Locked;
    /// The same for one that is in no ring.
    call FILE_FREE_BLOCK(Segment ES) loses(AX SI DS) Locked;
}

pub fn emit(a: &mut Code) {
    rings(a);
    size_classes(a);
    allocate_block(a);
    free_block(a);

    a.service(Service::FreeMemory);
    a.mov(AX, 16);
    a.mul(cs(FREE_PARAGRAPHS));
    a.retf();
}

fn rings(a: &mut Code) {
    a.routine(LINK_IN_RING);
    a.mov(AX, ES);
    a.xchg(AX, RING_NEXT);
    a.mov(es(RING_NEXT), AX);
    a.mov(es(RING_PREVIOUS), DS);
    a.mov(DS, AX);
    a.mov(RING_PREVIOUS, ES);
    a.ret();

    a.routine(UNLINK_FROM_RING);
    a.clear(AX);
    a.xchg(AX, es(RING_NEXT));
    a.mov(SI, es(RING_PREVIOUS));
    a.mov(DS, AX);
    a.mov(RING_PREVIOUS, SI);
    a.mov(DS, SI);
    a.mov(RING_NEXT, AX);
    a.ret();

    a.routine(BREATHE_IN_RING);
    a.copy_segment(DS, ES, AX);
    a.copy_segment(ES, SS, AX);
    a.call(LINK_IN_RING);
    a.call(BREATHE);
    a.call(UNLINK_FROM_RING);
    a.copy_segment(ES, DS, AX);
    a.ret();
}

fn size_classes(a: &mut Code) {
    a.routine(FIND_SIZE_CLASS);
    let found = a.label();
    for class in 0..SIZE_CLASSES {
        a.mov(SI, fixed::FREE_RINGS + class);
        if class + 1 < SIZE_CLASSES {
            a.cmp(AX, 4_u16.pow(u32::from(class) + 1));
            a.jb(found);
        }
    }
    a.bind(found);
    a.ret();

    let moves = a.label();
    a.routine(RESIZE_FREE_BLOCK);
    a.mov(es(PARAGRAPHS), AX);
    a.mov(DS, es(SIZE_CLASS));
    a.cmp(AX, SMALLEST);
    a.jb(moves);
    a.cmp(AX, LARGEST);
    a.ja(moves);
    a.ret();
    a.bind(moves);
    a.call(UNLINK_FROM_RING);
    a.entry(FILE_FREE_BLOCK);
    a.mov(AX, es(PARAGRAPHS));
    a.call(FIND_SIZE_CLASS);
    a.mov(es(SIZE_CLASS), SI);
    a.mov(DS, SI);
    a.jmp(LINK_IN_RING);
}

/// Only the first block of each ring is tried, since any of a larger class fits. If that fails, all are, with
/// breaths.
fn allocate_block(a: &mut Code) {
    let [found, exact, taken, ring_done, first_block] = a.labels();
    // An anchor is not free, and neither is a process that keeps its place in the ring.
    let take_if_it_fits = |a: &mut Code| {
        a.cmp(es(KIND), kind::FREE);
        a.when(E, |a| {
            a.cmp(CX, es(PARAGRAPHS));
            a.jbe(found);
        });
    };
    let last_ring = fixed::FREE_RINGS + SIZE_CLASSES - 1;
    let own_ring = |a: &mut Code| {
        a.mov(AX, CX);
        a.call(FIND_SIZE_CLASS);
    };
    a.routine(ALLOCATE_BLOCK);
    own_ring(a);
    a.dec(SI);
    // The anchors lie in a row, and the last ring is looked at even if it is empty.
    let next_ring = a.here();
    a.inc(SI);
    a.mov(ES, SI);
    a.mov(AX, es(RING_NEXT));
    a.cmp(SI, last_ring);
    a.je(first_block);
    a.cmp(AX, SI);
    a.je(next_ring);
    a.bind(first_block);
    a.mov(ES, AX);
    take_if_it_fits(a);
    a.cmp(SI, last_ring);
    a.jb(next_ring);

    own_ring(a);
    let next_ring = a.here();
    a.mov(ES, SI);
    let next = a.here();
    a.mov(AX, es(RING_NEXT));
    a.cmp(AX, SI);
    a.je(ring_done);
    a.mov(ES, AX);
    take_if_it_fits(a);
    a.unless_work(work::ANY, next);
    call_keeping!(a, BREATHE_IN_RING, SI);
    a.jmp(next);
    a.bind(ring_done);
    a.inc(SI);
    a.cmp(SI, last_ring);
    a.jbe(next_ring);
    a.stc();
    a.ret();

    a.bind(found);
    a.je(exact);
    // The top of the free block goes, so that the rest can keep its place in the ring.
    a.mov(AX, es(PARAGRAPHS));
    a.sub(AX, CX);
    a.call(RESIZE_FREE_BLOCK);
    a.mov(AX, ES);
    a.mov(SI, es(PARAGRAPHS));
    a.add(SI, AX);
    a.mov(ES, SI);
    a.mov(es(PARAGRAPHS), CX);
    a.mov(es(BEFORE), AX);
    a.add(SI, CX);
    a.mov(DS, SI);
    a.mov(BEFORE, ES);
    a.jmp(taken);
    a.bind(exact);
    a.call(UNLINK_FROM_RING);
    a.bind(taken);
    a.mov(es(KIND), 0);
    a.sub(cs(FREE_PARAGRAPHS), CX);
    a.ret();
}

fn free_block(a: &mut Code) {
    let alone = a.label();
    a.routine(FREE_BLOCK);
    a.mov(BX, ES);
    a.mov(es(KIND), 0);
    a.mov(DX, es(PARAGRAPHS));
    a.add(cs(FREE_PARAGRAPHS), DX);
    a.add(DX, BX);
    a.mov(CX, es(BEFORE));
    a.mov(ES, DX);
    a.cmp(es(KIND), kind::FREE);
    a.when(E, |a| {
        a.mov(es(KIND), 0);
        a.add(DX, es(PARAGRAPHS));
        a.call(UNLINK_FROM_RING);
    });
    // The free block will reach up to DX, from CX or BX.
    a.mov(DS, DX);
    a.xchg(AX, DX);
    a.mov(ES, CX);
    a.cmp(es(KIND), kind::FREE);
    a.jne(alone);
    a.mov(BEFORE, CX);
    a.sub(AX, CX);
    a.jmp(RESIZE_FREE_BLOCK);
    a.bind(alone);
    a.mov(BEFORE, BX);
    a.sub(AX, BX);
    a.mov(ES, BX);
    a.mov(es(PARAGRAPHS), AX);
    a.mov(es(KIND), kind::FREE);
    a.jmp(FILE_FREE_BLOCK);
}
