//! The clock and deadlines.
//!
//! Counter 1 runs freely and is never written again, so the clock cannot drift: a time is a number of its
//! periods, called epochs (ticks, in most kernels), and the ticks into one. Counter 0 is a one-shot alarm for the earliest deadline of the
//! current epoch or the end of the slice. Processes with a deadline are in a binary heap.

use rc3502_abi::variables::EPOCH_MILLISECONDS;
use rc3502_board::{TIMER_HZ, port, setup};

use crate::code::prelude::*;

const MILLISECOND_TICKS: u16 = (TIMER_HZ / 1000) as u16;
pub const EPOCH_TICKS: u16 = EPOCH_MILLISECONDS * MILLISECOND_TICKS;
/// Slices are measured by the counter's high byte alone, in units of 128 us.
pub const EPOCH_UNITS: u8 = (EPOCH_TICKS / 256) as u8;
const SLICE_MILLISECONDS: u16 = 10;
pub const SLICE_UNITS: u8 = (SLICE_MILLISECONDS * MILLISECOND_TICKS / 256) as u8;
/// The offset of the heap's first element. The children of offset `n` are at `2n` and `2n + 2`.
const FIRST_SLOT: u16 = 2;
const NO_ALARM: u16 = u16::MAX;

routines! {
    jump EPOCH_INTERRUPT() InterruptsOff;
    jump ALARM_INTERRUPT() InterruptsOff;
    /// Gives the epoch in CX:DX and the ticks in AX. Interrupts must be on.
    call READ_TIME() -> (Number CX, Number DX, Number AX) loses() Locked;
    /// Gives the current process a deadline CX ms from now.
    call SET_DEADLINE(Number CX) keeps() Locked;
    /// Takes a process out of the heap. An alarm that was set for it does no harm.
    call CANCEL_DEADLINE(Process ES) keeps(ES) Locked;
    /// Puts a process in the heap's empty slot BX, or as far up or down from it as it belongs, and gives that slot.
    call SIFT(Process ES, Offset BX) -> (Offset BX) keeps(ES) Locked;
    /// Wakes every process whose time has come.
    call EXPIRE() keeps() Locked;
    /// Programs the alarm. A deadline in a later epoch is left to the interrupt that starts that epoch.
    call SET_ALARM() keeps() Locked;
}

pub fn emit(a: &mut Code) {
    interrupts(a);
    read_time(a);
    services(a);
    deadlines(a);
    sift(a);
    expire(a);
    retime(a);
}

fn interrupts(a: &mut Code) {
    let due = a.label();
    a.routine(EPOCH_INTERRUPT);
    a.push(AX);
    a.mov(AX, cs(EPOCH.low()));
    a.inc(AX);
    a.mov(cs(EPOCH.low()), AX);
    a.when(E, |a| a.inc(cs(EPOCH.high())));
    a.cmp(AX, cs(DUE_EPOCH));
    a.je(due);
    a.pop(AX);
    a.iret();

    a.routine(ALARM_INTERRUPT);
    a.push(AX);
    a.bind(due);
    a.mov(AL, work::TIMER);
    a.jmp(DEFER);
}

fn read_time(a: &mut Code) {
    let again = a.routine(READ_TIME);
    a.mov(DX, cs(EPOCH.low()));
    a.mov(CX, cs(EPOCH.high()));
    a.mov(AL, setup::timer_latch(1));
    a.out(port::TIMER_CONTROL, AL);
    a.in_(AL, port::TIMER_1);
    a.mov(AH, AL);
    a.in_(AL, port::TIMER_1);
    a.xchg(AL, AH);
    a.neg(AX);
    a.add(AX, EPOCH_TICKS);
    // If the epoch has changed meanwhile, the ticks may belong to either.
    a.cmp(DX, cs(EPOCH.low()));
    a.jne(again);
    a.ret();
}

fn services(a: &mut Code) {
    a.locked_service(Service::Clock);
    a.call(READ_TIME);
    a.mov(SI, DX);
    for _ in 0..EPOCH_MILLISECONDS.ilog2() {
        a.shl(SI, 1);
        a.rcl(CX, 1);
    }
    a.clear(DX);
    a.mov(BX, MILLISECOND_TICKS);
    a.div(BX);
    // The milliseconds into the epoch fit in the bits that the shifts have cleared.
    a.or(AX, SI);
    a.mov(DX, CX);
    a.leave();

    a.locked_service(Service::Delay);
    a.probe(ProbeKind::Delay);
    a.test(CX, CX);
    a.when(G, |a| {
        a.call(SET_DEADLINE);
        a.mov(ss(WAITS_ON), state::DELAYED);
        a.call(SUSPEND);
    });
    a.leave();
}

fn deadlines(a: &mut Code) {
    let [next_epoch, within] = a.labels();
    a.routine(SET_DEADLINE);
    a.mov(BX, CX);
    a.call(READ_TIME);
    a.mov(SI, AX);
    a.mov(DI, DX);
    a.mov(AX, EPOCH_MILLISECONDS - 1);
    a.and(AX, BX);
    a.mov(DX, MILLISECOND_TICKS);
    a.mul(DX);
    a.mov(CL, EPOCH_MILLISECONDS.ilog2());
    a.shr(BX, CL);
    a.add(DI, BX);
    a.add(AX, SI);
    a.jc(next_epoch);
    a.cmp(AX, EPOCH_TICKS);
    a.jb(within);
    a.bind(next_epoch);
    a.sub(AX, EPOCH_TICKS);
    a.inc(DI);
    a.bind(within);
    a.copy_segment(ES, SS, CX);
    a.mov(es(DEADLINE_TICKS), AX);
    a.mov(es(DEADLINE_EPOCH), DI);
    a.mov(es(WAKE_KEY), priority::NO_KEY);
    a.add(cs(TIMERS), 2);
    a.mov(BX, cs(TIMERS));
    a.call(SIFT);
    a.cmp(BX, FIRST_SLOT);
    a.when(E, |a| a.mov(cs(RETIME), 1));
    a.ret();

    a.routine(CANCEL_DEADLINE);
    a.clear(BX);
    a.xchg(BX, es(TIMER_SLOT));
    a.mov(SI, cs(TIMERS));
    a.sub(cs(TIMERS), 2);
    a.cmp(BX, SI);
    a.when(Ne, |a| {
        a.keeping([ES.into()], |a| {
            a.mov(DS, cs(TIMER_HEAP));
            a.mov(ES, word(SI));
            a.call(SIFT);
        });
    });
    a.ret();
}

/// Sets the sign flag if the time DX:AX is before the deadline of the process DS. Loses SI.
fn compare_with_deadline(a: &mut Code) {
    // A 32-bit subtraction, of which only the sign counts, so that epochs may wrap.
    a.cmp(AX, DEADLINE_TICKS);
    a.mov(SI, DX);
    a.sbb(SI, DEADLINE_EPOCH);
}

fn sift(a: &mut Code) {
    let [down, only_child, place] = a.labels();
    let move_into_hole = |a: &mut Code| {
        a.mov(TIMER_SLOT, BX);
        a.mov(CX, DS);
        a.mov(DS, cs(TIMER_HEAP));
        a.mov(word(BX), CX);
        a.mov(BX, DI);
    };
    a.routine(SIFT);
    a.mov(AX, es(DEADLINE_TICKS));
    a.mov(DX, es(DEADLINE_EPOCH));
    let up = a.here();
    a.mov(DI, BX);
    // The parent's slot: half the offset, rounded down to a word.
    a.shr(DI, 1);
    a.and(DI, !1_u16);
    a.jz(down);
    a.mov(DS, cs(TIMER_HEAP));
    a.mov(DS, word(DI));
    compare_with_deadline(a);
    a.jns(down);
    move_into_hole(a);
    a.jmp(up);

    a.bind(down);
    a.mov(DS, cs(TIMER_HEAP));
    a.mov(DI, BX);
    a.shl(DI, 1);
    a.cmp(DI, cs(TIMERS));
    a.ja(place);
    a.je(only_child);
    a.keeping([ES.into(), DS.into()], |a| {
        a.mov(ES, word(DI + 2));
        a.mov(DS, word(DI));
        a.mov(SI, es(DEADLINE_TICKS));
        a.cmp(SI, DEADLINE_TICKS);
        a.mov(SI, es(DEADLINE_EPOCH));
        a.sbb(SI, DEADLINE_EPOCH);
    });
    a.when(S, |a| a.add(DI, 2));
    a.bind(only_child);
    a.mov(DS, word(DI));
    compare_with_deadline(a);
    a.js(place);
    move_into_hole(a);
    a.jmp(down);

    a.bind(place);
    a.mov(DS, cs(TIMER_HEAP));
    a.mov(word(BX), ES);
    a.mov(es(TIMER_SLOT), BX);
    a.ret();
}

fn expire(a: &mut Code) {
    let done = a.label();
    a.routine(EXPIRE);
    a.mov(cs(RETIME), 1);
    let again = a.here();
    a.cmp(cs(TIMERS), 0);
    a.je(done);
    a.call(READ_TIME);
    a.mov(DS, cs(TIMER_HEAP));
    a.mov(DS, word(FIRST_SLOT));
    compare_with_deadline(a);
    a.js(done);
    a.copy_segment(ES, DS, AX);
    a.clear(AX);
    a.call(DEQUEUE_AND_WAKE);
    a.jmp(again);
    a.bind(done);
    a.ret();
}

fn retime(a: &mut Code) {
    let [overdue, program] = a.labels();
    a.routine(SET_ALARM);
    a.mov(cs(RETIME), 0);
    a.mov(BX, NO_ALARM);
    a.cmp(cs(SLICING), 0);
    a.when(Ne, |a| {
        a.call(SLICE_USED);
        a.mov(BX, u16::from(SLICE_UNITS) << 8);
        a.sub(BH, AL);
        a.jbe(overdue);
    });
    a.cmp(cs(TIMERS), 0);
    a.je(program);
    a.mov(DS, cs(TIMER_HEAP));
    a.mov(DS, word(FIRST_SLOT));
    a.mov(DI, DEADLINE_EPOCH);
    a.mov(cs(DUE_EPOCH), DI);
    a.call(READ_TIME);
    a.sub(DI, DX);
    a.js(overdue);
    a.jnz(program);
    a.mov(SI, DEADLINE_TICKS);
    a.sub(SI, AX);
    a.jbe(overdue);
    a.cmp(SI, BX);
    a.when(B, |a| a.mov(BX, SI));

    a.bind(program);
    // The control word alone stops the counter.
    a.mov(AL, setup::timer_mode(0, 0));
    a.out(port::TIMER_CONTROL, AL);
    a.cmp(BX, NO_ALARM);
    a.when(Ne, |a| {
        a.xchg(AX, BX);
        a.out(port::TIMER_0, AL);
        a.mov(AL, AH);
        a.out(port::TIMER_0, AL);
    });
    a.ret();
    a.bind(overdue);
    a.or(cs(LOCK), work::TIMER);
    a.ret();
}
