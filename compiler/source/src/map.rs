//! The files of one compilation, and positions in them.

use std::sync::Arc;

use crate::{Charset, Decoded, Habits};

/// One file of a [`SourceMap`]. Files are numbered from 0 in the order they were added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(u32);

impl FileId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A range of bytes. All files of a [`SourceMap`] share one range of offsets, so a span also
/// tells its file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The place of things that no file declares, such as predefined names.
    pub const NONE: Span = Span { start: 0, end: 0 };

    pub fn new(start: u32, end: u32) -> Span {
        Span { start, end }
    }

    pub fn is_none(self) -> bool {
        self.start == 0
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end.max(self.end) }
    }

    /// The empty span just after this one.
    pub fn after(self) -> Span {
        Span { start: self.end, end: self.end }
    }

    pub fn contains(self, inner: Span) -> bool {
        self.start <= inner.start && inner.end <= self.end
    }
}

/// Where a span starts, as people count: lines and characters from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location {
    pub file: FileId,
    pub line: u32,
    pub column: u32,
}

/// The decoded text of one file. Lines end with LF alone.
#[derive(Debug)]
pub struct SourceFile {
    name: String,
    text: Arc<str>,
    charset: Charset,
    habits: Habits,
    start: u32,
    line_starts: Vec<u32>,
}

impl SourceFile {
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The text, for a reader that adds other files to the map meanwhile.
    pub fn shared_text(&self) -> Arc<str> {
        self.text.clone()
    }

    /// The character set that the file was read in.
    pub fn charset(&self) -> Charset {
        self.charset
    }

    /// The codes that the characters of a literal have in a running program: those of code page 437 for
    /// [`Habits::DOS`], else of Latin-1. A character that has none gives its bytes in UTF-8.
    pub fn encode(&self, text: &str) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(text.len());
        for character in text.chars() {
            match self.habits.code_of(character) {
                Some(code) => bytes.push(code),
                None => bytes.extend(character.encode_utf8(&mut [0; 4]).bytes()),
            }
        }
        bytes
    }

    /// The span of the whole text.
    pub fn span(&self) -> Span {
        Span::new(self.start, self.start + self.text.len() as u32)
    }

    /// The line, counted from 1, in which `span` starts.
    pub fn line_of(&self, span: Span) -> u32 {
        self.line_starts.partition_point(|&start| start <= span.start) as u32
    }

    /// The span of a line, counted from 1, without its line end.
    pub fn line_span(&self, line: u32) -> Span {
        let end = self.line_starts.get(line as usize).map_or(self.span().end, |next| next - 1);
        Span::new(self.line_starts[line as usize - 1], end)
    }

    /// The text of a span that lies in this file.
    pub fn slice(&self, span: Span) -> &str {
        let range = (span.start - self.start) as usize..(span.end - self.start) as usize;
        self.text.get(range).unwrap_or_default()
    }
}

/// Every file of a compilation.
#[derive(Debug, Default)]
pub struct SourceMap {
    files: Vec<SourceFile>,
}

impl SourceMap {
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> FileId {
        self.add_decoded(name, Decoded { text: text.into(), charset: Charset::Utf8 }, Habits::PLAIN)
    }

    pub(crate) fn add_decoded(
        &mut self,
        name: impl Into<String>,
        decoded: Decoded,
        habits: Habits,
    ) -> FileId {
        let Decoded { text, charset } = decoded;
        // Offset 0 is `Span::NONE`; the gap gives each file's end a place of its own.
        let start = self.files.last().map_or(1, |last| last.span().end + 1);
        let line_starts = std::iter::once(start)
            .chain(text.match_indices('\n').map(|(at, _)| start + at as u32 + 1))
            .collect();
        self.files.push(SourceFile {
            name: name.into(),
            text: text.into(),
            charset,
            habits,
            start,
            line_starts,
        });
        FileId(self.files.len() as u32 - 1)
    }

    pub fn file(&self, id: FileId) -> &SourceFile {
        &self.files[id.index()]
    }

    pub fn files(&self) -> impl Iterator<Item = (FileId, &SourceFile)> {
        (0..).map(FileId).zip(&self.files)
    }

    /// The file of any span but [`Span::NONE`].
    pub fn file_of(&self, span: Span) -> Option<FileId> {
        let following = self.files.partition_point(|file| file.start <= span.start);
        following.checked_sub(1).map(|index| FileId(index as u32))
    }

    /// The file and line of a span; cheaper than [`SourceMap::locate`], which counts characters.
    pub fn line_of(&self, span: Span) -> Option<(FileId, u32)> {
        let file = self.file_of(span)?;
        Some((file, self.file(file).line_of(span)))
    }

    pub fn locate(&self, span: Span) -> Option<Location> {
        let (id, line) = self.line_of(span)?;
        let file = self.file(id);
        let before = file.slice(Span::new(file.line_span(line).start, span.start));
        Some(Location { file: id, line, column: before.chars().count() as u32 + 1 })
    }

    /// The text of a span as it was written.
    pub fn text(&self, span: Span) -> &str {
        self.file_of(span).map_or("", |file| self.file(file).slice(span))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_find_their_file_line_and_column() {
        let mut map = SourceMap::default();
        map.add("first", "one\ntwo");
        let second = map.add("second", "\næ := x");
        let end = map.file(second).span().end;
        let x = Span::new(end - 1, end);
        assert_eq!(map.text(x), "x");
        assert_eq!(map.locate(x), Some(Location { file: second, line: 2, column: 6 }));
        assert_eq!(map.locate(Span::NONE), None);
    }

    #[test]
    fn the_end_of_a_file_belongs_to_that_file() {
        let mut map = SourceMap::default();
        let first = map.add("first", "ab");
        map.add("second", "cd");
        let end = map.file(first).span().after();
        assert_eq!(map.locate(end), Some(Location { file: first, line: 1, column: 3 }));
    }
}
