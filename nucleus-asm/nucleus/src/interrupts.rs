//! The lock, and the work that interrupts leave for its holder.

use rc3502_abi::process::FRAME_HAS_FLAGS;

use crate::code::prelude::*;

/// The first two bytes of `mov [FRAME], sp`, which starts every service and occurs nowhere else.
const SERVICE_OPENING: u16 = u16::from_le_bytes([0x89, 0x26]);

pub fn emit(a: &mut Code) {
    leave(a);
    unlock(a);
    defer(a);
    catch_up(a);
    device_work(a);
}

/// Gives up the lock and returns to compiled code. Keeps AX and DX.
fn leave(a: &mut Code) {
    let work_left = a.label();
    a.routine("leave");
    a.copy_segment(DS, SS, CX);
    a.dec(cs(LOCK));
    a.jnz(work_left);
    a.retf();
    a.bind(work_left);
    a.call_named("unlock_slowly");
    a.retf();
}

/// `unlock` gives up the lock; `breathe` takes it again. Other processes may run. Both keep every register.
fn unlock(a: &mut Code) {
    let done = a.label();
    a.routine("unlock");
    a.dec(cs(LOCK));
    a.jz(done);
    a.entry("unlock_slowly");
    a.pushf();
    a.push(CS);
    a.call_named("catch_up");
    a.bind(done);
    a.ret();

    a.routine("breathe");
    a.cmp(cs(LOCK), work::LOCKED);
    a.when(Ne, |a| {
        a.call_named("unlock_slowly");
        a.take_lock();
    });
    a.ret();
}

/// Ends an interrupt that has pushed AX, and has work in AL. It is done now unless the lock is taken.
fn defer(a: &mut Code) {
    let free = a.label();
    a.routine("defer");
    a.cmp(cs(LOCK), 0);
    a.je(free);
    a.or(cs(LOCK), AL);
    a.pop(AX);
    a.entry("ignore_interrupt");
    a.iret();

    // The process may lose the CPU here, so its FRAME must tell where it is.
    let [in_nucleus, known, recorded] = a.labels();
    a.bind(free);
    a.mov(cs(LOCK), AL);
    a.entry("interrupted");
    a.push(BX);
    a.mov(BX, SP);
    a.add(BX, 4);
    a.cmp(ss(word(BX + 2)), rc3502_abi::NUCLEUS_SEGMENT);
    a.je(in_nucleus);
    a.add(BX, FRAME_HAS_FLAGS);
    a.jmp(known);
    a.bind(in_nucleus);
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
}

/// Entered like an interrupt, with `LOCK` not 0: does all the work in it, and gives it up.
fn catch_up(a: &mut Code) {
    a.entry("catch_up");
    a.sti();
    a.keeping(
        [AX.into(), BX.into(), CX.into(), DX.into(), SI.into(), DI.into(), DS.into(), ES.into()],
        |a| {
            a.cld();
            let again = a.here();
            a.sti();
            a.call_named("device_work");
            a.call_named("reschedule");
            // Interrupts stay off until the stack is unwound, so that they cannot pile up on it.
            a.cli();
            a.dec(cs(LOCK));
            a.jnz(again);
        },
    );
    a.iret();
}

/// Wakes whom the devices have something for, until `LOCK` holds no more work. The caller reschedules.
fn device_work(a: &mut Code) {
    let done = a.label();
    let again = a.routine("device_work");
    a.mov(AL, work::LOCKED);
    a.xchg(AL, cs(LOCK));
    a.test(AL, work::TIMER | work::IMC | work::DEVICE);
    a.jz(done);
    for (bit, routine) in
        [(work::TIMER, "expire"), (work::IMC, "take_events"), (work::DEVICE, "poll_devices")]
    {
        a.test(AL, bit);
        a.when(Ne, |a| call_keeping!(a, routine, AX));
    }
    a.jmp(again);
    a.bind(done);
    a.ret();
}
