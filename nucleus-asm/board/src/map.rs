//! Where everything is: addresses, ports and interrupt levels.

pub mod memory {
    pub const PARAGRAPH: usize = 16;
    /// The whole address space.
    pub const SIZE: usize = 0x10_0000;
    /// RAM starts at 0 and is all zero at power-on.
    pub const RAM_SIZE: usize = 0xF_0000;
    pub const ROM_SIZE: usize = SIZE - RAM_SIZE;
    /// The first paragraph of ROM, and so the end of RAM.
    pub const ROM_SEGMENT: u16 = (RAM_SIZE / PARAGRAPH) as u16;
    /// Where the CPU starts after reset.
    pub const RESET_ADDRESS: usize = 0xF_FFF0;

    /// The address that `segment:offset` puts on the bus.
    pub const fn linear(segment: u16, offset: u16) -> u32 {
        (((segment as u32) << 4) + offset as u32) & (SIZE as u32 - 1)
    }
}

/// All ports lie below 100h, so `IN` and `OUT` can name them directly. Intel's chips are on the low half of the
/// data bus, at even addresses.
pub mod port {
    /// What a read of an unused port gives.
    pub const FLOATING: u8 = 0xFF;

    pub const PIC_COMMAND: u8 = 0xC0;
    pub const PIC_DATA: u8 = 0xC2;
    /// Eight lamps; reads back what was written.
    pub const LAMPS: u8 = 0xC8;
    pub const TIMER_0: u8 = 0xD0;
    pub const TIMER_1: u8 = 0xD2;
    /// Clocks both serial lines.
    pub const TIMER_2: u8 = 0xD4;
    pub const TIMER_CONTROL: u8 = 0xD6;
    pub const CONSOLE_DATA: u8 = 0xD8;
    pub const CONSOLE_CONTROL: u8 = 0xDA;
    pub const SECOND_LINE_DATA: u8 = 0xDC;
    pub const SECOND_LINE_CONTROL: u8 = 0xDE;

    /// The disk's ports; `crate::disk` names them.
    pub const DISK_FIRST: u8 = 0xB0;
    pub const DISK_LAST: u8 = 0xB7;

    /// The IMC controller's ports; `crate::imc` names them.
    pub const IMC_FIRST: u8 = 0xE0;
    pub const IMC_LAST: u8 = 0xEF;

    /// Read, 16 bits: the next word of the header, and after it of the payload.
    pub const BOOT_DATA: u8 = 0xF0;
    /// Written, 16 bits: where the next copy goes.
    pub const BOOT_SEGMENT: u8 = 0xF2;
    /// A command when written, the status when read.
    pub const BOOT_CONTROL: u8 = 0xF4;
    /// Read, 16 bits: the checksum of what the last copy left in memory.
    pub const BOOT_CHECKSUM: u8 = 0xF6;

    /// The real-time clock, 16 bits each. Read: the timer's clocks into the millisecond, which also latches the
    /// milliseconds since power-on. Written: the same of the alarm, which is disarmed.
    pub const CLOCK_TICKS: u8 = 0xA8;
    pub const CLOCK_LOW: u8 = 0xAA;
    /// Writing the high word of the milliseconds arms the alarm.
    pub const CLOCK_HIGH: u8 = 0xAC;
    /// Read, 8 or 16 bits: counts up in units of 128 us, and latches nothing.
    pub const CLOCK_COARSE: u8 = 0xAE;
    pub const CLOCK_LAST: u8 = 0xAF;
}

/// The 8259A's inputs. Level 0 is the most urgent.
pub mod irq {
    pub const TIMER_0: u8 = 0;
    pub const CONSOLE_RECEIVE: u8 = 1;
    pub const SECOND_LINE_RECEIVE: u8 = 2;
    pub const IMC: u8 = 3;
    pub const CONSOLE_TRANSMIT: u8 = 4;
    pub const SECOND_LINE_TRANSMIT: u8 = 5;
    pub const TIMER_1: u8 = 6;
    /// High when either it or counter 1 is.
    pub const DISK: u8 = 6;
    /// The real-time clock's alarm.
    pub const CLOCK: u8 = 7;
    /// The 8259A also answers with that level when a request has gone away.
    pub const SPURIOUS: u8 = 7;
}

/// The bytes that set the chips up in the usual way.
pub mod setup {
    /// ICW1: edge triggered, a single 8259A, ICW4 follows.
    pub const PIC_EDGE_TRIGGERED: u8 = 0x13;
    /// ICW1: the same, level triggered.
    pub const PIC_LEVEL_TRIGGERED: u8 = 0x1B;
    /// ICW4: 8086 mode.
    pub const PIC_8086: u8 = 0x01;
    /// Added to ICW4: automatic end of interrupt.
    pub const PIC_AUTO_EOI: u8 = 0x02;
    /// OCW2: non-specific end of interrupt.
    pub const PIC_EOI: u8 = 0x20;

    /// The 8253's control word for a binary count written low byte first.
    pub const fn timer_mode(counter: u8, mode: u8) -> u8 {
        counter << 6 | 0x30 | mode << 1
    }

    /// The 8253's control word that latches a counter for reading.
    pub const fn timer_latch(counter: u8) -> u8 {
        counter << 6
    }

    /// Counter 2's count, in mode 3, for 9600 baud at x16.
    pub const COUNT_FOR_9600_BAUD: u16 = 13;

    /// 8251A mode: x16 clock, 8 data bits, no parity, 1 stop bit.
    pub const SERIAL_8N1_X16: u8 = 0x4E;
    /// 8251A command bits.
    pub const SERIAL_TRANSMIT_ENABLE: u8 = 0x01;
    pub const SERIAL_RECEIVE_ENABLE: u8 = 0x04;
    pub const SERIAL_ERROR_RESET: u8 = 0x10;
    pub const SERIAL_INTERNAL_RESET: u8 = 0x40;
    /// 8251A status bits.
    pub const SERIAL_TX_READY: u8 = 0x01;
    pub const SERIAL_RX_READY: u8 = 0x02;
}
