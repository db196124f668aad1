//! The removal of a tree of processes.
//!
//! It takes five passes, which breathe after every step so that more urgent processes are not kept waiting. A pass
//! can be repeated without harm, and the tree stays below its parent until the last; so if the remover is itself
//! removed on the way, its own remover finishes the job.

use rc3502_abi::process::ESTATE;

use crate::code::prelude::*;
use crate::process::child_service;

pub fn emit(a: &mut Code) {
    service(a);
    each_process(a);
    freeze(a);
    condemn_objects(a);
    empty_objects(a);
    sweep_messages(a);
    free_tree(a);
    release_everything(a);
}

fn service(a: &mut Code) {
    child_service(a, Service::Remove);
    a.test(es(FLAGS), flag::SHARER);
    a.fault_if(Ne, Fault::RemoveSharer);
    a.cmp(es(REGIONS), 0);
    a.fault_if(Ne, Fault::RemoveInRegion);
    a.mov(word(BX), 0);
    a.mov(DX, CX);
    a.call_named("remove_tree");
    a.leave();

    // Removes the process DX and its descendants. None of them may meet a dead object, so they all stop first.
    // Nobody may learn of the removal before every message is marked, so the sweep comes before any is sent back.
    let pass = |a: &mut Code, routine: &str| {
        a.load_address(BX, routine);
        a.call_named("each_process");
    };
    a.routine("remove_tree");
    pass(a, "freeze");
    pass(a, "condemn_objects");
    call_keeping!(a, "sweep_messages", DX);
    pass(a, "empty_objects");
    a.jmp_named("free_tree");
}

/// Calls BX with each process of the tree DX in ES, parents first. A frozen process keeps its children, so the
/// way on from one stays valid during a breath. Keeps DX.
fn each_process(a: &mut Code) {
    let done = a.label();
    a.routine("each_process");
    a.mov(CX, DX);
    let visit = a.here();
    a.mov(ES, CX);
    a.keeping([BX.into(), DX.into(), ES.into()], |a| a.call_indirect(BX));
    a.call_named("breathe");
    a.mov(CX, es(CHILD));
    let climb = a.here();
    a.test(CX, CX);
    a.jnz(visit);
    a.mov(AX, ES);
    a.cmp(AX, DX);
    a.je(done);
    a.mov(CX, es(OLDER));
    a.mov(ES, es(PARENT));
    a.jmp(climb);
    a.bind(done);
    a.ret();
}

/// Takes the process ES out of every queue, for good.
fn freeze(a: &mut Code) {
    a.routine("freeze");
    a.cmp(es(WAITS_ON), state::REMOVED);
    a.when(Ne, |a| {
        a.cmp(es(WAITS_ON), state::UNBORN);
        a.when(Ne, |a| {
            a.probe(ProbeKind::ProcessRemoved);
            a.call_named("stop_process");
        });
        a.call_named("leave_queue");
        a.cmp(es(TIMER_SLOT), 0);
        a.when(Ne, |a| a.call_named("cancel_deadline"));
        a.mov(es(WAITS_ON), state::REMOVED);
        a.mov(es(KIND), kind::DYING);
        a.jmp_named("drop_work_in_hand");
    });
    a.ret();

    // Undoes what the process ES has of the nucleus's own, as it will not finish the service that it is in.
    a.routine("drop_work_in_hand");
    a.cmp(es(RING_NEXT), 0);
    a.when(Ne, |a| a.call_named("unlink_from_ring"));
    a.jmp_named("give_up_lines");
}

/// Runs `body` with each object of the process ES in DX and DS.
fn each_object(a: &mut Code, body: impl FnOnce(&mut Code)) {
    let done = a.label();
    a.mov(CX, es(OBJECTS));
    let again = a.here();
    a.jcxz(done);
    a.mov(DX, CX);
    a.mov(DS, CX);
    a.push(SIBLING);
    body(a);
    a.call_named("breathe");
    a.pop(CX);
    a.jmp(again);
    a.bind(done);
}

/// Closes the ports of the process ES, and marks its objects so that no more messages go to them.
fn condemn_objects(a: &mut Code) {
    a.routine("condemn_objects");
    each_object(a, |a| {
        a.cmp(KIND, kind::PORT);
        a.when(E, |a| a.call_named("abandon_port"));
        a.mov(KIND, kind::DEAD);
    });
    a.ret();
}

fn empty_objects(a: &mut Code) {
    // Whoever still waits at a dead mailbox is outside the tree, and came there by a pointer.
    a.routine("empty_objects");
    call_keeping!(a, "empty_estate", ES);
    each_object(a, |a| {
        let again = a.here();
        a.mov(DS, DX);
        a.mov(CX, WAITERS);
        a.unless_cx_zero(|a| {
            a.mov(ES, CX);
            a.mov(AX, Fault::NoMailbox.code());
            call_keeping!(a, "force_fault", DX);
            a.jmp(again);
        });
        a.call_named("empty_object");
    });
    a.ret();

    a.routine("empty_estate");
    a.mov(DX, ES);
    a.add(DX, ESTATE);
    // Disposes of the messages in the object DX, in their order.
    let done = a.label();
    let again = a.entry("empty_object");
    a.mov(DS, DX);
    a.mov(CX, MESSAGES);
    a.jcxz(done);
    a.mov(ES, CX);
    a.mov(AX, es(NEXT));
    a.mov(MESSAGES, AX);
    a.mov(DS, OWNER);
    call_keeping!(a, "dispose", DX);
    a.call_named("breathe");
    a.jmp(again);

    // Takes the stack ES from the process DS: it is sent back, or by PASCAL80's rule released.
    a.routine("dispose");
    a.test(FLAGS, flag::RELEASES);
    a.jump_if(E, "send_back_removed");
    let again = a.entry("send_each_home");
    a.push(es(BELOW));
    a.call_named("send_home");
    a.pop(CX);
    a.jcxz(done);
    a.mov(ES, CX);
    a.jmp(again);
    a.bind(done);
    a.ret();
}

/// Goes through the messages of the node: those of a dying process go to its estate, and every mention of a dead
/// pool or mailbox is cleared. Doing it here keeps all bookkeeping out of `signal`, `wait` and `alloc`.
fn sweep_messages(a: &mut Code) {
    let [forget_answer, answer_known, gather, gathered, done] = a.labels();
    a.routine("sweep_messages");
    a.load_segment(ES, IDLE_SEGMENT, AX);
    let next = a.here();
    a.mov(AX, es(RING_NEXT));
    a.cmp(AX, IDLE_SEGMENT);
    a.je(done);
    a.mov(ES, AX);
    a.cmp(es(KIND), kind::MESSAGE);
    a.jne(next);
    a.mov(AX, kind::DEAD);
    a.mov(DS, es(ANSWER));
    a.cmp(AX, KIND);
    a.when(E, |a| a.mov(es(ANSWER), 0));
    a.mov(DS, es(HOME));
    a.cmp(AX, KIND);
    a.je(forget_answer);
    a.bind(answer_known);
    a.mov(DS, es(HOLDER));
    a.cmp(KIND, kind::DYING);
    a.je(gather);
    a.bind(gathered);
    a.cmp(cs(LOCK), work::LOCKED);
    a.je(next);

    // Others may free this message during the breath, so the remover's own header keeps the place in the ring.
    a.copy_segment(DS, ES, AX);
    a.copy_segment(ES, SS, AX);
    a.call_named("link_in_ring");
    a.call_named("breathe");
    a.call_named("unlink_from_ring");
    a.copy_segment(ES, DS, AX);
    a.jmp(next);

    a.bind(gather);
    a.mov(AX, DS);
    a.add(AX, ESTATE);
    a.mov(DS, AX);
    a.call_named("queue_message");
    a.jmp(gathered);
    a.bind(forget_answer);
    a.mov(es(HOME), 0);
    a.mov(es(ANSWER), 0);
    a.jmp(answer_known);
    a.bind(done);
    a.ret();
}

/// Frees the processes of the tree DX and their objects, children first.
fn free_tree(a: &mut Code) {
    let [leaf, bare, done] = a.labels();
    a.routine("free_tree");
    a.mov(CX, DX);
    let descend = a.here();
    a.mov(DI, CX);
    a.mov(DS, CX);
    a.mov(CX, CHILD);
    a.jcxz(leaf);
    a.jmp(descend);

    a.bind(leaf);
    a.call_named("breathe");
    a.mov(DS, DI);
    a.mov(CX, OBJECTS);
    a.jcxz(bare);
    a.mov(ES, CX);
    a.mov(AX, es(SIBLING));
    a.mov(OBJECTS, AX);
    a.cmp(es(PARAGRAPHS), 0);
    a.when(Ne, |a| call_keeping!(a, "free_block", DX));
    a.jmp(leaf);

    a.bind(bare);
    a.mov(ES, DI);
    a.mov(AX, OLDER);
    a.mov(CX, YOUNGER);
    a.mov(SI, PARENT);
    a.mov(DS, SI);
    a.cmp(DI, CHILD);
    a.when(E, |a| a.mov(CHILD, AX));
    a.unless_cx_zero(|a| {
        a.mov(DS, CX);
        a.mov(OLDER, AX);
    });
    a.xchg(AX, CX);
    a.unless_cx_zero(|a| {
        a.mov(DS, CX);
        a.mov(YOUNGER, AX);
    });
    call_keeping!(a, "free_block", DX, SI);
    a.cmp(DI, DX);
    a.je(done);
    a.mov(CX, SI);
    a.jmp(descend);
    a.bind(done);
    a.ret();
}

/// The end of a PASCAL80 process: its children are removed, and the messages in its semaphores and references
/// are released.
fn release_everything(a: &mut Code) {
    let again = a.routine("release_everything");
    a.mov(CX, ss(CHILD));
    a.unless_cx_zero(|a| {
        a.mov(DX, CX);
        a.call_named("remove_tree");
        a.jmp(again);
    });
    a.copy_segment(ES, SS, AX);
    each_object(a, |a| {
        a.cmp(KIND, kind::MAILBOX);
        a.when(E, |a| a.call_named("empty_object"));
    });
    a.mov(ss(KIND), kind::DYING);
    a.call_named("sweep_messages");
    a.mov(ss(KIND), kind::PROCESS);
    a.copy_segment(ES, SS, AX);
    a.jmp_named("empty_estate");
}
