//! The line that shows on a terminal how far a long run is.

use crate::common::progress::{self, Progress};
use indicatif::{ProgressBar, ProgressDrawTarget};
use std::sync::OnceLock;
use std::time::Duration;

/// A run that is quicker than this shows nothing.
pub const PATIENCE: Duration = Duration::from_secs(1);
pub const TICK: Duration = Duration::from_millis(100);

/// `None` if the results came before it was needed.
static BAR: OnceLock<Option<ProgressBar>> = OnceLock::new();

pub fn tick() {
    let new = || Some(ProgressBar::new_spinner()).inspect(|bar| bar.set_draw_target(ProgressDrawTarget::stderr()));
    let Some(bar) = BAR.get_or_init(new).as_ref().filter(|bar| !bar.is_finished()) else { return };
    let words = |Progress { things, done, total }| format!("analysing: {done} of {total} {things}");
    bar.set_message(progress::current().map_or_else(|| "reading policies".into(), words));
    bar.tick();
}

/// Takes it off the screen for good.
pub fn end() {
    BAR.get_or_init(|| None).iter().for_each(ProgressBar::finish_and_clear);
}

/// Takes it off the screen while something else is written.
pub fn aside(write: impl FnOnce()) {
    match BAR.get() {
        Some(Some(bar)) => bar.suspend(write),
        _ => write(),
    }
}
