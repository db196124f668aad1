//! Who runs: blocking, pre-emption and time slices.
//!
//! The running process heads the running group: the run queue of its priority, linked by `PEER`. A slice (quantum)
//! begins when a process gets the CPU or, if it had the priority to itself until then, when it gets a peer.

use rc3502_board::port;

use crate::code::prelude::*;
use crate::time::{EPOCH_UNITS, SLICE_UNITS};

routines! {
    /// Puts the current process last in a queue.
    call JOIN_QUEUE(Queue DX) loses(CX DS ES) Locked;
    /// Takes a process out of the queue in which it waits, if any.
    call LEAVE_QUEUE(Process ES) loses(CX SI DS) Locked;
    /// Waits for at most CX ms, or for ever if CX is negative. Gives what woke it, or 0 with the zero flag set if
    /// the time ran out.
    call WAIT_IN_QUEUE(Queue DX, Number CX) -> (Number AX) keeps(BX DX) Locked;
    /// Takes the current process out of the running group, and returns when it next runs.
    call SUSPEND() keeps() Locked;
    call SHELVE_AND_DISPATCH(Segment CX) keeps() Locked;
    /// Runs the most urgent group when none is running.
    call DISPATCH() keeps() Locked;
    /// The context switch. The lock is free and DS = SS, on entry and on return.
    call SWITCH(Process DX) keeps() InterruptsOff;
    /// Ends a slice that is used up, gives way to a more urgent process, and programs the timer if need be.
    call RESCHEDULE() keeps() Locked;
    /// How much of the slice has gone.
    call SLICE_USED() -> (Number AL) loses(AX) Locked;
    /// The priority that a process has when it has inherited none.
    call DUE_PRIORITY(Process ES) -> (Number AX) loses() Locked;
    /// Gives the current process the priority that is due to it. It goes first among its new peers.
    call SETTLE_PRIORITY() keeps() Locked;
}

pub fn emit(a: &mut Code) {
    wait_queues(a);
    dispatch(a);
    switch(a);
    reschedule(a);
    own_priority(a);
}

/// Notes when a slice begins. The counter's second byte is its high one. Loses AL.
fn stamp_slice(a: &mut Code) {
    a.in_(AL, port::TIMER_1);
    a.in_(AL, port::TIMER_1);
    a.mov(cs(SLICE_START), AL);
}

fn wait_queues(a: &mut Code) {
    let [first, linked] = a.labels();
    a.routine(JOIN_QUEUE);
    a.mov(DS, DX);
    a.mov(CX, WAITERS);
    a.jcxz(first);
    a.mov(ES, CX);
    a.cmp(es(NEXT), 0);
    a.when(Ne, |a| a.mov(ES, LAST));
    a.mov(es(NEXT), SS);
    a.mov(ss(PREVIOUS), ES);
    a.jmp(linked);
    a.bind(first);
    a.mov(WAITERS, SS);
    a.bind(linked);
    a.mov(LAST, SS);
    a.mov(ss(WAITS_ON), DX);
    a.ret();

    let [done, not_first] = a.labels();
    a.routine(LEAVE_QUEUE);
    a.mov(SI, es(WAITS_ON));
    a.cmp(SI, IDLE_SEGMENT);
    a.jb(done);
    a.mov(DS, SI);
    a.clear(CX);
    a.xchg(CX, es(NEXT));
    a.mov(SI, ES);
    a.cmp(SI, WAITERS);
    a.jne(not_first);
    a.mov(WAITERS, CX);
    a.bind(done);
    a.ret();
    a.bind(not_first);
    a.mov(SI, es(PREVIOUS));
    a.test(CX, CX);
    a.when(E, |a| a.mov(LAST, SI));
    a.unless_cx_zero(|a| {
        a.mov(DS, CX);
        a.mov(PREVIOUS, SI);
    });
    a.mov(DS, SI);
    a.mov(NEXT, CX);
    a.ret();

    let timed_out = a.label();
    a.routine(WAIT_IN_QUEUE);
    a.jcxz(timed_out);
    a.keeping([BX.into(), DX.into()], |a| {
        a.test(CX, CX);
        a.when(Ns, |a| call_keeping!(a, SET_DEADLINE, DX));
        a.call(JOIN_QUEUE);
        a.call(SUSPEND);
    });
    a.mov(AX, ss(RECEIVED));
    a.test(AX, AX);
    a.ret();
    a.bind(timed_out);
    a.clear(AX);
    a.ret();
}

fn dispatch(a: &mut Code) {
    let [choose, idle, start_slicing, slicing, timed, interrupted] = a.labels();
    a.routine(SUSPEND);
    a.clear(CX);
    a.xchg(CX, ss(PEER));
    let shelve = a.entry(SHELVE_AND_DISPATCH);
    a.call(SHELVE);
    let again = a.entry(DISPATCH);
    a.cmp(cs(LOCK), work::LOCKED);
    a.je(choose);
    a.call(DEVICE_WORK);
    a.jmp(again);

    a.bind(choose);
    a.mov(DI, cs(READY));
    a.mov(DS, DI);
    a.mov(AX, LOWER);
    a.mov(cs(READY), AX);
    a.mov(AX, GROUP_LAST);
    a.mov(cs(LAST_PEER), AX);
    a.mov(DX, PRIORITY);
    a.mov(cs(RUNNING_PRIORITY), DX);
    a.cmp(cs(SLICING), 0);
    a.jne(slicing);
    a.cmp(PEER, 0);
    a.jne(start_slicing);
    a.jmp(timed);
    a.bind(idle);
    a.mov(cs(SLICING), 0);
    a.mov(cs(RETIME), 1);
    a.jmp(timed);
    a.bind(start_slicing);
    a.mov(cs(SLICING), 1);
    a.mov(cs(RETIME), 1);
    a.bind(slicing);
    a.cmp(DI, IDLE_SEGMENT);
    a.je(idle);
    a.mov(cs(FAST_KEY), DX);
    stamp_slice(a);
    a.bind(timed);
    a.cmp(cs(RETIME), 0);
    a.when(Ne, |a| call_keeping!(a, SET_ALARM, DI));

    // The next process may be one that will not look at the lock again, so no work may be left in it.
    a.cli();
    a.cmp(cs(LOCK), work::LOCKED);
    a.jne(interrupted);
    a.mov(AX, SS);
    a.cmp(AX, DI);
    a.when(Ne, |a| {
        a.mov(DS, AX);
        a.mov(DX, DI);
        a.mov(cs(LOCK), 0);
        a.call(SWITCH);
        a.take_lock();
    });
    a.sti();
    a.ret();
    a.bind(interrupted);
    a.sti();
    a.mov(CX, DI);
    a.jmp(shelve);
}

fn switch(a: &mut Code) {
    a.routine(SWITCH);
    a.probe(ProbeKind::Switch);
    a.push(BP);
    a.mov(AX, SP);
    a.mov(SAVED_SP, AX);
    a.mov(DS, DX);
    a.mov(SS, DX);
    a.mov(AX, SAVED_SP);
    a.mov(SP, AX);
    stamp_slice(a);
    a.pop(BP);
    a.ret();
}

fn reschedule(a: &mut Code) {
    let [compare, alone, preempt, timed, done] = a.labels();
    a.routine(RESCHEDULE);
    a.mov(AL, 0);
    a.cmp(cs(SLICING), AL);
    a.je(compare);
    a.call(SLICE_USED);
    a.cmp(AL, SLICE_UNITS);
    a.jb(compare);
    a.mov(cs(RETIME), 1);
    a.clear(CX);
    a.xchg(CX, ss(PEER));
    a.jcxz(alone);
    a.mov(DS, cs(LAST_PEER));
    a.mov(PEER, SS);
    a.mov(cs(LAST_PEER), SS);
    a.jmp(SHELVE_AND_DISPATCH);

    a.bind(alone);
    a.mov(AL, 0);
    a.mov(cs(SLICING), AL);
    a.mov(cs(FAST_KEY), priority::NO_GROUP);
    a.bind(compare);
    a.mov(DS, cs(READY));
    a.mov(DX, cs(RUNNING_PRIORITY));
    a.cmp(DX, PRIORITY);
    a.jl(preempt);
    a.cmp(cs(SLICING), 0);
    a.jne(timed);
    a.cmp(ss(PEER), 0);
    a.je(timed);
    a.mov(cs(SLICING), 1);
    a.mov(cs(FAST_KEY), DX);
    stamp_slice(a);
    a.jmp(SET_ALARM);
    a.bind(timed);
    a.cmp(cs(RETIME), 0);
    a.jump_if(Ne, SET_ALARM);
    a.bind(done);
    a.ret();

    // The process stays first in its group, and later has only the rest of its slice.
    a.bind(preempt);
    a.mov(CX, SS);
    call_keeping!(a, SHELVE_AND_DISPATCH, AX);
    a.test(AL, AL);
    a.jz(done);
    // The counter counts down, so adding the part used dates the start back. AH takes the ninth bit, and the sum
    // is reduced by a period if it is beyond one.
    a.mov(AH, 0);
    a.add(AL, cs(SLICE_START));
    a.adc(AH, AH);
    a.cmp(AX, u16::from(EPOCH_UNITS));
    a.when(A, |a| a.sub(AL, EPOCH_UNITS));
    a.mov(cs(SLICE_START), AL);
    a.jmp(SET_ALARM);

    a.routine(SLICE_USED);
    a.in_(AL, port::TIMER_1);
    a.in_(AL, port::TIMER_1);
    a.mov(AH, AL);
    a.mov(AL, cs(SLICE_START));
    a.sub(AL, AH);
    a.when(B, |a| a.add(AL, EPOCH_UNITS));
    a.ret();
}

fn own_priority(a: &mut Code) {
    a.routine(DUE_PRIORITY);
    a.mov(AX, es(OWN_PRIORITY));
    a.cmp(es(CHANNELS), 0);
    a.when(Ne, |a| a.mov(AX, priority::CHANNEL));
    a.ret();

    let done = a.label();
    a.routine(SETTLE_PRIORITY);
    a.copy_segment(ES, SS, AX);
    a.call(DUE_PRIORITY);
    a.cmp(AX, ss(PRIORITY));
    a.je(done);
    a.mov(ss(PRIORITY), AX);
    a.mov(ss(WAKE_KEY), priority::NO_KEY);
    a.clear(CX);
    a.xchg(CX, ss(PEER));
    a.call(SHELVE);
    a.mov(CX, SS);
    a.mov(cs(LAST_PEER), CX);
    a.jmp(SHELVE_AND_DISPATCH);
    a.bind(done);
    a.ret();
}
