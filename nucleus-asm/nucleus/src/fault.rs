//! From a fault to the exception procedure, and on to the end of the process.

use rc3502_abi::process::FRAME_HAS_FLAGS;

use crate::code::prelude::*;

pub fn emit(a: &mut Code) {
    interrupts(a);
    raise(a);

    a.service(Service::Trace);
    a.push(LINE);
    a.call_named("report");
    a.pop(ss(LINE));
    a.leave_unlocked();
}

/// Each turns its interrupt's frame into that of a far call.
fn interrupts(a: &mut Code) {
    let coded = a.label();
    for (name, fault) in [("divide_error", Fault::DivideByZero), ("overflow", Fault::Overflow)] {
        a.routine(name);
        a.mov(AX, fault.code());
        a.pop(BX);
        a.pop(DS);
        a.jmp(coded);
    }
    a.routine("fault_interrupt");
    a.pop(BX);
    a.pop(DS);
    a.mov(AL, byte(BX - 1));
    a.sub(AL, Fault::FIRST_VECTOR);
    a.cbw();
    a.bind(coded);
    a.pop(CX);
    a.push(DS);
    a.push(BX);
    a.mov(ss(FRAME), SP);
    a.jmp_named("raise");
}

/// Raises the fault AX at the current process's `FRAME`. The lock may be held or not, and interrupts on or off.
fn raise(a: &mut Code) {
    let unhandled = a.label();
    a.routine("take_forced_fault");
    a.and(ss(FLAGS), !flag::FORCED);
    a.mov(AX, ss(FORCED_FAULT));
    a.jmp_named("raise");

    a.service(Service::Fault);
    a.entry("raise");
    a.or(cs(LOCK), work::LOCKED);
    a.sti();
    a.cld();
    a.mov(CX, ss(FRAME));
    a.and(CX, !FRAME_HAS_FLAGS);
    a.unless_cx_zero(|a| a.mov(SP, CX));
    a.probe(ProbeKind::Fault);
    a.keeping([AX.into()], |a| {
        a.copy_segment(ES, SS, AX);
        a.call_named("drop_work_in_hand");
        a.call_named("leave_all_regions");
        a.mov(ss(CHANNELS), 0);
        // A `break` may have cut `release_everything` short.
        a.mov(ss(KIND), kind::PROCESS);
        a.call_named("settle_priority");
    });

    // A fault in the exception procedure goes to the default one.
    a.test(ss(FLAGS), flag::FAULTED);
    a.jnz(unhandled);
    a.or(ss(FLAGS), flag::FAULTED);
    a.mov(DS, ss(PROGRAM));
    a.cmp(program::EXCEPTION.high(), 0);
    a.je(unhandled);
    a.les(BX, program::EXCEPTION);
    a.mov(CX, program::EXCEPTION_STACK_BYTES);
    a.copy_segment(DS, SS, DX);
    a.sub(STACK_LIMIT, CX);
    // These two let a report from inside the procedure go on through the routines that faulted.
    a.push(BP);
    a.push(FRAME);
    a.call_named("unlock");
    a.load_address(CX, "exception_returned");
    a.jmp_named("call_compiled_code");
    a.routine("exception_returned");
    a.jmp_named("body_returned");

    a.bind(unhandled);
    a.probe(ProbeKind::UnhandledFault);
    a.call_named("unlock");
    a.call_named("report");
    a.jmp_named("end_process");
}
