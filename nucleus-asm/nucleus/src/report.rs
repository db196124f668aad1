//! The default exception procedure: the fault, and the routines that are active.
//!
//! The reporter has the console to itself, and with it the variables of the stack walk.

use rc3502_abi::process::FRAME_HAS_FLAGS;
use rc3502_abi::tables::encoded;

use crate::code::prelude::*;

/// Of a deeper stack, only so many routines at each end are listed: a line takes 30 ms to print.
const INNERMOST_LISTED: u16 = 40;
const OUTERMOST_LISTED: u16 = 10;

const TEXTS: [(&str, &str); 9] = [
    ("fault", "*** fault "),
    ("open", " ("),
    ("process", ") in process "),
    ("at", " at "),
    ("colon", ":"),
    ("indent", "    "),
    ("gap", "    ... "),
    ("more", " more"),
    ("own_code", "code chosen by the program"),
];

/// The report's words, and the meanings: each a code, a length and the characters, and a 0 at the end.
pub fn texts(a: &mut Code) {
    let counted = |a: &mut Code, text: &str| {
        a.db(text.len() as u8);
        a.bytes(text.as_bytes());
    };
    for (name, text) in TEXTS {
        a.entry(&format!("text_{name}"));
        counted(a, text);
    }
    a.entry("meanings");
    for fault in Fault::ALL {
        a.db(fault.code() as u8);
        counted(a, fault.meaning());
    }
    a.db(0);
}

pub fn emit(a: &mut Code) {
    report(a);
    routines(a);
    pieces(a);
    walk(a);
    find_run(a);
}

fn say(a: &mut Code, name: &str) {
    a.load_address(SI, &format!("text_{name}"));
    a.call_named("put_own_text");
}

/// Reports the fault AX of the current process, which from then on uses the console.
fn report(a: &mut Code) {
    a.routine("report");
    a.mov(ss(LINE), fixed::CONSOLE);
    a.push(AX);
    a.push(AX);
    a.call_named("begin_text");
    a.cmp(cs(of(fixed::CONSOLE, line::MID_LINE)), 0);
    a.when(Ne, |a| a.call_named("put_line_end"));
    say(a, "fault");
    a.pop(AX);
    a.clear(BX);
    a.call_named("put_integer");
    say(a, "open");
    a.pop(DX);
    a.call_named("put_meaning");
    say(a, "process");
    a.copy_segment(ES, SS, AX);
    a.mov(SI, ss(NAME));
    a.call_named("put_counted_text");
    a.call_named("begin_walk");
    a.call_named("next_routine");
    a.when(Ae, |a| a.call_named("put_place"));
    a.call_named("put_line_end");
    a.call_named("put_routines");
    a.jmp_named("end_text");
}

/// Walks the stack once to count the routines, and again to list them.
fn routines(a: &mut Code) {
    let [listed, next, done] = a.labels();
    a.routine("put_routines");
    a.call_named("begin_walk");
    a.mov(DX, -1);
    let count = a.here();
    a.inc(DX);
    call_keeping!(a, "next_routine", DX);
    a.jnc(count);
    call_keeping!(a, "begin_walk", DX);

    // DI routines lie behind the walk, and DX still before it.
    a.clear(DI);
    let again = a.here();
    call_keeping!(a, "next_routine", DX, DI);
    a.jc(done);
    a.push(DX);
    a.push(DI);
    a.sub(DX, OUTERMOST_LISTED);
    a.jbe(listed);
    a.cmp(DI, INNERMOST_LISTED);
    a.jb(listed);
    a.ja(next);
    a.push(DX);
    say(a, "gap");
    a.pop(AX);
    a.clear(BX);
    a.call_named("put_integer");
    say(a, "more");
    a.call_named("put_line_end");
    a.jmp(next);
    a.bind(listed);
    a.keeping([AX.into(), ES.into()], |a| {
        a.keeping([ES.into()], |a| say(a, "indent"));
        a.les(SI, es(scope::ROUTINE));
        a.call_named("put_counted_text");
    });
    a.call_named("put_place");
    a.call_named("put_line_end");
    a.bind(next);
    a.pop(DI);
    a.pop(DX);
    a.inc(DI);
    a.dec(DX);
    a.jmp(again);
    a.bind(done);
    a.ret();
}

fn pieces(a: &mut Code) {
    // Writes " at file:line" for the line AX of the scope ES.
    a.routine("put_place");
    a.mov(DL, es(scope::LINE_HIGH));
    a.mov(DH, 0);
    a.keeping([AX.into(), DX.into()], |a| {
        a.keeping([ES.into()], |a| say(a, "at"));
        a.les(SI, es(scope::FILE));
        a.call_named("put_counted_text");
        say(a, "colon");
    });
    a.clear(BX);
    a.jmp_named("put_double");

    // Writes the meaning of the code DX.
    let unknown = a.label();
    a.routine("put_meaning");
    a.load_address(SI, "meanings");
    a.mov(AH, 0);
    let again = a.here();
    a.mov(AL, cs(byte(SI)));
    a.inc(SI);
    a.test(AL, AL);
    a.jz(unknown);
    a.cmp(AX, DX);
    a.jump_if(E, "put_own_text");
    a.mov(AL, cs(byte(SI)));
    a.inc(SI);
    a.add(SI, AX);
    a.jmp(again);
    a.bind(unknown);
    a.load_address(SI, "text_own_code");
    // Writes the nucleus's text at SI.
    a.entry("put_own_text");
    a.copy_segment(ES, CS, AX);
    a.jmp_named("put_counted_text");
}

fn walk(a: &mut Code) {
    // Starts at the current process's FRAME. Where an interrupt left that, the tables say nothing exact about the
    // frame, so the walk stops after it.
    a.routine("begin_walk");
    a.mov(cs(WALK_BP), BP);
    a.mov(SI, ss(FRAME));
    a.entry("walk_from");
    a.mov(AX, SI);
    a.and(AX, FRAME_HAS_FLAGS);
    a.mov(cs(WALK_STOPS), AL);
    a.mov(cs(WALK_SCOPE), 0);
    a.sub(SI, AX);
    a.jump_if(E, "walk_from_heading");
    a.mov(CL, encoded::scope::FAR);
    // Goes on from the return address at SI, which is far if CL says so.
    a.entry("walk_to_return_address");
    a.mov(AX, ss(word(SI)));
    a.mov(cs(WALK_ADDRESS.low()), AX);
    a.add(SI, 2);
    a.test(CL, encoded::scope::FAR);
    a.when(Ne, |a| {
        a.mov(AX, ss(word(SI)));
        a.mov(cs(WALK_ADDRESS.high()), AX);
        a.add(SI, 2);
    });
    a.mov(cs(WALK_SP), SI);
    a.ret();

    // The body has not begun. Its first byte may be the return address of the routine before it.
    a.routine("walk_from_heading");
    a.mov(cs(WALK_STOPS), 1);
    a.mov(DS, ss(PROGRAM));
    a.les(AX, program::BODY);
    a.inc(AX);
    a.mov(cs(WALK_ADDRESS.low()), AX);
    a.mov(cs(WALK_ADDRESS.high()), ES);
    a.ret();

    a.routine("end_walk");
    a.mov(cs(WALK_ADDRESS.low()), 0);
    a.mov(cs(WALK_ADDRESS.high()), rc3502_abi::NUCLEUS_SEGMENT);
    a.ret();

    // Gives the scope ES and the line AX of the next routine outwards, or sets the carry flag.
    let [next_frame, in_nucleus, last_frame, none] = a.labels();
    let again = a.routine("next_routine");
    a.mov(CX, cs(WALK_SCOPE));
    a.jcxz(next_frame);
    a.mov(ES, CX);
    a.mov(AX, es(scope::CALLER));
    a.mov(cs(WALK_SCOPE), AX);
    a.mov(AX, es(scope::CALL_LINE));
    a.xchg(AX, cs(WALK_LINE));
    a.test(es(scope::FLAGS), encoded::scope::HIDDEN);
    a.jnz(again);
    a.ret();

    a.bind(next_frame);
    a.mov(AX, cs(WALK_ADDRESS.low()));
    a.mov(CX, cs(WALK_ADDRESS.high()));
    a.jcxz(in_nucleus);
    a.call_named("find_run");
    a.jc(none);
    a.mov(AX, BX + run::LINE);
    a.mov(cs(WALK_LINE), AX);
    a.mov(ES, BX + run::SCOPE);
    a.mov(cs(WALK_SCOPE), ES);
    a.cmp(cs(WALK_STOPS), 0);
    a.jne(last_frame);
    a.mov(CL, es(scope::FLAGS));
    a.mov(SI, cs(WALK_SP));
    a.test(CL, encoded::scope::FROM_BP);
    a.when(Ne, |a| a.mov(SI, cs(WALK_BP)));
    a.add(SI, BX + run::RETURN_ADDRESS);
    // A program that has damaged its stack must not lead the walk in circles.
    a.cmp(SI, cs(WALK_SP));
    a.jb(last_frame);
    a.cmp(SI, ss(NAME));
    a.jae(last_frame);
    a.mov(BX, SI);
    a.sub(BX, es(scope::SAVED_BP));
    a.cmp(BX, SI);
    a.when(Ne, |a| {
        a.mov(AX, ss(word(BX)));
        a.mov(cs(WALK_BP), AX);
    });
    a.call_named("walk_to_return_address");
    a.jmp(again);
    a.bind(last_frame);
    a.call_named("end_walk");
    a.jmp(again);

    a.bind(in_nucleus);
    a.load_address(CX, "exception_returned");
    a.cmp(AX, CX);
    a.jne(none);
    a.mov(BX, cs(WALK_SP));
    a.mov(AX, ss(word(BX + 2)));
    a.mov(cs(WALK_BP), AX);
    a.mov(SI, ss(word(BX)));
    a.test(SI, SI);
    a.when(Ne, |a| {
        a.cmp(SI, BX);
        a.jb(none);
    });
    a.call_named("walk_from");
    a.jmp(again);
    a.bind(none);
    a.stc();
    a.ret();
}

/// Gives the first run DS:BX that ends at or after the address CX:AX, or sets the carry flag.
fn find_run(a: &mut Code) {
    let none = a.label();
    a.routine("find_run");
    a.mov(DS, cs(TABLES));
    a.mov(SI, directory::INDEX);
    let next_group = a.here();
    a.mov(DS, SI);
    a.inc(SI);
    a.cmp(index::CODE_SEGMENT, 0);
    a.je(none);
    a.cmp(CX, index::CODE_SEGMENT);
    a.jne(next_group);
    a.cmp(AX, index::LAST_OFFSET);
    a.ja(next_group);
    a.mov(DS, index::RUNS);
    a.mov(BX, encoded::run::BYTES.wrapping_neg());
    let next_run = a.here();
    a.add(BX, encoded::run::BYTES);
    a.cmp(BX + run::LAST_OFFSET, AX);
    a.jb(next_run);
    a.ret();
    a.bind(none);
    a.stc();
    a.ret();
}
