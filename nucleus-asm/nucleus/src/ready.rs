//! The ready processes: a list of groups, one for each priority that has any, most urgent first.
//!
//! A group is a run queue, and its members are peers. To shelve the running group is to put it back in the list.

use crate::code::prelude::*;

routines! {
    /// Finds the first group DS whose priority is at most CX, and the one before it, SI. The zero flag is set if
    /// the priority is CX.
    call FIND_GROUP(Number CX) -> (Process DS, Process SI) loses() Locked;
    call DEQUEUE_AND_WAKE(Process ES, Number AX) keeps(ES) Locked;
    /// Ends the wait of a process that is in no queue, with AX as what it received.
    call WAKE(Process ES, Number AX) keeps(ES) Locked;
    /// Puts a process last among the ready ones of its priority.
    call MAKE_READY(Process ES) keeps(ES) Locked;
    /// Puts the group ES between the groups SI and DS.
    call LINK_GROUP(Process ES, Process SI, Process DS) loses(DS) Locked;
    /// Puts the running group, from the process CX on, back in the list, ahead of any others of its priority. CX
    /// is 0 if nothing is left of it.
    call SHELVE(Segment CX) keeps() Locked;
    /// Takes a process that is ready, not stopped and not the current one out of its group.
    call UNREADY(Process ES) keeps(ES) Locked;
    /// From AX on, finds the process DS before DX and links it to BX. The zero flag is set if BX is 0.
    call BYPASS_PEER(Process AX, Process DX, Segment BX) -> (Process DS) loses(AX) Locked;
    /// Of a process that is not the current one.
    call SET_PRIORITY(Process ES, Number AX) keeps(ES) Locked;
}

pub fn emit(a: &mut Code) {
    find_group(a);
    wake(a);
    shelve(a);
    unready(a);
    set_priority(a);
}

fn find_group(a: &mut Code) {
    a.routine(FIND_GROUP);
    a.load_segment(DS, IDLE_SEGMENT, SI);
    let again = a.here();
    a.mov(SI, DS);
    a.mov(DS, LOWER);
    a.cmp(CX, PRIORITY);
    a.jl(again);
    a.ret();
}

fn wake(a: &mut Code) {
    let [done, other_priority, new_group] = a.labels();
    a.routine(DEQUEUE_AND_WAKE);
    a.call(LEAVE_QUEUE);
    a.entry(WAKE);
    a.mov(es(RECEIVED), AX);
    a.mov(es(WAITS_ON), state::READY);
    a.cmp(es(TIMER_SLOT), 0);
    a.when(Ne, |a| a.call(CANCEL_DEADLINE));
    a.test(es(FLAGS), flag::STOPPED);
    a.jnz(done);

    a.entry(MAKE_READY);
    a.mov(CX, es(PRIORITY));
    a.mov(es(WAKE_KEY), CX);
    a.cmp(CX, cs(RUNNING_PRIORITY));
    a.jne(other_priority);
    a.mov(DS, cs(LAST_PEER));
    a.mov(PEER, ES);
    a.mov(cs(LAST_PEER), ES);
    a.cmp(cs(SLICING), 0);
    a.when(E, |a| a.or(cs(LOCK), work::RESCHEDULE));
    a.bind(done);
    a.ret();

    a.bind(other_priority);
    a.when(G, |a| a.or(cs(LOCK), work::RESCHEDULE));
    a.call(FIND_GROUP);
    a.jne(new_group);
    a.mov(AX, ES);
    a.xchg(AX, GROUP_LAST);
    a.mov(DS, AX);
    a.mov(PEER, ES);
    a.ret();
    a.bind(new_group);
    a.mov(es(GROUP_LAST), ES);
    a.entry(LINK_GROUP);
    a.mov(es(LOWER), DS);
    a.mov(DS, SI);
    a.mov(LOWER, ES);
    a.ret();
}

fn shelve(a: &mut Code) {
    let done = a.label();
    a.routine(SHELVE);
    a.mov(AX, priority::NO_GROUP);
    a.mov(cs(RUNNING_PRIORITY), AX);
    a.mov(cs(FAST_KEY), AX);
    a.cmp(CX, IDLE_SEGMENT);
    a.jbe(done);
    a.mov(ES, CX);
    a.mov(AX, cs(LAST_PEER));
    a.mov(es(GROUP_LAST), AX);
    a.mov(CX, es(PRIORITY));
    a.call(FIND_GROUP);
    a.jump_if(Ne, LINK_GROUP);
    a.mov(CX, GROUP_LAST);
    a.mov(es(GROUP_LAST), CX);
    a.mov(DX, LOWER);
    a.mov(CX, DS);
    a.mov(DS, AX);
    a.mov(PEER, CX);
    a.mov(DS, DX);
    a.jmp(LINK_GROUP);
    a.bind(done);
    a.ret();
}

fn unready(a: &mut Code) {
    let [shelved, first, relink] = a.labels();
    a.routine(UNREADY);
    a.mov(DX, ES);
    a.clear(BX);
    a.xchg(BX, es(PEER));
    a.mov(CX, es(PRIORITY));
    a.cmp(CX, cs(RUNNING_PRIORITY));
    a.jne(shelved);
    a.mov(AX, SS);
    a.call(BYPASS_PEER);
    a.when(E, |a| a.mov(cs(LAST_PEER), DS));
    a.ret();

    a.bind(shelved);
    a.call(FIND_GROUP);
    a.mov(AX, DS);
    a.cmp(AX, DX);
    a.je(first);
    a.mov(SI, AX);
    a.call(BYPASS_PEER);
    a.when(E, |a| {
        a.mov(AX, DS);
        a.mov(DS, SI);
        a.mov(GROUP_LAST, AX);
    });
    a.ret();

    a.bind(first);
    a.mov(AX, LOWER);
    a.test(BX, BX);
    a.jz(relink);
    a.mov(CX, GROUP_LAST);
    a.mov(DS, BX);
    a.mov(GROUP_LAST, CX);
    a.mov(LOWER, AX);
    a.mov(AX, BX);
    a.bind(relink);
    a.mov(DS, SI);
    a.mov(LOWER, AX);
    a.ret();

    let again = a.routine(BYPASS_PEER);
    a.mov(DS, AX);
    a.mov(AX, PEER);
    a.cmp(AX, DX);
    a.jne(again);
    a.mov(PEER, BX);
    a.test(BX, BX);
    a.ret();
}

fn set_priority(a: &mut Code) {
    let [in_no_group, done] = a.labels();
    a.routine(SET_PRIORITY);
    a.cmp(AX, es(PRIORITY));
    a.je(done);
    a.cmp(es(WAITS_ON), state::READY);
    a.jne(in_no_group);
    a.test(es(FLAGS), flag::STOPPED);
    a.jnz(in_no_group);
    call_keeping!(a, UNREADY, AX);
    a.mov(es(PRIORITY), AX);
    a.jmp(MAKE_READY);
    a.bind(in_no_group);
    a.mov(es(PRIORITY), AX);
    a.mov(es(WAKE_KEY), priority::NO_KEY);
    a.bind(done);
    a.ret();
}
