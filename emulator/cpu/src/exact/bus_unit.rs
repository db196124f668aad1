//! The micro-steps that involve the bus unit. Each returns at the clock of the next micro-step.

use super::Model;
use crate::encoding::Reg;
use crate::prefetch::{Phase, Prefetcher, fetch_width};
use crate::{QueueOperation, Transfer, TransferKind, Width, linear};

impl Model<'_> {
    #[inline(always)]
    fn tick(&mut self, yielding: bool) {
        let (cs, ip) = (self.state[Reg::Cs], self.state.ip);
        let fetch = self.state.prefetcher.tick(self.memory, cs, ip, yielding);
        if let (Some(address), Some(_)) = (fetch, &self.recording) {
            let width = fetch_width(address);
            self.record(TransferKind::Code, address, width, self.memory.read_aligned(address, width));
        }
        self.state.clock += 1;
    }

    fn record(&mut self, kind: TransferKind, address: u32, width: Width, data: u16) {
        if let Some(recording) = &mut self.recording {
            recording.transfers.push(Transfer { clock: self.state.clock, kind, address, width, data });
        }
    }

    fn record_queue(&mut self, operation: QueueOperation) {
        if let Some(recording) = &mut self.recording {
            recording.queue.push((self.state.clock, operation));
        }
    }

    /// Micro-steps that need nothing from the bus unit.
    #[inline(never)]
    pub(super) fn idle(&mut self, clocks: u32) {
        let end = self.state.clock + u64::from(clocks);
        while self.state.clock < end && !self.state.prefetcher.is_at_rest() {
            self.tick(false);
        }
        self.state.clock = end;
    }

    /// Lets clocks pass until the queue has a byte.
    pub fn await_queue(&mut self) {
        while self.state.prefetcher.is_empty() {
            self.tick(false);
        }
    }

    #[inline(never)]
    pub(super) fn take_from_queue(&mut self, operation: fn(u8) -> QueueOperation) -> u8 {
        self.await_queue();
        let byte = self.state.prefetcher.take();
        self.state.ip = self.state.ip.wrapping_add(1);
        if self.recording.is_some() {
            self.record_queue(operation(byte));
        }
        self.tick(false);
        byte
    }

    /// Stops prefetching, and waits for a fetch that has begun.
    #[inline(never)]
    pub(super) fn suspend(&mut self) {
        self.state.prefetcher.suspended = true;
        while let Phase::T2 | Phase::T3 | Phase::T4 | Phase::T4Planned = self.state.prefetcher.phase {
            self.idle(1);
        }
        self.idle(1);
    }

    /// Empties the queue of a suspended prefetcher and restarts it at `ip`.
    pub(super) fn flush(&mut self, ip: u16) {
        self.state.ip = ip;
        self.state.prefetcher = Prefetcher::EMPTY;
        self.record_queue(QueueOperation::Emptied);
        self.idle(1);
    }

    /// Requests the bus and returns at T1. A fetch that is cancelled for it still wastes its turn.
    fn acquire_bus(&mut self) {
        while let Phase::Pause | Phase::Planned | Phase::T2 | Phase::T4 | Phase::T4Planned =
            self.state.prefetcher.phase
        {
            self.tick(true);
        }
        self.hold_bus(2);
    }

    #[inline(never)]
    fn hold_bus(&mut self, clocks: u64) {
        let end = self.state.clock + clocks;
        while self.state.clock < end && self.state.prefetcher.phase != Phase::Idle {
            self.tick(true);
        }
        self.state.clock = end;
    }

    /// Goes from the last T1 of a transfer to its T4. The prefetcher has its turn again in T3.
    fn release_bus(&mut self) {
        self.hold_bus(2);
        self.idle(1);
        if self.state.prefetcher.phase == Phase::Idle {
            self.state.prefetcher.phase = Phase::Pause;
        }
    }

    /// Moves a byte or a word. After a write the execution unit goes on in T4, after a read one clock later.
    #[inline(never)]
    fn transfer(&mut self, kind: TransferKind, segment: u16, offset: u16, width: Width, data: u16) -> u16 {
        self.acquire_bus();
        self.state.last_address = offset;
        let address = linear(segment, offset);
        let data = if width == Width::Word && offset & 1 != 0 {
            let low = self.bus_cycle(kind, address, Width::Byte, data & 0xFF);
            self.hold_bus(4);
            low | self.bus_cycle(kind, linear(segment, offset.wrapping_add(1)), Width::Byte, data >> 8) << 8
        } else {
            self.bus_cycle(kind, address, width, data & width.mask())
        };
        self.release_bus();
        if !matches!(kind, TransferKind::MemoryWrite | TransferKind::PortWrite) {
            self.idle(1);
        }
        data
    }

    fn bus_cycle(&mut self, kind: TransferKind, address: u32, width: Width, mut data: u16) -> u16 {
        let (port, clock) = (address as u16, self.state.clock);
        match (kind, width) {
            (TransferKind::MemoryRead, _) => data = self.memory.read_aligned(address, width),
            (TransferKind::MemoryWrite, _) if !self.rehearsing => {
                // A fetch that ended just now has its bytes already; they must not see this write.
                self.state.prefetcher.land(self.memory);
                self.wrote_lock |= self.state.lock.address == Some(address);
                match width {
                    Width::Byte => self.memory.write_byte(address, data as u8),
                    Width::Word => self.memory.write_word(address, data),
                }
            }
            (TransferKind::PortRead, Width::Byte) => data = self.bus.read_port(port, clock).into(),
            (TransferKind::PortRead, Width::Word) => data = self.bus.read_port_word(port, clock),
            (TransferKind::PortWrite, Width::Byte) => self.bus.write_port(port, data as u8, clock),
            (TransferKind::PortWrite, Width::Word) => self.bus.write_port_word(port, data, clock),
            _ => {}
        }
        self.record(kind, address, width, data);
        data
    }

    pub(super) fn read(&mut self, segment: u16, offset: u16, width: Width) -> u16 {
        self.transfer(TransferKind::MemoryRead, segment, offset, width, 0)
    }

    pub(super) fn write(&mut self, segment: u16, offset: u16, width: Width, value: u16) {
        self.transfer(TransferKind::MemoryWrite, segment, offset, width, value);
    }

    pub(super) fn read_port(&mut self, port: u16, width: Width) -> u16 {
        self.used_bus = true;
        self.transfer(TransferKind::PortRead, 0, port, width, 0)
    }

    pub(super) fn write_port(&mut self, port: u16, width: Width, value: u16) {
        self.used_bus = true;
        self.transfer(TransferKind::PortWrite, 0, port, width, value);
    }

    /// Two INTA cycles, two idle clocks apart, with no fetch between them. The second carries the vector.
    pub(super) fn acknowledge_interrupt(&mut self) -> u8 {
        self.used_bus = true;
        self.state.prefetcher.suspended = true;
        self.acquire_bus();
        let vector = self.bus.acknowledge_interrupt(self.state.clock);
        self.record(TransferKind::InterruptAcknowledge, 0, Width::Byte, 0);
        self.hold_bus(6);
        self.record(TransferKind::InterruptAcknowledge, 0, Width::Byte, vector.into());
        self.hold_bus(4);
        vector
    }

    /// Announces a halt with a lone T1, and leaves the bus unit at rest.
    pub(super) fn announce_halt(&mut self) {
        self.state.prefetcher.suspended = true;
        self.acquire_bus();
        self.record(TransferKind::Halt, 0, Width::Byte, 0);
        self.hold_bus(1);
    }
}
