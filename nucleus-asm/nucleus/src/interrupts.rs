//! The lock, and the work that interrupts leave for its holder.
//!
//! The lock turns pre-emption off and leaves interrupts on. The work is what other kernels call soft interrupts or
//! bottom halves, and to breathe is to offer a pre-emption point.

use rc3502_abi::process::FRAME_HAS_FLAGS;

use crate::code::prelude::*;

/// The first two bytes of `mov [FRAME], sp`, which starts every service and occurs nowhere else.
const SERVICE_OPENING: u16 = u16::from_le_bytes([0x89, 0x26]);

routines! {
    /// Gives up the lock and returns to compiled code, with AX and DX as they are.
    jump LEAVE() Locked;
    /// Other processes may run.
    call UNLOCK() loses() Locked => Unlocked;
    /// The same, when the lock holds work.
    call UNLOCK_SLOWLY() loses() Locked => Unlocked;
    /// A pre-emption point: gives up the lock and takes it again.
    call BREATHE() loses() Locked;
    /// Ends an interrupt that has pushed AX, and has work in AL. It is done now unless the lock is taken.
    jump DEFER(Number AL) InterruptsOff;
    jump IGNORE_INTERRUPT() InterruptsOff;
    /// Makes `FRAME` tell where the process is, since it may lose the CPU.
    jump INTERRUPTED() InterruptsOff;
    /// Entered like an interrupt: does all the work in the lock, and gives it up.
    jump CATCH_UP() Locked;
    /// Wakes whom the devices have something for, until the lock holds no more work. The caller reschedules.
    call DEVICE_WORK() keeps() Locked;
}

pub fn emit(a: &mut Code) {
    leave(a);
    unlock(a);
    defer(a);
    device_work(a);
}

fn leave(a: &mut Code) {
    let work_left = a.label();
    a.routine(LEAVE);
    a.copy_segment(DS, SS, CX);
    // One instruction gives the lock up and tests it for work, so no interrupt can come between the two.
    a.dec(cs(LOCK));
    a.jnz(work_left);
    a.retf();
    a.bind(work_left);
    a.call(UNLOCK_SLOWLY);
    a.retf();
}

fn unlock(a: &mut Code) {
    let done = a.label();
    a.routine(UNLOCK);
    a.dec(cs(LOCK));
    a.jz(done);
    a.entry(UNLOCK_SLOWLY);
    // With the call, these make the frame of an interrupt.
    a.pushf();
    a.push(CS);
    a.call(CATCH_UP);
    a.bind(done);
    a.ret();

    a.routine(BREATHE);
    a.cmp(cs(LOCK), work::LOCKED);
    a.when(Ne, |a| {
        a.call(UNLOCK_SLOWLY);
        a.take_lock();
    });
    a.ret();
}

fn defer(a: &mut Code) {
    let free = a.label();
    a.routine(DEFER);
    a.cmp(cs(LOCK), 0);
    a.je(free);
    a.or(cs(LOCK), AL);
    a.pop(AX);
    a.entry(IGNORE_INTERRUPT);
    a.iret();

    let [in_nucleus, known, recorded] = a.labels();
    a.bind(free);
    a.mov(cs(LOCK), AL);
    a.entry(INTERRUPTED);
    a.push(BX);
    a.mov(BX, SP);
    // Above the saved BX and AX lie IP, CS and the flags.
    a.add(BX, 4);
    a.cmp(ss(word(BX + 2)), rc3502_abi::NUCLEUS_SEGMENT);
    a.je(in_nucleus);
    a.add(BX, FRAME_HAS_FLAGS);
    a.jmp(known);
    a.bind(in_nucleus);
    // A service has set `FRAME` itself, unless it was stopped before its first instruction.
    a.lea(AX, BX + 6);
    a.mov(BX, ss(word(BX)));
    a.cmp(cs(word(BX)), SERVICE_OPENING);
    a.jne(recorded);
    a.xchg(AX, BX);
    a.bind(known);
    a.mov(ss(FRAME), BX);
    a.bind(recorded);
    a.pop(BX);
    a.pop(AX);

    a.entry(CATCH_UP);
    a.sti();
    a.keeping(
        [AX.into(), BX.into(), CX.into(), DX.into(), SI.into(), DI.into(), DS.into(), ES.into()],
        |a| {
            a.cld();
            let again = a.here();
            a.sti();
            a.call(DEVICE_WORK);
            a.call(RESCHEDULE);
            // Interrupts stay off until the stack is unwound, so that they cannot pile up on it.
            a.cli();
            a.dec(cs(LOCK));
            a.jnz(again);
        },
    );
    a.iret();
}

fn device_work(a: &mut Code) {
    let done = a.label();
    let again = a.routine(DEVICE_WORK);
    a.mov(AL, work::LOCKED);
    a.xchg(AL, cs(LOCK));
    a.test(AL, work::TIMER | work::IMC | work::DEVICE);
    a.jz(done);
    for (bit, routine) in [(work::TIMER, EXPIRE), (work::IMC, TAKE_EVENTS), (work::DEVICE, POLL_DEVICES)] {
        a.test(AL, bit);
        a.when(Ne, |a| call_keeping!(a, routine, AX));
    }
    a.jmp(again);
    a.bind(done);
    a.ret();
}
