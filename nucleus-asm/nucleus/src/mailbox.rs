//! Mailboxes: signal, return, wait, and where a message goes when its owners are gone.
//!
//! The usual cases run from end to end with interrupts off, which is cheaper than the lock: a message is queued or
//! taken, a peer is woken, or the CPU goes to a peer. The way to a more urgent process and back has short paths under
//! the lock, if that one is alone at its priority. Anything else takes the general routines.

use rc3502_abi::{Activation, EventKind, MailboxState};

use crate::code::prelude::*;
use crate::scheduler::{slice_used, stamp_slice, unlock_for_switch};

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
    /// One step of that, without a breath. Gives what is left of the stack, or 0.
    call SEND_TOP_BACK(Message ES) -> (Segment CX) keeps() Locked;
    /// Breathes with the message CX in the current process's hands, so that it is not lost if that is removed.
    call BREATHE_HOLDING(Message CX) -> (Message ES) loses() Locked;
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
    queue_message(a, |a| {
        a.sti();
        a.leave_unlocked();
    });

    deliver_under_lock(a);
}

fn deliver_under_lock(a: &mut Code) {
    let [general, not_alone] = a.labels();
    a.routine(DELIVER_UNDER_LOCK);
    a.take_lock();
    a.sti();
    a.mov(BX, es(WAKE_KEY));
    a.cmp(BX, cs(RUNNING_PRIORITY));
    a.jle(general);
    a.mov(AX, cs(NEXT_GROUP));
    a.or(AX, ss(PEER));
    a.jnz(not_alone);
    give_way(a, false);

    a.bind(general);
    a.xchg(AX, CX);
    a.call(DEQUEUE_AND_WAKE);
    a.leave();

    a.bind(not_alone);
    a.mov(AX, cs(NEXT_GROUP));
    a.test(AX, AX);
    a.jnz(general);
    give_way(a, true);
}

/// Ends the service: the waiter ES, whose priority is BX, runs at once with the message CX from the mailbox DS, and
/// the caller's group becomes the next. AX is 0.
fn give_way(a: &mut Code, has_peers: bool) {
    a.mov(es(WAITS_ON), AX);
    a.mov(ss(PREVIOUS), AX);
    a.xchg(AX, es(NEXT));
    a.mov(WAITERS, AX);
    a.xchg(AX, CX);
    a.mov(es(RECEIVED), AX);
    a.xchg(AX, BX);
    a.mov(cs(RUNNING_PRIORITY), AX);
    a.mov(AX, priority::NO_GROUP);
    a.mov(cs(FAST_KEY), AX);
    if has_peers {
        // Counter 0 runs on, as the caller is likely to be back before it interrupts.
        a.mov(cs(SLICE_IS_PARKED), AH);
        slice_used(a);
        a.push(AX);
        a.mov(AX, cs(LAST_PEER));
        a.mov(ss(GROUP_END), AX);
        a.mov(DS, AX);
        a.mov(AX, SS);
        a.mov(GROUP_END, AX);
        a.mov(DS, AX);
    } else {
        a.copy_segment(DS, SS, AX);
        a.mov(GROUP_END, AX);
    }
    a.mov(cs(NEXT_GROUP), AX);
    a.mov(AX, ES);
    a.mov(cs(LAST_PEER), AX);
    a.xchg(AX, DX);
    let [retime, retime_locked] = a.labels();
    let date_slice_back = |a: &mut Code| {
        if has_peers {
            a.pop(AX);
            a.sub(cs(SLICE_START), AL);
        }
    };
    unlock_for_switch(
        a,
        |a| {
            a.call(SWITCH);
            date_slice_back(a);
            if has_peers {
                a.cmp(cs(SLICE_IS_PARKED), 0);
                a.je(retime);
            }
            a.sti();
            a.retf();
            if has_peers {
                a.bind(retime);
                a.take_lock();
                a.sti();
                a.jmp(retime_locked);
            }
        },
        |a| {
            a.mov(cs(SLICE_IS_PARKED), 0);
            a.mov(CX, DX);
            a.call(SHELVE_AND_DISPATCH);
            date_slice_back(a);
            if has_peers {
                a.bind(retime_locked);
                a.cmp(cs(FAST_KEY), priority::NO_GROUP);
                a.when(Ne, |a| a.call(TIME_SLICE));
            }
            a.leave();
        },
    );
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
    a.mov(es(PREVIOUS), AX);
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
    let [refuse, not_passive, alone, general, locked, to_wait, woken, descend, to_several] = a.labels();
    // DS is SS, and ES and DX are the mailbox, where nobody waits. The process AX is to run, and is given in DX.
    let join_queue = |a: &mut Code| {
        a.xchg(AX, DX);
        a.mov(WAITS_ON, AX);
        a.mov(LAST_MAILBOX, AX);
        a.mov(AX, SS);
        a.mov(es(WAITERS), AX);
    };
    a.service(Service::Wait);
    a.cli();
    a.mov(ES, DX);
    a.mov(AX, es(KIND));
    a.xor(AX, kind::MAILBOX);
    a.or(AX, word(BX));
    a.jnz(refuse);
    a.probe(ProbeKind::Wait);
    a.mov(AX, es(MESSAGES));
    a.or(AX, es(WAITERS));
    a.jnz(not_passive);
    // AX is 0: this takes the next peer and leaves the running group at once.
    a.xchg(AX, PEER);
    a.test(AX, AX);
    a.jz(alone);
    join_queue(a);
    stamp_slice(a);
    a.bind(to_wait);
    call_keeping!(a, SWITCH, BX);
    a.bind(woken);
    a.mov(AX, RECEIVED);
    a.mov(word(BX), AX);
    a.probe(ProbeKind::Received);
    a.sti();
    a.retf();

    a.bind(not_passive);
    a.mov(AX, es(MESSAGES));
    a.test(AX, AX);
    a.jz(general);
    a.mov(word(BX), AX);
    a.mov(LAST_MAILBOX, DX);
    a.mov(DS, AX);
    a.mov(HOLDER, SS);
    a.mov(CX, NEXT);
    a.mov(es(MESSAGES), CX);
    a.copy_segment(DS, SS, CX);
    a.probe(ProbeKind::Received);
    a.sti();
    a.retf();

    a.bind(refuse);
    expect_nil(a, BX);
    let no_mailbox = a.fault(Fault::NoMailbox);
    a.jmp(no_mailbox);

    a.bind(general);
    a.take_lock();
    a.sti();
    a.bind(locked);
    a.mov(CX, FOR_EVER);
    a.jmp(RECEIVE_IN_TIME);

    a.bind(alone);
    a.take_lock();
    a.sti();
    a.mov(CX, cs(NEXT_GROUP));
    a.jcxz(locked);
    a.mov(DS, CX);
    a.mov(SI, PRIORITY);
    a.cmp(SI, cs(POSTPONED));
    a.jle(locked);
    a.cmp(AX, PEER);
    a.jne(to_several);
    a.mov(cs(FAST_KEY), priority::NO_GROUP);
    a.bind(descend);
    a.mov(cs(NEXT_GROUP), AX);
    a.xchg(AX, SI);
    a.mov(cs(RUNNING_PRIORITY), AX);
    a.mov(AX, GROUP_END);
    a.mov(cs(LAST_PEER), AX);
    a.copy_segment(DS, SS, AX);
    a.xchg(AX, CX);
    join_queue(a);
    unlock_for_switch(
        a,
        |a| a.jmp(to_wait),
        |a| {
            a.mov(CX, DX);
            call_keeping!(a, SHELVE_AND_DISPATCH, BX);
            a.copy_segment(DS, SS, AX);
            a.call(UNLOCK);
            a.jmp(woken);
        },
    );

    a.bind(to_several);
    a.cmp(AL, cs(SLICE_IS_PARKED));
    a.je(locked);
    a.mov(cs(FAST_KEY), SI);
    stamp_slice(a);
    a.clear(AX);
    a.jmp(descend);
}

fn wait_delay(a: &mut Code) {
    a.locked_service(Service::WaitDelay);
    expect_nil(a, BX);
    expect_mailbox(a, ES, DX);
    a.probe(ProbeKind::Wait);
    a.at_least_zero(CX);
    a.entry(RECEIVE_IN_TIME);
    a.mov(ss(LAST_MAILBOX), DX);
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

    a.routine(GIVE_MESSAGE);
    a.mov(CX, WAITERS);
    a.unless_cx_zero(|a| {
        a.mov(es(HOLDER), CX);
        a.mov(AX, ES);
        a.mov(ES, CX);
        a.jmp(DEQUEUE_AND_WAKE);
    });
    a.entry(QUEUE_MESSAGE);
    queue_message(a, |a| a.ret());
}

/// Puts the message ES last in DS. Loses AX and DS.
fn queue_message(a: &mut Code, end: impl Fn(&mut Code)) {
    let first = a.label();
    a.mov(es(HOLDER), DS);
    a.mov(es(NEXT), 0);
    a.mov(AX, ES);
    a.xchg(AX, LAST);
    a.cmp(MESSAGES, 0);
    a.je(first);
    a.mov(DS, AX);
    a.mov(NEXT, ES);
    end(a);
    a.bind(first);
    a.mov(MESSAGES, ES);
    end(a);
}

fn send_back(a: &mut Code) {
    let [top_stays, done] = a.labels();
    let removed = a.routine(SEND_BACK_REMOVED);
    mark_as_removed(a);
    a.entry(SEND_BACK);
    a.call(SEND_TOP_BACK);
    a.jcxz(done);
    a.call(BREATHE_HOLDING);
    a.jmp(removed);

    a.routine(SEND_TOP_BACK);
    a.mov(DS, es(HOME));
    a.cmp(KIND, kind::POOL);
    a.jne(top_stays);
    a.mov(DX, es(ANSWER));
    a.mov(DS, DX);
    a.cmp(KIND, kind::MAILBOX);
    a.jne(top_stays);
    a.probe(ProbeKind::Signal);
    a.call(GIVE_MESSAGE);
    a.clear(CX);
    a.bind(done);
    a.ret();
    a.bind(top_stays);
    a.push(es(BELOW));
    a.call(SEND_HOME);
    a.pop(CX);
    a.ret();

    a.routine(BREATHE_HOLDING);
    a.mov(ES, CX);
    a.mov(es(HOLDER), SS);
    a.jmp(BREATHE);
}

/// For the message ES.
pub fn mark_as_removed(a: &mut Code) {
    a.mov(es(EVENT_KIND), EventKind::ProcessRemoved.ordinal());
    a.mov(es(LOCKS), 0);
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
