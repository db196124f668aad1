//! Message stacks and chains. They belong to one process, and interrupts are off for the few instructions that
//! change them, so that `remove` and a forced fault never find one half changed.

use crate::code::prelude::*;
use crate::mailbox::{expect_nil, movable_message};

/// What an empty message takes over from the stack that it is pushed on.
const BUFFER_ATTRIBUTES: [Field<Word>; 5] = [BUFFER, SIZE, OFFSET, TOP, BYTE_COUNT];

pub fn emit(a: &mut Code) {
    push(a);
    pop(a);
    count(a, Service::StackDepth);
    count(a, Service::BufCount);
    enqueue(a);
    dequeue(a);
    step(a, Service::ChainUp, |a| a.mov(AX, es(NEXT)), chain::CURRENT);
    step(a, Service::ChainDown, |a| a.mov(AX, es(PREVIOUS)), chain::CURRENT);
    step(a, Service::ChainStart, |a| a.mov(AX, DI + chain::START), chain::CURRENT);
    step(a, Service::ChainReset, |a| a.mov(AX, CX), chain::START);
}

fn finish(a: &mut Code) {
    a.sti();
    a.leave_unlocked();
}

/// Gives the message of the reference or chain at DI in CX and ES, unless there is none. It must not be locked.
fn unless_empty(a: &mut Code, then: impl FnOnce(&mut Code)) {
    a.mov(CX, word(DI));
    a.unless_cx_zero(|a| {
        a.mov(ES, CX);
        a.cmp(es(LOCKS), 0);
        a.fault_if(Ne, Fault::Locked);
        then(a);
    });
}

fn push(a: &mut Code) {
    a.service(Service::Push);
    movable_message(a, BX);
    a.cmp(es(BELOW), 0);
    a.fault_if(Ne, Fault::NotSingle);
    a.cmp(BX, DI);
    a.fault_if(E, Fault::SameReference);
    a.mov(DX, CX);
    unless_empty(a, |_| {});
    a.cli();
    a.mov(word(BX), 0);
    a.mov(word(DI), DX);
    a.unless_cx_zero(|a| {
        a.mov(es(HOLDER), DX);
        a.mov(DS, DX);
        a.mov(BELOW, CX);
        a.cmp(OWN_SIZE, 0);
        a.when(E, |a| {
            for attribute in BUFFER_ATTRIBUTES {
                a.mov(AX, es(attribute));
                a.mov(attribute, AX);
            }
        });
    });
    finish(a);
}

fn pop(a: &mut Code) {
    a.service(Service::Pop);
    expect_nil(a, BX);
    movable_message(a, DI);
    a.cli();
    a.mov(word(BX), CX);
    a.cmp(es(OWN_SIZE), 0);
    a.when(E, |a| {
        a.mov(es(BUFFER), CX);
        a.clear(AX);
        for attribute in [SIZE, OFFSET, TOP, BYTE_COUNT] {
            a.mov(es(attribute), AX);
        }
    });
    a.clear(CX);
    a.xchg(CX, es(BELOW));
    a.mov(word(DI), CX);
    a.unless_cx_zero(|a| {
        a.mov(ES, CX);
        a.mov(es(HOLDER), SS);
    });
    finish(a);
}

fn count(a: &mut Code, service: Service) {
    let done = a.label();
    a.service(service);
    a.clear(AX);
    a.mov(CX, word(BX));
    let again = a.here();
    a.jcxz(done);
    a.mov(ES, CX);
    if service == Service::BufCount {
        a.add(AX, es(MESSAGE_KIND));
    } else {
        a.inc(AX);
    }
    a.mov(CX, es(BELOW));
    a.jmp(again);
    a.bind(done);
    a.retf();
}

fn enqueue(a: &mut Code) {
    let [first, between] = a.labels();
    let take = |a: &mut Code| {
        a.cli();
        a.mov(word(BX), 0);
        a.inc(DI + chain::LENGTH);
    };

    a.service(Service::ChainInsert);
    movable_message(a, BX);
    a.mov(DX, CX);
    unless_empty(a, |_| {});
    take(a);
    a.jcxz(first);
    a.mov(DI + chain::CURRENT, DX);
    a.mov(AX, CX);
    a.mov(CX, es(NEXT));
    a.jmp(between);

    a.service(Service::ChainEnqueue);
    movable_message(a, BX);
    a.mov(DX, CX);
    take(a);
    a.mov(CX, DI + chain::CURRENT);
    a.jcxz(first);
    a.mov(ES, CX);
    a.mov(AX, es(PREVIOUS));
    // The message DX goes between AX and CX.
    a.bind(between);
    a.mov(DS, DX);
    a.mov(PREVIOUS, AX);
    a.mov(NEXT, CX);
    a.mov(DS, AX);
    a.mov(NEXT, DX);
    a.mov(DS, CX);
    a.mov(PREVIOUS, DX);
    finish(a);

    a.bind(first);
    a.mov(DI + chain::CURRENT, DX);
    a.mov(DI + chain::START, DX);
    a.mov(AX, DX);
    a.mov(CX, DX);
    a.jmp(between);
}

fn dequeue(a: &mut Code) {
    a.service(Service::ChainDequeue);
    expect_nil(a, BX);
    unless_empty(a, |_| {});
    a.fault_if_cx_zero(Fault::EmptyChain);
    a.cli();
    a.mov(word(BX), CX);
    a.mov(AX, es(NEXT));
    a.mov(DX, es(PREVIOUS));
    a.mov(ES, AX);
    a.mov(es(PREVIOUS), DX);
    a.mov(ES, DX);
    a.mov(es(NEXT), AX);
    a.dec(DI + chain::LENGTH);
    a.when(E, |a| a.clear(AX));
    a.mov(DI + chain::CURRENT, AX);
    a.cmp(CX, DI + chain::START);
    a.when(E, |a| a.mov(DI + chain::START, AX));
    finish(a);
}

/// Sets one word of a chain to what `load` puts in AX. An empty chain stays as it is.
fn step(a: &mut Code, service: Service, load: impl FnOnce(&mut Code), target: Field<Word>) {
    a.service(service);
    unless_empty(a, |a| {
        load(a);
        a.mov(DI + target, AX);
    });
    a.retf();
}
