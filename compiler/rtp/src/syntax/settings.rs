//! What the directives have switched on at each place in the text.

use rc3502_source::Span;

/// The run-time checks that directives control.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Checks {
    /// `$INDEXCHECK`
    pub index: bool,
    /// `$RANGECHECK`
    pub range: bool,
    /// `$ACCESSCHECK`
    pub access: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Settings {
    pub checks: Checks,
    /// The last `$CREATESIZE`, in 16-bit words.
    pub create_size: Option<u16>,
}

impl Settings {
    /// What holds before the first directive.
    pub const DEFAULT: Settings =
        Settings { checks: Checks { index: true, range: true, access: false }, create_size: None };
}

/// The settings throughout a unit and its contexts.
#[derive(Clone, Debug, Default)]
pub struct SettingsMap {
    /// Each offset at which the settings change, in ascending order.
    changes: Vec<(u32, Settings)>,
}

impl SettingsMap {
    /// Makes `settings` hold from `offset` to the next change.
    pub(in crate::syntax) fn change(&mut self, offset: u32, settings: Settings) {
        let following = self.changes.partition_point(|&(known, _)| known <= offset);
        self.changes.insert(following, (offset, settings));
    }

    /// Adds the settings of other files.
    pub(in crate::syntax) fn absorb(&mut self, other: &SettingsMap) {
        self.changes.extend(&other.changes);
        self.changes.sort_by_key(|&(offset, _)| offset);
        self.changes.dedup();
    }

    /// The settings in force where `span` starts.
    pub fn at(&self, span: Span) -> Settings {
        let following = self.changes.partition_point(|&(offset, _)| offset <= span.start);
        following.checked_sub(1).map_or(Settings::DEFAULT, |last| self.changes[last].1)
    }
}
