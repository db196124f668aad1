//! `write` and `writeln`. The caller has its line to itself, and formats without the nucleus's lock.

use crate::code::prelude::*;

pub fn emit(a: &mut Code) {
    for (service, routines) in [
        (Service::WriteBegin, &["begin_text"][..]),
        (Service::WriteString, &["put_padded_text"]),
        (Service::WriteInteger, &["put_integer"]),
        (Service::WriteDouble, &["put_double"]),
        (Service::WriteEnd, &["end_text"]),
        (Service::WriteLineEnd, &["put_line_end", "end_text"]),
    ] {
        a.service(service);
        for routine in routines {
            a.call_named(routine);
        }
        a.leave_unlocked();
    }
    a.service(Service::WriteChar);
    a.push(AX);
    a.copy_segment(ES, SS, AX);
    a.mov(SI, SP);
    a.mov(CX, 1);
    a.call_named("put_padded_text");
    a.pop(AX);
    a.leave_unlocked();

    put_byte(a);
    texts(a);
    numbers(a);
}

/// Puts AL in the ring of the current process's line, waiting for room. Loses AX and DS only.
fn put_byte(a: &mut Code) {
    let full = a.label();
    a.routine("put_line_end");
    a.mov(AL, b'\r');
    a.call_named("put_byte");
    a.mov(AL, b'\n');
    a.entry("put_byte");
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
    a.sub(AL, b'\n');
    a.cli();
    a.mov(line::MID_LINE, AL);
    a.inc(line::OUTPUT_PUT);
    a.cmp(line::TRANSMITTING, 0);
    a.when(E, |a| a.call_named("transmit_to_chip"));
    a.sti();
    a.ret();

    a.bind(full);
    a.keeping([AX.into(), CX.into(), DX.into(), SI.into(), DI.into(), ES.into()], |a| {
        a.take_lock();
        a.mov(DX, DS);
        a.add(DX, line::ROOM_QUEUE);
        a.mov(CX, -1);
        a.call_named("wait_for_device");
        a.call_named("unlock");
    });
    a.jmp(again);
}

fn texts(a: &mut Code) {
    // Writes spaces until DX characters will fill the width BX. Loses AX, BX and DS only.
    let done = a.label();
    let again = a.routine("put_padding");
    a.cmp(BX, DX);
    a.jle(done);
    a.mov(AL, b' ');
    a.call_named("put_byte");
    a.dec(BX);
    a.jmp(again);
    a.bind(done);
    a.ret();

    // Writes the text at ES:SI that starts with its length.
    a.routine("put_counted_text");
    a.mov(CL, es(byte(SI)));
    a.mov(CH, 0);
    a.inc(SI);
    a.clear(BX);
    // Writes the CX characters at ES:SI, without their NULs, in the width BX.
    let [unpadded, done] = a.labels();
    a.entry("put_padded_text");
    a.test(BX, BX);
    a.jle(unpadded);
    a.clear(DX);
    a.unless_cx_zero(|a| {
        a.keeping([CX.into(), SI.into()], |a| {
            let count = a.here();
            a.cmp(es(byte(SI)), 1);
            a.sbb(DX, -1);
            a.inc(SI);
            a.loop_(count);
        });
    });
    a.call_named("put_padding");
    a.bind(unpadded);
    a.jcxz(done);
    let again = a.here();
    a.mov(AL, es(byte(SI)));
    a.inc(SI);
    a.test(AL, AL);
    a.when(Ne, |a| a.call_named("put_byte"));
    a.loop_(again);
    a.bind(done);
    a.ret();
}

/// Write the signed number AX, or DX:AX, in the width BX.
fn numbers(a: &mut Code) {
    let short = a.label();
    a.routine("put_integer");
    a.cwd();
    a.entry("put_double");
    // The characters are pushed, last first; CX counts them, and SI:AX is what is left of the magnitude.
    a.mov(SI, DX);
    a.mov(ES, DX);
    a.test(SI, SI);
    a.when(S, |a| {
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
    a.call_named("put_padding");
    let again = a.here();
    a.pop(AX);
    a.call_named("put_byte");
    a.loop_(again);
    a.ret();
}
