//! What a driver written in Pascal needs besides the ports: the lamps, random numbers, interrupts and PASCAL80's channels.

use rc3502_abi::Activation;
use rc3502_board::{host, irq, port};

use crate::code::prelude::*;

routines! {
    jump LEVEL_2_INTERRUPT() InterruptsOff;
    jump LEVEL_5_INTERRUPT() InterruptsOff;
    /// `waitinterruptdelay` for the level AX and CX ms.
    jump WAIT_FOR_LEVEL(Number AX, Number CX) Unlocked;
    /// Wakes the processes that wait for a serial line or an interrupt, and can go on.
    call POLL_DEVICES() keeps() Locked;
    /// Takes the level AX from the nucleus's own driver, and gives its queue; or sets the carry flag if it is not one
    /// for programs.
    call CLAIM_LEVEL(Number AX) -> (Segment DX) loses(AX) Locked;
}

pub fn emit(a: &mut Code) {
    lamps(a);
    random(a);
    handlers(a);
    poll_devices(a);
    claim_level(a);
    wait_interrupt(a);
    channels(a);
}

pub fn driver_handler(level: u8) -> Routine {
    match level {
        irq::SECOND_LINE_RECEIVE => LEVEL_2_INTERRUPT,
        _ => LEVEL_5_INTERRUPT,
    }
}

/// Loses AL.
pub fn unmask(a: &mut Code, level: u8) {
    a.in_(AL, port::PIC_DATA);
    a.and(AL, !(1_u8 << level));
    a.out(port::PIC_DATA, AL);
}

fn levels() -> impl Iterator<Item = (u16, u8)> {
    (fixed::DRIVER_QUEUES..).zip(DRIVER_LEVELS)
}

fn wired_levels() -> impl Iterator<Item = (u16, u8)> {
    levels().filter(|&(_, level)| level != irq::CLOCK)
}

fn lamps(a: &mut Code) {
    a.service(Service::SetLamps);
    a.out(port::LAMPS, AL);
    a.retf();
}

/// The high word of a random word times the range is in the range. It is uniform once the 65536 MOD n lowest low words
/// are rejected, and that division is seldom needed (Lemire's method).
fn random(a: &mut Code) {
    let done = a.label();
    a.service(Service::Random);
    a.test(CX, CX);
    a.fault_if(Le, Fault::Range);
    let again = a.here();
    a.in_(AX, host::RANDOM);
    a.mul(CX);
    a.mov(BX, DX);
    a.cmp(AX, CX);
    a.jae(done);
    a.keeping([AX.into()], |a| {
        a.clear(DX);
        a.mov(AX, CX);
        a.neg(AX);
        a.div(CX);
    });
    a.cmp(AX, DX);
    a.jb(again);
    a.bind(done);
    a.xchg(AX, BX);
    a.retf();
}

fn handlers(a: &mut Code) {
    for (queue, level) in wired_levels() {
        a.routine(driver_handler(level));
        a.mov(cs(of(queue, LATCH)), 1);
        a.push(AX);
        a.mov(AL, work::DEVICE);
        a.jmp(DEFER);
    }
}

fn poll_devices(a: &mut Code) {
    a.routine(POLL_DEVICES);
    if a.has(Part::Disk) {
        a.call(POLL_DISK);
    }
    for record in fixed::LINES {
        a.mov(AX, cs(of(record + line::ROOM_QUEUE, WAITERS)));
        a.or(AX, cs(of(record + line::INPUT_QUEUE, WAITERS)));
        a.when(Ne, |a| {
            a.mov(DX, record);
            a.call(POLL_LINE);
        });
    }
    for (queue, _) in wired_levels() {
        a.mov(CX, cs(of(queue, WAITERS)));
        a.unless_cx_zero(|a| {
            a.clear(AX);
            a.xchg(AX, cs(of(queue, LATCH)));
            a.mov(ES, CX);
            a.test(AX, AX);
            a.when(Ne, |a| a.call(DEQUEUE_AND_WAKE));
        });
    }
    a.ret();
}

fn claim_level(a: &mut Code) {
    a.routine(CLAIM_LEVEL);
    for (queue, level) in levels() {
        a.cmp(AX, level);
        a.when(E, |a| {
            if level != irq::CLOCK {
                a.load_address(AX, driver_handler(level));
                a.mov(cs(vector(level)), AX);
                unmask(a, level);
                a.mov(cs(of(fixed::SECOND_LINE, line::OPEN)), 0);
            }
            a.mov(DX, queue);
            a.clc();
            a.ret();
        });
    }
    a.stc();
    a.ret();
}

fn wait_interrupt(a: &mut Code) {
    let happened = a.label();
    a.service(Service::WaitInterrupt);
    a.mov(CX, FOR_EVER);
    a.jmp(WAIT_FOR_LEVEL);

    a.service(Service::WaitInterruptDelay);
    a.at_least_zero(CX);
    a.entry(WAIT_FOR_LEVEL);
    a.take_lock();
    a.call(CLAIM_LEVEL);
    a.fault_if(B, Fault::InterruptLevel);
    a.mov(DS, DX);
    a.clear(AX);
    a.xchg(AX, LATCH);
    a.test(AX, AX);
    a.jnz(happened);
    a.call(WAIT_FOR_DEVICE);
    a.mov(AX, Activation::Delay.ordinal());
    a.jump_if(E, LEAVE);
    a.bind(happened);
    a.mov(AX, Activation::Mailbox.ordinal());
    a.leave();
}

fn channels(a: &mut Code) {
    a.locked_service(Service::EnterChannel);
    a.mov(CX, word(BX));
    a.fault_if_cx_zero(Fault::NilReference);
    a.mov(ES, CX);
    a.mov(AL, es(U1));
    a.mov(AH, 0);
    a.call(CLAIM_LEVEL);
    a.inc(es(LOCKS));
    a.inc(CHANNELS);
    a.xchg(AX, CX);
    call_keeping!(a, SETTLE_PRIORITY, AX);
    a.leave();

    a.locked_service(Service::LeaveChannel);
    a.mov(ES, AX);
    a.dec(es(LOCKS));
    a.dec(CHANNELS);
    a.call(SETTLE_PRIORITY);
    a.leave();
}
