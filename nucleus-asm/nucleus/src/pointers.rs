//! Pointers to mailboxes.
//!
//! A handle is used again as soon as its memory is, so a pointer is a ticket instead: a number that is counted up,
//! whose low bits pick an entry in a table of handles, and that the mailbox itself must confirm.

use rc3502_abi::NUCLEUS_SEGMENT;
use rc3502_image::Formula;

use crate::code::prelude::*;

pub const TABLE_PARAGRAPHS: u16 = 1024;
const ENTRIES: u16 = TABLE_PARAGRAPHS * 8;

routines! {
    /// Where a mailbox keeps its ticket.
    call FIND_TICKET(Segment ES) -> (Offset BX) loses() Locked;
    /// Gives the offset of the entry of the ticket CX, and if a mailbox has that entry, the mailbox and its ticket.
    /// Otherwise AX is 0.
    call LOOK_UP_TICKET(Number CX) -> (Offset SI, Segment ES, Number AX) loses(BX DS) Locked;
}

/// What the host computes in place of [`Service::PointedMailbox`].
pub fn describe() -> Formula {
    let entry = (Formula::subject() & (ENTRIES - 1)) * 2;
    let mailbox = || Formula::from(NUCLEUS_SEGMENT).word(TICKETS.offset()).word(entry.clone());
    let is_inside = || mailbox().word(PARAGRAPHS.offset()).is(0);
    let ticket = mailbox().word(is_inside() * BEFORE.offset() + is_inside().is(0) * 16);
    mailbox() * (mailbox().word(KIND.offset()).is(kind::MAILBOX) & ticket.is(Formula::subject()))
}

pub fn emit(a: &mut Code) {
    issue(a);

    a.locked_service(Service::PointedMailbox);
    a.fault_if_cx_zero(Fault::NoMailbox);
    a.call(LOOK_UP_TICKET);
    a.cmp(AX, CX);
    a.fault_if(Ne, Fault::NoMailbox);
    a.mov(AX, ES);
    a.leave();

    // A mailbox inside its owner's block has no neighbour to note, and one by itself has a second paragraph.
    a.routine(FIND_TICKET);
    a.mov(BX, BEFORE.offset());
    a.cmp(es(PARAGRAPHS), 0);
    a.when(Ne, |a| a.mov(BX, 16));
    a.ret();

    let vacant = a.label();
    a.routine(LOOK_UP_TICKET);
    a.mov(SI, CX);
    a.and(SI, ENTRIES - 1);
    a.shl(SI, 1);
    a.mov(DS, cs(TICKETS));
    a.mov(ES, word(SI));
    a.cmp(es(KIND), kind::MAILBOX);
    a.jne(vacant);
    a.call(FIND_TICKET);
    a.mov(AX, es(word(BX)));
    // A newer mailbox at the same address has a ticket for another entry, or none.
    a.mov(BX, AX);
    a.xor(BX, CX);
    a.test(BX, ENTRIES - 1);
    a.when(E, |a| a.ret());
    a.bind(vacant);
    a.clear(AX);
    a.ret();
}

fn issue(a: &mut Code) {
    let taken = a.label();
    a.locked_service(Service::MailboxPointer);
    a.mov(DI, ENTRIES);
    let again = a.here();
    crate::mailbox::expect_mailbox(a, ES, DX);
    a.call(FIND_TICKET);
    a.or(AX, es(word(BX)));
    a.jump_if(Ne, LEAVE);
    a.inc(cs(LAST_TICKET));
    a.mov(CX, cs(LAST_TICKET));
    a.jcxz(again);
    a.call(LOOK_UP_TICKET);
    a.test(AX, AX);
    a.jnz(taken);
    a.mov(word(SI), DX);
    a.mov(ES, DX);
    a.call(FIND_TICKET);
    a.xchg(AX, CX);
    a.mov(es(word(BX)), AX);
    a.leave();
    a.bind(taken);
    a.call(BREATHE);
    a.dec(DI);
    a.jnz(again);
    a.xchg(AX, DI);
    a.leave();
}
