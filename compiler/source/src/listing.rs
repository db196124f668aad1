//! What the directives of a file ask of its listing.

use crate::Span;

#[derive(Clone, Debug)]
pub struct ListingPlan {
    pub page_length: u16,
    pub page_width: u16,
    /// Each change with the place of its directive, in the order of reading.
    pub changes: Vec<(Span, ListingChange)>,
}

impl ListingPlan {
    /// A page holds its three header lines and at least one more.
    pub const SHORTEST_PAGE: u16 = 4;
    pub const NARROWEST_PAGE: u16 = 20;
}

impl Default for ListingPlan {
    fn default() -> ListingPlan {
        ListingPlan { page_length: 45, page_width: 120, changes: Vec::new() }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ListingChange {
    Source(bool),
    Code(bool),
    Eject,
    Title(String),
    Subtitle(String),
    /// Whether the lines after this one are excluded from compilation.
    Excluded(bool),
}
