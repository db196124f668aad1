//! The languages that `--dialect` names.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Language {
    Rtp,
    RtpEarly,
    Pascal80,
    MsPascal,
    Chill,
    GnuChill,
}

/// The languages that one front end reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Regnecentralen,
    Microsoft,
    Chill,
}

impl Language {
    pub const ALL: [Language; 6] = [
        Language::Rtp,
        Language::RtpEarly,
        Language::Pascal80,
        Language::MsPascal,
        Language::Chill,
        Language::GnuChill,
    ];

    /// What `--dialect` calls it.
    pub const fn name(self) -> &'static str {
        match self {
            Language::Rtp => "rtp",
            Language::RtpEarly => "rtp-early",
            Language::Pascal80 => "pascal80",
            Language::MsPascal => "ms-pascal",
            Language::Chill => "chill",
            Language::GnuChill => "gnu-chill",
        }
    }

    /// What messages call it.
    pub const fn title(self) -> &'static str {
        match self {
            Language::Rtp => "Real-Time Pascal",
            Language::RtpEarly => "the earlier edition of Real-Time Pascal",
            Language::Pascal80 => "PASCAL80",
            Language::MsPascal => "Microsoft Pascal",
            Language::Chill => "CHILL",
            Language::GnuChill => "GNU CHILL",
        }
    }

    pub fn named(name: &str) -> Option<Language> {
        Language::ALL.into_iter().find(|language| language.name().eq_ignore_ascii_case(name))
    }

    pub fn family(self) -> Family {
        match self {
            Language::Rtp | Language::RtpEarly | Language::Pascal80 => Family::Regnecentralen,
            Language::MsPascal => Family::Microsoft,
            Language::Chill | Language::GnuChill => Family::Chill,
        }
    }

    /// The language that a file's ending stands for, if any.
    pub fn of_file(name: &str) -> Option<Language> {
        match name.rsplit_once('.')?.1.to_ascii_lowercase().as_str() {
            "rtp" => Some(Language::Rtp),
            "p80" => Some(Language::Pascal80),
            "pas" => Some(Language::MsPascal),
            "ch" | "chl" => Some(Language::Chill),
            _ => None,
        }
    }
}
