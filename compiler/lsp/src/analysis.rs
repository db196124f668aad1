//! What the compiler knows of one document, in the protocol's terms. Columns count UTF-16 units.

use std::path::{Path, PathBuf};

use rc3502_driver::Report;
use rc3502_source::{Declaration, DeclarationKind, Diagnostic, FileId, Mention, Severity, Span, Survey};
use serde_json::{Value, json};

use crate::workspace::resolved;

/// Gives the URI by which the editor knows a file.
pub(crate) type Uris<'a> = &'a dyn Fn(&Path) -> String;

/// Outlines are flat below this depth, for the sake of the editor's JSON reader.
const DEEPEST_SYMBOL: usize = 30;

pub(crate) struct Analysis {
    report: Report,
    survey: Survey,
    /// One for each file of the report.
    paths: Vec<PathBuf>,
    /// `None` if the document could not be read as text.
    own: Option<FileId>,
}

impl Analysis {
    pub fn new(report: Report, survey: Survey, path: &Path) -> Analysis {
        let paths: Vec<PathBuf> =
            report.map.files().map(|(_, file)| resolved(Path::new(file.name()))).collect();
        let own = report.map.files().map(|(id, _)| id).find(|id| paths[id.index()] == path);
        Analysis { report, survey, paths, own }
    }

    pub fn has_own_file(&self) -> bool {
        self.own.is_some()
    }

    pub fn has_read(&self, path: &Path) -> bool {
        self.paths.iter().any(|read| read == path)
    }

    fn is_own(&self, span: Span) -> bool {
        self.own.is_some() && self.report.map.file_of(span) == self.own
    }

    fn position(&self, offset: u32) -> Value {
        let place = Span::new(offset, offset);
        let Some((file, line)) = self.report.map.line_of(place) else {
            return json!({"line": 0, "character": 0});
        };
        let file = self.report.map.file(file);
        let before = file.slice(Span::new(file.line_span(line).start, offset));
        json!({"line": line - 1, "character": before.encode_utf16().count()})
    }

    fn range(&self, span: Span) -> Value {
        let end = if self.report.map.file_of(span) == self.report.map.file_of(span.after()) {
            span.end
        } else {
            span.start
        };
        json!({"start": self.position(span.start), "end": self.position(end)})
    }

    fn location(&self, span: Span, uris: Uris) -> Option<Value> {
        Some(
            json!({"uri": uris(&self.paths[self.report.map.file_of(span)?.index()]), "range": self.range(span)}),
        )
    }

    fn mention_at(&self, position: &Value) -> Option<&Mention> {
        let file = self.report.map.file(self.own?);
        let line = u32::try_from(position["line"].as_u64()?).ok()?.checked_add(1)?;
        let line = (line <= file.line_of(file.span().after())).then(|| file.line_span(line))?;
        let mut units_left = position["character"].as_u64()?;
        let is_beyond = |(_, character): &(usize, char)| {
            units_left.checked_sub(character.len_utf16() as u64).map(|left| units_left = left).is_none()
        };
        let column = file.slice(line).char_indices().find(is_beyond).map(|(column, _)| column as u32);
        self.survey.mention_at(column.map_or(line.end, |column| line.start + column))
    }

    /// Of the errors in the build's other files only the first is shown, at the top of this one.
    pub fn diagnostics(&self, uris: Uris) -> Vec<Value> {
        let is_here = |it: &&Diagnostic| it.span.is_none() || self.is_own(it.span);
        let (here, elsewhere): (Vec<_>, Vec<_>) = self.report.diagnostics.iter().partition(is_here);
        let foreign = elsewhere.into_iter().find(|it| it.severity == Severity::Error).and_then(|error| {
            let (file, line) = self.report.map.line_of(error.span)?;
            let name = self.paths[file.index()].file_name()?.display();
            let message = format!("in {name}:{line}: {}", error.message);
            Some(Diagnostic::error(Span::NONE, message).related(error.span, &error.message))
        });
        here.into_iter().chain(&foreign).map(|diagnostic| self.diagnostic(diagnostic, uris)).collect()
    }

    fn diagnostic(&self, diagnostic: &Diagnostic, uris: Uris) -> Value {
        let Diagnostic { severity, message, span, label, related, notes, hints } = diagnostic;
        let lines = [message, label].into_iter().filter(|line| !line.is_empty()).cloned();
        let lines = lines.chain(notes.iter().map(|note| format!("note: {note}")));
        let lines: Vec<String> = lines.chain(hints.iter().map(|hint| format!("help: {hint}"))).collect();
        let related = related
            .iter()
            .filter_map(|it| Some(json!({"location": self.location(it.span, uris)?, "message": it.text})));
        json!({
            "range": self.range(*span),
            "severity": if *severity == Severity::Error { 1 } else { 2 },
            "source": "rc3502",
            "message": lines.join("\n"),
            "relatedInformation": related.collect::<Vec<_>>(),
        })
    }

    /// Plain text, so that nothing in a name or string is taken for markup.
    pub fn hover(&self, position: &Value) -> Option<Value> {
        let Mention { span, description, .. } = self.mention_at(position)?;
        Some(json!({"contents": {"kind": "plaintext", "value": description}, "range": self.range(*span)}))
    }

    pub fn definition(&self, position: &Value, uris: Uris) -> Option<Value> {
        self.location(self.mention_at(position)?.definition, uris)
    }

    pub fn references(&self, position: &Value, with_declaration: bool, uris: Uris) -> Option<Value> {
        let definition = Some(self.mention_at(position)?.definition).filter(|span| !span.is_none())?;
        let uses = self.survey.mentions.iter().filter(|it| it.definition == definition).map(|it| it.span);
        let mut spans: Vec<Span> =
            uses.chain([definition]).filter(|&it| with_declaration || it != definition).collect();
        spans.sort_unstable();
        spans.dedup();
        Some(spans.into_iter().filter_map(|span| self.location(span, uris)).collect())
    }

    /// The declarations of the document, each within the one that encloses it.
    pub fn outline(&self) -> Value {
        let extent = |it: &Declaration| {
            if self.is_own(it.extent) && it.extent.contains(it.name) { it.extent } else { it.name }
        };
        let own = self.survey.outline.iter().filter(|it| self.is_own(it.name) && it.name.start < it.name.end);
        let mut entries: Vec<(Span, &Declaration)> = own.map(|it| (extent(it), it)).collect();
        entries.sort_by_key(|(extent, it)| (extent.start, std::cmp::Reverse(extent.end), it.name));
        entries.dedup_by_key(|(_, declaration)| declaration.name);
        self.symbols(&mut &entries[..], None, 0).into()
    }

    /// Takes from `rest` the entries that lie within `parent`.
    fn symbols(&self, rest: &mut &[(Span, &Declaration)], parent: Option<Span>, depth: usize) -> Vec<Value> {
        let mut symbols = Vec::new();
        let is_within = |&&(extent, _): &&(Span, _)| {
            parent.is_none_or(|parent| parent != extent && parent.contains(extent))
        };
        while let Some(&(extent, declaration)) = rest.first().filter(is_within) {
            *rest = &rest[1..];
            let children =
                if depth < DEEPEST_SYMBOL { self.symbols(rest, Some(extent), depth + 1) } else { Vec::new() };
            let mut symbol = json!({
                "name": self.report.map.text(declaration.name),
                "kind": symbol_kind(declaration.kind),
                "range": self.range(extent),
                "selectionRange": self.range(declaration.name),
            });
            symbol["children"] = children.into();
            symbols.push(symbol);
        }
        symbols
    }
}

/// The protocol's `SymbolKind`.
fn symbol_kind(kind: DeclarationKind) -> u8 {
    match kind {
        DeclarationKind::Module => 2,
        DeclarationKind::Process => 5,
        DeclarationKind::Procedure | DeclarationKind::Function => 12,
        DeclarationKind::Variable => 13,
        DeclarationKind::Constant => 14,
        DeclarationKind::Label => 20,
        DeclarationKind::Type => 23,
        DeclarationKind::Signal => 24,
    }
}
