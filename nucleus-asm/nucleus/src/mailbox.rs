//! Mailboxes: signal, return, wait, and where a message goes when its owners are gone.
//!
//! The usual cases run from end to end with interrupts off, which is cheaper than the lock: a message is queued or
//! taken, a peer is woken, or the CPU goes to a peer. Anything else takes the lock and the general routines.

use rc3502_abi::{Activation, EventKind, MailboxState};

use crate::code::prelude::*;

routines! {
    /// `return` of the reference at BX, whose return mailbox is gone.
    jump RETURN_ORPHAN(Message ES, Offset BX) InterruptsOff;
    jump DELIVER_TO_NOBODY(Message ES, Queue DS) InterruptsOff;
    /// The message CX goes to a waiter that is not simply a peer.
    jump DELIVER_UNDER_LOCK(Message CX, Process ES) InterruptsOff;
    /// `waitdelay` for the reference at BX and CX ms.
    jump RECEIVE_IN_TIME(Offset BX, Queue DX, Number CX) Locked;
    jump GIVE_UP_WAITING(Queue DX) Locked;
    /// Takes a message from a mailbox or pool, waiting for it as `WAIT_IN_QUEUE` does.
    call TAKE_MESSAGE(Queue DX, Number CX) -> (Segment AX) keeps(BX DX) Locked;
    /// Gives a message to the first process that waits, or else queues it.
    call GIVE_MESSAGE(Message ES, Queue DS) keeps() Locked;
    call QUEUE_MESSAGE(Message ES, Segment DS) loses(AX DS) Exclusive;
    /// As `SEND_BACK`, with the event `process_removed`.
    call SEND_BACK_REMOVED(Message ES) keeps() Locked;
    /// Puts a stack in the return mailbox of its top message. A top that has lost its home is freed, and one that
    /// has lost its return mailbox goes home; the rest is then sent back as `process_removed`.
    call SEND_BACK(Message ES) keeps() Locked;
}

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
    a.jmp(RETURN_ORPHAN);

    a.routine(RETURN_ORPHAN);
    a.take_lock();
    a.sti();
    a.mov(ss(word(BX)), 0);
    a.call(SEND_BACK);
    a.leave();

    a.routine(DELIVER_TO_NOBODY);
    a.call(QUEUE_MESSAGE);
    a.sti();
    a.leave_unlocked();

    a.routine(DELIVER_UNDER_LOCK);
    a.take_lock();
    a.sti();
    a.xchg(AX, CX);
    a.call(DEQUEUE_AND_WAKE);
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
    // For a peer this leaves 0, which serves as `state::READY` and as the end of a queue. AX does all the moving,
    // since its direct addressing is the fastest.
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
    a.jmp(DELIVER_TO_NOBODY);
    a.bind(general);
    a.jmp(DELIVER_UNDER_LOCK);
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
    // AX is 0: this takes the next peer and leaves the running group at once.
    a.xchg(AX, PEER);
    a.test(AX, AX);
    a.jz(general);
    a.xchg(AX, DX);
    a.mov(WAITS_ON, AX);
    a.mov(LAST_MAILBOX, AX);
    a.mov(AX, SS);
    a.mov(es(WAITERS), AX);
    call_keeping!(a, SWITCH, BX);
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
    a.jmp(RECEIVE_IN_TIME);
}

fn wait_delay(a: &mut Code) {
    a.locked_service(Service::WaitDelay);
    expect_nil(a, BX);
    expect_mailbox(a, ES, DX);
    a.probe(ProbeKind::Wait);
    a.at_least_zero(CX);
    a.entry(RECEIVE_IN_TIME);
    a.mov(LAST_MAILBOX, DX);
    a.call(TAKE_MESSAGE);
    a.jump_if(E, GIVE_UP_WAITING);
    a.mov(ss(word(BX)), AX);
    a.probe(ProbeKind::Received);
    a.mov(AX, Activation::Mailbox.ordinal());
    a.leave();

    a.routine(GIVE_UP_WAITING);
    a.probe(ProbeKind::Timeout);
    a.mov(AX, Activation::Delay.ordinal());
    a.leave();
}

/// Pools are mailboxes too, to these routines.
fn queues(a: &mut Code) {
    a.routine(TAKE_MESSAGE);
    a.mov(DS, DX);
    a.mov(AX, MESSAGES);
    a.test(AX, AX);
    a.jump_if(E, WAIT_IN_QUEUE);
    a.mov(ES, AX);
    a.mov(es(HOLDER), SS);
    a.mov(CX, es(NEXT));
    a.mov(MESSAGES, CX);
    a.ret();

    let first = a.label();
    a.routine(GIVE_MESSAGE);
    a.mov(CX, WAITERS);
    a.unless_cx_zero(|a| {
        a.mov(es(HOLDER), CX);
        a.mov(AX, ES);
        a.mov(ES, CX);
        a.jmp(DEQUEUE_AND_WAKE);
    });
    a.entry(QUEUE_MESSAGE);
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

fn send_back(a: &mut Code) {
    let [top_stays, done] = a.labels();
    let removed = a.routine(SEND_BACK_REMOVED);
    a.mov(es(EVENT_KIND), EventKind::ProcessRemoved.ordinal());
    a.mov(es(LOCKS), 0);
    a.entry(SEND_BACK);
    a.mov(DS, es(HOME));
    a.cmp(KIND, kind::POOL);
    a.jne(top_stays);
    a.mov(DX, es(ANSWER));
    a.mov(DS, DX);
    a.cmp(KIND, kind::MAILBOX);
    a.jne(top_stays);
    a.probe(ProbeKind::Signal);
    a.jmp(GIVE_MESSAGE);

    a.bind(top_stays);
    a.push(es(BELOW));
    a.call(SEND_HOME);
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
