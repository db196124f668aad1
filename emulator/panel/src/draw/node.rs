//! One node's card: lamps, load, terminal and processes.

use rc3502_network::{Line, Node, NodeId};
use rc3502_trace::nucleus::{Nucleus, ProcessSummary, State};

use super::{AMBER, BLUE, CARD, DIM, Drawn, EDGE, GLASS, PHOSPHOR, RED, ROW, TEXT, card, pill};
use crate::Panel;
use crate::canvas::{Canvas, Colour, Font, Rect};
use crate::history::Load;
use crate::terminal::Screen;

pub fn draw(panel: &Panel, canvas: &mut Canvas, rect: Rect, id: NodeId, drawn: &mut Drawn) {
    let (node, is_selected) = (panel.run.network().node(id), id == panel.selected);
    drawn.targets.push((rect, id));
    let mut inside = card(canvas, rect, if is_selected { AMBER.mixed(EDGE, 0.35) } else { EDGE });

    let mut top = inside.take_top(26);
    let mut name = top.take_left((Font::BOLD.width(node.name()) + 8).min(top.width / 2));
    canvas.write(&mut name, node.name(), Font::BOLD, if is_selected { AMBER } else { TEXT });
    load(canvas, &mut top, &panel.history.loads[id.index()]);
    lamps(canvas, &mut top, if node.is_up() { node.lamps() } else { 0 });
    if !node.is_up() {
        pill(canvas, &mut top, "OFF", RED);
    } else if node.faults() > 0 {
        pill(canvas, &mut top, "FAULT", RED);
    }
    inside.take_top(6);

    let processes =
        Nucleus::of(node).map(|nucleus| nucleus.processes()).filter(|_| node.is_up()).unwrap_or_default();
    // The list's height changes seldom, so that the terminal keeps still.
    let rows = (inside.height * 2 / 5 / ROW).min(processes.len().next_power_of_two() as i32);
    if node.image().is_some() {
        process_list(canvas, inside.take_bottom(rows * ROW), &processes);
        inside.take_bottom(6);
    } else {
        registers(canvas, inside.take_bottom(ROW + 6), node);
    }

    canvas.rounded(inside, 6, GLASS);
    let mut glass = inside.inset(8, 6);
    let (columns, height) = (glass.width / Font::PLAIN.advance(), glass.height / Font::PLAIN.height());
    let scrolled = if is_selected { panel.scrolled } else { 0 };
    let screen = Screen::new(panel.run.output(id, panel.line), columns as usize, height as usize, scrolled);
    let ink = if node.is_up() { PHOSPHOR } else { PHOSPHOR.mixed(GLASS, 0.6) };
    let mut last = glass;
    for text in &screen.rows {
        last = glass.take_top(Font::PLAIN.height());
        canvas.write(&mut { last }, text, Font::PLAIN, if text.starts_with("*** fault") { RED } else { ink });
    }
    if let Some(column) = screen.cursor.filter(|_| is_selected && node.is_up()) {
        last.take_left(column as i32 * Font::PLAIN.advance());
        canvas.fill(last.take_left(Font::PLAIN.advance()).inset(0, 1), PHOSPHOR.mixed(GLASS, 0.3));
    }
    let mut corner = inside.inset(0, 4).take_top(26);
    corner.take_right(6);
    if screen.scrolled > 0 {
        pill(canvas, &mut corner, &format!("{} rows back", screen.scrolled), AMBER);
    }
    if panel.line == Line::Second {
        pill(canvas, &mut corner, "second line", BLUE);
    }
    if is_selected {
        drawn.scrolled = screen.scrolled;
    }
}

fn lamps(canvas: &mut Canvas, place: &mut Rect, value: u8) {
    place.take_right(10);
    for bit in 0..8 {
        let centre = place.take_right(12).centre();
        if value & 1 << bit != 0 {
            canvas.glow(centre, 13.0, AMBER);
            canvas.disc(centre, 4.0, AMBER);
            canvas.disc(centre, 1.8, Colour(0xFFF1D0));
        } else {
            canvas.disc(centre, 4.0, CARD.mixed(AMBER, 0.16));
        }
        place.take_right(if bit == 3 { 5 } else { 0 });
    }
    place.take_right(8);
}

fn load(canvas: &mut Canvas, place: &mut Rect, load: &Load) {
    canvas.write_right(place, &format!("{:4.0}%", load.recent() * 100.0), Font::PLAIN, DIM);
    let bar = match place.width {
        ..240 => return,
        240..500 => 1,
        _ => 3,
    };
    let mut graph = place.take_right(48 * bar + 4).inset(0, 3);
    canvas.rounded(graph, 3, GLASS);
    graph = graph.inset(2, 2);
    for share in load.shares.iter().rev() {
        let height = (share * graph.height as f32).ceil() as i32;
        canvas.fill(graph.take_right(bar).take_bottom(height), BLUE.mixed(GLASS, 0.15));
    }
}

fn registers(canvas: &mut Canvas, mut place: Rect, node: &Node) {
    let it = node.registers();
    let state = if node.is_halted() { "halted" } else { "running" };
    let words = [("AX", it.ax), ("BX", it.bx), ("CX", it.cx), ("DX", it.dx), ("SP", it.sp), ("DS", it.ds)];
    let words = words.map(|(name, value)| format!("{name} {value:04X}")).join("  ");
    canvas.write(&mut place, &format!("{state} at {:04X}:{:04X}   {words}", it.cs, it.ip), Font::PLAIN, DIM);
}

fn process_list(canvas: &mut Canvas, mut place: Rect, processes: &[ProcessSummary]) {
    let room = (place.height / ROW) as usize;
    let shown = if processes.len() > room { room.saturating_sub(1) } else { room };
    let indent = |process: &ProcessSummary| process.depth.min(3) as i32 * 7;
    let widest =
        processes.iter().take(shown).map(|process| indent(process) + Font::PLAIN.width(&process.name)).max();
    let (name_width, is_wide) = (widest.unwrap_or(0).min(place.width / 3), place.width > 560);
    for process in processes.iter().take(shown) {
        let mut row = place.take_top(ROW);
        let (colour, word) = state(process);
        canvas.disc(row.take_left(10).centre(), 3.0, colour);
        row.take_left(4);
        let mut column = row.take_left(name_width);
        column.take_left(indent(process));
        canvas.write(&mut column, &process.name, Font::PLAIN, TEXT);
        row.take_left(12);
        if let Some(line) = &process.place {
            canvas.write_right(
                &mut row,
                line.rsplit('/').next().unwrap_or(line),
                Font::PLAIN,
                DIM.mixed(CARD, 0.25),
            );
            row.take_right(7);
        }
        let word = format!("{word} {}", process.waits_at.as_deref().unwrap_or_default());
        canvas.write(
            &mut row,
            if is_wide { &process.activity } else { word.trim_end() },
            Font::PLAIN,
            colour.mixed(DIM, 0.5),
        );
    }
    if processes.len() > shown && room > 0 {
        place.take_left(14);
        canvas.write(
            &mut place.take_top(ROW),
            &format!("and {} more", processes.len() - shown),
            Font::PLAIN,
            DIM,
        );
    }
}

fn state(process: &ProcessSummary) -> (Colour, &'static str) {
    match process.state {
        State::Ended if process.faulted => (RED, "faulted"),
        State::Ended => (DIM.mixed(CARD, 0.5), "ended"),
        _ if process.stopped => (RED.mixed(DIM, 0.5), "stopped"),
        State::Running => (PHOSPHOR, "running"),
        State::Ready => (AMBER, "ready"),
        State::Mailbox(_) => (BLUE, "wait"),
        State::Pool(_) => (BLUE, "alloc"),
        State::Region(_) => (BLUE, "region"),
        State::Delay => (BLUE, "delay"),
        State::Output { .. } => (BLUE, "write"),
        State::Input { .. } => (BLUE, "read"),
        State::Interrupt { .. } => (BLUE, "interrupt"),
        State::Events => (BLUE, "event"),
        State::Receiving => (BLUE, "receive"),
        State::Sending => (BLUE, "send"),
        State::Dormant => (DIM, "dormant"),
    }
}
