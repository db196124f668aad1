//! `write` and `writeln`. The caller has its line to itself, and formats without the nucleus's lock.

use crate::code::prelude::*;

routines! {
    call PUT_LINE_END() loses(AX DS) Unlocked;
    /// Puts a byte in the ring of the current process's line, waiting for room.
    call PUT_BYTE(Number AL) loses(AX DS) Unlocked;
    /// Writes spaces until DX characters will fill the width BX.
    call PUT_PADDING(Number DX, Number BX) loses(AX BX DS) Unlocked;
    /// Writes the text at ES:SI that starts with its length.
    call PUT_COUNTED_TEXT(Segment ES, Offset SI) keeps(DI ES) Unlocked;
    /// Writes the CX characters at ES:SI, without their NULs, in the width BX.
    call PUT_PADDED_TEXT(Segment ES, Offset SI, Number CX, Number BX) keeps(DI ES) Unlocked;
    /// Writes the signed number AX in the width BX.
    call PUT_INTEGER(Number AX, Number BX) keeps() Unlocked;
    /// The same for DX:AX.
    call PUT_DOUBLE(Number AX, Number DX, Number BX) keeps() Unlocked;
}

pub fn emit(a: &mut Code) {
    for (service, routines) in [
        (Service::WriteBegin, &[BEGIN_TEXT][..]),
        (Service::WriteString, &[PUT_PADDED_TEXT]),
        (Service::WriteInteger, &[PUT_INTEGER]),
        (Service::WriteDouble, &[PUT_DOUBLE]),
        (Service::WriteEnd, &[END_TEXT]),
        (Service::WriteLineEnd, &[PUT_LINE_END, END_TEXT]),
    ] {
        a.service(service);
        for &routine in routines {
            a.call(routine);
        }
        a.leave_unlocked();
    }
    a.service(Service::WriteChar);
    a.push(AX);
    a.copy_segment(ES, SS, AX);
    a.mov(SI, SP);
    a.mov(CX, 1);
    a.call(PUT_PADDED_TEXT);
    a.pop(AX);
    a.leave_unlocked();

    put_byte(a);
    texts(a);
    numbers(a);
}

fn put_byte(a: &mut Code) {
    let full = a.label();
    a.routine(PUT_LINE_END);
    a.mov(AL, b'\r');
    a.call(PUT_BYTE);
    a.mov(AL, b'\n');
    a.entry(PUT_BYTE);
    a.push(BX);
    let again = a.here();
    a.mov(DS, ss(LINE));
    a.mov(BX, line::OUTPUT_PUT);
    a.sub(BX, line::OUTPUT_TAKEN);
    a.cmp(BX, line::OUTPUT_RING_BYTES);
    a.jae(full);
    a.mov(BX, line::OUTPUT_PUT);
    a.and(BX, line::OUTPUT_RING_BYTES - 1);
    a.mov(DS, line::RINGS);
    a.mov(byte(BX), AL);
    a.pop(BX);
    a.mov(DS, ss(LINE));
    // `MID_LINE` is 0 just if this byte is a line feed.
    a.sub(AL, b'\n');
    a.cli();
    a.mov(line::MID_LINE, AL);
    a.inc(line::OUTPUT_PUT);
    a.cmp(line::TRANSMITTING, 0);
    a.when(E, |a| a.call(TRANSMIT_TO_CHIP));
    a.sti();
    a.ret();

    a.bind(full);
    a.keeping([AX.into(), CX.into(), DX.into(), SI.into(), DI.into(), ES.into()], |a| {
        a.take_lock();
        a.mov(DX, DS);
        a.add(DX, line::ROOM_QUEUE);
        a.mov(CX, FOR_EVER);
        a.call(WAIT_FOR_DEVICE);
        a.call(UNLOCK);
    });
    a.jmp(again);
}

fn texts(a: &mut Code) {
    let done = a.label();
    let again = a.routine(PUT_PADDING);
    a.cmp(BX, DX);
    a.jle(done);
    a.mov(AL, b' ');
    a.call(PUT_BYTE);
    a.dec(BX);
    a.jmp(again);
    a.bind(done);
    a.ret();

    a.routine(PUT_COUNTED_TEXT);
    a.mov(CL, es(byte(SI)));
    a.mov(CH, 0);
    a.inc(SI);
    a.clear(BX);
    let [unpadded, done] = a.labels();
    a.entry(PUT_PADDED_TEXT);
    a.test(BX, BX);
    a.jle(unpadded);
    a.clear(DX);
    a.unless_cx_zero(|a| {
        a.keeping([CX.into(), SI.into()], |a| {
            let count = a.here();
            // Only a NUL borrows, so DX goes up by one for every other character.
            a.cmp(es(byte(SI)), 1);
            a.sbb(DX, -1);
            a.inc(SI);
            a.loop_(count);
        });
    });
    a.call(PUT_PADDING);
    a.bind(unpadded);
    a.jcxz(done);
    let again = a.here();
    a.mov(AL, es(byte(SI)));
    a.inc(SI);
    a.test(AL, AL);
    a.when(Ne, |a| a.call(PUT_BYTE));
    a.loop_(again);
    a.bind(done);
    a.ret();
}

fn numbers(a: &mut Code) {
    let short = a.label();
    a.routine(PUT_INTEGER);
    a.cwd();
    a.entry(PUT_DOUBLE);
    // The characters are pushed, last first; CX counts them, and SI:AX is what is left of the magnitude.
    a.mov(SI, DX);
    a.mov(ES, DX);
    a.test(SI, SI);
    a.when(S, |a| {
        // A 32-bit negation: `neg` borrows unless the low word is 0.
        a.neg(SI);
        a.neg(AX);
        a.sbb(SI, 0);
    });
    a.clear(CX);
    a.mov(DI, 10);
    let next_digit = a.here();
    a.clear(DX);
    a.test(SI, SI);
    a.jz(short);
    // Long division: the high word's remainder stays in DX for the low word.
    a.xchg(AX, SI);
    a.div(DI);
    a.xchg(AX, SI);
    a.bind(short);
    a.div(DI);
    a.add(DL, b'0');
    a.push(DX);
    a.inc(CX);
    a.mov(DX, AX);
    a.or(DX, SI);
    a.jnz(next_digit);
    a.mov(AX, ES);
    a.test(AX, AX);
    a.when(S, |a| {
        a.mov(AL, b'-');
        a.push(AX);
        a.inc(CX);
    });
    a.mov(DX, CX);
    a.call(PUT_PADDING);
    let again = a.here();
    a.pop(AX);
    a.call(PUT_BYTE);
    a.loop_(again);
    a.ret();
}
