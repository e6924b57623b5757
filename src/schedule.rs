//! Runs tasks on Rayon threads and hands over their results in order.
//!
//! No thread is set aside to collect: whoever finishes the oldest task does it. Only a few
//! results may wait for their turn, which is what bounds memory on input of any size.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::error::{Error, ErrorKind, Result};
use crate::interrupt;

/// Locks `mutex`. A panic in another thread ends the run anyway, so poison says nothing new.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Queue<O> {
    admitted: usize,
    collected: usize,
    waiting: BTreeMap<usize, Result<O>>,
    stopped: bool,
    failure: Option<Error>,
}

struct Shared<O> {
    queue: Mutex<Queue<O>>,
    moved: Condvar,
}

/// Wakes the other threads if this one panics, so that the panic ends the run instead of hanging it.
struct StopOnPanic<'a, O>(&'a Shared<O>);

impl<O> Drop for StopOnPanic<'_, O> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            lock(&self.0.queue).stopped = true;
            self.0.moved.notify_all();
        }
    }
}

/// Runs `work` on each task, and `collect` on each result, one at a time and in the tasks' order.
/// Both get the `worker` of the thread that they run on. The earliest error ends the run.
pub fn in_order<T, W, O: Send>(
    threads: usize,
    tasks: impl Iterator<Item = Result<T>> + Send,
    worker: impl Fn() -> W + Sync,
    work: impl Fn(&mut W, T) -> Result<O> + Sync,
    collect: impl FnMut(&mut W, O) -> Result<()> + Send,
) -> Result<()> {
    let threads = threads
        .min(tasks.size_hint().1.unwrap_or(usize::MAX))
        .max(1);
    let window = threads + threads.div_ceil(2);
    let (tasks, collect) = (Mutex::new(tasks.enumerate().fuse()), Mutex::new(collect));
    let queue = Queue {
        admitted: 0,
        collected: 0,
        waiting: BTreeMap::new(),
        stopped: false,
        failure: None,
    };
    let shared = Shared {
        queue: Mutex::new(queue),
        moved: Condvar::new(),
    };
    let run = || {
        let _guard = StopOnPanic(&shared);
        let mut state = None;
        loop {
            let crowded =
                |queue: &mut Queue<O>| !queue.stopped && queue.admitted >= queue.collected + window;
            let waited = shared.moved.wait_while(lock(&shared.queue), crowded);
            let mut queue = waited.unwrap_or_else(PoisonError::into_inner);
            if queue.stopped {
                return;
            }
            queue.admitted += 1;
            drop(queue);
            let Some((number, task)) = lock(&tasks).next() else {
                return;
            };
            let state = state.get_or_insert_with(&worker);
            let result = interrupt::check()
                .and(task)
                .and_then(|task| work(state, task));
            let mut queue = lock(&shared.queue);
            queue.waiting.insert(number, result);
            // `collected` moves on only after `collect` returns, so two threads never collect at once.
            while let Some(result) = {
                let next = queue.collected;
                queue.waiting.remove(&next)
            } {
                drop(queue);
                let outcome = result.and_then(|result| lock(&collect)(state, result));
                queue = lock(&shared.queue);
                match outcome {
                    Ok(()) => queue.collected += 1,
                    Err(error) => (queue.stopped, queue.failure) = (true, Some(error)),
                }
                shared.moved.notify_all();
            }
        }
    };
    if threads == 1 {
        run();
    } else {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads - 1)
            .build()
            .map_err(|cause| {
                Error::new(
                    ErrorKind::Io,
                    format!("cannot start {threads} threads: {cause}"),
                )
                .with_help("ask for fewer with --threads")
            })?;
        pool.in_place_scope(|scope| {
            scope.spawn_broadcast(|_, _| run());
            run();
        });
    }
    lock(&shared.queue).failure.take().map_or(Ok(()), Err)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn collected(threads: usize, fails: impl Fn(u64) -> bool + Sync) -> (Vec<u64>, Result<()>) {
        let mut seen = Vec::new();
        let work = |_: &mut (), task: u64| {
            std::thread::sleep(std::time::Duration::from_micros(task * 7 % 5 * 50));
            if fails(task) {
                Err(Error::data(task.to_string()))
            } else {
                Ok(task)
            }
        };
        let outcome = in_order(
            threads,
            (0..100).map(Ok),
            || (),
            work,
            |_, task| {
                seen.push(task);
                Ok(())
            },
        );
        (seen, outcome)
    }

    #[test]
    fn results_keep_their_order_with_any_thread_count() {
        for threads in [1, 2, 9] {
            assert_eq!(collected(threads, |_| false).0, Vec::from_iter(0..100));
        }
    }

    #[test]
    fn the_earliest_error_wins_and_nothing_after_it_is_collected() {
        let (seen, outcome) = collected(8, |task| task >= 41);
        assert_eq!((seen.len(), outcome.unwrap_err().message()), (41, "41"));
    }
}
