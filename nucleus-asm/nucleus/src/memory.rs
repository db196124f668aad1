//! The node's memory, and a process's heap and objects.
//!
//! Memory is a row of blocks that know their size and their lower neighbour, so a freed block merges both ways at
//! once. The free ones are in a ring, and the first that fits is used.

use rc3502_abi::object::{MAILBOX_PARAGRAPHS, POOL_PARAGRAPHS, PORT_PARAGRAPHS, REGION_PARAGRAPHS};

use crate::code::prelude::*;

routines! {
    /// Puts ES in a ring, behind DS.
    call LINK_IN_RING(Segment ES, Segment DS) loses(AX DS) Locked;
    /// Takes ES out of its ring, and gives what was before it.
    call UNLINK_FROM_RING(Segment ES) -> (Segment DS) loses(AX SI) Locked;
    /// Gives a block of CX paragraphs and no kind, or sets the carry flag.
    call ALLOCATE_BLOCK(Number CX) -> (Segment ES) keeps(BX CX DX DI) Locked;
    call FREE_BLOCK(Segment ES) keeps(DI) Locked;
    /// Makes an object of kind BX and CX paragraphs, in the room that came with the process if any is left.
    jump NEW_OBJECT(Number BX, Number CX) Unlocked;
    /// Copies CX bytes from DS:SI to ES:DI, and leaves both pointing behind them.
    call COPY_BYTES(Segment DS, Offset SI, Segment ES, Offset DI, Number CX) loses(CX SI DI) Anywhere;
    call ZERO_BYTES(Segment ES, Offset DI, Number CX) loses(AX CX DI) Anywhere;
    /// Shortens the length of the name at ES:SI by its trailing SP and NUL.
    call TRIM_NAME(Segment ES, Offset SI, Number CX) -> (Number CX) loses() Anywhere;
}

pub fn emit(a: &mut Code) {
    rings(a);
    allocate_block(a);
    free_block(a);
    new(a);
    objects(a);
    bytes(a);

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
}

fn allocate_block(a: &mut Code) {
    let [none, exact, taken] = a.labels();
    a.routine(ALLOCATE_BLOCK);
    a.load_segment(ES, fixed::FREE_RING, AX);
    let again = a.here();
    a.mov(AX, es(RING_NEXT));
    a.cmp(AX, fixed::FREE_RING);
    a.je(none);
    a.mov(ES, AX);
    a.mov(SI, es(PARAGRAPHS));
    a.sub(SI, CX);
    a.jb(again);
    a.je(exact);
    // The top of the free block goes, so that the rest keeps its place in the ring.
    a.mov(es(PARAGRAPHS), SI);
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
    a.bind(none);
    a.stc();
    a.ret();
}

fn free_block(a: &mut Code) {
    let [alone, merged] = a.labels();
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
    a.mov(ES, CX);
    a.cmp(es(KIND), kind::FREE);
    a.jne(alone);
    a.mov(BX, CX);
    a.jmp(merged);
    a.bind(alone);
    a.mov(ES, BX);
    a.mov(es(KIND), kind::FREE);
    a.load_segment(DS, fixed::FREE_RING, AX);
    a.call(LINK_IN_RING);
    // The free block now reaches from BX up to DX.
    a.bind(merged);
    a.mov(DS, DX);
    a.mov(BEFORE, BX);
    a.sub(DX, BX);
    a.mov(es(PARAGRAPHS), DX);
    a.ret();
}

/// The heap is the process's own, so no lock is needed.
fn new(a: &mut Code) {
    let full = a.label();
    a.service(Service::New);
    // Even an empty variable needs an address of its own. Only 0 borrows, so it becomes 2 and any other size is
    // rounded up to a word.
    a.cmp(CX, 1);
    a.adc(CX, 1);
    a.jc(full);
    a.and(CX, !1_u16);
    a.mov(DI, STACK_LIMIT);
    a.add(DI, CX);
    a.jc(full);
    a.mov(ES, PROGRAM);
    a.mov(AX, SP);
    a.sub(AX, es(program::STACK_BYTES));
    a.jb(full);
    a.cmp(DI, AX);
    a.ja(full);
    a.mov(STACK_LIMIT, DI);
    a.mov(DI, HEAP_TOP);
    a.add(HEAP_TOP, CX);
    a.copy_segment(ES, SS, AX);
    a.push(DI);
    a.call(ZERO_BYTES);
    a.pop(AX);
    a.retf();
    a.bind(full);
    a.clear(AX);
    a.retf();
}

fn objects(a: &mut Code) {
    for (service, kind, paragraphs) in [
        (Service::NewMailbox, kind::MAILBOX, MAILBOX_PARAGRAPHS),
        (Service::NewPool, kind::POOL, POOL_PARAGRAPHS),
        (Service::NewPort, kind::PORT, PORT_PARAGRAPHS),
        (Service::NewRegion, kind::REGION, REGION_PARAGRAPHS),
    ] {
        a.service(service);
        a.mov(BX, kind);
        a.mov(CX, paragraphs);
        a.jmp(NEW_OBJECT);
    }

    let [elsewhere, found] = a.labels();
    a.routine(NEW_OBJECT);
    a.take_lock();
    a.mov(AX, SS);
    a.add(AX, PARAGRAPHS);
    a.sub(AX, RESERVE);
    a.cmp(AX, CX);
    a.jb(elsewhere);
    a.mov(ES, RESERVE);
    a.add(RESERVE, CX);
    a.mov(es(PARAGRAPHS), 0);
    a.jmp(found);
    a.bind(elsewhere);
    a.call(ALLOCATE_BLOCK);
    a.mov(AX, 0);
    a.jump_if(B, LEAVE);
    a.bind(found);
    for _ in 0..4 {
        a.shl(CX, 1);
    }
    a.mov(DI, rc3502_abi::block::HEADER);
    a.sub(CX, DI);
    a.call(ZERO_BYTES);
    a.mov(es(KIND), BX);
    a.mov(es(OWNER), SS);
    a.mov(AX, ES);
    a.xchg(AX, ss(OBJECTS));
    a.mov(es(SIBLING), AX);
    a.mov(AX, ES);
    a.leave();
}

fn bytes(a: &mut Code) {
    a.routine(COPY_BYTES);
    a.shr(CX, 1);
    // String instructions leave the flags alone, so the carry still tells of an odd byte.
    a.rep().movsw();
    a.when(B, |a| a.movsb());
    a.ret();

    a.routine(ZERO_BYTES);
    a.clear(AX);
    a.shr(CX, 1);
    a.rep().stosw();
    a.when(B, |a| a.stosb());
    a.ret();

    let done = a.label();
    a.routine(TRIM_NAME);
    a.keeping([SI.into()], |a| {
        a.add(SI, CX);
        a.jcxz(done);
        let again = a.here();
        a.dec(SI);
        // SP and NUL differ in one bit.
        a.test(es(byte(SI)), !b' ');
        a.jnz(done);
        a.loop_(again);
        a.bind(done);
    });
    a.ret();
}
