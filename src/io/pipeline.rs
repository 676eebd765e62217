//! Using the whole processor: work on all cores whose results are used in order, and vector instructions.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::num::NonZero;
use std::sync::{Condvar, LazyLock, Mutex, MutexGuard, PoisonError};
use std::thread;

/// More threads than this only queue for the disk, and each holds buffers.
const MOST_THREADS: usize = 8;

static THREADS: LazyLock<usize> = LazyLock::new(|| {
    let chosen = std::env::var("XMXKIT_THREADS").ok().and_then(|text| text.parse::<NonZero<usize>>().ok());
    chosen
        .map_or_else(|| thread::available_parallelism().map_or(1, NonZero::get).min(MOST_THREADS), |n| n.get().min(256))
});

thread_local! {
    /// Set on a pipeline's threads, where a nested pipeline would only add contention.
    static IS_WORKER: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work` with the best vector instructions that this processor has. It must be `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

struct Queue<T, E> {
    next_to_make: u64,
    next_to_use: u64,
    ready: BTreeMap<u64, Result<T, E>>,
    spare: Vec<T>,
    stopped: bool,
    error: Option<E>,
}

/// Stops the other threads when one ends by a panic, so that none waits for it.
struct StopOnPanic<'a, T, E>(&'a Mutex<Queue<T, E>>, &'a Condvar);

impl<T, E> Drop for StopOnPanic<'_, T, E> {
    fn drop(&mut self) {
        if thread::panicking() {
            lock(self.0).stopped = true;
            self.1.notify_all();
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Calls `make` for each step in parallel and `consume` for each result in order, up to the first error.
///
/// `make` gets its thread's scratch space and a used result to fill again. Whichever thread finishes the step that
/// is due also consumes it, while it is still in that core's cache; a pool with a channel to one consumer cannot.
pub(crate) fn in_order<S: Default, T: Default + Send, E: Send>(
    steps: u64,
    make: impl Fn(u64, &mut S, &mut T) -> Result<(), E> + Sync,
    mut consume: impl FnMut(u64, &mut T) -> Result<(), E> + Send,
) -> Result<(), E> {
    let threads = if IS_WORKER.get() { 1 } else { steps.min(*THREADS as u64) };
    if threads <= 1 {
        let (mut scratch, mut result) = Default::default();
        return (0..steps)
            .try_for_each(|step| make(step, &mut scratch, &mut result).and_then(|()| consume(step, &mut result)));
    }
    let queue = Queue {
        next_to_make: 0,
        next_to_use: 0,
        ready: BTreeMap::new(),
        spare: Vec::new(),
        stopped: false,
        error: None,
    };
    let (queue, advanced, consume) = (Mutex::new(queue), Condvar::new(), Mutex::new(consume));
    let work = || {
        let _guard = StopOnPanic(&queue, &advanced);
        IS_WORKER.set(true);
        let mut scratch = S::default();
        let mut state = lock(&queue);
        while !state.stopped && state.next_to_make < steps {
            if state.next_to_make - state.next_to_use >= 3 * threads {
                state = advanced.wait(state).unwrap_or_else(PoisonError::into_inner);
                continue;
            }
            let (step, mut result) = (state.next_to_make, state.spare.pop().unwrap_or_default());
            state.next_to_make += 1;
            drop(state);
            let made = make(step, &mut scratch, &mut result).map(|()| result);
            state = lock(&queue);
            state.ready.insert(step, made);
            // A due result leaves the map before it is consumed, so only one thread consumes at a time.
            while let due = state.next_to_use
                && !state.stopped
                && let Some(made) = state.ready.remove(&due)
            {
                drop(state);
                let used = made.and_then(|mut result| lock(&consume)(due, &mut result).map(|()| result));
                state = lock(&queue);
                match used {
                    Ok(result) => state.spare.push(result),
                    Err(error) => (state.error, state.stopped) = (Some(error), true),
                }
                state.next_to_use += 1;
                advanced.notify_all();
            }
        }
        IS_WORKER.set(false);
    };
    thread::scope(|scope| {
        for _ in 1..threads {
            // If the system has no thread to spare, the others do its share.
            let _ = thread::Builder::new().spawn_scoped(scope, work);
        }
        work();
    });
    lock(&queue).error.take().map_or(Ok(()), Err)
}

/// The results of all steps, which are made in parallel.
#[cfg(feature = "cli")]
pub(crate) fn map_in_order<T: Send, E: Send>(
    steps: u64,
    make: impl Fn(u64) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    let mut all = Vec::new();
    let make = |step, (): &mut (), slot: &mut Option<T>| make(step).map(|result| *slot = Some(result));
    in_order(steps, make, |_, slot| {
        all.extend(slot.take());
        Ok(())
    })?;
    Ok(all)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_arrive_in_order_up_to_the_first_error() {
        let mut seen = Vec::new();
        let make = |step, (): &mut (), result: &mut u64| {
            *result = step;
            if step >= 900 { Err(step) } else { Ok(()) }
        };
        let outcome = in_order(1000, make, |_, result| {
            seen.push(*result);
            Ok(())
        });
        assert_eq!(outcome, Err(900));
        assert_eq!(seen, (0..900).collect::<Vec<_>>());
    }
}
