//! `RECEIVE CASE`, of buffers and of signals.
//!
//! A receiver that finds every head empty and has a peer to run needs no lock: interrupts are off for each head, and
//! again for the switch.

use rc3502_abi::channel::outcome;

use super::waiting::end_with_sender;
use super::{alternative, head, item, load_list};
use crate::code::prelude::*;
use crate::scheduler::stamp_slice;

routines! {
    /// Takes the current process's name back from the heads that still have it. DS is SS.
    call WITHDRAW_MARKS() loses(BX CX DX SI ES) Anywhere;
    /// The value that the buffer at ES:BX would give, or 0: the first that is stored, unless a delayed sender's has a
    /// higher rank.
    call FIRST_VALUE(Segment ES, Offset BX) -> (Segment CX) loses(AX DS) Locked;
    /// Puts in `OUTCOME` the mark of the alternative with the best value, or 0.
    call CHOOSE_ALTERNATIVE() keeps() Locked;
    /// Takes a value from the buffer at ES:BX, and lets a delayed sender go on.
    call TAKE_VALUE(Segment DS, Segment ES, Offset BX) keeps(DS) Locked;
    /// Ends the service with a value that is in no queue, by the alternative in `OUTCOME`.
    jump UNPACK_VALUE(Segment DS) Locked;
}

pub fn emit(a: &mut Code) {
    receive_case(a);
    a.routine(WITHDRAW_MARKS);
    withdraw_marks(a);
    a.ret();
    first_value(a);
    choose_alternative(a);
    take_value(a);
    unpack_value(a);
}

/// Labels of `receive_case` that its slower paths share.
struct Paths {
    from_the_first: Label,
    next_head: Label,
    woken: Label,
    occupied: Label,
    with_lock: Label,
    unusual: Label,
}

fn receive_case(a: &mut Code) {
    let [from_the_first, next_head, woken, occupied, with_lock, unusual] = a.labels();
    let [special, to_occupied, to_lock, to_unusual, several] = a.labels();
    a.service(Service::ReceiveCase);
    a.mov(WAIT_LIST, SI);
    a.mov(WAIT_COUNT, CX);
    a.mov(WAIT_VALUE, DI);
    a.probe_with(ProbeKind::Await, vec![1.into()]);
    a.mov(AL, SUPERVISED);
    a.or(AL, DL);
    a.cbw();
    a.jnz(special);

    // AX is 0.
    a.bind(from_the_first);
    a.mov(OUTCOME, AX);
    a.mov(DISTURBED, AL);
    a.mov(DX, SS);
    let again = a.here();
    a.les(BX, SI + alternative::HEAD);
    a.cli();
    a.mov(AX, es(BX + head::WAITER));
    a.or(AX, es(BX + head::ITEMS));
    a.jnz(to_occupied);
    a.mov(es(BX + head::WAITER), DX);
    a.mov(es(BX + head::MARK), CX);
    a.bind(next_head);
    a.sti();
    a.add(SI, alternative::BYTES);
    a.loop_(again);

    a.cli();
    a.mov(AX, DISTURBED_OR_SUPERVISED);
    a.or(AX, REGIONS);
    a.jnz(to_lock);
    a.xchg(AX, PEER);
    a.test(AX, AX);
    a.jz(to_lock);
    a.xchg(AX, DX);
    a.mov(WAITS_ON, state::RECEIVING);
    stamp_slice(a);
    a.call(SWITCH);
    a.sti();

    a.bind(woken);
    a.mov(AX, OUTCOME);
    a.test(AX, AX);
    a.jle(to_unusual);
    // The sender has taken the name back from the head that it used.
    a.cmp(WAIT_COUNT, 1);
    a.jne(several);
    end_with_sender(a);
    a.bind(to_occupied);
    a.jmp(occupied);
    a.bind(to_unusual);
    a.jmp(unusual);
    a.bind(to_lock);
    a.jmp(with_lock);
    let after_special = a.label();
    a.bind(special);
    a.jmp(after_special);
    a.bind(several);
    withdraw_marks(a);
    end_with_sender(a);

    a.bind(after_special);
    slower_paths(a, &Paths { from_the_first, next_head, woken, occupied, with_lock, unusual });
}

/// The head may be dead by now, so both of its words must be as they were left.
fn withdraw_marks(a: &mut Code) {
    let next = a.label();
    a.mov(SI, WAIT_LIST);
    a.mov(CX, WAIT_COUNT);
    a.mov(DX, SS);
    let again = a.here();
    a.les(BX, SI + alternative::HEAD);
    a.cli();
    a.cmp(DX, es(BX + head::WAITER));
    a.jne(next);
    a.cmp(CX, es(BX + head::MARK));
    a.jne(next);
    a.mov(es(BX + head::WAITER), 0);
    a.bind(next);
    a.sti();
    a.add(SI, alternative::BYTES);
    a.loop_(again);
}

/// Starts with a receiver that is supervised or has an ELSE.
fn slower_paths(a: &mut Code, paths: &Paths) {
    let [start_again, withdraw, has_value, queued, with_else, choose, none, take] = a.labels();
    let unlock = |a: &mut Code| {
        a.copy_segment(DS, SS, AX);
        a.call(UNLOCK);
    };
    a.take_lock();
    a.test(DX, DX);
    a.jnz(with_else);
    a.call(CHECK_SUPERVISION);
    a.jump_if(B, TIMED_OUT);
    a.bind(start_again);
    unlock(a);
    load_list(a);
    a.clear(AX);
    a.jmp(paths.from_the_first);

    // The head ES:BX has a value, or another receiver.
    a.bind(paths.occupied);
    a.take_lock();
    a.sti();
    a.mov(AX, es(BX + head::VALUES));
    a.or(AX, es(BX + head::SENDERS));
    a.jnz(has_value);
    a.cmp(DX, es(BX + head::WAITER));
    a.je(queued);
    a.add(BX, head::RECEIVERS.offset());
    a.clear(DI);
    a.call(ADD_NODE);
    a.bind(queued);
    unlock(a);
    a.jmp(paths.next_head);

    a.bind(paths.with_lock);
    a.take_lock();
    a.sti();
    a.cmp(DISTURBED, 0);
    a.jne(withdraw);
    a.mov(AX, state::RECEIVING);
    a.call(DELAY_PROCESS);
    unlock(a);
    a.jmp(paths.woken);

    // The time ran out, or the value has come as a parcel.
    a.bind(paths.unusual);
    a.call(WITHDRAW_MARKS);
    a.take_lock();
    a.neg(OUTCOME);
    a.jump_if(E, TIMED_OUT);
    a.mov(DS, PARCEL);
    a.jmp(UNPACK_VALUE);

    a.bind(has_value);
    a.cmp(SI, WAIT_LIST);
    a.when(Ne, |a| {
        a.bind(withdraw);
        a.copy_segment(ES, SS, AX);
        a.call(WITHDRAW_NODES);
        unlock(a);
        a.call(WITHDRAW_MARKS);
        a.take_lock();
    });
    a.clear(DX);
    // What is pushed tells whether there is an ELSE.
    a.bind(with_else);
    a.push(DX);
    a.bind(choose);
    load_list(a);
    a.mov(ss(OUTCOME), CX);
    a.cmp(CX, 1);
    a.je(take);
    a.call(CHOOSE_ALTERNATIVE);
    load_list(a);
    a.mov(AX, ss(OUTCOME));
    a.test(AX, AX);
    a.jz(none);
    const _: () = assert!(alternative::BYTES == 6);
    a.sub(CX, AX);
    a.shl(CX, 1);
    a.add(SI, CX);
    a.shl(CX, 1);
    a.add(SI, CX);
    a.bind(take);
    a.les(BX, ss(SI + alternative::HEAD));
    a.call(FIRST_VALUE);
    a.unless_cx_zero(|a| {
        a.pop(AX);
        a.mov(DS, CX);
        a.call(TAKE_VALUE);
        a.jmp(UNPACK_VALUE);
    });
    // Another process was quicker.
    a.cmp(ss(WAIT_COUNT), 1);
    a.jne(choose);
    a.bind(none);
    a.pop(CX);
    a.jcxz(start_again);
    a.mov(AX, outcome::ELSE);
    a.jmp(END_WITHOUT_SENDER);
}

fn first_value(a: &mut Code) {
    let [stored, done] = a.labels();
    a.routine(FIRST_VALUE);
    a.mov(CX, es(BX + head::SENDERS));
    a.jcxz(stored);
    a.mov(DS, CX);
    a.mov(AX, es(BX + head::VALUES));
    a.test(AX, AX);
    a.jz(done);
    a.mov(CX, item::RANK);
    a.mov(DS, AX);
    a.cmp(CX, item::RANK);
    a.mov(CX, es(BX + head::SENDERS));
    a.jg(done);
    a.bind(stored);
    a.mov(CX, es(BX + head::VALUES));
    a.bind(done);
    a.ret();
}

/// If anything is sent during the first look, a value that it missed may be older than one that it saw. A second look
/// sees all that came before any value of the first.
fn choose_alternative(a: &mut Code) {
    let [better, next, look] = a.labels();
    a.routine(CHOOSE_ALTERNATIVE);
    a.push(cs(SEQUENCE.low()));
    a.call(look);
    a.pop(AX);
    a.cmp(AX, cs(SEQUENCE.low()));
    a.when(E, |a| a.ret());

    // DI and `SENDER` are the rank and the sequence number of the best value so far, and DX counts marks.
    a.bind(look);
    a.mov(SI, ss(WAIT_LIST));
    a.mov(DX, ss(WAIT_COUNT));
    a.mov(ss(OUTCOME), 0);
    a.mov(DI, -1);
    let again = a.here();
    a.les(BX, ss(SI + alternative::HEAD));
    a.call(FIRST_VALUE);
    a.jcxz(next);
    a.mov(DS, CX);
    a.cmp(DI, item::RANK);
    a.jl(better);
    a.jg(next);
    a.mov(AX, item::SEQUENCE.low());
    a.cmp(AX, ss(SENDER.low()));
    a.mov(AX, item::SEQUENCE.high());
    a.sbb(AX, ss(SENDER.high()));
    a.jns(next);
    a.bind(better);
    a.mov(ss(OUTCOME), DX);
    a.mov(DI, item::RANK);
    for half in [Field::<Dword>::low, Field::<Dword>::high] {
        a.mov(AX, half(item::SEQUENCE));
        a.mov(ss(half(SENDER)), AX);
    }
    a.bind(next);
    a.add(SI, alternative::BYTES);
    a.dec(DX);
    a.when(E, |a| a.ret());
    a.call(BREATHE);
    a.jmp(again);
}

fn take_value(a: &mut Code) {
    let [from_sender, done] = a.labels();
    a.routine(TAKE_VALUE);
    a.push(DS);
    a.mov(DX, DS);
    a.sub(DX, es(BX + head::VALUES));
    a.call(REMOVE_VALUE);
    a.test(DX, DX);
    a.jnz(from_sender);
    // The first delayed sender's value takes the room that has come free.
    a.mov(CX, es(BX + head::SENDERS));
    a.jcxz(done);
    a.mov(DS, CX);
    a.call(DEQUEUE);
    a.sub(BX, head::SENDERS.offset() - head::VALUES.offset());
    a.call(ENQUEUE);
    a.bind(from_sender);
    a.mov(ES, item::PROCESS);
    a.mov(es(OUTCOME), 1);
    a.call(END_DELAY);
    a.bind(done);
    a.pop(DS);
    a.ret();
}

fn unpack_value(a: &mut Code) {
    a.routine(UNPACK_VALUE);
    a.call(UNLOCK);
    a.copy_segment(ES, SS, AX);
    a.mov(AX, item::PROCESS);
    a.mov(es(SENDER.high()), AX);
    a.mov(AX, item::MARK);
    a.mov(es(SENDER.low()), AX);
    a.mov(SI, item::DATA);
    a.mov(DI, es(WAIT_VALUE));
    a.mov(CX, item::WORDS);
    a.rep().movsw();
    a.copy_segment(ES, DS, AX);
    a.take_lock();
    a.call(FREE_BLOCK);
    a.copy_segment(DS, SS, AX);
    a.call(UNLOCK);
    a.mov(AX, OUTCOME);
    a.jmp(END_WITH_SENDER);
}
