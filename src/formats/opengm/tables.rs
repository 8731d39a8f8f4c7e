//! Lists the costs of OpenGM's functions. Their first label changes fastest, and our last.

use super::functions::Form;
use super::list::{Unaligned, each};
use crate::formats::budget::Budget;
use crate::formats::error::{Result, refuse};
use crate::formats::listing::{Listing, next_tuple};
use crate::formats::scope::Scope;

/// Replaces `listing` with the costs of a function that has the scope's shape.
pub(super) fn list(
    form: &Form<'_>,
    scope: Scope<'_>,
    budget: &Budget,
    listing: &mut Listing,
) -> Result<()> {
    listing.begin(None);
    match *form {
        Form::Explicit(values) => reverse_axes(values, 1, scope.shape, &mut listing.costs),
        Form::Sparse {
            default,
            keys,
            values,
        } => {
            listing.default = Some(default);
            budget.check(keys.len().saturating_mul(scope.arity()))?;
            listing.costs.extend(each(values));
            for key in each(keys) {
                let beyond = scope.shape.iter().fold(key, |rest, &labels| {
                    listing.labels.push((rest % labels as u64) as u32);
                    rest / labels as u64
                });
                if beyond > 0 {
                    refuse!(
                        "a sparse function of {} entries lists entry {key}",
                        scope.size()
                    );
                }
            }
        }
        Form::Constant(cost) => listing.default = Some(cost),
        Form::AllEqual { same, different } => {
            listing.default = Some(different);
            for label in 0..scope.shape.iter().copied().min().unwrap_or(0) as u32 {
                listing
                    .labels
                    .extend(std::iter::repeat_n(label, scope.arity()));
                listing.costs.push(same);
            }
        }
        Form::Partitions(values) => {
            budget.check(scope.size())?;
            let patterns = partition_patterns(scope.arity());
            let mut tuple = vec![0; scope.arity()];
            for _ in 0..scope.size() {
                let index = patterns
                    .binary_search(&pattern(&tuple))
                    .expect("a partition");
                listing.costs.push(values[index].get());
                next_tuple(&mut tuple, scope.shape);
            }
        }
        Form::Kept(_) => unreachable!("a kept function needs no listing"),
    }
    Ok(())
}

/// Appends a table of `shape` whose first label steps through `values` by `stride`.
fn reverse_axes(values: &[Unaligned<f64>], stride: usize, shape: &[usize], costs: &mut Vec<f64>) {
    // Passing over axes of one label keeps the recursion shallow.
    let shape = &shape[shape.iter().take_while(|&&labels| labels == 1).count()..];
    match *shape {
        [] => costs.push(values[0].get()),
        [_] => costs.extend(values.iter().step_by(stride).map(Unaligned::get)),
        [labels, ref others @ ..] => {
            for label in 0..labels {
                reverse_axes(&values[label * stride..], stride * labels, others, costs);
            }
        }
    }
}

/// A bit for each pair of variables with equal labels, in the order 01, 02, 12, 03, 13, 23, ...
fn pattern(tuple: &[u32]) -> u64 {
    let pairs = (1..tuple.len()).flat_map(|later| (0..later).map(move |earlier| [earlier, later]));
    pairs
        .enumerate()
        .map(|(bit, [a, b])| u64::from(tuple[a] == tuple[b]) << bit)
        .sum()
}

/// The patterns of all partitions in ascending order, which is that of their values in the file.
fn partition_patterns(arity: usize) -> Vec<u64> {
    /// Each further variable joins one of the `sets` so far, or starts its own.
    fn extend(tuple: &mut Vec<u32>, sets: u32, arity: usize, patterns: &mut Vec<u64>) {
        if tuple.len() == arity {
            return patterns.push(pattern(tuple));
        }
        for set in 0..=sets {
            tuple.push(set);
            extend(tuple, sets.max(set + 1), arity, patterns);
            tuple.pop();
        }
    }
    let mut patterns = Vec::new();
    extend(&mut Vec::new(), 0, arity, &mut patterns);
    patterns.sort_unstable();
    patterns
}
