//! Working on a stream in parallel, with the results in order.
//!
//! Rayon cannot do this: its bridge from an iterator loses the order, and collecting the results to
//! sort them would hold the output of a whole dump in memory.

use std::num::NonZeroUsize;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Mutex, PoisonError};
use std::thread;

const MAX_THREADS: usize = 256;

/// How many results may wait for an earlier one, per thread. It bounds the memory in use.
const BACKLOG: usize = 64;

/// Room for the prover, and for the deepest expression that the reader accepts, even without optimisation.
const STACK_BYTES: usize = 16 << 20;

/// How many threads to use, if `-j` says `jobs`.
pub(crate) fn threads(jobs: Option<NonZeroUsize>) -> usize {
    jobs.or_else(|| thread::available_parallelism().ok()).map_or(1, usize::from)
}

/// Runs `work` with as much stack as the workers have, unless the system allows no more threads.
pub(crate) fn with_large_stack<R: Send>(work: impl Fn() -> R + Sync) -> R {
    thread::scope(|scope| {
        match thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, &work) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => work(),
        }
    })
}

/// Gives `consume` the result of `work` on each item, in order, until it fails.
pub(crate) fn for_each_in_order<T, R: Send, E>(
    items: impl Iterator<Item = T> + Send,
    threads: usize,
    work: impl Fn(T) -> R + Sync,
    mut consume: impl FnMut(R) -> Result<(), E>,
) -> Result<(), E> {
    let items = &Mutex::new(items);
    let work = &work;
    let threads = threads.min(MAX_THREADS);
    thread::scope(|scope| {
        let (queue, promises) = mpsc::sync_channel(threads * BACKLOG);
        let mut started = 0;
        while threads > 1 && started < threads {
            let queue = queue.clone();
            let builder = thread::Builder::new().stack_size(STACK_BYTES);
            // Where the system allows fewer threads than were asked for, fewer do the work.
            if builder.spawn_scoped(scope, move || work_through(items, work, queue)).is_err() {
                break;
            }
            started += 1;
        }
        drop(queue);

        if started == 0 {
            let mut items = items.lock().unwrap_or_else(PoisonError::into_inner);
            return items.try_for_each(|item| consume(work(item)));
        }
        for promise in promises {
            // A thread that breaks its promise has panicked, and the scope passes that on.
            let Ok(result) = promise.recv() else { break };
            consume(result)?;
        }
        Ok(())
    })
}

/// Ends when the items do, or when nobody waits for the results any more.
fn work_through<T, R>(
    items: &Mutex<impl Iterator<Item = T>>,
    work: impl Fn(T) -> R,
    queue: SyncSender<Receiver<R>>,
) {
    loop {
        let Ok(mut items) = items.lock() else { return };
        let Some(item) = items.next() else { return };
        // The promise of the result is queued while the lock is held, so the promises are in order.
        let (result, promise) = mpsc::sync_channel(1);
        if queue.send(promise).is_err() {
            return;
        }
        drop(items);
        if result.send(work(item)).is_err() {
            return;
        }
    }
}
