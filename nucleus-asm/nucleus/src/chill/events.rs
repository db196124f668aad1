//! `CONTINUE` and `DELAY CASE`.

use rc3502_abi::channel::outcome;
use rc3502_board::Register;

use super::{alternative, event, load_list};
use crate::code::prelude::*;

pub fn emit(a: &mut Code) {
    a.locked_service(Service::Continue);
    a.probe_with(ProbeKind::Continue, vec![Register::Es.into(), Register::Bx.into()]);
    a.add(BX, event::DELAYED.offset());
    a.call(TAKE_WAITER);
    a.test(DX, DX);
    a.when(Ne, |a| {
        a.mov(ES, DX);
        a.call(REACTIVATE);
    });
    a.leave();

    delay_case(a);
}

fn delay_case(a: &mut Code) {
    let [full, disturbed] = a.labels();
    let withdraw = |a: &mut Code| {
        a.copy_segment(ES, SS, AX);
        a.call(WITHDRAW_NODES);
    };
    a.locked_service(Service::DelayCase);
    a.mov(WAIT_LIST, SI);
    a.mov(WAIT_COUNT, CX);
    a.probe_with(ProbeKind::Await, vec![0.into()]);
    a.call(CHECK_SUPERVISION);
    a.jump_if(B, TIMED_OUT);
    let from_the_first = a.here();
    a.mov(ss(OUTCOME), 0);
    a.mov(ss(DISTURBED), 0);
    load_list(a);
    a.unless_cx_zero(|a| {
        let again = a.here();
        a.les(BX, ss(SI + alternative::HEAD));
        a.add(BX, event::DELAYED.offset());
        a.call(ADD_NODE);
        a.mov(AX, es(word(BX - super::QUEUE_TO_ITEMS)));
        a.cmp(AX, ss(SI + alternative::LENGTH));
        a.ja(full);
        a.add(SI, alternative::BYTES);
        a.cmp(CX, 1);
        a.when(A, |a| a.call(BREATHE));
        a.loop_(again);
    });
    a.cmp(ss(DISTURBED), 0);
    a.jne(disturbed);
    a.mov(AX, state::EVENTS);
    a.call(DELAY_PROCESS);
    a.mov(AX, ss(OUTCOME));
    a.test(AX, AX);
    a.jump_if(E, TIMED_OUT);
    a.copy_segment(DS, SS, CX);
    a.call(UNLOCK);
    a.jmp(END_WITH_SENDER);

    a.bind(disturbed);
    withdraw(a);
    a.jmp(from_the_first);
    a.bind(full);
    withdraw(a);
    a.mov(AX, outcome::DELAY_FAIL);
    a.jmp(END_WITHOUT_SENDER);
}
