//! The paged listing.

use std::collections::BTreeMap;

use rc3502_image::Image;
use rc3502_source::{FileId, ListingChange, ListingPlan, Session, Severity, SourceFile, Span};
use rc3502_text::printable_lines;

/// The width of the line numbers and the gap after them.
const MARGIN: usize = 8;
const TAB_STOP: usize = 8;

/// Lines of the listing that follow a line of source, by its file and number.
type Annotations = BTreeMap<(usize, u32), Vec<String>>;

pub(crate) fn write(session: &Session, image: Option<&Image>) -> String {
    let (messages, code) = (messages(session), image.map(code).unwrap_or_default());
    let whole: Vec<_> = session.map.files().map(|(id, _)| (id, ListingPlan::default())).collect();
    let mut pages = Pages::default();
    for (id, plan) in if session.listing.is_empty() { &whole } else { &session.listing } {
        list_unit(&mut pages, *id, session.map.file(*id), plan, &messages, &code);
    }
    pages.text
}

fn list_unit(
    pages: &mut Pages,
    id: FileId,
    file: &SourceFile,
    plan: &ListingPlan,
    messages: &Annotations,
    code: &Annotations,
) {
    pages.start_unit(file.name(), plan);
    // To ask for a listing is to ask for `$LIST`, unless the text itself says where it starts.
    let first_switch = plan.changes.iter().find(|(_, change)| matches!(change, ListingChange::Source(_)));
    let mut shown =
        Shown { source: !matches!(first_switch, Some((_, ListingChange::Source(true)))), ..Shown::default() };
    let mut changes = plan.changes.iter().peekable();
    while let Some((_, change)) = changes.next_if(|(span, _)| !file.span().contains(*span)) {
        shown.obey(change, pages);
    }
    for (number, text) in (1..).zip(file.text().lines()) {
        let before = shown;
        let is_here = |span: Span| file.line_of(span) == number;
        while let Some((_, change)) = changes.next_if(|(span, _)| is_here(*span)) {
            shown.obey(change, pages);
        }
        let key = (id.index(), number);
        let (messages, code) = (messages.get(&key), code.get(&key).filter(|_| shown.code));
        if shown.source || messages.is_some() {
            let mark = if before.excluded && shown.excluded { "--" } else { "" };
            pages.line(&format!("{mark:2}{number:>4}  {}", expand_tabs(text)));
        }
        messages.into_iter().chain(code).flatten().for_each(|line| pages.line(line));
    }
}

/// What is listed of the present line.
#[derive(Clone, Copy, Default)]
struct Shown {
    source: bool,
    code: bool,
    excluded: bool,
}

impl Shown {
    fn obey(&mut self, change: &ListingChange, pages: &mut Pages) {
        match change {
            ListingChange::Source(on) => self.source = *on,
            ListingChange::Code(on) => self.code = *on,
            ListingChange::Excluded(on) => self.excluded = *on,
            ListingChange::Eject => pages.room = 0,
            ListingChange::Title(title) => pages.title = printable_lines(title),
            ListingChange::Subtitle(subtitle) => pages.subtitle = printable_lines(subtitle),
        }
    }
}

fn messages(session: &Session) -> Annotations {
    let mut messages = Annotations::new();
    for diagnostic in session.diagnostics.iter() {
        let Some(place) = session.map.locate(diagnostic.span) else { continue };
        let severity = if diagnostic.severity == Severity::Error { "error" } else { "warning" };
        let line = format!(
            "{:MARGIN$}{severity} in column {}: {}",
            "******",
            place.column,
            printable_lines(&diagnostic.message)
        );
        messages.entry((place.file.index(), place.line)).or_default().push(line);
    }
    messages
}

/// Each instruction under its line. The code of an inlined routine stands under the call.
fn code(image: &Image) -> Annotations {
    let mut code = Annotations::new();
    for function in &image.debug.functions {
        for instruction in rc3502_link::disassembly(image, function) {
            let offset = instruction.address.offset.wrapping_sub(function.start.offset);
            let Some((_, origin)) = function.activations_at(offset).pop() else { continue };
            let bytes: String = instruction.bytes.iter().map(|byte| format!("{byte:02X}")).collect();
            let line = format!("{:MARGIN$}    {}  {bytes:14} {}", "", instruction.address, instruction.text);
            code.entry((origin.file.index(), origin.line)).or_default().push(line);
        }
    }
    code
}

fn expand_tabs(line: &str) -> String {
    let (mut expanded, mut column) = (String::new(), 0);
    for character in printable_lines(line).chars() {
        let (character, count) =
            if character == '\t' { (' ', TAB_STOP - column % TAB_STOP) } else { (character, 1) };
        expanded.extend(std::iter::repeat_n(character, count));
        column += count;
    }
    expanded
}

/// Breaks lines into pages. A page starts when its first line comes, under the titles of that moment.
#[derive(Default)]
struct Pages {
    text: String,
    length: usize,
    width: usize,
    file_name: String,
    title: String,
    subtitle: String,
    number: usize,
    /// The lines that are left on the present page.
    room: usize,
}

impl Pages {
    fn start_unit(&mut self, file_name: &str, plan: &ListingPlan) {
        self.length = plan.page_length.max(ListingPlan::SHORTEST_PAGE).into();
        self.width = plan.page_width.max(ListingPlan::NARROWEST_PAGE).into();
        self.room = 0;
        (self.file_name, self.title, self.subtitle) =
            (printable_lines(file_name), String::new(), String::new());
    }

    /// Adds a line, folded under the margin if it is wider than the page.
    fn line(&mut self, line: &str) {
        let characters: Vec<char> = line.trim_end().chars().collect();
        let (first, rest) = characters.split_at(characters.len().min(self.width));
        self.row(&String::from_iter(first));
        for part in rest.chunks(self.width - MARGIN) {
            self.row(&format!("{:MARGIN$}{}", "", String::from_iter(part)));
        }
    }

    fn row(&mut self, row: &str) {
        if self.room == 0 {
            self.start_page();
        }
        self.text.extend([row, "\n"]);
        self.room -= 1;
    }

    fn start_page(&mut self) {
        if self.number > 0 {
            self.text.push('\x0c');
        }
        self.number += 1;
        let page = format!(" page {}", self.number);
        let heading = if self.title.is_empty() {
            self.file_name.clone()
        } else {
            format!("{}  ({})", self.title, self.file_name)
        };
        let (width, field) = (self.width, self.width - page.len());
        let header = format!("{heading:field$.field$}{page}\n{:.width$}\n\n", self.subtitle);
        self.room = self.length - header.lines().count().min(self.length - 1);
        self.text += &header;
    }
}
