//! No iteration is much worse than linear in a degree, a factor's length, repeated terms or labels.
//!
//! The steps are counted where costs are read and sets are searched, and not taken from the
//! estimates by which the solver schedules its work.

use fastrand::Rng;

use super::{random_costs, run_on_one_thread};
use crate::base::budget::Budget;
use crate::kernels::tally;
use crate::search::effort::Effort;
use crate::search::network::{LARGEST, Labels, NetworkBuilder};
use crate::search::reduce::reduce;
use crate::{Factor, Method, Model, ModelBuilder, Settings, Solution, Status, Term};

const INF: f64 = f64::INFINITY;

/// For ten times the size. Quadratic work would grow by 100.
const MOST_GROWTH: u64 = 30;

/// A run, with the most steps that any of its iterations took.
fn most_steps(model: &Model, method: Method) -> (u64, Solution) {
    let settings = Settings {
        method,
        keep_multipliers: true,
        iteration_limit: Some(if method == Method::Auto { 40 } else { 4 }),
        ..Settings::default()
    };
    let mut most = 0;
    let mut before = 0;
    let solution = run_on_one_thread(
        model,
        &settings,
        || {},
        || {
            most = most.max(tally::total() - before);
            before = tally::total();
        },
    );
    (most, solution)
}

/// Returns what `auto` finds at ten times the `size`.
fn check_growth(size: usize, build: impl Fn(usize, &mut ModelBuilder, &mut Rng)) -> Solution {
    let models = [size, 10 * size].map(|size| {
        let mut builder = ModelBuilder::new();
        build(size, &mut builder, &mut Rng::with_seed(1));
        builder.build().unwrap()
    });
    let [_, found] = [Method::FwFaceConv, Method::Auto].map(|method| {
        let [(small, _), (large, solution)] =
            models.each_ref().map(|model| most_steps(model, method));
        assert!(
            large <= MOST_GROWTH * small,
            "{method:?}: {small} steps, then {large}"
        );
        solution
    });
    found
}

fn add_variables(builder: &mut ModelBuilder, random: &mut Rng, count: usize, labels: usize) {
    for _ in 0..count {
        builder
            .add_variable(&random_costs(random, labels, 9))
            .unwrap();
    }
}

fn add_tuples(
    builder: &mut ModelBuilder,
    scope: &[usize],
    labels: &[u32],
    cost: f64,
    default: f64,
) {
    let costs = &vec![cost; labels.len() / scope.len()];
    builder
        .add_factor(
            scope,
            Factor::Tuples {
                labels,
                costs,
                default,
            },
        )
        .unwrap();
}

fn potts(same: f64, different: f64) -> Term<'static> {
    Term::Potts { same, different }
}

#[test]
fn hubs() {
    check_growth(4000, |leaves, builder, random| {
        add_variables(builder, random, 3 + leaves, 2);
        for leaf in 3..3 + leaves {
            for hub in 0..3 {
                let costs = random_costs(random, 4, 20);
                builder.add_term(hub, leaf, Term::Dense(&costs)).unwrap();
            }
        }
    });
}

#[test]
fn hubs_in_a_reduction() {
    let steps = |leaves: usize| {
        let mut random = Rng::with_seed(1);
        let mut builder = NetworkBuilder::default();
        let hubs = [(); 3].map(|()| builder.add_variable([0, 0]));
        for _ in 0..leaves {
            let leaf = builder.add_variable([0, 0]);
            for hub in hubs {
                builder.add(&[hub, leaf], &[(); 4].map(|()| random.i64(0..20)));
            }
        }
        // Too little work for one table of all the leaves, so they go one at a time.
        let effort = Effort {
            work: 0,
            budget: &Budget::UNLIMITED,
        };
        let before = tally::total();
        let labels = Labels::filled(0, 3 + leaves);
        let reduced = reduce(builder.build(), labels, LARGEST, effort);
        assert!(reduced.network.len() <= 3);
        tally::total() - before
    };
    let [small, large] = [1000, 10_000].map(steps);
    assert!(large <= MOST_GROWTH * small, "{small} steps, then {large}");
}

#[test]
fn hubs_in_a_flow() {
    // A merge of children may write 2^18 labels at any size, which only so many leaves make use of.
    let found = check_growth(5000, |leaves, builder, random| {
        add_variables(builder, random, 3 + leaves, 2);
        for leaf in 3..3 + leaves {
            for hub in 0..3 {
                builder
                    .add_term(hub, leaf, potts(0.0, random.f64()))
                    .unwrap();
            }
        }
    });
    assert_eq!(found.status, Status::Optimal);
}

#[test]
fn a_hub_of_factors() {
    check_growth(1000, |factors, builder, random| {
        add_variables(builder, random, 1 + 2 * factors, 2);
        for at in 0..factors {
            let costs = random_costs(random, 8, 20);
            builder
                .add_factor(&[0, 1 + 2 * at, 2 + 2 * at], Factor::Dense(&costs))
                .unwrap();
        }
    });
}

#[test]
fn repeated_terms() {
    for labels in [2, 3] {
        check_growth(300, |repeats, builder, random| {
            add_variables(builder, random, 3, labels);
            for at in 0..repeats {
                builder
                    .add_term(at % 3, (at + 1) % 3, potts(0.0, random.f64()))
                    .unwrap();
            }
        });
    }
}

#[test]
fn repeated_factors() {
    check_growth(600, |repeats, builder, random| {
        add_variables(builder, random, 3, 2);
        for _ in 0..repeats {
            let costs = random_costs(random, 8, 20);
            builder
                .add_factor(&[0, 1, 2], Factor::Dense(&costs))
                .unwrap();
        }
    });
}

#[test]
fn a_long_clause() {
    for cost in [INF, 50.0] {
        let found = check_growth(300, |length, builder, _| {
            for v in 0..length {
                builder.add_variable(&[0.0, (2 + v % 9) as f64]).unwrap();
            }
            let scope: Vec<usize> = (0..length).rev().collect();
            add_tuples(builder, &scope, &vec![0; length], cost, 0.0);
        });
        assert_eq!((found.status, found.energy), (Status::Optimal, Some(2.0)));
    }
}

#[test]
fn formulas_with_many_labels() {
    let terms = [
        potts(0.0, 3.0),
        potts(INF, 0.0),
        potts(0.0, INF),
        Term::TruncatedLinear {
            weight: 0.5,
            cap: 40.0,
        },
        Term::TruncatedLinear {
            weight: -0.01,
            cap: INF,
        },
        Term::TruncatedQuadratic {
            weight: 0.5,
            cap: INF,
        },
        Term::TruncatedQuadratic {
            weight: -0.01,
            cap: 900.0,
        },
    ];
    for term in terms {
        check_growth(400, |labels, builder, random| {
            add_variables(builder, random, 3, labels);
            let mut late = vec![0.0; labels];
            late[..labels / 2].fill(INF);
            builder.add_unary(0, &late).unwrap();
            builder.add_term(0, 1, term).unwrap();
            builder.add_term(1, 2, term).unwrap();
            builder.add_term(0, 2, potts(2.0, 0.0)).unwrap();
        });
    }
}

#[test]
fn lists_with_many_labels() {
    for (cost, default) in [(0.0, 5.0), (INF, 0.0), (0.0, INF)] {
        check_growth(300, |labels, builder, random| {
            add_variables(builder, random, 4, labels);
            let diagonal: Vec<u32> = (0..labels as u32).flat_map(|label| [label; 3]).collect();
            add_tuples(builder, &[0, 1, 2], &diagonal, cost, default);
            add_tuples(builder, &[3, 2, 1], &diagonal, cost, default);
        });
    }
}

#[test]
fn lists_that_remove_one_label_at_a_time() {
    let found = check_growth(300, |labels, builder, random| {
        add_variables(builder, random, 3, labels);
        // Each of two variables must follow the other, but for their last labels.
        let last = labels as u32 - 1;
        let successors = (0..=last).flat_map(|label| [label, last.min(label + 1), 0]);
        let successors: Vec<u32> = successors.collect();
        add_tuples(builder, &[0, 1, 2], &successors, 0.0, INF);
        add_tuples(builder, &[1, 0, 2], &successors, 0.0, INF);
    });
    assert_eq!(found.labels, [2999, 2999, 0]);
}

#[test]
fn lists_on_pairs_are_not_all_written_out() {
    let mut builder = ModelBuilder::new();
    add_variables(&mut builder, &mut Rng::with_seed(1), 100, 2000);
    for v in 1..100 {
        add_tuples(&mut builder, &[v - 1, v], &[v as u32, 0], 0.0, 1.0);
    }
    let summary = builder.build().unwrap().summary();
    assert_eq!((summary.edges, summary.factors), (4, 95));
}
