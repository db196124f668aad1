//! A parent's control of its children, and the end of a process.

use crate::code::prelude::*;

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
    a.call_named("clamp_priority");
    a.mov(es(OWN_PRIORITY), AX);
    a.call_named("due_priority");
    // A writer may have inherited its priority, so it comes down only when its text is complete.
    a.test(es(FLAGS), flag::WRITING);
    a.jz(apply);
    a.cmp(AX, es(PRIORITY));
    a.jl(resume);
    a.bind(apply);
    a.call_named("set_priority");
    a.jmp(resume);

    child_service(a, Service::Resume);
    a.bind(resume);
    a.call_named("unstop");
    a.leave();

    // Lets the process ES run again.
    let done = a.label();
    a.routine("unstop");
    a.mov(AL, es(FLAGS));
    a.and(es(FLAGS), !(flag::STOPPED | flag::STOP_AFTER_WRITE));
    a.test(AL, flag::STOPPED);
    a.jz(done);
    a.cmp(es(WAITS_ON), state::READY);
    a.jump_if(E, "make_ready");
    a.bind(done);
    a.ret();

    // Brings the priority AX into the range that programs have. Loses nothing else.
    a.routine("clamp_priority");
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
    a.call_named("stop_process");
    a.leave();

    // Stops the process ES, which is not the current one. Keeps ES.
    let done = a.label();
    a.routine("stop_process");
    a.test(es(FLAGS), flag::STOPPED);
    a.jnz(done);
    a.or(es(FLAGS), flag::STOPPED);
    a.mov(es(WAKE_KEY), priority::NO_KEY);
    a.cmp(es(WAITS_ON), state::READY);
    a.jump_if(E, "unready");
    a.bind(done);
    a.ret();
}

fn force_fault(a: &mut Code) {
    child_service(a, Service::Break);
    a.call_named("force_fault");
    a.leave();

    // Has the process ES, which is not the current one, take the fault AX as soon as it can run.
    let done = a.label();
    a.routine("force_fault");
    a.cmp(es(WAITS_ON), state::ENDED);
    a.je(done);
    a.test(es(FLAGS), flag::FORCED);
    a.jump_if(Ne, "unstop");
    a.mov(es(FORCED_FAULT), AX);
    a.or(es(FLAGS), flag::FORCED);
    a.test(es(FLAGS), flag::WRITING | flag::STARTING);
    a.jump_if(Ne, "unstop");
    a.mov(BX, es(SAVED_SP));
    a.load_address(AX, "take_forced_fault");
    a.mov(es(word(BX + 2)), AX);
    a.cmp(es(WAITS_ON), state::READY);
    a.when(Ne, |a| a.call_named("dequeue_and_wake"));
    a.jmp_named("unstop");
    a.bind(done);
    a.ret();
}

fn terminate(a: &mut Code) {
    a.routine("body_returned");
    a.mov(ss(FRAME), 0);
    a.jmp_named("end_process");

    a.service(Service::Terminate);
    a.entry("end_process");
    a.take_lock();
    a.call_named("leave_all_regions");
    a.test(ss(FLAGS), flag::RELEASES);
    a.when(Ne, |a| a.call_named("release_everything"));
    a.probe(ProbeKind::ProcessEnded);
    a.mov(ss(WAITS_ON), state::ENDED);
    a.cmp(ss(PARENT), 0);
    a.when(E, |a| {
        a.probe(ProbeKind::RootEnded);
        a.nop();
    });
    a.jmp_named("suspend");
}
