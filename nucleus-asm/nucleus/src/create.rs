//! Programs and the birth of processes: link, unlink and create.

use rc3502_abi::process::{ESTATE, GLOBALS};
use rc3502_abi::tables::encoded;
use rc3502_abi::{CreateResult, LinkResult, STACK_SLACK, UnlinkResult};

use crate::code::prelude::*;

/// Stack for the body's return address, on top of what the size gives.
const ENTRY_BYTES: u16 = 16;
const OVERHEAD_BYTES: u16 = GLOBALS + STACK_SLACK + ENTRY_BYTES;
/// The largest size whose end has an offset.
const WHOLE_SEGMENT: u16 = 0xFFF0;
const LONGEST_NAME: u16 = 255;

routines! {
    /// Sets the zero flag if the program DS is called ES:SI, of CX characters, in any letter case.
    call COMPARE_NAME(Segment DS, Segment ES, Offset SI, Number CX) keeps(DX ES) Unlocked;
    /// Gives the table entry of program number AX.
    call FIND_PROGRAM(Number AX) -> (Segment DS) loses(AX) Anywhere;
    /// Copies the name at DS:SI to a process, which knows its length.
    call COPY_NAME(Process ES, Segment DS, Offset SI) keeps(ES) Anywhere;
    /// The same with the name of its program.
    call COPY_PROGRAM_NAME(Process ES) keeps(ES) Anywhere;
    /// Makes the process ES the youngest child of DS.
    call ADOPT(Process ES, Process DS) loses(CX DS) Locked;
    /// Makes an unborn process of the program DS, with a size of AX words, room for a name of CX characters and for
    /// DX bytes of parameters, which belong at ES:DI. Sets the carry flag if there is no room. It may breathe.
    call NEW_PROCESS(Segment DS, Number AX, Number CX, Number DX) -> (Segment ES, Offset DI) keeps() Unlocked => Locked;
    /// The first thing that a process runs, with SP at its parameters.
    jump BEGIN_PROCESS() InterruptsOff;
    /// Calls ES:BX in compiled code, which is to return to CX in the nucleus.
    jump CALL_COMPILED_CODE(Segment ES, Offset BX, Offset CX) Unlocked;
}

pub fn emit(a: &mut Code) {
    link(a);
    unlink(a);
    exchange(a);
    create(a);
    new_process(a);
    begin(a);
}

fn link(a: &mut Code) {
    let [next, not_found, wrong_parameters, done] = a.labels();
    a.service(Service::Link);
    a.cmp(word(BX), 0);
    a.when(Ne, |a| {
        a.mov(AX, LinkResult::AlreadyLinked.ordinal());
        a.retf();
    });
    a.call(TRIM_NAME);
    a.keeping([BX.into(), AX.into(), DX.into()], |a| {
        a.mov(DS, cs(TABLES));
        a.mov(DX, directory::PROGRAM_COUNT);
        let again = a.here();
        a.mov(AX, DX);
        a.call(FIND_PROGRAM);
        a.cmp(program::LINKABLE, 0);
        a.je(next);
        call_keeping!(a, COMPARE_NAME, CX, SI, DS);
        a.je(done);
        a.bind(next);
        a.dec(DX);
        a.jnz(again);
        // Clears the zero flag: no program has the name.
        a.inc(DX);
        a.bind(done);
    });
    a.jne(not_found);
    a.cmp(AX, program::HASH.low());
    a.jne(wrong_parameters);
    a.cmp(DX, program::HASH.high());
    a.jne(wrong_parameters);
    a.mov(AX, program::NUMBER);
    a.mov(ss(word(BX)), AX);
    a.mov(AX, LinkResult::Ok.ordinal());
    a.leave_unlocked();
    for (label, result) in
        [(not_found, LinkResult::NotFound), (wrong_parameters, LinkResult::WrongParameters)]
    {
        a.bind(label);
        a.mov(AX, result.ordinal());
        a.leave_unlocked();
    }

    let done = a.label();
    a.routine(COMPARE_NAME);
    a.lds(DI, program::NAME);
    a.mov(AL, byte(DI));
    a.mov(AH, 0);
    a.cmp(AX, CX);
    a.jne(done);
    a.jcxz(done);
    let again = a.here();
    a.inc(DI);
    a.mov(AL, byte(DI));
    a.mov(AH, es(byte(SI)));
    a.inc(SI);
    // With `A` taken off, one unsigned comparison finds the capitals.
    for character in [AL, AH] {
        a.sub(character, b'A');
        a.cmp(character, b'Z' - b'A');
        a.when(Be, |a| a.add(character, b'a' - b'A'));
    }
    a.cmp(AL, AH);
    a.loope(again);
    a.bind(done);
    a.ret();

    const _: () = assert!(encoded::program::PARAGRAPHS == 3);
    a.routine(FIND_PROGRAM);
    a.keeping([DX.into()], |a| {
        a.dec(AX);
        a.mov(DX, AX);
        a.shl(AX, 1);
        a.add(AX, DX);
    });
    a.add(AX, encoded::directory::PARAGRAPHS);
    a.add(AX, cs(TABLES));
    a.mov(DS, AX);
    a.ret();
}

/// Only a process itself changes its list of children, so no lock is needed.
fn unlink(a: &mut Code) {
    let [unused, done] = a.labels();
    a.service(Service::Unlink);
    a.mov(AX, UnlinkResult::NotLinked.ordinal());
    a.cmp(word(BX), 0);
    a.je(done);
    a.mov(AL, UnlinkResult::InUse.ordinal());
    a.mov(CX, CHILD);
    let again = a.here();
    a.jcxz(unused);
    a.mov(ES, CX);
    a.mov(CX, es(OLDER));
    a.cmp(BX, es(PROGRAM_OBJECT));
    a.jne(again);
    a.retf();
    a.bind(unused);
    a.mov(word(BX), CX);
    a.mov(AL, UnlinkResult::Ok.ordinal());
    a.bind(done);
    a.retf();
}

fn exchange(a: &mut Code) {
    let swap = |a: &mut Code| {
        a.mov(AX, word(BX));
        a.xchg(AX, word(DI));
        a.mov(word(BX), AX);
    };
    a.service(Service::Exchange);
    a.cli();
    swap(a);
    a.sti();
    a.retf();

    let [next, done] = a.labels();
    a.locked_service(Service::ExchangePrograms);
    swap(a);
    a.mov(CX, CHILD);
    let again = a.here();
    a.jcxz(done);
    a.mov(ES, CX);
    for (from, to) in [(BX, DI), (DI, BX)] {
        a.cmp(from, es(PROGRAM_OBJECT));
        a.when(E, |a| {
            a.mov(es(PROGRAM_OBJECT), to);
            a.jmp(next);
        });
    }
    a.bind(next);
    a.mov(CX, es(OLDER));
    a.call(BREATHE);
    a.jmp(again);
    a.bind(done);
    a.leave();
}

fn create(a: &mut Code) {
    let no_memory = a.label();
    a.service(Service::Create);
    a.cmp(word(DI), 0);
    a.fault_if(Ne, Fault::ProcessInUse);
    a.cmp(word(BX), 0);
    a.when(E, |a| {
        a.mov(AX, CreateResult::Unlinked.ordinal());
        a.retf();
    });
    a.call(TRIM_NAME);
    a.cmp(CX, LONGEST_NAME);
    a.when(A, |a| a.mov(CX, LONGEST_NAME));
    for register in [DI.into(), ES.into(), SI.into(), AX.into(), rc3502_assembler::Operand::from(BX)] {
        a.push(register);
    }
    a.xchg(AX, SI);
    a.mov(AX, word(BX));
    a.call(FIND_PROGRAM);
    a.mov(AX, ss(SI + create_block::SIZE));
    a.test(AX, AX);
    a.when(Le, |a| {
        a.neg(AX);
        a.add(AX, program::DEFAULT_WORDS);
        a.when(B, |a| a.mov(AX, u16::MAX));
    });
    a.mov(DX, ss(SI + create_block::PARAMETER_BYTES));
    a.call(NEW_PROCESS);
    a.jc(no_memory);
    a.pop(es(PROGRAM_OBJECT));
    a.copy_segment(DS, SS, AX);
    a.call(ADOPT);

    // The parameters can be long. The unborn child is in the tree by now, so it goes if its parent is removed.
    a.call(UNLOCK);
    a.copy_segment(DS, SS, AX);
    a.pop(SI);
    a.mov(AX, SI + create_block::PRIORITY);
    a.call(CLAMP_PRIORITY);
    a.mov(es(OWN_PRIORITY), AX);
    a.mov(es(PRIORITY), AX);
    a.mov(AL, SI + create_block::FLAGS.low());
    a.and(AL, flag::STOPPED | flag::SHARER);
    a.or(es(FLAGS), AL);
    a.mov(CX, SI + create_block::PARAMETER_BYTES);
    a.add(SI, rc3502_abi::create_block::PARAMETERS);
    a.call(COPY_BYTES);
    a.pop(SI);
    a.pop(DS);
    a.call(COPY_NAME);
    a.take_lock();
    a.pop(DI);
    a.mov(ss(word(DI)), ES);
    a.probe(ProbeKind::ProcessCreated);
    a.call(WAKE);
    a.mov(AX, CreateResult::Ok.ordinal());
    a.leave();

    a.bind(no_memory);
    a.mov(SP, ss(FRAME));
    a.mov(AX, CreateResult::NoMemory.ordinal());
    a.leave();

    a.routine(ADOPT);
    a.mov(es(PARENT), DS);
    a.mov(CX, ES);
    a.xchg(CX, CHILD);
    a.mov(es(OLDER), CX);
    a.unless_cx_zero(|a| {
        a.mov(DS, CX);
        a.mov(YOUNGER, ES);
    });
    a.ret();

    a.routine(COPY_PROGRAM_NAME);
    a.mov(DS, es(PROGRAM));
    a.lds(SI, program::NAME);
    a.inc(SI);
    a.entry(COPY_NAME);
    a.mov(DI, es(NAME));
    a.mov(CL, es(byte(DI)));
    a.mov(CH, 0);
    a.inc(DI);
    a.jmp(COPY_BYTES);
}

/// The block holds the header, static data, heap, stack, parameters, name and then the room for objects.
fn new_process(a: &mut Code) {
    let [failed, whole, sized] = a.labels();
    let round_up = |a: &mut Code, register: Reg16| {
        a.inc(register);
        a.and(register, !1_u16);
    };
    a.routine(NEW_PROCESS);
    a.push(CX);
    a.push(DS);
    a.inc(CX);
    round_up(a, CX);
    round_up(a, DX);
    a.push(DX);
    a.push(CX);
    a.mov(BX, OVERHEAD_BYTES);
    a.add(BX, CX);
    a.add(BX, DX);
    a.jc(failed);
    for field in [program::STATIC_BYTES, program::EXCEPTION_STACK_BYTES] {
        a.add(BX, field);
        a.jc(failed);
    }
    a.cmp(BX, WHOLE_SEGMENT);
    a.ja(failed);
    a.mov(DL, program::FLAGS);
    a.or(DL, flag::STARTING);
    a.shl(AX, 1);
    a.jc(whole);
    a.sub(AX, program::VARIABLE_BYTES);
    a.when(B, |a| {
        a.clear(AX);
        a.or(DL, flag::FORCED);
    });
    a.add(BX, AX);
    a.jc(whole);
    a.cmp(BX, WHOLE_SEGMENT);
    a.jbe(sized);
    a.bind(whole);
    a.mov(BX, WHOLE_SEGMENT);
    a.bind(sized);
    a.add(BX, 15);
    a.and(BX, !15_u16);
    a.mov(DI, BX);
    a.mov(CL, 4);
    a.shr(DI, CL);
    a.mov(CX, program::OBJECT_PARAGRAPHS);
    a.add(CX, DI);
    a.jc(failed);
    a.take_lock();
    a.call(ALLOCATE_BLOCK);
    a.jc(failed);

    // BX is the segment's size in bytes, DI in paragraphs, and DL the flags.
    a.mov(SI, ES);
    a.add(SI, DI);
    a.mov(DI, rc3502_abi::block::HEADER);
    a.mov(CX, GLOBALS - rc3502_abi::block::HEADER);
    a.call(ZERO_BYTES);
    a.mov(es(KIND), kind::PROCESS);
    a.mov(es(WAITS_ON), state::UNBORN);
    a.mov(es(FLAGS), DL);
    a.mov(es(FORCED_FAULT), Fault::StackOverflow.code());
    a.mov(es(RESERVE), SI);
    a.mov(es(LINE), fixed::CONSOLE);
    a.mov(es(of(ESTATE, OWNER)), ES);
    // No process has the serial number 0, which only FFFF carries to.
    a.mov(AX, cs(LAST_SERIAL));
    a.add(AX, 1);
    a.adc(AX, 0);
    a.mov(cs(LAST_SERIAL), AX);
    a.mov(es(SERIAL), AX);
    if a.has(Part::Chill) {
        a.mov(AX, ES);
        a.add(AX, VALUES_ANCHOR);
        a.mov(es(of(VALUES_ANCHOR, RING_NEXT)), AX);
        a.mov(es(of(VALUES_ANCHOR, RING_PREVIOUS)), AX);
    }
    a.pop(AX);
    a.sub(BX, AX);
    a.mov(es(NAME), BX);
    a.mov(DI, BX);
    a.pop(AX);
    a.sub(DI, AX);
    a.mov(es(PARAMETERS), DI);
    a.pop(DS);
    a.mov(es(PROGRAM), DS);
    a.pop(AX);
    a.mov(es(byte(BX)), AL);
    a.mov(AX, program::STATIC_BYTES);
    a.add(AX, GLOBALS);
    round_up(a, AX);
    a.mov(es(HEAP_TOP), AX);
    a.add(AX, STACK_SLACK);
    a.add(AX, program::EXCEPTION_STACK_BYTES);
    a.mov(es(STACK_LIMIT), AX);
    // What `switch` pops: BP and a return address.
    a.lea(BX, DI - 4);
    a.mov(es(SAVED_SP), BX);
    a.mov(es(word(BX)), 0);
    a.load_address(AX, BEGIN_PROCESS);
    a.mov(es(word(BX + 2)), AX);
    a.clc();
    a.ret();

    a.bind(failed);
    a.or(cs(LOCK), work::LOCKED);
    // Drops the four words that were pushed.
    a.add(SP, 8);
    a.stc();
    a.ret();
}

/// Of the process ES, if its program needs that. Loses AX, CX, DI and DS.
pub fn zero_static_data(a: &mut Code) {
    a.mov(DS, es(PROGRAM));
    a.mov(CX, program::ZERO_BYTES);
    a.mov(DI, GLOBALS);
    a.call(ZERO_BYTES);
}

/// A process sets up its static data in its own time.
fn begin(a: &mut Code) {
    a.routine(BEGIN_PROCESS);
    a.sti();
    a.copy_segment(ES, SS, AX);
    // A detached process may have been sent signals by now, so its starter has done this.
    a.test(MORE_FLAGS, more_flags::DETACHED);
    a.when(E, zero_static_data);
    a.mov(AX, SP);
    a.load_address(CX, BODY_RETURNED);
    a.mov(ES, ss(PROGRAM));
    a.les(BX, es(program::BODY));
    a.copy_segment(DS, SS, DX);
    a.cli();
    a.and(FLAGS, !flag::STARTING);
    a.test(FLAGS, flag::FORCED);
    a.jump_if(Ne, TAKE_FORCED_FAULT);

    a.entry(CALL_COMPILED_CODE);
    // A far return address, and then the target for `retf` to jump to.
    a.push(CS);
    a.push(CX);
    a.push(ES);
    a.push(BX);
    a.sti();
    a.retf();
}
