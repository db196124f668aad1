//! The front panel: terminals, lamps, processes and the network of a running scenario.
//!
//! A [`Panel`] holds a run, takes keys and clicks, and draws into a plain buffer. Only `window` knows of a display or a
//! wall clock.
//!
//! An internal part of `rc3502`: its items may change in any release.

mod canvas;
mod controls;
mod draw;
mod history;
mod terminal;
#[cfg(test)]
mod tests;
mod window;

use rc3502_network::{Cycles, Line, NodeId};
use rc3502_scenario::Run;
use rc3502_trace::{Kinds, Recorded};

use crate::canvas::Canvas;
use crate::controls::Speed;
use crate::history::History;
pub use crate::window::{Window, WindowError};

/// The size of a screenshot, and of a window when it opens.
const SIZE: (usize, usize) = (1280, 800);

/// Is given everything that the run records, for a trace or a capture.
pub type Sink<'a> = &'a mut dyn FnMut(&Recorded);

pub struct Panel {
    run: Run,
    history: History,
    /// Whether the expectations held when the run reached its end.
    has_passed: Option<bool>,
    selected: NodeId,
    /// The first of the nodes that have a card.
    first_card: usize,
    /// One end of a link that the user is about to cut.
    marked: Option<NodeId>,
    line: Line,
    /// Rows by which the selected terminal is scrolled back.
    scrolled: usize,
    is_zoomed: bool,
    is_paused: bool,
    shows_help: bool,
    is_closed: bool,
    speed: Speed,
    /// Simulated seconds per second, while the host cannot keep up with `speed`.
    reached_speed: Option<f64>,
}

impl Panel {
    /// What the panel's run must record, besides frames.
    pub const KINDS: Kinds = history::KINDS;

    pub fn new(run: Run) -> Panel {
        Panel {
            history: History::new(run.network().nodes().len()),
            run,
            has_passed: None,
            selected: NodeId(0),
            first_card: 0,
            marked: None,
            line: Line::Console,
            scrolled: 0,
            is_zoomed: false,
            is_paused: false,
            shows_help: false,
            is_closed: false,
            speed: Speed::REAL_TIME,
            reached_speed: None,
        }
    }

    pub fn into_run(self) -> Run {
        self.run
    }

    /// Runs until `time`, or to the scenario's end.
    pub fn advance_to(&mut self, time: Cycles, sink: Sink) {
        while self.run.ending().is_none() {
            let stop = time.min(self.history.next_sample()).min(self.run.now() + self.run.stride());
            if self.run.advance_to(stop).is_some() {
                self.has_passed = Some(self.run.verdict().has_passed());
            }
            let recorded = self.run.take_recorded();
            sink(&recorded);
            self.history.add(self.run.network(), recorded);
            if stop == time {
                break;
            }
        }
    }

    /// The panel as a PNG file.
    pub fn screenshot(&self) -> Vec<u8> {
        let mut canvas = Canvas::new(SIZE);
        draw::panel(self, &mut canvas);
        canvas.to_png()
    }
}
