//! From a fault to the exception procedure, and on to the end of the process.

use rc3502_abi::process::FRAME_HAS_FLAGS;

use crate::code::prelude::*;

routines! {
    jump DIVIDE_ERROR() InterruptsOff;
    jump OVERFLOW() InterruptsOff;
    jump FAULT_INTERRUPT() InterruptsOff;
    jump ANY_FAULT_INTERRUPT() InterruptsOff;
    jump TAKE_FORCED_FAULT() Anywhere;
    /// Raises the fault AX at the current process's `FRAME`.
    jump RAISE(Number AX) Anywhere;
    jump EXCEPTION_RETURNED() Unlocked;
}

pub fn emit(a: &mut Code) {
    interrupts(a);
    raise(a);

    a.service(Service::Trace);
    a.push(LINE);
    a.call(REPORT);
    a.pop(ss(LINE));
    a.leave_unlocked();
}

/// Each turns its interrupt's frame into that of a far call.
fn interrupts(a: &mut Code) {
    let coded = a.label();
    for (handler, code) in [(DIVIDE_ERROR, directory::DIVIDE_CODE), (OVERFLOW, directory::OVERFLOW_CODE)] {
        a.routine(handler);
        a.mov(DS, cs(TABLES));
        a.mov(AX, code);
        a.pop(BX);
        a.pop(DS);
        a.jmp(coded);
    }
    a.routine(ANY_FAULT_INTERRUPT);
    a.pop(BX);
    a.pop(DS);
    // The code is the operand of a `mov` that never runs, so that a disassembler keeps its step.
    a.mov(AX, word(BX + 1));
    a.jmp(coded);
    a.routine(FAULT_INTERRUPT);
    a.pop(BX);
    a.pop(DS);
    // The vector is the last byte of the `int` instruction.
    a.mov(AL, byte(BX - 1));
    a.sub(AL, Fault::FIRST_VECTOR);
    a.cbw();
    a.bind(coded);
    a.pop(CX);
    a.push(DS);
    a.push(BX);
    a.mov(ss(FRAME), SP);
    a.jmp(RAISE);
}

fn raise(a: &mut Code) {
    let unhandled = a.label();
    a.routine(TAKE_FORCED_FAULT);
    a.and(ss(FLAGS), !flag::FORCED);
    a.mov(AX, ss(FORCED_FAULT));
    a.jmp(RAISE);

    a.service(Service::FaultWithText);
    a.mov(FAULT_TEXT.low(), SI);
    a.mov(FAULT_TEXT.high(), ES);
    a.mov(FAULT_TEXT_LENGTH, CX);
    a.or(MORE_FLAGS, more_flags::FAULT_TEXT);
    a.jmp(RAISE);

    a.service(Service::Fault);
    a.entry(RAISE);
    a.or(cs(LOCK), work::LOCKED);
    a.sti();
    a.cld();
    a.mov(CX, ss(FRAME));
    a.and(CX, !FRAME_HAS_FLAGS);
    a.unless_cx_zero(|a| a.mov(SP, CX));
    a.probe(ProbeKind::Fault);
    a.keeping([AX.into()], |a| {
        a.copy_segment(ES, SS, AX);
        a.call(DROP_WORK_IN_HAND);
        a.call(LEAVE_ALL_REGIONS);
        a.mov(ss(CHANNELS), 0);
        // A `break` may have cut `release_everything` short.
        a.mov(ss(KIND), kind::PROCESS);
        a.call(SETTLE_PRIORITY);
    });

    // A fault in the exception procedure goes to the default one.
    a.test(ss(FLAGS), flag::FAULTED);
    a.jnz(unhandled);
    a.or(ss(FLAGS), flag::FAULTED);
    a.mov(DS, ss(PROGRAM));
    a.cmp(program::EXCEPTION.high(), 0);
    a.je(unhandled);
    a.les(BX, program::EXCEPTION);
    a.mov(CX, program::EXCEPTION_STACK_BYTES);
    a.copy_segment(DS, SS, DX);
    a.sub(STACK_LIMIT, CX);
    a.mov(DX, PARAMETERS);
    a.and(MORE_FLAGS, !more_flags::FAULT_TEXT);
    // These two let a report from inside the procedure go on through the routines that faulted.
    a.push(BP);
    a.push(FRAME);
    a.call(UNLOCK);
    a.load_address(CX, EXCEPTION_RETURNED);
    a.jmp(CALL_COMPILED_CODE);
    a.routine(EXCEPTION_RETURNED);
    a.jmp(BODY_RETURNED);

    a.bind(unhandled);
    a.probe(ProbeKind::UnhandledFault);
    a.call(UNLOCK);
    a.call(REPORT);
    a.jmp(END_PROCESS);
}
