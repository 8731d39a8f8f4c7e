//! Small tools for loops whose results do not depend on the thread count.

use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Barrier, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::erased::{self, Erase};

/// Runs `work` on a new pool of `threads`, or of one a core if that is zero.
///
/// Loops last from microseconds up, and waking a sleeping thread can take milliseconds on a
/// virtual machine. So idle threads keep looking for work, and nap only after a long wait.
pub(crate) fn on_pool<R: Send>(
    threads: usize,
    work: impl FnOnce() -> R + Send,
) -> Result<R, rayon::ThreadPoolBuildError> {
    const PATIENCE: Duration = Duration::from_millis(20);
    const NAP: Duration = Duration::from_micros(200);
    /// Releases the other threads even if the work panics.
    struct Finished<'a>(&'a AtomicBool);
    impl Drop for Finished<'_> {
        fn drop(&mut self) {
            self.0.store(true, Relaxed);
        }
    }
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()?;
    let (work, finished) = (Mutex::new(Some(work)), AtomicBool::new(false));
    // A thread that took a task before it got here could never return to that task.
    let ready = Barrier::new(pool.current_num_threads());
    let results = pool.broadcast(|_| {
        ready.wait();
        let mine = lock(&work).take();
        if let Some(work) = mine {
            let _finished = Finished(&finished);
            return Some(work());
        }
        let mut idle_since = Instant::now();
        while !finished.load(Relaxed) {
            match rayon::yield_now() {
                Some(rayon::Yield::Executed) => idle_since = Instant::now(),
                _ if idle_since.elapsed() < PATIENCE => std::thread::yield_now(),
                _ => std::thread::sleep(NAP),
            }
        }
        None
    });
    Ok(results
        .into_iter()
        .flatten()
        .next()
        .expect("one thread did the work"))
}

/// A number that tasks write side by side, each to its own elements of an array.
///
/// Relaxed atomics compile to plain moves; the end of a parallel loop orders them.
#[derive(Debug, Default)]
#[repr(transparent)]
pub(crate) struct Shared(AtomicU64);

impl Shared {
    pub(crate) fn new(value: f64) -> Self {
        Self(AtomicU64::new(value.to_bits()))
    }

    #[inline(always)]
    pub(crate) fn get(&self) -> f64 {
        f64::from_bits(self.0.load(Relaxed))
    }

    #[inline(always)]
    pub(crate) fn set(&self, value: f64) {
        self.0.store(value.to_bits(), Relaxed);
    }
}

/// One scratch value for each thread of the current pool.
pub(crate) struct PerThread<T>(Vec<Line<Mutex<T>>>);

/// Keeps two threads' values off one cache line.
#[repr(align(128))]
struct Line<T>(T);

impl<T: Default> PerThread<T> {
    pub(crate) fn new() -> Self {
        Self(
            (0..rayon::current_num_threads())
                .map(|_| Line(Mutex::default()))
                .collect(),
        )
    }

    /// This thread's value. Start no parallel loop while holding it.
    pub(crate) fn mine(&self) -> MutexGuard<'_, T> {
        let Line(mine) = &self.0[rayon::current_thread_index().unwrap_or(0)];
        lock(mine)
    }
}

/// Maps ranges of `chunk` indices and combines the results in a tree whose shape is fixed.
pub(crate) fn reduce<T: Send>(
    range: Range<usize>,
    chunk: usize,
    map: &(impl Fn(Range<usize>) -> T + Sync),
    combine: &(impl Fn(T, T) -> T + Sync),
) -> T {
    if range.len() <= chunk {
        return map(range);
    }
    let middle = range.start + range.len() / 2;
    let (low, high) = erased::join(
        || reduce(range.start..middle, chunk, map, combine),
        || reduce(middle..range.end, chunk, map, combine),
    );
    combine(low, high)
}

/// Splits `values` into consecutive parts with the given lengths.
pub(crate) fn split<T>(
    mut values: &mut [T],
    lengths: impl IntoIterator<Item = usize>,
) -> impl Iterator<Item = &mut [T]> {
    lengths
        .into_iter()
        .map(move |length| take(&mut values, length))
}

/// Cuts `length` values off the front.
pub(crate) fn take<'a, T>(values: &mut &'a mut [T], length: usize) -> &'a mut [T] {
    values.split_off_mut(..length).expect("parts that fit")
}

/// Runs `work` on every item, on the pool only if that is `worthwhile`.
pub(crate) fn for_each<T: Send>(items: &mut [T], worthwhile: bool, work: impl Fn(&mut T) + Sync) {
    if worthwhile {
        items.par_iter_mut().erased().for_each(&work);
    } else {
        items.iter_mut().for_each(work);
    }
}

/// Takes every item through every stage, both in order, with the stages running side by side.
///
/// A stage waits only for one that a running thread took before it, so any pool will do.
pub(crate) fn pipeline<Stage: Send, Item: Send>(
    stages: &mut [Stage],
    items: &mut [Item],
    work: impl Fn(&mut Stage, &mut Item) + Sync,
) {
    sparse_pipeline(stages, items, |_, _| true, work);
}

/// A [`pipeline`] whose stages pass over the items, by their places, that they have no `need` of.
pub(crate) fn sparse_pipeline<Stage: Send, Item: Send>(
    stages: &mut [Stage],
    items: &mut [Item],
    need: impl Fn(&Stage, usize) -> bool + Sync,
    work: impl Fn(&mut Stage, &mut Item) + Sync,
) {
    /// Lets the later stages through even if this one panics.
    struct Passed<'a>(&'a AtomicUsize);
    impl Drop for Passed<'_> {
        fn drop(&mut self) {
            self.0.store(usize::MAX, Release);
        }
    }
    let passed: Vec<_> = stages.iter().map(|_| Line(AtomicUsize::new(0))).collect();
    let items: Vec<_> = items.iter_mut().map(Mutex::new).collect();
    let waiting = Mutex::new(stages.iter_mut().enumerate());
    passed.par_iter().with_max_len(1).erased().for_each(|_| {
        let Some((at, stage)) = lock(&waiting).next() else {
            return;
        };
        let own = Passed(&passed[at].0);
        let mut ready = if at == 0 { usize::MAX } else { 0 };
        let mut wait_for = |count: usize| {
            while ready < count {
                ready = passed[at - 1].0.load(Acquire);
                if ready < count {
                    std::thread::yield_now();
                }
            }
        };
        for (done, item) in items.iter().enumerate() {
            if need(stage, done) {
                wait_for(done + 1);
                work(stage, &mut lock(item));
                own.0.store(done + 1, Release);
            }
        }
        // The next stage takes this one's word for all before it.
        wait_for(items.len());
    });
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
