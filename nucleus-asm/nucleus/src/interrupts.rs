//! The lock, and the work that interrupts leave for its holder.
//!
//! The lock turns pre-emption off and leaves interrupts on. The work is what other kernels call soft interrupts or
//! bottom halves, and to breathe is to offer a pre-emption point.
//!
//! Work is done in short steps, and belongs to a priority. While a more urgent process is ready it is postponed,
//! apart from a little now and then, so that a single deadline of a less urgent process is still met on time.

use rc3502_abi::process::FRAME_HAS_FLAGS;
use rc3502_board::port;

use crate::code::prelude::*;

/// The first two bytes of `mov [FRAME], sp`, which starts every service and occurs nowhere else.
const SERVICE_OPENING: u16 = u16::from_le_bytes([0x89, 0x26]);
/// The pause in the clock's coarse units, of which there are nearly 8 to the millisecond.
const PAUSE_UNITS: u8 = crate::time::PAUSE_MILLISECONDS as u8 * 7;
/// The `BUDGET` of such work: three pairings, or one and a waking.
const STEPS_BETWEEN_PAUSES: u8 = 3;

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
    jump INTERRUPTED() Locked;
    /// Entered like an interrupt: does all the work in the lock, and gives it up.
    jump CATCH_UP() Locked;
    /// Wakes whom the devices have something for, until the lock holds no more work. The caller reschedules.
    call DEVICE_WORK() keeps() Locked;
    /// Gives a `BUDGET` to work for the priority AX, or postpones it and sets the carry flag.
    call ADMIT_WORK(Number AX) loses(AX CX DS) Locked;
}

pub fn emit(a: &mut Code) {
    leave(a);
    unlock(a);
    defer(a);
    device_work(a);
    admit_work(a);
}

fn leave(a: &mut Code) {
    a.routine(LEAVE);
    a.copy_segment(DS, SS, CX);
    leave_in_line(a);
}

/// As `LEAVE`, when DS is SS already.
pub fn leave_in_line(a: &mut Code) {
    let work_left = a.label();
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
    a.dec(cs(LOCK));
    a.when(Ne, |a| a.call(UNLOCK_SLOWLY));
    a.take_lock();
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
    a.sti();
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

/// The kinds of work take turns. Each sees the others in the lock, and then stops after one step.
fn device_work(a: &mut Code) {
    let [again, done] = a.labels();
    let take_work = |a: &mut Code| {
        a.mov(AL, work::LOCKED);
        a.xchg(AL, cs(LOCK));
        a.test(AL, work::OF_DEVICES);
    };
    a.routine(DEVICE_WORK);
    take_work(a);
    a.jz(done);
    a.bind(again);
    let imc = a.has(Part::Imc).then_some((work::IMC, TAKE_EVENTS));
    for (bit, routine) in
        [Some((work::TIMER, EXPIRE)), Some((work::DEVICE, POLL_DEVICES)), imc].into_iter().flatten()
    {
        a.test(AL, bit);
        a.when(Ne, |a| {
            a.xor(AL, bit);
            a.or(cs(LOCK), AL);
            a.call(routine);
            take_work(a);
            a.jz(done);
        });
    }
    a.jmp(again);
    a.bind(done);
    a.ret();
}

fn admit_work(a: &mut Code) {
    let [less_urgent, postpone] = a.labels();
    a.routine(ADMIT_WORK);
    crate::ready::best_waiting(a);
    a.cmp(AX, CX);
    a.jl(less_urgent);
    a.cmp(AX, cs(RUNNING_PRIORITY));
    a.jl(less_urgent);
    a.mov(cs(BUDGET), u16::MAX);
    a.clc();
    a.ret();

    // Nothing of this kind is done before a switch, or soon after a pre-emption.
    a.bind(less_urgent);
    a.cmp(CX, cs(RUNNING_PRIORITY));
    a.xchg(AX, CX);
    a.jg(postpone);
    a.in_(AL, port::CLOCK_COARSE);
    a.mov(AH, AL);
    a.sub(AH, cs(PAUSE_START));
    a.cmp(AH, PAUSE_UNITS);
    a.jb(postpone);
    a.mov(cs(PAUSE_START), AL);
    a.mov(cs(BUDGET), STEPS_BETWEEN_PAUSES);
    a.ret();
    a.bind(postpone);
    a.call(POSTPONE);
    a.stc();
    a.ret();
}
