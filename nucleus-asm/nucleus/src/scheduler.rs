//! Who runs: blocking, pre-emption and time slices.
//!
//! The running process heads the running group: the run queue of its priority, linked by `PEER`. A slice (quantum)
//! begins when a process gets the CPU or, if it had the priority to itself until then, when it gets a peer. While it
//! has one, counter 0 is set to interrupt no later than the end of the slice.

use rc3502_board::{TIMER_HZ, port, setup};

use crate::code::prelude::*;
use crate::ready::best_waiting;

const SLICE_MILLISECONDS: u64 = 10;
/// Slices are measured by the clock's coarse count, whose unit is 256 of the timer's ticks.
const SLICE_UNITS: u8 = (SLICE_MILLISECONDS * TIMER_HZ / 1000 / 256) as u8;

routines! {
    /// Puts a process last in a queue.
    call JOIN_QUEUE(Process ES, Queue DX) loses(CX DS) Locked;
    /// Takes a process out of the queue in which it waits, if any.
    call LEAVE_QUEUE(Process ES) loses(CX SI DS) Locked;
    /// Waits for at most CX ms, or as `FOR_EVER` and `WHILE_SUPERVISED` say. Gives what woke it, or 0 with the zero
    /// flag set if the time ran out.
    call WAIT_IN_QUEUE(Queue DX, Number CX) -> (Number AX) keeps(BX DX) Locked;
    /// Takes the current process out of the running group, and returns when it next runs.
    call SUSPEND() keeps() Locked;
    /// As `SHELVE`, and then runs the most urgent group.
    call SHELVE_AND_DISPATCH(Segment CX) keeps() Locked;
    /// The same when the whole running group gives way. `NEXT_GROUP` is taken first, so that it can have its place.
    call PREEMPT() keeps() Locked;
    /// The context switch. The lock is free and DS = SS, on entry and on return.
    call SWITCH(Segment DX) keeps() InterruptsOff;
    /// Ends a slice that is used up, and gives way to a more urgent process.
    call RESCHEDULE() keeps() Locked;
    /// For the running priority AX.
    call START_SLICE(Number AX) loses(AX) Locked;
    /// Sets counter 0 for what is left of the slice, or if nothing is, does as its interrupt would.
    call TIME_SLICE() loses(AX) Locked;
    jump SLICE_INTERRUPT() InterruptsOff;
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
    slices(a);
    own_priority(a);
}

/// Notes that a slice begins. Loses AL.
pub fn stamp_slice(a: &mut Code) {
    a.in_(AL, port::CLOCK_COARSE);
    a.mov(cs(SLICE_START), AL);
}

/// Loses AL. The control word alone stops the counter.
pub fn stop_slicing(a: &mut Code) {
    a.mov(cs(FAST_KEY), priority::NO_GROUP);
    a.mov(cs(SLICE_IS_PARKED), 0);
    a.mov(AL, setup::timer_mode(0, 0));
    a.out(port::TIMER_CONTROL, AL);
}

/// Gives in AL how much of the slice has gone.
pub fn slice_used(a: &mut Code) {
    a.in_(AL, port::CLOCK_COARSE);
    a.sub(AL, cs(SLICE_START));
}

/// Ends the lock before a `SWITCH`, with interrupts off. The next process may be one that will not look at the lock
/// again, so if work has come it goes to `interrupted` instead, with the lock and with interrupts on.
pub fn unlock_for_switch(a: &mut Code, then: impl FnOnce(&mut Code), interrupted: impl FnOnce(&mut Code)) {
    let work_left = a.label();
    a.cli();
    a.dec(cs(LOCK));
    a.jnz(work_left);
    then(a);
    a.bind(work_left);
    a.inc(cs(LOCK));
    a.sti();
    interrupted(a);
}

fn wait_queues(a: &mut Code) {
    let [first, linked] = a.labels();
    a.routine(JOIN_QUEUE);
    a.mov(DS, DX);
    a.mov(CX, WAITERS);
    a.jcxz(first);
    a.mov(DS, CX);
    a.cmp(NEXT, 0);
    a.when(Ne, |a| {
        a.mov(DS, DX);
        a.mov(DS, LAST);
    });
    a.mov(NEXT, ES);
    a.mov(es(PREVIOUS), DS);
    a.mov(DS, DX);
    a.jmp(linked);
    a.bind(first);
    a.mov(WAITERS, ES);
    a.bind(linked);
    a.mov(LAST, ES);
    a.mov(es(WAITS_ON), DX);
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
        a.copy_segment(ES, SS, AX);
        call_keeping!(a, JOIN_QUEUE, CX);
        if a.has(Part::Chill) {
            a.cmp(CX, WHILE_SUPERVISED);
            a.when(E, |a| call_keeping!(a, ADD_SUPERVISION, CX));
        }
        a.test(CX, CX);
        a.when(Ns, |a| a.call(SET_DEADLINE));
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
    let [run, chosen] = a.labels();
    let shelve = SHELVE_AND_DISPATCH.label(a);
    a.routine(SUSPEND);
    a.clear(CX);
    a.xchg(CX, ss(PEER));
    a.jcxz(shelve);
    a.mov(DX, CX);
    stamp_slice(a);
    a.jmp(chosen);

    let again = a.label();
    a.routine(PREEMPT);
    a.mov(CX, SS);
    let give_way = a.here();
    a.in_(AL, port::CLOCK_COARSE);
    a.mov(cs(PAUSE_START), AL);
    a.clear(DX);
    a.xchg(DX, cs(NEXT_GROUP));
    call_keeping!(a, SHELVE, DX);
    a.test(DX, DX);
    a.jnz(run);
    a.jmp(again);

    a.routine(SHELVE_AND_DISPATCH);
    a.call(SHELVE);
    a.bind(again);
    a.cmp(cs(LOCK), work::LOCKED);
    a.when(Ne, |a| a.call(DEVICE_WORK));
    a.clear(DX);
    a.xchg(DX, cs(NEXT_GROUP));
    a.test(DX, DX);
    a.jnz(run);
    a.mov(DX, IDLE_SEGMENT);
    a.cmp(cs(READY_BOUND), priority::IDLE);
    a.je(run);
    a.call(FIND_NEXT_GROUP);
    a.jmp(again);

    a.bind(run);
    a.mov(DS, DX);
    a.mov(AX, GROUP_END);
    a.mov(cs(LAST_PEER), AX);
    a.mov(AX, PRIORITY);
    a.mov(cs(RUNNING_PRIORITY), AX);
    a.cmp(AX, cs(POSTPONED));
    a.when(Le, |a| a.or(cs(LOCK), work::TIMER));
    a.cmp(PEER, 0);
    a.when(Ne, |a| a.call(START_SLICE));

    a.bind(chosen);
    a.copy_segment(DS, SS, AX);
    unlock_for_switch(
        a,
        |a| {
            a.cmp(AX, DX);
            a.when(Ne, |a| a.call(SWITCH));
            a.take_lock();
            a.sti();
            a.ret();
        },
        |a| {
            call_keeping!(a, DEVICE_WORK, DX);
            best_waiting(a);
            a.cmp(CX, cs(RUNNING_PRIORITY));
            a.mov(CX, DX);
            a.jg(give_way);
            // The slice's interrupt may have been among the work.
            a.mov(AX, cs(FAST_KEY));
            a.cmp(AX, priority::NO_GROUP);
            a.when(Ne, |a| a.call(START_SLICE));
            a.jmp(chosen);
        },
    );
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
    a.pop(BP);
    a.ret();
}

fn reschedule(a: &mut Code) {
    let [slice_alarm, alone, time_left, done] = a.labels();
    a.routine(RESCHEDULE);
    a.cmp(cs(SLICE_ALARM), 0);
    a.jne(slice_alarm);
    let compare = a.here();
    best_waiting(a);
    a.cmp(CX, cs(RUNNING_PRIORITY));
    a.jle(done);
    a.cmp(ss(PEER), 0);
    a.jump_if(E, PREEMPT);
    // The process stays first in its group. When it runs again, its new slice is dated back by what it has had.
    slice_used(a);
    call_keeping!(a, PREEMPT, AX);
    a.sub(cs(SLICE_START), AL);
    a.cmp(cs(FAST_KEY), priority::NO_GROUP);
    a.jump_if(Ne, TIME_SLICE);
    a.bind(done);
    a.ret();

    a.bind(slice_alarm);
    a.mov(cs(SLICE_ALARM), 0);
    a.cmp(cs(FAST_KEY), priority::NO_GROUP);
    a.je(compare);
    slice_used(a);
    a.cmp(AL, SLICE_UNITS);
    a.jb(time_left);
    a.clear(CX);
    a.xchg(CX, ss(PEER));
    a.jcxz(alone);
    a.mov(DS, cs(LAST_PEER));
    a.mov(PEER, SS);
    a.mov(ss(PREVIOUS), DS);
    a.mov(cs(LAST_PEER), SS);
    a.jmp(SHELVE_AND_DISPATCH);
    a.bind(alone);
    stop_slicing(a);
    a.jmp(compare);
    a.bind(time_left);
    a.call(TIME_SLICE);
    a.jmp(compare);
}

fn slices(a: &mut Code) {
    a.routine(START_SLICE);
    a.mov(cs(FAST_KEY), AX);
    stamp_slice(a);
    a.entry(TIME_SLICE);
    slice_used(a);
    a.mov(AH, SLICE_UNITS);
    a.sub(AH, AL);
    a.when(Be, |a| {
        a.mov(AL, work::RESCHEDULE);
        a.mov(cs(SLICE_ALARM), AL);
        a.or(cs(LOCK), AL);
        a.ret();
    });
    // The units are the count's high byte.
    a.mov(AL, setup::timer_mode(0, 0));
    a.out(port::TIMER_CONTROL, AL);
    a.mov(AL, 0);
    a.mov(cs(SLICE_IS_PARKED), AL);
    a.out(port::TIMER_0, AL);
    a.mov(AL, AH);
    a.out(port::TIMER_0, AL);
    a.ret();

    a.routine(SLICE_INTERRUPT);
    a.push(AX);
    a.mov(cs(SLICE_IS_PARKED), 0);
    a.mov(AL, work::RESCHEDULE);
    a.mov(cs(SLICE_ALARM), AL);
    a.jmp(DEFER);
}

fn own_priority(a: &mut Code) {
    a.routine(DUE_PRIORITY);
    a.mov(AX, es(OWN_PRIORITY));
    a.cmp(es(CHANNELS), 0);
    a.when(Ne, |a| a.mov(AX, priority::CHANNEL));
    a.ret();

    a.locked_service(Service::SetPriority);
    a.call(CLAMP_PRIORITY);
    a.mov(OWN_PRIORITY, AX);
    a.call(SETTLE_PRIORITY);
    a.leave();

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
