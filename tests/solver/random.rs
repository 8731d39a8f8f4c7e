//! Every method on seeded random models.

use fastrand::Rng;
use inface::{Method, Progress, Settings, Solution, Status};

use crate::plain::{INF, Plain, Recipe};
use crate::{settings, solve_traced};

/// Solves, and checks every claim of the trace and the result against the LP optimum.
pub fn check(plain: &Plain, lp: f64, method: Method, context: &str) -> Solution {
    let (solution, trace) = solve_traced(&plain.model(), &limited(method));
    judge(plain, lp, method, (solution, trace), context)
}

/// Ten atoms cannot span every face, and beyond that Frank-Wolfe converges only sublinearly.
fn is_sublinear(method: Method) -> bool {
    matches!(method, Method::Fw | Method::FwFace)
}

pub fn limited(method: Method) -> Settings {
    let mut settings = settings(method);
    settings.iteration_limit = Some(if is_sublinear(method) { 1000 } else { 100_000 });
    settings
}

pub fn judge(
    plain: &Plain,
    lp: f64,
    method: Method,
    (solution, trace): (Solution, Vec<Progress>),
    context: &str,
) -> Solution {
    let context = format!("{context}, {method:?}, LP optimum {lp}: {solution:?}");
    let energy = plain.energy(&solution.labels);
    if lp == INF {
        // Message passing cannot see every infeasibility.
        let allowed = [
            Status::Infeasible,
            if method == Method::Trws {
                Status::Stalled
            } else {
                Status::Infeasible
            },
        ];
        assert!(allowed.contains(&solution.status), "{context}");
        assert_eq!(
            (solution.energy, solution.lp_upper_bound),
            (None, None),
            "{context}"
        );
        return solution;
    }
    let unit = lp.abs().max(1.0);
    let by_whole_costs = solution.lower_bound > solution.lp_lower_bound;
    assert!(solution.lp_lower_bound <= lp + 1e-8 * unit, "{context}");
    if by_whole_costs {
        assert!(
            plain.has_whole_costs() && energy - solution.lp_lower_bound < 1.0,
            "{context}"
        );
        assert_eq!(
            (solution.status, solution.lower_bound),
            (Status::Optimal, energy),
            "{context}"
        );
    }
    for progress in &trace[..trace.len() - usize::from(by_whole_costs)] {
        assert!(
            progress.lower_bound <= lp + 1e-8 * unit,
            "{progress:?} in {context}"
        );
        assert!(
            progress.lp_upper_bound.unwrap_or(INF) >= lp - 1e-8 * unit,
            "{progress:?} in {context}"
        );
    }
    assert!(
        trace.is_sorted_by_key(|progress| progress.seconds),
        "{context}"
    );
    assert_eq!(
        trace.last().unwrap().lower_bound,
        solution.lower_bound,
        "{context}"
    );
    assert!(
        solution
            .energy
            .map_or(energy == INF, |own| (own - energy).abs() <= 1e-9 * unit),
        "{context}"
    );
    let proves = |upper: Option<f64>| {
        upper.is_some_and(|upper| upper - solution.lower_bound <= 1.001e-6 * unit)
    };
    match solution.status {
        Status::Optimal => assert!(proves(solution.energy), "{context}"),
        Status::LpOptimal => assert!(proves(solution.lp_upper_bound), "{context}"),
        Status::Converged => {
            assert!(
                proves(Some(lp)) && plain.model().summary().has_forbidden,
                "{context}"
            )
        }
        Status::Stalled => assert_eq!(method, Method::Trws, "{context}"),
        Status::IterationLimit if is_sublinear(method) => {
            assert!(lp - solution.lower_bound <= 1e-3 * unit, "{context}")
        }
        _ => panic!("{context}"),
    }
    solution
}

#[test]
fn small_models_match_brute_force_and_the_lp() {
    let (mut loose, mut infeasible) = (0, 0);
    for seed in 0..std::env::var("INFACE_SEEDS").map_or(400, |count| count.parse().unwrap()) {
        let rng = &mut Rng::with_seed(seed);
        let recipe = Recipe::small(rng);
        let plain = Plain::random(rng, recipe);
        let (lp, optimum) = (plain.lp_optimum(), plain.brute_force());
        loose += usize::from(optimum - lp > 1e-4);
        infeasible += usize::from(lp == INF);
        for &method in Method::ALL {
            let solution = check(&plain, lp, method, &format!("seed {seed}"));
            assert!(
                solution.lower_bound <= optimum + 1e-9 * optimum.abs().max(1.0),
                "seed {seed}"
            );
        }
    }
    assert!(
        loose >= 15 && infeasible >= 15,
        "too easy: {loose} loose, {infeasible} infeasible"
    );
}

#[test]
fn larger_models_match_the_lp() {
    for seed in 0..18 {
        let (size, most_labels) = [([9, 8], 3), ([5, 4], 7), ([3, 2], 26)][seed as usize % 3];
        let forbidden = if seed >= 12 { 0.03 } else { 0.0 };
        let recipe = Recipe {
            size,
            grid: seed % 2 == 0,
            most_labels,
            forbidden,
            scale: 1.0,
        };
        let plain = Plain::random(&mut Rng::with_seed(seed), recipe);
        let lp = plain.lp_optimum();
        for &method in Method::ALL {
            check(&plain, lp, method, &format!("seed {seed}"));
        }
    }
}

#[test]
fn lattices_with_diagonals_and_repeated_edges_match_the_lp() {
    let rng = &mut Rng::with_seed(1);
    let recipe = Recipe {
        size: [8, 8],
        grid: true,
        most_labels: 2,
        forbidden: 0.0,
        scale: 1.0,
    };
    let mut plain = Plain::random(rng, recipe);
    for (v, step) in (0..55)
        .flat_map(|v| [(v, 9), (v, 1)])
        .filter(|(v, _)| v % 8 < 7)
    {
        let term = inface::Term::Potts {
            same: rng.f64(),
            different: rng.f64(),
        };
        plain.add_term(v + step, v, term, &[]);
    }
    let lp = plain.lp_optimum();
    for &method in Method::ALL {
        check(&plain, lp, method, "lattice");
    }
}

#[test]
fn the_thread_count_changes_no_bit() {
    let grid = Recipe {
        size: [150, 30],
        grid: true,
        most_labels: 4,
        forbidden: 0.0,
        scale: 1.0,
    };
    let grid = Plain::random(&mut Rng::with_seed(2), grid).model();
    for model in [grid, inface::samples::protein(400, 3).unwrap()] {
        for &method in Method::ALL {
            let run = |threads: usize| {
                let mut settings = settings(method);
                settings.threads = threads;
                settings.iteration_limit = Some(if method == Method::Auto { 45 } else { 3 });
                let (solution, trace) = solve_traced(&model, &settings);
                let bounds = trace
                    .iter()
                    .map(|row| (row.lower_bound, row.lp_upper_bound, row.active_share));
                (
                    solution.labels,
                    bounds.collect::<Vec<_>>(),
                    trace.last().unwrap().gamma,
                )
            };
            let alone = run(1);
            assert!(
                alone.2.is_some() || method == Method::Trws,
                "{method:?} never reached Frank-Wolfe"
            );
            assert!(run(2) == alone && run(3) == alone, "{method:?}");
        }
    }
}
