//! Threads with room for the deepest input that the limits admit.

use super::{Problem, Result, Side, Sides};
use std::cell::Cell;
use std::sync::LazyLock;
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

thread_local! {
    static IS_SPENT: Cell<bool> = const { Cell::new(false) };
}

/// Says that this thread now holds state of Z3's, which could sway its answers to other work.
pub fn spend_thread() {
    IS_SPENT.set(true);
}

/// Runs `work` on a thread of its own.
pub fn isolated<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    thread::scope(|scope| join(spawn(scope, work)?)?)
}

/// As `map`, but no item runs on a thread that another has spent. A thread for each would cost more than most items do.
pub fn map_isolated<I: Sync, T: Send>(items: &[I], work: impl Fn(&I) -> Result<T> + Sync) -> Result<Vec<T>> {
    let next = AtomicUsize::new(0);
    let until_spent = || {
        let turns = std::iter::from_fn(|| (!IS_SPENT.get()).then(|| next.fetch_add(1, Ordering::Relaxed)));
        Ok(Vec::from_iter(turns.map_while(|index| Some((index, work(items.get(index)?))))))
    };
    let lane = |(): &()| {
        let batches =
            std::iter::from_fn(|| (next.load(Ordering::Relaxed) < items.len()).then(|| isolated(until_spent)));
        batches.collect::<Result<Vec<_>>>()
    };
    let lanes = map(&vec![(); threads_for(items.len())], lane)?.into_iter().collect::<Result<Vec<_>>>()?;
    let mut done = Vec::from_iter(lanes.into_iter().flatten().flatten());
    done.sort_by_key(|(index, _)| *index);
    done.into_iter().map(|(_, result)| result).collect()
}

fn threads_for(items: usize) -> usize {
    static CORES: LazyLock<usize> = LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));
    if items > 1 { items.min(*CORES) } else { items }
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
    let mut done = thread::scope(|scope| {
        // If the system refuses more threads, this one does their share.
        let helpers: Vec<_> = (1..threads_for(items.len())).filter_map(|_| spawn(scope, drain).ok()).collect();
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
    meanwhile(|| work(Side::Base), || work(Side::Head)).map(|(base, head)| Sides { base, head })
}

/// Runs `elsewhere` on another thread while this one runs `here`.
pub fn meanwhile<A: Send, B>(elsewhere: impl FnOnce() -> A + Send, here: impl FnOnce() -> B) -> Result<(A, B)> {
    thread::scope(|scope| {
        let other = spawn(scope, elsewhere)?;
        let own = here();
        Ok((join(other)?, own))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_item_runs_on_a_spent_thread_and_the_order_is_kept() {
        let items = Vec::from_iter(0..100);
        let work = |item: &usize| {
            assert!(!IS_SPENT.get());
            if item.is_multiple_of(3) {
                spend_thread();
            }
            Ok(*item)
        };
        assert_eq!(map_isolated(&items, work), Ok(items));
    }
}
