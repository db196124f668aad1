//! What keys and clicks do.

use std::fmt;

use rc3502_network::{Cycles, Line, NodeId};
use rc3502_scenario::{Action, Nodes};

use crate::draw::CARDS;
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
    Help,
    Pause,
    Step,
    Slower,
    Faster,
    Power,
    Cut,
    Isolate,
    Heal,
    Zoom,
    OtherLine,
    Cancel,
    Quit,
}

/// A power of ten of simulated seconds in a second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Speed(i32);

impl Speed {
    pub const REAL_TIME: Speed = Speed(0);
    /// A frame's 100 us take ten seconds.
    const SLOWEST: i32 = -5;
    const FASTEST: i32 = 3;

    pub fn factor(self) -> f64 {
        10f64.powi(self.0)
    }
}

impl fmt::Display for Speed {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}{}×", if self.0 < 0 { "1/" } else { "" }, 10u32.pow(self.0.unsigned_abs()))
    }
}

/// How finely a step looks for the next event, and how long at most.
const STEP_GRAIN: Cycles = Cycles::from_micros(20);
const LONGEST_STEP: Cycles = Cycles::from_secs(1);

fn only(node: NodeId) -> Nodes {
    Nodes::from([node])
}

impl Panel {
    pub(crate) fn handle(&mut self, input: Input, sink: Sink) {
        let (selected, count) = (self.selected, self.run.network().nodes().len() as i32);
        match input {
            Input::Byte(byte) => {
                self.scrolled = 0;
                self.run.intervene(&Action::Type {
                    nodes: only(selected),
                    line: self.line,
                    text: char::from(byte).into(),
                });
            }
            Input::Select(node) => {
                (self.selected, self.scrolled) = (node, 0);
                if !(self.first_card..self.first_card + CARDS).contains(&node.index()) {
                    self.first_card =
                        (node.index() / CARDS * CARDS).min((count as usize).saturating_sub(CARDS));
                }
            }
            Input::Move(by) => self
                .handle(Input::Select(NodeId((i32::from(selected.0) + by).rem_euclid(count) as u16)), sink),
            Input::Scroll(by) => self.scrolled = self.scrolled.saturating_add_signed(by as isize),
            Input::Help => self.shows_help = !self.shows_help,
            Input::Pause if self.run.ending().is_some() => {
                self.run.reopen();
                self.is_paused = false;
            }
            Input::Pause => self.is_paused = !self.is_paused,
            Input::Step => self.step(sink),
            Input::Slower => self.speed = Speed((self.speed.0 - 1).max(Speed::SLOWEST)),
            Input::Faster => self.speed = Speed((self.speed.0 + 1).min(Speed::FASTEST)),
            Input::Power if self.run.network().node(selected).is_up() => {
                self.run.intervene(&Action::Crash(only(selected)))
            }
            Input::Power => self.run.intervene(&Action::Restart(only(selected))),
            Input::Cut => match self.marked.take() {
                None if count == 2 => self.toggle_link(NodeId(0), NodeId(1)),
                None if count > 2 => self.marked = Some(selected),
                Some(other) if other != selected => self.toggle_link(other, selected),
                _ => {}
            },
            Input::Isolate if count > 1 => self.run.intervene(&Action::Partition(vec![only(selected)])),
            Input::Heal if count > 1 => self.run.intervene(&Action::Heal),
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
            self.run.intervene(&if is_cut { Action::Mend { from, to } } else { Action::Cut { from, to } });
        }
    }
}
