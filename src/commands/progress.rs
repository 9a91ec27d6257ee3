//! A progress bar on standard error. It draws only on a terminal.

use counterlemma_properties::Observer;
use counterlemma_reports::table::counted;
use indicatif::{ProgressBar, ProgressStyle};
use std::sync::atomic::{AtomicU64, Ordering};

pub struct Progress {
    bar: ProgressBar,
    tests: AtomicU64,
}

impl Progress {
    /// For `count` pieces of work, such as lemmas.
    pub fn new(count: usize, what: &str) -> Progress {
        let style =
            ProgressStyle::with_template(&format!("{{bar:30}} {{pos}}/{{len}} {what}, {{msg}}, {{elapsed}}"));
        let bar =
            ProgressBar::new(count as u64).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        Progress { bar, tests: AtomicU64::new(0) }
    }
}

impl Observer for Progress {
    fn tested(&self, tests: u64) {
        if !self.bar.is_hidden() {
            self.bar.set_message(counted(self.tests.fetch_add(tests, Ordering::Relaxed) + tests, "test"));
        }
    }

    fn found(&self, what: &str) {
        self.bar.suspend(|| super::output::warn(&format!("found: {what}\n")));
    }

    fn finished(&self, _name: &str) {
        self.bar.inc(1);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
