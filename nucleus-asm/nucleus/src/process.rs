//! A parent's control of its children, and the end of a process.

use crate::code::prelude::*;

routines! {
    /// Lets a process run again.
    call UNSTOP(Process ES) keeps(ES) Locked;
    /// Brings a priority into the range that programs have.
    call CLAMP_PRIORITY(Number AX) -> (Number AX) loses() Anywhere;
    /// Stops a process that is not the current one.
    call STOP_PROCESS(Process ES) keeps(ES) Locked;
    /// Has a process that is not the current one take the fault AX as soon as it can run.
    call FORCE_FAULT(Process ES, Number AX) keeps() Locked;
    jump BODY_RETURNED() Unlocked;
    jump END_PROCESS() Unlocked;
}

pub fn emit(a: &mut Code) {
    start_and_resume(a);
    stop(a);
    force_fault(a);
    terminate(a);
}

/// Starts a service whose process variable is at BX, and gives the child in ES.
pub fn child_service(a: &mut Code, service: Service) {
    a.locked_service(service);
    a.mov(CX, word(BX));
    a.fault_if_cx_zero(Fault::NilProcess);
    a.mov(ES, CX);
}

fn start_and_resume(a: &mut Code) {
    let [apply, resume] = a.labels();
    child_service(a, Service::Start);
    a.call(CLAMP_PRIORITY);
    a.mov(es(OWN_PRIORITY), AX);
    a.call(DUE_PRIORITY);
    // A writer may have inherited its priority, so it comes down only when its text is complete.
    a.test(es(FLAGS), flag::WRITING);
    a.jz(apply);
    a.cmp(AX, es(PRIORITY));
    a.jl(resume);
    a.bind(apply);
    a.call(CHANGE_PRIORITY);
    a.jmp(resume);

    child_service(a, Service::Resume);
    a.bind(resume);
    a.call(UNSTOP);
    a.leave();

    let done = a.label();
    a.routine(UNSTOP);
    a.mov(AL, es(FLAGS));
    a.and(es(FLAGS), !(flag::STOPPED | flag::STOP_AFTER_WRITE));
    a.test(AL, flag::STOPPED);
    a.jz(done);
    a.cmp(es(WAITS_ON), state::READY);
    a.jump_if(E, MAKE_READY);
    a.bind(done);
    a.ret();

    a.routine(CLAMP_PRIORITY);
    a.cmp(AX, priority::LOWEST);
    a.when(L, |a| a.mov(AX, priority::LOWEST));
    a.cmp(AX, priority::HIGHEST);
    a.when(G, |a| a.mov(AX, priority::HIGHEST));
    a.ret();
}

fn stop(a: &mut Code) {
    child_service(a, Service::Stop);
    a.test(es(FLAGS), flag::WRITING);
    a.when(Ne, |a| {
        a.or(es(FLAGS), flag::STOP_AFTER_WRITE);
        a.leave();
    });
    a.call(STOP_PROCESS);
    a.leave();

    let done = a.label();
    a.routine(STOP_PROCESS);
    a.test(es(FLAGS), flag::STOPPED);
    a.jnz(done);
    a.or(es(FLAGS), flag::STOPPED);
    a.mov(es(WAKE_KEY), priority::NO_KEY);
    a.cmp(es(WAITS_ON), state::READY);
    a.jump_if(E, UNREADY);
    a.bind(done);
    a.ret();
}

fn force_fault(a: &mut Code) {
    child_service(a, Service::Break);
    a.call(FORCE_FAULT);
    a.leave();

    let done = a.label();
    a.routine(FORCE_FAULT);
    a.cmp(es(WAITS_ON), state::ENDED);
    a.je(done);
    a.test(es(FLAGS), flag::FORCED);
    a.jump_if(Ne, UNSTOP);
    a.mov(es(FORCED_FAULT), AX);
    a.or(es(FLAGS), flag::FORCED);
    a.test(es(FLAGS), flag::WRITING | flag::STARTING);
    a.jump_if(Ne, UNSTOP);
    // Replaces the address to which `SWITCH` will return.
    a.mov(BX, es(SAVED_SP));
    a.load_address(AX, TAKE_FORCED_FAULT);
    a.mov(es(word(BX + 2)), AX);
    a.cmp(es(WAITS_ON), state::READY);
    a.when(Ne, |a| a.call(DEQUEUE_AND_WAKE));
    a.jmp(UNSTOP);
    a.bind(done);
    a.ret();
}

fn terminate(a: &mut Code) {
    a.routine(BODY_RETURNED);
    a.mov(ss(FRAME), 0);
    a.jmp(END_PROCESS);

    a.service(Service::Terminate);
    a.entry(END_PROCESS);
    a.take_lock();
    a.call(LEAVE_ALL_REGIONS);
    if a.has(Part::Chill) {
        a.mov(ss(SERIAL), 0);
        a.test(ss(MORE_FLAGS), more_flags::DETACHED);
        a.jump_if(Ne, END_DETACHED);
    }
    a.test(ss(FLAGS), flag::RELEASES);
    a.when(Ne, |a| a.call(RELEASE_EVERYTHING));
    a.probe(ProbeKind::ProcessEnded);
    a.mov(ss(WAITS_ON), state::ENDED);
    a.cmp(ss(PARENT), 0);
    a.when(E, |a| {
        a.probe(ProbeKind::RootEnded);
        // A probe needs an instruction that only this path executes.
        a.nop();
    });
    a.jmp(SUSPEND);
}
