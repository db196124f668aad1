//! The parts of the nucleus that an image has only if its programs use them.

use rc3502_abi::Service;

use crate::code::Code;
use crate::{chill, data, disk, imc, pointers, text};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Imc,
    Pointers,
    Data,
    Text,
    Chill,
    Disk,
}

impl Part {
    /// In the order of their code.
    pub const ALL: &[Part] = &[Part::Imc, Part::Pointers, Part::Data, Part::Text, Part::Chill, Part::Disk];

    pub fn emit(self, a: &mut Code) {
        match self {
            Part::Imc => imc::emit(a),
            Part::Pointers => pointers::emit(a),
            Part::Data => data::emit(a),
            Part::Text => text::emit(a),
            Part::Chill => chill::emit(a),
            Part::Disk => disk::emit(a),
        }
    }

    /// The parts that a service needs.
    fn of(service: Service) -> &'static [Part] {
        use Service as S;
        match service {
            S::MailboxPointer | S::PointedMailbox => &[Part::Pointers],
            S::Allocate | S::Free => &[Part::Data],
            S::PutBytes | S::ReadText => &[Part::Text],
            S::Spawn
            | S::This
            | S::ProgramOf
            | S::Supervise
            | S::Unsupervise
            | S::Sleep
            | S::DelayCase
            | S::ReceiveCase
            | S::SendValue
            | S::WaitSupervised
            | S::WaitInterruptSupervised
            | S::Continue
            | S::SendTo
            | S::GiveToRoot => &[Part::Chill, Part::Data],
            _ if imc::CALLS.iter().any(|&(call, _)| call == service) => &[Part::Imc],
            _ if disk::COMMANDS.iter().any(|&(call, _)| call == service) => &[Part::Disk],
            _ => &[],
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Parts(u8);

impl Parts {
    /// How many different sets there are.
    pub const COUNT: usize = 1 << Part::ALL.len();

    pub fn needed_by(services: impl IntoIterator<Item = Service>) -> Parts {
        Parts(services.into_iter().flat_map(Part::of).fold(0, |bits, &part| bits | 1 << part as u8))
    }

    pub fn contains(self, part: Part) -> bool {
        self.0 & 1 << part as u8 != 0
    }

    pub fn index(self) -> usize {
        self.0.into()
    }
}
