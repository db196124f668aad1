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
#[macro_use]
mod fields;

mod blocks;
mod boot;
mod chill;
mod code;
mod create;
mod data;
mod description;
mod devices;
mod disk;
mod fault;
mod heap;
mod imc;
mod interrupts;
mod lines;
mod mailbox;
mod memory;
mod part;
mod pointers;
mod pool;
mod process;
mod read;
mod ready;
mod region;
mod remove;
mod report;
mod scheduler;
mod stack;
mod text;
mod time;
mod write;

use std::sync::OnceLock;

use rc3502_abi::{NUCLEUS_SEGMENT, Service, variables};
use rc3502_image::{FarAddress, NucleusDescription, Probe};

use crate::code::Code;
use crate::part::{Part, Parts};
pub use crate::routine::{Contract, LockState, Return, Value};

/// The anchors of the rings and heaps, for tests of their invariants.
pub mod anchors {
    use std::ops::Range;

    use crate::fields::fixed;

    pub const FREE_BLOCKS: Range<u16> = fixed::FREE_RINGS..fixed::READY_HEAP;
    pub const READY: u16 = fixed::READY_HEAP;
    pub const DEADLINES: Range<u16> = fixed::TIMER_CLASSES..fixed::NOW;
}

/// The nucleus as the linker gets it. Every address is an offset in [`rc3502_abi::NUCLEUS_SEGMENT`].
#[derive(Clone, Debug)]
pub struct Nucleus {
    code: Vec<u8>,
    parts: Parts,
    services: Vec<Option<u16>>,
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
    /// The nucleus with every part.
    pub fn get() -> &'static Nucleus {
        Nucleus::with(Service::ALL.iter().copied())
    }

    /// The nucleus with only those optional parts that these services need.
    pub fn with(services: impl IntoIterator<Item = Service>) -> &'static Nucleus {
        static MADE: [OnceLock<Nucleus>; Parts::COUNT] = [const { OnceLock::new() }; Parts::COUNT];
        let parts = Parts::needed_by(services);
        MADE[parts.index()].get_or_init(|| Nucleus::generate(parts))
    }

    /// The memory that must be free behind an image and its arguments: the nucleus's buffers and the root's
    /// segment. The root's objects come on top of it.
    pub fn working_bytes(&self) -> usize {
        usize::from(boot::working_paragraphs(self.parts.contains(Part::Pointers))) * 16 + 0x1_0000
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

    /// Its address. The nucleus must have been made [`with`](Nucleus::with) it.
    pub fn service(&self, service: Service) -> u16 {
        self.services[service as usize].unwrap_or_else(|| panic!("{service:?} has not been linked"))
    }

    /// The inner routines, with their addresses.
    pub fn contracts(&self) -> impl Iterator<Item = (Contract, u16)> {
        self.routines.iter().map(|&(contract, address)| (contract(), address))
    }

    fn generate(parts: Parts) -> Nucleus {
        let mut a = Code::new(parts);
        boot::low_memory(&mut a);
        report::texts(&mut a);
        for part in [
            boot::emit,
            interrupts::emit,
            scheduler::emit,
            ready::emit,
            heap::emit,
            time::emit,
            blocks::emit,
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
            fault::emit,
            report::emit,
        ] {
            part(&mut a);
        }
        for part in Part::ALL.iter().filter(|&&part| parts.contains(part)) {
            part.emit(&mut a);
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
            parts,
            services: Service::ALL
                .iter()
                .map(|service| Some(assembled.symbol(service.name())?.offset))
                .collect(),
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
    fn every_service_can_be_linked_by_itself() {
        let whole = Nucleus::get().size();
        for &service in Service::ALL {
            let nucleus = Nucleus::with([service]);
            assert!(nucleus.service(service) >= nucleus.code_start && nucleus.size() < whole);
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
