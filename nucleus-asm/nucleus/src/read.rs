//! `readln` and `readbyte`. A line is edited and echoed as it is read, not as it is typed, so that input which
//! comes early does not get into the output.

use crate::code::prelude::*;

const BACKSPACE: u8 = 0x08;
const ERASE_LINE: u8 = 0x15;
const DELETE: u8 = 0x7F;

routines! {
    /// Gives the next byte of the current process's line, or -1 after CX ms. A negative CX waits for ever.
    call GET_BYTE(Number CX) -> (Number AX) keeps() Unlocked;
    /// Reads a line into the CX bytes at ES:DI, and gives its length.
    call EDIT_LINE(Segment ES, Offset DI, Number CX) -> (Number BX) keeps(CX DI ES) Unlocked;
    /// Gives the next key. CR, LF and CR LF are all one CR.
    call GET_KEY() -> (Number AL) keeps() Unlocked;
    /// Shows what a key has done.
    call ECHO(Number AL) keeps() Unlocked;
}

pub fn emit(a: &mut Code) {
    a.service(Service::ReadByte);
    a.call(GET_BYTE);
    a.leave_unlocked();

    get_byte(a);
    read_line(a);
    edit_line(a);
}

fn get_byte(a: &mut Code) {
    let ready = a.label();
    a.routine(GET_BYTE);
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
    a.call(WAIT_FOR_DEVICE);
    a.jnz(again);
    a.dec(AX);
    a.jmp(UNLOCK);

    a.bind(ready);
    a.and(SI, line::INPUT_RING_BYTES - 1);
    a.mov(ES, line::RINGS);
    a.mov(BL, es(byte(SI + line::OUTPUT_RING_BYTES)));
    a.cli();
    a.inc(line::INPUT_TAKEN);
    a.call(RECEIVE_FROM_CHIP);
    a.sti();
    a.mov(AL, BL);
    a.mov(AH, 0);
    a.jmp(UNLOCK);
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
        a.call(WAIT_IN_QUEUE);
        a.bind(mine);
        a.call(UNLOCK);
    });
    call_keeping!(a, EDIT_LINE, AX);
    a.add(DI, BX);
    a.sub(CX, BX);
    a.rep().stosb();
    point_at_lock(a);
    call_keeping!(a, HAND_ON_READER_LOCK, BX);
    a.xchg(AX, BX);
    a.leave();
}

fn edit_line(a: &mut Code) {
    let [erase, erase_line, store, done] = a.labels();
    let call_editing = |a: &mut Code, routine: Routine| call_keeping!(a, routine, BX, CX, DI, ES);
    a.routine(EDIT_LINE);
    a.clear(BX);
    let again = a.here();
    call_editing(a, GET_KEY);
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
    call_editing(a, ECHO);
    a.jmp(again);

    for (label, next) in [(erase, again), (erase_line, erase_line)] {
        a.bind(label);
        a.test(BX, BX);
        a.jz(again);
        a.dec(BX);
        a.mov(AL, BACKSPACE);
        call_editing(a, ECHO);
        a.jmp(next);
    }
    a.bind(done);
    call_editing(a, ECHO);
    a.ret();

    let again = a.routine(GET_KEY);
    a.mov(CX, -1);
    a.call(GET_BYTE);
    a.mov(DS, ss(LINE));
    a.cmp(AL, b'\r');
    // AH was 0. It leaves whether this byte is a CR, and fetches whether the last one was.
    a.when(E, |a| a.inc(AH));
    a.xchg(AH, line::AFTER_RETURN);
    a.cmp(AL, b'\n');
    a.when(E, |a| {
        a.test(AH, AH);
        a.jnz(again);
        a.mov(AL, b'\r');
    });
    a.ret();

    a.routine(ECHO);
    call_keeping!(a, BEGIN_TEXT, AX);
    a.cmp(AL, b'\r');
    a.when(E, |a| {
        a.call(PUT_BYTE);
        a.mov(AL, b'\n');
    });
    a.cmp(AL, BACKSPACE);
    a.when(E, |a| {
        a.call(PUT_BYTE);
        a.mov(AL, b' ');
        a.call(PUT_BYTE);
        a.mov(AL, BACKSPACE);
    });
    a.call(PUT_BYTE);
    a.jmp(END_TEXT);
}
