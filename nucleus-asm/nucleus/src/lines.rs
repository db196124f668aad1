//! The driver of the two serial lines: rings that the interrupts fill and empty, and the locks of their users.

use rc3502_board::{irq, setup};

use crate::code::prelude::*;

/// From an 8251A's data port to its control port.
const TO_CONTROL: u16 = 2;
/// A writer that has filled the ring sleeps until no more than this is left in it.
const LOW_WATER: u16 = line::OUTPUT_RING_BYTES / 2;

pub fn emit(a: &mut Code) {
    for (name, record) in [("console", fixed::CONSOLE), ("second_line", fixed::SECOND_LINE)] {
        for direction in ["receive", "transmit"] {
            a.routine(&format!("{name}_{direction}_interrupt"));
            a.push(AX);
            a.push(DS);
            a.load_segment(DS, record, AX);
            a.jmp_named(&format!("{direction}_interrupt"));
        }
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
        a.jmp_named("defer");
    };
    a.routine("receive_interrupt");
    a.call_named("receive_from_chip");
    wake_waiter(a, line::INPUT_QUEUE);

    a.routine("transmit_interrupt");
    a.call_named("transmit_to_chip");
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

/// Hands the line DS its next byte, if there is one and it has room. Interrupts are off. Loses AX only.
fn transmit(a: &mut Code) {
    a.routine("transmit_to_chip");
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

/// Takes a byte from the line DS. While the ring is full the byte stays in the chip, which holds the sender back.
/// Interrupts are off. Loses AX only.
fn receive(a: &mut Code) {
    a.routine("receive_from_chip");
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
    // Wakes those who can go on with the line DX.
    a.routine("poll_line");
    a.mov(DS, DX);
    a.mov(AX, line::INPUT_PUT);
    a.cmp(AX, line::INPUT_TAKEN);
    a.when(Ne, |a| {
        a.add(DX, line::INPUT_QUEUE);
        a.call_named("wake_all");
        a.sub(DX, line::INPUT_QUEUE);
        a.mov(DS, DX);
    });
    a.mov(AX, line::OUTPUT_PUT);
    a.sub(AX, line::OUTPUT_TAKEN);
    a.add(DX, line::ROOM_QUEUE);
    a.cmp(AX, LOW_WATER);
    a.jump_if(Be, "wake_all");
    a.ret();

    // Wakes every process in the queue DX. Keeps DX.
    let again = a.routine("wake_all");
    a.mov(DS, DX);
    a.mov(CX, WAITERS);
    a.unless_cx_zero(|a| {
        a.mov(ES, CX);
        a.mov(AX, DX);
        call_keeping!(a, "dequeue_and_wake", DX);
        a.jmp(again);
    });
    a.ret();

    // As `wait_in_queue`. An interrupt may have come since the caller looked, so the devices are polled again.
    a.routine("wait_for_device");
    a.or(cs(LOCK), work::DEVICE);
    a.jmp_named("wait_in_queue");
}

/// The second line is left alone until it is asked for, so that a driver in Pascal loses nothing to this one.
fn use_line(a: &mut Code) {
    a.locked_service(Service::UseLine);
    a.mov(LINE, fixed::CONSOLE);
    a.cmp(AX, 1);
    a.jump_if(B, "leave");
    a.fault_if(A, Fault::Range);
    a.mov(LINE, fixed::SECOND_LINE);
    a.load_segment(DS, fixed::SECOND_LINE, AX);
    a.cmp(line::OPEN, 0);
    a.when(E, |a| {
        a.mov(line::OPEN, 1);
        for (level, handler) in [
            (irq::SECOND_LINE_RECEIVE, "second_line_receive_interrupt"),
            (irq::SECOND_LINE_TRANSMIT, "second_line_transmit_interrupt"),
        ] {
            a.load_address(AX, handler);
            a.mov(cs(vector(level)), AX);
            crate::devices::unmask(a, level);
        }
        for routine in ["receive_from_chip", "transmit_to_chip"] {
            a.cli();
            a.call_named(routine);
            a.sti();
            a.nop();
        }
        a.or(cs(LOCK), work::DEVICE);
    });
    a.leave();
}

/// Writers take turns in order of arrival. The one that has the line inherits the priority of those that wait, so
/// that no process in between can hold them up.
fn writer_lock(a: &mut Code) {
    const _: () = assert!(line::WRITER_LOCK == 0);
    let taken = a.label();
    a.routine("begin_text");
    a.take_lock();
    a.mov(DX, ss(LINE));
    a.mov(DS, DX);
    a.cmp(REGION_HOLDER, 0);
    a.jne(taken);
    a.mov(REGION_HOLDER, SS);
    a.or(ss(FLAGS), flag::WRITING);
    a.jmp_named("unlock");
    a.bind(taken);
    a.mov(AX, ss(PRIORITY));
    a.cmp(AX, line::CEILING);
    a.when(G, |a| a.mov(line::CEILING, AX));
    a.mov(ES, REGION_HOLDER);
    a.cmp(AX, es(PRIORITY));
    a.when(G, |a| call_keeping!(a, "set_priority", DX));
    a.mov(CX, -1);
    a.call_named("wait_in_queue");
    a.jmp_named("unlock");

    // Gives up the line, and lets happen what had to wait for the end of the text.
    a.routine("end_text");
    a.take_lock();
    a.mov(DX, ss(LINE));
    a.call_named("hand_on_line");
    a.and(ss(FLAGS), !flag::WRITING);
    a.test(ss(FLAGS), flag::FORCED);
    a.jump_if(Ne, "take_forced_fault");
    a.test(ss(FLAGS), flag::STOP_AFTER_WRITE);
    a.when(Ne, |a| {
        a.xor(ss(FLAGS), flag::STOP_AFTER_WRITE | flag::STOPPED);
        a.copy_segment(ES, SS, AX);
        a.call_named("due_priority");
        a.mov(ss(PRIORITY), AX);
        a.call_named("suspend");
    });
    a.call_named("settle_priority");
    a.jmp_named("unlock");

    // Passes the writer's lock of the line DX on.
    let free = a.label();
    a.routine("hand_on_line");
    a.call_named("hand_on");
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
    a.jmp_named("wake");
    a.bind(free);
    a.mov(line::CEILING, priority::IDLE);
    a.ret();
}

/// Passes on any lock that the process ES has on its line.
fn give_up_lines(a: &mut Code) {
    let done = a.label();
    a.routine("give_up_lines");
    a.and(es(FLAGS), !flag::WRITING);
    a.mov(DX, es(LINE));
    a.mov(DS, DX);
    a.mov(AX, ES);
    a.cmp(AX, REGION_HOLDER);
    a.when(E, |a| call_keeping!(a, "hand_on_line", AX, DX));
    a.add(DX, line::READER_LOCK);
    a.mov(DS, DX);
    a.cmp(AX, REGION_HOLDER);
    a.jne(done);
    a.entry("hand_on_reader_lock");
    a.call_named("hand_on");
    a.jump_if(Ne, "wake");
    a.bind(done);
    a.ret();
}
