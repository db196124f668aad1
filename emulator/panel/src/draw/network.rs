//! The network's card: a ring of a few nodes or a grid of many, with frames, losses, cuts and partitions.

use std::collections::HashSet;
use std::f32::consts::{FRAC_PI_2, TAU};

use rc3502_network::{Cycles, NodeId};
use rc3502_trace::grouped;

use super::{AMBER, BLUE, CARD, DIM, Drawn, EDGE, GLASS, PHOSPHOR, RED, TEXT, VIOLET, card};
use crate::Panel;
use crate::canvas::{Canvas, Colour, Font, Point, Rect};
use crate::history::Outcome;

/// Up to this many nodes stand in a ring, with their names and every link.
const RING: usize = 12;
const LEGEND_WIDTH: i32 = 400;
const STRETCHES: f32 = 5.0;
const MOST_CUTS: usize = 200;
/// The least wall-clock seconds that a frame is seen to fly, and for which its trace stays after that.
const VISIBLE_SECONDS: f64 = 0.4;
const SIDE_COLOURS: [Colour; 5] = [VIOLET, PHOSPHOR, Colour(0xFF8FC7), Colour(0x5BE3E3), Colour(0xE6E06B)];

struct Map {
    places: Vec<Point>,
    radius: f32,
    /// The room for a name beside each node of a ring.
    name_width: i32,
}

impl Map {
    fn new(area: Rect, count: usize) -> Map {
        let (centre, width, height) = (area.centre(), area.width as f32, area.height as f32);
        if count <= RING {
            let start = match count {
                2 => -TAU / 2.0,
                4 => -TAU * 3.0 / 8.0,
                _ => -FRAC_PI_2,
            };
            let is_small = width < 300.0 || height < 190.0 && count > 2;
            let margin = if is_small { (30.0, 27.0) } else { (56.0, 44.0) };
            let reach = ((width / 2.0 - margin.0).max(0.0), (height / 2.0 - margin.1).max(0.0));
            let place = |index| (start + TAU * index as f32 / count as f32).sin_cos();
            let places =
                (0..count).map(place).map(|(sin, cos)| (centre.0 + reach.0 * cos, centre.1 + reach.1 * sin));
            let (radius, name_width) = match (is_small, count) {
                (false, ..=8) => (20.0, 100),
                (false, _) => (15.0, 100),
                (true, ..=5) => (9.0, 76),
                (true, _) => (10.0, 0),
            };
            return Map { places: places.collect(), radius, name_width };
        }
        // Rows of ten, or of a multiple of ten, make a node's number easy to find.
        let columns = (count as f32 * width / height.max(1.0)).sqrt();
        let columns = if count < 40 { 5 } else { ((columns / 10.0).round() as usize).max(1) * 10 };
        let rows = count.div_ceil(columns);
        let pitch = (width / columns as f32, height / rows as f32);
        let along = |index: usize, start: i32, pitch: f32| start as f32 + (index as f32 + 0.5) * pitch;
        let place =
            |index: usize| (along(index % columns, area.x, pitch.0), along(index / columns, area.y, pitch.1));
        Map {
            places: (0..count).map(place).collect(),
            radius: (pitch.0.min(pitch.1) * 0.36).clamp(1.0, 18.0),
            name_width: 0,
        }
    }

    /// A point on the way from one node's edge to another's, a little to the right so that two ways do not meet.
    fn between(&self, from: NodeId, to: NodeId, progress: f32) -> Point {
        let (from, to) = (self.places[from.index()], self.places[to.index()]);
        let length = (to.0 - from.0).hypot(to.1 - from.1).max(1.0);
        let (way, aside) = (((to.0 - from.0) / length, (to.1 - from.1) / length), self.radius / 5.0);
        let along = self.radius + (length - 2.0 * self.radius) * progress;
        (from.0 + way.0 * along - way.1 * aside, from.1 + way.1 * along + way.0 * aside)
    }
}

pub fn draw(panel: &Panel, canvas: &mut Canvas, rect: Rect, drawn: &mut Drawn) {
    let (history, network) = (&panel.history, panel.run.network());
    let mut inside = card(canvas, rect, EDGE);
    let mut title = inside.take_top(24);
    canvas.write(&mut title, "NETWORK", Font::BOLD, DIM);
    if history.frames_lost > 0 {
        canvas.write_right(&mut title, &format!("  {} lost", grouped(history.frames_lost)), Font::PLAIN, RED);
    }
    let frames_sent = format!("{} frames", grouped(history.frames_sent));
    let counts = [
        format!("  {} nodes  {frames_sent}", grouped(network.nodes().len() as u64)),
        format!("  {frames_sent}"),
    ];
    if let Some(counts) = counts.iter().find(|counts| Font::PLAIN.width(counts) <= title.width) {
        canvas.write_right(&mut title, counts, Font::PLAIN, DIM);
    }
    if inside.width >= LEGEND_WIDTH {
        legend(canvas, inside.take_bottom(22));
    }

    let map = Map::new(inside.inset(0, 4), network.nodes().len());
    let ids = || (0..).map(NodeId).take(map.places.len());
    let is_ring = map.places.len() <= RING;
    let opacity = (5.0 / map.places.len() as f32).min(1.0);
    if is_ring {
        for (from, to) in
            ids().flat_map(|from| ids().map(move |to| (from, to))).filter(|(from, to)| from != to)
        {
            match network.links().is_blocked(from, to) {
                true => blocked_link(canvas, &map, from, to),
                false => {
                    canvas.line(map.between(from, to, 0.0), map.between(from, to, 1.0), 1.0, EDGE, opacity)
                }
            }
        }
    }

    let mut colours = vec![BLUE; map.places.len()];
    for (side, colour) in panel.run.sides().iter().zip(SIDE_COLOURS.into_iter().cycle()) {
        side.iter().for_each(|node| colours[node.index()] = colour);
    }
    if is_ring {
        frames(panel, canvas, &map);
    }
    for (id, colour) in ids().zip(colours) {
        node(panel, canvas, &map, id, colour);
        drawn.targets.push((Rect::around(map.places[id.index()], map.radius * 1.3), id));
    }
    if !is_ring {
        panel.run.cuts().take(MOST_CUTS).for_each(|(from, to)| blocked_link(canvas, &map, from, to));
        frames(panel, canvas, &map);
    }
}

fn node(panel: &Panel, canvas: &mut Canvas, map: &Map, id: NodeId, colour: Colour) {
    let (node, centre, radius) = (panel.run.network().node(id), map.places[id.index()], map.radius);
    let load = panel.history.loads[id.index()].recent();
    let rim = (radius / 9.0).clamp(0.6, 2.0);
    if id == panel.selected || Some(id) == panel.marked {
        canvas.disc(centre, radius + 3.0 * rim, if id == panel.selected { AMBER } else { RED });
        canvas.disc(centre, radius + 2.0 * rim, CARD);
    }
    let colour = if node.is_up() && node.faults() == 0 { colour } else { RED };
    canvas.disc(centre, radius, colour.mixed(CARD, if node.is_up() { 0.3 } else { 0.6 }));
    canvas.disc(
        centre,
        radius - rim,
        if node.is_up() { GLASS.mixed(colour, 0.1 + 0.7 * load.sqrt()) } else { GLASS },
    );
    let label = Rect::around(centre, 42.0);
    if !node.is_up() {
        canvas.cross(centre, radius * 0.4, RED, 1.0);
    } else if map.places.len() <= RING && radius >= 15.0 {
        canvas.write_centred(label, &format!("{:.0}%", load * 100.0), Font::PLAIN, TEXT);
    } else if map.name_width == 0 && (radius >= 11.0 || map.places.len() <= RING) {
        canvas.write_centred(label, &id.to_string(), Font::PLAIN, TEXT.mixed(DIM, 0.4));
    }
    if map.name_width > 0 {
        let middle = map.places.iter().map(|place| place.1).sum::<f32>() / map.places.len() as f32;
        let shift = (radius * 1.3 + 10.0) as i32 * if centre.1 < middle - 1.0 { -1 } else { 1 };
        let name = Rect { y: label.y + shift, ..label }.inset((label.width - map.name_width) / 2, 0);
        canvas.write_centred(name, node.name(), Font::BOLD, if id == panel.selected { AMBER } else { TEXT });
    }
}

fn blocked_link(canvas: &mut Canvas, map: &Map, from: NodeId, to: NodeId) {
    const DASHES: u8 = 24;
    for dash in (0..DASHES).step_by(2) {
        let [start, end] =
            [dash, dash + 1].map(|it| map.between(from, to, f32::from(it) / f32::from(DASHES)));
        canvas.line(start, end, 1.0, RED, 0.45);
    }
}

fn colour_of(outcome: Outcome) -> Colour {
    match outcome {
        Outcome::Data => Colour(0x9ADBFF),
        Outcome::Bookkeeping => DIM,
        Outcome::Damaged => AMBER,
        Outcome::Lost => RED,
    }
}

fn frames(panel: &Panel, canvas: &mut Canvas, map: &Map) {
    let visible = Cycles::from_secs_f64(VISIBLE_SECONDS * panel.speed.factor());
    let size = (map.radius / 6.0).clamp(1.6, 3.2);
    // The marks on one link are thinned out to one for each stretch of it, the newest, or they would be a blot.
    let mut marked = HashSet::new();
    for flight in panel.history.flights.iter().rev() {
        let progress = (panel.run.now() - flight.start).0 as f32 / flight.duration.max(visible).0 as f32;
        let (colour, at) =
            (colour_of(flight.outcome), |progress| map.between(flight.from, flight.to, progress));
        let is_over = progress >= if flight.outcome == Outcome::Lost { 0.5 } else { 1.0 };
        let is_minor = flight.outcome == Outcome::Bookkeeping;
        let is_elsewhere = map.places.len() > RING && ![flight.from, flight.to].contains(&panel.selected);
        let stretch = (!is_over).then_some((progress * STRETCHES) as u8);
        if (is_minor && is_elsewhere) || !marked.insert((flight.from, flight.to, flight.outcome, stretch)) {
            continue;
        }
        if !is_over {
            canvas.line(
                at((progress - 0.07).max(0.0)),
                at(progress),
                1.4,
                colour,
                if is_minor { 0.2 } else { 0.45 },
            );
            if flight.outcome == Outcome::Data {
                canvas.glow(at(progress), size * 3.0, colour);
            }
            canvas.disc(
                at(progress),
                if is_minor || flight.outcome == Outcome::Lost { size * 0.6 } else { size },
                colour,
            );
        } else if flight.outcome == Outcome::Lost {
            canvas.cross(at(0.5), size + 0.5, RED, (2.0 - progress).min(1.0));
        }
    }
}

fn legend(canvas: &mut Canvas, mut place: Rect) {
    let entries = [
        (Outcome::Data, "data"),
        (Outcome::Bookkeeping, "protocol"),
        (Outcome::Damaged, "damaged"),
        (Outcome::Lost, "lost"),
    ];
    for (outcome, word) in entries {
        let centre = place.take_left(12).centre();
        match outcome {
            Outcome::Lost => canvas.cross(centre, 3.5, RED, 1.0),
            _ => canvas.disc(centre, 3.0, colour_of(outcome)),
        }
        place.take_left(4);
        canvas.write(&mut place, word, Font::PLAIN, DIM);
        place.take_left(16);
    }
    canvas.write(&mut place, "-- ", Font::BOLD, RED);
    canvas.write(&mut place, "blocked", Font::PLAIN, DIM);
}
