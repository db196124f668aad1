//! What an editor asks about a program.

use rc3502_source::Span;

#[derive(Debug, Default)]
pub struct Index {
    /// Applied and defining occurrences of names, field names and set elements, in no order and perhaps twice.
    pub occurrences: Vec<Occurrence>,
    /// The definitions, in the order of the text. They nest as their extents do.
    pub outline: Vec<Entry>,
}

#[derive(Debug)]
pub struct Occurrence {
    pub span: Span,
    /// [`Span::NONE`] for a predefined name.
    pub definition: Span,
    /// Such as "a location of mode `INT`".
    pub description: String,
}

#[derive(Debug)]
pub struct Entry {
    pub name: Span,
    pub extent: Span,
    pub kind: EntryKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EntryKind {
    /// Of a module, a region or an action.
    Label,
    Procedure,
    Process,
    Mode,
    Synonym,
    Signal,
    Location,
}

impl Index {
    /// The name that holds this offset of the source map.
    pub fn at(&self, offset: u32) -> Option<&Occurrence> {
        self.occurrences.iter().find(|occurrence| occurrence.span.contains(Span::new(offset, offset)))
    }
}
