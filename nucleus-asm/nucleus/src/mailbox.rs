//! Mailboxes: signal, return, wait, and where a message goes when its owners are gone.
//!
//! The usual cases run from end to end with interrupts off, which is cheaper than the lock: a message is queued or
//! taken, a peer is woken, or the CPU goes to a peer. Anything else takes the lock and the general routines.

use rc3502_abi::{Activation, EventKind, MailboxState};

use crate::code::prelude::*;

pub fn emit(a: &mut Code) {
    signal(a);
    wait(a);
    wait_delay(a);
    queues(a);
    send_back(a);
    state(a);
}

/// Gives the message of the variable at `reference` in CX and ES, and 0 in AX. It must be there, and not locked.
pub fn movable_message(a: &mut Code, reference: Reg16) {
    a.mov(CX, word(reference));
    a.fault_if_cx_zero(Fault::NilReference);
    a.mov(ES, CX);
    a.mov(AX, es(LOCKS));
    a.test(AX, AX);
    a.fault_if(Ne, Fault::Locked);
}

pub fn expect_nil(a: &mut Code, reference: Reg16) {
    a.cmp(word(reference), 0);
    a.fault_if(Ne, Fault::ReferenceInUse);
}

/// Points `segment` at the handle, and gives 0 in AX and the zero flag if that is a mailbox. A pointer or a return
/// address can outlive its mailbox.
fn test_mailbox(a: &mut Code, segment: Sreg, handle: Reg16) {
    a.mov(segment, handle);
    a.mov(AX, if segment == DS { KIND.mem() } else { es(KIND) });
    a.sub(AX, kind::MAILBOX);
}

pub fn expect_mailbox(a: &mut Code, segment: Sreg, handle: Reg16) {
    test_mailbox(a, segment, handle);
    a.fault_if(Ne, Fault::NoMailbox);
}

fn signal(a: &mut Code) {
    a.service(Service::Signal);
    a.cli();
    movable_message(a, BX);
    expect_mailbox(a, DS, DX);
    a.mov(es(EVENT_KIND), EventKind::MessageEvent.ordinal());
    deliver_and_return(a);

    let orphan = a.label();
    a.service(Service::Return);
    a.cli();
    movable_message(a, BX);
    a.mov(AL, EventKind::AnswerEvent.ordinal());
    a.mov(es(EVENT_KIND), AL);
    // A removal clears the return address of a message that it marks, so the home needs no test here.
    a.mov(AX, es(ANSWER));
    a.xchg(AX, DX);
    test_mailbox(a, DS, DX);
    a.jne(orphan);
    deliver_and_return(a);
    a.bind(orphan);
    a.jmp_named("return_orphan");

    a.routine("return_orphan");
    a.take_lock();
    a.sti();
    a.mov(ss(word(BX)), 0);
    a.call_named("send_back");
    a.leave();

    a.routine("deliver_to_nobody");
    a.call_named("queue_message");
    a.sti();
    a.leave_unlocked();

    a.routine("deliver_under_lock");
    a.take_lock();
    a.sti();
    a.xchg(AX, CX);
    a.call_named("dequeue_and_wake");
    a.leave();
}

/// Moves the message CX and ES from the reference at BX to the mailbox DX and DS, and ends the service. AX is 0.
fn deliver_and_return(a: &mut Code) {
    let [nobody, general] = a.labels();
    a.probe(ProbeKind::Signal);
    a.mov(ss(word(BX)), AX);
    a.mov(AX, WAITERS);
    a.test(AX, AX);
    a.jz(nobody);
    a.mov(es(HOLDER), AX);
    a.mov(ES, AX);
    a.mov(AX, es(WAKE_KEY));
    a.sub(AX, cs(FAST_KEY));
    a.jne(general);
    a.mov(es(WAITS_ON), AX);
    a.xchg(AX, es(NEXT));
    a.mov(WAITERS, AX);
    a.xchg(AX, CX);
    a.mov(es(RECEIVED), AX);
    a.mov(AX, cs(LAST_PEER));
    a.mov(DS, AX);
    a.mov(AX, ES);
    a.mov(PEER, AX);
    a.mov(cs(LAST_PEER), AX);
    a.copy_segment(DS, SS, AX);
    a.sti();
    a.retf();
    a.bind(nobody);
    a.jmp_named("deliver_to_nobody");
    a.bind(general);
    a.jmp_named("deliver_under_lock");
}

fn wait(a: &mut Code) {
    let [not_passive, general] = a.labels();
    a.service(Service::Wait);
    a.cli();
    expect_nil(a, BX);
    expect_mailbox(a, ES, DX);
    a.probe(ProbeKind::Wait);
    a.mov(AX, es(MESSAGES));
    a.or(AX, es(WAITERS));
    a.jnz(not_passive);
    a.xchg(AX, PEER);
    a.test(AX, AX);
    a.jz(general);
    a.xchg(AX, DX);
    a.mov(WAITS_ON, AX);
    a.mov(LAST_MAILBOX, AX);
    a.mov(AX, SS);
    a.mov(es(WAITERS), AX);
    call_keeping!(a, "switch", BX);
    a.mov(AX, RECEIVED);
    let received = a.here();
    a.mov(word(BX), AX);
    a.probe(ProbeKind::Received);
    a.sti();
    a.retf();

    a.bind(not_passive);
    a.mov(AX, es(MESSAGES));
    a.test(AX, AX);
    a.jz(general);
    a.mov(LAST_MAILBOX, DX);
    a.mov(DS, AX);
    a.mov(HOLDER, SS);
    a.mov(CX, NEXT);
    a.mov(es(MESSAGES), CX);
    a.copy_segment(DS, SS, CX);
    a.jmp(received);

    a.bind(general);
    a.take_lock();
    a.sti();
    a.mov(CX, -1);
    a.jmp_named("receive_in_time");
}

fn wait_delay(a: &mut Code) {
    a.locked_service(Service::WaitDelay);
    expect_nil(a, BX);
    expect_mailbox(a, ES, DX);
    a.probe(ProbeKind::Wait);
    a.at_least_zero(CX);
    a.entry("receive_in_time");
    a.mov(LAST_MAILBOX, DX);
    a.call_named("take_message");
    a.jump_if(E, "give_up_waiting");
    a.mov(ss(word(BX)), AX);
    a.probe(ProbeKind::Received);
    a.mov(AX, Activation::Mailbox.ordinal());
    a.leave();

    a.routine("give_up_waiting");
    a.probe(ProbeKind::Timeout);
    a.mov(AX, Activation::Delay.ordinal());
    a.leave();
}

/// Pools are mailboxes too, to these routines.
fn queues(a: &mut Code) {
    // Takes a message AX from DX, waiting for it as `wait_in_queue` does. Keeps BX and DX.
    a.routine("take_message");
    a.mov(DS, DX);
    a.mov(AX, MESSAGES);
    a.test(AX, AX);
    a.jump_if(E, "wait_in_queue");
    a.mov(ES, AX);
    a.mov(es(HOLDER), SS);
    a.mov(CX, es(NEXT));
    a.mov(MESSAGES, CX);
    a.ret();

    // Gives the message ES to the first process that waits in DS, or else queues it there.
    let first = a.label();
    a.routine("give_message");
    a.mov(CX, WAITERS);
    a.unless_cx_zero(|a| {
        a.mov(es(HOLDER), CX);
        a.mov(AX, ES);
        a.mov(ES, CX);
        a.jmp_named("dequeue_and_wake");
    });
    a.entry("queue_message");
    a.mov(es(HOLDER), DS);
    a.mov(es(NEXT), 0);
    a.mov(AX, ES);
    a.xchg(AX, LAST);
    a.cmp(MESSAGES, 0);
    a.je(first);
    a.mov(DS, AX);
    a.mov(NEXT, ES);
    a.ret();
    a.bind(first);
    a.mov(MESSAGES, ES);
    a.ret();
}

/// Puts the stack ES in the return mailbox of its top message. A top that has lost its home is freed, and one
/// that has lost its return mailbox goes home; the rest is then sent back as `process_removed`.
fn send_back(a: &mut Code) {
    let [top_stays, done] = a.labels();
    let removed = a.routine("send_back_removed");
    a.mov(es(EVENT_KIND), EventKind::ProcessRemoved.ordinal());
    a.mov(es(LOCKS), 0);
    a.entry("send_back");
    a.mov(DS, es(HOME));
    a.cmp(KIND, kind::POOL);
    a.jne(top_stays);
    a.mov(DX, es(ANSWER));
    a.mov(DS, DX);
    a.cmp(KIND, kind::MAILBOX);
    a.jne(top_stays);
    a.probe(ProbeKind::Signal);
    a.jmp_named("give_message");

    a.bind(top_stays);
    a.push(es(BELOW));
    a.call_named("send_home");
    a.pop(CX);
    a.jcxz(done);
    a.mov(ES, CX);
    a.jmp(removed);
    a.bind(done);
    a.ret();
}

fn state(a: &mut Code) {
    a.locked_service(Service::MailboxState);
    expect_mailbox(a, DS, DX);
    a.mov(AX, MailboxState::Passive.ordinal());
    a.cmp(MESSAGES, 0);
    a.when(Ne, |a| a.mov(AL, MailboxState::Open.ordinal()));
    a.cmp(WAITERS, 0);
    a.when(Ne, |a| a.mov(AL, MailboxState::Locked.ordinal()));
    a.leave();
}
