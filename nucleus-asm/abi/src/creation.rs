//! What a front end tells the linker about the processes of a program. The IR carries it unread.

use crate::object;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Creation {
    /// Whether `link` can find the program.
    pub linkable: bool,
    /// A hash of the formal parameters, which `link` compares with the declaration's.
    pub parameter_hash: u32,
    /// Whether a process gives up its children and messages when it ends, and not only when it is removed.
    pub releases: bool,
    /// The size of a process that is created without one; `None` leaves it to the linker.
    pub default_words: Option<u16>,
    /// Room for the objects that the declarations are known to make, so that `create` can refuse in time.
    pub object_paragraphs: u16,
    /// How many of the body's allocations on the stack the parent adds to the default size.
    pub counted_allocations: u32,
}

impl Creation {
    /// Adds room for so many objects of the nucleus.
    pub fn reserve(&mut self, mailboxes: u32, pools: u32, ports: u32, regions: u32) {
        for (count, paragraphs) in [
            (mailboxes, object::MAILBOX_PARAGRAPHS),
            (pools, object::POOL_PARAGRAPHS),
            (ports, object::PORT_PARAGRAPHS),
            (regions, object::REGION_PARAGRAPHS),
        ] {
            let more = u16::try_from(count).unwrap_or(u16::MAX).saturating_mul(paragraphs);
            self.object_paragraphs = self.object_paragraphs.saturating_add(more);
        }
    }
}
