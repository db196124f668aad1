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
mod tape;
mod terminal;
#[cfg(test)]
mod tests;
mod window;

use rc3502_network::{Line, NodeId};
use rc3502_scenario::Run;
use rc3502_trace::{Kinds, Recorded};

use crate::canvas::Canvas;
pub use crate::controls::Speed;
use crate::history::History;
use crate::tape::Tape;
pub use crate::window::{Window, WindowError};

/// The usual size of a screenshot, and of a window when it opens.
pub const SIZE: (usize, usize) = (1280, 800);

/// Is given everything that the run records, for a trace or a capture.
pub type Sink<'a> = &'a mut dyn FnMut(&Recorded);

pub struct Panel {
    run: Run,
    history: History,
    tape: Tape,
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
    /// Whether the last input was refused because the past is shown.
    has_refused: bool,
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
            tape: Tape::default(),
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
            has_refused: false,
            speed: Speed::REAL_TIME,
            reached_speed: None,
        }
    }

    /// How it starts in a window.
    pub fn paced(self, speed: Speed, is_paused: bool) -> Panel {
        Panel { speed, is_paused, ..self }
    }

    /// The run as far as it has come.
    pub fn into_run(mut self) -> Run {
        self.return_to_present();
        self.run
    }

    /// The panel as a PNG file.
    pub fn screenshot(&self, size: (usize, usize)) -> Vec<u8> {
        let mut canvas = Canvas::new(size);
        draw::panel(self, &mut canvas);
        canvas.to_png()
    }
}
