//! The ready processes.
//!
//! A group is the run queue of one priority, and its members are peers. Apart from the running group there is
//! `NEXT_GROUP`, which if it is not 0 is the most urgent of the others, and a heap of the rest. While only two
//! priorities are ready, the heap is never touched. It may hold several groups of one priority, which are joined
//! when they meet. To shelve the running group is to put it back among the others.

use crate::code::prelude::*;

routines! {
    call DEQUEUE_AND_WAKE(Process ES, Number AX) keeps(ES) Locked;
    /// Ends the wait of a process that is in no queue, with AX as what it received.
    call WAKE(Process ES, Number AX) keeps(ES) Locked;
    /// Puts a process last among the ready ones of its priority.
    call MAKE_READY(Process ES) keeps(ES) Locked;
    /// Puts the running group, from the process CX on, ahead of any others of its priority. CX is 0 if nothing is
    /// left of it.
    call SHELVE(Segment CX) keeps() Locked;
    /// Puts a group in front of all others in the heap.
    call PUSH_GROUP(Process CX) keeps(ES) Locked;
    /// Appends the group ES to the group DS.
    call JOIN_GROUPS(Process DS, Process ES) loses(AX CX SI DS) Locked;
    call PAIR_GROUPS(Segment BX, Segment CX) -> (Segment BX) keeps(DX DI) Locked;
    /// Makes the heap's most urgent group the next one, unless a device has work first.
    call FIND_NEXT_GROUP() keeps() Locked;
    /// Takes a process that is ready, not stopped and not the current one out of its group.
    call UNREADY(Process ES) keeps(ES) Locked;
    /// Of a process that is not the current one.
    call CHANGE_PRIORITY(Process ES, Number AX) keeps(ES) Locked;
}

pub fn emit(a: &mut Code) {
    wake(a);
    shelve(a);
    join_groups(a);
    find_next_group(a);
    unready(a);
    change_priority(a);
}

fn wake(a: &mut Code) {
    let [done, other_priority] = a.labels();
    a.routine(DEQUEUE_AND_WAKE);
    a.call(LEAVE_QUEUE);
    a.entry(WAKE);
    a.mov(es(RECEIVED), AX);
    a.mov(es(WAITS_ON), state::READY);
    a.cmp(es(HAS_DEADLINE), 0);
    a.when(Ne, |a| a.call(CANCEL_DEADLINE));
    a.test(es(FLAGS), flag::STOPPED);
    a.jnz(done);

    a.entry(MAKE_READY);
    a.mov(AX, es(PRIORITY));
    a.mov(es(WAKE_KEY), AX);
    a.cmp(AX, cs(RUNNING_PRIORITY));
    a.jne(other_priority);
    a.mov(DS, cs(LAST_PEER));
    a.mov(PEER, ES);
    a.mov(es(PREVIOUS), DS);
    a.mov(cs(LAST_PEER), ES);
    a.cmp(AX, cs(FAST_KEY));
    a.jump_if(Ne, START_SLICE);
    a.bind(done);
    a.ret();

    a.bind(other_priority);
    a.when(G, |a| a.or(cs(LOCK), work::RESCHEDULE));
    a.mov(es(GROUP_END), ES);
    add_group(
        a,
        |a| a.jmp(JOIN_GROUPS),
        |a| {
            a.cmp(AX, cs(READY_BOUND));
            a.when(G, |a| a.mov(cs(READY_BOUND), AX));
            a.mov(DX, fixed::READY_HEAP);
            a.load_address(DI, PAIR_GROUPS);
            a.jmp(ADD_TO_HEAP);
        },
    );
}

/// Ends a routine by finding the place of the group ES, whose priority is AX: it becomes `NEXT_GROUP`, is `joined`
/// to that, which is DS, or goes `to_heap`.
fn add_group(a: &mut Code, joined: impl FnOnce(&mut Code), to_heap: impl FnOnce(&mut Code)) {
    let [vacant, equal, lower] = a.labels();
    a.mov(es(PREVIOUS), 0);
    a.mov(CX, cs(NEXT_GROUP));
    a.jcxz(vacant);
    a.mov(DS, CX);
    a.cmp(AX, PRIORITY);
    a.je(equal);
    a.jl(lower);
    a.mov(cs(NEXT_GROUP), ES);
    a.jmp(PUSH_GROUP);
    a.bind(vacant);
    a.cmp(AX, cs(READY_BOUND));
    a.jle(lower);
    a.mov(cs(NEXT_GROUP), ES);
    a.ret();
    a.bind(equal);
    joined(a);
    a.bind(lower);
    to_heap(a);
}

fn shelve(a: &mut Code) {
    a.routine(SHELVE);
    a.mov(AX, priority::NO_GROUP);
    a.mov(cs(RUNNING_PRIORITY), AX);
    a.cmp(AX, cs(FAST_KEY));
    a.when(Ne, crate::scheduler::stop_slicing);
    a.cmp(CX, IDLE_SEGMENT);
    a.when(Be, |a| a.ret());
    a.mov(ES, CX);
    a.mov(AX, cs(LAST_PEER));
    a.mov(es(GROUP_END), AX);
    a.mov(DS, AX);
    a.mov(GROUP_END, CX);
    a.mov(AX, es(PRIORITY));
    add_group(
        a,
        |a| {
            a.mov(cs(NEXT_GROUP), ES);
            a.copy_segment(DS, ES, AX);
            a.mov(ES, CX);
            a.jmp(JOIN_GROUPS);
        },
        |a| a.mov(CX, ES),
    );

    a.entry(PUSH_GROUP);
    a.mov(DS, CX);
    a.mov(AX, PRIORITY);
    a.cmp(AX, cs(READY_BOUND));
    a.when(G, |a| a.mov(cs(READY_BOUND), AX));
    a.mov(BX, CX);
    a.inc(BX);
    a.load_segment(DS, fixed::READY_HEAP, AX);
    a.jmp(INSERT_LEAF);
}

fn join_groups(a: &mut Code) {
    a.routine(JOIN_GROUPS);
    a.mov(AX, es(GROUP_END));
    a.mov(SI, AX);
    a.xchg(AX, GROUP_END);
    a.mov(es(PREVIOUS), AX);
    a.mov(CX, DS);
    a.mov(DS, AX);
    a.mov(PEER, ES);
    a.mov(DS, SI);
    a.mov(GROUP_END, CX);
    a.ret();

    a.routine(PAIR_GROUPS);
    a.mov(DS, BX);
    a.mov(ES, CX);
    a.mov(AX, token::PRIORITY);
    a.cmp(AX, es(token::PRIORITY));
    a.jump_if(G, FIRST_WINS);
    a.jump_if(L, SECOND_WINS);
    a.dec(CX);
    a.mov(ES, CX);
    a.lea(AX, BX - 1);
    a.mov(DS, AX);
    a.call(JOIN_GROUPS);
    a.jmp(REMOVE_FROM_HEAP);
}

fn find_next_group(a: &mut Code) {
    let done = a.label();
    a.routine(FIND_NEXT_GROUP);
    a.mov(DX, fixed::READY_HEAP);
    a.load_address(DI, PAIR_GROUPS);
    a.mov(cs(BUDGET), u16::MAX);
    a.call(CONSOLIDATE);
    a.jc(done);
    a.mov(cs(READY_BOUND), priority::IDLE);
    a.cmp(BX, DX);
    a.je(done);
    a.dec(BX);
    a.mov(ES, BX);
    a.mov(cs(NEXT_GROUP), BX);
    a.call(REMOVE_FROM_HEAP);
    a.cmp(DX, cs(of(fixed::READY_HEAP, RING_NEXT)));
    a.je(done);
    // Every other group of this priority has met this one by now.
    a.mov(AX, es(PRIORITY));
    a.dec(AX);
    a.mov(cs(READY_BOUND), AX);
    a.bind(done);
    a.ret();
}

/// Gives in CX the priority of the most urgent group that is not running, or a bound on it. Loses DS.
pub fn best_waiting(a: &mut Code) {
    // An anchor is laid out as the second paragraph of a process.
    a.mov(CX, cs(NEXT_GROUP));
    a.test(CX, CX);
    a.when(E, |a| a.mov(CX, fixed::READY_HEAP - 1));
    a.mov(DS, CX);
    a.mov(CX, PRIORITY);
}

fn unready(a: &mut Code) {
    let [first, last, shelved, in_heap] = a.labels();
    a.routine(UNREADY);
    a.clear(BX);
    a.xchg(BX, es(PEER));
    a.mov(DX, es(GROUP_END));
    a.mov(CX, es(PREVIOUS));
    a.jcxz(first);
    a.mov(DS, CX);
    a.mov(PEER, BX);
    a.test(BX, BX);
    a.jz(last);
    a.mov(DS, BX);
    a.mov(PREVIOUS, CX);
    a.ret();

    a.bind(last);
    a.mov(AX, es(PRIORITY));
    a.cmp(AX, cs(RUNNING_PRIORITY));
    a.jne(shelved);
    a.mov(cs(LAST_PEER), CX);
    a.ret();
    a.bind(shelved);
    a.mov(GROUP_END, DX);
    a.mov(DS, DX);
    a.mov(GROUP_END, CX);
    a.ret();

    a.bind(first);
    a.test(BX, BX);
    a.when(Ne, |a| {
        a.mov(DS, BX);
        a.mov(PREVIOUS, CX);
        a.mov(GROUP_END, DX);
        a.mov(DS, DX);
        a.mov(GROUP_END, BX);
    });
    a.mov(AX, ES);
    a.cmp(AX, cs(NEXT_GROUP));
    a.jne(in_heap);
    a.mov(cs(NEXT_GROUP), BX);
    a.ret();

    // The second process goes in front of the first, whose children are then its neighbours. That is as good.
    a.bind(in_heap);
    a.test(BX, BX);
    a.when(Ne, |a| {
        a.inc(BX);
        a.mov(DS, es(of(1, RING_PREVIOUS)));
        a.call(INSERT_LEAF);
    });
    a.jmp(REMOVE_FROM_HEAP);
}

fn change_priority(a: &mut Code) {
    let [in_no_group, done] = a.labels();
    a.routine(CHANGE_PRIORITY);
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
    a.cmp(es(HAS_DEADLINE), 0);
    a.je(done);
    a.call(CANCEL_DEADLINE);
    a.jmp(ADD_DEADLINE);
    a.bind(done);
    a.ret();
}
