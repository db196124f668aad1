//! What all of CHILL's waits share: nodes, regions and time supervision.

use rc3502_abi::channel::outcome;
use rc3502_board::{Register, port};
use rc3502_image::Formula;

use super::{QUEUE_TO_ITEMS, alternative, item};
use crate::code::prelude::*;

/// So many nodes are withdrawn without a breath.
const NODES_AT_ONCE: u16 = 2;

routines! {
    /// Puts a node of the current process in the queue at ES:BX, with the mark CX and the rank DI, unless it has
    /// one there.
    call ADD_NODE(Segment ES, Offset BX, Number CX, Number DI) loses(AX DS) Locked;
    /// Takes the newest node of a process back, if nobody else has.
    call WITHDRAW_NODE(Process ES) loses(AX BX CX SI DS) Locked;
    call WITHDRAW_NODES(Process ES) loses(AX BX CX SI DS) Locked;
    /// Takes the first delayed process from the queue of nodes at ES:BX, and tells it who has ended its wait and by
    /// which alternative. DX is 0 if there is none. It may breathe first.
    call TAKE_WAITER(Segment ES, Offset BX) -> (Segment DX) loses(AX CX SI DS) Locked;
    /// Delays the current process in the state AX, outside its innermost region, and returns inside it.
    call DELAY_PROCESS(Number AX) keeps() Locked;
    /// Ends the delay of a process whose `OUTCOME` is set. It may breathe.
    call REACTIVATE(Process ES) keeps() Locked;
    /// One step in ending the wait of a process whose deadline has come. AX is 0.
    call TIME_OUT(Process ES, Number AX) keeps() Locked;
    /// Makes a process that has no nodes ready, or puts it in the queue of its region.
    call END_DELAY(Process ES) keeps() Locked;
    /// Gives the current process the deadline of its time supervision, if it has one.
    call ADD_SUPERVISION() keeps() Locked;
    /// Sets the carry flag if the supervision has expired.
    call CHECK_SUPERVISION() loses(AX) Locked;
    jump TIMED_OUT() Locked;
    /// Ends a wait with the outcome AX and no sender.
    jump END_WITHOUT_SENDER(Number AX) Locked;
    /// Ends a wait by the alternative whose mark is AX. DS is SS.
    jump END_WITH_SENDER(Number AX) Unlocked;
}

pub fn emit(a: &mut Code) {
    add_node(a);
    withdraw(a);
    take_waiter(a);
    delay_process(a);
    reactivate(a);
    supervision(a);
    endings(a);
}

/// Nodes lie behind the caller's alternatives, placed so that each has a handle.
fn add_node(a: &mut Code) {
    let done = a.label();
    a.routine(ADD_NODE);
    a.keeping([CX.into(), SI.into()], |a| {
        a.cmp(ss(NODES), 0);
        a.when(E, |a| {
            const _: () = assert!(alternative::BYTES == 6);
            a.mov(AX, ss(WAIT_COUNT));
            a.shl(AX, 1);
            a.add(AX, ss(WAIT_COUNT));
            a.shl(AX, 1);
            a.add(AX, ss(WAIT_LIST));
            a.add(AX, 15 - NEXT.offset());
            a.bytes_to_paragraphs(AX);
            a.mov(SI, SS);
            a.add(AX, SI);
            a.mov(ss(FIRST_NODE), AX);
            a.mov(ss(WAKE_KEY), priority::NO_KEY);
        });
        a.mov(AX, ss(FIRST_NODE));
        a.add(AX, ss(NODES));
        a.mov(DS, AX);
        a.inc(ss(NODES));
        a.mov(item::RANK, DI);
        a.mov(item::PROCESS, SS);
        a.mov(item::MARK, CX);
        a.inc(es(word(BX - QUEUE_TO_ITEMS)));
        a.call(ENQUEUE);
        // An alternative that is named twice has put its first node just before this one.
        a.mov(AX, DS);
        a.cmp(AX, es(word(BX)));
        a.je(done);
        a.mov(DS, PREVIOUS);
        a.mov(AX, SS);
        a.cmp(AX, item::PROCESS);
        a.jne(done);
        a.keeping([BX.into(), ES.into()], |a| {
            a.mov(ES, AX);
            a.call(WITHDRAW_NODE);
        });
        a.bind(done);
    });
    a.ret();
}

fn withdraw(a: &mut Code) {
    a.routine(WITHDRAW_NODE);
    a.dec(es(NODES));
    a.mov(AX, es(FIRST_NODE));
    a.add(AX, es(NODES));
    a.mov(DS, AX);
    a.cmp(item::QUEUE.high(), 0);
    a.when(Ne, |a| {
        a.keeping([ES.into()], |a| {
            a.call(DEQUEUE);
            a.dec(es(word(BX - QUEUE_TO_ITEMS)));
        });
    });
    a.ret();

    let again = a.routine(WITHDRAW_NODES);
    a.cmp(es(NODES), 0);
    a.when(E, |a| a.ret());
    a.call(WITHDRAW_NODE);
    a.cmp(es(NODES), NODES_AT_ONCE);
    a.jb(again);
    a.call(BREATHE);
    a.jmp(again);
}

/// Tells the process DS that the current one has ended its wait by the alternative with the mark AX. Loses AX.
pub fn note_outcome(a: &mut Code) {
    a.mov(OUTCOME, AX);
    a.mov(AX, SS);
    a.mov(SENDER.high(), AX);
    a.mov(AX, ss(SERIAL));
    a.mov(SENDER.low(), AX);
}

fn take_waiter(a: &mut Code) {
    const _: () = assert!(state::RECEIVING == state::EVENTS + 1);
    let [not_delayed, done] = a.labels();
    let again = a.routine(TAKE_WAITER);
    a.mov(DX, es(word(BX)));
    a.test(DX, DX);
    a.jz(done);
    a.mov(DS, DX);
    a.call(DEQUEUE);
    a.dec(es(word(BX - QUEUE_TO_ITEMS)));
    a.mov(AX, item::MARK);
    a.mov(DX, item::PROCESS);
    a.mov(DS, DX);
    a.mov(CX, WAITS_ON);
    a.sub(CX, state::EVENTS);
    a.cmp(CX, 1);
    a.ja(not_delayed);
    note_outcome(a);
    a.bind(done);
    a.ret();
    a.bind(not_delayed);
    a.mov(DISTURBED, 1);
    a.call(BREATHE);
    a.jmp(again);
}

fn delay_process(a: &mut Code) {
    let in_region = a.label();
    let delay = |a: &mut Code| {
        a.call(ADD_SUPERVISION);
        a.call(SUSPEND);
    };
    a.routine(DELAY_PROCESS);
    a.mov(ss(WAITS_ON), AX);
    a.mov(AX, ss(REGIONS));
    a.test(AX, AX);
    a.jnz(in_region);
    delay(a);
    a.ret();

    a.bind(in_region);
    a.mov(ss(LEFT_REGION), AX);
    a.mov(ss(WAKE_KEY), priority::NO_KEY);
    a.mov(DS, AX);
    a.keeping([REGION_DEPTH.into(), DS.into()], |a| {
        a.call(LEAVE_INNERMOST_REGION);
        delay(a);
    });
    a.ret();
}

fn reactivate(a: &mut Code) {
    let taken = a.label();
    a.routine(TIME_OUT);
    a.mov(CX, es(WAITS_ON));
    a.sub(CX, state::EVENTS);
    a.cmp(CX, state::SENDING - state::EVENTS);
    a.jump_if(A, DEQUEUE_AND_WAKE);
    a.when(E, |a| {
        a.keeping([ES.into()], |a| {
            a.mov(DS, es(PARCEL));
            a.mov(SI, es(WAIT_LIST));
            a.les(BX, es(SI + alternative::HEAD));
            a.call(REMOVE_VALUE);
        });
    });
    // The deadline stays until the last node has gone, so that no event counts a process that has timed out.
    a.cmp(es(NODES), 0);
    a.jump_if(E, END_DELAY);
    a.call(WITHDRAW_NODE);
    a.cmp(es(NODES), 0);
    a.jump_if(E, END_DELAY);
    a.ret();

    // The nodes go at once, since the waker may be about to end the lives of the other events and buffers.
    a.routine(REACTIVATE);
    a.cmp(es(NODES), 0);
    a.when(Ne, |a| {
        a.mov(es(WAITS_ON), state::DELAYED);
        a.cmp(es(HAS_DEADLINE), 0);
        a.when(Ne, |a| a.call(CANCEL_DEADLINE));
        a.call(WITHDRAW_NODES);
    });
    a.entry(END_DELAY);
    a.clear(DX);
    a.xchg(DX, es(LEFT_REGION));
    a.test(DX, DX);
    a.jump_if(E, WAKE);
    a.mov(DS, DX);
    a.cmp(REGION_HOLDER, 0);
    a.jne(taken);
    a.call(OCCUPY_REGION);
    a.jmp(WAKE);
    a.bind(taken);
    a.cmp(es(HAS_DEADLINE), 0);
    a.when(Ne, |a| a.call(CANCEL_DEADLINE));
    a.jmp(JOIN_QUEUE);
}

fn supervision(a: &mut Code) {
    a.service(Service::Supervise);
    a.add(AX, cs(of(fixed::ORIGIN, token::MILLISECONDS.low())));
    a.adc(DX, cs(of(fixed::ORIGIN, token::MILLISECONDS.high())));
    a.mov(SUPERVISION.low(), AX);
    a.mov(SUPERVISION.high(), DX);
    a.mov(SUPERVISED, 1);
    a.retf();

    a.service(Service::Unsupervise);
    a.mov(SUPERVISED, 0);
    a.retf();

    a.locked_service(Service::Sleep);
    a.call(CHECK_SUPERVISION);
    a.jump_if(B, LEAVE);
    a.mov(WAITS_ON, state::DELAYED);
    a.call(ADD_SUPERVISION);
    a.call(SUSPEND);
    a.leave();

    a.routine(ADD_SUPERVISION);
    a.cmp(ss(SUPERVISED), 0);
    a.when(E, |a| a.ret());
    a.copy_segment(ES, SS, AX);
    a.mov(AX, cs(of(fixed::ORIGIN, token::TICKS)));
    a.mov(es(DEADLINE_TICKS), AX);
    for half in [Field::<Dword>::low, Field::<Dword>::high] {
        a.mov(AX, es(half(SUPERVISION)));
        a.mov(es(half(DEADLINE)), AX);
    }
    a.jmp(ADD_DEADLINE);

    let in_time = a.label();
    a.routine(CHECK_SUPERVISION);
    a.cmp(ss(SUPERVISED), 0);
    a.je(in_time);
    a.in_(AX, port::CLOCK_TICKS);
    a.cmp(AX, cs(of(fixed::ORIGIN, token::TICKS)));
    a.in_(AX, port::CLOCK_LOW);
    a.sbb(AX, ss(SUPERVISION.low()));
    a.in_(AX, port::CLOCK_HIGH);
    a.sbb(AX, ss(SUPERVISION.high()));
    // Borrows unless the difference is negative.
    a.cmp(AH, 0x80);
    a.bind(in_time);
    a.ret();
}

fn endings(a: &mut Code) {
    a.routine(TIMED_OUT);
    a.mov(AX, outcome::TIMEOUT);
    a.entry(END_WITHOUT_SENDER);
    a.mov(SP, ss(FRAME));
    a.clear(DX);
    a.probe_with(ProbeKind::Awoken, vec![Formula::from(Register::Ax).signed(), Register::Dx.into()]);
    a.leave();

    a.routine(END_WITH_SENDER);
    end_with_sender(a);
}

/// As `END_WITH_SENDER`.
pub fn end_with_sender(a: &mut Code) {
    a.neg(AX);
    a.add(AX, WAIT_COUNT);
    a.mov(DX, SENDER.high());
    a.mov(CX, SENDER.low());
    a.probe_with(ProbeKind::Awoken, vec![Formula::from(Register::Ax).signed(), Register::Dx.into()]);
    a.retf();
}
