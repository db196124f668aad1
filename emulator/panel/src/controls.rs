//! What keys and clicks do.

use std::fmt;
use std::str::FromStr;

use rc3502_network::{Cycles, Line, NodeId};
use rc3502_scenario::{Action, Nodes};

use crate::{Panel, Sink};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    /// A character for the selected terminal.
    Byte(u8),
    Select(NodeId),
    /// Moves the selection by so many nodes.
    Move(i32),
    /// Moves the terminal by so many rows, back if positive.
    Scroll(i32),
    /// Shows a time that the run has passed.
    Seek(Cycles),
    /// The same by so many fiftieths of the time line, forwards if positive.
    Wind(i32),
    Help,
    Pause,
    Step,
    Slower,
    Faster,
    Power,
    Nmi,
    Cut,
    Isolate,
    Heal,
    Zoom,
    OtherLine,
    Cancel,
    Quit,
}

/// Simulated seconds in a second.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Speed(f64);

impl Speed {
    pub const REAL_TIME: Speed = Speed(1.0);
    /// A frame's 100 us take ten seconds.
    const SLOWEST: f64 = 1e-5;
    const FASTEST: f64 = 1e3;

    pub(crate) fn factor(self) -> f64 {
        self.0
    }

    fn times(self, factor: f64) -> Speed {
        Speed((self.0 * factor).clamp(Speed::SLOWEST, Speed::FASTEST))
    }
}

/// `0.01` or `1/100`.
impl FromStr for Speed {
    type Err = String;

    fn from_str(text: &str) -> Result<Speed, String> {
        let (above, below) = text.split_once('/').unwrap_or((text, "1"));
        let factor =
            above.parse::<f64>().ok().zip(below.parse::<f64>().ok()).map(|(above, below)| above / below);
        let factor = factor.filter(|factor| (Speed::SLOWEST..=Speed::FASTEST).contains(factor));
        factor
            .map(Speed)
            .ok_or_else(|| "a speed is a number from 1/100000 to 1000, such as 0.01 or 1/100".to_owned())
    }
}

impl fmt::Display for Speed {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let rounded = |number: f64| (number * 100.0).round() / 100.0;
        if rounded(self.0) < 1.0 {
            write!(f, "1/{}×", rounded(1.0 / self.0))
        } else {
            write!(f, "{}×", rounded(self.0))
        }
    }
}

const WINDS: u64 = 50;
/// How finely a step looks for the next event, and how long at most.
const STEP_GRAIN: Cycles = Cycles::from_micros(20);
const LONGEST_STEP: Cycles = Cycles::from_secs(1);

fn only(node: NodeId) -> Nodes {
    Nodes::from([node])
}

impl Panel {
    pub(crate) fn handle(&mut self, input: Input, sink: Sink) {
        let (selected, count) = (self.selected, self.run.network().nodes().len() as i32);
        let is_change = matches!(
            input,
            Input::Byte(_) | Input::Power | Input::Nmi | Input::Cut | Input::Isolate | Input::Heal
        );
        self.has_refused = is_change && self.shows_past();
        match input {
            _ if self.has_refused => {}
            Input::Seek(time) => {
                self.is_paused = true;
                self.seek(time);
            }
            Input::Wind(by) => {
                let distance = (self.furthest().0 / WINDS).max(1) as i64 * i64::from(by);
                self.handle(Input::Seek(Cycles(self.run.now().0.saturating_add_signed(distance))), sink);
            }
            Input::Byte(byte) => {
                self.scrolled = 0;
                self.act(Action::Type {
                    nodes: only(selected),
                    line: self.line,
                    text: char::from(byte).into(),
                });
            }
            Input::Select(node) => (self.selected, self.scrolled) = (node, 0),
            Input::Move(by) => self
                .handle(Input::Select(NodeId((i32::from(selected.0) + by).rem_euclid(count) as u16)), sink),
            Input::Scroll(by) => self.scrolled = self.scrolled.saturating_add_signed(by as isize),
            Input::Help => self.shows_help = !self.shows_help,
            Input::Pause if self.run.ending().is_some() => {
                self.change(None);
                self.is_paused = false;
            }
            Input::Pause => self.is_paused = !self.is_paused,
            Input::Step => self.step(sink),
            Input::Slower => self.speed = self.speed.times(0.1),
            Input::Faster => self.speed = self.speed.times(10.0),
            Input::Power if self.run.network().node(selected).is_up() => {
                self.act(Action::Crash(only(selected)))
            }
            Input::Power => self.act(Action::Restart(only(selected))),
            Input::Nmi => self.act(Action::Nmi(only(selected))),
            Input::Cut => match self.marked.take() {
                None if count == 2 => self.toggle_link(NodeId(0), NodeId(1)),
                None if count > 2 => self.marked = Some(selected),
                Some(other) if other != selected => self.toggle_link(other, selected),
                _ => {}
            },
            Input::Isolate if count > 1 => self.act(Action::Partition(vec![only(selected)])),
            Input::Heal if count > 1 => self.act(Action::Heal),
            Input::Isolate | Input::Heal => {}
            Input::Zoom => self.is_zoomed = !self.is_zoomed,
            Input::OtherLine => {
                self.line = if self.line == Line::Console { Line::Second } else { Line::Console }
            }
            Input::Quit => self.is_closed = true,
            Input::Cancel => (self.marked, self.shows_help) = (None, false),
        }
        // What was just done shows at once, even while the run is paused.
        self.advance_to(self.run.now(), sink);
    }

    fn act(&mut self, action: Action) {
        self.change(Some(action));
    }

    /// Pauses behind the next event or frame.
    fn step(&mut self, sink: Sink) {
        self.is_paused = true;
        let seen = |panel: &Panel| (panel.history.events_seen, panel.history.frames_sent);
        let (before, limit) = (seen(self), self.run.now() + LONGEST_STEP);
        while seen(self) == before && self.run.now() < limit && self.run.ending().is_none() {
            let next = self.run.network_mut().next_activity().unwrap_or(limit).max(self.run.now());
            self.advance_to(limit.min(next + STEP_GRAIN), sink);
        }
    }

    fn toggle_link(&mut self, one: NodeId, other: NodeId) {
        let is_cut = self.run.cuts().any(|link| link == (one, other) || link == (other, one));
        for (from, to) in [(only(one), only(other)), (only(other), only(one))] {
            self.act(if is_cut { Action::Mend { from, to } } else { Action::Cut { from, to } });
        }
    }
}
