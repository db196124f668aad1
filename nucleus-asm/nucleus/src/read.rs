//! `readln` and `readbyte`. A line is edited and echoed as it is read, not as it is typed, so that input which
//! comes early does not get into the output.

use crate::code::prelude::*;

const BACKSPACE: u8 = 0x08;
const ERASE_LINE: u8 = 0x15;
const DELETE: u8 = 0x7F;

pub fn emit(a: &mut Code) {
    a.service(Service::ReadByte);
    a.call_named("get_byte");
    a.leave_unlocked();

    get_byte(a);
    read_line(a);
    edit_line(a);
}

/// Gives the next byte of the current process's line in AX, or -1 after CX ms. A negative CX waits for ever.
fn get_byte(a: &mut Code) {
    let ready = a.label();
    a.routine("get_byte");
    a.take_lock();
    a.mov(BX, CX);
    let again = a.here();
    a.mov(DX, ss(LINE));
    a.mov(DS, DX);
    a.mov(SI, line::INPUT_TAKEN);
    a.cmp(SI, line::INPUT_PUT);
    a.jne(ready);
    a.add(DX, line::INPUT_QUEUE);
    a.mov(CX, BX);
    a.call_named("wait_for_device");
    a.jnz(again);
    a.dec(AX);
    a.jmp_named("unlock");

    a.bind(ready);
    a.and(SI, line::INPUT_RING_BYTES - 1);
    a.mov(ES, line::RINGS);
    a.mov(BL, es(byte(SI + line::OUTPUT_RING_BYTES)));
    a.cli();
    a.inc(line::INPUT_TAKEN);
    a.call_named("receive_from_chip");
    a.sti();
    a.mov(AL, BL);
    a.mov(AH, 0);
    a.jmp_named("unlock");
}

fn read_line(a: &mut Code) {
    let point_at_lock = |a: &mut Code| {
        a.take_lock();
        a.mov(DX, ss(LINE));
        a.add(DX, line::READER_LOCK);
    };
    let [taken, mine] = a.labels();
    a.service(Service::ReadLine);
    a.keeping([AX.into(), CX.into(), DI.into(), ES.into()], |a| {
        point_at_lock(a);
        a.mov(DS, DX);
        a.cmp(REGION_HOLDER, 0);
        a.jne(taken);
        a.mov(REGION_HOLDER, SS);
        a.jmp(mine);
        a.bind(taken);
        a.mov(CX, -1);
        a.call_named("wait_in_queue");
        a.bind(mine);
        a.call_named("unlock");
    });
    call_keeping!(a, "edit_line", AX);
    a.add(DI, BX);
    a.sub(CX, BX);
    a.rep().stosb();
    point_at_lock(a);
    call_keeping!(a, "hand_on_reader_lock", BX);
    a.xchg(AX, BX);
    a.leave();
}

/// Reads a line into the CX bytes at ES:DI, and gives its length in BX. Keeps CX, DI and ES.
fn edit_line(a: &mut Code) {
    let [erase, erase_line, store, done] = a.labels();
    let call_editing = |a: &mut Code, routine: &str| call_keeping!(a, routine, BX, CX, DI, ES);
    a.routine("edit_line");
    a.clear(BX);
    let again = a.here();
    call_editing(a, "get_key");
    for (key, target) in
        [(b'\r', done), (BACKSPACE, erase), (DELETE, erase), (ERASE_LINE, erase_line), (b'\t', store)]
    {
        a.cmp(AL, key);
        a.je(target);
    }
    a.cmp(AL, b' ');
    a.jb(again);
    a.bind(store);
    a.cmp(BX, CX);
    a.jae(again);
    a.mov(es(byte(BX + DI)), AL);
    a.inc(BX);
    call_editing(a, "echo");
    a.jmp(again);

    for (label, next) in [(erase, again), (erase_line, erase_line)] {
        a.bind(label);
        a.test(BX, BX);
        a.jz(again);
        a.dec(BX);
        a.mov(AL, BACKSPACE);
        call_editing(a, "echo");
        a.jmp(next);
    }
    a.bind(done);
    call_editing(a, "echo");
    a.ret();

    // Gives the next key in AL. CR, LF and CR LF are all one CR.
    let again = a.routine("get_key");
    a.mov(CX, -1);
    a.call_named("get_byte");
    a.mov(DS, ss(LINE));
    a.cmp(AL, b'\r');
    a.when(E, |a| a.inc(AH));
    a.xchg(AH, line::AFTER_RETURN);
    a.cmp(AL, b'\n');
    a.when(E, |a| {
        a.test(AH, AH);
        a.jnz(again);
        a.mov(AL, b'\r');
    });
    a.ret();

    // Shows what the key AL has done.
    a.routine("echo");
    call_keeping!(a, "begin_text", AX);
    a.cmp(AL, b'\r');
    a.when(E, |a| {
        a.call_named("put_byte");
        a.mov(AL, b'\n');
    });
    a.cmp(AL, BACKSPACE);
    a.when(E, |a| {
        a.call_named("put_byte");
        a.mov(AL, b' ');
        a.call_named("put_byte");
        a.mov(AL, BACKSPACE);
    });
    a.call_named("put_byte");
    a.jmp_named("end_text");
}
