//! Text as Microsoft Pascal and CHILL need it: bytes as they are, and input that has an end.

use rc3502_abi::TextStatus;
use rc3502_board::host::source;

use crate::code::prelude::*;
use crate::read::END_OF_INPUT;

routines! {
    /// As `EDIT_LINE`, without editing or echo. AX is 0 if the line goes on beyond the CX bytes.
    call COPY_LINE(Segment ES, Offset DI, Number CX, Number BX) -> (Number BX, Number AX) keeps() Unlocked;
}

pub fn emit(a: &mut Code) {
    a.service(Service::PutBytes);
    a.unless_cx_zero(|a| {
        call_keeping!(a, BEGIN_TEXT, CX, SI, ES);
        let again = a.here();
        a.mov(AL, es(byte(SI)));
        a.inc(SI);
        a.call(PUT_BYTE);
        a.loop_(again);
        a.call(END_TEXT);
    });
    a.leave_unlocked();

    read_text(a);
    copy_line(a);
}

/// Gives in AL the bits of `source` for the line DS. Loses DX.
pub fn read_source(a: &mut Code) {
    a.mov(DX, line::SOURCE_PORT);
    a.in_(AL, DX);
}

fn read_text(a: &mut Code) {
    let [typed, read, done] = a.labels();
    a.service(Service::ReadText);
    call_keeping!(a, BEGIN_READING, BX, CX, DI, ES);
    a.mov(DX, TextStatus::Timeout.ordinal());
    a.jz(done);
    a.mov(DS, ss(LINE));
    a.mov(line::WANTS_END, 1);
    read_source(a);
    // Any write asks for an interrupt at the end of the input.
    a.out(DX, AL);
    a.test(AL, source::PIPED);
    a.jz(typed);
    a.call(COPY_LINE);
    a.jmp(read);
    a.bind(typed);
    a.call(EDIT_LINE);
    a.bind(read);
    call_keeping!(a, END_READING, AX, BX);
    for (key, status) in [(0, TextStatus::Full), (END_OF_INPUT, TextStatus::End), (-1, TextStatus::Timeout)] {
        a.mov(DX, status.ordinal());
        a.cmp(AX, key);
        a.je(done);
    }
    a.mov(DX, TextStatus::Line.ordinal());
    a.bind(done);
    a.xchg(AX, BX);
    a.leave_unlocked();
}

fn copy_line(a: &mut Code) {
    let done = a.label();
    let again = a.routine(COPY_LINE);
    a.clear(AX);
    a.cmp(BX, CX);
    a.jae(done);
    call_keeping!(a, GET_KEY, BX, CX, DI, ES);
    a.test(AX, AX);
    a.js(done);
    a.cmp(AL, b'\r');
    a.je(done);
    a.mov(es(byte(BX + DI)), AL);
    a.inc(BX);
    a.jmp(again);
    a.bind(done);
    a.ret();
}
