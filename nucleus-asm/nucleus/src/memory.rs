//! A process's heap and objects, and routines for bytes.

use rc3502_abi::object::{MAILBOX_PARAGRAPHS, POOL_PARAGRAPHS, PORT_PARAGRAPHS, REGION_PARAGRAPHS};

use crate::code::prelude::*;

routines! {
    /// Makes an object of kind BX and CX paragraphs, in the room that came with the process if any is left.
    jump NEW_OBJECT(Number BX, Number CX) Unlocked;
    /// Copies CX bytes from DS:SI to ES:DI, and leaves both pointing behind them.
    call COPY_BYTES(Segment DS, Offset SI, Segment ES, Offset DI, Number CX) loses(CX SI DI) Anywhere;
    call ZERO_BYTES(Segment ES, Offset DI, Number CX) loses(AX CX DI) Anywhere;
    /// Shortens the length of the name at ES:SI by its trailing SP and NUL.
    call TRIM_NAME(Segment ES, Offset SI, Number CX) -> (Number CX) loses() Anywhere;
}

pub fn emit(a: &mut Code) {
    new(a);
    objects(a);
    bytes(a);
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
    a.mov(es(BEFORE), 0);
    a.jmp(found);
    a.bind(elsewhere);
    if a.has(Part::Pointers) {
        // A mailbox needs room for its ticket.
        const _: () = assert!(POOL_PARAGRAPHS == 2 && PORT_PARAGRAPHS == 2 && REGION_PARAGRAPHS == 2);
        a.mov(CX, 2);
    }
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
