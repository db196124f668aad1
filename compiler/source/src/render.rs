//! Diagnostics as text with source excerpts.

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use rc3502_text::printable_lines;

use crate::{Diagnostic, Diagnostics, FileId, MAX_ERRORS, Severity, SourceMap, Span};

/// A line longer than this is not text that somebody reads, so only its position is given.
const MAX_QUOTED_LINE: u32 = 4000;
/// Places further apart than this many lines get an excerpt each.
const MAX_EXCERPT_LINES: u32 = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Plain,
    /// With ANSI colours.
    Coloured,
}

/// A marked piece of one line.
struct Mark<'a> {
    file: FileId,
    line: u32,
    span: Span,
    kind: AnnotationKind,
    text: &'a str,
}

impl<'a> Mark<'a> {
    /// Marks the part of `span` that lies in its first line.
    fn new(map: &SourceMap, span: Span, kind: AnnotationKind, text: &'a str) -> Option<Mark<'a>> {
        let (file, line) = map.line_of(span)?;
        let whole = map.file(file).line_span(line);
        let span = Span::new(span.start, span.end.clamp(span.start, whole.end));
        (whole.end - whole.start <= MAX_QUOTED_LINE).then_some(Mark { file, line, span, kind, text })
    }

    fn is_near(&self, other: &Mark) -> bool {
        self.file == other.file && self.line.abs_diff(other.line) <= MAX_EXCERPT_LINES
    }
}

impl Diagnostic {
    /// The diagnostic with its excerpts, ending in a newline.
    pub fn render(&self, map: &SourceMap, style: Style) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let mut group = Group::with_title(level.primary_title(printable_lines(&self.message)));
        let primary = Mark::new(map, self.span, AnnotationKind::Primary, &self.label);
        if let (None, Some(place)) = (&primary, map.locate(self.span)) {
            let origin = Origin::path(printable_lines(map.file(place.file).name()));
            group = group.element(origin.line(place.line as usize).char_column(place.column as usize));
        }
        let related = self
            .related
            .iter()
            .filter_map(|label| Mark::new(map, label.span, AnnotationKind::Context, &label.text));
        let mut marks: Vec<Mark> = primary.into_iter().chain(related).collect();
        while !marks.is_empty() {
            let mut excerpt = vec![marks.remove(0)];
            let near: Vec<Mark> = marks.extract_if(.., |mark| mark.is_near(&excerpt[0])).collect();
            excerpt.extend(near);
            group = group.element(snippet(map, &excerpt));
        }
        let notes = self.notes.iter().map(|note| (Level::NOTE, printable_lines(note)));
        let remarks = notes.chain(self.hints.iter().map(|hint| (Level::HELP, printable_lines(hint))));
        let groups = if self.span.is_none() && self.related.is_empty() {
            // Without a place there is no margin for the remarks to hang from.
            let lines = remarks.map(|(level, text)| Group::with_title(level.secondary_title(text)));
            std::iter::once(group).chain(lines).collect()
        } else {
            vec![group.elements(remarks.map(|(level, text)| level.message(text)))]
        };
        let renderer = match style {
            Style::Plain => Renderer::plain(),
            Style::Coloured => Renderer::styled(),
        };
        groups.iter().map(|group| renderer.render(std::slice::from_ref(group)) + "\n").collect()
    }
}

/// One excerpt that holds all `marks`, which lie in one file.
fn snippet<'a>(map: &SourceMap, marks: &[Mark]) -> Snippet<'a, annotate_snippets::Annotation<'a>> {
    let file = map.file(marks[0].file);
    let (first, last) =
        marks.iter().fold((u32::MAX, 0), |(low, high), mark| (low.min(mark.line), high.max(mark.line)));
    let lines = file.line_span(first).to(file.line_span(last));
    // Stand-ins are longer than what they replace, so offsets are measured in the printable text.
    let offset = |at: u32| printable_lines(file.slice(Span::new(lines.start, at))).len();
    let annotations = marks.iter().map(|mark| {
        let label = (!mark.text.is_empty()).then(|| printable_lines(mark.text));
        mark.kind.span(offset(mark.span.start)..offset(mark.span.end)).label(label)
    });
    Snippet::source(printable_lines(file.slice(lines)) + "\n")
        .path(printable_lines(file.name()))
        .line_start(first as usize)
        .annotations(annotations)
}

impl Diagnostics {
    /// All diagnostics, separated by empty lines.
    pub fn render(&self, map: &SourceMap, style: Style) -> String {
        let mut parts: Vec<String> = self.iter().map(|diagnostic| diagnostic.render(map, style)).collect();
        if self.is_full() {
            let message = format!("too many errors: only the first {MAX_ERRORS} are shown");
            parts.push(Diagnostic::error(Span::NONE, message).render(map, style));
        }
        parts.join("\n")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn find(map: &SourceMap, file: FileId, text: &str) -> Span {
        let start = map.file(file).span().start + map.file(file).text().rfind(text).unwrap() as u32;
        Span::new(start, start + text.len() as u32)
    }

    #[test]
    fn an_error_shows_its_place_the_related_one_and_the_hint() {
        let mut map = SourceMap::default();
        let file = map.add("a.rtp", "VAR Size: integer;\n  size: char;\n");
        let error = Diagnostic::error(find(&map, file, "size"), "`size` is declared twice")
            .label("again here")
            .related(find(&map, file, "Size"), "first here")
            .hint("rename one");
        let expected = "\
error: `size` is declared twice
 --> a.rtp:2:3
  |
1 | VAR Size: integer;
  |     ---- first here
2 |   size: char;
  |   ^^^^ again here
  |
  = help: rename one
";
        assert_eq!(error.render(&map, Style::Plain), expected);
    }

    #[test]
    fn an_error_without_a_place_has_no_margin() {
        let error = Diagnostic::error(Span::NONE, "too large").note("while building a.rtp").hint("divide it");
        let expected = "error: too large\nnote: while building a.rtp\nhelp: divide it\n";
        assert_eq!(error.render(&SourceMap::default(), Style::Plain), expected);
    }

    #[test]
    fn control_characters_do_not_reach_the_terminal() {
        let mut map = SourceMap::default();
        let file = map.add("a.rtp", "\x1b[2J\u{9b} x");
        let text = Diagnostic::error(find(&map, file, "x"), "no \x1b").render(&map, Style::Plain);
        assert!(text.contains("a.rtp:1:7") && !text.contains(['\x1b', '\u{9b}']), "{text}");
    }

    #[test]
    fn a_huge_line_is_named_but_not_quoted() {
        let mut map = SourceMap::default();
        let file = map.add("a.rtp", "(".repeat(100_000) + "x");
        let text = Diagnostic::error(find(&map, file, "x"), "too deep").render(&map, Style::Plain);
        assert_eq!(text, "error: too deep\n--> a.rtp:1:100001\n");
    }
}
