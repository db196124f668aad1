//! `readln` and `readbyte`. A line is edited and echoed as it is read, not as it is typed, so that input which
//! comes early does not get into the output.

use rc3502_board::host::source;

use crate::code::prelude::*;

const BACKSPACE: u8 = 0x08;
const ERASE_LINE: u8 = 0x15;
const DELETE: u8 = 0x7F;
/// Ctrl-D and Ctrl-Z.
const END_KEYS: [u8; 2] = [0x04, 0x1A];
/// In place of a byte, for a reader that has asked for it.
pub const END_OF_INPUT: i16 = -2;

routines! {
    /// Gives the next byte of the current process's line, or -1 after CX ms. A negative CX waits for ever.
    call GET_BYTE(Number CX) -> (Number AX) keeps() Unlocked;
    /// Waits for the reader's lock of the current process's line. Sets the zero flag if a time supervision ends that.
    call BEGIN_READING() keeps() Unlocked;
    call END_READING() keeps() Unlocked;
    /// Reads a line into the CX bytes at ES:DI, of which BX are there. Gives its length, and what ended it: a key, or
    /// a negative result of `GET_BYTE`.
    call EDIT_LINE(Segment ES, Offset DI, Number CX, Number BX) -> (Number BX, Number AX) keeps(CX DI ES) Unlocked;
    /// As `GET_BYTE`, but CR, LF and CR LF are all one CR, and AH may hold anything that is not negative.
    call GET_KEY() -> (Number AX) keeps() Unlocked;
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
    a.test(CX, CX);
    a.when(S, |a| a.mov(BX, WHILE_SUPERVISED));
    let again = a.here();
    a.mov(DS, ss(LINE));
    // The end is looked for first, since the last byte may come at any moment before it.
    if a.has(Part::Text) {
        crate::text::read_source(a);
    }
    a.mov(SI, line::INPUT_TAKEN);
    a.cmp(SI, line::INPUT_PUT);
    a.jne(ready);
    if a.has(Part::Text) {
        let wait = a.label();
        a.test(AL, source::ENDED);
        a.jz(wait);
        a.cmp(line::WANTS_END, 0);
        a.je(wait);
        a.mov(AX, SS);
        a.cmp(AX, of(line::READER_LOCK, REGION_HOLDER));
        a.mov(AX, END_OF_INPUT);
        a.jump_if(E, UNLOCK);
        a.bind(wait);
    }
    a.mov(DX, DS);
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
    a.service(Service::ReadLine);
    call_keeping!(a, BEGIN_READING, AX, CX, DI, ES);
    a.mov(BX, 0);
    a.when(Ne, |a| {
        call_keeping!(a, EDIT_LINE, AX);
        call_keeping!(a, END_READING, AX, BX, CX, DI, ES);
    });
    a.add(DI, BX);
    a.sub(CX, BX);
    a.rep().stosb();
    a.xchg(AX, BX);
    a.leave_unlocked();

    let [taken, done] = a.labels();
    a.routine(BEGIN_READING);
    point_at_lock(a);
    a.mov(DS, DX);
    a.cmp(REGION_HOLDER, 0);
    a.jne(taken);
    a.mov(AX, SS);
    a.mov(REGION_HOLDER, AX);
    a.jmp(done);
    a.bind(taken);
    a.mov(CX, WHILE_SUPERVISED);
    a.call(WAIT_IN_QUEUE);
    a.bind(done);
    a.call(UNLOCK);
    a.test(AX, AX);
    a.ret();

    a.routine(END_READING);
    point_at_lock(a);
    a.call(HAND_ON_READER_LOCK);
    a.jmp(UNLOCK);
}

fn edit_line(a: &mut Code) {
    let [erase, erase_line, store, end_key, done] = a.labels();
    let call_editing = |a: &mut Code, routine: Routine| call_keeping!(a, routine, BX, CX, DI, ES);
    a.routine(EDIT_LINE);
    let again = a.here();
    call_editing(a, GET_KEY);
    a.test(AX, AX);
    a.when(S, |a| a.ret());
    if a.has(Part::Text) {
        for key in END_KEYS {
            a.cmp(AL, key);
            a.je(end_key);
        }
    }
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
    a.mov(AX, b'\r');
    a.ret();
    if a.has(Part::Text) {
        a.bind(end_key);
        a.mov(DS, ss(LINE));
        a.cmp(line::WANTS_END, 0);
        a.je(again);
        a.test(BX, BX);
        a.jnz(again);
        a.mov(AX, END_OF_INPUT);
        a.ret();
    }

    let again = a.routine(GET_KEY);
    a.mov(CX, FOR_EVER);
    a.call(GET_BYTE);
    a.test(AX, AX);
    a.when(S, |a| a.ret());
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
