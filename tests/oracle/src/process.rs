//! Running other programs.

use std::process::{Command, Output};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{panic, thread};

/// Runs `command` to its end.
///
/// # Panics
/// If it cannot be started or fails, with its diagnostics and `advice`.
pub fn run(command: &mut Command, advice: &str) -> Output {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("cannot run {command:?}: {error}\n{advice}"));
    let diagnostics = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command:?}: {}\n{diagnostics}{advice}", output.status);
    output
}

/// Applies `work` to each item, on all cores, and returns the results in order.
pub fn parallel_map<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let worker = || -> Vec<(usize, R)> {
        let claims = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        claims.map_while(|index| Some((index, work(items.get(index)?)))).collect()
    };
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let mut results: Vec<_> = thread::scope(|scope| {
        let workers: Vec<_> = (0..cores.min(items.len())).map(|_| scope.spawn(worker)).collect();
        let finished = workers.into_iter().map(|worker| worker.join());
        finished.flat_map(|done| done.unwrap_or_else(|cause| panic::resume_unwind(cause))).collect()
    });
    results.sort_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order() {
        let items: Vec<u32> = (0..100_000).collect();
        assert_eq!(parallel_map(&items, |&item| item), items);
    }

    #[test]
    #[should_panic(expected = "install the package")]
    fn a_missing_program_is_reported_with_the_advice() {
        run(&mut Command::new(crate::own_file("no-such-program")), "install the package");
    }
}
