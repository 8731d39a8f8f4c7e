//! Arbitrary models, small enough for brute force.

use fastrand::Rng;

use super::Choices;
use crate::{Factor, Model, ModelBuilder, Term};

const MOST_LABELLINGS: usize = 1024;

/// A model, with what brute force says of it.
pub struct Specimen {
    /// The model.
    pub model: Model,
    /// The least energy; infinite if every labelling is forbidden.
    pub optimum: f64,
    /// The size of an ordinary cost.
    pub scale: f64,
    /// No sum of the model's finite costs, one from each term, is larger in size.
    pub magnitude: f64,
}

/// How a model's costs are drawn.
struct Palette {
    scale: f64,
    /// Whole multiples of the scale make ties.
    whole: bool,
    penalty: f64,
    penalty_share: f64,
}

impl Palette {
    fn draw(&self, rng: &mut Rng, count: usize, weight: f64) -> Vec<f64> {
        let cost = |_| match 6.0 * rng.f64() - 2.0 {
            _ if rng.f64() < weight * self.penalty_share => self.penalty,
            cost if self.whole => self.scale * (weight * cost).round(),
            cost => self.scale * weight * cost,
        };
        (0..count).map(cost).collect()
    }
}

impl Specimen {
    /// A grid or any graph, with every kind of term. Some of its costs may be one of `penalties`
    /// times the scale.
    pub fn new(choices: &mut Choices<'_>, penalties: &[f64]) -> Self {
        Self::with_most_factors(choices, penalties, 0)
    }

    /// The same with some factors too, dense or mostly of one cost.
    pub fn with_factors(choices: &mut Choices<'_>, penalties: &[f64]) -> Self {
        Self::with_most_factors(choices, penalties, 6)
    }

    fn with_most_factors(choices: &mut Choices<'_>, penalties: &[f64], most: usize) -> Self {
        let scale = choices.pick(&[1.0, 1.0, 1e-9, 0.01, 1e3, 1e12]);
        let (whole, penalty) = (choices.flag(), scale * choices.pick(penalties));
        let penalty_share = choices.pick(&[0.2, 0.0, 0.0, 0.1, 0.35]);
        let palette = Palette {
            scale,
            whole,
            penalty,
            penalty_share,
        };
        let (width, height) = (choices.pick(&[3, 1, 2, 4, 5]), choices.pick(&[3, 1, 2]));
        let (count, mut builder, mut magnitude) = (width * height, ModelBuilder::new(), 0.0);
        let mut note = |costs: &[f64]| {
            let finite = costs.iter().filter(|cost| cost.is_finite());
            magnitude += finite.fold(0.0, |most, cost| cost.abs().max(most));
        };

        let (mut labels, mut room) = (Vec::new(), MOST_LABELLINGS);
        let most_labels = choices.pick(&[3, 2, 17, 17]);
        for _ in 0..count {
            let own = choices
                .pick(&[2, 2, 2, 2, 3, 3, 3, 4, 5, 1, 9, 17])
                .min(most_labels.min(room));
            let weight = choices.pick(&[0.25, 0.0, 0.25, 1.0]);
            let costs = palette.draw(&mut choices.random(), own, weight);
            note(&costs);
            builder.add_variable(&costs).expect("valid costs");
            labels.push(own);
            room /= own;
        }
        for (u, v) in pairs(choices, width, count) {
            let (u, v) = if choices.flag() { (v, u) } else { (u, v) };
            let entries = palette.draw(&mut choices.random(), 2.max(labels[u] * labels[v]), 1.0);
            let (table, cap) = (
                &entries[..labels[u] * labels[v]],
                choices.pick(&[2.0, 0.5, 99.0]),
            );
            let weight = entries[0].min(4.0 * scale);
            let term = match choices.below(8) {
                4 => Term::Potts {
                    same: entries[0],
                    different: entries[1],
                },
                1 => Term::TruncatedLinear { weight, cap },
                2 => Term::TruncatedQuadratic { weight, cap },
                3 => Term::Shared(
                    builder
                        .share_table(labels[u], labels[v], table)
                        .expect("a fit"),
                ),
                _ => Term::Dense(table),
            };
            match term {
                Term::TruncatedLinear { .. } | Term::TruncatedQuadratic { .. } => {
                    note(&[weight * cap.min(labels[u].max(labels[v]).pow(2) as f64)]);
                }
                _ => note(&entries),
            }
            builder.add_term(u, v, term).expect("a valid term");
        }
        for _ in 0..if most > 0 { choices.below(most + 1) } else { 0 } {
            let (mut scope, mut rng) = (Vec::from_iter(0..count), choices.random());
            rng.shuffle(&mut scope);
            scope.truncate(choices.pick(&[3, 3, 3, 4, 5, 9]));
            let mut costs = palette.draw(&mut rng, scope.iter().map(|&v| labels[v]).product(), 1.0);
            let (default, share) = (
                choices.pick(&[0.0, scale, penalty]),
                choices.pick(&[0.0, 0.8]),
            );
            costs
                .iter_mut()
                .filter(|_| rng.f64() < share)
                .for_each(|cost| *cost = default);
            note(&costs);
            builder
                .add_factor(&scope, Factor::Dense(&costs))
                .expect("a valid factor");
        }

        let model = builder.build().expect("a valid model");
        let optimum = least_over(&labels, |labels| {
            model.energy(labels).expect("labels in range")
        });
        Self {
            model,
            optimum,
            scale,
            magnitude,
        }
    }
}

/// The edges of a grid, perhaps, and some anywhere, which may repeat.
fn pairs(choices: &mut Choices<'_>, width: usize, count: usize) -> Vec<(usize, usize)> {
    let (mut pairs, shape) = (Vec::new(), choices.below(3));
    if shape > 0 {
        pairs.extend((0..count).filter(|v| v % width > 0).map(|v| (v - 1, v)));
        pairs.extend((width..count).map(|v| (v - width, v)));
    }
    for _ in 0..choices.below([3 * count, 1, count][shape]) {
        pairs.push((choices.below(count), choices.below(count)));
    }
    pairs.retain(|(u, v)| u != v);
    pairs
}

/// The least `cost` of all ways to pick one number below each of `counts`.
pub(crate) fn least_over(counts: &[usize], mut cost: impl FnMut(&[u32]) -> f64) -> f64 {
    let mut picks = vec![0; counts.len()];
    let mut least = cost(&picks);
    while let Some(at) = (0..counts.len()).find(|&at| picks[at] as usize + 1 < counts[at]) {
        picks[..at].fill(0);
        picks[at] += 1;
        least = least.min(cost(&picks));
    }
    least
}
