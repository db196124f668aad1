//! Blocks of node memory that a program allocates and frees itself.

use rc3502_abi::block::DATA;

use crate::code::prelude::*;

routines! {
    /// Frees the values that wait in the buffers of a block or process, whose ring has the anchor DX.
    call FREE_VALUES(Segment DX) keeps(DX) Locked;
}

pub fn emit(a: &mut Code) {
    let refuse = a.label();
    a.locked_service(Service::Allocate);
    a.cmp(CX, DATA.wrapping_neg());
    a.ja(refuse);
    a.mov(DX, CX);
    a.add(CX, 15);
    a.bytes_to_paragraphs(CX);
    a.add(CX, DATA / 16);
    a.call(ALLOCATE_BLOCK);
    a.jc(refuse);
    a.mov(es(KIND), kind::DATA);
    a.mov(es(RING_NEXT), ES);
    a.mov(es(RING_PREVIOUS), ES);
    a.call(UNLOCK);
    a.mov(DI, DATA);
    a.mov(CX, DX);
    a.call(ZERO_BYTES);
    a.mov(AX, ES);
    a.leave_unlocked();

    a.locked_service(Service::Free);
    a.mov(ES, DX);
    a.cmp(es(KIND), kind::DATA);
    a.jne(refuse);
    a.mov(es(KIND), kind::DEAD);
    a.call(FREE_VALUES);
    a.mov(ES, DX);
    a.call(FREE_BLOCK);
    a.mov(AX, 1);
    a.leave();
    a.bind(refuse);
    a.clear(AX);
    a.leave();

    let again = a.routine(FREE_VALUES);
    a.mov(DS, DX);
    a.mov(AX, RING_NEXT);
    a.cmp(AX, DX);
    a.when(E, |a| a.ret());
    a.mov(ES, AX);
    a.call(UNLINK_FROM_RING);
    call_keeping!(a, FREE_BLOCK, DX);
    a.call(BREATHE);
    a.jmp(again);
}
