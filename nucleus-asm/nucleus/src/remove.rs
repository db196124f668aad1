//! The removal of a tree of processes.
//!
//! It takes five passes, which breathe after every step so that more urgent processes are not kept waiting. A pass
//! can be repeated without harm, and the tree stays below its parent until the last; so if the remover is itself
//! removed on the way, its own remover finishes the job.
//!
//! The sweep is that of a garbage collector. The estate of a process is the queue in which it gathers the messages
//! that the process held.

use rc3502_abi::process::ESTATE;

use crate::code::prelude::*;
use crate::process::child_service;

routines! {
    /// Removes a process and its descendants.
    call REMOVE_TREE(Process DX) keeps() Locked;
    /// Calls BX with each process of a tree in ES, parents first.
    call EACH_PROCESS(Process DX, Offset BX) keeps(DX) Locked;
    /// Takes a process out of every queue, for good.
    call FREEZE(Process ES) keeps() Locked;
    /// Undoes what a process has of the nucleus's own, as it will not finish the service that it is in.
    call DROP_WORK_IN_HAND(Process ES) keeps() Locked;
    /// Closes the ports of a process, and marks its objects so that no more messages go to them.
    call CONDEMN_OBJECTS(Process ES) keeps() Locked;
    call EMPTY_OBJECTS(Process ES) keeps() Locked;
    call EMPTY_ESTATE(Process ES) keeps() Locked;
    /// Disposes of the messages in an object, in their order.
    call EMPTY_OBJECT(Segment DX) keeps() Locked;
    /// Takes a stack from a process: it is sent back, or by PASCAL80's rule released.
    call DISPOSE(Message ES, Process DS) keeps() Locked;
    call SEND_EACH_HOME(Message ES) keeps() Locked;
    /// Goes through the messages of the node: those of a dying process go to its estate, and every mention of a dead
    /// pool or mailbox is cleared.
    call SWEEP_MESSAGES() keeps() Locked;
    /// Frees the processes of a tree and their objects, children first.
    call FREE_TREE(Process DX) keeps() Locked;
    call FREE_OBJECTS(Process DI) keeps(DX DI) Locked;
    /// Frees a process that has no objects or children left, and gives its parent.
    call FREE_PROCESS(Process DI) -> (Segment SI) keeps(DX DI) Locked;
    /// Puts the messages that the current process holds in its estate.
    call GATHER_OWN_MESSAGES() -> (Process ES) keeps() Locked;
    /// The end of a PASCAL80 process: its children are removed, and the messages in its semaphores and references
    /// are released.
    call RELEASE_EVERYTHING() keeps() Locked;
}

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
    a.call(REMOVE_TREE);
    a.leave();

    // No process of the tree may meet a dead object, so they all stop first.
    // Nobody may learn of the removal before every message is marked, so the sweep comes before any is sent back.
    let pass = |a: &mut Code, routine: Routine| {
        a.load_address(BX, routine);
        a.call(EACH_PROCESS);
    };
    a.routine(REMOVE_TREE);
    pass(a, FREEZE);
    pass(a, CONDEMN_OBJECTS);
    call_keeping!(a, SWEEP_MESSAGES, DX);
    pass(a, EMPTY_OBJECTS);
    a.jmp(FREE_TREE);
}

/// A frozen process keeps its children, so the way on from one stays valid during a breath.
fn each_process(a: &mut Code) {
    let done = a.label();
    a.routine(EACH_PROCESS);
    a.mov(CX, DX);
    let visit = a.here();
    a.mov(ES, CX);
    a.keeping([BX.into(), DX.into(), ES.into()], |a| a.call_indirect(BX));
    a.mov(CX, es(CHILD));
    let climb = a.here();
    a.call(BREATHE);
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

fn freeze(a: &mut Code) {
    a.routine(FREEZE);
    a.cmp(es(WAITS_ON), state::REMOVED);
    a.when(Ne, |a| {
        a.cmp(es(WAITS_ON), state::UNBORN);
        a.when(Ne, |a| {
            a.probe(ProbeKind::ProcessRemoved);
            a.call(STOP_PROCESS);
        });
        a.call(LEAVE_QUEUE);
        a.cmp(es(HAS_DEADLINE), 0);
        a.when(Ne, |a| a.call(CANCEL_DEADLINE));
        a.mov(es(WAITS_ON), state::REMOVED);
        a.mov(es(KIND), kind::DYING);
        a.jmp(DROP_WORK_IN_HAND);
    });
    a.ret();

    a.routine(DROP_WORK_IN_HAND);
    a.cmp(es(RING_NEXT), 0);
    a.when(Ne, |a| a.call(UNLINK_FROM_RING));
    a.jmp(GIVE_UP_LINES);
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
    a.call(BREATHE);
    a.pop(CX);
    a.jmp(again);
    a.bind(done);
}

fn condemn_objects(a: &mut Code) {
    a.routine(CONDEMN_OBJECTS);
    each_object(a, |a| {
        if a.has(Part::Imc) {
            a.cmp(KIND, kind::PORT);
            a.when(E, |a| a.call(ABANDON_PORT));
        }
        a.mov(KIND, kind::DEAD);
    });
    a.ret();
}

fn empty_objects(a: &mut Code) {
    a.routine(EMPTY_OBJECTS);
    call_keeping!(a, EMPTY_ESTATE, ES);
    // Whoever still waits at a dead mailbox is outside the tree, and came there by a pointer.
    each_object(a, |a| {
        let again = a.here();
        a.mov(DS, DX);
        a.mov(CX, WAITERS);
        a.unless_cx_zero(|a| {
            a.mov(ES, CX);
            a.mov(AX, Fault::NoMailbox.code());
            call_keeping!(a, FORCE_FAULT, DX);
            a.call(BREATHE);
            a.jmp(again);
        });
        a.call(EMPTY_OBJECT);
    });
    a.ret();

    a.routine(EMPTY_ESTATE);
    a.mov(DX, ES);
    a.add(DX, ESTATE);
    let done = a.label();
    let again = a.entry(EMPTY_OBJECT);
    a.mov(DS, DX);
    a.mov(CX, MESSAGES);
    a.jcxz(done);
    a.mov(ES, CX);
    a.mov(AX, es(NEXT));
    a.mov(MESSAGES, AX);
    a.mov(DS, OWNER);
    call_keeping!(a, DISPOSE, DX);
    a.call(BREATHE);
    a.jmp(again);

    a.routine(DISPOSE);
    a.test(FLAGS, flag::RELEASES);
    a.jump_if(E, SEND_BACK_REMOVED);
    let again = a.entry(SEND_EACH_HOME);
    a.push(es(BELOW));
    a.call(SEND_HOME);
    a.pop(CX);
    a.jcxz(done);
    a.call(BREATHE_HOLDING);
    a.jmp(again);
    a.bind(done);
    a.ret();
}

/// Doing this here keeps all bookkeeping out of `signal`, `wait` and `alloc`.
fn sweep_messages(a: &mut Code) {
    let [forget_answer, answer_known, gather, gathered, done] = a.labels();
    a.routine(SWEEP_MESSAGES);
    a.load_segment(ES, IDLE_SEGMENT, AX);
    let next = a.here();
    a.mov(AX, es(RING_NEXT));
    a.cmp(AX, IDLE_SEGMENT);
    a.je(done);
    a.mov(ES, AX);
    a.cmp(es(KIND), kind::MESSAGE);
    a.jne(gathered);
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
    a.unless_work(work::ANY, next);
    a.call(BREATHE_IN_RING);
    a.jmp(next);

    a.bind(gather);
    a.mov(AX, DS);
    a.add(AX, ESTATE);
    a.mov(DS, AX);
    a.call(QUEUE_MESSAGE);
    a.jmp(gathered);
    a.bind(forget_answer);
    a.mov(es(HOME), 0);
    a.mov(es(ANSWER), 0);
    a.jmp(answer_known);
    a.bind(done);
    a.ret();
}

fn free_tree(a: &mut Code) {
    let done = a.label();
    a.routine(FREE_TREE);
    a.mov(CX, DX);
    let descend = a.here();
    a.call(BREATHE);
    a.mov(DI, CX);
    a.mov(DS, CX);
    a.mov(CX, CHILD);
    a.test(CX, CX);
    a.jnz(descend);
    a.call(FREE_OBJECTS);
    a.call(FREE_PROCESS);
    a.mov(CX, SI);
    a.cmp(DI, DX);
    a.jne(descend);
    a.bind(done);
    a.ret();

    let again = a.routine(FREE_OBJECTS);
    a.mov(DS, DI);
    a.mov(CX, OBJECTS);
    a.jcxz(done);
    a.mov(ES, CX);
    a.mov(AX, es(SIBLING));
    a.mov(OBJECTS, AX);
    a.cmp(es(PARAGRAPHS), 0);
    a.when(Ne, |a| call_keeping!(a, FREE_BLOCK, DX));
    a.call(BREATHE);
    a.jmp(again);

    a.routine(FREE_PROCESS);
    a.mov(DS, DI);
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
    call_keeping!(a, FREE_BLOCK, DX, SI);
    a.ret();
}

fn release_everything(a: &mut Code) {
    let again = a.routine(RELEASE_EVERYTHING);
    a.mov(CX, ss(CHILD));
    a.unless_cx_zero(|a| {
        a.mov(DX, CX);
        a.call(REMOVE_TREE);
        a.jmp(again);
    });
    a.copy_segment(ES, SS, AX);
    each_object(a, |a| {
        a.cmp(KIND, kind::MAILBOX);
        a.when(E, |a| a.call(EMPTY_OBJECT));
    });
    a.call(GATHER_OWN_MESSAGES);
    a.jmp(EMPTY_ESTATE);

    a.routine(GATHER_OWN_MESSAGES);
    a.mov(ss(KIND), kind::DYING);
    a.call(SWEEP_MESSAGES);
    a.mov(ss(KIND), kind::PROCESS);
    a.copy_segment(ES, SS, AX);
    a.ret();
}
