//! Drawing a chart as SVG.

use std::fmt::{self, Formatter};

use super::{Arrow, Chart, Note, Point, Tone};
use crate::event::milliseconds;
use rc3502_text::{counted, printable, shortened, xml_escaped};

const ROW: f64 = 24.0;
/// The width of a character of the 11-pixel monospaced font.
const CHARACTER: f64 = 6.65;
const GUTTER: f64 = 104.0;
const TOP: f64 = 96.0;
const LONGEST_LABEL: usize = 48;
const LONGEST_NOTE: usize = 72;
const INK: &str = "#1f2937";
const FAINT: &str = "#8a94a3";

impl Tone {
    /// The colours of line and text, and of the paper under a note.
    fn colours(self) -> (&'static str, &'static str) {
        match self {
            Tone::Frame => ("#1d5fd0", "#e8f0fe"),
            Tone::Bookkeeping => (FAINT, "#f3f4f6"),
            Tone::Message => ("#0b7a5c", "#e5f6ef"),
            Tone::Console => ("#6b4e00", "#fff6d6"),
            Tone::Plain => ("#4b5563", "#f3f4f6"),
            Tone::Trouble => ("#c0271d", "#fdeae8"),
        }
    }
}

impl Arrow {
    fn target(&self) -> Option<usize> {
        self.ends.first().map(|end| end.lane).or(self.towards)
    }
}

/// A label cut to length, and its width.
fn label(text: &str, most: usize) -> (String, f64) {
    let text = printable(text);
    let text = shortened(&text, most);
    (xml_escaped(&text), text.chars().count() as f64 * CHARACTER)
}

struct Drawing<'a> {
    chart: &'a Chart,
    /// The middle of each lane.
    xs: Vec<f64>,

    width: f64,
}

fn y(row: usize) -> f64 {
    TOP + row as f64 * ROW
}

/// The chart as an SVG document.
impl fmt::Display for Chart {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let mut order: Vec<usize> = (0..self.lanes.len()).collect();
        order.sort_by_key(|&lane| self.lanes[lane].order);
        let mut places = vec![0.0; order.len()];
        for (place, lane) in order.into_iter().enumerate() {
            places[lane] = place as f64;
        }
        // Lanes stand just far enough apart for every label to fit over its arrow.
        let needed = |arrow: &Arrow| {
            let span = arrow.target().map_or(0.0, |lane| (places[lane] - places[arrow.from.lane]).abs());
            (label(&arrow.text, LONGEST_LABEL).1 + 44.0) / span.max(1.0)
        };
        let spacing = self.arrows.iter().map(needed).fold(150.0, f64::max).round();
        let xs: Vec<f64> = places.iter().map(|place| GUTTER + 80.0 + place * spacing).collect();
        let is_open = |arrow: &&Arrow| arrow.ends.iter().all(|end| end.lane == arrow.from.lane);
        let open = self.arrows.iter().filter(is_open).filter(|arrow| arrow.towards.is_none());
        let width = (xs.iter().map(|x| x + 90.0))
            .chain(
                self.notes
                    .iter()
                    .map(|note| xs[note.at.lane] + label(&note.text, LONGEST_NOTE).1 / 2.0 + 24.0),
            )
            .chain(self.notes.iter().map(|note| GUTTER + label(&note.text, LONGEST_NOTE).1 + 32.0))
            .chain(open.map(|arrow| xs[arrow.from.lane] + label(&arrow.text, LONGEST_LABEL).1 + 50.0))
            .fold(620.0, f64::max)
            .round();
        Drawing { chart: self, xs, width }.document(f)
    }
}

impl Drawing<'_> {
    fn document(&self, f: &mut Formatter) -> fmt::Result {
        let Drawing { chart, width, .. } = self;
        let height = y(chart.rows.len()) + if chart.left_out > 0 { 32.0 } else { 8.0 };
        let title = label(&chart.title, LONGEST_NOTE).0;
        writeln!(
            f,
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="'DejaVu Sans Mono', Menlo, Consolas, monospace" font-size="11" xml:space="preserve">"#
        )?;
        writeln!(f, r#"<title>{title}</title><rect width="100%" height="100%" fill="white"/>"#)?;
        writeln!(f, r#"<text x="16" y="24" font-size="13" font-weight="bold" fill="{INK}">{title}</text>"#)?;
        self.times(f)?;
        (0..chart.lanes.len()).try_for_each(|lane| self.lane(f, lane))?;
        chart.bands.iter().try_for_each(|(row, text)| self.band(f, *row, text))?;
        chart.arrows.iter().try_for_each(|arrow| self.arrow(f, arrow))?;
        chart.arrows.iter().try_for_each(|arrow| self.arrow_label(f, arrow))?;
        chart.notes.iter().try_for_each(|note| self.note(f, note))?;
        if chart.left_out > 0 {
            let (more, y) = (counted(chart.left_out, "more event"), height - 12.0);
            writeln!(f, r#"<text x="{GUTTER}" y="{y}" fill="{FAINT}">… and {more}</text>"#)?;
        }
        writeln!(f, "</svg>")
    }

    fn times(&self, f: &mut Formatter) -> fmt::Result {
        writeln!(f, r#"<g fill="{FAINT}" font-size="10" text-anchor="end">"#)?;
        for (row, &time) in self.chart.rows.iter().enumerate() {
            writeln!(f, r#"<text x="{}" y="{}">{}</text>"#, GUTTER - 12.0, y(row) + 3.5, milliseconds(time))?;
        }
        writeln!(f, "</g>")
    }

    fn lane(&self, f: &mut Formatter, number: usize) -> fmt::Result {
        let (lane, x) = (&self.chart.lanes[number], self.xs[number]);
        let (top, bottom) = (TOP - 30.0, y(self.chart.rows.len()));
        let mut is_alive =
            !lane.changes.first().is_some_and(|&(_, is_born)| is_born && lane.process.is_some());
        let mut from = top;
        let changes = lane.changes.iter().map(|&(row, is_born)| (y(row), is_born));
        for (to, next) in changes.chain([(bottom, false)]) {
            let style = if is_alive {
                r##"stroke="#b9c0cb" stroke-width="2""##
            } else {
                r##"stroke="#d7dbe2" stroke-dasharray="2 5""##
            };
            writeln!(f, r#"<path d="M{x} {from}V{to}" {style}/>"#)?;
            (from, is_alive) = (to, next);
        }
        let (name, width) = label(lane.process.as_ref().unwrap_or(&lane.node), 18);
        let (paper, ink) = if lane.process.is_some() { ("#e3e8f0", INK) } else { (INK, "white") };
        let width = (width + 24.0).max(64.0);
        writeln!(
            f,
            r#"<rect x="{:.1}" y="{}" width="{width:.1}" height="26" rx="5" fill="{paper}"/>"#,
            x - width / 2.0,
            top - 26.0
        )?;
        writeln!(
            f,
            r#"<text x="{x}" y="{}" text-anchor="middle" font-weight="bold" fill="{ink}">{name}</text>"#,
            top - 9.0
        )
    }

    fn band(&self, f: &mut Formatter, row: usize, text: &str) -> fmt::Result {
        let width = self.width - GUTTER - 12.0;
        let text = label(text, (width / CHARACTER) as usize - 2).0;
        writeln!(
            f,
            r##"<rect x="{GUTTER}" y="{}" width="{width}" height="18" rx="3" fill="#ece6fb"/>"##,
            y(row) - 9.0
        )?;
        let (x, y) = (GUTTER + width / 2.0, y(row) + 4.0);
        writeln!(
            f,
            r##"<text x="{x}" y="{y}" text-anchor="middle" font-weight="bold" fill="#5b3cb0">{text}</text>"##
        )
    }

    /// 1 if the arrow leaves to the right, -1 if to the left.
    fn direction(&self, arrow: &Arrow) -> f64 {
        if arrow.target().is_some_and(|lane| self.xs[lane] < self.xs[arrow.from.lane]) { -1.0 } else { 1.0 }
    }

    fn arrow(&self, f: &mut Formatter, arrow: &Arrow) -> fmt::Result {
        let colour = arrow.tone.colours().0;
        let place = |point: Point| (self.xs[point.lane], y(point.row) + 4.0);
        let (x, y) = place(arrow.from);
        writeln!(f, r#"<g stroke="{colour}" stroke-width="1.3" fill="none">"#)?;
        writeln!(f, r#"<circle cx="{x}" cy="{y}" r="2" fill="{colour}"/>"#)?;
        for &end in &arrow.ends {
            let (to_x, to_y) = place(end);
            let angle = if end.lane == arrow.from.lane {
                writeln!(f, r#"<path d="M{x} {y}h18V{}H{x}"/>"#, to_y.max(y + 7.0))?;
                180.0
            } else {
                writeln!(f, r#"<path d="M{x} {y}L{to_x} {to_y}"/>"#)?;
                (to_y - y).atan2(to_x - x).to_degrees()
            };
            let to_y = if end == arrow.from { to_y + 7.0 } else { to_y };
            let turned = format!("translate({to_x} {to_y}) rotate({angle:.1})");
            writeln!(f, r#"<path d="M-2 0l-7 -3v6z" fill="{colour}" transform="{turned}"/>"#)?;
        }
        if arrow.ends.is_empty() {
            let end = arrow.towards.map_or(x + 32.0, |lane| self.xs[lane] - self.direction(arrow) * 22.0);
            writeln!(f, r#"<path d="M{x} {y}H{end}" stroke-dasharray="4 3"/>"#)?;
            if arrow.is_lost {
                let red = Tone::Trouble.colours().0;
                writeln!(
                    f,
                    r#"<path d="M{} {}l9 9m0 -9l-9 9" stroke="{red}" stroke-width="2"/>"#,
                    end - 4.5,
                    y - 4.5
                )?;
            }
        }
        writeln!(f, "</g>")
    }

    fn arrow_label(&self, f: &mut Formatter, arrow: &Arrow) -> fmt::Result {
        let (text, width) = label(&arrow.text, LONGEST_LABEL);
        let start = self.xs[arrow.from.lane];
        let x = if self.direction(arrow) > 0.0 { start + 8.0 } else { start - 8.0 - width };
        let (y, colour) = (y(arrow.from.row) - 1.0, arrow.tone.colours().0);
        writeln!(
            f,
            r#"<rect x="{x:.1}" y="{}" width="{width:.1}" height="12" fill="white" opacity="0.85"/>"#,
            y - 9.5
        )?;
        writeln!(f, r#"<text x="{x:.1}" y="{y}" fill="{colour}">{text}</text>"#)
    }

    fn note(&self, f: &mut Formatter, note: &Note) -> fmt::Result {
        let (text, width) = label(&note.text, LONGEST_NOTE);
        let (ink, paper) = note.tone.colours();
        let (width, y) = (width + 14.0, y(note.at.row));
        let x = (self.xs[note.at.lane] - width / 2.0).max(GUTTER);
        let frame = format!(r#"fill="{paper}" stroke="{ink}" stroke-opacity="0.45""#);
        writeln!(f, r#"<rect x="{x:.1}" y="{}" width="{width:.1}" height="18" rx="4" {frame}/>"#, y - 9.0)?;
        writeln!(f, r#"<text x="{:.1}" y="{}" fill="{ink}">{text}</text>"#, x + 7.0, y + 4.0)
    }
}
