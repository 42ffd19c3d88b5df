//! How far the run is, for whoever shows it.

use std::sync::{Mutex, MutexGuard, PoisonError};

#[derive(Clone, Copy)]
pub struct Progress {
    /// What is counted, in the plural.
    pub things: &'static str,
    pub done: usize,
    pub total: usize,
}

static CURRENT: Mutex<Option<Progress>> = Mutex::new(None);

fn locked() -> MutexGuard<'static, Option<Progress>> {
    CURRENT.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn begin(things: &'static str, total: usize) {
    *locked() = Some(Progress { things, done: 0, total });
}

pub fn advance() {
    locked().iter_mut().for_each(|progress| progress.done += 1);
}

/// `None` while files are still being read.
pub fn current() -> Option<Progress> {
    *locked()
}
