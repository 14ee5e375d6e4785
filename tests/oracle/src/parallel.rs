//! Spreading a test's jobs over the cores.

use rayon::ThreadPoolBuilder;
use rayon::prelude::*;

/// Applies `work` to each item, on all cores, and returns the results in order.
///
/// A job may wait for a lock, such as the cache's, and may call this function itself.
pub fn parallel_map<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    // A rayon thread that waited for inner jobs would start another outer job meanwhile, and that
    // one might wait for a lock which the thread holds already.
    if rayon::current_thread_index().is_some() {
        return items.iter().map(work).collect();
    }
    // In a shared pool, another test's jobs could fill every thread while they wait for a lock that
    // our caller holds.
    let pool = ThreadPoolBuilder::new().build().expect("threads can be started");
    // Jobs differ much in length, so each is handed out on its own.
    pool.install(|| items.par_iter().with_max_len(1).map(&work).collect())
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    #[test]
    fn results_keep_their_order() {
        let items: Vec<u32> = (0..100_000).collect();
        assert_eq!(parallel_map(&items, |&item| item), items);
    }

    #[test]
    fn a_job_may_hold_a_lock_while_it_runs_other_jobs() {
        let total = Mutex::new(0);
        parallel_map(&[(); 64], |()| {
            let mut total = total.lock().unwrap();
            *total += parallel_map(&[1, 2, 3], |number| 2 * number).iter().sum::<i32>();
        });
        assert_eq!(total.into_inner().unwrap(), 64 * 12);
    }
}
