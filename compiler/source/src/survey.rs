//! What an editor wants to know about the names of a text.

use crate::Span;

#[derive(Debug, Default)]
pub struct Survey {
    /// Every name that has a meaning, those in declarations too; in no order, and perhaps twice.
    pub mentions: Vec<Mention>,
    /// In no order. They nest as their extents do.
    pub outline: Vec<Declaration>,
}

#[derive(Debug)]
pub struct Mention {
    pub span: Span,
    /// The name in its declaration; [`Span::NONE`] if it is predefined.
    pub definition: Span,
    /// As a declaration would put it, such as `VAR total: INTEGER`.
    pub description: String,
}

#[derive(Debug)]
pub struct Declaration {
    pub name: Span,
    /// For what has a block, up to its end.
    pub extent: Span,
    pub kind: DeclarationKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeclarationKind {
    /// A program, module, unit, region or context.
    Module,
    Process,
    Procedure,
    Function,
    Constant,
    Type,
    Variable,
    Signal,
    Label,
}

impl Survey {
    /// The name that holds a place or, failing that, ends there. Of two mentions of it, the later knows more.
    pub fn mention_at(&self, place: u32) -> Option<&Mention> {
        let around = self.mentions.iter().filter(|it| it.span.contains(Span::new(place, place)));
        around.max_by_key(|mention| mention.span.end > place)
    }
}
