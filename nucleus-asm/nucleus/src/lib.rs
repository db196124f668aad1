//! The nucleus and run-time routines, as 8086 code generated from Rust.
//!
//! An internal part of `rc3502`: its items may change in any release.
//!
//! # Conventions
//!
//! - `CS` is 0, so the nucleus's variables are `cs(..)`. `SS` is the current process, whose header is `ss(..)`.
//!   `DS` and `ES` point at whatever is being worked on.
//! - `BP` belongs to the compiled code and is never changed. Each file's `routines!` table says what becomes of the
//!   other registers.
//! - Shared structures change only under the lock, with interrupts enabled. An interrupt that finds the lock
//!   taken leaves a bit of [`fields::work`] in it, for whoever gives it up. Only the short paths of `signal`,
//!   `return` and `wait` disable interrupts instead.
//! - A long job offers a pre-emption point (`BREATHE`) between steps,
//!   and is in a state that `remove` can finish at each of them.

#[macro_use]
mod routine;

mod boot;
mod code;
mod create;
mod description;
mod devices;
mod fault;
mod fields;
mod imc;
mod interrupts;
mod lines;
mod mailbox;
mod memory;
mod pool;
mod process;
mod read;
mod ready;
mod region;
mod remove;
mod report;
mod scheduler;
mod stack;
mod time;
mod write;

use std::sync::LazyLock;

use rc3502_abi::{NUCLEUS_SEGMENT, Service, variables};
use rc3502_image::{FarAddress, NucleusDescription, Probe};

use crate::code::Code;
pub use crate::routine::{Contract, LockState, Return, Value};

/// The nucleus as the linker gets it. Every address is an offset in [`rc3502_abi::NUCLEUS_SEGMENT`].
#[derive(Clone, Debug)]
pub struct Nucleus {
    code: Vec<u8>,
    services: Vec<u16>,
    routines: Vec<(fn() -> Contract, u16)>,
    /// Where the boot ROM is to jump.
    pub entry: u16,
    /// Where the instructions start; vectors, variables and texts lie below.
    pub code_start: u16,
    /// The routines, in address order.
    pub symbols: Vec<(String, u16)>,
    pub probes: Vec<Probe>,
    pub description: NucleusDescription,
}

impl Nucleus {
    /// The memory that must be free behind an image and its arguments: the nucleus's buffers and the root's
    /// segment. The root's objects come on top of it.
    pub const WORKING_BYTES: usize = boot::WORKING_PARAGRAPHS as usize * 16 + 0x1_0000;

    pub fn get() -> &'static Nucleus {
        static NUCLEUS: LazyLock<Nucleus> = LazyLock::new(Nucleus::generate);
        &NUCLEUS
    }

    /// Its size in bytes. Programs start on a later paragraph, in segments of their own.
    pub fn size(&self) -> usize {
        self.code.len()
    }

    /// The bytes to load at address 0, for an image whose tables lie at `tables_segment`.
    pub fn code(&self, tables_segment: u16) -> Vec<u8> {
        let mut code = self.code.clone();
        code[usize::from(variables::TABLES)..][..2].copy_from_slice(&tables_segment.to_le_bytes());
        code
    }

    pub fn service(&self, service: Service) -> u16 {
        self.services[service as usize]
    }

    /// The inner routines, with their addresses.
    pub fn contracts(&self) -> impl Iterator<Item = (Contract, u16)> {
        self.routines.iter().map(|&(contract, address)| (contract(), address))
    }

    fn generate() -> Nucleus {
        let mut a = Code::new();
        boot::low_memory(&mut a);
        report::texts(&mut a);
        for part in [
            boot::emit,
            interrupts::emit,
            scheduler::emit,
            ready::emit,
            time::emit,
            memory::emit,
            mailbox::emit,
            pool::emit,
            stack::emit,
            region::emit,
            create::emit,
            process::emit,
            remove::emit,
            lines::emit,
            write::emit,
            read::emit,
            devices::emit,
            imc::emit,
            fault::emit,
            report::emit,
        ] {
            part(&mut a);
        }
        let (assembled, marks) = a.finish();
        let offset =
            |name: &str| assembled.symbol(name).unwrap_or_else(|| panic!("{name} is missing")).offset;
        let code_start = offset(&boot::routines::BOOT.name());
        let symbols = assembled.symbols().into_iter().map(|(at, name)| (name.to_owned(), at.offset));
        let probe = |(kind, label, operands)| {
            let address = FarAddress { segment: NUCLEUS_SEGMENT, offset: assembled.offset(label) };
            Probe { kind, address, operands }
        };
        Nucleus {
            services: Service::ALL.iter().map(|service| offset(service.name())).collect(),
            entry: code_start,
            code_start,
            symbols: symbols.filter(|&(_, at)| at >= code_start).collect(),
            routines: marks.routines.into_iter().map(|(row, label)| (row, assembled.offset(label))).collect(),
            probes: marks.probes.into_iter().map(probe).collect(),
            description: description::describe(),
            code: assembled.bytes,
        }
    }
}

#[cfg(test)]
mod tests {
    use rc3502_abi::process;

    use super::*;

    #[test]
    fn every_service_starts_by_recording_its_frame() {
        let nucleus = Nucleus::get();
        let [low, high] = process::FRAME.to_le_bytes();
        for &service in Service::ALL {
            let start = usize::from(nucleus.service(service));
            assert_eq!(nucleus.code[start..start + 4], [0x89, 0x26, low, high], "{service:?}");
        }
    }

    #[test]
    fn probes_have_addresses_of_their_own() {
        let mut addresses: Vec<u16> =
            Nucleus::get().probes.iter().map(|probe| probe.address.offset).collect();
        addresses.sort_unstable();
        assert!(addresses.windows(2).all(|pair| pair[0] != pair[1]));
    }
}
