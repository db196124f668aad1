//! The ready processes: a list of groups, one for each priority that has any, most urgent first.

use crate::code::prelude::*;

pub fn emit(a: &mut Code) {
    find_group(a);
    wake(a);
    shelve(a);
    unready(a);
    set_priority(a);
}

/// Finds the first group DS whose priority is at most CX, and the one before it, SI. The zero flag is set if the
/// priority is CX. Loses nothing else.
fn find_group(a: &mut Code) {
    a.routine("find_group");
    a.load_segment(DS, IDLE_SEGMENT, SI);
    let again = a.here();
    a.mov(SI, DS);
    a.mov(DS, LOWER);
    a.cmp(CX, PRIORITY);
    a.jl(again);
    a.ret();
}

/// `wake` ends the wait of the process ES, which is in no queue, with AX as what it received. `make_ready` puts
/// it last among the ready processes of its priority. Both keep ES.
fn wake(a: &mut Code) {
    let [done, other_priority, new_group] = a.labels();
    a.routine("dequeue_and_wake");
    a.call_named("leave_queue");
    a.entry("wake");
    a.mov(es(RECEIVED), AX);
    a.mov(es(WAITS_ON), state::READY);
    a.cmp(es(TIMER_SLOT), 0);
    a.when(Ne, |a| a.call_named("cancel_deadline"));
    a.test(es(FLAGS), flag::STOPPED);
    a.jnz(done);

    a.entry("make_ready");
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
    a.call_named("find_group");
    a.jne(new_group);
    a.mov(AX, ES);
    a.xchg(AX, GROUP_LAST);
    a.mov(DS, AX);
    a.mov(PEER, ES);
    a.ret();
    a.bind(new_group);
    a.mov(es(GROUP_LAST), ES);
    a.entry("link_group");
    a.mov(es(LOWER), DS);
    a.mov(DS, SI);
    a.mov(LOWER, ES);
    a.ret();
}

/// Puts the running group, from the process CX on, back in the list, ahead of any others of its priority. CX is
/// 0 if nothing is left of it.
fn shelve(a: &mut Code) {
    let done = a.label();
    a.routine("shelve");
    a.mov(AX, priority::NO_GROUP);
    a.mov(cs(RUNNING_PRIORITY), AX);
    a.mov(cs(FAST_KEY), AX);
    a.cmp(CX, IDLE_SEGMENT);
    a.jbe(done);
    a.mov(ES, CX);
    a.mov(AX, cs(LAST_PEER));
    a.mov(es(GROUP_LAST), AX);
    a.mov(CX, es(PRIORITY));
    a.call_named("find_group");
    a.jump_if(Ne, "link_group");
    a.mov(CX, GROUP_LAST);
    a.mov(es(GROUP_LAST), CX);
    a.mov(DX, LOWER);
    a.mov(CX, DS);
    a.mov(DS, AX);
    a.mov(PEER, CX);
    a.mov(DS, DX);
    a.jmp_named("link_group");
    a.bind(done);
    a.ret();
}

/// Takes the process ES, which is ready, not stopped and not the current one, out of its group. Keeps ES.
fn unready(a: &mut Code) {
    let [shelved, first, relink] = a.labels();
    a.routine("unready");
    a.mov(DX, ES);
    a.clear(BX);
    a.xchg(BX, es(PEER));
    a.mov(CX, es(PRIORITY));
    a.cmp(CX, cs(RUNNING_PRIORITY));
    a.jne(shelved);
    a.mov(AX, SS);
    a.call_named("bypass_peer");
    a.when(E, |a| a.mov(cs(LAST_PEER), DS));
    a.ret();

    a.bind(shelved);
    a.call_named("find_group");
    a.mov(AX, DS);
    a.cmp(AX, DX);
    a.je(first);
    a.mov(SI, AX);
    a.call_named("bypass_peer");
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

    // From AX on, finds the process DS before DX and links it to BX. The zero flag is set if BX is 0.
    let again = a.routine("bypass_peer");
    a.mov(DS, AX);
    a.mov(AX, PEER);
    a.cmp(AX, DX);
    a.jne(again);
    a.mov(PEER, BX);
    a.test(BX, BX);
    a.ret();
}

/// Gives the process ES, which is not the current one, the priority AX. Keeps ES.
fn set_priority(a: &mut Code) {
    let [in_no_group, done] = a.labels();
    a.routine("set_priority");
    a.cmp(AX, es(PRIORITY));
    a.je(done);
    a.cmp(es(WAITS_ON), state::READY);
    a.jne(in_no_group);
    a.test(es(FLAGS), flag::STOPPED);
    a.jnz(in_no_group);
    call_keeping!(a, "unready", AX);
    a.mov(es(PRIORITY), AX);
    a.jmp_named("make_ready");
    a.bind(in_no_group);
    a.mov(es(PRIORITY), AX);
    a.mov(es(WAKE_KEY), priority::NO_KEY);
    a.bind(done);
    a.ret();
}
