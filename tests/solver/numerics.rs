//! Bounds stay valid at every size of cost, and every run ends.

use fastrand::Rng;
use inface::{Method, ModelBuilder, ModelError, Settings, Solution, Status, Term};

use crate::plain::{INF, Plain, Recipe};
use crate::{settings, solve_traced};

/// A 3 x 3 grid of three labels, with `extra` edges anywhere. `cost` is told whether it is pairwise.
fn graph(seed: u64, extra: usize, cost: impl Fn(&mut Rng, bool) -> f64) -> Plain {
    let (mut plain, rng) = (Plain::default(), &mut Rng::with_seed(seed));
    (0..9).for_each(|_| plain.add_variable(&[(); 3].map(|()| cost(rng, false))));
    let across = (0..9).filter(|v| v % 3 > 0).map(|v| (v - 1, v));
    let mut pairs: Vec<_> = across.chain((3..9).map(|v| (v - 3, v))).collect();
    pairs.extend((0..extra).map(|_| (rng.usize(..4), rng.usize(4..9))));
    for (u, v) in pairs {
        plain.add_term(u, v, Term::Dense(&[(); 9].map(|()| cost(rng, true))), &[]);
    }
    plain
}

/// Solves, and checks that no bound of the run passes `optimum` by more than `rounding`.
#[track_caller]
fn bounded(plain: &Plain, settings: &Settings, optimum: f64, rounding: f64) -> Solution {
    let (solution, trace) = solve_traced(&plain.model(), settings);
    let highest = trace.iter().map(|row| row.lower_bound).fold(-INF, f64::max);
    let context = format!("{highest:e} for {optimum:e}: {settings:?}, {solution:?}");
    assert!(
        trace
            .iter()
            .all(|row| row.lower_bound <= optimum + rounding),
        "{context}"
    );
    assert!(
        solution.lp_upper_bound.unwrap_or(INF) >= solution.lower_bound,
        "{context}"
    );
    let energy = plain.energy(&solution.labels);
    let near = |own: f64| (own - energy).abs() <= rounding.max(1e-12 * energy.abs());
    assert!(solution.energy.map_or(energy == INF, near), "{context}");
    solution
}

fn limited(method: Method, gap: f64) -> Settings {
    let mut settings = settings(method);
    (settings.gap, settings.iteration_limit) = (gap, Some(300));
    settings
}

#[test]
fn bounds_are_valid_at_every_scale() {
    for seed in 0..12 {
        let scaled = |scale| {
            let recipe = Recipe {
                scale,
                ..Recipe::small(&mut Rng::with_seed(seed))
            };
            let recipe = Recipe {
                size: [3, 3],
                most_labels: 4,
                forbidden: 0.0,
                ..recipe
            };
            Plain::random(&mut Rng::with_seed(seed), recipe)
        };
        // The referee's own tolerances need costs near one.
        let lp = scaled(1.0).lp_optimum();
        for scale in [1e-9, 1e-4, 1e6, 1e12, 1e98] {
            for &method in Method::ALL {
                let solution = bounded(
                    &scaled(scale),
                    &limited(method, 0.0),
                    lp * scale,
                    1e-9 * scale,
                );
                assert!(
                    solution.lp_upper_bound.unwrap() >= (lp - 1e-9) * scale,
                    "{solution:?}"
                );
                // The gap is absolute for small costs, and no less than 1e-11.
                let reached = solution.lower_bound >= (lp - 1e-6) * scale - 2e-11;
                assert!(
                    reached || method != Method::Auto,
                    "{lp} x {scale}: {solution:?}"
                );
            }
        }
    }
}

#[test]
fn bounds_are_valid_with_all_scales_in_one_model() {
    for seed in 0..20 {
        let plain = graph(seed, seed as usize % 2 * 6, |rng, _| {
            10f64.powf(21.0 * rng.f64() - 9.0)
        });
        let optimum = plain.brute_force();
        for &method in Method::ALL {
            bounded(&plain, &limited(method, 0.0), optimum, 1e-10 * optimum);
        }
    }
}

#[test]
fn penalties_do_not_blur_the_costs_beside_them() {
    let mut compared = 0;
    for seed in 0..24 {
        let with = |penalty: f64| {
            // At the larger share, most two by two blocks of a table hold a penalty.
            let share = [0.1, 0.25][seed as usize / 2 % 2];
            let cost = |rng: &mut Rng, _| {
                if rng.f64() < share {
                    penalty
                } else {
                    rng.f64()
                }
            };
            graph(seed, seed as usize % 2 * 6, cost)
        };
        // So large a penalty is avoided as if it were forbidden, wherever it can be.
        let lp = with(INF).lp_optimum();
        if lp == INF {
            continue;
        }
        compared += 1;
        for penalty in [1e9, 1e20, 1e100] {
            for &method in Method::ALL {
                let mut settings = limited(method, 1e-6);
                settings.iteration_limit = Some(if method == Method::Auto { 2000 } else { 40 });
                let solution = bounded(&with(penalty), &settings, lp, 1e-9);
                let reached = solution.lower_bound >= lp - 1e-5 * lp;
                let gave_up = matches!(solution.status, Status::IterationLimit | Status::Stalled);
                let context = format!("seed {seed}, {method:?}, {penalty:e}, {lp}: {solution:?}");
                assert!(reached || (gave_up && method != Method::Auto), "{context}");
            }
        }
    }
    assert!(compared >= 10);
}

#[test]
#[cfg(feature = "formats")]
fn certificates_prove_the_bound_beside_huge_penalties() {
    for (seed, penalty) in (0..12).flat_map(|seed| [1e12, 1e20, 1e100].map(|cost| (seed, cost))) {
        let cost = |rng: &mut Rng, _| if rng.f64() < 0.2 { penalty } else { rng.f64() };
        let (model, mut settings) = (
            graph(seed, seed as usize % 2 * 6, cost).model(),
            limited(Method::Auto, 1e-6),
        );
        settings.keep_multipliers = true;
        let solution = inface::solve(&model, &settings).unwrap();
        let certificate = inface::certificate::Certificate::new(&model, &solution).unwrap();
        let proven = certificate.verify(&model).unwrap().lower_bound;
        assert!(
            proven >= (1.0 - 1e-5) * solution.lower_bound,
            "seed {seed}: {proven}, {solution:?}"
        );
    }
}

#[test]
fn penalties_that_must_be_paid_are_reached() {
    for seed in 0..16 {
        let with = |penalty: f64, rest: f64| {
            let cost = |rng: &mut Rng, _| {
                if rng.f64() < 0.4 {
                    penalty
                } else {
                    rest * rng.f64()
                }
            };
            graph(seed, seed as usize % 2 * 6, cost)
        };
        let paid = with(1.0, 0.0).lp_optimum();
        for penalty in [1e12, 1e30, 1e100].into_iter().filter(|_| paid > 1e-3) {
            let (plain, lp) = (with(penalty, 1.0), paid * penalty);
            let solution = bounded(&plain, &settings(Method::Auto), lp, 1e-9 * lp);
            assert!(
                solution.lower_bound >= lp - 1e-5 * lp,
                "seed {seed}, {lp:e}: {solution:?}"
            );
        }
    }
}

#[test]
fn no_gamma_makes_a_bound_invalid() {
    for seed in 0..6 {
        let plain = graph(seed, seed as usize % 2 * 6, |rng, _| rng.f64());
        let lp = plain.lp_optimum();
        for gamma in [1e-100, 1e-9, 1e9, 1e18, 1e100] {
            for &method in Method::ALL {
                let mut settings = limited(method, 1e-6);
                (settings.gamma, settings.iteration_limit) = (Some(gamma), Some(60));
                bounded(&plain, &settings, lp, 1e-9);
            }
        }
    }
}

#[test]
fn all_costs_zero_are_solved_at_once() {
    for extra in [0, 20] {
        for &method in Method::ALL {
            let solution = bounded(
                &graph(0, extra, |_, _| 0.0),
                &limited(method, 0.0),
                0.0,
                0.0,
            );
            assert_eq!(
                (solution.status, solution.lower_bound),
                (Status::Optimal, 0.0)
            );
            assert!(solution.iterations <= 2, "{solution:?}");
        }
    }
}

#[test]
fn massive_ties_end_at_the_lp_optimum() {
    for seed in 0..16 {
        let cost = |rng: &mut Rng, pairwise| f64::from(pairwise && rng.bool());
        let plain = graph(seed, seed as usize % 2 * 12, cost);
        let lp = plain.lp_optimum();
        for &method in Method::ALL {
            crate::random::check(&plain, lp, method, &format!("seed {seed}"));
        }
    }
}

#[test]
fn a_gap_of_zero_ends_with_no_limit() {
    for seed in 0..6 {
        let forbidden = [0.0, 0.1][seed as usize % 2];
        let cost = |rng: &mut Rng, _| {
            if rng.f64() < forbidden {
                INF
            } else {
                rng.f64()
            }
        };
        let plain = graph(seed, 8, cost);
        let lp = plain.lp_optimum();
        for &method in Method::ALL {
            let mut settings = settings(method);
            settings.gap = 0.0;
            let solution = bounded(&plain, &settings, lp, 1e-9);
            let reached = solution.lower_bound >= lp - 1e-8;
            assert!(reached || method != Method::Auto, "{lp}: {solution:?}");
        }
    }
}

#[test]
fn infeasible_models_end_with_no_limit() {
    let (mut by_propagation, mut by_the_dual, mut unseen) = (0, 0, 0);
    for seed in 0..60 {
        let scale = [1.0, 1e-9, 1e12][seed as usize % 3];
        let with = |scale: f64| {
            let forbids = |rng: &mut Rng, pairwise| pairwise && rng.f64() < 0.33;
            graph(seed, 10, |rng, pairwise| {
                if forbids(rng, pairwise) {
                    INF
                } else {
                    scale * rng.f64()
                }
            })
        };
        let (plain, lp) = (with(scale), with(1.0).lp_optimum() * scale);
        if plain.brute_force() < INF {
            continue;
        }
        for &method in Method::ALL {
            let solution = bounded(&plain, &settings(method), lp, 1e-9 * scale);
            assert_eq!(solution.energy, None);
            if lp < INF || method == Method::Trws {
                unseen += usize::from(lp < INF);
                continue;
            }
            assert_eq!(
                solution.status,
                Status::Infeasible,
                "seed {seed}, {method:?}: {solution:?}"
            );
            *(if solution.iterations == 0 {
                &mut by_propagation
            } else {
                &mut by_the_dual
            }) += 1;
        }
    }
    assert!(
        by_propagation > 0 && by_the_dual > 0 && unseen > 0,
        "each kind must occur"
    );
}

#[test]
fn costs_that_add_up_beyond_the_limit_are_refused() {
    type Addition = fn(&mut ModelBuilder) -> Result<(), ModelError>;
    let additions: [Addition; 4] = [
        |builder| builder.add_unary(0, &[1e100; 40]),
        |builder| {
            builder
                .add_constant(-1e100)
                .and(builder.add_constant(-1e100))
        },
        |builder| {
            builder.add_term(
                0,
                1,
                Term::TruncatedLinear {
                    weight: 1e99,
                    cap: INF,
                },
            )
        },
        |builder| {
            builder.add_term(
                0,
                1,
                Term::TruncatedQuadratic {
                    weight: -1e98,
                    cap: INF,
                },
            )
        },
    ];
    for add in additions {
        let mut builder = ModelBuilder::new();
        (0..2).for_each(|_| _ = builder.add_variable(&[1e100; 40]).unwrap());
        let outcome = add(&mut builder).and_then(|()| builder.build().map(drop));
        assert!(
            matches!(outcome, Err(ModelError::InvalidCost { .. })),
            "{outcome:?}"
        );
    }
}
