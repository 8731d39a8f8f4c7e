//! The mean of the copies of x.

use std::ops::Range;

use rayon::prelude::*;

use super::Engine;
use crate::base::erased::Erase;
use crate::base::ids::VariableId;
use crate::subproblem::Decomposition;

struct Parameters {
    /// Masses snap to fractions up to this denominator. With larger ones, some always fits.
    largest_denominator: u8,
    /// How far a mass may move to snap: about the distance between two such fractions.
    near: f64,
    /// A weight below this share of its variable's largest is left out.
    negligible: f64,
}

const PARAMETERS: Parameters = Parameters {
    largest_denominator: 24,
    near: 2e-3,
    negligible: 1e-7,
};

/// A distribution over the labels of each variable. Most have all their mass on one label.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Marginals {
    /// Each variable's label of most mass.
    pub(crate) labels: Vec<u32>,
    /// The variables with several labels, ascending.
    pub(crate) fractional: Vec<VariableId>,
    /// Where each of those ends in `support`.
    ends: Vec<usize>,
    support: Vec<(u32, f64)>,
    /// In place of `fractional`, for a model without tables: variables that have the same masses.
    runs: Vec<Range<usize>>,
}

impl Marginals {
    /// The labels of a variable that have mass, ascending, each with its mass. The masses sum to
    /// one; there are none if there is no such variable.
    pub fn of(&self, variable: usize) -> impl Iterator<Item = (u32, f64)> {
        let at = self
            .fractional
            .binary_search_by_key(&variable, |v| v.index())
            .ok();
        let run = self.runs.partition_point(|run| run.end <= variable);
        let at = at.or(self
            .runs
            .get(run)
            .filter(|run| run.contains(&variable))
            .map(|_| run));
        let whole = self
            .labels
            .get(variable)
            .filter(|_| at.is_none())
            .map(|&label| (label, 1.0));
        at.into_iter()
            .flat_map(|at| self.support(at))
            .copied()
            .chain(whole)
    }

    /// Gives consecutive variables several labels. They must come after all that have several.
    pub(crate) fn push_run(
        &mut self,
        variables: Range<usize>,
        masses: impl Iterator<Item = (u32, f64)>,
    ) {
        debug_assert!(self.fractional.is_empty());
        self.runs.push(variables);
        self.support.extend(masses);
        self.ends.push(self.support.len());
    }

    /// The variables that [`Self::push_run`] gave several labels.
    pub(crate) fn runs(&self) -> &[Range<usize>] {
        &self.runs
    }

    /// The same with each variable of each run listed, as the work on tables needs them.
    pub(crate) fn without_runs(mut self) -> Self {
        if self.runs.is_empty() {
            return self;
        }
        let mut listed = Self::integral(std::mem::take(&mut self.labels));
        for (at, run) in self.runs.iter().enumerate() {
            for variable in run.clone() {
                listed.fractional.push(VariableId::new(variable));
                listed.support.extend_from_slice(self.support(at));
                listed.ends.push(listed.support.len());
            }
        }
        listed
    }

    /// Those of the first `count` variables.
    pub(crate) fn of_first(mut self, count: usize) -> Self {
        self.labels.truncate(count);
        self.fractional.retain(|v| v.index() < count);
        self.ends.truncate(self.fractional.len());
        self.support
            .truncate(self.ends.last().copied().unwrap_or(0));
        self
    }

    pub(crate) fn integral(labels: Vec<u32>) -> Self {
        Self {
            labels,
            ..Self::default()
        }
    }

    /// Half the mass on each variable's first two labels, or all on its only one.
    pub(crate) fn halves(label_counts: impl Iterator<Item = usize>) -> Self {
        let counts: Vec<usize> = label_counts.collect();
        let several = (0..counts.len()).filter(|&variable| counts[variable] > 1);
        Self::with_halves(
            vec![0; counts.len()],
            several.map(|v| (VariableId::new(v), [0, 1])),
        )
    }

    /// `labels`, except that some variables, in ascending order, are split evenly between two.
    pub(crate) fn with_halves(
        labels: Vec<u32>,
        halves: impl IntoIterator<Item = (VariableId, [u32; 2])>,
    ) -> Self {
        let mut marginals = Self::integral(labels);
        for (variable, both) in halves {
            marginals.fractional.push(variable);
            marginals.support.extend(both.map(|label| (label, 0.5)));
            marginals.ends.push(marginals.support.len());
        }
        marginals
    }

    /// From some labels of each variable, ascending, with weights of which one is positive.
    pub(crate) fn from_weights<Own: Iterator<Item = (u32, f64)> + Clone>(
        weights: impl Iterator<Item = Own>,
    ) -> Self {
        let mut marginals = Self::default();
        for (variable, own) in weights.enumerate() {
            let heaviest = own
                .clone()
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .unwrap_or_default();
            let own = own.filter(|&(_, weight)| weight > PARAMETERS.negligible * heaviest.1);
            marginals.labels.push(heaviest.0);
            if own.clone().count() > 1 {
                let total: f64 = own.clone().map(|(_, weight)| weight).sum();
                marginals.fractional.push(VariableId::new(variable));
                marginals
                    .support
                    .extend(own.map(|(label, weight)| (label, weight / total)));
                marginals.ends.push(marginals.support.len());
            }
        }
        marginals
    }

    /// The same with each variable's masses moved to simple fractions, where those are near.
    ///
    /// The LP's vertices mostly have small denominators. Landing on one exactly avoids the huge or
    /// forbidden pairs into which the smallest error forces some mass.
    pub(crate) fn snapped(&self) -> Self {
        let mut snapped = Self {
            labels: self.labels.clone(),
            ..Self::default()
        };
        for (at, &variable) in self.fractional.iter().enumerate() {
            let own = self.support(at);
            let snap = |mass: f64, denominator: f64| (mass * denominator).round() / denominator;
            let fits = |&denominator: &f64| {
                own.iter()
                    .all(|&(_, mass)| (snap(mass, denominator) - mass).abs() < PARAMETERS.near)
                    && own
                        .iter()
                        .map(|(_, mass)| (mass * denominator).round())
                        .sum::<f64>()
                        == denominator
            };
            let denominator = (1..=PARAMETERS.largest_denominator)
                .map(f64::from)
                .find(fits);
            if denominator != Some(1.0) {
                let moved = own
                    .iter()
                    .map(|&(label, mass)| (label, denominator.map_or(mass, |d| snap(mass, d))));
                snapped
                    .support
                    .extend(moved.filter(|&(_, mass)| mass > 0.0));
                snapped.fractional.push(variable);
                snapped.ends.push(snapped.support.len());
            }
        }
        snapped
    }

    /// The labels and masses of the `at`-th fractional variable.
    pub(crate) fn support(&self, at: usize) -> &[(u32, f64)] {
        &self.support[at.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[at]]
    }
}

/// Variables in one task.
const CHUNK: usize = 1 << 14;

impl<P: Decomposition> Engine<'_, P> {
    pub(crate) fn marginals(&self) -> Marginals {
        let (layout, pool) = (self.problem.layout(), &self.pool);
        let in_play = pool.in_play(0..layout.site_count());
        let mut labels = vec![0; layout.variable_count()];
        let part = |(chunk, labels): (usize, &mut [u32])| {
            let mut part = Marginals::default();
            for (variable, heaviest) in (chunk * CHUNK..).map(VariableId::new).zip(labels) {
                let site = layout.copies(variable)[0].index();
                *heaviest = self.labels[site];
                if !in_play[site] {
                    continue;
                }
                let (first, mut most) = (part.support.len(), 0.0);
                for (label, live) in pool.live_labels(variable) {
                    let copies = &pool.x[pool.slots(live)];
                    let mass = match live.index() < pool.pinned.len() {
                        true => pool.mean[live.index()].get(),
                        false => copies.iter().map(|x| x.get()).sum::<f64>() / copies.len() as f64,
                    };
                    part.support.extend((mass > 0.0).then_some((label, mass)));
                    if mass > most {
                        (most, *heaviest) = (mass, label);
                    }
                }
                let own = &mut part.support[first..];
                if own.len() < 2 {
                    part.support.truncate(first);
                    continue;
                }
                let total: f64 = own.iter().map(|(_, mass)| mass).sum();
                own.iter_mut().for_each(|(_, mass)| *mass /= total);
                part.fractional.push(variable);
                part.ends.push(part.support.len());
            }
            part
        };
        let parts: Vec<Marginals> = labels
            .par_chunks_mut(CHUNK)
            .enumerate()
            .map(part)
            .collect_vec();
        let mut all = Marginals {
            labels,
            ..Marginals::default()
        };
        for part in parts {
            all.fractional.extend(part.fractional);
            all.ends
                .extend(part.ends.iter().map(|end| end + all.support.len()));
            all.support.extend(part.support);
        }
        all
    }
}
