//! `START`, instances, and the end of a process that nobody will remove.

use crate::code::prelude::*;

routines! {
    /// Frees the current process, with what it owns.
    jump END_DETACHED() Locked;
}

pub fn emit(a: &mut Code) {
    spawn(a);
    instances(a);
    end_detached(a);
    give_to_root(a);

    a.locked_service(Service::WaitSupervised);
    crate::mailbox::expect_nil(a, BX);
    crate::mailbox::expect_mailbox(a, ES, DX);
    a.probe(ProbeKind::Wait);
    a.mov(CX, WHILE_SUPERVISED);
    a.jmp(RECEIVE_IN_TIME);

    a.service(Service::WaitInterruptSupervised);
    a.mov(CX, WHILE_SUPERVISED);
    a.jmp(WAIT_FOR_LEVEL);
}

fn spawn(a: &mut Code) {
    let no_memory = a.label();
    a.service(Service::Spawn);
    for register in [DI, BX, DX, SI] {
        a.push(register);
    }
    a.call(FIND_PROGRAM);
    a.mov(AX, program::DEFAULT_WORDS);
    a.unless_cx_zero(|a| {
        // Half of a 17-bit sum, and a word for any odd byte.
        a.xchg(AX, CX);
        a.add(AX, program::VARIABLE_BYTES);
        a.rcr(AX, 1);
        a.adc(AX, 0);
    });
    a.les(SI, program::NAME);
    a.mov(CL, es(byte(SI)));
    a.mov(CH, 0);
    a.call(NEW_PROCESS);
    a.jc(no_memory);
    a.mov(es(MORE_FLAGS), more_flags::DETACHED);
    a.mov(DS, cs(ROOT));
    a.call(ADOPT);
    a.call(UNLOCK);

    a.copy_segment(DS, SS, AX);
    a.pop(SI);
    a.pop(CX);
    a.call(COPY_BYTES);
    a.pop(CX);
    a.pop(DI);
    a.call(ZERO_BYTES);
    crate::create::zero_static_data(a);
    a.call(COPY_PROGRAM_NAME);
    a.take_lock();
    a.probe(ProbeKind::ProcessCreated);
    a.call(WAKE);
    a.mov(AX, ES);
    a.mov(DX, es(SERIAL));
    a.leave();

    a.bind(no_memory);
    a.mov(SP, ss(FRAME));
    a.clear(AX);
    a.cwd();
    a.leave();
}

fn instances(a: &mut Code) {
    a.service(Service::This);
    a.mov(AX, SS);
    a.mov(DX, SERIAL);
    a.retf();

    let ended = a.label();
    a.locked_service(Service::ProgramOf);
    a.cmp(AX, es(SERIAL));
    a.mov(AX, 0);
    a.jne(ended);
    a.cmp(es(KIND), kind::PROCESS);
    a.jne(ended);
    a.mov(ES, es(PROGRAM));
    a.mov(AX, es(program::NUMBER));
    a.bind(ended);
    a.leave();
}

/// The process goes on using its stack after it has freed it, which is safe until the lock is given up.
fn end_detached(a: &mut Code) {
    a.routine(END_DETACHED);
    a.mov(DX, SS);
    a.add(DX, VALUES_ANCHOR);
    a.call(FREE_VALUES);
    a.cmp(ss(OBJECTS), 0);
    a.when(Ne, |a| {
        a.copy_segment(ES, SS, AX);
        a.call(CONDEMN_OBJECTS);
        a.call(GATHER_OWN_MESSAGES);
        a.call(EMPTY_OBJECTS);
        a.mov(DI, SS);
        a.call(FREE_OBJECTS);
    });
    a.probe(ProbeKind::ProcessEnded);
    a.mov(DI, SS);
    a.call(FREE_PROCESS);
    a.jmp(SUSPEND);
}

fn give_to_root(a: &mut Code) {
    a.locked_service(Service::GiveToRoot);
    a.mov(CX, OBJECTS);
    a.unless_cx_zero(|a| {
        a.mov(ES, CX);
        a.mov(AX, es(SIBLING));
        a.mov(OBJECTS, AX);
        a.mov(DS, cs(ROOT));
        a.mov(es(OWNER), DS);
        a.xchg(CX, OBJECTS);
        a.mov(es(SIBLING), CX);
    });
    a.leave();
}
