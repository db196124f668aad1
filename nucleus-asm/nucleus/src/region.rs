//! Region statements. The locks of the serial lines are handed on in the same way.

use crate::code::prelude::*;

routines! {
    /// Lets a process into a free region.
    call OCCUPY_REGION(Process ES, Queue DX) loses(DX DS) Locked;
    call LEAVE_INNERMOST_REGION() keeps() Locked;
    call LEAVE_ALL_REGIONS() keeps() Locked;
    /// Makes the first waiter the holder of a lock, and gives it in ES and AX, for the caller to wake. The zero flag
    /// is set if the lock is now free.
    call HAND_ON(Queue DX) -> (Segment ES, Segment AX) keeps(BX DX DI) Locked;
}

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
    a.call(OCCUPY_REGION);
    a.leave();
    a.bind(taken);
    a.cmp(AX, REGION_HOLDER);
    a.je(nested);
    a.mov(CX, FOR_EVER);
    a.call(WAIT_IN_QUEUE);
    a.leave();
    a.bind(nested);
    a.inc(REGION_DEPTH);
    a.leave();

    a.routine(OCCUPY_REGION);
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
    a.when(E, |a| a.call(LEAVE_INNERMOST_REGION));
    a.leave();

    let done = a.label();
    a.routine(LEAVE_INNERMOST_REGION);
    a.mov(DX, ss(REGIONS));
    a.mov(DS, DX);
    a.mov(AX, REGION_OUTER);
    a.mov(ss(REGIONS), AX);
    a.call(HAND_ON);
    a.jz(done);
    a.call(OCCUPY_REGION);
    a.jmp(WAKE);

    let again = a.routine(LEAVE_ALL_REGIONS);
    a.cmp(ss(REGIONS), 0);
    a.je(done);
    a.call(LEAVE_INNERMOST_REGION);
    a.call(BREATHE);
    a.jmp(again);
    a.bind(done);
    a.ret();
}

fn hand_on(a: &mut Code) {
    a.routine(HAND_ON);
    a.mov(DS, DX);
    a.mov(AX, WAITERS);
    a.mov(REGION_HOLDER, AX);
    a.test(AX, AX);
    a.when(Ne, |a| {
        a.mov(ES, AX);
        a.call(LEAVE_QUEUE);
        a.test(AX, AX);
    });
    a.ret();
}
