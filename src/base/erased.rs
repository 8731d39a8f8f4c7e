//! Parallel iterators that share one copy of rayon's scheduler.
//!
//! Rayon compiles its jobs, latches and waiting loops anew for the types of each loop, and twice for
//! each `collect`. Here a loop's halves go to the pool as trait objects, so only the halving is
//! compiled for it.

use rayon::iter::plumbing::{
    Consumer, Folder, Producer, ProducerCallback, Reducer, UnindexedConsumer,
};
use rayon::iter::{IndexedParallelIterator, ParallelIterator};

pub(crate) trait Erase: IndexedParallelIterator {
    /// The same items. Call it last before the loop's end, or before `filter` or `flat_map_iter`.
    fn erased(self) -> Erased<Self> {
        Erased(self)
    }

    fn collect_vec(self) -> Vec<Self::Item> {
        let mut items = Vec::new();
        self.erased().collect_into_vec(&mut items);
        items
    }
}

impl<I: IndexedParallelIterator> Erase for I {}

pub(crate) struct Erased<I>(I);

impl<I: IndexedParallelIterator> ParallelIterator for Erased<I> {
    type Item = I::Item;

    fn drive_unindexed<C: UnindexedConsumer<I::Item>>(self, consumer: C) -> C::Result {
        self.drive(consumer)
    }

    fn opt_len(&self) -> Option<usize> {
        Some(self.0.len())
    }
}

impl<I: IndexedParallelIterator> IndexedParallelIterator for Erased<I> {
    fn len(&self) -> usize {
        self.0.len()
    }

    fn drive<C: Consumer<I::Item>>(self, consumer: C) -> C::Result {
        let length = self.len();
        self.0.with_producer(Start { consumer, length })
    }

    fn with_producer<C: ProducerCallback<I::Item>>(self, callback: C) -> C::Output {
        self.0.with_producer(callback)
    }
}

/// A loop that waits for its producer.
struct Start<C> {
    consumer: C,
    length: usize,
}

impl<T, C: Consumer<T>> ProducerCallback<T> for Start<C> {
    type Output = C::Result;

    fn callback<P: Producer<Item = T>>(self, producer: P) -> C::Result {
        let pieces = rayon::current_num_threads().max(self.length / producer.max_len().max(1));
        let part = Part {
            producer,
            consumer: self.consumer,
            length: self.length,
            pieces,
        };
        part.run()
    }
}

/// Consecutive items of a loop.
struct Part<P, C> {
    producer: P,
    consumer: C,
    length: usize,
    /// It is halved until this is zero.
    pieces: usize,
}

impl<P: Producer, C: Consumer<P::Item>> Part<P, C> {
    fn run(self) -> C::Result {
        if self.consumer.full() {
            return self.consumer.into_folder().complete();
        }
        let middle = self.length / 2;
        if self.pieces == 0 || middle < self.producer.min_len().max(1) {
            let folder = self.consumer.into_folder();
            return self.producer.fold_with(folder).complete();
        }
        let producers = self.producer.split_at(middle);
        let (first_consumer, second_consumer, reducer) = self.consumer.split_at(middle);
        let mut first = Half::new(Self {
            producer: producers.0,
            consumer: first_consumer,
            length: middle,
            pieces: self.pieces / 2,
        });
        let mut second = Half::new(Self {
            producer: producers.1,
            consumer: second_consumer,
            length: self.length - middle,
            pieces: self.pieces / 2,
        });
        run_both(&mut first, &mut second);
        let results = first
            .result
            .zip(second.result)
            .expect("both halves have run");
        reducer.reduce(results.0, results.1)
    }
}

/// A part until it has run, and then its result.
struct Half<P: Producer, C: Consumer<P::Item>> {
    part: Option<Part<P, C>>,
    result: Option<C::Result>,
}

impl<P: Producer, C: Consumer<P::Item>> Half<P, C> {
    fn new(part: Part<P, C>) -> Self {
        Self {
            part: Some(part),
            result: None,
        }
    }
}

trait Job: Send {
    /// Does the work, in at least so many `pieces`.
    fn run(&mut self, pieces: usize);
}

impl<P: Producer, C: Consumer<P::Item>> Job for Half<P, C> {
    fn run(&mut self, pieces: usize) {
        if let Some(mut part) = self.part.take() {
            part.pieces = part.pieces.max(pieces);
            self.result = Some(part.run());
        }
    }
}

/// A closure until it has run, and then its result.
struct Call<F, R>(Option<F>, Option<R>);

impl<F: FnOnce() -> R + Send, R: Send> Job for Call<F, R> {
    fn run(&mut self, _: usize) {
        self.1 = self.0.take().map(|call| call());
    }
}

/// As `rayon::join`.
pub(crate) fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    let mut first = Call(Some(first), None);
    let mut second = Call(Some(second), None);
    run_both(&mut first, &mut second);
    first.1.zip(second.1).expect("both have run")
}

/// A half that another thread takes shows that threads are idle, so it is divided among all again.
#[inline(never)]
fn run_both(first: &mut dyn Job, second: &mut dyn Job) {
    fn run(job: &mut dyn Job, context: rayon::FnContext) {
        let pieces = if context.migrated() {
            2 * rayon::current_num_threads()
        } else {
            0
        };
        job.run(pieces);
    }
    rayon::join_context(
        |context| run(first, context),
        |context| run(second, context),
    );
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::Erase;
    use crate::base::parallel::on_pool;

    #[test]
    fn loops_give_what_plain_ones_give() {
        for threads in [1, 3] {
            for length in [0_usize, 1, 2, 7, 1000] {
                let squares: Vec<usize> = (0..length).map(|at| at * at).collect();
                let check = || {
                    for (least, most) in [(1, usize::MAX), (1, 1), (64, 100)] {
                        let all = (0..length)
                            .into_par_iter()
                            .with_min_len(least)
                            .with_max_len(most);
                        assert_eq!(all.map(|at| at * at).collect_vec(), squares);
                    }
                    let even = squares
                        .par_iter()
                        .erased()
                        .filter(|&square| square % 2 == 0);
                    assert_eq!(even.count(), length.div_ceil(2));
                    let first = squares
                        .par_iter()
                        .erased()
                        .find_first(|&&square| square > 20);
                    assert_eq!(first, squares.get(5));
                };
                on_pool(threads, check).unwrap();
            }
        }
    }

    #[test]
    fn a_limit_on_the_length_is_kept() {
        let all = (0..1000).into_par_iter().with_max_len(1).erased();
        let longest = all.fold(|| 0, |count, _| count + 1).max();
        assert_eq!(longest, Some(1));
    }
}
