//! The panel's layout and colours, and its header, footer and list of events.

mod network;
mod node;
mod time_line;

use rc3502_network::{Cycles, NodeId};
use rc3502_scenario::Ending;
use rc3502_trace::{Event, What, printable};

use crate::Panel;
use crate::canvas::{Canvas, Colour, Font, Point, Rect};

const GROUND: Colour = Colour(0x0E1116);
const CARD: Colour = Colour(0x181D26);
const EDGE: Colour = Colour(0x2A3240);
const GLASS: Colour = Colour(0x090C0F);
const TEXT: Colour = Colour(0xDCE3EC);
const DIM: Colour = Colour(0x8391A5);
const PHOSPHOR: Colour = Colour(0x7BF1A8);
pub(crate) const AMBER: Colour = Colour(0xFFB648);
const BLUE: Colour = Colour(0x58B6FF);
pub(crate) const RED: Colour = Colour(0xFF6159);
const VIOLET: Colour = Colour(0xB79BFF);

const GAP: i32 = 10;
const ROW: i32 = 17;
/// The most columns and rows of nodes' cards, and the least size at which one is legible.
const CARDS: (i32, i32) = (2, 3);
const SMALLEST_CARD: (i32, i32) = (320, 165);
/// A narrower window has no room for ornament.
const NARROW: i32 = 960;

const KEYS: [(&str, &str, &str); 12] = [
    ("F1", "help", "show or hide this list"),
    ("F2", "pause", "pause, go on, or run past the scenario's end"),
    ("F3", "step", "run to the next event or frame"),
    ("F4", "slower", "a tenth of the speed; at 1/10000 frames fly at their true pace"),
    ("F5", "faster", "ten times the speed"),
    ("F6", "power", "crash the selected node, or restart it"),
    ("F7", "cut", "cut or mend a link: press it on one node, then on the other"),
    ("F8", "isolate", "partition the selected node from all others"),
    ("F9", "heal", "undo the partition and every cut"),
    ("F10", "zoom", "show the selected node alone"),
    ("F11", "line", "switch between the console and the second serial line"),
    ("F12", "quit", "close the window"),
];

const OTHER_KEYS: [(&str, &str); 7] = [
    ("Shift F6", "raise the selected node's NMI"),
    ("Home End", "go to the start of the run, or back to the present"),
    ("Shift Left", "go back along the time line, as dragging does; F2 replays"),
    ("Tab", "select the next node; so do Left, Right and a click"),
    ("Up Down", "move the selection by ten nodes"),
    ("PgUp PgDn", "scroll the terminal; so does the wheel"),
    ("typing", "goes to the selected node"),
];

/// What a drawing tells the window.
#[derive(Default)]
pub struct Drawn {
    targets: Vec<(Rect, NodeId)>,
    /// How far the selected terminal could be scrolled back.
    pub scrolled: usize,
    /// The first of the nodes that have a card.
    pub first_card: usize,
    /// With the time at its right end.
    time_line: Option<(Rect, Cycles)>,
}

impl Drawn {
    pub fn is_on_time_line(&self, point: Point) -> bool {
        self.time_line.is_some_and(|(line, _)| line.inset(-8, 0).contains(point))
    }

    pub fn time_at(&self, x: f32) -> Cycles {
        let Some((line, end)) = self.time_line else { return Cycles::ZERO };
        Cycles(
            (f64::from((x - line.x as f32) / line.width.max(1) as f32).clamp(0.0, 1.0) * end.0 as f64) as u64,
        )
    }

    pub fn node_at(&self, point: Point) -> Option<NodeId> {
        self.targets.iter().find(|(rect, _)| rect.contains(point)).map(|&(_, node)| node)
    }
}

pub fn panel(panel: &Panel, canvas: &mut Canvas) -> Drawn {
    let (mut area, mut drawn) = (canvas.area(), Drawn::default());
    canvas.fill(area, GROUND);
    header(panel, canvas, area.take_top(if area.width < NARROW { 40 } else { 56 }).inset(GAP + 4, 0));
    footer(panel, canvas, area.take_bottom(28).inset(GAP + 4, 0).take_top(20));
    time_line::draw(panel, canvas, area.take_bottom(28).inset(GAP + 4, 2), &mut drawn);
    area = area.inset(GAP, 0);

    let count = panel.run.network().nodes().len();
    let mut side = area.take_right((area.width * 37 / 100).min(640));
    area.take_right(GAP);
    if count > 1 {
        let height = if count == 2 { 190 } else { side.width - 40 };
        network::draw(panel, canvas, side.take_top(height.min(side.height * 3 / 5)), &mut drawn);
        side.take_top(GAP);
    }
    events(panel, canvas, side);

    let fitting = |room: i32, least: i32, most: i32| ((room + GAP) / (least + GAP)).clamp(1, most) as usize;
    let (most_columns, most_rows) =
        (fitting(area.width, SMALLEST_CARD.0, CARDS.0), fitting(area.height, SMALLEST_CARD.1, CARDS.1));
    let (shown, selected) =
        (if panel.is_zoomed { 1 } else { count.min(most_columns * most_rows) }, panel.selected.index());
    let is_shown = (panel.first_card..panel.first_card + shown).contains(&selected);
    let first = (if is_shown { panel.first_card } else { selected / shown * shown }).min(count - shown);
    drawn.first_card = first;
    let columns = shown.div_ceil(most_rows);
    let (columns, rows) = (columns as i32, shown.div_ceil(columns) as i32);
    let (width, height) = ((area.width + GAP) / columns, (area.height + GAP) / rows);
    for (place, index) in (0..).zip(first..first + shown) {
        let (x, y) = (area.x + place % columns * width, area.y + place / columns * height);
        // A card that is alone in the last row takes all of it.
        let width = if index + 1 == first + shown && x == area.x { width * columns } else { width };
        let rect = Rect { x, y, width: (width - GAP).max(0), height: (height - GAP).max(0) };
        node::draw(panel, canvas, rect, NodeId(index as u16), &mut drawn);
    }
    if panel.shows_help {
        help(canvas);
    }
    drawn
}

/// Draws an empty card, and gives the room inside it.
fn card(canvas: &mut Canvas, rect: Rect, edge: Colour) -> Rect {
    canvas.rounded(rect, 9, edge);
    canvas.rounded(rect.inset(1, 1), 8, CARD);
    rect.inset(12, 8)
}

/// A word on a tinted ground, taken off the right of `place`.
fn pill(canvas: &mut Canvas, place: &mut Rect, text: &str, colour: Colour) {
    let rect = place.take_right(Font::BOLD.width(text) + 20);
    let rect = rect.inset(0, (rect.height - 22).max(0) / 2);
    canvas.rounded(rect, 11, CARD.mixed(colour, 0.2));
    canvas.write_centred(rect, text, Font::BOLD, colour);
    place.take_right(8);
}

fn header(panel: &Panel, canvas: &mut Canvas, mut place: Rect) {
    let run = &panel.run;
    if canvas.area().width >= NARROW {
        let badge = place.take_left(96).inset(0, 12);
        canvas.rounded(badge, 6, AMBER);
        canvas.write_centred(badge, "RC3502", Font::LARGE, GROUND);
        place.take_left(14);
    }

    canvas.write_right(&mut place, " s", Font::LARGE, DIM);
    let micros = run.now().as_micros();
    let time = format!("{:3}.{:03} {:03}", micros / 1_000_000, micros / 1000 % 1000, micros % 1000);
    canvas.write_right(&mut place, &time, Font::LARGE, TEXT);
    place.take_right(8);
    match panel.reached_speed {
        Some(reached) => pill(canvas, &mut place, &format!("{reached:.2}× of {}", panel.speed), AMBER),
        None => pill(canvas, &mut place, &panel.speed.to_string(), DIM),
    }
    let (state, colour) = match run.ending() {
        Some(Ending::Quiet) => ("AT REST", DIM),
        Some(Ending::Until) => ("TIME IS UP", DIM),
        Some(Ending::Failed) => ("FAILED", RED),
        Some(Ending::Overdue) => ("AWAIT OVERDUE", RED),
        None if panel.is_paused => ("PAUSED", AMBER),
        None if panel.shows_past() => ("REPLAY", AMBER),
        None => ("RUNNING", BLUE),
    };
    pill(canvas, &mut place, state, colour);
    match panel.has_passed {
        Some(true) if run.scenario().expects_something() => pill(canvas, &mut place, "PASSED", PHOSPHOR),
        Some(false) => pill(canvas, &mut place, "FAILED", RED),
        _ => {}
    }

    canvas.write(&mut place, &printable(&run.scenario().name()), Font::BOLD, TEXT);
    place.take_left(14);
    canvas.write(&mut place, &printable(run.scenario().description().unwrap_or_default()), Font::PLAIN, DIM);
}

fn footer(panel: &Panel, canvas: &mut Canvas, mut place: Rect) {
    if let Some(marked) = panel.marked {
        let name = panel.run.network().node(marked).name();
        let text = format!("Select the other end of the link from {name}, then press F7 again. Esc cancels.");
        return canvas.write(&mut place, &text, Font::BOLD, AMBER);
    }
    if panel.has_refused {
        return canvas.write(
            &mut place,
            "The past cannot be changed. End goes back to the present.",
            Font::BOLD,
            AMBER,
        );
    }
    let space = if canvas.area().width < NARROW { 10 } else { 20 };
    let is_alone = panel.run.network().nodes().len() == 1;
    for (key, word, _) in KEYS
        .into_iter()
        .filter(|(_, word, _)| !(is_alone && ["cut", "isolate", "heal", "zoom"].contains(word)))
    {
        if place.width < Font::BOLD.width(key) + 18 + Font::PLAIN.width(word) {
            break;
        }
        let cap = place.take_left(Font::BOLD.width(key) + 12);
        canvas.rounded(cap, 4, EDGE);
        canvas.write_centred(cap, key, Font::BOLD, TEXT);
        place.take_left(6);
        canvas.write(&mut place, word, Font::PLAIN, DIM);
        place.take_left(space);
    }
}

fn events(panel: &Panel, canvas: &mut Canvas, rect: Rect) {
    let mut inside = card(canvas, rect, EDGE);
    canvas.write(&mut inside.take_top(24), "EVENTS", Font::BOLD, DIM);
    let (events, rows) = (&panel.history.events, (inside.height / ROW) as usize);
    let shown = || events.iter().skip(events.len().saturating_sub(rows));
    let has_names = panel.run.network().nodes().len() > 1;
    let names = shown().filter_map(|event| event.node.as_deref()).map(|name| Font::PLAIN.width(name));
    let name_width =
        names.max().filter(|_| has_names).map_or(0, |widest| widest.min(84).min(inside.width / 5) + 7);
    let digits = if inside.width < 300 { 3 } else { 4 };
    for event in shown() {
        let mut row = inside.take_top(ROW);
        canvas.write(
            &mut row,
            &format!("{:.digits$} ", event.time.as_secs_f64()),
            Font::PLAIN,
            DIM.mixed(CARD, 0.3),
        );
        if let Some(name) = &event.node {
            let mut column = row.take_left(name_width);
            column.take_right(7);
            canvas.write(&mut column, name, Font::PLAIN, DIM);
        }
        let actor =
            event.process.as_ref().filter(|_| !has_names).map(|name| format!("{name}: ")).unwrap_or_default();
        canvas.write(
            &mut row,
            &printable(&format!("{actor}{}", event.what)),
            Font::PLAIN,
            event_colour(event),
        );
    }
}

fn event_colour(event: &Event) -> Colour {
    match &event.what {
        What::Crash | What::Fault { .. } | What::LetterLost { .. } => RED,
        What::ImcEvent(it) if it.reason.as_deref().is_some_and(|reason| reason != "reason_ok") => RED,
        What::ImcEvent(_) => BLUE,
        What::Script { .. } => VIOLET,
        What::Console { .. } | What::Input { .. } => PHOSPHOR,
        What::Lamps { .. } => AMBER,
        _ => TEXT.mixed(DIM, 0.3),
    }
}

fn help(canvas: &mut Canvas) {
    let lines: Vec<_> = KEYS.into_iter().map(|(key, _, meaning)| (key, meaning)).chain(OTHER_KEYS).collect();
    let area = canvas.area();
    let (width, height) = (620, (lines.len() as i32 * 22 + 40).min(area.height));
    let row_height = (height - 40) / lines.len() as i32;
    let rect = area.inset((area.width - width).max(0) / 2, (area.height - height).max(0) / 2);
    canvas.pixels.iter_mut().for_each(|pixel| *pixel = Colour(*pixel).mixed(GROUND, 0.7).0);
    let mut inside = card(canvas, rect, AMBER).inset(12, 12);
    for (key, meaning) in lines {
        let mut row = inside.take_top(row_height);
        canvas.write(&mut row.take_left(96), key, Font::BOLD, AMBER);
        canvas.write(&mut row, meaning, Font::PLAIN, TEXT);
    }
}
