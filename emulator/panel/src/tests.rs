//! Keys and drawing, on nodes that echo their console and show each character on their lamps.

use std::path::Path;

use rc3502_image::{FarAddress, Image};
use rc3502_network::{Cycles, Line, NodeId};
use rc3502_scenario::{Build, Library, Loader, Run};
use rc3502_trace::Filter;

use crate::canvas::{Canvas, Colour};
use crate::controls::Input;
use crate::{Panel, SIZE, draw};

const ECHO: [&[u8]; 5] = [
    &[0xB0, 0xB6, 0xE6, 0xD6, 0xB0, 13, 0xE6, 0xD4, 0xB0, 0, 0xE6, 0xD4], // counter 2: 9600 baud
    &[0xB0, 0x4E, 0xE6, 0xDA, 0xB0, 0x37, 0xE6, 0xDA],                    // console: 8N1, on
    &[0xE4, 0xDA, 0xA8, 0x02, 0x74, 0xFA],                                // wait for RxRDY
    &[0xE4, 0xD8, 0xE6, 0xD8, 0xE6, 0xC8],                                // to the console and the lamps
    &[0xEB, 0xF2],                                                        // and wait again
];

struct Echo;

impl Loader for Echo {
    fn compile(&mut self, _: &Build) -> Result<Image, String> {
        Err("these tests have only an image".to_owned())
    }

    fn read_image(&mut self, _: &Path) -> Result<Image, String> {
        let entry = FarAddress { segment: 0x100, offset: 0 };
        Ok(Image { bytes: ECHO.concat(), load_segment: entry.segment, entry, ..Image::default() })
    }
}

fn panel(nodes: usize) -> Panel {
    let text =
        format!(r#"{{"until": "100ms", "nodes": [{{"name": "n", "image": "echo", "count": {nodes}}}]}}"#);
    let scenario = Library::new(Echo).load(Path::new("s.json"), &text).unwrap();
    Panel::new(Run::recorded(&scenario, &Filter::of(Panel::KINDS), true))
}

fn press(panel: &mut Panel, inputs: &[Input]) {
    inputs.iter().for_each(|&input| panel.handle(input, &mut |_| {}));
}

fn pixels(panel: &Panel, colour: Colour) -> usize {
    let mut canvas = Canvas::new(SIZE);
    draw::panel(panel, &mut canvas);
    canvas.pixels.iter().filter(|&&pixel| pixel == colour.0).count()
}

#[test]
fn typing_reaches_the_selected_node_and_lights_its_lamps() {
    let mut panel = panel(3);
    press(&mut panel, &[Input::Move(-1), Input::Byte(b'h'), Input::Byte(0x7E)]);
    let dark = pixels(&panel, draw::AMBER);
    panel.advance_to(Cycles::from_millis(30), &mut |_| {});
    assert_eq!([0, 1, 2].map(|node| panel.run.output(NodeId(node), Line::Console)), ["", "", "h~"]);
    assert!(pixels(&panel, draw::AMBER) > dark + 6 * 10, "six lamps are lit");
    assert_eq!(panel.history.loads[0].shares, [1.0]);
}

#[test]
fn keys_cut_mend_isolate_heal_crash_and_restart() {
    let mut panel = panel(3);
    let blocked = |panel: &Panel| {
        [(0, 1), (1, 0), (1, 2)]
            .map(|(from, to)| panel.run.network().links().is_blocked(NodeId(from), NodeId(to)))
    };
    press(&mut panel, &[Input::Cut, Input::Move(1), Input::Cut]);
    assert_eq!(blocked(&panel), [true, true, false]);
    press(&mut panel, &[Input::Cut, Input::Select(NodeId(0)), Input::Cut]);
    assert_eq!(blocked(&panel), [false; 3]);
    press(&mut panel, &[Input::Move(2), Input::Isolate]);
    assert_eq!(blocked(&panel), [false, false, true]);
    press(&mut panel, &[Input::Heal]);
    assert_eq!(blocked(&panel), [false; 3]);

    let calm = pixels(&panel, draw::RED);
    press(&mut panel, &[Input::Power]);
    assert!(!panel.run.network().node(NodeId(2)).is_up() && pixels(&panel, draw::RED) > calm);
    press(&mut panel, &[Input::Power]);
    assert!(panel.run.network().node(NodeId(2)).is_up());
}

#[test]
fn a_step_pauses_just_behind_the_next_event() {
    let mut panel = panel(1);
    panel.advance_to(Cycles::from_millis(20), &mut |_| {});
    press(&mut panel, &[Input::Byte(b'x'), Input::Step]);
    let last = panel.history.events.back().unwrap();
    assert_eq!(last.summary(), "lamps 01111000");
    assert!(panel.is_paused && panel.run.now() - last.time <= Cycles::from_micros(40));
}

#[test]
fn the_run_stops_at_its_end_until_the_user_goes_on() {
    let mut panel = panel(1);
    panel.advance_to(Cycles::from_millis(150), &mut |_| {});
    assert_eq!((panel.run.now(), panel.has_passed), (Cycles::from_millis(100), Some(true)));
    press(&mut panel, &[Input::Pause]);
    panel.advance_to(Cycles::from_millis(150), &mut |_| {});
    assert_eq!(panel.run.now(), Cycles::from_millis(150));
}

#[test]
fn every_node_can_be_clicked_and_any_size_of_window_drawn() {
    for nodes in [1, 2, 5, 12, 13, 100] {
        let mut panel = panel(nodes);
        let drawn = draw::panel(&panel, &mut Canvas::new(SIZE));
        let points =
            (0..SIZE.0).step_by(12).flat_map(|x| (0..SIZE.1).step_by(12).map(move |y| (x as f32, y as f32)));
        let found: std::collections::BTreeSet<NodeId> =
            points.filter_map(|point| drawn.node_at(point)).collect();
        assert_eq!(found.len(), nodes);

        press(&mut panel, &[Input::Move(-1), Input::Help]);
        for size in [(1, 1), (40, 300), (333, 111)] {
            draw::panel(&panel, &mut Canvas::new(size));
        }
    }
}

#[test]
fn the_past_is_replayed_with_what_was_done_by_hand_and_is_recorded_once() {
    let (mut panel, mut events) = (panel(2), 0);
    let sink = &mut |recorded: &rc3502_trace::Recorded| events += recorded.events.len();
    let seen = |panel: &Panel| {
        (panel.run.output(NodeId(0), Line::Console).to_owned(), panel.run.network().statistics())
    };
    panel.start_tape();
    let mut past = Vec::new();
    // The scenario ends at 100 ms, and typing takes it further.
    for (millisecond, byte) in [(25, b'a'), (70, b'b'), (130, b'c'), (160, b'd')] {
        panel.advance_to(Cycles::from_millis(millisecond), sink);
        panel.handle(Input::Byte(byte), sink);
        panel.advance_to(panel.run.now() + Cycles::from_millis(9), sink);
        past.push((panel.run.now(), seen(&panel)));
    }
    let (recorded, end) = (panel.history.events_seen, panel.run.now());
    for (time, expected) in past.iter().rev().chain(&past) {
        panel.handle(Input::Seek(*time), sink);
        assert_eq!((panel.run.now(), &seen(&panel)), (*time, expected));
    }
    panel.handle(Input::Seek(Cycles::ZERO), sink);
    panel.handle(Input::Power, sink);
    assert!(panel.has_refused && panel.run.network().node(NodeId(0)).is_up());
    panel.advance_to(end, sink);
    assert_eq!((panel.shows_past(), seen(&panel).0.as_str(), events as u64), (false, "abcd", recorded));
}

#[test]
fn the_time_line_is_found_by_the_pointer_and_a_small_window_has_fewer_cards() {
    let mut panel = panel(9);
    panel.advance_to(Cycles::from_millis(80), &mut |_| {});
    press(&mut panel, &[Input::Select(NodeId(5))]);
    let drawn = draw::panel(&panel, &mut Canvas::new((700, 450)));
    assert!(drawn.is_on_time_line((300.0, 408.0)) && !drawn.is_on_time_line((300.0, 300.0)));
    assert_eq!([-5.0, 699.0].map(|x| drawn.time_at(x)), [Cycles::ZERO, Cycles::from_millis(80)]);
    assert_eq!([100.0, 300.0].map(|y| drawn.node_at((100.0, y))), [Some(NodeId(4)), Some(NodeId(5))]);
}
