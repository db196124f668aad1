//! Pools, and the making and freeing of messages.

use rc3502_abi::{Activation, message};

use crate::code::prelude::*;
use crate::mailbox::{expect_mailbox, expect_nil, movable_message};

routines! {
    /// Ends `allocpool`: adds up to CX messages.
    jump ADD_MESSAGES(Queue DX, Number CX) Locked;
    /// Makes the block ES a message, and puts it in its home.
    call NEW_MESSAGE(Segment ES, Queue DX) keeps() Locked;
    call FREE_MESSAGE(Message ES) keeps(DI) Locked;
    /// `allocdelay` for the reference at BX, the return mailbox SI and CX ms.
    jump ALLOC_IN_TIME(Offset BX, Segment DX, Segment SI, Number CX) Unlocked;
    /// Puts a message, without the rest of its stack, in its home; or frees it if that is gone.
    call SEND_HOME(Message ES) keeps() Locked;
    /// Puts a whole stack in a pool.
    call PUT_IN_POOL(Message ES, Queue DX) keeps() Locked;
}

pub fn emit(a: &mut Code) {
    grow(a);
    shrink(a);
    alloc(a);
    release(a);
}

/// Points ES at the pool DX. Its owner is the caller or an ancestor, so only a `?` can fail here.
fn expect_pool(a: &mut Code) {
    a.mov(ES, DX);
    a.cmp(es(KIND), kind::POOL);
    a.fault_if(Ne, Fault::MissingParameter);
}

/// Runs `step` on the pool DX until it has been done CX times or jumps to its label; gives the count in AX.
fn counted_steps(a: &mut Code, step: impl FnOnce(&mut Code, Label)) {
    let done = a.label();
    a.mov(BX, CX);
    a.clear(DI);
    let again = a.here();
    a.cmp(DI, BX);
    a.jge(done);
    step(a, done);
    a.inc(DI);
    a.call(BREATHE);
    a.jmp(again);
    a.bind(done);
    a.xchg(AX, DI);
    a.leave();
}

fn grow(a: &mut Code) {
    a.locked_service(Service::GrowPool);
    expect_pool(a);
    a.jmp(ADD_MESSAGES);

    a.locked_service(Service::AllocPool);
    expect_pool(a);
    a.cmp(es(POOL_MEMBERS), 0);
    a.when(E, |a| {
        a.at_least_zero(AX);
        a.mov(es(POOL_BUFFER_SIZE), AX);
    });
    a.entry(ADD_MESSAGES);
    counted_steps(a, |a, no_memory| {
        let again = a.here();
        a.mov(DS, DX);
        a.mov(CX, POOL_BUFFER_SIZE);
        a.push(CX);
        a.add(CX, message::DATA + 15);
        a.bytes_to_paragraphs(CX);
        a.call(ALLOCATE_BLOCK);
        a.pop(CX);
        a.jc(no_memory);
        // During a breath another process may have given the empty pool another size.
        a.mov(DS, DX);
        a.cmp(CX, POOL_BUFFER_SIZE);
        a.when(Ne, |a| {
            call_keeping!(a, FREE_BLOCK, BX, DX);
            a.jmp(again);
        });
        call_keeping!(a, NEW_MESSAGE, BX, DX, DI);
    });

    a.routine(NEW_MESSAGE);
    a.mov(DI, HOLDER.offset());
    a.mov(CX, message::DATA - HOLDER.offset());
    a.call(ZERO_BYTES);
    a.mov(es(KIND), kind::MESSAGE);
    a.mov(es(HOME), DX);
    a.mov(DS, cs(of(IDLE_SEGMENT, RING_PREVIOUS)));
    a.call(LINK_IN_RING);
    a.mov(DS, DX);
    a.inc(POOL_MEMBERS);
    a.mov(CX, POOL_BUFFER_SIZE);
    a.mov(es(OWN_SIZE), CX);
    a.unless_cx_zero(|a| a.inc(es(MESSAGE_KIND)));
    a.jmp(GIVE_MESSAGE);
}

fn shrink(a: &mut Code) {
    a.locked_service(Service::ReleasePool);
    expect_pool(a);
    counted_steps(a, |a, empty| {
        a.mov(DS, DX);
        a.mov(CX, MESSAGES);
        a.jcxz(empty);
        a.mov(ES, CX);
        a.mov(AX, es(NEXT));
        a.mov(MESSAGES, AX);
        a.dec(POOL_MEMBERS);
        call_keeping!(a, FREE_MESSAGE, BX, DX);
    });

    a.routine(FREE_MESSAGE);
    a.call(UNLINK_FROM_RING);
    a.jmp(FREE_BLOCK);
}

fn alloc(a: &mut Code) {
    a.service(Service::AllocDelay);
    a.at_least_zero(CX);
    a.jmp(ALLOC_IN_TIME);

    a.service(Service::Alloc);
    a.mov(CX, FOR_EVER);
    a.entry(ALLOC_IN_TIME);
    a.take_lock();
    expect_nil(a, BX);
    expect_pool(a);
    expect_mailbox(a, DS, SI);
    call_keeping!(a, TAKE_MESSAGE, SI);
    a.jump_if(E, GIVE_UP_WAITING);
    a.mov(ss(word(BX)), AX);
    a.mov(ES, AX);
    // The return mailbox may have gone during the wait.
    a.mov(DS, SI);
    a.cmp(KIND, kind::MAILBOX);
    a.when(E, |a| a.mov(es(ANSWER), SI));
    a.mov(DS, AX);
    // An empty message on top of a stack that PASCAL80 has released keeps the buffer below it.
    let [own_buffer, sized] = a.labels();
    a.mov(CX, OWN_SIZE);
    a.test(CX, CX);
    a.jnz(own_buffer);
    a.cmp(BELOW, CX);
    a.jne(sized);
    a.bind(own_buffer);
    a.mov(BUFFER, AX);
    a.mov(SIZE, CX);
    a.bind(sized);
    a.mov(AX, SIZE);
    a.mov(TOP, AX);
    a.clear(AX);
    a.mov(OFFSET, AX);
    // Every attribute from the byte count to the credit count starts as 0.
    a.mov(DI, BYTE_COUNT.offset());
    for _ in (BYTE_COUNT.offset()..CREDIT_COUNT.end()).step_by(2) {
        a.stosw();
    }
    a.probe(ProbeKind::Alloc);
    a.mov(AL, Activation::Mailbox.ordinal());
    a.leave();
}

fn release(a: &mut Code) {
    a.locked_service(Service::Release);
    movable_message(a, BX);
    a.cmp(es(BELOW), 0);
    a.fault_if(Ne, Fault::NotSingle);
    a.mov(word(BX), 0);
    a.call(SEND_HOME);
    a.leave();

    let separately = a.label();
    a.locked_service(Service::ReleaseStack);
    movable_message(a, BX);
    a.mov(word(BX), AX);
    a.mov(DX, es(HOME));
    a.mov(DS, DX);
    a.cmp(KIND, kind::POOL);
    a.jne(separately);
    a.mov(DS, OWNER);
    a.test(FLAGS, flag::RELEASES);
    a.jz(separately);
    a.call(PUT_IN_POOL);
    a.leave();
    a.bind(separately);
    a.call(SEND_EACH_HOME);
    a.leave();

    a.routine(SEND_HOME);
    a.mov(DX, es(HOME));
    a.mov(DS, DX);
    a.cmp(KIND, kind::POOL);
    a.jump_if(Ne, FREE_MESSAGE);
    a.clear(AX);
    a.mov(es(BELOW), AX);
    a.mov(es(LOCKS), AX);
    a.entry(PUT_IN_POOL);
    a.probe(ProbeKind::Release);
    a.mov(es(ANSWER), 0);
    a.mov(DS, DX);
    a.jmp(GIVE_MESSAGE);

    a.service(Service::HomeTest);
    a.mov(CX, word(BX));
    a.fault_if_cx_zero(Fault::NilReference);
    expect_pool(a);
    a.mov(ES, CX);
    a.clear(AX);
    a.cmp(DX, es(HOME));
    a.when(E, |a| a.inc(AX));
    a.retf();
}
