//! Whole runs, and the growth of cores from multipliers that are far from the LP's optimum.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::{label_counts, scopes};
use crate::base::budget::Budget;
use crate::engine::audit::{Choices, least_over};
use crate::exact::cores::{CoreSearch, Target};
use crate::model::{Factor, Model, ModelBuilder, Term};
use crate::relaxation::Multipliers;
use crate::search::effort::Effort;
use crate::solve::{Record, Settings, Status};

const INF: f64 = f64::INFINITY;

/// No run on so small a model needs more slices.
const MOST_SLICES: u64 = 50_000;

struct Case {
    model: Model,
    optimum: f64,
    /// How far sums of the costs that matter may be rounded.
    rounding: f64,
    /// The same for the LP, whose messages carry penalties of up to a million.
    lp_rounding: f64,
    whole: bool,
}

pub(super) fn audit(choices: &mut Choices<'_>) {
    let case = Case::new(choices);
    let model = &case.model;
    let labels = model
        .variables()
        .map(|v| choices.below(model.labels(v)) as u32)
        .collect();
    if choices.flag() {
        case.check_run(choices, labels)
    } else {
        case.check_cores(choices, labels)
    }
}

impl Case {
    fn new(choices: &mut Choices<'_>) -> Self {
        let options = choices.pick(&[&[2][..], &[1, 2, 3, 4], &[2, 3, 13]]);
        let counts = label_counts(choices, options);
        let whole = choices.flag();
        let scale = if whole {
            choices.pick(&[1.0, 1000.0])
        } else {
            choices.pick(&[1.0, 1e-3, 1e7])
        };
        let penalty = choices.pick(&[INF, INF, 1e6, 1e12, 1e30]);
        let penalty_share = choices.pick(&[0.0, 0.1, 0.3]);
        let rng = &mut choices.random();
        let mut costs = |count: usize, share: f64| -> Vec<f64> {
            let cost = |_| match 4.0 * rng.f64() - 1.0 {
                _ if rng.f64() < share * penalty_share => penalty,
                cost if whole => scale * cost.round(),
                cost => scale * cost,
            };
            (0..count).map(cost).collect()
        };
        let mut builder = ModelBuilder::new();
        for &count in &counts {
            builder
                .add_variable(&costs(count, 0.2))
                .expect("valid costs");
        }
        let offset = choices.pick(&[0.0, 0.0, 1e9, -1e12]);
        builder
            .add_constant(offset * choices.below(2) as f64)
            .expect("a valid cost");
        builder
            .add_unary(0, &vec![offset * choices.below(2) as f64; counts[0]])
            .expect("a fit");
        let most_arity = choices.pick(&[2, 2, 3, 7]);
        for scope in scopes(choices, counts.len(), most_arity) {
            let added = if scope.len() > 2 && choices.flag() {
                let costs = costs(1 + choices.below(6), 1.0);
                let places = scope.iter().cycle().take((costs.len() - 1) * scope.len());
                let labels: Vec<u32> = places.map(|&v| choices.below(counts[v]) as u32).collect();
                builder.add_factor(
                    &scope,
                    Factor::Tuples {
                        labels: &labels,
                        costs: &costs[1..],
                        default: costs[0],
                    },
                )
            } else if scope.len() == 2 && choices.below(4) == 0 {
                let [weight, other] = [costs(1, 0.0)[0], costs(1, 1.0)[0]];
                let cap = choices.pick(&[1.0, 4.0, INF]);
                let potts = Term::Potts {
                    same: other,
                    different: weight,
                };
                let linear = Term::TruncatedLinear { weight, cap };
                let quadratic = Term::TruncatedQuadratic { weight, cap };
                builder.add_term(
                    scope[0],
                    scope[1],
                    choices.pick(&[potts, linear, quadratic]),
                )
            } else {
                builder.add_factor(
                    &scope,
                    Factor::Dense(&costs(scope.iter().map(|&v| counts[v]).product(), 1.0)),
                )
            };
            added.expect("a valid factor");
        }
        let model = builder.build().expect("a valid model");
        let optimum = least_over(&counts, |labels| {
            model.energy(labels).expect("labels in range")
        });
        let size = 100.0 * scale
            + offset.abs()
            + if optimum.is_finite() {
                optimum.abs()
            } else {
                0.0
            };
        let rounding = 2e-14 * size;
        let lp_rounding = rounding + if penalty.is_finite() { 1e-8 } else { 0.0 };
        Self {
            model,
            optimum,
            rounding,
            lp_rounding,
            whole,
        }
    }

    fn check_bound(&self, lower: f64, rounding: f64) {
        assert!(
            lower <= self.optimum + rounding,
            "{lower} bounds {}",
            self.optimum
        );
    }

    fn check_run(&self, choices: &mut Choices<'_>, labels: Vec<u32>) {
        let settings = Settings {
            exact: true,
            gap: choices.pick(&[1e-6, 0.0, 1e-2]),
            iteration_limit: Some(choices.pick(&[MOST_SLICES, MOST_SLICES, MOST_SLICES, 2, 20])),
            start: choices.flag().then_some(labels),
            seed: choices.below(256) as u64,
            ..Settings::default()
        };
        let mut observer = |record: &mut Record<'_>| {
            self.check_bound(record.progress().lower_bound, self.lp_rounding);
            ControlFlow::Continue(())
        };
        let (solution, _) =
            crate::exact::run(&self.model, &settings, &mut observer, None, None).expect("a result");
        let energy = self.model.energy(&solution.labels).expect("a labelling");
        assert_eq!(solution.energy.unwrap_or(INF), energy);
        self.check_bound(solution.lower_bound, self.lp_rounding);
        // The search rounds each term down.
        let terms =
            self.model.variable_count() + self.model.edge_count() + self.model.factor_count();
        let rounded_down = terms as f64 * self.rounding;
        match solution.status {
            Status::Infeasible => assert_eq!(self.optimum, INF),
            Status::Optimal => {
                let permitted = settings.gap.max(1e-11) * solution.lower_bound.abs().max(1.0);
                assert!(
                    energy <= self.optimum + permitted + self.lp_rounding,
                    "{solution:?}"
                );
            }
            Status::IterationLimit => assert!(solution.iterations < MOST_SLICES),
            // Huge costs that cancel can be rounded by more than the gap.
            Status::Stalled
                if settings.gap == 0.0 || energy - solution.lower_bound <= rounded_down =>
            {
                assert!(energy <= self.optimum + self.rounding)
            }
            _ => panic!("{solution:?} for {}", self.optimum),
        }
    }

    fn check_cores(&self, choices: &mut Choices<'_>, mut labels: Vec<u32>) {
        let model = &self.model;
        let zero = Multipliers::zero(model);
        let (rng, size) = (&mut choices.random(), choices.pick(&[0.0, 1.0, 100.0]));
        let values: Vec<f64> = zero
            .values()
            .iter()
            .map(|_| size * (rng.f64() - 0.5))
            .collect();
        let multipliers = Multipliers {
            values: Arc::new(values.into()),
            ..zero
        };
        let effort = Effort {
            work: choices.pick(&[1000, 100_000]),
            budget: &Budget::UNLIMITED,
        };
        let tolerance = 1e-6 + 100.0 * self.rounding;
        // As in a run, a bound that is less than a whole cost away is a proof.
        let slack = if self.whole {
            tolerance.max(0.99)
        } else {
            tolerance
        };
        let score = |labels: &[u32]| model.energy(labels).expect("a labelling");
        let target = Target {
            labels: &[],
            energy: score(&labels),
            slack,
            tolerance,
            whole_costs: self.whole,
        };
        let given = (choices.below(4) > 0).then_some(multipliers);
        let mut cores = CoreSearch::new(
            model,
            given,
            Target {
                labels: &labels,
                ..target
            },
            0,
            effort.budget,
        )
        .expect("no limit");
        for _ in 0..MOST_SLICES {
            let energy = score(&labels);
            self.check_bound(cores.lower().min(energy), self.rounding);
            if cores.lower() >= energy - slack - tolerance {
                return;
            }
            assert!(
                !cores.is_exhausted,
                "{} stays below {energy} for {}",
                cores.lower(),
                self.optimum
            );
            if let Some(found) = cores.advance(
                Target {
                    labels: &labels,
                    energy,
                    ..target
                },
                effort,
            ) {
                labels = if score(&found) < energy {
                    found
                } else {
                    labels
                };
            }
        }
        panic!("the cores do not close");
    }
}
