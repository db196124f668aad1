//! The one file that gdb can read from the server. It is made in memory: no file of the host is ever opened.

use gdbstub::common::Pid;
use gdbstub::target::TargetResult;
use gdbstub::target::ext::exec_file::ExecFile;
use gdbstub::target::ext::host_io::{
    HostIo, HostIoClose, HostIoCloseOps, HostIoErrno, HostIoError, HostIoOpen, HostIoOpenFlags,
    HostIoOpenMode, HostIoOpenOps, HostIoPread, HostIoPreadOps, HostIoResult,
};

use super::Stub;
use super::frames::FILE_NAME;

const DESCRIPTOR: u32 = 3;

fn copy(bytes: &[u8], offset: u64, length: usize, buffer: &mut [u8]) -> usize {
    let rest = bytes.get(usize::try_from(offset).unwrap_or(usize::MAX)..).unwrap_or_default();
    let length = length.min(rest.len()).min(buffer.len());
    buffer[..length].copy_from_slice(&rest[..length]);
    length
}

impl ExecFile for Stub<'_> {
    fn get_exec_file(
        &self,
        _: Option<Pid>,
        offset: u64,
        length: usize,
        buffer: &mut [u8],
    ) -> TargetResult<usize, Self> {
        Ok(copy(FILE_NAME, offset, length, buffer))
    }
}

impl HostIo for Stub<'_> {
    supports! {
        support_open -> HostIoOpenOps<'_, Self>;
        support_close -> HostIoCloseOps<'_, Self>;
        support_pread -> HostIoPreadOps<'_, Self>;
    }
}

impl HostIoOpen for Stub<'_> {
    fn open(&mut self, name: &[u8], _: HostIoOpenFlags, _: HostIoOpenMode) -> HostIoResult<u32, Self> {
        if name == FILE_NAME { Ok(DESCRIPTOR) } else { Err(HostIoError::Errno(HostIoErrno::ENOENT)) }
    }
}

impl HostIoClose for Stub<'_> {
    fn close(&mut self, _: u32) -> HostIoResult<(), Self> {
        Ok(())
    }
}

impl HostIoPread for Stub<'_> {
    fn pread(
        &mut self,
        descriptor: u32,
        count: usize,
        offset: u64,
        buffer: &mut [u8],
    ) -> HostIoResult<usize, Self> {
        // Escaped, a byte can take two in the packet.
        let count = count.min(buffer.len() / 2);
        if descriptor == DESCRIPTOR {
            Ok(copy(&self.file, offset, count, buffer))
        } else {
            Err(HostIoError::Errno(HostIoErrno::EBADF))
        }
    }
}
