//! `--window` and `--screenshot`, for scenarios and for `run`.

use std::path::PathBuf;

use rc3502_network::Cycles;
use rc3502_panel::{Panel, Sink, Window};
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
    /// Draw the front panel as it is at the end; this needs no display
    #[arg(long, value_name = "FILE.png")]
    pub screenshot: Option<PathBuf>,
    /// Take the screenshot at this simulated time instead
    #[arg(long, value_name = "TIME", requires = "screenshot", conflicts_with = "window")]
    screenshot_at: Option<Cycles>,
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
        let window = self.window.then(|| Window::open(&run.scenario().name())).transpose()?;
        let mut panel = Panel::new(run);
        match window {
            Some(window) => window.show(&mut panel, sink)?,
            None => panel.advance_to(self.screenshot_at.unwrap_or(Cycles::NEVER), sink),
        }
        if let Some(path) = &self.screenshot {
            files::write(path, &panel.screenshot())?;
        }
        Ok(panel.into_run())
    }
}
