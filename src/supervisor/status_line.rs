//! A line on the terminal that shows what a long run is doing.

use std::time::{Duration, Instant};

use indicatif::ProgressBar;

/// A shorter run shows nothing.
const PATIENCE: Duration = Duration::from_millis(500);
const REFRESH: Duration = Duration::from_millis(100);

/// Draws on standard error if that is a terminal, and clears itself when dropped.
pub struct StatusLine {
    deadline: Instant,
    next_draw: Instant,
    spinner: Option<ProgressBar>,
}

impl StatusLine {
    pub fn until(deadline: Instant) -> Self {
        Self { deadline, next_draw: Instant::now() + PATIENCE, spinner: None }
    }

    pub fn show(&mut self, activity: Option<&str>) {
        let now = Instant::now();
        if now >= self.next_draw {
            self.next_draw = now + REFRESH;
            let left = self.deadline.saturating_duration_since(now).as_secs_f64().ceil();
            let spinner = self.spinner.get_or_insert_with(ProgressBar::new_spinner);
            spinner.set_message(format!("{}, {left} s left", activity.unwrap_or("working")));
            spinner.tick();
        }
    }
}

impl Drop for StatusLine {
    fn drop(&mut self) {
        if let Some(spinner) = &self.spinner {
            spinner.finish_and_clear();
        }
    }
}
