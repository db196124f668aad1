//! Queues in order of rank and then of arrival.
//!
//! A queue is a ring. The first and the last item of each rank point at each other, so finding a place takes a step
//! for each different rank, however many items there are.

use super::head;
use super::item::{MATE, QUEUE, RANK};
use crate::code::prelude::*;

routines! {
    /// Puts an item in the queue at ES:BX.
    call ENQUEUE(Segment DS, Segment ES, Offset BX) loses(AX CX SI) Locked;
    /// Takes an item out of its queue, and gives where that is.
    call DEQUEUE(Segment DS) -> (Segment ES, Offset BX) loses(AX CX SI) Locked;
    /// Takes a value out of the buffer at ES:BX for good.
    call REMOVE_VALUE(Segment DS, Segment ES, Offset BX) loses(AX CX SI) Locked;
}

pub fn emit(a: &mut Code) {
    enqueue(a);
    dequeue(a);

    a.routine(REMOVE_VALUE);
    a.dec(es(BX + head::ITEMS));
    a.keeping([BX.into(), DS.into(), ES.into()], |a| {
        a.call(DEQUEUE);
        a.copy_segment(ES, DS, AX);
        a.cmp(RING_NEXT, 0);
        a.when(Ne, |a| a.call(UNLINK_FROM_RING));
    });
    a.ret();
}

fn enqueue(a: &mut Code) {
    let [sole, new_first, behind, link] = a.labels();
    a.routine(ENQUEUE);
    a.mov(QUEUE.low(), BX);
    a.mov(QUEUE.high(), ES);
    a.mov(SI, DS);
    a.mov(MATE, SI);
    a.mov(CX, es(word(BX)));
    a.jcxz(sole);
    a.mov(ES, CX);
    a.mov(AX, RANK);
    a.cmp(AX, es(RANK));
    a.jg(new_first);
    // From the first item of one rank to the last of the rank before it, starting with the last of all.
    let again = a.here();
    a.mov(ES, es(PREVIOUS));
    a.cmp(AX, es(RANK));
    a.jle(behind);
    a.mov(ES, es(MATE));
    a.jmp(again);
    a.bind(new_first);
    a.mov(AX, es(PREVIOUS));
    a.mov(ES, QUEUE.high());
    a.mov(es(word(BX)), SI);
    a.mov(ES, AX);
    a.jmp(link);

    a.bind(behind);
    a.jl(link);
    a.clear(AX);
    a.xchg(AX, es(MATE));
    a.mov(MATE, AX);
    a.mov(DS, AX);
    a.mov(MATE, SI);
    a.mov(DS, SI);
    a.bind(link);
    a.mov(PREVIOUS, ES);
    a.mov(AX, SI);
    a.xchg(AX, es(NEXT));
    a.mov(NEXT, AX);
    a.mov(ES, AX);
    a.mov(es(PREVIOUS), SI);
    a.mov(ES, QUEUE.high());
    a.ret();

    a.bind(sole);
    a.mov(NEXT, SI);
    a.mov(PREVIOUS, SI);
    a.mov(es(word(BX)), SI);
    a.ret();
}

fn dequeue(a: &mut Code) {
    let [sole, not_first, heir_known, unlink] = a.labels();
    a.routine(DEQUEUE);
    a.les(BX, QUEUE);
    a.mov(QUEUE.high(), 0);
    a.mov(SI, DS);
    a.mov(AX, NEXT);
    a.cmp(AX, SI);
    a.je(sole);
    a.push(ES);
    // If the item is at one end of its rank, its neighbour AX takes that over.
    a.cmp(SI, es(word(BX)));
    a.jne(not_first);
    a.mov(es(word(BX)), AX);
    a.jmp(heir_known);
    a.bind(not_first);
    a.mov(ES, PREVIOUS);
    a.mov(CX, es(RANK));
    a.cmp(CX, RANK);
    a.when(E, |a| a.mov(AX, ES));
    a.bind(heir_known);
    a.mov(CX, MATE);
    a.jcxz(unlink);
    a.cmp(CX, SI);
    a.je(unlink);
    a.mov(ES, CX);
    a.mov(es(MATE), AX);
    a.mov(ES, AX);
    a.mov(es(MATE), CX);
    a.bind(unlink);
    a.mov(AX, NEXT);
    a.mov(CX, PREVIOUS);
    a.mov(ES, AX);
    a.mov(es(PREVIOUS), CX);
    a.mov(ES, CX);
    a.mov(es(NEXT), AX);
    a.pop(ES);
    a.ret();
    a.bind(sole);
    a.mov(es(word(BX)), 0);
    a.ret();
}
