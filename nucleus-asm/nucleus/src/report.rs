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

routines! {
    /// Reports the fault AX of the current process, which from then on uses the console.
    call REPORT(Number AX) keeps() Unlocked;
    /// Walks the stack once to count the routines, and again to list them.
    call PUT_ROUTINES() keeps() Unlocked;
    /// Lists the next CX routines of the walk, or as many as are left.
    call PUT_NEXT_ROUTINES(Number CX) keeps() Unlocked;
    /// Writes " at file:line" for the line AX of the scope ES.
    call PUT_PLACE(Segment ES, Number AX) keeps() Unlocked;
    /// Writes the meaning of the code DX.
    call PUT_MEANING(Number DX) keeps() Unlocked;
    /// Writes the nucleus's text at SI.
    call PUT_OWN_TEXT(Offset SI) keeps() Unlocked;
    /// Starts at the current process's `FRAME`. Where an interrupt left that, the tables say nothing exact about the
    /// frame, so the walk stops after it.
    call BEGIN_WALK() keeps() Unlocked;
    /// The same for the value SI of `FRAME`.
    call WALK_FROM(Offset SI) keeps() Unlocked;
    /// Goes on from the return address at SI, which is far if CL says so.
    call WALK_TO_RETURN_ADDRESS(Offset SI, Number CL) keeps() Unlocked;
    /// The body has not begun.
    call WALK_FROM_HEADING() keeps() Unlocked;
    call END_WALK() loses() Unlocked;
    /// Gives the scope ES and the line AX of the next routine outwards, or sets the carry flag.
    call NEXT_ROUTINE() -> (Segment ES, Number AX) keeps() Unlocked;
    /// Gives the first run DS:BX that ends at or after the address CX:AX, or sets the carry flag.
    call FIND_RUN(Segment CX, Offset AX) -> (Segment DS, Offset BX) loses(SI) Unlocked;
}

/// The report's words, each with its length in front.
pub fn texts(a: &mut Code) {
    for (name, text) in TEXTS {
        a.data(&format!("text_{name}"));
        a.db(text.len() as u8);
        a.bytes(text.as_bytes());
    }
}

pub fn emit(a: &mut Code) {
    report(a);
    put_routines(a);
    pieces(a);
    walk(a);
    find_run(a);
}

fn say(a: &mut Code, name: &str) {
    a.load_data_address(SI, &format!("text_{name}"));
    a.call(PUT_OWN_TEXT);
}

fn report(a: &mut Code) {
    a.routine(REPORT);
    a.mov(ss(LINE), fixed::CONSOLE);
    a.push(AX);
    a.push(AX);
    a.call(BEGIN_TEXT);
    a.cmp(cs(of(fixed::CONSOLE, line::MID_LINE)), 0);
    a.when(Ne, |a| a.call(PUT_LINE_END));
    say(a, "fault");
    a.pop(AX);
    a.clear(BX);
    a.call(PUT_INTEGER);
    say(a, "open");
    a.pop(DX);
    a.call(PUT_MEANING);
    say(a, "process");
    a.copy_segment(ES, SS, AX);
    a.mov(SI, ss(NAME));
    a.call(PUT_COUNTED_TEXT);
    a.call(BEGIN_WALK);
    a.call(NEXT_ROUTINE);
    a.when(Ae, |a| a.call(PUT_PLACE));
    a.call(PUT_LINE_END);
    a.call(PUT_ROUTINES);
    a.jmp(END_TEXT);
}

fn put_routines(a: &mut Code) {
    let [skipping, done] = a.labels();
    let most_listed = INNERMOST_LISTED + OUTERMOST_LISTED;
    a.routine(PUT_ROUTINES);
    a.call(BEGIN_WALK);
    // DX:DI counts the routines beyond those that are listed. Inlined ones take no stack, so a word is too little.
    a.mov(DI, !most_listed);
    a.mov(DX, -1);
    let count = a.here();
    a.add(DI, 1);
    a.adc(DX, 0);
    call_keeping!(a, NEXT_ROUTINE, DX, DI);
    a.jnc(count);
    call_keeping!(a, BEGIN_WALK, DX, DI);
    // One less is negative if there are none, and is what the loop below counts down.
    a.sub(DI, 1);
    a.sbb(DX, 0);
    a.mov(CX, most_listed);
    a.jump_if(S, PUT_NEXT_ROUTINES);

    a.keeping([DX.into(), DI.into()], |a| {
        a.keeping([DX.into(), DI.into()], |a| {
            a.mov(CX, INNERMOST_LISTED);
            a.call(PUT_NEXT_ROUTINES);
            say(a, "gap");
        });
        a.mov(AX, DI);
        a.add(AX, 1);
        a.adc(DX, 0);
        a.clear(BX);
        a.call(PUT_DOUBLE);
        say(a, "more");
        a.call(PUT_LINE_END);
    });
    a.bind(skipping);
    call_keeping!(a, NEXT_ROUTINE, DX, DI);
    a.sub(DI, 1);
    a.sbb(DX, 0);
    a.jnc(skipping);
    a.mov(CX, OUTERMOST_LISTED);

    a.entry(PUT_NEXT_ROUTINES);
    let again = a.here();
    call_keeping!(a, NEXT_ROUTINE, CX);
    a.jc(done);
    a.keeping([CX.into()], |a| {
        a.keeping([AX.into(), ES.into()], |a| {
            a.keeping([ES.into()], |a| say(a, "indent"));
            a.les(SI, es(scope::ROUTINE));
            a.call(PUT_COUNTED_TEXT);
        });
        a.call(PUT_PLACE);
        a.call(PUT_LINE_END);
    });
    a.dec(CX);
    a.jnz(again);
    a.bind(done);
    a.ret();
}

fn pieces(a: &mut Code) {
    a.routine(PUT_PLACE);
    a.mov(DL, es(scope::LINE_HIGH));
    a.mov(DH, 0);
    a.keeping([AX.into(), DX.into()], |a| {
        a.keeping([ES.into()], |a| say(a, "at"));
        a.les(SI, es(scope::FILE));
        a.call(PUT_COUNTED_TEXT);
        say(a, "colon");
    });
    a.clear(BX);
    a.jmp(PUT_DOUBLE);

    let unknown = a.label();
    a.routine(PUT_MEANING);
    a.test(ss(MORE_FLAGS), more_flags::FAULT_TEXT);
    a.when(Ne, |a| {
        a.les(SI, ss(FAULT_TEXT));
        a.mov(CX, ss(FAULT_TEXT_LENGTH));
        a.clear(BX);
        a.jmp(PUT_PADDED_TEXT);
    });
    a.mov(DS, cs(TABLES));
    a.mov(CX, directory::FAULT_COUNT);
    a.mov(DS, directory::FAULTS);
    a.mov(BX, encoded::fault::BYTES.wrapping_neg());
    a.jcxz(unknown);
    let again = a.here();
    a.add(BX, encoded::fault::BYTES);
    a.cmp(DX, BX + meaning::CODE);
    a.loopne(again);
    a.jne(unknown);
    a.les(SI, BX + meaning::MEANING);
    a.jmp(PUT_COUNTED_TEXT);
    a.bind(unknown);
    a.load_data_address(SI, "text_own_code");
    a.entry(PUT_OWN_TEXT);
    a.copy_segment(ES, CS, AX);
    a.jmp(PUT_COUNTED_TEXT);
}

fn walk(a: &mut Code) {
    a.routine(BEGIN_WALK);
    a.mov(cs(WALK_BP), BP);
    a.mov(SI, ss(FRAME));
    a.entry(WALK_FROM);
    a.mov(AX, SI);
    a.and(AX, FRAME_HAS_FLAGS);
    a.mov(cs(WALK_STOPS), AX);
    a.mov(cs(WALK_SCOPE), 0);
    a.sub(SI, AX);
    a.jump_if(E, WALK_FROM_HEADING);
    a.mov(CL, encoded::scope::FAR);
    a.entry(WALK_TO_RETURN_ADDRESS);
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

    a.routine(WALK_FROM_HEADING);
    a.mov(cs(WALK_STOPS), 1);
    a.mov(DS, ss(PROGRAM));
    a.les(AX, program::BODY);
    // The body's first byte may be the return address of the routine before it.
    a.inc(AX);
    a.mov(cs(WALK_ADDRESS.low()), AX);
    a.mov(cs(WALK_ADDRESS.high()), ES);
    a.ret();

    a.routine(END_WALK);
    a.mov(cs(WALK_ADDRESS.low()), 0);
    a.mov(cs(WALK_ADDRESS.high()), rc3502_abi::NUCLEUS_SEGMENT);
    a.ret();

    let [next_frame, in_nucleus, last_frame, none] = a.labels();
    let again = a.routine(NEXT_ROUTINE);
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
    a.call(FIND_RUN);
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
    a.call(WALK_TO_RETURN_ADDRESS);
    a.jmp(again);
    a.bind(last_frame);
    a.call(END_WALK);
    a.jmp(again);

    a.bind(in_nucleus);
    a.load_address(CX, EXCEPTION_RETURNED);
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
    a.call(WALK_FROM);
    a.jmp(again);
    a.bind(none);
    a.stc();
    a.ret();
}

fn find_run(a: &mut Code) {
    let none = a.label();
    a.routine(FIND_RUN);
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
