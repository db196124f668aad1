//! What lies in low memory, and the way from the boot ROM to the root process.

use std::collections::BTreeMap;

use rc3502_board::{host, irq, memory, port, setup};

use crate::code::prelude::*;
use crate::{blocks, devices, imc, pointers};

const RING_PARAGRAPHS: u16 = (line::OUTPUT_RING_BYTES + line::INPUT_RING_BYTES) / 16;
/// What the lamps show if there is no room for the root.
const NO_ROOM_LAMPS: u8 = 0xF6;

routines! {
    /// From the ROM: BX:0 = the root's arguments, CX = their length, DX = the first free paragraph.
    jump BOOT(Segment BX, Number CX, Segment DX) InterruptsOff;
    /// The idle process.
    jump IDLE() Unlocked;
    jump NO_ROOM_FOR_ROOT() Locked;
}

/// The buffers and tables, and the block that ends the memory.
pub fn working_paragraphs(has_pointers: bool) -> u16 {
    2 * RING_PARAGRAPHS + 1 + if has_pointers { pointers::TABLE_PARAGRAPHS } else { 0 }
}

/// The interrupt vectors, the variables, the idle process and the fixed queues.
pub fn low_memory(a: &mut Code) {
    let mut words = BTreeMap::new();
    for number in 0..Fault::FIRST_VECTOR * 2 {
        words.insert(u16::from(number) * 4, Imm::from(handler(a, number).label(a)));
    }
    let mut set = |field: Field<Word>, value: Imm| words.insert(field.offset(), value);

    set(RUNNING_PRIORITY, priority::IDLE.into());
    set(READY_BOUND, priority::IDLE.into());
    set(FAST_KEY, priority::NO_GROUP.into());
    set(POSTPONED, priority::NO_GROUP.into());
    set(IMC_CEILING, priority::LOWEST.into());
    set(IMC_FLOOR, priority::CHANNEL.into());
    set(of(IDLE_SEGMENT, KIND), kind::PROCESS.into());
    set(of(IDLE_SEGMENT, PRIORITY), priority::IDLE.into());
    let anchors = (fixed::FREE_RINGS..fixed::NOW).chain([IDLE_SEGMENT]);
    for (anchor, field) in anchors.flat_map(|anchor| [(anchor, RING_NEXT), (anchor, RING_PREVIOUS)]) {
        set(of(anchor, field), anchor.into());
    }
    for class in 0..SIZE_CLASSES {
        let (anchor, smallest) = (fixed::FREE_RINGS + class, 4_u16.pow(class.into()));
        set(of(anchor, KIND), kind::FIXED.into());
        set(of(anchor, blocks::SMALLEST), smallest.into());
        set(
            of(anchor, blocks::LARGEST),
            if class + 1 < SIZE_CLASSES { smallest * 4 - 1 } else { u16::MAX }.into(),
        );
    }
    for (class, priority) in (fixed::TIMER_CLASSES..).zip(CLASS_PRIORITIES) {
        set(of(class, token::PRIORITY), priority.into());
        set(of(class - 1, token::NEXT_CLASS), class.into());
    }
    for (number, data_port) in [port::CONSOLE_DATA, port::SECOND_LINE_DATA].into_iter().enumerate() {
        let record = fixed::LINES[number];
        set(of(record, line::DATA_PORT), data_port.into());
        set(of(record, line::SOURCE_PORT), [host::CONSOLE_SOURCE, host::SECOND_LINE_SOURCE][number].into());
        set(of(record, line::CEILING), priority::IDLE.into());
        for (queue, kind) in [
            (line::WRITER_LOCK, kind::OUTPUT),
            (line::READER_LOCK, kind::INPUT),
            (line::ROOM_QUEUE, kind::OUTPUT),
            (line::INPUT_QUEUE, kind::INPUT),
        ] {
            set(of(record + queue, KIND), kind.into());
            set(of(record + queue, OWNER), number.into());
        }
    }
    for (queue, level) in (fixed::DRIVER_QUEUES..).zip(DRIVER_LEVELS).chain([(fixed::DISK_QUEUE, irq::DISK)])
    {
        set(of(queue, KIND), kind::INTERRUPT.into());
        set(of(queue, OWNER), level.into());
    }
    for offset in (0..fixed::END * 16).step_by(2) {
        a.dw(words.get(&offset).copied().unwrap_or(Imm::new(0)));
    }
}

/// The routine to which a vector points at first.
fn handler(a: &Code, number: u8) -> Routine {
    match (number, number.wrapping_sub(FIRST_DEVICE_VECTOR)) {
        (0, _) => DIVIDE_ERROR,
        (4, _) => OVERFLOW,
        (Fault::ANY_VECTOR, _) => ANY_FAULT_INTERRUPT,
        (Fault::FIRST_VECTOR.., _) => FAULT_INTERRUPT,
        (_, irq::TIMER_0) => SLICE_INTERRUPT,
        (_, irq::CLOCK) => ALARM_INTERRUPT,
        (_, irq::IMC) if a.has(Part::Imc) => IMC_INTERRUPT,
        (_, irq::DISK) if a.has(Part::Disk) => DISK_INTERRUPT,
        (_, irq::CONSOLE_RECEIVE) => CONSOLE_RECEIVE_INTERRUPT,
        (_, irq::CONSOLE_TRANSMIT) => CONSOLE_TRANSMIT_INTERRUPT,
        (_, level) if DRIVER_LEVELS.contains(&level) => devices::driver_handler(level),
        _ => IGNORE_INTERRUPT,
    }
}

pub fn emit(a: &mut Code) {
    a.routine(BOOT);
    a.load_segment(SS, IDLE_SEGMENT, AX);
    a.mov(SP, fixed::IDLE_STACK_TOP);
    a.take_lock();
    a.keeping([BX.into(), CX.into()], |a| {
        divide_memory(a);
        set_up_chips(a);
        if a.has(Part::Imc) {
            imc::configure(a);
        }
        a.load_segment(DS, fixed::ORIGIN, AX);
        a.call(READ_TIME);
    });
    a.sti();
    start_root(a);

    a.entry(IDLE);
    let again = a.here();
    a.hlt();
    a.jmp(again);

    a.routine(NO_ROOM_FOR_ROOT);
    a.mov(AL, NO_ROOM_LAMPS);
    a.out(port::LAMPS, AL);
    a.cli();
    a.jmp(again);
}

/// Takes the buffers from DX on, and makes the rest one free block between two fixed ones.
fn divide_memory(a: &mut Code) {
    let (last, has_pointers) = (memory::ROM_SEGMENT - 1, a.has(Part::Pointers));
    a.cmp(DX, last - working_paragraphs(has_pointers));
    a.jump_if(Ae, NO_ROOM_FOR_ROOT);
    for record in fixed::LINES {
        a.mov(cs(of(record, line::RINGS)), DX);
        a.add(DX, RING_PARAGRAPHS);
    }
    if has_pointers {
        a.mov(cs(TICKETS), DX);
        a.add(DX, pointers::TABLE_PARAGRAPHS);
    }
    a.mov(cs(FIRST_BLOCK), DX);
    a.load_segment(DS, last, AX);
    a.mov(PARAGRAPHS, 1);
    a.mov(KIND, kind::FIXED);
    a.mov(ES, DX);
    a.sub(AX, DX);
    a.mov(es(PARAGRAPHS), AX);
    a.mov(es(BEFORE), fixed::FREE_RINGS);
    a.call(FREE_BLOCK);
}

fn set_up_chips(a: &mut Code) {
    let [baud_low, baud_high] = setup::COUNT_FOR_9600_BAUD.to_le_bytes();
    let enable = setup::SERIAL_TRANSMIT_ENABLE | setup::SERIAL_RECEIVE_ENABLE | setup::SERIAL_ERROR_RESET;
    let masked = 1 << irq::SECOND_LINE_RECEIVE | 1 << irq::SECOND_LINE_TRANSMIT;
    // The timer comes before the 8259A, so that the edges of its setting up are forgotten. Counters 0 and 1 are left
    // without a count, and so with their outputs low.
    for (port, value) in [
        (port::TIMER_CONTROL, setup::timer_mode(0, 0)),
        (port::TIMER_CONTROL, setup::timer_mode(1, 0)),
        (port::TIMER_CONTROL, setup::timer_mode(2, 3)),
        (port::TIMER_2, baud_low),
        (port::TIMER_2, baud_high),
        (port::PIC_COMMAND, setup::PIC_EDGE_TRIGGERED),
        (port::PIC_DATA, FIRST_DEVICE_VECTOR),
        (port::PIC_DATA, setup::PIC_8086 | setup::PIC_AUTO_EOI),
        (port::PIC_DATA, masked),
        (port::CONSOLE_CONTROL, setup::SERIAL_8N1_X16),
        (port::CONSOLE_CONTROL, enable),
        (port::SECOND_LINE_CONTROL, setup::SERIAL_8N1_X16),
        (port::SECOND_LINE_CONTROL, enable),
    ] {
        a.mov(AL, value);
        a.out(port, AL);
    }
}

/// BX:0 = the arguments, CX = their length.
fn start_root(a: &mut Code) {
    a.push(CX);
    a.push(BX);
    a.mov(DX, CX);
    a.mov(DS, cs(TABLES));
    a.mov(AX, directory::ROOT);
    a.call(FIND_PROGRAM);
    a.les(SI, program::NAME);
    a.mov(CL, es(byte(SI)));
    a.mov(CH, 0);
    a.mov(AX, u16::MAX);
    a.call(UNLOCK);
    a.call(NEW_PROCESS);
    a.jump_if(B, NO_ROOM_FOR_ROOT);
    a.pop(DS);
    a.pop(CX);
    a.clear(SI);
    a.call(COPY_BYTES);
    a.call(COPY_PROGRAM_NAME);
    a.mov(cs(ROOT), ES);
    a.probe(ProbeKind::ProcessCreated);
    a.call(WAKE);
    a.probe(ProbeKind::RootStarted);
    a.call(UNLOCK);
}
