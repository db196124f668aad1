//! The driver of the two serial lines: rings that the interrupts fill and empty, and the locks of their users.

use rc3502_board::{host, irq, port, setup};

use crate::code::prelude::*;

/// From an 8251A's data port to its control port.
const TO_CONTROL: u8 = 2;
/// A writer that has filled the ring sleeps until no more than this is left in it.
const LOW_WATER: u16 = line::OUTPUT_RING_BYTES / 2;

routines! {
    jump CONSOLE_RECEIVE_INTERRUPT() InterruptsOff;
    jump CONSOLE_TRANSMIT_INTERRUPT() InterruptsOff;
    jump SECOND_LINE_RECEIVE_INTERRUPT() InterruptsOff;
    jump SECOND_LINE_TRANSMIT_INTERRUPT() InterruptsOff;
    /// Hands a line its next byte, if there is one and it has room.
    call TRANSMIT_TO_CHIP(Queue DS) loses(AX) InterruptsOff;
    /// Takes a byte from a line. While the ring is full the byte stays in the chip, which holds the sender back.
    call RECEIVE_FROM_CHIP(Queue DS) loses(AX) InterruptsOff;
    /// Wakes those who can go on with a line.
    call POLL_LINE(Queue DX) keeps() Locked;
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
    receive_interrupt(a, CONSOLE_RECEIVE_INTERRUPT, fixed::CONSOLE, port::CONSOLE_DATA);
    transmit_interrupt(a, CONSOLE_TRANSMIT_INTERRUPT, fixed::CONSOLE, port::CONSOLE_DATA);
    receive_interrupt(a, SECOND_LINE_RECEIVE_INTERRUPT, fixed::SECOND_LINE, port::SECOND_LINE_DATA);
    transmit_interrupt(a, SECOND_LINE_TRANSMIT_INTERRUPT, fixed::SECOND_LINE, port::SECOND_LINE_DATA);
    transmit(a);
    receive(a);
    poll_line(a);
    use_line(a);
    writer_lock(a);
    give_up_lines(a);
}

/// As `RECEIVE_FROM_CHIP`. Each line has handlers of its own, since they keep interrupts off for less time.
fn receive_interrupt(a: &mut Code, handler: Routine, record: u16, data_port: u8) {
    let field = |field| cs(of(record, field));
    let [stored, waiter] = a.labels();
    a.routine(handler);
    a.push(AX);
    a.mov(AX, field(line::INPUT_PUT));
    a.sub(AX, field(line::INPUT_TAKEN));
    a.cmp(AX, line::INPUT_RING_BYTES);
    a.jae(stored);
    a.in_(AL, data_port + TO_CONTROL);
    a.test(AL, setup::SERIAL_RX_READY);
    a.jz(stored);
    a.keeping([BX.into(), DS.into()], |a| {
        a.mov(BX, field(line::INPUT_PUT));
        a.lea(AX, BX + 1);
        a.mov(field(line::INPUT_PUT), AX);
        a.and(BX, line::INPUT_RING_BYTES - 1);
        a.mov(DS, field(line::RINGS));
        a.in_(AL, data_port);
        a.mov(byte(BX + line::OUTPUT_RING_BYTES), AL);
    });
    a.bind(stored);
    a.cmp(field(of(line::INPUT_QUEUE, WAITERS)), 0);
    a.jne(waiter);
    a.pop(AX);
    a.iret();
    a.bind(waiter);
    a.mov(AL, work::DEVICE);
    a.jmp(DEFER);
}

/// As `TRANSMIT_TO_CHIP`.
fn transmit_interrupt(a: &mut Code, handler: Routine, record: u16, data_port: u8) {
    let field = |field| cs(of(record, field));
    let [empty, sent, waiter, quiet] = a.labels();
    a.routine(handler);
    a.push(AX);
    a.in_(AL, data_port + TO_CONTROL);
    a.test(AL, setup::SERIAL_TX_READY);
    a.jz(quiet);
    a.mov(AX, field(line::OUTPUT_TAKEN));
    a.cmp(AX, field(line::OUTPUT_PUT));
    a.je(empty);
    a.inc(AX);
    a.mov(field(line::OUTPUT_TAKEN), AX);
    a.dec(AX);
    a.and(AX, line::OUTPUT_RING_BYTES - 1);
    // AX holds BX meanwhile, and BL carries the byte.
    a.xchg(AX, BX);
    a.keeping([DS.into()], |a| {
        a.mov(DS, field(line::RINGS));
        a.mov(BL, byte(BX));
    });
    a.xchg(AX, BX);
    a.out(data_port, AL);
    a.bind(sent);
    a.cmp(field(of(line::ROOM_QUEUE, WAITERS)), 0);
    a.jne(waiter);
    a.bind(quiet);
    a.pop(AX);
    a.iret();
    a.bind(empty);
    a.mov(cs(of(record, line::TRANSMITTING)), 0);
    a.jmp(sent);
    a.bind(waiter);
    a.mov(AX, field(line::OUTPUT_PUT));
    a.sub(AX, field(line::OUTPUT_TAKEN));
    a.cmp(AX, LOW_WATER);
    a.ja(quiet);
    a.mov(AL, work::DEVICE);
    a.jmp(DEFER);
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

/// All readers are woken, one at each step, so that the most urgent gets the byte.
fn poll_line(a: &mut Code) {
    let [no_input, postponed, wake_reader, output] = a.labels();
    a.routine(POLL_LINE);
    a.mov(DS, DX);
    a.mov(CX, of(line::INPUT_QUEUE, WAITERS));
    a.jcxz(output);
    a.mov(ES, CX);
    a.mov(AX, line::INPUT_PUT);
    a.cmp(AX, line::INPUT_TAKEN);
    a.je(no_input);
    a.mov(AX, es(PRIORITY));
    a.call(ADMIT_WORK);
    a.jc(postponed);
    a.cmp(es(NEXT), 0);
    a.when(Ne, |a| a.or(cs(LOCK), work::DEVICE));
    a.bind(wake_reader);
    a.mov(AX, DX);
    call_keeping!(a, DEQUEUE_AND_WAKE, DX);
    a.jmp(output);
    a.bind(postponed);
    a.or(cs(POSTPONED_WORK), work::DEVICE);
    a.jmp(output);

    a.bind(no_input);
    if a.has(Part::Text) {
        a.cmp(line::WANTS_END, 0);
        a.je(output);
        a.mov(ES, of(line::READER_LOCK, REGION_HOLDER));
        a.mov(AX, es(WAITS_ON));
        a.sub(AX, DX);
        a.cmp(AX, line::INPUT_QUEUE);
        a.jne(output);
        a.keeping([DX.into()], crate::text::read_source);
        a.test(AL, host::source::ENDED);
        a.jnz(wake_reader);
    }

    // Only the process that has the line can wait for room.
    let done = a.label();
    a.bind(output);
    a.mov(DS, DX);
    a.mov(CX, of(line::ROOM_QUEUE, WAITERS));
    a.jcxz(done);
    a.mov(ES, CX);
    a.mov(AX, line::OUTPUT_PUT);
    a.sub(AX, line::OUTPUT_TAKEN);
    a.cmp(AX, LOW_WATER);
    a.mov(AX, DX);
    a.jump_if(Be, DEQUEUE_AND_WAKE);
    a.bind(done);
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
    a.when(G, |a| call_keeping!(a, CHANGE_PRIORITY, DX));
    a.mov(CX, FOR_EVER);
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
    a.mov(BX, DX);
    a.sub(BX, line::READER_LOCK);
    a.mov(DS, BX);
    a.mov(line::WANTS_END, 0);
    a.call(HAND_ON);
    a.jump_if(Ne, WAKE);
    a.bind(done);
    a.ret();
}
