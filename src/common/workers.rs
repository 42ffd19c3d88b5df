//! Threads with room for the deepest input that the limits admit.

use super::{Problem, Result, Side, Sides};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::{self, Scope, ScopedJoinHandle};

pub const STACK_BYTES: usize = 48 << 20;

fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> Result<ScopedJoinHandle<'scope, T>> {
    let spawned = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
    spawned.map_err(|error| Problem::new(format!("cannot start a thread: {error}")))
}

fn join<T>(handle: ScopedJoinHandle<'_, T>) -> Result<T> {
    handle.join().map_err(|_| Problem::internal("a thread stopped unexpectedly"))
}

/// Runs `work` on a thread of its own. Z3's state is per thread, so earlier work cannot sway its answers.
pub fn isolated<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    thread::scope(|scope| join(spawn(scope, work)?)?)
}

/// Maps `items` on all cores, keeping their order. Each thread first makes its own `state`.
pub fn map_with<I: Sync, S, T: Send>(
    items: &[I],
    state: impl Fn() -> S + Sync,
    work: impl Fn(&S, &I) -> T + Sync,
) -> Result<Vec<T>> {
    let next = AtomicUsize::new(0);
    let drain = || {
        let state = state();
        let turns = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        turns.map_while(|index| Some((index, work(&state, items.get(index)?)))).collect::<Vec<_>>()
    };
    let threads = if items.len() > 1 { thread::available_parallelism().map_or(1, usize::from) } else { 1 };
    let mut done = thread::scope(|scope| {
        // If the system refuses more threads, this one does their share.
        let helpers: Vec<_> = (1..threads.min(items.len())).filter_map(|_| spawn(scope, drain).ok()).collect();
        let mut done = drain();
        for helper in helpers {
            done.extend(join(helper)?);
        }
        Ok::<_, Problem>(done)
    })?;
    done.sort_by_key(|(index, _)| *index);
    Ok(done.into_iter().map(|(_, result)| result).collect())
}

pub fn map<I: Sync, T: Send>(items: &[I], work: impl Fn(&I) -> T + Sync) -> Result<Vec<T>> {
    map_with(items, || (), |(), item| work(item))
}

/// Does the work of both sides at once.
pub fn both<T: Send>(work: impl Fn(Side) -> T + Sync) -> Result<Sides<T>> {
    thread::scope(|scope| {
        let base = spawn(scope, || work(Side::Base))?;
        let head = work(Side::Head);
        Ok(Sides { base: join(base)?, head })
    })
}
