//! `SEND`, to a buffer or of a signal.
//!
//! A short value goes straight to a receiver that waits. Any other is packed in a block first, which is then given
//! to a receiver as a parcel, stored, or queued among those of delayed senders.

use rc3502_abi::channel::{UNLIMITED, outcome};
use rc3502_board::Register::{Bx, Cx, Dx, Es, Si};
use rc3502_image::Formula;

use super::waiting::note_outcome;
use super::{SHORT_VALUE_WORDS, alternative, head, item};
use crate::code::prelude::*;
use crate::interrupts::leave_in_line;

/// The length that stands for an inbox, which has no limit but ends with its process.
const INBOX: u16 = UNLIMITED - 1;

routines! {
    /// The CX words at SS:SI go to the head ES:BX, whose length is DX, with the rank DI.
    jump OFFER_VALUE(Segment ES, Offset BX, Offset SI, Number CX, Number DI, Number DX) Locked;
    /// The same, unless the first receiver is in the head itself and the value is short.
    jump OFFER_SLOWLY(Segment ES, Offset BX, Offset SI, Number CX, Number DI, Number DX) Locked;
    /// As `TAKE_WAITER`, for a whole buffer.
    call TAKE_RECEIVER(Segment ES, Offset BX) -> (Segment DX) loses(AX CX SI DS) Locked;
    /// Packs the CX words at SS:SI in a block of rank DI, or sets the carry flag. It may breathe.
    call PACK_VALUE(Offset SI, Number CX, Number DI) -> (Segment DS) keeps() Locked;
    /// Puts a value in the queue DI bytes into the head at ES:BX.
    call STORE_VALUE(Segment DS, Segment ES, Offset BX, Offset DI) keeps() Locked;
}

pub fn emit(a: &mut Code) {
    services(a);
    offer_slowly(a);
    take_receiver(a);
    pack_value(a);
    store_value(a);
}

fn services(a: &mut Code) {
    let [check_program, accepted, ended] = a.labels();
    a.locked_service(Service::SendValue);
    a.cmp(DX, UNLIMITED);
    a.jump_if(E, OFFER_VALUE);
    a.call(CHECK_SUPERVISION);
    a.jump_if(Ae, OFFER_VALUE);
    a.mov(AX, outcome::TIMEOUT);
    a.leave();

    a.bind(check_program);
    a.mov(DS, es(PROGRAM));
    a.cmp(DX, program::NUMBER);
    a.je(accepted);
    a.mov(AX, outcome::SEND_FAIL);
    a.leave();
    a.bind(ended);
    a.mov(AX, outcome::DONE);
    a.leave();

    a.locked_service(Service::SendTo);
    a.cmp(AX, es(SERIAL));
    a.jne(ended);
    a.cmp(es(KIND), kind::PROCESS);
    a.jne(ended);
    a.test(DX, DX);
    a.jnz(check_program);
    a.bind(accepted);
    a.mov(DX, INBOX);

    let [slowly, not_a_peer] = a.labels();
    a.entry(OFFER_VALUE);
    let receiver = Formula::from(Es) * Formula::from(Dx).is(INBOX);
    a.probe_with(ProbeKind::Send, vec![Es.into(), Bx.into(), receiver, Si.into(), Cx.into()]);
    a.mov(AX, es(BX + head::WAITER));
    a.test(AX, AX);
    a.jz(slowly);
    a.cmp(CX, SHORT_VALUE_WORDS);
    a.ja(slowly);
    a.mov(DS, AX);
    a.cmp(WAITS_ON, state::RECEIVING);
    a.jne(slowly);
    a.mov(es(BX + head::WAITER), 0);
    a.mov(AX, es(BX + head::MARK));
    note_outcome(a);
    let hand_over = a.here();
    a.mov(DI, WAIT_VALUE);
    a.mov(DX, DS);
    a.mov(ES, DX);
    a.copy_segment(DS, SS, AX);
    a.rep().movsw();
    // For a peer this leaves 0, which serves as `state::READY` and as `outcome::DONE`.
    a.mov(AX, es(WAKE_KEY));
    a.sub(AX, cs(FAST_KEY));
    a.jne(not_a_peer);
    a.mov(es(WAITS_ON), AX);
    a.mov(CX, DX);
    a.xchg(CX, cs(LAST_PEER));
    a.mov(es(PREVIOUS), CX);
    a.mov(ES, CX);
    a.mov(es(PEER), DX);
    leave_in_line(a);
    a.bind(not_a_peer);
    a.call(REACTIVATE);
    a.jmp(ended);

    a.bind(slowly);
    a.cmp(CX, SHORT_VALUE_WORDS);
    a.jump_if(A, OFFER_SLOWLY);
    a.keeping([DX.into(), CX.into(), SI.into()], |a| {
        a.call(TAKE_RECEIVER);
        a.mov(AX, DX);
    });
    a.mov(DS, AX);
    a.test(AX, AX);
    a.jnz(hand_over);
}

fn offer_slowly(a: &mut Code) {
    let [no_memory, no_receiver, full, discard, done] = a.labels();
    a.entry(OFFER_SLOWLY);
    // The stack gets an alternative, as a receiver's list has them, and above it the serial number of an inbox.
    a.push(es(SERIAL));
    a.push(DX);
    a.push(ES);
    a.push(BX);
    a.mov(ss(WAIT_LIST), SP);
    a.mov(ss(WAIT_COUNT), 1);
    a.call(PACK_VALUE);
    a.jc(no_memory);
    a.mov(ss(PARCEL), DS);
    a.mov(SI, SP);
    a.les(BX, ss(SI + alternative::HEAD));
    a.mov(DI, ss(SI + alternative::LENGTH));
    a.cmp(DI, INBOX);
    a.when(E, |a| {
        a.mov(AX, ss(word(SI + alternative::BYTES)));
        a.cmp(AX, es(SERIAL));
        a.jne(discard);
        a.cmp(es(KIND), kind::PROCESS);
        a.jne(discard);
    });
    a.call(TAKE_RECEIVER);
    a.mov(DS, ss(PARCEL));
    a.test(DX, DX);
    a.jz(no_receiver);
    a.mov(ES, DX);
    a.mov(es(PARCEL), DS);
    a.neg(es(OUTCOME));
    a.call(REACTIVATE);
    a.jmp(done);

    a.bind(no_receiver);
    a.cmp(DI, es(BX + head::ITEMS));
    a.jbe(full);
    a.mov(DI, head::VALUES.offset());
    a.call(STORE_VALUE);
    a.jmp(done);

    a.bind(full);
    a.mov(DI, head::SENDERS.offset());
    a.call(STORE_VALUE);
    a.mov(ss(OUTCOME), 0);
    a.mov(AX, state::SENDING);
    a.probe_with(ProbeKind::Await, vec![2.into()]);
    a.call(DELAY_PROCESS);
    a.mov(AX, outcome::DONE);
    a.cmp(ss(OUTCOME), 0);
    a.jump_if(Ne, END_WITHOUT_SENDER);
    a.mov(ES, ss(PARCEL));
    a.call(FREE_BLOCK);
    a.jmp(TIMED_OUT);

    a.bind(discard);
    a.mov(ES, ss(PARCEL));
    a.call(FREE_BLOCK);
    a.bind(done);
    a.mov(AX, outcome::DONE);
    let leave = a.here();
    a.mov(SP, ss(FRAME));
    a.leave();
    a.bind(no_memory);
    a.mov(AX, outcome::SPACE_FAIL);
    a.jmp(leave);
}

fn take_receiver(a: &mut Code) {
    let [in_queue, not_delayed] = a.labels();
    let again = a.routine(TAKE_RECEIVER);
    a.clear(DX);
    a.xchg(DX, es(BX + head::WAITER));
    a.test(DX, DX);
    a.jz(in_queue);
    a.mov(DS, DX);
    a.cmp(WAITS_ON, state::RECEIVING);
    a.jne(not_delayed);
    a.mov(AX, es(BX + head::MARK));
    note_outcome(a);
    a.ret();
    a.bind(not_delayed);
    a.mov(DISTURBED, 1);

    a.bind(in_queue);
    a.clear(DX);
    a.cmp(DX, es(BX + head::RECEIVERS));
    a.when(E, |a| a.ret());
    a.add(BX, head::RECEIVERS.offset());
    a.call(TAKE_WAITER);
    a.sub(BX, head::RECEIVERS.offset());
    // During a breath a receiver may have come to the head itself.
    a.test(DX, DX);
    a.jz(again);
    a.ret();
}

fn pack_value(a: &mut Code) {
    let done = a.label();
    a.routine(PACK_VALUE);
    a.mov(DX, CX);
    a.mov(BX, SI);
    a.add(CX, item::DATA / 2 + 7);
    for _ in 0..3 {
        a.shr(CX, 1);
    }
    a.call(ALLOCATE_BLOCK);
    a.jc(done);
    a.mov(es(KIND), kind::VALUE);
    a.call(UNLOCK);
    a.copy_segment(DS, SS, AX);
    a.mov(es(item::PROCESS), AX);
    a.mov(AX, SERIAL);
    a.mov(es(item::MARK), AX);
    a.mov(es(item::RANK), DI);
    a.mov(es(item::WORDS), DX);
    a.mov(CX, DX);
    a.mov(SI, BX);
    a.mov(DI, item::DATA);
    a.rep().movsw();
    a.copy_segment(DS, ES, AX);
    a.take_lock();
    a.clc();
    a.bind(done);
    a.ret();
}

/// A value also joins the ring of the process or block that holds its buffer, so that it is freed with that.
fn store_value(a: &mut Code) {
    let [owned, done] = a.labels();
    a.routine(STORE_VALUE);
    a.inc(es(BX + head::ITEMS));
    a.add(BX, DI);
    a.call(ENQUEUE);
    a.add(cs(SEQUENCE.low()), 1);
    a.adc(cs(SEQUENCE.high()), 0);
    for half in [Field::<Dword>::low, Field::<Dword>::high] {
        a.mov(AX, cs(half(SEQUENCE)));
        a.mov(half(item::SEQUENCE), AX);
    }
    a.mov(RING_NEXT, 0);
    a.mov(CX, ES);
    a.mov(AX, es(KIND));
    a.cmp(AX, kind::DATA);
    a.je(owned);
    a.cmp(AX, kind::PROCESS);
    a.jne(done);
    a.add(CX, VALUES_ANCHOR);
    a.bind(owned);
    a.copy_segment(ES, DS, AX);
    a.mov(DS, CX);
    a.jmp(LINK_IN_RING);
    a.bind(done);
    a.ret();
}
