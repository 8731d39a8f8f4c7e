//! Sums tables over the union of their scopes, and minimises one variable out.

use crate::base::erased::Erase;
use crate::kernels::{Backend, dispatch};
use rayon::prelude::*;

use super::tables::{Axis, Cost, FORBIDDEN, Table, plus, size_of};
use crate::base::ids::LocalId;
use crate::subproblem::Work;

/// The result is made in blocks of about this many entries, which stay in the first cache.
const BLOCK: usize = 512;

/// Blocks in one task.
const TASK: usize = 128;

/// The variable to minimise over.
#[derive(Clone, Copy)]
pub(crate) struct Minimised {
    pub(crate) variable: LocalId,
    pub(crate) labels: usize,
}

/// An input that changes from block to block.
struct Varying<'a> {
    costs: &'a [Cost],
    /// Along the minimised variable.
    stride: usize,
    /// Along each axis outside the block.
    outer_strides: Vec<usize>,
    /// Of each entry of a block. Empty if the input is constant within a block.
    offsets: Vec<u32>,
    contiguous: bool,
}

/// Adds to `result`, a table over `axes`, the sum of the inputs, at its least over a
/// variable if one is `minimised`.
pub(crate) fn combine(
    inputs: &[Table<'_>],
    minimised: Option<Minimised>,
    axes: &[Axis],
    result: &mut [Cost],
) -> Work {
    let fits = |&place: &usize| size_of(&axes[place..]) <= BLOCK || place + 1 == axes.len();
    let (outer, inner) = axes.split_at((0..axes.len()).find(fits).unwrap_or(0));
    let block = size_of(inner);
    let labels = minimised.map_or(1, |own| own.labels);

    // Sum the inputs that are the same in every block, for each minimised label.
    let mut steady = vec![0; labels * block];
    let mut varying = Vec::new();
    let mut offsets = Vec::with_capacity(block);
    for input in inputs {
        let stride = minimised.map_or(0, |own| input.stride(own.variable));
        list_offsets(input, inner, &mut offsets);
        let outer_strides: Vec<usize> = outer.iter().map(|a| input.stride(a.variable)).collect();
        if outer_strides.iter().all(|&stride| stride == 0) {
            for (label, sums) in steady.chunks_exact_mut(block).enumerate() {
                add_gathered(sums, &input.costs[label * stride..], &offsets);
            }
            continue;
        }
        let contiguous = offsets.iter().copied().eq(0..block as u32);
        let offsets = if offsets[block - 1] == 0 {
            Vec::new()
        } else {
            offsets.clone()
        };
        varying.push(Varying {
            costs: input.costs,
            stride,
            outer_strides,
            offsets,
            contiguous,
        });
    }

    // Add the others block by block.
    let blocks = Blocks {
        outer,
        steady: &steady,
        varying: &varying,
        block,
    };
    if result.len() <= TASK * block {
        blocks.fill(0, result);
    } else {
        let tasks = result.par_chunks_mut(TASK * block).enumerate();
        tasks
            .erased()
            .for_each(|(task, part)| blocks.fill(task * TASK, part));
    }

    let gathered = varying
        .iter()
        .filter(|input| !input.offsets.is_empty())
        .count();
    let per_label = result.len() * (1 + 2 * gathered) / 3 + block * inputs.len();
    (100 + 60 * inputs.len() + labels * per_label) as Work
}

fn list_offsets(input: &Table<'_>, inner: &[Axis], offsets: &mut Vec<u32>) {
    offsets.clear();
    offsets.push(0);
    for axis in inner.iter().rev() {
        let stride = input.stride(axis.variable);
        let known = offsets.len();
        for label in 1..axis.labels {
            offsets.extend_from_within(..known);
            offsets[label * known..]
                .iter_mut()
                .for_each(|at| *at += (label * stride) as u32);
        }
    }
}

#[inline(always)]
fn add_gathered(sums: &mut [Cost], costs: &[Cost], offsets: &[u32]) {
    sums.iter_mut()
        .zip(offsets)
        .for_each(|(sum, &at)| *sum = plus(*sum, costs[at as usize]));
}

struct Blocks<'a> {
    outer: &'a [Axis],
    steady: &'a [Cost],
    varying: &'a [Varying<'a>],
    block: usize,
}

impl Blocks<'_> {
    /// Makes the blocks from number `first` on.
    fn fill(&self, first: usize, result: &mut [Cost]) {
        let mut buffers = vec![0; 2 * self.block];
        let (sums, best) = buffers.split_at_mut(self.block);
        let mut starts = vec![0; self.varying.len()];
        dispatch!(Backend::best(), |_simd| {
            for (number, result) in (first..).zip(result.chunks_exact_mut(self.block)) {
                self.locate(number, &mut starts);
                best.fill(FORBIDDEN);
                for (label, steady) in self.steady.chunks_exact(self.block).enumerate() {
                    sums.copy_from_slice(steady);
                    let mut constant = 0;
                    for (input, start) in self.varying.iter().zip(&starts) {
                        let costs = &input.costs[start + label * input.stride..];
                        if input.offsets.is_empty() {
                            constant = plus(constant, costs[0]);
                        } else if input.contiguous {
                            for (sum, &cost) in sums.iter_mut().zip(costs) {
                                *sum = plus(*sum, cost);
                            }
                        } else {
                            add_gathered(sums, costs, &input.offsets);
                        }
                    }
                    for (best, &sum) in best.iter_mut().zip(&*sums) {
                        *best = (*best).min(sum + constant);
                    }
                }
                for (entry, &best) in result.iter_mut().zip(&*best) {
                    *entry = plus(*entry, best);
                }
            }
        });
    }

    /// Where each varying input's entries for a block start.
    #[inline(always)]
    fn locate(&self, mut number: usize, starts: &mut [usize]) {
        starts.fill(0);
        for (place, axis) in self.outer.iter().enumerate().rev() {
            let label = number % axis.labels;
            number /= axis.labels;
            for (start, input) in starts.iter_mut().zip(self.varying) {
                *start += label * input.outer_strides[place];
            }
        }
    }
}
