//! Region statements. The locks of the serial lines are handed on in the same way.

use crate::code::prelude::*;

pub fn emit(a: &mut Code) {
    enter(a);
    leave(a);
    hand_on(a);
}

fn enter(a: &mut Code) {
    let [taken, nested] = a.labels();
    a.locked_service(Service::EnterRegion);
    a.mov(DS, DX);
    a.cmp(KIND, kind::REGION);
    a.fault_if(Ne, Fault::MissingParameter);
    a.mov(AX, SS);
    a.cmp(REGION_HOLDER, 0);
    a.jne(taken);
    a.mov(ES, AX);
    a.call_named("occupy_region");
    a.leave();
    a.bind(taken);
    a.cmp(AX, REGION_HOLDER);
    a.je(nested);
    a.mov(CX, -1);
    a.call_named("wait_in_queue");
    a.leave();
    a.bind(nested);
    a.inc(REGION_DEPTH);
    a.leave();

    // Lets the process ES into the free region DX. Keeps ES.
    a.routine("occupy_region");
    a.mov(DS, DX);
    a.mov(REGION_HOLDER, ES);
    a.mov(REGION_DEPTH, 1);
    a.xchg(DX, es(REGIONS));
    a.mov(REGION_OUTER, DX);
    a.ret();
}

fn leave(a: &mut Code) {
    a.locked_service(Service::LeaveRegion);
    a.mov(DS, DX);
    a.dec(REGION_DEPTH);
    a.when(E, |a| a.call_named("leave_innermost_region"));
    a.leave();

    let done = a.label();
    a.routine("leave_innermost_region");
    a.mov(DX, ss(REGIONS));
    a.mov(DS, DX);
    a.mov(AX, REGION_OUTER);
    a.mov(ss(REGIONS), AX);
    a.call_named("hand_on");
    a.jz(done);
    a.call_named("occupy_region");
    a.jmp_named("wake");

    let again = a.routine("leave_all_regions");
    a.cmp(ss(REGIONS), 0);
    a.je(done);
    a.call_named("leave_innermost_region");
    a.jmp(again);
    a.bind(done);
    a.ret();
}

/// Makes the first waiter the holder of the lock DX, and gives it in ES and AX, for the caller to wake. The zero
/// flag is set if the lock is now free. Keeps DX.
fn hand_on(a: &mut Code) {
    a.routine("hand_on");
    a.mov(DS, DX);
    a.mov(AX, WAITERS);
    a.mov(REGION_HOLDER, AX);
    a.test(AX, AX);
    a.when(Ne, |a| {
        a.mov(ES, AX);
        a.call_named("leave_queue");
        a.test(AX, AX);
    });
    a.ret();
}
