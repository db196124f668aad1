//! Which routines, types and enumerations each dialect predefines.

use rc3502_abi::{
    Activation, CreateResult, EventKind, LinkResult, MemoryKind, Priority, Reason, Scope, ServiceClass,
    UnlinkResult,
};

use super::predefined::{
    ATTRIBUTES, BOTH_EDITIONS, COMMON, DISK, Form, IMC, MESSAGES_1980_AND_1989, NODE_LIBRARY, ONLY_1980,
    ONLY_1989, ONLY_EARLY, Predefined, StandardType as T,
};
use crate::syntax::{Dialect, DialectId};

/// An enumeration of the ABI under the names of one dialect.
pub struct StandardEnumeration {
    /// The name of the type in the 1989 manual.
    pub key: &'static str,
    pub name: &'static str,
    values: &'static [&'static str],
    respellings: &'static [(&'static str, &'static str)],
}

impl StandardEnumeration {
    pub fn values(&self) -> impl Iterator<Item = &'static str> {
        self.values.iter().map(|&value| {
            self.respellings.iter().find(|(old, _)| *old == value).map_or(value, |(_, new)| new)
        })
    }
}

/// All that a dialect predefines.
pub struct Vocabulary {
    pub routines: &'static [&'static [Predefined]],
    pub types: &'static [&'static [(&'static str, T)]],
    pub enumerations: &'static [&'static [StandardEnumeration]],
    /// Further names for constants, each with the name that it repeats.
    pub synonyms: &'static [(&'static str, &'static str)],
    /// The parameter of `string`.
    pub string_length: (&'static str, T),
    /// The type of the parameter of `buffer`, in a dialect that has it and `dataarea`.
    pub buffer_size: Option<T>,
    /// `r^` is the header of a message.
    pub message_headers: bool,
    /// How programs come to have constants and types in common.
    pub sharing_hint: &'static str,
}

impl Vocabulary {
    pub fn of(dialect: &Dialect) -> &'static Vocabulary {
        match dialect.id {
            DialectId::Rtp => &RTP,
            DialectId::RtpEarly => &RTP_EARLY,
            DialectId::Pascal80 => &PASCAL80,
        }
    }
}

/// For the hint that a name belongs to another dialect.
pub fn is_predefined(dialect: &Dialect, name: &str) -> bool {
    let vocabulary = Vocabulary::of(dialect);
    let mut enumerations = vocabulary.enumerations.iter().copied().flatten();
    vocabulary.routines.iter().copied().flatten().any(|routine| routine.name == name)
        || vocabulary.types.iter().copied().flatten().any(|(ty, _)| *ty == name)
        || vocabulary.synonyms.iter().any(|(synonym, _)| *synonym == name)
        || enumerations
            .any(|enumeration| enumeration.name == name || enumeration.values().any(|value| value == name))
}

static RTP: Vocabulary = Vocabulary {
    routines: &[
        COMMON,
        NODE_LIBRARY,
        DISK,
        BOTH_EDITIONS,
        ATTRIBUTES,
        IMC,
        MESSAGES_1980_AND_1989,
        ONLY_1989,
    ],
    types: &[COMMON_TYPES, REAL_TIME_TYPES, &[("byte", T::Byte), ("control_type", T::Control)]],
    enumerations: &[
        DISK_ENUMERATIONS,
        REAL_TIME_ENUMERATIONS,
        &[enumeration("event_type", EventKind::NAMES), enumeration("activation", Activation::NAMES)],
    ],
    synonyms: &[],
    string_length: ("length", T::Byte),
    buffer_size: Some(T::Natural),
    message_headers: false,
    sharing_hint: "put what several programs need in a context, before the first of them",
};

static RTP_EARLY: Vocabulary = Vocabulary {
    routines: &[COMMON, NODE_LIBRARY, DISK, BOTH_EDITIONS, ATTRIBUTES, IMC, ONLY_EARLY],
    types: &[COMMON_TYPES, REAL_TIME_TYPES, &[("byte", T::MachineByte), ("word", T::MachineWord)]],
    enumerations: &[
        DISK_ENUMERATIONS,
        REAL_TIME_ENUMERATIONS,
        &[
            StandardEnumeration {
                respellings: &[("dummy_lcnc", "dummy_lcnct"), ("dummy_rcnc", "dummy_rcnct")],
                ..enumeration("event_type", EventKind::NAMES)
            },
            StandardEnumeration {
                name: "wait_result",
                respellings: &[("a_mailbox", "a_buffer")],
                ..enumeration("activation", Activation::NAMES)
            },
        ],
    ],
    buffer_size: Some(T::Positive),
    ..RTP
};

static PASCAL80: Vocabulary = Vocabulary {
    routines: &[COMMON, NODE_LIBRARY, DISK, MESSAGES_1980_AND_1989, ONLY_1980],
    types: &[COMMON_TYPES, &[("real", T::Real), ("semaphore", T::Mailbox), ("shadow", T::Process)]],
    enumerations: &[DISK_ENUMERATIONS, &[enumeration("activation", Activation::NAMES)]],
    synonyms: &[("nl", "lf")],
    string_length: ("n", T::Integer),
    buffer_size: None,
    message_headers: true,
    sharing_hint: "put what several processes need in a prefix, and `INCLUDE` it",
};

const COMMON_TYPES: &[(&str, T)] = &[
    ("integer", T::Integer),
    ("double", T::Double),
    ("boolean", T::Boolean),
    ("char", T::Char),
    ("reference", T::Reference),
    ("file", T::File),
];

const REAL_TIME_TYPES: &[(&str, T)] = &[
    ("chain", T::Chain),
    ("process", T::Process),
    ("mailbox", T::Mailbox),
    ("pool", T::Pool),
    ("port", T::Port),
];

const fn enumeration(name: &'static str, values: &'static [&'static str]) -> StandardEnumeration {
    StandardEnumeration { key: name, name, values, respellings: &[] }
}

/// In the order of the disk's own modes and statuses.
const DISK_ENUMERATIONS: &[StandardEnumeration] = &[
    enumeration("file_mode", &["existing_file", "empty_file", "any_file", "new_file"]),
    enumeration(
        "file_result",
        &[
            "file_ok",
            "file_not_found",
            "file_exists",
            "bad_file_name",
            "disk_full",
            "too_many_files",
            "bad_file_request",
            "end_of_file",
        ],
    ),
];

const REAL_TIME_ENUMERATIONS: &[StandardEnumeration] = &[
    enumeration("reason_type", Reason::NAMES),
    enumeration("scope_type", Scope::NAMES),
    enumeration("conn_service", ServiceClass::NAMES),
    enumeration("link_result", LinkResult::NAMES),
    enumeration("unlink_result", UnlinkResult::NAMES),
    enumeration("create_result", CreateResult::NAMES),
    enumeration("prio_type", Priority::NAMES),
    enumeration("mem_type", MemoryKind::NAMES),
];

/// A dialect in which a routine has other parameters, and the names of those.
pub fn variant(routine: &Predefined) -> Option<(&'static Dialect, String)> {
    let names = |routine: &Predefined| match routine.form {
        Form::Plain { parameters, .. } => {
            Vec::from_iter(parameters.iter().map(|parameter| parameter.name)).join(", ")
        }
        Form::Special(_) => String::new(),
    };
    Dialect::ALL.into_iter().find_map(|dialect| {
        let namesake = Vocabulary::of(dialect)
            .routines
            .iter()
            .copied()
            .flatten()
            .find(|other| other.name == routine.name)?;
        (names(namesake) != names(routine)).then(|| (dialect, names(namesake)))
    })
}
