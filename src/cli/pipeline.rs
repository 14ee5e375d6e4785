//! Working on a stream in parallel, with the results in order.

use std::num::NonZeroUsize;
use std::sync::{Mutex, mpsc};
use std::thread;

/// How many results may wait for an earlier one, per thread. It bounds the memory in use.
const BACKLOG: usize = 64;

/// Room for the deepest expression that the reader accepts, even without optimisation.
const STACK_BYTES: usize = 16 << 20;

/// How many threads to use, if `-j` says `jobs`.
pub(crate) fn threads(jobs: Option<NonZeroUsize>) -> usize {
    jobs.or_else(|| thread::available_parallelism().ok()).map_or(1, usize::from)
}

/// Gives `consume` the result of `work` on each item, in order, until it fails.
pub(crate) fn for_each_in_order<T, R: Send, E>(
    items: impl Iterator<Item = T> + Send,
    threads: usize,
    work: impl Fn(T) -> R + Sync,
    consume: impl FnMut(R) -> Result<(), E>,
) -> Result<(), E> {
    let items = Mutex::new(items);
    // Whoever takes an item queues a promise of its result first, so promises are in order.
    let (promises, promised) = mpsc::sync_channel(threads.saturating_mul(BACKLOG).min(1 << 16));
    let worker = |promises: mpsc::SyncSender<mpsc::Receiver<R>>| -> Option<()> {
        loop {
            let (result, promise) = mpsc::sync_channel(1);
            let mut items = items.lock().ok()?;
            let item = items.next()?;
            promises.send(promise).ok()?;
            drop(items);
            result.send(work(item)).ok()?;
        }
    };
    thread::scope(|scope| {
        let spawn = |_: &usize| {
            let (promises, builder) =
                (promises.clone(), thread::Builder::new().stack_size(STACK_BYTES));
            builder.spawn_scoped(scope, || worker(promises)).is_ok()
        };
        // Where the system allows fewer threads than were asked for, fewer do the work.
        let started = if threads > 1 { (0..threads.min(256)).take_while(spawn).count() } else { 0 };
        drop(promises);
        if started == 0 {
            let next = || items.lock().ok()?.next();
            return std::iter::from_fn(next).map(&work).try_for_each(consume);
        }
        promised.into_iter().map_while(|promise| promise.recv().ok()).try_for_each(consume)
    })
}
