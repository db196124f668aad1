//! `--window` and `--screenshot`, for scenarios and for `run`.

use std::path::PathBuf;

use rc3502_network::Cycles;
use rc3502_panel::{Panel, SIZE, Sink, Speed, Window};
use rc3502_scenario::{Run, Scenario};
use rc3502_trace::Filter;

use crate::failure::Failure;
use crate::files;

#[derive(clap::Args)]
#[command(next_help_heading = "Front panel")]
pub struct PanelOptions {
    /// Show the front panel in a window
    #[arg(long)]
    pub window: bool,
    /// Open the window with the run paused at time 0
    #[arg(long, requires = "window")]
    paused: bool,
    /// Start at so many simulated seconds a second, such as 0.01
    #[arg(long, value_name = "FACTOR", requires = "window")]
    speed: Option<Speed>,
    /// The size of the window and the screenshot [default: 1280x800]
    #[arg(long, value_name = "WIDTHxHEIGHT", value_parser = parse_size)]
    panel_size: Option<(usize, usize)>,
    /// Draw the front panel as it is at the end; this needs no display
    #[arg(long, value_name = "FILE.png")]
    pub screenshot: Option<PathBuf>,
    /// Take the screenshot at this simulated time instead
    #[arg(long, value_name = "TIME", requires = "screenshot", conflicts_with = "window")]
    screenshot_at: Option<Cycles>,
}

fn parse_size(text: &str) -> Result<(usize, usize), String> {
    let side = |text: &str| text.parse().ok().filter(|pixels| (200..=8192).contains(pixels));
    let size = text.split_once('x').and_then(|(width, height)| side(width).zip(side(height)));
    size.ok_or_else(|| "a size is such as 700x450, with 200 to 8192 pixels each way".to_owned())
}

impl PanelOptions {
    pub fn is_wanted(&self) -> bool {
        self.window || self.screenshot.is_some()
    }

    /// A run that records what the panel shows.
    pub fn start(scenario: &Scenario) -> Run {
        Run::recorded(scenario, &Filter::of(Panel::KINDS), true)
    }

    /// Takes a run through the panel: until the window is closed, or the screenshot is taken.
    pub fn show(&self, run: Run, sink: Sink) -> Result<Run, Failure> {
        let size = self.panel_size.unwrap_or(SIZE);
        let window = self.window.then(|| Window::open(&run.scenario().name(), size)).transpose()?;
        let mut panel = Panel::new(run).paced(self.speed.unwrap_or(Speed::REAL_TIME), self.paused);
        match window {
            Some(window) => window.show(&mut panel, sink)?,
            None => panel.advance_to(self.screenshot_at.unwrap_or(Cycles::NEVER), sink),
        }
        if let Some(path) = &self.screenshot {
            files::write(path, &panel.screenshot(size))?;
        }
        Ok(panel.into_run())
    }
}
