//! From differences between photographs to a value for each.

use super::frames::Frames;
use super::patches::Patches;
use crate::base::disjoint_sets::DisjointSets;
use crate::montage::least_squares::{Equations, LANES, Lanes, lanes, largest};
use crate::montage::statistics::weighted_quantile;

struct Parameters {
    /// The pull of a value towards 0, against a mean overlap's. It keeps errors from adding up along
    /// a strip of hundreds of photographs.
    prior: f32,
    /// A link that misses the fit by this much counts half in the next.
    outlier: f32,
    fits: usize,
    tolerance: f32,
    most_iterations: usize,
}

const PARAMETERS: Parameters = Parameters {
    prior: 1e-4,
    outlier: 0.05,
    fits: 4,
    tolerance: 1e-5,
    most_iterations: 2000,
};

/// What an overlap says.
pub(super) struct Link {
    pub(super) photographs: [usize; 2],
    /// For each band: the first photograph's value less the second's.
    pub(super) differences: Vec<f32>,
    pub(super) weight: f32,
}

pub(super) struct Network<'a> {
    frames: &'a Frames,
    bands: usize,
    /// The photographs that overlaps connect.
    pub(super) groups: Vec<Vec<usize>>,
}

impl<'a> Network<'a> {
    pub(super) fn new(patches: &Patches, frames: &'a Frames) -> Self {
        let count = frames.all.len();
        let mut sets = DisjointSets::new(count);
        for pairs in &patches.overlaps {
            sets.join(patches.photographs(pairs));
        }
        let mut groups = vec![Vec::new(); count];
        (0..count).for_each(|photograph| groups[sets.leader(photograph)].push(photograph));
        groups.retain(|group| group.len() > 1);
        Self {
            frames,
            bands: patches.bands,
            groups,
        }
    }

    fn groups_by_band(&self) -> impl Iterator<Item = (&[usize], usize)> {
        let groups = self.groups.iter();
        groups.flat_map(|group| (0..self.bands).map(move |band| (&group[..], band)))
    }

    pub(super) fn value_count(&self) -> usize {
        self.frames.all.len() * self.bands
    }

    /// The values that fit the links best, for each photograph and band. Each group's weighted mean
    /// is 0.
    pub(super) fn solve(&self, links: &[Link]) -> Vec<f32> {
        let count = self.frames.all.len();
        let mut values = vec![0.0; self.value_count()];
        for first in (0..self.bands).step_by(LANES) {
            let bands = first..self.bands.min(first + LANES);
            let own = |link: &Link| lanes(&link.differences[bands.clone()]);
            let differences: Vec<Lanes> = links.iter().map(own).collect();
            let solved = fit(count, links, &differences);
            for (values, solved) in values.chunks_mut(self.bands).zip(solved) {
                values[bands.clone()].copy_from_slice(&solved.to_array()[..bands.len()]);
            }
        }
        for (group, band) in self.groups_by_band() {
            let at = |photograph: usize| photograph * self.bands + band;
            let mean = self.frames.mean(group, |own| values[at(own)].into()) as f32;
            group.iter().for_each(|&own| values[at(own)] -= mean);
        }
        values
    }

    /// Shifts each group's offsets so that the usual one is 0. Stray light only adds, so of two
    /// photographs the darker stays as it is.
    pub(super) fn keep_usual_black(&self, values: &mut [f32]) {
        /// A little more than the median.
        const SHARE: f64 = 0.6;
        for (group, band) in self.groups_by_band() {
            let at = |photograph: usize| photograph * self.bands + band;
            let weighted = |&own: &usize| (values[at(own)], self.frames.all[own].weight);
            let usual = weighted_quantile(group.iter().map(weighted).collect(), SHARE);
            let usual = usual.unwrap_or(0.0);
            group.iter().for_each(|&own| values[at(own)] -= usual);
        }
    }
}

/// Iteratively reweighted least squares.
fn fit(count: usize, links: &[Link], differences: &[Lanes]) -> Vec<Lanes> {
    let mean_weight = links.iter().map(|link| link.weight).sum::<f32>() / links.len().max(1) as f32;
    let mut values = vec![Lanes::ZERO; count];
    let mut weights: Vec<f32> = links.iter().map(|link| link.weight / mean_weight).collect();
    for _ in 0..PARAMETERS.fits {
        let mut diagonal = vec![0.0; count];
        let mut right = vec![Lanes::ZERO; count];
        for ((link, &difference), &weight) in links.iter().zip(differences).zip(&weights) {
            let [a, b] = link.photographs;
            diagonal[a] += weight;
            diagonal[b] += weight;
            right[a] += difference * weight;
            right[b] -= difference * weight;
        }
        // A photograph with only small overlaps is pulled as little.
        for weight in &mut diagonal {
            *weight += PARAMETERS.prior * weight.clamp(1e-6, 1.0);
        }
        let off_diagonal = |vector: &[Lanes], product: &mut [Lanes]| {
            for (link, &weight) in links.iter().zip(&weights) {
                let [a, b] = link.photographs;
                product[a] -= vector[b] * weight;
                product[b] -= vector[a] * weight;
            }
        };
        let equations = Equations {
            diagonal: &diagonal,
            off_diagonal,
            right,
        };
        equations.solve(
            &mut values,
            PARAMETERS.tolerance,
            PARAMETERS.most_iterations,
        );
        for ((link, &difference), weight) in links.iter().zip(differences).zip(&mut weights) {
            let [a, b] = link.photographs;
            let miss = largest(values[a] - values[b] - difference) / PARAMETERS.outlier;
            *weight = link.weight / mean_weight / (1.0 + miss * miss);
        }
    }
    values
}
