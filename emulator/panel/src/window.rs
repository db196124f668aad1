//! The panel in a window, paced by the wall clock.

use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use minifb::{InputCallback, Key, MouseButton, MouseMode, WindowOptions};
use rc3502_network::Cycles;

use crate::canvas::Canvas;
use crate::controls::Input;
use crate::{Panel, Sink, draw};

const FRAMES_PER_SECOND: usize = 40;
/// The host time that one frame may spend on the simulation, so that keys are answered whatever the load.
const SIMULATION_BUDGET: Duration = Duration::from_millis(20);
/// The simulated time between two looks at that budget.
const SLICE: Cycles = Cycles::from_millis(2);
const PAGE: i32 = 10;

#[derive(Debug, thiserror::Error)]
pub enum WindowError {
    #[error(
        "--window needs a display, and DISPLAY is not set; --screenshot FILE.png draws the panel without one"
    )]
    NoDisplay,
    #[error(
        "no window can be opened on this display ({0}); --screenshot FILE.png draws the panel without one"
    )]
    Unavailable(String),
}

impl From<minifb::Error> for WindowError {
    fn from(error: minifb::Error) -> Self {
        WindowError::Unavailable(match error {
            minifb::Error::WindowCreate(cause) | minifb::Error::UpdateFailed(cause) => cause,
            other => other.to_string(),
        })
    }
}

pub struct Window {
    window: minifb::Window,
    inputs: Receiver<Input>,
}

impl Window {
    pub fn open(title: &str, (width, height): (usize, usize)) -> Result<Window, WindowError> {
        let uses_x11 = cfg!(all(unix, not(target_os = "macos")));
        if uses_x11 && std::env::var_os("DISPLAY").is_none_or(|display| display.is_empty()) {
            return Err(WindowError::NoDisplay);
        }
        let options = WindowOptions { resize: true, ..WindowOptions::default() };
        let mut window = minifb::Window::new(&format!("{title} - rc3502"), width, height, options)?;
        let (sender, inputs) = mpsc::channel();
        window.set_input_callback(Box::new(Keyboard { sender, is_shifted: false }));
        window.set_target_fps(FRAMES_PER_SECOND);
        Ok(Window { window, inputs })
    }

    /// Runs the panel until the user closes the window.
    pub fn show(self, panel: &mut Panel, sink: Sink) -> Result<(), WindowError> {
        let Window { mut window, inputs } = self;
        let (mut canvas, mut last_frame) = (Canvas::new((1, 1)), Instant::now());
        // While the button is down: whether it went down on the time line, and where the pointer last was.
        let mut drag: Option<(bool, f32)> = None;
        panel.start_tape();
        while window.is_open() && !panel.is_closed {
            let elapsed = std::mem::replace(&mut last_frame, Instant::now()).elapsed();
            inputs.try_iter().for_each(|input| panel.handle(input, sink));
            if let Some((_, rows)) = window.get_scroll_wheel() {
                panel.handle(Input::Scroll(rows.signum() as i32 * 3), sink);
            }
            keep_pace(panel, elapsed, sink);

            let (width, height) = window.get_size();
            if (width, height) != (canvas.width, canvas.height) {
                canvas = Canvas::new((width.max(1), height.max(1)));
            }
            let drawn = draw::panel(panel, &mut canvas);
            (panel.scrolled, panel.first_card) = (drawn.scrolled, drawn.first_card);
            let pointer =
                window.get_mouse_pos(MouseMode::Clamp).filter(|_| window.get_mouse_down(MouseButton::Left));
            let input = pointer.and_then(|point| match drag {
                Some((true, x)) => (x != point.0).then(|| Input::Seek(drawn.time_at(point.0))),
                Some((false, _)) => None,
                None if drawn.is_on_time_line(point) => Some(Input::Seek(drawn.time_at(point.0))),
                None => drawn.node_at(point).map(Input::Select),
            });
            drag = pointer.map(|point| {
                (drag.map_or_else(|| drawn.is_on_time_line(point), |(seeks, _)| seeks), point.0)
            });
            input.into_iter().for_each(|input| panel.handle(input, sink));
            window.update_with_buffer(&canvas.pixels, canvas.width, canvas.height)?;
        }
        Ok(())
    }
}

/// Simulates what `elapsed` is worth at the panel's speed, or as much of it as the budget allows.
fn keep_pace(panel: &mut Panel, elapsed: Duration, sink: Sink) {
    let (from, started) = (panel.run.now(), Instant::now());
    let seconds = if panel.is_paused { 0.0 } else { elapsed.as_secs_f64().min(0.25) };
    let target = from + Cycles::from_secs_f64(seconds * panel.speed.factor());
    let is_behind = |panel: &Panel| panel.run.now() < target && panel.run.ending().is_none();
    while is_behind(panel) && started.elapsed() < SIMULATION_BUDGET {
        panel.advance_to(target.min(panel.run.now() + SLICE), sink);
    }
    let reached = (panel.run.now() - from).as_secs_f64() / seconds;
    panel.reached_speed =
        is_behind(panel).then(|| panel.reached_speed.map_or(reached, |old| 0.9 * old + 0.1 * reached));
}

/// Puts characters and commands in one queue, so that they keep their order.
struct Keyboard {
    sender: Sender<Input>,
    is_shifted: bool,
}

impl Keyboard {
    fn send(&self, input: Input) {
        // The receiver goes only with the window.
        let _ = self.sender.send(input);
    }
}

impl InputCallback for Keyboard {
    fn add_char(&mut self, character: u32) {
        // The keys for these come through `set_key_state`, and only some systems report them here too.
        let is_a_key = |byte: &u8| matches!(byte, b'\r' | b'\n' | b'\t' | 0x08 | 0x1B | 0x7F);
        if let Some(byte) = u8::try_from(character).ok().filter(|byte| !is_a_key(byte)) {
            self.send(Input::Byte(byte));
        }
    }

    fn set_key_state(&mut self, key: Key, is_down: bool) {
        let input = match key {
            Key::LeftShift | Key::RightShift => return self.is_shifted = is_down,
            _ if !is_down => return,
            Key::Enter | Key::NumPadEnter => Input::Byte(b'\r'),
            Key::Backspace => Input::Byte(0x08),
            Key::Delete => Input::Byte(0x7F),
            Key::Tab => Input::Move(if self.is_shifted { -1 } else { 1 }),
            Key::Right if self.is_shifted => Input::Wind(1),
            Key::Left if self.is_shifted => Input::Wind(-1),
            Key::Home => Input::Seek(Cycles::ZERO),
            Key::End => Input::Seek(Cycles::NEVER),
            Key::Right => Input::Move(1),
            Key::Left => Input::Move(-1),
            Key::Down => Input::Move(PAGE),
            Key::Up => Input::Move(-PAGE),
            Key::PageUp => Input::Scroll(PAGE),
            Key::PageDown => Input::Scroll(-PAGE),
            Key::Escape => Input::Cancel,
            Key::F1 => Input::Help,
            Key::F2 => Input::Pause,
            Key::F3 => Input::Step,
            Key::F4 => Input::Slower,
            Key::F5 => Input::Faster,
            Key::F6 if self.is_shifted => Input::Nmi,
            Key::F6 => Input::Power,
            Key::F7 => Input::Cut,
            Key::F8 => Input::Isolate,
            Key::F9 => Input::Heal,
            Key::F10 => Input::Zoom,
            Key::F11 => Input::OtherLine,
            Key::F12 => Input::Quit,
            _ => return,
        };
        self.send(input);
    }
}
