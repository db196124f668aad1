//! The driver of the two serial lines: rings that the interrupts fill and empty, and the locks of their users.

use rc3502_board::{irq, setup};

use crate::code::prelude::*;

/// From an 8251A's data port to its control port.
const TO_CONTROL: u16 = 2;
/// A writer that has filled the ring sleeps until no more than this is left in it.
const LOW_WATER: u16 = line::OUTPUT_RING_BYTES / 2;

routines! {
    jump CONSOLE_RECEIVE_INTERRUPT() InterruptsOff;
    jump CONSOLE_TRANSMIT_INTERRUPT() InterruptsOff;
    jump SECOND_LINE_RECEIVE_INTERRUPT() InterruptsOff;
    jump SECOND_LINE_TRANSMIT_INTERRUPT() InterruptsOff;
    /// The rest of both lines' handlers, which have pushed AX and DS.
    jump RECEIVE_INTERRUPT(Queue DS) InterruptsOff;
    jump TRANSMIT_INTERRUPT(Queue DS) InterruptsOff;
    /// Hands a line its next byte, if there is one and it has room.
    call TRANSMIT_TO_CHIP(Queue DS) loses(AX) InterruptsOff;
    /// Takes a byte from a line. While the ring is full the byte stays in the chip, which holds the sender back.
    call RECEIVE_FROM_CHIP(Queue DS) loses(AX) InterruptsOff;
    /// Wakes those who can go on with a line.
    call POLL_LINE(Queue DX) keeps() Locked;
    call WAKE_ALL(Queue DX) keeps(DX) Locked;
    /// As `WAIT_IN_QUEUE`. An interrupt may have come since the caller looked, so the devices are polled again.
    call WAIT_FOR_DEVICE(Queue DX, Number CX) -> (Number AX) keeps(BX DX) Locked;
    /// Waits for the current process's line, and has it to itself.
    call BEGIN_TEXT() keeps() Unlocked;
    /// Gives up the line, and lets happen what had to wait for the end of the text.
    call END_TEXT() keeps() Unlocked;
    /// Passes the writer's lock of a line on.
    call HAND_ON_LINE(Queue DX) keeps() Locked;
    /// Passes on any lock that a process has on its line.
    call GIVE_UP_LINES(Process ES) keeps() Locked;
    call HAND_ON_READER_LOCK(Queue DX) keeps() Locked;
}

pub fn emit(a: &mut Code) {
    for (handler, record, rest) in [
        (CONSOLE_RECEIVE_INTERRUPT, fixed::CONSOLE, RECEIVE_INTERRUPT),
        (CONSOLE_TRANSMIT_INTERRUPT, fixed::CONSOLE, TRANSMIT_INTERRUPT),
        (SECOND_LINE_RECEIVE_INTERRUPT, fixed::SECOND_LINE, RECEIVE_INTERRUPT),
        (SECOND_LINE_TRANSMIT_INTERRUPT, fixed::SECOND_LINE, TRANSMIT_INTERRUPT),
    ] {
        a.routine(handler);
        a.push(AX);
        a.push(DS);
        a.load_segment(DS, record, AX);
        a.jmp(rest);
    }
    interrupts(a);
    transmit(a);
    receive(a);
    poll_line(a);
    use_line(a);
    writer_lock(a);
    give_up_lines(a);
}

fn interrupts(a: &mut Code) {
    let quiet = a.label();
    let wake_waiter = |a: &mut Code, queue: u16| {
        a.cmp(of(queue, WAITERS), 0);
        a.je(quiet);
        a.pop(DS);
        a.mov(AL, work::DEVICE);
        a.jmp(DEFER);
    };
    a.routine(RECEIVE_INTERRUPT);
    a.call(RECEIVE_FROM_CHIP);
    wake_waiter(a, line::INPUT_QUEUE);

    a.routine(TRANSMIT_INTERRUPT);
    a.call(TRANSMIT_TO_CHIP);
    a.mov(AX, line::OUTPUT_PUT);
    a.sub(AX, line::OUTPUT_TAKEN);
    a.cmp(AX, LOW_WATER);
    a.ja(quiet);
    wake_waiter(a, line::ROOM_QUEUE);
    a.bind(quiet);
    a.pop(DS);
    a.pop(AX);
    a.iret();
}

/// Runs `body` with the data port in DX if the line DS has this bit in its status. Keeps BX, DX and ES.
fn when_chip_ready(a: &mut Code, bit: u8, body: impl FnOnce(&mut Code)) {
    a.keeping([BX.into(), DX.into(), ES.into()], |a| {
        a.mov(DX, line::DATA_PORT);
        a.add(DX, TO_CONTROL);
        a.in_(AL, DX);
        a.test(AL, bit);
        a.when(Ne, |a| {
            a.sub(DX, TO_CONTROL);
            a.mov(ES, line::RINGS);
            body(a);
        });
    });
}

fn transmit(a: &mut Code) {
    a.routine(TRANSMIT_TO_CHIP);
    a.mov(AX, line::OUTPUT_TAKEN);
    a.cmp(AX, line::OUTPUT_PUT);
    a.when(E, |a| {
        a.mov(line::TRANSMITTING, 0);
        a.ret();
    });
    a.mov(line::TRANSMITTING, 1);
    when_chip_ready(a, setup::SERIAL_TX_READY, |a| {
        a.mov(BX, line::OUTPUT_TAKEN);
        a.inc(line::OUTPUT_TAKEN);
        a.and(BX, line::OUTPUT_RING_BYTES - 1);
        a.mov(AL, es(byte(BX)));
        a.out(DX, AL);
    });
    a.ret();
}

fn receive(a: &mut Code) {
    a.routine(RECEIVE_FROM_CHIP);
    a.mov(AX, line::INPUT_PUT);
    a.sub(AX, line::INPUT_TAKEN);
    a.cmp(AX, line::INPUT_RING_BYTES);
    a.when(B, |a| {
        when_chip_ready(a, setup::SERIAL_RX_READY, |a| {
            a.mov(BX, line::INPUT_PUT);
            a.inc(line::INPUT_PUT);
            a.and(BX, line::INPUT_RING_BYTES - 1);
            a.in_(AL, DX);
            a.mov(es(byte(BX + line::OUTPUT_RING_BYTES)), AL);
        });
    });
    a.ret();
}

fn poll_line(a: &mut Code) {
    a.routine(POLL_LINE);
    a.mov(DS, DX);
    a.mov(AX, line::INPUT_PUT);
    a.cmp(AX, line::INPUT_TAKEN);
    a.when(Ne, |a| {
        a.add(DX, line::INPUT_QUEUE);
        a.call(WAKE_ALL);
        a.sub(DX, line::INPUT_QUEUE);
        a.mov(DS, DX);
    });
    a.mov(AX, line::OUTPUT_PUT);
    a.sub(AX, line::OUTPUT_TAKEN);
    a.add(DX, line::ROOM_QUEUE);
    a.cmp(AX, LOW_WATER);
    a.jump_if(Be, WAKE_ALL);
    a.ret();

    let again = a.routine(WAKE_ALL);
    a.mov(DS, DX);
    a.mov(CX, WAITERS);
    a.unless_cx_zero(|a| {
        a.mov(ES, CX);
        a.mov(AX, DX);
        call_keeping!(a, DEQUEUE_AND_WAKE, DX);
        a.jmp(again);
    });
    a.ret();

    a.routine(WAIT_FOR_DEVICE);
    a.or(cs(LOCK), work::DEVICE);
    a.jmp(WAIT_IN_QUEUE);
}

/// The second line is left alone until it is asked for, so that a driver in Pascal loses nothing to this one.
fn use_line(a: &mut Code) {
    a.locked_service(Service::UseLine);
    a.mov(LINE, fixed::CONSOLE);
    a.cmp(AX, 1);
    a.jump_if(B, LEAVE);
    a.fault_if(A, Fault::Range);
    a.mov(LINE, fixed::SECOND_LINE);
    a.load_segment(DS, fixed::SECOND_LINE, AX);
    a.cmp(line::OPEN, 0);
    a.when(E, |a| {
        a.mov(line::OPEN, 1);
        for (level, handler) in [
            (irq::SECOND_LINE_RECEIVE, SECOND_LINE_RECEIVE_INTERRUPT),
            (irq::SECOND_LINE_TRANSMIT, SECOND_LINE_TRANSMIT_INTERRUPT),
        ] {
            a.load_address(AX, handler);
            a.mov(cs(vector(level)), AX);
            crate::devices::unmask(a, level);
        }
        for routine in [RECEIVE_FROM_CHIP, TRANSMIT_TO_CHIP] {
            a.cli();
            a.call(routine);
            a.sti();
            // An interrupt is taken only after the instruction that follows `sti`, which must not be the next `cli`.
            a.nop();
        }
        a.or(cs(LOCK), work::DEVICE);
    });
    a.leave();
}

/// Writers take turns in order of arrival. The one that has the line inherits the priority of those that wait
/// (priority inheritance), so that no process in between can hold them up.
fn writer_lock(a: &mut Code) {
    const _: () = assert!(line::WRITER_LOCK == 0);
    let taken = a.label();
    a.routine(BEGIN_TEXT);
    a.take_lock();
    a.mov(DX, ss(LINE));
    a.mov(DS, DX);
    a.cmp(REGION_HOLDER, 0);
    a.jne(taken);
    a.mov(REGION_HOLDER, SS);
    a.or(ss(FLAGS), flag::WRITING);
    a.jmp(UNLOCK);
    a.bind(taken);
    a.mov(AX, ss(PRIORITY));
    a.cmp(AX, line::CEILING);
    a.when(G, |a| a.mov(line::CEILING, AX));
    a.mov(ES, REGION_HOLDER);
    a.cmp(AX, es(PRIORITY));
    a.when(G, |a| call_keeping!(a, SET_PRIORITY, DX));
    a.mov(CX, -1);
    a.call(WAIT_IN_QUEUE);
    a.jmp(UNLOCK);

    a.routine(END_TEXT);
    a.take_lock();
    a.mov(DX, ss(LINE));
    a.call(HAND_ON_LINE);
    a.and(ss(FLAGS), !flag::WRITING);
    a.test(ss(FLAGS), flag::FORCED);
    a.jump_if(Ne, TAKE_FORCED_FAULT);
    a.test(ss(FLAGS), flag::STOP_AFTER_WRITE);
    a.when(Ne, |a| {
        // One flag is set and the other clear, so this trades them.
        a.xor(ss(FLAGS), flag::STOP_AFTER_WRITE | flag::STOPPED);
        a.copy_segment(ES, SS, AX);
        a.call(DUE_PRIORITY);
        a.mov(ss(PRIORITY), AX);
        a.call(SUSPEND);
    });
    a.call(SETTLE_PRIORITY);
    a.jmp(UNLOCK);

    let free = a.label();
    a.routine(HAND_ON_LINE);
    a.call(HAND_ON);
    a.jz(free);
    a.or(es(FLAGS), flag::WRITING);
    a.test(es(FLAGS), flag::STOPPED);
    a.when(Ne, |a| a.xor(es(FLAGS), flag::STOP_AFTER_WRITE | flag::STOPPED));
    a.mov(DS, DX);
    a.mov(CX, line::CEILING);
    a.cmp(WAITERS, 0);
    a.when(E, |a| {
        a.mov(CX, priority::IDLE);
        a.mov(line::CEILING, CX);
    });
    a.cmp(CX, es(PRIORITY));
    a.when(G, |a| a.mov(es(PRIORITY), CX));
    a.jmp(WAKE);
    a.bind(free);
    a.mov(line::CEILING, priority::IDLE);
    a.ret();
}

fn give_up_lines(a: &mut Code) {
    let done = a.label();
    a.routine(GIVE_UP_LINES);
    a.and(es(FLAGS), !flag::WRITING);
    a.mov(DX, es(LINE));
    a.mov(DS, DX);
    a.mov(AX, ES);
    a.cmp(AX, REGION_HOLDER);
    a.when(E, |a| call_keeping!(a, HAND_ON_LINE, AX, DX));
    a.add(DX, line::READER_LOCK);
    a.mov(DS, DX);
    a.cmp(AX, REGION_HOLDER);
    a.jne(done);
    a.entry(HAND_ON_READER_LOCK);
    a.call(HAND_ON);
    a.jump_if(Ne, WAKE);
    a.bind(done);
    a.ret();
}
