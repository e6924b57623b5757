//! Runs tasks on Rayon threads and hands over their results in the tasks' order.
//!
//! No thread is set aside to collect results: whichever thread finishes the oldest task does it.
//! Only a few results may wait to be collected, which is what bounds memory on input of any size.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::{Run, check_cancelled};
use crate::error::{Error, Result};

/// Locks `mutex`, poisoned or not. A panic in another thread ends the run anyway.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Puts results back in order, and holds threads back when too many results are waiting.
struct ReorderQueue<O> {
    state: Mutex<QueueState<O>>,
    advanced: Condvar,
    /// How many tasks may be running or waiting to be collected.
    capacity: usize,
}

struct QueueState<O> {
    started: usize,
    collected: usize,
    /// Results that finished before an earlier task did, by task number.
    waiting: BTreeMap<usize, Result<O>>,
    stopped: bool,
    error: Option<Error>,
}

impl<O> ReorderQueue<O> {
    fn new(capacity: usize) -> Self {
        let state = QueueState {
            started: 0,
            collected: 0,
            waiting: BTreeMap::new(),
            stopped: false,
            error: None,
        };
        Self {
            state: Mutex::new(state),
            advanced: Condvar::new(),
            capacity,
        }
    }

    /// Waits until another task may start. Returns false if the run has failed.
    fn reserve(&self) -> bool {
        let is_full = |state: &mut QueueState<O>| {
            !state.stopped && state.started >= state.collected + self.capacity
        };
        let waited = self.advanced.wait_while(lock(&self.state), is_full);
        let mut state = waited.unwrap_or_else(PoisonError::into_inner);
        state.started += 1;
        !state.stopped
    }

    /// Adds the result of task `number`, and collects every result that is next in order.
    fn complete(&self, number: usize, result: Result<O>, mut collect: impl FnMut(O) -> Result<()>) {
        let mut state = lock(&self.state);
        state.waiting.insert(number, result);
        loop {
            // `collected` advances only after `collect` returns, so two threads never collect at
            // once.
            let next = state.collected;
            let Some(result) = state.waiting.remove(&next) else {
                return;
            };
            drop(state);
            let outcome = result.and_then(&mut collect);
            state = lock(&self.state);
            match outcome {
                Ok(()) => state.collected += 1,
                Err(error) => {
                    state.stopped = true;
                    state.error = Some(error);
                }
            }
            self.advanced.notify_all();
        }
    }
}

/// Wakes the other threads if this one panics, so that the panic ends the run instead of hanging
/// it.
struct StopOnPanic<'a, O>(&'a ReorderQueue<O>);

impl<O> Drop for StopOnPanic<'_, O> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            lock(&self.0.state).stopped = true;
            self.0.advanced.notify_all();
        }
    }
}

/// How many results may wait for an earlier one, so that a slow task seldom idles the other threads.
pub fn default_max_waiting(threads: usize) -> usize {
    threads.div_ceil(2)
}

/// Runs `work` on each task in parallel, and `collect` on each result, one at a time and in the
/// tasks' order. The error of the earliest task that fails is returned, and nothing after it is
/// collected.
///
/// Each thread calls `new_worker` once, and passes that state to its calls of `work` and `collect`.
pub fn in_order<T, W, O: Send>(
    threads: usize,
    tasks: impl Iterator<Item = Result<T>> + Send,
    new_worker: impl Fn() -> W + Sync,
    work: impl Fn(&mut W, T) -> Result<O> + Sync,
    collect: impl FnMut(&mut W, O) -> Result<()> + Send,
) -> Result<()> {
    in_order_within(
        threads,
        default_max_waiting(threads),
        tasks,
        new_worker,
        work,
        collect,
    )
}

/// Like [`in_order`], but a thread goes on to another task only while fewer than `max_waiting`
/// results wait for an earlier one, its own aside.
pub fn in_order_within<T, W, O: Send>(
    threads: usize,
    max_waiting: usize,
    tasks: impl Iterator<Item = Result<T>> + Send,
    new_worker: impl Fn() -> W + Sync,
    work: impl Fn(&mut W, T) -> Result<O> + Sync,
    collect: impl FnMut(&mut W, O) -> Result<()> + Send,
) -> Result<()> {
    let max_tasks = tasks.size_hint().1.unwrap_or(usize::MAX);
    let threads = threads.min(max_tasks).max(1);
    let queue = ReorderQueue::new(threads + max_waiting);
    let tasks = Mutex::new(tasks.enumerate().fuse());
    let collect = Mutex::new(collect);
    on_threads(threads, || {
        let _guard = StopOnPanic(&queue);
        let mut worker = None;
        while queue.reserve() {
            let Some((number, task)) = lock(&tasks).next() else {
                return;
            };
            let worker = worker.get_or_insert_with(&new_worker);
            let result = check_cancelled()
                .and(task)
                .and_then(|task| work(worker, task));
            queue.complete(number, result, |output| lock(&collect)(worker, output));
        }
    })?;
    let error = lock(&queue.state).error.take();
    error.map_or(Ok(()), Err)
}

/// Threads that work for the current run. Rayon's global pool is never used, because it would not
/// survive a fork.
pub fn thread_pool(threads: usize) -> Result<rayon::ThreadPool> {
    let run = Run::current();
    let builder = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.max(1))
        .start_handler(move |_| run.attach_thread());
    builder.build().map_err(|cause| {
        Error::io(
            format_args!("start {threads} threads"),
            io::Error::other(cause),
        )
        .with_help("ask for fewer with --threads")
    })
}

/// Calls `work` once on each of `threads` threads, this one included, as part of the current run.
fn on_threads(threads: usize, work: impl Fn() + Sync) -> Result<()> {
    if threads == 1 {
        work();
        return Ok(());
    }
    let pool = thread_pool(threads - 1)?;
    pool.in_place_scope(|scope| {
        scope.spawn_broadcast(|_, _| work());
        work();
    });
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;
    use std::time::Duration;

    use super::*;
    use crate::error::ErrorKind;

    fn run_tasks(threads: usize, fails: impl Fn(u64) -> bool + Sync) -> (Vec<u64>, Result<()>) {
        let mut collected = Vec::new();
        let work = |_: &mut (), task: u64| {
            // Uneven tasks finish out of order.
            std::thread::sleep(Duration::from_micros(task * 7 % 5 * 50));
            if fails(task) {
                return Err(Error::data(task.to_string()));
            }
            Ok(task)
        };
        let collect = |_: &mut (), task| {
            collected.push(task);
            Ok(())
        };
        let outcome = in_order(threads, (0..100).map(Ok), || (), work, collect);
        (collected, outcome)
    }

    #[test]
    fn results_keep_their_order_with_any_thread_count() {
        for threads in [1, 2, 9] {
            assert_eq!(run_tasks(threads, |_| false).0, Vec::from_iter(0..100));
        }
    }

    #[test]
    fn the_earliest_error_wins_and_nothing_after_it_is_collected() {
        let (collected, outcome) = run_tasks(8, |task| task >= 41);
        assert_eq!(collected.len(), 41);
        assert_eq!(outcome.unwrap_err().message(), "41");
    }

    #[test]
    fn every_thread_sees_its_run_cancelled() {
        let run = Run::new();
        let all_started = Barrier::new(3);
        let work = |_: &mut (), _| {
            all_started.wait();
            run.cancel();
            Ok(check_cancelled().map_err(|error| error.kind()))
        };
        let collect = |_: &mut (), seen| {
            assert_eq!(seen, Err(ErrorKind::Interrupted));
            Ok(())
        };
        run.enter(|| in_order(3, (0..3).map(Ok), || (), work, collect))
            .unwrap();
    }
}
