//! The predefined enumerations and limits whose values cross between compiled code and the nucleus.

use rc3502_board::imc;
pub use rc3502_board::imc::{MAX_CONNECTIONS, MAX_LETTER_SIZE};

pub const MAX_PORT_NAME: u16 = imc::MAX_NAME_LENGTH as u16;

macro_rules! enumeration {
    ($(#[$doc:meta])* $type:ident { $($variant:ident $(= $ordinal:expr)?, $name:expr;)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum $type { $($variant $(= $ordinal)?),* }

        impl $type {
            /// The names in Real-Time Pascal, in ordinal order.
            pub const NAMES: &[&str] = &[$($name),*];

            pub const fn ordinal(self) -> u8 {
                self as u8
            }

            pub const fn name(self) -> &'static str {
                Self::NAMES[self as usize]
            }

            pub fn from_ordinal(ordinal: u8) -> Option<Self> {
                [$(Self::$variant),*].get(usize::from(ordinal)).copied()
            }
        }
    };
}

macro_rules! enumerations {
    ($($(#[$doc:meta])* $type:ident { $($variant:ident $name:literal),* $(,)? })*) => {$(
        enumeration! { $(#[$doc])* $type { $($variant, $name;)* } }
    )*};
}

/// These take their ordinals and names from the IMC controller, which reads or writes their values.
macro_rules! controller_enumerations {
    ($($(#[$doc:meta])* $type:ident { $($variant:ident),* $(,)? })*) => {$(
        enumeration! {
            $(#[$doc])* $type { $($variant = imc::$type::$variant as isize, imc::$type::$variant.text();)* }
        }
        const _: () = assert!($type::NAMES.len() == imc::$type::ALL.len());
    )*};
}

controller_enumerations! {
    /// `event_type`.
    EventKind {
        NotEvent, MessageEvent, AnswerEvent, ProcessRemoved, PortClosed, Disconnected, LetterSent, LetterArrived,
        LocalConnect, RemoteConnect, ResetIndication, ResetCompletion, Credit, DataSent, DataArrived, DataOverrun,
        DummyLetter, DummyLocalConnect, DummyRemoteConnect, DummyResetIndication, DummyResetCompletion,
        DummyCredit, DummySent, DummyArrived,
    }
    /// `reason_type`.
    Reason { Ok, Name, Resource, Closed, Network }
    /// `scope_type`.
    Scope { Anonymous, Local, Regional, Global }
    /// `conn_service`.
    ServiceClass { Normal, High }
}

enumerations! {
    /// `activation`. The wait for an interrupt or a character gives `a_mailbox` when it succeeds.
    Activation { Mailbox "a_mailbox", Delay "a_delay" }
    /// `link_result`.
    LinkResult {
        Ok "link_ok", AlreadyLinked "already_linked", NotFound "external_not_found",
        WrongParameters "wrong_parameters",
    }
    /// `unlink_result`.
    UnlinkResult { Ok "unlink_ok", NotLinked "no_program_linked", InUse "existing_incarnations" }
    /// `create_result`.
    CreateResult { Ok "create_ok", NoMemory "no_memory", Unlinked "program_unlinked" }
    /// `prio_type`.
    Priority { Minimum "minpriority", Standard "stdpriority", Maximum "maxpriority" }
    /// `mem_type`. The board has one kind of RAM, so no service takes it.
    MemoryKind { Main "main_memory", Controller "controller_memory" }
    /// How [`Service::ReadText`](crate::Service::ReadText) has ended.
    TextStatus { Line "line", Full "full", End "end", Timeout "timeout" }
    /// The result of [`Service::MailboxState`](crate::Service::MailboxState).
    MailboxState { Passive "passive", Open "open", Locked "locked" }
}

impl Priority {
    /// The number that services take: the ordinal less one, so that the root's priority is 0.
    pub const fn number(self) -> i16 {
        self as i16 - 1
    }
}
