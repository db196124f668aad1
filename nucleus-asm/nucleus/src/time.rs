//! The clock and deadlines.
//!
//! A time is the real-time clock's milliseconds and the ticks into one. Its alarm is set for the earliest deadline,
//! so there is no periodic interrupt. Deadlines are in four heaps, called classes, each for one priority, so that an
//! urgent one never waits behind a crowd of others. If more priorities have deadlines, the lowest share a class.
//! The classes are in a list, most urgent first.

use rc3502_board::port;

use crate::code::prelude::*;

/// How long a process is left alone by work for less urgent ones.
pub const PAUSE_MILLISECONDS: u16 = 2;

routines! {
    jump ALARM_INTERRUPT() InterruptsOff;
    /// Stores the time as the deadline of a token.
    call READ_TIME(Segment DS) loses(AX) Locked;
    /// Gives the current process a deadline CX ms from now.
    call SET_DEADLINE(Number CX) keeps() Locked;
    /// Puts a process in a heap, by the deadline in its header.
    call ADD_DEADLINE(Process ES) keeps(ES) Locked;
    call CANCEL_DEADLINE(Process ES) loses(AX SI DS) Locked;
    call PAIR_DEADLINES(Segment BX, Segment CX) -> (Segment BX) keeps(DX DI) Locked;
    /// The class for deadlines of the priority CX.
    call FIND_CLASS(Number CX) -> (Segment DX) keeps(ES) Locked;
    /// Makes the bound of the class DS, and the alarm, no later than the deadline of the token ES.
    call LOWER_BOUND(Segment DS, Segment ES) loses(AX) Locked;
    /// Makes the alarm no later than the deadline of a token.
    call LOWER_ALARM(Segment DS) loses(AX) Locked;
    /// Leaves the work for the priority CX and below until the alarm goes off after a pause, or the CPU goes to such a
    /// priority.
    call POSTPONE(Number CX) loses(AX DS) Locked;
    /// Wakes processes whose time has come, and sets the alarm. What it leaves undone stays in the lock as work.
    call EXPIRE() keeps() Locked;
}

pub fn emit(a: &mut Code) {
    services(a);
    deadlines(a);
    classes(a);
    alarm(a);
    expire(a);
}

/// A time, lowest word first, and the port that has each word.
const WORDS: [(Field<Word>, u8); 3] = [
    (token::TICKS, port::CLOCK_TICKS),
    (token::MILLISECONDS.low(), port::CLOCK_LOW),
    (token::MILLISECONDS.high(), port::CLOCK_HIGH),
];

/// Where the words of a time are.
type Place = fn(Field<Word>) -> Mem<Word>;
const IN_DS: Place = |field| field.mem();
const IN_ES: Place = |field| es(field);
const ALARM: Place = |field| cs(of(fixed::ALARM, field));

/// Sets the sign flag if the first time is before the second. It is a 48-bit subtraction of which only the sign
/// counts, so the clock may wrap. Loses AX.
fn compare(a: &mut Code, first: Place, second: Place) {
    for (index, (field, _)) in WORDS.into_iter().enumerate() {
        a.mov(AX, first(field));
        if index == 0 { a.cmp(AX, second(field)) } else { a.sbb(AX, second(field)) }
    }
}

fn copy(a: &mut Code, to: Place, from: Place) {
    for (field, _) in WORDS {
        a.mov(AX, from(field));
        a.mov(to(field), AX);
    }
}

/// The first of the three words alone disarms the alarm.
fn cancel_alarm(a: &mut Code) {
    a.mov(cs(ALARM_IS_SET), 0);
    a.out(port::CLOCK_TICKS, AX);
}

/// Gives the time in CX, DX and SI. Loses AX.
fn read_time(a: &mut Code) {
    for ((_, port), register) in WORDS.into_iter().zip([SI, DX, CX]) {
        a.in_(AX, port);
        a.xchg(AX, register);
    }
}

/// Sets the sign flag if that time is before the deadline of the token DS. Loses AX.
fn compare_with_deadline(a: &mut Code) {
    a.cmp(SI, token::TICKS);
    a.mov(AX, DX);
    a.sbb(AX, token::MILLISECONDS.low());
    a.mov(AX, CX);
    a.sbb(AX, token::MILLISECONDS.high());
}

fn services(a: &mut Code) {
    // Reading the ticks latches the milliseconds.
    a.service(Service::Clock);
    a.cli();
    a.in_(AX, port::CLOCK_TICKS);
    a.cmp(AX, cs(of(fixed::ORIGIN, token::TICKS)));
    a.in_(AX, port::CLOCK_LOW);
    a.sbb(AX, cs(of(fixed::ORIGIN, token::MILLISECONDS.low())));
    a.xchg(AX, DX);
    a.in_(AX, port::CLOCK_HIGH);
    a.sbb(AX, cs(of(fixed::ORIGIN, token::MILLISECONDS.high())));
    a.xchg(AX, DX);
    a.sti();
    a.retf();

    a.locked_service(Service::Delay);
    a.probe(ProbeKind::Delay);
    a.test(CX, CX);
    a.when(G, |a| {
        a.call(SET_DEADLINE);
        a.mov(ss(WAITS_ON), state::DELAYED);
        a.call(SUSPEND);
    });
    a.leave();

    a.routine(READ_TIME);
    for (field, port) in WORDS {
        a.in_(AX, port);
        a.mov(field, AX);
    }
    a.ret();
}

fn deadlines(a: &mut Code) {
    a.routine(SET_DEADLINE);
    a.mov(AX, SS);
    a.mov(ES, AX);
    a.inc(AX);
    a.mov(DS, AX);
    a.call(READ_TIME);
    a.add(token::MILLISECONDS.low(), CX);
    a.when(B, |a| a.inc(token::MILLISECONDS.high()));

    a.entry(ADD_DEADLINE);
    a.mov(es(HAS_DEADLINE), 1);
    a.mov(es(WAKE_KEY), priority::NO_KEY);
    a.inc(cs(TIMERS));
    a.mov(CX, es(PRIORITY));
    a.call(FIND_CLASS);
    a.mov(BX, ES);
    a.lea(AX, BX + 1);
    a.mov(ES, AX);
    a.mov(DS, DX);
    a.call(LOWER_BOUND);
    a.mov(ES, BX);
    a.load_address(DI, PAIR_DEADLINES);
    a.jmp(ADD_TO_HEAP);

    // The bound of the class stays as it is. At worst that makes one false alarm.
    let done = a.label();
    a.routine(CANCEL_DEADLINE);
    a.mov(es(HAS_DEADLINE), 0);
    a.dec(cs(TIMERS));
    a.jnz(done);
    a.cmp(cs(POSTPONED), priority::NO_GROUP);
    a.jne(done);
    cancel_alarm(a);
    a.bind(done);
    a.jmp(REMOVE_FROM_HEAP);

    a.routine(PAIR_DEADLINES);
    a.mov(DS, BX);
    a.mov(ES, CX);
    compare(a, IN_ES, IN_DS);
    a.jump_if(S, SECOND_WINS);
    a.jmp(FIRST_WINS);
}

fn classes(a: &mut Code) {
    let [claim, place, done] = a.labels();
    a.routine(FIND_CLASS);
    a.mov(DX, cs(FIRST_CLASS));
    let again = a.here();
    a.mov(DS, DX);
    a.cmp(CX, token::PRIORITY);
    a.when(E, |a| a.ret());
    a.mov(DX, token::NEXT_CLASS);
    a.test(DX, DX);
    a.jnz(again);

    // Finds an empty class DX, or else the last; BX is the one before it.
    a.mov(DX, fixed::CLASS_LIST);
    let again = a.here();
    a.mov(BX, DX);
    a.mov(DS, BX);
    a.mov(DX, token::NEXT_CLASS);
    a.mov(DS, DX);
    a.cmp(DX, RING_NEXT);
    a.je(claim);
    a.cmp(token::NEXT_CLASS, 0);
    a.jne(again);
    a.mov(DS, BX);
    a.cmp(CX, token::PRIORITY);
    a.when(L, |a| {
        // A shared class has the highest priority of those that are in it.
        a.mov(DS, DX);
        a.cmp(CX, token::PRIORITY);
        a.when(G, |a| a.mov(token::PRIORITY, CX));
        a.ret();
    });
    // The last class is emptied into the one before it.
    a.keeping([ES.into()], |a| {
        a.mov(ES, DX);
        a.call(LOWER_BOUND);
        a.mov(AX, DX);
        a.xchg(AX, es(RING_NEXT));
        a.mov(SI, DX);
        a.xchg(SI, es(RING_PREVIOUS));
        a.mov(ES, SI);
        a.mov(es(RING_NEXT), BX);
        a.xchg(SI, RING_PREVIOUS);
        a.mov(DS, SI);
        a.mov(RING_NEXT, AX);
        a.mov(DS, AX);
        a.mov(RING_PREVIOUS, SI);
    });

    // The class moves to the place in the list that goes with its new priority: between BX and AX.
    a.bind(claim);
    a.mov(DS, DX);
    a.mov(token::PRIORITY, CX);
    a.mov(AX, token::NEXT_CLASS);
    a.mov(DS, BX);
    a.mov(token::NEXT_CLASS, AX);
    a.mov(AX, fixed::CLASS_LIST);
    let again = a.here();
    a.mov(BX, AX);
    a.mov(DS, BX);
    a.mov(AX, token::NEXT_CLASS);
    a.test(AX, AX);
    a.jz(place);
    a.mov(DS, AX);
    a.cmp(CX, token::PRIORITY);
    a.jl(again);
    a.bind(place);
    a.mov(DS, BX);
    a.mov(token::NEXT_CLASS, DX);
    a.mov(DS, DX);
    a.mov(token::NEXT_CLASS, AX);
    a.bind(done);
    a.ret();

    let lower = a.label();
    a.routine(LOWER_BOUND);
    a.mov(AX, DS);
    a.cmp(AX, RING_NEXT);
    a.je(lower);
    compare(a, IN_ES, IN_DS);
    a.jns(done);
    a.bind(lower);
    copy(a, IN_DS, IN_ES);

    // An alarm that is overdue goes off at once, so there is no race.
    let [is_set, set] = a.labels();
    a.entry(LOWER_ALARM);
    a.cmp(cs(ALARM_IS_SET), 0);
    a.jne(is_set);
    a.mov(cs(ALARM_IS_SET), 1);
    a.bind(set);
    for (field, port) in WORDS {
        a.mov(AX, field);
        a.mov(ALARM(field), AX);
        a.out(port, AX);
    }
    a.ret();
    a.bind(is_set);
    compare(a, IN_DS, ALARM);
    a.js(set);
    a.ret();
}

fn alarm(a: &mut Code) {
    a.routine(POSTPONE);
    a.mov(AX, cs(POSTPONED));
    a.cmp(CX, AX);
    a.when(G, |a| a.mov(cs(POSTPONED), CX));
    // If anything is postponed already, the alarm is set for it.
    a.cmp(AX, priority::NO_GROUP);
    a.when(Ne, |a| a.ret());
    a.load_segment(DS, fixed::NOW, AX);
    a.call(READ_TIME);
    a.add(token::MILLISECONDS.low(), PAUSE_MILLISECONDS);
    a.adc(token::MILLISECONDS.high(), 0);
    a.jmp(LOWER_ALARM);

    a.routine(ALARM_INTERRUPT);
    a.push(AX);
    a.mov(AL, work::TIMER);
    a.jmp(DEFER);
}

/// Goes through the classes, most urgent first. One that is due is served, and any other sets the alarm.
fn expire(a: &mut Code) {
    let [next, finish, due, serve, root, several, not_due, served, unfinished] = a.labels();
    let [go_on, about_to_run] = a.labels();
    a.routine(EXPIRE);
    cancel_alarm(a);
    a.mov(cs(POSTPONED), priority::NO_GROUP);
    a.load_segment(DS, fixed::CLASS_LIST, AX);
    a.bind(go_on);
    read_time(a);
    a.bind(next);
    a.mov(AX, token::NEXT_CLASS);
    a.test(AX, AX);
    a.jz(finish);
    a.mov(DS, AX);
    a.cmp(AX, RING_NEXT);
    a.je(next);
    compare_with_deadline(a);
    a.jns(due);
    a.call(LOWER_ALARM);
    a.jmp(next);

    // Other work that has been postponed gets its turn too.
    a.bind(finish);
    a.mov(AL, 0);
    a.xchg(AL, cs(POSTPONED_WORK));
    a.or(cs(LOCK), AL);
    a.ret();

    a.bind(due);
    a.mov(DI, DS);
    a.mov(AX, token::PRIORITY);
    a.call(ADMIT_WORK);
    a.jc(finish);
    // DI is the class, and it is not empty.
    a.bind(serve);
    a.mov(DS, DI);
    a.mov(BX, RING_NEXT);
    a.mov(DS, BX);
    a.cmp(DI, token::AFTER_TREE);
    a.jne(several);
    a.bind(root);
    read_time(a);
    compare_with_deadline(a);
    a.js(not_due);
    a.dec(BX);
    a.mov(ES, BX);
    a.clear(AX);
    let time_out = if a.has(Part::Chill) { TIME_OUT } else { DEQUEUE_AND_WAKE };
    call_keeping!(a, time_out, DI);
    a.mov(DS, DI);
    a.cmp(DI, RING_NEXT);
    a.je(served);
    // Waking costs about as much as two pairings.
    a.sub(cs(BUDGET), 2);
    a.jbe(unfinished);
    a.unless_work(work::OF_DEVICES, serve);
    a.bind(unfinished);
    a.or(cs(LOCK), work::TIMER);
    a.ret();

    a.bind(several);
    a.mov(DX, DI);
    a.load_address(DI, PAIR_DEADLINES);
    a.call(CONSOLIDATE);
    a.jc(unfinished);
    a.mov(DI, DX);
    a.mov(DS, BX);
    a.jmp(root);

    a.bind(not_due);
    a.mov(ES, BX);
    a.mov(DS, DI);
    copy(a, IN_DS, IN_ES);
    a.call(LOWER_ALARM);
    a.bind(served);
    a.mov(CX, cs(NEXT_GROUP));
    a.unless_cx_zero(|a| {
        a.mov(ES, CX);
        a.mov(DI, es(PRIORITY));
        a.cmp(DI, cs(RUNNING_PRIORITY));
        a.jg(about_to_run);
    });
    a.unless_work(work::OF_DEVICES, go_on);
    a.jmp(unfinished);

    a.bind(about_to_run);
    make_way(a);
}

/// Ends `EXPIRE` when a process of the priority DI is about to run. So that no further alarm holds it up, the classes
/// after DS are postponed if they are due before the pause is over.
fn make_way(a: &mut Code) {
    let [due, other_work] = a.labels();
    a.cmp(cs(TIMERS), 0);
    a.je(other_work);
    read_time(a);
    a.add(DX, PAUSE_MILLISECONDS);
    a.adc(CX, 0);
    let next = a.here();
    a.mov(AX, token::NEXT_CLASS);
    a.test(AX, AX);
    a.jz(other_work);
    a.mov(DS, AX);
    a.cmp(AX, RING_NEXT);
    a.je(next);
    compare_with_deadline(a);
    a.jns(due);
    a.call(LOWER_ALARM);
    a.jmp(next);
    a.bind(due);
    a.mov(CX, token::PRIORITY);
    a.call(POSTPONE);
    a.bind(other_work);
    a.lea(CX, DI - 1);
    a.cmp(cs(POSTPONED_WORK), 0);
    a.jump_if(Ne, POSTPONE);
    a.ret();
}
