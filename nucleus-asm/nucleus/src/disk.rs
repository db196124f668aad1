//! The disk's driver. A service's registers, pushed on the caller's stack, are the request block.
//!
//! Processes wait in the order in which the disk does their requests. The answer is fetched by the process itself,
//! so one that is removed while it waits just drops out of the queue.

use rc3502_board::disk::{self, Command, block};

use crate::code::prelude::*;

routines! {
    jump DISK_INTERRUPT() InterruptsOff;
    /// Wakes the process whose request is done. The disk interrupts again if there is another.
    call POLL_DISK() keeps() Locked;
    /// Ends a service: has the disk carry out the command DI, with the other registers as the rest of the block.
    jump DISK_REQUEST(Number DI) Unlocked;
}

pub const COMMANDS: [(Service, Command); 9] = [
    (Service::DiskOpen, Command::Open),
    (Service::DiskRead, Command::Read),
    (Service::DiskWrite, Command::Write),
    (Service::DiskSize, Command::Size),
    (Service::DiskResize, Command::Resize),
    (Service::DiskFlush, Command::Flush),
    (Service::DiskClose, Command::Close),
    (Service::DiskRename, Command::Rename),
    (Service::DiskDelete, Command::Delete),
];

pub fn emit(a: &mut Code) {
    for (service, command) in COMMANDS {
        a.service(service);
        a.mov(DI, command as u16);
        a.jmp(DISK_REQUEST);
    }
    request(a);

    a.routine(DISK_INTERRUPT);
    a.push(AX);
    a.mov(AL, work::DEVICE);
    a.jmp(DEFER);

    let done = a.label();
    a.routine(POLL_DISK);
    a.in_(AX, disk::DONE);
    a.test(AX, AX);
    a.jz(done);
    a.cmp(AX, cs(of(fixed::DISK_QUEUE, WAITERS)));
    a.jne(done);
    a.mov(ES, AX);
    a.jmp(DEQUEUE_AND_WAKE);
    a.bind(done);
    a.ret();
}

fn request(a: &mut Code) {
    let from_last_word: [_; block::WORDS] =
        [ES.into(), SI.into(), CX.into(), DX.into(), AX.into(), BX.into(), DI.into()];
    a.routine(DISK_REQUEST);
    a.keeping(from_last_word, |a| {
        a.take_lock();
        a.mov(AX, SP);
        a.out(disk::OFFSET, AX);
        a.mov(AX, SS);
        a.out(disk::SUBMIT, AX);
        a.mov(DX, fixed::DISK_QUEUE);
        a.mov(CX, FOR_EVER);
        a.call(WAIT_IN_QUEUE);
        a.call(UNLOCK);
        a.mov(AX, SS);
        a.out(disk::COLLECT, AX);
    });
    a.copy_segment(DS, SS, SI);
    a.retf();
}
