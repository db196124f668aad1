//! What an editor wants to know about the names of a text.

use rc3502_source::Span;

#[derive(Debug, Default)]
pub struct Survey {
    /// Every name that has a meaning, those in declarations too, in the order of reading.
    pub mentions: Vec<Mention>,
    /// The declarations of the text; each comes after the one that encloses it.
    pub outline: Vec<Declaration>,
}

#[derive(Debug)]
pub struct Mention {
    pub span: Span,
    /// The name in its declaration; [`Span::NONE`] if it is predeclared.
    pub definition: Span,
    /// Such as `VAR total: INTEGER`.
    pub description: String,
}

#[derive(Debug)]
pub struct Declaration {
    pub name: Span,
    /// For a routine or a compiland, up to its `END`.
    pub extent: Span,
    pub kind: DeclarationKind,
    /// An entry of [`Survey::outline`].
    pub parent: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeclarationKind {
    Compiland,
    Label,
    Constant,
    Type,
    Variable,
    Procedure,
    Function,
}

impl Survey {
    /// The name that covers a place in the text.
    pub fn mention_at(&self, place: u32) -> Option<&Mention> {
        self.mentions.iter().find(|mention| (mention.span.start..=mention.span.end).contains(&place))
    }
}
